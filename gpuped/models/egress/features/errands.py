"""People visit places in turn, and wait at each, before they leave.

The twin of kernels/egress/features/errands.cuh.
"""

from collections.abc import Iterator

import numpy as np

from gpuped.arrays import Ints
from gpuped.models.common.pacing import bin_of
from gpuped.models.common.random_stream import Purpose
from gpuped.models.common.state import People, State
from gpuped.models.egress.core.ground import (
    steps_by_bin,
)
from gpuped.models.egress.core.halts import wait_until
from gpuped.models.egress.core.parts import Feature, Review
from gpuped.models.egress.core.step import Core
from gpuped.models.egress.portals.tables import UNREACHED
from gpuped.scenario.distributions import constant, in_words
from gpuped.space.world import World


class Errands(Feature[Ints]):
    """Its state is the number of errands that each has done, as (run, identity)."""

    supports, halts_people = ("errands",), True

    @staticmethod
    def is_used(world: World) -> bool:
        return any(group.given.via for group in world.groups)

    @staticmethod
    def assumptions(world: World) -> Iterator[tuple[str, str]]:
        for group in (each.given for each in world.groups if each.given.via):
            places = (
                f"{world.site.place_of(world.goals.all[world.goals.of_errand(each)].cells[0])}"
                + (f", and wait {in_words(each.wait.content(), 's')}" if each.wait else "")
                for each in group.via
            )
            yield f"The errands of {group.name}", f"They go to {'; then to '.join(places)}."

    def __init__(self, core: Core) -> None:
        world, self._choice = core.world, core.choice
        routes = [
            world.routes.index(route) for group in world.groups for route in group.later.errands
        ]
        waits = [errand.wait or constant(0) for group in world.groups for errand in group.given.via]
        self._route, self._wait = np.array(routes, np.int64), steps_by_bin(waits)
        self._first = np.cumsum([0, *(len(group.given.via) for group in world.groups)])
        self._first_goal = next(iter(world.goals.of_kind("errand")), len(world.goals.all))
        self.added_steps = int(self._wait.max(axis=1).sum())
        self.records = {"errands_missed": ()}
        self.arguments = {
            "first_errand_goal": self._first_goal,
            "first_errand": self._first,
            "errand_route": self._route,
            "errand_wait": self._wait,
            "errands_done": world.people * bool(routes),
        }

    def new_state(self, state: State) -> Ints:
        return np.zeros((len(state.running), state.world.people), np.int64)

    def choose_route(self, state: State, people: People, review: Ints, route: Ints) -> None:
        """An errand to which there is no way is left out."""
        done, group, rows = (
            self.of(state),
            state.world.group_of[people.identity],
            np.arange(len(people)),
        )
        while True:
            errand = self._first[group[rows]] + done[people.run[rows], people.identity[rows]]
            is_due = errand < self._first[group[rows] + 1]
            if not len(rows := rows[is_due]):
                return
            some, own = people.where(rows), self._route[errand[is_due]]
            has_way = (review[rows] == Review.SETS_OFF) | (
                self._choice.cost_by(state, some, own) < UNREACHED
            )
            route[rows[has_way]], rows = own[has_way], rows[~has_way]
            done[people.run[rows], people.identity[rows]] += 1
            np.add.at(state.records["errands_missed"], people.run[rows], 1)

    def note_halts(self, state: State, rows: Ints, goal: Ints) -> None:
        people = state.people.where(rows := rows[goal >= self._first_goal])
        nth, leader = (
            self.of(state)[people.run, people.identity],
            state.world.leader_of[people.identity],
        )
        word = state.first_stream.draw(Purpose.ERRAND, people.run, leader, nth)[0]
        errand = self._first[state.world.group_of[people.identity]] + nth
        wait_until(state, rows, state.step + self._wait[errand, bin_of(word)])
        self.of(state)[people.run, people.identity] += 1
