"""Measurement lines and areas on the grid."""

import math
from dataclasses import dataclass

import numpy as np

from gpuped.arrays import Ints, Mask, Reals
from gpuped.errors import InputError
from gpuped.scenario.schema import Scenario
from gpuped.space.grid.cells import STEPS, Grid
from gpuped.space.openings.links import links_over
from gpuped.space.openings.walls import cross
from gpuped.space.site import Site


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


def find_measurements(scenario: Scenario, site: Site) -> Measurements:
    grid = site.grid
    crossings = np.zeros(grid.neighbours.shape, np.int64)
    lines, areas = scenario.measurements.lines, scenario.measurements.areas
    for bit, each in enumerate(lines):
        ends = np.reshape(each.line, (2, 2))
        crosses = _crosses_on(site, each.floor, ends) if each.floor else _crosses(grid, ends)
        if not crosses.any():
            raise InputError(
                f"measurements.lines.{each.name} is {list(each.line)}, which no step can cross. "
                "Draw it over the floor, between the centres of cells."
            )
        crossings[:-1] |= crosses.astype(np.int64) << bit
    in_areas = np.zeros(grid.cells, np.int64)
    for bit, own in enumerate(areas):
        in_areas[site.cells_in(own.floor, own.area, f"measurements.areas.{own.name}")] |= 1 << bit
    return Measurements(
        tuple(each.name for each in lines), tuple(each.name for each in areas), crossings, in_areas
    )


def _crosses_on(site: Site, layer: str, ends: Reals) -> Mask:
    """Mark the steps that cross a line in a building, among the links with an end in this layer."""
    grid, cells = site.grid, site.by_name[layer].cells
    crosses, links = (
        np.zeros(grid.neighbours[:-1].shape, bool),
        np.flatnonzero(grid.neighbours != grid.wall),
    )
    both = np.column_stack([links // 8, grid.neighbours.flat[links]])
    links = links[((cells.start <= both) & (both < cells.stop)).any(axis=1)]
    if (ends[0] != ends[1]).any():
        links = links_over(grid, links, ends, 1e-5)
        crosses.flat[links] = cross(
            ends[1] - ends[0], grid.centres[links // 8] - ends[0]
        ) > 1e-5 * math.dist(*ends)
    return crosses


def _crosses(grid: Grid, ends: Reals) -> Mask:
    """Mark the steps that cross a line. A centre that lies on the line counts as on its right."""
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
