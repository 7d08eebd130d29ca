"""What a scenario holds, and how a file's values become one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from shapely.geometry.base import BaseGeometry

from gpuped.errors import InputError
from gpuped.scenario import values
from gpuped.scenario.fire import Fire, parse_fire
from gpuped.scenario.floors import ONLY_FLOOR, Floor, Floors
from gpuped.scenario.openings import Exit, NamedDoor, Openings
from gpuped.scenario.people import Group, parse_groups
from gpuped.scenario.plans import Plan
from gpuped.scenario.stairs import Flight, parse_stairs
from gpuped.scenario.timetables import Timetable
from gpuped.scenario.values import MAX_SECONDS, section, without_none
from gpuped.scenario.wkt import to_wkt
from gpuped.units import LENGTH, TIME

# The kernels keep a step number, and a cell's count of bosons, in 23 bits.
MAX_STEPS = 4_000_000
# A word's bits say which lines a link crosses, and in which areas a cell lies.
MAX_MEASUREMENTS = 32
KEYS = (
    *("plan", "cell_size", "max_steps", "exits", "start_area", "groups", "entrances", "periodic"),
    *("measurements", "floors", "stairs", "stairwells", "doors", "blocked", "fire", "preferences"),
)


@dataclass(frozen=True)
class Periodic:
    """The plan's left and right edges are joined. Both times are in seconds."""

    warmup: float
    duration: float


@dataclass(frozen=True)
class Preference:
    """An area that people are drawn to or, with a negative strength, shun."""

    name: str
    floor: str
    area: BaseGeometry
    strength: float

    def content(self) -> dict[str, Any]:
        return without_none(
            {"floor": self.floor or None, "area": to_wkt(self.area), "strength": self.strength}
        )


@dataclass(frozen=True, kw_only=True)
class Scenario:
    source: str
    """What messages call this scenario. It is no part of the content."""
    warnings: tuple[str, ...] = ()
    """Nor is what its readers had to say."""
    floors: tuple[Floor, ...]
    flights: tuple[Flight, ...]
    cell_size: float
    max_steps: int | None
    exits: tuple[Exit, ...]
    doors: tuple[NamedDoor, ...]
    max_flows: Mapping[str, float]
    """Persons a second, by exit."""
    timetables: Mapping[str, Timetable]
    blocked: tuple[str, ...]
    """Exits that cannot be used, by name or as `largest`."""
    groups: tuple[Group, ...]
    periodic: Periodic | None
    fire: Fire | None
    preferences: tuple[Preference, ...]
    lines: Mapping[str, tuple[str, values.Line]]
    areas: Mapping[str, tuple[str, BaseGeometry]]
    """Each measurement with its floor."""

    @property
    def is_building(self) -> bool:
        return self.floors[0].name != ONLY_FLOOR

    @property
    def plan(self) -> Plan:
        """Of a scenario that has one floor."""
        (floor,) = self.floors
        return floor.plan

    def keys_for_egress(self) -> Iterator[str]:
        """Those that it uses, of the keys that the papers' models cannot honour."""
        yield from (key for key in ("floors", "doors", "blocked", "fire") if key in self.content)
        yield from (f"exits.{exit.name}.width" for exit in self.exits if exit.width)
        yield from (f"the timetable of exits.{name}" for name in self.timetables)
        for group in self.groups:
            keys = ("population", "knows", "speed_down", "speed_up")
            yield from (f"{group.key}.{key}" for key in keys if getattr(group, key))

    @cached_property
    def content(self) -> dict[str, Any]:
        """Plain data that needs no other file, and reads back as this scenario."""
        only = {} if self.is_building else self.floors[0].content()
        measurements = {
            "lines": {
                n: _placed(floor, "line", list(line)) for n, (floor, line) in self.lines.items()
            },
            "areas": {
                n: _placed(floor, "area", to_wkt(area)) for n, (floor, area) in self.areas.items()
            },
        }
        content = {
            "plan": only and only["plan"] + "\n",
            "floors": {floor.name: floor.content() for floor in self.floors if self.is_building},
            "stairs": {flight.name: flight.content() for flight in self.flights},
            "cell_size": self.cell_size,
            "max_steps": self.max_steps,
            "exits": self._exits_content(),
            "doors": {
                door.name: self._opening(door.name, {"line": list(door.line)}, door)
                for door in self.doors
            },
            "blocked": list(self.blocked),
            "start_area": only.get("start_area"),
            "groups": {group.name: group.content() for group in self.groups if not group.enters},
            "entrances": {group.name: group.content() for group in self.groups if group.enters},
            "periodic": self.periodic and vars(self.periodic),
            "measurements": {kind: each for kind, each in measurements.items() if each},
            "preferences": {each.name: each.content() for each in self.preferences},
            "fire": self.fire and self.fire.content(),
        }
        return {key: value for key, value in content.items() if value}

    def _opening(
        self, name: str, place: dict[str, Any], own: Exit | NamedDoor | None
    ) -> dict[str, Any]:
        more = {"floor": own.floor or None, "width": own.width} if own else {}
        timetable = self.timetables[name].content() if name in self.timetables else {}
        return without_none(place | more | {"max_flow": self.max_flows.get(name)}) | timetable

    def _exits_content(self) -> dict[str, object]:
        exits = {e.name: self._opening(e.name, {"area": to_wkt(e.area)}, e) for e in self.exits}
        for name in (*self.max_flows, *self.timetables):
            if name not in exits and all(door.name != name for door in self.doors):
                exits[name] = self._opening(name, {}, None)
        return {
            name: exit["area"] if list(exit) == ["area"] else exit for name, exit in exits.items()
        }


