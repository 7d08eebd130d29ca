"""Where people aim within a door: at the part from which they will go on."""

import numpy as np

from gpuped.arrays import Mask, Reals
from gpuped.models.egress.core.ground import CELL_SIZE
from gpuped.models.egress.portals.eikonal import FAR, Eikonal
from gpuped.models.egress.portals.regions import Regions
from gpuped.space.site import Site

_MOST_ROUTES = 8  # that have a say
_LEAST_FALL = 0.3  # cells, by which a route's time falls across a portal that it leads through


def seeds_beyond(site: Site, regions: Regions, cell_cost: Reals, goals: Mask) -> Reals:
    """Return the time that is left beyond each link of a portal, over the least of them.

    It slopes as the shortest way out does, where that leads through the portal. Elsewhere it is
    level along the door. `goals` is (route, cell + 1).
    """
    grid, links, goals = site.grid, regions.links, goals[:_MOST_ROUTES, :-1]
    if not len(links.portal):
        return np.zeros(0)
    count = np.bincount(links.portal).clip(min=1)

    def mean_at_portal(values: Reals) -> Reals:
        return np.asarray((np.bincount(links.portal, values) / count)[links.portal])

    ways = Eikonal(grid.neighbours[:-1], np.full(grid.cells, len(goals)), cell_cost[:-1])
    ways.solve(np.flatnonzero(goals.T))
    total, users = np.zeros((2, len(links.portal)))
    for times in ways.times.reshape(grid.cells, -1).T:
        leads_through = mean_at_portal(times[links.cell] - times[links.far]) > _LEAST_FALL
        total, users = total + times[links.far] * leads_through, users + leads_through

    near, far = (grid.centres[cells].T / CELL_SIZE for cells in (links.cell, links.far))
    across = np.array([mean_at_portal(each) for each in far - near])
    offset = far - [mean_at_portal(each) for each in far]
    depth = (offset * across).sum(axis=0) / np.hypot(*across).clip(min=1e-9)
    # Otherwise all would leave a flight by its inner lane, since no diagonal links join it to a
    # floor.
    users[site.layer_of[links.cell] != site.layer_of[links.far]] = 0
    seeds = np.where(users > 0, total / users.clip(min=1), -depth.clip(-1, 1))
    least = np.full(regions.portals, FAR)
    np.minimum.at(least, links.portal, seeds)
    return np.asarray((seeds - least[links.portal]).round(4))
