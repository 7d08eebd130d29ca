"""Measurement lines and areas, in NumPy. The twin of kernels/gauges.cuh."""

import numpy as np

from gpuped.backends.base import Job, Tally
from gpuped.models.state import State
from gpuped.space.grid import Ints


def count_in_areas(job: Job, state: State, tally: Tally) -> None:
    if job.world.gauges.areas and state.step > job.rules.pacing.warmup_steps:
        np.add.at(tally.area_steps, state.people.run, _areas_of(job, state.people.cell))


def note_moves(job: Job, state: State, tally: Tally, movers: Ints, direction: Ints) -> None:
    world, gauges = job.world, job.world.gauges
    np.add.at(tally.moves, state.people.run[movers], 1)
    if not gauges or state.step <= job.rules.pacing.warmup_steps:
        return
    people = state.people.where(movers)
    if gauges.areas:
        progress = job.progress[people.route, people.cell, direction]
        np.add.at(tally.area_progress, people.run, progress[:, None] * _areas_of(job, people.cell))

    target = world.grid.neighbours[people.cell, direction]
    senses = gauges.crossings[people.cell, direction], gauges.crossings[target, direction ^ 2]
    for sense, crossed in enumerate(senses):
        mover, line = np.nonzero(crossed[:, None] >> np.arange(len(gauges.lines)) & 1)
        run, party = people.run[mover], world.party_of[people.identity[mover]]
        np.add.at(tally.crossings[..., sense], (run, line, party), 1)
        first = tally.first_crossing[run, line]
        tally.first_crossing[run, line] = np.where(first, first, state.step)
        tally.last_crossing[run, line] = state.step


def _areas_of(job: Job, cells: Ints) -> Ints:
    gauges = job.world.gauges
    return np.asarray(gauges.in_areas[cells, None] >> np.arange(len(gauges.areas)) & 1)
