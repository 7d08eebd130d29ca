"""The folder for what is costly to make and can be made again: kernels, and large fields."""

import hashlib
import io
import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

_KEPT_FIELDS = 64


def cache_folder() -> Path:
    """Return a cache folder that can be written, even where the home folder is read-only."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("GPUPED_CACHE_DIR") or Path(user_cache, "gpuped"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return private_folder()
    return folder


def private_folder() -> Path:
    """Return a folder that only this user can write, and that lasts as long as this process."""
    return Path(_own_temporary_folder().name)


def is_open_to_others(path: Path) -> bool:
    """Say whether a user besides this one and root could have changed a file, or swapped it."""
    if not hasattr(os, "geteuid") or not path.exists():
        return False
    file, folder, trusted = path.stat(), path.parent.stat(), (0, os.geteuid())
    is_swappable = folder.st_uid not in trusted or (
        folder.st_mode & stat.S_IWOTH and not folder.st_mode & stat.S_ISVTX
    )
    return bool(
        file.st_uid not in trusted or file.st_mode & (stat.S_IWGRP | stat.S_IWOTH) or is_swappable
    )


@cache
def _own_temporary_folder() -> "tempfile.TemporaryDirectory[str]":
    # Private: code is loaded from it, and a shared folder's name could be taken by another user.
    return tempfile.TemporaryDirectory(prefix="gpuped-", ignore_cleanup_errors=True)


def cached_arrays(
    key: str, make: Callable[[], tuple[NDArray[Any], ...]]
) -> tuple[NDArray[Any], ...]:
    """Return cached arrays, or make and keep them. A damaged entry is made again."""
    path = cache_folder() / f"field-{key}.npz"
    with suppress(OSError):
        data = path.read_bytes()
        if hashlib.sha256(data[:-32]).digest() == data[-32:]:
            return tuple(np.load(io.BytesIO(data[:-32])).values())
    arrays, archive = make(), io.BytesIO()
    np.savez(archive, *arrays)
    with suppress(OSError), tempfile.TemporaryDirectory(dir=path.parent) as folder:
        Path(folder, path.name).write_bytes(
            archive.getvalue() + hashlib.sha256(archive.getvalue()).digest()
        )
        Path(folder, path.name).replace(path)
        for old in sorted(path.parent.glob("field-*.npz"), key=os.path.getmtime)[:-_KEPT_FIELDS]:
            old.unlink()
    return arrays
