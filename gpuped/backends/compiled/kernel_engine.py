"""What `cpu` and `cuda` share: the arrays of a batch, and the arguments of each kernel."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpuped.arrays import Ints
from gpuped.backends import machine
from gpuped.backends.base import Batch, Counts, Engine, Progress, RunRange, record_shapes
from gpuped.backends.compiled.layout import ALIGNMENT, Declarations, Layout
from gpuped.backends.compiled.source import kernel_source
from gpuped.backends.compiled.world_arguments import world_arguments
from gpuped.errors import BackendError
from gpuped.models.common.base import Probe, Rules
from gpuped.point import Point
from gpuped.scenario.schema import MAX_STEPS

DeviceArray = Any
"""A NumPy array on `cpu`, a CuPy array on `cuda`."""

FINISHED, INTERRUPTED, FAULTED = REPORT = range(3)
"""`enum Report` in kernels/common/advance.cuh."""

# The most for one block in one launch: about a twentieth of a second on the host, for Ctrl-C.
WORK_BUDGET = 2**20
_LOCATE = Probe("locate_people", "cell", "person", 1, 1)
_MAX_BATCH_RUNS = 16_384
_MAX_RECORD_BYTES = 2**24
_MAX_TABLE_BYTES = 2**26


@dataclass(frozen=True)
class Shape:
    """What a block needs, at the most, for any run of a batch."""

    hot_bytes: int
    slot_bytes: int
    people: int


class KernelEngine(Engine):
    """A block owns a slot. It takes run after run from the batch's queue into it."""

    def __init__(self, point: Point, threads: int, device_number: int = 0) -> None:
        super().__init__(point, threads, device_number)
        if point.rules.kernel is None:
            raise BackendError(
                f"the model {point.model.name} has no kernel, and runs only in NumPy"
            )
        self.source = kernel_source(point.rules)
        self.declarations = Declarations(self.source)
        self._layouts: WeakKeyDictionary[Rules, Layout] = WeakKeyDictionary()

    def layout(self, point: Point) -> Layout:
        if point.rules not in self._layouts:
            self._layouts[point.rules] = Layout(
                self.declarations, world_arguments(point), point.rules.arguments
            )
        return self._layouts[point.rules]

    def shape(self, points: Sequence[Point]) -> Shape:
        hot_bytes = max(self.layout(point).hot_bytes for point in points)
        cold_bytes = max(self.layout(point).cold_bytes for point in points)
        return Shape(
            hot_bytes, hot_bytes + cold_bytes, max(point.world.capacity for point in points)
        )

    def parallel_runs(self) -> int:
        return self.slots_for(self.shape([self.point]))

    def batch_share(self, point: Point) -> tuple[float, float]:
        layout = self.layout(point)
        table_bytes = layout.table_bytes + 8 * _map_cells(point) * self.map_copies(2**31)
        # A record is copied and widened several times on its way to the file.
        room = min(_free_memory_at_first() // 64, _MAX_RECORD_BYTES)
        return min(table_bytes / _MAX_TABLE_BYTES, 0.5), max(
            layout.record_bytes / room, 1 / _MAX_BATCH_RUNS
        )

    def start(self, first_run: int, runs: int) -> Batch:
        run_range = RunRange(self.point, range(first_run, first_run + runs))
        return _KernelBatch(self, [run_range], pausable=True)

    def run_ranges(self, ranges: Sequence[RunRange], progress: Progress) -> list[Counts]:
        batch = _KernelBatch(self, ranges, pausable=False)
        batch.advance(MAX_STEPS, progress)
        return batch.all_counts()

    @abstractmethod
    def slots_for(self, shape: Shape) -> int: ...

    @abstractmethod
    def map_copies(self, slots: int) -> int: ...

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
        self,
        slots: int,
        shape: Shape,
        arguments: tuple[object, ...],
        on_report: Callable[[Ints], None],
    ) -> None:
        """Launch `advance` until no block is interrupted any more.

        `arguments` lack the last, `report`. Its sum so far goes to `on_report` now and then.
        """


_free_memory_at_first = cache(machine.free_memory)


def _map_cells(point: Point) -> int:
    return point.world.grid.cells * len(point.rules.maps)


