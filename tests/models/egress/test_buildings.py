"""Floors, stairs, and doors that close."""

from pathlib import Path

import numpy as np
import pedpy
import pytest
import shapely
import xarray
from PIL import Image
from scipy import stats
from shapely import LineString, box

from gpuped import Egress, GpupedWarning, InputError, load, merge, replay, simulate, write_report
from gpuped.backends import open_engine
from gpuped.scenario.distributions import parse_distribution
from gpuped.scenario.loading import load_scenario
from gpuped.scenario.populations import DELAYS
from scripts.validation.rooms import turned
from tests.support.cases import HOUSE, assert_same_counts, job_of, walk, world_of
from tests.support.drawn import one_flight

HALL = {
    "plan": box(0, 0, 20, 10).wkt,
    "exits": {"near": [0, 4, 0, 6], "far": [20, 4, 20, 5]},
    "groups": {"all": {"count": 20, "area": [1, 2, 5, 8]}},
}
TWO_ROOMS = HALL | {
    "plan": (box(0, 0, 6, 10) | box(6, 4, 6.2, 5.2) | box(6.2, 0, 20, 10)).wkt,
    "exits": {"far": [20, 3, 20, 7]},
    "doors": {"hall": [6.1, 4, 6.1, 5.2]},
}


@pytest.mark.parametrize("angle", [0, 20, 45, 110, 200, 290])
@pytest.mark.parametrize("width", [0.9, 1.3, 2.4])
def test_a_flights_flow_follows_its_true_width_at_any_angle(angle, width):
    scenario = one_flight(width, angle, people=150)
    flow = simulate(scenario, Egress(door_flow="laboratory"), runs=4)["stair_flow"].mean()
    assert 0.9 <= flow / width <= 1.15


@pytest.mark.parametrize(
    ("law", "flow"), [("imo", 1.1 * 1.2), ("sfpe", 0.863 * (5 / 3) ** 0.5 / 1.064 * 0.9)]
)
def test_its_law_follows_door_flow(law, flow):
    found = simulate(one_flight(), Egress(door_flow=law), runs=4)["stair_flow"].mean()
    assert found == pytest.approx(flow, rel=0.04)


@pytest.mark.parametrize("angle", [0, 33, 135])
@pytest.mark.parametrize(
    ("rise", "group", "speed"),
    [(3, {"speed_down": 0.5}, 0.5), (0.4, {"speed": 0.8}, 0.8)],
    ids=["stair", "ramp"],
)
def test_people_walk_on_it(angle, rise, group, speed):
    rows = replay(simulate(one_flight(angle=angle, rise=rise, people=1, **group), runs=1), 0)
    on_it = (rows["z"] > 0) & (rows["z"] < rise)
    assert on_it.sum() / 10 == pytest.approx(
        np.hypot(5, rise) / speed, rel=0.06
    )  # with a change of lane
    assert np.hypot(np.diff(rows["x"]), np.diff(rows["y"])).max() < 0.9
    assert (np.diff(rows["z"]) <= 0).all()


@pytest.mark.parametrize("seed", range(3))
def test_all_backends_agree(fast_backend, seed):
    job = job_of(
        HOUSE,
        Egress(routing=("quickest", "nearest")[seed % 2]),
        seed,
        {"fire": None} if seed == 2 else {},
    )
    assert_same_counts(*(open_engine(job, name).run(0, 4) for name in (fast_backend, "numpy")))


def test_nobody_vanishes_or_shares_a_cell():
    job = job_of(HOUSE, Egress())
    frames, counts = walk(job, "cpu", 2)
    around = np.column_stack([np.arange(job.world.grid.cells + 1), job.world.grid.neighbours])
    both = (frames[:-1] >= 0) & (frames[1:] >= 0)
    assert (around[frames[:-1][both]] == frames[1:][both, None]).any(axis=1).all()
    ordered = np.sort(frames, axis=2)
    assert not ((np.diff(ordered, axis=2) == 0) & (ordered[..., 1:] >= 0)).any()
    assert (counts.exit_count.sum(axis=(1, 2)) == job.world.people).all()


