import numpy as np
import pytest
import shapely

from gpuped.space.grid.cells import STEPS, opposite
from tests.support.cases import exit_cells, grid_of, random_floor, shared_plan, world_of


def links_of(grid):
    cell, direction = np.nonzero(grid.neighbours[:-1] != grid.wall)
    return cell, direction, grid.neighbours[cell, direction]


def assert_no_link_touches_a_wall(grid, floor):
    cell, _, other = links_of(grid)
    lines = shapely.linestrings(np.stack([grid.centres[cell], grid.centres[other]], axis=1))
    shapely.prepare(floor)
    assert shapely.contains_properly(floor, lines).all()


@pytest.mark.parametrize("seed", range(20))
def test_links_are_open_exactly_where_the_way_is_clear(seed):
    floor = random_floor(np.random.default_rng(seed), 7, 6)
    grid = grid_of(floor.wkt)
    assert_no_link_touches_a_wall(grid, floor)

    cell, direction, other = links_of(grid)
    np.testing.assert_array_equal(grid.neighbours[other, opposite(direction)], cell)
    diagonal = direction >= 4
    sides = direction[diagonal] - 4, (direction[diagonal] - 3) % 4
    for first, second in (sides, sides[::-1]):
        round_the_corner = grid.neighbours[grid.neighbours[cell[diagonal], first], second]
        np.testing.assert_array_equal(round_the_corner, other[diagonal])

    cell, side = np.nonzero(grid.neighbours[:-1, :4] == grid.wall)
    ends = np.stack([grid.centres[cell], (grid.centres[cell] + 0.4 * STEPS[side]).round(6)], 1)
    clear = shapely.linestrings(ends)[shapely.contains_properly(floor, shapely.linestrings(ends))]
    # Those are shut only where they squeeze through a slit, or end in a cell that has moved.
    assert grid.moved or (shapely.distance(clear, floor.boundary) < 0.125).all()


def test_a_real_building():
    world = world_of(shared_plan("BUW.yaml"))
    assert_no_link_touches_a_wall(world.grid, world.scenario.plan.floor)


@pytest.mark.parametrize(
    ("name", "cells"),
    [("nishinari", 100 * 100 + 10), ("nishinari_two_doors", 10_010), ("kirik", 37 * 33 + 5)],
)
def test_the_papers_rooms_have_the_papers_sizes(name, cells):
    world = world_of(name)
    assert (world.grid.cells, world.people) == (cells, 300)


def test_a_text_map_starts_at_the_lower_left():
    world = world_of("E.#\n#P.\n#")
    np.testing.assert_allclose(world.grid.centres[exit_cells(world)], [[0.2, 1.0]])
    np.testing.assert_allclose(world.grid.centres[world.groups[0].cells], [[0.6, 0.6]])


@pytest.mark.parametrize(
    "plan",
    [
        "POLYGON ((0 0, 4 0, 4 2, 0 2, 0 0))",
        "polygon z ((0 0 3, 4 0 3, 4 2 3, 0 2 3, 0 0 3))",
        "MULTIPOLYGON (((0 0, 2 0, 2 2, 0 2, 0 0)), ((2 0, 4 0, 4 2, 2 2, 2 0)))",
        "GEOMETRYCOLLECTION (POLYGON ((0 0, 3 0, 3 2, 0 2, 0 0)), POINT EMPTY,"
        " GEOMETRYCOLLECTION (POLYGON ((1 0, 4 0, 4 2, 1 2, 1 0))))",
    ],
)
def test_each_form_of_wkt_gives_the_same_floor(plan):
    expected = grid_of("..........\n" * 5)
    np.testing.assert_array_equal(grid_of(plan).links, expected.links)
