"""Lifts, escalators, refuges, and people who need room."""

import numpy as np
import pytest
from shapely import LineString, box

from gpuped import GpupedWarning, InputError, replay, simulate
from scripts.validation.rooms import turned
from scripts.validation.transport import round_trip

pytestmark = [
    pytest.mark.usefixtures("one_kernel"),
    pytest.mark.filterwarnings("ignore:.* runs were unfinished"),
]
ROOM = box(0, 0, 12, 8)
BLOCK = {
    "floors": {
        "g": {"plan": ROOM, "elevation": 0},
        "f": {"plan": ROOM, "elevation": 3, "repeat": 3, "height": 3},
    },
    "stairwells": {"s": {"line": LineString([(0, 3), (0, 5.1)])}},
    "exits": {"out": {"floor": "g", "area": LineString([(4, 8), (7, 8)])}},
    "groups": {"all": {"floor": "f_3", "count": 24}},
}
LIFT = {"lifts.car": {"line": LineString([(5, 0), (6.2, 0)]).wkt}, "groups.all.lift": 1}
CHAIRS = {"groups.chairs": {"floor": "f_3", "count": 3, "population": "wheelchair"}}
NOOK = {"refuges.nook": {"floor": "f_3", "area": [10, 0, 12, 1.6], "capacity": 3}}


def run(overrides, scenario=BLOCK, runs=6, angle=0, **more):
    scenario = turned(scenario, angle, (0.13 * bool(angle), 0))
    return simulate(scenario, runs=runs, overrides=overrides, record="people", **more)


@pytest.mark.parametrize(("angle", "speed"), [(0, 0.5), (27, 1), (200, 6)])
def test_one_car_takes_its_round_trips(angle, speed):
    lifts = {"lifts": {"car": {"line": LineString([(5, 0), (6.2, 0)]), "speed": speed}}}
    results = run({"groups.all.lift": 1, "groups.all.count": 48}, BLOCK | lifts, angle=angle)
    assert (results["lift_count"] == 48).all()
    assert (results["lift_trips"] == 6).all()
    assert not results["stair_count"].any()
    hand = 6 * round_trip(9, 8, speed, 1) - 5.3 / 2 + 8 / 1.34
    assert results.evacuation_time.mean() == pytest.approx(hand, rel=0.03)
    assert (results["lift_longest_wait"] > results["lift_wait_time"]).all()
    assert "lift  people" in repr(results)


@pytest.mark.parametrize(("order", "first"), [(None, 1), (["f_1"], 0)])
def test_floors_are_served_in_order(order, first):
    near = {"count": 24, "lift": 1, "area": [4.4, 0, 8, 2.4]}
    groups = {"low": near | {"floor": "f_1"}, "high": near | {"floor": "f_3"}}
    seconds = run(LIFT | {"groups": groups, "lifts.car.order": order})["group_time"][0]
    assert (seconds.argmin(axis=1) == first).all()


def test_those_who_cannot_use_stairs_board_first_and_take_more_places():
    results = run(LIFT | CHAIRS | {"groups.chairs.area": [4, 0, 7, 1], "groups.chairs.count": 2})
    walkers, chairs = results["group_time"][0].T
    assert (chairs < walkers / 2).all()
    assert (results["lift_trips"] == 4).all()  # two chairs fill a car of eight


def test_a_share_waits_and_gives_up_after_its_patience():
    rode = run(LIFT | {"groups.all.lift": 0.25}, runs=100)["lift_count"]
    assert rode.mean() == pytest.approx(6, abs=4 * np.sqrt(24 * 0.25 * 0.75 / 100))
    results = run(LIFT | {"groups.all.patience": 30})
    assert (results["lift_gave_up"] >= 14).all()  # the second car comes after about 40 s
    assert (results["lift_count"] + results["lift_gave_up"] == 24).all()
    assert (results["lift_longest_wait"] <= 30).all()
    assert (results.exit_count == 24).all()


@pytest.mark.parametrize(
    ("loss", "riders"),
    [
        ({"blocked": "car"}, 0),
        *(({"lifts.car.stops": t}, n) for t, n in [(0, 0), (25, 8), (50, 8)]),
    ],
)
def test_nobody_vanishes_when_a_lift_stops(loss, riders):
    results = run(LIFT | loss)
    assert (results["lift_count"] == riders).all()
    assert (results.exit_count == 24).all()


