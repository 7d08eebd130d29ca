"""Travel distances: how far each place is from an exit or a place of safety."""

from collections.abc import Collection

import numpy as np

from gpuped.arrays import Ints, Mask, Reals
from gpuped.space.grid import graphs
from gpuped.space.openings.links import both_ways
from gpuped.space.site import Site
from gpuped.space.walks import WALK_UNIT, link_walks


def travel_distances(site: Site, lost: Collection[str], is_safe: Mask | None = None) -> Reals:
    """Return the metres by cell, without the exits, doors and flights that are `lost`.

    They are at most 3 % longer than the shortest way, and infinite where there is none.
    """
    goals = np.isin(
        site.exits.number, [n for n, name in enumerate(site.exits.names) if name not in lost]
    )
    goals = goals if is_safe is None else goals | is_safe
    key = frozenset(lost), goals.tobytes()
    return site.recent("travel", key, lambda: _distances(site, lost, goals))


def _distances(site: Site, lost: Collection[str], goals: Mask) -> Reals:
    grid, beside = site.grid, site.grid.neighbours.copy()
    for door in (door for door in site.doors if door.name in lost and door.kind != "bottleneck"):
        beside.flat[both_ways(grid, door.links)] = grid.wall
    if not goals.any():
        return np.full(grid.cells, np.inf)
    cell, link = np.nonzero(beside != grid.wall)
    links = [np.column_stack([cell, beside[cell, link]])]
    lengths = [link_walks(site)[cell, link] // 4 * WALK_UNIT]
    # With a knight's moves as well, a way at any angle keeps close to its true length.
    is_level = np.append([site.layer_of < len(site.layers) - len(site.flights)], False)
    for side, diagonal in ((s, 4 + (s - turn) % 4) for s in range(4) for turn in (0, 1)):
        far: Ints = beside[beside[:, side], diagonal]
        (cell,) = np.nonzero(is_level & is_level[far] & (far == beside[beside[:, diagonal], side]))
        links.append(np.column_stack([cell, far[cell]]))
        lengths.append(np.hypot(*(grid.centres[cell] - grid.centres[far[cell]]).T))
    found = graphs.distances(
        grid.cells, np.vstack(links), np.concatenate(lengths) + 1e-9, np.flatnonzero(goals)
    )
    # Half a cell lies beyond each end: to the wall, and to the exit's edge.
    return np.where(goals, 0, found + grid.cell_size)


def longest(distances: Reals) -> float:
    return round(float(distances[np.isfinite(distances)].max(initial=0)), 2)
