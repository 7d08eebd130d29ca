"""From the lines of a CAD drawing, in metres, to areas."""

from collections.abc import Sequence
from functools import reduce

import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.errors import InputError, warn
from gpuped.scenario.wkt import members

Lines = Sequence[BaseGeometry]

# Ends this near each other were meant to meet.
_GAP = 0.05
_HALF_WALL = 0.0004


def _thick(lines: Lines, half_width: float, cap: str = "square") -> BaseGeometry:
    style = {"cap_style": cap, "join_style": "mitre"}
    return shapely.union_all([line.buffer(half_width, **style) for line in lines])  # type: ignore[arg-type]


def _point(geometry: BaseGeometry) -> str:
    x, y = shapely.get_coordinates(geometry)[0]
    return f"({x:.10g}, {y:.10g}) m"


def _polygon(line: BaseGeometry, source: str) -> BaseGeometry:
    """Return the area inside a line, which is closed if need be. Spikes of no area are dropped."""
    drawn = shapely.Polygon(shapely.get_coordinates(line))
    if drawn.is_valid:
        return drawn
    mended = shapely.union_all([part for part in members(shapely.make_valid(drawn)) if part.area])
    if abs(mended.area - drawn.area) > 0.01:
        raise InputError(
            f"{source} has an outline that crosses itself: {shapely.is_valid_reason(drawn)}, in "
            "metres. Redraw it at that point."
        )
    return mended


def _sorted_out(lines: Lines, source: str) -> tuple[list[BaseGeometry], list[BaseGeometry]]:
    """Return the areas of the closed lines and of chains that close, and the lines that are
    left."""

    def is_closed(line: BaseGeometry) -> bool:
        points = shapely.get_coordinates(line)
        return len(points) > 3 and bool(abs(points[0] - points[-1]).max() <= _GAP)

    loose = shapely.union_all([line for line in lines if not is_closed(line)])
    chains = [*filter(is_closed, lines), *members(shapely.line_merge(loose))]
    areas = [_polygon(chain, source) for chain in chains if is_closed(chain)]
    return [area for area in areas if area.area > 1e-6], [c for c in chains if not is_closed(c)]


def areas_of(lines: Lines, source: str, *, keep_lines: bool) -> list[BaseGeometry]:
    """Turn lines into areas.

    An outline that lacks its last side is closed, and a plain line is a strip.
    """
    areas, loose = _sorted_out(lines, source)
    for line in loose:
        if len(shapely.get_coordinates(line)) > 3:
            areas.append(_polygon(line, source))
        elif keep_lines and line.length > _GAP:
            areas.append(_thick([line], _GAP / 2, "flat"))
    return [area for area in areas if area.area]


def floor_of(
    outlines: Lines,
    walls: Lines,
    doors: Lines,
    obstacles: Lines,
    solids: Lines,
    source: str,
    *,
    added_walls: Lines,
    outline: BaseGeometry,
) -> tuple[BaseGeometry, list[BaseGeometry]]:
    """Return the floor, and the doors that lead out of it.

    The scenario's own walls may close a gap, and its outline serves where the lines enclose
    nothing.
    """
    rings, loose = _sorted_out(outlines, source)
    if rings:
        floor = _nested(rings)
        if stray := [line for line in loose if line.length > 1]:
            warn(
                f"{source}: a line of the walkable area at {_point(stray[0])} closes no outline, "
                "and is ignored."
            )
    else:
        floor = _enclosed(loose, walls, [*doors, *added_walls], outline, source)
        walls = [*walls, *loose]

    rim = shapely.union_all([shapely.get_exterior_ring(part) for part in members(floor)]).buffer(
        _GAP
    )
    leading_out = [door for door in doors if door.intersection(rim).length > 0.8 * door.length]
    blocks, fences = _sorted_out(obstacles, source)
    # A door that is drawn over a wall opens it.
    solid = _thick([*walls, *fences], _HALF_WALL) - _thick(doors, _GAP / 4, "flat")
    floor -= shapely.union_all([solid, *blocks, *solids])
    # What is left inside a wall of two lines is no floor.
    rooms = [part for part in members(floor) if not part.buffer(-0.2).is_empty]
    if not rooms:
        raise InputError(f"{source} has no floor that a person fits on. Check units and layers.")
    return shapely.union_all(rooms), list(members(_thick(leading_out, _GAP / 2, "flat")))


def _nested(rings: list[BaseGeometry]) -> BaseGeometry:
    """Combine outlines into areas. One that lies strictly inside another is a hole in it."""
    rings = sorted(rings, key=lambda ring: -ring.area)

    def added(floor: BaseGeometry, ring: BaseGeometry) -> BaseGeometry:
        return floor - ring if floor.contains_properly(ring) else floor | ring

    return reduce(added, rings)


def _enclosed(
    outlines: Lines, walls: Lines, doors: Lines, otherwise: BaseGeometry, source: str
) -> BaseGeometry:
    """Return all that the lines shut in."""
    lines = [*outlines, *walls]
    barrier = _thick([*lines, *doors], _GAP / 2)
    filled = shapely.union_all(
        [shapely.Polygon(shapely.get_exterior_ring(p)) for p in members(barrier)]
    )
    inside: BaseGeometry = shapely.set_precision(filled.buffer(-_GAP / 2, join_style="mitre"), 1e-6)
    # Slivers between the two lines of a wall shut nothing in.
    inside = shapely.union_all(
        [part for part in members(inside) if not part.buffer(-0.25).is_empty]
    )
    left_out = shapely.union_all(lines) - inside.buffer(1)
    if otherwise and (left_out.length > 1 or inside.is_empty):
        return otherwise
    if inside.is_empty and len(outlines) == 1 and len(shapely.get_coordinates(outlines[0])) > 3:
        warn(
            f"{source}: the outline is open at {_point(outlines[0])}, "
            "and was closed by a straight wall."
        )
        return _polygon(outlines[0], source)
    if left_out.length > 1 or inside.is_empty:
        ends = [
            end
            for end in members(shapely.union_all([*lines, *doors]).boundary)
            if not end.within(inside)
        ]
        places = ", ".join(map(_point, ends[:4] or [left_out]))
        message = (
            f"{source}: some walls enclose nothing. Look for a gap at {places}, and close it with "
            "add_walls, or name the layer of the doors, as in layers: {doors: NAME}."
        )
        if inside.is_empty:
            raise InputError(message)
        warn(message)
    return inside
