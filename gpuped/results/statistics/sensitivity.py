"""Sobol's indices: the share of the evacuation time's variance that each uncertain input explains.

Estimating them directly takes a design with keys + 2 times as many points. Here a polynomial is
fitted to the samples' means, and SciPy estimates the indices of that.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Ints, Reals
from gpuped.results.statistics.estimates import CONFIDENCE
from gpuped.results.statistics.pooling import mean_squares

_DEGREE, _PAIR_DEGREE, _MOST_TERMS, _MOST_CANDIDATES = 9, 8, 80, 1500
_RESAMPLES, _DESIGN = 200, 2048
_DESIGN_ERROR = 0.005


def samples_needed(keys: int) -> int:
    return 32 * keys


def _polynomials(values: NDArray[Any]) -> Reals:
    """Return polynomials in each value's rank, orthonormal over the samples, as (degree,
    sample)."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    rank = (2 * counts.cumsum() - counts)[which] / len(values) - 1
    basis = np.linalg.qr(np.polynomial.legendre.legvander(rank, min(_DEGREE, len(counts) - 1)))[0].T
    return np.asarray(basis / basis[0, 0])


def _candidates(bases: Sequence[Reals]) -> Ints:
    """List the terms that a fit may use, as degrees by (term, key). The simplest come first."""
    terms = []
    for size, most in ((1, _DEGREE), (2, _PAIR_DEGREE), (3, 4)):
        for keys in itertools.combinations(range(len(bases)), size):
            for degrees in itertools.product(
                *(range(1, min(len(bases[key]), most + 2 - size)) for key in keys)
            ):
                if sum(degrees) <= most:
                    terms.append(
                        [
                            dict(zip(keys, degrees, strict=True)).get(key, 0)
                            for key in range(len(bases))
                        ]
                    )
    terms.sort(key=lambda term: (np.count_nonzero(term) > 1) * sum(term))
    return np.array([[0] * len(bases), *terms[:_MOST_CANDIDATES]])


def _evaluated(terms: Ints, bases: Sequence[Reals]) -> Reals:
    """Evaluate each term at each sample."""
    return np.asarray(
        math.prod(basis[degrees] for basis, degrees in zip(bases, terms.T, strict=True))
    )


def _chosen(columns: Reals, means: Reals) -> list[int]:
    """Choose terms greedily, while a term explains more than the best of so many would by
    chance."""
    chosen, rest, columns = [0], means - means.mean(), columns - columns.mean(axis=1, keepdims=True)
    while len(chosen) < min(_MOST_TERMS, len(means) / 3):
        lengths = (columns**2).sum(axis=1)
        gains = (columns @ rest) ** 2 / np.where(lengths > 0.05 * len(means), lengths, np.inf)
        best = int(gains.argmax())
        noise = (rest @ rest - gains[best]) / (len(means) - len(chosen))
        if gains[best] <= max(2 * math.log(len(columns)) * noise, 1e-7 * means.var() * len(means)):
            break
        direction = columns[best] / math.sqrt(lengths[best])
        rest, columns = (
            rest - (rest @ direction) * direction,
            columns - np.outer(columns @ direction, direction),
        )
        chosen.append(best)
    return chosen


def _explained(
    terms: Ints, weights: Reals, bases: Sequence[Reals], orders: Sequence[Ints]
) -> tuple[Reals, Reals]:
    """Return the variance that each key explains, as (first or total, fit, key), and each fit's
    whole."""
    from scipy.stats import qmc, sobol_indices

    keys = len(bases)
    shares = qmc.Sobol(2 * keys, seed=0).random(_DESIGN).T
    drawn = [
        basis[:, order[(share * len(order)).astype(int)]]
        for basis, order, share in zip([*bases] * 2, [*orders] * 2, shares, strict=True)
    ]
    a, b = drawn[:keys], drawn[keys:]
    mixed = [[*a[:key], b[key], *a[key + 1 :]] for key in range(keys)]
    f_a, f_b, *f_ab = (weights[:, 1:] @ _evaluated(terms[1:], each) for each in (a, b, *mixed))
    whole = np.var(np.hstack([f_a, f_b]), axis=1)
    if keys == 1 or not whole.all():
        return np.tile(whole[:, None], (2, 1, keys)), whole
    found = sobol_indices(func={"f_A": f_a, "f_B": f_b, "f_AB": np.array(f_ab)}, n=_DESIGN)
    return np.array([found.first_order, found.total_order]) * whole[:, None], whole


def sensitivity(inputs: Mapping[str, NDArray[Any]], seconds: Reals) -> dict[str, Any]:
    """Estimate the indices from `seconds`, as (sample, run).

    What the fit leaves widens each upward.
    """
    (samples, runs), rng = seconds.shape, np.random.default_rng(0)
    bases, means = [_polynomials(values) for values in inputs.values()], seconds.mean(axis=1)
    candidates = _candidates(bases)
    terms = candidates[_chosen(_evaluated(candidates, bases), means)]
    columns, fits, chance, unexplained = _evaluated(terms, bases).T, [], [], []
    for resample in range(_RESAMPLES + 1):
        rows = rng.integers(samples, size=samples) if resample else np.arange(samples)
        fits.append(np.linalg.lstsq(columns[rows], means[rows])[0])
        _, by_run, rest = mean_squares(seconds[rows])
        # The variance of the common random numbers is known only from as many draws as runs.
        error = (runs - 1) / rng.chisquare(runs - 1) if resample and runs > 1 else 1
        chance.append(rest + max(by_run - rest, 0) / samples * error)
        misfit = ((means - columns @ fits[-1])[rows] ** 2).sum() / max(samples - len(terms), 1)
        unexplained.append(max(misfit - rest / runs, 0))
    orders = [np.argsort(values, kind="stable") for values in inputs.values()]
    parts, whole = np.zeros((2, len(fits), len(bases))), np.zeros(len(fits))
    if len(terms) > 1:
        parts, whole = _explained(terms, np.array(fits), bases, orders)
    variance = np.maximum(whole + chance + unexplained, 1e-12)
    left = unexplained / variance

    def index(shares: Reals, slack: Reals | float = 0) -> dict[str, Any]:
        tail = (1 - CONFIDENCE) / 2
        low, high = np.quantile(shares, tail), np.quantile(shares + slack, 1 - tail)
        value, *ends = np.clip(
            [shares[0], min(low, shares[0]) - _DESIGN_ERROR, max(high, shares[0]) + _DESIGN_ERROR],
            0,
            1,
        ).tolist()
        return {"value": value, "interval": ends}

    return {
        "indices": {
            key: {
                "first": index(parts[0, :, n] / variance, left),
                "total": index(parts[1, :, n] / variance, left),
            }
            for n, key in enumerate(inputs)
        },
        "chance": index(chance / variance) if runs > 1 else None,
        "unexplained": float(left[0]),
    }
