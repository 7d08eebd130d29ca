"""Speeds, pre-movement times, exits and entrances, in every model."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from gpuped import (
    Anticipation,
    Bresenham,
    DriftWalk,
    FloorField,
    GpupedWarning,
    ShortestTime,
    TransitionMatrix,
    simulate,
)
from tests.support.cases import KERNEL_VARIANTS, contrived, variant_id
from tests.support.statistics import mean_agrees

pytestmark = contrived

# With these, someone alone in a corridor makes their nominal speed.
HURRIED = [
    FloorField(k_s=100, k_d=0),
    ShortestTime(k_s=100, k_p=100, k_w=100),
    Anticipation(detour=0, v_max=2),
    TransitionMatrix(mu_speed=1, deviation=0, compensate=False),
    Bresenham(dt=0.3),
    DriftWalk(),
]
each_model = pytest.mark.parametrize("model", HURRIED, ids=lambda model: model.name)


def lane(length, **group):
    area = [0.4 * length, 0, 0.4 * length + 0.4, 0.4]
    return {"plan": "E" + "." * length, "groups": {"one": {"count": 1, "area": area, **group}}}


@each_model
def test_each_group_keeps_its_speed_and_is_reported(backend, model):
    speeds = {"slow": 0.5, "usual": None, "fast": 2.0}
    groups = {
        name: {"count": 1, "area": [20, 0.8 * row, 20.4, 0.8 * row + 0.4], "speed": speed}
        for row, (name, speed) in enumerate(speeds.items())
    }
    scenario = {"plan": "\n#\n".join(["E" + "." * 50] * 3), "groups": groups}
    results = simulate(scenario, model, runs=4, backend=backend)
    assert results["group"].tolist() == list(speeds)
    # A random start saves up to a move, and the last step is counted whole.
    for seconds, speed in zip(results["group_time"][0].T, (0.5, 1.34, 2), strict=True):
        np.testing.assert_allclose(seconds, 20 / speed, atol=0.4 / speed + results.step_seconds[0])
    np.testing.assert_array_equal(results.evacuation_time, results["group_time"][..., 0])


def test_a_step_fits_the_highest_allowed_speed():
    speed = {"normal": [1, 0.1], "min": 0.5, "max": 2}
    assert simulate(lane(3, speed=speed), runs=1).step_seconds == 0.4 / 2
    assert simulate(lane(3, speed=0.5), runs=1).step_seconds == 0.4 / 1.34


@each_model
def test_nobody_sets_off_early_or_late(backend, model):
    on_time, late = (
        simulate(lane(12, premovement=t), model, runs=2, backend=backend) for t in (0, 10)
    )
    waited = late.evacuation_time - on_time.evacuation_time
    assert ((waited >= 10 - 1e-9) & (waited < 10 + late.step_seconds)).all()


SIGMA = np.sqrt(np.log(1 + (20 / 30) ** 2))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"uniform": [10, 100]}, stats.uniform(10, 90)),
        ({"normal": [30, 20]}, stats.truncnorm(-1.5, np.inf, 30, 20)),
        ({"normal": [30, 20], "min": 20, "max": 90}, stats.truncnorm(-0.5, 3, 30, 20)),
        ({"lognormal": [30, 20]}, stats.lognorm(SIGMA, scale=30 / np.exp(SIGMA**2 / 2))),
    ],
)
def test_the_distributions_of_premovement(fast_backend, given, expected):
    model = FloorField(k_s=100, k_d=0, free_speed=4)
    results = simulate(lane(1, premovement=given), model, runs=3000, backend=fast_backend)
    delays = results.evacuation_time[0] - 0.15  # the move, and half a step of rounding up
    assert stats.kstest(delays, expected.cdf).pvalue > 1e-4
    assert mean_agrees(delays, expected.mean())
    assert delays.max() > expected.ppf(0.997)


def test_walked_speeds_follow_their_distribution(fast_backend):
    speed = {"normal": [1.3, 0.2], "min": 0.9, "max": 1.8}
    results = simulate(lane(600, speed=speed), HURRIED[0], runs=1000, backend=fast_backend)
    walked = 240 / results.evacuation_time[0]
    assert stats.kstest(walked, stats.truncnorm(-2, 2.5, 1.3, 0.2).cdf).pvalue > 1e-4


@each_model
def test_people_pass_over_an_exit_that_is_not_theirs(backend, model):
    group = {"count": 3, "area": [2.4, 0, 4, 0.4], "exit": "exit_1"}
    scenario = {"plan": "E..E......", "groups": {"far": group}}
    results = simulate(scenario, model, runs=3, backend=backend)
    assert results["group_exit_count"].tolist() == [[[[3, 0]]] * 3]


@pytest.mark.parametrize("model", [m for m in KERNEL_VARIANTS if m != DriftWalk()], ids=variant_id)
def test_crossing_streams_keep_to_their_exits(fast_backend, model):
    results = simulate("crossing", model, runs=100, backend=fast_backend)
    _, from_west, from_south = results["group_exit_count"][0].transpose(1, 0, 2)
    assert (from_west == [60, 0]).all()
    assert (from_south == [0, 60]).all()
    assert mean_agrees(results["group_exit_count"][0, :, 0], 5)


def entrance(rate, total, **more):
    door = {"area": [3.2, 0, 3.6, 0.4], "rate": rate, "total": total}
    return {"plan": "E........", "entrances": {"door": door}, **more}


@each_model
def test_an_entrance_keeps_its_rate(backend, model):
    results = simulate(entrance(0.25, 5), model, runs=2, backend=backend)
    out = results.egress_time[0, :, 19::20]
    np.testing.assert_allclose(
        out - out[:, :1], [4 * np.arange(5)] * 2, atol=results.step_seconds[0]
    )
    assert not results["waited"].any()


def test_those_who_find_it_blocked_wait_and_are_counted(backend):
    # All six are due within the first step. The second gets in behind the first after step 1, and
    # from then on the cell is free after every second step.
    results = simulate(entrance(100, 6), HURRIED[0], runs=2, backend=backend)
    assert (results["waited"] == 4).all()
    np.testing.assert_allclose(results["waiting_time"], (2 + 4 + 6 + 8) * 0.4 / 1.34)
    assert (results.exit_count == 6).all()


def test_those_still_outside_make_a_run_unfinished(backend):
    with pytest.warns(GpupedWarning, match="unfinished"):
        results = simulate(entrance(0.01, 3, max_steps=50), HURRIED[0], runs=2, backend=backend)
    assert (results.remaining == 2).all()
    assert (results["outside"] == 2).all()
    assert np.isnan(results["group_time"]).all()


def test_a_random_destination_is_any_exit_but_ones_own(backend):
    door = {"area": [0.8, 0, 1.2, 0.4], "rate": 0.3, "total": 10, "exit": "random"}
    scenario = {"plan": "E...E\n##.##\n##E##", "entrances": {"door": door}}
    counts = simulate(scenario, HURRIED[0], runs=200, backend=backend).exit_count[0]
    assert mean_agrees(counts, [5, 5, 0])


def test_a_diagonal_step_costs_its_length(backend):
    model = replace(KERNEL_VARIANTS[1], k_s=100, k_d=0.01)
    plan = "." * 40 + "E\n" + ("." * 41 + "\n") * 39 + "P" + "." * 40
    results = simulate(plan, model, runs=30, backend=backend)
    assert (results["moves"] == 40).all()
    np.testing.assert_allclose(results.evacuation_steps, 40 * np.sqrt(2), atol=1.5)
