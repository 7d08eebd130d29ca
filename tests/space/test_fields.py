import numpy as np
import pytest
import shapely
from scipy.sparse import csgraph

from gpuped.space.fields import distances
from gpuped.space.grid.cells import SIDES, STEPS, Grid
from gpuped.space.grid.raster import link_cells
from tests.support.cases import (
    exit_cells,
    field_of,
    grid_of,
    random_floor,
    random_map,
    shared_plan,
    world_of,
)


def random_grid(seed):
    """Thick walls, thin slanted ones, or a scatter of single closed links."""
    rng = np.random.default_rng(seed)
    if seed % 3 == 0:
        grid = grid_of(random_map(rng, 9, 11, rng.uniform(0.05, 0.35)))
    elif seed % 3 == 1:
        grid = grid_of(random_floor(rng, 4.5, 4).wkt)
    else:
        closed = rng.uniform(0.05, 0.35)
        links = link_cells(
            rng.random((8, 10)) > 0.05,
            lambda cells, way: cells & (rng.random(cells.shape) > closed * (way < 4)),
        )
        grid = Grid(0.4, (0, 0), links)
    targets = np.zeros(grid.cells, bool)
    for first in rng.integers(grid.cells, size=rng.integers(1, 3)):
        targets[first : first + rng.integers(1, 4)] = True
    return grid, targets


def closed_edges(grid):
    cell, side = np.nonzero(grid.neighbours[:-1, SIDES] == grid.wall)
    middle, along = grid.places[cell] + STEPS[side] / 2, STEPS[(side + 1) % 4] / 2
    return shapely.linestrings(np.stack([middle - along, middle + along], axis=1))


def brute_force(grid, targets):
    """Dijkstra on the whole visibility graph, with shapely as the judge of what is visible."""
    edges = closed_edges(grid)
    walls = shapely.union_all(shapely.buffer(edges, 1e-7, cap_style="square"))
    corners = np.unique(shapely.get_coordinates(edges), axis=0)[:, None] + 3e-7 * STEPS[4:]
    nodes = np.vstack([grid.places, corners.reshape(-1, 2)])
    first, second = np.triu_indices(len(nodes), 1)
    shapely.prepare(walls)
    seen = ~shapely.intersects(
        walls, shapely.linestrings(np.stack([nodes[first], nodes[second]], 1))
    )
    graph = np.full((len(nodes), len(nodes)), np.inf)
    graph[first[seen], second[seen]] = np.hypot(*(nodes[first] - nodes[second])[seen].T)
    graph = csgraph.csgraph_from_dense(graph, null_value=np.inf)
    distance = csgraph.dijkstra(graph, False, np.flatnonzero(targets), min_only=True)
    return distance[: grid.cells]


@pytest.mark.parametrize("seed", range(18))
def test_euclidean_equals_brute_force(seed):
    grid, targets = random_grid(seed)
    found = distances.exit_distance(grid, targets, "euclidean")
    np.testing.assert_allclose(found, brute_force(grid, targets), atol=1e-4)


@pytest.mark.parametrize("metric", distances.METRICS)
def test_every_cell_with_a_way_out_has_a_nearer_side_neighbour(metric):
    for grid, targets in map(random_grid, range(90)):
        distance = distances.exit_distance(grid, targets, metric)
        lowest = np.append(distance, np.inf)[grid.neighbours[:-1, SIDES]].min(axis=1)
        reachable = np.isfinite(distances.exit_distance(grid, targets, "manhattan"))
        np.testing.assert_array_equal(np.isfinite(distance), reachable)
        assert (lowest < distance)[reachable & ~targets].all()


@pytest.mark.parametrize(
    ("metric", "formula"),
    [
        ("euclidean", np.hypot),
        ("manhattan", np.add),
        ("octile", lambda x, y: abs(x - y) + np.sqrt(2) * np.minimum(x, y)),
    ],
)
def test_the_metrics_on_open_floor(metric, formula):
    world = world_of(
        {"plan": ("." * 40 + "\n") * 30 + "E" + "." * 39, "groups": {"a": {"count": 1}}}
    )
    np.testing.assert_allclose(field_of(world, metric, 1), formula(*world.grid.places.T))


def test_octile_cuts_no_corner():
    assert field_of(world_of("#P\nE."), "octile", 1).tolist() == [0, 1, 2]


def test_a_real_building_lies_between_the_straight_line_and_octile():
    world = world_of(shared_plan("BUW.yaml"))
    distance, places = field_of(world, "euclidean", 1), world.grid.places
    sample = np.arange(0, world.grid.cells, 17)
    straight = np.linalg.norm(places[sample, None] - places[exit_cells(world)], axis=2).min(axis=1)
    assert (straight <= distance[sample] + 1e-9).all()
    assert (distance <= field_of(world, "octile", 1) + 1e-5).all()


@pytest.mark.parametrize(
    ("width", "ratio", "kept"),
    [(20, 0.3, 6), (10, 0.3, 4), (5, 0.3, 3), (5, 0, 1), (4, 0, 2), (7, 1, 7), (1, 0.5, 1)],
)
@pytest.mark.parametrize("upright", [False, True])
def test_contraction_keeps_a_symmetric_middle(width, ratio, kept, upright):
    plan = "EP\n" * width if upright else "E" * width + "\n" + "P" * width
    world = world_of(plan)
    aimed_at = field_of(world, "manhattan", ratio)[exit_cells(world)] == 0
    trimmed = [False] * ((width - kept) // 2)
    assert aimed_at.tolist() == trimmed + [True] * kept + trimmed


def test_contraction_leaves_each_room_its_way_out():
    world = world_of({"plan": "..#......\nP.#......", "exits": {"both": [0, 0.4, 3.6, 0.8]}})
    assert np.isfinite(field_of(world, "euclidean", 0)).all()


def test_wall_distance_is_one_beside_a_wall_and_ignores_the_doorway():
    rows = ["#########", "##EEEEE##", *["#.......#"] * 6, "#P......#", "#########"]
    world = world_of("\n".join(rows))
    distance = dict(
        zip(map(tuple, world.grid.places.tolist()), world.static.charted_wall_distance, strict=True)
    )
    assert distance[1, 4] == distance[4, 1] == distance[2, 8] == 1
    assert distance[4, 4] == 4
    assert distance[4, 8] == 3  # to a jamb, though the drawing closes the door from behind
    assert distance[4, 7] == pytest.approx(np.hypot(2.5, 0.5) + 0.5)


def test_large_and_small_plans_get_the_same_wall_distances(monkeypatch):
    small = world_of("office").static.charted_wall_distance
    monkeypatch.setattr(distances, "_WORTH_SCIPY", 0)
    np.testing.assert_array_equal(world_of("office").static.charted_wall_distance, small)
