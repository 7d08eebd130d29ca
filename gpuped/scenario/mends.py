"""The keys by which a scenario mends its plan, whatever format that has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.errors import InputError, warn
from gpuped.scenario import values
from gpuped.scenario.keys import Declared, Key, keys_of
from gpuped.scenario.kinds import Area, Numbers, Unchecked, any_of, list_of
from gpuped.scenario.plans import Drawing, VectorPlan
from gpuped.scenario.wkt import members, side_by_side
from gpuped.units import LENGTH

_AREAS = Unchecked(any_of(Area().schema(), list_of(Area().schema())))


@dataclass(frozen=True)
class Mends(Declared):
    add_floor = Key(_AREAS, "Areas that become floor, such as a doorway that the plan lacks.")
    add_walls = Key(_AREAS, "Areas or lines that become walls.")
    outline = Key(Area(), "The edge of the building. There is no floor outside it.")


MENDS = keys_of(Mends)


def _shapes(key: str, value: object, unit: float, *, may_be_line: bool) -> list[BaseGeometry]:
    """Read one area, a list of them, or a mapping from names to them."""
    if isinstance(value, Mapping):
        value = list(values.section(key, value).values())
    is_list = (
        isinstance(value, Sequence)
        and not isinstance(value, str)
        and not values.is_list_of_points(value)
    )
    if not is_list or not all(isinstance(e, list | tuple) or "(" in str(e) for e in value):  # type: ignore[attr-defined]
        value = [value]
    return [values.area(key, each, unit, may_be_line=may_be_line) for each in value]  # type: ignore[attr-defined]


def enclosing(given: Mapping[str, object], unit: float) -> tuple[list[BaseGeometry], BaseGeometry]:
    """Return the added walls and the outline as they lie before any `offset`.

    A drawing of lines needs them to find its floor.
    """
    offset = Numbers(2, "[x, y]", LENGTH).read("offset", given.get("offset", [0, 0]), None)
    walls, outline = (
        [
            shapely.transform(shape, lambda points: points - offset)
            for shape in _shapes(key, given[key], unit, may_be_line=key == "add_walls")
        ]
        if key in given
        else []
        for key in ("add_walls", "outline")
    )
    return walls, shapely.union_all(outline)


def mended(drawing: Drawing, prefix: str, given: Mapping[str, object]) -> Drawing:
    """Add floor, then add walls, and then cut the plan to its outline."""
    assert isinstance(drawing.plan, VectorPlan)
    floor = drawing.plan.floor
    for name in (name for name in MENDS if name in given):
        key = prefix + name
        for shape in _shapes(key, given[name], drawing.unit, may_be_line=name == "add_walls"):
            if name == "add_walls" and not (shape & floor).area:
                warn(f"{key} has a wall at {list(shape.bounds)} m, where there is no floor.")
            operation = {"add_floor": shapely.union, "add_walls": shapely.difference}
            floor = operation.get(name, shapely.intersection)(floor, shape)
        if not floor.area:
            raise InputError(f"{key} leaves no floor. Write it in the plan's own units.")
    return replace(drawing, plan=VectorPlan(side_by_side([p for p in members(floor) if p.area])))
