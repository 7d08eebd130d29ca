"""The folder for what is costly to make and can be made again: kernels, and large fields."""

import os
import tempfile
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

_KEPT_FIELDS = 64


def cache_folder() -> Path:
    """A writable one, also where the home folder is read-only."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("GPUPED_CACHE_DIR") or Path(user_cache, "gpuped"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(_own_temporary_folder().name)
    return folder


@cache
def _own_temporary_folder() -> "tempfile.TemporaryDirectory[str]":
    # Private: code is loaded from it, and a shared folder's name could be taken by another user.
    return tempfile.TemporaryDirectory(prefix="gpuped-", ignore_cleanup_errors=True)


def cached_arrays(
    key: str, make: Callable[[], tuple[NDArray[Any], ...]]
) -> tuple[NDArray[Any], ...]:
    """A damaged entry fails its checksum and is made again. Only the latest entries are kept."""
    path = cache_folder() / f"field-{key}.npz"
    with suppress(OSError, ValueError, EOFError, zipfile.BadZipFile), path.open("rb") as file:
        return tuple(np.load(file).values())
    arrays = make()
    with suppress(OSError), tempfile.TemporaryDirectory(dir=path.parent) as folder:
        np.savez(Path(folder, path.name), *arrays)
        Path(folder, path.name).replace(path)
        for old in sorted(path.parent.glob("field-*.npz"), key=os.path.getmtime)[:-_KEPT_FIELDS]:
            old.unlink()
    return arrays
