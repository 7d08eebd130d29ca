"""Someone wide takes more of a door's flow, and cannot be passed where there is no room.

The twin of kernels/egress/features/widths.cuh.
"""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from gpuped.arrays import Ints, Mask
from gpuped.models.common.state import People, State
from gpuped.models.egress.core.ground import (
    CELL_SIZE,
    LINKS,
    SOMEONE,
    TICKS,
    is_walking,
    whole,
)
from gpuped.models.egress.core.parts import Feature
from gpuped.models.egress.core.step import Core
from gpuped.scenario.people import BODY
from gpuped.space.site import Site
from gpuped.space.world import World
from gpuped.space.zones import stair_cells

_ROOM_TO_PASS = 0.5  # metres beside them
_CENTRE = 7  # the level of their own cell. Each ring around it has one less
_BLOCKED_TICKS = 50 * TICKS  # after so long without a move, they let others come close


class Widths(Feature[Ints]):
    """Its state is the level of each cell in this step, as (run, cell + 1)."""

    supports = ("widths",)

    @staticmethod
    def is_used(world: World) -> bool:
        return any(route.width for route in world.routes)

    @staticmethod
    def assumptions(world: World) -> Iterator[tuple[str, str]]:
        for group in (each.given for each in world.groups if each.routes[0].width):
            yield (
                f"The width of {group.name}",
                (
                    f"Each is {group.width:g} m wide. Nobody passes them where the way is "
                    "narrower than "
                    f"{(group.width or 0) + _ROOM_TO_PASS:g} m."
                ),
            )

    def __init__(self, core: Core) -> None:
        world, self._ground, self._navigation = core.world, core.ground, core.navigation
        widths = sorted({0, *(route.width for route in world.routes)})
        self._kind = np.array([widths.index(route.width) for route in world.routes])
        self._gap = whole(256 * np.array([max(route.width / BODY, 1) for route in world.routes]))
        self._rings = np.array([_rings(world, width) for width in widths[1:]], np.int64)
        self.arguments = {
            "width_kind": self._kind,
            "wide_gap": self._gap,
            "rings": self._rings,
            "level": (world.grid.cells + 1) * bool(self._rings.size),
        }

    def new_state(self, state: State) -> Ints:
        return np.zeros(state.occupied.shape, np.int64)

    def begin_step(self, state: State) -> None:
        """Mark the rings around each wide walker, along each link and then half a turn aside."""
        if not self._rings.size:
            return
        level, people, beside = self.of(state), state.people, state.world.grid.neighbours
        is_moving = is_walking(state) & (people.next_move + _BLOCKED_TICKS > state.step * TICKS)
        people = people.where(is_moving & (self._kind[people.route] > 0))
        rings, run = (
            self._rings[self._kind[people.route] - 1, people.cell][:, None],
            people.run[:, None],
        )
        level[:], straight = 0, np.repeat(people.cell[:, None], LINKS, axis=1)
        for first in range(1, rings.max(initial=0) + 1):
            straight = beside[straight, range(LINKS)]
            for turned in _TURNS:
                cell = straight
                for ring in range(first, rings.max() + 1):
                    np.maximum.at(level, (run, cell), (_CENTRE - ring) * (ring <= rings))
                    cell = beside[cell, turned]

    def bar_links(self, state: State, people: People, is_open: Mask) -> None:
        """Nobody else steps on to a free cell that is nearer to them."""
        level, beside = (
            self.of(state),
            (people.run[:, None], state.world.grid.neighbours[people.cell]),
        )
        is_nearer = level[beside] > level[people.run, people.cell][:, None]
        is_free = self._ground.of(state).word[beside] & SOMEONE == 0
        is_open &= ~(is_nearer & is_free & (self._kind[people.route] == 0)[:, None])

    def change_gaps(self, state: State, people: People, limiter: Ints, scale: Ints) -> None:
        scale[:] = scale * self._gap[people.route] >> 8


_TURNS = np.array([(4, 5, 6, 7, 1, 2, 3, 0), (7, 4, 5, 6, 0, 1, 2, 3)])
"""By link, the one half a turn to its left, and to its right."""


def _rings(world: World, width: float) -> Ints:
    """Return, by cell, how many rings someone of a width keeps clear there."""
    room, site = width + _ROOM_TO_PASS, world.site
    is_narrow = site.recent("narrow", room, lambda: _narrower_than(site, room)).copy()
    is_narrow |= stair_cells(site, tuple(f for f in world.scenario.flights if f.width < room))
    return np.where(is_narrow, min(math.ceil(room / CELL_SIZE - 1e-6) - 1, _CENTRE - 1), 1)


def _narrower_than(site: Site, room: float) -> Mask:
    is_narrow, roomy = np.zeros(site.grid.cells, bool), {}
    for layer in (each for each in site.layers if each.is_storey):
        if id(layer.floor) not in roomy:
            inner = layer.floor.buffer(-room / 2 + 0.005, join_style="mitre")
            roomy[id(layer.floor)] = inner.buffer(room / 2, join_style="mitre")
        is_narrow[layer.cells] = ~shapely.contains_xy(roomy[id(layer.floor)], *layer.grid.centres.T)
    return is_narrow
