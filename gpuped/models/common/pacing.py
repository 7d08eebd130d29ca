"""Seconds as steps: who moves how often, when they set off or come in, and when a run ends."""

import math
from functools import cache

import numpy as np

from gpuped.errors import InputError
from gpuped.scenario.distributions import Distribution, constant
from gpuped.scenario.schema import MAX_STEPS
from gpuped.space.grid import Ints, Reals
from gpuped.space.world import World

FULL_PACE = 1 << 16
"""A move at every chance. Slower people save up credit at their own pace, and sit out the rest."""

_LEVELS = 2048


@cache
def _level_edges() -> Reals:
    """Shares of a distribution, closest in the tails: the last one out decides the result."""
    inner = [math.erfc(-z / math.sqrt(2)) / 2 for z in np.linspace(-6, 6, _LEVELS - 1)]
    return np.array([0, *inner, 1])


def level_starts() -> Ints:
    """The first random word of each level of a distribution's table."""
    return np.asarray(np.rint(_level_edges()[:-1] * 2**32), np.int64)


def _levels(distribution: Distribution) -> Reals:
    edges = _level_edges()
    return distribution.quantiles((edges[:-1] + edges[1:]) / 2)


class Pacing:
    """
    Attributes:
        paces, delays: (group, level). Pace, and the steps to wait before the first move.
        intervals: By group, the steps between two arrivals, with 32 bits after the point.
        exit_intervals: The same by exit, between two who leave; 0 with no `max_flow`.
        staggered: Whether people start with a random credit, so that they do not fall into step.
    """

    def __init__(
        self, world: World, free_speed: float, *, cells_a_step: float = 1, dt: float | None = None
    ) -> None:
        """A step lasts `dt`, and full pace is then a cell a step. Without `dt` it lasts as long as
        `cells_a_step` take at the highest speed, and that speed is full pace."""
        groups = [group.given for group in world.groups]
        speeds = [group.speed or constant(free_speed) for group in groups]
        self.top_speed = max([free_speed, *(speed.high for speed in speeds)])
        cell_size = world.grid.cell_size
        self.step_seconds = dt or cells_a_step * cell_size / self.top_speed
        self.staggered = dt is None
        full_speed = cell_size / dt if dt else self.top_speed

        def table(distributions: list[Distribution]) -> Reals:
            return np.reshape([_levels(each) for each in distributions], (-1, _LEVELS))

        self.paces = np.rint(table(speeds) / full_speed * FULL_PACE).astype(np.int64).clip(min=1)
        delays = table([group.premovement or constant(0) for group in groups]) / self.step_seconds
        self.delays = np.ceil(delays - 1e-9).clip(max=MAX_STEPS).astype(np.int64)
        steps_apart = [1 / (g.rate * self.step_seconds) if g.rate else 0 for g in groups]
        self.intervals = np.array([int(min(s, MAX_STEPS) * 2**32) for s in steps_apart], np.int64)
        flows = [world.scenario.max_flows.get(name) for name in world.exits.names]
        steps_apart = [1 / (flow * self.step_seconds) if flow else 0 for flow in flows]
        self.exit_intervals = np.array([math.ceil(s * 2**32) for s in steps_apart], np.int64)
        self.varied = bool(
            any(flows)
            or len(world.routes) > 1
            or (self.paces != FULL_PACE).any()
            or self.delays.any()
        )

        self.warmup_steps = 0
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
            self.max_steps = world.scenario.max_steps or self._ample_steps(world, cells_a_step)

    def _ample_steps(self, world: World, cells_a_step: float) -> int:
        """Time for the last to set off, and then for the longest way and for everybody to pass one
        cell, both at a tenth of the lowest pace."""
        ways = world.by_route(lambda route: world.static.distance(route, "manhattan"))
        cells = ways[np.isfinite(ways)].max() + world.people
        counts = np.array([group.count for group in world.groups])
        last_start = max(
            self.delays.max(initial=0), (self.intervals / 2**32 * counts).max(initial=0)
        )
        slowest = min(1, self.paces.min(initial=FULL_PACE) / FULL_PACE * min(cells_a_step, 1))
        queueing = self.exit_intervals.max(initial=0) / 2**32 * world.people
        return min(int(last_start + queueing + 1000 + 10 * cells / slowest), MAX_STEPS)
