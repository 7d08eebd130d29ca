"""The slices of an FDS run, as its .smv file lists them. One plane of one frame is read at a
time."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Reals
from gpuped.errors import InputError
from gpuped.scenario.files import read_text
from gpuped.scenario.fire.limits import Field, plain_name

# Three names and six bounds, each record between two marks of its length.
_HEADER = struct.Struct("<" + "i30si" * 3 + "i6ii")
_BEFORE_VALUES = 16  # in a frame: the time's record, and a mark


@dataclass(frozen=True, eq=False)
class Mesh:
    nodes: tuple[Reals, ...]
    """Along x, y and z."""
    solids: Reals
    """(obstruction, axis, low or high)"""


@dataclass(frozen=True, eq=False)
class Slice:
    path: Path
    quantity: str
    mesh: Mesh
    is_centred: bool
    listed_bounds: tuple[int, ...]
    """FDS 6.5 may list none."""

    @cached_property
    def bounds(self) -> NDArray[np.int64]:
        """(axis, first or last node)"""
        bounds = self.listed_bounds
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
        """Between which each of its values holds."""
        first, last = self.bounds[axis]
        nodes = self.mesh.nodes[axis][first : last + 1]
        return (
            nodes
            if self.is_centred
            else np.concatenate([nodes[:1], (nodes[1:] + nodes[:-1]) / 2, nodes[-1:]])
        )

    def nearest_plane(self, height: float) -> tuple[int, float, float]:
        """Its place in a frame, its height, and the height of the cells there."""
        (first, last), nodes = self.bounds[2], self.mesh.nodes[2]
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

    def frames(self, plane: int, first: int = 0) -> Iterator[tuple[float, Field]]:
        """Each with its time, as (y, x)."""
        (columns, rows, _), frames = np.diff(self.bounds)[:, 0] + 1, self.frame_count[0]
        with self.path.open("rb", buffering=0) as file:
            for frame in range(first % frames, frames):
                file.seek(_HEADER.size + frame * self._frame_bytes)
                *marks, time, _, length = struct.unpack("<ifii", file.read(_BEFORE_VALUES))
                if (
                    marks != [4]
                    or length != self._frame_bytes - _BEFORE_VALUES - 4
                    or not abs(time) < 1e7
                ):
                    raise InputError(f"{self.path} is damaged at frame {frame + 1}. Copy it again.")
                file.seek(4 * plane * rows * columns, 1)
                field = np.frombuffer(file.read(4 * rows * columns), "<f4").reshape(rows, columns)
                yield time, field[self.is_centred :, self.is_centred :]


class Run:
    def __init__(self, path: Path) -> None:
        if path.suffix.lower() != ".smv":
            raise InputError(f"fire.fds is {path}, but must be the .smv file that FDS writes.")
        self.path, self._lines = path, read_text(path, 500_000_000).strip().split("\n")
        self.slices: list[Slice] = []
        self.planned_end: float | None = None
        try:
            self._read()
        except (ValueError, IndexError):
            raise InputError(
                f"{path} is cut short, or is no .smv file of FDS 6. Copy it again."
            ) from None
        if not self.slices:
            raise InputError(
                f"{path} lists no slices. Add one to the FDS input, as in &SLCF PBZ=2.0, "
                f"QUANTITY='EXTINCTION COEFFICIENT' /."
            )

    def _numbers(self, first: int, count: int, columns: slice) -> Reals:
        return np.array(
            [self._lines[n].split()[columns] for n in range(first, first + count)], float
        )

    def _read(self) -> None:
        shapes: list[list[int]] = []
        nodes: list[list[Reals]] = []
        solids, listed = {}, []
        for number, line in enumerate(self._lines):
            keyword, after = line.split(" ")[0].strip(), number + 1
            if keyword == "GRID":
                shapes.append([int(count) for count in self._lines[after].split()[:3]])
                nodes.append([])
            elif keyword in ("TRNX", "TRNY", "TRNZ"):
                count = shapes[-1][len(nodes[-1])] + 1
                nodes[-1].append(
                    self._numbers(after + 1 + int(self._lines[after]), count, slice(1, 2))[:, 0]
                )
            elif keyword == "OBST":
                solids[len(nodes) - 1] = self._numbers(after + 1, int(self._lines[after]), slice(6))
            elif keyword in ("TIMES", "VIEWTIMES"):
                self.planned_end = float(self._lines[after].split()[1])
            elif keyword in ("SLCF", "SLCC"):
                listed.append((line, self._lines[after].strip(), self._lines[after + 1]))
        meshes = [
            Mesh((x, y, z), np.reshape(solids.get(n, []), (-1, 3, 2)))
            for n, (x, y, z) in enumerate(nodes)
        ]
        for line, file, quantity in listed:
            bounds = re.search(r"&((?:\s+-?\d+){6})", line)
            path = self.path.with_name(re.split(r"[/\\]", file)[-1])
            mesh, own = (
                meshes[int(line.split()[1]) - 1],
                tuple(map(int, bounds[1].split())) if bounds else (),
            )
            self.slices.append(
                Slice(path, plain_name(quantity), mesh, line.startswith("SLCC"), own)
            )