def test_the_quickest_way_may_lead_up():
    scenario = one_flight(shift=(0, 0), people=10, floor="lower", area=box(16, 0, 20, 10))
    scenario["exits"] = {"roof": {"floor": "upper", "area": [0, 4, 0, 6]}}
    assert (simulate(scenario, runs=2)["stair_count"] == 10).all()


def test_floors_of_any_format_mix(tmp_path):
    picture = Image.new("RGB", (40, 40), "white")
    picture.save(tmp_path / "top.png")
    scenario = {
        "floors": {
            "ground": {"plan": "E.........\n" * 2 + "..........\n" * 8, "elevation": 0},
            "first": {"plan": box(0, 0, 4000, 4000).wkt, "units": "mm", "elevation": "3 m"},
            "map": {"plan": "P.........\n" * 10, "elevation": 6},
            "top": {"plan": tmp_path / "top.png", "pixel_size": 0.1, "elevation": 9},
        },
        "stairwells": {"a": {"line": [4, 3, 4, 0.5]}},
        "groups": {"all": {"floor": ["first", "top"], "count": 7}},
    }
    results = simulate(scenario, runs=3)
    assert (results.exit_count == 17).all()
    assert (np.diff(results["floor_time"][0, :, :3]) < 0).all()
    content = results.config["scenario"]
    assert load_scenario(content).content == content


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            {"stairs.a.top.line": [10.6, 4.4, 10.6, 5.6]},
            r"stairs.a.top, at \(10.6, 5\) m, misses the floor upper by 0.60 m",
        ),
        (
            {"stairs.a.bottom.line": [19.9, 4.4, 19.9, 5.6]},
            r"bottom, at \(19.9, 5\) m, ends in a wall",
        ),
        ({"stairs.a.bottom.line": [15, 4, 16, 5]}, "45 degrees from parallel"),
        ({"floors.upper.elevation": -3}, "must be on a higher floor"),
        ({"stairs.a.top.floor": "uper"}, "Did you mean upper"),
        ({"groups.all.floor": None}, "groups.all needs a floor"),
        ({"stairs.a": None}, "no way out from .* on upper"),
        ({"plan": "E.."}, "plan cannot stand beside floors"),
        ({"stairwells.b": {"line": [5, 1, 5, 3.5]}}, "floor on both sides"),
    ],
)
def test_what_does_not_fit_is_refused_with_its_place(overrides, message):
    with pytest.raises(InputError, match=message):
        world_of(one_flight(shift=(0, 0)), **overrides)


def test_the_default_model_follows_the_scenario(cli):
    assert simulate(HALL, runs=1, overrides={"blocked": "far"}).config["model"]["name"] == "egress"
    with pytest.raises(InputError, match="has floors, which model=floor_field cannot honour"):
        simulate("school", "floor_field")
    assert cli("run", "scenario=iso_9", "model.queue=1", "runs=1", "output=a.h5")[0] == 0
    assert load("a.h5").config["model"]["queue"] == 1
    assert "Use model=egress" in cli("run", "scenario=iso_9", "model=floor_field")[2]


@pytest.mark.parametrize(
    ("overrides", "exit"),
    [
        ({}, "near"),
        ({"exits.near.closes": 0}, "far"),
        ({"exits.near.opens": 100}, "far"),
        ({"exits.near.available": 0}, "far"),
        ({"blocked": "largest"}, "far"),
        ({"groups.all.knows": ["far"]}, "far"),
        ({"groups.all.knows": ["far", "near"]}, "near"),
        ({"groups.all.exit": "near", "exits.near.closes": 0}, "far"),
    ],
)
def test_which_exit_is_used(backend, overrides, exit):
    results = simulate(HALL, "egress", runs=2, overrides=overrides, backend=backend)
    assert results.summary()[0]["exits"][exit]["people"]["value"] == 20


