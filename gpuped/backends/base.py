"""What every backend is given and gives back. None of them knows a model by name."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from gpuped.models.base import Rules
from gpuped.space.grid import Ints
from gpuped.space.world import World

PERCENTS = 100
NEVER = -1

Progress = Callable[[int], object]
"""Told how many more runs have ended."""


@dataclass(frozen=True, eq=False)
class Job:
    world: World
    rules: Rules
    seed: int


@dataclass(frozen=True, eq=False)
class Tally:
    """The outcome of consecutive runs, in integers. All but `visits` are by run."""

    steps: Ints
    """Steps taken, whether or not the run finished."""
    remaining: Ints
    agent_steps: Ints
    exit_count: Ints
    """(run, exit)"""
    egress_step: Ints
    """(run, percent), or NEVER."""
    visits: Ints
    """By cell: how often someone began a step there, in all these runs."""


class Batch(ABC):
    """Runs that are advanced together."""

    @abstractmethod
    def advance(self, until: int, progress: Progress = lambda _: None) -> None:
        """Go on until each run has ended or has completed the step `until`."""

    @abstractmethod
    def tally(self) -> Tally:
        """Valid once all runs have ended."""

    @abstractmethod
    def cells(self) -> Ints:
        """(run, person): where each stands in a paused batch; -1 once they or their run is done."""

    @abstractmethod
    def probe(self) -> dict[str, Ints]:
        """What the model's probes show of the next step. This uses a paused batch up."""


class Engine(ABC):
    """A backend, made ready for one job. Making one raises BackendError if it cannot be."""

    name: ClassVar[str]

    def __init__(self, job: Job, threads: int) -> None:
        self.device = self.find_device(threads)
        self.job = job
        self.threads = threads

    @staticmethod
    @abstractmethod
    def find_device(threads: int) -> str:
        """What the runs would be done on. Raises BackendError if the backend is not to be had."""

    @abstractmethod
    def fitting_batch_size(self) -> int: ...

    @abstractmethod
    def start(self, first_run: int, runs: int, *, pausable: bool = False) -> Batch:
        """Only a pausable batch, which holds all its runs at once, may stop before the end."""

    def run(self, first_run: int, runs: int, progress: Progress = lambda _: None) -> Tally:
        batch = self.start(first_run, runs)
        batch.advance(self.job.world.max_steps, progress)
        return batch.tally()
