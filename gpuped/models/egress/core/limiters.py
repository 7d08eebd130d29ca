"""Flow limiters: doors, exits, the ends of stairs and narrow places pass people at a set rate.

The twin of kernels/egress/core/limiters.cuh. Limiter n stands in the site's door n - 1.

Each limiter has a clock, which says when the next person is due. Someone who passes puts it forward
by a gap of their own, which is the same at all limiters, so that doors in a row lose no flow. Each
pass is also shifted a little, and these shifts do not add up. A second clock keeps `max_flow`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Ints, Mask
from gpuped.models.common.random_stream import Purpose, stirred
from gpuped.models.common.state import People, State
from gpuped.models.egress.core.capacity import capacities
from gpuped.models.egress.core.ground import LINKS, STEP_SECONDS, TICKS, whole
from gpuped.models.egress.core.parts import Part
from gpuped.models.egress.portals.network import Network
from gpuped.space.site import Site
from gpuped.space.world import World

OPEN, OPENS_LATER, NEVER_OPENS, SHUT = range(4)
"""The states of a door. Routes lead to all but the last."""
EPOCH = 1 << 27
RECORDS = ("door_people", "door_first", "door_last", "door_full")
CROSSES = 1 << 31
"""In the kernel's table of limiters, the flag of a link that leaves its region."""
_FULL_STEPS = 30
# A queue may fall so far behind the clock, and still make up for it.
_SLACK_PEOPLE, _SLACK_SECONDS = 2.0, 0.3
_LONGEST_INTERVAL = 1 << 24
# Standard deviations, as shares of the mean gap. They are fitted to a gate (Wuppertal 2018), at
# which gaps varied by 0.50 of their mean, and successive ones were correlated by -0.37.
_OWN_GAP, _SHIFT = 0.255, 0.30
_NORMAL = np.array([NormalDist().inv_cdf((nth + 0.5) / 256) for nth in range(256)])
_GAPS, _SHIFTS = (whole(256 * (1 + deviation * _NORMAL)) for deviation in (_OWN_GAP, _SHIFT))


def _places(site: Site, network: Network) -> dict[str, Ints]:
    limiter_of = np.zeros((site.grid.cells + 1, LINKS), np.int64)
    exit_limiter = np.zeros(site.grid.cells + 1, np.int64)
    for limiter, door in enumerate(site.doors, start=1):
        limiter_of.flat[door.limited_links(site.grid)] = limiter
        exit_limiter[door.exit_cells] = network.counts_as[limiter]
    # Those who swap with someone on a limited link join its line too.
    users = np.bincount(np.append([limiter_of] * 2, exit_limiter), minlength=len(site.doors) + 1)
    return {
        "limiter_of": limiter_of | network.is_crossing * CROSSES,
        "exit_limiter": exit_limiter,
        "line_start": np.append([0, 0], users[1:].cumsum()),
    }


@dataclass
class Doors:
    """Each is (run, limiter)."""

    door_state: Ints
    due_at: Ints
    """The tick at which the next person is due."""
    allowed_at: Ints
    """The tick from which `max_flow` allows the next."""
    passed_so_far: Ints
    busy_since: Ints
    """The step from which its time at capacity is still to be counted."""
    gap_keys: Ints
    """(run, 2): the random keys of people's own gaps, and of the shifts."""


