"""The clock of `egress`, the words that describe cells, and the cells around a cell.

The twin of kernels/egress/core/ground.cuh.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpuped.arrays import Ints, Mask, Reals
from gpuped.models.common.pacing import table_of
from gpuped.models.common.state import NO_HEADING, State
from gpuped.models.egress.core.parts import Part
from gpuped.scenario.distributions import Distribution, constant
from gpuped.scenario.schema import MAX_STEPS
from gpuped.space.grid import graphs
from gpuped.space.grid.cells import Grid
from gpuped.space.site import Site

CELL_SIZE = 0.4
STEP_SECONDS = 0.1
TICKS = 1024
"""The ticks in a step."""
ONE_PERSON = 1024
"""A density of one person to a square metre."""

# A way says where someone goes from one cell: the heading in 256ths of a turn, two flags, and a bit
# for each link that they may take. In the tables, the turn that a crowd makes follows.
STEPS_OUT, LOST, OPEN_LINKS_SHIFT, TURN_SHIFT = 1 << 8, 1 << 9, 10, 18
BEARING, WAY, NO_TURN = (1 << OPEN_LINKS_SHIFT) - 1, (1 << TURN_SHIFT) - 1, 64
# The bits of a cell's word. A walker adds the low bits of their route, and their way's BEARING.
SOMEONE, WAITING = 1, 1 << 17
ROUTE_SHIFT, ROUTE_BITS, BEARING_SHIFT = 1, 127, 18
NO_LIMITER = 0
LINKS = OUT = 8
# A cell's zone. With ZONE_AHEAD, its low bits hold the door's normal.
NARROW, ZONE_AHEAD, ZONE_ALL_ROUND, IN_DOORWAY = 1 << 7, 1 << 8, 1 << 9, 1 << 10
LINK_ANGLES = np.array([0, 64, 128, 192, 32, 96, 160, 224])
RADIANS = np.arange(256) * np.pi / 128
STAIR_SHARES = 0.7, 0.5
"""The speed along the slope down and up a stair, over that on flat ground, unless it is given."""
NOTHING = np.zeros(0, np.int64)

# In less, one person more or fewer would swing the density too far.
_LEAST_BLOCK_AREA = 0.8
_WIDEST_FUNNEL = 6.0  # metres. The zone before a wider door is no deeper


def whole(values: Reals | float) -> Ints:
    return np.asarray(np.rint(values), np.int64)


def steps_by_bin(times: Sequence[Distribution]) -> Ints:
    """Return the steps that each time lasts, as (time, quantile bin)."""
    return whole(np.ceil(table_of(times) / STEP_SECONDS - 1e-9).clip(max=MAX_STEPS))


def last_step_before(stop: float | None) -> int:
    """Return the last step in which something runs that stops after so many seconds, or never."""
    return MAX_STEPS if stop is None else int(steps_by_bin([constant(stop)])[0, 0])


def heading_of(vectors: Reals | Ints) -> Ints:
    return whole(np.arctan2(vectors[..., 1], vectors[..., 0]) * 128 / np.pi) % 256


def nearest_link(heading: Ints) -> Ints:
    octant = (heading + 16) >> 5 & 7
    return np.asarray(octant >> 1 | (octant & 1) << 2)


def is_within(heading: Ints, other: Ints | int, limit: int) -> Mask:
    return np.asarray((heading - other + limit) & 255 <= 2 * limit)


def is_walking(state: State) -> Mask:
    return np.asarray(state.people.heading & NO_HEADING == 0)


def heads(word: Ints, heading: Ints, limit: int) -> Mask:
    """Say for each cell's word whether a walker stands there who has about this heading."""
    is_on_the_way = word & (SOMEONE | WAITING | (LOST | STEPS_OUT) << BEARING_SHIFT) == SOMEONE
    return np.asarray(is_on_the_way & is_within(word >> BEARING_SHIFT, heading, limit))


@dataclass
class Cells:
    word: Ints
    """(run, cell + 1): who stands there."""
    last_left: Ints
    """(run, cell + 1): the step in which someone last left it."""


class Ground(Part[Cells]):
    def __init__(self, site: Site) -> None:
        self.grid, self.areas = site.grid, site.areas
        self.block = np.column_stack([np.arange(self.grid.cells + 1), self.grid.neighbours])
        block_areas = np.append(self.areas, 0)[self.block].sum(axis=1)
        self.per_area = whole(ONE_PERSON / block_areas.clip(min=_LEAST_BLOCK_AREA))
        self.zone = _zones(site) | np.where(_is_narrow(site.grid), NARROW, 0)
        self.arguments = {"per_area": self.per_area}

    def new_state(self, state: State) -> Cells:
        word = np.zeros(state.occupied.shape, np.int64)
        word[:, self.grid.wall] = SOMEONE | LOST << BEARING_SHIFT
        return Cells(word, np.zeros_like(word))

    def density_around(self, state: State, run: Ints, cell: Ints, own: Ints | None = None) -> Ints:
        """Return the density on a cell and its linked neighbours. Anybody on `own` is left out."""
        block = self.block[cell]
        there = (self.of(state).word[run[:, None], block] & SOMEONE != 0) & (
            block != self.grid.wall
        )
        if own is not None:
            there &= block != own[:, None]
        return np.asarray(there.sum(axis=1) * self.per_area[cell])


def _is_narrow(grid: Grid) -> Mask:
    """Mark the cells of ways up to about 4 m wide. There is no emptier side to turn to in those."""

    def spread(cells: Mask, links: slice, times: int) -> Mask:
        for _ in range(times):
            cells = cells | cells[grid.neighbours[:, links]].any(axis=1)
        return cells

    is_wall = np.arange(grid.cells + 1) == grid.wall
    in_the_open = ~spread(spread(is_wall, slice(4), 3), slice(8), 2)
    return ~spread(in_the_open, slice(8), 6)


def _zones(site: Site) -> Ints:
    """Mark the zones before doors, where people stand closer than their pace would allow
    elsewhere."""
    grid, zone = site.grid, np.zeros(site.grid.cells + 1, np.int64)
    door_at = np.full(grid.cells, -1)
    for number, door in enumerate(site.doors):
        door_at[door.threshold] = number
    if not len(thresholds := np.flatnonzero(door_at >= 0)):
        return zone
    links, lengths = grid.graph
    metres, source = graphs.nearest(grid.cells, links, lengths * CELL_SIZE, thresholds)
    door = door_at[source.clip(min=0)]
    width = np.array([each.width for each in site.doors])[door]
    normal = (heading_of(np.array([each.ends[1] - each.ends[0] for each in site.doors])) + 64) % 128
    kind = np.where(width > 1.999, ZONE_ALL_ROUND, ZONE_AHEAD | normal[door])
    # Through a narrow door aslant, the cells are a zigzag that would otherwise limit the flow.
    kind = np.where((width < 1) & (metres < 0.5), IN_DOORWAY, kind)
    zone[:-1] = np.where(metres < 0.65 + 0.3 * width.clip(max=_WIDEST_FUNNEL), kind, 0)
    for flight in site.flights:
        zone[flight.cells] = 0
    return zone
