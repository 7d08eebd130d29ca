from dataclasses import replace

import numpy as np
import pytest

from gpuped import Anticipation, GpupedWarning, inspect_step, simulate
from tests.support.cases import contrived, field_of, world_of
from tests.support.statistics import mean_agrees

pytestmark = contrived

SIDES = [(1, 0), (0, 1), (-1, 0), (0, -1)]
EAST, NORTH, WEST, SOUTH, STAY = range(5)


def probabilities_by_cell(scenario, model, backend, step=1):
    shown = inspect_step({"cell_size": 1} | scenario, model, step=step, backend=backend)
    rows = zip(shown["position"][0], shown["probabilities"][0], strict=True)
    return {(int(x), int(y)): p for (x, y), p in rows if not np.isnan(x)}


# Each has the middle cell, on the shortest route, and one free cell behind them.
RIVALS = {2: "##E##\n.P.P.\n##.##\n##.##", 3: "##E##\n.P.P.\n##P##\n##.##"}


@pytest.mark.parametrize("people", RIVALS)
def test_the_factor_for_two_and_three_rivals(backend, people):
    alpha, detour = 0.9, 0.25
    found = probabilities_by_cell({"plan": RIVALS[people]}, Anticipation(detour=detour), backend)
    p = 1 / (1 + detour)
    occupation = p if people == 2 else 2 * p - p * p  # eq. 4
    ahead = p * (1 - alpha * occupation)
    assert found[1, 2][EAST] == pytest.approx(ahead / (ahead + 1 - p), abs=1e-6)


def test_the_deadlock_at_alpha_1(backend):
    scenario = {"plan": "#E#\nP.P", "max_steps": 50}
    with pytest.warns(GpupedWarning, match="5 of 5 runs were unfinished"):
        assert not simulate(scenario, Anticipation(alpha=1), runs=5, backend=backend)["moves"].any()
    assert not simulate(scenario, Anticipation(alpha=0.99), runs=5, backend=backend).remaining.any()


def by_the_paper(people, floor, distance, model, who, looks, pace):
    """Section IV's algorithm for one person, in floating point."""
    known = [p for p in people if abs(p[0] - who[0]) + abs(p[1] - who[1]) <= model.radius]
    p = {}
    for x, y in known:
        free = [cell for dx, dy in SIDES if (cell := (x + dx, y + dy)) in floor - people]
        p[x, y] = {cell: 1 if distance[cell] < distance[x, y] else model.detour for cell in free}
    heed = model.alpha * (
        1 - model.priority * pace * model.v_max / (model.v_max + model.politeness)
    )

    def normalised(p):
        return {k: {c: w / (sum(ws.values()) or 1) for c, w in ws.items()} for k, ws in p.items()}

    def occupation(cell, person):
        others = [other for other in known if other != person]
        if model.prediction == "observation":
            return sum(looks.get(other) == cell for other in others) / 3
        return 1 - np.prod([1 - p[other].get(cell, 0) for other in others])

    p = normalised(p)
    for _ in range(model.iterations * (model.prediction != "none")):
        p = normalised(
            {k: {c: w * (1 - heed * occupation(c, k)) for c, w in p[k].items()} for k in known}
        )
    return [p[who].get((who[0] + dx, who[1] + dy), 0) for dx, dy in SIDES]


@pytest.mark.parametrize(
    "model",
    [
        Anticipation(prediction="none"),
        Anticipation(prediction="observation"),
        Anticipation(),
        Anticipation(radius=1),
        Anticipation(iterations=3, radius=6, alpha=0.95),
        Anticipation(iterations=3, radius=2),
        Anticipation(iterations=3, radius=5, detour=0),
        Anticipation(iterations=2, radius=3, priority=True, politeness=1.5),
    ],
)
def test_a_crowd_against_the_papers_algorithm(backend, model):
    scenario = {"plan": "....EE....\n" + "..........\n" * 7, "groups": {"all": {"count": 35}}}
    world = world_of(scenario)
    distance = dict(
        zip(map(tuple, world.grid.places.tolist()), field_of(world, "manhattan"), strict=True)
    )
    before, now = (
        inspect_step(scenario | {"cell_size": 1}, model, step=step, backend=backend)["position"][0]
        // 1
        for step in (1, 2)
    )
    looks = {tuple(b): tuple(2 * b - a) for a, b in zip(before, now, strict=True) if (a != b).any()}
    found = probabilities_by_cell(scenario, model, backend, step=2)
    for who, p in found.items():
        expected = by_the_paper(set(found), set(distance), distance, model, who, looks, pace=1)
        np.testing.assert_allclose(p, [*expected, not any(expected)], atol=1e-5)


def test_with_priority_only_the_slow_give_way(backend):
    groups = {
        "fast": {"count": 1, "area": [1, 2, 2, 3]},
        "slow": {"count": 1, "area": [3, 2, 4, 3], "speed": 1.34 * 0.75},
    }
    scenario = {"plan": RIVALS[2].replace("P", "."), "cell_size": 1, "groups": groups}
    model = Anticipation(detour=1, priority=True, v_max=4)
    p = inspect_step(scenario, model, runs=20, backend=backend)["probabilities"]
    both_move = p[:, 1, STAY] == 0
    ahead = 1 - 0.9 * (1 - 3 / 4) * 0.5  # eq. 2
    assert both_move.any()
    np.testing.assert_allclose(p[both_move, 0, EAST], 0.5, atol=1e-6)
    np.testing.assert_allclose(p[both_move, 1, WEST], ahead / (ahead + 1), atol=1e-4)


@pytest.mark.parametrize("v", [1, 2, 3])
def test_someone_of_speed_v_moves_in_v_of_the_sub_steps(backend, v):
    group = {"count": 1, "area": [24, 0, 25, 1], "speed": 1.34 * v / 3 + 1e-4 * (v < 3)}
    scenario = {"plan": "E" + "." * 24, "cell_size": 1, "groups": {"one": group}}
    results = simulate(scenario, Anticipation(v_max=3, detour=0), runs=5, backend=backend)
    assert (results.evacuation_steps == 24 // v).all()
    assert results.step_seconds == pytest.approx(3 / 1.34)


def test_the_random_order_gives_a_cell_to_each_rival_as_often(backend):
    scenario = {"plan": "#E#\nP.P\n#P#", "cell_size": 1}
    first, second = (
        inspect_step(scenario, "anticipation", step=step, runs=6000, backend=backend)["position"]
        for step in (1, 2)
    )
    moved = (first != second).any(axis=2)
    assert (moved.sum(axis=1) == 1).all()
    assert mean_agrees(moved, 1 / 3)
    assert mean_agrees(first[moved][:, :1] // 1 == [0, 1, 2], 1 / 3)


def test_prediction_helps_as_in_an_independent_implementation(fast_backend):
    plan = "#" * 10 + "E" * 10 + "#" * 10 + "\n" + ("." * 30 + "\n") * 30
    scenario, model = {"plan": plan, "groups": {"all": {"count": 400}}}, Anticipation(alpha=0.95)
    for prediction, steps in (("none", 137), ("observation", 133), ("model", 122)):
        results = simulate(
            scenario, replace(model, prediction=prediction), runs=100, backend=fast_backend
        )
        assert results.evacuation_steps.mean() == pytest.approx(steps, rel=0.03)
