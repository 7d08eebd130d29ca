"""What is kept of each person, in NumPy. The twin of kernels/common/biographies.cuh."""

import numpy as np

from gpuped.arrays import Ints
from gpuped.backends.base import Counts
from gpuped.models.common.state import People, State
from gpuped.point import Point
from gpuped.space.walks import link_walks


def note_people(point: Point, state: State, counts: Counts, trail: Ints) -> None:
    """Note where everybody is, who has come in, and whose pre-movement time has been cut short."""
    people = state.people
    own = people.run, people.identity
    if point.trail_frames:
        trail[people.run, state.step % point.trail_frames, people.identity] = people.cell + 1
    if point.records_people:
        known = counts.start_step[own]
        start = np.maximum(people.delay, state.step) + 1
        counts.start_step[own] = np.where(known, np.minimum(known, start), start)
        counts.first_cell[own] = np.where(known, counts.first_cell[own], people.cell)
        counts.own_pace_word[own] = np.where(known, counts.own_pace_word[own], people.pace)


def note_walks(point: Point, counts: Counts, people: People, direction: Ints) -> None:
    length, terrain = np.divmod(link_walks(point.world.site)[people.cell, direction], 4)
    counts.walked[people.run, people.identity, terrain] += length


def note_end(point: Point, counts: Counts, people: People, exit_step: int) -> None:
    """Note those who leave, or with a step of 0 those who are inside when their run ends."""
    if point.records_people:
        counts.last_cell[people.run, people.identity] = people.cell + 1
        counts.exit_step[people.run, people.identity] = exit_step
