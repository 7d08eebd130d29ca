"""Which portal each person heads for: the one with the least walk, wait and time onward.

The twin of kernels/egress/core/route_choice.cuh. Costs are in the units of portals/tables.py.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpuped.arrays import Ints, Mask, Reals
from gpuped.models.common.random_stream import Purpose, below, stirred
from gpuped.models.common.state import People, State
from gpuped.models.egress.core.ground import CELL_SIZE, is_walking, whole
from gpuped.models.egress.core.limiters import NEVER_OPENS, SHUT, Limiters
from gpuped.models.egress.core.navigation import NO_SLOT, Navigation
from gpuped.models.egress.core.parts import Part
from gpuped.models.egress.portals.tables import CELL_COST, LAST_RESORT, UNREACHED
from gpuped.space.openings.doors import Door
from gpuped.space.site import Site

NO_LINE = -1
LEADS_NOWHERE = 1
"""The flag in a cost onward that says that the way leads to a door which never opens."""
ORDINARY = LAST_RESORT - 1  # the bits of a cost that are time
_TURNING_BACK, _LONGEST_WAIT = LAST_RESORT // 2, 1 << 19
RELUCTANCE = 108  # a second's walk
# People reckon that a queue shrinks during this share of their walk to it. With all of it, walking
# would cost nothing, and a wider door could draw people away from a free one.
_DRAINED = 0.8

# People are counted by their distance from their portal, in bins that end at so many metres.
_BIN_ENDS = (1, 2, 4, 7, 11, 18, 32, 64)
_BINS, _DISTANCE_SHIFT = len(_BIN_ENDS), 3
_METRES = np.arange(641) * (CELL_SIZE / CELL_COST * (1 << _DISTANCE_SHIFT))
_PLACE_IN_BINS = whole(256 * np.interp(_METRES, [0, *_BIN_ENDS], range(_BINS + 1)))
_PLACE_IN_BINS = _PLACE_IN_BINS.clip(max=256 * _BINS - 1)
_MOST_SIXTEENTHS = (1 << 21) - 1


@dataclass
class Queues:
    ahead: Ints
    """(run, portal, bin): those who are bound for it, up to the end of that bin."""
    onward: Ints
    """(run, route, portal): the cost from just behind it to the outside."""


class RouteChoice(Part[Queues]):
    def __init__(
        self,
        site: Site,
        navigation: Navigation,
        limiters: Limiters,
        share: float,
        free_speed: float,
    ) -> None:
        """People reckon with this `share` of a wait."""
        self._navigation, self._limiters = navigation, limiters
        self._network = network = navigation.network
        self._tables, self._slots = network.tables, np.diff(network.first_portal)
        self._own_row = len(self._tables.region_of) - len(self._slots)
        self._home = np.repeat(np.arange(len(self._slots)), self._slots)
        self.weighs_queues = bool(share and self._slots.max() > 1 and network.line.any())

        by_door = _with_passages(site.doors, limiters.whole_capacity)
        capacity = network.capacities(
            np.pad(by_door, (1, limiters.count - limiters.first_goal), constant_values=np.inf)[
                network.limiter
            ]
        )
        each = share * free_speed / capacity / CELL_SIZE * CELL_COST
        self._wait_each = whole((each * (1 << 17)).clip(max=2**32 - 1))
        self._drain = round(256 * share * _DRAINED)
        self.records = {"target_changes": ()}
        self.arguments = {
            **network.sweep,
            "weighs_queues": self.weighs_queues,
            "drain": self._drain,
            "own_row": self._own_row,
            "first_arrival": self._tables.first_arrival,
            "portal_line": network.line,
            "portal_limiter": network.limiter,
            "portal_home": self._home,
            "toll": network.toll,
            "wait_each": self._wait_each,
            "place_in_bins": _PLACE_IN_BINS,
            "ahead": network.portals * _BINS * self.weighs_queues,
            "whole_wait": network.portals,
            "onward": network.toll.size,
            "improvable": 1,
        }

    def new_state(self, state: State) -> Queues:
        runs, toll = len(state.running), self._network.toll
        return Queues(
            np.zeros((runs, toll.shape[1], _BINS), np.int64),
            np.full((runs, *toll.shape), UNREACHED),
        )

    def clear_queues(self, state: State, runs: Mask) -> None:
        self.of(state).ahead[runs] = 0

    def count_queues(self, state: State, runs: Mask) -> None:
        people = state.people.where(runs[state.people.run] & is_walking(state))
        slot = self._navigation.slot_of(state, people)
        people, slot = people.where(slot != NO_SLOT), slot[slot != NO_SLOT]
        place = _place_in_bins(self._walk(state, people.cell, slot))
        counts = np.zeros_like(self.of(state).ahead)
        np.add.at(counts, (people.run, self._first_portal(people.cell) + slot, place >> 8), 1)
        self.of(state).ahead[runs] = counts[runs].cumsum(axis=2)

    def find_costs_onward(self, state: State, runs: Mask) -> None:
        """Lower the costs until nothing changes. There is one such state, so the order is free."""
        network, edges, portal = (
            self._network,
            self._network.edges,
            np.arange(self._network.portals),
        )
        length = self._tables.cost[
            edges.entry + self._navigation.version_shift(state, edges.region)
        ]
        wait = self._wait_for(state, portal, self.of(state).ahead[runs, :, -1] << 4)[:, None]
        door_state = self._limiters.of(state).door_state[runs][:, None, network.limiter]
        toll = np.where(door_state == SHUT, UNREACHED, network.toll)
        inner, first_edge = np.unique(edges.start, return_index=True)
        onward, best = np.full(toll.shape, UNREACHED), np.zeros_like(toll)
        while True:
            by_edge = (onward + wait)[..., edges.end] + length
            best[..., inner] = np.minimum.reduceat(by_edge, first_edge, axis=2)
            lower = np.minimum(best + toll | (door_state == NEVER_OPENS) * LEADS_NOWHERE, UNREACHED)
            if (lower == onward).all():
                break
            onward = lower
        self.of(state).onward[runs] = onward

    def best_slot(
        self, state: State, people: People, way_back: Ints | int = NO_LINE
    ) -> tuple[Ints, Ints]:
        """Return each person's cheapest portal, or NO_SLOT, and its cost.

        People cross the line `way_back` only if there is no other way.
        """
        slots = self._slots[self._tables.region_of[people.cell]]
        best, least = np.full(len(people), NO_SLOT), np.full(len(people), UNREACHED)
        for slot in range(slots.max(initial=0)):
            rows = np.flatnonzero(slots > slot)
            some = people.where(rows)
            is_back = self.line_of(some.cell, slot) == np.broadcast_to(way_back, len(people))[rows]
            cost = sum(self._costs(state, some, slot)) + is_back * _TURNING_BACK
            is_better = cost < least[rows]
            best[rows[is_better]], least[rows[is_better]] = slot, cost[is_better]
        return best, least

    def choose(self, state: State, people: People, way_back: Ints | int = NO_LINE) -> None:
        """Give a target to those who have just set off, or have entered a region."""
        self._navigation.aim(state, people, self.best_slot(state, people, way_back)[0])

    def reconsider(
        self, state: State, runs: Mask, round: int, is_stale: Mask, weighs: Mask
    ) -> None:
        """Let walkers change their target. In runs that are stale, all ways are looked up anew.

        Where people weigh queues, they need a gain that is drawn by chance. So a queue does not
        move over all at once.
        """
        people = state.people.where(runs[state.people.run] & is_walking(state))
        slot, (best, least) = self._navigation.slot_of(state, people), self.best_slot(state, people)
        rows = np.flatnonzero(slot != NO_SLOT)
        here, onward = self._costs(state, people.where(rows), slot[rows])
        run, identity = people.run[rows], people.identity[rows]
        key = state.stream.draw(Purpose.RECONSIDER, run, np.full_like(run, round))[0]
        doubt = below(stirred(identity, key), here & ORDINARY) * weighs[run]
        needed = RELUCTANCE + ((onward & ORDINARY) >> 4) + (doubt * 341 >> 8)
        keeps = rows[(here + onward < UNREACHED) & (least[rows] + needed >= here + onward)]
        best[keeps] = slot[keeps]
        if state.step > 1:  # before that, nobody has acted on a target
            np.add.at(state.records["target_changes"], run, best[rows] != slot[rows])
        looks_up = (best != slot) | is_stale[people.run]
        self._navigation.aim(state, people.where(looks_up), best[looks_up])

    def is_shut_in(self, state: State, people: People) -> Mask:
        """Say who has no way out, or only one that leads to a door which never opens."""
        least = self.best_slot(state, people)[1]
        return np.asarray((least == UNREACHED) | (least & LEADS_NOWHERE != 0))

    def cost_by(self, state: State, people: People, route: Ints) -> Ints:
        """Return what each person's way would cost on another route."""
        return self.best_slot(state, replace(people, route=route))[1]

    def line_of(self, cell: Ints, slot: Ints | int) -> Ints:
        return np.asarray(self._network.line[self._first_portal(cell) + slot])

    def _first_portal(self, cell: Ints) -> Ints:
        return np.asarray(self._network.first_portal[self._tables.region_of[cell]])

    def _walk(self, state: State, cell: Ints, slot: Ints | int) -> Ints:
        return np.asarray(self._tables.cost[self._navigation.row_of(state, cell) + slot], np.int64)

    def _costs(self, state: State, people: People, slot: Ints | int) -> tuple[Ints, Ints]:
        """Return the cost of the walk to a portal and the wait there, and the cost onward.

        The wait is for those who are nearer to it, less those who pass during the walk.
        """
        portal, walk = self._first_portal(people.cell) + slot, self._walk(state, people.cell, slot)
        onward, ahead = (
            self.of(state).onward[people.run, people.route, portal],
            self.of(state).ahead,
        )
        last, within = np.divmod(_place_in_bins(walk), 256)
        nearer = np.where(last > 0, ahead[people.run, portal, last - 1], 0)
        sixteenths = nearer * 256 + (ahead[people.run, portal, last] - nearer) * within >> 4
        wait = (
            self._wait_for(state, portal, sixteenths) - ((walk & ORDINARY) * self._drain >> 9) * 2
        )
        return walk + wait.clip(min=0), onward

    def _wait_for(self, state: State, portal: Ints, sixteenths: Ints) -> Ints:
        """Return the cost of waiting for so many sixteenths of a person.

        Smoke makes it count more.
        """
        wait = sixteenths.clip(max=_MOST_SIXTEENTHS) * self._wait_each[portal] >> 21
        wait = wait.clip(max=_LONGEST_WAIT)
        if self._tables.version_shift.size:
            home = self._home[portal]
            wait = (
                wait
                * self._walk(state, self._own_row + home, portal - self._network.first_portal[home])
                >> 8
            )
        return np.asarray(wait & ~LEADS_NOWHERE)


def _with_passages(doors: Sequence[Door], capacity: Reals) -> Reals:
    """Lower the capacity of each exit and flight to that of the corridors that lead to it."""
    passages: dict[tuple[str, str], list[int]] = {}
    for number, door in enumerate(doors):
        if door.passage_of:
            passages.setdefault((door.floor, door.passage_of), []).append(number)
    lowered = capacity.copy()
    for number, door in enumerate(doors):
        if door.kind != "door" and (near := passages.get((door.floor, door.name))):
            offsets = np.array([doors[n].middle for n in near]) - door.middle
            is_first = offsets @ offsets[0] >= 0
            sides = (capacity[near][side].min() for side in (is_first, ~is_first) if side.any())
            lowered[number] = min(capacity[number], sum(sides))
    return lowered


def _place_in_bins(walk: Ints) -> Ints:
    """Return the bin that each distance falls in, in 256ths."""
    return np.asarray(
        _PLACE_IN_BINS[((walk & ORDINARY) >> _DISTANCE_SHIFT).clip(max=len(_METRES) - 1)]
    )
