"""Each person knows some of the exits, and settles on one. Some follow those around them.

The twin of kernels/egress/features/familiarity.cuh.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.errors import InputError
from gpuped.models.common.random_stream import Purpose, below, chance, happens, stirred
from gpuped.models.common.state import People, State
from gpuped.models.egress.core.ground import (
    BEARING_SHIFT,
    CELL_SIZE,
    LOST,
    NOTHING,
    ROUTE_BITS,
    ROUTE_SHIFT,
    SOMEONE,
    STEPS_OUT,
    WAITING,
)
from gpuped.models.egress.core.halts import REVIEW_STEPS
from gpuped.models.egress.core.parts import Feature, Review
from gpuped.models.egress.core.route_choice import ORDINARY, RELUCTANCE
from gpuped.models.egress.core.step import Core
from gpuped.models.egress.portals.tables import UNREACHED, UNTENABLE
from gpuped.space.world import World

NO_EXIT = NO_ROUTE = -1
_SIGHT = 3.2  # metres
_MOST_TURNS = 3  # so often someone changes their exit to follow others
_IS_UNREADABLE = SOMEONE | WAITING | (LOST | STEPS_OUT) << BEARING_SHIFT


@dataclass
class Minds:
    """Each is (run, identity)."""

    key: Ints
    """It stirs which exits they know."""
    surely_known: Ints
    """The likeliest exit, for someone who drew none."""
    turns_left: Ints
    is_led: Ints
    chosen: Ints
    shown: Ints
    """The chosen exit, as their party saw it at the end of the last step."""


class Familiarity(Feature[Minds]):
    supports, halts_people = ("familiarity",), True

    @staticmethod
    def is_used(world: World) -> bool:
        return any(group.later.to_exits for group in world.groups)

    @staticmethod
    def assumptions(world: World) -> Iterator[tuple[str, str]]:
        for group in (
            each.given for each in world.groups if each.given.follows or each.given.knows
        ):
            look = "look" if group.explores else "do not look"
            yield (
                f"The exits of {group.name}",
                (
                    f"{100 * (group.follows or 0):g} % take the exit of those within {_SIGHT:g} m "
                    "of them. They "
                    f"{look} for an exit that they do not know when theirs are closed or untenable."
                ),
            )

    def __init__(self, core: Core) -> None:
        world, self._core, self._is_on = (
            core.world,
            core,
            any(each.later.to_exits for each in core.world.groups),
        )
        groups, names, site = world.groups, world.exits.names, world.site
        self._route = np.full((len(groups), len(names)), NO_ROUTE)
        for own, group in zip(self._route, groups, strict=True):
            own[list(group.later.to_exits)] = [
                *map(world.routes.index, group.later.to_exits.values())
            ]
        known = (group.given.knows or dict.fromkeys(names, 1) for group in groups)
        self._chance = np.array(
            [[chance(each.get(name, 0)) for name in names] for each in known], np.int64
        )
        self._follow_chance = np.array(
            [chance(group.given.follows or 0) for group in groups], np.int64
        )
        self._explores = np.array([bool(group.given.explores) for group in groups])
        self._exit_of = np.array(
            [r.known[0] if len(r.known) == 1 else r.exit for r in world.routes]
        )
        self._part_of = self._reaches = self._cell_at = self._place_of = self._offsets = NOTHING
        if self._is_on:
            self._part_of, cells = site.parts, np.flatnonzero(site.exits.number >= 0)
            self._reaches = np.zeros((site.parts.max() + 1, len(names)), np.int64)
            self._reaches[site.parts[cells], site.exits.number[cells]] = 1
            self._reaches[~self._reaches.any(axis=1)] = 1  # from there, a lift is the way
        if self._follow_chance.any():
            if len(world.routes) > ROUTE_BITS + 1:
                raise InputError(
                    f"with follows, the groups need {len(world.routes)} routes, and "
                    f"{ROUTE_BITS + 1} are the "
                    "most. Give them knows with fewer exits."
                )
            self._cell_at, self._place_of, self._offsets = world.grid.with_margin(_in_sight())
        self.arguments = {
            "route_to": self._route,
            "known_chance": self._chance,
            "follow_chance": self._follow_chance,
            "explores": self._explores,
            "is_chooser": (self._route != NO_ROUTE).any(axis=1),
            "exit_of_route": self._exit_of,
            "part_of": self._part_of,
            "reaches": self._reaches,
            "cell_at": self._cell_at,
            "place_of": self._place_of,
            "in_sight": self._offsets % 2**32,
            "choosers": world.people * self._is_on,
        }

    def new_state(self, state: State) -> Minds:
        return Minds(*np.full((6, len(state.running), state.world.people), NO_EXIT))

    def _draws(self, key: Ints, group: Ints) -> Mask:
        """Return the exits that each has drawn, as (person, exit)."""
        return happens(stirred(np.arange(self._route.shape[1]), key[:, None]), self._chance[group])

    def enter(self, state: State, newcomers: People) -> None:
        if not self._is_on:
            return
        own, who, group = (
            self.of(state),
            (newcomers.run, newcomers.identity),
            state.world.group_of[newcomers.identity],
        )
        own.key[who], word = state.first_stream.draw(
            Purpose.KNOWLEDGE, newcomers.run, state.world.leader_of[newcomers.identity]
        )
        chances = self._chance[group] * self._reaches[self._part_of[newcomers.cell]]
        knows_one = (self._draws(own.key[who], group) & (chances > 0)).any(axis=1)
        own.surely_known[who] = np.where(
            knows_one | ~chances.any(axis=1), NO_EXIT, chances.argmax(axis=1)
        )
        own.turns_left[who], own.is_led[who] = (
            _MOST_TURNS * happens(word, self._follow_chance[group]),
            0,
        )

    def choose_route(self, state: State, people: People, review: Ints, route: Ints) -> None:
        if not self._is_on:
            return
        group = state.world.group_of[people.identity]
        rows = np.flatnonzero(
            (self._route[group] != NO_ROUTE).any(axis=1)
            & self._core.of(state).has_routes[people.run]
        )
        own, people, review, group = self.of(state), people.where(rows), review[rows], group[rows]
        who, each, leader = (
            (people.run, people.identity),
            np.arange(len(rows)),
            state.world.leader_of[people.identity],
        )
        # The last column is for NO_EXIT.
        costs = np.full((len(rows), self._route.shape[1] + 1), UNREACHED)
        for exit, routes in enumerate(self._route[group].T):
            costs[routes >= 0, exit] = self._core.choice.cost_by(
                state, people.where(routes >= 0), routes[routes >= 0]
            )
        of_party = np.where(leader != people.identity, own.shown[people.run, leader], NO_EXIT)
        is_free = costs[each, of_party] >= UNREACHED
        chosen = np.where(is_free, own.chosen[who], of_party)

        is_turn = (
            is_free
            & (review == Review.ROUTINE)
            & ((state.step // REVIEW_STEPS + people.identity) % 2 == 0)
        )
        seen, looks = np.full(len(rows), NO_EXIT), is_turn & (own.turns_left[who] > 0)
        seen[looks] = self._exit_around(state, people.where(looks))
        follows = costs[each, seen] < UNTENABLE
        own.turns_left[who] -= follows & (seen != chosen)
        chosen, is_led = np.where(follows, seen, chosen), follows | (own.is_led[who] != 0)

        cost, is_known = costs[each, chosen], self._draws(own.key[who], group)
        is_known |= np.arange(is_known.shape[1]) == own.surely_known[who][:, None]
        is_lost = (
            np.where(is_known, costs[:, :-1], UNREACHED).min(axis=1, initial=UNREACHED) >= UNTENABLE
        )
        is_known |= (is_lost & self._explores[group])[:, None]
        offers = np.where(is_known & (self._route[group] != NO_ROUTE), costs[:, :-1], UNREACHED + 1)
        best = offers.argmin(axis=1)
        needed = RELUCTANCE + below(
            stirred(people.identity + state.step, own.key[who]), cost & ORDINARY
        )
        thinks = is_free & (is_turn | (review == Review.URGENT)) & ~(is_led & (cost < UNTENABLE))
        changes = (thinks & (offers[each, best] + needed < cost)) | (
            (chosen == NO_EXIT) & (offers[each, best] <= UNREACHED)
        )
        own.chosen[who], own.is_led[who] = (
            (chosen := np.where(changes, best, chosen)),
            is_led & ~changes,
        )
        route[rows] = np.where(chosen == NO_EXIT, route[rows], self._route[group, chosen])

    def _exit_around(self, state: State, people: People) -> Ints:
        """Return the exit of most walkers in sight, if one has a majority (Boyer and Moore's
        vote)."""
        leading, lead = np.full(len(people), NO_EXIT), np.zeros(len(people), np.int64)
        region_of, words = self._core.navigation.tables.region_of, self._core.ground.of(state).word
        for offset in self._offsets if len(people) else ():
            cell = self._cell_at[self._place_of[people.cell] + offset]
            word = words[people.run, cell]
            votes = (word & _IS_UNREADABLE == SOMEONE) & (region_of[cell] == region_of[people.cell])
            exit = self._exit_of[(word >> ROUTE_SHIFT & ROUTE_BITS) * votes]
            votes &= exit != NO_EXIT
            leading = np.where(votes & (lead == 0), exit, leading)
            lead += votes * np.where(exit == leading, 1, -1)
        return np.where(lead > 0, leading, NO_EXIT)

    def end_step(self, state: State) -> None:
        self.of(state).shown[:] = self.of(state).chosen


def _in_sight() -> Ints:
    reach = round(_SIGHT / CELL_SIZE)
    steps = np.argwhere(np.ones((2 * reach + 1,) * 2)) - reach
    lengths = (steps**2).sum(axis=1)
    return np.asarray(steps[(lengths > 0) & (lengths <= reach**2)])