class Limiters(Part[Doors]):
    """The limiters of one point.

    Attributes:
        capacity: By door, in persons a second.
        whole_capacity: The same, but the first leaf of an opening has that of all. They share its
            limiter.
    """

    def __init__(self, world: World, network: Network, law: str | float, factor: float) -> None:
        doors = world.site.doors
        places = world.site.recent("limiters", network, lambda: _places(world.site, network))
        self._limiter_of, self.exit_limiter = places["limiter_of"], places["exit_limiter"]
        self.count, self.reported = len(doors) + 1, sum(door.kind != "bottleneck" for door in doors)

        flows, caps = (each.clip(min=1e-3) for each in capacities(world, law, factor))
        self.capacity = np.minimum(flows, caps)
        self._counts_as = network.counts_as
        self.whole_capacity = np.bincount(self._counts_as[1:], self.capacity, self.count)[1:].clip(
            min=1e-3
        )
        interval, least_gap = (
            np.ceil(TICKS / STEP_SECONDS / each).clip(max=_LONGEST_INTERVAL)
            for each in (self.whole_capacity, caps)
        )
        slack = _SLACK_PEOPLE * interval + _SLACK_SECONDS / STEP_SECONDS * TICKS
        # Under `max_flow`, one step's slack keeps the two clocks from setting each other back.
        slack = np.where(flows < caps, slack, TICKS)
        # Goals other than exits have limiters too, of which only the state is used.
        self.first_goal, goals = self.count, len(world.goals.all)
        self.count += goals
        self._interval, self._least_gap, self._slack, self._saved, self._spread = tables = [
            np.pad(whole(each), (1, goals))
            for each in (
                interval,
                least_gap,
                slack,
                # A thin stream does not notice a line across a corridor.
                slack * [not door.is_neck for door in doors],
                # Near `max_flow` the gaps must be even, or the short ones would break it.
                256 * (1 - self.capacity / caps),
            )
        ]
        self.records = dict.fromkeys(RECORDS, (self.reported,))
        self.arguments = {
            **places,
            **dict(zip(("interval", "least_gap", "slack", "saved", "spread"), tables, strict=True)),
            "reported": self.reported,
            "own_gap": _GAPS,
            "shift": _SHIFTS,
            "gap_keys": 2,
            "line": int(places["line_start"][-1]),
            **dict.fromkeys(("door_state", "due_at", "allowed_at", "passed_so_far"), self.count),
            **dict.fromkeys(
                ("in_line", "passed", "passed_gaps", "busy_limiters", "next_turn"), self.count
            ),
            "busy_since": self.reported + 1,
        }

    def new_state(self, state: State) -> Doors:
        """Start each clock one gap on, so that n people never pass in fewer than n gaps."""
        run = np.arange(len(state.running))
        keys = np.transpose(state.stream.draw(Purpose.GAPS, run, np.zeros_like(run)))
        door_state, due_at, allowed_at, passed, since = np.zeros(
            (5, len(run), self.count), np.int64
        )
        return Doors(door_state, due_at + EPOCH + self._interval, allowed_at, passed, since, keys)

    def limiter_on(self, cell: Ints, link: Ints) -> Ints:
        return np.asarray(self._limiter_of[cell, link] & ~CROSSES)

    def read_records(self, records: Mapping[str, Ints]) -> Mapping[str, NDArray[Any]]:
        """Give each leaf the records of its opening."""
        return {
            name: records[name][:, self._counts_as[1 : self.reported + 1] - 1] for name in RECORDS
        }

    def next_turn(self, state: State, run: Ints, limiter: Ints) -> Ints:
        """Return the tick of the run from which each limiter lets somebody pass."""
        own = self.of(state)
        return np.asarray(
            np.maximum(own.due_at[run, limiter], own.allowed_at[run, limiter]) - EPOCH
        )

    def admit(self, state: State, people: People, limiter: Ints, key: Ints, scale: Ints) -> Mask:
        """Return who passes. The highest keys go first, and two who swap share a key.

        `scale` is a factor on each person's gap, in 256ths.
        """
        own, now, run = self.of(state), EPOCH + state.step * TICKS, people.run
        is_idle = own.due_at[run, limiter] + TICKS + self._slack[limiter] <= now
        due = np.where(is_idle, now - self._saved[limiter], own.due_at[run, limiter])
        allowed = own.allowed_at[run, limiter]
        allowed = np.where(allowed + TICKS <= now, now, allowed)
        line = run * self.count + limiter
        place = line << 32 | (2**32 - 1 - key)
        order = np.sort(place)
        ahead = np.searchsorted(order, place) - np.searchsorted(order, line << 32)
        passes: Mask = ahead * self._interval[limiter] <= now - due
        passes &= ahead * self._least_gap[limiter] <= now - allowed

        _, first, nth, passed = np.unique(line[passes], True, True, True)
        gaps = _GAPS[stirred(people.identity, own.gap_keys[run, 0]) >> 24] * scale >> 8
        gaps, once = np.bincount(nth, gaps[passes]).astype(np.int64), np.flatnonzero(passes)[first]
        run, limiter, is_idle, due = run[once], limiter[once], is_idle[once], due[once]
        own.due_at[run, limiter] = due + self._charge(own, run, limiter, passed, gaps)
        own.allowed_at[run, limiter] = allowed[once] + passed * self._least_gap[limiter]
        own.passed_so_far[run, limiter] += passed
        was_held = now - due <= TICKS + self._interval[limiter] // 2
        shown = limiter <= self.reported
        self._record(
            state, run[shown], limiter[shown], passed[shown], is_idle[shown], was_held[shown]
        )
        return passes

    def _charge(self, own: Doors, run: Ints, limiter: Ints, passed: Ints, gaps: Ints) -> Ints:
        """Return the ticks by which those who have just passed put the clock forward."""
        count = (limiter << 20) + own.passed_so_far[run, limiter]
        before, after = (
            _SHIFTS[stirred(nth, own.gap_keys[run, 1]) >> 24] for nth in (count, count + passed)
        )
        uneven = (gaps - 256 * passed + after - before) * self._spread[limiter]
        return np.asarray(((passed << 16) + uneven) * self._interval[limiter] >> 16)

    def _record(
        self, state: State, run: Ints, limiter: Ints, passed: Ints, is_idle: Mask, was_held: Mask
    ) -> None:
        """Count those who pass. A door is at capacity if it still holds people up after 3 s."""
        people, first, last, full = (state.records[name] for name in RECORDS)
        door, since = (run, limiter - 1), self.of(state).busy_since[run, limiter]
        since = np.where(is_idle | (people[door] == 0), state.step, since)
        is_full = was_held & (state.step - since >= _FULL_STEPS)
        full[door] += np.where(is_full, state.step - since, 0)
        self.of(state).busy_since[run, limiter] = np.where(is_full, state.step, since)
        first[door] = np.where(people[door], first[door], state.step)
        last[door] = state.step
        people[door] += passed