def test_people_wait_for_a_time_that_is_drawn_once_a_run():
    waits = {"exits.near.opens": {"uniform": [20, 40]}, "exits.near.when_closed": "wait"}
    results = simulate(HALL, runs=300, overrides=waits | {"groups.all.count": 1})
    assert stats.kstest(results.evacuation_time[0] - 0.15, stats.uniform(20, 20).cdf).pvalue > 0.01


def test_available_is_a_probability():
    used = simulate(HALL, runs=400, overrides={"exits.near.available": 0.7}).exit_count[0, :, 0]
    assert set(used) == {0, 20}
    assert stats.binomtest(int(np.count_nonzero(used)), 400, 0.7).pvalue > 0.01


@pytest.mark.parametrize("rule", ["wait", "reroute"])
@pytest.mark.parametrize("angle", [0, 30, 45])
def test_whoever_is_shut_in_is_named_as_the_reason(backend, rule, angle):
    line = LineString([(6.1, 4.1), (6.1, 5.1)])  # short of its jambs
    shapes = {"plan": shapely.from_wkt(TWO_ROOMS["plan"]), "exits": {"far": box(19.5, 3, 20, 7)}}
    shapes["doors"] = {"hall": {"line": line, "closes": 0, "when_closed": rule}}
    scenario = turned(shapes | {"groups": {"all": {"count": 20, "area": box(1, 2, 5, 8)}}}, angle)
    with pytest.warns(GpupedWarning, match="In 2, closed doors shut people in"):
        results = simulate(scenario, runs=2, backend=backend)
    assert (results["shut_in"] == 20).all()


@pytest.mark.parametrize("key", ["exits.far.width", "doors.hall.width"])
def test_width_sets_the_flow(key):
    overrides = {key: "70 cm", "groups.all.count": 60}
    flow = simulate(TWO_ROOMS, Egress(door_flow="imo"), runs=4, overrides=overrides)["exit_flow"]
    assert flow.mean() == pytest.approx(1.3 * 0.7, rel=0.04)


@pytest.mark.parametrize(
    "scenario",
    [HALL, "office", {"plan": "#####\nE....\nE....\n#####\n"}],
    ids=["line", "doorway", "map"],
)
def test_an_exit_is_resized_about_its_middle(scenario):
    before = world_of(scenario, groups={"a": {"count": 1}}).exits
    for width in (0.6, 1.6 if scenario in (HALL, "office") else 0.7):
        changes = {f"exits.{before.names[0]}.width": width, "groups": {"a": {"count": 1}}}
        mouth = world_of(scenario, **changes).exits.openings[0]
        assert mouth.width == pytest.approx(width, abs=0.002)
        np.testing.assert_allclose(mouth.middle, before.openings[0].middle, atol=0.01)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"doors.hall.width": 2}, "can only narrow"),
        ({"doors.hall": [10, 2, 10, 4]}, "ends in open floor"),
        ({"doors.hall": [6.1, 0, 6.1, 2]}, "crosses no floor"),
        ({"exits.fra.closes": 3}, "Did you mean far"),
        ({"blocked": "fra"}, "one of largest, far, hall"),
        ({"groups.all.premovement": "ofice"}, "one of imo_day"),
    ],
)
def test_bad_doors(overrides, message):
    with pytest.raises(InputError, match=message):
        world_of(TWO_ROOMS, **overrides)


def test_an_entrance_takes_a_list_of_times(backend):
    gate = {"gate": {"area": [9, 4, 11, 6], "times": [7, "0:02", 2.05]}}
    rows = replay(
        simulate(HALL | {"groups": {}, "entrances": gate}, "egress", runs=1, backend=backend), 0
    )
    assert [rows["frame"][rows["id"] == n].min() for n in range(3)] == [20, 21, 70]


