"""What every backend is given and gives back. None of them knows a model by name."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from gpuped.errors import BackendError
from gpuped.models.base import Rules
from gpuped.space.grid import Ints
from gpuped.space.world import World

PERCENTS = 100
PROGRESS_UNIT = 1 << 16

Progress = Callable[[int], object]
"""Told how many more runs have ended."""


class DeviceMemoryError(BackendError):
    """A smaller batch may fit."""


@dataclass(frozen=True, eq=False)
class Job:
    world: World
    rules: Rules
    seed: int
    keeps_last_cells: bool = False

    @property
    def max_steps(self) -> int:
        return self.rules.pacing.max_steps

    @property
    def kernel(self) -> Hashable:
        """Jobs that agree in this can share an engine, and a batch."""
        return self.rules.kernel, tuple(self.rules.switches.items())

    @cached_property
    def progress(self) -> Ints:
        """(route, cell + 1, 8): how far each step leads along the shortest path."""
        gains = self.world.by_route(lambda route: self.world.atlas.gains(route, "euclidean"))
        return np.asarray(np.rint(gains * PROGRESS_UNIT), np.int64)


@dataclass(frozen=True, eq=False)
class Tally:
    """The outcome of consecutive runs, in integers. `record_shapes` has their other axes."""

    steps: Ints
    """Steps taken, whether or not the run finished."""
    agent_steps: Ints
    moves: Ints
    exit_count: Ints
    last_out: Ints
    """The step in which the party's latest left."""
    first_exit_step: Ints
    last_exit_step: Ints
    last_cell: Ints
    """Where each person left, or stood at the end, plus 1. Empty unless the job keeps it."""
    egress_step: Ints
    """0 for a share that never left."""
    admitted: Ints
    waited: Ints
    waiting_steps: Ints
    crossings: Ints
    first_crossing: Ints
    last_crossing: Ints
    area_steps: Ints
    area_progress: Ints
    visits: Ints
    """By cell, and not by run: how often someone began a step there."""


def record_shapes(job: Job) -> dict[str, tuple[int, ...]]:
    world = job.world
    parties, lines, areas = len(world.parties), len(world.gauges.lines), len(world.gauges.areas)
    return {
        **dict.fromkeys(("steps", "agent_steps", "moves"), ()),
        "exit_count": (parties, len(world.exits.names)),
        **dict.fromkeys(("first_exit_step", "last_exit_step"), (len(world.exits.names),)),
        "last_cell": (world.people * job.keeps_last_cells,),
        "egress_step": (PERCENTS,),
        **dict.fromkeys(("last_out", "admitted", "waited", "waiting_steps"), (parties,)),
        "crossings": (lines, parties, 2),
        **dict.fromkeys(("first_crossing", "last_crossing"), (lines,)),
        **dict.fromkeys(("area_steps", "area_progress"), (areas,)),
    }


@dataclass(frozen=True)
class Segment:
    job: Job
    runs: range


class Batch(ABC):
    """Runs that are advanced together."""

    @abstractmethod
    def advance(self, until: int, progress: Progress = lambda _: None) -> None:
        """Go on until each run has ended or has completed the step `until`."""

    @abstractmethod
    def tally(self) -> Tally:
        """Valid once all runs have ended, but for `last_cell`, which is kept up to date."""

    @abstractmethod
    def cells(self) -> Ints:
        """(run, person): where each stands in a paused batch; -1 once they or their run is done."""

    @abstractmethod
    def probe(self) -> dict[str, Ints]:
        """What the model's probes show of the next step. This uses a paused batch up."""


class Engine(ABC):
    """A backend on one device, ready for the jobs that share `job`'s kernel.

    Making one raises BackendError if it cannot be.
    """

    name: ClassVar[str]

    def __init__(self, job: Job, threads: int, device_number: int = 0) -> None:
        self.device = self.find_devices(threads)[device_number]
        self.job, self.threads = job, threads

    @staticmethod
    @abstractmethod
    def find_devices(threads: int) -> list[str]:
        """What the runs could be done on. Raises BackendError if the backend is not to be had."""

    @abstractmethod
    def parallel_runs(self) -> int:
        """How many runs it takes to keep the device busy."""

    @abstractmethod
    def batch_share(self, job: Job) -> tuple[float, float]:
        """The share of a batch's memory that the job's tables take, and that each run takes."""

    @abstractmethod
    def start(self, first_run: int, runs: int) -> Batch:
        """Runs of `job`, all in memory at once, so that they can be paused."""

    @abstractmethod
    def run_segments(self, segments: Sequence[Segment], progress: Progress) -> list[Tally]:
        """One batch. `progress` is called several times a second, and may raise to stop it."""

    def run(self, first_run: int, runs: int) -> Tally:
        segment = Segment(self.job, range(first_run, first_run + runs))
        return self.run_segments([segment], lambda _: None)[0]
