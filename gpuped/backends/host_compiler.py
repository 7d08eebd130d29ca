"""Builds C++ with the host's compiler, through a cache that many processes may share."""

import ctypes
import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from gpuped.backends import machine
from gpuped.cache import cache_folder, is_open_to_others, private_folder
from gpuped.errors import BackendError, telling_line, warn

_COMMON_FLAGS = ("-std=c++17", "-shared", "-fPIC")


def find_compiler() -> list[str]:
    chosen = shlex.split(os.environ.get("CXX", ""))
    for name in chosen[:1] or ["g++", "clang++", "c++"]:
        if path := shutil.which(name):
            return [path, *chosen[1:]]
    missing = f"CXX={chosen[0]} is not a program" if chosen else "no C++ compiler was found"
    raise BackendError(f"{missing}. Install g++ or clang++, or set CXX to one")


def native_flags() -> list[str]:
    """Flags for this processor. Those in GPUPED_CXXFLAGS come last, and so prevail."""
    if platform.machine().lower() in ("x86_64", "amd64"):
        target = ["-march=native", "-mprefer-vector-width=512"]
    else:
        target = ["-mcpu=native"]
    return ["-O3", *target, *shlex.split(os.environ.get("GPUPED_CXXFLAGS", ""))]


def load_library(source: str, flags: Sequence[str]) -> ctypes.CDLL:
    command = [*find_compiler(), *_COMMON_FLAGS, *flags]
    compiler = _run([*find_compiler(), "--version"])
    identity = "\0".join([source, *command, compiler, machine.processor_signature()])
    library = cache_folder() / f"{hashlib.sha256(identity.encode()).hexdigest()[:32]}.so"
    try:
        if is_open_to_others(library):
            warn(
                f"another user owns or may write {library}, so it is not loaded, and the "
                "kernel is built anew. Remove it, or set GPUPED_CACHE_DIR to a folder of "
                "your own."
            )
            library = private_folder() / library.name
        if not _is_whole(library):
            _build(source, command, library)
        return ctypes.CDLL(str(library.absolute()))
    except OSError as error:
        raise BackendError(
            f"the kernel cannot be kept in {library.parent} ({error}). "
            "Set GPUPED_CACHE_DIR to a folder that allows programs"
        ) from None


def _is_whole(library: Path) -> bool:
    """Loading a library that a crash has cut short would kill the process."""
    with suppress(OSError):
        return library.with_suffix(".sha256").read_bytes() == _digest(library)
    return False


def _digest(library: Path) -> bytes:
    return hashlib.sha256(library.read_bytes()).hexdigest().encode()


def _build(source: str, command: list[str], library: Path) -> None:
    with tempfile.TemporaryDirectory(dir=library.parent) as folder:
        code, built, digest = (Path(folder, name) for name in ("kernel.cpp", "kernel.so", "digest"))
        code.write_text(source, "utf-8")
        _run([*command, str(code), "-o", str(built)])
        digest.write_bytes(_digest(built))
        built.chmod(0o755)
        built.replace(library)
        digest.replace(library.with_suffix(".sha256"))


def _run(command: list[str]) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise BackendError(f"{command[0]} does not start: {error.strerror}") from None
    if done.returncode:
        reason = telling_line(done.stderr) or f"status {done.returncode}"
        raise BackendError(f"{command[0]} failed: {reason}")
    return done.stdout
