"""People who know only some exits, follow others, keep together, and have errands."""

import numpy as np
import pytest
from shapely import LineString, box

from gpuped import GpupedWarning, InputError, load, replay, simulate
from scripts.validation.rooms import turned

pytestmark = [
    pytest.mark.usefixtures("one_kernel"),
    pytest.mark.filterwarnings("ignore:.* runs were unfinished"),
]
HALL = {
    "plan": box(0, 0, 30, 8),
    "exits": {"near": LineString([(0, 1), (0, 7)]), "far": LineString([(30, 1), (30, 7)])},
    "groups": {"all": {"count": 20, "area": box(1, 0, 8, 8)}},
}


def run(overrides=None, scenario=HALL, runs=8, angle=0, **group):
    overrides = {f"groups.all.{key}": value for key, value in group.items()} | (overrides or {})
    return simulate(turned(scenario, angle), runs=runs, overrides=overrides, record="people")


def assert_share(counts, people, expected):
    """Within four deviations of a binomial share."""
    draws = people * counts.size
    error = np.sqrt(expected * (1 - expected) / draws)
    assert counts.sum() / draws == pytest.approx(expected, abs=4 * error)


@pytest.mark.parametrize(
    ("knows", "share"),
    [
        ({"near": 0.3, "far": 1}, 0.3),
        ({"near": 0.2, "far": 0.5}, 0.2),
        ({"near": 0.5, "far": 0.2}, 0.5 + 0.5 * 0.8),  # who draws none knows the likeliest
    ],
)
def test_people_take_the_quickest_exit_that_they_know(knows, share):
    assert_share(run(knows=knows, runs=100).exit_count[0, :, 0], 20, share)


def test_twenty_exits_are_known_each_by_itself():
    exits = {f"e{n}": LineString([(2 + 3 * n, 0), (3 + 3 * n, 0)]) for n in range(20)}
    corridor = {
        "plan": box(0, 0, 62, 2),
        "exits": exits,
        "groups": {"all": {"count": 1, "area": box(0, 0, 1, 2)}},
    }
    knows = dict.fromkeys(exits, 0.25) | {"e19": 1}
    counts = run(scenario=corridor, knows=knows, runs=2000).exit_count[0]
    for nth in (0, 1, 5):
        assert_share(counts[:, nth], 1, 0.25 * 0.75**nth)


def test_only_those_who_explore_find_another_exit():
    closed = {"exits.far.closes": 3}
    assert (run(closed, knows=["far"], explores=True).exit_count[0] == [20, 0]).all()
    assert (run(knows=["far"], explores=True).exit_count[0] == [0, 20]).all()
    with pytest.warns(GpupedWarning, match="shut people in"):
        assert (run(closed, knows=["far"]).remaining == 20).all()


def test_those_who_explore_leave_an_untenable_exit():
    fire = {"fire.table": [{"time": 2, "area": [24, 0, 30, 8], "visibility": 1}]}
    assert not run(fire, knows=["far"], explores=True)["exposed"].any()
    assert (run(fire, knows=["far"])["exposed"] == 20).all()


@pytest.mark.parametrize("angle", [0, 40])
def test_a_share_follows_those_around_them(angle):
    groups = {
        "all": {"count": 1, "area": box(13, 3, 14, 5), "speed": 0.5},
        "stream": {"count": 60, "area": box(2, 0, 16, 8), "exit": "far"},
    }
    results = run(scenario=HALL | {"groups": groups}, follows=0.4, runs=400, angle=angle)
    assert_share(results["group_exit_count"][0, :, 0, 1], 1, 0.4)


@pytest.mark.parametrize("angle", [0, 40])
def test_a_party_starts_walks_and_leaves_as_one(angle):
    unlike = {
        "speed": {"uniform": [0.5, 1.5]},
        "premovement": {"uniform": [0, 60]},
        "knows": {"near": 0.5, "far": 1},
    }
    results = run(together=4, angle=angle, **unlike)
    seconds, exits = (results[f"person_{k}"][0].reshape(8, 5, 4) for k in ("exit_time", "exit"))
    assert not np.ptp(exits, axis=-1).any()
    assert np.ptp(seconds, axis=-1).max() < 8
    assert np.ptp(seconds.mean(axis=-1), axis=-1).min() > 8
    first = (rows := replay(results, 0))[rows["frame"] == 0]
    assert max(np.ptp(first[axis].reshape(5, 4), axis=1).max() for axis in "xy") < 2


