"""People entering a run, in NumPy. The twin of kernels/crowd.cuh."""

import numpy as np

from gpuped.models.dice import Dice, Purpose, below
from gpuped.models.state import NO_HEADING, People, State
from gpuped.space.crowd import Party
from gpuped.space.grid import Ints, Mask
from gpuped.space.world import World

_UNHIT = np.iinfo(np.int64).max


def place_people(world: World, dice: Dice, runs: int) -> State:
    occupied = np.zeros((runs, world.grid.cells + 1), bool)
    cells = [np.zeros((runs, 0), np.int64)]
    for number, party in enumerate(world.parties):
        cells.append(_throw_darts(party, number, occupied, dice))
        np.put_along_axis(occupied, cells[-1], True, axis=1)
    run, identity = np.indices((runs, world.people)).reshape(2, -1)
    people = People(run, identity, np.hstack(cells).ravel(), np.full(len(run), NO_HEADING))
    return State(people, occupied, dice)


def _throw_darts(party: Party, number: int, occupied: Mask, dice: Dice) -> Ints:
    """(run, person): the first free cells that a series of uniform darts hits."""
    free = ~occupied[:, party.cells]
    first_hit = np.full(free.shape, _UNHIT)
    thrown = 0
    while len(short := np.flatnonzero((free & (first_hit < _UNHIT)).sum(axis=1) < party.count)):
        darts = thrown + np.arange(party.count + 64)
        word, _ = dice.draw(Purpose.PLACEMENT, short[:, None], darts, number)
        hits = short[:, None], below(word, len(party.cells))
        np.minimum.at(first_hit, hits, np.broadcast_to(darts, word.shape))
        thrown += len(darts)
    earliest: Ints = np.argsort(np.where(free, first_hit, _UNHIT), axis=1)[:, : party.count]
    return party.cells[earliest]
