"""Each walker heads for one portal of their region, along a table that all runs share.

The twin of kernels/egress/core/navigation.cuh.
"""

from dataclasses import dataclass

import numpy as np

from gpuped.arrays import Ints
from gpuped.models.common.state import People, State
from gpuped.models.egress.core.density import Density
from gpuped.models.egress.core.ground import (
    BEARING,
    BEARING_SHIFT,
    LOST,
    NO_TURN,
    ONE_PERSON,
    ROUTE_BITS,
    ROUTE_SHIFT,
    SOMEONE,
    TURN_SHIFT,
    WAY,
    Ground,
)
from gpuped.models.egress.core.parts import Part
from gpuped.models.egress.portals.network import Network

NO_SLOT = 63
# The share of the tables' turn that people make rises from none at this density to all at 1 more.
_SPREADS_FROM = ONE_PERSON // 2


@dataclass
class Targets:
    """Each is (run, identity)."""

    slot: Ints
    """The portal's place among those of the region, or NO_SLOT."""
    way: Ints
    """From the cell that they stand on."""


class Navigation(Part[Targets]):
    def __init__(self, network: Network, ground: Ground, density: Density, spreads: bool) -> None:
        """With `spreads`, people in a crowd leave the shortest way for one that uses the whole
        width."""
        self.network, self.tables, self._spreads = network, network.tables, spreads
        self._ground, self._density = ground, density
        tables = network.tables
        self.arguments = {
            "spreads": spreads,
            "regions": len(network.first_portal) - 1,
            "slice_steps": tables.slice_steps,
            "slice_of": tables.slice_of,
            "version_shift": tables.version_shift,
            "region_of": tables.region_of,
            "first_portal": network.first_portal,
            "first_entry": tables.first_entry,
            "entry_way": tables.way,
            "entry_cost": tables.cost,
        }

    def new_state(self, state: State) -> Targets:
        shape = len(state.running), state.world.people
        return Targets(np.full(shape, NO_SLOT), np.full(shape, LOST))

    def slot_of(self, state: State, people: People) -> Ints:
        return np.asarray(self.of(state).slot[people.run, people.identity])

    def way_of(self, state: State, people: People) -> Ints:
        return np.asarray(self.of(state).way[people.run, people.identity])

    def slice_now(self, state: State) -> int:
        slice_of, nth = self.tables.slice_of, state.step // self.tables.slice_steps
        return int(slice_of[min(nth, len(slice_of) - 1)]) if len(slice_of) else 0

    def version_shift(self, state: State, region: Ints) -> Ints | int:
        shift = self.tables.version_shift
        return np.asarray(shift[self.slice_now(state), region]) if shift.size else 0

    def row_of(self, state: State, place: Ints) -> Ints:
        """Return the first entry of each place, as its region's tables are now."""
        shift = self.version_shift(state, self.tables.region_of[place])
        return np.asarray(self.tables.first_entry[place] + shift)

    def way_at(self, state: State, run: Ints, cell: Ints, slot: Ints) -> Ints:
        entry = self.tables.way[self.row_of(state, cell) + slot].astype(np.int64)
        crowd = self._density.of(state).density[run, self._density.patch_of[cell]]
        share = (crowd - _SPREADS_FROM).clip(0, ONE_PERSON) * self._spreads
        turn = ((entry >> TURN_SHIFT) - NO_TURN) * share + ONE_PERSON // 2 >> 10
        return np.asarray(entry & (WAY - 255) | (entry + turn) & 255)

    def aim(self, state: State, people: People, slot: Ints) -> None:
        """Give walkers a portal to head for, from where they stand."""
        has_one = slot != NO_SLOT
        self.of(state).slot[people.run, people.identity] = slot
        way = self.way_at(state, people.run, people.cell, slot * has_one)
        self.set_way(state, people, np.where(has_one, way, LOST))

    def set_way(self, state: State, people: People, way: Ints) -> None:
        self.of(state).way[people.run, people.identity] = way
        word = (
            SOMEONE | (people.route & ROUTE_BITS) << ROUTE_SHIFT | (way & BEARING) << BEARING_SHIFT
        )
        self._ground.of(state).word[people.run, people.cell] = word
