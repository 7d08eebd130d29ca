"""People entering and leaving a run, in NumPy. The twin of kernels/common/crowd.cuh."""

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.backends.base import Counts
from gpuped.models.common.pacing import FULL_PACE, bin_of
from gpuped.models.common.random_stream import Purpose, RandomStream, below
from gpuped.models.common.state import NO_HEADING, People, State
from gpuped.point import Point
from gpuped.space.groups import PlacedGroup

_UNHIT = np.iinfo(np.int64).max
_ARRIVED = 1 << 31


def nobody() -> People:
    return People(*np.zeros((8, 0), np.int64))


def place_people(point: Point, state: State) -> None:
    world, runs = point.world, np.arange(len(state.running))[:, None]
    cells = np.zeros((len(runs), 0), np.int64)
    for nth, group in enumerate(world.groups[index] for index in world.placing_order):
        if group.given.positions is None:
            own = _throw_darts(group, nth, state.occupied, state.stream)
        else:
            own = np.tile(group.cells, (len(runs), 1))
        state.occupied[runs, own], cells = True, np.hstack([cells, own])
    point.rules.arrange(state, cells)
    for index in world.placing_order:
        run, identity = np.nonzero(
            np.broadcast_to(world.group_of[: cells.shape[1]] == index, cells.shape)
        )
        _enter(point, state, index, run, identity, cells[run, identity])


def _throw_darts(group: PlacedGroup, nth: int, occupied: Mask, stream: RandomStream) -> Ints:
    """Return the first free cells that a series of uniform draws hits, as (run, person)."""
    free = ~occupied[:, group.cells]
    first_hit = np.full(free.shape, _UNHIT)
    thrown = 0
    while len(short := np.flatnonzero((free & (first_hit < _UNHIT)).sum(axis=1) < group.count)):
        darts = thrown + np.arange(group.count + 64)
        word, _ = stream.draw(Purpose.PLACEMENT, short[:, None], darts, nth)
        hits = short[:, None], below(word, len(group.cells))
        np.minimum.at(first_hit, hits, np.broadcast_to(darts, word.shape))
        thrown += len(darts)
    earliest: Ints = np.argsort(np.where(free, first_hit, _UNHIT), axis=1)[:, : group.count]
    return group.cells[earliest]


def let_in(point: Point, state: State, counts: Counts) -> None:
    """Put those who are due on free cells of their entrance. The rest wait outside."""
    for index in point.world.entrances:
        group, due_steps = point.world.groups[index], point.rules.pacing.due_steps[index]
        first_identity = int(np.argmax(point.world.group_of == index)) if group.count else 0
        due_before, due = np.searchsorted(due_steps, [state.step - 1, state.step], "right")
        admitted = counts.admitted[:, index]
        while True:  # each run's first in line, then its second, while there is room
            free = ~state.occupied[:, group.cells]
            run = np.flatnonzero((admitted < due) & free.any(axis=1) & state.running)
            if not len(run):
                break
            identity = first_identity + admitted[run]
            word, _ = state.stream.draw(Purpose.ENTRY, run, identity)
            nth = below(word, free[run].sum(axis=1))
            place = (free[run].cumsum(axis=1) <= nth[:, None]).sum(axis=1)
            _enter(point, state, index, run, identity, group.cells[place])
            admitted[run] += 1
        counts.waited[:, index] += np.minimum(due - admitted, due - due_before) * state.running
        counts.waiting_steps[:, index] += (due - admitted) * state.running


def _enter(point: Point, state: State, group: int, run: Ints, identity: Ints, cell: Ints) -> None:
    world, pacing = point.world, point.rules.pacing
    # Traits come from the stream of step 0, so they do not depend on when someone gets in.
    speed_word, delay_word = state.first_stream.draw(Purpose.TRAITS, run, identity, 0)
    route_word, phase_word = state.first_stream.draw(Purpose.TRAITS, run, identity, 1)
    routes = np.array([world.routes.index(route) for route in world.groups[group].routes])
    newcomers = People(
        run=run,
        identity=identity,
        cell=cell,
        heading=np.full(len(run), NO_HEADING),
        route=routes[below(route_word, len(routes))],
        pace=pacing.paces[group, bin_of(speed_word)],
        credit=below(phase_word, FULL_PACE if pacing.staggered else 0),
        delay=pacing.delays[group, bin_of(delay_word)],
    )
    point.rules.enter(state, newcomers)
    state.people = state.people.joined(newcomers)
    state.occupied[run, cell] = True


def leavers_of(point: Point, state: State, next_out: Ints) -> Mask:
    """Return those who leave, as far as `max_flow` allows.

    Whoever has waited longest goes first.
    """
    if state.leaving is not None:
        return state.leaving
    people, interval = state.people, point.rules.pacing.exit_intervals
    arrived: Mask = point.world.leaves[people.route, people.cell]
    if not interval.any():
        return arrived
    people.delay = np.where(
        arrived & (people.delay < _ARRIVED), _ARRIVED + state.step, people.delay
    )
    waiting = np.flatnonzero(arrived)
    run, exit = people.run[waiting], point.world.exits.number[people.cell[waiting]]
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
