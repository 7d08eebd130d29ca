"""Where people head, and how far they are from it."""

import hashlib
import inspect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from gpuped.arrays import Ints, Mask, Reals
from gpuped.cache import cached_arrays
from gpuped.space.building.layers import FlightLayer, Layer
from gpuped.space.fields import distances
from gpuped.space.fields.euclidean import shortest_paths
from gpuped.space.grid import graphs
from gpuped.space.grid.cells import EAST, Grid
from gpuped.space.openings.exits import NO_EXIT, Exits

# A periodic corridor is unrolled until its ends are this many cells from the middle lap.
_HORIZON = 64
_WORTH_CACHING = 20_000


@dataclass(frozen=True)
class Route:
    """To one exit, along a periodic corridor towards one side, or else to the nearest exit."""

    exit: int = NO_EXIT
    side: int | None = None
    known: tuple[int, ...] = ()
    """Instead: the exits to choose among."""
    width: float = 0
    """No narrower opening is a way."""
    uses_stairs: bool = True
    """If not, it may lead to a lift or a refuge."""
    to_a_lift: bool = False
    errand: int | None = None
    """Instead of to any exit: to a lift, or to this one of the world's goals."""

    @property
    def plain(self) -> "Route":
        """The same exits for someone who can go anywhere. Static fields know no more."""
        return Route(self.exit, self.side, self.known)


NEAREST = Route()


def _euclidean(grid: Grid, targets: Mask) -> tuple[Reals, Ints]:
    """Find the shortest paths.

    Large fields are kept on disk, for the other processes of a sweep.
    """
    if grid.cells < _WORTH_CACHING:
        return shortest_paths(grid, targets)
    content = hashlib.sha256(Path(inspect.getfile(shortest_paths)).read_bytes())
    for part in (np.array(grid.links.shape), grid.links, targets):
        content.update(part.tobytes())
    distance, offsets = cached_arrays(
        content.hexdigest()[:32], lambda: shortest_paths(grid, targets)
    )
    return distance, offsets


