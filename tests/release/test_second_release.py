"""The second promise, for the files of commit bfb6d1e."""

import json
import shutil
from pathlib import Path

import pytest
import xarray

import gpuped
from tests.release.commands import SECOND, SECOND_COMMANDS, SECOND_INTERRUPTED
from tests.release.test_files import assert_holds

UNCHANGED = ("floor_field_vary", "floor_field_find", "preferences")
each_file = pytest.mark.parametrize("name", SECOND_COMMANDS)
each_unchanged = pytest.mark.parametrize("name", UNCHANGED)
each_of_revision_1 = pytest.mark.parametrize("name", sorted(set(SECOND_COMMANDS) - set(UNCHANGED)))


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


@each_unchanged
def test_it_replays(name, cli):
    path = SECOND / f"{name}.h5"
    assert "ends as recorded" in cli("replay", path, "--run", gpuped.load(path)["run"][-1])[1]


@each_unchanged
def test_its_command_gives_the_same_bits(name, cli):
    assert cli("run", *SECOND_COMMANDS[name], "output=new.h5")[0] == 0
    assert_holds("new.h5", SECOND / f"{name}.h5")


@each_unchanged
def test_it_is_found_done(name, cli, started):
    shutil.copy(SECOND / f"{name}.h5", "old.h5")
    assert cli("run", *SECOND_COMMANDS[name], "output=old.h5")[0] == 0
    assert started == []


def test_its_shards_merge(cli):
    assert cli("merge", "whole.h5", SECOND / "shard_0.h5", SECOND / "shard_1.h5")[0] == 0
    assert_holds("whole.h5", SECOND / "building.h5")


@each_of_revision_1
def test_a_replay_of_revision_1_says_that_it_is_not_the_recorded_run(name):
    results = gpuped.load(SECOND / f"{name}.h5")
    with pytest.warns(gpuped.GpupedWarning, match="not the recorded run"):
        assert len(gpuped.replay(results, int(results["run"][-1])))


@pytest.mark.parametrize("target", ["run.html", "run.txt", "run.h5"])
def test_so_does_the_file_that_it_writes(target, cli):
    status, _, messages = cli("replay", SECOND / "building.h5", "--run", 1, "--out", target)
    assert status == 0
    assert "not the recorded run" in messages
    assert b"not the recorded run" in Path(target).read_bytes()


@pytest.mark.parametrize("name", ["egress", "building", "fds", "vary", "find"])
def test_revision_1_has_a_report_that_says_so(name, cli):
    assert cli("report", SECOND / f"{name}.h5", "--out", "report.html")[0] == 0
    assert "earlier revision" in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["egress", "building", "vary", "find", "shard_1"])
def test_a_command_moves_a_file_of_revision_1_aside(name, cli):
    shutil.copy(SECOND / f"{name}.h5", "old.h5")
    Path("old.earlier.h5").write_text("in the way")
    status, _, messages = cli("run", *SECOND_COMMANDS[name], "output=old.h5")
    assert status == 0
    assert "old.earlier2.h5" in messages
    assert Path("old.earlier2.h5").read_bytes() == (SECOND / f"{name}.h5").read_bytes()
    assert Path("old.earlier.h5").read_text() == "in the way"
    assert gpuped.load("old.h5").summary()[0]["model_settings"]["revision"] == 2


def test_its_parts_move_with_it(cli):
    shutil.copy(SECOND / "shard_0.h5", "out.h5")
    shutil.copytree(SECOND / "interrupted.h5.parts", "out.h5.parts", copy_function=shutil.copy)
    assert cli("run", *SECOND_INTERRUPTED, "output=out.h5")[0] == 0
    assert len(list(Path("out.earlier.h5.parts").glob("batch-*"))) == 2


def test_interrupted_work_of_revision_1_is_kept_but_not_used(cli, started):
    shutil.copytree(SECOND / "interrupted.h5.parts", "out.h5.parts", copy_function=shutil.copy)
    assert cli("run", *SECOND_INTERRUPTED, "output=out.h5")[0] == 0
    assert started == [0, 1, 2, 3]
    assert len(list(Path().glob("*.parts/batch-*"))) == 2


def test_revisions_never_mix(cli):
    assert (
        cli("run", *SECOND_COMMANDS["shard_1"], "model.door_flow=measured", "output=new.h5")[0] == 0
    )
    cli("merge", "whole.h5", SECOND / "shard_0.h5", "new.h5")
    assert not Path("whole.h5").exists() or gpuped.load("whole.h5")["runs_done"].max() == 2
    assert "revision" in "".join(cli("compare", SECOND / "building.h5", "new.h5")[1:])