@pytest.mark.parametrize(
    ("given", "reference"),
    [
        ({"weibull": [61, 2.579]}, stats.weibull_min(2.579, scale=61)),
        (
            {"weibull": [61, 2], "min": 30, "max": 90},
            stats.truncweibull_min(2, 30 / 61, 90 / 61, scale=61),
        ),
        ({"triangular": [10, 20, 50]}, stats.triang(0.25, 10, 40)),
        ({"lognormal": [np.exp(0.5), np.sqrt(np.e**2 - np.e)], "plus": 400}, stats.lognorm(1, 400)),
    ],
)
def test_distributions(given, reference):
    shares, own = np.linspace(0.01, 0.99, 9), parse_distribution("a", given, 0, 1e6)
    np.testing.assert_allclose(own.quantiles(shares), reference.ppf(shares))
    assert parse_distribution("a", own.content(), 0, 1e6) == own


def test_imos_delays_and_passengers():
    night = stats.lognorm(0.84, 400, np.exp(3.95))
    assert DELAYS["imo_night"].median == pytest.approx(night.ppf(night.cdf(700) / 2), abs=0.01)
    (group,) = load_scenario(HALL, {"groups.all.population": "imo_passengers"}).groups
    shares = np.arange(0.5, 10_000) / 10_000
    level, down = group.speed.quantiles(shares), group.speed_down.quantiles(shares)
    # The means of the circular's ten groups, weighted by their shares.
    assert (level.mean(), down.mean()) == pytest.approx((0.91075, 0.61075))
    assert np.corrcoef(level, down)[0, 1] > 0.9


def test_the_file_of_a_building(cli):
    for shard in range(2):
        simulate("school", runs=4, shard=shard, shards=2, output=f"{shard}.h5")
    merge("a.h5", ["0.h5", "1.h5"])
    results = load("a.h5")
    np.testing.assert_equal(dict(results), dict(simulate("school", runs=4)))
    with xarray.open_dataset("a.h5") as opened:
        assert opened.attrs["format_version"] == 2
        assert (opened.floor_time.sel(floor="ground") == opened.evacuation_time).all()
        assert opened.density.where(opened.cell_z == 7.2).sum() > 0
    assert "second" in cli("summary", "a.h5", "--csv")[1]
    assert cli("replay", "a.h5", "--floor", "first", "-o", "first.h5")[0] == 0
    data = pedpy.load_trajectory_from_ped_data_archive_hdf5(trajectory_file=Path("first.h5"))
    area = pedpy.load_walkable_area_from_ped_data_archive_hdf5(trajectory_file=Path("first.h5"))
    assert pedpy.is_trajectory_valid(traj_data=data, walkable_area=area)
    assert "west_first_upper" in cli("preview", "school")[1]
    write_report(results, "a.html")
    assert "Floors and stairs" in Path("a.html").read_text("utf-8")


def test_going_up_passes_imos_share_of_the_flow_down():
    # Under so low a law, the crowd can always feed the flight.
    results = (simulate(f"iso_12_{way}", Egress(door_flow=0.6), runs=10) for way in ("down", "up"))
    down, up = (each["stair_flow"].mean() for each in results)
    assert up / down == pytest.approx(0.88 / 1.1, rel=0.05)


def test_a_jammed_flight_is_at_capacity_for_most_of_the_time():
    results = simulate(one_flight(), runs=5)
    assert results["stair_full_time"].mean() > 0.7 * results.evacuation_time.mean()


def test_speed_factor_holds_on_stairs_too():
    alone = one_flight(people=1, area=box(7, 4.5, 8, 5.5))
    usual, slow = simulate(alone, runs=20, scan={"model.speed_factor": [1, 0.5]}).evacuation_time
    assert slow.mean() / usual.mean() == pytest.approx(2, rel=0.03)


@pytest.mark.filterwarnings("ignore:.* runs were unfinished")
def test_a_floor_that_is_never_clear_has_no_time():
    results = simulate(one_flight() | {"max_steps": 30}, runs=2)
    assert np.isnan(results["floor_time"][..., 0]).all()


def test_a_stairwell_has_steps_of_18_by_28_cm():
    (flight, *_) = load_scenario("school").flights
    assert flight.run == pytest.approx(0.28 * np.ceil(flight.rise / 0.18 - 1e-9))