class StaticFields:
    """The static fields of one grid, each worked out once.

    Results are by cell, with a last row for the wall. They are measured on `chart`, which is the
    grid itself or, for a periodic corridor, several laps of it in a row.
    """

    def __init__(self, grid: Grid, exits: Exits) -> None:
        self.grid, self.exits = grid, exits
        self.chart, self.on_chart = grid, np.arange(grid.cells)
        if grid.periodic:
            columns = grid.links.shape[1]
            laps_before = -(-_HORIZON // columns)
            links = np.tile(grid.links, 2 * laps_before + 1)
            links[:, 0] &= 0b10011011  # west, north-west and south-west
            links[:, -1] &= 0b01101110
            self.chart = replace(grid, links=links, periodic=False, moved={})
            numbers = self.chart.to_map(np.arange(self.chart.cells), self.chart.wall)
            self.on_chart = numbers[grid.places[:, 1], grid.places[:, 0] + laps_before * columns]
        self._gains: dict[object, Reals] = {}
        self._paths: dict[tuple[Route, str, float], tuple[Reals, Ints | None]] = {}

    def leaves(self, route: Route) -> Mask:
        """Return where someone on this route leaves the run."""
        number = np.append(self.exits.number, NO_EXIT)
        if route.known:
            return np.isin(number, route.known)
        return np.asarray(number != NO_EXIT if route.exit == NO_EXIT else number == route.exit)

    def distance(self, route: Route, metric: str, contraction: float = 1) -> Reals:
        """Return each cell's distance along a route. It is infinite where there is no way."""
        return np.append(self.charted(route, metric, contraction)[self.on_chart], np.inf)

    def gains(self, route: Route, metric: str, contraction: float = 1) -> Reals:
        """Return how much nearer each step leads, as (cell + 1, 8).

        It is 0 into a wall, or with no way.
        """
        key = route.plain, metric, contraction
        if key not in self._gains:
            self._gains[key] = self._drops(self.charted(*key))
        return self._gains[key]

    def next_corner(self, route: Route, contraction: float) -> Ints:
        """Return the offset in half cells from each cell to where its shortest path first bends or
        ends."""
        offsets = self._shortest(route, "euclidean", contraction)[1]
        assert offsets is not None
        return np.vstack([offsets[self.on_chart], [0, 0]])

    def wall_distance_drops(self, limit: float) -> Reals:
        """Return by how much each step lowers min(limit, the distance to a wall), as (cell + 1,
        8)."""
        if limit not in self._gains:
            self._gains[limit] = self._drops(np.minimum(limit, self.charted_wall_distance))
        return self._gains[limit]

    @cached_property
    def charted_wall_distance(self) -> Reals:
        is_exit = np.zeros(self.chart.cells, bool)
        is_exit[self.on_chart] = self.leaves(NEAREST)[:-1]
        return distances.wall_distance(self.chart, is_exit)

    def charted(self, route: Route, metric: str, contraction: float = 1) -> Reals:
        return self._shortest(route, metric, contraction)[0]

    def _drops(self, charted: Reals) -> Reals:
        values = np.append(np.where(np.isfinite(charted), charted, 0), 0)
        cells = np.append(self.on_chart, self.chart.wall)
        beside = self.chart.neighbours[cells]
        return np.where(beside == self.chart.wall, 0, values[cells, None] - values[beside])

    def _shortest(self, route: Route, metric: str, contraction: float) -> tuple[Reals, Ints | None]:
        key = route.plain, metric, float(contraction)
        if key not in self._paths:
            targets = self._targets(route, contraction)
            self._paths[key] = (
                _euclidean(self.chart, targets)
                if metric == "euclidean"
                else (distances.exit_distance(self.chart, targets, metric), None)
            )
        return self._paths[key]

    def _targets(self, route: Route, contraction: float) -> Mask:
        if route.side is not None:
            end = self.chart.links.shape[1] - 1 if route.side == EAST else 0
            return np.asarray(self.chart.places[:, 0] == end)
        leaves = self.leaves(route)[:-1]
        if contraction == 1:
            return leaves
        targets = np.zeros(self.grid.cells, bool)
        for exit in np.unique(self.exits.number[leaves]):
            targets[distances.contract(self.grid, self.exits.cells(exit), contraction)] = True
        return targets


class BuildingFields(StaticFields):
    """A straight line of sight means nothing from one layer to the next."""

    def __init__(self, grid: Grid, exits: Exits, layers: Sequence[Layer]) -> None:
        super().__init__(grid, exits)
        self._floors = [layer for layer in layers if not isinstance(layer, FlightLayer)]

    def _shortest(self, route: Route, metric: str, contraction: float) -> tuple[Reals, Ints | None]:
        """Find the distances.

        Here `euclidean` follows the links, with their true lengths in plan.
        """
        if metric != "euclidean":
            return super()._shortest(route, metric, contraction)
        grid, (links, _) = self.grid, self.grid.graph
        lengths = np.hypot(*np.diff(grid.centres[links], axis=1)[:, 0].T) / grid.cell_size
        return graphs.distances(
            grid.cells, links, lengths + 1e-9, np.flatnonzero(self.leaves(route))
        ), None

    def gains(self, route: Route, metric: str, contraction: float = 1) -> Reals:
        """Return how much nearer each step leads.

        Within a floor, that is along the straight way off it.
        """
        distance = self.distance(route, metric)
        gains = self._drops(distance[:-1])
        for floor in self._floors:
            cells, beside = floor.cells, self.grid.neighbours[floor.cells]
            is_own = floor.grid.neighbours[:-1] != floor.grid.wall
            leads_on = (~is_own & (distance[beside] < distance[cells, None])).any(axis=1)
            straight = np.append(_euclidean(floor.grid, leads_on | (distance[cells] == 0))[0], 0)
            straight[np.isinf(straight)] = 0
            gains[cells][is_own] = (straight[:-1, None] - straight[floor.grid.neighbours[:-1]])[
                is_own
            ]
        return gains