def test_a_party_walks_at_its_slowest():
    """The least of four speeds from 0.5 to 1.5 m/s has a mean of 0.7."""
    start = {"count": 4, "area": [0.8, 0, 1.2, 8], "exit": "far"}
    results = run(together=4, speed={"uniform": [0.5, 1.5]}, runs=200, **start)
    assert (29 / results["person_exit_time"]).mean() == pytest.approx(0.7, abs=0.05)


def test_parties_do_not_lock_a_door():
    door = {"exits": {"door": [0, 3, 0, 3.8]}}
    alone, parties = (run(door, count=100, together=size, runs=20) for size in (1, 6))
    assert parties.evacuation_time.mean() == pytest.approx(alone.evacuation_time.mean(), rel=0.05)


@pytest.mark.parametrize("angle", [0, 40])
def test_errands_take_their_ways_and_their_waits(angle):
    places = [(box(19, 3, 21, 5), 20), (box(9, 3, 11, 5), 0), (box(24, 3, 26, 5), 7)]
    via = [turned({"area": area, "wait": wait}, angle) for area, wait in places]
    warden = {"all": {"count": 1, "area": box(0.8, 3.6, 1.6, 4.4), "speed": 1}}
    results = run(scenario=HALL | {"groups": warden}, angle=angle, via=via)
    # Each place is reached about half a metre before its middle.
    assert results.evacuation_time.mean() == pytest.approx(18.8 + 10 + 15 + 5 + 27 - 2, abs=1.5)
    assert (results.exit_count[0] == [0, 1]).all()


def test_a_wait_can_be_swept():
    overrides = {"groups.all.count": 1, "groups.all.via": [{"area": [9, 3, 11, 5]}]}
    scan = {"scenario.groups.all.via.0.wait": [5, 35]}
    seconds = simulate(turned(HALL, 0), runs=4, overrides=overrides, scan=scan).evacuation_time
    assert np.diff(seconds, axis=0) == pytest.approx(30, abs=0.3)


def test_firefighters_go_up_against_the_stream():
    crew = {"floor": "ground", "area": [16, 0, 20, 1], "rate": 1, "total": 4}
    crew["via"] = [{"floor": "level_3", "area": [4, 4, 8, 8], "wait": 10}]
    results = simulate(
        "tower", runs=3, overrides={"floors.level.repeat": 3, "entrances.crew": crew}
    )
    assert not results.remaining.any()
    assert not results["errands_missed"].any()
    rows = replay(results, 0)
    assert len(np.unique(rows["id"][(rows["id"] >= 600) & (rows["z"] == 10.5)])) == 4


def test_an_errand_behind_a_closed_door_is_missed_and_counted():
    rooms = HALL | {"plan": box(0, 0, 30, 8) | box(14, 8, 15, 8.2) | box(12, 8.2, 18, 12)}
    door = {"doors.ward": {"line": [14, 8.1, 15, 8.1], "closes": 1}}
    with pytest.warns(GpupedWarning, match="a place in their via"):
        results = run(door, rooms, count=2, via=[{"area": [13, 9, 17, 12]}])
    assert (results["errands_missed"] == 2).all()
    assert not results.remaining.any()


@pytest.mark.parametrize(
    ("group", "message"),
    [
        ({"knows": {"near": 2}}, "knows.near"),
        ({"knows": {"nera": 1}}, "there is no nera"),
        ({"knows": {"near": 0}}, "a chance above 0"),
        ({"follows": 0.5, "exit": "far"}, "cannot follow others"),
        ({"together": 0}, "together"),
        ({"via": [{"area": [50, 0, 51, 1]}]}, "via.0.area"),
        ({"via": 3}, "a list of up to 100 places"),
    ],
)
def test_bad_input_is_named(group, message):
    with pytest.raises(InputError, match=message):
        run(**group)


def test_errands_can_be_written_in_hydras_way(cli):
    via = "scenario.groups.visitor.via=[{area:[4,4,6,6],wait:100}]"
    assert cli("run", "scenario=iso_16", via, "runs=2", "backend=cpu", "output=a.h5")[0] == 0
    assert (load("a.h5").evacuation_time > 100).all()
