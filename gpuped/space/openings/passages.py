"""Measures the floor on both sides of a chord, which is a line from wall to wall.

Chords are (chord, end, xy).
"""

import numpy as np
import shapely

from gpuped.arrays import Mask, Reals
from gpuped.scenario.wkt import segments
from gpuped.space.openings.doors import LONGEST_PASSAGE
from gpuped.space.openings.gaps import widths
from gpuped.space.openings.walls import Walls

# The floor's width over a chord's: where it opens out, where it is still the same passage, and
# beside a door's frame.
_WIDENING, _SAME_PASSAGE, _BESIDE_A_FRAME = 1.3, 1.03, 1.08
# Metres. The floor is probed at the first spacing, and a gap in a wall up to the second is no
# widening: it is a side door, or the way into a row of seats.
_SPACING, _SIDE_GAP = 0.25, 1.25


def axes_of(chords: Reals) -> tuple[Reals, Reals, Reals]:
    """Return the middles of chords, and unit vectors along and across them."""
    along = (chords[:, 1] - chords[:, 0]) / widths(chords)[:, None]
    return chords.mean(axis=1), along, along[:, ::-1] * (-1, 1)


def _room(walls: Walls, points: Reals, along: Reals, width: Reals) -> Reals:
    """Return the floor's width at some points, over `width`."""
    return np.asarray(sum(walls.reach(points, way, 2 * width) for way in (along, -along)) / width)


def _is_wide(chords: Reals, walls: Walls, side: int, distances: Reals, ratio: float) -> Mask:
    """Say whether the floor is wider by `ratio` at all of (distance, chord) from each chord."""
    (middle, along, normal), width = axes_of(chords), widths(chords)
    distances = np.broadcast_to(distances, (len(distances), len(chords)))
    free = walls.reach(middle, side * normal, np.maximum(distances.max(axis=0) + 0.1, 1))
    is_wide = free > 0.8
    for distance in distances:
        some = np.flatnonzero(is_wide)
        points = middle + side * normal * np.minimum(distance, free - 0.05)[:, None]
        is_wide[some] = _room(walls, points[some], along[some], width[some]) >= ratio
    return np.asarray(is_wide)


def widens(chords: Reals, walls: Walls) -> tuple[Mask, Mask]:
    """Say for each (side, chord) if the floor is much wider right beside it, and farther off."""
    width, near = widths(chords), np.arange(0.5, 2.01, _SPACING)[:, None]
    window = np.arange(0, _SIDE_GAP + 0.01, _SPACING)[:, None]
    far = np.vstack([np.where(width > 2, width + 2, 2), width + 2, width / 2 + 2 + window])
    beside, farther = (
        np.array([_is_wide(chords, walls, side, distances, _WIDENING) for side in (1, -1)])
        for distances in (near, far)
    )
    return beside, farther


def is_framed(chords: Reals, walls: Walls) -> Mask:
    """Say whether the floor is a little wider on both sides, as at a door across a corridor."""
    distances = np.arange(0.5, 2.01, _SPACING)[:, None]
    first, second = (_is_wide(chords, walls, side, distances, _BESIDE_A_FRAME) for side in (1, -1))
    return first & second


def depths(chords: Reals, walls: Walls) -> Reals:
    """Return how far the way through each chord stays about as narrow."""
    (middle, along, normal), width = axes_of(chords), widths(chords)
    found = np.zeros((2, len(chords)))
    for depth, way in zip(found, (normal, -normal), strict=True):
        free = walls.reach(middle, way, LONGEST_PASSAGE + 0.1)
        for distance in np.arange(_SPACING, LONGEST_PASSAGE + 0.1, _SPACING):
            some = np.flatnonzero((free > distance) & (distance - depth <= _SIDE_GAP))
            room = _room(walls, middle[some] + way[some] * distance, along[some], width[some])
            depth[some[room < _SAME_PASSAGE + walls.slack / width[some]]] = distance
    return np.asarray(found.sum(axis=0).clip(max=LONGEST_PASSAGE))


def is_passage(chords: Reals, towards: Reals, walls: Walls) -> Mask:
    """Say whether the way from each chord to a point is clear, and hardly wider than the chord."""
    (middle, along, _), width = axes_of(chords), widths(chords)
    clear = np.asarray(shapely.covers(walls.floor, segments(np.stack([middle, towards], axis=1))))
    probes = np.ceil(np.hypot(*(towards - middle).T) / _SPACING).clip(min=2)
    for nth in range(1, int(probes.max(initial=0))):
        some = np.flatnonzero(clear & (nth < probes))
        points = middle[some] + nth / probes[some, None] * (towards - middle)[some]
        clear[some] = _room(walls, points, along[some], width[some]) < _WIDENING
    return np.asarray(clear)
