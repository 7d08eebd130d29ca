"""The floors of a scenario, and how its other keys say where on them something is."""

import fnmatch
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import shapely
from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.errors import InputError
from gpuped.scenario import values
from gpuped.scenario.formats import OPTIONS, PlanOptions, read_plan
from gpuped.scenario.formats.grids import as_polygons
from gpuped.scenario.keys import Declared, Entry, Included, Key, Named, key
from gpuped.scenario.kinds import TEXT, Area, Flag, Name, Names, Numbers, Real, Unchecked, Whole
from gpuped.scenario.mends import MENDS, Mends, mended
from gpuped.scenario.plans import Drawing, Plan, VectorPlan, moved
from gpuped.scenario.wkt import is_wkt, to_wkt
from gpuped.units import LENGTH

ONLY_FLOOR = ""
"""The name of the floor in a scenario that has a `plan`."""
MAX_FLOORS = 1000
FLOOR = partial(
    key, Name(), "The floor that it is on, unless there is only one.", default=ONLY_FLOOR
)
"""Declares the key `floor`, which most sections have."""
FLOOR_NAMES = Names("a floor's name, a list of them, or all")


@dataclass(frozen=True, kw_only=True)
class Floor(Declared):
    """One floor of a building, or a scenario's only plan."""

    name: str
    drawing: Drawing
    _plan = Key(
        Unchecked(TEXT),
        "The path of the floor's plan, or the WKT or text map itself.",
        name="plan",
        is_needed=True,
        written=lambda floor: floor.plan.text,
    )
    _options = Key(Included(PlanOptions), "")
    _mends = Key(Included(Mends), "")
    elevation: float = key(Real(-2000, 9000, LENGTH), "Its height, in metres.", is_needed=True)
    offset = Key(Numbers(2, "[x, y]", LENGTH), "Moves the plan by [x, y], in metres.")
    start_area: BaseGeometry | None = key(Area(), "Where groups start that have no area.")
    _spaces = Key(Named(Area()), "Areas by name, which other keys can refer to.", name="spaces")
    spaces: Mapping[str, BaseGeometry] = field(default_factory=dict)
    is_landing: bool = key(
        Flag(),
        "Whether it is a landing, which has no results or picture of its own.",
        name="landing",
        default=False,
        written=lambda floor: floor.is_landing or None,
    )
    furniture: BaseGeometry | None = key(
        Area(), "Where furniture was cut out of the plan. That area still counts for a density."
    )
    account: str = key(
        Name(), "How the floor was read from a building model. gpuped writes this.", default=""
    )
    repeat = Key(Whole(1, MAX_FLOORS), "Makes so many floors, called NAME_1, NAME_2 and so on.")
    height = Key(Real(0.1, 50, LENGTH), "The metres from one repeated floor to the next.")

    @property
    def plan(self) -> Plan:
        return self.drawing.plan

    @property
    def shape(self) -> BaseGeometry:
        """The floor's polygons. A text map has none, but a building never has a text map."""
        assert isinstance(self.plan, VectorPlan)
        return self.plan.floor

    def in_polygons(self, cell_size: float) -> "Floor":
        return replace(self, drawing=as_polygons(self.drawing, cell_size))

    def with_shape(self, shape: BaseGeometry) -> "Floor":
        return replace(self, drawing=replace(self.drawing, plan=VectorPlan(shape)))

    def named_areas(self) -> dict[str, BaseGeometry]:
        named = {
            f"start_{number}": area for number, area in enumerate(self.drawing.starts, start=1)
        }
        return named | values.without_none({"inflow": self.drawing.inflow}) | dict(self.spaces)


@dataclass(frozen=True)
class OnFloor:
    """Reads places in the units of one floor or flight."""

    floors: "Floors"
    name: str

    @property
    def unit(self) -> float:
        return self.floors.unit(self.name)

    def area(self, key: str, value: object) -> BaseGeometry:
        return self.floors.area(key, value, self.name)


