"""The points of one results file: which runs they have, which they lack, and doing those."""

import math
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from tqdm import tqdm

from gpuped.backends.base import Engine, Progress, RunRange
from gpuped.backends.point import Point
from gpuped.errors import GpupedError, InputError
from gpuped.results.contents import FileContents
from gpuped.results.statistics import describe
from gpuped.results.stored import (
    Arrays,
    Description,
    StoredPoint,
    StoredRuns,
    arrays_to_store,
    cover,
    describe_point,
)
from gpuped.scenario.schema import Scenario
from gpuped.space.world import Worlds
from gpuped.study.batches import Finished, Runner, cost_of
from gpuped.study.requests import Request
from gpuped.study.settings import Settings

# Beyond this, a point's tables are built again when its turn comes.
_KEPT_TABLE_BYTES = 2**28

Keep = Callable[[list[tuple[str, range, Arrays]], str, str], list[StoredRuns]]
"""Stores a finished batch, given its backend and device."""


def checkpoints(cap: int) -> Iterator[int]:
    """The numbers of runs at which precision is checked. They depend on nothing else."""
    runs = 100
    while runs < cap:
        yield runs
        runs = math.ceil(runs * 1.25)
    yield cap


@dataclass(eq=False)
class PendingPoint:
    """One point on its way. `runs` are those that it wants now; precision may add more."""

    settings: Settings
    runs: range
    labels: dict[str, Any] = field(default_factory=dict)
    point: Point | None = None
    description: Description | None = None
    cost: float = 0
    error: GpupedError | None = None
    converged: bool | None = None


