"""Runs experiments as a user would, and words their figures."""

import hashlib
import subprocess
import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

import gpuped

SCENARIOS = Path(__file__).with_name("scenarios")
IN_THE_LABORATORY = gpuped.Egress(door_flow="laboratory")


@dataclass(frozen=True)
class Claim:
    text: str
    source: str
    ours: str
    holds: bool | None
    """None where the source gives nothing to hold it against."""
    how: str = ""
    """The arguments of `gpuped run`, where one command runs it."""


class Lab:
    def __init__(self, folder: Path, runs: int = 40) -> None:
        self._folder, self.runs = folder, runs

    def simulate(
        self, scenarios: list[Any], model: Any = IN_THE_LABORATORY, scan: Any = None, **more: Any
    ) -> gpuped.Results:
        """Each scenario is a point."""
        scan = {"scenario": scenarios, **(scan or {})}
        return gpuped.simulate(scenarios[0], model, scan=scan, **{"runs": self.runs, **more})

    @staticmethod
    def unfinished_runs() -> warnings.catch_warnings:
        return warnings.catch_warnings(action="ignore", category=gpuped.GpupedWarning)

    def run(self, arguments: str) -> gpuped.Results:
        output = self._folder / f"{hashlib.sha256(arguments.encode()).hexdigest()[:12]}.h5"
        self.command(["run", *arguments.split(), f"output={output}"])
        return gpuped.load(output)

    def command(self, arguments: list[str]) -> None:
        done = subprocess.run([sys.executable, "-m", "gpuped", *arguments], capture_output=True)
        if done.returncode:
            raise SystemExit(done.stderr.decode())


def interval(values: ArrayLike) -> tuple[float, float]:
    """The mean, and half its 95 % confidence interval."""
    sample = np.ravel(values).astype(float)
    return sample.mean(), stats.t.ppf(0.975, len(sample) - 1) * stats.sem(sample)


def mean(values: ArrayLike, digits: int = 1) -> str:
    return "{:.{d}f} ± {:.{d}f}".format(*interval(values), d=digits)


def means(samples: NDArray[Any], digits: int = 1) -> str:
    return "; ".join(mean(sample, digits) for sample in samples)


def listed(values: Iterable[float], digits: int = 1) -> str:
    return "; ".join(f"{value:.{digits}f}" for value in values)


def is_less(smaller: NDArray[Any], larger: NDArray[Any]) -> bool:
    """By more than the 95 % interval of the difference, run by run. NaN is never less."""
    difference, margin = interval(larger.astype(float) - smaller)
    return bool(difference > margin)


def rises(samples: NDArray[Any]) -> bool:
    return all(map(is_less, samples[:-1], samples[1:]))


def steps_of(results: gpuped.Results) -> NDArray[np.float64]:
    """NaN where unfinished, so that no mean leaves those out in silence."""
    return np.where(results.evacuation_steps < 0, np.nan, results.evacuation_steps)


def weidmann(density: NDArray[Any]) -> NDArray[Any]:
    return 1.34 * (1 - np.exp(-1.913 * (1 / density - 1 / 5.4)))


def rms_by_run(speeds: NDArray[Any], expected: NDArray[Any]) -> NDArray[Any]:
    """`speeds` is (density, run)."""
    return np.sqrt(((speeds - expected[:, None]) ** 2).mean(axis=0))


def times_of_the_nth(results: gpuped.Results, people: list[int]) -> NDArray[np.float64]:
    """Return the mean seconds by which so many people of the first point are out."""
    out = np.ceil(np.arange(1, 101) * results["people"][0] / 100)
    return np.interp(people, out, results.egress_time[0].mean(axis=0))


def flow_of_the_middle(results: gpuped.Results) -> NDArray[np.float64]:
    """Return each point's persons a second, between the times at which 10 and 90 % are out."""
    first, last = (np.ceil(results["people"] * share) for share in (0.1, 0.9))
    seconds = results.egress_time[..., 89] - results.egress_time[..., 9]
    return np.asarray((last - first) / seconds.mean(axis=1))
