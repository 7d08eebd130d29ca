"""Packs runs of many points into batches, and keeps every device busy with them."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait

from gpuped.backends import open_engines, usable_engines
from gpuped.backends.base import Counts, DeviceError, DeviceMemoryError, Engine, Progress, RunRange
from gpuped.errors import BackendError, GpupedError, warn
from gpuped.point import Point
from gpuped.study.settings import Settings

# An interruption loses the batches in flight, and each batch ends with idle cores.
BATCH_SECONDS = 10.0


Finished = list[tuple[RunRange, Counts]]


class _StoppedError(Exception):
    pass


def cost_of(point: Point) -> float:
    """Estimate the cost of one run. It serves only to compare points."""
    return (point.world.capacity + 10.0) * point.max_steps


class Runner:
    """`on_batch` is given each finished batch, one at a time. Failed points are in `failures`."""

    def __init__(
        self,
        settings: Settings,
        on_batch: Callable[[Finished, Engine], None],
    ) -> None:
        self.failures: dict[str, GpupedError] = {}
        self.runs_done, self.seconds = 0, 0.0
        self._settings, self._on_batch = settings, on_batch
        self._engines: dict[Hashable, list[Engine]] = {}
        self._most_runs = settings.batch_size or math.inf
        self._cost_a_second: dict[Hashable, float] = {}
        self._devices: list[int] = []
        self._alone: set[str] = set()
        self._queue: deque[RunRange] = deque()
        self._lock, self._stop = threading.RLock(), threading.Event()

    def engines_for(self, point: Point, runs: int | None = None) -> list[Engine]:
        """Return the engines for a point.

        The first point decides the backend, given all `runs` to come.
        """
        if not self._engines:
            given = self._settings
            self._engines[point.kernel] = open_engines(
                point, given.backend, given.threads, given.devices, runs
            )
            self._devices = [engine.number for engine in self._engines[point.kernel]]
        elif point.kernel not in self._engines:
            first = next(iter(self._engines.values()))
            self._engines[point.kernel] = usable_engines(
                first[0].name, point, first[0].threads, self._devices
            )
        return self._engines[point.kernel]

    def run(self, ranges: Iterable[RunRange], progress: Progress) -> None:
        self._queue.extend(ranges)
        self.engines_for(self._queue[0].point)
        started = time.perf_counter()
        # A device that fails hands its batch back, perhaps after the others have stopped.
        while self._queue:
            self._work_on_all(list(self._devices), progress)
        self.seconds += time.perf_counter() - started

    def _work_on_all(self, devices: list[int], progress: Progress) -> None:
        if len(devices) == 1:
            self._work(devices[0], progress)
        else:
            with ThreadPoolExecutor(len(devices)) as pool:
                try:
                    pending = {pool.submit(self._work, device, progress) for device in devices}
                    while pending:
                        done, pending = wait(pending, timeout=0.1)
                        for future in done:
                            future.result()
                except BaseException:
                    self._stop.set()
                    raise

    def _work(self, device: int, progress: Progress) -> None:
        while True:
            with self._lock:
                engine, batch = self._take(device)
            if engine is None:
                return
            self._run_batch(engine, batch, progress)

    def _run_batch(self, engine: Engine, batch: list[RunRange], progress: Progress) -> None:
        counted, started = 0, time.perf_counter()

        def count(runs: int) -> None:
            nonlocal counted
            if self._stop.is_set():
                raise _StoppedError
            with self._lock:
                counted += runs
                progress(runs)

        try:
            all_counts = engine.run_ranges(batch, count)
        except BackendError as error:
            count(-counted)
            with self._lock:
                self._retry(engine, batch, error)
            return
        cost = sum(len(run_range.runs) * cost_of(run_range.point) for run_range in batch)
        with self._lock:
            self._cost_a_second[engine.point.kernel] = cost / (time.perf_counter() - started)
            self._on_batch(list(zip(batch, all_counts, strict=True)), engine)
            self.runs_done += counted

    def _retry(self, engine: Engine, ranges: list[RunRange], error: BackendError) -> None:
        runs = sum(len(run_range.runs) for run_range in ranges)
        if isinstance(error, DeviceMemoryError) and runs > 1:
            self._most_runs = runs // 2
            warn(f"the device ran out of memory. Going on with batches of {runs // 2} runs.")
        elif isinstance(error, DeviceError) and len(self._devices) > 1:
            self._devices.remove(engine.number)
            warn(f"GPU {engine.number} failed ({error}). Going on with the others.")
        elif len(ranges) > 1:
            self._alone.update(
                run_range.point.work_id for run_range in ranges
            )  # to find the culprit
        else:
            self.failures[ranges[0].point.work_id] = error
        self._queue.extendleft(reversed(ranges))

    def _take(self, device: int) -> tuple[Engine | None, list[RunRange]]:
        """Return the next runs in the queue that share a kernel, as many as make a good batch."""
        if not (point := self._next_point()):
            return None, []
        engines, batch = self.engines_for(point), list[RunRange]()
        usable = {each.number: each for each in engines if each.number in self._devices}
        if not usable:
            self.failures[point.work_id] = BackendError("no GPU is left that can run this point")
        if device not in usable:
            return None, []
        room = _Room(usable[device], self._most_runs, self._cost_a_second.get(point.kernel))
        if self._settings.batch_size:
            room.ignore_time_and_memory()
        else:
            room.share_between(len(usable), sum(len(run_range.runs) for run_range in self._queue))
        while point and point.kernel == engines[0].point.kernel:
            run_range = self._queue[0]
            alone = run_range.point.work_id in self._alone
            if (alone and batch) or not (
                runs := run_range.runs[: room.take(point, len(run_range.runs))]
            ):
                break
            batch.append(RunRange(run_range.point, runs))
            self._queue.popleft()
            if rest := run_range.runs[len(runs) :]:
                self._queue.appendleft(RunRange(run_range.point, rest))
            point = None if alone or rest else self._next_point()
        return usable[device], batch

    def _next_point(self) -> Point | None:
        """Return the first point in the queue that has not failed."""
        while self._queue:
            point = self._queue[0].point
            if point.work_id not in self.failures:
                try:
                    self.engines_for(point)[0].batch_share(point)  # refuses what is too large
                    return point
                except GpupedError as error:
                    self.failures[point.work_id] = error
            self._queue.popleft()
        return None


class _Room:
    """What is left of one batch's runs, memory and time."""

    def __init__(self, engine: Engine, runs: float, cost_a_second: float | None) -> None:
        self._engine, self._runs, self._cost_a_second = engine, runs, cost_a_second
        self._parallel = engine.parallel_runs()
        self._memory, self._seconds, self._taken = 1.0, BATCH_SECONDS, 0
        self._by_hand = False

    def ignore_time_and_memory(self) -> None:
        self._by_hand = True

    def share_between(self, devices: int, runs_left: int) -> None:
        self._runs = min(self._runs, max(self._parallel, math.ceil(runs_left / devices)))

    def take(self, point: Point, wanted: int) -> int:
        """Return how many of the point's runs go into the batch.

        An empty batch takes at least one.
        """
        table_share, run_share = self._engine.batch_share(point)
        # Until the speed is known, a batch just fills the device a few times over.
        seconds_each = BATCH_SECONDS / (4 * self._parallel)
        if self._cost_a_second:
            seconds_each = cost_of(point) / self._cost_a_second
        self._memory -= table_share
        limits = [wanted, self._runs - self._taken, math.inf if self._memory > 0 else 0]
        if not self._by_hand:
            limits.append(self._memory / run_share)
            limits.append(max(self._seconds / seconds_each, self._parallel - self._taken))
        runs = max(int(min(limits)), 0 if self._taken else 1)
        self._taken += runs
        self._seconds -= runs * seconds_each
        self._memory -= 0 if self._by_hand else runs * run_share
        return runs
