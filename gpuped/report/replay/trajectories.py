"""A replayed run as a file: a player, a GIF, or trajectories in the forms that PedPy reads."""

from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import shapely

from gpuped.errors import InputError, warn
from gpuped.report.files import replacing
from gpuped.report.replay.replayer import NOT_RECORDED, Replayer
from gpuped.report.replay.rows import Rows, layers_of, rows_of
from gpuped.scenario.wkt import members, side_by_side, to_wkt
from gpuped.space.building.layers import Layer

_TEXT_HEAD = "# framerate:"
_JITTER = 0.001  # metres


def _for_pedpy(replayer: Replayer, index: int, floor: str | None) -> Rows:
    """Return a run's rows, changed in the two ways that PedPy needs."""
    rows, world = rows_of(replayer, [index], floor), replayer.world
    # Its Voronoi cells fail for points on an exact lattice. So each person stands a little aside.
    turn, reach = np.modf(np.outer(rows["id"] + 1, [(5**0.5 - 1) / 2, 2**0.5 - 1]))[0].T
    reach = _JITTER * (0.4 + 0.59 * reach)
    places, own = np.unique(rows["x"] + 1j * rows["y"], return_inverse=True)
    walls = shapely.union_all([layer.floor.boundary for layer in layers_of(replayer, floor)])
    shapely.prepare(walls)
    reach *= ~np.asarray(shapely.dwithin(walls, shapely.points(places.real, places.imag), _JITTER))[
        own
    ]
    rows["x"] = (rows["x"] + reach * np.cos(2 * np.pi * turn)).round(6)
    rows["y"] = (rows["y"] + reach * np.sin(2 * np.pi * turn)).round(6)
    if world.grid.periodic:
        # It would take the jump across the seam for a speed. So each lap has an id of its own.
        order = np.lexsort([rows["frame"], rows["id"]])
        half = world.grid.links.shape[1] * world.grid.cell_size / 2
        ids, jumps = rows["id"][order], np.abs(np.diff(rows["x"][order], prepend=0)) > half
        laps = jumps.cumsum()
        rows["id"][order] = ids + world.people * (laps - laps[np.searchsorted(ids, ids)])
    return rows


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
            _write_text(replayer, _for_pedpy(replayer, index, floor), draft)
        else:
            _write_hdf5(
                replayer, _for_pedpy(replayer, index, floor), layers_of(replayer, floor), draft
            )


def _holds_trajectories(path: Path) -> bool:
    """Say whether a file holds trajectories. Results and plans have the same suffixes."""
    with suppress(OSError), path.open("rb") as stream:
        if stream.read(len(_TEXT_HEAD)) == _TEXT_HEAD.encode():
            return True
        with h5py.File(stream, "r") as file:
            return "trajectory" in file
    return False


def _write_text(replayer: Replayer, rows: Rows, path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        # PedPy looks for units in every comment, so none may hold free text.
        file.write(f"{_TEXT_HEAD} {1 / replayer.step_seconds:.10g}\n# id frame x/m y/m z/m\n")
        if not replayer.is_exact:
            file.write(f"# {NOT_RECORDED}\n")
        for block in np.array_split(rows, len(rows) // 100_000 + 1):
            file.writelines("\t".join(map(repr, (*row, 0)[:5])) + "\n" for row in block.tolist())


def _write_hdf5(replayer: Replayer, rows: Rows, layers: list[Layer], path: Path) -> None:
    with path.open("w+b") as stream, h5py.File(stream, "w") as file:
        file.create_dataset("trajectory", data=rows).attrs["fps"] = 1 / replayer.step_seconds
        if not replayer.is_exact:
            file.attrs["note"] = NOT_RECORDED
        firsts, floor = rows[np.unique(rows["id"], return_index=True)[1]], layers[0].floor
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
