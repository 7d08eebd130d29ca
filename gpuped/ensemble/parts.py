"""Work in progress: each finished batch is a file in OUTPUT.parts/, whole or absent."""

import os
import re
import shutil
import uuid
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from gpuped.backends.base import Tally


class Parts:
    def __init__(self, output: Path, work_id: str) -> None:
        self._folder = output.with_name(f"{output.name}.parts") / work_id
        self._folder.mkdir(parents=True, exist_ok=True)
        self._held: list[range] = []

    def missing(self, runs: int) -> list[range]:
        """Takes up the sound parts that an earlier process left, and returns the gaps."""
        names = (re.fullmatch(r"(\d+)-(\d+)\.npz", path.name) for path in self._folder.iterdir())
        gaps, reached = [], 0
        for start, stop in sorted((int(name[1]), int(name[2])) for name in names if name):
            if reached <= start and stop <= runs and _is_sound(self._path(range(start, stop))):
                gaps.append(range(reached, start))
                self._held.append(range(start, stop))
                reached = stop
        return [gap for gap in (*gaps, range(reached, runs)) if gap]

    def add(self, runs: range, tally: Tally) -> None:
        with self.draft() as draft:
            np.savez(draft, **vars(tally))
            draft.replace(self._path(runs))
        self._held.append(runs)

    def __iter__(self) -> Iterator[tuple[range, Tally]]:
        for runs in sorted(self._held, key=lambda runs: runs.start):
            with np.load(self._path(runs)) as arrays:
                yield runs, Tally(**arrays)

    @contextmanager
    def draft(self) -> Iterator[Path]:
        """A name that no other process uses, for a file that is renamed once it is whole."""
        path = self._folder / f"draft-{uuid.uuid4().hex}.npz"
        try:
            yield path
        finally:
            path.unlink(missing_ok=True)

    def remove(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
        self.remove_if_empty()

    def remove_if_empty(self) -> None:
        for folder in (self._folder, self._folder.parent):
            with suppress(OSError):
                os.rmdir(folder)

    def _path(self, runs: range) -> Path:
        return self._folder / f"{runs.start}-{runs.stop}.npz"


def _is_sound(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (OSError, EOFError, NotImplementedError, zipfile.BadZipFile):
        return False
