"""People move one after another, in a random order. The twin of kernels/common/random_order.cuh.

The kernels do just that. NumPy must not loop over people, so here all walk at once, each seeing
what those ahead in the order did in the last pass, until nothing changes. The first in the order
is right after one pass, the second after two, and so on; in practice a few passes settle all.
"""

from collections.abc import Callable

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.base import SEQUENTIAL_REGISTERS, threads_with
from gpuped.models.common.random_stream import Purpose
from gpuped.models.common.state import State
from gpuped.space.world import World

NO_MOVE = -1
_LAST = np.iinfo(np.int32).max

IsFree = Callable[[Ints], Mask]
"""Given (person, k) cells, says which each person finds free when their turn comes."""

Walk = Callable[[IsFree], Ints]
"""Returns (person, move): everybody's directions, or NO_MOVE. It must change nothing."""


def arguments(world: World) -> dict[str, int]:
    lists = ("listed", "listed_key", "sorted", "sorted_key", "queue", "place_in_bucket", "bucket")
    return {
        "listed_count": 1,
        **dict.fromkeys(lists, world.capacity),
        "thread_total": 2 * threads_with(SEQUENTIAL_REGISTERS),
    }


def move_in_turn(
    state: State, walk: Walk, sub_step: int = 0, *, leaves_trail: bool = False
) -> Ints:
    """Make the moves, and return them. With `leaves_trail`, every cell of a path stays blocked."""
    people, grid = state.people, state.world.grid
    key, _ = state.draw(Purpose.ORDER, sub_step)
    turn = np.argsort(np.lexsort([people.identity, key])).astype(np.int32)
    run = people.run[:, None]
    # A cell is free from the turn in which it is left until the turn in which it is entered.
    left_in = np.where(state.occupied, np.int32(_LAST), np.int32(-1))
    left_in[:, grid.wall] = _LAST
    entered_in = np.full(left_in.shape, _LAST, np.int32)

    own_cell = -1 if leaves_trail else people.cell[:, None]

    def is_free(cells: Ints) -> Mask:
        gone = (left_in[run, cells] <= turn[:, None]) | (cells == own_cell)
        return np.asarray(gone & (entered_in[run, cells] >= turn[:, None]))

    paths, entered = np.zeros((len(people), 0), np.int64), people.cell[:, None]
    while not np.array_equal(paths, paths := walk(is_free)):
        entered_in[run, entered] = _LAST
        trail = [people.cell]
        for directions in paths.T:
            ahead = grid.neighbours[trail[-1], directions]
            trail.append(np.where(directions == NO_MOVE, trail[-1], ahead))
        moved = (paths != NO_MOVE).any(axis=1)
        left_in[people.run, people.cell] = np.where(moved & (not leaves_trail), turn, _LAST)
        stepped_on = np.where(paths != NO_MOVE, np.transpose(trail[1:]), grid.wall)
        entered = stepped_on if leaves_trail else np.where(moved, trail[-1], grid.wall)[:, None]
        np.minimum.at(entered_in, (run, entered), turn[:, None])
    state.walk(paths)
    return paths