def test_a_chair_takes_a_refuge_once_its_lift_has_stopped():
    results = run(LIFT | CHAIRS | NOOK | {"lifts.car.stops": 5})
    assert (results["sheltered"] == 3).all()
    assert (results.exit_count == 24).all()
    assert not run(LIFT | CHAIRS | NOOK)["sheltered"].any()


def test_a_refuge_is_for_those_who_need_it_and_they_are_not_evacuated():
    plain, results = run({}), run(CHAIRS | NOOK)
    assert (results["sheltered"] == 3).all()
    assert (results["group_exit_count"][0, :, :, 0] == [24, 0]).all()
    assert results.evacuation_time.mean() == pytest.approx(plain.evacuation_time.mean(), rel=0.1)
    assert "sheltered in refuges, and are not evacuated" in repr(results)
    rows = replay(results, 0)
    is_inside = (rows["x"] > 10.1) & (rows["y"] < 1.5) & (rows["z"] == 9)
    assert set(rows["id"][is_inside]) == {24, 25, 26}


def test_a_full_refuge_sends_people_to_the_next_or_leaves_them_shut_in():
    small = CHAIRS | NOOK | {"refuges.nook.capacity": 1}
    results = run(small | {"refuges.far": {"floor": "f_3", "area": [0, 7, 2, 8], "capacity": 2}})
    assert (results["refuge_count"][0] == [1, 2]).all()
    with pytest.warns(GpupedWarning, match="no way that they can use"):
        results = run(small)
    assert (results.remaining == 2).all()
    assert np.isnan(results.evacuation_time).all()


def test_the_sheltered_are_exposed_until_the_data_end():
    table = [{"time": 600, "floor": "f_3", "temperature": 90}]
    assert not run({"fire.table": table})["exposed"].any()
    assert (run(CHAIRS | NOOK | {"fire.table": table})["exposed"] == 3).all()


@pytest.mark.parametrize("riders", [{}, CHAIRS | {"groups.all.lift": None}])
def test_a_lift_in_a_fire_gets_a_warning(riders):
    fire = {"fire.table": [{"time": 600, "floor": "f_1", "temperature": 90}]}
    with pytest.warns(GpupedWarning, match="People in a car count as not exposed"):
        results = run(LIFT | fire | riders)
    assert "not exposed" in results["warnings"][0]


def test_a_chair_takes_a_ramp_and_no_stair():
    floors = {"up": {"plan": box(0, 0, 4, 8), "elevation": 0.5}}
    floors["down"] = {"plan": box(10, 0, 14, 8) | box(5, 0, 10, 2), "elevation": 0}

    def flight(x, low, high):
        return {
            end: {"floor": floor, "line": LineString([(at, low), (at, high)])}
            for end, floor, at in (("top", "up", 4), ("bottom", "down", x))
        }

    scenario = {
        "floors": floors,
        "stairs": {"steps": flight(5, 0, 2), "ramp": flight(10, 6, 8)},
        "exits": {"out": {"floor": "down", "area": LineString([(6, 0), (8, 0)])}},
        "groups": {"one": {"floor": "up", "count": 1, "area": box(0, 0, 2, 2)}},
    }
    assert (run({}, scenario)["stair_count"][0] == [1, 0]).all()
    assert (run({"groups.one.stairs": False}, scenario)["stair_count"][0] == [0, 1]).all()


HALL = {
    "plan": ROOM,
    "exits": {
        "narrow": LineString([(0, 1), (0, 1.7)]),
        "wide": LineString([(12, 6), (12, 7.2)]),
    },
    "groups": {"all": {"count": 1, "area": box(0, 0, 2, 3)}},
}


@pytest.mark.parametrize("angle", [0, 33])
def test_someone_wide_needs_a_wide_opening_and_more_of_its_flow(angle):
    for width, used in ((0.7, [1, 0]), (0.75, [0, 1])):
        assert (run({"groups.all.width": width}, HALL, angle=angle).exit_count[0] == used).all()
    crowd = {"groups.all": {"count": 80}, "exits.narrow": None}
    flow = run(crowd | {"groups.all.width": 0.8}, HALL, angle=angle)["exit_flow"].mean()
    assert flow == pytest.approx(1.3 * (1.2 - 0.3) / 2, rel=0.06)


