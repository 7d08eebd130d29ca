"""However the points are asked for, each has the numbers that it would have alone."""

import gc
import json
import re
import warnings
import weakref
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray

from gpuped import FloorField, GpupedError, GpupedWarning, InputError, load, simulate
from gpuped.backends import open_engine
from gpuped.backends.base import RunRange
from gpuped.backends.cpu.engine import CpuEngine
from gpuped.errors import BackendError
from gpuped.results.statistics.estimates import describe
from gpuped.space import world
from gpuped.space.fields import static as static_fields
from gpuped.study import geometries, study
from gpuped.study.requests import Request, scanned
from gpuped.study.settings import Settings
from gpuped.study.study import Study
from tests.support.cases import (
    KERNEL_VARIANTS,
    ROOM,
    assert_same_counts,
    contrived,
    random_job,
    variant_id,
)

pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
RUN = ("run", "backend=cpu", "runs=6", "output=a.h5")


def test_multirun_ends_with_one_file(cli):
    status, out, _ = cli(*RUN, "-m", "model.mu=0,0.3", "scenario.groups.staff.count=10,20,30")
    assert (status, [path.name for path in Path().iterdir()]) == (0, ["a.h5"])
    with xarray.open_dataset("a.h5") as data:
        assert data["model.mu"].values.tolist() == [0, 0, 0, 0.3, 0.3, 0.3]
        assert data["scenario.groups.staff.count"].values.tolist() == [10, 20, 30] * 2
        alone = simulate("office", FloorField(mu=0.3), runs=6, overrides={"groups.staff.count": 20})
        for name in ("egress_time", "density", "group_exit_count"):
            np.testing.assert_array_equal(data[name][4], alone[name][0])
    assert re.search(rf"4 +0.3 +20 +6 +0 +{alone.evacuation_time.mean():.2f}", out)


@contrived
def test_a_scan_is_the_same_file_from_shared_batches(cli, batches):
    keys = {"model.k_d": "0,0.5,1", "scenario.exits.west": "[-0.4,6.4,0,7],[-0.4,6.4,0,7.6]"}
    cli(*RUN, "-m", *(f"{key}={values}" for key, values in keys.items()), "output=m.h5")
    batches.clear()
    assert cli(*RUN, "batch_size=20", *(f"+scan.{key}=[{v}]" for key, v in keys.items()))[0] == 0
    assert [[len(segment.runs) for segment in batch] for batch in batches] == [
        [6, 6, 6, 2],
        [4, 6, 6],
    ]
    np.testing.assert_equal(dict(load("a.h5")), dict(load("m.h5")))
    scan = {key: json.loads(f"[{values}]") for key, values in keys.items()}
    np.testing.assert_equal(dict(simulate("office", runs=6, scan=scan)), dict(load("m.h5")))


@pytest.mark.parametrize(
    "variant", range(len(KERNEL_VARIANTS)), ids=map(variant_id, KERNEL_VARIANTS)
)
def test_unlike_points_share_a_batch(fast_backend, variant):
    jobs = [random_job(variant + nth * len(KERNEL_VARIANTS)) for nth in range(8)]
    engine = open_engine(jobs[0], fast_backend)
    segments = [RunRange(job, range(3, 6)) for job in jobs * 2 if job.kernel == jobs[0].kernel]
    assert len(segments) > 8
    for segment, counts in zip(segments, engine.run_ranges(segments, lambda _: None), strict=True):
        assert_same_counts(counts, engine.run_ranges([segment], lambda _: None)[0])


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_scenarios_and_models_with_unlike_grids_and_names(cli, engine):
    Path("Süd.txt").write_text("E..P")
    assert (
        cli(*RUN, "-m", "scenario=office,crossing,Süd.txt,corridor", "model=floor_field,bresenham")[
            0
        ]
        == 0
    )
    alone = simulate("crossing", "bresenham", runs=6)
    with xarray.open_dataset("a.h5", engine=engine) as data:
        assert data.exit.values.tolist() == ["west", "east", "north", "exit_1"]
        assert data.model.values.tolist() == ["floor_field", "bresenham"] * 4
        assert data.scenario[4] == "Süd.txt"
        counts = data.group_exit_count[3].sel(exit=alone["exit"], group=alone["group"])
        np.testing.assert_array_equal(counts, alone["group_exit_count"][0])
        assert data.line_flow[0].isnull().all()
    with xarray.open_dataset("a.h5", group="maps/1", engine=engine) as maps:
        np.testing.assert_array_equal(maps.density.sel(point=3), alone.density[0])
        assert set(np.unique(maps.exit_map)) == {-1, 1, 2}
    points = json.loads(cli("summary", "a.h5", "--json")[1])
    assert points[3] | {"point": 0, "labels": {}, "means": {}} == alone.summary()[0] | {"means": {}}


