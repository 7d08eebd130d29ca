"""What every backend is given and gives back. None of them knows a model by name."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Ints
from gpuped.errors import BackendError
from gpuped.point import Point

PERCENTS = 100

Progress = Callable[[int], object]
"""Told how many more runs have ended."""


class DeviceError(BackendError):
    """Another device may do better."""


class DeviceMemoryError(BackendError):
    """A smaller batch may fit."""


@dataclass(frozen=True, eq=False)
class Counts:
    """The outcome of consecutive runs, in integers. `record_shapes` has their other axes."""

    steps: Ints
    """Steps taken, whether or not the run finished."""
    deadlock_step: Ints
    """When it was found that nobody would get out any more; 0 if never."""
    stranded_cell: Ints
    """Of the lowest-numbered person who was left inside, plus 1."""
    agent_steps: Ints
    moves: Ints
    exit_count: Ints
    sheltered: Ints
    """By group, those who are in a refuge."""
    last_out: Ints
    """The step in which the group's latest left."""
    first_exit_step: Ints
    last_exit_step: Ints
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
    start_step: Ints
    """This and the next six are `struct Biographies` of kernels/common/run.cuh."""
    exit_step: Ints
    first_cell: Ints
    last_cell: Ints
    own_pace_word: Ints
    walked: Ints
    line_step: Ints
    own: dict[str, Ints]
    """The model's `records`."""
    maps: dict[str, Ints]
    """By cell, and not by run: `visits`, the steps begun there, and the model's `maps`."""


def record_shapes(point: Point) -> dict[str, tuple[int, ...]]:
    world = point.world
    people = world.people if point.records_people else 0
    groups, lines, areas = (
        len(world.groups),
        len(world.measurements.lines),
        len(world.measurements.areas),
    )
    return {
        **dict.fromkeys(("steps", "deadlock_step", "stranded_cell", "agent_steps", "moves"), ()),
        "exit_count": (groups, len(world.exits.names)),
        **dict.fromkeys(("first_exit_step", "last_exit_step"), (len(world.exits.names),)),
        **dict.fromkeys(
            ("start_step", "exit_step", "first_cell", "last_cell", "own_pace_word"), (people,)
        ),
        "walked": (people, 3),
        "line_step": (people, lines),
        "egress_step": (PERCENTS,),
        **dict.fromkeys(
            ("sheltered", "last_out", "admitted", "waited", "waiting_steps"), (groups,)
        ),
        "crossings": (lines, groups, 2),
        **dict.fromkeys(("first_crossing", "last_crossing"), (lines,)),
        **dict.fromkeys(("area_steps", "area_progress"), (areas,)),
    }


@dataclass(frozen=True)
class RunRange:
    """Consecutive runs of one point. A batch is a list of these."""

    point: Point
    runs: range


class Batch(ABC):
    """Runs that are advanced together."""

    @abstractmethod
    def advance(self, until: int, progress: Progress = lambda _: None) -> None:
        """Go on until each run has ended or has completed the step `until`."""

    @abstractmethod
    def counts(self) -> Counts:
        """Return the outcome, once all runs have ended."""

    @abstractmethod
    def take_trail(self) -> NDArray[np.integer]:
        """Return the latest frames, and clear them. See `trail` in kernels/common/run.cuh."""

    @abstractmethod
    def cells(self) -> Ints:
        """Return each person's cell in a paused batch, as (run, person).

        It is -1 once they are done.
        """

    @abstractmethod
    def probe(self) -> dict[str, Ints]:
        """Return what the model's probes show of the next step. This uses a paused batch up."""


class Engine(ABC):
    """A backend on one device, ready for the points that share `point`'s kernel.

    Making one raises BackendError if it cannot be.
    """

    name: ClassVar[str]

    def __init__(self, point: Point, threads: int, device_number: int = 0) -> None:
        self.device = self.find_devices(threads)[device_number]
        self.point, self.threads, self.number = point, threads, device_number

    @staticmethod
    @abstractmethod
    def find_devices(threads: int) -> list[str]:
        """Name the devices. Raise BackendError if the backend cannot be used here."""

    def details(self) -> list[str]:
        """Return lines about the device and its software, for a bug report."""
        return []

    def last_launch(self) -> str:
        """Return how the latest runs were launched, where there is a choice."""
        return ""

    @abstractmethod
    def parallel_runs(self) -> int:
        """Return how many runs it takes to keep the device busy."""

    @abstractmethod
    def batch_share(self, point: Point) -> tuple[float, float]:
        """Return the share of a batch's memory that the point's tables take, and that each run
        takes."""

    @abstractmethod
    def start(self, first_run: int, runs: int) -> Batch:
        """Start runs of `point`. They are all in memory at once, so that they can be paused."""

    @abstractmethod
    def run_ranges(self, ranges: Sequence[RunRange], progress: Progress) -> list[Counts]:
        """Simulate one batch.

        `progress` is called several times a second, and may raise to stop it.
        """

    def run(self, first_run: int, runs: int) -> Counts:
        run_range = RunRange(self.point, range(first_run, first_run + runs))
        return self.run_ranges([run_range], lambda _: None)[0]
