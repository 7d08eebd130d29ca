"""Statistics of evacuation times, some of which are known only to exceed the limit."""

import bisect
import math
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist
from typing import Any

import numpy as np

from gpuped.arrays import Ints, Reals

CONFIDENCE = 0.95
CHANCES = {
    "exposure": ("exposed", "exposure_unknown"),
    "incapacitation": ("incapacitated", "dose_unknown"),
}
"""The statistics that are probabilities, with their datasets of people and of unknown runs."""
QUANTILES = {"median": 0.5, "p95": 0.95}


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


def student_factor(freedom: float) -> float:
    """Return the standard errors on each side of an interval."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + CONFIDENCE) / 2))


def mean_of(values: Ints | Reals) -> Estimate:
    """Estimate the mean, with Student's interval, over the runs in which the quantity is
    defined."""
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return Estimate(float(values[0]) if len(values) else None)
    mean, error = float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values))
    margin = student_factor(len(values) - 1) * error
    return Estimate(mean, interval=(mean - margin, mean + margin))


def _spread_of(steps: Ints, finished: int) -> Estimate:
    """Estimate the standard deviation, with Bonett's interval (2006), which allows for long
    tails."""
    runs = len(steps)
    if runs < 2 or not finished:
        return Estimate(None)
    spread = float(steps.std(ddof=1))
    if finished < runs or runs < 5 or not spread:
        return Estimate(spread, finished < runs)
    trimmed = int(runs / (2 * math.sqrt(runs - 4))) if runs > 5 else 2
    centre = steps[trimmed : runs - trimmed].mean()
    kurtosis = runs * float(((steps - centre) ** 4).sum()) / (spread**2 * (runs - 1)) ** 2
    z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
    small = runs / (runs - z)
    margin = z * small * math.sqrt((kurtosis - (runs - 3) / runs) / (runs - 1))
    low, high = (spread * math.sqrt(small * math.exp(sign * margin)) for sign in (-1, 1))
    return Estimate(spread, interval=(low, high))


def runs_needed(share: float) -> int:
    """Return the runs that a quantile needs for an interval.

    The largest must be likely to exceed it.
    """
    return math.ceil(math.log((1 - CONFIDENCE) / 2) / math.log(max(share, 1 - share)))


@lru_cache
def interval_ranks(runs: int, share: float) -> tuple[int, int] | None:
    """Return the places, from 0, of the sorted runs that enclose a quantile; None with too few
    runs.

    The number of runs below the quantile is binomial, whatever the distribution.
    """
    if runs < 2:
        return None
    from scipy.special import bdtr

    def at_most(count: int) -> float:
        return float(bdtr(count, runs, share))

    tail = (1 - CONFIDENCE) / 2
    low = bisect.bisect_right(range(runs), tail, key=at_most) - 1
    high = bisect.bisect_left(range(runs), 1 - tail, key=at_most)
    return (low, high) if low >= 0 and high < runs else None


def describe(evacuation_steps: Ints, max_steps: int) -> dict[str, Estimate]:
    """Estimate the statistics in steps.

    An unfinished run, given as -1, counts as above `max_steps`.
    """
    runs, finished = len(evacuation_steps), int(np.count_nonzero(evacuation_steps >= 0))
    steps = np.sort(np.where(evacuation_steps < 0, max_steps, evacuation_steps))

    def quantile(share: float) -> Estimate:
        place = round(share * (runs - 1), 9)
        lower, upper = float(steps[math.floor(place)]), float(steps[math.ceil(place)])
        ranks = interval_ranks(runs, share) if 0 < share < 1 else None
        interval = None
        if ranks and ranks[1] < finished:
            interval = (float(steps[ranks[0]]), float(steps[ranks[1]]))
        return Estimate(lower + place % 1 * (upper - lower), math.ceil(place) >= finished, interval)

    return {
        "mean": mean_of(steps) if finished == runs else Estimate(float(steps.mean()), True),
        "std": _spread_of(steps, finished),
        "min": quantile(0),
        **{name: quantile(share) for name, share in QUANTILES.items()},
        "max": quantile(1),
    }


def exposure_of(exposed: Ints, is_unknown: Ints) -> Estimate:
    """Estimate the chance of exposure, with Clopper and Pearson's exact interval.

    Unknown runs raise its upper end.
    """
    from scipy.special import betaincinv

    tail, runs = (1 - CONFIDENCE) / 2, len(exposed)
    seen, most = int(np.count_nonzero(exposed)), int(np.count_nonzero(exposed | is_unknown))
    low = float(betaincinv(seen, runs - seen + 1, tail)) if seen else 0.0
    high = float(betaincinv(most + 1, runs - most, 1 - tail)) if most < runs else 1.0
    return Estimate(seen / runs, most > seen, (low, high))


def plain(estimate: Estimate) -> dict[str, Any]:
    low, high = estimate.interval or (None, None)
    return {
        "value": estimate.value,
        "is_lower_bound": estimate.is_lower_bound,
        "ci_low": low,
        "ci_high": high,
    }
