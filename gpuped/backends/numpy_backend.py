"""The reference backend: the models' NumPy steps, over all people of all runs at once."""

from collections.abc import Sequence

import numpy as np

from gpuped.backends import machine, numpy_crowd, numpy_gauges
from gpuped.backends.base import (
    PERCENTS,
    Batch,
    Engine,
    Job,
    Progress,
    Segment,
    Tally,
    record_shapes,
)
from gpuped.models.dice import Dice
from gpuped.models.state import People, State
from gpuped.space.grid import Ints

# Larger batches only fall out of the processor's cache.
_BATCH_BYTES = 2**27


class NumpyEngine(Engine):
    name = "numpy"

    @staticmethod
    def find_devices(threads: int) -> list[str]:
        return [machine.processor_name()]

    def parallel_runs(self) -> int:
        return 16

    def batch_share(self, job: Job) -> tuple[float, float]:
        world = job.world
        run_bytes = (
            40 * world.grid.cells + 1000 * (world.capacity + job.rules.particles // 8) + 2000
        )
        return 0, run_bytes / _BATCH_BYTES

    def start(self, first_run: int, runs: int) -> Batch:
        return _NumpyBatch(self.job, np.arange(first_run, first_run + runs))

    def run_segments(self, segments: Sequence[Segment], progress: Progress) -> list[Tally]:
        tallies = []
        for segment in segments:
            batch = _NumpyBatch(segment.job, np.array(segment.runs))
            batch.advance(segment.job.max_steps, progress)
            tallies.append(batch.tally())
        return tallies


class _NumpyBatch(Batch):
    def __init__(self, job: Job, runs: Ints) -> None:
        self._job, self._runs = job, runs
        world, dice = job.world, Dice(job.seed, runs, step=0)
        shapes = record_shapes(job).items()
        records = {name: np.zeros((len(runs), *shape), np.int64) for name, shape in shapes}
        self._tally = Tally(**records, visits=np.zeros(world.grid.cells, np.int64))
        self._state = State(
            world=world,
            people=numpy_crowd.nobody(),
            occupied=np.zeros((len(runs), world.grid.cells + 1), bool),
            running=np.ones(len(runs), bool),
            first_dice=dice,
            dice=dice,
            on_move=lambda *moves: numpy_gauges.note_moves(job, self._state, self._tally, *moves),
        )
        self._reported, self._next_out = 0, np.zeros_like(self._tally.last_exit_step)
        job.rules.start(self._state)
        numpy_crowd.place_people(job, self._state)
        self._conclude_step()

    def advance(self, until: int, progress: Progress = lambda _: None) -> None:
        state, tally = self._state, self._tally
        while True:
            ended = int(np.count_nonzero(~state.running))
            progress(ended - self._reported)
            self._reported = ended
            if ended == len(self._runs) or state.step >= until:
                return
            tally.steps[:] += state.running
            np.add.at(tally.agent_steps, state.people.run, 1)
            np.add.at(tally.visits, state.people.cell, 1)
            self._step()
            self._conclude_step()

    def _step(self) -> None:
        self._state.step += 1
        self._state.dice = Dice(self._job.seed, self._runs, self._state.step)
        numpy_gauges.count_in_areas(self._job, self._state, self._tally)
        self._job.rules.step(self._state)

    def _conclude_step(self) -> None:
        state, tally, world = self._state, self._tally, self._job.world
        leaving = numpy_crowd.leavers_of(self._job, state, self._next_out)
        if leaving.any():
            leavers = state.people.where(leaving)
            state.people = state.people.where(~leaving)
            state.occupied[leavers.run, leavers.cell] = False
            party, exit = world.party_of[leavers.identity], world.exits.number[leavers.cell]
            np.add.at(tally.exit_count, (leavers.run, party, exit), 1)
            tally.last_out[leavers.run, party] = state.step
            first = tally.first_exit_step[leavers.run, exit]
            tally.first_exit_step[leavers.run, exit] = np.where(first, first, state.step)
            tally.last_exit_step[leavers.run, exit] = state.step
            self._keep_cells(leavers)
        numpy_crowd.let_in(self._job, state, tally)
        if state.step == self._job.max_steps:
            self._keep_cells(state.people)

        out = tally.exit_count.sum(axis=(1, 2))
        reached = PERCENTS * out[:, None] >= np.arange(1, PERCENTS + 1) * world.people
        tally.egress_step[reached & (tally.egress_step == 0)] = state.step
        state.running = (out < world.people) & (state.step < self._job.max_steps)

    def _keep_cells(self, people: People) -> None:
        if self._job.keeps_last_cells:
            self._tally.last_cell[people.run, people.identity] = people.cell + 1

    def tally(self) -> Tally:
        return self._tally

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
            for probe in self._job.rules.probes
        }

    def _by_person(self, values: Ints) -> Ints:
        people = self._state.people
        sheet = np.zeros((len(self._runs), self._job.world.people, values.shape[1]), np.int64)
        sheet[people.run, people.identity] = values
        sheet[~self._state.running] = 0
        return sheet
