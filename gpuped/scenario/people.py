"""The groups and the entrances of a scenario."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.errors import InputError
from gpuped.scenario import values
from gpuped.scenario.distributions import Distribution
from gpuped.scenario.errands import Errand, parse_errands
from gpuped.scenario.floors import FLOOR_NAMES, ONLY_FLOOR, Floors, written_areas, written_floors
from gpuped.scenario.keys import Declared, Entry, Key, Named, Nested, key
from gpuped.scenario.kinds import (
    NUMBER,
    TEXT,
    Area,
    Choice,
    Drawn,
    Flag,
    Frame,
    Kind,
    Name,
    Names,
    Real,
    Schema,
    Unchecked,
    Whole,
    any_of,
    list_of,
)
from gpuped.scenario.populations import DELAYS, NEEDS, POPULATIONS
from gpuped.scenario.positions import Positions, read_positions
from gpuped.scenario.values import MAX_SECONDS
from gpuped.scenario.zones import Zone
from gpuped.units import FLOW, LENGTH, SPEED, TIME

MAX_PEOPLE = 10_000_000
MARKED = "marked"
BODY = 0.4
"""The metres that anybody takes up."""
SPEEDS = ("speed", "speed_down", "speed_up")
_SPEED = Drawn(0.01, 100, SPEED)
_SHARE = Real(0, 1)
_group_key, _entrance_key = (partial(key, only=(each,)) for each in ("groups", "entrances"))


class _Times(Kind):
    def read(self, key: str, value: object, frame: Frame | None) -> tuple[float, ...]:
        if isinstance(value, str) or not isinstance(value, Sequence):
            raise checks.refusal(key, value, "a list of seconds, one for each person")
        return tuple(
            sorted(values.real(f"a time in {key}", t, 0, MAX_SECONDS, TIME) for t in value)
        )

    def written(self, value: tuple[float, ...]) -> object:
        return list(value)

    def schema(self) -> Schema:
        return list_of(Real(0, MAX_SECONDS, TIME).schema())


class _Chances(Kind):
    """Exits by name, each with the chance that a person knows it. In a plain list, that is 1."""

    def read(self, key: str, value: object, frame: Frame | None) -> dict[str, float]:
        if not isinstance(value, Mapping):
            return dict.fromkeys(values.names(key, value, "a list of exits"), 1.0)
        given = values.section(key, value)
        chances = {name: _SHARE.read(f"{key}.{name}", each, None) for name, each in given.items()}
        if not any(chances.values()):
            raise checks.refusal(key, value, "a chance above 0 for at least one exit")
        return chances

    def written(self, value: Mapping[str, float]) -> object:
        return dict(value) if set(value.values()) - {1} else list(value) or None

    def schema(self) -> Schema:
        return any_of(Names("").schema(), Named(_SHARE).schema())

    def inner(self, path: list[str]) -> Kind | None:
        return _SHARE if path else self


@dataclass(frozen=True, kw_only=True)
class Group(Declared):
    """People who are there from the start, or who come in through an entrance."""

    name: str
    count: int | None = _group_key(Whole(0, MAX_PEOPLE), "The number of people.")
    total = Key(
        Whole(0, MAX_PEOPLE),
        "The number of people who come in.",
        only=("entrances",),
        written=lambda group: group.count if group.times is None else None,
    )
    density: float | None = _group_key(
        Real(0, 10_000), "Persons a square metre, in place of count."
    )
    rate: float | None = _entrance_key(Real(1e-4, 1e6, FLOW), "The persons a second who arrive.")
    times: tuple[float, ...] | None = _entrance_key(
        _Times(), "When each person arrives, in place of rate and total."
    )
    floor = Key(
        FLOOR_NAMES,
        "The floors over which they are spread.",
        written=lambda group: written_floors(group.areas),
    )
    area = Key(Area(), "Where they start.", written=lambda group: written_areas(group.areas))
    areas: Mapping[str, BaseGeometry | None] = field(default_factory=lambda: {ONLY_FLOOR: None})
    """The group's area on each of its floors, or None where it has no area of its own."""
    exits: tuple[str, ...] = key(
        Names("an exit's name, a list of them, or random"),
        "The exit that they head for. From a list, or from all with random, each person draws one.",
        name="exit",
        default=(),
    )
    knows: Mapping[str, float] | None = key(
        _Chances(),
        "The exits among which they choose, or the chance that a person knows each.",
        needs="knows",
    )
    direction: str | None = _group_key(
        Choice(("east", "west")), "The way that they walk in a periodic corridor."
    )
    population: str | None = key(
        Choice(POPULATIONS), "Their three speeds, by name.", needs="stair speeds"
    )
    resolution: str | None = key(
        Name(), "What they do when their path is blocked.", needs="resolution"
    )
    speed: Distribution | None = key(_SPEED, "Their speed on the level, in metres a second.")
    speed_down: Distribution | None = key(
        _SPEED, "Their speed down a stair, along the slope.", needs="stair speeds"
    )
    speed_up: Distribution | None = key(
        _SPEED, "Their speed up a stair, along the slope.", needs="stair speeds"
    )
    premovement: Distribution | None = _group_key(
        Drawn(0, MAX_SECONDS, TIME, DELAYS), "The seconds before their first move."
    )
    positions: Positions | None = _group_key(
        Unchecked(any_of(TEXT, list_of(list_of(NUMBER, 2)))),
        "Where each person starts, in place of count and area: a list of [x, y], or a file.",
        written=lambda group: group.positions and [list(each) for each in group.positions],
    )
    width: float | None = key(
        Real(BODY, 2, LENGTH), "The metres that each takes up, as in a wheelchair.", needs="widths"
    )
    uses_stairs: bool = key(
        Flag(),
        "Whether they can use stairs and escalators.",
        name="stairs",
        default=True,
        needs="refuges",
        written=lambda group: (
            None if group.uses_stairs and group.population not in NEEDS else group.uses_stairs
        ),
    )
    lift: float | None = key(_SHARE, "The share who wait for a lift.", needs="lifts")
    patience: Distribution | None = key(
        Drawn(0, MAX_SECONDS, TIME),
        "The seconds in a lift's queue after which they take the stairs.",
        needs="lifts",
    )
    explores: bool | None = key(
        Flag(),
        "Whether they look for another exit if theirs are closed or untenable.",
        needs="familiarity",
    )
    follows: float | None = key(
        _SHARE, "The share who take the exit of those around them.", needs="familiarity"
    )
    together: Distribution | None = _group_key(
        Drawn(1, 25), "The size of a party.", needs="parties"
    )
    via: tuple[Errand, ...] = key(
        Unchecked(any_of(list_of(Nested(Errand).schema()), Nested(Errand).schema())),
        "The places that they visit in turn before they leave.",
        default=(),
        needs="errands",
        written=lambda group: [each.content for each in group.via] or None,
    )

    @property
    def enters(self) -> bool:
        return self.rate is not None or self.times is not None

    @property
    def variant(self) -> str:
        return "entrances" if self.enters else "groups"

    @property
    def has_area(self) -> bool:
        return None not in self.areas.values()

    @property
    def key(self) -> str:
        return f"{self.variant}.{self.name}"

    def check(self, key: str) -> None:
        if self.exits and self.knows:
            raise InputError(
                f"{key} is sent to an exit, and so cannot choose among those that it knows. "
                "Remove one."
            )
        if self.exits and self.follows:
            raise InputError(f"{key} is sent to an exit, and so cannot follow others. Remove one.")


