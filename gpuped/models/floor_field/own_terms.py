"""The terms that a user's hooks add to eq. 1. The twin of kernels/floor_field/own_terms.cuh."""

import numpy as np

from gpuped.arrays import Ints
from gpuped.models.common.state import NO_HEADING, State
from gpuped.models.common.weights import MAX_COUPLING, log_weight
from gpuped.models.floor_field.hooks import Tables
from gpuped.space.world import World

_NOTHING = np.zeros(0, np.int64)


class OwnTerms:
    def __init__(self, world: World, tables: Tables, directions: int) -> None:
        self._grid, self._directions, self._potential = (
            world.grid,
            directions,
            tables.get("potential"),
        )
        self._turning = np.zeros((NO_HEADING + 1, directions), np.int64)
        self._turning[:directions] = tables.get("turning", 0)
        others = tables.get("interaction", np.zeros((0, 2 + 2 * directions), np.int64))
        self._terms = others[:, 2:].reshape(-1, 2, directions)
        self._cell_at = self._place_of = self._offsets = _NOTHING
        if len(others):
            self._cell_at, self._place_of, self._offsets = world.grid.with_margin(others[:, :2])
        self._tells_routes = len(world.routes) > 1 and len(others) > 0
        self.switches = {"HAS_TURNING": "turning" in tables, "HAS_INTERACTION": len(others) > 0}
        self.arguments: dict[str, Ints | int] = {
            "turning": self._turning % 2**32 if "turning" in tables else _NOTHING,
            "place_of": self._place_of,
            "cell_at": self._cell_at,
            "place_offset": self._offsets % 2**32,
            "interaction": self._terms % 2**32,
            "route_at": world.grid.cells + 1 if self._tells_routes else 0,
        }

    def potential_gains(self) -> Ints | int:
        """Return what each move gains against staying, as (cell + 1, direction)."""
        if self._potential is None:
            return 0
        potential, most = np.append(self._potential, 0), int(log_weight(MAX_COUPLING))
        gains = potential[self._grid.neighbours[:, : self._directions]] - potential[:, None]
        return np.asarray(gains.clip(-most, most))

    def of_moves(self, state: State) -> Ints:
        """Return the terms of `turning` and `interaction`, as (person, direction)."""
        people = state.people
        terms = self._turning[people.heading]
        if len(self._offsets):
            route_at = np.full(state.occupied.shape, -1)
            route_at[people.run, people.cell] = people.route
            for offset, own in zip(self._offsets, self._terms, strict=True):
                cell = self._cell_at[self._place_of[people.cell] + offset]
                route = route_at[people.run, cell]
                terms += own[1 * (route != people.route)] * (route >= 0)[:, None]
        return np.asarray(terms)
