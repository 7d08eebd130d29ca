"""A floor's outline as straight pieces of wall, and what can be measured against them."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Mask, Reals
from gpuped.scenario.wkt import members, segments
from gpuped.space.grid.cells import Grid

_DETAIL = 0.015
_LARGEST_PIXEL = 0.15
_SAMPLES = 8
_AT_A_WALL, _LARGEST_FURNITURE = 0.15, 2.5


class Walls:
    """A floor's outline, for measuring.

    Attributes:
        floor: Without the steps that pixels make of a slanted wall, and without tiny details.
        slack: How far its outline may lie from the drawn one.
    """

    def __init__(self, floor: BaseGeometry) -> None:
        smooth = shapely.union_all([_without_steps(part) for part in members(floor)])
        is_pixelated = shapely.get_num_coordinates(smooth) and not smooth.equals(floor)
        self.floor = smooth.simplify(2 * _DETAIL if is_pixelated else _DETAIL)
        shapely.prepare(self.floor)
        self.slack = 0.08 if is_pixelated else 2 * _DETAIL
        rings = shapely.get_rings(shapely.get_parts(self.floor))
        points, ring = shapely.get_coordinates(rings, return_index=True)
        pieces = np.flatnonzero(ring[:-1] == ring[1:])
        self._ends = np.stack([points[pieces], points[pieces + 1]], axis=1)
        bounds = shapely.bounds(rings)
        self._extent = np.hypot(*(bounds[:, 2:] - bounds[:, :2]).T)[ring[pieces]]
        self._tree = shapely.STRtree(segments(self._ends))

    def reach(self, starts: Reals, ways: Reals, limit: Reals | float) -> Reals:
        """Return how far each ray goes before it meets a wall, up to `limit`.

        `ways` are unit vectors.
        """
        reach = np.full(len(starts), limit, float)
        rays = segments(np.stack([starts, starts + ways * reach[:, None]], axis=1))
        ray, wall = self._tree.query(rays, predicate="intersects")
        along = self._ends[wall, 1] - self._ends[wall, 0]
        slant = cross(ways[ray], along)
        offset = cross(self._ends[wall, 0] - starts[ray], along)
        meets = np.abs(slant) > 1e-9
        np.minimum.at(reach, ray[meets], offset[meets] / slant[meets])
        return reach.clip(min=0)

    def chords_from(self, points: Reals, widest: float) -> Reals:
        """Return the lines straight across a passage, from those points that lie at a wall."""
        near, wall = self._tree.query_nearest(shapely.points(points), _AT_A_WALL, all_matches=False)
        start, run = self._ends[wall, 0], self._ends[wall, 1] - self._ends[wall, 0]
        along = run / np.hypot(*run.T)[:, None]
        feet = start + along * ((points[near] - start) * along).sum(axis=1, keepdims=True)
        left = along[:, ::-1] * (-1, 1)
        inward = np.where(shapely.contains_xy(self.floor, *(feet + 0.01 * left).T), 1, -1)
        ways = left * inward[:, None]
        width = 0.01 + self.reach(feet + 0.01 * ways, ways, widest)
        chords = np.stack([feet, feet + ways * width[:, None]], axis=1)
        middles = shapely.points(chords.mean(axis=1))
        _, clearance = self._tree.query_nearest(middles, return_distance=True, all_matches=False)
        is_across = (2 * clearance > 0.95 * width) & shapely.contains(self.floor, middles)
        return np.asarray(chords[is_across & (width < widest)])

    def are_in_walls(self, chords: Reals) -> Mask:
        """Say whether both ends of each chord are on something larger than furniture."""
        extent = self._extent[self._tree.nearest(shapely.points(chords.reshape(-1, 2)))]
        width = np.hypot(*(chords[:, 1] - chords[:, 0]).T)
        return np.asarray(extent.reshape(-1, 2).min(axis=1) > np.maximum(_LARGEST_FURNITURE, width))

    def is_square(self, points: Reals, ways: Reals, degrees: float = 11.8) -> Mask:
        """Say whether the wall at each point is square to its way, or in line with it."""
        ends = self._ends[self._tree.nearest(shapely.points(points))]
        wall = ends[:, 1] - ends[:, 0]
        sine_of_twice = 2 * cross(wall, ways) * (wall * ways).sum(axis=1) / (wall**2).sum(axis=1)
        return np.asarray(np.abs(sine_of_twice) < np.sin(np.radians(2 * degrees)))

    def is_jamb(self, points: Reals, ways: Reals) -> Mask:
        """Say whether each point is at a corner, and `is_square` there."""
        ends = self._ends[self._tree.nearest(shapely.points(points))]
        is_corner = np.linalg.norm(ends - points[:, None], axis=2).min(axis=1) < _AT_A_WALL
        return np.asarray(is_corner & self.is_square(points, ways))


def cross(first: Reals, second: Reals) -> Reals:
    return np.asarray(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])


def _without_steps(polygon: BaseGeometry) -> BaseGeometry:
    """Smooth the steps of a pixel outline.

    In a run of steps, each short edge becomes its middle.
    """

    def smoothed(ring: BaseGeometry) -> Reals:
        points = shapely.get_coordinates(ring.simplify(1e-9))[:-1]
        edges = np.roll(points, -1, axis=0) - points
        if (np.abs(edges).min(axis=1) > 1e-6).any():
            return points
        turns = np.sign(cross(edges, np.roll(edges, -1, axis=0)))
        is_step = turns != np.roll(turns, 1)
        is_riser = is_step & (np.abs(edges).max(axis=1) <= _LARGEST_PIXEL)
        # A lone one is no pixel: it is the side of a door's frame, or of a pier.
        follows = (np.roll(is_step, way) & np.roll(is_riser, 2 * way) for way in (1, -1))
        short = is_riser & np.logical_or(*follows)
        short |= is_riser & np.roll(short, 1) & np.roll(short, -1)
        kept = short | ~np.roll(short, 1)
        return np.asarray((points + edges * short[:, None] / 2)[kept]) if kept.sum() > 2 else points

    shell, *holes = map(smoothed, shapely.get_rings(polygon))
    smooth = shapely.Polygon(shell, holes)
    return smooth if smooth.is_valid else smooth.buffer(0)


def true_areas(grid: Grid, floor: BaseGeometry) -> Reals:
    """Return the square metres of floor that are nearer to each cell than to any other."""
    from scipy.spatial import KDTree

    size, shape = grid.cell_size, np.array(grid.links.shape[::-1])
    outline = shapely.get_coordinates(shapely.segmentize(floor, size / 4))
    places = np.floor((outline - grid.origin) / size).astype(int).clip(0, shape - 1)
    is_cut = np.zeros(grid.links.shape, bool)
    is_cut[places[:, 1], places[:, 0]] = True
    # Staggered, so that a wall along the grid does not meet a whole row of them at once.
    nth = np.arange(_SAMPLES**2)
    offsets = (np.column_stack([nth, nth * 27 % len(nth)]) + 0.5) / len(nth)
    samples = (np.argwhere(is_cut)[:, None, ::-1] + offsets).reshape(-1, 2) * size + grid.origin
    shapely.prepare(floor)
    samples = samples[shapely.contains_xy(floor, *samples.T)]
    distance, nearest = map(np.asarray, KDTree(grid.centres).query(samples))
    shares = np.bincount(nearest[distance < 1.25 * size], minlength=grid.cells) / len(nth)
    return np.asarray((shares + 1 - grid.from_map(is_cut)).clip(min=0.25) * size**2)
