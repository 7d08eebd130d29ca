"""Doors and other openings: which go through their walls, and which lead outside."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.scenario.ifc.elements import Element, Elements
from gpuped.scenario.ifc.levels import HEAD, KNEE, STEP, Level
from gpuped.scenario.ifc.meshes import Vector, rectangle, strip, union, unit
from gpuped.scenario.wkt import members

_LOWEST, _NARROWEST = 1.5, 0.45
_THICKEST_WALL = 1.2


@dataclass(frozen=True, eq=False)
class Doorway:
    """A way through a wall.

    Attributes:
        ends: Of its clear width: in the middle of the wall, or at the outer face of an outer wall.
        outward: A unit vector, if it leads outside.
    """

    element: Element
    level: Level
    ends: Vector
    passage: BaseGeometry
    outward: Vector | None
    is_door: bool

    @property
    def middle(self) -> Vector:
        return np.asarray(self.ends.mean(axis=0))

    @property
    def width(self) -> float:
        return float(np.hypot(*(self.ends[1] - self.ends[0])))

    def beyond(self, metres: float) -> BaseGeometry:
        """Return the point so far outside."""
        assert self.outward is not None
        return shapely.Point(self.middle + metres * self.outward)


def find_doorways(elements: Elements, levels: list[Level], remarks: list[str]) -> list[Doorway]:
    """Find each doorway once, however many doors, leaves and openings the model has for it."""
    found: list[Doorway] = []
    blocked: list[tuple[Element, Level]] = []
    for element in (*elements.by_kind["door"], *elements.by_kind["opening"]):
        is_door = element.ifc_class != "IfcOpeningElement"
        near = [
            level
            for level in sorted(levels, key=lambda each: abs(each.elevation - element.bottom))
            if element.bottom - level.elevation < (2 * STEP if is_door else KNEE)
            and element.top - level.elevation > (_LOWEST if is_door else HEAD)
            and element.top - element.bottom > _LOWEST
            and element.hull.area > 0
            and level.floor.distance(element.hull) < _THICKEST_WALL
        ]
        if doorway := next(
            filter(None, (_doorway(element, level, is_door) for level in near)), None
        ):
            if not any(_is_same(doorway, other) for other in found):
                found.append(doorway)
        elif is_door and near:
            blocked.append((element, near[0]))
    for element, level in blocked:
        if not any(each.level is level and each.passage.intersects(element.hull) for each in found):
            x, y = element.hull.centroid.coords[0]
            place = f"the door {element.name}, at ({x:.1f}, {y:.1f}) m"
            level.left_out.append(f"{place}, which is blocked")
            remarks.append(
                f"{place} on {level.name}, is no way, as less than {_NARROWEST} m of it is clear. "
                "If that is wrong, name what stands in it under leave_out."
            )
    return found


def _is_same(one: Doorway, other: Doorway) -> bool:
    along = unit(one.ends[1] - one.ends[0])
    apart, own = other.middle - one.middle, unit(other.ends[1] - other.ends[0])
    return bool(
        one.level is other.level
        and abs(along @ own) > 0.95
        and abs(apart @ along) < (one.width + other.width) / 2 - 0.1
        and abs(apart @ (along[::-1] * (-1, 1))) < 0.7
    )


def _reach(start: Vector, way: Vector, shape: BaseGeometry, most: float) -> float:
    """Return how far a ray goes before it meets a shape."""
    hit = shapely.get_coordinates(shape & shapely.LineString([start, start + most * way]))
    return float(((hit - start) @ way).min(initial=most))


def _doorway(element: Element, level: Level, is_door: bool) -> Doorway | None:
    """An opening may reach far out of its wall, so each of its two sides is tried as its width."""
    middle, *sides = rectangle(element.hull)
    obstacles = level.obstacles & shapely.Point(middle).buffer(np.hypot(*sides[0]) + 4, 2)
    for along, depth in sorted(
        [sides, sides[::-1]], key=lambda pair: abs(np.hypot(*pair[0]) - (element.width or 1e3))
    ):
        way = unit(along[::-1] * (-1, 1))
        if (
            np.hypot(*along) < _NARROWEST
            or (ends := _clear_span(middle, along, depth, obstacles)) is None
        ):
            continue
        near, far = _faces(ends, way, float(np.hypot(*depth)), obstacles)
        free = strip(ends, way, near - 0.25, far + 0.25) - obstacles
        if any(_goes_through(part, ends, way, near, far) for part in members(free.buffer(-0.2))):
            return _placed(element, level, ends, way, (near, far), is_door)
    return None


def _faces(ends: Vector, way: Vector, depth: float, obstacles: BaseGeometry) -> tuple[float, float]:
    """Return how far the wall reaches before and behind a doorway, with all its leaves.

    One jamb may be a wall that runs on into the room, so the shorter of the two counts.
    """
    spans = []
    for point in ends + np.outer([-0.04, 0.04], unit(ends[1] - ends[0])):
        line = shapely.LineString([point - _THICKEST_WALL * way, point + _THICKEST_WALL * way])
        solid = shapely.get_coordinates(obstacles & line)
        parts = members(
            shapely.union_all([each.buffer(0.08) for each in members(obstacles & line)])
        )
        if own := next((p for p in parts if p.distance(shapely.Point(point)) < 0.1), None):
            offsets = (solid[shapely.contains_xy(own, *solid.T)] - point) @ way
            spans.append((offsets.min(), offsets.max()))
    near, far = max((s[0] for s in spans), default=-1), min((s[1] for s in spans), default=1)
    most = min(depth / 2, 0.3) if far - near > 1.5 or far <= near else 0.7
    return (-most, most) if far <= near else (max(near, -most), min(far, most))


def _goes_through(part: BaseGeometry, ends: Vector, way: Vector, near: float, far: float) -> bool:
    offsets = (shapely.get_coordinates(part) - ends[0]) @ way
    return bool(offsets.min() < near and offsets.max() > far)


def _clear_span(
    middle: Vector, along: Vector, depth: Vector, obstacles: BaseGeometry
) -> Vector | None:
    """Return the shortest line from jamb to jamb. It may span two leaves."""
    spans, most, way = [], np.hypot(*along) + 1.5, unit(along)
    for share in (0, -0.2, 0.2, -0.35, 0.35, -0.47, 0.47):
        point = middle + share * depth
        left, right = (_reach(point, sense * way, obstacles, most) for sense in (-1, 1))
        if max(left, right) < most and left + right >= _NARROWEST:
            spans.append((round(left + right, 2), point + np.outer([-left, right], way)))
    if spans:
        return min(spans, key=lambda span: span[0])[1]
    # In a model without walls, the door's own width must serve.
    is_free = not obstacles.intersects(
        shapely.LineString([middle - along / 2.2, middle + along / 2.2])
    )
    return (
        middle + np.outer([-0.5, 0.5], along) if is_free and np.hypot(*depth) < _NARROWEST else None
    )


def _placed(
    element: Element,
    level: Level,
    ends: Vector,
    way: Vector,
    faces: tuple[float, float],
    is_door: bool,
) -> Doorway | None:
    middle, (near, far) = ends.mean(axis=0), faces
    is_outside = [
        not shapely.contains_xy(level.indoors, *(middle + each * way))
        for each in (near - 0.45, far + 0.45)
    ]
    if all(is_outside):
        return None
    if is_outside[0]:
        way, near, far = -way, -far, -near
    inner, outer = (
        face + sense * (0.01 + _gap(middle + face * way, sense * way, level.floor))
        for face, sense in ((near, -1), (far, 1))
    )
    if any(is_outside):
        passage = union([strip(ends, way, inner, far) - level.obstacles])
        return Doorway(element, level, ends + far * way, passage, way, is_door)
    passage = union([strip(ends, way, inner, outer) - level.obstacles])
    return Doorway(element, level, ends + (near + far) / 2 * way, passage, None, is_door)


def _gap(start: Vector, way: Vector, floor: BaseGeometry) -> float:
    """Return how far the floor stops short of a wall's face, or 0 if it lies farther off."""
    return gap if (gap := _reach(start, way, floor, 0.45)) < 0.45 else 0
