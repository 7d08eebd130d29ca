"""What can be tried of Windows, macOS and ARM on a Linux machine."""

import os
import platform
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import gpuped
from gpuped import Bresenham, Egress, FloorField
from gpuped.backends import open_engine
from gpuped.backends.compiled.source import kernel_source
from gpuped.backends.cpu import host_compiler
from gpuped.backends.cpu.engine import CpuEngine, host_source
from gpuped.cli.main import main
from tests.support.cases import BUSY_ROOM, assert_same_counts, job_of, variant_id

LAUNCHER = Path(__file__).parents[1] / "support" / "foreign_launch.h"
each_kind = pytest.mark.parametrize("model", [Egress(), FloorField(), Bresenham()], ids=variant_id)


@pytest.fixture
def zig():
    pytest.importorskip("ziglang")
    return host_compiler.zig_compiler()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (r"C:\llvm\clang++.exe -O2", [r"C:\llvm\clang++.exe", "-O2"]),
        (r'"C:\Program Files\g++.exe" -static', [r"C:\Program Files\g++.exe", "-static"]),
    ],
)
def test_backslashes_are_kept_on_windows(text, words, monkeypatch):
    monkeypatch.setattr(platform, "system", lambda: "Windows")
    assert host_compiler.split_command(text) == words


def test_a_compilers_path_may_have_spaces(tmp_path, monkeypatch):
    (compiler := tmp_path / "my compiler.exe").touch(0o755)
    monkeypatch.setenv("CXX", str(compiler))
    assert host_compiler.find_compiler() == [str(compiler)]


@pytest.mark.parametrize("system", ["Windows", "Darwin"])
def test_zig_comes_first_where_no_compiler_is_expected(system, zig, monkeypatch):
    monkeypatch.delenv("CXX", raising=False)
    monkeypatch.setattr(platform, "system", lambda: system)
    assert host_compiler.find_compiler() == zig


@pytest.mark.skipif(platform.system() != "Linux", reason="it looks at Linux's open files")
def test_no_open_file_is_replaced_or_removed(tmp_path, monkeypatch):
    def as_on_windows(change):
        def checked(*paths, **options):
            held = {os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()}
            assert not held & {str(path) for path in paths if str(tmp_path) in str(path)}
            return change(*paths, **options)

        return checked

    for name in ("replace", "unlink"):
        monkeypatch.setattr(os, name, as_on_windows(getattr(os, name)))
    for runs in (2, 4):
        assert main(["run", f"runs={runs}", f"output={tmp_path / 'more.h5'}"]) == 0
    assert len(gpuped.load(tmp_path / "more.h5")["run"]) == 4


@pytest.mark.slow
@each_kind
def test_zig_alone_gives_the_cpu_backend(model, zig, monkeypatch):
    monkeypatch.delenv("CXX", raising=False)
    monkeypatch.setenv("PATH", "")
    job = job_of(BUSY_ROOM | {"max_steps": 60}, model)
    assert_same_counts(open_engine(job, "cpu").run(0, 8), open_engine(job, "numpy").run(0, 8))


def build(zig, target, output, *more):
    flags = [*host_compiler.LANGUAGE_FLAGS, "-O3", "-xc++"]
    subprocess.run([*zig, "-target", target, *flags, *more, "-o", output], check=True)


def launching_through(command, folder):
    """In place of `CpuEngine._bind`, for a single slot."""

    def bind(engine, kernel, arguments):
        def run_block(block):
            file, places = folder / "arguments", []
            with file.open("wb") as stream:
                for argument in arguments:
                    data = argument.tobytes() + bytes(-argument.nbytes % 64)
                    head = np.zeros(8, "<u8")
                    head[:2] = len(data), not argument.dtype.names
                    places.append(stream.tell() + head.nbytes)
                    stream.write(head.tobytes() + data)
            subprocess.run([*command[:2], file.name, *command[2:]], cwd=folder, check=True)
            for argument, place in zip(arguments, places, strict=True):
                argument.flat = np.fromfile(file, argument.dtype, argument.size, offset=place)

        return run_block

    return bind


@pytest.mark.slow
@each_kind
@pytest.mark.parametrize("emulator", ["qemu-aarch64", "wine"])
def test_equal_bits_under_an_emulator(emulator, model, zig, tmp_path, monkeypatch):
    if not shutil.which(emulator):
        pytest.skip(f"{emulator} is not installed")
    job = job_of(BUSY_ROOM | {"max_steps": 60}, model)
    source, program = tmp_path / "kernel.cpp", tmp_path / "launch.exe"
    source.write_text(host_source(kernel_source(job.rules), job.rules))
    if emulator == "wine":
        monkeypatch.setenv("WINEPREFIX", str(tmp_path.parent / "wine"))
        build(zig, "x86_64-windows-gnu", tmp_path / "kernel.so", "-shared", "-fPIC", source)
        build(zig, "x86_64-windows-gnu", program, LAUNCHER)
    else:
        build(zig, "aarch64-linux-musl", program, source, LAUNCHER)
    command = [emulator, program, "kernel.so"]
    monkeypatch.setattr(CpuEngine, "_bind", launching_through(command, tmp_path))
    assert_same_counts(open_engine(job, "cpu", 1).run(0, 4), open_engine(job, "numpy").run(0, 4))
