"""Where a floor's stream joins a stair's, they take turns.

The twin of kernels/egress/features/merges.cuh. Left to the cells, the shares would follow the shape
of the landing. In real buildings each stream gets about half (Boyce, Purser and Shields).
"""

import itertools
from dataclasses import dataclass

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.state import People, State
from gpuped.models.egress.core.ground import CELL_SIZE, LINKS
from gpuped.models.egress.core.parts import Feature, Move
from gpuped.models.egress.core.step import Core
from gpuped.space.grid import graphs
from gpuped.space.site import Site
from gpuped.space.world import World

ON_STAIR = 0xFFFF
# The floor's lead is counted from EVEN, and fades by one a step, so that nobody is held for good.
EVEN, TURN = 1 << 20, 200
_CLAIM_STEPS = 12  # for so long a stream counts as waiting, once someone has tried
_FARTHEST, _DETOUR = 6.0, 1.0  # metres


def merges_of(site: Site) -> Ints:
    """Return, by cell + 1, the number of its merge, or 0, or ON_STAIR."""
    return site.shared("merges", lambda: _find_merges(site))


def _find_merges(site: Site) -> Ints:
    """Find the floor that lies between the foot of one flight and the head of the next."""
    merge_of, numbers = np.zeros(site.grid.cells + 1, np.int64), itertools.count(1)
    for layer in (layer for layer in site.layers if layer.is_storey and site.flights):
        own = [door for door in site.doors if door.floor == layer.name]
        heads, feet = ([door for door in own if door.kind == kind] for kind in ("down", "up"))
        links, lengths = layer.grid.graph
        for pair in itertools.product(heads, feet):
            if np.hypot(*(pair[0].middle - pair[1].middle)) > _FARTHEST:
                continue
            ends = [door.links // LINKS - layer.cells.start for door in pair]
            way = sum(
                graphs.distances(layer.grid.cells, links, lengths * CELL_SIZE, each)
                for each in ends
            )
            if (shortest := np.min(way)) <= _FARTHEST:
                cells = np.concatenate([np.flatnonzero(way < shortest + _DETOUR), *ends])
                merge_of[cells + layer.cells.start] = next(numbers)
    for flight in site.flights:
        merge_of[flight.cells] = ON_STAIR
    return merge_of


@dataclass
class Turns:
    lead: Ints
    """(run, merge): the floor's lead over the stair."""
    waits_until: Ints
    """(run, merge, the floor's stream or the stair's)"""


class Merges(Feature[Turns]):
    @staticmethod
    def is_used(world: World) -> bool:
        return world.site.is_building

    def __init__(self, core: Core) -> None:
        self._merge_of = merge_of = merges_of(core.world.site)
        self._count = int(merge_of[merge_of != ON_STAIR].max()) + 1
        self.arguments = {"merge_of": merge_of, "lead": self._count, "waits_until": 2 * self._count}

    def new_state(self, state: State) -> Turns:
        shape = len(state.running), self._count
        return Turns(np.full(shape, EVEN), np.zeros((*shape, 2), np.int64))

    def hold(self, state: State, people: People, move: Move, is_free: Mask, held: Mask) -> None:
        own, (merge, turn) = self.of(state), self._turns(move.start, move.to)
        held |= is_free & ((own.lead[people.run, merge] - EVEN) * np.sign(turn) > TURN // 2)
        streams = people.run[is_free], merge[is_free], (turn[is_free] < 0).astype(int)
        own.waits_until[streams] = state.step + _CLAIM_STEPS

    def note_moves(self, state: State, people: People, to: Ints) -> None:
        merge, turn = self._turns(people.cell, to)
        np.add.at(self.of(state).lead, (people.run, merge), turn)

    def end_step(self, state: State) -> None:
        """A stream is owed turns only while it waits."""
        own = self.of(state)
        until = np.where(own.lead > EVEN, own.waits_until[..., 1], own.waits_until[..., 0])
        own.lead = np.where(state.step < until, own.lead - np.sign(own.lead - EVEN), EVEN)

    def _turns(self, start: Ints, to: Ints) -> tuple[Ints, Ints]:
        """Return the merge that each move enters, or 0, and what it adds to the floor's lead."""
        left, entered = self._merge_of[start], self._merge_of[to]
        merge = np.where((entered != ON_STAIR) & (entered != left), entered, 0)
        return merge, np.select([merge == 0, left == ON_STAIR], [0, -TURN], TURN)
