"""Those who cannot use stairs, and have no other way, shelter in a refuge that has room.

The twin of kernels/egress/features/refuges.cuh.
"""

from collections.abc import Iterator

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.state import SHELTERS, People, State
from gpuped.models.egress.core.halts import take_aside
from gpuped.models.egress.core.limiters import SHUT
from gpuped.models.egress.core.parts import Feature
from gpuped.models.egress.core.step import Core
from gpuped.space.world import World


class Refuges(Feature[list[tuple[int, int]]]):
    """Its state lists the rows of those who have arrived in this step, each with their refuge."""

    supports, halts_people = ("refuges",), True

    @staticmethod
    def is_used(world: World) -> bool:
        return bool(world.scenario.refuges)

    @staticmethod
    def assumptions(world: World) -> Iterator[tuple[str, str]]:
        holds = ", ".join(f"{each.name} holds {each.capacity}" for each in world.scenario.refuges)
        yield (
            "Refuges",
            f"Only those who cannot use stairs enter one, if they reach no exit or lift: {holds}.",
        )

    def __init__(self, core: Core) -> None:
        world, self._core = core.world, core
        self._first = next(iter(world.goals.of_kind("refuge")), 0)
        self._room = np.array([refuge.capacity for refuge in world.scenario.refuges], np.int64)
        self._is_refuge = np.append(world.goals.cells_of("refuge"), False)
        self._may_enter = np.array([not r.uses_stairs and not r.to_a_lift for r in world.routes])
        self.records = {"refuge_people": self._room.shape}
        self.arguments = {
            "first_refuge": self._first,
            "refuge_room": self._room,
            "is_refuge": self._is_refuge,
            "may_enter": self._may_enter,
            "refuge_reached": world.people * bool(self._room.size),
            "arrivals": 1,
        }

    def new_state(self, state: State) -> list[tuple[int, int]]:
        return []

    def bar_links(self, state: State, people: People, is_open: Mask) -> None:
        is_outside = ~self._may_enter[people.route] & ~self._is_refuge[people.cell]
        is_open &= ~(
            self._is_refuge[state.world.grid.neighbours[people.cell]] & is_outside[:, None]
        )

    def note_halts(self, state: State, rows: Ints, goal: Ints) -> None:
        pairs = zip(rows.tolist(), (goal - self._first).tolist(), strict=True)
        self.of(state)[:] = [
            (row, refuge) for row, refuge in pairs if 0 <= refuge < len(self._room)
        ]

    def end_step(self, state: State) -> None:
        """Those with the lowest identities get the last places. The others look for another
        refuge."""
        people, core = state.people, self._core
        for row, refuge in sorted(self.of(state), key=lambda each: people.identity[each[0]]):
            run, taken = people.run[row], state.records["refuge_people"]
            if taken[run, refuge] < self._room[refuge]:
                taken[run, refuge] += 1
                core.of(state).sheltered[run] += 1
                take_aside(state, row, SHELTERS)
            if taken[run, refuge] == self._room[refuge]:
                core.limiters.of(state).door_state[
                    run, core.limiters.first_goal + self._first + refuge
                ] = SHUT
                core.of(state).routes_are_stale[run] = True
