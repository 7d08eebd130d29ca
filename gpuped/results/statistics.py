"""Statistics of evacuation times, some of which are known only to exceed the limit."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from gpuped.space.grid import Ints

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    value: float | None
    """None where the runs say nothing."""
    is_lower_bound: bool = False
    """Unfinished runs touch the statistic, so the truth is higher."""
    interval: tuple[float, float] | None = None

    def times(self, factor: float) -> "Estimate":
        value = None if self.value is None else self.value * factor
        interval = self.interval and (self.interval[0] * factor, self.interval[1] * factor)
        return Estimate(value, self.is_lower_bound, interval)


def describe(evacuation_steps: Ints, max_steps: int) -> dict[str, Estimate]:
    """In steps. An unfinished run, given as -1, counts as longer than `max_steps`."""
    runs, finished = len(evacuation_steps), int(np.count_nonzero(evacuation_steps >= 0))
    steps = np.sort(np.where(evacuation_steps < 0, max_steps, evacuation_steps))

    def quantile(share: float) -> Estimate:
        touched = math.ceil(share * (runs - 1) - 1e-9) >= finished
        return Estimate(float(np.quantile(steps, share)), touched)

    mean, spread = float(steps.mean()), float(steps.std(ddof=1)) if runs > 1 else None
    interval = None
    if spread is not None and finished == runs:
        margin = float(stdtrit(runs - 1, (1 + CONFIDENCE) / 2)) * spread / math.sqrt(runs)
        interval = (mean - margin, mean + margin)
    return {
        "mean": Estimate(mean, finished < runs, interval),
        "std": Estimate(spread if finished else None, finished < runs),
        "min": quantile(0),
        "median": quantile(0.5),
        "p95": quantile(0.95),
        "max": quantile(1),
    }
