"""Choosing a backend, and building for it."""

import logging
import os
import subprocess
import sys

import numpy as np
import pytest

from gpuped import BackendError, FloorField, GpupedWarning, simulate
from gpuped.backends import machine, open_engine
from gpuped.backends.cpu import host_compiler
from gpuped.models.floor_field.trace import BosonTrace
from tests.support.cases import ROOM, job_of


@pytest.fixture(autouse=True)
def _no_cupy(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)


def test_auto_says_which_and_why(caplog):
    with caplog.at_level(logging.INFO):
        assert simulate(ROOM, runs=1).attrs["backend"] == "cpu"
    assert "Using the cpu backend" in caplog.text
    assert "Not cuda: CuPy is not installed" in caplog.text


@pytest.mark.parametrize(
    ("variable", "value"), [("PATH", ""), ("CXX", "no-such-compiler"), ("CXX", "false")]
)
def test_without_a_compiler(variable, value, monkeypatch, tmp_path):
    expected = simulate(ROOM, runs=3)
    monkeypatch.setenv("GPUPED_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(host_compiler, "zig_compiler", lambda: None)
    monkeypatch.delenv("CXX", raising=False)
    monkeypatch.setenv(variable, value)
    with pytest.warns(GpupedWarning, match="Using the numpy backend.*Not cpu"):
        np.testing.assert_equal(dict(simulate(ROOM, runs=3)), dict(expected))
    for name in ("cpu", "cuda"):
        with pytest.raises(BackendError, match=f"backend={name} cannot run here"):
            simulate(ROOM, runs=3, backend=name)


def test_a_warm_cache_needs_no_compiler(monkeypatch):
    expected = simulate(ROOM, runs=3, backend="cpu")
    monkeypatch.setenv("CXX", "no-such-compiler")
    np.testing.assert_equal(dict(simulate(ROOM, runs=3, backend="cpu")), dict(expected))
    monkeypatch.setattr(machine, "processor_signature", lambda: "another")
    with pytest.raises(BackendError, match="no-such-compiler is not a program"):
        simulate(ROOM, runs=3, backend="cpu")


def test_it_takes_the_cores_that_it_was_given(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {2, 3, 5, 7, 8}, raising=False)
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        monkeypatch.delenv(name, raising=False)
    assert machine.usable_cores() == 5
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "3")
    assert machine.usable_cores() == 3


def answer(value, flags=()):
    source = f'extern "C" int answer() {{ return {value}; }}'
    return host_compiler.load_library(source, flags).answer()


def test_the_cache_tells_sources_flags_and_processors_apart(tmp_path, monkeypatch):
    monkeypatch.setenv("GPUPED_CACHE_DIR", str(tmp_path))
    assert [answer(1), answer(2), answer("N", ["-DN=3"]), answer("N", ["-DN=4"])] == [1, 2, 3, 4]
    built = {path: path.stat().st_ino for path in tmp_path.glob("*.so")}
    assert answer(1) == 1
    assert {path: path.stat().st_ino for path in tmp_path.glob("*.so")} == built
    monkeypatch.setattr(machine, "processor_signature", lambda: "another")
    assert answer(1) == 1
    assert len(list(tmp_path.glob("*.so"))) == 5


def test_a_library_cut_short_is_built_again(tmp_path, monkeypatch):
    monkeypatch.setenv("GPUPED_CACHE_DIR", str(tmp_path))
    code = """
from gpuped.backends.cpu.host_compiler import load_library
print(load_library('extern "C" int answer() { return 7; }', ()).answer())"""
    for _ in range(2):
        assert subprocess.check_output([sys.executable, "-c", code], text=True) == "7\n"
        (library,) = tmp_path.glob("*.so")
        library.write_bytes(library.read_bytes()[:2000])


def test_an_unwritable_cache_is_no_obstacle(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("GPUPED_CACHE_DIR", str(tmp_path / "file" / "cache"))
    assert answer(5) == 5


def test_a_full_list_of_bosons_is_an_error_and_not_a_result(monkeypatch):
    monkeypatch.setattr(BosonTrace, "capacity", lambda trace: trace.world.capacity + 8)
    with pytest.raises(BackendError, match="outgrew"):
        open_engine(job_of(ROOM, FloorField()), "cpu").run(0, 2)
