"""The doors that a floor's exits stand for, however the exits were drawn.

Each piece of an exit is a door of its own. An exit that is drawn over a doorway is as wide as that
doorway. Exits that touch are the leaves of one opening.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Ints, Reals
from gpuped.scenario.wkt import members, segments
from gpuped.space.grid import graphs
from gpuped.space.grid.cells import SIDES, Grid
from gpuped.space.openings.doors import NO_CELLS, Door, Leaf
from gpuped.space.openings.exit_openings import ExitOpening, pieces_of
from gpuped.space.openings.exits import NO_EXIT, Exits
from gpuped.space.openings.gaps import widths
from gpuped.space.openings.passages import axes_of
from gpuped.space.openings.walls import cross

# Metres. An exit takes the cells just before it, and so covers a doorway that is this near.
_COVERS = 0.3
# By so much may an exit reach into the room, and still stand for a doorway. The lesser depth holds
# if it runs far along the wall, as a strip round a building does.
_DEEPEST_OVERHANG, _THIN_OVERHANG, _FAR_ALONG = 3.0, 0.45, 6.0
_TOUCHING = 0.02


def exit_doors(
    exits: Exits, grid: Grid, floor: BaseGeometry, bottlenecks: Sequence[Door]
) -> list[Door]:
    lines = shapely.STRtree(segments(np.reshape([door.ends for door in bottlenecks], (-1, 2, 2))))
    doors, shapes = [], []
    for index, name in enumerate(exits.names):
        places: list[tuple[BaseGeometry, Reals, float]] = []
        for piece, opening in pieces_of(floor, exits.areas[index]):
            covered = lines.query(piece.buffer(_COVERS, join_style="mitre"), "covers")
            places += _places(floor, piece, opening, [bottlenecks[nth] for nth in np.sort(covered)])
        cells = exits.cells(index)
        points = np.asarray(shapely.points(grid.centres[cells]))
        nearest = np.argmin([shapely.distance(shape, points) for shape, _, _ in places], axis=0)
        for nth in np.unique(nearest):
            (shape, ends, width), own = places[nth], cells[nearest == nth]
            doors.append(
                Door(name, "exit", ends, round(float(width), 3), NO_CELLS, own, exit_cells=own)
            )
            shapes.append(shape)
    is_floor = np.append(exits.number == NO_EXIT, False)[grid.neighbours[:-1, SIDES]]
    is_entered = np.asarray(is_floor.any(axis=1))
    return as_leaves(doors, shapes, [is_entered[door.exit_cells].sum() for door in doors])


def _places(
    floor: BaseGeometry, piece: BaseGeometry, opening: ExitOpening, covered: Sequence[Door]
) -> Iterator[tuple[BaseGeometry, Reals, float]]:
    """Yield the shape, the line and the width of each way into one piece of an exit."""
    covered = [door for door in covered if door.width < opening.width - _TOUCHING]
    if not covered:
        yield piece, opening.ends, opening.width
        return
    nearby = floor.intersection(piece.envelope.buffer(2 * _DEEPEST_OVERHANG, join_style="mitre"))
    edge = piece.boundary.difference(nearby.boundary.buffer(1e-5))
    entries = [line for line in members(shapely.line_merge(edge)) if line.length > _COVERS]
    is_explained, used = np.zeros(len(entries), bool), list[Door]()
    for door in covered:
        # A doorway stands for the entries from which people walk straight on into it.
        is_strip = opening.width > door.width + _FAR_ALONG
        way = axes_of(door.ends[None])[2][0] * (_THIN_OVERHANG if is_strip else _DEEPEST_OVERHANG)
        through = nearby & shapely.LineString([door.middle - way, door.middle + way])
        through = min(members(through), key=shapely.Point(door.middle).distance)
        leads_in = shapely.intersects(through, entries)
        if leads_in.any() and not any(through.intersects(shapely.LineString(d.ends)) for d in used):
            used.append(door)
            yield shapely.LineString(door.ends), door.ends, door.width
        is_explained |= leads_in
    if not used:
        yield piece, opening.ends, opening.width
    elif not is_explained.all():
        rest = shapely.union_all(np.array(entries)[~is_explained])
        width = min(rest.length, opening.width)
        yield rest, replace(opening, width=width).ends, width


def as_leaves(
    doors: Sequence[Door], shapes: Sequence[BaseGeometry], entered_cells: Sequence[int]
) -> list[Door]:
    """Mark the doors that lie in one line and touch, or overlap, as the leaves of one opening."""
    doors = list(doors)
    if len(doors) < 2:
        return doors
    ends = np.array([door.ends for door in doors])
    along = (ends[:, 1] - ends[:, 0]) / widths(ends).clip(min=1e-9)[:, None]
    pairs = shapely.STRtree(shapes).query(shapes, "dwithin", _TOUCHING).T
    pairs = pairs[np.abs(cross(along[pairs[:, 0]], along[pairs[:, 1]])) < 0.35]
    labels = graphs.parts(len(doors), pairs)
    for label in np.flatnonzero(np.bincount(labels) > 1):
        leaves: Ints = np.flatnonzero(labels == label)
        spans = np.sort(ends[leaves] @ along[leaves[0]], axis=1)
        whole = shapely.union_all([shapely.box(low, 0, high, 1) for low, high in spans]).area
        weights = np.array([doors[nth].width for nth in leaves])
        if weights.sum() > whole + 0.05:  # they overlap, and the first has taken the cells
            weights = np.array(entered_cells, float)[leaves].clip(min=0.25)
        else:
            whole = weights.sum()
        names = tuple(doors[nth].name for nth in leaves)
        for nth, weight in zip(leaves, weights, strict=True):
            leaf = Leaf(float(weight / weights.sum()), round(whole, 3), names)
            doors[nth] = replace(doors[nth], leaf=leaf)
    return doors
