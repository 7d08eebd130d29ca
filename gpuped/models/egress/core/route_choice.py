"""The quickest way out from every cell, by sweeps over levels of cells, with tolls for the queues
at limiters. The twin of kernels/egress/core/route_choice.cuh."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.state import State
from gpuped.models.egress.core.density import Density
from gpuped.models.egress.core.ground import (
    CELL_SIZE,
    LABEL_SHIFT,
    LOST,
    NO_LIMITER,
    NOTHING,
    STAIR_SHARES,
    STEPS_OUT,
    Ground,
    heading_of,
    is_walking,
    nearest_link,
    whole,
)
from gpuped.models.egress.core.levels import CELL_COST, Levels
from gpuped.models.egress.core.limiters import OPEN, SHUT, Limiters
from gpuped.models.egress.core.parts import Feature, Part
from gpuped.space.world import World

UNREACHED, HIGHEST_TOLL = 1 << 28, 1 << 24
_RECIPROCAL = np.append(0, 2**20 // np.arange(1, 1024))
_CATCH_UP_ROUNDS = 4


def descend(times: Ints, cost: Ints) -> tuple[Ints, Ints]:
    """The eikonal update from the lowest side and its lower diagonal, or else from the lowest
    diagonal alone. `times` has the links last. Returns the time and the heading."""
    side, diagonal = times[..., :4].argmin(axis=-1), times[..., 4:].argmin(axis=-1)
    left, right = (
        np.take_along_axis(times, 4 + (side[..., None] + turn) % 4, -1)[..., 0] for turn in (0, 3)
    )
    ahead, slant = times[..., :4].min(axis=-1), 46340 * cost >> 16  # over the root of 2
    sine = (ahead - np.minimum(left, right)).clip(0, slant) * _RECIPROCAL[cost >> 6] >> 10
    square = sine * sine >> 16
    # Series for 1 - cos and for the angle, of that sine.
    saving = (square >> 1) + ((square * square >> 16) * 11244 >> 16)
    turn = ((sine * (10430 + (square * 2312 >> 16)) >> 16) + 128) >> 8
    by_side, by_diagonal = (
        ahead + cost - (cost * saving >> 16),
        times[..., 4:].min(axis=-1) + 2 * slant,
    )
    heading = np.where(
        by_diagonal < by_side, diagonal * 64 + 32, side * 64 + np.where(left < right, turn, -turn)
    )
    return np.minimum(by_side, by_diagonal), heading & 255


class RouteChoice(Part[Ints]):
    """Its state is the toll of each limiter in each run."""

    def __init__(
        self,
        world: World,
        ground: Ground,
        density: Density,
        limiters: Limiters,
        features: Sequence[Feature[Any]],
        queue_speed: float | None,
    ) -> None:
        """`queue_speed` turns seconds in a queue into metres. With None, crowds count for
        nothing."""
        self._grid, self._density, self._limiters, self._features = (
            world.grid,
            density,
            limiters,
            features,
        )
        self._all_routes, self.avoids_crowds = len(world.routes), queue_speed is not None
        routes, has_gates = () if world.grid.periodic else world.routes, bool(world.timetables)
        self._ground, self.routes = ground, len(routes)
        self.avoids_fire = bool(world.hazard and world.hazard.fire.avoids)
        self._levels = world.site.shared(
            ("levels", routes, has_gates, world.scenario.preferences),
            lambda: Levels(
                world.site,
                world.weights,
                routes,
                limiters.limiter_of,
                density.patch_of,
                STAIR_SHARES,
                has_gates,
            ),
        )
        self._fixed_way = _corridor_ways(world) if world.grid.periodic else NOTHING
        # A toll that every way shares changes no heading.
        has_choice = limiters.count > 2
        self._least_sweeps = (
            3
            if (has_choice and (self.avoids_crowds or has_gates))
            or self.avoids_fire
            or world.scenario.preferences
            else 1
        )
        self.catch_up_rounds = _CATCH_UP_ROUNDS if has_choice else 1
        self._rank = np.append(
            2**20, SHUT + 1 + np.unique(limiters.capacity, return_inverse=True)[1]
        )
        self._toll_each = np.append(
            0, whole((queue_speed or 0) / limiters.capacity / CELL_SIZE * CELL_COST)
        )
        self.arguments = {
            **self._levels.arguments,
            "routes": self.routes,
            "least_sweeps": self._least_sweeps,
            "avoids_crowds": self.avoids_crowds,
            "catch_up_rounds": self.catch_up_rounds,
            "fixed_way": self._fixed_way,
            "reciprocal": _RECIPROCAL,
            "rank": self._rank,
            "toll_each": self._toll_each,
            "time": self._grid.cells + 1,
            "avoids_fire": self.avoids_fire,
            "navigation": self._all_routes * (self._grid.cells + 1),
            **dict.fromkeys(("toll", "bound_for"), limiters.count),
            "reached": 1,
        }

    def new_state(self, state: State) -> Ints:
        if self._fixed_way.size:
            self._ground.of(state).navigation[:] = self._fixed_way
        return np.zeros((len(state.running), self._limiters.count), np.int64)

    def find_ways(self, state: State, runs: Ints, route: int) -> None:
        """Sweeps go outward and inward in turn. A closed door can call for more than usual."""
        gate = self._limiters.of(state).door_state[runs]
        toll = np.where(gate == SHUT, UNREACHED, self.of(state)[runs])
        # A closed door that people wait at is the narrowest of all.
        rank = np.where(gate != OPEN, SHUT - gate, self._rank)
        cost = self._costs(state, runs)
        time, way = (np.full((len(runs), self._grid.cells + 1), fill) for fill in (UNREACHED, LOST))
        cell, leaving = self._levels.goals[route].T
        limiter = self._limiters.exit_limiter[cell]
        time[:, cell] = np.minimum(toll[:, limiter] + leaving, UNREACHED)
        way[:, cell] = np.where(gate[:, limiter] == SHUT, LOST, limiter << LABEL_SHIFT | STEPS_OUT)

        sweeping, sweep = np.ones(len(runs), bool), 0
        while sweeping.any():
            unreached = (time == UNREACHED).sum(axis=1)
            for cells in self._levels.levels[route][:: -1 if sweep % 2 else 1]:
                self._relax(cells, cost[:, cells], toll, rank, time, way, sweeping)
            reaches = ((time == UNREACHED).sum(axis=1) < unreached) & (sweep > 0)
            sweep += 1
            sweeping &= reaches | (sweep < self._least_sweeps)
        self._ground.of(state).navigation[runs, route] = way

    def _costs(self, state: State, runs: Ints) -> Ints:
        crowding = (
            self._density.of(state).density[runs][:, self._density.patch_of] * self.avoids_crowds
        )
        cost = np.maximum(crowding, CELL_COST) * self._levels.cost >> 8
        for feature in self._features:
            cost = feature.cell_cost(state, cost)
        return np.asarray(np.minimum(cost >> 6, 1023) << 6)

    def _relax(
        self, cells: Ints, cost: Ints, toll: Ints, rank: Ints, time: Ints, way: Ints, sweeping: Mask
    ) -> None:
        """Works out the cells of a level from the state before it."""
        beside, limiters = self._grid.neighbours[cells], self._limiters.limiter_of[cells]
        times = time[:, beside] + toll[:, limiters]
        if self._levels.climb.size:
            times[..., :4] += self._levels.climb[cells]
        best, heading = descend(np.minimum(times, UNREACHED), cost)
        run, nth = np.nonzero((best < time[:, cells]) & sweeping[:, None])
        link = nearest_link(heading[run, nth])
        label, limiter = way[run, beside[nth, link]] >> LABEL_SHIFT, limiters[nth, link]
        label = np.where(
            (limiter != NO_LIMITER) & (rank[run, limiter] <= rank[run, label]), limiter, label
        )
        time[run, cells[nth]], way[run, cells[nth]] = (
            best[run, nth],
            label << LABEL_SHIFT | heading[run, nth],
        )

    def renew_tolls(self, state: State, runs: Mask, shift: Ints) -> None:
        """Each toll moves a share of 2^-`shift` towards the time that its queue would take."""
        toll, walking = self.of(state), is_walking(state)
        bound_for = np.zeros_like(toll)
        way = self._ground.navigation_of(state, state.people)
        np.add.at(bound_for, (state.people.run[walking], way[walking] >> LABEL_SHIFT), 1)
        wanted = np.minimum(bound_for * self._toll_each, HIGHEST_TOLL)
        toll[runs] += ((wanted >> shift[:, None]) - (toll >> shift[:, None]))[runs]


def _corridor_ways(world: World) -> Ints:
    has_way = world.by_route(lambda route: np.isfinite(world.static.distance(route, "manhattan")))
    headings = world.by_route(lambda route: heading_of(world.static.next_corner(route, 1)))
    return np.where(has_way, headings, LOST)
