"""A place counts as clear at a time only if the fire's data show that it is."""

import json

import numpy as np
import pytest
import shapely

from gpuped import GpupedWarning, InputError, simulate
from gpuped.scenario.loading import load_scenario
from tests.support.cases import shared_plan, world_of
from tests.support.fds_runs import add_slices, write_run
from tests.support.fires import HALL, MESHES, SMOKE, fire_in

BOX = [(np.linspace(0, 20, 41), np.linspace(0, 4, 9), np.linspace(0, 3, 7))]
CO = "CARBON MONOXIDE VOLUME FRACTION"
doubtful = pytest.mark.filterwarnings("ignore::gpuped.GpupedWarning")


def hazard(fire):
    return world_of(HALL, fire=fire).hazard


def rising(time, *_):
    """It passes the usual limit of 0.3 /m after 30 s."""
    return time / 100


def test_time_between_frames_is_interpolated(tmp_path):
    with pytest.warns(GpupedWarning, match="up to 50 s apart"):
        found = hazard(fire_in(tmp_path, {SMOKE: rising}, times=[0, 50, 100]))
    assert found.aset == pytest.approx(30)
    assert found.levels[40] ** 2.0 / 4096 == pytest.approx(0.405, rel=0.03)


@doubtful
@pytest.mark.parametrize(("gap", "unknown"), [(5, 0), (25, 4)])
def test_a_margin_that_is_smaller_than_the_gap_is_unknown(tmp_path, backend, gap, unknown):
    fire = fire_in(tmp_path, {SMOKE: rising}, times=range(0, 101, gap))
    found = simulate(HALL | {"fire": fire}, runs=4, backend=backend).summary()[0]["fire"]
    assert (found["exposed_runs"], found["unknown_runs"]) == (0, unknown)


@pytest.mark.parametrize(
    ("quantity", "planes", "times"),
    [(SMOKE, (4, 4), [0, 50, 100]), (SMOKE, (0, 0), range(101))],
    ids=["rare", "on the floor"],
)
def test_a_poor_slice_does_not_hide_a_usable_one(tmp_path, quantity, planes, times):
    run = write_run(tmp_path, BOX, {quantity: lambda *_: 0}, times, planes=planes)
    (folder := tmp_path / "results").mkdir()
    visibility = {"SOOT VISIBILITY": lambda t, *_: 3 / max(t / 100, 0.1)}
    add_slices(run, write_run(folder, BOX, visibility, range(101), planes=(4, 4), centred=True))
    assert hazard({"fds": run}).aset == pytest.approx(30)


def test_a_slice_at_a_height_above_the_ground(tmp_path):
    run = write_run(tmp_path, BOX, {SMOKE: rising}, range(101), planes=(0, 0))
    run.write_text(run.read_text().replace("SLCF 1", "SLCT 1 1.8000"))
    assert hazard({"fds": run}).aset == pytest.approx(30)


def test_after_a_restart_the_later_frames_count(tmp_path):
    calls = iter(range(1000))
    smoke = {SMOKE: lambda t, *_: rising(t) if next(calls) > 60 else 2.0 * (t > 22)}
    fire = fire_in(tmp_path, smoke, BOX, times=[*range(61), *range(20, 101)])
    assert hazard(fire).aset == pytest.approx(30)


@doubtful
@pytest.mark.parametrize("centred", [False, True])
def test_a_solid_is_known_from_the_smv_whatever_it_holds(tmp_path, centred):
    heat = {"TEMPERATURE": lambda t, x, y, z: np.where(x > 15.01, 20, 200)}
    found = world_of(
        HALL, fire=fire_in(tmp_path, heat, BOX, solids=[(15, 20, 0, 4, 0, 3)], centred=centred)
    )
    x = found.grid.centres[:, 0]
    assert (found.hazard.aset[x < 15.45] == 0).all()
    assert not found.hazard.is_covered[x > 16].any()


@doubtful
@pytest.mark.parametrize(("top", "is_covered"), [(10.8, False), (3.6, True)])
def test_only_storeys_outside_the_meshes_can_be_declared_clear(tmp_path, top, is_covered):
    meshes = [(np.linspace(-1, 33, 18), np.linspace(-1, 17, 10), np.arange(0, top + 0.1, 0.4))]
    fire = fire_in(tmp_path, {SMOKE: rising}, meshes, planes=(5, 5)) | {"elsewhere": "clear"}
    world = world_of("school", fire=fire)
    assert (world.hazard.is_covered[world.site.by_name["first"].cells] == is_covered).all()


