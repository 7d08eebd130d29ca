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

from gpuped.backends.base import Engine, Job, Progress
from gpuped.ensemble.batches import Finished, Order, Runner, cost_of
from gpuped.ensemble.point import Point
from gpuped.ensemble.settings import Settings
from gpuped.errors import GpupedError, InputError
from gpuped.results.assembly import Assembly
from gpuped.results.pieces import (
    Arrays,
    Description,
    Entry,
    Piece,
    cover,
    describe_point,
    piece_arrays,
)
from gpuped.results.statistics import describe
from gpuped.scenario.schema import Scenario
from gpuped.space.world import Worlds
from gpuped.study.requests import Request

# Beyond this, a point's tables are built again when its turn comes.
_KEPT_TABLE_BYTES = 2**28

Keep = Callable[[list[tuple[str, range, Arrays]], str, str], list[Piece]]
"""Stores a finished batch, given its backend and device."""


def checkpoints(cap: int) -> Iterator[int]:
    """The numbers of runs at which precision is checked. They depend on nothing else."""
    runs = 100
    while runs < cap:
        yield runs
        runs = math.ceil(runs * 1.25)
    yield cap


@dataclass(eq=False)
class Goal:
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
    def __init__(self, goals: Sequence[Goal]) -> None:
        self.goals = goals
        self.runner: Runner | None = None
        self._pieces: dict[str, list[Piece]] = defaultdict(list)
        self._worlds = Worlds()
        self._jobs: dict[str, Job] = {}
        self._kept_bytes = 0

    @classmethod
    def checked(cls, requests: Sequence[Request]) -> "Study":
        """Builds every point, so that bad input shows before any run. Raises if all are bad."""
        study = cls([Goal(r.settings, r.settings.own_runs, dict(r.labels)) for r in requests])
        scenarios: dict[str, Scenario] = {}
        for goal, request in zip(study.goals, requests, strict=True):
            try:
                point = request.point(scenarios)
                job = study._job_of(point)
                if goal.settings.precision and job.world.grid.periodic:
                    raise InputError(
                        "precision needs evacuation times, and a periodic corridor has none."
                    )
                goal.point, goal.description, goal.cost = (
                    point,
                    describe_point(point, job),
                    cost_of(job),
                )
            except InputError as error:
                goal.error = error
            if goal.settings.precision:
                goal.runs = range(next(checkpoints(goal.settings.runs)))
        if all(goal.error for goal in study.goals):
            raise InputError(study.failures())
        return study

    def _job_of(self, point: Point) -> Job:
        if job := self._jobs.get(point.work_id):
            return job
        job = point.build(self._worlds)
        if self._kept_bytes > _KEPT_TABLE_BYTES:
            self._jobs.popitem()
        self._kept_bytes += sum(np.asarray(each).nbytes for each in job.rules.arguments.values())
        self._jobs[point.work_id] = job
        return job

    def failures(self) -> str:
        """A message that lists every point that failed, or nothing."""
        failed = {number: goal for number, goal in enumerate(self.goals) if goal.error}
        if len({str(goal.error) for goal in self.goals}) == 1:
            return str(self.goals[0].error or "")
        lines = [f"{len(failed)} of {len(self.goals)} points failed:"] if failed else []
        for number, goal in failed.items():
            labels = ", ".join(f"{key}={value}" for key, value in goal.labels.items())
            lines.append(f"  point {number} ({labels}): {goal.error}")
        return "\n".join(lines)

    def add(self, pieces: Iterable[Piece]) -> None:
        for piece in pieces:
            if piece not in self._pieces[piece.work_id]:
                self._pieces[piece.work_id].append(piece)

    def _cover(self, goal: Goal) -> tuple[list[Piece], list[range]]:
        return cover(self._pieces[goal.point.work_id], goal.runs) if goal.point else ([], [])

    def missing(self) -> list[tuple[Goal, list[range]]]:
        """The goals that lack runs. Those that have passed a checkpoint move on to the next."""
        lacking = []
        for goal in self.goals:
            while not goal.error:
                pieces, gaps = self._cover(goal)
                if gaps:
                    lacking.append((goal, gaps))
                if gaps or not self._wants_more(goal, pieces):
                    break
        return lacking

    def _wants_more(self, goal: Goal, pieces: list[Piece]) -> bool:
        settings = goal.settings
        if not settings.precision or not goal.description or goal.converged is not None:
            return False
        if goal.runs.stop >= settings.runs or goal.runs.stop in checkpoints(settings.runs):
            steps = np.concatenate(
                [piece.read("evacuation_steps", slice(None)) for piece in pieces]
            )
            estimate = describe(steps, goal.description.values["max_steps"])[settings.statistic]
            low, high = estimate.interval or (-math.inf, math.inf)
            converged = (high - low) / 2 <= settings.precision * (estimate.value or 0)
            if converged or goal.runs.stop >= settings.runs:
                goal.converged = converged
                return False
        goal.runs = range(next(n for n in checkpoints(settings.runs) if n > goal.runs.stop))
        return True

    def runs_held(self) -> int:
        return sum(len(piece.runs) for goal in self.goals for piece in self._cover(goal)[0])

    @contextmanager
    def progress_bar(self, shown: bool) -> Iterator[Progress]:
        wanted = (
            max(g.settings.runs if g.settings.precision else 0, len(g.runs))
            for g in self.goals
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

        def on_batch(finished: Finished, engine: Engine) -> None:
            batch = [
                (o.point.work_id, o.runs, piece_arrays(job, tally)) for o, job, tally in finished
            ]
            self.add(keep(batch, engine.name, engine.device))

        self.runner = runner = Runner(self.goals[0].settings, self._job_of, on_batch)
        first = lacking[0][0].point
        assert first is not None
        runner.engines_for(self._job_of(first))  # says which backend, before the bar appears
        with self.progress_bar(progress) as count:
            while lacking:
                # Two points may be the same work. One is enough; the other then finds it done.
                once = {
                    goal.point.work_id: (goal.point, gaps) for goal, gaps in lacking if goal.point
                }
                runner.run(
                    (Order(point, gap) for point, gaps in once.values() for gap in gaps), count
                )
                for goal, _ in lacking:
                    goal.error = (
                        runner.failures.get(goal.point.work_id) if goal.point else goal.error
                    )
                lacking = self.missing()

    def assembly(self) -> Assembly:
        """Of all that there is. A point holds its runs up to the first that it lacks."""
        entries = []
        for goal in self.goals:
            pieces, gaps = self._cover(goal)
            pieces = [piece for piece in pieces if not gaps or piece.runs.stop <= gaps[0].start]
            entries.append(Entry(goal.labels, goal.description, pieces, goal.converged))
        if not any(entry.pieces for entry in entries):
            raise GpupedError(self.failures())
        settings = self.goals[0].settings
        start = settings.own_runs.start
        runs = range(start, start + max(entry.runs_done for entry in entries))
        job = {"runs": max(max(g.settings.runs, g.runs.stop) for g in self.goals)}
        job |= {
            key: getattr(settings, key) for key in ("shard", "shards", "precision", "statistic")
        }
        return Assembly(entries, runs, job)


def keep_in_memory(
    batch: list[tuple[str, range, Arrays]], backend: str, device: str
) -> list[Piece]:
    def piece(work_id: str, runs: range, arrays: Arrays) -> Piece:
        return Piece(work_id, runs, backend, device, lambda name, rows: arrays[name][rows])

    return [piece(*each) for each in batch]
