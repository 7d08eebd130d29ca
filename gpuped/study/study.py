"""The points of one results file: which runs they have, which they lack, and doing those."""

import itertools
import math
import sys
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from gpuped.backends import machine
from gpuped.backends.base import Engine, Progress, RunRange
from gpuped.errors import GpupedError, InputError
from gpuped.models import DEFAULT_MODEL, default_for, is_default
from gpuped.point import Point
from gpuped.results.outputs import people
from gpuped.results.outputs.base import Arrays
from gpuped.results.statistics.estimates import describe
from gpuped.results.statistics.finding import Trial, estimate_of
from gpuped.results.statistics.questions import BY_DEFAULT
from gpuped.results.store.contents import FileContents
from gpuped.results.store.stored import (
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
from gpuped.study.geometries import by_geometry, with_sites
from gpuped.study.requests import NO_QUESTION, Question, Request
from gpuped.study.sampling import sampled
from gpuped.study.search import Search
from gpuped.study.settings import MAX_STUDY_RUNS, Settings

# Beyond this, a point's tables are built again when its turn comes.
_KEPT_TABLE_BYTES = 2**26

Keep = Callable[[list[tuple[str, range, Arrays]], str, str], list[StoredRuns]]
"""Stores a finished batch, given its backend and device."""


def checkpoints(cap: int) -> Iterator[int]:
    """Return the numbers of runs at which precision is checked. They depend on nothing else."""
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
        self.pending = list(pending)
        self.runner: Runner | None = None
        self.search: Search | None = None
        self._question: dict[str, Any] = {}
        self._pieces: dict[str, list[StoredRuns]] = defaultdict(list)
        self._scenarios, self._worlds = dict[str, Scenario](), Worlds()
        self._checked: dict[str, tuple[Point, Description, float]] = {}
        self._kept_bytes, self._default_model = 0, ""
        self._record_bytes: dict[str, int] = {}
        self._note_records()
        self._last_tables: dict[int, NDArray[Any]] = {}

    @classmethod
    def checked(cls, requests: Sequence[Request], question: Question = NO_QUESTION) -> "Study":
        """Build every point, so that bad input shows before any run.

        Raise an error if all are bad.
        """
        study = cls([])
        question.check(requests)
        if question.vary:
            requests, study._question = sampled(requests[0], question.vary, question.samples)
        elif question.find:
            study.search = Search(requests[0], question.find, question.limit)
            requests, study._question = study.search.next_requests([]), study.search.question
        asked = sum(len(each.settings.own_runs) for each in requests if not each.settings.precision)
        if asked > MAX_STUDY_RUNS:
            raise InputError(
                f"all points together have {asked:,} runs, and a study holds {MAX_STUDY_RUNS:,}. "
                "Lower runs, or the number of points."
            )
        study._include(requests)
        failed = [bool(item.error) for item in study.pending]
        if all(failed) or (study.search and any(failed)):
            raise InputError(study.failures())
        return study

    def keep_trials(self, labels: Iterable[Mapping[str, object]]) -> None:
        """Add the values that an earlier search tried, so that its runs are not lost."""
        if self.search:
            key = self.search.key
            tried = {each[key]: None for each in labels if set(each) == {key}}
            known = {item.labels[key] for item in self.pending}
            self._include([self.search.request_for(each) for each in tried if each not in known])

    def _include(self, requests: Sequence[Request]) -> None:
        scenarios: dict[PendingPoint, tuple[Request, Scenario]] = {}
        for request in requests:
            item = PendingPoint(request.settings, request.settings.own_runs, dict(request.labels))
            self.pending.append(item)
            if item.settings.precision:
                item.runs = range(next(checkpoints(item.settings.runs)))
            try:
                scenarios[item] = request, request.read_scenario(self._scenarios)
            except InputError as error:
                item.error = error
        default_model = self._choose_default_model(requests)
        items: dict[Point, PendingPoint] = {}
        for item, (request, scenario) in scenarios.items():
            try:
                point = request.point(scenario, default_model, self._worlds)
                self._check_statistic(point, item.settings)
                items[point] = item
            except InputError as error:
                item.error = error
        cores = self.pending[0].settings.threads or machine.usable_cores()
        for point in with_sites(items, self._worlds, cores):
            item = items[point]
            try:
                if point.work_id not in self._checked:
                    self._checked[point.work_id] = point, describe_point(point), cost_of(point)
                    self._limit_tables(point)
                item.point, item.description, item.cost = self._checked[point.work_id]
            except InputError as error:
                item.error = error
        self._note_records()

    def _note_records(self) -> None:
        for each in (item.description for item in self.pending if item.description):
            if size := people.bytes_a_run(each.values, each.names):
                self._record_bytes[each.work_id] = size

    def record_people(self) -> None:
        """Keep data on each person after all, as a file that is extended has them."""
        for item in self.pending:
            item.settings = replace(item.settings, record="people")
            if item.point and item.description:
                item.point.records_people = True
                item.description = describe_point(item.point)
                self._checked[item.point.work_id] = item.point, item.description, item.cost
                self._limit_tables(item.point)
        self._note_records()

    def check_room(self, free: int, place: str) -> None:
        """Refuse data on each person that would not fit. Parts and file both need room."""
        sizes = (
            self._record_bytes.get(item.point.work_id, 0) * len(item.settings.own_runs)
            for item in self.pending
            if item.point
        )
        if (needed := 2 * sum(sizes)) > free:
            raise InputError(
                f"record=people needs {needed / 1e9:,.1f} GB, and {place} has {free / 1e9:,.1f} GB "
                "free. Lower runs, or remove record."
            )

    def _choose_default_model(self, requests: Sequence[Request]) -> str:
        """Choose one model for all points that name none, so that they can be compared."""
        if not self._default_model:
            self._default_model = default_for(self._scenarios.values())
            is_unasked = any(is_default(each.model) and each.has_own_plan for each in requests)
            if is_unasked and self._default_model == DEFAULT_MODEL:
                self._question = self._question | {BY_DEFAULT: True}
        return self._default_model

    def _check_statistic(self, point: Point, settings: Settings) -> None:
        if point.scenario.periodic and (settings.precision or self.search):
            key = "find" if self.search else "precision"
            raise InputError(f"{key} needs evacuation times, and a periodic corridor has none.")
        fire = point.scenario.fire
        if settings.statistic == "exposure" and not fire:
            raise InputError("statistic=exposure needs a fire. Add one to the scenario.")
        if settings.statistic == "incapacitation" and not (fire and fire.dose):
            raise InputError("statistic=incapacitation needs a fire with dose: true. Add that.")

    def _limit_tables(self, point: Point) -> None:
        """Drop a point's tables if too many are kept.

        Those shared with the point before count once.
        """
        point.kernel  # noqa: B018 (it stays known once the tables are gone)
        tables = {
            id(each): each
            for each in point.rules.arguments.values()
            if isinstance(each, np.ndarray)
        }
        self._kept_bytes += sum(
            each.nbytes for key, each in tables.items() if key not in self._last_tables
        )
        self._last_tables = tables
        if self._kept_bytes > _KEPT_TABLE_BYTES:
            point.drop_tables()

    def failures(self) -> str:
        """Return a message that lists every point that failed, or nothing."""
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
            if piece.work_id in self._record_bytes and people.MARK not in piece.holds:
                continue  # these runs are done again
            if piece not in self._pieces[piece.work_id]:
                self._pieces[piece.work_id].append(piece)

    def forget_runs(self) -> None:
        self._pieces.clear()

    def _cover(self, item: PendingPoint) -> tuple[list[StoredRuns], list[range]]:
        return cover(self._pieces[item.point.work_id], item.runs) if item.point else ([], [])

    def missing(self) -> list[tuple[PendingPoint, list[range]]]:
        """Return the points that lack runs.

        A checkpoint that is passed, or a search, may add more.
        """
        lacking = []
        for item in self.pending:
            while not item.error:
                if gaps := self._cover(item)[1]:
                    lacking.append((item, gaps))
                if gaps or not self._wants_more(item):
                    break
        if self.search and not lacking and not self.failures():
            trials = [self._trial(number, self.search.key) for number in range(len(self.pending))]
            if requests := self.search.next_requests(trials):
                self._include(requests)
                return self.missing()
        return lacking

    def _by_run(self, item: PendingPoint, name: str) -> NDArray[Any]:
        return np.concatenate([piece.read(name, slice(None)) for piece in self._cover(item)[0]])

    def _trial(self, number: int, key: str) -> Trial:
        item = self.pending[number]
        assert item.description is not None
        limits = (item.description.values[name] for name in ("max_steps", "step_seconds"))
        estimate = estimate_of(item.settings.statistic, partial(self._by_run, item), *limits)
        return Trial(number, item.labels[key], estimate)

    def _wants_more(self, item: PendingPoint) -> bool:
        settings = item.settings
        if not settings.precision or not item.description or item.converged is not None:
            return False
        if item.runs.stop >= settings.runs or item.runs.stop in checkpoints(settings.runs):
            steps = self._by_run(item, "evacuation_steps")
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
            total=None if self.search else sum(wanted),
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
        # This says which backend, before the bar appears.
        is_all = not self.search and not self.pending[0].settings.precision
        runs = sum(len(gap) for _, gaps in lacking for gap in gaps)
        runner.engines_for(first, runs if is_all else None)
        with self.progress_bar(progress) as count:
            while lacking:
                # Two points may be the same work. One is enough; the other then finds it done.
                once = {item.point: gaps for item, gaps in lacking if item.point}
                # A batch holds points that share a kernel, so those go together.
                by_kernel: dict[Hashable, list[RunRange]] = defaultdict(list)
                for point in itertools.chain(*by_geometry(once)):
                    by_kernel[point.kernel] += [RunRange(point, gap) for gap in once[point]]
                runner.run(itertools.chain(*by_kernel.values()), count)
                for item, _ in lacking:
                    item.error = (
                        runner.failures.get(item.point.work_id) if item.point else item.error
                    )
                lacking = self.missing()

    def contents(self) -> FileContents:
        """Lay out all that there is. A point holds its runs up to the first that it lacks."""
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
        asked: dict[str, Any] = {
            "runs": max(max(g.settings.runs, g.runs.stop) for g in self.pending)
        }
        asked |= {
            key: getattr(settings, key) for key in ("shard", "shards", "precision", "statistic")
        }
        asked |= {"record": settings.record} if settings.record else {}
        return FileContents(entries, runs, asked | self._question)


def keep_in_memory(
    batch: list[tuple[str, range, Arrays]], backend: str, device: str
) -> list[StoredRuns]:
    def piece(work_id: str, runs: range, arrays: Arrays) -> StoredRuns:
        return StoredRuns(
            work_id, runs, backend, device, arrays, lambda name, rows: arrays[name][rows]
        )

    return [piece(*each) for each in batch]
