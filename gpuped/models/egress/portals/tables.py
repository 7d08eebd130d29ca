"""The layout of the tables that lead to the portals, and their units."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Ints
from gpuped.models.egress.core.ground import NOTHING

# Costs. Each is even, as the lowest bit of a sum is a flag.
CELL_COST = 32
"""Of a cell of plain floor, at free speed."""
LAST_RESORT = 1 << 21
"""Of leaving by another exit than the assigned one. Ordinary costs are below this."""
UNTENABLE = 1 << 22
"""Of stepping into an untenable place."""
UNREACHED = 1 << 30


@dataclass(frozen=True)
class Tables:
    """A place is a cell, the wall, an arrival or a region's own row, in that order.

    An arrival stands for those who have just come through one portal into one region. Each place
    has an entry for each portal of its region, from `first_entry` on. Under a fire, a region has
    later versions of its entries, which lie `version_shift` farther on.

    Attributes:
        way: By entry. core/ground.py has its bits.
        cost: By entry. A region's own row holds how much longer a wait at each portal counts, of
            256.
        first_arrival: By portal. A portal without arrivals is a goal.
        slice_of: For each `slice_steps` steps, the row of `version_shift`. Empty with no fire.
        version_shift: (slice, region)
        known_from: By cell + 1, the step from which the tables know that it is untenable.
    """

    region_of: Ints
    first_entry: Ints
    first_arrival: Ints
    way: NDArray[np.uint32]
    cost: NDArray[np.uint32]
    slice_steps: int = 1
    slice_of: Ints = field(default_factory=lambda: NOTHING)
    version_shift: Ints = field(default_factory=lambda: NOTHING)
    known_from: Ints = field(default_factory=lambda: NOTHING)
