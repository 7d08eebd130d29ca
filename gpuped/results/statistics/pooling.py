"""Statistics over all samples of uncertain inputs.

Every sample has the same seed, so run i has common random numbers in all of them. The runs are
therefore no independent draws, but a table of samples by runs, and both of its axes leave their own
sampling error.
"""

import math

import numpy as np

from gpuped.arrays import Mask, Reals
from gpuped.results.statistics.estimates import QUANTILES, Estimate, student_factor


def mean_squares(table: Reals) -> tuple[float, float, float]:
    """Return the mean squares between samples, between runs and of the rest, as in a two-way
    ANOVA."""
    (samples, runs), centred = table.shape, table - table.mean()
    rows, columns = centred.mean(axis=1), centred.mean(axis=0)
    rest = ((centred - rows[:, None] - columns) ** 2).sum() / max((samples - 1) * (runs - 1), 1)
    return (
        runs * (rows @ rows) / max(samples - 1, 1),
        samples * (columns @ columns) / max(runs - 1, 1),
        rest,
    )


def margin_of_mean(table: Reals) -> float:
    """Return half the mean's interval.

    It takes the samples as random, and a Sobol sequence does better.
    """
    (samples, runs), (by_sample, by_run, rest) = table.shape, mean_squares(table)
    margins = [student_factor(max(samples - 1, 1)) * math.sqrt(by_sample / table.size)]
    if runs > 1:
        margins.append(student_factor(runs - 1) * math.sqrt(max(by_run - rest, 0) / table.size))
    return math.hypot(*margins)


def pooled_mean(table: Reals) -> Estimate:
    mean, margin = float(table.mean()), margin_of_mean(table)
    return Estimate(mean, interval=(mean - margin, mean + margin))


def _share_interval(hits: Mask) -> tuple[float, float]:
    """Return Wilson's interval, for as many independent runs as this table is worth."""
    share, z = float(hits.mean()), student_factor(math.inf)
    margin = margin_of_mean(hits.astype(float))
    worth = min(share * (1 - share) * (z / margin) ** 2, hits.size) if margin else len(hits)
    spread = z * math.sqrt(share * (1 - share) * worth + z**2 / 4)
    return (share * worth + z**2 / 2 - spread) / (worth + z**2), (
        share * worth + z**2 / 2 + spread
    ) / (worth + z**2)


def pooled_chance(is_exposed: Mask, is_unknown: Mask) -> Estimate:
    seen, possible = is_exposed, is_exposed | is_unknown
    low, high = _share_interval(seen)[0], _share_interval(possible)[1]
    return Estimate(float(seen.mean()), bool((possible != seen).any()), (max(low, 0), min(high, 1)))


def pooled(seconds: Reals, is_unfinished: Mask) -> dict[str, Estimate]:
    """Estimate the statistics over all samples. An unfinished run counts with its limit."""
    first_open = seconds[is_unfinished].min(initial=np.inf)

    def quantile(share: float) -> Estimate:
        """Estimate a quantile.

        Woodruff's interval is that of the share below it, turned into seconds.
        """
        value, interval = float(np.quantile(seconds, share)), None
        if 0 < share < 1:
            least = student_factor(math.inf) * math.sqrt(share * (1 - share) / seconds.size)
            reach = max(margin_of_mean((seconds <= value).astype(float)), least)
            if share + reach < 1 and (top := np.quantile(seconds, share + reach)) < first_open:
                interval = float(np.quantile(seconds, max(share - reach, 0))), float(top)
        return Estimate(value, bool(value >= first_open), interval)

    is_open = bool(is_unfinished.any())
    return {
        "mean": Estimate(float(seconds.mean()), True) if is_open else pooled_mean(seconds),
        "std": Estimate(float(seconds.std(ddof=1)), is_open),
        "min": quantile(0),
        **{name: quantile(share) for name, share in QUANTILES.items()},
        "max": quantile(1),
    }
