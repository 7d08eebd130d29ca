"""Doors and exits that open and close, and the people whom they shut in.

The twin of kernels/egress/features/timetables.cuh.
"""

from dataclasses import dataclass

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.pacing import QUANTILE_BINS, bin_of
from gpuped.models.common.random_stream import Purpose, chance, happens
from gpuped.models.common.state import People, State
from gpuped.models.egress.core.ground import is_walking, steps_by_bin
from gpuped.models.egress.core.limiters import NEVER_OPENS, OPEN, OPENS_LATER, SHUT
from gpuped.models.egress.core.parts import Feature, Move
from gpuped.models.egress.core.step import DENSITY_STEPS, Core
from gpuped.scenario.distributions import Distribution
from gpuped.space.world import World

NEVER = 1 << 30
_UNUSABLE = NEVER + 1


@dataclass
class Times:
    """The steps that were drawn for each run."""

    opens: Ints
    """(run, timed door)"""
    closes: Ints
    last_change: Ints
    """By run."""
    was_stuck: Mask


class Timetables(Feature[Times]):
    supports = ("timetables",)

    @staticmethod
    def is_used(world: World) -> bool:
        return world.may_shut_in

    def __init__(self, core: Core) -> None:
        self._core, site = core, core.world.site
        wells = {flight.name: flight.stairwell for flight in core.world.scenario.flights}
        # Those who are inside a stairwell when it closes go on to the next floor.
        timed = {
            limiter: timetable
            for limiter, door in enumerate(site.doors, start=1)
            if (timetable := core.world.timetable_of(door))
            and (site.by_name[door.floor].is_storey or not wells.get(door.name))
        }
        # The parts of one exit or stairwell share their random times.
        owners = [wells.get(name) or name for name in (site.doors[each - 1].name for each in timed)]
        self._drawn_as = np.array([*map(owners.index, owners)], np.int64)
        self._limiter = np.array(list(timed), np.int64)
        self._usable = np.array([chance(each.available) for each in timed.values()], np.int64)
        self._waits = np.array([each.waits for each in timed.values()], np.int64)
        steps = [_steps(time) for each in timed.values() for time in (each.opens, each.closes)]
        self._steps = np.array(steps, np.int64).reshape(-1, 2, QUANTILE_BINS)
        self.last_event = int(self._steps[self._steps < NEVER].max(initial=0))
        self._may_shut_in = core.world.may_shut_in
        self.records = {"shut_in": ()}
        self.arguments = {
            "may_shut_in": self._may_shut_in,
            "timed_limiter": self._limiter,
            "drawn_as": self._drawn_as,
            "usable_chance": self._usable,
            "is_waited_at": self._waits,
            "change_steps": self._steps,
            "drawn_steps": 2 * len(timed),
            "timetable_counters": 1,
        }

    def new_state(self, state: State) -> Times:
        run, door = np.indices((len(state.running), len(self._limiter)))
        words = state.stream.draw(Purpose.TIMETABLE, run, self._drawn_as[door], 0)
        is_usable = happens(
            state.stream.draw(Purpose.TIMETABLE, run, self._drawn_as[door], 1)[0], self._usable
        )
        opens, closes = times = np.array(
            [
                np.where(is_usable, self._steps[door, event, bin_of(word)], _UNUSABLE)
                for event, word in enumerate(words)
            ]
        )
        return Times(
            opens,
            closes,
            np.where(times < NEVER, times + 1, 0).max(axis=(0, 2), initial=0),
            np.zeros_like(state.running),
        )

    def begin_step(self, state: State) -> None:
        """Set each door's state. If it has both times, the earlier one says how it starts."""
        opens, closes = self.of(state).opens, self.of(state).closes
        opened, closed = state.step > opens, state.step > closes
        is_open = np.where(
            opens == NEVER, ~closed, np.where(opens < closes, opened & ~closed, opened | ~closed)
        )
        now = np.select(
            [opens == _UNUSABLE, is_open, self._waits == 0, (opens < NEVER) & ~opened],
            [SHUT, OPEN, SHUT, OPENS_LATER],
            NEVER_OPENS,
        )
        door_state = self._core.limiters.of(state).door_state
        self._core.of(state).routes_are_stale |= (door_state[:, self._limiter] != now).any(axis=1)
        door_state[:, self._limiter] = now

    def hold(self, state: State, people: People, move: Move, is_free: Mask, held: Mask) -> None:
        held |= self._core.limiters.of(state).door_state[people.run, move.limiter] != OPEN

    def before_moves(self, state: State) -> None:
        """End the runs in which everybody who is left is shut in for good."""
        core = self._core
        is_watched = any(each.watches_everybody for each in core.features)
        if state.step % DENSITY_STEPS == 1 and self._may_shut_in and not is_watched:
            is_final = (core.walking(state) > 0) & (state.step >= self.of(state).last_change)
            counted = is_walking(state) | (not core.halts.redirects)
            left = core.world.people - core.of(state).out - core.of(state).sheltered
            is_stuck = is_final & (self._shut_in(state, counted) == left)
            # Those who can change their route get the time to do so.
            state.stuck = is_stuck & (self.of(state).was_stuck | (not core.halts.redirects))
            self.of(state).was_stuck = is_stuck

    def finish(self, state: State, runs: Mask, last_left: Ints) -> None:
        if self._may_shut_in:
            shut_in = np.where(self._core.of(state).has_routes, self._shut_in(state), 0)
            state.records["shut_in"][runs] = shut_in[runs]

    def _shut_in(self, state: State, counted: Mask | bool = True) -> Ints:
        run = state.people.run[self._core.choice.is_shut_in(state, state.people) & counted]
        return np.bincount(run, minlength=len(state.running))


def _steps(time: Distribution | None) -> Ints:
    """Return the last step before the change, for each quantile."""
    return np.full(QUANTILE_BINS, NEVER) if time is None else steps_by_bin([time])[0]
