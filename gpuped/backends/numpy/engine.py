"""The reference backend: the models' NumPy steps, over all people of all runs at once."""

from collections.abc import Sequence

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.backends import machine
from gpuped.backends.base import PERCENTS, Batch, Counts, Engine, Progress, RunRange, record_shapes
from gpuped.backends.numpy import biographies, crowd, measurements
from gpuped.models.common.random_stream import RandomStream
from gpuped.models.common.state import SHELTERS, State
from gpuped.point import Point

# Larger batches only fall out of the processor's cache.
_BATCH_BYTES = 2**27


class NumpyEngine(Engine):
    name = "numpy"

    @staticmethod
    def find_devices(threads: int) -> list[str]:
        return [machine.processor_name()]

    def parallel_runs(self) -> int:
        return 16

    def batch_share(self, point: Point) -> tuple[float, float]:
        world = point.world
        run_bytes = (
            40 * world.grid.cells + 1000 * (world.capacity + point.rules.particles // 8) + 2000
        )
        return 0, run_bytes / _BATCH_BYTES

    def start(self, first_run: int, runs: int) -> Batch:
        return _NumpyBatch(self.point, np.arange(first_run, first_run + runs))

    def run_ranges(self, ranges: Sequence[RunRange], progress: Progress) -> list[Counts]:
        all_counts = []
        for run_range in ranges:
            batch = _NumpyBatch(run_range.point, np.array(run_range.runs))
            batch.advance(run_range.point.max_steps, progress)
            all_counts.append(batch.counts())
        return all_counts


class _NumpyBatch(Batch):
    def __init__(self, point: Point, runs: Ints) -> None:
        self._point, self._runs = point, runs
        world, stream = point.world, RandomStream(point.seed, runs, step=0)
        records, own = (
            {name: np.zeros((len(runs), *shape), np.int64) for name, shape in shapes.items()}
            for shapes in (record_shapes(point), point.rules.records)
        )
        maps = {name: np.zeros(world.grid.cells, np.int64) for name in point.rules.maps}
        self._counts = Counts(**records, own=own, maps=maps)
        self._trail = np.zeros((len(runs), point.trail_frames, world.people), np.int64)
        self._last_change, self._changes = np.zeros((2, len(runs)), np.int64)
        self._state = State(
            world=world,
            people=crowd.nobody(),
            occupied=np.zeros((len(runs), world.grid.cells + 1), bool),
            running=np.ones(len(runs), bool),
            records=own,
            maps=maps,
            stuck=np.zeros(len(runs), bool),
            first_stream=stream,
            stream=stream,
            on_move=lambda *moves: measurements.note_moves(
                point, self._state, self._counts, *moves
            ),
        )
        self._reported, self._next_out = 0, np.zeros_like(self._counts.last_exit_step)
        point.rules.start(self._state)
        crowd.place_people(point, self._state)
        self._conclude_step()

    def advance(self, until: int, progress: Progress = lambda _: None) -> None:
        state, counts = self._state, self._counts
        while True:
            ended = int(np.count_nonzero(~state.running))
            progress(ended - self._reported)
            self._reported = ended
            if ended == len(self._runs) or state.step >= until:
                return
            counts.steps[:] += state.running
            np.add.at(counts.agent_steps, state.people.run, 1)
            np.add.at(counts.maps["visits"], state.people.cell, 1)
            self._step()
            self._conclude_step()

    def _step(self) -> None:
        self._state.step += 1
        self._state.stream = RandomStream(self._point.seed, self._runs, self._state.step)
        measurements.count_in_areas(self._point, self._state, self._counts)
        self._point.rules.step(self._state)

    def _conclude_step(self) -> None:
        state, counts, world = self._state, self._counts, self._point.world
        biographies.note_people(self._point, state, counts, self._trail)
        leaving = crowd.leavers_of(self._point, state, self._next_out)
        if leaving.any():
            leavers = state.people.where(leaving)
            state.people = state.people.where(~leaving)
            state.occupied[leavers.run, leavers.cell] = False
            biographies.note_end(self._point, counts, leavers, 0)
            sheltered = leavers.where(leavers.delay == SHELTERS)
            own = sheltered.run, world.group_of[sheltered.identity]
            np.add.at(counts.sheltered, own, 1)
            counts.last_out[own] = state.step
            leavers = leavers.where(leavers.delay < SHELTERS)
            group, exit = world.group_of[leavers.identity], world.exits.number[leavers.cell]
            np.add.at(counts.exit_count, (leavers.run, group, exit), 1)
            counts.last_out[leavers.run, group] = state.step
            first = counts.first_exit_step[leavers.run, exit]
            counts.first_exit_step[leavers.run, exit] = np.where(first, first, state.step)
            counts.last_exit_step[leavers.run, exit] = state.step
            biographies.note_end(self._point, counts, leavers, state.step)
        crowd.let_in(self._point, state, counts)
        self._point.rules.come_back(state)
        biographies.note_people(self._point, state, counts, self._trail)
        state.leaving = None

        out = counts.exit_count.sum(axis=(1, 2))
        reached = PERCENTS * out[:, None] >= np.arange(1, PERCENTS + 1) * world.people
        counts.egress_step[reached & (counts.egress_step == 0)] = state.step
        going_on = (
            state.running
            & (out + counts.sheltered.sum(axis=1) < world.people)
            & (state.step < self._point.max_steps)
        )
        locked = going_on & (state.stuck | self._is_still(out))
        ended, state.running = state.running & (locked | ~going_on), going_on & ~locked
        if ended.any():
            self._idle_to_the_limit(locked)
            self._end(ended)

    def _is_still(self, out: Ints) -> Mask:
        rules, step = self._point.rules, self._state.step
        changes = out + self._counts.moves + self._counts.admitted.sum(axis=1)
        self._last_change[changes != self._changes] = step
        self._changes = changes
        since = np.maximum(self._last_change, rules.pacing.last_event)
        return (step >= since + rules.still_steps) & (rules.still_steps > 0)

    def _idle_to_the_limit(self, locked: Mask) -> None:
        """End the deadlocked runs as if they had gone on to their limit."""
        point, counts, world = self._point, self._counts, self._point.world
        steps = point.max_steps - self._state.step
        people = self._state.people.where(locked[self._state.people.run])
        counts.deadlock_step[locked], counts.steps[locked] = self._state.step, point.max_steps
        np.add.at(counts.agent_steps, people.run, steps)
        np.add.at(counts.maps["visits"], people.cell, steps)
        np.add.at(counts.area_steps, people.run, steps * measurements.areas_of(point, people.cell))
        for index in world.entrances:
            outside = world.groups[index].count - counts.admitted[locked, index]
            counts.waiting_steps[locked, index] += outside * steps

    def _end(self, runs: Mask) -> None:
        state = self._state
        self._point.rules.finish(state, runs)
        gone = runs[state.people.run]
        stranded, state.people = state.people.where(gone), state.people.where(~gone)
        biographies.note_end(self._point, self._counts, stranded, 0)
        stranded = stranded.where(np.argsort(stranded.identity))
        run, first = np.unique(stranded.run, return_index=True)
        self._counts.stranded_cell[run] = stranded.cell[first] + 1

    def take_trail(self) -> Ints:
        trail, self._trail = self._trail, np.zeros_like(self._trail)
        return trail

    def counts(self) -> Counts:
        return self._counts

    def cells(self) -> Ints:
        return self._by_person(self._state.people.cell[:, None] + 1)[..., 0] - 1

    def probe(self) -> dict[str, Ints]:
        shown: dict[str, Ints] = {}
        running = self._state.running[:, None, None]
        self._state.shown = shown
        self._step()
        return {
            probe.name: self._by_person(shown[probe.name])
            if probe.per == "person"
            else shown[probe.name] * running
            for probe in self._point.rules.probes
        }

    def _by_person(self, values: Ints) -> Ints:
        people = self._state.people
        sheet = np.zeros((len(self._runs), self._point.world.people, values.shape[1]), np.int64)
        sheet[people.run, people.identity] = values
        sheet[~self._state.running] = 0
        return sheet
