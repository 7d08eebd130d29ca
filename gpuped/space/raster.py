"""From a plan to a `Grid` in which no link touches a wall."""

import math
from collections.abc import Callable

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from gpuped.errors import InputError
from gpuped.scenario.plans import Plan, TextMap
from gpuped.space.grid import EAST, NORTH, STEPS, Grid, Mask, centres_of, opposite

MAX_BOX_CELLS = 25_000_000
MIN_LAP = 8
_NORTH_EAST, _NORTH_WEST = 4, 5

# Given the cells whose link in a direction might be open, says for which of them it is.
LinkJudge = Callable[[Mask, int], Mask]


def rasterise(plan: Plan, cell_size: float, periodic: bool = False) -> Grid:
    if isinstance(plan, TextMap):
        _check_size(*plan.shape, cell_size)
        origin, links = (0.0, 0.0), _link(plan.where(".EP"), lambda cells, _: cells, periodic)
    else:
        origin, links = _rasterise_polygons(plan.floor, cell_size, periodic)
    grid = Grid(cell_size, origin, links, periodic)
    if periodic and (links.shape[1] < MIN_LAP or not (links[:, -1] >> EAST & 1).any()):
        raise InputError(
            f"a periodic corridor must be at least {MIN_LAP} cells long, with floor at both its "
            "left and its right edge. Remove the walls at its ends."
        )
    if not grid.cells:
        raise InputError(
            f"the plan has no two neighbouring floor cells of {cell_size:g} m. "
            "Check that it is drawn in metres, or lower cell_size."
        )
    return grid


def _check_size(rows: float, columns: float, cell_size: float) -> None:
    if max(rows, 1) * max(columns, 1) > MAX_BOX_CELLS:
        raise InputError(
            f"the plan spans {columns * cell_size:g} x {rows * cell_size:g} m, which is more than "
            f"{MAX_BOX_CELLS:,} cells of {cell_size:g} m. If it is drawn in millimetres, scale it "
            "to metres; otherwise raise cell_size."
        )


def _rasterise_polygons(
    floor: BaseGeometry, cell_size: float, periodic: bool
) -> tuple[tuple[float, float], NDArray[np.uint8]]:
    left, bottom, right, top = floor.bounds
    origin = (left, bottom)
    extent = ((top - bottom) / cell_size, (right - left) / cell_size)
    _check_size(*extent, cell_size)
    rows, columns = (max(1, math.ceil(length - 1e-6)) for length in extent)
    if periodic:
        if abs(columns - extent[1]) > 1e-6:
            raise InputError(
                f"a periodic corridor must be a whole number of cells long, and this is "
                f"{right - left:g} m. Make it {columns * cell_size:g} m."
            )
        # Each lap overlaps the next by a hair, so that no crack opens at the seam.
        lap = right - left - 1e-7
        floor = shapely.union_all([affinity.translate(floor, x) for x in (-lap, 0, lap)])
    x = centres_of(np.arange(-1, columns + 1), left, cell_size)
    y = centres_of(np.arange(rows), bottom, cell_size)
    shapely.prepare(floor)
    inside = shapely.contains_xy(floor, x[None, 1:-1], y[:, None])

    # Only links near the outline can touch it, and asking GEOS is the slow part.
    outline = shapely.get_coordinates(shapely.segmentize(floor, cell_size / 2))
    column, row = np.floor((outline - origin) / cell_size).astype(int).T
    near_wall = np.zeros_like(inside)
    near_wall[row.clip(0, rows - 1), column.clip(0, columns - 1)] = True
    near_wall = ndimage.maximum_filter(near_wall, size=5, mode="wrap")

    def judge(cells: Mask, direction: int) -> Mask:
        row, column = np.nonzero(cells & near_wall)
        dx, dy = STEPS[direction]
        ends = np.stack([x[1 + column], y[row], x[1 + column + dx], y[row + dy]], axis=1)
        clear = cells.copy()
        clear[row, column] = shapely.contains_properly(
            floor, shapely.linestrings(ends.reshape(-1, 2, 2))
        )
        return clear

    return origin, _link(inside, judge, periodic)


def _link(floor: Mask, judge: LinkJudge, periodic: bool = False) -> NDArray[np.uint8]:
    def beyond(cells: Mask, direction: int) -> Mask:
        """Each cell's view of its neighbour in `direction`; false outside the map."""
        dx, dy = STEPS[direction]
        padded = np.pad(cells, ((1, 1), (0, 0) if periodic else (0, 1)))
        return np.roll(padded, (-dy, -dx), axis=(0, 1))[1:-1, : cells.shape[1]]

    east = judge(floor & beyond(floor, EAST), EAST)
    north = judge(floor & beyond(floor, NORTH), NORTH)
    # A diagonal needs both ways round it: all four sides of the square that it crosses.
    square = east & north & beyond(east, NORTH) & beyond(north, EAST)
    forward = {
        EAST: east,
        NORTH: north,
        _NORTH_EAST: judge(square, _NORTH_EAST),
        _NORTH_WEST: judge(beyond(square, opposite(EAST)), _NORTH_WEST),
    }
    links = np.zeros(floor.shape, np.uint8)
    for direction, is_open in forward.items():
        back = opposite(direction)
        links[is_open] |= 1 << direction
        links[beyond(is_open, back)] |= 1 << back
    return links


def cells_in(grid: Grid, area: BaseGeometry) -> Mask:
    """The cells whose centre lies in `area` or on its edge."""
    shapely.prepare(area)
    return shapely.intersects_xy(area, grid.centres[:, 0], grid.centres[:, 1])
