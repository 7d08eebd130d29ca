"""Work in progress. Each finished batch is a file in OUTPUT.parts/, whole or absent.

Every file has a name of its own, so any number of processes can add to the folder.
"""

import json
import math
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.results.outputs.base import Arrays
from gpuped.results.store.stored import StoredRuns


class Parts:
    def __init__(self, output: Path) -> None:
        self.folder = output.with_name(f"{output.name}.parts")
        self._pieces: dict[Path, list[StoredRuns]] = {}
        self._blob = lru_cache(maxsize=1)(_read_blob)

    def scan(self) -> list[StoredRuns]:
        """Return the runs of all sound parts, whoever wrote them."""
        for path in sorted(set(self.folder.glob("batch-*.npz")) - set(self._pieces)):
            self._pieces[path] = []
            # A flipped bit in a header can raise nearly anything. Its runs are then done again.
            with suppress(Exception), np.load(path) as archive:
                if archive.zip.testzip() is None and "blob" in archive:
                    self._index(path, json.loads(archive["index"].tobytes()))
        return [piece for pieces in self._pieces.values() for piece in pieces]

    def add(
        self, batch: list[tuple[str, range, Arrays]], backend: str, device: str
    ) -> list[StoredRuns]:
        index, offset = [], 0
        for work_id, runs, arrays in batch:
            places = {}
            for name, array in arrays.items():
                places[name] = offset, array.dtype.str, array.shape
                offset += array.nbytes
            index.append([work_id, runs.start, runs.stop, backend, device, places])
        blob = b"".join(array.tobytes() for _, _, arrays in batch for array in arrays.values())
        path = self.folder / f"batch-{uuid.uuid4().hex}.npz"
        with self.draft() as draft:
            with draft.open("xb") as file:
                np.savez(file, index=_bytes(json.dumps(index).encode()), blob=_bytes(blob))
            draft.replace(path)
        return self._index(path, index)

    def _index(self, path: Path, index: list[Any]) -> list[StoredRuns]:
        self._pieces[path] = [
            StoredRuns(
                work_id,
                range(start, stop),
                backend,
                device,
                places,
                partial(self._read, path, places),
            )
            for work_id, start, stop, backend, device, places in index
        ]
        return self._pieces[path]

    def _read(self, path: Path, places: dict[str, Any], name: str, rows: slice) -> NDArray[Any]:
        offset, dtype, shape = places[name]
        values = np.frombuffer(self._blob(path), dtype, math.prod(shape), offset).reshape(shape)
        return values[rows].copy()

    @contextmanager
    def draft(self) -> Iterator[Path]:
        """Yield a name that no other process uses, for a file that is renamed once it is whole."""
        self.folder.mkdir(exist_ok=True)
        path = self.folder / f"draft-{uuid.uuid4().hex}"
        try:
            yield path
        finally:
            path.unlink(missing_ok=True)

    def forget(self) -> None:
        """Forget what was scanned, as another process may have removed some of it."""
        self._pieces.clear()

    def remove(self, published: Mapping[str, range]) -> None:
        """Remove the parts that hold only published runs, and any drafts that crashes left."""

        def is_covered(piece: StoredRuns) -> bool:
            runs = published.get(piece.work_id, range(0))
            return piece.runs[0] in runs and piece.runs[-1] in runs

        self.scan()
        for path, pieces in self._pieces.items():
            if all(map(is_covered, pieces)):
                path.unlink(missing_ok=True)
        if not any(self.folder.glob("batch-*")):
            for path in self.folder.glob("draft-*"):
                path.unlink(missing_ok=True)

    def remove_if_empty(self) -> None:
        with suppress(OSError):
            os.rmdir(self.folder)


def _bytes(data: bytes) -> NDArray[np.uint8]:
    return np.frombuffer(data, np.uint8)


def _read_blob(path: Path) -> NDArray[np.uint8]:
    with np.load(path) as archive:
        return np.asarray(archive["blob"])
