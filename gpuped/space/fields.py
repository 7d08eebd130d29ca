"""Static fields, in cells: the distance to the exits under each metric, and to the walls."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from gpuped.space.euclidean import shortest_paths
from gpuped.space.grid import SIDES, STEPS, Grid, Ints, Mask, Reals, opposite

METRICS = ("euclidean", "octile", "manhattan")


def exit_distance(grid: Grid, targets: Mask, metric: str) -> Reals:
    """By cell, the way to the nearest target; infinite where there is none."""
    if metric == "euclidean":
        return shortest_paths(grid, targets)[0]
    graph = _link_graph(grid, 8 if metric == "octile" else 4)
    return csgraph.dijkstra(graph, indices=np.flatnonzero(targets), min_only=True)


def _link_graph(grid: Grid, directions: int) -> "sparse.csr_array[np.float64]":
    cell, direction = np.nonzero(grid.neighbours[:-1, :directions] != grid.wall)
    ends = (cell.astype(np.int32), grid.neighbours[cell, direction].astype(np.int32))
    lengths = np.hypot(*STEPS.T)[direction]
    return sparse.csr_array((lengths, ends), shape=(grid.cells, grid.cells))


def pieces(grid: Grid, cells: Ints) -> list[Ints]:
    """`cells`, split into the parts that are linked within themselves."""
    count, labels = csgraph.connected_components(_link_graph(grid, 8)[cells][:, cells])
    ends = np.cumsum(np.bincount(labels, minlength=count))
    return np.split(cells[np.argsort(labels, kind="stable")], ends)[:-1]


def contract(grid: Grid, exit_cells: Ints, ratio: float) -> Ints:
    """The cells that overlap the middle part of an exit, along its longer side (Nishinari IV B).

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
    """By cell, the straight distance from its centre to the nearest wall, plus a half."""
    nearest_points = []
    for side in SIDES:
        closed = grid.neighbours[:-1, side] == grid.wall
        middles = grid.places[closed & ~_entered_heading(grid, is_exit, side)] + STEPS[side] / 2
        # From a cell's centre, the nearest point of any cell's edge is its middle or an end.
        along = STEPS[(side + 1) % 4] / 2
        nearest_points += [middles, middles + along, middles - along]
    distance, _ = KDTree(np.concatenate(nearest_points)).query(grid.places)
    return np.asarray(distance + 0.5)


def _entered_heading(grid: Grid, is_exit: Mask, side: int) -> Mask:
    """Exit cells that one reaches from the floor by walking straight towards `side`.

    What closes such a cell ahead is the doorway, not a wall. The jambs beside it are walls.
    """
    reached: Mask = np.append(~is_exit, False)
    exit_cells = np.flatnonzero(is_exit)
    behind = grid.neighbours[exit_cells, opposite(side)]
    while (reached[behind] & ~reached[exit_cells]).any():
        reached[exit_cells] |= reached[behind]
    return reached[:-1] & is_exit
