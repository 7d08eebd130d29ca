"""Keeps every way open that a body fits through, such as a row of seats, at any angle.

Such a way may be narrower than a cell, and then few centres of cells lie in it. So its centre line
is found, and the cells that the line crosses have their points moved on to it.
"""

from collections.abc import Callable

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Ints, Mask, Reals
from gpuped.space.grid import graphs
from gpuped.space.grid.cells import STEPS, Grid, centres_of, direction_of
from gpuped.space.grid.narrows import Moved
from gpuped.space.openings.gaps import widths

NARROWEST_WAY = 0.33
"""In metres. People pass sideways along a row of seats of 0.35 m."""
_SPACING = 0.04  # of the points on the walls, and on the centre line
_MOUTH = 0.6  # so far beyond a narrow way is its centre line followed
# Between opposite walls, a point's two nearest walls are nearly twice as far from each other.
_OPPOSITE = 1.7


def follow_centre_lines(
    floor: BaseGeometry, gaps: Reals, grid: Grid, relink: Callable[[Moved], Grid]
) -> tuple[Grid, list[Reals]]:
    """Return the grid with cells moved, and a point in each narrow way that stays shut."""
    # Wherever a circle as wide as a cell's diagonal can pass, so can a path of side links.
    safe_radius = grid.cell_size / 2**0.5 + 0.005
    narrow = gaps[(widths(gaps) >= NARROWEST_WAY) & (widths(gaps) < 2 * safe_radius)]
    if not len(narrow):
        return grid, []
    tight = floor.buffer(0.001 - NARROWEST_WAY / 2) - floor.buffer(-safe_radius).buffer(safe_radius)
    near = shapely.union_all([*shapely.buffer(shapely.points(narrow.mean(axis=1)), 0.2), tight])
    ways = _Ways(grid, _centre_line(floor, near, safe_radius))
    moved = dict(grid.moved)
    is_mended = ~ways.are_served(grid)
    for _ in range(4):  # moving a point may shut one of its other links
        moved |= ways.moves(grid, is_mended)
        if moved != grid.moved:
            grid = relink(dict(moved))
    return grid, list(ways.middles[~ways.are_served(grid)])


def _centre_line(floor: BaseGeometry, near: BaseGeometry, safe_radius: float) -> Reals:
    """Return short pieces of the narrow ways' centre lines, as (piece, end, xy)."""
    from scipy.spatial import KDTree, Voronoi

    walls = shapely.segmentize(floor.boundary & near.buffer(_MOUTH + 1, quad_segs=2), _SPACING)
    points = np.unique(shapely.get_coordinates(walls).round(6), axis=0)
    origin = points.mean(axis=0)  # map coordinates would cost Qhull its digits
    diagram = Voronoi(points - origin, qhull_options="Qbb Qc Qz Q12")
    vertices, walls_of = np.array(diagram.ridge_vertices), points[diagram.ridge_points]
    is_between = (vertices >= 0).all(axis=1) & (widths(walls_of) >= NARROWEST_WAY - 0.002)
    is_between &= widths(walls_of) < 3 * safe_radius
    ridges, walls_of = diagram.vertices[vertices[is_between]] + origin, walls_of[is_between]

    # Only the part of a ridge that is near its two walls matters.
    middle, along = walls_of.mean(axis=1), np.diff(walls_of, axis=1)[:, 0, ::-1] * (-1, 1)
    along /= np.hypot(*along.T)[:, None]
    start, stop = np.sort(
        ((ridges - middle[:, None]) * along[:, None]).sum(axis=2).clip(-_MOUTH, _MOUTH)
    ).T
    counts = np.ceil((stop - start) / _SPACING).astype(int)
    ridge = np.repeat(np.arange(len(counts)), counts)
    nth = np.arange(len(ridge)) - (counts.cumsum() - counts)[ridge]
    offsets = (
        start[ridge, None]
        + (nth[:, None] + [0, 1]) * ((stop - start) / counts.clip(min=1))[ridge, None]
    )
    pieces = middle[ridge, None] + offsets[..., None] * along[ridge, None]

    apart, centres = widths(walls_of)[ridge], pieces.mean(axis=1)
    clearance = np.hypot(apart / 2, offsets.mean(axis=1))
    is_on_floor = shapely.contains_xy(floor, *centres.T) & (clearance < 1.5 * safe_radius)
    is_narrow = is_on_floor & (clearance < safe_radius) & (apart > _OPPOSITE * clearance)
    if not is_narrow.any():
        return np.zeros((0, 2, 2))
    return np.asarray(pieces[is_on_floor & (KDTree(centres[is_narrow]).query(centres)[0] < _MOUTH)])


