"""The reference backend: the models' NumPy steps, over all people of all runs at once."""

import numpy as np

from gpuped.backends import machine
from gpuped.backends.base import NEVER, PERCENTS, Batch, Engine, Job, Progress, Tally
from gpuped.backends.numpy_crowd import place_people
from gpuped.models.dice import Dice
from gpuped.space.grid import Ints, Mask

# Larger batches only fall out of the processor's cache.
_BATCH_BYTES = 2**27


class NumpyEngine(Engine):
    name = "numpy"

    @staticmethod
    def find_device(threads: int) -> str:
        return machine.processor_name()

    def fitting_batch_size(self) -> int:
        world, rules = self.job.world, self.job.rules
        run_bytes = 40 * world.grid.cells + 1000 * (world.people + rules.particles // 8) + 2000
        return max(1, min(_BATCH_BYTES, machine.free_memory() // 4) // run_bytes)

    def start(self, first_run: int, runs: int, *, pausable: bool = False) -> Batch:
        return _NumpyBatch(self.job, np.arange(first_run, first_run + runs))


class _NumpyBatch(Batch):
    def __init__(self, job: Job, runs: Ints) -> None:
        self._job, self._runs = job, runs
        world = job.world
        self._state = place_people(world, Dice(job.seed, runs, step=0), len(runs))
        job.rules.start(self._state)
        self._tally = Tally(
            steps=np.zeros(len(runs), np.int64),
            remaining=np.full(len(runs), world.people),
            agent_steps=np.zeros(len(runs), np.int64),
            exit_count=np.zeros((len(runs), len(world.exits.names)), np.int64),
            egress_step=np.full((len(runs), PERCENTS), NEVER),
            visits=np.zeros(world.grid.cells, np.int64),
        )
        self._reported = 0
        self._note_egress()

    def advance(self, until: int, progress: Progress = lambda _: None) -> None:
        state, tally = self._state, self._tally
        while True:
            ended = int(np.count_nonzero(~self._running()))
            progress(ended - self._reported)
            self._reported = ended
            if ended == len(self._runs) or state.step >= until:
                return
            tally.steps[:] += tally.remaining > 0
            tally.agent_steps[:] += tally.remaining
            np.add.at(tally.visits, state.people.cell, 1)
            self._step()
            self._let_out()

    def _running(self) -> Mask:
        return (self._tally.remaining > 0) & (self._state.step < self._job.world.max_steps)

    def _step(self) -> None:
        self._state.step += 1
        self._state.dice = Dice(self._job.seed, self._runs, self._state.step)
        self._job.rules.step(self._state)

    def _let_out(self) -> None:
        state, world = self._state, self._job.world
        leaving = world.is_exit[state.people.cell]
        if leaving.any():
            leavers = state.people.where(leaving)
            state.people = state.people.where(~leaving)
            state.occupied[leavers.run, leavers.cell] = False
            np.add.at(self._tally.exit_count, (leavers.run, world.exits.number[leavers.cell]), 1)
            np.subtract.at(self._tally.remaining, leavers.run, 1)
            self._note_egress()

    def _note_egress(self) -> None:
        people, egress = self._job.world.people, self._tally.egress_step
        out = people - self._tally.remaining[:, None]
        reached = PERCENTS * out >= np.arange(1, PERCENTS + 1) * people
        egress[reached & (egress == NEVER)] = self._state.step

    def tally(self) -> Tally:
        return self._tally

    def cells(self) -> Ints:
        return self._by_person(self._state.people.cell[:, None] + 1)[..., 0] - 1

    def probe(self) -> dict[str, Ints]:
        shown: dict[str, Ints] = {}
        running = self._running()[:, None, None]
        self._state.shown = shown
        self._step()
        self._state.step -= 1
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
        sheet[~self._running()] = 0
        return sheet
