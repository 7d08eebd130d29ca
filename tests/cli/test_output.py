"""Promise 4: a results file is whole or absent, and other work never replaces it unasked."""

import errno
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from gpuped import load, simulate
from gpuped.backends.base import Engine
from gpuped.results import datasets

RUN = ("run", "backend=cpu", "runs=10", "batch_size=4", "output=a.h5")


@pytest.fixture
def started(monkeypatch):
    """The first run of each batch that is simulated."""
    firsts, run = [], Engine.run
    monkeypatch.setattr(
        Engine, "run", lambda e, first, *a: firsts.append(first) or run(e, first, *a)
    )
    return firsts


def test_the_same_work_is_found_done(cli, started):
    first = cli(*RUN)[1]
    written = Path("a.h5").read_bytes()
    status, out, err = cli(*RUN, "backend=numpy", "model.k_s=2", "scenario.cell_size=0.40")
    assert (status, started) == (0, [0, 4, 8])
    assert "holds this work already" in err
    assert out.split("backend")[0] == first.split("backend")[0]
    assert cli(*RUN, "runs=3")[0] == 0
    assert Path("a.h5").read_bytes() == written


@pytest.mark.parametrize(
    "other", ["seed=1", "model.mu=0.1", "model=shortest_time", "scenario.groups.staff.count=5"]
)
def test_other_work_needs_overwrite(cli, other):
    cli(*RUN)
    written = Path("a.h5").read_bytes()
    status, _, err = cli(*RUN, other)
    assert (status, Path("a.h5").read_bytes()) == (1, written)
    assert "overwrite=true" in err
    assert cli(*RUN, other, "overwrite=true")[0] == 0
    assert Path("a.h5").read_bytes() != written


def test_an_edited_plan_is_other_work(cli):
    for plan, status in (("E..P", 0), ("E..P\n\n", 0), ("E.P.", 1)):
        Path("plan.txt").write_text(plan)
        assert cli(*RUN, "scenario=plan.txt")[0] == status


def test_a_file_of_another_kind_is_kept(cli):
    Path("a.h5").write_text("thesis")
    assert cli(*RUN)[0] == 1
    assert Path("a.h5").read_text() == "thesis"


def test_after_a_full_disk_only_damaged_batches_are_run_again(cli, started, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(datasets, "fill", full)
        status, _, err = cli(*RUN)
    assert status == 1
    assert "No space left on device" in err
    assert not Path("a.h5").exists()

    (part,) = Path("a.h5.parts").glob("*/4-8.*")
    part.write_bytes(part.read_bytes()[:-100])
    started.clear()
    assert (cli(*RUN)[0], started) == (0, [4])
    np.testing.assert_equal(dict(load("a.h5")), dict(simulate("office", runs=10)))
    assert [path.name for path in Path().iterdir()] == ["a.h5"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_process_leaves_no_file_and_resumes(cli, stop):
    arguments = [*RUN, "runs=3000", "batch_size=100", "threads=1"]
    with subprocess.Popen(
        [sys.executable, "-m", "gpuped", *arguments],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not list(Path().glob("a.h5.parts/*/0-100.*")):
            time.sleep(0.01)
        process.send_signal(stop)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode != 0
    assert not Path("a.h5").exists()
    assert cli(*arguments)[0] == 0
    np.testing.assert_equal(dict(load("a.h5")), dict(simulate("office", runs=3000)))
