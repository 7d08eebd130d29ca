"""The quickest way out from every cell, by sweeps over levels of cells, with tolls for the queues
at meters. The twin of kernels/egress/route_choice.cuh."""

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.state import State
from gpuped.models.egress.density import Density
from gpuped.models.egress.ground import (
    CELL_SIZE,
    LABEL_SHIFT,
    LOST,
    NO_METER,
    NOTHING,
    STEPS_OUT,
    heading_of,
    is_walking,
    nearest_link,
    way_of,
    whole,
)
from gpuped.models.egress.levels import CELL_COST, Levels
from gpuped.models.egress.meters import OPEN, SHUT, Meters
from gpuped.models.egress.pace import STAIR_SHARES
from gpuped.models.egress.smoke import Smoke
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


class RouteChoice:
    def __init__(
        self,
        world: World,
        density: Density,
        meters: Meters,
        smoke: Smoke,
        queue_speed: float | None,
    ) -> None:
        """`queue_speed` turns seconds in a queue into metres. With None, crowds count for
        nothing."""
        self._grid, self._density, self._meters, self._smoke = world.grid, density, meters, smoke
        self._all_routes, self.avoids_crowds = len(world.routes), queue_speed is not None
        routes, has_gates = () if world.grid.periodic else world.routes, len(meters.timetable) > 0
        self.routes = len(routes)
        self._levels = world.site.shared(
            ("levels", routes, has_gates, world.scenario.preferences),
            lambda: Levels(
                world.site,
                world.weights,
                routes,
                meters.meter_of,
                density.patch_of,
                STAIR_SHARES,
                has_gates,
            ),
        )
        self._fixed_way = _corridor_ways(world) if world.grid.periodic else NOTHING
        # A toll that every way shares changes no heading.
        has_choice = meters.count > 2
        self._least_sweeps = (
            3
            if (has_choice and (self.avoids_crowds or has_gates))
            or smoke.avoids
            or world.scenario.preferences
            else 1
        )
        self.catch_up_rounds = _CATCH_UP_ROUNDS if has_choice else 1
        self._rank = np.append(2**20, SHUT + 1 + np.unique(meters.capacity, return_inverse=True)[1])
        self._toll_each = np.append(
            0, whole((queue_speed or 0) / meters.capacity / CELL_SIZE * CELL_COST)
        )
        self.arguments: dict[str, Ints | int] = {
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
            "way": self._all_routes * (self._grid.cells + 1),
            **dict.fromkeys(("toll", "bound_for"), meters.count),
            "reached": 1,
        }

    def start(self, state: State) -> None:
        runs = len(state.running)
        state.fields["way"] = np.zeros((runs, self._all_routes, self._grid.cells + 1), np.int64)
        state.fields["way"][:] = self._fixed_way if self._fixed_way.size else LOST
        state.fields["toll"] = np.zeros((runs, self._meters.count), np.int64)

    def find_ways(self, state: State, runs: Ints, route: int) -> None:
        """Sweeps go outward and inward in turn. A closed door can call for more than usual."""
        gate = state.fields["gate"][runs]
        toll = np.where(gate == SHUT, UNREACHED, state.fields["toll"][runs])
        # A closed door that people wait at is the narrowest of all.
        rank = np.where(gate != OPEN, SHUT - gate, self._rank)
        cost = self._costs(state, runs)
        time, way = (np.full((len(runs), self._grid.cells + 1), fill) for fill in (UNREACHED, LOST))
        cell, leaving = self._levels.goals[route].T
        meter = self._meters.exit_meter[cell]
        time[:, cell] = np.minimum(toll[:, meter] + leaving, UNREACHED)
        way[:, cell] = np.where(gate[:, meter] == SHUT, LOST, meter << LABEL_SHIFT | STEPS_OUT)

        sweeping, sweep = np.ones(len(runs), bool), 0
        while sweeping.any():
            unreached = (time == UNREACHED).sum(axis=1)
            for cells in self._levels.levels[route][:: -1 if sweep % 2 else 1]:
                self._relax(cells, cost[:, cells], toll, rank, time, way, sweeping)
            reaches = ((time == UNREACHED).sum(axis=1) < unreached) & (sweep > 0)
            sweep += 1
            sweeping &= reaches | (sweep < self._least_sweeps)
        state.fields["way"][runs, route] = way

    def _costs(self, state: State, runs: Ints) -> Ints:
        crowding = state.fields["smoothed"][runs][:, self._density.patch_of] * self.avoids_crowds
        cost = self._smoke.cost(state, np.maximum(crowding, CELL_COST) * self._levels.cost >> 8)
        return np.asarray(np.minimum(cost >> 6, 1023) << 6)

    def _relax(
        self, cells: Ints, cost: Ints, toll: Ints, rank: Ints, time: Ints, way: Ints, sweeping: Mask
    ) -> None:
        """Works out the cells of a level from the state before it."""
        beside, meters = self._grid.neighbours[cells], self._meters.meter_of[cells]
        times = time[:, beside] + toll[:, meters]
        if self._levels.climb.size:
            times[..., :4] += self._levels.climb[cells]
        best, heading = descend(np.minimum(times, UNREACHED), cost)
        run, nth = np.nonzero((best < time[:, cells]) & sweeping[:, None])
        link = nearest_link(heading[run, nth])
        label, meter = way[run, beside[nth, link]] >> LABEL_SHIFT, meters[nth, link]
        label = np.where((meter != NO_METER) & (rank[run, meter] <= rank[run, label]), meter, label)
        time[run, cells[nth]], way[run, cells[nth]] = (
            best[run, nth],
            label << LABEL_SHIFT | heading[run, nth],
        )

    def renew_tolls(self, state: State, runs: Mask, shift: Ints) -> None:
        """Each toll moves a share of 2^-`shift` towards the time that its queue would take."""
        toll, walking = state.fields["toll"], is_walking(state)
        bound_for = np.zeros_like(toll)
        np.add.at(bound_for, (state.people.run[walking], way_of(state)[walking] >> LABEL_SHIFT), 1)
        wanted = np.minimum(bound_for * self._toll_each, HIGHEST_TOLL)
        toll[runs] += ((wanted >> shift[:, None]) - (toll >> shift[:, None]))[runs]


def _corridor_ways(world: World) -> Ints:
    has_way = world.by_route(lambda route: np.isfinite(world.static.distance(route, "manhattan")))
    headings = world.by_route(lambda route: heading_of(world.static.next_corner(route, 1)))
    return np.where(has_way, headings, LOST)
