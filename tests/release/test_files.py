"""The second promise: the files of a release open whole, and their work goes on."""

import shutil

import numpy as np
import pytest
import xarray

import gpuped
from tests.release.commands import COMMANDS, FILES, INTERRUPTED

each_file = pytest.mark.parametrize("name", COMMANDS)


def assert_holds(path, released, like=None):
    new, old = gpuped.load(path), gpuped.load(released)
    for name in dict(gpuped.load(like) if like else old):
        np.testing.assert_array_equal(new[name], old[name], err_msg=name)


@each_file
def test_it_opens_summarises_and_replays(name, cli):
    path = FILES / f"{name}.h5"
    with xarray.open_dataset(path, engine="h5netcdf") as opened:
        assert set(opened.variables) <= set(dict(gpuped.load(path)))
    for form in ([], ["--json"], ["--csv"]):
        assert cli("summary", path, *form)[0] == 0
    last = gpuped.load(path)["run"][-1]
    assert "ends as recorded" in cli("replay", path, "--run", last)[1]


def test_replays_give_the_released_trajectories():
    with np.load(FILES / "trajectories.npz") as released:
        for name, rows in released.items():
            replayed = gpuped.replay(gpuped.load(FILES / f"{name}.h5"), 0)
            assert replayed.tolist() == rows.tolist()


@each_file
def test_its_command_gives_the_same_bits(name, cli):
    assert cli("run", *COMMANDS[name], "output=new.h5")[0] == 0
    assert_holds("new.h5", FILES / f"{name}.h5")


@pytest.mark.parametrize("name", ["calibrated", "unlike_grids", "periodic", "entrances", "locked"])
def test_it_is_found_done_and_can_be_extended(name, cli, started):
    shutil.copy(FILES / f"{name}.h5", "old.h5")
    held = len(gpuped.load("old.h5")["run"])
    assert cli("run", *COMMANDS[name], "output=old.h5")[0] == 0
    assert started == []
    assert cli("run", *COMMANDS[name], "runs=6", "output=old.h5")[0] == 0
    assert min(started) == held
    assert cli("run", *COMMANDS[name], "runs=6", "output=new.h5")[0] == 0
    extended, fresh = gpuped.load("old.h5"), gpuped.load("new.h5")
    for dataset in dict(gpuped.load(FILES / f"{name}.h5")):
        np.testing.assert_array_equal(extended[dataset], fresh[dataset], err_msg=dataset)


def test_shards_merge_with_each_other_and_with_new_ones(cli):
    assert cli("run", *INTERRUPTED, "output=whole.h5")[0] == 0
    assert cli("run", *COMMANDS["shard_1"], "output=new.h5")[0] == 0
    for number, second in enumerate([FILES / "shard_1.h5", "new.h5"]):
        assert cli("merge", f"{number}.h5", FILES / "shard_0.h5", second)[0] == 0
        assert_holds(f"{number}.h5", "whole.h5", like=FILES / "shard_0.h5")


def test_interrupted_work_goes_on(cli, started):
    shutil.copytree(FILES / "interrupted.h5.parts", "out.h5.parts", copy_function=shutil.copy)
    assert cli("run", *INTERRUPTED, "output=out.h5")[0] == 0
    assert started == [2, 3]
    assert cli("run", *INTERRUPTED, "output=whole.h5")[0] == 0
    assert_holds("out.h5", "whole.h5")
