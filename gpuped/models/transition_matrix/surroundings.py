"""How full the 7 x 7 cells around a person are. The twin of
kernels/transition_matrix/surroundings.cuh."""

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.state import State
from gpuped.space.grid.cells import SIDES, STEPS, Grid

_REACH = 3
_WIDTH = 2 * _REACH + 1


class Surroundings:
    def __init__(self, grid: Grid, crowded_above: float) -> None:
        self.grid = grid
        # (cell, row, column): the cells that can be walked to inside the square, else the wall.
        # People behind a wall do not slow anybody.
        window = np.full((grid.cells, _WIDTH + 2, _WIDTH + 2), grid.wall, np.int32)
        window[:, 1 + _REACH, 1 + _REACH] = np.arange(grid.cells)
        sides = grid.neighbours[:, SIDES].T.astype(np.int32)
        growing = np.arange(grid.cells)
        while len(growing):
            part = window[growing]
            inner = part[:, 1:-1, 1:-1]
            for side, (dx, dy) in enumerate(STEPS[SIDES]):
                behind = part[:, 1 - dy : 1 - dy + _WIDTH, 1 - dx : 1 - dx + _WIDTH]
                np.minimum(inner, sides[side][behind], out=inner)
            grew = (part != window[growing]).any(axis=(1, 2)) & (inner == grid.wall).any(
                axis=(1, 2)
            )
            window[growing] = part
            growing = growing[grew]
        self.window = window[:, 1:-1, 1:-1]
        floor = (self.window != grid.wall).sum(axis=(1, 2))
        self.most_for_full_speed = (floor * crowded_above + 1e-9).astype(np.int64)

    def crowded(self, state: State) -> Mask:
        """Say for each person whether people, including them, fill more than that share of the
        floor."""
        run, cell = state.people.run, state.people.cell
        filled = state.occupied[run[:, None, None], self.window[cell]].sum(axis=(1, 2))
        return np.asarray(filled > self.most_for_full_speed[cell])

    def arguments(self) -> dict[str, Ints | int]:
        """The kernel keeps a bit for each place of the map. A periodic map is there three times."""
        grid = self.grid
        rows, columns = grid.links.shape
        lap = columns if grid.periodic else 0
        stride = columns + 2 * lap + 2 * _REACH
        corner_bit = grid.places[:, 1] * stride + grid.places[:, 0] + lap
        in_reach = (self.window != grid.wall).reshape(grid.cells, -1).astype(np.int64)
        first, last = (
            in_reach[:, :28] @ (1 << np.arange(28)),
            in_reach[:, 28:] @ (1 << np.arange(21)),
        )
        return {
            "stride": stride,
            "lap": lap,
            "square": np.column_stack([corner_bit, first, last, self.most_for_full_speed]),
            "filled": (rows + 2 * _REACH) * stride // 32 + 2,
        }
