"""The doors and other bottlenecks of a plan, and the origin of the grid that suits them best."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Reals
from gpuped.errors import InputError
from gpuped.scenario.wkt import segments

PERSON_WIDTH = 0.5
SLIT_WIDTH = 0.25
TOLERANCE = 1e-3
# A cell more or less matters little in anything wider.
_WIDEST = 2.5
_MOST_PAIRS = 6e7
_SHIFTS = 16
_EXIT_WEIGHT = 10


def find_openings(floor: BaseGeometry, widest: float = _WIDEST) -> Reals:
    """Find the narrowest places between walls, as (opening, end, xy).

    Each joins a jutting corner to another wall, so that the circle through both touches no other.
    """
    chords, clearance = chords_from_corners(floor, 0, widest)
    return distinct(chords[2 * clearance >= widths(chords) - TOLERANCE])


def distinct(chords: Reals) -> Reals:
    _, once = np.unique(chords.mean(axis=1).round(3), axis=0, return_index=True)
    return np.asarray(chords[once])


def chords_from_corners(
    floor: BaseGeometry, narrowest: float, widest: float
) -> tuple[Reals, Reals]:
    """Return the lines from each jutting corner to the nearest point of each wall that it faces.

    The second result is the distance from each line's middle to the nearest wall.
    """
    oriented = [shapely.geometry.polygon.orient(part) for part in shapely.get_parts(floor)]
    rings = shapely.remove_repeated_points(shapely.get_rings(oriented))
    outlines = [shapely.get_coordinates(ring)[:-1] for ring in rings]
    corner, before, after = (
        np.vstack([np.roll(outline, shift, axis=0) for outline in outlines]) for shift in (0, 1, -1)
    )
    back, onward = before - corner, after - corner
    jutting = np.flatnonzero(back[:, 0] * onward[:, 1] - back[:, 1] * onward[:, 0] > 0)
    pieces = segments(np.stack([corner, after], axis=1))
    walls, usable = shapely.STRtree(pieces), np.arange(len(pieces))
    if narrowest:  # only the few walls count that so large a circle can touch
        centres = _centres_of_circles(floor, walls, 0.49 * narrowest)
        shapely.prepare(centres)
        usable = np.flatnonzero(shapely.dwithin(centres, pieces, 0.51 * narrowest))
        jutting = np.intersect1d(jutting, usable)
    if not len(jutting):
        return np.zeros((0, 2, 2)), np.zeros(0)

    found, candidates = [], shapely.STRtree(pieces[usable])
    _, crowding = np.unique(corner[usable] // (2 * widest), axis=0, return_counts=True)
    if (crowding**2).sum() > _MOST_PAIRS:
        raise InputError(
            f"the plan has {crowding.max():,} corners within {2 * widest:g} m, too many to "
            "find its doors. Remove hatching, dots and lettering from it."
        )
    for some in np.array_split(jutting, len(jutting) * crowding.max() // 250_000 + 1):
        near, wall = candidates.query(
            shapely.box(*(corner[some] - widest).T, *(corner[some] + widest).T)
        )
        wall = usable[wall]
        start, run = corner[some[near]], onward[wall]
        along = ((start - corner[wall]) * run).sum(axis=1) / (run * run).sum(axis=1)
        across = corner[wall] + along.clip(0, 1)[:, None] * run - start
        width = np.hypot(*across.T)
        possible = (width > max(narrowest, 1e-9)) & (width <= widest)
        for side in (back[some[near]], onward[some[near]]):
            possible &= (side * across).sum(axis=1) <= TOLERANCE * np.hypot(*side.T)
        found.append(np.stack([start, start + across], axis=1)[possible])

    chords = np.vstack(found)
    shapely.prepare(floor)
    chords = chords[shapely.contains_xy(floor, *chords.mean(axis=1).T)]
    middles = shapely.points(chords.mean(axis=1))
    return chords, walls.query_nearest(middles, return_distance=True, all_matches=False)[1]


def _centres_of_circles(floor: BaseGeometry, walls: shapely.STRtree, radius: float) -> BaseGeometry:
    """Return where a circle fits on the floor.

    A lattice first finds the part that is open enough, because shrinking thousands of small rooms
    by a large radius takes minutes.
    """
    low, high = np.reshape(floor.bounds, (2, 2))
    x, y = np.meshgrid(*map(np.arange, low, high + radius, [radius / 2] * 2))
    shapely.prepare(floor)
    points = np.column_stack([x.ravel(), y.ravel()])[shapely.contains_xy(floor, x, y).ravel()]
    is_near = walls.query_nearest(shapely.points(points), 0.6 * radius, all_matches=False)[0]
    if not len(points := np.delete(points, is_near, axis=0)):
        return shapely.Polygon()
    part = shapely.box(*points.min(axis=0) - 1.5 * radius, *points.max(axis=0) + 1.5 * radius)
    centres: BaseGeometry = (floor & part).buffer(-radius, quad_segs=4)
    return centres


def widths(openings: Reals) -> Reals:
    return np.asarray(np.hypot(*(openings[:, 1] - openings[:, 0]).T))


def entry_line(floor: BaseGeometry, exit: BaseGeometry) -> Reals:
    """Return the two ends of the longest extent of the line over which people enter an exit."""
    entered = exit.boundary.intersection(floor).difference(floor.boundary.buffer(1e-5))
    if entered.is_empty:  # it lies beyond the floor's edge, and touches it
        entered = exit.buffer(1e-5, join_style="mitre").intersection(floor)
    if entered.is_empty:
        return np.zeros((2, 2))
    points = shapely.get_coordinates(shapely.oriented_envelope(entered))
    sides = np.stack([points, np.roll(points, -1, axis=0)], axis=1)
    return np.asarray(sides[widths(sides).argmax()].round(4))


def best_origin(
    floor: BaseGeometry, openings: Reals, exits: Sequence[BaseGeometry], cell_size: float
) -> tuple[float, float]:
    """Choose the grid's origin: at the plan's lower left corner, or up to a cell before it."""
    low, high = np.reshape(floor.bounds, (2, 2))
    exit_lines = np.reshape([entry_line(floor, exit) for exit in exits], (-1, 2, 2))
    # The plan's own width and depth count too, so that it keeps its number of cells.
    extents = np.array([[low, (high[0], low[1])], [low, (low[0], high[1])]])
    spans = (np.vstack([exit_lines, openings, extents]) - low) / cell_size
    weight = np.repeat([_EXIT_WEIGHT, 1, 1], [len(exit_lines), len(openings), 2])
    width = widths(spans).clip(min=1e-9)

    # (shift, span, axis): the rows and columns of centres that pass between the span's ends.
    shift = np.arange(_SHIFTS)[:, None, None] / _SHIFTS - 0.5

    def cost_with(slack: float) -> Reals:
        first, last = spans.min(axis=1) + shift - slack, spans.max(axis=1) + shift + slack
        lanes = (np.floor(last) - np.ceil(first) + 1).clip(min=0) * (np.ptp(spans, axis=1) > 1e-3)
        error = np.hypot(lanes[:, None, :, 0], lanes[None, :, :, 1]) / width - 1
        # Of two equal errors, too narrow is the safer. Shut is the worst.
        return np.asarray(error**2 * np.where(error > 0, 1.01, 1) + 100 * (error == -1))

    # A centre right on an end could count either way.
    cost = (weight * np.maximum(cost_with(-1e-3), cost_with(1e-3))).sum(axis=2)
    best = np.argwhere(cost <= cost.min() + 1e-9)
    x, y = np.round(low - best[best.sum(axis=1).argmin()] / _SHIFTS * cell_size, 6)
    return float(x), float(y)
