"""A replayed run as a file: a player, a GIF, or trajectories in the forms that PedPy reads."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import shapely
from numpy.typing import NDArray

from gpuped import checks
from gpuped.errors import InputError, warn
from gpuped.report.files import replacing
from gpuped.report.replay.replayer import NOT_RECORDED, Replayer
from gpuped.scenario.wkt import members, side_by_side, to_wkt
from gpuped.space.building.layers import Layer

ROW = np.dtype([("id", np.int64), ("frame", np.int64), ("x", np.float64), ("y", np.float64)])
_TEXT_HEAD = "# framerate:"


def _row_type(replayer: Replayer) -> np.dtype[np.void]:
    return np.dtype([*ROW.descr, ("z", np.float64)]) if replayer.world.site.is_building else ROW


def _layers(replayer: Replayer, floor: str | None) -> list[Layer]:
    site = replayer.world.site
    if floor is not None and not site.is_building:
        raise InputError(f"floor is {floor}, but this scenario has one plan. Leave it out.")
    return (
        site.layers
        if floor is None
        else [site.by_name[checks.one_of("floor", floor, site.by_name)]]
    )


def rows_of(replayer: Replayer, index: int, floor: str | None = None) -> Iterator[NDArray[np.void]]:
    """Yield the rows of each frame."""
    site, layers = replayer.world.site, _layers(replayer, floor)
    places, row_type = np.column_stack([site.grid.centres, site.heights]), _row_type(replayer)
    for frame, (cells,) in enumerate(replayer.frames(index)):
        (inside,) = np.nonzero((cells >= layers[0].cells.start) & (cells < layers[-1].cells.stop))
        rows = np.zeros(len(inside), row_type)
        rows["id"], rows["frame"] = inside, frame
        for axis, values in zip(row_type.descr[2:], places[cells[inside]].T, strict=False):
            rows[axis[0]] = values
        yield rows


def write_run(replayer: Replayer, index: int, path: Path, floor: str | None) -> None:
    suffix = path.suffix.lower()
    if suffix not in (".html", ".gif", ".h5", ".hdf5", ".txt"):
        raise InputError(f"cannot write {path}. Name a .gif, .html, .h5 or .txt file.")
    with replacing(
        path, overwrite=suffix in (".gif", ".html") or _holds_trajectories(path)
    ) as draft:
        if suffix == ".gif":
            from gpuped.report.replay.animation import animate

            draft.write_bytes(animate(replayer, index, floor))
        elif suffix == ".html":
            from gpuped.report.replay.player import player_page

            draft.write_text(player_page(replayer, index, floor), "utf-8")
        elif suffix == ".txt":
            _write_text(replayer, rows_of(replayer, index, floor), draft)
        else:
            _write_hdf5(replayer, rows_of(replayer, index, floor), _layers(replayer, floor), draft)


def _holds_trajectories(path: Path) -> bool:
    """Say whether a file holds trajectories. Results and plans have the same suffixes."""
    with suppress(OSError), path.open("rb") as stream:
        if stream.read(len(_TEXT_HEAD)) == _TEXT_HEAD.encode():
            return True
        with h5py.File(stream, "r") as file:
            return "trajectory" in file
    return False


def _write_text(replayer: Replayer, frames: Iterator[NDArray[np.void]], path: Path) -> None:
    with path.open("w") as file:
        # PedPy looks for units in every comment, so none may hold free text.
        file.write(f"{_TEXT_HEAD} {1 / replayer.step_seconds:.10g}\n# id frame x/m y/m z/m\n")
        if not replayer.is_exact:
            file.write(f"# {NOT_RECORDED}\n")
        for rows in frames:
            file.writelines("\t".join(map(repr, (*row, 0)[:5])) + "\n" for row in rows.tolist())


def _write_hdf5(
    replayer: Replayer, frames: Iterator[NDArray[np.void]], layers: list[Layer], path: Path
) -> None:
    visited = []
    with path.open("w+b") as stream, h5py.File(stream, "w") as file:
        dataset = file.create_dataset(
            "trajectory", (0,), _row_type(replayer), maxshape=(None,), chunks=(8192,)
        )
        dataset.attrs["fps"] = 1 / replayer.step_seconds
        if not replayer.is_exact:
            file.attrs["note"] = NOT_RECORDED
        seen = np.zeros(replayer.world.people, bool)
        for rows in frames:
            dataset.resize((len(dataset) + len(rows),))
            dataset[len(dataset) - len(rows) :] = rows
            visited.append(rows[~seen[rows["id"]]])
            seen[rows["id"]] = True

        firsts, floor = np.concatenate(visited), layers[0].floor
        if len(layers) > 1:
            floor = shapely.union_all([layer.floor for layer in layers])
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
