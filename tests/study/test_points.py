"""Any list of points, and what a notebook does with the results."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray

from gpuped import InputError, load, simulate
from tests.support.cases import ROOM

SCAN = {"model.mu": [0.1, 0.5], "scenario.groups.all.count": [5, 20]}
POINTS = [{"model.mu": mu, "scenario.groups.all.count": n} for mu in (0.1, 0.5) for n in (5, 20)]


@pytest.fixture(scope="module")
def scanned():
    return simulate(ROOM, runs=5, scan=SCAN)


@pytest.mark.parametrize("form", [list, iter, pd.DataFrame])
def test_points_equal_a_scan_and_share_a_batch(scanned, batches, form):
    np.testing.assert_equal(
        dict(simulate(ROOM, runs=5, points=form(POINTS), batch_size=20)), dict(scanned)
    )
    assert len(batches) == 1


def test_a_spreadsheet_with_an_empty_cell(cli):
    Path("p.csv").write_text("model.mu;model.standing_inertia;seed\r\n0,5;TRUE;3\r\n;FALSE;4\r\n")
    assert cli("run", "scenario=E..PPP", "points=p.csv", "runs=5", "output=a.h5")[0] == 0
    results = load("a.h5")
    np.testing.assert_equal(results["model.mu"], [0.5, np.nan])
    assert results["work_id"][1] == simulate("E..PPP", runs=5, seed=4)["work_id"][0]


@pytest.mark.parametrize(
    ("points", "message"),
    [([], "points is"), ([1], "a list of mappings"), ([{"mu": 1}], "unknown key points.mu")],
)
def test_refusals(points, message):
    with pytest.raises(InputError, match=message):
        simulate(ROOM, points=points)


def test_swept_keys_are_coordinates(scanned, tmp_path):
    whole, times = scanned.to_xarray(), scanned.evacuation_time
    np.testing.assert_equal(whole.sel(POINTS[2]).evacuation_time.values, times[2])
    np.testing.assert_equal(whole.evacuation_time.sel({"model.mu": 0.5}).values, times[2:])
    assert whole.sel({"model.mu": 0.4}, method="nearest").point.values.tolist() == [2, 3]
    assert whole.sel(point=1)["model.mu"] == 0.1
    assert whole.evacuation_time.groupby("model.mu").mean(...).shape == (2,)
    assert (whole.evacuation_time - whole.evacuation_time.mean("run")).shape == times.shape
    assert xarray.concat([whole, whole], "point").sizes["point"] == 8
    assert len(whole.evacuation_time.to_dataframe()) == times.size
    whole.drop_attrs().to_netcdf(tmp_path / "a.nc")


def test_saved_results_open_and_resume_and_replace_nothing_else(scanned, tmp_path, batches):
    for _ in range(2):
        scanned.save(path := tmp_path / "a.h5")
    np.testing.assert_equal(dict(simulate(ROOM, runs=5, scan=SCAN, output=path)), dict(scanned))
    assert not batches
    assert "model.mu" in xarray.open_dataset(path).load().coords
    with pytest.raises(InputError, match="holds something else"):
        simulate(ROOM, runs=1).save(path)
    simulate(ROOM, runs=1).save(path, overwrite=True)
    assert load(path).runs_done == 1


def test_a_file_with_only_a_header_is_named(tmp_path):
    (tmp_path / "sets.csv").write_text("model.mu\n")
    with pytest.raises(InputError, match=r"sets\.csv has no points"):
        simulate("office", points=tmp_path / "sets.csv")