@contrived
def test_static_fields_are_computed_once_for_each_geometry(monkeypatch):
    calls, shortest_paths = [], static_fields.shortest_paths
    monkeypatch.setattr(
        static_fields, "shortest_paths", lambda *a: calls.append(1) or shortest_paths(*a)
    )
    scan = {
        "model.k_s": [1, 2, 3],
        "scenario.groups.all.count": [1, 2],
        "scenario.cell_size": [0.4, 0.5],
    }
    assert simulate(ROOM, runs=1, scan=scan).evacuation_steps.shape == (12, 1)
    assert len(calls) == 2


def test_ranges_seeds_and_a_default_output(cli):
    assert (
        cli("run", "-m", "runs=2", "seed=range(2)", "+scan.scenario.groups.staff.count=range(1,3)")[
            0
        ]
        == 0
    )
    results = load(next(Path("multirun").glob("*/*/results.h5")))
    assert results["seed"].tolist() == [0, 0, 1, 1]
    assert results["people"].tolist() == [41, 42, 41, 42]


def test_failed_points_are_listed_and_stop_no_others(cli, batches):
    Path("one.txt").write_text("E..P")
    sweep = (*RUN, "-m", "scenario=one.txt,two.txt", "model.mu=0,2")
    status, out, err = cli(*sweep)
    assert status == 1
    assert re.findall(r"point (\d) \(scenario=", err) == ["1", "2", "3"]
    assert "two.txt is neither a file" in err
    assert out.count("failed") == 3
    assert load("a.h5").runs_done.tolist() == [6, 0, 0, 0]

    Path("two.txt").write_text("E...P")
    batches.clear()
    assert cli(*sweep)[0] == 1
    assert [each.point.world.scenario.source for batch in batches for each in batch] == ["two.txt"]
    assert cli(*sweep, "model.mu=0,1")[0] == 0
    assert load("a.h5").runs_done.tolist() == [6] * 4


def test_a_point_that_fails_while_running_is_singled_out(tmp_path, monkeypatch):
    run = CpuEngine.run_ranges

    def fragile(engine, segments, progress):
        if any(segment.point.seed == 1 for segment in segments):
            raise BackendError("it broke")
        return run(engine, segments, progress)

    monkeypatch.setattr(CpuEngine, "run_ranges", fragile)
    with pytest.raises(GpupedError, match=r"1 of 3 points failed:\n  point 1 \(seed=1\): it broke"):
        simulate(ROOM, runs=2, scan={"seed": [0, 1, 2]}, backend="cpu", output=tmp_path / "a.h5")
    assert load(tmp_path / "a.h5").runs_done.tolist() == [2, 0, 2]


def test_a_sweep_may_grow_but_never_loses_a_point(cli, batches):
    cli(*RUN, "+scan.model.mu=[0,0.5]")
    batches.clear()
    assert cli(*RUN, "+scan.model.mu=[0.5,0.2,0,0.2]")[0] == 0
    assert sum(len(each.runs) for batch in batches for each in batch) == 6
    expected = simulate("office", runs=6, scan={"model.mu": [0.5, 0.2, 0, 0.2]})
    np.testing.assert_equal(dict(load("a.h5")), dict(expected))
    assert "overwrite=true" in cli(*RUN, "+scan.model.mu=[0,0.2]")[2]


