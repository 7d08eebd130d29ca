"""Simulates recorded runs again, from the results alone, and checks that they end the same."""

import warnings
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Ints
from gpuped.backends import open_engine
from gpuped.backends.base import Counts, Engine
from gpuped.errors import GpupedError, GpupedWarning, InputError, warn
from gpuped.models import describe_model, recorded_model
from gpuped.models.common.random_stream import STREAM_VERSION
from gpuped.point import Point
from gpuped.results.one_point import OnePoint
from gpuped.results.store.stored import by_run
from gpuped.scenario.loading import load_scenario
from gpuped.space.site import Site
from gpuped.study.settings import Settings

_CHECKED = ("evacuation_steps", "remaining", "agent_steps", "moves", "egress_time")
_TRAIL_CELLS = 2**20  # frames times people, which a run keeps at a time


NOT_RECORDED = "not the recorded run"


class Replayer:
    """Simulates the runs of one point again.

    Attributes:
        is_exact: False for runs of an earlier revision. They are made anew, under today's rules.
    """

    def __init__(
        self, recorded: OnePoint, backend: str = "auto", threads: int | None = None
    ) -> None:
        made_by = recorded.results.attrs
        if made_by["stream_version"] != STREAM_VERSION:
            raise InputError(
                f"these runs have stream version {made_by['stream_version']}, and this gpuped has "
                f"{STREAM_VERSION}. Replay them with gpuped {made_by['gpuped_version']}."
            )
        self.recorded, self.is_exact = recorded, not describe_model(recorded.config).is_outdated
        # Whatever there was to say about the scenario was said when it was first run.
        with warnings.catch_warnings(action="ignore", category=GpupedWarning):
            model = recorded_model(recorded.config["model"])
            scenario = load_scenario(recorded.config["scenario"])
            self.point = Point(scenario, model, recorded.config["seed"])
            self.world, self.step_seconds = self.point.world, self.point.rules.pacing.step_seconds
        self._settings = Settings(backend=backend, threads=threads)
        longest = self.point.max_steps
        if self.is_exact:
            longest = round(recorded.seconds.max() / self.step_seconds)
        self.point.trail_frames = max(
            1, min(longest + 1, _TRAIL_CELLS // max(self.world.people, 1))
        )

    @cached_property
    def engine(self) -> Engine:
        return open_engine(self.point, self._settings.backend, self._settings.threads)

    @cached_property
    def recorded_site(self) -> Site:
        """The site on whose cells the file's maps lie."""
        if self.is_exact:
            return self.world.site
        with warnings.catch_warnings(action="ignore", category=GpupedWarning):
            return Site(self.world.scenario, true_widths=False)

    def warn_unless_exact(self) -> None:
        if not self.is_exact:
            warn(
                f"these runs were made by an earlier revision of {self.point.model.name}. They are "
                f"made again under today's rules, so what is shown is {NOT_RECORDED}."
            )

    def title(self, index: int) -> str:
        label = "" if self.is_exact else f" under today's rules ({NOT_RECORDED})"
        return f"Run {self.recorded.run_numbers[index]}{label}"

    def ending(self, index: int) -> tuple[float, int]:
        """Return the seconds that a replay lasts, and the people who are then still inside."""
        if self.is_exact:
            return float(self.recorded.seconds[index]), int(
                self.recorded.by_run("remaining")[index]
            )
        counts = self.engine.run(int(self.recorded.run_numbers[index]), 1)
        return int(counts.steps[0]) * self.step_seconds, self.world.people - int(
            counts.exit_count.sum()
        )

    @property
    def runs_at_once(self) -> int:
        cells = self.point.trail_frames * self.world.people + 8 * self.world.grid.cells
        return max(
            self.engine.parallel_runs() if cells < _TRAIL_CELLS else 1, 8 * _TRAIL_CELLS // cells
        )

    def trails(self, first: int, runs: int = 1) -> Iterator[NDArray[np.integer]]:
        """Yield everybody's cell plus 1, or 0, after 0, 1, 2, ... steps, as (run, frame, person).

        `first` indexes the point's runs. Someone's last frame shows them on their exit. The check
        comes after the last frames.
        """
        self.warn_unless_exact()
        batch = self.engine.start(int(self.recorded.run_numbers[first]), runs)
        size, ended, last = self.point.trail_frames, list[int](), None
        for start in range(0, self.point.max_steps + 1, size):
            batch.advance(start + size - 1, ended.append)
            trail, counts = batch.take_trail(), batch.counts()
            # A deadlocked run counts as lasting to its limit, with everybody where they stand.
            for run in np.flatnonzero(counts.deadlock_step):
                if (locked := counts.deadlock_step[run] - start) >= 0:
                    trail[run, locked + 1 :] = trail[run, locked]
                elif last is not None:
                    trail[run] = last[run]
            last, end = trail[:, -1], counts.steps.max() + 1 - start
            yield trail[:, :end] if sum(ended) == runs else trail
            if sum(ended) == runs and end <= size:
                break
        if self.is_exact:
            self._check(first, counts)

    def frames(self, first: int, runs: int = 1) -> Iterator[Ints]:
        """Yield the same a frame at a time, as (run, person), with each cell's number or -1."""
        for trail in self.trails(first, runs):
            for frame in range(trail.shape[1]):
                yield trail[:, frame].astype(np.int64) - 1

    def _check(self, first: int, counts: Counts) -> None:
        found = by_run(self.point, counts)
        for name in _CHECKED:
            recorded = self.recorded.by_run(name)[first : first + len(counts.steps)]
            if not np.array_equal(found[name], recorded, equal_nan=True):
                raise GpupedError(
                    f"run {self.recorded.run_numbers[first]} does not end as recorded: its {name} "
                    f"differs on the {self.engine.name} backend. The file was changed, or gpuped "
                    "or a library under it gives other results than it did. Try gpuped doctor."
                )