def _placed(floor: str, key: str, value: object) -> object:
    return {"floor": floor, key: value} if floor else value


def build_scenario(source: str, folder: Path, given: Mapping[str, object]) -> Scenario:
    cell_size = values.real("cell_size", given.get("cell_size", 0.4), 0.01, 10, LENGTH)
    floors, max_steps = Floors(given, folder, cell_size), None
    if "max_steps" in given:
        max_steps = values.whole("max_steps", given["max_steps"], 1, MAX_STEPS)
    periodic = _periodic(given) if "periodic" in given else None
    exits = section("exits", given.get("exits", {})).values()
    if any(isinstance(exit, Mapping) and "width" in exit for exit in exits):
        for name, floor in floors.by_name.items():
            floors.by_name[name] = floor.in_polygons(cell_size)
    flights = parse_stairs(given, floors)
    groups = parse_groups(given, floors, cell_size)
    lines, areas = _measurements(given.get("measurements", {}), floors)
    openings = Openings(given, floors, flights)
    blocked = given.get("blocked")
    return Scenario(
        source=source,
        floors=tuple(floors.by_name.values()),
        flights=flights,
        cell_size=cell_size,
        max_steps=max_steps,
        exits=openings.exits,
        doors=openings.doors,
        max_flows=openings.max_flows,
        timetables=openings.timetables,
        blocked=values.names("blocked", blocked, "largest, or names of exits") if blocked else (),
        groups=groups,
        periodic=periodic,
        preferences=tuple(
            _preference(*each, floors) for each in floors.entries("preferences", given)
        ),
        fire=parse_fire(given["fire"], floors, folder, cell_size) if "fire" in given else None,
        lines=lines,
        areas=areas,
    )


def _preference(name: str, value: object, floors: Floors) -> Preference:
    key = f"preferences.{name}"
    given = section(key, value, ("area", "floor", "strength"), needed=("area", "strength"))
    floor, strength = (
        floors.one(key, given, or_flight=True),
        values.real(f"{key}.strength", given["strength"], -3, 3),
    )
    return Preference(name, floor, floors.area(f"{key}.area", given["area"], floor), strength)


def _periodic(scenario: Mapping[str, object]) -> Periodic:
    given = section("periodic", scenario["periodic"], ("warmup", "duration"), needed=("duration",))
    if clashing := [
        key
        for key in ("max_steps", "exits", "entrances", "doors", "blocked", "fire", "preferences")
        if scenario.get(key)
    ]:
        raise InputError(
            f"a periodic corridor keeps its people for a fixed time. Remove {clashing[0]}."
        )
    return Periodic(
        values.real("periodic.warmup", given.get("warmup", 0), 0, MAX_SECONDS, TIME),
        values.real("periodic.duration", given["duration"], 0.01, MAX_SECONDS, TIME),
    )


def _measurements(
    value: object, floors: Floors
) -> tuple[dict[str, tuple[str, values.Line]], dict[str, tuple[str, BaseGeometry]]]:
    given = section("measurements", value, ("lines", "areas"))

    def placed(kind: str) -> Iterator[tuple[str, str, str, object]]:
        entries = section(f"measurements.{kind}s", given.get(f"{kind}s", {}))
        if len(entries) > MAX_MEASUREMENTS:
            raise InputError(
                f"measurements holds at most {MAX_MEASUREMENTS} lines and as many areas. "
                "Share them between two jobs: with one seed, both have the same runs."
            )
        for name, entry in entries.items():
            key = f"measurements.{kind}s.{name}"
            own = section(
                key,
                entry if isinstance(entry, Mapping) else {kind: entry},
                (kind, "floor"),
                (kind,),
            )
            yield name, floors.one(key, own, or_flight=True), key, own[kind]

    return (
        {n: (on, values.line(key, line, floors.unit(on))) for n, on, key, line in placed("line")},
        {n: (on, floors.area(key, area, on)) for n, on, key, area in placed("area")},
    )
