"""Every narrow place limits the flow by its drawn width, however it is drawn."""

import numpy as np
import pytest
import shapely
from shapely import LineString, box

from gpuped import Egress, inspect_step, simulate
from gpuped.scenario.files import parse_yaml
from scripts.validation import rooms
from tests.support.cases import FAULTS
from tests.support.drawn import one_flight

LABORATORY, SFPE = Egress(door_flow="laboratory"), Egress(door_flow="sfpe")


def fault(name):
    return FAULTS / "doors" / f"{name}.yaml"


def seconds(scenario, model="egress", runs=8, **overrides):
    return simulate(scenario, model, runs=runs, overrides=overrides).evacuation_time.mean()


@pytest.mark.filterwarnings("ignore:.*(covers doorways|has floor before only)")
@pytest.mark.parametrize(
    ("name", "model", "by_hand"),
    [
        ("exit_in_pieces", LABORATORY, 200 / (2.45 * 1 - 0.6)),
        ("box_over_doorway", LABORATORY, 200 / (2.45 * 1 - 0.6)),
        ("exit_in_halves", LABORATORY, 400 / (2.45 * 2 - 0.6)),
        ("six_metres", LABORATORY, 1500 / (2.45 * 6 - 0.6)),
        ("door_at_stair_foot", LABORATORY, 300 / (2.45 * 0.8 - 0.6)),
        ("door_in_corridor", SFPE, 200 / (1.3 * (0.93 - 0.3))),
        ("wide_opening", SFPE, 1500 / (1.3 * (6.2 - 0.3))),
    ],
)
def test_the_narrowest_place_sets_the_time(name, model, by_hand):
    results = simulate(fault(name), model, runs=8)
    assert results["hand_time"][0] == pytest.approx(by_hand, rel=0.01)
    # The walks before and after the opening add up to 20 s, and chance is under 1 % in 8 runs.
    assert 0.98 * by_hand < results.evacuation_time.mean() < by_hand + 20


def test_overlapping_exits_count_once():
    overlapping = {"exits.left": [4, 0, 5.5, 0], "exits.right": [4.5, 0, 6, 0]}
    assert seconds(fault("exit_in_halves"), LABORATORY, **overlapping) == pytest.approx(
        93, rel=0.04
    )


@pytest.mark.parametrize("model", [LABORATORY, Egress()], ids=["laboratory", "design"])
def test_empty_seat_rows_do_not_make_an_aisle_faster(model):
    plain = seconds(fault("aisle_plain"), model)
    assert seconds(fault("aisle_rows"), model) == pytest.approx(plain, rel=0.05)


@pytest.mark.parametrize("law", ["design", "laboratory", "imo", "sfpe"])
def test_flow_rises_smoothly_with_the_width(law):
    widths = np.array([0.4, 0.6, 1, 2, 4, 5.9, 6.1, 9, 14, 20])
    scenarios = [
        {
            "plan": box(0, 0, width + 8, 12).wkt,
            "exits": {"out": [4, 0, 4 + width, 0]},
            "groups": {"all": {"count": round(40 + 40 * width)}},
        }
        for width in widths
    ]
    results = simulate(scenarios[0], Egress(door_flow=law), runs=6, scan={"scenario": scenarios})
    flows, by_law = results["exit_flow"].mean(axis=(1, 2)), results["door_capacity"][:, 0]
    assert (np.diff(by_law) > 0).all()
    assert by_law[6] / by_law[5] < 1.04
    # A crowd feeds the widest exits a little more slowly than the laboratory's law allows.
    assert ((flows / by_law > 0.85) & (flows / by_law < 1.05)).all()


def seat_rows(angle):
    given = parse_yaml(fault("seat_rows").read_text("utf-8"), "seat_rows")
    rows = shapely.from_wkt(given["groups"]["aud"]["area"])
    exits = {"a": LineString([(0, 0.5), (0, 2)]), "b": LineString([(12.4, 0.5), (12.4, 2)])}
    drawn = {"plan": shapely.from_wkt(given["plan"]), "exits": exits}
    return rooms.turned(drawn | {"groups": {"all": {"count": 300, "area": rows}}}, angle)


@pytest.mark.parametrize("angle", [0, 15, 30, 45])
def test_seat_rows_of_35_cm_are_filled_and_emptied_at_any_angle(angle):
    x, y = inspect_step(seat_rows(angle), "egress", step=1, runs=20)["position"].reshape(-1, 2).T
    across = y * np.cos(np.radians(angle)) - x * np.sin(np.radians(angle))
    people = np.bincount(np.rint((across - 3.725) / 0.9).astype(int)) / 20
    assert people == pytest.approx([20] * 15, rel=0.1)
    assert seconds(seat_rows(angle)) == pytest.approx(seconds(seat_rows(0)), rel=0.1)


@pytest.mark.parametrize("angle", [0, 15, 30, 45])
def test_turnstiles_pass_the_same_at_any_angle(angle):
    lanes = [box(10, y, 11.5, y + 0.5) for y in 3 + 0.85 * np.arange(5)]
    scenario = {
        "plan": shapely.union_all([box(0, 0, 10, 10), *lanes, box(11.5, 0, 16, 10)]),
        "exits": {"out": LineString([(16, 0), (16, 10)])},
        "groups": {"all": {"count": 300, "area": box(0, 0, 10, 10)}},
    }
    for model, flow in ((LABORATORY, 0.45 + 1.13 * 0.5), (Egress(), 0.8 * 0.5)):
        walk = 6 / 1.34
        assert seconds(rooms.turned(scenario, angle), model) == pytest.approx(
            300 / (5 * flow) + walk, rel=0.1
        )


@pytest.mark.parametrize(
    ("key", "value", "flow"),
    [("flow", 0.5, 0.5), ("max_flow", "30 persons/min", 0.5), ("max_flow", 5, None)],
)
@pytest.mark.parametrize("place", ["exits.out", "doors.gate", "stairs.a", "stairwells.west"])
def test_any_passage_takes_a_flow_of_its_own(place, key, value, flow):
    scenario = one_flight(shift=(0, 0), people=60)
    scenario["floors"]["lower"]["plan"] = (
        box(0, 0, 20, 10) - box(17, 0, 17.2, 4) - box(17, 6, 17.2, 10)
    ).wkt
    scenario["doors"] = {"gate": {"floor": "lower", "line": [17.1, 4, 17.1, 6]}}
    if place == "stairwells.west":
        scenario |= {"stairs": {}, "stairwells": {"west": {"line": [0, 3, 0, 5.5]}}}
    own, by_law = (
        simulate(scenario, runs=12, overrides=each)["exit_flow"].mean()
        for each in ({f"{place}.{key}": value}, {})
    )
    assert own == pytest.approx(flow or by_law, rel=0.05)


def test_a_flow_may_be_above_the_law():
    scenario = rooms.door("inner door", 1) | {
        "doors": {"gate": {"line": [5.5, 10.05, 6.5, 10.05], "flow": 1.5}}
    }
    assert simulate(scenario, runs=12)["exit_flow"].mean() == pytest.approx(1.5, rel=0.04)


def test_the_spread_behind_a_door_is_that_of_its_gaps():
    """Sums of the gaps at a real gate varied as if each had a deviation of 0.27 of its mean."""
    times = simulate(rooms.door("exit", 1), "egress", runs=300).evacuation_time[0]
    gap = 1 / (1.3 * 0.7)
    assert times.std() == pytest.approx(0.27 * gap * 100**0.5, rel=0.2)
    assert times.mean() == pytest.approx(100 * gap, rel=0.015)
