"""A fire as a table of times, areas and conditions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.scenario import values
from gpuped.scenario.fire.quantities import (
    DENSITY,
    EXTINCTION,
    RADIATION,
    SHORT_NAMES,
    TEMPERATURE,
    VISIBILITY,
    Sight,
    conversion,
)
from gpuped.scenario.floors import FLOOR_NAMES, Floors
from gpuped.scenario.keys import Declared, Entry, Key, Named, Nested, key
from gpuped.scenario.kinds import Area, Kind, Real, Schema, any_of, list_of
from gpuped.scenario.wkt import to_wkt
from gpuped.units import LENGTH, TIME

Areas = tuple[tuple[str, BaseGeometry | None], ...]
_PPM, _PER_CENT = Real(0, 1e6, {"ppm": 1, "%": 1e4}), Real(0, 100, {"%": 1, "ppm": 1e-4})


@dataclass(frozen=True, kw_only=True)
class Row(Declared):
    """A row of a fire's table. With no measure, its area is untenable from its time."""

    time: float = key(
        Real(0, values.MAX_SECONDS, TIME), "The second from which it holds.", is_needed=True
    )
    floor = Key(
        FLOOR_NAMES,
        "The floors, flights or stairwells that it holds on.",
        written=lambda row: [floor for floor, _ in row.areas if floor] or None,
    )
    area = Key(
        Area(), "Where it holds. By default, everywhere.", written=lambda row: row.written_area()
    )
    areas: Areas
    extinction: float | None = key(
        Real(0, 2000, {"/m": 1, "1/m": 1}), "The smoke's extinction coefficient, in 1/m."
    )
    visibility: float | None = key(Real(0.01, 2000, LENGTH), "The visibility, in metres.")
    temperature: float | None = key(
        Real(0, 2000, {"C": 1, "°C": 1}), "The temperature, in degrees Celsius."
    )
    radiation: float | None = key(Real(0, 1000, {"kW/m2": 1}), "The radiant heat, in kW/m².")
    co: float | None = key(_PPM, "Carbon monoxide, in ppm.")
    hcn: float | None = key(_PPM, "Hydrogen cyanide, in ppm.")
    co2: float | None = key(_PER_CENT, "Carbon dioxide, in per cent by volume.")
    o2: float | None = key(_PER_CENT, "Oxygen, in per cent by volume.")

    @cached_property
    def measures(self) -> dict[str, float]:
        """By quantity, in its own unit."""
        plain = (EXTINCTION, VISIBILITY, TEMPERATURE, RADIATION)
        found = values.without_none({name: getattr(self, name) for name in plain})
        for name, (quantity, unit) in SHORT_NAMES.items():
            if (value := getattr(self, name)) is not None and (
                change := conversion(quantity, unit)
            ):
                found[quantity] = value * change[0]
        return found

    def written_area(self) -> object:
        areas = {floor: to_wkt(area) for floor, area in self.areas if area is not None}
        return areas.get("", areas or None)

    def value_of(self, quantity: str, sight: Sight) -> float | None:
        """Return a measure. Smoke is given as its extinction, from its own measure if possible."""
        if quantity not in (EXTINCTION, VISIBILITY, DENSITY):
            return self.measures.get(quantity)
        if self.visibility is None or (self.extinction is not None and quantity != VISIBILITY):
            return self.extinction
        return sight.factor / self.visibility


class Rows(Kind):
    def written(self, value: tuple[Row, ...]) -> object:
        return [row.content for row in value]

    def schema(self) -> Schema:
        return any_of(list_of(Nested(Row).schema()), Named(Nested(Row)).schema())

    def inner(self, path: list[str]) -> Kind | None:
        return Named(Nested(Row)).inner(path)


def parse_rows(table: object, floors: Floors) -> tuple[Row, ...]:
    if isinstance(table, str) or not isinstance(table, Sequence | Mapping) or not table:
        raise checks.refusal(
            "fire.table", table, "a list of rows, as in [{time: 90, area: [0, 0, 5, 5]}]"
        )
    named: Iterable[tuple[object, object]] = enumerate(table, 1)
    if isinstance(table, Mapping):
        named = values.section("fire.table", table).items()
    rows, places = [], dict[str, Areas]()
    for name, row in named:
        entry = Entry(Row, f"fire.table.{name}", row)
        if (place := repr([entry.given.get(each) for each in ("floor", "area")])) not in places:
            places[place] = _areas(entry, floors)
        rows.append(entry.build(areas=places[place]))
    return tuple(sorted(rows, key=lambda row: row.time))


def _areas(entry: Entry[Row], floors: Floors) -> Areas:
    given = dict(entry.given)
    if isinstance(area := given.get("area"), str) and area in floors.stairwells:
        given = {"floor": area}
    if "floor" in given and floors.stairwells:
        names = FLOOR_NAMES.read(entry.path("floor"), given["floor"], None)
        if not floors.stairwells.keys().isdisjoint(names):
            given["floor"] = [
                each for name in names for each in floors.stairwells.get(name, [name])
            ]
    on = floors.several(entry.key, given)
    if "area" not in given:
        return tuple((floor, None) for floor in on)
    return tuple(floors.areas(entry.path("area"), given["area"], on).items())
