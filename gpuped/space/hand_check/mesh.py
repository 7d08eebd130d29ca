"""Cuts a floor into rooms at the lines where it is narrowest, by a Delaunay triangulation."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Ints, Mask, Reals
from gpuped.space.grid import graphs
from gpuped.space.openings.gaps import PERSON_WIDTH

SPACING = 0.1
"""Metres between two points along a wall."""
_HAIR = 0.02


class Mesh:
    """A floor as rooms, and the lines from wall to wall between them. Here, any space is a room.

    Attributes:
        rooms: Their number.
        areas: By room.
        lines: (line, end, xy)
        sides: The rooms on the two sides of each line.
    """

    def __init__(self, floor: BaseGeometry, jambs: Reals, ways_out: BaseGeometry) -> None:
        """Lines start at corners, and at `jambs`: the ends of exits, doors and flights.

        Within `ways_out`, the floor's edge may be no wall.
        """
        from scipy.spatial import Delaunay, KDTree

        points, is_corner, after = _outline(floor)
        is_corner[KDTree(points).query(jambs)[1]] = True
        # Points that lie on one circle would slow the triangulation down.
        shaken = points + np.random.default_rng(0).uniform(-1e-5, 1e-5, points.shape)
        self._origin = points.min(axis=0)
        self._mesh = mesh = Delaunay(shaken - self._origin)
        corners = points[mesh.simplices]
        is_floor = shapely.contains_xy(floor, *corners.mean(axis=1).T) & (_areas(corners) > 1e-7)

        triangle, nth = np.nonzero((mesh.neighbors >= 0) & is_floor[:, None])
        other = mesh.neighbors[triangle, nth]
        apex, first, second = (
            mesh.simplices[triangle, (nth + n) % 3].astype(np.int64) for n in range(3)
        )
        far_apex = mesh.simplices[other].sum(axis=1) - first - second
        is_inner = is_floor[other] & (after[first] != second) & (after[second] != first)
        is_line = is_corner[first] | is_corner[second]
        is_doorway = _goes_on_as_wall(points, after, first, second)
        is_doorway |= _goes_on_as_wall(points, after, second, first)
        is_way_out = np.asarray(shapely.contains_xy(ways_out, *points.T))
        for each in (apex, far_apex):  # where its circle holds an apex, a narrower line is near
            legs = (points[first] - points[each]) * (points[second] - points[each])
            is_line &= (legs.sum(axis=1) > -1e-4) | (is_way_out[each] & is_doorway)
        is_line &= is_doorway | ~(is_way_out[first] & is_way_out[second])

        pairs = np.column_stack([triangle, other])
        room = graphs.parts(len(corners), pairs[is_inner & ~is_line])
        _, self._room_of = np.unique(room[is_floor], return_inverse=True)
        room[is_floor], self.rooms = self._room_of, int(self._room_of.max(initial=-1)) + 1
        is_line &= is_inner & (triangle < other) & (room[triangle] != room[other])
        self.areas = np.bincount(self._room_of, _areas(corners[is_floor]))
        self._room_by_simplex = np.append(np.where(is_floor, room, -1), -1)
        self.sides: Ints = room[pairs[is_line]]
        self.lines: Reals = points[np.column_stack([first, second])[is_line]]
        self._triangles = shapely.STRtree(np.asarray(shapely.polygons(corners[is_floor])))

    def rooms_at(self, points: Reals) -> Ints:
        rooms = self._room_by_simplex[self._mesh.find_simplex(points - self._origin)]
        rooms[rooms < 0] = self._room_of[self._triangles.nearest(shapely.points(points[rooms < 0]))]
        return np.asarray(rooms)

    def rooms_meeting(self, shape: BaseGeometry) -> Ints:
        return np.unique(self._room_of[self._triangles.query(shape, "intersects")])

    def rooms_within(self, shape: BaseGeometry) -> Ints:
        is_inside = np.zeros(len(self._room_of), bool)
        is_inside[self._triangles.query(shape.buffer(_HAIR), "covers")] = True
        return np.setdiff1d(self._room_of[is_inside], self._room_of[~is_inside])


def _outline(floor: BaseGeometry) -> tuple[Reals, Mask, Ints]:
    """Return points along the walls, which of them are corners, and the next one of each."""
    points, is_corner, after, count = [], [], [], 0
    for ring in shapely.get_rings(shapely.get_parts(shapely.remove_repeated_points(floor))):
        vertices = shapely.get_coordinates(ring)
        runs = np.diff(vertices, axis=0)
        steps = np.ceil(np.hypot(*runs.T) / SPACING - 1e-6).astype(int).clip(min=1)
        side = np.repeat(range(len(runs)), steps)
        nth = np.arange(len(side)) - (steps.cumsum() - steps)[side]
        points.append(vertices[side] + runs[side] * (nth / steps[side])[:, None])
        is_corner.append(nth == 0)
        after.append(count + np.roll(np.arange(len(side)), -1))
        count += len(side)
    return np.vstack(points), np.concatenate(is_corner), np.concatenate(after)


def _goes_on_as_wall(points: Reals, after: Ints, start: Ints, end: Ints) -> Mask:
    """Say whether a wall goes straight on where each line ends, and the line is a body wide."""
    line = points[end] - points[start]
    walls = points[np.array([after, np.argsort(after)])[:, end]] - points[end]
    length = np.hypot(*line.T)
    cosine = (walls * line).sum(axis=2) / (np.linalg.norm(walls, axis=2) * length)
    return np.asarray((cosine.max(axis=0) > 0.99) & (length >= PERSON_WIDTH))


def _areas(corners: Reals) -> Reals:
    (ax, ay), (bx, by) = ((corners[:, n] - corners[:, 0]).T for n in (1, 2))
    return np.asarray(np.abs(ax * by - ay * bx) / 2)
