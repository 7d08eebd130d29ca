"""Zones, whose clearing is timed, and the alarms that reach floors and zones."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.errors import InputError
from gpuped.scenario import values
from gpuped.scenario.distributions import Distribution
from gpuped.scenario.floors import FLOOR_NAMES, Floors, matches, written_areas, written_floors
from gpuped.scenario.keys import Declared, Entry, Key, key
from gpuped.scenario.kinds import Area, Drawn, Flag
from gpuped.scenario.populations import DELAYS
from gpuped.units import TIME

DEFAULT = "default"
ALARM_TIME = Drawn(0, values.MAX_SECONDS, TIME, DELAYS)


@dataclass(frozen=True, kw_only=True)
class Zone(Declared):
    SHORTHAND = "area"

    name: str
    floor = Key(FLOOR_NAMES, "The floors that it is on.", written=lambda z: written_floors(z.areas))
    area = Key(
        Area(),
        "Its area. By default, the spaces of its name, or else the whole of its floor.",
        written=lambda zone: written_areas(zone.areas),
    )
    areas: Mapping[str, BaseGeometry]
    is_protected: bool = key(
        Flag(),
        "Whether it is a place of safety.",
        name="protected",
        default=False,
        written=lambda zone: zone.is_protected or None,
    )


@dataclass(frozen=True)
class Alarm:
    """`name` is a floor's, a zone's or a space's name, a pattern of those, or DEFAULT."""

    name: str
    time: Distribution

    def reaches(self, name: str, floors: list[str]) -> bool:
        """A name also stands for the copies that a repeated floor makes of it."""
        copy = name.removeprefix(f"{self.name}_")
        is_copy = copy != name and (re.fullmatch(r"\d+", copy) or copy in floors)
        return bool(is_copy) or matches(name, self.name)


def parse_zones(given: Mapping[str, object], floors: Floors) -> tuple[Zone, ...]:
    if isinstance(listed := given.get("zones"), list):
        given = {"zones": {name: {} for name in values.names("zones", listed, "names")}}
    return tuple(_zone(name, value or {}, floors) for name, value in floors.entries("zones", given))


def _zone(name: str, value: object, floors: Floors) -> Zone:
    entry = Entry(Zone, f"zones.{name}", value)
    given, spaces = dict(entry.given), (s for f in floors.by_name.values() for s in f.spaces)
    if "area" not in given and any(matches(space, name) for space in spaces):
        given["area"] = name
    elif not given.keys() & {"area", "floor"}:
        if name not in floors.by_name:
            raise InputError(f"{entry.key} needs an area or a floor, as no space has its name.")
        given["floor"] = name
    on = floors.several(entry.key, given)
    if "area" in given:
        return entry.build(name=name, areas=floors.areas(entry.path("area"), given["area"], on))
    whole = {floor: floors.by_name[floors.one(entry.key, {"floor": floor})] for floor in on}
    return entry.build(name=name, areas={n: each.shape.envelope for n, each in whole.items()})


def parse_alarms(given: object, floors: Floors, zones: tuple[Zone, ...]) -> tuple[Alarm, ...]:
    alarms = [
        Alarm(name, ALARM_TIME.read(f"alarms.{name}", time, None))
        for name, time in values.section("alarms", given).items()
    ]
    spaces = (space for floor in floors.by_name.values() for space in floor.spaces)
    known = [*filter(None, floors.storeys), *(zone.name for zone in zones), *spaces, DEFAULT]
    for alarm in alarms:
        if not any(alarm.reaches(name, floors.storeys) for name in known):
            raise InputError(
                f"alarms.{alarm.name} is no floor or zone. {checks.suggest(alarm.name, known)}"
            )
    return tuple(alarms)
