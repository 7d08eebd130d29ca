"""Measurement lines and areas, in NumPy. The twin of kernels/common/measurements.cuh."""

import numpy as np

from gpuped.arrays import Ints
from gpuped.backends.base import Counts
from gpuped.backends.numpy.biographies import note_walks
from gpuped.models.common.state import State
from gpuped.point import Point


def count_in_areas(point: Point, state: State, counts: Counts) -> None:
    if point.world.measurements.areas and state.step > point.rules.pacing.warmup_steps:
        np.add.at(counts.area_steps, state.people.run, areas_of(point, state.people.cell))


def note_moves(point: Point, state: State, counts: Counts, movers: Ints, direction: Ints) -> None:
    world, measurements = point.world, point.world.measurements
    np.add.at(counts.moves, state.people.run[movers], 1)
    if point.records_people:
        note_walks(point, counts, state.people.where(movers), direction)
    if not measurements or state.step <= point.rules.pacing.warmup_steps:
        return
    people = state.people.where(movers)
    if measurements.areas:
        progress = point.progress[people.route, people.cell, direction]
        np.add.at(
            counts.area_progress, people.run, progress[:, None] * areas_of(point, people.cell)
        )

    target = world.grid.neighbours[people.cell, direction]
    senses = (
        measurements.crossings[people.cell, direction],
        measurements.crossings[target, direction ^ 2],
    )
    for sense, crossed in enumerate(senses):
        mover, line = np.nonzero(crossed[:, None] >> np.arange(len(measurements.lines)) & 1)
        run, group = people.run[mover], world.group_of[people.identity[mover]]
        np.add.at(counts.crossings[..., sense], (run, line, group), 1)
        first = counts.first_crossing[run, line]
        counts.first_crossing[run, line] = np.where(first, first, state.step)
        counts.last_crossing[run, line] = state.step
        if point.records_people:
            own = run, people.identity[mover], line
            counts.line_step[own] = np.where(
                counts.line_step[own], counts.line_step[own], state.step
            )


def areas_of(point: Point, cells: Ints) -> Ints:
    measurements = point.world.measurements
    return np.asarray(measurements.in_areas[cells, None] >> np.arange(len(measurements.areas)) & 1)
