"""The true shortest path round obstacles: Dijkstra on the visibility graph (Nishinari III C).

The graph's nodes are the target cells' centres and the corners of walls. Testing every pair for
visibility would take hours on a large site, so edges are found as they are needed: each settled
node shines a beam through the open links, and what the beam lights is visible from it. A shortest
path bends only towards the wall that it touches, so a corner need light only its own shadow.

A beam keeps to one quadrant, mirrored so that it travels towards +x and +y. Offsets are in half
cells, and a ray's `slope` is y / (x + y). That is one division of small integers, so slopes
compare exactly.
"""

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Ints, Mask, Reals
from gpuped.space.grid.cells import EAST, NORTH, SIDES, SOUTH, WEST, Grid

Beams = NDArray[np.void]
_BEAM = np.dtype(
    [
        ("source", np.int64),  # the same in all parts of one beam
        ("distance", float),  # of the source
        ("quadrant", np.int64),  # bit 0: x is mirrored; bit 1: y is
        ("cell", np.int64),
        ("x", np.int64),  # from the source to the cell's centre
        ("y", np.int64),
        ("low", float),  # the slopes that reach this cell
        ("high", float),
    ]
)
# The direction of travel, by axis and quadrant.
_ONWARD = np.array([[EAST, WEST, EAST, WEST], [NORTH, NORTH, SOUTH, SOUTH]])
_X, _Y = 0, 1
_CELL_DIAGONAL = 2**0.5 + 1e-6


def shortest_paths(grid: Grid, targets: Mask) -> tuple[Reals, Ints]:
    """Return each cell's distance, and the offset in half cells to where its path first bends or
    ends."""
    to_source = np.zeros((grid.cells, 2), np.int64)
    distance = np.where(targets, 0.0, np.inf)
    sides = grid.neighbours[:-1, SIDES]
    on_rim = targets & ~np.append(targets, True)[sides].all(axis=1)
    beams = _new_beams(np.repeat(np.flatnonzero(on_rim), 4))
    beams["quadrant"] = np.arange(len(beams)) % 4
    sources = len(beams)
    corners = _Corners(grid)
    while len(beams) or corners.waiting.any():
        x, y = beams["x"], beams["y"]
        way = beams["distance"] + np.sqrt(x * x + y * y) / 2
        slope = y / np.maximum(x + y, 1)
        lit = (beams["low"] <= slope) & (slope <= beams["high"])
        np.minimum.at(distance, beams["cell"][lit], way[lit])
        best = beams[lit & (way == distance[beams["cell"]])]
        best = best[np.unique(best["cell"], return_index=True)[1]]
        for axis, name in enumerate("xy"):
            mirrored = best["quadrant"] >> axis & 1
            to_source[best["cell"], axis] = np.where(mirrored, best[name], -best[name])
        # Where the whole cell has a shorter way already, so has everything behind it.
        useful = way <= distance[beams["cell"]] + _CELL_DIAGONAL
        beams = beams[useful]
        corners.relax(beams)
        shadows = corners.settle(up_to=way[useful].min(initial=np.inf))
        shadows["source"] = sources + np.arange(len(shadows))
        sources += len(shadows)
        beams = np.concatenate([_advance(grid, beams), shadows])

    # The two cells beside the end of a thin wall can tie. Keep a way downhill from both.
    lowest_beside = np.append(distance, np.inf)[sides].min(axis=1)
    tied = ~targets & (lowest_beside > distance - 1e-9)
    return np.where(tied, distance + 1e-6, distance), to_source


def _new_beams(cells: Ints) -> Beams:
    beams = np.zeros(len(cells), _BEAM)
    beams["source"] = np.arange(len(cells))
    beams["cell"] = cells
    beams["high"] = 1
    return beams


