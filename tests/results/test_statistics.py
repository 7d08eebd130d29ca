import numpy as np
import pytest
from scipy import stats

from gpuped.results.statistics import Estimate, describe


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
