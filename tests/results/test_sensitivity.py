"""Against functions whose indices and moments are known."""

import numpy as np
import pytest
from scipy import stats

from gpuped.results.statistics.pooling import pooled
from gpuped.results.statistics.sensitivity import sensitivity

# Ishigami's function, with a = 7 and b = 0.1: the variances due to x, to y, and to x and z
# together.
X, Y, XZ = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225


def ishigami(seed, samples, runs, noise):
    """Half of the noise's variance is from the random numbers that all samples share."""
    rng = np.random.default_rng(seed)
    x, y, z = (2 * stats.qmc.Sobol(3, seed=seed).random(samples).T - 1) * np.pi
    means = np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2
    chance = (rng.normal(size=(samples, runs)) + rng.normal(size=runs)) * noise / 2**0.5
    return {"x": x, "y": y, "z": z}, means[:, None] + chance


def pairs(found, noise):
    """Each index with its true value."""
    truths = {"x": (X, X + XZ), "y": (Y, Y), "z": (0, XZ)}
    whole = X + Y + XZ + noise**2
    for key, own in truths.items():
        yield from zip(found["indices"][key].values(), np.divide(own, whole), strict=True)
    yield found["chance"], noise**2 / whole


def test_ishigamis_indices():
    for index, truth in pairs(sensitivity(*ishigami(0, 1024, 200, 2)), 2):
        assert index["value"] == pytest.approx(truth, abs=0.02)


@pytest.mark.parametrize(("samples", "runs"), [(128, 20), (256, 4)])
def test_their_intervals_cover(samples, runs):
    found = (sensitivity(*ishigami(seed, samples, runs, 2)) for seed in range(20))
    hits = [
        index["interval"][0] <= truth <= index["interval"][1]
        for each in found
        for index, truth in pairs(each, 2)
    ]
    assert np.mean(hits) >= 0.9  # of 140 that are not independent


def test_choices_count_as_inputs():
    kind, size = np.tile(["a", "b", "c", "b"], 64).astype(object), np.repeat([1, 2], 128)
    seconds = ((kind == "b") * 2.0 + size)[:, None].repeat(2, axis=1)
    found = sensitivity({"kind": kind, "size": size}, seconds)["indices"]
    assert [found[key]["total"]["value"] for key in found] == pytest.approx([0.8, 0.2], abs=0.02)


@pytest.mark.parametrize(("samples", "runs"), [(256, 4), (128, 40)])
def test_pooled_intervals_cover_although_the_samples_share_their_random_numbers(samples, runs):
    rng, truth = np.random.default_rng(1), stats.norm(0, 3**0.5)
    truths, hits, naive = {"mean": 0, "median": 0, "p95": truth.ppf(0.95)}, [], []
    for _ in range(300):
        seconds = (
            rng.normal(size=(samples, 1)) + rng.normal(size=runs) + rng.normal(size=(samples, runs))
        )
        found = pooled(seconds, np.zeros(seconds.shape, bool))
        ends = {key: found[key].interval or (-np.inf, np.inf) for key in truths}
        hits.append([ends[key][0] <= value <= ends[key][1] for key, value in truths.items()])
        naive.append(abs(seconds.mean()) < 2 * stats.sem(seconds.ravel()))
    assert np.mean(hits, axis=0).min() >= 0.88  # few runs leave a tail's interval a little short
    assert np.mean(naive) < 0.5


def test_what_no_polynomial_explains_widens_the_intervals_upward():
    """All the variance is due to x, but half of it is in a ripple that the fit cannot follow."""
    x, y = stats.qmc.Sobol(2, seed=0).random(256).T
    means = 12**0.5 * x + 2**0.5 * np.sin(2 * np.pi * 40.3 * x)
    found = sensitivity({"x": x, "y": y}, means[:, None].repeat(2, axis=1))
    assert found["indices"]["x"]["total"]["value"] < 0.7
    assert found["indices"]["x"]["total"]["interval"][1] > 0.97


def test_an_interval_allows_for_the_error_of_the_design():
    x, y = stats.qmc.Sobol(2, seed=0).random(256).T
    found = sensitivity({"x": x, "y": y}, (2 * x + y)[:, None].repeat(2, axis=1))
    low, high = found["indices"]["x"]["first"]["interval"]
    assert low <= 0.8 <= high
    assert high - low >= 0.01


def test_unfinished_runs_make_the_pooled_quantiles_that_they_touch_lower_bounds():
    seconds = np.arange(100.0).reshape(25, 4).clip(max=90)
    found = pooled(seconds, seconds == 90)
    assert [found[key].is_lower_bound for key in ("median", "p95", "max")] == [False, True, True]
