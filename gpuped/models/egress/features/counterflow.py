"""People of different routes keep to the right of each other, and squeeze past where they must.

The twin of kernels/egress/features/counterflow.cuh.
"""

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.state import People, State
from gpuped.models.egress.core.ground import (
    LINK_ANGLES,
    ROUTE_BITS,
    ROUTE_SHIFT,
    heads,
    nearest_link,
)
from gpuped.models.egress.core.parts import Feature, Heading
from gpuped.models.egress.core.steering import SWAPPING_ANGLE
from gpuped.models.egress.core.step import Core
from gpuped.space.world import World

_LOOK_AHEAD = 8  # cells
_KEEP_RIGHT, _ONCOMING = 21, 42  # of 256: 30 and 60 degrees


class Counterflow(Feature[None]):
    @staticmethod
    def is_used(world: World) -> bool:
        return len(world.routes) > 1

    def __init__(self, core: Core) -> None:
        self._ground, self._grid = core.ground, core.world.grid

    def steer(self, state: State, people: People, way: Ints, heading: Heading) -> None:
        link, ahead = nearest_link(way & 255), [people.cell]
        for _ in range(_LOOK_AHEAD):
            ahead.append(self._grid.neighbours[ahead[-1], link])
        against = LINK_ANGLES[link, None] + 128
        seen = self._stranger_heads(state, people, np.transpose(ahead[1:]), against, _ONCOMING).any(
            axis=1
        )
        heading.wanted = np.where(seen, (way - _KEEP_RIGHT) & 255, heading.wanted)
        heading.measured = np.where(seen, way & 255, heading.measured)

    def offer_swaps(self, state: State, people: People, swaps: Mask) -> None:
        beside = self._grid.neighbours[people.cell]
        swaps |= self._stranger_heads(state, people, beside, LINK_ANGLES + 128, SWAPPING_ANGLE)

    def _stranger_heads(
        self, state: State, people: People, cells: Ints, heading: Ints, limit: int
    ) -> Mask:
        """Say for each cell whether a walker of another route on it has about this heading."""
        word = self._ground.of(state).word[people.run[:, None], cells]
        is_stranger = (word >> ROUTE_SHIFT ^ people.route[:, None]) & ROUTE_BITS != 0
        return np.asarray(is_stranger & heads(word, heading, limit))
