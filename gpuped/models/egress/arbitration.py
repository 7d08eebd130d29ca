"""Who gets the cell that they chose, and the moves. The twin of kernels/egress/arbitration.cuh."""

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.random_stream import below, stirred
from gpuped.models.common.state import State
from gpuped.models.egress.ground import OUT, SOMEONE, TICKS, WAITING
from gpuped.space.world import World

# A move may count from this long before its step ends, so that waiting for a step costs nothing.
_CATCH_UP_TICKS = 2 * TICKS


def arguments(world: World) -> dict[str, int]:
    lists = (
        "due_person",
        "wisher",
        "wish_from",
        "wish_to",
        "wish_link",
        "wish_ticks",
        "wish_meter",
    )
    return {**dict.fromkeys(lists, world.capacity), "last_left": world.grid.cells, "census": 1}


def outcomes(
    state: State, run: Ints, start: Ints, to: Ints, link: Ints, key: Ints
) -> tuple[Mask, Mask, Mask]:
    """Who wins, and of those who swaps with a walker and who nudges someone waiting.

    A cell's own draw picks among its claimants. Two walkers swap only if both chose to.
    """
    cells, word = state.world.grid.cells + 1, state.fields["word"][run, to]
    claims = np.sort(((run * cells + to) * 8 + link)[link != OUT])
    first, place, end = (np.searchsorted(claims, (run * cells + to) * 8 + n) for n in (0, link, 8))
    wins = place - first == below(stirred(to, key), end - first)
    is_walker = (word & (SOMEONE | WAITING) == SOMEONE) & (link != OUT)
    swaps = is_walker & np.isin((run * cells + start) * 8 + (link ^ 2), claims)
    wins = np.where(is_walker, swaps, wins) | (link == OUT)
    return wins, swaps, wins & (word & WAITING != 0)


def move_people(state: State, movers: Ints, link: Ints, ticks: Ints, nudges: Mask) -> None:
    """Whoever has not set off takes the place of the walker who steps on to their cell."""
    people, grid, word = state.people, state.world.grid, state.fields["word"]
    state.fields["last_left"][people.run[movers], people.cell[movers]] = state.step
    state.leaving = np.zeros(len(people), bool)
    state.leaving[movers[link == OUT]] = True
    movers, link, ticks, nudges = (each[link != OUT] for each in (movers, link, ticks, nudges))
    ready = np.maximum(people.credit[movers], state.step * TICKS - _CATCH_UP_TICKS)
    people.credit[movers] = ready + ticks

    paths = np.full(len(people), -1)
    paths[movers] = link
    if nudges.any():
        places = people.run * grid.wall + people.cell
        wanted = people.run[movers] * grid.wall + grid.neighbours[people.cell[movers], link]
        order = np.argsort(places)
        paths[order[np.searchsorted(places, wanted[nudges], sorter=order)]] = link[nudges] ^ 2
    own = word[people.run, people.cell]
    word[people.run, people.cell] = 0
    state.walk(paths[:, None])
    word[people.run, people.cell] = own * ~state.leaving
