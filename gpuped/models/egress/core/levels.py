"""The order in which route choice sweeps the cells: by their distance from the route's exits."""

from collections.abc import Sequence

import numpy as np

from gpuped.arrays import Ints, Reals
from gpuped.models.egress.core.ground import CELL_SIZE, LINKS, NOTHING, whole
from gpuped.space.fields.static import Route
from gpuped.space.grid import graphs
from gpuped.space.grid.cells import NORTH, SOUTH
from gpuped.space.site import Site

CELL_COST = 1024
"""The time that a cell takes at free speed."""
IRREGULAR = 1 << 8
# What it costs to leave by another exit than the assigned one. Only a closed door is worse.
_LAST_RESORT = 1 << 26
_VECTOR = 16


class Levels:
    """
    Attributes:
        levels: By route, the cells of each level.
        goals: By route, (exit cell, what leaving there costs).
        cost: By cell, the time to cross it over that on the level, times 256.
        climb: (cell + 1, side): what a flight takes longer going up; empty with no flights.
    """

    def __init__(
        self,
        site: Site,
        weights: Reals,
        routes: Sequence[Route],
        limiter_of: Ints,
        patch_of: Ints,
        speed_shares: tuple[float, float],
        has_gates: bool,
    ) -> None:
        """`speed_shares` are those of the level speed, down and up a stair."""
        self._site, grid = site, site.grid
        self.cost, self.climb = np.full(grid.cells + 1, 256), NOTHING
        if site.flights:
            self._price_flights(*speed_shares)
        self.cost, self._least_cost = whole(self.cost * weights), 256 * min(weights.min(), 1)
        self.levels = [self._levels(route) for route in routes]
        self.goals = [self._goals(route, has_gates) for route in routes]

        beside = grid.neighbours
        is_open = beside != grid.wall
        cell, north, south = np.arange(grid.cells + 1), beside[:, NORTH], beside[:, SOUTH]
        usual = [cell + 1, north, cell - 1, south, north + 1, north - 1, south - 1, south + 1]
        irregular = (is_open & (beside != np.transpose(usual))).any(axis=1) | limiter_of.any(axis=1)
        links = is_open @ (1 << np.arange(LINKS)) | irregular * IRREGULAR | self.cost << 16

        # Irregular cells come last in their level, so that few vectors hold any.
        padded = [
            np.append(
                level[np.argsort(irregular[level], kind="stable")],
                [grid.wall] * (-len(level) % _VECTOR),
            )
            for levels in self.levels
            for level in levels
        ]
        slots = np.concatenate([NOTHING, *padded]).astype(np.int64)
        self.arguments: dict[str, Ints | int] = {
            "first_level": np.cumsum([0, *map(len, self.levels)]),
            "first_slot": np.cumsum([0, *map(len, padded)]),
            "slot_cell": slots,
            "slot_north": north[slots],
            "slot_south": south[slots],
            "slot_patch": patch_of[slots],
            "slot_links": links[slots],
            "first_goal": np.cumsum([0, *map(len, self.goals)]),
            "goal": np.concatenate([NOTHING, *(goals.ravel() for goals in self.goals)]),
            "climb": self.climb,
            **dict.fromkeys(("new_time", "new_way"), max(map(len, padded), default=0)),
        }

    def _price_flights(self, down: float, up: float) -> None:
        self.climb = np.zeros((self._site.grid.cells + 1, 4), np.int64)
        ways_up = {door.name: door.links for door in self._site.doors if door.kind == "up"}
        for flight in self._site.flights:
            slow_down, slow_up = (1, 1) if flight.is_ramp else (1 / down, 1 / up)
            self.cost[flight.cells] = max(round(256 * flight.stride / CELL_SIZE * slow_down), 128)
            longer = whole(flight.length / CELL_SIZE * (slow_up - slow_down) * CELL_COST)
            self.climb[np.divmod(ways_up[flight.name], LINKS)] = longer

    def _levels(self, route: Route) -> list[Ints]:
        """Each link is at least a level long, so a sweep outward finds the shortest way."""
        grid = self._site.grid
        links, lengths = grid.graph
        lengths *= np.maximum(self.cost[links[:, 1]] / self._least_cost, 1)
        exits = np.flatnonzero(self._site.static.leaves(route))
        distance = graphs.distances(grid.cells, links, lengths, exits)
        reached = np.flatnonzero(np.isfinite(distance))
        level = np.floor(distance[reached] + 1e-6)
        order = np.argsort(level, kind="stable")
        return np.split(reached[order], np.flatnonzero(np.diff(level[order])) + 1)

    def _goals(self, route: Route, has_gates: bool) -> Ints:
        own = self._site.static.leaves(route)[:-1]
        usable = own | ((self._site.exits.number >= 0) & has_gates & (not route.known))
        return np.column_stack([np.flatnonzero(usable), _LAST_RESORT * ~own[usable]])
