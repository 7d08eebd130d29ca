"""Which cells belong to which exit, and how wide each is as drawn and as simulated."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Ints, Reals
from gpuped.errors import InputError, warn
from gpuped.scenario.plans import TextMap, VectorPlan
from gpuped.scenario.schema import Scenario
from gpuped.space.grid.cells import EAST, NORTH, SIDES, SOUTH, STEPS, WEST, Grid
from gpuped.space.grid.raster import cells_in, floor_of
from gpuped.space.openings.exit_openings import ExitOpening, opening_of
from gpuped.space.openings.gaps import entry_line, widths

NO_EXIT = -1
_HAIR = 1e-5


@dataclass(frozen=True, eq=False)
class Exits:
    names: tuple[str, ...]
    number: Ints
    """By cell, the index into `names`, or NO_EXIT."""
    drawn_widths: tuple[float, ...] = ()
    simulated_widths: tuple[float, ...] = ()
    openings: tuple[ExitOpening, ...] = ()
    areas: tuple[BaseGeometry, ...] = ()

    def cells(self, index: int) -> Ints:
        return np.flatnonzero(self.number == index)


def find_exits(scenario: Scenario, grid: Grid) -> Exits:
    """Find the cells of the scenario's exits, and then of a map's own.

    A cell goes to the first exit.
    """
    openings: dict[str, Reals | None] = {}
    number = np.full(grid.cells, NO_EXIT)
    floor = floor_of(scenario.plan, grid)
    for exit in scenario.exits:
        cells = _exit_cells(grid, floor, exit.area, f"exits.{exit.name}")
        cells = cells[number[cells] == NO_EXIT]
        if not len(cells):
            raise InputError(f"exits.{exit.name} lies wholly within earlier exits. Remove it.")
        number[cells] = len(openings)
        openings[exit.name] = entry_line(floor, exit.area)
    if not isinstance(scenario.plan, VectorPlan):
        _add_drawn_exits(scenario.plan, grid, number, openings)

    names = tuple(openings)
    is_entered = np.append(number == NO_EXIT, False)[grid.neighbours[:-1, SIDES]].any(axis=1)
    drawn, simulated = [], []
    for index, (name, opening) in enumerate(openings.items()):
        rim = grid.places[is_entered & (number == index)]
        if not len(rim):
            warn(f"{scenario.source}: no floor leads to the exit {name}, so nobody uses it.")
        simulated.append(round(_width_in_cells(rim, opening) * grid.cell_size, 3))
        drawn.append(
            simulated[-1] if opening is None else round(float(widths(opening[None])[0]), 3)
        )
    areas = {exit.name: exit.area for exit in scenario.exits}
    for index, name in enumerate(names):
        if name not in areas:
            areas[name] = squares_of(grid, np.flatnonzero(number == index))
    doors = tuple(opening_of(floor, areas[name]) for name in names)
    for index, door in enumerate(doors):
        if door.is_open_at_the_sides:  # then each cell of its rim is a lane
            simulated[index] = round(
                float((is_entered & (number == index)).sum() * grid.cell_size), 3
            )
    return Exits(
        names, number, tuple(drawn), tuple(simulated), doors, tuple(areas[name] for name in names)
    )


def squares_of(grid: Grid, cells: Ints) -> BaseGeometry:
    low = grid.origin + grid.places[cells] * grid.cell_size
    return shapely.union_all(shapely.box(*low.round(6).T, *(low + grid.cell_size).round(6).T))


def _width_in_cells(rim: Ints, opening: Reals | None) -> float:
    """Count the rows or columns that lead into an exit, across its opening."""
    lanes = np.array([len(set(rim[:, axis])) for axis in (0, 1)])
    if opening is None or not widths(opening[None])[0]:
        return float(lanes.max())
    along = np.abs(opening[1] - opening[0]) / widths(opening[None])[0]
    return float(lanes[along.argmax()] / along.max())


def _add_drawn_exits(
    plan: TextMap, grid: Grid, number: Ints, openings: dict[str, Reals | None]
) -> None:
    from scipy import ndimage

    # Flipped, so that the exits are numbered in reading order.
    labels, count = ndimage.label(plan.where("E")[::-1], np.ones((3, 3)))
    drawn = grid.from_map(labels[::-1])
    for label in range(1, count + 1):
        name = f"exit_{label}"
        if not (drawn == label).any():
            row, column = np.argwhere(labels == label)[0] + 1
            raise InputError(
                f"the exit in row {row}, column {column} of the map has no floor beside it. "
                "People do not step diagonally past walls: open a side."
            )
        if (free := (drawn == label) & (number == NO_EXIT)).any():
            if name in openings:
                raise InputError(f"the map has an {name} already. Rename exits.{name}.")
            number[free] = len(openings)
            openings[name] = None


def _exit_cells(grid: Grid, floor: BaseGeometry, area: BaseGeometry, key: str) -> Ints:
    """Return the cells with their centre in an exit.

    One thinner than a cell also gets those before it.
    """
    inside, size = cells_in(grid, area), grid.cell_size
    on_floor = area.buffer(_HAIR, join_style="mitre").intersection(floor)
    if on_floor.is_empty or not on_floor.buffer(_HAIR - size / 2).is_empty:
        return area_cells(grid, area, key)

    near = np.flatnonzero(cells_in(grid, on_floor.buffer(1.5 * size)))
    roomy = floor.intersection(on_floor.buffer(3 * size)).buffer(2 * _HAIR)
    chosen = inside.copy()
    dx, dy = np.abs(np.subtract(*entry_line(floor, area)))
    for side in (NORTH, SOUTH) if dx > dy else (EAST, WEST):
        beside = grid.neighbours[near, side]
        # Of two linked cells with the exit between them, the nearer.
        reach = np.where(
            beside == grid.wall, size, size / 2 + (2 if side in (EAST, NORTH) else -2) * _HAIR
        )
        ends = np.stack([grid.centres[near], grid.centres[near] + reach[:, None] * STEPS[side]], 1)
        rays = shapely.linestrings(ends)
        hits = shapely.intersection(rays, on_floor)
        way = shapely.shortest_line(shapely.points(ends[:, 0]), hits)
        chosen[near] |= shapely.covers(roomy, way) & ~np.append(inside, False)[beside]
    if not chosen.any():
        ways = shapely.shortest_line(shapely.points(grid.centres[near]), on_floor)
        lengths = np.where(shapely.covers(roomy, ways), shapely.length(ways), np.inf)
        if np.isfinite(lengths).any():
            chosen[near[lengths.argmin()]] = True
    return np.flatnonzero(chosen) if chosen.any() else area_cells(grid, area, key)


def area_cells(grid: Grid, area: BaseGeometry, key: str) -> Ints:
    cells = np.flatnonzero(cells_in(grid, area))
    if not len(cells):
        low = grid.centres.min(axis=0) - grid.cell_size / 2
        high = grid.centres.max(axis=0) + grid.cell_size / 2
        raise InputError(
            f"{key}, at {_box(*area.bounds)} m, is outside the plan's floor or covers no cell's "
            f"centre. Move it onto the floor, within {_box(*low, *high)} m. Areas are written in "
            "the plan's own units."
        )
    return cells


def _box(*corners: float) -> str:
    return "[" + ", ".join(f"{round(corner, 3):.12g}" for corner in corners) + "]"