class Study:
    def __init__(self, pending: Sequence[PendingPoint]) -> None:
        self.pending = pending
        self.runner: Runner | None = None
        self._pieces: dict[str, list[StoredRuns]] = defaultdict(list)
        self._kept_bytes = 0

    @classmethod
    def checked(cls, requests: Sequence[Request]) -> "Study":
        """Builds every point, so that bad input shows before any run. Raises if all are bad."""
        study = cls(
            [PendingPoint(r.settings, r.settings.own_runs, dict(r.labels)) for r in requests]
        )
        scenarios, worlds = dict[str, Scenario](), Worlds()
        for item, request in zip(study.pending, requests, strict=True):
            try:
                point = request.point(scenarios, worlds)
                if item.settings.precision and point.world.grid.periodic:
                    raise InputError(
                        "precision needs evacuation times, and a periodic corridor has none."
                    )
                item.point, item.description, item.cost = (
                    point,
                    describe_point(point),
                    cost_of(point),
                )
                study._limit_tables(point)
            except InputError as error:
                item.error = error
            if item.settings.precision:
                item.runs = range(next(checkpoints(item.settings.runs)))
        if all(item.error for item in study.pending):
            raise InputError(study.failures())
        return study

    def _limit_tables(self, point: Point) -> None:
        self._kept_bytes += sum(np.asarray(each).nbytes for each in point.rules.arguments.values())
        if self._kept_bytes > _KEPT_TABLE_BYTES:
            point.drop_tables()

    def failures(self) -> str:
        """A message that lists every point that failed, or nothing."""
        failed = {number: item for number, item in enumerate(self.pending) if item.error}
        if len({str(item.error) for item in self.pending}) == 1:
            return str(self.pending[0].error or "")
        lines = [f"{len(failed)} of {len(self.pending)} points failed:"] if failed else []
        for number, item in failed.items():
            labels = ", ".join(f"{key}={value}" for key, value in item.labels.items())
            lines.append(f"  point {number} ({labels}): {item.error}")
        return "\n".join(lines)

    def add(self, pieces: Iterable[StoredRuns]) -> None:
        for piece in pieces:
            if piece not in self._pieces[piece.work_id]:
                self._pieces[piece.work_id].append(piece)

    def forget_runs(self) -> None:
        self._pieces.clear()

    def _cover(self, item: PendingPoint) -> tuple[list[StoredRuns], list[range]]:
        return cover(self._pieces[item.point.work_id], item.runs) if item.point else ([], [])

    def missing(self) -> list[tuple[PendingPoint, list[range]]]:
        """The pending that lack runs. Those that have passed a checkpoint move on to the next."""
        lacking = []
        for item in self.pending:
            while not item.error:
                pieces, gaps = self._cover(item)
                if gaps:
                    lacking.append((item, gaps))
                if gaps or not self._wants_more(item, pieces):
                    break
        return lacking

    def _wants_more(self, item: PendingPoint, pieces: list[StoredRuns]) -> bool:
        settings = item.settings
        if not settings.precision or not item.description or item.converged is not None:
            return False
        if item.runs.stop >= settings.runs or item.runs.stop in checkpoints(settings.runs):
            steps = np.concatenate(
                [piece.read("evacuation_steps", slice(None)) for piece in pieces]
            )
            estimate = describe(steps, item.description.values["max_steps"])[settings.statistic]
            low, high = estimate.interval or (-math.inf, math.inf)
            converged = (high - low) / 2 <= settings.precision * (estimate.value or 0)
            if converged or item.runs.stop >= settings.runs:
                item.converged = converged
                return False
        item.runs = range(next(n for n in checkpoints(settings.runs) if n > item.runs.stop))
        return True

    def runs_held(self) -> int:
        return sum(len(piece.runs) for item in self.pending for piece in self._cover(item)[0])

    @contextmanager
    def progress_bar(self, shown: bool) -> Iterator[Progress]:
        wanted = (
            max(g.settings.runs if g.settings.precision else 0, len(g.runs))
            for g in self.pending
            if not g.error
        )
        pause = 0.1 if sys.stderr.isatty() else 10  # a log file keeps every redraw
        with tqdm(
            total=sum(wanted),
            initial=self.runs_held(),
            unit="run",
            mininterval=pause,
            disable=not shown,
        ) as bar:
            yield bar.update

    def run(self, keep: Keep, progress: bool) -> None:
        """Do all that is missing, in this process."""
        if not (lacking := self.missing()):
            return

        ends = {gap.stop for _, gaps in lacking for gap in gaps}

        def on_batch(finished: Finished, engine: Engine) -> None:
            batch = [
                (o.point.work_id, o.runs, arrays_to_store(o.point, counts))
                for o, counts in finished
            ]
            for done, _ in finished:
                if self._kept_bytes > _KEPT_TABLE_BYTES and done.runs.stop in ends:
                    done.point.drop_tables()
            self.add(keep(batch, engine.name, engine.device))

        self.runner = runner = Runner(self.pending[0].settings, on_batch)
        first = lacking[0][0].point
        assert first is not None
        runner.engines_for(first)  # says which backend, before the bar appears
        with self.progress_bar(progress) as count:
            while lacking:
                # Two points may be the same work. One is enough; the other then finds it done.
                once = {
                    item.point.work_id: (item.point, gaps) for item, gaps in lacking if item.point
                }
                runner.run(
                    (RunRange(point, gap) for point, gaps in once.values() for gap in gaps), count
                )
                for item, _ in lacking:
                    item.error = (
                        runner.failures.get(item.point.work_id) if item.point else item.error
                    )
                lacking = self.missing()

    def contents(self) -> FileContents:
        """Of all that there is. A point holds its runs up to the first that it lacks."""
        entries = []
        for item in self.pending:
            pieces, gaps = self._cover(item)
            pieces = [piece for piece in pieces if not gaps or piece.runs.stop <= gaps[0].start]
            entries.append(StoredPoint(item.labels, item.description, pieces, item.converged))
        if not any(entry.pieces for entry in entries):
            raise GpupedError(self.failures())
        settings = self.pending[0].settings
        start = settings.own_runs.start
        runs = range(start, start + max(entry.runs_done for entry in entries))
        asked = {"runs": max(max(g.settings.runs, g.runs.stop) for g in self.pending)}
        asked |= {
            key: getattr(settings, key) for key in ("shard", "shards", "precision", "statistic")
        }
        return FileContents(entries, runs, asked)


def keep_in_memory(
    batch: list[tuple[str, range, Arrays]], backend: str, device: str
) -> list[StoredRuns]:
    def piece(work_id: str, runs: range, arrays: Arrays) -> StoredRuns:
        return StoredRuns(
            work_id, runs, backend, device, arrays, lambda name, rows: arrays[name][rows]
        )

    return [piece(*each) for each in batch]
