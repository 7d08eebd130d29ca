"""Lost ways out, zones, places of safety, alarms and margins."""

import json

import numpy as np
import pytest
import shapely
from scipy import stats
from shapely import affinity

from gpuped import GpupedWarning, InputError, simulate
from gpuped.scenario.loading import load_scenario
from tests.support.ifc_models import Model

pytestmark = [
    pytest.mark.usefixtures("one_kernel"),
    pytest.mark.filterwarnings("ignore:.* runs were unfinished"),
]
PLAN = "POLYGON ((0 0, 20 0, 20 10, 0 10, 0 0))"
BLOCK = {
    "floors": {
        "g": {"plan": PLAN, "elevation": 0},
        "f": {"plan": PLAN, "elevation": 3, "repeat": 2, "height": 3},
    },
    "stairwells": {"wide": {"line": [0, 3, 0, 6.5]}, "narrow": {"line": [20, 4, 20, 6.1]}},
    "exits": {
        "south": {"floor": "g", "area": [5, 0, 8, 0]},
        "north": {"floor": "g", "area": [12, 10, 15, 10]},
    },
    "groups": {"all": {"floor": "f", "count": 60}},
}
LANE = {
    "plan": "POLYGON ((0 0, 20.4 0, 20.4 0.8, 0 0.8, 0 0))",
    "exits": {"end": [20.4, 0, 20.4, 0.8]},
    "groups": {"one": {"count": 1, "area": [0, 0, 0.4, 0.8], "speed": 1}},
}


def taken(scenario, **overrides):
    results = simulate(scenario, runs=1, overrides={"blocked": "largest", **overrides})
    names = json.loads(results["blocked"][0])
    assert f"Blocked: {' and '.join(names)}." in repr(results)
    return names


def test_largest_is_the_loss_that_matters_most():
    plant = (
        "MULTIPOLYGON (((20.2 4, 24 4, 24 0, 20.2 0, 20.2 4)), ((0 10, 20 10, 20 0, 0 0, 0 10)))"
    )
    exits = {"plant": [24, 1, 24, 3.5], "main": [0, 3, 0, 4.8], "side": [10, 10, 11, 10]}
    hall = {
        "plan": plant,
        "exits": exits,
        "groups": {"all": {"count": 200, "area": [0, 0, 20, 10]}},
    }
    assert taken(hall) == ["main"]
    assert taken(hall, **{"exits.leaf": [0, 5, 0, 6], "exits.side": [9, 10, 11.1, 10]}) == [
        "main",
        "leaf",
    ]
    assert taken(hall, **{"exits.side": None}) == ["main"]
    assert taken(BLOCK) == ["wide"]
    with pytest.warns(GpupedWarning, match="passes over plant, as its loss would shut 2 people in"):
        assert taken(hall, **{"groups.staff": {"count": 2, "area": [21, 0, 23, 4]}}) == ["main"]


def test_each_loss_is_ranked(cli):
    scan = {"scenario.blocked": "each"}
    results = simulate(BLOCK, runs=4, scan=scan)
    assert results["scenario.blocked"].tolist() == ["none", "south", "north", "wide", "narrow"]
    assert results["work_id"][0] == simulate(BLOCK, runs=1)["work_id"][0]
    assert repr(results).splitlines()[1].split()[1] == "wide"
    is_wide = np.char.startswith(results["stair"].astype(str), "wide")
    assert not results["stair_count"][3][:, is_wide].any()
    printed = cli(
        "run", "scenario=rimea_2", "+scan.scenario.blocked=each", "runs=2", "output=a.h5"
    )[1]
    assert "shuts people in" in printed
    with pytest.raises(InputError, match=r"Write \+scan"):
        simulate(BLOCK, overrides={"blocked": "each"})


def test_a_stairwell_closes_once_a_run_and_traps_nobody(backend):
    closes = {"stairwells.wide.closes": {"uniform": [5, 15]}}
    results = simulate(BLOCK, runs=3, overrides=closes, backend=backend)
    assert not results.remaining.any()
    assert results["stair_last_time"][0][:, :4].max() < 15 + 15
    maybe = simulate(BLOCK, runs=40, overrides={"stairwells.wide.available": 0.5})
    assert set((maybe["stair_count"][0][:, :4] > 0).sum(axis=1)) == {0, 4}


def test_zones_and_safety_along_a_lane(backend):
    zones = {
        "start": [0, 0, 4, 0.8],
        "half": [0, 0, 10, 0.8],
        "passed": [6, 0, 8, 0.8],
        "all": [0, 0, 21, 0.8],
        "safe": {"area": [14, 0, 16, 0.8], "protected": True},
    }
    results = simulate(LANE | {"zones": zones}, runs=4, backend=backend)
    np.testing.assert_allclose(results["zone_time"][0].mean(axis=0), [4, 10, 0, 20.2, 0], atol=0.5)
    np.testing.assert_allclose(results["zone_last_time"][0, :, 2], 8, atol=0.6)
    np.testing.assert_allclose(results["safe_time"], 14, atol=0.6)
    np.testing.assert_allclose(results["zone_travel_distance"][0], [14, 14, 8, 14, 0], atol=0.45)


