import itertools

import numpy as np
import pytest

from gpuped import DriftWalk, inspect_step, simulate
from tests.support.cases import contrived
from tests.support.statistics import mean_agrees

pytestmark = contrived


def expected_probabilities(drift, forward, left, right):
    free = forward + left + right
    if not free:
        return [0, 0, 0, 1]
    each = (1 - drift) / free if forward else 1 / free
    return [forward * (drift + each), left * each, right * each, 0]


@pytest.mark.parametrize("direction", ["east", "west"])
@pytest.mark.parametrize("drift", [0, 0.6, 1])
def test_every_pattern_of_blocked_cells(backend, direction, drift):
    sign = 1 if direction == "east" else -1
    for free in itertools.product([False, True], repeat=3):
        cells = [(4 + sign, 1), (4, 1 + sign), (4, 1 - sign)]
        groups = {"walker": {"count": 1, "area": [4, 1, 5, 2], "direction": direction}}
        for (x, y), is_free in zip(cells, free, strict=True):
            area = [x, y, x + 1, y + 1]
            groups[f"{x} {y}"] = {"count": int(not is_free), "area": area, "premovement": 99}
        scenario = {
            "plan": "........\n" * 3,
            "cell_size": 1,
            "periodic": {"duration": 9},
            "groups": groups,
        }
        expected = expected_probabilities(drift, *free)

        shown = inspect_step(scenario, DriftWalk(drift=drift), backend=backend)
        np.testing.assert_allclose(shown["probabilities"][0, 0], expected, atol=1e-6)
        if drift == 0.6:
            after = inspect_step(
                scenario, DriftWalk(drift=drift), step=2, runs=500, backend=backend
            )
            outcomes = (after["position"][:, :1] // 1 == [*cells, (4, 1)]).all(axis=2)
            assert mean_agrees(outcomes, expected)


@pytest.mark.parametrize("plan", ["E.....P", "P.....E", "\n".join("E.....P"), "\n".join("P.....E")])
def test_forward_is_the_way_through_the_exit(backend, plan):
    assert (simulate(plan, DriftWalk(), runs=3, backend=backend).evacuation_steps == 6).all()


def test_someone_follows_into_a_cell_left_earlier_in_the_order(backend):
    second = inspect_step("PPP....E", DriftWalk(), step=2, runs=6000, backend=backend)["position"]
    moved = np.sort(second[..., 0]) > [0.3, 0.7, 1.1]
    assert mean_agrees(moved, [1 / 6, 1 / 2, 1])


def test_counterflow_jams_when_dense(fast_backend):
    def speed(density):
        overrides = {f"groups.{way}bound.density": density / 2 for way in ("east", "west")}
        results = simulate(
            "corridor", DriftWalk(), runs=10, overrides=overrides, backend=fast_backend
        )
        return results["area_speed"].mean()

    assert speed(0.2) == pytest.approx(1.34 * (0.5 + 0.5 / 3), rel=0.07)
    assert speed(4) < 0.02
