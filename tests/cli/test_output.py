"""Promise 4: a results file is whole or absent, and other work never replaces it unasked."""

import platform
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from gpuped import load, simulate

RUN = ("run", "backend=cpu", "runs=10", "batch_size=4", "output=a.h5")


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
    assert Path("a.h5").read_text("utf-8") == "thesis"


def test_raising_runs_extends_the_file(cli, started):
    cli(*RUN)
    started.clear()
    assert (cli(*RUN, "runs=15")[0], started) == (0, [10, 14])
    np.testing.assert_equal(dict(load("a.h5")), dict(simulate("office", runs=15)))


def gpuped_process(*arguments, file_size=None):
    resource = pytest.importorskip("resource")

    def prepare():
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        if file_size:
            resource.setrlimit(resource.RLIMIT_FSIZE, (file_size, file_size))

    # Under the limit, Python would leave truncated bytecode behind, which breaks later imports.
    command = [sys.executable, "-B", "-m", "gpuped", *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, **pipes, text=True, preexec_fn=prepare)


def test_after_a_full_disk_only_damaged_batches_are_run_again(cli, started):
    expected, arguments = simulate("E..P..P", runs=10, backend="cpu"), (*RUN, "scenario=E..P..P")
    # Room for the batches, but not for the whole file.
    with gpuped_process(*arguments, file_size=12_000) as process:
        message = process.communicate()[1].splitlines()[-1]
    assert process.returncode == 1
    assert message.startswith("gpuped: cannot write a.h5: File too large")
    assert not Path("a.h5").exists()

    parts = list(Path("a.h5.parts").iterdir())
    parts[0].write_bytes(parts[0].read_bytes().replace(b"\0\0\0\0\0\0\0\0", b"12345678", 200))
    started.clear()
    assert (cli(*arguments)[0], len(parts), len(started)) == (0, 3, 1)
    np.testing.assert_equal(dict(load("a.h5")), dict(expected))
    assert [path.name for path in Path().iterdir()] == ["a.h5"]


@pytest.mark.parametrize(
    ("stop", "moment"), [("SIGINT", "batch"), ("SIGTERM", "file"), ("SIGKILL", "file")]
)
def test_a_stopped_process_leaves_no_file_and_resumes(cli, started, stop, moment):
    arguments = [*RUN, "scenario=E..P..P", "runs=60000", "batch_size=2000"]

    def has_come():
        batches = len(list(Path().glob("a.h5.parts/batch-*")))
        return batches if moment == "batch" else batches == 30 and any(Path().glob("*/draft-*"))

    with gpuped_process(*arguments) as process:
        while process.poll() is None and not has_come():
            time.sleep(0.005)
        process.send_signal(signal.Signals[stop])
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode != 0
    assert not Path("a.h5").exists()
    finished = len(list(Path().glob("a.h5.parts/batch-*")))
    assert (cli(*arguments)[0], len(started)) == (0, 30 - finished)
    np.testing.assert_equal(dict(load("a.h5")), dict(simulate("E..P..P", runs=60_000)))
    assert [path.name for path in Path().iterdir()] == ["a.h5"]


def test_many_processes_at_once_on_a_cold_cache(cli, monkeypatch, tmp_path):
    expected = simulate("office", "drift_walk", runs=6, overrides={"groups": {"a": {"count": 0}}})
    monkeypatch.setenv("GPUPED_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv(
        "GPUPED_CXXFLAGS", "-O0 -march=x86-64" if platform.machine() == "x86_64" else "-O0"
    )
    arguments = [*RUN, "model=drift_walk", "scenario.groups={a:{count:0}}", "runs=6"]
    # Some share an output too.
    processes = [gpuped_process(*arguments, f"output={n % 2}.h5") for n in range(4)]
    for process in processes:
        messages = process.communicate()[1]
        assert process.returncode == 0, messages
    for name in ("0.h5", "1.h5"):
        np.testing.assert_equal(dict(load(name)), dict(expected))
    assert len(list((tmp_path / "cache").glob("*.so"))) == 1
