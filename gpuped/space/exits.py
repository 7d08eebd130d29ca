"""Which cells belong to which exit."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from gpuped.errors import InputError, warn
from gpuped.scenario.plans import TextMap
from gpuped.scenario.schema import Scenario
from gpuped.space.grid import SIDES, Grid, Ints
from gpuped.space.raster import cells_in

NO_EXIT = -1


@dataclass(frozen=True, eq=False)
class Exits:
    names: tuple[str, ...]
    number: Ints
    """By cell, the index into `names`, or NO_EXIT."""

    def cells(self, index: int) -> Ints:
        return np.flatnonzero(self.number == index)


def find_exits(scenario: Scenario, grid: Grid) -> Exits:
    """The scenario's exits, then what they leave of the plan's own. A cell goes to the first."""
    names: list[str] = []
    number = np.full(grid.cells, NO_EXIT)
    for exit in scenario.exits:
        cells = area_cells(grid, exit.area, f"exits.{exit.name}")
        cells = cells[number[cells] == NO_EXIT]
        if not len(cells):
            raise InputError(f"exits.{exit.name} lies wholly within earlier exits. Remove it.")
        number[cells] = len(names)
        names.append(exit.name)

    if isinstance(scenario.plan, TextMap):
        # Flipped, so that the exits are numbered in reading order.
        labels, count = ndimage.label(scenario.plan.where("E")[::-1], np.ones((3, 3)))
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
                if name in names:
                    raise InputError(f"the map has an {name} already. Rename exits.{name}.")
                number[free] = len(names)
                names.append(name)

    if names and grid.periodic:
        raise InputError(
            "a periodic corridor keeps its people for a fixed time. Remove its E cells."
        )
    if not names and not grid.periodic:
        raise InputError(
            "there is no exit. Add one, as in exits: {door: [x0, y0, x1, y1]}, "
            "or draw E in a text map."
        )
    entered = number[np.append(number == NO_EXIT, False)[grid.neighbours[:-1, SIDES]].any(axis=1)]
    for index in np.setdiff1d(np.arange(len(names)), entered):
        warn(f"{scenario.source}: no floor leads to the exit {names[index]}, so nobody uses it.")
    return Exits(tuple(names), number)


def area_cells(grid: Grid, area: BaseGeometry, key: str) -> Ints:
    cells = np.flatnonzero(cells_in(grid, area))
    if not len(cells):
        low = grid.centres.min(axis=0) - grid.cell_size / 2
        high = grid.centres.max(axis=0) + grid.cell_size / 2
        raise InputError(
            f"{key}, at {_box(*area.bounds)}, is outside the plan's floor or covers no cell's "
            f"centre. Move it onto the floor, within {_box(*low, *high)}, and make it at least "
            f"{grid.cell_size:g} m each way."
        )
    return cells


def _box(*corners: float) -> str:
    return "[" + ", ".join(f"{round(corner, 3):.12g}" for corner in corners) + "]"
