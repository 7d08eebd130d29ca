"""Walkers stop at a goal that is no exit, or to change their route.

They then wait as those do who have not set off. The twin of kernels/egress/core/halts.cuh.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.state import NO_HEADING, People, State
from gpuped.models.egress.core.ground import (
    LOST,
    NOTHING,
    SOMEONE,
    STEPS_OUT,
    TICKS,
    WAITING,
    Ground,
    is_walking,
)
from gpuped.models.egress.core.navigation import NO_SLOT, Navigation
from gpuped.models.egress.core.parts import Feature, Part, Review
from gpuped.scenario.schema import MAX_STEPS
from gpuped.space.world import World

REVIEW_STEPS = 10
HAS_HALTED = 1 << 29
"""In a person's heading."""


def wait_until(state: State, rows: Ints, step: Ints | int) -> None:
    """Let those who stand wait until the end of a step."""
    people = state.people
    people.delay[rows] = np.minimum(step, MAX_STEPS)
    people.next_move[rows] = np.maximum(people.next_move[rows], people.delay[rows] * TICKS)


def take_aside(state: State, row: int, reason: int) -> None:
    """Take someone who stands out of the run, as SHELTERS or RIDES says."""
    assert state.leaving is not None
    state.people.delay[row], state.leaving[row] = reason, True


class Halts(Part[Ints]):
    """Its state is the route that each person drew, as (run, identity)."""

    def __init__(
        self,
        world: World,
        ground: Ground,
        navigation: Navigation,
        first_goal_limiter: int,
        features: Sequence[Feature[Any]],
    ) -> None:
        self._ground, self._navigation, self._features = ground, navigation, features
        self.goal_of, self.redirects = (
            world.goals.goal_of,
            bool(world.goals.all) or any(g.later.all for g in world.groups),
        )
        self.first_goal_limiter = first_goal_limiter
        self.arguments = {
            "redirects": self.redirects,
            "first_goal_limiter": first_goal_limiter,
            "goal_of": self.goal_of if self.redirects else NOTHING,
            "leader_of": world.leader_of
            if any(g.given.together for g in world.groups)
            else NOTHING,
            "own_route": world.people * self.redirects,
            "halts_now": world.capacity * self.redirects,
        }

    def new_state(self, state: State) -> Ints:
        return np.zeros((len(state.running), state.world.people), np.int64)

    def route_for(self, state: State, people: People, review: Ints) -> Ints:
        route = self.of(state)[people.run, people.identity]
        for feature in self._features if len(people) else ():
            feature.choose_route(state, people, review, route)
        return np.asarray(route)

    def halt_people(self, state: State, has_routes: Mask, is_urgent: Mask) -> Ints:
        """Return the run of each who stops. All decide first, as they may look at each other."""
        everybody, targets = state.people, self._navigation.of(state)
        is_there = self._navigation.way_of(state, everybody) & STEPS_OUT != 0
        goal = np.where(is_there, self.goal_of[everybody.cell], -1)
        reviews = is_urgent | (has_routes & (state.step % REVIEW_STEPS == 0))
        stops, looks = goal >= 0, ~is_there & is_walking(state) & reviews[everybody.run]
        review = np.where(is_urgent[everybody.run[looks]], Review.URGENT, Review.ROUTINE)
        stops[looks] = (
            self.route_for(state, everybody.where(looks), review) != everybody.route[looks]
        )

        people = everybody.where(rows := np.flatnonzero(stops))
        self._ground.of(state).word[people.run, people.cell] = SOMEONE | WAITING
        everybody.heading[rows] |= HAS_HALTED | NO_HEADING
        targets.slot[people.run, people.identity], targets.way[people.run, people.identity] = (
            NO_SLOT,
            LOST,
        )
        wait_until(state, rows, state.step)
        for feature in self._features:
            feature.note_halts(state, rows, goal[rows])
        return people.run
