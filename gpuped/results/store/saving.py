"""Writes results that are in memory to a file."""

import os
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from gpuped.errors import InputError
from gpuped.results.outputs.base import Data
from gpuped.results.store import hdf5
from gpuped.results.store.datasets import dataset_at


class _InMemory:
    def __init__(self, attributes: Mapping[str, Any], data: Data) -> None:
        self.attributes, self._data = {**attributes, "seed": np.uint64(attributes["seed"])}, data
        self.datasets = {
            path: (dataset_at(path, array.dtype), array.shape) for path, array in data.items()
        }

    def fill(self, store: Mapping[str, Any], pause: Callable[[], None]) -> None:
        for path, array in self._data.items():
            store[path][...] = array
            pause()


def save(path: Path, attributes: Mapping[str, Any], data: Data, overwrite: bool) -> None:
    if os.path.exists(path) and not (os.path.isfile(path) and (overwrite or _holds(path, data))):
        raise InputError(
            f"{path} holds something else. Choose another name, or set overwrite=True."
        )
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".draft-{uuid.uuid4().hex}.h5")
    try:
        hdf5.write(draft, _InMemory(attributes, data))
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another folder.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _holds(path: Path, data: Data) -> bool:
    """Say whether a file holds these runs, and nothing more."""
    names = ("work_id", "run", "runs_done", "person")
    with suppress(InputError):
        held = hdf5.read(path, names)[1]
        return all(np.array_equal(held[name], data.get(name, ())) for name in names if name in held)
    return False
