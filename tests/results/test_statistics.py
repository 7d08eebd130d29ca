import numpy as np
import pytest
from scipy import stats

from gpuped.results.statistics.estimates import Estimate, describe, runs_needed


def test_finished_runs_give_the_textbook_figures():
    steps = np.random.default_rng(0).integers(100, 200, 30)
    found = describe(steps, 1000)
    assert found["mean"].interval == pytest.approx(
        stats.ttest_1samp(steps, 0).confidence_interval()
    )
    assert found["std"].value == pytest.approx(stats.tstd(steps))
    assert found["median"].value == np.median(steps)
    assert found["p95"].value == pytest.approx(np.percentile(steps, 95))
    assert not any(estimate.is_lower_bound for estimate in found.values())


def test_unfinished_runs_make_bounds_of_what_they_touch():
    found = describe(np.array([10, 30, -1, 20, -1]), 50)
    assert found["mean"] == Estimate(32, is_lower_bound=True)
    assert (found["min"], found["median"]) == (Estimate(10), Estimate(30))
    assert found["p95"] == found["max"] == Estimate(50, is_lower_bound=True)
    assert describe(np.array([10, 20, -1, -1]), 50)["median"] == Estimate(35, is_lower_bound=True)


def test_one_run_has_no_spread():
    found = describe(np.array([7]), 50)
    assert (found["mean"], found["std"]) == (Estimate(7), Estimate(None))


SKEWED = stats.gamma(6, loc=1000, scale=400)


@pytest.mark.parametrize(
    ("statistic", "truth"),
    [
        ("mean", SKEWED.mean()),
        ("std", SKEWED.std()),
        ("median", SKEWED.median()),
        ("p95", SKEWED.ppf(0.95)),
    ],
)
def test_the_intervals_cover_the_truth_95_times_in_100(statistic, truth):
    samples = SKEWED.rvs((1500, 200), random_state=1).round().astype(int)
    low, high = np.transpose([describe(sample, 10**6)[statistic].interval for sample in samples])
    # Three standard errors of 1500 trials are 0.017. RunRange statistics err on the safe side.
    assert 0.933 < np.mean((low <= truth) & (truth <= high)) < 0.985


@pytest.mark.parametrize(("statistic", "share", "needed"), [("median", 0.5, 6), ("p95", 0.95, 72)])
def test_a_percentile_needs_so_many_runs_for_an_interval(statistic, share, needed):
    assert runs_needed(share) == needed
    assert describe(np.arange(needed), 999)[statistic].interval
    assert not describe(np.arange(needed - 1), 999)[statistic].interval
