"""The groups and the entrances of a scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.errors import InputError
from gpuped.scenario import values
from gpuped.scenario.distributions import Distribution, parse_distribution
from gpuped.scenario.floors import ONLY_FLOOR, Floors
from gpuped.scenario.populations import DELAYS, POPULATIONS
from gpuped.scenario.values import MAX_SECONDS, section
from gpuped.scenario.wkt import to_wkt
from gpuped.units import FLOW, SPEED, TIME

MAX_PEOPLE = 10_000_000
MARKED = "marked"
SPEEDS = ("speed", "speed_down", "speed_up")
_WALKING_KEYS = ("area", "floor", "exit", "knows", "population", "resolution", *SPEEDS)


@dataclass(frozen=True, kw_only=True)
class Group:
    """People who are there from the start, or come in through an entrance."""

    name: str
    count: int | None = None
    density: float | None = None
    rate: float | None = None
    times: tuple[float, ...] | None = None
    """Instead of a rate: when each arrives, in order."""
    areas: Mapping[str, BaseGeometry | None] = field(default_factory=lambda: {ONLY_FLOOR: None})
    """By floor. None where the group has no area of its own."""
    exits: tuple[str, ...] = ()
    """Each person heads for one of these, drawn evenly. With none, for the nearest."""
    knows: tuple[str, ...] = ()
    direction: str | None = None
    population: str | None = None
    resolution: str | None = None
    """What they do at a block, under `bresenham`."""
    speed: Distribution | None = None
    speed_down: Distribution | None = None
    speed_up: Distribution | None = None
    premovement: Distribution | None = None

    @property
    def enters(self) -> bool:
        return self.rate is not None or self.times is not None

    @property
    def has_area(self) -> bool:
        return None not in self.areas.values()

    @property
    def key(self) -> str:
        return f"{'entrances' if self.enters else 'groups'}.{self.name}"

    def content(self) -> dict[str, Any]:
        floors = list(self.areas)
        areas = {floor: to_wkt(area) for floor, area in self.areas.items() if area is not None}
        drawn = {name: getattr(self, name) for name in (*SPEEDS, "premovement")}
        return values.without_none(
            {
                "total" if self.enters else "count": self.count if self.times is None else None,
                "density": self.density,
                "rate": self.rate,
                "times": None if self.times is None else list(self.times),
                "floor": floors if len(floors) > 1 else floors[0] or None,
                "area": (areas or None) if len(floors) > 1 else areas.get(floors[0]),
                "exit": list(self.exits) or None,
                "knows": list(self.knows) or None,
                "direction": self.direction,
                "population": self.population,
                "resolution": self.resolution,
                **{
                    n: each.content()
                    for n, each in drawn.items()
                    if each and each.kind != "mixture"
                },
            }
        )


def parse_groups(
    given: Mapping[str, object], floors: Floors, cell_size: float
) -> tuple[Group, ...]:
    groups = [
        _group(*each, "periodic" in given, floors) for each in floors.entries("groups", given)
    ]
    entrances = dict(floors.entries("entrances", given))
    if both := [group.name for group in groups if group.name in entrances]:
        raise InputError(f"{both[0]} is both a group and an entrance. Rename one of them.")
    groups += [_entrance(name, entrance, floors) for name, entrance in entrances.items()]
    if marked := {
        n: each.drawing.people for n, each in floors.by_name.items() if each.drawing.people
    }:
        count = round(sum(cells.area for cells in marked.values()) / cell_size**2)
        groups.insert(0, Group(name=MARKED, count=count, areas=marked))
        if any(group.name == MARKED for group in groups[1:]):
            raise InputError(f"the map's P cells are the group {MARKED}. Rename the other one.")
    return tuple(groups)


def _group(name: str, value: object, periodic: bool, floors: Floors) -> Group:
    key = f"groups.{name}"
    given = section(key, value, ("count", "density", *_WALKING_KEYS, "premovement", "direction"))
    if ("count" in given) == ("density" in given):
        raise InputError(f"{key} needs exactly one of count and density. (null removes a key.)")
    if periodic and {"exit", "knows"} & set(given):
        raise InputError(f"{key} has an exit, but a periodic corridor has none. Give a direction.")
    if not periodic and "direction" in given:
        raise InputError(f"{key} has a direction, which needs a periodic corridor. Give an exit.")
    found = _walking(key, given, floors)
    if "count" in given:
        found["count"] = values.whole(f"{key}.count", given["count"], 0, MAX_PEOPLE)
    else:
        found["density"] = values.real(f"{key}.density", given["density"], 0, 10_000)
    if "direction" in given:
        found["direction"] = str(
            checks.one_of(f"{key}.direction", given["direction"], ("east", "west"))
        )
    if isinstance(delay := given.get("premovement"), str) and delay[:1].isalpha():
        found["premovement"] = DELAYS[
            checks.one_of(f"{key}.premovement, as a name,", delay, DELAYS)
        ]
    elif delay is not None:
        found["premovement"] = parse_distribution(f"{key}.premovement", delay, 0, MAX_SECONDS, TIME)
    return Group(name=name, **found)


def _entrance(name: str, value: object, floors: Floors) -> Group:
    key = f"entrances.{name}"
    given = section(key, value, ("rate", "total", "times", *_WALKING_KEYS))
    section(key, given, needed=("area", "times") if "times" in given else ("area", "rate", "total"))
    if "times" not in given:
        return Group(
            name=name,
            count=values.whole(f"{key}.total", given["total"], 0, MAX_PEOPLE),
            rate=values.real(f"{key}.rate", given["rate"], 1e-4, 1e6, FLOW),
            **_walking(key, given, floors),
        )
    if {"rate", "total"} & set(given):
        raise InputError(f"{key} has times, which take the place of rate and total. Remove those.")
    if isinstance(listed := given["times"], str) or not isinstance(listed, Sequence):
        raise checks.refusal(f"{key}.times", listed, "a list of seconds, one for each person")
    times = sorted(
        values.real(f"a time in {key}.times", each, 0, MAX_SECONDS, TIME) for each in listed
    )
    return Group(name=name, count=len(times), times=tuple(times), **_walking(key, given, floors))


def _walking(key: str, given: Mapping[str, object], floors: Floors) -> dict[str, Any]:
    on = floors.several(key, given)
    found: dict[str, Any] = {
        "areas": floors.areas(f"{key}.area", given["area"], on)
        if "area" in given
        else dict.fromkeys(on)
    }
    if "population" in given:
        name = found["population"] = str(
            checks.one_of(f"{key}.population", given["population"], POPULATIONS)
        )
        found |= zip(SPEEDS, POPULATIONS[name], strict=True)
    for name in (name for name in SPEEDS if name in given):
        found[name] = parse_distribution(f"{key}.{name}", given[name], 0.01, 100, SPEED)
    if "resolution" in given:
        found["resolution"] = str(given["resolution"])
    if "exit" in given and "knows" in given:
        raise InputError(
            f"{key} is sent to an exit, and so cannot choose among those that it knows. Remove one."
        )
    if "exit" in given:
        found["exits"] = values.names(
            f"{key}.exit", given["exit"], "an exit's name, a list of them, or random"
        )
    if "knows" in given:
        found["knows"] = values.names(f"{key}.knows", given["knows"], "a list of exits")
    return found