class _KernelBatch(Batch):
    def __init__(self, engine: KernelEngine, ranges: Sequence[RunRange], pausable: bool) -> None:
        self._engine, self._ranges = engine, ranges
        self._shape = engine.shape([run_range.point for run_range in ranges])
        layouts = [engine.layout(run_range.point) for run_range in ranges]
        runs = [len(run_range.runs) for run_range in ranges]
        table_starts = np.cumsum([0, *(layout.table_bytes for layout in layouts)])
        self._map_starts = np.cumsum([0, *(_map_cells(each.point) for each in ranges)])
        record_bytes = np.repeat([layout.record_bytes for layout in layouts], runs)
        record_starts = np.concatenate([[0], np.cumsum(record_bytes)])
        self._record_starts = record_starts[np.cumsum([0, *runs])]

        tables = machine.aligned_zeros((table_starts[-1],), np.uint8)
        for start, layout in zip(table_starts, layouts, strict=False):
            layout.write_tables(tables[start:])
        tasks = np.column_stack(  # `struct Task`
            [
                np.concatenate([np.arange(each.runs.start, each.runs.stop) for each in ranges]),
                np.repeat(table_starts[:-1] // ALIGNMENT, runs),
                record_starts[:-1] // 8,
                np.repeat(self._map_starts[:-1], runs),
            ]
        )
        slots = len(tasks) if pausable else min(len(tasks), engine.slots_for(self._shape))
        self._tasks, self._tables = engine.upload(tasks.astype(np.uint32)), engine.upload(tables)
        self._slots = engine.zeros((slots, self._shape.slot_bytes), np.uint8)
        self._queue = engine.zeros((1,), np.uint32)
        self._records = engine.zeros((int(record_starts[-1]),), np.uint8)
        map_shape = (engine.map_copies(slots), int(self._map_starts[-1]))
        self._maps = engine.zeros(map_shape, np.uint64)

    def _first_arguments(self, pause_step: int) -> tuple[object, ...]:
        launch = {
            "tasks": self._tasks.shape[0],
            "hot_bytes": self._shape.hot_bytes,
            "slot_bytes": self._shape.slot_bytes,
            "pause_step": pause_step,
            "work_budget": WORK_BUDGET,
            "map_copies": self._maps.shape[0],
            "map_row": self._maps.shape[1],
        }
        return (
            self._engine.declarations.pack("Launch", launch),
            self._tasks,
            self._tables,
            self._slots,
        )

    def advance(self, until: int, progress: Progress = lambda _: None) -> None:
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

        arguments = (*self._first_arguments(until), self._records, self._maps, self._queue)
        self._engine.drive(self._slots.shape[0], self._shape, arguments, on_report)

    def counts(self) -> Counts:
        return self.all_counts()[0]

    def all_counts(self) -> list[Counts]:
        engine, all_counts = self._engine, []
        records = np.split(engine.download(self._records), self._record_starts[1:-1])
        all_maps = engine.download(self._maps).sum(axis=0).astype(np.int64)
        sums = np.split(all_maps, self._map_starts[1:-1])
        for run_range, own_records, own_maps in zip(self._ranges, records, sums, strict=True):
            rows, columns = own_records.reshape(len(run_range.runs), -1), {}
            layout, rules = engine.layout(run_range.point), run_range.point.rules
            for name, shape in (record_shapes(run_range.point) | dict(rules.records)).items():
                offset, dtype = layout.offsets[name], layout.records[name]
                column = rows[:, offset : offset + math.prod(shape) * dtype.itemsize].copy()
                columns[name] = column.view(dtype).astype(np.int64).reshape(len(rows), *shape)
            own = {name: columns.pop(name) for name in rules.records}
            maps = dict(zip(rules.maps, own_maps.reshape(len(rules.maps), -1), strict=True))
            all_counts.append(Counts(**columns, own=own, maps=maps))
        return all_counts

    def take_trail(self) -> NDArray[np.integer]:
        point, runs = self._engine.point, self._tasks.shape[0]
        first = self._engine.layout(point).offsets["trail"] // 4
        records = self._engine.download(self._records).view(np.uint32).reshape(runs, -1)
        own = records[:, first : first + point.trail_frames * point.world.people]
        trail, own[...] = own.copy(), 0
        self._records = self._engine.upload(records.view(np.uint8).ravel())
        return trail.reshape(runs, point.trail_frames, point.world.people)

    def cells(self) -> Ints:
        return self._look(_LOCATE, self._records, self._maps)[..., 0] - 1

    def probe(self) -> dict[str, Ints]:
        # A phase may count as it goes, and that must not reach the results.
        engine = self._engine
        scratch = (
            engine.zeros(self._records.shape, np.uint8),
            engine.zeros(self._maps.shape, np.uint64),
        )
        return {probe.name: self._look(probe, *scratch) for probe in engine.point.rules.probes}

    def _look(self, probe: Probe, records: object, maps: object) -> Ints:
        engine, world = self._engine, self._engine.point.world
        rows = world.people if probe.per == "person" else world.grid.cells
        sheet = engine.zeros((self._tasks.shape[0], rows, probe.width), np.uint64)
        arguments = (*self._first_arguments(0), sheet, np.uint32(rows), np.uint32(probe.width))
        engine.launch(probe.kernel, self._slots.shape[0], (*arguments, records, maps))
        return engine.download(sheet).astype(np.int64)
