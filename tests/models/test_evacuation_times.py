"""Whole evacuations whose times are known from elsewhere, and the edges of the parameters."""

import numpy as np
import pytest

from gpuped import FloorField, GpupedWarning, ShortestTime, simulate
from tests.support.cases import ROOM, contrived
from tests.support.statistics import mean_agrees

LENGTH = 8
CORRIDOR = "E" + "." * (LENGTH - 1) + "P"


def mean_absorption_time(weights):
    """`weights(cell, last move)` gives each move's weight. Cell 0 is the exit."""
    states = [(cell, last) for cell in range(1, LENGTH + 1) for last in (-1, 0, 1)]
    chain = np.zeros((len(states), len(states)))
    for row, (cell, last) in enumerate(states):
        moves = {move: w for move, w in weights(cell, last).items() if cell + move <= LENGTH}
        for move, weight in moves.items():
            if cell + move:
                chain[row, states.index((cell + move, move))] = weight / sum(moves.values())
    times = np.linalg.solve(np.eye(len(states)) - chain, np.ones(len(states)))
    return times[states.index((LENGTH, 0))]


@pytest.mark.parametrize(("k_s", "k_i"), [(0, 0), (0.7, 0), (0.7, 1), (2, 1)])
def test_a_lone_walker_in_floor_field(backend, k_s, k_i):
    def weights(cell, last):
        return {move: np.exp(-k_s * move + k_i * (move == last != 0)) for move in (-1, 0, 1)}

    model = FloorField(k_s=k_s, k_i=k_i, k_d=0)
    scenario = {"plan": CORRIDOR, "max_steps": 5000}
    steps = simulate(scenario, model, runs=4000, backend=backend).evacuation_steps[0]
    assert mean_agrees(steps, mean_absorption_time(weights))
    assert not mean_agrees(steps, 1.1 * mean_absorption_time(weights))


def test_a_lone_walker_in_shortest_time(backend):
    def weights(cell, last):
        # The exit is in sight all the way, so the wall term is 1.
        return {-1: np.exp(0.4), 1: np.exp(-0.4)}

    steps = simulate(CORRIDOR, ShortestTime(k_s=0.4), runs=4000, backend=backend).evacuation_steps
    assert mean_agrees(steps[0], mean_absorption_time(weights))


@pytest.mark.parametrize(
    ("scenario", "by_default", "patient"),
    [
        ("nishinari", 236, 271),
        ("nishinari_two_doors", 181, 210),
        ("nishinari_opposite_doors", 166, 201),
    ],
)
def test_the_means_of_an_independent_implementation(fast_backend, scenario, by_default, patient):
    reading = FloorField(occupied="wait", standing_inertia=True, contraction=0.3)
    for model, mean in ((FloorField(), by_default), (reading, patient)):
        results = simulate(scenario, model, runs=300, backend=fast_backend)
        assert results.evacuation_steps.mean() == pytest.approx(mean, rel=0.03)


@pytest.mark.parametrize(
    "model", [FloorField(k_s=100, k_d=0), ShortestTime(k_s=100, k_p=100, k_w=100)]
)
def test_couplings_of_100_walk_straight(backend, model):
    results = simulate(CORRIDOR, model, runs=20, backend=backend)
    assert (results.evacuation_steps == LENGTH).all()
    assert (results.agent_steps == LENGTH).all()
    np.testing.assert_allclose(results.evacuation_time, LENGTH * 0.4 / 1.34)


def test_a_full_corridor_empties_at_every_second_step(backend):
    results = simulate("E" + "P" * 30, FloorField(k_s=100, k_d=0), runs=3, backend=backend)
    assert (results.evacuation_steps == 2 * 30 - 1).all()
    out_by = np.ceil(np.arange(1, 101) * 30 / 100 - 1e-9)
    np.testing.assert_allclose(results.egress_time[0, 0], (2 * out_by - 1) * 0.4 / 1.34)


@pytest.mark.parametrize("model", [FloorField(), ShortestTime()])
def test_a_full_room_empties(backend, model):
    results = simulate(ROOM, model, runs=5, overrides={"groups.all.count": 49}, backend=backend)
    assert (results.exit_count.sum(axis=2) == 49).all()


@pytest.mark.parametrize("model", [FloorField(), ShortestTime()])
def test_nobody_takes_no_time(backend, model):
    results = simulate(ROOM, model, runs=3, overrides={"groups.all.count": 0}, backend=backend)
    for name in ("evacuation_steps", "evacuation_time", "egress_time", "agent_steps", "density"):
        assert (results[name] == 0).all(), name


@pytest.mark.parametrize("model", [FloorField(k_s=100, mu=1), ShortestTime(mu=1)])
def test_full_friction_is_an_honest_deadlock(backend, model):
    with pytest.warns(GpupedWarning, match="3 of 3 runs were unfinished"):
        results = simulate({"plan": "PEP", "max_steps": 40}, model, runs=3, backend=backend)
    assert (results.evacuation_steps == -1).all()
    assert np.isnan(results.evacuation_time).all()
    assert np.isnan(results.egress_time).all()
    assert (results.remaining == 2).all()
    assert (results.agent_steps == 80).all()


@pytest.mark.parametrize(("limit", "steps"), [(LENGTH, LENGTH), (LENGTH - 1, -1)])
@pytest.mark.filterwarnings("ignore:1 of 1 runs")
def test_leaving_in_the_last_step_counts(backend, limit, steps):
    scenario = {"plan": CORRIDOR, "max_steps": limit}
    assert (
        simulate(scenario, FloorField(k_s=100), runs=1, backend=backend).evacuation_steps == steps
    )


@contrived
def test_seconds_follow_cell_size_and_free_speed():
    model = FloorField(k_s=100, free_speed=2)
    assert simulate({"plan": CORRIDOR, "cell_size": 0.5}, model, runs=1).evacuation_time == 2


def test_kirik_warns_of_weak_couplings_and_runs():
    with pytest.warns(GpupedWarning, match=r"model\.k_p=1"):
        assert simulate(CORRIDOR, ShortestTime(k_p=1), runs=1).evacuation_steps > 0
