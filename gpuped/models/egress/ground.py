"""What the parts of `egress` share: its clock, the words of cells, and looking at neighbours.

The twin of kernels/egress/ground.cuh.
"""

import numpy as np

from gpuped.arrays import Ints, Mask, Reals
from gpuped.models.common.state import NO_HEADING, State
from gpuped.space.grid import graphs
from gpuped.space.grid.cells import Grid
from gpuped.space.openings.doors import WIDEST
from gpuped.space.site import Site

CELL_SIZE = 0.4
STEP_SECONDS = 0.1
TICKS = 1024
"""In a step."""
ONE_PERSON = 1024
"""A square metre."""

# A cell's word, in `state.fields["word"]`.
SOMEONE, WAITING, ROUTE_SHIFT = 1, 1 << 17, 18
# A cell's entry of a route, in `state.fields["way"]`: the heading in 256ths of a turn, two flags,
# and the narrowest meter on the way.
STEPS_OUT, LOST, LABEL_SHIFT = 1 << 8, 1 << 9, 10
NO_METER = 0
LINKS = OUT = 8
# A cell's zone. With ZONE_AHEAD, its low bits hold the door's normal.
NARROW, ZONE_AHEAD, ZONE_ALL_ROUND, IN_DOORWAY = 1 << 7, 1 << 8, 1 << 9, 1 << 10
LINK_ANGLES = np.array([0, 64, 128, 192, 32, 96, 160, 224])
RADIANS = np.arange(256) * np.pi / 128
NOTHING = np.zeros(0, np.int64)

# In less, one person more or fewer would swing the density too far.
_LEAST_BLOCK_AREA = 0.8


def whole(values: Reals | float) -> Ints:
    return np.asarray(np.rint(values), np.int64)


def heading_of(ways: Reals | Ints) -> Ints:
    return whole(np.arctan2(ways[..., 1], ways[..., 0]) * 128 / np.pi) % 256


def nearest_link(heading: Ints) -> Ints:
    octant = (heading + 16) >> 5 & 7
    return np.asarray(octant >> 1 | (octant & 1) << 2)


def is_within(heading: Ints, other: Ints | int, limit: int) -> Mask:
    return np.asarray((heading - other + limit) & 255 <= 2 * limit)


def is_walking(state: State) -> Mask:
    return np.asarray(state.people.heading & NO_HEADING == 0)


def way_of(state: State) -> Ints:
    people = state.people
    return np.asarray(state.fields["way"][people.run, people.route, people.cell])


class Ground:
    def __init__(self, site: Site) -> None:
        self.grid, self.areas = site.grid, site.areas
        self.block = np.column_stack([np.arange(self.grid.cells + 1), self.grid.neighbours])
        block_areas = np.append(self.areas, 0)[self.block].sum(axis=1)
        self.per_area = whole(ONE_PERSON / block_areas.clip(min=_LEAST_BLOCK_AREA))
        self.zone, self.cosine = (
            _zones(site) | NARROW * _is_narrow(site.grid),
            whole(256 * np.cos(RADIANS)),
        )
        self.arguments = {
            "per_area": self.per_area,
            "zone": self.zone,
            "cosine": self.cosine % 2**32,
        }

    def density_around(self, state: State, run: Ints, cell: Ints, own: Ints | None = None) -> Ints:
        """Of the people on a cell and its linked neighbours, but for anybody on `own`."""
        block = self.block[cell]
        there = (state.fields["word"][run[:, None], block] & SOMEONE) * (block != self.grid.wall)
        if own is not None:
            there *= block != own[:, None]
        return np.asarray(there.sum(axis=1) * self.per_area[cell])


def _is_narrow(grid: Grid) -> Mask:
    """In a way up to about 4 m wide, there is no emptier side to turn to."""

    def spread(cells: Mask, links: slice, times: int) -> Mask:
        for _ in range(times):
            cells = cells | cells[grid.neighbours[:, links]].any(axis=1)
        return cells

    is_wall = np.arange(grid.cells + 1) == grid.wall
    in_the_open = ~spread(spread(is_wall, slice(4), 3), slice(8), 2)
    return ~spread(in_the_open, slice(8), 6)


def _zones(site: Site) -> Ints:
    """Before a door, people stand closer than their pace would allow elsewhere."""
    grid, zone = site.grid, np.zeros(site.grid.cells + 1, np.int64)
    door_at = np.full(grid.cells, -1)
    for number, door in enumerate(site.doors):
        door_at[door.threshold] = number if door.width <= WIDEST else door_at[door.threshold]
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
    zone[:-1] = np.where(metres < 0.65 + 0.3 * width, kind, 0)
    for flight in site.flights:
        zone[flight.cells] = 0
    return zone
