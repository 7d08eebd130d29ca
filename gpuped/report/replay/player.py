"""A replayed run as one HTML page that plays it. player.js reads what is packed here."""

import base64
import math
import zlib

import numpy as np
from numpy.typing import ArrayLike

from gpuped.report import marks
from gpuped.report.figures.panels import Panels, storey_of
from gpuped.report.figures.style import COLOURS, SMOKE, smoke_shades
from gpuped.report.replay.replayer import Replayer
from gpuped.report.replay.viewer import rings_of, viewer_page

_FRAME_SECONDS = 0.3
_MOST_PLACES, _MOST_SHADES = 6e6, 2e7  # frames times people, and times cells


def _packed(values: ArrayLike, dtype: str) -> str:
    return base64.b64encode(zlib.compress(np.asarray(values, dtype).tobytes())).decode()


def player_page(replayer: Replayer, index: int, floor: str | None) -> str:
    world, site = replayer.world, replayer.world.site
    duration, remaining = replayer.ending(index)
    Panels(world.scenario, floor)  # refuses a floor that there is not
    steps = round(duration / replayer.step_seconds)
    stride = max(
        round(_FRAME_SECONDS / replayer.step_seconds),
        math.ceil(steps * world.people / _MOST_PLACES),
        1,
    )
    frames, last_cell = [], np.full(world.people, -1)
    for step, (cells,) in enumerate(replayer.frames(index)):
        last_cell = np.where(cells >= 0, cells, last_cell)
        if step % stride == 0:
            frames.append(cells.astype(np.int32))
    frames.append(np.where(remaining > 0, cells, -1))
    panels, storeys = Panels(world.scenario), storey_of(world.scenario)
    names = sorted(set(storeys.values()), key=lambda name: site.by_name[name].heights[0])
    origin = site.grid.centres.min(axis=0)  # as 32 bits cannot hold map coordinates
    frame_seconds = stride * replayer.step_seconds
    data = {
        "frameSeconds": frame_seconds,
        "seconds": float(duration),
        "cellSize": site.grid.cell_size,
        "floors": [{"name": name, "offset": panels.offsets[name].tolist()} for name in names],
        "firstFloor": -1 if floor is None else names.index(floor),
        "layers": [
            {
                "floor": names.index(storeys[layer.name]),
                "isStorey": layer.is_storey,
                "rings": rings_of(layer.floor, origin),
            }
            for layer in panels.layers(site)
        ],
        "aids": [
            {
                "floor": names.index(storeys[on]),
                "rings": rings_of(mark.shape, origin),
                "key": [mark.kind, marks.COLOURS[mark.kind]],
            }
            for on, mark in marks.aids(world.scenario)
        ],
        "groups": [group.given.name for group in world.groups],
        "exits": world.exits.names,
        "groupOf": world.group_of.tolist(),
        "exitOf": np.append(world.exits.number, -1)[last_cell].tolist(),
        "colours": COLOURS,
        "smokeColours": SMOKE,
        "cellPlace": _packed(site.grid.centres - origin, "<f4"),
        "cellFloor": _packed(
            np.array([names.index(storeys[layer.name]) for layer in site.layers])[site.layer_of],
            "<i4",
        ),
        "cellExit": _packed(world.exits.number, "<i4"),
        # By person, the change of cell from each frame to the next, which packs well.
        "changes": _packed(np.diff(frames, axis=0, prepend=0).T, "<i4"),
        "frames": len(frames),
    }
    if world.hazard:
        seconds = max(world.hazard.frame_seconds, duration * site.grid.cells / _MOST_SHADES)
        shades = [
            smoke_shades(world.hazard, time).astype(np.uint8)
            for time in np.arange(0, duration + seconds, seconds)
        ]
        data |= {"smokeSeconds": seconds, "smoke": _packed(shades, "u1")}
    return viewer_page(replayer.title(index), "player", data)
