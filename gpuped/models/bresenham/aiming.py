"""Bresenham's line, and the farthest point of the shortest path that it can reach."""

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.space.fields.static import Route, StaticFields
from gpuped.space.grid.cells import STEPS, direction_of

# Beyond this many cells, a farther point changes the heading by under half a degree.
LOOK_AHEAD = 64


def point_on_line(end: Ints, nth: Ints | int) -> Ints:
    """Return the nth cell of Bresenham's line from (0, 0) to each `end`.

    A tie goes to the longer axis.
    """
    length = np.abs(end).max(axis=-1, keepdims=True).clip(min=1)
    nearest = (2 * np.expand_dims(nth, -1) * np.abs(end) + length - 1) // (2 * length)
    return np.asarray(np.sign(end) * nearest)


def step_on_line(end: Ints, nth: Ints | int) -> Ints:
    """Return the direction of the line's nth step, counted from 1."""
    return direction_of(point_on_line(end, nth) - point_on_line(end, nth - 1))


def aims(static: StaticFields, route: Route, contraction: float) -> Ints:
    """Return the offset in cells from each cell to the point to head for, or (0, 0) if there is
    none.

    Every step of the line to it is open and leads nearer the exit, so nobody walks in circles.
    """
    grid, gains = static.grid, static.gains(route, "euclidean", contraction)
    corner = static.next_corner(route, contraction)
    half_cells = np.abs(corner).max(axis=1)

    def is_clear(cells: Ints, ends: Ints) -> Mask:
        clear, length = np.ones(len(cells), bool), np.abs(ends).max(axis=1)
        walking, cells = np.arange(len(cells)), cells.copy()
        for nth in range(1, length.max(initial=0) + 1):
            walking = walking[clear[walking] & (nth <= length[walking])]
            direction = step_on_line(ends[walking], nth)
            clear[walking] = gains[cells[walking], direction] > 0
            cells[walking] = grid.neighbours[cells[walking], direction]
        return clear

    # Where the path bends at once, the steepest link is the farthest point.
    steepest = (gains / np.hypot(*STEPS.T)).argmax(axis=1)
    found: Ints = np.where(gains.max(axis=1, keepdims=True) > 0, STEPS[steepest], 0)
    length = np.minimum(half_cells // 2, LOOK_AHEAD)
    while len(trying := np.flatnonzero(length)):
        way = corner[trying]
        ends = point_on_line(way, length[trying])
        clear = is_clear(trying, ends)
        found[trying[clear]] = ends[clear]
        length[trying] = np.where(clear, 0, length[trying] - 1)
    return found
