"""Seconds as steps: who moves how often, when they set off or come in, and when a run ends."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from gpuped.arrays import Ints, Reals
from gpuped.errors import InputError
from gpuped.scenario.distributions import Distribution, constant
from gpuped.scenario.people import Group
from gpuped.scenario.schema import MAX_STEPS
from gpuped.space.world import World

FULL_PACE = 1 << 16
"""A move at every chance. Slower people save up credit at their own pace, and sit out the rest."""

QUANTILE_BINS = 2048


@cache
def _bin_edges() -> Reals:
    """Return the bins' edges. They are closest in the tails, where the result is decided."""
    inner = [math.erfc(-z / math.sqrt(2)) / 2 for z in np.linspace(-6, 6, QUANTILE_BINS - 1)]
    return np.array([0, *inner, 1])


@cache
def bin_starts() -> Ints:
    """Return the first random word of each quantile bin."""
    return np.asarray(np.rint(_bin_edges()[:-1] * 2**32), np.int64)


def bin_of(word: Ints) -> Ints:
    """Return the quantile bin that each random word falls in."""
    return np.asarray(np.searchsorted(bin_starts(), word, "right") - 1)


def table_of(distributions: Sequence[Distribution]) -> Reals:
    """Return each distribution's value in each quantile bin."""
    return np.reshape([_bin_values(each) for each in distributions], (-1, QUANTILE_BINS))


@lru_cache(maxsize=256)
def _bin_values(distribution: Distribution) -> Reals:
    edges = _bin_edges()
    return distribution.quantiles((edges[:-1] + edges[1:]) / 2)


class Pacing:
    """The times of a scenario, in steps.

    Attributes:
        paces, delays: (group, quantile). Pace, and the steps to wait before the first move.
        due_steps: By group, the step in which each of an entrance's people arrives.
        exit_intervals: By exit, the steps between two who leave, with 32 bits after the point. 0
            with no `max_flow`.
        last_event: The step by which everybody has set off, or has arrived at their entrance.
        patience: So many steps in which nobody gets out are a deadlock, even if people shuffle.
        staggered: Whether people start with a random credit, so that they do not fall into step.
    """

    def __init__(
        self, world: World, free_speed: float, *, cells_a_step: float = 1, dt: float | None = None
    ) -> None:
        """Set the length of a step.

        With `dt`, a step lasts that long, and full pace is a cell a step. Without it, a step lasts
        as long as `cells_a_step` take at the highest speed, and that speed is full pace.
        """
        groups = [group.given for group in world.groups]
        speeds = [group.speed or constant(free_speed) for group in groups]
        self.top_speed = max([free_speed, *(speed.high for speed in speeds)])
        cell_size = world.grid.cell_size
        self.step_seconds = dt or cells_a_step * cell_size / self.top_speed
        self.staggered = self.follows_top_speed = dt is None
        self.full_speed = full_speed = cell_size / dt if dt else self.top_speed

        self.paces = np.rint(table_of(speeds) / full_speed * FULL_PACE).astype(np.int64).clip(min=1)
        delays = (
            table_of([group.premovement or constant(0) for group in groups]) / self.step_seconds
        )
        self.delays = np.ceil(delays - 1e-9).clip(max=MAX_STEPS).astype(np.int64)
        self.due_steps = [self._due_steps(group) for group in groups]
        self.last_event = int(max(each.max(initial=0) for each in (self.delays, *self.due_steps)))
        flows = [world.scenario.max_flows.get(name) for name in world.exits.names]
        steps_apart = [1 / (flow * self.step_seconds) if flow else 0 for flow in flows]
        self.exit_intervals = np.array([math.ceil(s * 2**32) for s in steps_apart], np.int64)
        self.varied = bool(
            any(flows)
            or len(world.routes) > 1
            or (self.paces != FULL_PACE).any()
            or self.delays.any()
        )

        self.warmup_steps, self.patience = 0, MAX_STEPS
        if periodic := world.scenario.periodic:
            self.warmup_steps = round(periodic.warmup / self.step_seconds)
            self.max_steps = self.warmup_steps + max(
                1, round(periodic.duration / self.step_seconds)
            )
            if self.max_steps > MAX_STEPS:
                raise InputError(
                    f"periodic.warmup and periodic.duration come to {self.max_steps:,} steps, and "
                    f"a run has at most {MAX_STEPS:,}. Shorten them."
                )
        else:
            ways = world.by_route(lambda route: world.site.static.distance(route, "manhattan"))
            self.longest_way = float(ways[np.isfinite(ways)].max())
            slowest = min(1, self.paces.min(initial=FULL_PACE) / FULL_PACE * min(cells_a_step, 1))
            self.patience = int(1000 + 5 * self.longest_way / slowest + max(steps_apart))
            self.max_steps = world.scenario.max_steps or self._ample_steps(world, slowest)

    def hand_over(self, paces: Ints) -> None:
        """Leave the timing to a model that keeps its own clock, and lets people out itself."""
        self.paces, self.staggered = paces, True
        self.exit_intervals = np.zeros_like(self.exit_intervals)

    def _interval(self, group: Group) -> int:
        """Return the steps between two arrivals, with 32 bits after the point."""
        return (
            int(min(1 / (group.rate * self.step_seconds), MAX_STEPS) * 2**32) if group.rate else 0
        )

    def _due_steps(self, group: Group) -> Ints:
        if group.times is not None:
            steps = np.ceil(np.array(group.times) / self.step_seconds - 1e-9)
            return np.asarray(steps.clip(max=2 * MAX_STEPS), np.int64)
        interval = self._interval(group)
        nth = np.arange(group.count or 0 if group.rate else 0)
        return np.asarray(
            -(-np.minimum(nth, (2 * MAX_STEPS << 32) // max(interval, 1)) * interval >> 32)
        )

    def _ample_steps(self, world: World, slowest: float) -> int:
        """Allow for the last start, the longest way and one queue of all, at a tenth of the lowest
        pace."""
        cells = self.longest_way + world.people
        entering = (self._interval(group.given) / 2**32 * group.count for group in world.groups)
        last_start = max(self.last_event, *entering, 0)
        queueing = self.exit_intervals.max(initial=0) / 2**32 * world.people
        return min(int(last_start + queueing + 1000 + 10 * cells / slowest), MAX_STEPS)
