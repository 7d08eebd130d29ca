"""Runs, a batch at a time."""

import sys
import time
from collections.abc import Iterator, Sequence

from tqdm import tqdm

from gpuped.backends import open_engine
from gpuped.backends.base import Tally
from gpuped.ensemble.point import Point
from gpuped.ensemble.settings import Settings


class Runner:
    """An engine for one point, and how much it has done."""

    def __init__(self, point: Point, settings: Settings, progress: bool) -> None:
        self.engine = open_engine(point.job, settings.backend, settings.threads)
        self._settings, self._progress = settings, progress
        self._runs_done, self._seconds = 0, 0.0

    @property
    def runs_a_second(self) -> float | None:
        return self._runs_done / self._seconds if self._runs_done else None

    def batches(self, wanted: Sequence[range]) -> Iterator[tuple[range, Tally]]:
        size = self._settings.batch_size or self.engine.fitting_batch_size()
        total = self._settings.runs
        done = total - sum(map(len, wanted))
        pause = 0.1 if sys.stderr.isatty() else 10  # a log file keeps every redraw
        with tqdm(
            total=total, initial=done, unit="run", mininterval=pause, disable=not self._progress
        ) as bar:
            for runs in wanted:
                for offset in range(0, len(runs), size):
                    batch = runs[offset : offset + size]
                    started = time.perf_counter()
                    tally = self.engine.run(batch.start, len(batch), bar.update)
                    self._seconds += time.perf_counter() - started
                    self._runs_done += len(batch)
                    yield batch, tally
