"""Exits and groups on the grid."""

import numpy as np
import pytest

from gpuped import FloorField, GpupedWarning, inspect_step
from tests.support.cases import contrived, job_of, world_of
from tests.support.statistics import mean_agrees

pytestmark = contrived


def test_touching_exit_cells_are_one_exit_in_reading_order():
    world = world_of("..EE.E\nP.....\nE.....\n.E....")
    assert world.exits.names == ("exit_1", "exit_2", "exit_3")
    assert [len(world.exits.cells(index)) for index in range(3)] == [2, 1, 2]


def test_a_scenario_can_name_a_drawn_exit():
    world = world_of({"plan": "E.P.E", "exits": {"west": [0, 0, 0.4, 0.4]}})
    assert world.exits.names == ("west", "exit_2")


def test_density_counts_the_floor_outside_the_exits():
    assert world_of({"plan": "E" + "." * 50, "groups": {"a": {"density": 2}}}).people == 16


def test_sealed_floor_gets_nobody_and_is_reported():
    with pytest.warns(GpupedWarning, match=r"2 cells, the first at \(1.8, 0.2\) m, reach no exit"):
        world = world_of({"plan": "E..#..", "groups": {"a": {"count": 2}}})
    assert world.groups[0].cells.tolist() == [1, 2]


def test_an_exit_behind_a_wall_is_reported():
    with pytest.warns(GpupedWarning, match="no floor leads to the exit exit_2"):
        world_of("E.P#EE")


def test_the_default_limit_grows_with_plan_and_crowd():
    small, long, crowded = (
        job_of(plan, FloorField()).max_steps for plan in ("E..P", "E.....P", "EPPP")
    )
    assert small < long
    assert small < crowded


def test_each_choice_of_distinct_cells_is_as_likely(backend):
    scenario = {"plan": "E....", "cell_size": 1, "groups": {"a": {"count": 2}}}
    x = inspect_step(scenario, runs=12_000, backend=backend)["position"][..., 0].astype(int)
    pairs = [(a, b) for a in range(1, 5) for b in range(1, 5) if a != b]
    assert mean_agrees((x[:, None] == pairs).all(axis=2), 1 / len(pairs))


def test_a_group_in_a_small_area_is_not_crowded_out(backend):
    groups = {"all": {"count": 5}, "few": {"count": 3, "area": [1, 0, 4, 1]}}
    scenario = {"plan": "E.......P.", "cell_size": 1, "groups": groups}
    x = inspect_step(scenario, runs=20, backend=backend)["position"][..., 0].astype(int)
    assert (np.sort(x) == np.arange(1, 10)).all()
    assert (x[:, 0] == 8).all()
    assert (x[:, 1:4] < 4).all()
