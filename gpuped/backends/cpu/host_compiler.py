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
from importlib.util import find_spec
from pathlib import Path

from gpuped.backends import machine
from gpuped.cache import cache_folder, is_open_to_others, private_folder
from gpuped.errors import BackendError, telling_line, warn

LANGUAGE_FLAGS = ("-std=c++17", "-fno-exceptions")
"""Exceptions would need a C++ library, which zig leaves out."""
_LIBRARY_FLAGS = (*LANGUAGE_FLAGS, "-shared", "-fPIC")


def split_command(text: str) -> list[str]:
    """Split a command as a shell would. A path may stand bare, with spaces or backslashes."""
    if text and shutil.which(text):
        return [text]
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.commenters = True, ""
    if platform.system() == "Windows":
        words.escape = ""
    try:
        return list(words)
    except ValueError as error:
        raise BackendError(f"cannot read {text!r} as a command: {error}") from None


def zig_compiler() -> list[str] | None:
    """Find the compiler of the `ziglang` wheel. Its `cc` compiles C++ without the C++ library."""
    wheel = find_spec("ziglang")
    zig = wheel and wheel.origin and shutil.which("zig", path=str(Path(wheel.origin).parent))
    return [zig, "cc"] if zig else None


def find_compiler() -> list[str]:
    chosen = split_command(os.environ.get("CXX", ""))
    zig = None if chosen else zig_compiler()
    # On macOS, g++ may only be an offer to install one. MinGW's libraries need others to load.
    if zig and platform.system() != "Linux":
        return zig
    for name in chosen[:1] or ["g++", "clang++", "c++"]:
        if path := shutil.which(name):
            return [path, *chosen[1:]]
    if zig:
        return zig
    missing = f"CXX={chosen[0]} is not a program" if chosen else "no C++ compiler was found"
    raise BackendError(f"{missing}. Install g++, clang++ or the extra zig, or set CXX to one")


def check_can_load() -> None:
    """Raise an error unless there is a compiler, or kernels that a like machine has built."""
    if not any(cache_folder().glob(f"{_key(machine.processor_signature())}-*.so")):
        find_compiler()


def native_flags() -> list[str]:
    """Return flags for this processor. Those in GPUPED_CXXFLAGS come last, and so prevail."""
    if platform.machine().lower() in ("x86_64", "amd64"):
        target = ["-march=native", "-mprefer-vector-width=512"]
    else:
        target = ["-mcpu=native"]
    return ["-O3", *target, *split_command(os.environ.get("GPUPED_CXXFLAGS", ""))]


def _key(*facts: str) -> str:
    return hashlib.sha256("\0".join(facts).encode()).hexdigest()[:20]


def load_library(source: str, flags: Sequence[str]) -> ctypes.CDLL:
    stem = f"{_key(machine.processor_signature())}-{_key(source, *_LIBRARY_FLAGS, *flags)}"
    try:
        compiler = find_compiler()
    except BackendError:
        for built in sorted(cache_folder().glob(f"{stem}-*.so")):
            if _is_whole(built) and not is_open_to_others(built):
                with suppress(OSError):
                    return ctypes.CDLL(str(built.absolute()))
        raise
    command = [*compiler, *_LIBRARY_FLAGS, *flags]
    library = cache_folder() / f"{stem}-{_key(*compiler, _run([*compiler, '--version']))}.so"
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
    """Check a library's digest. Loading one that a crash has cut short would kill the process."""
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
        try:
            built.replace(library)
        except PermissionError:  # on Windows, once another process has built and loaded it
            if _is_whole(library):
                return
            raise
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
