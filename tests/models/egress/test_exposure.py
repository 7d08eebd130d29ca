"""ASET against RSET."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from gpuped import GpupedWarning, InputError, load, merge, replay, simulate, write_report
from gpuped.scenario.fire.fds import Run
from tests.support.cases import shared_plan, world_of
from tests.support.fires import HALL, MESHES, SMOKE, TIMES, fire_in, front


@pytest.mark.parametrize(
    ("settings", "keys", "lag"),
    [
        ({}, {}, 0),
        ({"planes": (4, 4), "old": True}, {}, 0),
        ({}, {"height": 1.5}, 5),
        ({"centred": True}, {"height": 1.75}, 2.5),
        ({"centred": True, "planes": (4, 4)}, {"height": 1.8}, 2.5),
        (
            {"fields": {"SOOT VISIBILITY": lambda *at: 30 - 27 * front(*at)}},
            {"limits": {"extinction": 0.3}, "visibility_factor": 3},
            0,
        ),
        ({"fields": {"TEMPERATURE": lambda *at: 20 + 50 * front(*at)}}, {}, 0),
        (
            {"fields": {"OXYGEN VOLUME FRACTION": lambda *at: 0.2 - front(*at) / 10}},
            {"limits": {"oxygen volume fraction": 0.15}},
            0,
        ),
    ],
)
def test_aset_is_when_the_front_arrives(tmp_path, settings, keys, lag):
    world = world_of(HALL, fire=fire_in(tmp_path, times=TIMES, **settings) | keys)
    np.testing.assert_allclose(world.hazard.aset, world.grid.centres[:, 0] + lag, atol=0.2)


def test_offset_moves_the_fire_on_to_the_plan(tmp_path):
    moved = [(x - 100, y + 7, z + 1) for x, y, z in MESHES]
    fire = fire_in(tmp_path, {SMOKE: lambda t, x, y, z: front(t, x + 100, y, z - 1)}, moved, TIMES)
    with pytest.raises(InputError, match=r"do not overlap. Move it with fire.offset"):
        world_of(HALL, fire=fire)
    world = world_of(HALL, fire=fire | {"offset": [100, -7, -1]})
    np.testing.assert_allclose(world.hazard.aset, world.grid.centres[:, 0], atol=0.2)


def test_exposure_is_what_the_trajectories_show(tmp_path, backend):
    results = simulate(
        HALL | {"fire": fire_in(tmp_path) | {"slows": True, "avoids": False}},
        runs=3,
        backend=backend,
    )
    for path in tmp_path.iterdir():
        path.unlink()
    late_runs = np.zeros(results["aset"].shape[1:], int)
    for run in range(3):
        rows = replay(results, run)
        places = tuple(np.searchsorted(results[axis], rows[axis] - 0.01) for axis in "yx")
        margin = results["aset"][0][places] - rows["frame"] / 10
        late = margin < 1e-3
        assert results["exposed"][0, run] == len(set(rows["id"][late])) > 0
        assert results["exposed_time"][0, run] == pytest.approx(late.sum() / 10)
        assert results["least_margin"][0, run] == pytest.approx(margin.min(), abs=0.1)
        late_runs[tuple(each[late] for each in places)] += 1
    np.testing.assert_array_equal(results["late_share"][0], late_runs / 3)


@pytest.mark.parametrize(("avoids", "exit", "exposed"), [(True, 1, 0), (False, 0, 10)])
def test_people_keep_out_of_untenable_places_if_they_can(avoids, exit, exposed):
    fire = {"table": [{"time": 0, "area": [0, 0, 3, 4]}], "avoids": avoids}
    results = simulate(HALL | {"fire": fire}, runs=5)
    assert (results.exit_count[..., exit] == 10).all()
    assert (results["exposed"] == exposed).all()
    assert (simulate(HALL | {"fire": fire, "blocked": "east"}, runs=2)["exposed"] == 10).all()


@pytest.mark.parametrize("time", [11.5, 100])
def test_the_probability_has_an_exact_interval(time):
    results = simulate(HALL | {"fire": {"table": [{"time": time + 2}]}}, runs=200)
    late = int((results.evacuation_time >= time + 2).sum())
    chance, exact = (
        results.summary()[0]["fire"]["probability"],
        stats.binomtest(late, 200).proportion_ci(),
    )
    assert (chance["value"], chance["ci_low"], chance["ci_high"]) == pytest.approx(
        (late / 200, *exact)
    )
    assert f"exposed in {late} of 200 runs" in repr(results)


@pytest.mark.filterwarnings("ignore:.*(no data for|data start at)")
@pytest.mark.parametrize(
    ("settings", "keys", "unknown"),
    [
        ({}, {}, 0),
        ({"times": [0, 5]}, {}, 4),
        ({"meshes": MESHES[1:]}, {}, 4),
        ({"meshes": MESHES[1:]}, {"elsewhere": "clear"}, 0),
        ({"solids": [(0, 3, 0, 4, 0, 3)]}, {}, 4),
        ({"solids": [(0, 3, 0, 4, 0, 3)]}, {"elsewhere": "clear"}, 4),
        ({"times": range(30, 90)}, {"elsewhere": "clear"}, 4),
    ],
)
def test_what_is_unknown_never_counts_as_safe(tmp_path, settings, keys, unknown, backend):
    fire = fire_in(tmp_path, {SMOKE: lambda *_: 0}, **settings) | keys
    found = simulate(HALL | {"fire": fire}, runs=4, backend=backend).summary()[0]["fire"]
    assert found["unknown_runs"] == unknown
    assert (
        (found["probability"]["ci_high"] == 1)
        == found["probability"]["is_lower_bound"]
        == bool(unknown)
    )


def test_each_storey_takes_its_own_slice(tmp_path):
    meshes = [(np.linspace(-1, 33, 18), np.linspace(-1, 17, 10), np.linspace(0, 10.8, 28))]
    world = world_of(
        "school",
        fire=fire_in(
            tmp_path, {SMOKE: lambda t, x, y, z: 1.0 * (t > 10 * z - 0.5)}, meshes, range(100)
        ),
    )
    for name, time in (("ground", 20), ("first", 56), ("second", 92)):
        assert world.hazard.aset[world.site.by_name[name].cells] == pytest.approx(time - 0.7)


def test_messages(tmp_path):
    fire = fire_in(tmp_path, planes=(1, 1))
    with pytest.raises(InputError, match=r"near a height of 2 m. The nearest are at \[0.5\]"):
        world_of(HALL, fire=fire)
    with pytest.warns(
        GpupedWarning, match=r"nearest to a height of 1 m is that of extinction at 0.5 m"
    ):
        world_of(HALL, fire=fire | {"height": 1})
    fire, second = fire_in(tmp_path), tmp_path / "case_2_0.sf"
    with pytest.raises(InputError, match=r"no slice of temperature. Choose from: extinction"):
        world_of(HALL, fire=fire | {"limits": {"temperature": 60}})
    second.write_bytes(second.read_bytes()[:-1000])
    with pytest.warns(GpupedWarning, match=r"still writing. Its data end at 59.0 s"):
        world_of(HALL, fire=fire)
    second.unlink()
    with pytest.raises(InputError, match=r"case_2_0.sf.* every mesh"):
        world_of(HALL, fire=fire)
    with pytest.warns(GpupedWarning, match="no data for 250 of 500 cells"):
        world_of(HALL, fire=fire_in(tmp_path, meshes=MESHES[:1]))


def test_shards_and_the_report(cli):
    scenario = HALL | {"fire": fire_in(Path())}
    for shard in range(2):
        simulate(scenario, runs=6, shard=shard, shards=2, output=f"{shard}.h5")
    merge("a.h5", ["0.h5", "1.h5"])
    np.testing.assert_equal(dict(load("a.h5")), dict(simulate(scenario, runs=6)))
    write_report(load("a.h5"), "a.html")
    assert "untenable (ASET)" in Path("a.html").read_text("utf-8")
    assert "exposure,,probability" in cli("summary", "a.h5", "--csv")[1]


@pytest.mark.parametrize(
    "name",
    ["t_junction/t_junction", "hfg_slice/hfg_slice", "stretched_mesh/stretched_mesh_example"],
)
def test_real_slices_are_what_fdsreader_reads(tmp_path, name):
    import fdsreader

    fdsreader.settings.ENABLE_CACHING = False  # its cache is a pickle
    path = shared_plan(f"{name}.smv", "fire")
    folder = shutil.copytree(
        path.parent, tmp_path / "copy", ignore=shutil.ignore_patterns("*.pickle")
    )
    ours = {each.path.name: each for each in Run(path).slices}
    parts = fdsreader.Simulation(str(folder / path.name)).slices[0].subslices
    assert len(parts) > 1
    for part in parts:
        own = ours[part.filename]
        if np.diff(own.bounds[:2]).all():
            plane = own.nearest_plane(1000)[0]
            theirs = part.data if part.data.ndim == 3 else part.data[..., plane]
            np.testing.assert_array_equal([field.T for _, field in own.frames(plane)], theirs)
        else:
            with pytest.raises(InputError, match="only upright slices"):
                world_of(HALL, fire={"fds": path})


@pytest.mark.parametrize(("extinction", "exposed"), [(0.29, 0), (0.31, 10)])
def test_visibility_is_3_over_the_extinction(extinction, exposed):
    """The usual limit of 10 m is so passed at 0.3 /m."""
    fire = {"table": [{"time": 0, "extinction": extinction}]}
    assert (simulate(HALL | {"fire": fire}, runs=2)["exposed"] == exposed).all()


def test_unknown_runs_do_not_count_as_safe_under_vary():
    fire = {"table": [{"time": 500, "area": [0, 0, 1, 1]}], "until": 2}
    vary = {"model.free_speed": {"uniform": [1, 1.5]}}
    results = simulate(HALL | {"fire": fire}, runs=2, vary=vary, samples=32)
    chance = results.summary()[0]["pooled"]["exposure"]
    assert (chance["value"], chance["is_lower_bound"]) == (0, True)
    assert chance["ci_high"] == pytest.approx(1)


@pytest.mark.parametrize(("temperature", "exposed"), [(59, 0), (61, 10)])
def test_the_usual_limit_of_heat_is_60_degrees(temperature, exposed):
    fire = {"table": [{"time": 0, "temperature": temperature}]}
    assert (simulate(HALL | {"fire": fire}, runs=2)["exposed"] == exposed).all()


def test_a_later_row_does_not_make_a_place_tenable_for_longer():
    fire = {"table": [{"time": 0}, {"time": 500}]}
    assert (simulate(HALL | {"fire": fire}, runs=2)["exposed"] == 10).all()


@pytest.mark.filterwarnings("ignore:.* runs were unfinished")
def test_an_unfinished_run_is_unknown():
    results = simulate(HALL | {"fire": {"table": [{"time": 500}]}, "max_steps": 10}, runs=2)
    assert results.summary()[0]["fire"]["unknown_runs"] == 2


def test_the_margin_holds_in_95_of_100_runs():
    results = simulate(HALL | {"fire": {"table": [{"time": 100}]}}, runs=200)
    expected = 100 - np.quantile(results.evacuation_time, 0.95)
    assert results.summary()[0]["fire"]["margin_p95"] == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize(
    ("law", "extinction", "speed"),
    [("frantzich", 4, 1.25 * (1 - 0.0807 * 4)), ("fridolf", 2, 1.25 - 0.34 * (3 - 2 / 2))],
)
def test_smoke_slows_by_the_published_law(law, extinction, speed):
    fire = {"table": [{"time": 0, "extinction": extinction}], "slows": law}
    walker = {"groups.all": {"count": 1, "area": [0.5, 1.5, 1, 2.5], "speed": 1.25, "exit": "east"}}
    clear, smoky = (
        simulate(each, "egress", runs=10, overrides=walker).evacuation_time.mean()
        for each in (HALL, HALL | {"fire": fire})
    )
    assert smoky / clear == pytest.approx(1.25 / speed, rel=0.03)
