"""Which link someone tries: along their route, keeping right of those who come the other way, and
turning from the denser side. The twin of kernels/egress/steering.cuh."""

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.state import People, State
from gpuped.models.egress.density import Density
from gpuped.models.egress.ground import (
    LINK_ANGLES,
    LINKS,
    LOST,
    RADIANS,
    ROUTE_SHIFT,
    SOMEONE,
    STEPS_OUT,
    WAITING,
    Ground,
    is_within,
    nearest_link,
    whole,
)

STAY = LINKS
_LOOK_AHEAD = 8
# Of 256: 30, 60, 60 and 72 degrees.
_KEEP_RIGHT, _MOST_TURN, _ONCOMING, _SWAPPING = 21, 43, 42, 51
_IGNORED_TURN = 12  # so much comes of chance alone
_STAY_WEIGHT = 60
_WAY_ROUND = 400  # with free links that weigh this much, nobody is nudged
# Over 2^32: a turn of 8 radians for each person/m³ by which the density rises sideways.
_TURN_SCALE = 741840

COSINES = np.cos(RADIANS[:, None] - RADIANS[LINK_ANGLES])
"""(heading, link)"""
_LINK_WEIGHT = whole(2**16 * np.exp(10 * (COSINES - 1)) * (COSINES > -0.1))


class Steering:
    def __init__(self, ground: Ground, density: Density, opposed: bool) -> None:
        self._ground, self._grid, self._density, self._opposed = (
            ground,
            ground.grid,
            density,
            opposed,
        )
        self.arguments: dict[str, Ints | int] = {"opposed": opposed, "link_weight": _LINK_WEIGHT}

    def options(self, state: State, people: People) -> tuple[Ints, Ints]:
        """The weights of the links and of staying; the heading along which a move is measured."""
        way = state.fields["way"][people.run, people.route, people.cell]
        heading = measured = self._turned_from_crowd(state, people, way)
        beside = self._grid.neighbours[people.cell]
        word = state.fields["word"][people.run[:, None], beside]
        yields = np.zeros(word.shape, bool)
        if self._opposed:
            seen = self._sees_oncoming(state, people, way)
            heading, measured = (
                np.where(seen, (way - turn) & 255, heading) for turn in (_KEEP_RIGHT, 0)
            )
            yields |= self._heads(state, people, beside, LINK_ANGLES + 128, _SWAPPING)
        weight = _LINK_WEIGHT[heading]
        free = weight * (word & SOMEONE == 0)
        yields |= (word & WAITING != 0) & (free.sum(axis=1, keepdims=True) < _WAY_ROUND)
        yields &= is_within(way[:, None], LINK_ANGLES, _SWAPPING)
        weights = free + yields * (weight * 77 >> 8)
        return np.column_stack([weights, np.full(len(people), _STAY_WEIGHT)]), measured

    def _turned_from_crowd(self, state: State, people: People, way: Ints) -> Ints:
        east, north = state.fields["slope"][people.run, :, self._density.patch_of[people.cell]].T
        cosine = self._ground.cosine
        to_the_right = east * cosine[(way - 64) & 255] - north * cosine[way & 255]
        turn = ((to_the_right * _TURN_SCALE * 4 >> 32) + 2) >> 2
        turn = (turn - turn.clip(-_IGNORED_TURN, _IGNORED_TURN)).clip(-_MOST_TURN, _MOST_TURN)
        return np.asarray((way + turn * (self._ground.zone[people.cell] == 0)) & 255)

    def _sees_oncoming(self, state: State, people: People, way: Ints) -> Mask:
        link, ahead = nearest_link(way & 255), [people.cell]
        for _ in range(_LOOK_AHEAD):
            ahead.append(self._grid.neighbours[ahead[-1], link])
        against = LINK_ANGLES[link, None] + 128
        return np.asarray(
            self._heads(state, people, np.transpose(ahead[1:]), against, _ONCOMING).any(axis=1)
        )

    def _heads(self, state: State, people: People, cells: Ints, heading: Ints, limit: int) -> Mask:
        """Whether a walker of another route stands on each cell, with a heading near `heading`."""
        run = people.run[:, None]
        word = state.fields["word"][run, cells]
        route = word >> ROUTE_SHIFT
        stranger = (word & (SOMEONE | WAITING) == SOMEONE) & (route != people.route[:, None])
        way = state.fields["way"][run, route, cells]
        on_the_way = (cells != self._grid.wall) & (way & (LOST | STEPS_OUT) == 0)
        return np.asarray(stranger & on_the_way & is_within(way, heading, limit))
