"""Static fields, in cells: the distance to the exits under each metric, and to the walls."""

import numpy as np
import shapely

from gpuped.arrays import Ints, Mask, Reals
from gpuped.space.fields.euclidean import shortest_paths
from gpuped.space.grid import graphs
from gpuped.space.grid.cells import SIDES, STEPS, Grid, opposite

METRICS = ("euclidean", "octile", "manhattan")
_WORTH_SCIPY = 30_000


def exit_distance(grid: Grid, targets: Mask, metric: str) -> Reals:
    """Return each cell's distance to the nearest target. It is infinite where there is no way."""
    if metric == "euclidean":
        return shortest_paths(grid, targets)[0]
    if metric == "manhattan":
        return _side_steps(grid, targets)
    return graphs.distances(grid.cells, *grid.graph, np.flatnonzero(targets))


def _side_steps(grid: Grid, targets: Mask) -> Reals:
    """Count the side steps to the targets. Every scenario needs this, so it does without SciPy."""
    steps = np.append(np.where(targets, 0, np.inf), 0)
    front = np.flatnonzero(targets)
    while len(front):
        beside, taken = grid.neighbours[front, :4], steps[front[0]]
        front = np.unique(beside[np.isinf(steps[beside])])
        steps[front] = taken + 1
    return steps[:-1]


def pieces(grid: Grid, cells: Ints) -> list[Ints]:
    """Split `cells` into the parts that are linked within themselves."""
    if not len(cells):
        return []
    node = np.full(grid.cells + 1, -1)
    node[cells] = np.arange(len(cells))
    beside = node[grid.neighbours[cells]]
    labels = graphs.parts(
        len(cells), np.column_stack([np.nonzero(beside >= 0)[0], beside[beside >= 0]])
    )
    ends = np.cumsum(np.bincount(labels))
    return np.split(cells[np.argsort(labels, kind="stable")], ends)[:-1]


def contract(grid: Grid, exit_cells: Ints, ratio: float) -> Ints:
    """Return the cells that overlap the middle part of an exit, along its longer side (Nishinari IV
    B).

    Walls may cut an exit into pieces. Each keeps its own middle, so nobody loses a way out.
    """
    kept = []
    for piece in pieces(grid, exit_cells):
        places = grid.places[piece]
        along = places[:, np.argmax(np.ptp(places, axis=0))]
        twice_off_centre = np.abs(2 * along - along.min() - along.max())
        overlaps = twice_off_centre - 1 < ratio * (np.ptp(along) + 1) - 1e-9
        kept.append(piece[overlaps | (twice_off_centre == twice_off_centre.min())])
    return np.concatenate(kept)


def wall_distance(grid: Grid, is_exit: Mask) -> Reals:
    """Return the straight distance from each cell's centre to the nearest wall, plus a half."""
    nearest_points = []
    for side in SIDES:
        closed = grid.neighbours[:-1, side] == grid.wall
        middles = grid.places[closed & ~_entered_heading(grid, is_exit, side)] + STEPS[side] / 2
        # From a cell's centre, the nearest point of any cell's edge is its middle or an end.
        along = STEPS[(side + 1) % 4] / 2
        nearest_points += [middles, middles + along, middles - along]
    return _nearest(np.concatenate(nearest_points), grid.places) + 0.5


def _nearest(points: Reals, places: Ints) -> Reals:
    """Return the distances to the nearest points.

    SciPy's way is faster once imported, with equal bits.
    """
    if len(places) > _WORTH_SCIPY:
        from scipy.spatial import KDTree

        return np.asarray(KDTree(points).query(places)[0])
    tree = shapely.STRtree(np.asarray(shapely.points(np.unique(points, axis=0))))
    return tree.query_nearest(shapely.points(places), return_distance=True, all_matches=False)[1]


def _entered_heading(grid: Grid, is_exit: Mask, side: int) -> Mask:
    """Return exit cells that one reaches from the floor by walking straight towards `side`.

    What closes such a cell ahead is the doorway, not a wall. The jambs beside it are walls.
    """
    reached: Mask = np.append(~is_exit, False)
    exit_cells = np.flatnonzero(is_exit)
    behind = grid.neighbours[exit_cells, opposite(side)]
    while (reached[behind] & ~reached[exit_cells]).any():
        reached[exit_cells] |= reached[behind]
    return reached[:-1] & is_exit
