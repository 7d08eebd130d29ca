"""People of different routes keep to the right of each other, and squeeze past where they must.

The twin of kernels/egress/features/counterflow.cuh.
"""

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.state import People, State
from gpuped.models.egress.core.ground import (
    LINK_ANGLES,
    LOST,
    ROUTE_SHIFT,
    SOMEONE,
    STEPS_OUT,
    WAITING,
    is_within,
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

    def steer(self, state: State, people: People, navigation: Ints, heading: Heading) -> None:
        link, ahead = nearest_link(navigation & 255), [people.cell]
        for _ in range(_LOOK_AHEAD):
            ahead.append(self._grid.neighbours[ahead[-1], link])
        against = LINK_ANGLES[link, None] + 128
        seen = self._heads(state, people, np.transpose(ahead[1:]), against, _ONCOMING).any(axis=1)
        heading.wanted = np.where(seen, (navigation - _KEEP_RIGHT) & 255, heading.wanted)
        heading.measured = np.where(seen, navigation & 255, heading.measured)

    def offer_swaps(self, state: State, people: People, swaps: Mask) -> None:
        beside = self._grid.neighbours[people.cell]
        swaps |= self._heads(state, people, beside, LINK_ANGLES + 128, SWAPPING_ANGLE)

    def _heads(self, state: State, people: People, cells: Ints, heading: Ints, limit: int) -> Mask:
        """Say for each cell whether a walker of another route on it has about this heading."""
        run, own = people.run[:, None], self._ground.of(state)
        word = own.word[run, cells]
        route = word >> ROUTE_SHIFT
        stranger = (word & (SOMEONE | WAITING) == SOMEONE) & (route != people.route[:, None])
        navigation = own.navigation[run, route, cells]
        on_the_way = (cells != self._grid.wall) & (navigation & (LOST | STEPS_OUT) == 0)
        return np.asarray(stranger & on_the_way & is_within(navigation, heading, limit))
