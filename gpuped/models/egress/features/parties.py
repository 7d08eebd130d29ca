"""A party starts side by side and at one time, keeps its slowest pace, and takes one way.

The twin of kernels/egress/features/parties.cuh.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gpuped.arrays import Ints
from gpuped.models.common.state import People, State
from gpuped.models.egress.core.ground import (
    STEPS_OUT,
    is_walking,
)
from gpuped.models.egress.core.navigation import NO_SLOT
from gpuped.models.egress.core.parts import Feature
from gpuped.models.egress.core.step import Core
from gpuped.models.egress.portals.tables import UNTENABLE
from gpuped.scenario.distributions import in_words
from gpuped.space.world import World

_GATHER_STEPS = 5
NO_PORTAL = -1


@dataclass
class Leads:
    """What the leaders were last seen to do. Each is (run, identity)."""

    route: Ints
    portal: Ints
    portal_before: Ints
    """In the region that they were in before."""


class Parties(Feature[Leads]):
    supports = ("parties",)

    @staticmethod
    def is_used(world: World) -> bool:
        return any(group.given.together for group in world.groups)

    @staticmethod
    def assumptions(world: World) -> Iterator[tuple[str, str]]:
        for name, size in (
            (g.given.name, g.given.together) for g in world.groups if g.given.together
        ):
            yield (
                f"The parties of {name}",
                (
                    f"Their size is {in_words(size.content())}. Each sets off at one time, takes "
                    "one way, and "
                    "walks at the pace of its slowest."
                ),
            )

    def __init__(self, core: Core) -> None:
        world, self._core = core.world, core
        self._is_on, self._leader_of = (
            any(group.given.together for group in world.groups),
            world.leader_of,
        )
        movable = [
            (n, g) for n, g in enumerate(world.groups) if g.given.together and not g.given.positions
        ]
        places = np.unique(
            np.concatenate([[0], *(1 + n * world.grid.cells + g.cells for n, g in movable)])
        )
        # The kernel searches a table whose length is a power of two.
        self._places = np.pad(
            places, (0, (1 << (len(places) - 1).bit_length()) - len(places)), "edge"
        ).astype(np.int64)
        self._home = np.repeat(
            np.arange(len(core.navigation.network.first_portal) - 1),
            np.diff(core.navigation.network.first_portal),
        )
        self.arguments = {"party_places": self._places, "leads": world.people * self._is_on}

    def new_state(self, state: State) -> Leads:
        return Leads(*np.full((3, len(state.running), state.world.people), NO_PORTAL))

    def arrange(self, state: State, cells: Ints) -> None:
        """Move each member to the first free cell of their area within two links of their
        leader."""
        grid, run = state.world.grid, np.arange(len(cells))
        for member in np.flatnonzero(self._leader_of != np.arange(len(self._leader_of))):
            state.occupied[run, cells[:, member]] = False
            beside = grid.neighbours[cells[:, self._leader_of[member]]]
            near = np.hstack([beside, grid.neighbours[beside].reshape(len(run), -1)])
            is_own = np.isin(1 + state.world.group_of[member] * grid.cells + near, self._places)
            is_free = is_own & (near != grid.wall) & ~state.occupied[run[:, None], near]
            cells[:, member] = np.where(
                is_free.any(axis=1), near[run, is_free.argmax(axis=1)], cells[:, member]
            )
            state.occupied[run, cells[:, member]] = True

    def enter(self, state: State, newcomers: People) -> None:
        if not self._is_on:
            return
        first = np.arange(len(newcomers)) - newcomers.identity + self._leader_of[newcomers.identity]
        by_pace = np.lexsort([-self._core.pace.own_pace[newcomers.pace], first])
        newcomers.pace[:] = newcomers.pace[by_pace[first]]
        newcomers.delay[:], newcomers.route[:] = newcomers.delay[first], newcomers.route[first]

    def end_step(self, state: State) -> None:
        """Members head for the portal that their leader chose in their region."""
        if not self._is_on or state.step % _GATHER_STEPS != 1:
            return
        own, navigation = self.of(state), self._core.navigation
        slot, way = navigation.slot_of(state, state.people), navigation.way_of(state, state.people)
        is_bound = is_walking(state) & (slot != NO_SLOT) & (way & STEPS_OUT == 0)
        people, slot = state.people.where(is_bound), slot[is_bound]
        region, leader = navigation.tables.region_of[people.cell], self._leader_of[people.identity]
        first, leads = navigation.network.first_portal[region], leader == people.identity
        who, party = (people.run[leads], leader[leads]), (people.run, leader)
        has_moved_on = (own.portal[who] != NO_PORTAL) & (
            self._home[own.portal[who]] != region[leads]
        )
        own.portal_before[who] = np.where(has_moved_on, own.portal[who], own.portal_before[who])
        own.route[who], own.portal[who] = people.route[leads], (first + slot)[leads]

        portal = np.where(
            self._home[own.portal[party]] == region, own.portal[party], own.portal_before[party]
        )
        turns = (
            (own.route[party] == people.route)
            & (portal != NO_PORTAL)
            & (self._home[portal] == region)
            & (portal != first + slot)
        )
        people, first, own_slot = people.where(turns), first[turns], slot[turns]
        slots = np.array([portal[turns] - first, own_slot])
        walk = navigation.tables.cost[navigation.row_of(state, people.cell) + slots]
        onward = self._core.choice.of(state).onward[people.run, people.route, first + slots]
        # A trail that has gone stale may lead away from the exit, and back here for ever.
        is_good = (walk[0] + onward[0] < UNTENABLE) & (onward[0] < walk[1] + onward[1])
        navigation.aim(state, people.where(is_good), slots[0, is_good])