class Floors:
    """The floors of a scenario while it is being read.

    Attributes:
        copies: By the name of a repeated floor, those that it became.
        flights: By the name of a flight, the floor in whose units places on it are written.
        stairwells: By the name of a stairwell, those of its flights and landings.
    """

    def __init__(self, given: Mapping[str, object], folder: Path, cell_size: float) -> None:
        self.by_name: dict[str, Floor] = {}
        self.copies: dict[str, list[str]] = {}
        self.flights: dict[str, str] = {}
        self.stairwells: dict[str, list[str]] = {}
        self.is_building = "floors" in given
        if not self.is_building:
            drawing = read_plan(given, folder, cell_size)
            if not MENDS.keys().isdisjoint(given):
                drawing = mended(as_polygons(drawing, cell_size), "", given)
            self.add(Floor(name=ONLY_FLOOR, drawing=drawing, elevation=0.0))
            self._name_areas(ONLY_FLOOR, "", given)
            return
        if misplaced := [
            key for key in ("plan", *OPTIONS, *MENDS, "start_area", "periodic") if key in given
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
        entry = Entry(Floor, f"floors.{name}", value)
        if not name:
            raise InputError("a floor needs a name. Give it one.")
        try:
            drawing = as_polygons(read_plan(entry.given, folder, cell_size), cell_size)
        except InputError as error:
            raise InputError(f"{entry.key}: {error}") from None
        if "offset" in entry:
            drawing = moved(drawing, entry.read("offset"))
        if not MENDS.keys().isdisjoint(entry.given):
            drawing = mended(drawing, f"{entry.key}.", entry.given)
        furniture = None
        if "furniture" in entry:
            furniture = values.area(entry.path("furniture"), entry.given["furniture"], drawing.unit)
        self.add(entry.build(name=name, drawing=drawing, start_area=None, furniture=furniture))
        self._name_areas(name, f"{entry.key}.", entry.given)
        if "repeat" in entry or "height" in entry:
            entry.require("repeat", "height")
            height, typical = entry.read("height"), self.by_name.pop(name)
            self.copies[name] = [f"{name}_{n + 1}" for n in range(entry.read("repeat"))]
            for nth, copy in enumerate(self.copies[name]):
                elevation = round(typical.elevation + nth * height, 6)
                self.add(replace(typical, name=copy, elevation=elevation))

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
        """The names of the floors that are not landings, from the lowest up."""
        floors = sorted(self.by_name.values(), key=lambda floor: floor.elevation)
        return [floor.name for floor in floors if not floor.is_landing]

    def unit(self, floor: str) -> float:
        return self.by_name[self.flights.get(floor, floor)].drawing.unit

    def entries(self, key: str, given: Mapping[str, object]) -> Iterator[tuple[str, object]]:
        """Yield a section's entries. One that names a repeated floor is yielded for each copy."""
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
        """Return the floor that an entry names, or else the only one."""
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

    def place(self, entry: Entry[Any], *, or_flight: bool = False) -> str:
        """Return the floor that an entry is on, and let it read its places in that floor's
        units."""
        floor = self.one(entry.key, entry.given, or_flight=or_flight)
        entry.frame = OnFloor(self, floor)
        return floor

    def several(self, key: str, given: Mapping[str, object]) -> list[str]:
        """Return the floors that an entry applies to.

        It may name one floor, list several, or say `all`. An entry whose area is the name of a
        space needs no floor.
        """
        floor, area = given.get("floor"), given.get("area")
        if floor is None and isinstance(area, Mapping):
            floor = list(area)
        has_spaces = any(each.spaces for each in self.by_name.values())
        in_spaces = floor is None and has_spaces and (area is None or _is_by_name(area))
        if in_spaces or (floor == "all" and "all" not in self.by_name):
            return self.storeys
        if floor is None:
            return [self.one(key, given)]
        names = FLOOR_NAMES.read(f"{key}.floor", floor, None)
        copies = dict.fromkeys(copy for name in names for copy in self.copies.get(name, [name]))
        return [self.one(key, {"floor": name}, or_flight=True) for name in copies]

    def area(self, key: str, value: object, floor: str) -> BaseGeometry:
        return self.areas(key, value, [floor])[floor]

    def areas(self, key: str, value: object, floors: list[str]) -> dict[str, BaseGeometry]:
        """Read an area on each of some floors.

        Names and patterns pick out the floors' own areas.
        """
        if isinstance(value, Mapping) and self.is_building:
            given = values.section(key, value, floors, needed=floors)
            return {floor: self.area(f"{key}.{floor}", given[floor], floor) for floor in floors}
        named = {n: self.by_name[n].named_areas() for n in floors if n in self.by_name}
        if not _is_by_name(value) or not any(named.values()):
            return {floor: values.area(key, value, self.unit(floor)) for floor in floors}
        found: dict[str, list[BaseGeometry]] = {floor: [] for floor in named}
        for pattern in values.names(key, value, "an area, or names of the plan's own"):
            hits = [
                (f, a) for f, own in named.items() for n, a in own.items() if matches(n, pattern)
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
    """Say whether an area is given by name. A number may be a room's name, but four are a box."""
    if isinstance(value, list) and value and not values.is_list_of_points(value):
        is_box = len(value) == 4 and not any(isinstance(x, str) for x in values.as_numbers(value))
        return not is_box and all(map(_is_by_name, value))
    return isinstance(value, int) or (
        isinstance(value, str) and ";" not in value and not is_wkt(value)
    )


def matches(name: str, pattern: str) -> bool:
    """Match a pattern against a whole name, or either half of one such as `1.04 | Office`."""
    spellings, folded = {name, *name.split(" | ")}, pattern.casefold()
    return any(
        n.casefold() == folded or fnmatch.fnmatchcase(n.casefold(), folded) for n in spellings
    )


def written_floors(areas: Mapping[str, BaseGeometry | None]) -> object:
    """Return the key `floor` of an entry that has an area, or none, on each of its floors."""
    floors = list(areas)
    return floors if len(floors) > 1 else floors[0] or None


def written_areas(areas: Mapping[str, BaseGeometry | None]) -> object:
    """Return the key `area` of such an entry."""
    texts = {floor: to_wkt(area) for floor, area in areas.items() if area is not None}
    return (texts or None) if len(areas) > 1 else next(iter(texts.values()), None)
