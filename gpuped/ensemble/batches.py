"""Packs runs of many points into batches, and keeps every device busy with them."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

from gpuped.backends import ENGINES, open_engines
from gpuped.backends.base import DeviceMemoryError, Engine, Job, Progress, Segment, Tally
from gpuped.ensemble.point import Point
from gpuped.ensemble.settings import Settings
from gpuped.errors import BackendError, GpupedError, warn

# An interruption loses the batches in flight, and each batch ends with idle cores.
BATCH_SECONDS = 10.0


@dataclass(frozen=True)
class Order:
    point: Point
    runs: range


Finished = list[tuple[Order, Job, Tally]]


class _StoppedError(Exception):
    pass


def cost_of(job: Job) -> float:
    """Of one run, roughly, and only for comparing jobs."""
    return (job.world.capacity + 10.0) * job.max_steps


class Runner:
    """`on_batch` is given each finished batch, one at a time. Failed points are in `failures`."""

    def __init__(
        self,
        settings: Settings,
        job_of: Callable[[Point], Job],
        on_batch: Callable[[Finished, Engine], None],
    ) -> None:
        self.failures: dict[str, GpupedError] = {}
        self.runs_done, self.seconds = 0, 0.0
        self._settings, self._job_of, self._on_batch = settings, job_of, on_batch
        self._engines: dict[Hashable, list[Engine]] = {}
        self._most_runs = settings.batch_size or math.inf
        self._cost_a_second: dict[Hashable, float] = {}
        self._alone: set[str] = set()
        self._queue: deque[Order] = deque()
        self._lock, self._stop = threading.RLock(), threading.Event()

    def engines_for(self, job: Job) -> list[Engine]:
        """The first job decides the backend."""
        if not self._engines:
            given = self._settings
            self._engines[job.kernel] = open_engines(
                job, given.backend, given.threads, given.devices
            )
        elif job.kernel not in self._engines:
            first = next(iter(self._engines.values()))
            numbers = self._settings.devices or range(len(first))
            engine_class, threads = ENGINES[first[0].name], first[0].threads
            self._engines[job.kernel] = [engine_class(job, threads, number) for number in numbers]
        return self._engines[job.kernel]

    def run(self, orders: Iterable[Order], progress: Progress) -> None:
        self._queue.extend(orders)
        devices = len(self.engines_for(self._job_of(self._queue[0].point)))
        started = time.perf_counter()
        if devices == 1:
            self._work(0, progress)
        else:
            with ThreadPoolExecutor(devices) as pool:
                try:
                    pending = {
                        pool.submit(self._work, device, progress) for device in range(devices)
                    }
                    while pending:
                        done, pending = wait(pending, timeout=0.1)
                        for future in done:
                            future.result()
                except BaseException:
                    self._stop.set()
                    raise
        self.seconds += time.perf_counter() - started

    def _work(self, device: int, progress: Progress) -> None:
        while True:
            with self._lock:
                engine, batch = self._take(device)
            if engine is None:
                return
            self._run_batch(engine, batch, progress)

    def _run_batch(
        self, engine: Engine, batch: list[tuple[Order, Job]], progress: Progress
    ) -> None:
        counted, started = 0, time.perf_counter()

        def count(runs: int) -> None:
            nonlocal counted
            if self._stop.is_set():
                raise _StoppedError
            with self._lock:
                counted += runs
                progress(runs)

        try:
            tallies = engine.run_segments([Segment(job, order.runs) for order, job in batch], count)
        except BackendError as error:
            count(-counted)
            with self._lock:
                self._retry([order for order, _ in batch], error)
            return
        cost = sum(len(order.runs) * cost_of(job) for order, job in batch)
        with self._lock:
            self._cost_a_second[engine.job.kernel] = cost / (time.perf_counter() - started)
            self._on_batch(
                [(*each, tally) for each, tally in zip(batch, tallies, strict=True)], engine
            )
            self.runs_done += counted

    def _retry(self, orders: list[Order], error: BackendError) -> None:
        runs = sum(len(order.runs) for order in orders)
        if isinstance(error, DeviceMemoryError) and runs > 1:
            self._most_runs = runs // 2
            warn(f"the device ran out of memory. Going on with batches of {runs // 2} runs.")
        elif len(orders) > 1:
            self._alone.update(order.point.work_id for order in orders)  # to find the culprit
        else:
            self.failures[orders[0].point.work_id] = error
        self._queue.extendleft(reversed(orders))

    def _take(self, device: int) -> tuple[Engine | None, list[tuple[Order, Job]]]:
        """The next runs in the queue that share a kernel, as many as make a good batch."""
        if not (job := self._next_job()):
            return None, []
        engines, batch = self.engines_for(job), list[tuple[Order, Job]]()
        room = _Room(engines[device], self._most_runs, self._cost_a_second.get(job.kernel))
        if self._settings.batch_size:
            room.ignore_time_and_memory()
        else:
            room.share_between(len(engines), sum(len(order.runs) for order in self._queue))
        while job and job.kernel == engines[0].job.kernel:
            order = self._queue[0]
            alone = order.point.work_id in self._alone
            if (alone and batch) or not (runs := order.runs[: room.take(job, len(order.runs))]):
                break
            batch.append((Order(order.point, runs), job))
            self._queue.popleft()
            if rest := order.runs[len(runs) :]:
                self._queue.appendleft(Order(order.point, rest))
            job = None if alone or rest else self._next_job()
        return engines[device], batch

    def _next_job(self) -> Job | None:
        """That of the first order in the queue whose point has not failed."""
        while self._queue:
            point = self._queue[0].point
            if point.work_id not in self.failures:
                try:
                    job = self._job_of(point)
                    self.engines_for(job)[0].batch_share(job)  # refuses what is too large
                    return job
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

    def take(self, job: Job, wanted: int) -> int:
        """How many of the job's runs go in. An empty batch takes at least one."""
        table_share, run_share = self._engine.batch_share(job)
        # Until the speed is known, a batch just fills the device a few times over.
        seconds_each = BATCH_SECONDS / (4 * self._parallel)
        if self._cost_a_second:
            seconds_each = cost_of(job) / self._cost_a_second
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
