"""Each parameter of `egress` does what the manual says."""

import numpy as np
import pytest

from gpuped import Egress, simulate

# The near exit is narrow, and the far one is wide.
HALL = {
    "plan": "POLYGON ((0 0, 30 0, 30 8, 0 8, 0 0))",
    "exits": {"near": [0, 3.6, 0, 4.4], "far": [30, 3, 30, 5]},
    "groups": {"all": {"count": 150, "area": [0, 0, 8, 8]}},
}


def test_a_larger_queue_sends_more_people_to_the_far_exit():
    results = simulate(HALL, "egress", runs=20, scan={"model.queue": [0, 0.1, 1]})
    far = results.exit_count[..., 1].mean(axis=1)
    assert (np.diff(far) > 8).all()  # the means of 20 runs vary by about one person


def test_under_nearest_nobody_heeds_a_queue():
    assert not simulate(HALL, Egress(routing="nearest"), runs=5).exit_count[..., 1].any()


@pytest.mark.parametrize("key", ["speed_factor", "free_speed"])
def test_half_the_speed_takes_a_lone_walker_twice_as_long(key):
    alone = {"groups.all": {"count": 1, "area": [0, 0, 0.5, 0.5], "exit": "far"}}
    scan = {f"model.{key}": [1, 0.5]}
    usual, slow = simulate(HALL, "egress", runs=20, overrides=alone, scan=scan).evacuation_time
    assert slow.mean() / usual.mean() == pytest.approx(2, rel=0.02)
