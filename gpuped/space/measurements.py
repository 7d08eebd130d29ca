"""Measurement lines and areas on the grid."""

from dataclasses import dataclass

import numpy as np

from gpuped.errors import InputError
from gpuped.scenario.schema import Scenario
from gpuped.space.exits import area_cells
from gpuped.space.grid import STEPS, Grid, Ints, Mask, Reals


@dataclass(frozen=True, eq=False)
class Measurements:
    lines: tuple[str, ...]
    areas: tuple[str, ...]
    crossings: Ints
    """(cell + 1, 8). Bit i is set where that step crosses line i from its left to its right."""
    in_areas: Ints
    """By cell. Bit i is set in area i."""

    def __bool__(self) -> bool:
        return bool(self.lines or self.areas)


def find_measurements(scenario: Scenario, grid: Grid) -> Measurements:
    crossings = np.zeros(grid.neighbours.shape, np.int64)
    for bit, (name, line) in enumerate(scenario.lines.items()):
        crosses = _crosses(grid, np.reshape(line, (2, 2)))
        if not crosses.any():
            raise InputError(
                f"measurements.lines.{name} is {list(line)}, which no step can cross. "
                "Draw it over the floor, between the centres of cells."
            )
        crossings[:-1] |= crosses.astype(np.int64) << bit
    in_areas = np.zeros(grid.cells, np.int64)
    for bit, (name, area) in enumerate(scenario.areas.items()):
        in_areas[area_cells(grid, area, f"measurements.areas.{name}")] |= 1 << bit
    return Measurements(tuple(scenario.lines), tuple(scenario.areas), crossings, in_areas)


def _crosses(grid: Grid, ends: Reals) -> Mask:
    """A centre that lies on the line counts as on its right."""
    tolerance = 1e-5
    along = (ends[1] - ends[0]) / grid.cell_size
    length = float(np.hypot(*along))
    crosses = np.zeros((grid.cells, len(STEPS)), bool)
    if not length:
        return crosses
    frame = np.array([along, [along[1], -along[0]]]).T / length  # along the line, and to its right
    for lap in (-1, 0, 1) if grid.periodic else (0,):
        shift = np.array([lap * grid.links.shape[1], 0])
        start = (grid.places + shift + 0.5 - (ends[0] - grid.origin) / grid.cell_size) @ frame
        near = np.flatnonzero(np.abs(start[:, 1]) < 2)
        start, step = start[near, None], STEPS @ frame
        over = (start[..., 1] < -tolerance) & (start[..., 1] + step[:, 1] >= -tolerance)
        met_at = start[..., 0] - start[..., 1] * step[:, 0] / np.maximum(step[:, 1], 1e-12)
        crosses[near] |= over & (met_at >= -tolerance) & (met_at <= length + tolerance)
    return np.asarray(crosses & (grid.neighbours[:-1] != grid.wall))
