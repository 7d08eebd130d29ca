"""Keeps narrow openings open where they run aslant, or fall between the centres of cells.

Wherever a circle as wide as a cell's diagonal can pass, so can a path of side links. A narrower
opening that a person still fits through may have none. There, the cells that the person's path
crosses have their points moved on to that path. Links still join points and touch no wall.
"""

from collections.abc import Callable

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Ints, Mask, Reals
from gpuped.scenario.wkt import members, segments
from gpuped.space.grid import graphs
from gpuped.space.grid.cells import EAST, NORTH, STEPS, Grid, centres_of
from gpuped.space.openings.gaps import PERSON_WIDTH, widths

Moved = dict[tuple[int, int], tuple[float, float]]
"""By column and row, a cell's point."""


def keep_narrows_open(
    floor: BaseGeometry, openings: Reals, grid: Grid, relink: Callable[[Moved], Grid]
) -> tuple[Grid, list[Reals]]:
    """Return the grid with cells moved, and the middles of the openings that stay shut."""
    safe_radius, radius = grid.cell_size / 2**0.5, PERSON_WIDTH / 2 - 0.01
    narrow = openings[widths(openings) < 2 * safe_radius + 0.01]
    if not len(narrow):
        return grid, []
    passable, safe = floor.buffer(-radius), floor.buffer(-safe_radius - 0.005)
    bottlenecks = shapely.union_all(
        shapely.buffer(shapely.points(narrow.mean(axis=1)), grid.cell_size)
    )
    unsafe = passable - safe.buffer(1.5 * max(safe_radius - radius, 0) + 0.02)
    zones = shapely.union_all([unsafe.buffer(grid.cell_size), bottlenecks])
    shapely.prepare([passable, safe, bottlenecks])
    narrows = [
        _Narrow(zone, grid, passable, safe)
        for zone in members(zones)
        if bottlenecks.intersects(zone)
    ]

    moved: Moved = {}
    for _ in range(3):  # moving a point may shut one of its other links
        for zone in narrows:
            if zone.is_shut(grid):
                moved |= zone.moves(grid)
        if moved != grid.moved:
            grid = relink(dict(moved))
    middles, shut = narrow.mean(axis=1), (zone.area for zone in narrows if zone.is_shut(grid))
    return grid, [
        middles[shapely.distance(area, shapely.points(middles)).argmin()] for area in shut
    ]


class _Narrow:
    """The cells of one narrow place, and the links that a person's path through it would need."""

    def __init__(
        self, area: BaseGeometry, grid: Grid, passable: BaseGeometry, safe: BaseGeometry
    ) -> None:
        self.area, self._half = area, grid.cell_size / 2
        shape = np.array(grid.links.shape[::-1])
        low, high = np.floor(
            (np.reshape(area.bounds, (2, 2)) - grid.origin) / grid.cell_size
        ).astype(int)
        low, high = low.clip(0, shape - 1), high.clip(0, shape - 1)
        places = low + np.argwhere(np.ones(high - low + 1, bool))
        centres = centres_of(places, grid.origin, grid.cell_size)
        squares = np.asarray(shapely.box(*(centres - self._half).T, *(centres + self._half).T))
        inside = shapely.intersects(area, squares)
        self._places, self._centres, self._squares = (
            places[inside],
            centres[inside],
            squares[inside],
        )
        self._passable = passable.intersection(area.buffer(2 * grid.cell_size))
        self._is_port: Mask = shapely.intersects(safe, self._squares)

        number = {place: index for index, place in enumerate(map(tuple, self._places.tolist()))}
        pairs = [
            (index, number[beside], side)
            for place, index in number.items()
            for side in (EAST, NORTH)
            if (beside := tuple((place + STEPS[side]).tolist())) in number
        ]
        self._pairs: Ints = np.reshape(np.array(pairs, np.int64), (-1, 3))
        first, _, side = self._pairs.T
        middle, along = (
            self._centres[first] + STEPS[side] * self._half,
            STEPS[1 - side] * self._half,
        )
        edges = segments(np.stack([middle - along, middle + along], axis=1))
        self._needed: Mask = shapely.intersects(self._passable, edges)

    def _open(self, grid: Grid) -> Mask:
        column, row = self._places[self._pairs[:, 0]].T
        return np.asarray(grid.links[row, column] >> self._pairs[:, 2] & 1, bool)

    def is_shut(self, grid: Grid) -> bool:
        """Say whether roomy cells that a person could walk between here are not linked here."""

        def parts(links: Mask) -> int:
            return len(set(graphs.parts(len(self._places), self._pairs[links, :2])[self._is_port]))

        is_open = self._open(grid)
        return bool((self._needed & ~is_open).any()) and parts(is_open) > parts(
            is_open | self._needed
        )

    def moves(self, grid: Grid) -> Moved:
        cells = np.unique(self._pairs[self._needed & ~self._open(grid), :2])
        on_path = shapely.intersection(self._squares[cells], self._passable)
        lines = shapely.shortest_line(on_path, shapely.points(self._centres[cells]))
        points = shapely.get_coordinates(lines)[::2].round(6).tolist()
        places = self._places[cells].tolist()
        return {(column, row): (x, y) for (column, row), (x, y) in zip(places, points, strict=True)}
