"""The floors of a scenario, and how its other keys say where on them something is."""

import fnmatch
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import shapely
from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.errors import InputError
from gpuped.scenario import values
from gpuped.scenario.formats import OPTIONS, read_plan
from gpuped.scenario.formats.grids import as_polygons
from gpuped.scenario.plans import Drawing, Plan, VectorPlan, moved
from gpuped.scenario.wkt import is_wkt, to_wkt
from gpuped.units import LENGTH

ONLY_FLOOR = ""
"""The name of the floor in a scenario that has a `plan`."""
MAX_FLOORS = 1000
_KEYS = (
    "plan",
    *OPTIONS,
    "elevation",
    "offset",
    "start_area",
    "spaces",
    "landing",
    "repeat",
    "height",
)


@dataclass(frozen=True, kw_only=True)
class Floor:
    name: str
    drawing: Drawing
    elevation: float = 0.0
    is_landing: bool = False
    """Then it has no results or picture of its own."""
    start_area: BaseGeometry | None = None
    """For groups that have no area of their own."""
    spaces: Mapping[str, BaseGeometry] = field(default_factory=dict)

    @property
    def plan(self) -> Plan:
        return self.drawing.plan

    @property
    def shape(self) -> BaseGeometry:
        """Of any but a text map, which a building never has."""
        assert isinstance(self.plan, VectorPlan)
        return self.plan.floor

    def in_polygons(self, cell_size: float) -> "Floor":
        return replace(self, drawing=as_polygons(self.drawing, cell_size))

    def with_shape(self, shape: BaseGeometry) -> "Floor":
        return replace(self, drawing=replace(self.drawing, plan=VectorPlan(shape)))

    def content(self) -> dict[str, Any]:
        start_area = None if self.start_area is None else to_wkt(self.start_area)
        more = {"start_area": start_area, "landing": self.is_landing or None}
        return {"plan": self.plan.text, "elevation": self.elevation, **values.without_none(more)}

    def named_areas(self) -> dict[str, BaseGeometry]:
        named = {
            f"start_{number}": area for number, area in enumerate(self.drawing.starts, start=1)
        }
        return named | values.without_none({"inflow": self.drawing.inflow}) | dict(self.spaces)


