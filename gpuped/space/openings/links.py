"""The links of a grid that cross a line. A link is 8 times its cell, plus its direction."""

import numpy as np

from gpuped.arrays import Ints, Mask, Reals
from gpuped.space.grid.cells import Grid
from gpuped.space.openings.walls import cross


def links_across(grid: Grid, ends: Reals, slack: float) -> Ints:
    """Return the links that cross a line from right to left. It is lengthened by `slack`."""
    low, high = (
        np.floor((corner - grid.origin) / grid.cell_size).astype(int)
        for corner in (ends.min(axis=0), ends.max(axis=0))
    )
    (left, bottom), (right, top) = (low - 2).clip(min=0), (high + 3).clip(min=0)
    cells = grid.numbers[bottom:top, left:right].ravel()
    cells = cells[cells != grid.wall]
    row, direction = np.nonzero(grid.neighbours[cells] != grid.wall)
    links = links_over(grid, cells[row] * 8 + direction, ends, slack)
    steps = grid.centres[grid.neighbours.flat[links]] - grid.centres[links // 8]
    return np.asarray(links[cross(ends[1] - ends[0], steps) > 0])


def links_over(grid: Grid, links: Ints, ends: Reals, slack: float) -> Ints:
    first, second = grid.centres[links // 8], grid.centres[grid.neighbours.flat[links]]
    is_short = np.hypot(*(second - first).T) < 3 * grid.cell_size
    return np.asarray(links[is_short & crosses(first, second, ends, slack)])


def crosses(first: Reals, second: Reals, ends: Reals, slack: float) -> Mask:
    """Say whether the step from each first point to its second one crosses a line."""
    length = float(np.hypot(*(ends[1] - ends[0])))
    along, first, second = (ends[1] - ends[0]) / length, first - ends[0], second - ends[0]
    before, after = cross(along, first) - 1e-5, cross(along, second) - 1e-5
    over = before * after < 0
    share = before / np.where(over, before - after, 1)
    met_at = (first + share[:, None] * (second - first)) @ along
    return np.asarray(over & (-slack <= met_at) & (met_at <= length + slack))


def reversed_links(grid: Grid, links: Ints) -> Ints:
    return np.asarray(grid.neighbours.flat[links] * 8 + (links % 8 ^ 2))


def both_ways(grid: Grid, links: Ints) -> Ints:
    return np.append(links, reversed_links(grid, links))


def clear_of(grid: Grid, links: Ints, is_taken: Mask) -> Ints:
    """Return a line's links, with the line bent round the links that another line has taken.

    A link has one limiter at most. Without the bend, someone who cuts a corner at which two lines
    meet would pass one of them uncounted.
    """
    for cell in np.unique(both_ways(grid, links[is_taken[links]]) // 8):
        outward = cell * 8 + np.flatnonzero(grid.neighbours[cell] != grid.wall)
        inward = reversed_links(grid, outward)
        old, new = (outward, inward) if np.isin(outward, links).any() else (inward, outward)
        crossing = np.isin(old, links)
        bent = np.append(np.setdiff1d(links, old), new[~crossing])
        if len(bent) and is_taken[bent].sum() < is_taken[links].sum():
            links = bent
    return np.asarray(links[~is_taken[links]])
