"""Simulates recorded runs again, from the results alone, and checks that they end the same."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from gpuped.backends import open_engine
from gpuped.backends.base import Engine, Tally
from gpuped.ensemble.point import Point
from gpuped.ensemble.settings import Settings
from gpuped.errors import GpupedError, GpupedWarning, InputError
from gpuped.models import make_model
from gpuped.models.dice import STREAM_VERSION
from gpuped.results.by_run import by_run
from gpuped.results.one_point import OnePoint
from gpuped.scenario.loading import load_scenario
from gpuped.space.grid import Ints

_CHECKED = ("evacuation_steps", "remaining", "agent_steps", "moves", "egress_time")


class Replayer:
    def __init__(self, point: OnePoint, backend: str = "auto") -> None:
        made_by = point.results.attrs
        if made_by["stream_version"] != STREAM_VERSION:
            raise InputError(
                f"these runs have stream version {made_by['stream_version']}, and this gpuped has "
                f"{STREAM_VERSION}. Replay them with gpuped {made_by['gpuped_version']}."
            )
        self.point, parameters = point, dict(point.config["model"])
        # Whatever there was to say about the scenario was said when it was first run.
        with warnings.catch_warnings(action="ignore", category=GpupedWarning):
            model = make_model(parameters.pop("name"), parameters)
            job = Point(
                load_scenario(point.config["scenario"]), model, point.config["seed"]
            ).build()
        self.job = replace(job, keeps_last_cells=True)
        self.world, self.step_seconds = job.world, job.rules.pacing.step_seconds
        self._backend = Settings(backend=backend).backend

    @cached_property
    def engine(self) -> Engine:
        return open_engine(self.job, self._backend)

    def frames(self, first: int, runs: int = 1) -> Iterator[Ints]:
        """(run, person): everybody's cell after 0, 1, 2, ... steps, or -1.

        `first` indexes the point's runs. Someone's last frame shows them on their exit. The check
        comes after the last frame.
        """
        batch = self.engine.start(int(self.point.run_numbers[first]), runs)
        ended: list[int] = []
        before = np.full((runs, self.world.people), -1)
        for step in range(self.job.max_steps + 1):
            batch.advance(step, ended.append)
            cells = batch.cells()
            just_gone = (cells < 0) & (before >= 0)
            shown = cells
            if just_gone.any():
                shown = np.where(just_gone, batch.tally().last_cell - 1, cells)
            yield shown
            before = cells
            if sum(ended) == runs:
                break
        self._check(first, batch.tally())

    def _check(self, first: int, tally: Tally) -> None:
        found = by_run(self.job, tally)
        for name in _CHECKED:
            recorded = self.point.by_run(name)[first : first + len(tally.steps)]
            if not np.array_equal(found[name], recorded, equal_nan=True):
                raise GpupedError(
                    f"run {self.point.run_numbers[first]} does not end as recorded: its {name} "
                    f"differs on the {self.engine.name} backend. The file was changed, or gpuped "
                    "or a library under it gives other results than it did. Try gpuped doctor."
                )
