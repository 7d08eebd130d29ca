"""What an architect's picture holds besides walls and exits: dots, lettering and hatching."""

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from gpuped.errors import warn
from gpuped.scenario.formats.legends import EXIT, FLOOR, WALL

Meanings = NDArray[np.uint8]

# In metres.
_COARSEST_PIXEL = 0.11
_SPECK, _LETTER, _SHORTEST_WALL, _SLIT = 0.16, 1.2, 0.6, 0.22
_MANY_CORNERS = 20_000
_CORNERS_TOO = np.ones((3, 3), bool)


def clean(meanings: Meanings, pixel_size: float, source: str) -> tuple[BaseGeometry, ...]:
    """Remove specks and lettering from `meanings`, and return a box round each."""
    if pixel_size > _COARSEST_PIXEL:
        return ()
    boxes = _remove_marks(meanings, pixel_size)
    if len(boxes):
        x, y = boxes[0, :2]
        warn(
            f"{source}: {len(boxes):,} specks or letters were left out, the first at "
            f"({x:.1f}, {y:.1f}) m. gpuped preview shows them."
        )
    _fill_hatching(meanings, pixel_size, source)
    return tuple(np.asarray(shapely.box(*boxes.T))) if len(boxes) else ()


def _remove_marks(meanings: Meanings, pixel_size: float) -> NDArray[np.float64]:
    """Remove marks that stand alone.

    They are tiny, or small and neither a column nor a piece of wall.
    """
    labels, count = ndimage.label((meanings == WALL) | (meanings == EXIT), _CORNERS_TOO)
    slices = list(filter(None, ndimage.find_objects(labels)))  # no label is missing
    boxes = np.array([(x.start, y.start, x.stop, y.stop) for y, x in slices]).reshape(-1, 4)
    extent = (boxes[:, 2:] - boxes[:, :2]).max(axis=1) * pixel_size
    is_mark, is_doubtful = extent < _SPECK, np.zeros(count, bool)
    for index in np.flatnonzero(~is_mark & (extent <= _LETTER)):
        length, thickness, is_whole, is_hollow = _build(labels[slices[index]] == index + 1)
        is_bar = is_whole and thickness * pixel_size < _SPECK and length > 2 * thickness
        is_mark[index] = not is_whole or (is_bar and length * pixel_size < _SHORTEST_WALL)
        is_doubtful[index] = is_bar or is_hollow
    # A stroke or a ring that stands among letters is an l or an O.
    letters = shapely.STRtree(np.asarray(shapely.box(*boxes[is_mark & (extent >= _SPECK)].T)))
    doubtful = np.flatnonzero(is_doubtful)
    near = letters.query(
        np.asarray(shapely.box(*boxes[doubtful].T)), "dwithin", 0.3 * extent[doubtful] / pixel_size
    )
    is_mark[doubtful[near[0]]] = True
    is_mark &= (boxes[:, :2] > 0).all(axis=1) & (boxes[:, 2:] < meanings.shape[::-1]).all(axis=1)
    meanings[np.append(False, is_mark)[labels]] = FLOOR
    return np.asarray(boxes[is_mark] * pixel_size)


def _build(shape: NDArray[np.bool_]) -> tuple[float, float, bool, bool]:
    """Measure a patch: its length and thickness in pixels, and whether it is compact or hollow."""
    filled = np.argwhere(ndimage.binary_fill_holes(shape))
    thickness, length = np.sqrt(12 * np.linalg.eigvalsh(np.cov(filled.T, bias=True)) + 1)
    is_hollow = len(filled) > 1.05 * shape.sum()
    # An O is taller than it is wide.
    is_whole = len(filled) > 0.93 * length * thickness and (
        not is_hollow or length < 1.1 * thickness or len(filled) > 0.97 * shape.size
    )
    return float(length), float(thickness), bool(is_whole), bool(is_hollow)


def corners_of(mask: NDArray[np.bool_]) -> int:
    return int(np.count_nonzero(mask[1:, 1:] ^ mask[1:, :-1] ^ mask[:-1, 1:] ^ mask[:-1, :-1]))


def _fill_hatching(meanings: Meanings, pixel_size: float, source: str) -> None:
    """Fill hatching in. Nobody fits between its lines, so its many edges can go."""
    floor = meanings != WALL
    if corners_of(floor) < _MANY_CORNERS:
        return

    def opened(mask: NDArray[np.bool_], metres: float) -> NDArray[np.bool_]:
        size = int(metres / pixel_size) | 1
        return np.asarray(ndimage.maximum_filter(ndimage.minimum_filter(mask, size), size))

    filled = floor & ~opened(floor, _SLIT) & (meanings != EXIT)
    meanings[filled] = WALL
    if (broad := opened(meanings == WALL, 1.5) & filled).any():
        y, x = np.array(np.unravel_index(broad.argmax(), broad.shape)) * pixel_size
        warn(
            f"{source}: about {broad.sum() * pixel_size**2:,.0f} m2 of hatching, from "
            f"({x:.1f}, {y:.1f}) m, are read as solid. If people walk there, remove the "
            "hatching."
        )
