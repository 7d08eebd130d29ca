"""What a scenario holds, and the checks that turn a file's values into one."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import shapely
from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.errors import InputError
from gpuped.scenario import values
from gpuped.scenario.distributions import Distribution, parse_distribution
from gpuped.scenario.plans import Drawing, Plan, VectorPlan
from gpuped.scenario.timetables import Timetable
from gpuped.scenario.values import section, without_none
from gpuped.scenario.wkt import members, to_wkt
from gpuped.units import FLOW, SPEED, TIME

# The kernels keep a step number, and a cell's count of bosons, in 23 bits.
MAX_STEPS = 4_000_000
MAX_PEOPLE = 10_000_000
# A word's bits say which lines a link crosses, and in which areas a cell lies.
MAX_MEASUREMENTS = 32
_MAX_SECONDS = 1e6
_log = logging.getLogger(__name__)

KEYS = (
    "plan",
    "cell_size",
    "max_steps",
    "exits",
    "start_area",
    "groups",
    "entrances",
    "periodic",
    "measurements",
)
_WALKING_KEYS = ("area", "exit", "speed")


@dataclass(frozen=True)
class Exit:
    name: str
    area: BaseGeometry


@dataclass(frozen=True, kw_only=True)
class Group:
    """People who are there from the start or, with a `rate`, come in through an entrance."""

    name: str
    count: int | None = None
    density: float | None = None
    rate: float | None = None
    area: BaseGeometry | None = None
    exits: tuple[str, ...] = ()
    """Each person heads for one of these, drawn evenly. With none, for the nearest."""
    direction: str | None = None
    speed: Distribution | None = None
    speed_down: Distribution | None = None
    speed_up: Distribution | None = None
    premovement: Distribution | None = None

    @property
    def key(self) -> str:
        return f"{'entrances' if self.rate else 'groups'}.{self.name}"

    def content(self) -> dict[str, Any]:
        return without_none(
            {
                "total" if self.rate else "count": self.count,
                "density": self.density,
                "rate": self.rate,
                "area": None if self.area is None else to_wkt(self.area),
                "exit": list(self.exits) or None,
                "direction": self.direction,
                "speed": self.speed and self.speed.content(),
                "premovement": self.premovement and self.premovement.content(),
            }
        )


@dataclass(frozen=True)
class Periodic:
    """The plan's left and right edges are joined. Both times are in seconds."""

    warmup: float
    duration: float


@dataclass(frozen=True, kw_only=True)
class Scenario:
    source: str
    """What messages call this scenario. It is no part of the content."""
    plan_file: Path | None
    """Nor is this."""
    left_out: Sequence[BaseGeometry] = ()
    """Nor what the reader took for specks or lettering,"""
    warnings: tuple[str, ...] = ()
    """nor what it had to say."""
    plan: Plan
    cell_size: float
    max_steps: int | None
    exits: tuple[Exit, ...]
    max_flows: Mapping[str, float]
    """Persons a second, by exit."""
    start_area: BaseGeometry | None
    """For groups that have no area of their own."""
    groups: tuple[Group, ...]
    periodic: Periodic | None
    lines: Mapping[str, tuple[float, ...]]
    areas: Mapping[str, BaseGeometry]
    timetables: Mapping[str, Timetable] = field(default_factory=dict)

    @cached_property
    def content(self) -> dict[str, Any]:
        """Plain data that needs no other file, and reads back as this scenario."""
        exits: dict[str, object] = {exit.name: to_wkt(exit.area) for exit in self.exits}
        for name, max_flow in self.max_flows.items():
            exits[name] = without_none({"area": exits.get(name), "max_flow": max_flow})
        measurements = {
            "lines": {name: list(line) for name, line in self.lines.items()},
            "areas": {name: to_wkt(area) for name, area in self.areas.items()},
        }
        content = {
            "plan": self.plan.text + "\n",
            "cell_size": self.cell_size,
            "max_steps": self.max_steps,
            "exits": exits,
            "start_area": None if self.start_area is None else to_wkt(self.start_area),
            "groups": {group.name: group.content() for group in self.groups if not group.rate},
            "entrances": {group.name: group.content() for group in self.groups if group.rate},
            "periodic": self.periodic and vars(self.periodic),
            "measurements": {kind: each for kind, each in measurements.items() if each},
        }
        return {key: value for key, value in content.items() if value}


