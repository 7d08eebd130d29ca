"""People entering and leaving a run, in NumPy. The twin of kernels/crowd.cuh."""

import numpy as np

from gpuped.backends.base import Job, Tally
from gpuped.models.dice import Dice, Purpose, below
from gpuped.models.pacing import FULL_PACE, level_starts
from gpuped.models.state import NO_HEADING, People, State
from gpuped.space.crowd import Party
from gpuped.space.grid import Ints, Mask

_UNHIT = np.iinfo(np.int64).max
_ARRIVED = 1 << 31


def nobody() -> People:
    return People(*np.zeros((8, 0), np.int64))


def place_people(job: Job, state: State) -> None:
    world, first_identity = job.world, 0
    for nth, party in enumerate(world.placing_order):
        cells = _throw_darts(world.parties[party], nth, state.occupied, state.dice)
        run, person = np.indices(cells.shape).reshape(2, -1)
        _enter(job, state, party, run, first_identity + person, cells.ravel())
        first_identity += cells.shape[1]


def _throw_darts(party: Party, nth: int, occupied: Mask, dice: Dice) -> Ints:
    """(run, person): the first free cells that a series of uniform darts hits."""
    free = ~occupied[:, party.cells]
    first_hit = np.full(free.shape, _UNHIT)
    thrown = 0
    while len(short := np.flatnonzero((free & (first_hit < _UNHIT)).sum(axis=1) < party.count)):
        darts = thrown + np.arange(party.count + 64)
        word, _ = dice.draw(Purpose.PLACEMENT, short[:, None], darts, nth)
        hits = short[:, None], below(word, len(party.cells))
        np.minimum.at(first_hit, hits, np.broadcast_to(darts, word.shape))
        thrown += len(darts)
    earliest: Ints = np.argsort(np.where(free, first_hit, _UNHIT), axis=1)[:, : party.count]
    return party.cells[earliest]


def let_in(job: Job, state: State, tally: Tally) -> None:
    """Those who are due step on free cells of their entrance. The rest wait outside."""
    for index in job.world.entrances:
        party, interval = job.world.parties[index], int(job.rules.pacing.intervals[index])
        first_identity = int(np.argmax(job.world.party_of == index)) if party.count else 0
        due_before, due = (
            int(np.clip((step << 32) // interval + 1, 0, party.count)) * (step >= 0)
            for step in (state.step - 1, state.step)
        )
        admitted = tally.admitted[:, index]
        while True:  # each run's first in line, then its second, while there is room
            free = ~state.occupied[:, party.cells]
            run = np.flatnonzero((admitted < due) & free.any(axis=1))
            if not len(run):
                break
            identity = first_identity + admitted[run]
            word, _ = state.dice.draw(Purpose.ENTRY, run, identity)
            nth = below(word, free[run].sum(axis=1))
            place = (free[run].cumsum(axis=1) <= nth[:, None]).sum(axis=1)
            _enter(job, state, index, run, identity, party.cells[place])
            admitted[run] += 1
        tally.waited[:, index] += np.minimum(due - admitted, due - due_before)
        tally.waiting_steps[:, index] += due - admitted


def _enter(job: Job, state: State, party: int, run: Ints, identity: Ints, cell: Ints) -> None:
    world, pacing = job.world, job.rules.pacing
    # Traits come from the dice of step 0, so they do not depend on when someone gets in.
    speed_word, delay_word = state.first_dice.draw(Purpose.TRAITS, run, identity, 0)
    route_word, phase_word = state.first_dice.draw(Purpose.TRAITS, run, identity, 1)
    speed_level, delay_level = (
        np.searchsorted(level_starts(), [speed_word, delay_word], "right") - 1
    )
    routes = np.array([world.routes.index(route) for route in world.parties[party].routes])
    newcomers = People(
        run=run,
        identity=identity,
        cell=cell,
        heading=np.full(len(run), NO_HEADING),
        route=routes[below(route_word, len(routes))],
        pace=pacing.paces[party, speed_level],
        credit=below(phase_word, FULL_PACE * pacing.staggered),
        delay=pacing.delays[party, delay_level],
    )
    state.people = state.people.joined(newcomers)
    state.occupied[run, cell] = True


def leavers_of(job: Job, state: State, next_out: Ints) -> Mask:
    """Those on their exit, as far as its `max_flow` lets them go. The longest there goes first."""
    people, interval = state.people, job.rules.pacing.exit_intervals
    arrived: Mask = job.world.leaves[people.route, people.cell]
    if not interval.any():
        return arrived
    people.delay = np.where(
        arrived & (people.delay < _ARRIVED), _ARRIVED + state.step, people.delay
    )
    waiting = np.flatnonzero(arrived)
    run, exit = people.run[waiting], job.world.exits.number[people.cell[waiting]]
    order = np.lexsort([people.identity[waiting], people.delay[waiting], exit, run])
    waiting, run, exit = waiting[order], run[order], exit[order]
    queue = run * len(interval) + exit
    place = np.arange(len(queue)) - np.searchsorted(queue, queue)

    now = state.step << 32
    # An exit that stood idle has saved nothing up.
    first = np.where(next_out[run, exit] + (1 << 32) <= now, now, next_out[run, exit])
    goes = first + place * interval[exit] <= now
    np.maximum.at(next_out, (run[goes], exit[goes]), (first + (place + 1) * interval[exit])[goes])
    arrived[waiting[~goes]] = False
    return arrived
