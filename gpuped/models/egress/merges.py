"""Where a floor's stream joins a stair's, they take turns. The twin of kernels/egress/merges.cuh.

Left to the cells, the floor's would take nine places in ten, as it presses from more sides. In real
buildings each gets about half (Boyce, Purser and Shields).
"""

import itertools

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.state import State
from gpuped.models.egress.ground import (
    CELL_SIZE,
    LINKS,
    LOST,
    NOTHING,
    ROUTE_SHIFT,
    SOMEONE,
    WAITING,
    is_within,
)
from gpuped.space.grid import graphs
from gpuped.space.site import Site

ON_STAIR = 0xFFFF
# The floor's lead is counted from EVEN, and fades by one a step, so that nobody is held for good.
EVEN, TURN = 1 << 20, 200
_FARTHEST, _DETOUR = 6.0, 1.0  # metres


class Merges:
    """A merge is the floor between the foot of one flight and the head of the next."""

    def __init__(self, site: Site) -> None:
        merge_of, arrivals = np.zeros(site.grid.cells + 1, np.int64), [NOTHING]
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
                    merge_of[cells + layer.cells.start] = len(arrivals)
                    ways_on = np.concatenate([door.links for door in pair])
                    last_row, side = site.grid.neighbours.flat[ways_on], ways_on % LINKS
                    rows = np.array([last_row, site.grid.neighbours[last_row, side]])
                    arrivals.append((rows * LINKS + (side ^ 2)).ravel())
        for flight in site.flights:
            merge_of[flight.cells] = ON_STAIR
        self._count, self._arrivals = len(arrivals), np.concatenate(arrivals)
        self._merge_of = merge_of if self._count > 1 else NOTHING
        self._arrives_at = np.repeat(range(self._count), list(map(len, arrivals)))
        self.arguments: dict[str, Ints | int] = {
            "merge_of": self._merge_of,
            "arrival": self._arrivals,
            "first_arrival": np.cumsum([0, *map(len, arrivals)]),
            "lead": self._count * (self._count > 1),
        }

    def start(self, state: State) -> None:
        state.fields["lead"] = np.full((len(state.running), self._count), EVEN)

    def weigh(self, state: State) -> None:
        """The floor owes turns only while someone is about to step off a flight."""
        lead, (cell, side) = state.fields["lead"], np.divmod(self._arrivals, LINKS)
        word, run = state.fields["word"][:, cell], np.arange(len(lead))[:, None]
        way = state.fields["way"][run, word >> ROUTE_SHIFT, cell]
        comes = (
            (word & (SOMEONE | WAITING) == SOMEONE)
            & (way & LOST == 0)
            & is_within(way, side * 64, 63)
        )
        is_wanted = np.zeros(lead.shape, bool)
        np.logical_or.at(is_wanted, (run, self._arrives_at), comes)
        lead[:] = np.where(is_wanted, np.maximum(lead - (lead > EVEN), EVEN - 2 * TURN), EVEN)

    def holds(self, state: State, run: Ints, start: Ints, to: Ints) -> Mask:
        merge, turn = self._turns(start, to)
        return np.asarray((turn > 0) & (state.fields["lead"][run, merge] > EVEN))

    def note(self, state: State, run: Ints, start: Ints, to: Ints) -> None:
        merge, turn = self._turns(start, to)
        np.add.at(state.fields["lead"], (run, merge), turn)

    def _turns(self, start: Ints, to: Ints) -> tuple[Ints, Ints]:
        """The merge that each move enters, or 0; and what that adds to the floor's lead."""
        if not self._merge_of.size:
            return np.zeros_like(to), np.zeros_like(to)
        left, entered = self._merge_of[start], self._merge_of[to]
        merge = entered * ((entered != ON_STAIR) & (entered != left))
        return merge, np.where(left == ON_STAIR, -TURN, TURN) * (merge != 0)