class Floors:
    """
    Attributes:
        copies: By the name of a repeated floor, those that it became.
        flights: By the name of a flight, the floor in whose units places on it are written.
    """

    def __init__(self, given: Mapping[str, object], folder: Path, cell_size: float) -> None:
        self.by_name: dict[str, Floor] = {}
        self.copies: dict[str, list[str]] = {}
        self.flights: dict[str, str] = {}
        self.is_building = "floors" in given
        if not self.is_building:
            self.add(Floor(name=ONLY_FLOOR, drawing=read_plan(given, folder, cell_size)))
            self._name_areas(ONLY_FLOOR, "", given)
            return
        if misplaced := [
            key for key in ("plan", *OPTIONS, "start_area", "periodic") if key in given
        ]:
            raise InputError(
                f"{misplaced[0]} cannot stand beside floors. Each floor takes a plan's keys."
            )
        for name, value in values.section("floors", given["floors"]).items():
            self._read(name, value, folder, cell_size)
        if not self.by_name:
            raise InputError("floors is empty. Add one, as in ground: {plan: a.dxf, elevation: 0}.")

    def add(self, floor: Floor) -> None:
        if floor.name in self.by_name or floor.name in self.copies:
            raise InputError(f"two floors are called {floor.name}. Rename one of them.")
        if len(self.by_name) >= MAX_FLOORS:
            raise InputError(f"a building has at most {MAX_FLOORS:,} floors, landings included.")
        self.by_name[floor.name] = floor

    def _read(self, name: str, value: object, folder: Path, cell_size: float) -> None:
        key = f"floors.{name}"
        given = values.section(key, value, _KEYS, needed=("plan", "elevation"))
        if not name:
            raise InputError("a floor needs a name. Give it one.")
        try:
            drawing = as_polygons(read_plan(given, folder, cell_size), cell_size)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        if "offset" in given:
            drawing = moved(
                drawing, values.reals(f"{key}.offset", given["offset"], 2, "[x, y]", LENGTH)
            )
        elevation = values.real(f"{key}.elevation", given["elevation"], -2000, 9000, LENGTH)
        is_landing = values.flag(f"{key}.landing", given.get("landing", False))
        self.add(Floor(name=name, drawing=drawing, elevation=elevation, is_landing=is_landing))
        self._name_areas(name, f"{key}.", given)
        if {"repeat", "height"} & set(given):
            values.section(key, given, needed=("repeat", "height"))
            height = values.real(f"{key}.height", given["height"], 0.1, 50, LENGTH)
            count = values.whole(f"{key}.repeat", given["repeat"], 1, MAX_FLOORS)
            typical, self.copies[name] = (
                self.by_name.pop(name),
                [f"{name}_{n + 1}" for n in range(count)],
            )
            for nth, copy in enumerate(self.copies[name]):
                self.add(replace(typical, name=copy, elevation=round(elevation + nth * height, 6)))

    def _name_areas(self, name: str, prefix: str, given: Mapping[str, object]) -> None:
        spaces = {
            space: values.area(f"{prefix}spaces.{space}", area, self.unit(name))
            for space, area in values.section(f"{prefix}spaces", given.get("spaces", {})).items()
        }
        self.by_name[name] = floor = replace(self.by_name[name], spaces=spaces)
        if "start_area" in given:
            area = self.area(f"{prefix}start_area", given["start_area"], name)
            self.by_name[name] = replace(floor, start_area=area)

    @property
    def storeys(self) -> list[str]:
        """From the lowest up."""
        floors = sorted(self.by_name.values(), key=lambda floor: floor.elevation)
        return [floor.name for floor in floors if not floor.is_landing]

    def unit(self, floor: str) -> float:
        return self.by_name[self.flights.get(floor, floor)].drawing.unit

    def entries(self, key: str, given: Mapping[str, object]) -> Iterator[tuple[str, object]]:
        """Those of a section, with one on each copy of a repeated floor."""
        seen = set()
        for name, value in values.section(key, given.get(key, {})).items():
            copies = [(name, value)]
            if isinstance(value, Mapping) and (floors := self.copies.get(str(value.get("floor")))):
                copies = [(f"{name}_{floor}", {**value, "floor": floor}) for floor in floors]
            for copy in copies:
                if copy[0] in seen:
                    raise InputError(f"{key} has {copy[0]} twice, once by repeating. Rename one.")
                seen.add(copy[0])
                yield copy

    def one(self, key: str, given: Mapping[str, object], *, or_flight: bool = False) -> str:
        """The floor that an entry names, or else the only one."""
        if "floor" not in given and len(self.by_name) == 1:
            return next(iter(self.by_name))
        if not self.is_building:
            raise InputError(
                f"{key} has a floor, but the scenario has a plan and no floors. Remove it."
            )
        if "floor" not in given:
            raise InputError(f"{key} needs a floor. Choose from: {', '.join(self.storeys)}.")
        name = str(given["floor"])
        if name not in self.by_name and not (or_flight and name in self.flights):
            raise InputError(
                f"{key}.floor: there is no floor {name}. {checks.suggest(name, self.storeys)}"
            )
        return name

    def several(self, key: str, given: Mapping[str, object]) -> list[str]:
        """Also by a list, or as `all`. Spaces say themselves where they are."""
        floor, area = given.get("floor"), given.get("area")
        if floor is None and isinstance(area, Mapping):
            floor = list(area)
        has_spaces = any(each.spaces for each in self.by_name.values())
        in_spaces = floor is None and has_spaces and (area is None or _is_by_name(area))
        if in_spaces or (floor == "all" and "all" not in self.by_name):
            return self.storeys
        if floor is None:
            return [self.one(key, given)]
        names = values.names(f"{key}.floor", floor, "a floor's name, a list of them, or all")
        copies = dict.fromkeys(copy for name in names for copy in self.copies.get(name, [name]))
        return [self.one(key, {"floor": name}, or_flight=True) for name in copies]

    def area(self, key: str, value: object, floor: str) -> BaseGeometry:
        return self.areas(key, value, [floor])[floor]

    def areas(self, key: str, value: object, floors: list[str]) -> dict[str, BaseGeometry]:
        """By floor. Names and patterns pick out the floors' own areas."""
        if isinstance(value, Mapping) and self.is_building:
            given = values.section(key, value, floors, needed=floors)
            return {floor: self.area(f"{key}.{floor}", given[floor], floor) for floor in floors}
        named = {n: self.by_name[n].named_areas() for n in floors if n in self.by_name}
        if not _is_by_name(value) or not any(named.values()):
            return {floor: values.area(key, value, self.unit(floor)) for floor in floors}
        found: dict[str, list[BaseGeometry]] = {floor: [] for floor in named}
        for pattern in values.names(key, value, "an area, or names of the plan's own"):
            hits = [
                (f, a) for f, own in named.items() for n, a in own.items() if _matches(n, pattern)
            ]
            if not hits:
                known = dict.fromkeys(name for own in named.values() for name in own)
                raise InputError(
                    f"{key}: there is no area {pattern}. {checks.suggest(pattern, known)}"
                )
            for floor, area in hits:
                found[floor].append(area)
        return {
            f: own[0] if len(own) == 1 else shapely.union_all(own)
            for f, own in found.items()
            if own
        }


def _is_by_name(value: object) -> bool:
    """A number may be a room's, but four of them are a box."""
    if isinstance(value, list) and value:
        is_box = len(value) == 4 and not any(isinstance(x, str) for x in values.as_numbers(value))
        return not is_box and all(map(_is_by_name, value))
    return isinstance(value, int) or (
        isinstance(value, str) and ";" not in value and not is_wkt(value)
    )


def _matches(name: str, pattern: str) -> bool:
    """The whole name, or either half of one such as `1.04 | Office`."""
    spellings, folded = {name, *name.split(" | ")}, pattern.casefold()
    return any(
        n.casefold() == folded or fnmatch.fnmatchcase(n.casefold(), folded) for n in spellings
    )
