"""From pixels or cells to polygons."""

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from gpuped.errors import InputError
from gpuped.scenario.wkt import segments

_MAX_EDGES = 400_000


def polygons_of_mask(mask: NDArray[np.bool_], size: float) -> list[BaseGeometry]:
    """Return a polygon for each patch. `mask` has its bottom row first, and squares of `size`."""
    edges = []
    for transposed in (False, True):
        rows = np.pad(mask.T if transposed else mask, 1).astype(np.int8)
        # Between two rows, a straight edge lasts as long as the same side is inside.
        inside_above = rows[1:] - rows[:-1]
        changes = inside_above[:, 1:] != inside_above[:, :-1]
        row, start = np.nonzero(changes & (inside_above[:, 1:] != 0))
        _, end = np.nonzero(changes & (inside_above[:, :-1] != 0))
        ends = np.stack([start, row, end, row], axis=1).reshape(-1, 2, 2)
        edges.append(ends[..., ::-1] if transposed else ends)
    if sum(map(len, edges)) > _MAX_EDGES:
        raise InputError(
            f"the plan has more than {_MAX_EDGES:,} edges. Remove hatching, noise and text from it."
        )
    faces = shapely.get_parts(shapely.polygonize(segments(np.vstack(edges))))
    column, row = shapely.get_coordinates(shapely.point_on_surface(faces)).astype(int).T
    return list(shapely.transform(faces[mask[row, column]], lambda xy: np.round(xy * size, 6)))


def patches_of(mask: NDArray[np.bool_], size: float) -> tuple[BaseGeometry, ...]:
    """Return the patches of a mask in reading order.

    Squares that touch at a corner are one patch.
    """
    from scipy import ndimage

    labels, _ = ndimage.label(mask[::-1], np.ones((3, 3)))
    patches: dict[int, list[BaseGeometry]] = {}
    for polygon in polygons_of_mask(mask, size):
        column, row = (shapely.get_coordinates(polygon.point_on_surface())[0] / size).astype(int)
        patches.setdefault(labels[-1 - row, column], []).append(polygon)
    return tuple(shapely.union_all(patches[label]) for label in sorted(patches))
