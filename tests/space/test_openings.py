"""Rasterising is honest at any angle and in any place. Shapely is the judge."""

import numpy as np
import pytest
import shapely
from shapely import affinity

from gpuped import GpupedWarning, InputError, simulate
from tests.space.test_raster import assert_no_link_touches_a_wall
from tests.support.cases import contrived, exit_cells, field_of, world_of

pytestmark = contrived


def turned(rng):
    angle = rng.choice([0, 45, 45, *rng.uniform(0, 360, 4)])
    shift = rng.uniform(-50, 50, 2) + rng.choice([0, 0, 32e6])
    return lambda shape: affinity.translate(affinity.rotate(shape, angle, (0, 0)), *shift)


def rooms_in_a_row(rng, widths):
    """Rooms of 3 x 4 m, each joined to the next by one door. Returns the floor and its length."""
    parts, x = [shapely.box(0, 0, 3, 4)], 3
    for width in widths:
        thickness, y = rng.choice([0.02, 0.1, 0.3, 2.5]), rng.uniform(0.2, 3.8 - width)
        parts += [
            shapely.box(x, y, x + thickness, y + width),
            shapely.box(x + thickness, 0, x + thickness + 3, 4),
        ]
        x += thickness + 3
    return shapely.union_all(parts), x


@pytest.mark.parametrize("seed", range(40))
def test_an_opening_that_a_person_fits_through_never_closes(seed):
    rng = np.random.default_rng(seed)
    (floor, length), turn = (
        rooms_in_a_row(rng, rng.choice([0.5, 0.5, 0.53, 0.6, 0.9], 4)),
        turned(rng),
    )
    group = {"count": 1, "area": turn(shapely.box(0.5, 0.5, 2.5, 3.5)).wkt}
    exit = turn(shapely.box(length - 1, 1, length, 3))
    world = world_of({"plan": turn(floor).wkt, "exits": {"a": exit.wkt}, "groups": {"a": group}})
    assert np.isfinite(field_of(world, "manhattan")[world.groups[0].cells]).all()
    assert_no_link_touches_a_wall(world.grid, world.scenario.plan.floor)
    squares = world.grid.origin + (world.grid.places + 0.5) * 0.4
    assert np.abs(world.grid.centres - squares).max() <= 0.2 + 1e-5


@pytest.mark.parametrize("seed", range(20))
def test_a_crack_lets_nobody_through(seed):
    rng = np.random.default_rng(seed)
    (floor, length), turn = rooms_in_a_row(rng, [rng.uniform(0.02, 0.24)]), turned(rng)
    group = {"count": 1, "area": turn(shapely.box(0.5, 0.5, 2.5, 3.5)).wkt}
    exit = turn(shapely.box(length - 1, 1, length, 3))
    with pytest.raises(InputError, match="no way out"):
        world_of({"plan": turn(floor).wkt, "exits": {"a": exit.wkt}, "groups": {"a": group}})


def test_an_opening_that_cannot_be_kept_is_located():
    # On cells of 3 m, the two turns of this passage fall into one cell.
    passage = shapely.LineString([(9, 4), (11, 4), (11, 5), (10, 5), (10, 5.8), (14, 5.8)]).buffer(
        0.26, join_style="mitre"
    )
    floor = shapely.union_all([shapely.box(0, 0, 9, 9), passage, shapely.box(12.2, 0, 21, 9)])
    scenario = {
        "plan": floor.wkt,
        "cell_size": 3,
        "exits": {"a": [18, 0, 21, 9]},
        "groups": {"a": {"count": 0}},
    }
    with pytest.warns(GpupedWarning, match=r"an opening at \((9|1[012])\.\d\d, [45]\.\d\d\) m"):
        world_of(scenario)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("size", [(0.05, 0.05), (0.05, 1.6)], ids=["dot", "strip"])
def test_an_exit_thinner_than_a_cell_gets_cells_on_its_own_side_of_the_wall(seed, size):
    rng = np.random.default_rng(seed)
    turn = turned(rng)
    rooms = turn(shapely.box(0, 0, 4, 4)), turn(shapely.box(4.02, 0, 8, 4))
    exit = turn(shapely.box(4 - size[0], 1.1, 4, 1.1 + size[1]))
    group = {"count": 1, "area": rooms[0].buffer(-0.5).wkt}
    world = world_of(
        {"plan": (rooms[0] | rooms[1]).wkt, "exits": {"a": exit.wkt}, "groups": {"a": group}}
    )
    points = shapely.points(world.grid.centres[exit_cells(world)])
    assert shapely.contains(rooms[0], points).all()
    assert shapely.distance(exit, points).max() < 0.6
    assert world.exits.simulated_widths[0] == pytest.approx(size[1], abs=0.55)


@pytest.mark.parametrize("start", np.arange(1, 1.4, 0.05))
@pytest.mark.parametrize(("width", "cells"), [(0.8, 2), (0.9, 2), (1.0, 2), (1.1, 3), (1.2, 3)])
def test_a_door_gets_the_nearest_number_of_cells_wherever_it_lies(start, width, cells):
    door = shapely.box(start, 4, start + width, 4.4)
    floor = shapely.box(0, 0, 5, 4) | door
    world = world_of(
        {"plan": floor.wkt, "exits": {"door": door.wkt}, "groups": {"a": {"count": 1}}}
    )
    assert exit_cells(world).sum() == cells
    assert world.exits.drawn_widths + world.exits.simulated_widths == pytest.approx(
        (width, 0.4 * cells)
    )


def test_an_inner_door_is_fitted_too():
    floor = shapely.box(0, 0, 8, 4) - (shapely.box(4, 0, 4.1, 4) - shapely.box(4, 1.35, 4.1, 2.25))
    grid = world_of(
        {"plan": floor.wkt, "exits": {"a": [7, 0, 8, 4]}, "groups": {"a": {"count": 1}}}
    ).grid
    east = grid.neighbours[:-1, 0]
    through = (east != grid.wall) & (grid.centres[:, 0] < 4.05) & (grid.centres[:, 0] + 0.4 >= 4.05)
    assert through.sum() == 2  # from the plan's own corner, it would be three


def test_the_widths_are_in_the_results():
    scenario = {"plan": "POLYGON ((0 0, 5 0, 5 4, 0 4, 0 0))", "exits": {"line": [1, 4, 2, 4]}}
    results = simulate(scenario | {"groups": {"a": {"count": 3}}}, runs=1)
    assert (results["drawn_width"].item(), results["simulated_width"].item()) == (1, 0.8)
    assert "simulated width" in repr(results)
