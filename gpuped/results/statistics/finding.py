"""What the values that a search has tried say."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.results.statistics.estimates import CHANCES, Estimate, describe, exposure_of, plain


@dataclass(frozen=True)
class Trial:
    point: int
    value: float
    estimate: Estimate

    @property
    def low(self) -> float:
        return self.estimate.interval[0] if self.estimate.interval else self.estimate.value or 0

    @property
    def high(self) -> float:
        """The upper end of its interval. Unfinished runs leave it infinite."""
        return self.estimate.interval[1] if self.estimate.interval else math.inf


def estimate_of(
    statistic: str, by_run: Callable[[str], NDArray[Any]], max_steps: int, step_seconds: float
) -> Estimate:
    if statistic in CHANCES:
        return exposure_of(*map(by_run, CHANCES[statistic]))
    return describe(by_run("evacuation_steps"), max_steps)[statistic].times(step_seconds)


def _from_the_safe_end(trials: Sequence[Trial]) -> list[Trial]:
    ordered = sorted(trials, key=lambda trial: trial.value)
    first, last = ((trial.high, trial.estimate.value) for trial in (ordered[0], ordered[-1]))
    return ordered if first <= last else ordered[::-1]


def bracket(trials: Sequence[Trial], limit: float) -> tuple[Trial, Trial] | None:
    """Return the last trial that is enough, coming from the safe end, and the one after it."""
    pairs = itertools.pairwise(_from_the_safe_end(trials))
    return next(
        ((inner, outer) for inner, outer in pairs if inner.high <= limit < outer.high), None
    )


def finding(data: Mapping[str, NDArray[Any]], config: Mapping[str, Any]) -> dict[str, Any]:
    (key,), limit, trials = config["find"], config["limit"], []
    for point in np.flatnonzero(data["runs_done"]).tolist():

        def by_run(name: str, point: int = point) -> NDArray[Any]:
            return np.asarray(data[name][point, : data["runs_done"][point]])

        estimate = estimate_of(
            config["statistic"], by_run, data["max_steps"][point], data["step_seconds"][point]
        )
        trials.append(Trial(point, data[key.replace("/", "_")][point].item(), estimate))
    ordered, ends = _from_the_safe_end(trials), bracket(trials, limit)
    enough = [trial for trial in ordered if trial.high <= limit]
    found = ends[0] if ends else enough[-1] if enough else None
    # With many pairs, some intervals miss each other by chance. So each is widened by half.
    improves = (
        a.low - (a.high - a.low) / 4 > b.high + (b.high - b.low) / 4
        or (a.high == math.inf and a.low > b.high)
        for a, b in itertools.combinations(ordered, 2)
    )
    return {
        "key": key,
        "statistic": config["statistic"],
        "limit": limit,
        "found": found and found.value,
        "point": found and found.point,
        "not_enough": ends and ends[1].value,
        "all_are_enough": len(enough) == len(trials),
        "is_monotone": not any(improves),
        "trials": [
            {"point": t.point, "at": t.value, "is_enough": t in enough, **plain(t.estimate)}
            for t in sorted(trials, key=lambda trial: trial.value)
        ],
    }
