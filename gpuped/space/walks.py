"""The length of each link, for the distance that people walk."""

import numpy as np

from gpuped.arrays import Ints
from gpuped.space.grid.cells import STEPS
from gpuped.space.site import Site

WALK_UNIT = 1e-4
"""In metres."""
_DOWN, _UP = 1, 2


def link_walks(site: Site) -> Ints:
    """Return (cell + 1, 8): the length in WALK_UNIT, times 4, plus 1 down a stair and 2 up one."""
    return site.shared("link walks", lambda: _link_walks(site))


def _link_walks(site: Site) -> Ints:
    grid = site.grid
    places = np.vstack([np.column_stack([grid.centres, site.heights]), np.zeros(3)])
    steps = places[grid.neighbours] - places[:, None]
    lengths, terrain = np.linalg.norm(steps, axis=-1), np.zeros(grid.neighbours.shape, np.int64)
    if grid.periodic:
        lengths[:] = np.hypot(*STEPS.T) * grid.cell_size
    for flight in site.flights:
        rise = STEPS @ STEPS[flight.up]
        own = grid.neighbours[flight.cells] - flight.cells.start
        # A flight that winds is longer than it is drawn.
        along = np.hypot(
            rise * flight.stride, (STEPS @ STEPS[(flight.up + 1) % 4]) * grid.cell_size
        )
        within = (own >= 0) & (own < flight.grid.cells) & (rise != 0)
        is_drawn_short = lengths[flight.cells] < 0.99 * flight.stride
        lengths[flight.cells] = np.where(within & is_drawn_short, along, lengths[flight.cells])
        terrain[flight.cells] = np.where(rise > 0, _UP, _DOWN) * (rise != 0) * (not flight.is_ramp)
    walks = np.rint(lengths / WALK_UNIT).astype(np.int64) * 4 + terrain
    return np.where(grid.neighbours == grid.wall, 0, walks)
