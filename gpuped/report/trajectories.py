"""A replayed run as a file: a GIF, or trajectories in the forms that PedPy reads."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import shapely
from numpy.typing import NDArray

from gpuped.errors import InputError, warn
from gpuped.report.files import replacing
from gpuped.report.replay import Replayer
from gpuped.scenario.wkt import members, side_by_side, to_wkt
from gpuped.space.raster import floor_of

ROW = np.dtype([("id", np.int64), ("frame", np.int64), ("x", np.float64), ("y", np.float64)])
_TEXT_HEAD = "# framerate:"


def rows_of(replayer: Replayer, index: int) -> Iterator[NDArray[np.void]]:
    """Those of each frame."""
    for frame, (cells,) in enumerate(replayer.frames(index)):
        (inside,) = np.nonzero(cells >= 0)
        rows = np.zeros(len(inside), ROW)
        rows["id"], rows["frame"] = inside, frame
        rows["x"], rows["y"] = replayer.world.grid.centres[cells[inside]].T
        yield rows


def write_run(replayer: Replayer, index: int, path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix not in (".gif", ".h5", ".hdf5", ".txt"):
        raise InputError(f"cannot write {path}. Name a .gif, .h5 or .txt file.")
    with replacing(path, overwrite=suffix == ".gif" or _holds_trajectories(path)) as draft:
        if suffix == ".gif":
            from gpuped.report.animation import animate

            draft.write_bytes(animate(replayer, index))
        elif suffix == ".txt":
            _write_text(replayer, index, draft)
        else:
            _write_hdf5(replayer, index, draft)


def _holds_trajectories(path: Path) -> bool:
    """Results and plans have these suffixes too."""
    with suppress(OSError), path.open("rb") as stream:
        if stream.read(len(_TEXT_HEAD)) == _TEXT_HEAD.encode():
            return True
        with h5py.File(stream, "r") as file:
            return "trajectory" in file
    return False


def _write_text(replayer: Replayer, index: int, path: Path) -> None:
    with path.open("w") as file:
        # PedPy looks for units in every comment, so there is no other.
        file.write(f"{_TEXT_HEAD} {1 / replayer.step_seconds:.10g}\n# id frame x/m y/m z/m\n")
        for rows in rows_of(replayer, index):
            file.writelines(
                f"{id}\t{frame}\t{x!r}\t{y!r}\t0\n" for id, frame, x, y in rows.tolist()
            )


def _write_hdf5(replayer: Replayer, index: int, path: Path) -> None:
    grid, visited = replayer.world.grid, []
    with path.open("w+b") as stream, h5py.File(stream, "w") as file:
        dataset = file.create_dataset("trajectory", (0,), ROW, maxshape=(None,), chunks=(8192,))
        dataset.attrs["fps"] = 1 / replayer.step_seconds
        seen = np.zeros(replayer.world.people, bool)
        for rows in rows_of(replayer, index):
            dataset.resize((len(dataset) + len(rows),))
            dataset[len(dataset) - len(rows) :] = rows
            visited.append(rows[~seen[rows["id"]]])
            seen[rows["id"]] = True

        firsts, floor = np.concatenate(visited), floor_of(replayer.world.scenario.plan, grid)
        used = [
            part
            for part in members(floor)
            if shapely.contains_xy(part, firsts["x"], firsts["y"]).any()
        ]
        if len(used) > 1:
            warn(
                "people walk on floors that are not joined, which PedPy refuses as a walkable area."
            )
        file.attrs["wkt_geometry"] = to_wkt(side_by_side(used) if used else floor)
