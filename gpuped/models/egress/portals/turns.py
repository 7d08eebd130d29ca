"""How a crowd leaves the shortest way to a portal, so that it uses the whole width.

It goes as a fluid would that wells up all over the region, and drains evenly through the portal.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpuped.arrays import Ints, Reals
from gpuped.models.egress.portals.regions import MOST_SLOTS
from gpuped.space.grid.cells import STEPS

_DIAGONAL_WEIGHT = 0.25


def flow_headings(
    beside: Ints, region: Ints, slots: Ints, cost: Reals, drains: Ints, first: Ints
) -> Reals:
    """Return the fluid's heading for each entry, in 256ths of a turn.

    The arguments are by cell, as for `Eikonal`, but `drains` are the entries at their portals.
    Cells with no `slots` are left out.
    """
    headings = np.zeros(first[-1] + MOST_SLOTS)
    drain_cell = np.searchsorted(first, drains, "right") - 1
    drain_slot = drains - first[drain_cell]
    # One factorisation serves all regions that have about as many portals.
    kind = np.ceil(np.log2(slots.clip(min=1)) / 2) * (slots > 0) + (slots > 0)
    for cells in (np.flatnonzero(kind == each) for each in np.unique(kind[kind > 0])):
        number = np.full(len(slots) + 1, -1)
        number[cells] = np.arange(len(cells))
        own = region[cells]
        solve, flows = _laplacian(number[beside[cells]], cost[cells])
        size = np.bincount(own)
        for slot in range(slots[cells].max()):
            has, outlets = slots[cells] > slot, number[drain_cell[drain_slot == slot]]
            outlets, source = outlets[outlets >= 0], has / size[own]
            source[outlets] -= 1 / np.bincount(own[outlets])[own[outlets]]
            height = solve(source)
            east, north = (flow @ height for flow in flows)
            headings[first[cells[has]] + slot] = np.arctan2(north[has], east[has]) * 128 / np.pi
    return headings


def _laplacian(beside: Ints, cost: Reals) -> tuple[Callable[[Reals], Reals], list[Any]]:
    """Return what turns sources into heights, and the matrices that turn heights into flows."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    cell, link = np.nonzero(beside >= 0)
    other, shape = beside[cell, link], (len(beside),) * 2
    weight = np.where(link < 4, 1, _DIAGONAL_WEIGHT) * 2 / (cost[cell] + cost[other])

    def differences(weights: Reals, leak: float = 0) -> Any:
        linked = sparse.csc_array((weights, (cell, other)), shape=shape)
        return sparse.diags_array(linked.sum(axis=1) + leak) - linked

    # Without the leak, heights would be fixed only up to a constant.
    matrix = differences(weight, 1e-9).tocsc()
    factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return factors.solve, [differences(weight * STEPS[link, axis]) for axis in (0, 1)]
