"""The second promise, for the files of commit bfb6d1e."""

import json
import shutil

import numpy as np
import pytest
import xarray

import gpuped
from tests.release.commands import SECOND, SECOND_COMMANDS, SECOND_INTERRUPTED
from tests.release.test_files import assert_holds

each_file = pytest.mark.parametrize("name", SECOND_COMMANDS)


def assert_contains(new, released, key=""):
    """A later release may add keys to a summary. It may not drop or change any."""
    if isinstance(released, dict):
        for name, value in released.items():
            assert_contains(new[name], value, f"{key}.{name}")
    elif isinstance(released, list) and not key.endswith("warnings"):
        for own, value in zip(new, released, strict=True):
            assert_contains(own, value, key)
    elif isinstance(released, list):
        assert len(new) >= len(released), key
    elif isinstance(released, float):
        assert new == pytest.approx(released, rel=1e-6, abs=1e-9), key
    else:
        assert new == released, key


@each_file
def test_it_opens_and_gives_the_released_summary(name, cli):
    path = SECOND / f"{name}.h5"
    with xarray.open_dataset(path, engine="h5netcdf") as opened:
        assert set(opened.variables) <= set(dict(gpuped.load(path)))
    for form in ([], ["--csv"]):
        assert cli("summary", path, *form)[0] == 0
    released = json.loads((SECOND / "summaries.json").read_text("utf-8"))[name]
    assert_contains(json.loads(cli("summary", path, "--json")[1])[0], released)


@each_file
def test_it_replays(name, cli):
    path = SECOND / f"{name}.h5"
    assert "ends as recorded" in cli("replay", path, "--run", gpuped.load(path)["run"][-1])[1]


@each_file
def test_its_command_gives_the_same_bits(name, cli):
    assert cli("run", *SECOND_COMMANDS[name], "output=new.h5")[0] == 0
    assert_holds("new.h5", SECOND / f"{name}.h5")


@each_file
def test_it_is_found_done(name, cli, started):
    shutil.copy(SECOND / f"{name}.h5", "old.h5")
    assert cli("run", *SECOND_COMMANDS[name], "output=old.h5")[0] == 0
    assert started == []


def test_its_shards_merge(cli):
    assert cli("merge", "whole.h5", SECOND / "shard_0.h5", SECOND / "shard_1.h5")[0] == 0
    assert_holds("whole.h5", SECOND / "building.h5")


def test_its_interrupted_work_goes_on(cli, started):
    shutil.copytree(SECOND / "interrupted.h5.parts", "out.h5.parts", copy_function=shutil.copy)
    assert cli("run", *SECOND_INTERRUPTED, "output=out.h5")[0] == 0
    assert started == [2, 3]
    np.testing.assert_array_equal(
        gpuped.load("out.h5").egress_time, gpuped.load(SECOND / "building.h5").egress_time
    )
