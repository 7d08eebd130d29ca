"""How long a move takes: by the person, the ground, the smoke and the crowd ahead.

The twin of kernels/egress/pace.cuh. Paces are in ticks a cell.
"""

import numpy as np

from gpuped.arrays import Ints, Mask, Reals
from gpuped.models.common.pacing import table_of
from gpuped.models.common.state import People, State
from gpuped.models.egress.density import Density
from gpuped.models.egress.ground import (
    CELL_SIZE,
    IN_DOORWAY,
    NOTHING,
    ONE_PERSON,
    STEP_SECONDS,
    STEPS_OUT,
    TICKS,
    ZONE_AHEAD,
    ZONE_ALL_ROUND,
    Ground,
    is_within,
    nearest_link,
    whole,
)
from gpuped.models.egress.smoke import Smoke
from gpuped.models.egress.steering import COSINES
from gpuped.scenario.distributions import constant
from gpuped.space.grid.cells import STEPS
from gpuped.space.world import World

_SWAP_TICKS = 6 * TICKS
STAIR_SHARES = 0.7, 0.5
"""Of the level speed, down and up, for a group that gives none. Along the slope."""

_TICKS_A_CELL = CELL_SIZE / STEP_SECONDS * TICKS  # at 1 m/s
# Fitted to measured corridors: persons/m², s/m, s/m over (persons/m²)², and s/m.
_FREE_DENSITY, _CROWD_PACE, _PACE_RISE, _SLOWEST_PACE = 0.8, 0.746, 0.5, 4.0
_NEAR_SHARE = 8  # of 16
_CROWD_ON_STAIRS = 1.15
_FACING_DOOR = 42  # of 256: 60 degrees
_ON_FLIGHT, _ON_RAMP = 4, 8
_LINK_LENGTH = whole(256 * np.maximum(COSINES * np.hypot(*STEPS.T), 0.5))


def speeds_of(world: World, free_speed: float) -> Reals:
    """(terrain, group, level): the level; with flights also down and up a stair, and a ramp."""
    groups = [group.given for group in world.groups]
    level = table_of([group.speed or constant(free_speed) for group in groups])
    if not world.site.flights:
        return level[None]
    speeds = np.array([level * share for share in (1, *STAIR_SHARES, 1, 1)])
    for index, group in enumerate(groups):
        for terrain, own in enumerate((group.speed_down, group.speed_up), start=1):
            if own:
                speeds[terrain::2, index] = table_of([own])
    return speeds


class Pace:
    def __init__(
        self, world: World, ground: Ground, density: Density, smoke: Smoke, speeds: Reals
    ) -> None:
        self._ground, self._grid, self._density, self._smoke = ground, ground.grid, density, smoke
        self.own_pace, self._terrain_stride = whole(_TICKS_A_CELL / speeds).ravel(), speeds[0].size
        self._flight = world.site.shared("flights", lambda: _flights(world))
        self._law = {
            "free_density": round(_FREE_DENSITY * ONE_PERSON),
            "crowd_pace": round(_CROWD_PACE * _TICKS_A_CELL),
            "pace_rise": round(_PACE_RISE * _TICKS_A_CELL),
            "slowest_pace": round(_SLOWEST_PACE * _TICKS_A_CELL),
            "near_share": _NEAR_SHARE,
        }
        self.arguments: dict[str, Ints | int] = {
            **self._law,
            "own_pace": self.own_pace,
            "terrain_stride": self._terrain_stride,
            "link_length": _LINK_LENGTH,
            "flight": self._flight,
        }

    def ticks(
        self, state: State, people: People, to: Ints, link: Ints, heading: Ints, swaps: Mask
    ) -> Ints:
        law, way = self._law, state.fields["way"][people.run, people.route, to]
        onward = self._grid.neighbours[to, nearest_link(way & 255)]
        ahead = np.where(onward == self._grid.wall, to, onward)
        near = self._ground.density_around(state, people.run, ahead, people.cell)
        wide = state.fields["smoothed"][people.run, self._density.patch_of[ahead]]
        zone, goes_on = self._ground.zone[ahead], way & STEPS_OUT == 0
        at_door = (zone >= ZONE_ALL_ROUND) | (
            (zone >= ZONE_AHEAD) & is_within(way * 2, zone * 2, 2 * _FACING_DOOR)
        )
        mixed = (near * law["near_share"] + wide * (16 - law["near_share"])) >> 4
        excess = (np.where(wide == 0, near, mixed) >> at_door) * (
            goes_on & (zone < IN_DOORWAY)
        ) - law["free_density"]
        slowed = np.minimum(
            law["crowd_pace"] + ((excess**2 >> 10) * law["pace_rise"] >> 10), law["slowest_pace"]
        )
        by_crowd, index, length = slowed * (excess > 0), people.pace, _LINK_LENGTH[heading, link]
        if self._flight.size:
            flight = self._flight[to]
            terrain = 1 + is_within(heading, (flight & 3) * 64, 64) + (flight & _ON_RAMP) // 4
            index = index + (flight & _ON_FLIGHT != 0) * terrain * self._terrain_stride
            length, by_crowd = length * (flight >> 8 & 4095) >> 8, by_crowd * (flight >> 20) >> 8
        own = self._smoke.pace(state, to, self.own_pace[index])
        swapping = np.maximum(own * length >> 8, _SWAP_TICKS)
        return np.asarray(np.where(swaps, swapping, np.maximum(own, by_crowd) * length >> 8))


def _flights(world: World) -> Ints:
    """As `Pace::flight` describes it."""
    if not world.site.flights:
        return NOTHING
    table = np.full(world.grid.cells + 1, 256 << 20 | 256 << 8)
    for flight in world.site.flights:
        stride = min(round(256 * flight.stride / CELL_SIZE), 4095)
        slower = round(256 * (1 if flight.is_ramp else _CROWD_ON_STAIRS))
        table[flight.cells] = (
            slower << 20 | stride << 8 | _ON_RAMP * flight.is_ramp | _ON_FLIGHT | flight.up
        )
    return table
