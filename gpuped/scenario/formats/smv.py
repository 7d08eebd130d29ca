"""The .smv file of an FDS run: its meshes, their solids and open vents, and its list of slices."""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np

from gpuped.arrays import Reals
from gpuped.errors import InputError
from gpuped.scenario.files import check_file, read_text

_MOST_BYTES = 500_000_000


@dataclass(eq=False)
class Mesh:
    """One mesh. Boxes are (box, axis, low or high), and lie on its nodes, as FDS ran with them."""

    shape: list[int]
    nodes: list[Reals] = field(default_factory=list)
    """Along x, y and z."""
    solids: Reals = field(default_factory=lambda: np.zeros((0, 3, 2)))
    open_vents: Reals = field(default_factory=lambda: np.zeros((0, 3, 2)))

    @property
    def bounds(self) -> Reals:
        """(axis, low or high)"""
        return np.array([each[[0, -1]] for each in self.nodes])


@dataclass(frozen=True)
class Listing:
    """A slice of one mesh, as the .smv lists it. FDS 6.5 may list no `bounds`."""

    mesh: Mesh
    file: str
    quantity: str
    unit: str
    is_centred: bool
    bounds: tuple[int, ...]
    above_ground: float | None


class Smv:
    """An FDS run.

    Attributes:
        has_geometry: Whether it has &GEOM solids, which lie in other files.
        changing_solids: The number of obstructions that are created or removed during the run.
    """

    def __init__(self, path: Path) -> None:
        self.path, self._lines = path, read_text(path, _MOST_BYTES).strip().split("\n")
        self.meshes: list[Mesh] = []
        self.listings: list[Listing] = []
        self.planned_end: float | None = None
        self.has_geometry, self.changing_solids = False, 0
        try:
            self._read()
        except (ValueError, IndexError):
            raise InputError(
                f"{path} is cut short, or is no .smv file of FDS 6. Copy it again."
            ) from None
        del self._lines

    def _read(self) -> None:
        lines, surfaces, changing = self._lines, list[str](), set[tuple[str, str]]()
        for after, line in enumerate(lines, start=1):
            keyword = line.split(" ")[0].strip()
            if keyword == "GRID":
                self.meshes.append(Mesh([int(count) for count in lines[after].split()[:3]]))
            elif keyword in ("TRNX", "TRNY", "TRNZ"):
                mesh, first = self.meshes[-1], after + 1 + int(lines[after])
                mesh.nodes.append(self._numbers(first, mesh.shape[len(mesh.nodes)] + 1, 2)[:, 1])
            elif keyword == "SURFACE":
                surfaces.append(lines[after].strip())
            elif keyword == "OBST":
                self.meshes[-1].solids = self._boxes(after + 1, int(lines[after]))
            elif keyword == "VENT" and "OPEN" in surfaces and lines[after].strip():
                count = int(lines[after].split()[0])
                is_open = self._numbers(after + 1, count, 8)[:, 7] == surfaces.index("OPEN")
                self.meshes[-1].open_vents = self._boxes(after + 1, count)[is_open]
            elif keyword in ("TIMES", "VIEWTIMES"):
                self.planned_end = float(lines[after].split()[1])
            elif keyword in ("SLCF", "SLCC", "SLCT"):
                self.listings.append(self._listing(line, lines[after : after + 4]))
            elif keyword in ("HIDE_OBST", "SHOW_OBST"):
                changing.add((line.split()[-1], lines[after].split()[0]))
            self.has_geometry |= keyword in ("GEOM", "CGEOM", "BGEOM")
        self.changing_solids = len(changing)
        if not self.meshes or not all(_is_whole(mesh) for mesh in self.meshes):
            raise ValueError

    def _numbers(self, first: int, count: int, columns: int) -> Reals:
        rows = [self._lines[number].split()[:columns] for number in range(first, first + count)]
        if not np.isfinite(numbers := np.array(rows, float).reshape(count, columns)).all():
            raise ValueError
        return numbers

    def _boxes(self, first: int, count: int) -> Reals:
        """Read so many lines of bounds, and the lines of node indices that follow them."""
        boxes = self._numbers(first, count, 6).reshape(-1, 3, 2)
        try:
            listed = self._numbers(first + count, count, 6).reshape(-1, 3, 2).astype(int)
        except (ValueError, IndexError):
            listed = np.full(boxes.shape, -2)
        nodes = self.meshes[-1].nodes
        nearest = np.stack(
            [np.searchsorted((own[1:] + own[:-1]) / 2, boxes[:, n]) for n, own in enumerate(nodes)],
            axis=1,
        )
        agrees = (np.abs(listed - nearest) <= 1).all(axis=(1, 2), keepdims=True)
        indices = np.where(agrees, listed, nearest).clip(min=0)
        return np.stack([own[indices[:, n]] for n, own in enumerate(nodes)], axis=1)

    def _listing(self, line: str, labels: list[str]) -> Listing:
        keyword, mesh, *more = line.split()
        bounds, (file, quantity, *others) = re.search(r"&((?:\s+-?\d+){6})", line), labels
        return Listing(
            self.meshes[int(mesh) - 1],
            file.strip(),
            quantity.strip(),
            "".join(others[1:]).strip(),
            keyword == "SLCC",
            tuple(map(int, bounds[1].split())) if bounds else (),
            float(more[0]) if keyword == "SLCT" else None,
        )


def _is_whole(mesh: Mesh) -> bool:
    return len(mesh.nodes) == 3 and all(len(x) > 1 and (np.diff(x) > 0).all() for x in mesh.nodes)


def read_smv(path: Path) -> Smv:
    check_file(path, _MOST_BYTES)
    status = path.stat()
    return _kept(path.absolute(), status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=2)  # for the floors of a building, and the points of a sweep
def _kept(path: Path, *_state: int) -> Smv:
    return Smv(path)
