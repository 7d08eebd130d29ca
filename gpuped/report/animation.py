"""A replayed run as a GIF."""

import io
import math

import numpy as np
import shapely
from PIL import Image, ImageColor, ImageDraw, ImageFont

from gpuped.report.replay import Replayer
from gpuped.report.style import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION, extent_of
from gpuped.scenario.wkt import members
from gpuped.space.grid import Reals
from gpuped.space.raster import floor_of

_MOST_FRAMES = 150
_MOST_PIXELS = (800, 640)
_MARGIN, _HEADER = 8, 28
_PALETTE = ("#f1f1f1", "white", "#333333", GREEN, BLUE, VERMILION, PURPLE, ORANGE, SKY)
_OUTSIDE, _FLOOR, _INK, _EXIT, _FIRST_GROUP = range(5)


def animate(replayer: Replayer, index: int) -> bytes:
    world, grid = replayer.world, replayer.world.grid
    left, right, bottom, top = extent_of(grid)
    scale = min(_MOST_PIXELS[0] / (right - left), _MOST_PIXELS[1] / (top - bottom))
    width, height = (round(length * scale) + 2 * _MARGIN for length in (right - left, top - bottom))

    def pixels(points: Reals) -> Reals:
        return np.asarray((points - (left, top)) * (scale, -scale) + (_MARGIN, _MARGIN + _HEADER))

    base = Image.new("P", (max(width, 330), height + _HEADER), _OUTSIDE)
    base.putpalette([part for colour in _PALETTE for part in ImageColor.getrgb(colour)])
    pen, half_cell = ImageDraw.Draw(base), grid.cell_size * scale / 2
    parts = sorted(
        members(floor_of(world.scenario.plan, grid)), key=lambda part: -part.envelope.area
    )
    rings = [
        (nth, pixels(shapely.get_coordinates(ring)).ravel().tolist())
        for part in parts
        for nth, ring in enumerate(shapely.get_rings(part))
    ]
    for nth, ring in rings:
        pen.polygon(ring, _OUTSIDE if nth else _FLOOR)
    for x, y in pixels(grid.centres[world.exits.number >= 0]).tolist():
        pen.rectangle((x - half_cell, y - half_cell, x + half_cell, y + half_cell), _EXIT)
    for _, ring in rings:
        pen.line(ring, _INK)

    spots, radius = pixels(grid.centres), max(0.85 * half_cell, 1)
    colours = _FIRST_GROUP + world.group_of % (len(_PALETTE) - _FIRST_GROUP)
    steps = round(replayer.recorded.seconds[index] / replayer.step_seconds)
    stride, font, frames = max(1, math.ceil(steps / _MOST_FRAMES)), ImageFont.load_default(18), []
    for step, (cells,) in enumerate(replayer.frames(index)):
        if step % stride == 0 or step == steps:
            frames.append(base.copy())
            pen, inside = ImageDraw.Draw(frames[-1]), cells >= 0
            for (x, y), colour in zip(
                spots[cells[inside]].tolist(), colours[inside].tolist(), strict=True
            ):
                pen.ellipse((x - radius, y - radius, x + radius, y + radius), colour)
            run = replayer.recorded.run_numbers[index]
            pen.text(
                (_MARGIN, 4),
                f"run {run}    {step * replayer.step_seconds:.0f} s    {inside.sum()} inside",
                _INK,
                font,
            )
    gif = io.BytesIO()
    durations = [100] * (len(frames) - 1) + [1500]
    frames[0].save(
        gif,
        "GIF",
        save_all=True,
        append_images=frames[1:],
        duration=durations,
        loop=0,
        optimize=False,
    )
    return gif.getvalue()
