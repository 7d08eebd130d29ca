"""Doors and other openings: which join two rooms, and which lead outside."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.scenario.ifc.elements import Element, Elements
from gpuped.scenario.ifc.levels import STEP, Level, bottom_of, hull_of
from gpuped.scenario.ifc.meshes import Vector, filled, rectangle, shadow, strip, union, unit

_LOWEST, _NARROWEST = 1.5, 0.45
_REACH = 0.45  # beyond an opening's own depth, for a room
_NEAR_THE_GROUND = 1.6


@dataclass(frozen=True, eq=False)
class Doorway:
    element: Element
    level: Level
    ends: Vector
    """In the middle of the wall, or for a way outside at its outer face."""
    passage: BaseGeometry
    leads_outside: bool
    is_door: bool


def find_doorways(elements: Elements, levels: list[Level]) -> list[Doorway]:
    found = []
    for kind in ("door", "gap"):
        for element in elements.by_kind[kind]:
            if len(element.mesh) and np.ptp(element.mesh[..., 2]) > _LOWEST:
                near = [
                    each for each in levels if abs(each.elevation - bottom_of(element)) < 2 * STEP
                ]
                tried = (_doorway(element, level, elements, kind == "door") for level in near)
                found += [doorway for doorway in tried if doorway][:1]
    return found


def _doorway(element: Element, level: Level, elements: Elements, is_door: bool) -> Doorway | None:
    middle, along, depth = rectangle(hull_of(element))
    if _runs_across(element, middle, along, depth, level):
        along, depth = depth, along
    width, way = float(np.hypot(*along)), unit(along[::-1] * (-1, 1))
    # A door's own shape includes its frame.
    width = min(width, element.width) if element.width and element.width > 0.6 * width else width
    ends, reach = middle + np.outer([-0.5, 0.5], unit(along)) * width, np.hypot(*depth) / 2 + _REACH
    gaps = [_way_to_floor(middle, sense * way, reach, level) for sense in (-1, 1)]
    if width < _NARROWEST or gaps == [None, None]:
        return None
    if gaps[0] is not None and gaps[1] is not None:
        passage = strip(ends, way, -gaps[0] - 0.01, gaps[1] + 0.01)
        return Doorway(
            element, level, ends + way * (gaps[1] - gaps[0]) / 2, passage, False, is_door
        )
    way, inner = (way, gaps[0] or 0) if gaps[1] is None else (-way, gaps[1])
    outer = max(min(reach - _REACH, 0.3), 0.05 - inner)
    if not _is_outside(middle + way * (reach + 0.1), level, elements):
        return None
    return Doorway(
        element, level, ends + way * outer, strip(ends, way, -inner - 0.01, outer), True, is_door
    )


def _runs_across(
    element: Element, middle: Vector, long: Vector, short: Vector, level: Level
) -> bool:
    """Whether its longer side leads through the wall, as some openings reach far out of theirs."""
    if element.width:
        return bool(
            abs(np.hypot(*short) - element.width) < abs(np.hypot(*long) - element.width) - 0.01
        )
    is_floor = shapely.contains_xy(level.floor, *(middle + np.outer([-0.5, 0.5], long)).T)
    return bool(np.hypot(*short) > _NARROWEST and is_floor.any())


def _way_to_floor(start: Vector, way: Vector, reach: float, level: Level) -> float | None:
    """To the room that lies at the far end of the reach. It is negative from inside that room."""
    far = start + way * reach
    hits = level.floor & shapely.LineString([start - way * reach, far])
    spans = [
        (shapely.get_coordinates(part) - start) @ way
        for part in shapely.get_parts(hits)
        if part.length
    ]
    return next((float(span.min()) for span in spans if span.max() > reach - 0.05), None)


def _is_outside(point: Vector, level: Level, elements: Elements) -> bool:
    """And not in a shaft, in a courtyard, or behind a balcony's railing."""
    spot = shapely.Point(point)
    railings = [
        shadow(railing.mesh).buffer(0.15)
        for railing in elements.by_kind["railing"]
        if abs(bottom_of(railing) - level.elevation) < 2 * STEP
        and hull_of(railing).distance(spot) < 6
    ]
    return not filled(union([level.indoors, *railings])).contains(spot)


def exits_among(doorways: list[Doorway]) -> list[Doorway]:
    """The ways outside at ground level, and those that the model calls fire exits."""
    outer = [doorway for doorway in doorways if doorway.leads_outside]
    ground = min((doorway.level.above_ground for doorway in outer), key=abs, default=0)
    return [
        d
        for d in outer
        if abs(d.level.above_ground - ground) < _NEAR_THE_GROUND or d.element.is_fire_exit
    ]
