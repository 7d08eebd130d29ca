"""The smoothed density of walkers, on patches of up to 3 by 3 cells, and its slope.

The twin of kernels/egress/core/density.cuh.
"""

from dataclasses import dataclass

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.state import State
from gpuped.models.egress.core.ground import CELL_SIZE, ONE_PERSON, Ground, is_walking, whole
from gpuped.models.egress.core.parts import Part
from gpuped.space.grid import graphs

_SIDE = 3
_SPARSE = ONE_PERSON * 2 // 5  # below this, a slope is mere noise
_STEEPEST = 2**15 - 1  # the kernel keeps a slope in half a word


@dataclass
class Smoothed:
    density: Ints
    """(run, patch)"""
    slope: Ints
    """(run, axis, patch)"""


class Density(Part[Smoothed]):
    def __init__(self, ground: Ground) -> None:
        grid = ground.grid
        cell, side = np.nonzero(grid.neighbours[:-1, :4] != grid.wall)
        other, square = grid.neighbours[cell, side], grid.places // _SIDE
        inner = (square[cell] == square[other]).all(axis=1)
        patch = graphs.parts(grid.cells, np.column_stack([cell, other])[inner])
        self.patch_of = np.append(patch, patch.max() + 1)
        self.patches = -(-(int(patch.max()) + 2) // 16) * 16
        area = np.bincount(patch, ground.areas, self.patches)
        self.per_patch = whole(ONE_PERSON / area.clip(min=CELL_SIZE**2))

        # On each side, a patch is blurred with the neighbour to which it has the most links.
        between = np.column_stack([side, patch[cell], patch[other]])[~inner]
        edges, links = np.unique(between, axis=0, return_counts=True)
        order = np.argsort(links, kind="stable")
        self.beside = np.tile(np.arange(self.patches), (4, 1))
        self.links = np.zeros((4, self.patches), np.int64)
        self.beside[*edges[order, :2].T], self.links[*edges[order, :2].T] = (
            edges[order, 2],
            links[order],
        )
        cells = np.bincount(patch, minlength=self.patches)
        whole_weight = np.maximum(5 * cells, _SIDE * self.links.sum(axis=0) + 1)
        self.weight = 256 * _SIDE * self.links // whole_weight
        self.arguments = {
            "patches": self.patches,
            "patch_of": self.patch_of,
            "per_patch": self.per_patch,
            "patch_beside": self.beside,
            "coupling": self.weight | self.links << 8,
            **dict.fromkeys(("patch_people", "smoothed", "half_smoothed", "slope"), self.patches),
        }

    def new_state(self, state: State) -> Smoothed:
        runs = len(state.running)
        return Smoothed(
            np.zeros((runs, self.patches), np.int64), np.zeros((runs, 2, self.patches), np.int64)
        )

    def clear(self, state: State, runs: Mask) -> None:
        self.of(state).density[runs] = self.of(state).slope[runs] = 0

    def renew(self, state: State, runs: Mask, is_first: Mask) -> None:
        """Add the walkers to the running mean, and blur it. Older counts so spread farther."""
        smoothed, walkers = self.of(state).density, state.people.where(is_walking(state))
        now = np.zeros_like(smoothed)
        np.add.at(now, (walkers.run, self.patch_of[walkers.cell]), 1)
        now *= self.per_patch
        smoothed[runs] = np.where(is_first[:, None], now, (smoothed + now) >> 1)[runs]
        for some in (runs, runs & is_first):
            value, rise = self._blurred(self._blurred(smoothed[some])[0])
            smoothed[some] = value
            self.of(state).slope[some] = np.where(
                value[:, None] > _SPARSE, rise.clip(-_STEEPEST, _STEEPEST), 0
            )

    def _blurred(self, values: Ints) -> tuple[Ints, Ints]:
        difference = values[:, self.beside] - values[:, None]
        rise = self.links * difference
        blurred = (values * 256 + 128 + (self.weight * difference).sum(axis=1)) >> 8
        return blurred, rise[:, :2] - rise[:, 2:]
