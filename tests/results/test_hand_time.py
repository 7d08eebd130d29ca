"""The hand check, which knows only the drawn geometry."""

from pathlib import Path

import numpy as np
import pytest

from gpuped import Egress, GpupedWarning, simulate, write_report
from gpuped.models.egress.core import limiters
from gpuped.space.hand_check import network
from scripts.validation import rooms
from scripts.validation.random_buildings import outcomes
from tests.support.drawn import one_flight

IMO = Egress(door_flow="imo")


@pytest.mark.parametrize("angle", [0, 25])
@pytest.mark.parametrize("kind", ["neck", "inner door", "exit", "deep box", "corridor"])
def test_it_is_the_people_over_the_flow_of_the_narrowest_place(kind, angle):
    results = simulate(rooms.door(kind, 1.2, angle), IMO, runs=1)
    assert results["hand_time"][0] == pytest.approx(100 / (1.3 * 1.2), rel=0.01)


@pytest.mark.parametrize(
    ("overrides", "flow"),
    [
        ({}, 4 * 1.3),
        ({"blocked": "north_west"}, 3 * 1.3),
        ({"exits.north_west.max_flow": 0.3}, 3 * 1.3 + 0.3),
    ],
)
def test_exits_side_by_side_add_up(overrides, flow):
    results = simulate("rimea_9", IMO, runs=1, overrides=overrides)
    assert results["hand_time"][0] == pytest.approx(1000 / flow, rel=0.01)


def test_the_points_of_a_sweep_have_their_own_times():
    scan = {"scenario.exits.north_west.max_flow": [0.3, 9], "model.flow_factor": [1, 2]}
    results = simulate("rimea_9", IMO, runs=1, scan=scan)
    flows = np.array([3 * 1.3 + 0.3, 3 * 2.6 + 0.3, 4 * 1.3, 4 * 2.6])
    assert results["hand_time"] == pytest.approx(1000 / flows, rel=0.01)


def test_the_summary_and_the_report_name_the_stair_that_sets_it(tmp_path):
    results = simulate(one_flight(), IMO, runs=2)
    write_report(results, tmp_path / "a.html")
    sentence = f"100 people need at least {100 / (1.1 * 1.2):.1f} s to pass the flight a"
    assert sentence in repr(results)
    assert sentence in Path(tmp_path / "a.html").read_text("utf-8")


def test_a_model_that_misses_a_door_is_caught(monkeypatch):
    def without_inner_doors(world, law, factor):
        flows, caps = capacities(world, law, factor)
        return np.where([door.kind == "exit" for door in world.site.doors], flows, 100), caps

    capacities = limiters.capacities
    monkeypatch.setattr(limiters, "capacities", without_inner_doors)
    with pytest.warns(GpupedWarning, match=r"too short.*opening of 1.00 m at \(6.0, 10.[01]\)"):
        simulate(rooms.door("inner door", 1), "egress", runs=5)


def test_it_is_left_out_with_a_note_where_it_would_take_long(monkeypatch):
    monkeypatch.setattr(network.Network, "is_too_large", lambda site: True)
    results = simulate("office", "egress", runs=1)
    assert np.isnan(results["hand_time"]).all()
    assert "hand check is left out" in repr(results)


@pytest.mark.parametrize("seed", range(6))
def test_random_buildings_keep_their_bound_and_their_time_however_they_are_drawn(seed):
    for outcome in outcomes(seed, runs=24):
        assert outcome.over_hand > 0.97, outcome
        assert not outcome.has_moved, outcome
