"""Decides who gets the cell that they chose, and moves them.

The twin of kernels/egress/core/arbitration.cuh.
"""

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.random_stream import below, stirred
from gpuped.models.common.state import State
from gpuped.models.egress.core.ground import OUT, SOMEONE, TICKS, WAITING, Ground
from gpuped.models.egress.core.parts import Part
from gpuped.space.world import World

# A move may count from this long before its step ends, so that waiting for a step costs nothing.
_CATCH_UP_TICKS = 2 * TICKS
_LISTS = ("due_person", "mover", "move_from", "move_to", "move_flags", "move_ticks", "move_limiter")


class Arbitration(Part[None]):
    def __init__(self, world: World, ground: Ground) -> None:
        self._ground = ground
        self.arguments = {**dict.fromkeys(_LISTS, world.capacity), "last_left": world.grid.cells}

    def outcomes(
        self, state: State, run: Ints, start: Ints, to: Ints, link: Ints, key: Ints
    ) -> tuple[Mask, Mask, Mask]:
        """Return who wins, who of those swaps with a walker, and who nudges someone waiting.

        A cell's own draw picks among its claimants. Two walkers swap only if both chose to.
        """
        cells, word = state.world.grid.cells + 1, self._ground.of(state).word[run, to]
        claims = np.sort(((run * cells + to) * 8 + link)[link != OUT])
        first, place, end = (
            np.searchsorted(claims, (run * cells + to) * 8 + n) for n in (0, link, 8)
        )
        wins = place - first == below(stirred(to, key), end - first)
        is_walker = (word & (SOMEONE | WAITING) == SOMEONE) & (link != OUT)
        swaps = is_walker & np.isin((run * cells + start) * 8 + (link ^ 2), claims)
        wins = np.where(is_walker, swaps, wins) | (link == OUT)
        return wins, swaps, wins & (word & WAITING != 0)

    def move_people(
        self, state: State, movers: Ints, link: Ints, ticks: Ints, nudges: Mask
    ) -> None:
        """Make the moves. Someone who is nudged takes the place of the walker who nudged them."""
        people, grid, cells = state.people, state.world.grid, self._ground.of(state)
        cells.last_left[people.run[movers], people.cell[movers]] = state.step
        state.leaving = np.zeros(len(people), bool)
        state.leaving[movers[link == OUT]] = True
        movers, link, ticks, nudges = (each[link != OUT] for each in (movers, link, ticks, nudges))
        ready = np.maximum(people.next_move[movers], state.step * TICKS - _CATCH_UP_TICKS)
        people.next_move[movers] = ready + ticks

        paths = np.full(len(people), -1)
        paths[movers] = link
        if nudges.any():
            places = people.run * grid.wall + people.cell
            wanted = people.run[movers] * grid.wall + grid.neighbours[people.cell[movers], link]
            order = np.argsort(places)
            paths[order[np.searchsorted(places, wanted[nudges], sorter=order)]] = link[nudges] ^ 2
        own = cells.word[people.run, people.cell]
        cells.word[people.run, people.cell] = 0
        state.walk(paths[:, None])
        cells.word[people.run, people.cell] = np.where(state.leaving, 0, own)
