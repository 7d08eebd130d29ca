"""What `cpu` and `cuda` share: the arrays of a batch, and the arguments of each kernel."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpuped.backends import machine
from gpuped.backends.base import Batch, Engine, Job, Progress, Tally, record_shapes
from gpuped.backends.layout import Layout
from gpuped.backends.source import kernel_source
from gpuped.backends.world_arguments import world_arguments
from gpuped.errors import BackendError
from gpuped.models.base import Probe
from gpuped.space.grid import Ints

DeviceArray = Any
"""A NumPy array on `cpu`, a CuPy array on `cuda`."""

FINISHED, INTERRUPTED, FAULTED = REPORT = range(3)
"""`enum Report` in kernels/advance.cuh."""

# About a twentieth of a second for one block, which suits both Ctrl-C and a display driver.
WORK_BUDGET = 2**20
_LOCATE = Probe("locate_people", "cell", "person", 1, 1)
_MAX_BATCH = 16_384
_MAX_RECORD_BYTES = 2**25


class KernelEngine(Engine):
    """A block owns a slot. It takes run after run from the batch's queue into it."""

    tables: DeviceArray

    def __init__(self, job: Job, threads: int) -> None:
        super().__init__(job, threads)
        self.source = kernel_source(job.rules)
        self.layout = Layout(self.source, world_arguments(job), job.rules.arguments)

    def fitting_batch_size(self) -> int:
        # A record is copied and widened several times on its way to the file.
        room = min(machine.free_memory() // 64, _MAX_RECORD_BYTES)
        return max(1, min(_MAX_BATCH, room // self.layout.record_bytes))

    def start(self, first_run: int, runs: int, *, pausable: bool = False) -> Batch:
        slots = runs if pausable else min(runs, self.parallel_runs())
        return _KernelBatch(self, first_run, runs, slots)

    @abstractmethod
    def parallel_runs(self) -> int: ...

    @abstractmethod
    def visit_copies(self, slots: int) -> int: ...

    @abstractmethod
    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> DeviceArray: ...

    @abstractmethod
    def upload(self, array: NDArray[Any]) -> DeviceArray: ...

    @abstractmethod
    def download(self, array: DeviceArray) -> NDArray[Any]: ...

    @abstractmethod
    def launch(self, kernel: str, blocks: int, arguments: tuple[object, ...]) -> None: ...

    @abstractmethod
    def drive(
        self, slots: int, arguments: tuple[object, ...], on_report: Callable[[Ints], None]
    ) -> None:
        """Launch `advance` until no block is interrupted any more.

        `arguments` lack the last, `report`. Its sum so far goes to `on_report` now and then.
        """


class _KernelBatch(Batch):
    def __init__(self, engine: KernelEngine, first_run: int, runs: int, slots: int) -> None:
        self._engine, self._first_run, self._runs = engine, first_run, runs
        world = engine.job.world
        self._slots = engine.zeros((slots, engine.layout.slot_bytes), np.uint8)
        self._queue = engine.zeros((1,), np.uint32)
        self._records = engine.zeros((runs, engine.layout.record_bytes), np.uint8)
        self._visits = engine.zeros((engine.visit_copies(slots), world.grid.cells), np.uint64)

    def advance(self, until: int, progress: Progress = lambda _: None) -> None:
        engine, layout = self._engine, self._engine.layout
        launch = layout.declarations.pack(
            "Launch",
            {
                "first_run": self._first_run,
                "runs": self._runs,
                "pause_step": until,
                "work_budget": WORK_BUDGET,
                "visit_copies": self._visits.shape[0],
            },
        )
        finished = 0

        def on_report(report: Ints) -> None:
            nonlocal finished
            if report[FAULTED]:
                raise BackendError(
                    "a run outgrew the room set aside for it, so its result would be wrong. "
                    "Use backend=numpy, and please report this."
                )
            progress(int(report[FINISHED]) - finished)
            finished = int(report[FINISHED])

        arrays = (engine.tables, self._slots, self._records, self._visits, self._queue)
        engine.drive(self._slots.shape[0], (layout.world, layout.model, launch, *arrays), on_report)

    def tally(self) -> Tally:
        engine, records = self._engine, {}
        rows = engine.download(self._records)
        for name, shape in record_shapes(engine.job.world).items():
            offset, dtype = engine.layout.records[name]
            column = rows[:, offset : offset + math.prod(shape) * dtype.itemsize].copy()
            records[name] = column.view(dtype).astype(np.int64).reshape(self._runs, *shape)
        return Tally(**records, visits=engine.download(self._visits).astype(np.int64).sum(axis=0))

    def cells(self) -> Ints:
        return self._look(_LOCATE)[..., 0] - 1

    def probe(self) -> dict[str, Ints]:
        return {probe.name: self._look(probe) for probe in self._engine.job.rules.probes}

    def _look(self, probe: Probe) -> Ints:
        engine, world = self._engine, self._engine.job.world
        rows = world.people if probe.per == "person" else world.grid.cells
        sheet = engine.zeros((self._runs, rows, probe.width), np.uint64)
        state = (engine.layout.world, engine.layout.model, engine.tables, self._slots)
        arguments = (np.uint32(self._first_run), sheet, np.uint32(rows), np.uint32(probe.width))
        engine.launch(probe.kernel, self._slots.shape[0], state + arguments)
        return engine.download(sheet).astype(np.int64)
