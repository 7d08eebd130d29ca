"""How long a move takes, by the person's own speed and the crowd ahead.

The twin of kernels/egress/core/pace.cuh. Paces are in ticks a cell.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpuped.arrays import Ints, Mask, Reals
from gpuped.models.common.state import People, State
from gpuped.models.egress.core.density import Density
from gpuped.models.egress.core.ground import (
    CELL_SIZE,
    IN_DOORWAY,
    LINKS,
    ONE_PERSON,
    OPEN_LINKS_SHIFT,
    RADIANS,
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
from gpuped.models.egress.core.parts import Feature, Move, Part, Stride
from gpuped.models.egress.core.steering import COSINES
from gpuped.space.grid.cells import STEPS

TICKS_A_CELL = CELL_SIZE / STEP_SECONDS * TICKS
"""At 1 m/s."""
_SWAP_TICKS = 6 * TICKS
# Fitted to measured corridors: persons/m², s/m, s/m over (persons/m²)², and s/m.
_FREE_DENSITY, _CROWD_PACE, _PACE_RISE, _SLOWEST_PACE = 0.8, 0.746, 0.5, 4.0
_ELBOW_LENGTH = 181  # of 256: half a diagonal
_FACING_DOOR = 42  # of 256: 60 degrees

_LINK_LENGTH = whole(256 * np.maximum(COSINES * np.hypot(*STEPS.T), 0.5))
# A crowd that walks aslant the links loses moves to conflicts, and would pass a sixth fewer people.
# This factor on its pace, by heading and of 256, gives those moves back.
_ASLANT = whole(256 * (1 - 0.2 * np.abs(np.sin(4 * RADIANS)) ** 0.5))
_LAW = {
    "free_density": round(_FREE_DENSITY * ONE_PERSON),
    "crowd_pace": round(_CROWD_PACE * TICKS_A_CELL),
    "pace_rise": round(_PACE_RISE * TICKS_A_CELL),
    "slowest_pace": round(_SLOWEST_PACE * TICKS_A_CELL),
}


def _is_elbow(way: Ints) -> Mask:
    """Say whether a cell's only links are two sides at a right angle.

    A narrow way aslant the grid is a zigzag of such cells, which is longer than the way itself.
    """
    return np.isin(way >> OPEN_LINKS_SHIFT, (0b0011, 0b0110, 0b1100, 0b1001))


def pace_of(speeds: Reals) -> Ints:
    return whole(TICKS_A_CELL / speeds.clip(0.01, 100)).ravel()


class Pace(Part[None]):
    """The time that a move takes.

    Attributes:
        speeds: (group, quantile), on flat ground. A person's `pace` is their index into it.
    """

    def __init__(
        self, ground: Ground, density: Density, features: Sequence[Feature[Any]], speeds: Reals
    ) -> None:
        self._ground, self._density, self._features = ground, density, features
        self.speeds, self.own_pace = speeds, pace_of(speeds)
        self.arguments = {
            **_LAW,
            "own_pace": self.own_pace,
            "link_length": _LINK_LENGTH,
            "sites": np.column_stack([density.patch_of, ground.per_area << 16 | ground.zone]),
            "aslant": _ASLANT,
        }

    def ticks(self, state: State, people: People, move: Move, swaps: Mask) -> Ints:
        to, heading = move.to, move.heading
        crowd_pace = self._crowd_pace(state, people, to, move.way_on)
        stride = Stride(
            self.own_pace[people.pace], crowd_pace, _LINK_LENGTH[heading, move.link % LINKS]
        )
        stride.length = np.where(
            _is_elbow(move.way_on), stride.length * _ELBOW_LENGTH >> 8, stride.length
        )
        for feature in self._features:
            feature.change_stride(state, people, to, heading, stride)
        swapping = np.maximum(stride.own_pace * stride.length >> 8, _SWAP_TICKS)
        walking = np.maximum(stride.own_pace, stride.crowd_pace) * stride.length >> 8
        return np.where(swaps, swapping, walking)

    def _crowd_pace(self, state: State, people: People, to: Ints, way: Ints) -> Ints:
        ground = self._ground
        onward = ground.grid.neighbours[to, nearest_link(way & 255)]
        ahead = np.where(onward == ground.grid.wall, to, onward)
        near = ground.density_around(state, people.run, ahead, people.cell)
        wide = self._density.of(state).density[people.run, self._density.patch_of[ahead]]
        zone = ground.zone[ahead]
        faces_door = is_within(way * 2, zone * 2, 2 * _FACING_DOOR)
        is_before_door = (zone >= ZONE_ALL_ROUND) | ((zone >= ZONE_AHEAD) & faces_door)
        crowding = np.where(wide == 0, near, (near + wide) >> 1)
        crowding = np.where(is_before_door, crowding >> 1, crowding)
        crowding[(way & STEPS_OUT != 0) | (zone >= IN_DOORWAY)] = 0
        excess = crowding - _LAW["free_density"]
        slowed = _LAW["crowd_pace"] + ((excess**2 >> 10) * _LAW["pace_rise"] >> 10)
        slowed = np.minimum(slowed, _LAW["slowest_pace"]) * _ASLANT[way & 255] >> 8
        return np.where(excess > 0, slowed, 0)
