"""Plans as pictures. Pixels become polygons, so a wall of one pixel holds."""

import warnings
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray
from PIL import Image, ImageColor, ImageOps

from gpuped.errors import InputError
from gpuped.scenario.formats import legends
from gpuped.scenario.formats.legends import EXIT, FLOOR, INFLOW, PERSON, START, WALL
from gpuped.scenario.formats.outlines import patches_of, polygons_of_mask
from gpuped.scenario.formats.specks import clean, corners_of
from gpuped.scenario.plans import Drawing, VectorPlan
from gpuped.scenario.wkt import members, side_by_side

MAX_PIXELS = 50_000_000
# Smoothing spreads a black line of one pixel over two of mid-grey.
_DARK = 160
_VIVID = 70
# With more, the steps of slanted walls are smoothed, or finding the doors would take minutes.
_MOST_CORNERS = 20_000
_NEAR_A_LEGEND_COLOUR = 50


def read_image(path: Path, pixel_size: float, legend: object) -> Drawing:
    meanings = _meanings(_pixels(path), legend)[::-1]
    left_out = clean(meanings, pixel_size, str(path))
    floor = polygons_of_mask(meanings != WALL, pixel_size)
    if corners_of(meanings != WALL) > _MOST_CORNERS:
        floor = list(members(side_by_side(floor).simplify(0.8 * pixel_size)))
    if not floor:
        raise InputError(f"{path} is all wall. Name its floor, as in legend: {{black: floor}}.")
    inflow = patches_of(meanings == INFLOW, pixel_size)
    return Drawing(
        VectorPlan(side_by_side(floor)),
        exits=patches_of(meanings == EXIT, pixel_size),
        starts=patches_of((meanings == START) | (meanings == PERSON), pixel_size),
        inflow=shapely.union_all(inflow) if inflow else None,
        file=path,
        left_out=left_out,
        frame=shapely.box(0, 0, *(np.array(meanings.shape[::-1]) * pixel_size)).boundary.buffer(
            1e-5
        ),
    )


def _pixels(path: Path) -> NDArray[np.uint8]:
    """Read an image as (row, column, RGB). It is white where the picture is transparent."""
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path) as opened:
            if opened.width * opened.height > MAX_PIXELS:
                raise Image.DecompressionBombError
            image = ImageOps.exif_transpose(opened)
            if image.mode.startswith(("I", "F")):
                grey = np.asarray(image, float)
                image = Image.fromarray((255 * grey / max(grey.max(), 1e-9)).astype(np.uint8))
            white = Image.new("RGBA", image.size, "white")
            return np.asarray(Image.alpha_composite(white, image.convert("RGBA")))[..., :3]
    except Image.DecompressionBombError:
        raise InputError(f"{path} has more than {MAX_PIXELS:,} pixels. Scale it down.") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"{path} is no readable image ({error}). Save it as PNG.") from None


def _meanings(pixels: NDArray[np.uint8], legend: object) -> NDArray[np.uint8]:
    named = [(_colour(symbol), meaning) for symbol, meaning in legends.entries(legend)]
    red, green, blue = channels = np.moveaxis(pixels, -1, 0).astype(np.int16)
    meanings = np.where(3 * red + 6 * green + blue < 10 * _DARK, WALL, FLOOR).astype(np.uint8)
    if all(meaning != EXIT for _, meaning in named):
        vivid = (red - np.maximum(green, blue) > _VIVID) & (2 * green < red + blue)
        is_green = (green - np.maximum(red, blue) > _VIVID / 2) & (
            green - np.minimum(red, blue) > _VIVID
        )
        meanings[vivid | is_green] = EXIT
    nearest = np.full(meanings.shape, _NEAR_A_LEGEND_COLOUR, np.int16)
    for colour, meaning in named:
        distance = np.abs(channels - np.array(colour, np.int16)[:, None, None]).max(axis=0)
        meanings[distance < nearest] = meaning
        nearest = np.minimum(nearest, distance)
    return meanings


def _colour(symbol: object) -> tuple[int, ...]:
    try:
        return ImageColor.getrgb(str(symbol))[:3]
    except ValueError:
        raise InputError(
            f"legend has {symbol!r}, which is no colour. Write a name, '#ff8800' or "
            "'rgb(255,136,0)', in quotes."
        ) from None
