"""An escalator or a moving walk carries people at its own speed, until it stops.

The twin of kernels/egress/features/escalators.cuh.
"""

from collections.abc import Iterator

import numpy as np

from gpuped.arrays import Ints
from gpuped.models.common.random_stream import chance, happens, stirred
from gpuped.models.common.state import People, State
from gpuped.models.egress.core.capacity import capacities
from gpuped.models.egress.core.ground import last_step_before
from gpuped.models.egress.core.pace import pace_of
from gpuped.models.egress.core.parts import Feature, Stride
from gpuped.models.egress.core.step import Core
from gpuped.space.world import World

_SLOWEST_PACE = 0xFFFF  # so that the product of two paces fits a word


class Escalators(Feature[None]):
    supports = ("escalators",)

    @staticmethod
    def is_used(world: World) -> bool:
        return any(flight.belt for flight in world.site.flights)

    @staticmethod
    def assumptions(world: World) -> Iterator[tuple[str, str]]:
        for name, belt in ((f.name, f.belt) for f in world.site.flights if f.belt):
            end = "" if belt.stops is None else f" After {belt.stops:g} s it is a stair."
            walking = f"{100 * belt.walking:g} % walk on it"
            yield (
                f"The escalator {name}",
                f"It runs {belt.direction} at {belt.speed:g} m/s, and {walking}.{end}",
            )

    def __init__(self, core: Core) -> None:
        site, self._limiters = core.world.site, core.limiters
        self._belt_of, self._belt_at = (
            np.zeros(site.grid.cells, np.int64),
            np.zeros(core.limiters.count, np.int64),
        )
        rows = [(0, 0, 0, 256)]  # for no belt
        for flight, ends in zip(site.flights, site.flight_ends.tolist(), strict=True):
            if belt := flight.belt:
                door = ends[belt.direction == "up"]
                self._belt_of[flight.cells] = self._belt_at[door + 1] = len(rows)
                laws = core.world, core.parameters.door_flow, core.parameters.flow_factor
                standing = min(each[door] for each in capacities(*laws, belts_run=False))
                last = last_step_before(belt.stops)
                gap = round(256 * min(core.limiters.capacity[door] / standing, 16))
                rows.append(
                    (last, int(pace_of(np.array([belt.speed]))[0]), chance(belt.walking), gap)
                )
                self.lowest_speed = min(self.lowest_speed, belt.speed)
        self._last_step, self._pace, self._walk_chance, self._stopped_gap = np.array(rows).T
        self.arguments = {
            "belt_of": self._belt_of,
            "belt_at": self._belt_at,
            "belt_runs_until": self._last_step,
            "belt_pace": self._pace,
            "walk_chance": self._walk_chance,
            "stopped_gap": self._stopped_gap,
        }

    def change_stride(
        self, state: State, people: People, to: Ints, heading: Ints, stride: Stride
    ) -> None:
        belt = self._belt_of[to]
        runs, pace, own = (
            state.step <= self._last_step[belt],
            self._pace[belt],
            stride.own_pace.clip(max=_SLOWEST_PACE),
        )
        word = stirred(people.identity, self._limiters.of(state).gap_keys[people.run, 1])
        carried = np.where(happens(word, self._walk_chance[belt]), pace * own // (pace + own), pace)
        stride.own_pace, stride.crowd_pace = (
            np.where(runs, carried, stride.own_pace),
            stride.crowd_pace * ~runs,
        )

    def change_gaps(self, state: State, people: People, limiter: Ints, scale: Ints) -> None:
        """Once it has stopped, it passes only what a stair does."""
        belt = self._belt_at[limiter]
        scale[:] = np.where(
            state.step > self._last_step[belt], scale * self._stopped_gap[belt] >> 8, scale
        )