class _Ways:
    """The squares of the grid that the centre lines cross, and the links between them."""

    def __init__(self, grid: Grid, pieces: Reals) -> None:
        # The shift keeps a line that runs exactly between two rows of squares in one of them.
        places = np.floor((pieces - grid.origin) / grid.cell_size + (3e-4, 1e-4)).astype(np.int64)
        is_inside = ((places >= 0) & (places < grid.links.shape[::-1])).all(axis=(1, 2))
        pieces, places = pieces[is_inside], places[is_inside]
        # A piece that cuts a corner goes by a third square.
        corner = np.column_stack([places[:, 1, 0], places[:, 0, 1]])
        path = np.stack([places[:, 0], corner, places[:, 1]], axis=1).reshape(-1, 2)
        on_line = np.stack([pieces[:, 0], pieces.mean(axis=1), pieces[:, 1]], axis=1).reshape(-1, 2)
        self._places, square = np.unique(path, axis=0, return_inverse=True)
        order = np.argsort(np.hypot(*(on_line - centres_of(path, grid.origin, grid.cell_size)).T))
        self._points = on_line[order[np.unique(square[order], return_index=True)[1]]].round(6)

        steps = square.reshape(-1, 3)[:, [[0, 1], [1, 2]]].reshape(-1, 2)
        self._pairs = np.unique(np.sort(steps[steps[:, 0] != steps[:, 1]]), axis=0)
        self._side = direction_of(np.diff(self._places[self._pairs], axis=1)[:, 0])
        self._way = graphs.parts(len(self._places), self._pairs) if len(path) else square
        self.middles = self._points[np.unique(self._way, return_index=True)[1]]

    def _is_missing(self, grid: Grid) -> Mask:
        column, row = self._places[self._pairs[:, 0]].T
        return np.asarray(grid.links[row, column] >> self._side & 1 == 0)

    def are_served(self, grid: Grid) -> Mask:
        """Say for each way whether cells beside its centre line lead all along it."""
        is_served = np.ones(len(self.middles), bool)
        for way in np.unique(self._way[self._pairs[self._is_missing(grid), 0]]):
            own = self._way == way
            around = (self._places[own, None] + np.vstack([[0, 0], STEPS])).clip(
                0, np.subtract(grid.links.shape[::-1], 1)
            )
            cells = grid.numbers[around[..., 1], around[..., 0]]
            # Cells behind a thin wall, or in the next row of seats, do not serve this way.
            offsets = grid.centres[cells.clip(max=grid.cells - 1)] - self._points[own, None]
            is_beside = (cells != grid.wall) & (np.linalg.norm(offsets, axis=2) < grid.cell_size)
            beside = np.unique(cells[is_beside])
            is_served[way] = is_beside.any(axis=1).all() and _are_linked(
                grid, beside, np.unique(cells)
            )
        return is_served

    def moves(self, grid: Grid, is_mended: Mask) -> Moved:
        ends = self._pairs[self._is_missing(grid) & is_mended[self._way[self._pairs[:, 0]]]]
        squares = np.unique(ends)
        places, points = self._places[squares].tolist(), self._points[squares].tolist()
        return {(column, row): (x, y) for (column, row), (x, y) in zip(places, points, strict=True)}


def _are_linked(grid: Grid, cells: Ints, within: Ints) -> bool:
    within = within[within != grid.wall]
    own, link = np.nonzero(np.isin(grid.neighbours[within], within))
    links = np.column_stack([own, np.searchsorted(within, grid.neighbours[within[own], link])])
    return len(set(graphs.parts(len(within), links)[np.searchsorted(within, cells)])) == 1