@pytest.mark.parametrize(("statistic", "precision"), [("mean", 0.02), ("p95", 0.05)])
def test_precision_stops_at_the_same_run_everywhere(backend, tmp_path, statistic, precision):
    given = {
        "runs": 5000,
        "precision": precision,
        "statistic": statistic,
        "scan": {"model.k_s": [2, 9]},
    }
    results = simulate(ROOM, **given, backend="cpu", output=tmp_path / "a.h5", batch_size=37)
    np.testing.assert_equal(dict(simulate(ROOM, **given, backend=backend)), dict(results))
    assert results["converged"].tolist() == [1, 1]
    assert 100 <= results.runs_done.min() < results.runs_done.max() < 5000
    if statistic == "mean":  # a percentile's interval moves in whole steps, so its order is luck
        assert results.runs_done[1] < results.runs_done[0]

    def half_width(runs):
        estimate = describe(results.evacuation_steps[0, :runs], 9999)[statistic]
        return np.ptp(estimate.interval) / 2 / estimate.value

    assert (
        half_width(results.runs_done[0]) <= precision < half_width(int(results.runs_done[0] / 1.25))
    )
    assert np.isnan(results.evacuation_time[1, results.runs_done[1] :]).all()


def test_it_says_when_the_cap_came_first_and_goes_on_from_there(cli):
    assert "NOT converged after 130 runs" in cli(*RUN, "precision=0.012", "runs=130")[1]
    assert "precision: converged" in cli(*RUN, "precision=0.012", "runs=9000")[1]
    np.testing.assert_equal(
        dict(load("a.h5")), dict(simulate("office", runs=9000, precision=0.012))
    )
    with pytest.warns(GpupedWarning, match="did not reach the precision"):
        simulate(ROOM, runs=10, precision=0.001)
    with pytest.raises(InputError, match="periodic corridor has none"):
        simulate("corridor", precision=0.1)


def test_geometries_built_in_other_processes_give_the_same_points(monkeypatch):
    widths = [0.8, 0.9, 1.0, 1.1, 1.2]
    areas = [[-0.4, 6.4, 0, 7.6], [90, 90, 91, 91]]  # the second misses the floor
    scan = {"scenario.exits.west.area": areas, "scenario.exits.east.width": widths}
    twice = {"doors.one": [2, 8, 2.8, 8], "doors.same": [2, 8, 2.8, 8]}  # which is warned of
    request = Request(
        scenario="office", overrides=twice, model="egress", parameters={}, settings=Settings(runs=3)
    )
    monkeypatch.setattr(geometries, "_STARTING_SECONDS", 0)
    built_here, build = [], world.Site
    monkeypatch.setattr(world, "Site", lambda *given: built_here.append(given) or build(*given))

    def outcome(threads):
        built_here.clear()
        with warnings.catch_warnings(record=True, action="always") as said:
            settings = Settings(runs=3, threads=threads)
            study = Study.checked(scanned(replace(request, settings=settings), scan))
        points = [item.point for item in study.pending if item.point]
        counts = [open_engine(point, "cpu").run(0, 3) for point in points]
        return counts, study.failures(), sorted(str(each.message) for each in said), len(built_here)

    alone, together = outcome(1), outcome(2)
    for expected, counts in zip(alone[0], together[0], strict=True):
        assert_same_counts(counts, expected)
    assert alone[1].startswith("5 of 10 points failed")
    assert len(alone[2]) == 5
    assert together[1:3] == alone[1:3]
    assert (alone[3], together[3]) == (10, 7)


def test_points_that_share_a_kernel_share_batches_in_any_order(batches):
    scan = {"model.queue": [0, 0.5, 1], "scenario.blocked": [None, "east"]}
    simulate("office", "egress", runs=1, scan=scan, backend="cpu", batch_size=100)
    assert [len(batch) for batch in batches] == [3, 3]


@pytest.mark.filterwarnings("ignore:.*samples")
def test_a_study_holds_only_a_few_of_its_geometries_at_a_time(monkeypatch):
    def noted(*given):
        gc.collect()
        alive.add(site := build(*given))
        most.append(len(alive))
        return site

    vary = {"scenario.exits.west.width": {"uniform": [0.8, 1.6]}}
    expected = simulate("office", vary=vary, samples=12, runs=2)
    alive, most, build = weakref.WeakSet(), [], world.Site
    monkeypatch.setattr(world, "Site", noted)
    monkeypatch.setattr(world, "_KEPT_CELLS", 0)
    monkeypatch.setattr(study, "_KEPT_TABLE_BYTES", 0)
    found = simulate("office", vary=vary, samples=12, runs=2, threads=1, batch_size=2)
    np.testing.assert_equal(dict(found), dict(expected))
    assert max(most) <= 4
