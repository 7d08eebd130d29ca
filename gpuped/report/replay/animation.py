"""A replayed run as a GIF."""

import io
import math

import numpy as np
import shapely
from PIL import Image, ImageColor, ImageDraw, ImageFont

from gpuped.arrays import Reals
from gpuped.report.figures.fonts import font_for
from gpuped.report.figures.panels import Panels, Shown
from gpuped.report.figures.style import (
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    SKY,
    SMOKE,
    VERMILION,
    smoke_shades,
)
from gpuped.report.marks import COLOURS, aids
from gpuped.report.replay.replayer import Replayer
from gpuped.scenario.wkt import members

_MOST_FRAMES = 150
_MOST_PIXELS = (800, 640)
_MARGIN, _HEADER = 8, 28
_PALETTE = (*SMOKE, "#f1f1f1", "#333333", GREEN, BLUE, VERMILION, PURPLE, ORANGE, SKY)
_FLOOR, (_OUTSIDE, _INK, _EXIT, _FIRST_GROUP) = 0, range(len(SMOKE), len(SMOKE) + 4)


def animate(replayer: Replayer, index: int, floor: Shown = None) -> bytes:
    world, grid = replayer.world, replayer.world.grid
    panels = Panels(world.scenario, floor)
    (left, bottom), (right, top) = panels.bounds(world.site)
    scale = min(_MOST_PIXELS[0] / (right - left), _MOST_PIXELS[1] / (top - bottom))
    width, height = (round(length * scale) + 2 * _MARGIN for length in (right - left, top - bottom))

    def pixels(points: Reals) -> Reals:
        return np.asarray((points - (left, top)) * (scale, -scale) + (_MARGIN, _MARGIN + _HEADER))

    base = Image.new("P", (max(width, 330), height + _HEADER), _OUTSIDE)
    base.putpalette([part for colour in _PALETTE for part in ImageColor.getrgb(colour)])
    pen, half_cell = ImageDraw.Draw(base), grid.cell_size * scale / 2
    shapes = (panels.shifted(layer.name, layer.floor) for layer in panels.layers(world.site))
    parts = sorted(
        (part for shape in shapes for part in members(shape)), key=lambda part: -part.envelope.area
    )
    spots, radius = pixels(panels.points(world.site)), max(0.85 * half_cell, 1)
    is_shown = ~np.isnan(spots[:, 0])
    rings = [
        (nth, pixels(shapely.get_coordinates(ring)).ravel().tolist())
        for part in parts
        for nth, ring in enumerate(shapely.get_rings(part))
    ]
    for nth, ring in rings:
        pen.polygon(ring, _OUTSIDE if nth else _FLOOR)
    for x, y in spots[(world.exits.number >= 0) & is_shown].tolist():
        pen.rectangle((x - half_cell, y - half_cell, x + half_cell, y + half_cell), _EXIT)
    for _, ring in rings:
        pen.line(ring, _INK)
    for on, mark in (each for each in aids(world.scenario) if each[0] in panels.offsets):
        points = pixels(shapely.get_coordinates(panels.shifted(on, mark.shape)))
        pen.line(points.ravel().tolist(), _PALETTE.index(COLOURS[mark.kind]), 2)
    for title, corner in panels.titles.items():
        font = ImageFont.truetype(font_for(title) or str(font_for("")), 10)
        pen.text(tuple(pixels(corner)), title, _INK, font, "ld")

    if world.hazard:
        from scipy.spatial import KDTree

        is_floor, cell_at = np.asarray(base) == _FLOOR, np.zeros(base.size[::-1], np.int64)
        nearest = KDTree(spots[is_shown]).query(np.argwhere(is_floor)[:, ::-1])[1]
        cell_at[is_floor] = np.flatnonzero(is_shown)[nearest]
    colours = _FIRST_GROUP + world.group_of % (len(_PALETTE) - _FIRST_GROUP)
    steps = round(replayer.ending(index)[0] / replayer.step_seconds)
    stride, frames = max(1, math.ceil(steps / _MOST_FRAMES)), []
    font = ImageFont.truetype(str(font_for("")), 16)
    for step, (cells,) in enumerate(replayer.frames(index)):
        if step % stride == 0 or step == steps:
            frames.append(base.copy())
            if world.hazard:
                shades = smoke_shades(world.hazard, step * replayer.step_seconds)
                frames[-1].frombytes(
                    np.where(is_floor, shades[cell_at], np.asarray(base)).astype(np.uint8).tobytes()
                )
            pen, inside = ImageDraw.Draw(frames[-1]), (cells >= 0) & is_shown[cells]
            for (x, y), colour in zip(
                spots[cells[inside]].tolist(), colours[inside].tolist(), strict=True
            ):
                pen.ellipse((x - radius, y - radius, x + radius, y + radius), colour)
            pen.text(
                (_MARGIN, 4),
                f"{step * replayer.step_seconds:.0f} s    {inside.sum()} inside    "
                f"{replayer.title(index)}",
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
