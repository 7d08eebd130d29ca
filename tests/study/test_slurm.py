"""Against a real Slurm on loopback, which scripts/with-slurm starts."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from gpuped import load, simulate
from tests.support.cases import ROOT

pytestmark = pytest.mark.slow

CPU = ("hydra/launcher=slurm_cpu", "hydra.launcher.cpus_per_task=1")


@pytest.fixture(autouse=True)
def _cluster(tmp_path, monkeypatch):
    # Never a real cluster that happens to be in reach.
    if not os.environ.get("GPUPED_TEST_SLURM"):
        pytest.skip("there is no test cluster: run scripts/with-slurm scripts/test, as root")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")


def submit(*arguments):
    command = ["gpuped", "run", "-m", "output=a.h5", *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def finish(process):
    printed = process.communicate(timeout=200)[0]
    return process.returncode, printed


def test_an_array_through_the_launcher_is_packed_under_the_limit():
    values = [n / 10 for n in range(7)]
    expected = simulate("office", runs=5, scan={"model.mu": values}, backend="cpu")
    sweep = f"model.mu={','.join(map(str, values))}"
    status, printed = finish(submit("hydra/launcher=slurm_gpu", sweep, "runs=5", "backend=cpu"))
    assert status == 0, printed
    assert "Starting 3 tasks" in printed  # the test cluster's MaxArraySize
    handed_over = [path.stat().st_size for path in Path().rglob("*_submitted.pkl")]
    assert 0 < max(handed_over) < 100_000  # no task's points, which hold whole grids
    assert "sacct" not in printed
    np.testing.assert_equal(dict(load("a.h5")), dict(expected))
    assert load("a.h5").attrs["device"].endswith(", 1 thread")


def test_an_array_through_the_template():
    expected = simulate("office", runs=9, seed=4, backend="cpu")
    template = [ROOT / "scripts" / "array.sbatch", "my parts", "2", "runs=9", "seed=4"]
    options = ["--wait", "--array=0-1", "--cpus-per-task=1"]
    subprocess.run(["sbatch", *options, *template], check=True, timeout=200)
    subprocess.run(["gpuped", "merge", "a.h5", *Path("my parts").glob("*.h5")], check=True)
    np.testing.assert_equal(dict(load("a.h5")), dict(expected))


# Slurm turns KILL into a polite TERM first. ALRM ends a task as suddenly as kill -9.
@pytest.mark.parametrize("signal", ["ALRM", "USR2"], ids=["killed", "timed out"])
def test_an_interrupted_task_goes_on_from_its_last_batch(signal):
    arguments = (*CPU, "runs=12", "batch_size=1", "backend=numpy")  # slow enough to be caught
    expected = simulate("office", runs=12, backend="cpu")
    process = submit(*arguments)
    while process.poll() is None and not any(Path().glob("a.h5.parts/batch-*")):
        time.sleep(0.02)
    (job,) = {path.name for path in Path().glob("multirun/*/*/.submitit/[0-9]*")}
    subprocess.run(["scancel", f"--signal={signal}", job], check=True)
    if signal == "USR2":  # Slurm's warning of a time-out. A requeued job then waits two minutes.
        time.sleep(6)  # Slurm revokes a requeued job's credential, so it must not restart at once
        while process.poll() is None:
            subprocess.run(
                ["scontrol", "update", f"job={job}", "starttime=now"], capture_output=True
            )
            time.sleep(0.5)
    status, printed = finish(process)
    if signal == "ALRM":
        assert status == 1, printed
        assert re.search(r"\d+ runs are missing in all", printed)
        status, printed = finish(submit(*arguments))
    assert status == 0, printed
    np.testing.assert_equal(dict(load("a.h5")), dict(expected))
    last_log = max(Path().glob("multirun/*/*/.submitit/*/*.err"), key=os.path.getmtime).read_text(
        "utf-8"
    )
    starts = re.findall(r"(\d+)/(\d+) \[00:00<\?", last_log)
    assert int(starts[-1][1]) - int(starts[-1][0]) < 12


def test_a_signal_to_the_last_task_of_the_template_requeues_it_alone():
    """That task's SLURM_JOB_ID is the array's."""
    Path("scontrol").write_text('#!/bin/sh\necho "$@" > asked\n')
    Path("gpuped").write_text("#!/bin/sh\nkill -USR1 $PPID\n")
    for name in ("scontrol", "gpuped"):
        Path(name).chmod(0o755)
    task = {"SLURM_JOB_ID": "7", "SLURM_ARRAY_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": "3"}
    environment = os.environ | task | {"PATH": f"{Path.cwd()}:{os.environ['PATH']}"}
    subprocess.run(["bash", ROOT / "scripts" / "array.sbatch", "parts", "4"], env=environment)
    assert Path("asked").read_text("utf-8") == "requeue 7_3\n"


def test_a_failed_task_shows_as_failed():
    status, printed = finish(submit(*CPU, "runs=2", "backend=cuda"))
    assert status == 1, printed
    (job,) = {path.name for path in Path().glob("multirun/*/*/.submitit/[0-9]*")}
    assert "JobState=FAILED" in subprocess.check_output(["scontrol", "show", "job", job], text=True)
