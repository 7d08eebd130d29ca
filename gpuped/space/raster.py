"""From a plan to a `Grid` in which no link touches a wall."""

import math
from collections.abc import Callable

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from gpuped.errors import InputError
from gpuped.scenario.plans import Plan, TextMap
from gpuped.space.grid import EAST, NORTH, STEPS, Grid, Mask, centres_of, opposite

MAX_BOX_CELLS = 25_000_000
_NORTH_EAST, _NORTH_WEST = 4, 5

# Given the cells whose link in a direction might be open, says for which of them it is.
LinkJudge = Callable[[Mask, int], Mask]


def rasterise(plan: Plan, cell_size: float) -> Grid:
    if isinstance(plan, TextMap):
        _check_size(*plan.shape, cell_size)
        grid = Grid(cell_size, (0.0, 0.0), _link(plan.where(".EP"), lambda cells, _: cells))
    else:
        grid = _rasterise_polygons(plan.floor, cell_size)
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


def _rasterise_polygons(floor: BaseGeometry, cell_size: float) -> Grid:
    left, bottom, right, top = floor.bounds
    origin = (left, bottom)
    extent = ((top - bottom) / cell_size, (right - left) / cell_size)
    _check_size(*extent, cell_size)
    rows, columns = (max(1, math.ceil(length - 1e-6)) for length in extent)
    x = centres_of(np.arange(columns), left, cell_size)
    y = centres_of(np.arange(rows), bottom, cell_size)
    shapely.prepare(floor)
    inside = shapely.contains_xy(floor, x[None, :], y[:, None])

    # Only links near the outline can touch it, and asking GEOS is the slow part.
    outline = shapely.get_coordinates(shapely.segmentize(floor, cell_size / 2))
    column, row = np.floor((outline - origin) / cell_size).astype(int).T
    near_wall = np.zeros_like(inside)
    near_wall[row.clip(0, rows - 1), column.clip(0, columns - 1)] = True
    near_wall = ndimage.maximum_filter(near_wall, size=5)

    def judge(cells: Mask, direction: int) -> Mask:
        row, column = np.nonzero(cells & near_wall)
        dx, dy = STEPS[direction]
        ends = np.stack([x[column], y[row], x[column + dx], y[row + dy]], axis=1)
        clear = cells.copy()
        clear[row, column] = shapely.contains_properly(
            floor, shapely.linestrings(ends.reshape(-1, 2, 2))
        )
        return clear

    return Grid(cell_size, origin, _link(inside, judge))


def _link(floor: Mask, judge: LinkJudge) -> NDArray[np.uint8]:
    east = judge(floor & _beyond(floor, EAST), EAST)
    north = judge(floor & _beyond(floor, NORTH), NORTH)
    # A diagonal needs both ways round it: all four sides of the square that it crosses.
    square = east & north & _beyond(east, NORTH) & _beyond(north, EAST)
    forward = {
        EAST: east,
        NORTH: north,
        _NORTH_EAST: judge(square, _NORTH_EAST),
        _NORTH_WEST: judge(_beyond(square, opposite(EAST)), _NORTH_WEST),
    }
    links = np.zeros(floor.shape, np.uint8)
    for direction, is_open in forward.items():
        back = opposite(direction)
        links[is_open] |= 1 << direction
        links[_beyond(is_open, back)] |= 1 << back
    return links


def _beyond(cells: Mask, direction: int) -> Mask:
    """Each cell's view of its neighbour in `direction`; false outside the map."""
    dx, dy = STEPS[direction]
    rows, columns = cells.shape
    return np.pad(cells, 1)[1 + dy : 1 + dy + rows, 1 + dx : 1 + dx + columns]


def cells_in(grid: Grid, area: BaseGeometry) -> Mask:
    """The cells whose centre lies in `area` or on its edge."""
    shapely.prepare(area)
    return shapely.intersects_xy(area, grid.centres[:, 0], grid.centres[:, 1])