def parse_groups(
    given: Mapping[str, object],
    floors: Floors,
    zones: tuple[Zone, ...],
    folder: Path,
    cell_size: float,
) -> tuple[Group, ...]:
    groups = [
        _group(*each, "periodic" in given, floors, zones, folder)
        for each in _with_own_exits("groups", given, floors)
    ]
    entrances = dict(_with_own_exits("entrances", given, floors))
    if both := [group.name for group in groups if group.name in entrances]:
        raise InputError(f"{both[0]} is both a group and an entrance. Rename one of them.")
    groups += [_entrance(name, entrance, floors, zones) for name, entrance in entrances.items()]
    if marked := {
        n: each.drawing.people for n, each in floors.by_name.items() if each.drawing.people
    }:
        count = round(sum(cells.area for cells in marked.values()) / cell_size**2)
        groups.insert(0, Group(name=MARKED, count=count, areas=marked))
        if any(group.name == MARKED for group in groups[1:]):
            raise InputError(f"the map's P cells are the group {MARKED}. Rename the other one.")
    return tuple(groups)


def _with_own_exits(
    key: str, given: Mapping[str, object], floors: Floors
) -> Iterator[tuple[str, object]]:
    """Yield the entries. The name of a repeated exit stands for its copy on an entry's own
    floor."""
    exits = dict(floors.entries("exits", given))
    for name, value in floors.entries(key, given):
        if isinstance(value, Mapping):
            floor = value.get("floor")
            own = {e.removesuffix(f"_{floor}"): e for e in exits if e.endswith(f"_{floor}")}
            own = {short: whole for short, whole in own.items() if short not in exits}
            value = {k: _renamed(v, own) if k in ("exit", "knows") else v for k, v in value.items()}
        yield name, value


