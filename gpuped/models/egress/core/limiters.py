"""Flow limiters: doors, exits and the ends of stairs let people through at a set rate.

The twin of kernels/egress/core/limiters.cuh. Limiter n stands in the site's door n - 1.
"""

from dataclasses import dataclass

import numpy as np

from gpuped.arrays import Ints, Mask, Reals
from gpuped.models.common.state import State
from gpuped.models.egress.core.capacity import door_capacity, flight_capacity
from gpuped.models.egress.core.ground import LINKS, STEP_SECONDS, TICKS, whole
from gpuped.models.egress.core.parts import Part
from gpuped.space.site import Site
from gpuped.space.world import World

OPEN, OPENS_LATER, NEVER_OPENS, SHUT = range(4)
"""The states of a door. Routes lead to all but the last."""
EPOCH = 1 << 27
RECORDS = ("door_people", "door_first", "door_last", "door_full")
_STREAK_STEPS = 30
# So many people's worth of idle time can be made up for: gaps in a queue cost nothing.
_SAVED_PEOPLE = 1.0
_SAVED_SECONDS = 0.3
_LONGEST_INTERVAL = 1 << 24


def _places(site: Site) -> dict[str, Ints]:
    limiter_of = np.zeros((site.grid.cells + 1) * LINKS, np.int64)
    for limiter, door in enumerate(site.doors, start=1):
        limiter_of[door.links] = limiter
    exit_limiter = np.append(site.exits.number + 1, 0)
    users = np.bincount(
        np.concatenate([limiter_of, limiter_of, exit_limiter]), minlength=len(site.doors) + 1
    )
    users[0] = 0
    return {
        "limiter_of": limiter_of.reshape(-1, LINKS),
        "exit_limiter": exit_limiter,
        "line_start": np.append(0, users.cumsum()),
    }


def capacities(world: World, law: str | float, factor: float) -> Reals:
    """Return the persons a second that each door passes by the law."""
    flights = {flight.name: flight for flight in world.site.flights}
    by_law = np.array(
        [
            flight_capacity(law, door, flights[door.name].tread_over_riser)
            if door.kind in ("down", "up") and not flights[door.name].is_ramp
            else door_capacity(law, door.width, door.depth)
            for door in world.site.doors
        ]
    )
    return np.asarray(factor * by_law)


@dataclass
class Doors:
    """Each is (run, limiter)."""

    door_state: Ints
    free_at: Ints
    """The tick at which it lets the next person through."""
    streak: Ints
    """The steps for which it has not been idle."""


class Limiters(Part[Doors]):
    def __init__(self, world: World, law: str | float, factor: float) -> None:
        doors, scenario = world.site.doors, world.scenario
        places = world.site.shared("limiters", lambda: _places(world.site))
        self.limiter_of, self.exit_limiter = places["limiter_of"], places["exit_limiter"]
        self.count, self.reported = len(doors) + 1, sum(door.kind != "bottleneck" for door in doors)

        by_law = capacities(world, law, factor)
        caps = [
            scenario.max_flows.get(d.name, np.inf) if d.kind == "exit" else np.inf for d in doors
        ]
        self.capacity = np.minimum(by_law, caps).clip(min=1e-3)
        interval = np.ceil(TICKS / STEP_SECONDS / self.capacity).clip(max=_LONGEST_INTERVAL)
        saved = _SAVED_PEOPLE * interval + _SAVED_SECONDS / STEP_SECONDS * TICKS
        slack = np.where(by_law < caps, saved, 0)
        self.interval, self.slack = np.append(1, whole(interval)), np.append(0, whole(slack))

        self.records = dict.fromkeys(RECORDS, (self.reported,))
        self.arguments = {
            **places,
            "reported": self.reported,
            "interval": self.interval,
            "slack": self.slack,
            "line": int(places["line_start"][-1]),
            **dict.fromkeys(("door_state", "free_at", "in_line", "passed"), self.count),
            **dict.fromkeys(("streak", "busy_limiters"), self.count),
        }

    def new_state(self, state: State) -> Doors:
        return Doors(*np.zeros((3, len(state.running), self.count), np.int64))

    def admit(self, state: State, run: Ints, limiter: Ints, key: Ints) -> Mask:
        """Return who passes. The highest keys go first, and two who swap share a key."""
        now, free_at = EPOCH + state.step * TICKS, self.of(state).free_at
        is_idle = free_at[run, limiter] + TICKS + self.slack[limiter] <= now
        next_free = np.where(is_idle, now - self.slack[limiter], free_at[run, limiter])
        line = run * self.count + limiter
        place = line << 32 | (2**32 - 1 - key)
        order = np.sort(place)
        ahead = np.searchsorted(order, place) - np.searchsorted(order, line << 32)
        passes: Mask = ahead * self.interval[limiter] <= now - next_free
        passes &= self.of(state).door_state[run, limiter] == OPEN

        _, first, passed = np.unique(line[passes], return_index=True, return_counts=True)
        once = np.flatnonzero(passes)[first]
        run, limiter, is_idle, next_free = run[once], limiter[once], is_idle[once], next_free[once]
        free_at[run, limiter] = next_free + passed * self.interval[limiter]
        shown = limiter <= self.reported
        self._record(state, run[shown], limiter[shown], is_idle[shown], passed[shown])
        return passes

    def _record(self, state: State, run: Ints, limiter: Ints, is_idle: Mask, passed: Ints) -> None:
        """Count those who pass. A door is at capacity if it is not idle for 3 s or more."""
        people, first, last, full = (state.records[name] for name in RECORDS)
        door, before = (run, limiter - 1), self.of(state).streak[run, limiter]
        streak = np.where(is_idle, 0, before + state.step - last[door])
        counted = np.where(before >= _STREAK_STEPS, before, 0)
        full[door] += np.where(streak >= _STREAK_STEPS, streak - counted, 0)
        self.of(state).streak[run, limiter] = streak
        first[door] = np.where(people[door], first[door], state.step)
        last[door] = state.step
        people[door] += passed
