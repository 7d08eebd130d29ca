"""Areas that people shun or are drawn to."""

import numpy as np
import pytest

from gpuped import InputError, figures, simulate
from gpuped.space.fields.distances import METRICS
from tests.support.cases import exit_cells, field_of, random_floor, world_of

# Two ways round a block, of which the southern is 2.4 m shorter.
RING = {
    "plan": "POLYGON ((0 0, 12 0, 12 6.4, 0 6.4, 0 0), (2 1.6, 10 1.6, 10 4.8, 2 4.8, 2 1.6))",
    "exits": {"out": [12, 1.6, 12, 2.8]},
    "groups": {"all": {"count": 3, "area": [0, 1.6, 1.2, 2.8]}},
    "measurements": {"lines": {"north": [6, 4.8, 6, 6.4]}},
}
SOUTH, NORTH = [3, 0, 9, 1.6], [3, 4.8, 9, 6.4]


@pytest.mark.parametrize(
    "model",
    ["floor_field", "shortest_time", "anticipation", "transition_matrix", "bresenham", "egress"],
)
def test_they_turn_people_the_longer_way(model):
    def share_north(**preferences):
        results = simulate(RING | {"preferences": preferences}, model, runs=30)
        return results["line_crossings"].mean() / 3

    assert share_north() < 0.2
    assert share_north(smell={"area": SOUTH, "strength": -2}) > 0.9
    assert share_north(sign={"area": [0, 3, 12, 6.4], "strength": 1.5}) > 0.9


@pytest.mark.parametrize("metric", METRICS)
def test_each_unit_of_strength_halves_the_way(metric):
    plain = field_of(world_of(RING), metric)
    halved = field_of(
        world_of(RING, preferences={"all": {"area": [0, 0, 12, 7], "strength": 1}}), metric
    )
    # Round a corner, the way leads through cells and does not graze the wall.
    np.testing.assert_allclose(2 * halved, plain, rtol=0.08 if metric == "euclidean" else 1e-9)


@pytest.mark.filterwarnings("ignore::gpuped.GpupedWarning")
@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("seed", range(4))
def test_no_cell_is_a_trap(metric, seed):
    rng = np.random.default_rng(seed)
    areas = {
        n: {"area": [x, y, x + 2.5, y + 2.5], "strength": rng.uniform(-3, 3)}
        for n, (x, y) in enumerate(rng.uniform(0, 5, (4, 2)))
    }
    world = world_of(
        {"plan": random_floor(rng, 8, 8).wkt, "exits": {"out": [0, 0, 1, 8]}, "preferences": areas}
    )
    field = np.append(field_of(world, metric), np.inf)
    walks = np.isfinite(field[:-1]) & ~exit_cells(world)
    assert (field[world.grid.neighbours[:-1, :4]].min(axis=1) < field[:-1])[walks].all()


def test_a_model_with_no_static_field_refuses_them():
    with pytest.raises(InputError, match="drift_walk has none"):
        simulate(RING | {"preferences": {"a": {"area": NORTH, "strength": 1}}}, "drift_walk")


def test_the_contours_of_the_manhattan_field_are_diamonds():
    room = {"plan": "E" + "." * 19 + "\n" + ("." * 20 + "\n") * 19, "groups": {"a": {"count": 1}}}
    (contours, *_) = figures.static_field(room, metric="manhattan").collections
    x, y = contours.get_paths()[5].vertices.T
    np.testing.assert_allclose((x - 0.2) + (7.8 - y), contours.levels[5])
