"""Gives each person who has a position of their own the nearest free cell."""

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial import KDTree

from gpuped.arrays import Ints
from gpuped.errors import InputError, warn
from gpuped.scenario.people import Group
from gpuped.space.site import Site

_CANDIDATES = 64
_THROUGH_A_WALL = 1e4  # the cost of a cell that is not in sight, where a metre's shift costs 1


def cells_at_positions(given: Group, site: Site, free: Ints, source: str) -> Ints:
    """Choose from `free`, so that the sum of the squared shifts is least."""
    key, points, (floor,) = f"{given.key}.positions", np.array(given.positions), given.areas
    shape, centres = site.by_name[floor].floor, site.grid.centres[free]
    gaps = shapely.distance(shape, shapely.points(points))
    if gaps.max() > site.grid.cell_size:
        (x, y), nth = points[gaps.argmax()], gaps.argmax() + 1
        raise InputError(
            f"{key}: person {nth} is at ({x:g}, {y:g}) m, which is {gaps.max():.3g} m from the "
            "floor. Write the positions in the plan's own units."
        )
    crowded = InputError(
        f"{key}: {len(points)} people do not fit on the cells near them. Give fewer."
    )
    if len(free) < len(points):
        raise crowded
    count = min(_CANDIDATES, len(free))
    shifts, near = KDTree(centres).query(points, range(1, count + 1))
    ends = np.broadcast_arrays(points[:, None], centres[near])
    shapely.prepare(shape)
    is_hidden = ~shapely.covers(shape, shapely.linestrings(np.stack(ends, axis=2)))
    # Whole costs keep the choice the same on every machine.
    costs = np.rint((shifts**2 + _THROUGH_A_WALL * is_hidden) * 1e6) + 1
    rows = np.arange(len(points)).repeat(count)
    try:
        table = csr_array((costs.ravel(), (rows, near.ravel())), (len(points), len(free)))
        chosen = min_weight_full_bipartite_matching(table)[1]
    except ValueError:
        raise crowded from None
    if (largest := np.hypot(*(centres[chosen] - points).T).max()) > 0.005:
        warn(f"{source}: {key} are moved to free cells. The largest shift is {largest:.2f} m.")
    return np.asarray(free[chosen])
