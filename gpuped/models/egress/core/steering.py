"""Which link someone tries: along their route, and away from the denser side.

The twin of kernels/egress/core/steering.cuh.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpuped.arrays import Ints
from gpuped.models.common.state import People, State
from gpuped.models.egress.core.density import Density
from gpuped.models.egress.core.ground import (
    LINK_ANGLES,
    LINKS,
    OPEN_LINKS_SHIFT,
    RADIANS,
    SOMEONE,
    WAITING,
    Ground,
    heads,
    is_within,
    whole,
)
from gpuped.models.egress.core.parts import Feature, Heading, Part

STAY = LINKS
# Angles are in 256ths of a turn.
SWAPPING_ANGLE = 51  # 72 degrees
_HEAD_ON = 32  # 45 degrees
_MOST_TURN = 43  # 60 degrees
_IGNORED_TURN = 12  # so much comes of chance alone
_STAY_WEIGHT = 60  # exp(-7), where straight on is 2^16
_WAY_ROUND = 400  # with free links that weigh this much, nobody is nudged
_SWAP_SHARE = 77  # of 256: an occupied cell that can be entered weighs 0.3 of a free one
# Over 2^32: a turn of 8 radians for each person/m³ by which the density rises sideways.
_TURN_SCALE = 741840

COSINES = np.cos(RADIANS[:, None] - RADIANS[LINK_ANGLES])
"""(heading, link)"""
_LINK_WEIGHT = whole(np.where(COSINES > -0.1, 2**16 * np.exp(10 * (COSINES - 1)), 0))
_RIGHTWARDS = whole(256 * np.column_stack([np.sin(RADIANS), -np.cos(RADIANS)]))
"""(heading, axis)"""


class Steering(Part[None]):
    def __init__(self, ground: Ground, density: Density, features: Sequence[Feature[Any]]) -> None:
        self._ground, self._density, self._features = ground, density, features
        # Before a door, nobody turns from the crowd. The wall's patch is always flat.
        self._felt_patch = np.where(ground.zone == 0, density.patch_of, density.patch_of[-1])
        self.arguments = {
            "link_weight": _LINK_WEIGHT,
            "rightwards": _RIGHTWARDS % 2**16 @ [1, 2**16],
            "felt_patch": self._felt_patch,
        }

    def options(self, state: State, people: People, way: Ints) -> tuple[Ints, Ints]:
        """Return the weights of the links and of staying, and the heading that measures a move."""
        turned = self._turned_from_crowd(state, people, way)
        heading, beside = Heading(turned, turned), self._ground.grid.neighbours[people.cell]
        word = self._ground.of(state).word[people.run[:, None], beside]
        is_open = way[:, None] >> OPEN_LINKS_SHIFT + np.arange(LINKS) & 1 != 0
        # Two who meet head on squeeze past each other.
        swaps = heads(word, LINK_ANGLES + 128, _HEAD_ON) & is_within(
            way[:, None], LINK_ANGLES, _HEAD_ON
        )
        for feature in self._features:
            feature.steer(state, people, way, heading)
            feature.bar_links(state, people, is_open)
            feature.offer_swaps(state, people, swaps)
        weight = _LINK_WEIGHT[heading.wanted] * is_open
        free = np.where(word & SOMEONE == 0, weight, 0)
        swaps |= (word & WAITING != 0) & (free.sum(axis=1, keepdims=True) < _WAY_ROUND)
        swaps &= is_within(way[:, None], LINK_ANGLES, SWAPPING_ANGLE)
        weights = np.where(swaps, weight * _SWAP_SHARE >> 8, free)
        return np.column_stack([weights, np.full(len(people), _STAY_WEIGHT)]), heading.measured

    def _turned_from_crowd(self, state: State, people: People, heading: Ints) -> Ints:
        slope = self._density.of(state).slope[people.run, :, self._felt_patch[people.cell]]
        to_the_right = (slope * _RIGHTWARDS[heading & 255]).sum(axis=1)
        turn = ((to_the_right * _TURN_SCALE * 4 >> 32) + 2) >> 2
        turn = (turn - turn.clip(-_IGNORED_TURN, _IGNORED_TURN)).clip(-_MOST_TURN, _MOST_TURN)
        return np.asarray((heading + turn) & 255)
