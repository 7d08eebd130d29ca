"""A leaf with the arc that it sweeps stands for the opening between its jambs."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

Points = NDArray[np.float64]

_RADII = (0.3, 2.0)
_LEAF = 0.12  # no leaf is thicker, and no frame


def without_symbols(
    lines: Sequence[BaseGeometry], walls: Sequence[BaseGeometry], *, needs_leaf: bool
) -> tuple[list[BaseGeometry], list[BaseGeometry]]:
    """Return the lines that are no part of a symbol, and the symbols' openings."""
    pieces = [piece for line in lines for piece in _arc_apart(line)]
    tree, jambs = shapely.STRtree(pieces), shapely.STRtree(walls)
    used, swings = set[int](), []
    for index, piece in enumerate(pieces):
        points = shapely.get_coordinates(piece)
        if (hinge := _hinge(points)) is None:
            continue
        radii = [shapely.LineString([hinge, end]) for end in points[[0, -1]]]
        along = [tree.query(radius.buffer(_LEAF), predicate="contains") for radius in radii]
        is_drawn = [any(pieces[n].length > 0.7 * radii[0].length for n in each) for each in along]
        if needs_leaf and sum(is_drawn) != 1:
            continue
        gaps = [_gap(end, jambs) for end in points[[0, -1]]]
        # The arc ends at the other jamb. Where that is unclear, the leaf is drawn open.
        is_clear = (
            not needs_leaf and min(gaps) < _LEAF and (max(gaps) > 3 * _LEAF or sum(is_drawn) != 1)
        )
        shut = int(np.argmin(gaps)) if is_clear or sum(is_drawn) != 1 else is_drawn.index(False)
        used |= {index, *along[1 - shut].tolist(), *(() if needs_leaf else along[shut].tolist())}
        swings.append(shapely.get_coordinates(radii[shut]))
    if not swings:
        return list(lines), []
    rest = [piece for index, piece in enumerate(pieces) if index not in used]
    jambs = shapely.STRtree(rest) if needs_leaf else jambs
    # Each reaches to its jambs, or to the other leaf of a double door.
    openings = []
    for hinge, end in swings:
        others = [other[1] for other in swings if 0 < np.hypot(*(other[1] - end)) < _LEAF]
        far = (end + others[0]) / 2 if others else _snapped(end, jambs)
        openings.append(shapely.LineString([_snapped(hinge, jambs), far]))
    return rest, list(shapely.get_parts(shapely.line_merge(shapely.union_all(openings))))


def _arc_apart(line: BaseGeometry) -> Iterator[BaseGeometry]:
    """Split the arc off a polyline, which may hold a door's leaf and threshold too."""
    points = shapely.get_coordinates(line)
    steps = np.hypot(*np.diff(points, axis=0).T)
    short = np.flatnonzero((steps < 0.6 * steps.max()) & (steps > 0.06))
    if len(short) > 2 and _hinge(arc := points[short[0] : short[-1] + 2]) is not None:
        straight = np.flatnonzero(
            (np.arange(len(steps)) < short[0]) | (np.arange(len(steps)) > short[-1])
        )
        yield from (shapely.LineString(points[n : n + 2]) for n in straight)
        line = shapely.LineString(arc)
    yield line


def _hinge(points: Points) -> Points | None:
    """Return the centre of these points, if they are an arc of a door's size."""
    if len(points) < 4:
        return None
    local = points - points[0]
    centre = np.linalg.lstsq(2 * local[1:], (local[1:] ** 2).sum(axis=1))[0]
    radii = np.hypot(*(local - centre).T)
    steps = np.hypot(*np.diff(local, axis=0).T)
    is_arc = np.ptp(radii) < 0.01 and steps.max() < 0.5 * radii[0]
    fits = _RADII[0] <= radii[0] <= _RADII[1] and 0.4 < steps.sum() / radii[0] < 2.2
    return np.asarray(points[0] + centre).round(3) if is_arc and fits else None


def _gap(point: Points, walls: shapely.STRtree) -> float:
    return float(
        min(walls.query_nearest(shapely.Point(point), return_distance=True)[1], default=np.inf)
    )


def _snapped(point: Points, walls: shapely.STRtree) -> Points:
    if not 1e-3 < _gap(point, walls) < _LEAF:
        return point.round(3)
    wall = walls.geometries[walls.nearest(shapely.Point(point))]
    return np.asarray(shapely.get_coordinates(shapely.shortest_line(wall, shapely.Point(point)))[0])