def _advance(grid: Grid, beams: Beams) -> Beams:
    """Split each beam at its cell's far corner, and pass the parts through the open links."""
    far_corner = (beams["y"] + 1) / (beams["x"] + beams["y"] + 2)
    parts = np.repeat(beams, 2)
    along_x, along_y = parts[0::2], parts[1::2]
    along_x["high"] = np.minimum(beams["high"], far_corner)
    along_y["low"] = np.maximum(beams["low"], far_corner)
    for axis, name, part in ((_X, "x", along_x), (_Y, "y", along_y)):
        part[name] += 2
        part["cell"] = grid.neighbours[beams["cell"], _ONWARD[axis, beams["quadrant"]]]
    parts = parts[(parts["low"] < parts["high"]) & (parts["cell"] != grid.wall)]

    # Parts stand in order of slope, so those that meet again in a cell are adjacent.
    earlier, later = parts[:-1], parts[1:]
    starts = np.ones(len(parts) + 1, bool)
    starts[1:-1] = (
        (earlier["source"] != later["source"])
        | (earlier["cell"] != later["cell"])
        | (earlier["high"] != later["low"])
    )
    joined: Beams = parts[starts[:-1]]
    joined["high"] = parts["high"][starts[1:]]
    return joined


class _Corners:
    """Dijkstra's queue. A node is a wall's corner together with the sense of turning round it."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        column, row = grid.places.T[:, :, None]
        quadrant = np.arange(4)
        points = (row + 1 - quadrant // 2) * (grid.links.shape[1] + 1) + column + 1 - quadrant % 2
        walled = (grid.neighbours[:-1, _ONWARD] == grid.wall).any(axis=1)
        on_wall = np.unique(points[walled])
        # By cell and quadrant, the number of the corner that lies that way, or -1.
        self._corner = np.where(np.isin(points, on_wall), np.searchsorted(on_wall, points), -1)
        self._distance = np.full(2 * len(on_wall), np.inf)
        self._shadow = np.zeros((2 * len(on_wall), 3), _BEAM)
        self.waiting = np.zeros(2 * len(on_wall), bool)

    def relax(self, beams: Beams) -> None:
        """Offer each corner that a beam grazes the way along that beam."""
        for axis, edge, sign in ((_X, "low", 1), (_Y, "high", -1)):
            x, y = beams["x"] + sign, beams["y"] - sign
            corner = self._corner[beams["cell"], beams["quadrant"] ^ (2 >> axis)]
            grazed = (corner >= 0) & (x >= 0) & (y >= 0) & (y / np.maximum(x + y, 1) == beams[edge])
            if not grazed.any():
                continue
            grazing = beams[grazed]
            way = grazing["distance"] + np.hypot(x[grazed], y[grazed]) / 2
            mirrors = grazing["quadrant"] + grazing["quadrant"] // 2
            node = 2 * corner[grazed] + (mirrors + axis) % 2
            shadow = self._shadow_behind(grazing, axis, way)
            shorter = (shadow["cell"] != self._grid.wall).any(axis=1)
            shorter &= way < self._distance[node] - 1e-9
            np.minimum.at(self._distance, node[shorter], way[shorter])
            best = np.flatnonzero(shorter & (way == self._distance[node]))
            node, first = np.unique(node[best], return_index=True)
            self._shadow[node] = shadow[best[first]]
            self.waiting[node] = True

    def _shadow_behind(self, grazing: Beams, axis: int, way: Reals) -> Beams:
        """Return beams into the three cells that follow round the corner, as far as the first
        wall."""
        shadow = np.zeros((len(grazing), 3), _BEAM)
        shadow["distance"] = way[:, None]
        shadow["x"] = shadow["y"] = shadow["high"] = 1
        cell, quadrant = grazing["cell"], grazing["quadrant"]
        for turn, (crossing, mirror) in enumerate(((axis, 0), (1 - axis, 2 >> axis), (axis, 3))):
            cell = self._grid.neighbours[cell, _ONWARD[crossing, quadrant ^ mirror]]
            shadow["cell"][:, turn] = cell
            shadow["quadrant"][:, turn] = quadrant ^ mirror
        # The grazing beam itself lights the rest of the first cell.
        if axis == _X:
            shadow["high"][:, 0] = grazing["low"]
        else:
            shadow["low"][:, 0] = grazing["high"]
        shadow["cell"][shadow["low"] == shadow["high"]] = self._grid.wall
        return shadow

    def settle(self, up_to: float) -> Beams:
        """Return the beams of the corners that no beam under way can reach sooner."""
        if not self.waiting.any():
            return np.zeros(0, _BEAM)
        nodes = np.flatnonzero(self.waiting)
        distance = self._distance[nodes]
        nodes = nodes[distance <= min(up_to, distance.min()) + _CELL_DIAGONAL]
        self.waiting[nodes] = False
        shadows: Beams = self._shadow[nodes].ravel()
        return shadows.compress(shadows["cell"] != self._grid.wall)
