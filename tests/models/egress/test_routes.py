"""Route choice."""

import numpy as np
import pytest
from shapely import LineString, box

from gpuped import Egress, GpupedWarning, InputError, simulate
from gpuped.backends import open_engine
from scripts.validation import rooms
from tests.support.cases import FAULTS, job_of

# The short way leads west, through a door.
TWO_WAYS = {
    "plan": box(0, 0, 30, 6) - box(4, 0, 4.2, 2.5) - box(4, 3.5, 4.2, 6),
    "exits": {"west": LineString([(0, 2), (0, 4)]), "east": LineString([(30, 2), (30, 4)])},
    "doors": {"gate": {"line": LineString([(4.1, 2.5), (4.1, 3.5)])}},
    "groups": {"all": {"count": 10, "area": box(5, 0, 9, 6)}},
}


@pytest.mark.parametrize("law", ["design", "laboratory"])
def test_a_wider_exit_never_makes_the_office_slower(law):
    scan = {"scenario.exits.west.width": np.arange(80, 186, 15) / 100}
    seconds = simulate("office", Egress(door_flow=law), runs=100, scan=scan).evacuation_time
    means = seconds.mean(axis=1)
    assert (means[1:] < 1.02 * np.minimum.accumulate(means)[:-1]).all()


def test_locking_a_rooms_door_does_not_speed_up_a_building():
    open, locked = (
        simulate(FAULTS / "doors" / f"{name}.yaml", Egress(door_flow="laboratory"), runs=100)
        for name in ("two_stairs", "two_stairs_door_locked")
    )
    assert open.evacuation_time.mean() < 1.02 * locked.evacuation_time.mean()


@pytest.mark.parametrize("scenario", ["office", "school", "rimea_9", "rimea_11"])
def test_people_change_their_target_less_than_once(scenario):
    job = job_of(scenario, Egress())
    assert open_engine(job, "cpu").run(0, 4).own["target_changes"].mean() < job.world.people


@pytest.mark.parametrize("angle", [0, 30, 135])
@pytest.mark.parametrize(("x", "exit"), [(0, "west"), (9, "east")])
def test_a_one_way_door_is_passed_only_towards_its_point(backend, angle, x, exit):
    point = (x + 3j) * np.exp(1j * np.radians(angle))
    overrides = {"doors.gate.towards": [point.real, point.imag]}
    results = simulate(rooms.turned(TWO_WAYS, angle), runs=2, overrides=overrides, backend=backend)
    assert results.summary()[0]["exits"][exit]["people"]["value"] == 10


def test_a_one_way_door_can_shut_people_in():
    overrides = {"doors.gate.towards": [9, 3], "exits.east": None}
    with pytest.warns(GpupedWarning, match="shut people in"):
        results = simulate(rooms.turned(TWO_WAYS, 0), runs=2, overrides=overrides)
    assert (results["shut_in"] == 10).all()


def test_towards_must_lie_on_one_side():
    with pytest.raises(InputError, match="in line with the door"):
        simulate(rooms.turned(TWO_WAYS, 0), overrides={"doors.gate.towards": [4.1, 9]})


def test_whoever_waits_at_a_door_that_never_opens_is_shut_in(backend):
    overrides = {"doors.gate.closes": 0, "doors.gate.when_closed": "wait"}
    with pytest.warns(GpupedWarning, match="shut people in"):
        results = simulate(rooms.turned(TWO_WAYS, 0), runs=2, overrides=overrides, backend=backend)
    assert (results["shut_in"] == 10).all()


@pytest.mark.parametrize("start", [0, 1.5])
@pytest.mark.parametrize("angle", [0, 30])
def test_nobody_crosses_an_untenable_place_while_there_is_a_tenable_way(backend, angle, start):
    scenario = rooms.turned(
        {
            "plan": box(0, 0, 60, 2),
            "exits": {"near": LineString([(0, 0), (0, 2)]), "far": LineString([(60, 0), (60, 2)])},
            "groups": {"all": {"count": 10, "area": box(8, 0, 12, 2)}},
            "fire": {
                "table": {"one": {"time": start, "area": box(3, 0, 5, 2), "temperature": 800}}
            },
        },
        angle,
    )
    results = simulate(scenario, runs=2, backend=backend)
    assert (results.exit_count[..., 1] == 10).all()
    assert not results["exposed"].any()