@pytest.mark.parametrize("angle", [0, 33])
@pytest.mark.parametrize(("well", "is_passed"), [(5.1, False), (7.5, True)])
def test_an_assisted_descent_holds_up_a_narrow_stair(angle, well, is_passed):
    slow = {"floor": "f_3", "count": 1, "area": box(0, 3, 1, 5), "speed_down": 0.2, "width": 0.8}
    scenario = BLOCK | {
        "stairwells": {"s": {"line": LineString([(0, 3), (0, well)])}},
        "groups": {"slow": slow, "all": {"floor": "f_3", "count": 24, "premovement": 15}},
    }
    results = run(
        {"exits.out.area": turned({"a": box(0, 2, 1.5, 8)}, angle)["a"]}, scenario, angle=angle
    )
    seconds = results["person_exit_time"][0]
    passers = (seconds[:, 1:] < seconds[:, :1] - 5).sum(axis=1)
    assert (passers > 12).all() if is_passed else not passers.any()


def ride(runs=6, **overrides):
    belt = {f"stairs.escalator.escalator.{k}": v for k, v in overrides.items() if "." not in k}
    rest = {key: value for key, value in overrides.items() if "." in key}
    return simulate("iso_21", runs=runs, overrides=belt | rest, record="people")


CROWD = {
    "floors.head.plan": box(5, 0, 25, 10).wkt,
    "floors.head.elevation": 1.73,  # a slope of 30 degrees
    "groups.rider.count": 200,
    "stairs.escalator.width": 1,
}


@pytest.mark.parametrize(("speed", "fruin", "least"), [(0.46, 68, 0.95), (0.61, 90, 0.85)])
def test_an_escalator_passes_fruins_flow_or_less(speed, fruin, least):
    assert least < 60 * ride(speed=speed, **CROWD)["exit_flow"].mean() / fruin < 1.02


def test_walking_on_an_escalator_adds_the_speeds():
    gain = ride().evacuation_time.mean() - ride(walking=1).evacuation_time.mean()
    assert gain == pytest.approx(4.24 / 0.5 - 4.24 / (0.5 + 0.7), abs=0.4)


def test_a_stopped_escalator_is_a_stair():
    stair = ride(**CROWD, **{"stairs.escalator.escalator": None})
    assert (ride(stops=0, **CROWD).evacuation_time == stair.evacuation_time).all()
    late = ride(stops=5, **CROWD)["exit_flow"].mean()
    assert late == pytest.approx(stair["exit_flow"].mean(), rel=0.05)


def test_an_escalator_is_one_way_until_it_stops():
    with pytest.warns(GpupedWarning, match="no way that they can use"):
        assert ride(direction="up").remaining.all()
    assert (ride(direction="up", stops=40).evacuation_time > 40).all()


def test_an_escalator_holds_people_back_when_its_end_is_jammed():
    results = ride(**CROWD | {"exits.end.max_flow": 0.3, "groups.rider.count": 60})
    assert (results.exit_count == 60).all()
    assert results["exit_flow"].mean() == pytest.approx(0.3, rel=0.05)


def test_a_moving_walk_joins_two_parts_of_a_floor():
    ends = {"bottom": (2, "g"), "top": (22, "g")}
    walk = {k: {"floor": f, "line": LineString([(x, 0), (x, 1)])} for k, (x, f) in ends.items()}
    scenario = {
        "floors": {"g": {"plan": box(0, 0, 2, 1) | box(22, 0, 24, 1), "elevation": 0}},
        "stairs": {"walk": walk | {"escalator": {"direction": "up", "speed": 0.5}}},
        "exits": {"out": {"floor": "g", "area": LineString([(24, 0), (24, 1)])}},
        "groups": {"one": {"floor": "g", "count": 1, "area": box(0, 0, 0.4, 1), "speed": 1}},
    }
    assert run({}, scenario).evacuation_time.mean() == pytest.approx(20 / 0.5 + 3.8, rel=0.03)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (LIFT | {"lifts.car.line": [30, 0, 31, 0]}, "has no floor before it on f_3"),
        (LIFT | {"lifts.car.floors": ["g"]}, "serves no floor but g"),
        (LIFT | {"lifts.car.order": ["g"]}, "lifts.car.order"),
        (LIFT | {"lifts.car.cars": 0}, "lifts.car.cars"),
        (NOOK | {"refuges.nook.capacity": None}, "capacity"),
        ({"floors.f.elevation": 3500}, "Write millimetres as in 3500 mm"),
        ({"groups.all.lift": 2}, "groups.all.lift"),
    ],
)
def test_bad_input_is_named(overrides, message):
    with pytest.raises(InputError, match=message):
        run(overrides)
