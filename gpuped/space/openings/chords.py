"""Finds the lines from wall to wall at which a floor is narrower than on either side of them."""

import itertools

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Mask, Reals
from gpuped.scenario.wkt import segments
from gpuped.space.openings.gaps import SLIT_WIDTH, TOLERANCE, chords_from_corners, distinct, widths
from gpuped.space.openings.passages import axes_of
from gpuped.space.openings.walls import Walls

WIDE = 6.0
# Metres. Wider chords are looked for in later passes, among fewer walls.
_SCALES = (0, WIDE, 24.0, 96.0)
# How near to a doorway's middle a column may stand, as a share of the doorway's width.
_LEAST_CLEARANCE = 0.12
_SHALLOWEST = 0.04  # metres


def find_chords(walls: Walls, ways_out: Reals, exits: BaseGeometry) -> Reals:
    """Return the chords, as (chord, end, xy).

    `ways_out` are the lines of the floor's exits and of its flights' ends. A place that is twice as
    wide as all of them together cannot hold anybody up. `exits` is the area of the exits.
    """
    widest = max(WIDE, 2 * widths(ways_out).sum())
    scales = [(low, min(high, widest)) for low, high in itertools.pairwise(_SCALES) if low < widest]
    found = [chords_from_corners(walls.floor, *scale) for scale in scales]
    chords, clearance = (np.concatenate(each) for each in zip(*found, strict=True))
    # A doorway in an exit may be ever so shallow, since the floor ends in it.
    least = np.where(shapely.contains_xy(exits, *chords.mean(axis=1).T), 0, _LEAST_CLEARANCE)
    is_possible = (widths(chords) >= SLIT_WIDTH) & (
        clearance > _SHALLOWEST + least * widths(chords)
    )
    chords, clearance = chords[is_possible], clearance[is_possible]

    is_square = walls.is_jamb(chords[:, 0], axes_of(chords)[1])
    is_clear = 2 * clearance >= widths(chords) - TOLERANCE
    is_clear[is_clear] = is_square[is_clear] | ~_is_diagonal(chords[is_clear])
    clear = np.vstack(
        [distinct(chords[is_clear]), walls.chords_from(ways_out.reshape(-1, 2), widest)]
    )
    clear = clear[widths(clear) >= SLIT_WIDTH]
    return np.vstack([clear, _obstructed_doorways(chords[is_square & ~is_clear], clear, walls)])


def _is_diagonal(chords: Reals) -> Mask:
    """Say whether a chord's circle also touches the end of another, as across a crossroads."""
    from scipy.spatial import KDTree

    ends, width = chords.reshape(-1, 2), widths(chords)
    touched = KDTree(ends).query_ball_point(chords.mean(axis=1), 0.505 * width)
    return np.array(
        [
            np.linalg.norm(ends[some, None] - chord, axis=2).min(axis=1).max() > 0.2 * own
            for chord, own, some in zip(chords, width, touched, strict=True)
        ],
        bool,
    )


def _obstructed_doorways(chords: Reals, clear: Reals, walls: Walls) -> Reals:
    """Return those of `chords` that span a doorway with something close before it.

    The gaps on the two sides of a column may add up to more than the doorway behind it.
    """
    _, along, normal = axes_of(chords)
    width = widths(chords)
    is_open = walls.reach(chords[:, 0] + 0.01 * along, along, width) > width - 0.02
    for side in (normal, -normal):
        # The far end must be the nearest point of its wall, and no wall may run along the chord.
        beside = chords[:, 1] - 0.02 * along + _SHALLOWEST * side
        is_open &= shapely.contains_xy(walls.floor, *beside.T)
    is_square = walls.is_square(chords[:, 0], along, 3) & walls.is_square(chords[:, 1], along, 3)
    chords = distinct(chords[is_open & is_square & walls.are_in_walls(chords)])
    chords = chords[np.argsort(widths(chords), kind="stable")]

    # Each must cross no other chord, though it may share an end with one.
    lines = segments(chords + 0.02 * axes_of(chords)[1][:, None] * [[1], [-1]])
    crossing = shapely.STRtree(segments(clear)).query(lines, "intersects")[0]
    kept: list[int] = []
    for nth in np.setdiff1d(np.arange(len(chords)), crossing):
        if not shapely.intersects(lines[nth], lines[kept]).any():
            kept.append(nth)
    return np.asarray(chords[kept])