def _renamed(value: object, names: Mapping[str, str]) -> object:
    if isinstance(value, Mapping):
        return {names.get(str(name), name): each for name, each in value.items()}
    if isinstance(value, list):
        return [names.get(str(name), name) for name in value]
    return names.get(str(value), value)


def _group(
    name: str, value: object, periodic: bool, floors: Floors, zones: tuple[Zone, ...], folder: Path
) -> Group:
    key = f"groups.{name}"
    entry = Entry(Group, key, value, "groups")
    if "positions" not in entry and ("count" in entry) == ("density" in entry):
        raise InputError(f"{key} needs exactly one of count and density. (null removes a key.)")
    if periodic and ("exit" in entry or "knows" in entry):
        raise InputError(f"{key} has an exit, but a periodic corridor has none. Give a direction.")
    if periodic and (
        idle := [each for each in ("via", "follows", "lift", "stairs") if each in entry]
    ):
        raise InputError(
            f"{key} has {idle[0]}, which has no meaning in a periodic corridor. Remove it."
        )
    if not periodic and "direction" in entry:
        raise InputError(f"{key} has a direction, which needs a periodic corridor. Give an exit.")
    if "positions" not in entry:
        return _built(entry, floors, zones, name=name)
    if unused := [each for each in ("count", "density", "area") if each in entry]:
        raise InputError(f"{key} has positions, which take the place of {unused[0]}. Remove it.")
    floor = floors.one(key, entry.given, or_flight=True)
    positions = read_positions(
        f"{key}.positions", entry.given["positions"], folder, floors.unit(floor)
    )
    return _built(entry, floors, zones, name=name, positions=positions)


def _entrance(name: str, value: object, floors: Floors, zones: tuple[Zone, ...]) -> Group:
    entry = Entry(Group, f"entrances.{name}", value, "entrances")
    if "times" not in entry:
        entry.require("area", "rate", "total")
        return _built(entry, floors, zones, name=name, count=entry.read("total"))
    entry.require("area", "times")
    if "rate" in entry or "total" in entry:
        raise InputError(
            f"{entry.key} has times, which take the place of rate and total. Remove those."
        )
    times = entry.read("times")
    return _built(entry, floors, zones, name=name, count=len(times), times=times)


def _built(entry: Entry[Group], floors: Floors, zones: tuple[Zone, ...], **known: Any) -> Group:
    on = floors.several(entry.key, entry.given)
    known["areas"] = dict.fromkeys(on)
    if "area" in entry:
        known["areas"] = floors.areas(entry.path("area"), entry.given["area"], on)
    if population := entry.read("population"):
        speeds = zip(SPEEDS, POPULATIONS[population], strict=True)
        known |= {name: speed for name, speed in speeds if name not in entry}
        width, uses_stairs = NEEDS.get(population, (None, True))
        known |= {
            "width": entry.read("width", width),
            "uses_stairs": entry.read("stairs", uses_stairs),
        }
    if "via" in entry:
        known["via"] = parse_errands(entry.path("via"), entry.given["via"], on, floors, zones)
    return entry.build(**known)
