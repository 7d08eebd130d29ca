"""What a scenario holds, and how a file's values become one."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from shapely.geometry.base import BaseGeometry

from gpuped.errors import InputError
from gpuped.scenario.fire import Fire, parse_fire
from gpuped.scenario.floors import FLOOR, ONLY_FLOOR, Floor, Floors
from gpuped.scenario.formats import PlanOptions
from gpuped.scenario.formats.archives import ARCHIVE_SUFFIXES
from gpuped.scenario.keys import (
    Declared,
    Entry,
    Included,
    Key,
    Named,
    Need,
    Nested,
    key,
    keys_of,
    needs_of,
)
from gpuped.scenario.kinds import (
    TEXT,
    Area,
    Kind,
    Names,
    Real,
    Schema,
    Unchecked,
    Whole,
    any_of,
    list_of,
)
from gpuped.scenario.lifts import Lift, Refuge, parse_lifts, parse_refuges
from gpuped.scenario.measurements import Measured, parse_measurements
from gpuped.scenario.mends import MENDS, Mends
from gpuped.scenario.openings import (
    Exit,
    NamedDoor,
    parse_doors,
    parse_exits,
    take_plans_start_areas,
)
from gpuped.scenario.people import Group, parse_groups
from gpuped.scenario.plans import Plan
from gpuped.scenario.stairs import Flight, Stairwell, parse_stairs
from gpuped.scenario.timetables import Timetable
from gpuped.scenario.values import MAX_SECONDS, section
from gpuped.scenario.zones import ALARM_TIME, Alarm, Zone, parse_alarms, parse_zones
from gpuped.units import LENGTH, TIME

# The kernels keep a step number, and a cell's count of bosons, in 23 bits.
MAX_STEPS = 4_000_000
NOTHING_BLOCKED = "none"


@dataclass(frozen=True, kw_only=True)
class Periodic(Declared):
    warmup: float = key(
        Real(0, MAX_SECONDS, TIME), "The seconds before measuring starts.", default=0.0
    )
    duration: float = key(
        Real(0.01, MAX_SECONDS, TIME), "The seconds that are measured.", is_needed=True
    )


@dataclass(frozen=True, kw_only=True)
class Preference(Declared):
    name: str
    floor: str = FLOOR()
    area: BaseGeometry = key(Area(), "The area that people prefer or avoid.", is_needed=True)
    strength: float = key(
        Real(-3, 3), "People prefer it if this is positive, and avoid it if not.", is_needed=True
    )


_FLOORS = Named(Nested(Floor, requires_keys=False))
_EXITS = Named(Nested(Exit))
_GROUPS, _ENTRANCES = (Named(Nested(Group, each)) for each in ("groups", "entrances"))


@dataclass(frozen=True, kw_only=True)
class Scenario(Declared):
    """A scenario that has been read and checked.

    Attributes:
        source: What messages call it.
        warnings: What its readers had to say. Neither of these two is part of its content.
        marked_exits: The settings of exits that a text map marks, which have no area.
        is_recent: Whether it uses a format or a key that all models take, but that came after the
            model for engineers. That model is then its default.
    """

    source: str
    warnings: tuple[str, ...] = ()
    is_recent: bool = False
    _plan = Key(
        Unchecked(any_of(TEXT, list_of(TEXT))),
        "The path of the plan, the WKT or text map itself, or a list of IFC files.",
        name="plan",
        written=lambda own: None if own.is_building else own.plan.text + "\n",
    )
    _options = Key(Included(PlanOptions), "")
    _mends = Key(Included(Mends), "")
    leave_out = Key(Names("IFC classes or names"), "The classes or elements of a model to ignore.")
    floors: tuple[Floor, ...] = key(
        _FLOORS,
        "The floors of a building, in place of plan.",
        needs="floors",
        written=lambda own: _FLOORS.written(own.floors) if own.is_building else None,
    )
    flights: tuple[Flight, ...] = key(
        Named(Nested(Flight, requires_keys=False)), "Straight flights and ramps.", name="stairs"
    )
    stairwells = Key(Named(Nested(Stairwell)), "Stairs with two flights to each storey.")
    cell_size: float = key(Real(0.01, 10, LENGTH), "The side of a cell, in metres.", default=0.4)
    max_steps: int | None = key(Whole(1, MAX_STEPS), "A run that lasts longer is unfinished.")
    exits: tuple[Exit, ...] = key(
        _EXITS,
        "Where people leave.",
        written=lambda own: _EXITS.written(own.exits + own.marked_exits),
    )
    marked_exits: tuple[Exit, ...]
    doors: tuple[NamedDoor, ...] = key(
        Named(Nested(NamedDoor, requires_keys=False)), "Inner doors by name.", needs="doors"
    )
    blocked: tuple[str, ...] = key(
        Names("largest, or names of exits, doors, stairs or lifts"),
        "The ways that cannot be used, by name or as largest.",
        default=(),
        needs="timetables",
    )
    start_area = Key(
        Area(),
        "Where groups start that have no area.",
        written=lambda own: None if own.is_building else own.floors[0].content.get("start_area"),
    )
    groups: tuple[Group, ...] = key(
        _GROUPS,
        "The people who are there from the start.",
        written=lambda own: _GROUPS.written([each for each in own.groups if not each.enters]),
    )
    entrances = Key(
        _ENTRANCES,
        "The people who come in later.",
        written=lambda own: _ENTRANCES.written([each for each in own.groups if each.enters]),
    )
    periodic: Periodic | None = key(Nested(Periodic), "Joins the plan's left and right edges.")
    measurements: Measured = key(Nested(Measured), "Lines and areas at which runs are measured.")
    preferences: tuple[Preference, ...] = key(
        Named(Nested(Preference)), "Areas that people prefer or avoid."
    )
    fire: Fire | None = key(Nested(Fire), "Smoke and heat, from FDS or a table.", needs="fire")
    zones: tuple[Zone, ...] = key(
        Named(Nested(Zone)), "Rooms or compartments whose clearing is timed.", needs="zones"
    )
    alarms: tuple[Alarm, ...] = key(
        Named(ALARM_TIME),
        "By floor or zone, the seconds that are added to the pre-movement time.",
        needs="alarms",
        written=lambda own: {each.name: each.time.content() for each in own.alarms} or None,
    )
    lifts: tuple[Lift, ...] = key(Named(Nested(Lift)), "Banks of lifts.", needs="lifts")
    refuges: tuple[Refuge, ...] = key(
        Named(Nested(Refuge)), "Places in which those wait who cannot use stairs.", needs="refuges"
    )

    @property
    def is_building(self) -> bool:
        return self.floors[0].name != ONLY_FLOOR

    @property
    def plan(self) -> Plan:
        """The plan of a scenario that has one floor."""
        (floor,) = self.floors
        return floor.plan

    @property
    def _passages(self) -> tuple[Exit | NamedDoor | Flight, ...]:
        return *self.exits, *self.marked_exits, *self.doors, *self.flights

    @cached_property
    def max_flows(self) -> dict[str, float]:
        return {each.name: each.max_flow for each in self._passages if each.max_flow}

    @cached_property
    def flows(self) -> dict[str, float]:
        return {each.name: each.flow for each in self._passages if each.flow}

    @cached_property
    def timetables(self) -> dict[str, Timetable]:
        return {each.name: each.timetable for each in self._passages if each.timetable}

    @cached_property
    def needs(self) -> tuple[Need, ...]:
        """What a model must support to run it."""
        return tuple(needs_of(_SCENARIO, self.content))


_SCENARIO = Nested(Scenario)
KEYS = keys_of(Scenario)


def kind_at(path: str) -> Kind | None:
    """Return the kind of value at a dotted path, such as `groups.staff.count`."""
    return _SCENARIO.inner(path.split("."))


def json_schema() -> Schema:
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "gpuped scenario"}
    return head | _SCENARIO.schema()


def build_scenario(source: str, folder: Path, given: Mapping[str, object]) -> Scenario:
    entry = Entry(Scenario, "", given)
    cell_size = entry.read("cell_size")
    if "leave_out" in entry:
        raise InputError("leave_out has a meaning only where plan is an IFC model. Remove it.")
    floors = Floors(given, folder, cell_size)
    if "periodic" in entry:
        _check_periodic(given)
    given_exits = section("exits", given.get("exits", {})).values()
    if any(isinstance(exit, Mapping) and "width" in exit for exit in given_exits):
        for name, floor in floors.by_name.items():
            floors.by_name[name] = floor.in_polygons(cell_size)
    flights = parse_stairs(given, floors)
    zones = parse_zones(given, floors)
    groups = parse_groups(given, floors, zones, folder, cell_size)
    measurements = parse_measurements(given.get("measurements", {}), floors)
    exits, marked_exits = parse_exits(given, floors, flights)
    doors = parse_doors(given, floors, exits + marked_exits)
    take_plans_start_areas(floors, exits, flights)
    blocked = entry.read("blocked") if given.get("blocked") else ()
    if blocked == (NOTHING_BLOCKED,) and all(each.name != NOTHING_BLOCKED for each in exits):
        blocked = ()
    return entry.build(
        source=source,
        is_recent=str(given.get("plan")).lower().endswith((".smv", *ARCHIVE_SUFFIXES))
        or any(group.positions for group in groups)
        or any(key in given for key in (*MENDS, "blocked") if given.get(key)),
        floors=tuple(floors.by_name.values()),
        flights=flights,
        exits=exits,
        marked_exits=marked_exits,
        doors=doors,
        blocked=blocked,
        zones=zones,
        lifts=parse_lifts(given, floors, exits),
        refuges=parse_refuges(given, floors),
        alarms=parse_alarms(given.get("alarms", {}), floors, zones),
        groups=groups,
        measurements=measurements,
        preferences=tuple(
            _preference(*each, floors) for each in floors.entries("preferences", given)
        ),
        fire=parse_fire(given["fire"], floors, folder, cell_size) if "fire" in entry else None,
    )


def _preference(name: str, value: object, floors: Floors) -> Preference:
    entry = Entry(Preference, f"preferences.{name}", value)
    return entry.build(name=name, floor=floors.place(entry, or_flight=True))


def _check_periodic(given: Mapping[str, object]) -> None:
    others = ("doors", "blocked", "fire", "preferences", "zones", "alarms", "refuges")
    for name in ("max_steps", "exits", "entrances", *others):
        if given.get(name):
            raise InputError(
                f"a periodic corridor keeps its people for a fixed time. Remove {name}."
            )