@pytest.mark.parametrize("angle", [0, 20, 45])
def test_travel_distance_is_the_way_round_a_corner(angle):
    shapes = shapely.from_wkt(
        ["POLYGON ((0 0, 20 0, 20 2, 5 2, 5 12, 0 12, 0 0))", "LINESTRING (20 0, 20 2)"]
    )
    plan, exit = (affinity.rotate(each, angle, origin=(0, 0)) for each in shapes)
    results = simulate(
        {"plan": plan, "exits": {"a": exit}, "groups": {"a": {"count": 1}}}, "egress", runs=1
    )
    assert results["travel_distance"][0] == pytest.approx(np.hypot(5, 10) + 15, rel=0.03)


def test_a_protected_stair_is_safe_from_a_floors_smoke():
    scenario = BLOCK | {
        "zones": ["f_1", "f_2"],
        "groups": {"all": {"floor": "f_2", "count": 50}},
        "fire": {"table": [{"time": 5, "floor": "f_1", "visibility": 5}]},
        "stairwells": {"s": {"line": [0, 4, 0, 6.1]}},
    }
    assert (simulate(scenario, runs=5)["exposed"] == 50).all()
    results = simulate(scenario, runs=20, overrides={"stairwells.s.protected": True})
    assert not results["exposed"].any()
    assert not results["zone_time"][..., 0].any()
    assert (results["safe_time"] <= results["zone_time"][..., 1]).all()


def test_alarms_are_drawn_once_a_run_and_a_zone_wins_over_its_floor():
    zones = {"ward": {"floor": "f_2", "area": [0, 0, 10, 10]}}
    alarms = {"f*": 20, "f_1": {"uniform": [40, 60]}, "ward": 0, "default": 90}
    groups = {"all": {"floor": "all", "count": 24, "premovement": 3}}
    results = simulate(
        BLOCK | {"zones": zones, "alarms": alarms, "groups": groups}, runs=200, record="people"
    )
    delay, x, z = (results[f"person_start_{name}"][0] for name in ("time", "x", "z"))
    np.testing.assert_allclose(delay[z != 3], np.select([z == 0, x < 10], [93, 3], 23)[z != 3])
    first = np.ma.masked_where(z != 3, delay)
    assert np.ma.ptp(first, axis=1).max() == 0
    assert stats.kstest(first.max(axis=1).compressed(), stats.uniform(43, 20).cdf).pvalue > 0.01
    assert "Pre-movement sets the time" in repr(results)
    assert "doors that set the time" not in repr(results)
    with pytest.raises(InputError, match=r"alarms.wart is no floor or zone. Did you mean ward"):
        simulate(BLOCK | {"zones": zones, "alarms": {"wart": 1}})


def test_a_named_delay_takes_plus_and_a_repeated_group_its_own_exit():
    delays = [
        simulate(LANE, "egress", runs=9, overrides={"groups.one.premovement": each}).evacuation_time
        for each in ("hotel", {"name": "hotel", "plus": "1 min"})
    ]
    np.testing.assert_allclose(delays[1] - delays[0], 60, atol=0.8)
    overrides = {"exits.slide": {"floor": "f", "area": [9, 0, 10, 0]}, "groups.all.exit": "slide"}
    assert [each.exits for each in load_scenario(BLOCK, overrides).groups] == [
        ("slide_f_1",),
        ("slide_f_2",),
    ]


@pytest.mark.parametrize(
    ("fire", "verdicts"),
    [
        ({"required_margin": 15}, ["pass", "not used", "pass"]),
        ({"required_margin": 25}, ["fail", "not used", "pass"]),
        ({"required_margin": 15, "until": 31}, ["pass", "not used", "unknown"]),
    ],
)
def test_margins(fire, verdicts):
    plan = "POLYGON ((-9 0, 20.4 0, 20.4 0.8, -9 0.8, -9 0))"
    table = {"table": [{"time": 30, "area": [0, 0, 1, 0.8]}]}
    scenario = LANE | {
        "plan": plan,
        "zones": {"a": [0, 0, 10, 1], "b": [-9, 0, -5, 1]},
        "fire": table | fire,
    }
    places = simulate(scenario, runs=5).summary()[0]["margins"]["places"]
    assert [each["verdict"] for each in places] == verdicts
    assert (places[0]["aset"], places[0]["margin"]) == pytest.approx((30, 20), abs=0.6)


def test_spaces_and_zones_of_a_building_model_serve_by_name(tmp_path):
    model = Model()
    model.storey("Ground", 0)
    model.add("IfcSlab", "slab", (shapely.box(0, 0, 12, 4), -0.2, 0))
    rooms = [
        model.add("IfcSpace", f"Room {n}", (shapely.box(4 * n, 0, 4 * n + 4, 4), 0, 3))
        for n in range(3)
    ]
    model.run(
        "group.assign_group",
        products=rooms[:2],
        group=model.run("root.create_entity", ifc_class="IfcZone", name="Ward"),
    )
    model.file.write(str(tmp_path / "a.ifc"))
    scenario = {
        "plan": tmp_path / "a.ifc",
        "exits": {"a": [12, 1, 12, 3]},
        "groups": {"a": {"count": 9}},
    }
    results = simulate(scenario | {"zones": ["Ward", "Room 0"], "alarms": {"Room 2": 50}}, runs=9)
    assert results["zone_people"][0].mean(axis=0) == pytest.approx([6, 3], abs=1.5)
    assert results["zone_time"].max() < 50 < results.evacuation_time.max()
