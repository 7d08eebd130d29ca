"""What a scenario holds, and the checks that turn a file's values into one."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import shapely
from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.errors import InputError
from gpuped.scenario.plans import Plan, parse_polygons, to_wkt

# The kernels keep a step number, and a cell's count of bosons, in 23 bits.
MAX_STEPS = 4_000_000
MAX_PEOPLE = 10_000_000


@dataclass(frozen=True)
class Exit:
    name: str
    area: BaseGeometry


@dataclass(frozen=True)
class Group:
    """People given by `count` or by `density`. With no `area`, they start anywhere."""

    name: str
    count: int | None
    density: float | None
    area: BaseGeometry | None


@dataclass(frozen=True)
class Scenario:
    source: str
    """What messages call this scenario. It is no part of the content."""
    plan: Plan
    cell_size: float
    max_steps: int | None
    exits: tuple[Exit, ...]
    groups: tuple[Group, ...]

    def content(self) -> dict[str, Any]:
        """Plain data that needs no other file, and reads back as this scenario."""
        content = {
            "plan": self.plan.text + "\n",
            "cell_size": self.cell_size,
            "max_steps": self.max_steps,
            "exits": {exit.name: to_wkt(exit.area) for exit in self.exits},
            "groups": {group.name: _group_content(group) for group in self.groups},
        }
        return _without_none(content)


def _group_content(group: Group) -> dict[str, Any]:
    area = None if group.area is None else to_wkt(group.area)
    return _without_none({"count": group.count, "density": group.density, "area": area})


def _without_none(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


KEYS = ("plan", "cell_size", "max_steps", "exits", "groups")


def build_scenario(source: str, plan: Plan, values: Mapping[str, object]) -> Scenario:
    max_steps = None
    if "max_steps" in values:
        max_steps = checks.whole("max_steps", _number(values["max_steps"]), 1, MAX_STEPS)
    exits = section("exits", values.get("exits", {}))
    groups = section("groups", values.get("groups", {}))
    return Scenario(
        source=source,
        plan=plan,
        cell_size=checks.real("cell_size", _number(values.get("cell_size", 0.4)), 0.01, 10),
        max_steps=max_steps,
        exits=tuple(Exit(name, _area(f"exits.{name}", area)) for name, area in exits.items()),
        groups=tuple(_group(name, group) for name, group in groups.items()),
    )


def section(key: str, value: object, known: Collection[str] | None = None) -> dict[str, object]:
    """A mapping's entries, less those set to null."""
    if value == "":
        return {}
    if not isinstance(value, Mapping):
        raise checks.refusal(key or "the scenario", value, "a mapping of keys to values")
    entries = {str(name): entry for name, entry in value.items()}
    if known is not None:
        checks.known_keys(f"{key}." if key else "", entries, known)
    return {name: entry for name, entry in entries.items() if not is_null(entry)}


def is_null(value: object) -> bool:
    return value is None or (isinstance(value, str) and value in ("null", "~"))


def _group(name: str, value: object) -> Group:
    key = f"groups.{name}"
    values = section(key, value, ("count", "density", "area"))
    if ("count" in values) == ("density" in values):
        raise InputError(f"{key} needs exactly one of count and density. (null removes a key.)")
    count = density = area = None
    if "count" in values:
        count = checks.whole(f"{key}.count", _number(values["count"]), 0, MAX_PEOPLE)
    else:
        density = checks.real(f"{key}.density", _number(values["density"]), 0, 10_000)
    if "area" in values:
        area = _area(f"{key}.area", values["area"])
    return Group(name, count, density, area)


def _area(key: str, value: object) -> BaseGeometry:
    if isinstance(value, str) and "(" in value:
        return parse_polygons(value, key)
    if isinstance(value, str) or not isinstance(value, Sequence) or len(value) != 4:
        raise checks.refusal(key, value, "[x0, y0, x1, y1] in metres, or a WKT polygon")
    x0, y0, x1, y1 = (checks.real(f"a corner of {key}", _number(number)) for number in value)
    if x0 == x1 or y0 == y1:
        raise checks.refusal(key, [x0, y0, x1, y1], "a rectangle with both width and depth")
    return shapely.box(min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1))


def _number(value: object) -> object:
    """The number that a text spells. Anything else is left for the range check to refuse."""
    if isinstance(value, str):
        if re.fullmatch(r"\s*[-+]?\d{1,30}\s*", value):
            return int(value)
        if re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", value):
            return float(value)
    return value
