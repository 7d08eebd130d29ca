"""The slices of an FDS run. One plane of one frame is read at a time."""

import glob
import os
import re
import struct
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Reals
from gpuped.errors import InputError
from gpuped.scenario.fire.quantities import Field, plain_name
from gpuped.scenario.formats.smv import Listing, read_smv

# Three names and six bounds, each record between two marks of its length.
_HEADER = struct.Struct("<" + "i30si" * 3 + "i6ii")
_BEFORE_VALUES = 16  # in a frame: the time's record, and a mark


class Slice:
    def __init__(self, listing: Listing, folder: Path) -> None:
        self.listing, self.mesh, self.is_centred = listing, listing.mesh, listing.is_centred
        self.quantity, self.path = plain_name(listing.quantity), _find(listing.file, folder)

    @cached_property
    def bounds(self) -> NDArray[np.int64]:
        """(axis, first or last node)"""
        bounds = self.listing.bounds
        if not bounds or self.path.is_file():
            try:
                with self.path.open("rb") as file:
                    header = _HEADER.unpack(file.read(_HEADER.size))
            except OSError as error:
                raise InputError(
                    f"cannot read {self.path}: {error.strerror}. Copy the slice files of every "
                    f"mesh beside the .smv."
                ) from None
            except struct.error:
                raise InputError(
                    f"{self.path} has no frames yet. Wait for FDS to write some."
                ) from None
            bounds = header[10:16] if (header[0], header[9]) == (30, 24) else (-1,) * 6
        first, last = found = np.reshape(bounds, (3, 2)).T
        if (
            (first < 0).any()
            or (first > last).any()
            or (last >= list(map(len, self.mesh.nodes))).any()
        ):
            raise InputError(
                f"{self.path} is no slice of the mesh that the .smv gives it. Take both from one "
                f"run of FDS."
            )
        return found.T

    def edges(self, axis: int) -> Reals:
        """Return the places between which each of its values holds."""
        first, last = self.bounds[axis]
        nodes = self.mesh.nodes[axis][first : last + 1]
        return (
            nodes
            if self.is_centred
            else np.concatenate([nodes[:1], (nodes[1:] + nodes[:-1]) / 2, nodes[-1:]])
        )

    def nearest_plane(self, height: float) -> tuple[int, float, float]:
        """Return its place in a frame, its height, and the height of the cells there."""
        (first, last), nodes = self.bounds[2], self.mesh.nodes[2]
        if self.listing.above_ground is not None:
            return 0, self._ground + self.listing.above_ground, 0
        planes = np.arange(first + (self.is_centred and last > first), last + 1)
        upper = planes.clip(min=1)
        heights = (nodes[upper] + nodes[upper - 1]) / 2 if self.is_centred else nodes[planes]
        nth = np.abs(heights - height).round(6).argmin()
        return (
            int(planes[nth] - first),
            float(heights[nth]),
            float(nodes[upper[nth]] - nodes[upper[nth] - 1]),
        )

    @property
    def _ground(self) -> float:
        """The top of the slab that covers most of its mesh, or else the mesh's bottom."""
        solids, bounds = self.mesh.solids, self.mesh.bounds
        areas, tops = np.diff(solids[:, :2]).prod(axis=(1, 2)), solids[:, 2, 1]
        half = np.diff(bounds[:2]).prod() / 2
        slabs = (z for z in set(tops) if z < bounds[2, 1] and areas[tops == z].sum() > half)
        return float(max(slabs, default=bounds[2, 0]))

    @property
    def _frame_bytes(self) -> int:
        return _BEFORE_VALUES + 4 * int((np.diff(self.bounds) + 1).prod()) + 4

    @cached_property
    def frame_count(self) -> tuple[int, bool]:
        """The whole ones, and whether a part of another follows."""
        if not self.path.is_file():
            raise InputError(
                f"cannot read {self.path}. Copy the slice files of every mesh beside the .smv."
            )
        frames, rest = divmod(self.path.stat().st_size - _HEADER.size, self._frame_bytes)
        if frames < 1:
            raise InputError(f"{self.path} has no frames yet. Wait for FDS to write some.")
        return frames, rest > 0

    @cached_property
    def _valid_frames(self) -> tuple[list[int], Reals]:
        """Their numbers and times.

        After a restart, later frames replace those of the same times.
        """
        times = np.empty(self.frame_count[0])
        with self.path.open("rb", buffering=0) as file:
            for frame in range(len(times)):
                file.seek(_HEADER.size + frame * self._frame_bytes)
                mark, times[frame], _, length = struct.unpack("<ifii", file.read(_BEFORE_VALUES))
                is_marked = mark == 4 and length == self._frame_bytes - _BEFORE_VALUES - 4
                if not is_marked or not abs(times[frame]) < 1e7:
                    raise InputError(f"{self.path} is damaged at frame {frame + 1}. Copy it again.")
        earliest_later = np.append(np.minimum.accumulate(times[::-1])[::-1][1:], np.inf)
        numbers = np.flatnonzero(times < earliest_later)
        return numbers.tolist(), times[numbers]

    @property
    def times(self) -> Reals:
        return self._valid_frames[1]

    def frames(self, plane: int) -> Iterator[tuple[float, Field]]:
        """Yield each frame's time, and one plane of it as (y, x)."""
        columns, rows, _ = np.diff(self.bounds)[:, 0] + 1
        start = _HEADER.size + _BEFORE_VALUES + 4 * plane * rows * columns
        with self.path.open("rb", buffering=0) as file:
            for frame, time in zip(*self._valid_frames, strict=True):
                file.seek(start + frame * self._frame_bytes)
                field = np.frombuffer(file.read(4 * rows * columns), "<f4").reshape(rows, columns)
                yield float(time), field[self.is_centred :, self.is_centred :]


def _find(file: str, folder: Path) -> Path:
    """Look beside the .smv and in the folders below it, since the run may have been moved."""
    *folders, name = re.split(r"[/\\]", file)
    folders = [each for each in folders if each not in ("", ".", "..")]
    places = [folder.joinpath(*folders[start:], name) for start in range(len(folders) + 1)]
    if found := next((each for each in places if os.path.isfile(each)), None):
        return found
    below = list(folder.glob(f"*/{glob.escape(name)}")) if name else []
    return below[0] if len(below) == 1 else places[-1]


class Run:
    def __init__(self, path: Path) -> None:
        if path.suffix.lower() != ".smv":
            raise InputError(f"fire.fds is {path}, but must be the .smv file that FDS writes.")
        self.path, self.smv = path, read_smv(path)
        self.slices = [Slice(listing, path.parent) for listing in self.smv.listings]
        if not self.slices:
            raise InputError(
                f"{path} lists no slices. Add one to the FDS input, as in &SLCF PBZ=2.0, "
                f"QUANTITY='EXTINCTION COEFFICIENT' /."
            )

    @property
    def state(self) -> tuple[tuple[int, int], ...]:
        """What changes when any of its files does."""
        paths = (self.path, *(each.path for each in self.slices))
        statuses = (path.stat() for path in paths if os.path.isfile(path))
        return tuple((each.st_size, each.st_mtime_ns) for each in statuses)
