"""The places that limit the flow of a crowd: exits, inner doors and other bottlenecks."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from gpuped.arrays import Ints, Reals
from gpuped.space.grid.cells import Grid
from gpuped.space.openings.links import both_ways

NO_CELLS = np.zeros(0, np.int64)
LONGEST_PASSAGE = 6.0


@dataclass(frozen=True)
class Leaf:
    """How a door is a part of a wider opening, as one of two leaves is."""

    share: float
    whole_width: float
    names: tuple[str, ...]
    """Of all the opening's parts."""


@dataclass(frozen=True, eq=False)
class Door:
    """A line that people cross at a limited rate. An exit that walls cut in pieces has several.

    Attributes:
        kind: `down` and `up` are the ways on to a flight. A bottleneck is any other narrow place.
        ends: (end, xy)
        links: Those that cross it from right to left, as seen from its first end. Each is 8 times
            its cell, plus its direction. An exit has none.
        threshold: The cells at which a crowd funnels into it, if the floor widens beside it.
        depth: How far the way through it stays about as narrow, up to LONGEST_PASSAGE.
        is_neck: False where the floor is no wider on either side, as in the middle of a corridor.
        is_two_way: Whether it also limits the reverse of its links. The end of a flight does not.
        exit_cells: The cells from which people step out through it.
        passage_of: The name of the door or exit in whose passage this bottleneck lies.
    """

    name: str
    kind: Literal["exit", "door", "down", "up", "bottleneck"]
    ends: Reals
    width: float
    links: Ints
    threshold: Ints
    depth: float = 0
    floor: str = ""
    is_neck: bool = True
    is_two_way: bool = True
    exit_cells: Ints = field(default_factory=lambda: NO_CELLS)
    leaf: Leaf | None = None
    passage_of: str = ""

    @property
    def middle(self) -> Reals:
        return np.asarray(self.ends.mean(axis=0))

    def limited_links(self, grid: Grid) -> Ints:
        return both_ways(grid, self.links) if self.is_two_way else self.links
