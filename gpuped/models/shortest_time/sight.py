"""Lines of sight, and the Rosenblatt-Parzen density along them (Kirik eq. 5).

The twin of kernels/shortest_time/sight.cuh. The occupancy bits of a line index a table, PIECE
cells at a time.
"""

from functools import cached_property, lru_cache

import numpy as np

from gpuped.arrays import Ints
from gpuped.errors import InputError
from gpuped.models.common.state import State
from gpuped.space.grid.cells import SIDES
from gpuped.space.world import World

PIECE = 10
FULL_DENSITY = 1 << 30
_BITS = np.arange(1 << PIECE)[:, None] >> np.arange(PIECE) & 1


@lru_cache(maxsize=4)
def parzen_table(radius: int) -> Ints:
    """Tabulate each piece's part of D(r*), as (r*, piece, bits).

    Bit 0 is the piece's nearest cell.
    """
    pieces = -(-radius // PIECE)
    reach, m = np.arange(radius + 1)[:, None], np.arange(1, pieces * PIECE + 1)
    z = m / ((reach + 1) / np.sqrt(5))
    terms = np.where(m <= reach, (0.335 - 0.067 * z**2) * 4.4742 / np.maximum(reach, 1), 0)
    fixed = np.rint(terms * FULL_DENSITY).astype(np.int64).reshape(radius + 1, pieces, PIECE)
    table: Ints = fixed @ _BITS.T
    return table


class Sight:
    """What is in view from each cell, towards each side.

    Attributes:
        seen: (route, cell + 1, side). The cells ahead, before a wall or an exit, up to the radius.
        reach: The same as r*: past an exit lies empty floor, so a line that meets one is full.
    """

    def __init__(self, world: World, radius: int) -> None:
        self.world = world
        self.table = parzen_table(radius)
        self.pieces: int = self.table.shape[1]
        grid = world.grid
        if grid.periodic and radius >= grid.links.shape[1]:
            raise InputError(
                f"with model.radius={radius}, people would see all round a corridor of "
                f"{grid.links.shape[1]} cells. Lower it."
            )
        route, ahead, _ = np.indices((len(world.routes), grid.cells + 1, 4))
        self.seen = np.zeros_like(ahead)
        meets_exit = np.zeros(ahead.shape, bool)
        for _ in range(radius):
            ahead = grid.neighbours[ahead, SIDES]
            meets_exit |= world.leaves[route, ahead]
            ahead[meets_exit] = grid.wall
            self.seen += ahead != grid.wall
        self.reach = np.where(meets_exit, radius, self.seen)

    def line_density(self, state: State) -> Ints:
        """Return D(r*), as (person, side)."""
        run, cell = state.people.run[:, None], state.people.cell
        seen, reach = self.seen[state.people.route, cell], self.reach[state.people.route, cell]
        ahead = cell[:, None]
        density: Ints = np.zeros_like(seen)
        for piece in range(self.pieces):
            bits = np.zeros_like(seen)
            for bit in range(PIECE):
                ahead = self.world.grid.neighbours[ahead, SIDES]
                bits |= (state.occupied[run, ahead] & (piece * PIECE + bit < seen)) << bit
            density += self.table[reach, piece, bits]
        return density

    @cached_property
    def _row_length(self) -> Ints:
        row = self.world.grid.places[:, 1]
        return np.asarray(np.bincount(row)[row])

    @cached_property
    def _bit_of(self) -> Ints:
        """(cell + 1, axis). The kernels keep occupancy as bits, once row by row and once column by
        column, so that any line of sight is a run of adjacent bits. A periodic row is there three
        times."""
        grid, row = self.world.grid, self.world.grid.places[:, 1]
        earlier_laps = (2 * np.searchsorted(row, row) + self._row_length) * grid.periodic
        by_row = np.arange(grid.cells) + earlier_laps
        rows_end = (1 + 2 * grid.periodic) * grid.cells
        by_column = rows_end + np.argsort(np.lexsort(grid.places.T[::-1]))
        bits: Ints = np.vstack([np.column_stack([by_row, by_column]), [0, 0]])
        return bits + self.pieces * PIECE

    def views(self) -> Ints:
        """Return what `look_around` in the kernels is given, as (route, cell + 1, 4)."""
        as_bytes = 1 << 8 * np.arange(4)
        entries = *self._bit_of.T, self.seen @ as_bytes, self.reach @ as_bytes
        return np.stack(np.broadcast_arrays(*entries), axis=2)

    def arguments(self) -> dict[str, Ints | int]:
        grid = self.world.grid
        bits = (2 + 2 * grid.periodic) * grid.cells + 2 * self.pieces * PIECE
        # Looking west or south, the nearest cell is a piece's highest bit.
        mirrored = _BITS @ (1 << np.arange(PIECE))[::-1]
        return {
            "parzen": np.stack([self.table, self.table[..., mirrored]], axis=2),
            "bit_of": self._bit_of,
            "lap": self._row_length[: grid.cells * grid.periodic],
            "occupancy": bits // 32 + 2,
        }
