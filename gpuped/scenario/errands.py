"""The places that people visit before they leave."""

from collections.abc import Mapping
from dataclasses import dataclass

from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.scenario.distributions import Distribution
from gpuped.scenario.floors import FLOOR, Floors
from gpuped.scenario.keys import Declared, Entry, key
from gpuped.scenario.kinds import Area, Drawn
from gpuped.scenario.values import MAX_SECONDS
from gpuped.scenario.zones import Zone
from gpuped.units import TIME

_MOST_ERRANDS = 100


@dataclass(frozen=True, kw_only=True)
class Errand(Declared):
    SHORTHAND = "area"

    area: BaseGeometry = key(Area(), "The place: an area, a space or a zone.", is_needed=True)
    floor: str = FLOOR()
    wait: Distribution | None = key(
        Drawn(0, MAX_SECONDS, TIME), "The seconds that they stay there."
    )


def parse_errands(
    key: str, given: object, own_floors: list[str], floors: Floors, zones: tuple[Zone, ...]
) -> tuple[Errand, ...]:
    """A place is on the group's own floor, unless it or its zone or space says otherwise."""
    listed = [given] if isinstance(given, Mapping | str) else given
    if not isinstance(listed, list) or len(listed) > _MOST_ERRANDS:
        raise checks.refusal(
            key, given, f"a list of up to {_MOST_ERRANDS} places, as in [{{area: ward, wait: 20}}]"
        )
    return tuple(
        _errand(Entry(Errand, f"{key}.{n}", each), own_floors, floors, zones)
        for n, each in enumerate(listed)
    )


def _errand(
    entry: Entry[Errand], own_floors: list[str], floors: Floors, zones: tuple[Zone, ...]
) -> Errand:
    area = entry.given["area"]
    near = [floors.one(entry.key, entry.given)] if "floor" in entry else own_floors
    names = [area, *(f"{area}_{floor}" for floor in near)]
    if zone := next((each for each in zones if each.name in names), None):
        areas = dict(zone.areas)
    else:
        is_space = isinstance(area, str) and "(" not in area and "floor" not in entry
        areas = floors.areas(entry.path("area"), area, floors.storeys if is_space else near)
    on = [floor for floor in areas if floor in near] or ([] if "floor" in entry else list(areas))
    floor = on[0] if len(on) == 1 else floors.one(entry.key, {})
    return entry.build(floor=floor, area=areas[floor])
