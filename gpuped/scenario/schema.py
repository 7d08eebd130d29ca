"""What a scenario holds, and the checks that turn a file's values into one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.errors import InputError
from gpuped.scenario import values
from gpuped.scenario.distributions import Distribution, parse_distribution
from gpuped.scenario.plans import Plan, to_wkt
from gpuped.scenario.values import section, without_none

# The kernels keep a step number, and a cell's count of bosons, in 23 bits.
MAX_STEPS = 4_000_000
MAX_PEOPLE = 10_000_000
# A word's bits say which lines a link crosses, and in which areas a cell lies.
MAX_MEASUREMENTS = 32
_MAX_SECONDS = 1e6

KEYS = (
    "plan",
    "cell_size",
    "max_steps",
    "exits",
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
    plan: Plan
    cell_size: float
    max_steps: int | None
    exits: tuple[Exit, ...]
    groups: tuple[Group, ...]
    periodic: Periodic | None
    lines: Mapping[str, tuple[float, ...]]
    areas: Mapping[str, BaseGeometry]

    @cached_property
    def content(self) -> dict[str, Any]:
        """Plain data that needs no other file, and reads back as this scenario."""
        measurements = {
            "lines": {name: list(line) for name, line in self.lines.items()},
            "areas": {name: to_wkt(area) for name, area in self.areas.items()},
        }
        content = {
            "plan": self.plan.text + "\n",
            "cell_size": self.cell_size,
            "max_steps": self.max_steps,
            "exits": {exit.name: to_wkt(exit.area) for exit in self.exits},
            "groups": {group.name: group.content() for group in self.groups if not group.rate},
            "entrances": {group.name: group.content() for group in self.groups if group.rate},
            "periodic": self.periodic and vars(self.periodic),
            "measurements": {kind: each for kind, each in measurements.items() if each},
        }
        return {key: value for key, value in content.items() if value}


def build_scenario(source: str, plan: Plan, given: Mapping[str, object]) -> Scenario:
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
    groups = [_group(name, group, periodic) for name, group in named("groups").items()]
    if both := [name for name in named("entrances") if name in named("groups")]:
        raise InputError(f"{both[0]} is both a group and an entrance. Rename one of them.")
    groups += [_entrance(name, entrance) for name, entrance in named("entrances").items()]
    lines, areas = _measurements(given.get("measurements", {}))
    return Scenario(
        source=source,
        plan=plan,
        cell_size=values.real("cell_size", given.get("cell_size", 0.4), 0.01, 10),
        max_steps=max_steps,
        exits=tuple(
            Exit(name, values.area(f"exits.{name}", area)) for name, area in named("exits").items()
        ),
        groups=tuple(groups),
        periodic=periodic,
        lines=lines,
        areas=areas,
    )


def _periodic(value: object) -> Periodic:
    given = section("periodic", value, ("warmup", "duration"), needed=("duration",))
    return Periodic(
        values.real("periodic.warmup", given.get("warmup", 0), 0, _MAX_SECONDS),
        values.real("periodic.duration", given["duration"], 0.01, _MAX_SECONDS),
    )


def _group(name: str, value: object, periodic: Periodic | None) -> Group:
    key = f"groups.{name}"
    given = section(key, value, ("count", "density", *_WALKING_KEYS, "premovement", "direction"))
    if ("count" in given) == ("density" in given):
        raise InputError(f"{key} needs exactly one of count and density. (null removes a key.)")
    if periodic and "exit" in given:
        raise InputError(f"{key} has an exit, but a periodic corridor has none. Give a direction.")
    if not periodic and "direction" in given:
        raise InputError(f"{key} has a direction, which needs a periodic corridor. Give an exit.")
    found = _walking(key, given)
    if "count" in given:
        found["count"] = values.whole(f"{key}.count", given["count"], 0, MAX_PEOPLE)
    else:
        found["density"] = values.real(f"{key}.density", given["density"], 0, 10_000)
    if "direction" in given:
        found["direction"] = checks.one_of(f"{key}.direction", given["direction"], ("east", "west"))
    if "premovement" in given:
        found["premovement"] = parse_distribution(
            f"{key}.premovement", given["premovement"], 0, _MAX_SECONDS
        )
    return Group(name=name, **found)


def _entrance(name: str, value: object) -> Group:
    key = f"entrances.{name}"
    given = section(key, value, ("rate", "total", *_WALKING_KEYS), needed=("area", "rate", "total"))
    return Group(
        name=name,
        count=values.whole(f"{key}.total", given["total"], 0, MAX_PEOPLE),
        rate=values.real(f"{key}.rate", given["rate"], 1e-4, 1e6),
        **_walking(key, given),
    )


def _walking(key: str, given: Mapping[str, object]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if "area" in given:
        found["area"] = values.area(f"{key}.area", given["area"])
    if "speed" in given:
        found["speed"] = parse_distribution(f"{key}.speed", given["speed"], 0.01, 100)
    if "exit" in given:
        exits = given["exit"]
        names = exits if isinstance(exits, Sequence) and not isinstance(exits, str) else [exits]
        if not names or not all(isinstance(name, str | int) for name in names):
            raise checks.refusal(f"{key}.exit", exits, "an exit's name, a list of them, or random")
        found["exits"] = tuple(map(str, names))
    return found


def _measurements(value: object) -> tuple[dict[str, tuple[float, ...]], dict[str, BaseGeometry]]:
    given = section("measurements", value, ("lines", "areas"))
    lines, areas = (section(f"measurements.{k}", given.get(k, {})) for k in ("lines", "areas"))
    if max(len(lines), len(areas)) > MAX_MEASUREMENTS:
        raise InputError(
            f"measurements holds at most {MAX_MEASUREMENTS} lines and as many areas. "
            "Share them between two jobs: with one seed, both have the same runs."
        )
    return (
        {
            name: values.reals(f"measurements.lines.{name}", line, 4, "[x0, y0, x1, y1] in metres")
            for name, line in lines.items()
        },
        {name: values.area(f"measurements.areas.{name}", area) for name, area in areas.items()},
    )