@pytest.mark.parametrize(
    ("fields", "units", "limits"),
    [
        ({CO: lambda t, *_: t * 1e-5}, {CO: "mol/mol"}, {CO: "300 ppm"}),
        ({CO: lambda t, *_: t * 1e-5}, {CO: "mol/mol"}, {"co": 300}),
        ({CO: lambda t, *_: t * 10}, {CO: "ppm"}, {CO: "0.03%"}),
        ({"TEMPERATURE": lambda t, *_: 303.15 + t}, {"TEMPERATURE": "K"}, {"temperature": "60 °C"}),
        ({SMOKE: rising}, {SMOKE: "1/m"}, {"visibility": "10 m"}),
        ({SMOKE: rising}, {SMOKE: "1/m"}, {"extinction": "3e-1"}),
        (
            {"SOOT DENSITY": lambda t, *_: t},
            {"SOOT DENSITY": "kg/m3"},
            {"soot density": "30 kg/m3"},
        ),
    ],
)
def test_units(tmp_path, fields, units, limits):
    fire = fire_in(tmp_path, fields, units=units) | {"limits": limits}
    assert hazard(fire).aset == pytest.approx(30, abs=0.01)


@pytest.mark.parametrize(
    ("unit", "limit", "message"),
    [
        ("mol/mol", 1400, "mol/mol.*1400 ppm"),
        ("mol/mol", "5 m", "in mol/mol"),
        ("kg/m3", 0.1, "in kg/m3"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(tmp_path, unit, limit, message):
    with pytest.raises(InputError, match=message):
        hazard(fire_in(tmp_path, {CO: rising}, units={CO: unit}) | {"limits": {CO: limit}})


def test_what_no_limit_judges_is_named(tmp_path):
    with pytest.warns(GpupedWarning, match="slices of carbon monoxide volume fraction, which no"):
        found = hazard(fire_in(tmp_path, dict.fromkeys((SMOKE, CO, "VELOCITY"), rising)))
    assert "velocity" in found.fire.taken[-1]
    with pytest.warns(GpupedWarning, match="gives temperature, which no limit judges"):
        hazard(
            {
                "limits": {"visibility": 5},
                "table": [{"time": 1, "temperature": 200, "visibility": 20}],
            }
        )


def test_the_visibility_factor_and_its_cap(tmp_path):
    fire = fire_in(tmp_path, {"SOOT VISIBILITY": lambda t, *_: min(8 / max(t / 100, 1e-3), 30)})
    with pytest.warns(GpupedWarning, match="assumed visibility factor of 3"):
        hazard(fire | {"limits": {"extinction": 0.3}})
    fire |= {"visibility_factor": 8}
    assert hazard(fire | {"limits": {"extinction": 0.3}}).aset == pytest.approx(30, abs=0.01)
    with pytest.warns(GpupedWarning) as said:
        assert not hazard(fire | {"limits": {"extinction": 0.1}}).is_covered.any()
    assert "visibility_cap" in str(said[0].message)


@pytest.mark.parametrize(
    ("row", "exposed"),
    [
        ({"floor": "all", "area": [8.2, 4, 13, 6.5]}, 50),
        ({"floor": "first", "area": [8.2, 4, 13, 6.5]}, 50),
        ({"floor": "core"}, 50),
        ({"area": "core"}, 50),
        ({"floor": "all", "area": [14, 0, 16, 10]}, 0),
    ],
)
def test_a_row_reaches_the_stairs_in_its_area(row, exposed):
    plan = shapely.box(0, 0, 16, 10).wkt
    scenario = {
        "floors": {
            "ground": {"plan": plan, "elevation": 0},
            "first": {"plan": plan, "elevation": 3.5},
        },
        "stairwells": {"core": {"line": [8, 4, 8, 6.5], "side": "right"}},
        "exits": {"front": {"floor": "ground", "area": [0, 4, 0, 5.5]}},
        "groups": {"staff": {"floor": "first", "count": 50, "area": [0, 0, 7, 10]}},
        "fire": {"table": [{"time": 0} | row]},
    }
    results = simulate(scenario, runs=2)
    assert (results["exposed"] == exposed).all()
    assert load_scenario(content := results.config["scenario"]).content == content


def test_a_long_table(tmp_path):
    rows = [
        {"time": t, "area": [x, 0, x + 1, 4], "extinction": t / 100 / (1 + x)}
        for t in range(200)
        for x in range(20)
    ]
    (tmp_path / "a.yaml").write_text(json.dumps(HALL | {"fire": {"table": rows}}, indent=1))
    world = world_of(tmp_path / "a.yaml")
    x = world.grid.centres[:, 0]
    assert (world.hazard.aset[(x > 2.1) & (x < 2.9)] == 91).all()


@doubtful
@pytest.mark.parametrize("seed", range(8))
def test_less_data_never_turn_an_exposed_run_into_a_safe_one(tmp_path, seed):
    rng = np.random.default_rng(seed)
    source, start, times = rng.uniform(0, 6), rng.uniform(8, 12), np.arange(0, 60, 0.5)
    holes, scale = rng.random((7, 9, 41)) < 0.1, rng.uniform(0.16, 5)

    def smoke(t, x, y, z):
        return (t - start - np.abs(x - source) / 3).clip(0, 2) * scale

    def outcome(name, field=smoke, times=times, **settings):
        (folder := tmp_path / name).mkdir()
        fire = fire_in(folder, {SMOKE: field}, BOX, times, **settings)
        results = simulate(HALL | {"fire": fire | {"avoids": False, "elsewhere": "clear"}}, runs=40)
        return results["exposed"][0] > 0, results["exposure_unknown"][0] > 0

    is_exposed, _ = outcome("whole")
    assert is_exposed.any()
    solid = (source - 1, source + rng.uniform(0.5, 4), 0, 4, 0, 3)
    for less in (
        outcome("thinned", times=times[:: rng.integers(3, 40)]),
        outcome("uneven", times=times[(rng.random(len(times)) < 0.15) | (times == 0)]),
        outcome("cut short", times=times[: rng.integers(2, 40)]),
        outcome("late", times=times[rng.integers(2, 80) :]),
        outcome("blank", lambda t, *at: np.where(holes & (t > start), np.nan, smoke(t, *at))),
        outcome(
            "solid",
            lambda t, x, *at: smoke(t, x, *at) * ((x < solid[0]) | (x > solid[1])),
            solids=[solid],
        ),
    ):
        assert np.logical_or(*less)[is_exposed].all()


def test_the_plan_of_a_real_run():
    path = shared_plan("t_junction/t_junction.smv", "fire")
    scenario = load_scenario({"plan": path})
    assert scenario.plan.floor.equals(shapely.from_wkt(path.with_name("geometry.wkt").read_text()))
    assert scenario.plan.floor.area == 150
    assert len(scenario.exits) == 2


def test_floors_from_one_run(tmp_path):
    meshes = [(np.linspace(0, 20, 41), np.linspace(0, 4, 9), np.linspace(0, 6, 31))]
    slab, wall, kerb = (0, 12, 0, 4, 2.8, 3), (5, 5, 0, 3, 0, 2.8), (8, 9, 0, 4, 0, 0)
    door, window = (0, 0, 1, 2, 0, 2), (20, 20, 1, 3, 1, 2)
    run = write_run(tmp_path, meshes, {}, [0], solids=[slab, wall, kerb], vents=[door, window])
    floors = {name: {"plan": run, "elevation": z} for name, z in (("ground", 0), ("gallery", 3))}
    scenario = load_scenario({"floors": floors})
    assert [floor.shape.area for floor in scenario.floors] == pytest.approx([80 - 0.06, 48])
    assert [(each.floor, each.area.bounds[1::2]) for each in scenario.exits] == [("ground", (1, 2))]
    with pytest.raises(InputError, match=r"no floor at an elevation of 1\.5 m.* at 0, 3 m"):
        load_scenario({"floors": {"half": {"plan": run, "elevation": 1.5}}})


@pytest.mark.parametrize(
    ("lines", "message"), [("GEOM 1", "&GEOM"), ("HIDE_OBST 1\n 1 20.0", "come or go")]
)
def test_what_a_plan_leaves_out_is_warned_of(tmp_path, lines, message):
    run = write_run(tmp_path, MESHES[:1], {}, [0], vents=[(0, 0, 1, 2, 0, 2)])
    run.write_text(run.read_text() + lines)
    with pytest.warns(GpupedWarning, match=message):
        results = simulate({"plan": run, "groups": {"all": {"count": 5}}}, runs=1)
    assert results.config["model"]["name"] == "egress"
