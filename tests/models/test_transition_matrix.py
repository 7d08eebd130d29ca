import numpy as np
import pytest

from gpuped import GpupedWarning, TransitionMatrix, inspect_step, simulate
from tests.support.cases import contrived, job_of, walk

pytestmark = contrived

OPTIONS = np.array([(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1), (0, 0)])
ANGLE = np.radians(np.arange(360))


def moments(model):
    """At each whole degree: the mean along and across the heading, and the variance across it."""
    weights = job_of("E.P", model).rules.matrix[::10]
    assert (weights >= 0).all()
    p = weights / weights.sum(axis=1, keepdims=True)
    along = np.column_stack([np.cos(ANGLE), np.sin(ANGLE)]) @ OPTIONS.T
    across = np.column_stack([-np.sin(ANGLE), np.cos(ANGLE)]) @ OPTIONS.T
    drift = (p * across).sum(axis=1)
    return (p * along).sum(axis=1), drift, (p * across**2).sum(axis=1) - drift**2


@pytest.mark.parametrize(("mu_speed", "deviation"), [(0.9, 0.2), (0.5, 0.1), (0.7, 0.35)])
def test_mean_and_cross_variance_at_every_whole_degree(mu_speed, deviation):
    along, across, variance = moments(TransitionMatrix(mu_speed=mu_speed, deviation=deviation))
    np.testing.assert_allclose(along, mu_speed, atol=1e-6)
    np.testing.assert_allclose(across, 0, atol=1e-6)
    np.testing.assert_allclose(variance, deviation, atol=1e-6)


@pytest.mark.parametrize("deviation", [0, 0.9])
def test_beyond_the_grids_limits_the_mean_stays_exact(deviation):
    model = TransitionMatrix(deviation=deviation)
    with pytest.warns(GpupedWarning, match=f"cannot give model.deviation={deviation}"):
        simulate("E.P", model, runs=1)
    along, _, variance = moments(model)
    np.testing.assert_allclose(along, 0.9, atol=1e-6)
    if not deviation:
        assert variance.max() == pytest.approx(0.19 * 0.9, abs=0.004)
        assert 18 <= variance[:45].argmax() <= 24


def test_uncompensated_it_is_the_papers_blend():
    along, _, variance = moments(TransitionMatrix(mu_speed=1, deviation=0, compensate=False))
    np.testing.assert_allclose(along[:46], 1 / np.cos(ANGLE[:46]), atol=1e-6)  # 41 % at 45 degrees
    assert variance[0] == pytest.approx(0, abs=1e-6)
    assert variance[22] == pytest.approx(0.2, abs=0.01)


def test_blocked_entries_go_to_the_others(backend):
    plan = ".P.......\nP........\n........."
    shown = inspect_step(
        {"plan": plan, "periodic": {"duration": 9}}, "transition_matrix", backend=backend
    )
    # Eq. 2 and 3, with the cell ahead on the left taken.
    expected = np.array([0.9 * 0.8, 0.1 * 0.1, 0, 0.1 * 0.1, 0, 0, 0, 0.9 * 0.1, 0.1 * 0.8])
    found = shown["probabilities"][0, shown["position"][0, :, 0].argmin()]
    np.testing.assert_allclose(found, expected / expected.sum(), atol=1e-6)


def test_the_heading_is_that_of_the_shortest_path(backend):
    plan = ["..........E", "...........", "....#######", ".P.........", "..........."]
    shown = inspect_step("\n".join(plan), "transition_matrix", backend=backend)
    to_corner = np.array([2.5, 1.5])
    expected = 0.9 * to_corner / np.hypot(*to_corner)
    np.testing.assert_allclose(shown["probabilities"][0, 0] @ OPTIONS, expected, atol=1e-3)


@pytest.mark.parametrize("periodic", [False, True])
def test_crowded_means_over_six_tenths_of_the_floor_around(backend, periodic):
    scenario = {"plan": ("." * 16 + "\n") * 9, "cell_size": 1, "groups": {"all": {"count": 86}}}
    scenario |= {"periodic": {"duration": 9}} if periodic else {"exits": {"a": [0, 0, 1, 1]}}
    shown = inspect_step(scenario, "transition_matrix", backend=backend)
    places = shown["position"][0] // 1

    def count_around(cells):
        apart = np.abs(places[:, None] - cells)
        apart[..., 0] = np.minimum(apart[..., 0], 16 - apart[..., 0]) if periodic else apart[..., 0]
        return (apart.max(axis=2) <= 3).sum(axis=1)

    expected = 10 * count_around(places) > 6 * count_around(np.argwhere(np.ones((16, 9))))
    assert 0.2 < expected.mean() < 0.8
    np.testing.assert_array_equal(shown["crowded"][0, :, 0], expected)


def test_people_behind_a_wall_do_not_crowd(backend):
    plan = "EPPPPPPP\nEPPPPPPP\nEPPPPPPP\n########\nE...P..."
    shown = inspect_step(plan, "transition_matrix", backend=backend)
    assert not shown["crowded"][0, shown["position"][0, :, 1].argmin()]


STRAIGHT = TransitionMatrix(mu_speed=1, deviation=0, compensate=False)


def test_four_moves_a_step_and_three_in_a_crowd(backend):
    frames, _ = walk(job_of("...P.......E", STRAIGHT), backend, runs=1)
    assert frames[:3].ravel().tolist() == [3, 7, -1]
    frames, _ = walk(job_of("PPPPPP######\nPPPPPP.....E\nPPPPPP######", STRAIGHT), backend, runs=1)
    front = np.flatnonzero(frames[0, 0] == 11)
    assert frames[1, 0, front] == 11 + 3


def test_a_path_stays_blocked_until_the_step_ends(backend):
    frames, _ = walk(job_of("P.P.........E", STRAIGHT), backend, runs=40)
    # Whoever goes first, the one behind gets no farther than the gap between them.
    assert (np.sort(frames[1]) == [1, 6]).all()


def test_the_fundamental_diagram_is_near_weidmanns(fast_backend):
    densities = np.array([0.5, 1, 2, 3, 4, 5])
    scenario = {
        "plan": ("." * 100 + "\n") * 10,
        "periodic": {"warmup": 30, "duration": 60},
        "measurements": {"areas": {"all": [0, 0, 40, 4]}},
    }
    speeds = [
        simulate(
            scenario | {"groups": {"a": {"density": rho}}},
            "transition_matrix",
            runs=2,
            backend=fast_backend,
        )["area_speed"].mean()
        for rho in densities
    ]
    weidmann = 1.34 * (1 - np.exp(-1.913 * (1 / densities - 1 / 5.4)))
    assert np.sqrt(np.mean((speeds - weidmann) ** 2)) < 0.1
