"""From a plan to a `Grid` in which no link touches a wall."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Mask
from gpuped.errors import InputError, warn
from gpuped.scenario.formats.outlines import polygons_of_mask
from gpuped.scenario.plans import MAX_BOX_CELLS, MAX_FLOOR_CELLS, Plan, TextMap, check_cells
from gpuped.scenario.schema import Scenario
from gpuped.scenario.wkt import segments, side_by_side
from gpuped.space.grid.cells import EAST, NORTH, STEPS, Grid, centres_of, opposite
from gpuped.space.grid.centre_lines import follow_centre_lines
from gpuped.space.grid.narrows import Moved, keep_narrows_open
from gpuped.space.openings.gaps import (
    PERSON_WIDTH,
    SLIT_WIDTH,
    TOLERANCE,
    best_origin,
    find_openings,
    widths,
)

MIN_LAP = 8
_NORTH_EAST, _NORTH_WEST = 4, 5

# Given the cells whose link in a direction might be open, says for which of them it is.
LinkJudge = Callable[[Mask, int], Mask]


def rasterise(scenario: Scenario, true_widths: bool = False) -> Grid:
    """Make the grid of a scenario that has one floor."""
    plan, cell_size, periodic = scenario.plan, scenario.cell_size, scenario.periodic is not None
    if isinstance(plan, TextMap):
        check_cells(len(plan.text), MAX_BOX_CELLS, "the map has")
        check_cells(len(plan.text) - plan.text.count("#"), MAX_FLOOR_CELLS, "its floor has about")
        links = link_cells(plan.where(".EP"), lambda cells, _: cells, periodic)
        grid = Grid(cell_size, (0.0, 0.0), links, periodic)
    else:
        exits = [exit.area for exit in scenario.exits]
        grid = _rasterise_polygons(plan.floor, exits, cell_size, periodic, true_widths)
    if periodic and (grid.links.shape[1] < MIN_LAP or not (grid.links[:, -1] >> EAST & 1).any()):
        raise InputError(
            f"a periodic corridor must be at least {MIN_LAP} cells long, with floor at both its "
            "left and its right edge. Remove the walls at its ends."
        )
    if not grid.cells:
        raise InputError(
            f"the plan has no two neighbouring floor cells of {cell_size:g} m. "
            "Check its units, or lower cell_size."
        )
    return grid


def floor_of(plan: Plan, grid: Grid) -> BaseGeometry:
    if isinstance(plan, TextMap):
        return side_by_side(polygons_of_mask(grid.links != 0, grid.cell_size))
    return plan.floor


def _rasterise_polygons(
    floor: BaseGeometry,
    exits: list[BaseGeometry],
    cell_size: float,
    periodic: bool,
    true_widths: bool,
) -> Grid:
    left, bottom, right, top = floor.bounds
    box_cells = ((right - left) / cell_size + 1) * ((top - bottom) / cell_size + 1)
    check_cells(
        box_cells, MAX_BOX_CELLS, f"the plan spans {right - left:g} x {top - bottom:g} m, or"
    )
    check_cells(
        floor.area / cell_size**2, MAX_FLOOR_CELLS, f"the floor has {floor.area:,.0f} m2, or"
    )
    shapely.prepare(floor)
    bottlenecks = find_openings(floor)
    openings = bottlenecks[widths(bottlenecks) >= PERSON_WIDTH - TOLERANCE]
    # A link has no width, and would lead through any crack that it happened to meet.
    slits = shapely.STRtree(segments(bottlenecks[widths(bottlenecks) < SLIT_WIDTH]))
    origin = (left, bottom) if periodic else best_origin(floor, openings, exits, cell_size)
    extent = (top - origin[1]) / cell_size, (right - origin[0]) / cell_size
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
        shapely.prepare(floor)
    x, y = (
        centres_of(np.arange(n), o, cell_size) for n, o in zip((columns, rows), origin, strict=True)
    )
    inside = shapely.contains_xy(floor, x[None, :], y[:, None])

    # Only links near the outline can touch it, and asking GEOS is the slow part.
    outline = shapely.get_coordinates(shapely.segmentize(floor, cell_size / 2))
    column, row = np.floor((outline - origin) / cell_size).astype(int).T
    near_wall = np.zeros_like(inside)
    near_wall[row.clip(0, rows - 1), column.clip(0, columns - 1)] = True
    for axis in (0, 1):
        near_wall = np.logical_or.reduce(
            [np.roll(near_wall, shift, axis) for shift in range(-2, 3)]
        )

    def linked(moved: Moved) -> Grid:
        unlinked = Grid(cell_size, origin, np.zeros(inside.shape, np.uint8), periodic, moved)

        def judge(cells: Mask, direction: int) -> Mask:
            places = np.argwhere(cells & near_wall)[:, ::-1]
            ends = np.stack(
                [unlinked.points_of(places + step) for step in (0, STEPS[direction])], 1
            )
            links = segments(ends)
            is_clear = shapely.contains_properly(floor, links)
            is_clear[slits.query(links, predicate="intersects")[0]] = False
            clear = cells.copy()
            clear[places[:, 1], places[:, 0]] = is_clear
            return clear

        for column, row in moved:
            inside[row, column] = True
        return replace(unlinked, links=link_cells(inside, judge, periodic))

    grid, shut = keep_narrows_open(floor, openings, linked({}), linked)
    if true_widths and not periodic:
        grid, shut = follow_centre_lines(floor, bottlenecks, grid, linked)
    for x, y in shut:
        warn(
            f"an opening at ({x:.2f}, {y:.2f}) m is wide enough for a person, but is shut on a "
            f"grid of {cell_size:g} m. Widen it{'' if true_widths else ', or lower cell_size'}."
        )
    return grid


def link_cells(floor: Mask, judge: LinkJudge, periodic: bool = False) -> NDArray[np.uint8]:
    def beyond(cells: Mask, direction: int) -> Mask:
        """Return each cell's view of its neighbour in `direction`; false outside the map."""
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
    """Return the cells whose centre lies in `area` or on its edge."""
    shapely.prepare(area)
    return shapely.intersects_xy(area, grid.centres[:, 0], grid.centres[:, 1])