def build_scenario(
    source: str, drawing: Drawing, cell_size: float, given: Mapping[str, object]
) -> Scenario:
    def named(key: str) -> dict[str, object]:
        return section(key, given.get(key, {}))

    max_steps = periodic = None
    if "max_steps" in given:
        max_steps = values.whole("max_steps", given["max_steps"], 1, MAX_STEPS)
    if "periodic" in given:
        periodic = _periodic(given["periodic"])
        if clashing := [key for key in ("max_steps", "exits", "entrances") if given.get(key)]:
            raise InputError(
                f"a periodic corridor keeps its people for a fixed time. Remove {clashing[0]}."
            )
    groups = [_group(name, group, periodic, drawing) for name, group in named("groups").items()]
    if both := [name for name in named("entrances") if name in named("groups")]:
        raise InputError(f"{both[0]} is both a group and an entrance. Rename one of them.")
    groups += [_entrance(name, entrance, drawing) for name, entrance in named("entrances").items()]
    lines, areas = _measurements(given.get("measurements", {}), drawing)
    exit_areas, max_flows = {}, {}
    for name, value in named("exits").items():
        exit = section(
            f"exits.{name}",
            value if isinstance(value, Mapping) else {"area": value},
            ("area", "max_flow"),
        )
        if "max_flow" in exit:
            max_flows[name] = values.real(
                f"exits.{name}.max_flow", exit["max_flow"], 0.001, 1e4, FLOW
            )
        if "area" in exit or name not in max_flows:
            exit_areas[name] = exit.get("area")
    exits = _exits(exit_areas, drawing)
    start_area = _own_start_area(drawing, exits)
    if "start_area" in given:
        start_area = _area("start_area", given["start_area"], drawing)
    return Scenario(
        source=source,
        plan_file=drawing.file,
        left_out=drawing.left_out,
        plan=drawing.plan,
        cell_size=cell_size,
        max_steps=max_steps,
        exits=exits,
        max_flows=max_flows,
        start_area=start_area,
        groups=tuple(groups),
        periodic=periodic,
        lines=lines,
        areas=areas,
    )


def _area(key: str, value: object, drawing: Drawing) -> BaseGeometry:
    """Also by the name of one of the plan's own areas."""
    named = {f"start_{number}": area for number, area in enumerate(drawing.starts, start=1)}
    named |= {} if drawing.inflow is None else {"inflow": drawing.inflow}
    if named and isinstance(value, str) and "(" not in value:
        return named[checks.one_of(key, value, named)]
    return values.area(key, value, drawing.unit)


def _exits(given: Mapping[str, object], drawing: Drawing) -> tuple[Exit, ...]:
    """The scenario's, then those of the plan that they neither replace by name nor cover."""
    areas = {
        n: values.area(f"exits.{n}", a, drawing.unit, may_be_line=True) for n, a in given.items()
    }
    covered = shapely.union_all(list(areas.values())).buffer(1e-6)
    for number, area in enumerate(drawing.exits, start=1):
        if not covered.covers(area):
            areas.setdefault(f"exit_{number}", area)
    return tuple(Exit(name, area) for name, area in areas.items())


def _own_start_area(drawing: Drawing, exits: Sequence[Exit]) -> BaseGeometry | None:
    """The plan's start areas. In a picture, all but the margin, which may well reach an exit."""
    if drawing.starts:
        return shapely.union_all(drawing.starts)
    if drawing.frame is None or not isinstance(drawing.plan, VectorPlan):
        return None
    ways_out = shapely.union_all([exit.area for exit in exits]).buffer(1e-4, join_style="mitre")
    parts = list(members(drawing.plan.floor - ways_out))
    inner = [part for part in parts if not part.intersects(drawing.frame)]
    rooms = [part for part in inner if part.distance(ways_out) < 1e-3 and part.area > 1]
    if not rooms or len(inner) == len(parts):
        return None
    _log.info("The floor at the picture's edge is taken for its margin, and nobody starts there.")
    return shapely.union_all(rooms)


