"""Where a floor's stream joins a stair's, they take turns. The twin of
kernels/egress/features/merges.cuh.

Left to the cells, the floor's would take nine places in ten, as it presses from more sides. In real
buildings each gets about half (Boyce, Purser and Shields).
"""

import itertools

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.state import State
from gpuped.models.egress.core.ground import (
    CELL_SIZE,
    LINKS,
    NOTHING,
    heads,
)
from gpuped.models.egress.core.parts import Feature
from gpuped.models.egress.core.step import Core
from gpuped.space.grid import graphs
from gpuped.space.site import Site
from gpuped.space.world import World

ON_STAIR = 0xFFFF
# The floor's lead is counted from EVEN, and fades by one a step, so that nobody is held for good.
EVEN, TURN = 1 << 20, 200
_FARTHEST, _DETOUR = 6.0, 1.0  # metres


class _Places:
    """Finds the merges.

    Each is the floor between the foot of one flight and the head of the next.
    """

    def __init__(self, site: Site) -> None:
        merge_of, ways_off = np.zeros(site.grid.cells + 1, np.int64), [NOTHING]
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
                    merge_of[cells + layer.cells.start] = len(ways_off)
                    ways_on = np.concatenate([door.links for door in pair])
                    last_row, side = site.grid.neighbours.flat[ways_on], ways_on % LINKS
                    rows = np.array([last_row, site.grid.neighbours[last_row, side]])
                    ways_off.append((rows * LINKS + (side ^ 2)).ravel())
        for flight in site.flights:
            merge_of[flight.cells] = ON_STAIR
        self.count, self.merge_of, self.ways_off = len(ways_off), merge_of, np.concatenate(ways_off)
        self.arrives_at = np.repeat(range(self.count), list(map(len, ways_off)))
        self.first_way_off = np.cumsum([0, *map(len, ways_off)])


def merges_of(site: Site) -> _Places:
    return site.shared("merges", lambda: _Places(site))


class Merges(Feature[Ints]):
    """Makes the streams take turns.

    Its state is the floor's lead over the stair, by run and merge.
    """

    @staticmethod
    def is_used(world: World) -> bool:
        return world.site.is_building

    def __init__(self, core: Core) -> None:
        self._ground = core.ground
        self._places = places = merges_of(core.world.site)
        self.arguments = {
            "merge_of": places.merge_of,
            "way_off": places.ways_off,
            "first_way_off": places.first_way_off,
            "lead": places.count,
        }

    def new_state(self, state: State) -> Ints:
        return np.full((len(state.running), self._places.count), EVEN)

    def before_moves(self, state: State) -> None:
        """Let the floor owe turns only while someone is about to step off a flight."""
        lead, (cell, side) = self.of(state), np.divmod(self._places.ways_off, LINKS)
        word, run = self._ground.of(state).word[:, cell], np.arange(len(lead))[:, None]
        is_wanted = np.zeros(lead.shape, bool)
        np.logical_or.at(is_wanted, (run, self._places.arrives_at), heads(word, side * 64, 63))
        lead[:] = np.where(is_wanted, np.maximum(lead - (lead > EVEN), EVEN - 2 * TURN), EVEN)

    def hold(self, state: State, run: Ints, start: Ints, to: Ints, held: Mask) -> None:
        merge, turn = self._turns(start, to)
        held |= (turn > 0) & (self.of(state)[run, merge] > EVEN)

    def note_moves(self, state: State, run: Ints, start: Ints, to: Ints) -> None:
        merge, turn = self._turns(start, to)
        np.add.at(self.of(state), (run, merge), turn)

    def _turns(self, start: Ints, to: Ints) -> tuple[Ints, Ints]:
        """Return the merge that each move enters, or 0, and what it adds to the floor's lead."""
        left, entered = self._places.merge_of[start], self._places.merge_of[to]
        merge = np.where((entered != ON_STAIR) & (entered != left), entered, 0)
        return merge, np.select([merge == 0, left == ON_STAIR], [0, -TURN], TURN)
