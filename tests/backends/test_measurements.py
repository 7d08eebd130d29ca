"""Periodic corridors, and measurement lines and areas."""

import csv
import io

import numpy as np
import pytest
import shapely
import xarray

from gpuped import Anticipation, FloorField, simulate
from gpuped.results.store.stored import by_run
from tests.models.test_groups import HURRIED, each_model
from tests.support.cases import KERNEL_VARIANTS, MAIN_VARIANTS, job_of, variant_id, walk

RING = {
    "plan": "\n".join(["." * 20, "#", "." * 20]),
    "periodic": {"warmup": 5, "duration": 80},
    "groups": {
        "east": {"count": 1, "area": [0, 0, 8, 0.4], "speed": 1},
        "west": {"count": 1, "area": [0, 0.8, 8, 1.2], "speed": 0.5, "direction": "west"},
    },
    "measurements": {
        "lines": {"seam": [0, 0, 0, 1.2], "middle": [4, 1.2, 4, 0], "lower": [2, 0, 2, 0.4]},
        "areas": {"lower": [0, 0, 8, 0.4], "upper": [0, 0.8, 8, 1.2]},
    },
}


@each_model
def test_two_lone_walkers_go_round_at_their_speeds(backend, model):
    results = simulate(RING, model, runs=2, backend=backend)
    np.testing.assert_allclose(results["area_speed"][0], [[1, 0.5]] * 2, rtol=0.02)
    np.testing.assert_allclose(results["area_density"], 1 / (8 * 0.4))
    # Ten laps of 8 m and five, give or take the one under way.
    forward, backward = results["line_forward"][0, 0], results["line_backward"][0, 0]
    np.testing.assert_allclose(forward, [[10, 0], [0, 5], [10, 0]], atol=1)
    np.testing.assert_allclose(backward, [[0, 5], [10, 0], [0, 0]], atol=1)
    np.testing.assert_allclose(results["line_flow"][0, 0], np.array([15, 15, 10]) / 80, rtol=0.14)
    assert (results.remaining == 2).all()
    assert results.agent_steps[0, 0] * results.step_seconds[0] == pytest.approx(2 * 85, abs=3)


def test_a_polygon_joins_at_the_seam_as_a_map_does():
    drawn = RING | {
        "plan": "MULTIPOLYGON (((0 0, 8 0, 8 0.4, 0 0.4, 0 0)),"
        " ((0 0.8, 8 0.8, 8 1.2, 0 1.2, 0 0.8)))"
    }
    np.testing.assert_array_equal(
        *(job_of(each, FloorField()).world.grid.links for each in (RING, drawn))
    )


@pytest.mark.parametrize("model", MAIN_VARIANTS, ids=variant_id)
def test_the_seam_is_like_any_other_place(fast_backend, model):
    results = simulate(
        "corridor",
        model,
        runs=300,
        overrides={"periodic.duration": 5, "periodic.warmup": 0},
        backend=fast_backend,
    )
    by_column = results.density[0].mean(axis=0)
    assert np.abs(by_column[[0, -1]] - 0.8).max() < 4.5 * by_column[1:-1].std()


@pytest.mark.parametrize("model", [KERNEL_VARIANTS[1], Anticipation()], ids=variant_id)
def test_counts_equal_those_taken_from_the_trajectories(backend, model):
    line, area = [1.03, -0.1, 6.5, 2.9], [2, 0, 5, 2]
    scenario = {
        "plan": "POLYGON ((0 0, 8 0, 8 4, 0 4, 0 0))",
        "exits": {"door": [7.6, 0, 8, 0.8]},
        "groups": {"all": {"count": 40}},
        "measurements": {"lines": {"slanted": line}, "areas": {"box": area}},
    }
    job = job_of(scenario, model)
    frames, counts = walk(job, backend, runs=1)
    found, points = by_run(job, counts), job.world.grid.centres[frames[:, 0]]

    step, person = np.nonzero((frames[1:, 0] >= 0) & (frames[1:, 0] != frames[:-1, 0]))
    moves = np.stack([points[step, person], points[step + 1, person]], axis=1)
    crossing = shapely.intersects(
        shapely.linestrings(moves), shapely.linestrings(np.reshape(line, (2, 2)))
    )
    rightwards = (moves[:, 1] - moves[:, 0]) @ [3, -5.47] > 0
    net = (crossing & rightwards).sum() - (crossing & ~rightwards).sum()
    assert found["line_forward"].item() == (crossing & rightwards).sum() > 5
    assert found["line_backward"].item() == (crossing & ~rightwards).sum()
    assert found["line_flow"].item() == pytest.approx(
        (net - 1) / (np.ptp(step[crossing]) * 0.4 / 1.34)
    )

    in_box = shapely.intersects_xy(shapely.box(*area), *points.T).T & (frames[:, 0] >= 0)
    assert found["area_density"].item() == pytest.approx(
        in_box.sum() / counts.steps[0] / (8 * 5 * 0.16)
    )


def test_measuring_changes_no_run(backend):
    measured, plain = (
        simulate("crossing", HURRIED[4], runs=2, overrides=overrides, backend=backend)
        for overrides in ({}, {"measurements": None})
    )
    np.testing.assert_array_equal(measured.egress_time, plain.egress_time)


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
def test_a_periodic_corridor_is_summarised_by_its_measurements(cli):
    status, out, _ = cli("run", "scenario=corridor", "runs=3", "output=a.h5")
    assert status == 0
    assert "speed in all (m/s)" in out
    assert "unfinished" not in out
    with xarray.open_dataset("a.h5") as data:
        assert data.line_forward.dims == ("point", "run", "line", "group")
        np.testing.assert_allclose(data.area_density.sel(area="all"), 0.8)


def test_names_stay_text_in_csv(cli):
    groups = {"=1+1": {"count": 1}, 'a,"b"': {"count": 1}}
    simulate({"plan": "E....", "groups": groups}, runs=2, output="a.h5")
    rows = csv.DictReader(io.StringIO(cli("summary", "a.h5", "--csv")[1]))
    assert {row["of"] for row in rows} == {"", "'=1+1", 'a,"b"', "exit_1"}
