import json
import pickle
import re
import sys
import tracemalloc
from collections.abc import Mapping

import h5py
import numpy as np
import pytest
import xarray

import gpuped
from gpuped import FloorField, InputError, load, replay, simulate
from gpuped.models import make_model
from gpuped.models.common.random_stream import STREAM_VERSION
from tests.release.commands import FILES
from tests.support.cases import ROOM, ROOT


@pytest.fixture
def path(tmp_path):
    simulate("office", FloorField(k_s=3), runs=12, seed=2**63 + 5, output=tmp_path / "a.h5")
    return tmp_path / "a.h5"


def test_a_file_holds_what_simulate_returns(path):
    loaded, direct = load(path), simulate("office", FloorField(k_s=3), runs=12, seed=2**63 + 5)
    np.testing.assert_equal(dict(loaded), dict(direct))
    assert loaded.attrs == direct.attrs
    assert repr(pickle.loads(pickle.dumps(loaded))) == repr(direct)


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_xarray_opens_it(path, engine):
    with xarray.open_dataset(path, engine=engine) as data:
        assert data.exit_count.dims == ("point", "run", "exit")
        assert data.egress_time.dims == ("point", "run", "percent")
        assert data.density.dims == ("point", "y", "x")
        assert data.exit.values.tolist() == ["west", "east"]
        assert data.run.values.tolist() == list(range(12))
        assert (data.egress_time.sel(percent=100) == data.evacuation_time).all()
        assert all("units" in variable.attrs for variable in data.variables.values())
        assert data.attrs["gpuped_version"] == gpuped.__version__
        assert int(data.attrs["seed"]) == 2**63 + 5


def test_the_file_alone_repeats_its_runs(path):
    first = load(path)
    config = json.loads(first.attrs["config"])
    model = make_model(config["model"].pop("name"), config["model"])
    again = simulate(config["scenario"], model, runs=config["runs"], seed=config["seed"])
    np.testing.assert_equal(dict(again), dict(first))


def test_density_is_persons_per_square_metre_over_all_steps(backend):
    results = simulate("#####\nE..PP", FloorField(k_s=100, k_d=0), runs=3, backend=backend)
    # The first begins steps on cells 3, 2, 1; the second on 4, 4, 3, 2, 1.
    assert results["visits"][0].tolist() == [[0, 6, 6, 6, 6], [0] * 5]
    np.testing.assert_allclose(results.density[0, 0], np.array([0, 2, 2, 2, 2]) / 5 / 0.16)
    np.testing.assert_allclose(results["x"], [0.2, 0.6, 1.0, 1.4, 1.8])


def test_people_are_counted_at_the_exit_that_they_took(backend):
    results = simulate("EPP.......PE", FloorField(k_s=100), runs=2, backend=backend)
    assert results.exit_count.tolist() == [[[2, 1], [2, 1]]]


def test_unreadable_files_get_a_message(path):
    whole = path.read_bytes()
    with h5py.File(path, "r+") as file:
        chunk = file["egress_time"].id.get_chunk_info(0).byte_offset
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match="format 99"):
        load(path)
    for damaged in (
        whole[: len(whole) // 2],
        whole[: chunk + 9] + b"oops" + whole[chunk + 13 :],
        b"",
    ):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="damaged"):
            load(path)
    h5py.File(path, "w").close()
    with pytest.raises(InputError, match="not written by gpuped"):
        load(path)


def test_memory_follows_the_batch_and_not_the_runs(cli):
    def peak(runs):
        tracemalloc.start()
        arguments = ["scenario=EP", f"runs={runs}", "batch_size=2000", f"output={runs}.h5"]
        assert cli("run", "backend=cpu", *arguments)[0] == 0
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(1)
    # Kept in memory, the egress curves of the extra runs alone would take 45 MB. The summary
    # sorts their times, which takes a few copies of 0.45 MB.
    assert peak(60_000) < peak(4000) + 8e6


def test_a_file_of_format_1_still_opens_whole():
    results = load(FILES / "format_1.h5")
    assert results.attrs["format_version"] == 1
    assert results["scenario.entrances.from_west.total"].tolist() == [5, 10]
    assert results.exit_count.sum(axis=2).tolist() == [[75] * 3, [80] * 3]
    released = (ROOT / "tests/release/surface.txt").read_text("utf-8")
    assert set(re.findall(r"^dataset (\S+)", released, re.M)) <= set(dict(results))
    assert results.summary()[1]["groups"]["from_west"]["people"] == 10


def test_that_file_replays_for_as_long_as_the_stream_version_stands(monkeypatch):
    results = load(FILES / "format_1.h5")
    assert results.attrs["stream_version"] == STREAM_VERSION
    assert replay(results, 2, point=1)["frame"].max() == results.evacuation_steps[1, 2]
    monkeypatch.setattr("gpuped.report.replay.replayer.STREAM_VERSION", STREAM_VERSION + 1)
    with pytest.raises(InputError, match="stream version"):
        replay(results, 2, point=1)


def test_xarray_and_pandas_from_memory(path, monkeypatch):
    results = load(path)
    with xarray.open_dataset(path, engine="h5netcdf") as opened:
        xarray.testing.assert_equal(results.to_xarray(), opened)
    swept = simulate(ROOM, scan={"runs": [3, 2]})
    frame = swept.to_dataframe()
    assert frame[["point", "run", "runs"]].values.tolist() == [
        [0, 0, 3],
        [0, 1, 3],
        [0, 2, 3],
        [1, 0, 2],
        [1, 1, 2],
    ]
    assert frame["exit_count.exit_2"][4] == swept.exit_count[1, 1, 1]
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(gpuped.GpupedError, match="pip install pandas"):
        swept.to_dataframe()


def test_the_flow_of_an_exit(backend):
    # One leaves at every second step, through a door of one cell.
    results = simulate("E" + "P" * 9, FloorField(k_s=100, k_d=0), runs=2, backend=backend)
    exit = results.summary()[0]["exits"]["exit_1"]
    assert exit["flow"]["value"] == pytest.approx(1.34 / 0.4 / 2)
    assert exit["flow_per_metre"]["value"] == pytest.approx(1.34 / 0.4 / 2 / 0.4)
    assert "an interval needs 72 runs" in repr(results)


def test_python_can_keep_a_file_too(tmp_path):
    simulate(ROOM, runs=2, output=tmp_path / "a.h5")
    with pytest.raises(InputError, match="overwrite=true"):
        simulate(ROOM, runs=2, seed=1, output=tmp_path / "a.h5")


def test_results_are_a_mapping():
    results = load(FILES / "format_1.h5")
    assert isinstance(results, Mapping)
    assert "exposed" not in results
    assert "evacuation_time" in results
    assert results.get("exposed") is None
    assert list(results) == results.keys() == [name for name, _ in results.items()]
    assert len(results) == len(results.keys())
    assert {results: 1}[results] == 1
