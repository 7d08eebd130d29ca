"""When people first leave the zones in which they started, and first reach a place of safety.

The twin of kernels/egress/features/zones.cuh.
"""

from dataclasses import dataclass

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.state import RIDES, People, State
from gpuped.models.egress.core.parts import Feature
from gpuped.models.egress.core.step import Core
from gpuped.space.world import World

NO_ZONE = -1


@dataclass
class Progress:
    not_left: Ints
    """(run, identity, depth): the zones in which they started, and which they have not left yet."""
    is_safe: Mask


class Zones(Feature[Progress]):
    supports = ("zones",)

    @staticmethod
    def is_used(world: World) -> bool:
        return bool(world.zones or world.is_protected.any())

    def __init__(self, core: Core) -> None:
        world = core.world
        columns, count = [np.full(world.grid.cells, NO_ZONE)], np.zeros(world.grid.cells, np.int64)
        for zone, cells in enumerate(world.zones.values()):
            if count[cells].max() == len(columns):
                columns.append(np.full_like(count, NO_ZONE))
            for depth, column in enumerate(columns):
                column[cells[count[cells] == depth]] = zone
            count[cells] += 1
        self._zones_of, self._is_protected = np.column_stack(columns), world.is_protected
        kinds = np.zeros_like(count)
        for column in columns:
            kinds = np.unique(kinds * (len(world.zones) + 1) + column, return_inverse=True)[1]
        self._kind_of = 2 * kinds + world.is_protected
        by_zone = dict.fromkeys(
            ("zone_left", "zone_people", "zone_leavers", "zone_last"), (len(world.zones),)
        )
        self.records = {**by_zone, "safe_step": (), "safe_people": ()}
        self.arguments = {
            "zone_depth": len(columns),
            "zones_of": self._zones_of,
            "kind_of": self._kind_of,
            "not_left": world.people * len(columns),
            "is_safe": world.people,
        }

    def new_state(self, state: State) -> Progress:
        shape = len(state.running), state.world.people
        return Progress(np.full((*shape, self._zones_of.shape[1]), NO_ZONE), np.zeros(shape, bool))

    def enter(self, state: State, newcomers: People) -> None:
        zones = self.of(state).not_left[newcomers.run, newcomers.identity] = self._zones_of[
            newcomers.cell
        ]
        row, depth = np.nonzero(zones != NO_ZONE)
        np.add.at(state.records["zone_people"], (newcomers.run[row], zones[row, depth]), 1)
        self._reach(state, newcomers, newcomers.cell)

    def note_start(self, state: State, people: People) -> None:
        """Someone may have been pushed aside while they waited."""
        self._reach(state, people, people.cell)

    def note_moves(self, state: State, people: People, to: Ints) -> None:
        changes = self._kind_of[people.cell] != self._kind_of[to]
        self._reach(state, people.where(changes), to[changes])

    def leave(self, state: State, people: People) -> None:
        self._note(state, people, np.full((len(people), 1), NO_ZONE), people.delay != RIDES)

    def _reach(self, state: State, people: People, cell: Ints) -> None:
        self._note(state, people, self._zones_of[cell], self._is_protected[cell])

    def _note(self, state: State, people: People, zones: Ints, is_safe: Mask) -> None:
        own, records, who = self.of(state), state.records, (people.run, people.identity)
        before = own.not_left[who]
        leaves = (before != NO_ZONE) & (before[..., None] != zones[:, None]).all(axis=2)
        left = people.run[np.nonzero(leaves)[0]], before[leaves]
        records["zone_left"][left] = state.step
        np.add.at(records["zone_leavers"], left, 1)
        own.not_left[who] = np.where(leaves, NO_ZONE, before)
        run = people.run[is_safe & ~own.is_safe[who]]
        records["safe_step"][run] = state.step
        np.add.at(records["safe_people"], run, 1)
        own.is_safe[who] |= is_safe

    def finish(self, state: State, runs: Mask, last_left: Ints) -> None:
        for zone, cells in enumerate(state.world.zones.values()):
            state.records["zone_last"][runs, zone] = last_left[:, cells].max(axis=1)
