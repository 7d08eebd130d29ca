import json

import numpy as np
import pytest
from scipy import stats

from gpuped import FloorField, compare, simulate
from tests.support.cases import ROOM


def interval(compared, statistic="mean"):
    return compared[statistic]["difference"]["ci_low"], compared[statistic]["difference"]["ci_high"]


def test_paired_where_the_starts_are_shared(cli):
    swept = simulate(ROOM, runs=80, scan={"model.mu": [0.6, 0]}, output="a.h5")
    compared = json.loads(cli("compare", "a.h5", "--json")[1])
    before, after = swept.evacuation_time
    assert compared["paired"]
    assert interval(compared) == pytest.approx(stats.ttest_rel(after, before).confidence_interval())
    assert interval(compared, "p95")[0] < np.quantile(after, 0.95) - np.quantile(before, 0.95)
    assert "B is quicker" in cli("compare", "a.h5", "a.h5", "--points", 0, 1)[1]
    assert "do not show" in cli("compare", "a.h5", "a.h5")[1]


@pytest.mark.parametrize("other", [{"seed": 1}, {"overrides": {"groups.all.count": 20}}])
def test_unpaired_where_they_are_not(other):
    a, b = simulate(ROOM, runs=50), simulate(ROOM, runs=30, **other)
    welch = stats.ttest_ind(b.evacuation_time[0], a.evacuation_time[0], equal_var=False)
    assert not compare(a, b)["paired"]
    assert interval(compare(a, b)) == pytest.approx(welch.confidence_interval())


@pytest.mark.filterwarnings("ignore:.* runs were unfinished")
def test_unfinished_runs_leave_a_bound_or_nothing():
    stuck = simulate({"plan": "PEP", "max_steps": 9}, FloorField(k_s=100, mu=1), runs=5)
    free = simulate("PEP", FloorField(k_s=100, mu=0), runs=5)
    assert compare(free, stuck)["mean"]["difference"] == {
        "value": pytest.approx(7 * 0.4 / 1.34),
        "is_lower_bound": True,
        "is_upper_bound": False,
        "ci_low": None,
        "ci_high": None,
    }
    assert compare(stuck, free)["mean"]["difference"]["is_upper_bound"]
    assert compare(stuck, stuck)["mean"]["difference"]["value"] is None