def _periodic(value: object) -> Periodic:
    given = section("periodic", value, ("warmup", "duration"), needed=("duration",))
    return Periodic(
        values.real("periodic.warmup", given.get("warmup", 0), 0, _MAX_SECONDS, TIME),
        values.real("periodic.duration", given["duration"], 0.01, _MAX_SECONDS, TIME),
    )


def _group(name: str, value: object, periodic: Periodic | None, drawing: Drawing) -> Group:
    key = f"groups.{name}"
    given = section(key, value, ("count", "density", *_WALKING_KEYS, "premovement", "direction"))
    if ("count" in given) == ("density" in given):
        raise InputError(f"{key} needs exactly one of count and density. (null removes a key.)")
    if periodic and "exit" in given:
        raise InputError(f"{key} has an exit, but a periodic corridor has none. Give a direction.")
    if not periodic and "direction" in given:
        raise InputError(f"{key} has a direction, which needs a periodic corridor. Give an exit.")
    found = _walking(key, given, drawing)
    if "count" in given:
        found["count"] = values.whole(f"{key}.count", given["count"], 0, MAX_PEOPLE)
    else:
        found["density"] = values.real(f"{key}.density", given["density"], 0, 10_000)
    if "direction" in given:
        found["direction"] = str(
            checks.one_of(f"{key}.direction", given["direction"], ("east", "west"))
        )
    if "premovement" in given:
        found["premovement"] = parse_distribution(
            f"{key}.premovement", given["premovement"], 0, _MAX_SECONDS, TIME
        )
    return Group(name=name, **found)


def _entrance(name: str, value: object, drawing: Drawing) -> Group:
    key = f"entrances.{name}"
    given = section(key, value, ("rate", "total", *_WALKING_KEYS), needed=("area", "rate", "total"))
    return Group(
        name=name,
        count=values.whole(f"{key}.total", given["total"], 0, MAX_PEOPLE),
        rate=values.real(f"{key}.rate", given["rate"], 1e-4, 1e6, FLOW),
        **_walking(key, given, drawing),
    )


def _walking(key: str, given: Mapping[str, object], drawing: Drawing) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if "area" in given:
        found["area"] = _area(f"{key}.area", given["area"], drawing)
    if "speed" in given:
        found["speed"] = parse_distribution(f"{key}.speed", given["speed"], 0.01, 100, SPEED)
    if "exit" in given:
        exits = given["exit"]
        names = exits if isinstance(exits, Sequence) and not isinstance(exits, str) else [exits]
        if not names or not all(isinstance(name, str | int) for name in names):
            raise checks.refusal(f"{key}.exit", exits, "an exit's name, a list of them, or random")
        found["exits"] = tuple(map(str, names))
    return found


def _measurements(
    value: object, drawing: Drawing
) -> tuple[dict[str, tuple[float, ...]], dict[str, BaseGeometry]]:
    given = section("measurements", value, ("lines", "areas"))
    lines, areas = (section(f"measurements.{k}", given.get(k, {})) for k in ("lines", "areas"))
    if max(len(lines), len(areas)) > MAX_MEASUREMENTS:
        raise InputError(
            f"measurements holds at most {MAX_MEASUREMENTS} lines and as many areas. "
            "Share them between two jobs: with one seed, both have the same runs."
        )
    ends = {
        n: values.reals(f"measurements.lines.{n}", e, 4, "[x0, y0, x1, y1]")
        for n, e in lines.items()
    }
    return (
        {name: tuple(round(x * drawing.unit, 6) for x in line) for name, line in ends.items()},
        {name: _area(f"measurements.areas.{name}", area, drawing) for name, area in areas.items()},
    )
