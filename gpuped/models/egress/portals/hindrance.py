"""How a fire changes the routes with time, and when each region's tables are drawn anew."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpuped.arrays import Ints, Reals
from gpuped.models.egress.portals.regions import Regions

NEVER = 1 << 30
_LEAST_SLICE_STEPS, _MOST_SLICES = 10, 256
_SMOKE_PROBES, _SMOKE_CHANGE = 64, 0.05


@dataclass(frozen=True)
class Hindrance:
    """Places that slow people, or that they keep out of.

    Attributes:
        untenable: By cell + 1, the step from which people keep out of it, or at least NEVER.
        slowdown: For steps and cells, how many times longer the cell then takes.
        last_change: The step after which `slowdown` stays the same.
    """

    untenable: Ints
    slowdown: Callable[[Ints, Ints], Reals]
    last_change: int

    @property
    def slice_steps(self) -> int:
        """The steps for which all tables stay the same, at the least."""
        last = max(self.last_change, self.untenable[self.untenable < NEVER].max(initial=0))
        return max(_LEAST_SLICE_STEPS, -(-int(last) // _MOST_SLICES))

    def version_steps(self, regions: Regions, most: int) -> Ints:
        """Return the first step of each version of each region's tables, as (version, region).

        The first is 0. A region with fewer versions has NEVER for the rest.
        """
        links, size = regions.links, self.slice_steps
        region = regions.region_of[np.append(np.arange(len(self.untenable)), links.cell)]
        step = np.append(self.untenable, self.untenable[links.far])
        changes = [
            np.array([region, -(-step // size)])[:, step < NEVER],
            self._smoke_changes(regions),
        ]
        region, nth = np.unique(np.hstack(changes), axis=1)
        steps = np.full((most, regions.regions), NEVER)
        steps[0] = 0
        for each in np.unique(region[regions.slots[region] > 0]):
            own = nth[(region == each) & (nth > 0)]
            kept = np.linspace(len(own) - 1, 0, min(len(own), most - 1))[::-1].round().astype(int)
            steps[1 : len(kept) + 1, each] = own[kept] * size
        return np.asarray(steps[(steps < NEVER).any(axis=1)])

    def known_from(self, regions: Regions, steps: Ints) -> Ints:
        """Return, by cell + 1, the step from which all tables know that it is untenable."""

        def known(cells: Ints, seen_from: Ints) -> Ints:
            own = steps[:, regions.region_of[seen_from]]
            return np.asarray(np.where(own >= self.untenable[cells], own, NEVER).min(axis=0))

        cells, links = np.arange(len(self.untenable)), regions.links
        known_from = known(cells, cells)
        np.maximum.at(known_from, links.far, known(links.far, links.cell))
        return known_from

    def _smoke_changes(self, regions: Regions) -> Ints:
        """Return the regions whose smoke has changed much, and the slices in which it has."""
        cells, size = np.arange(len(self.untenable)), self.slice_steps
        slices = np.linspace(0, -(-self.last_change // size), _SMOKE_PROBES).round().astype(int)
        count, found = np.bincount(regions.region_of), [np.zeros((2, 0), np.int64)]
        drawn = self.slowdown(np.zeros_like(cells), cells)
        for nth in np.unique(slices)[1:]:
            now = self.slowdown(np.full_like(cells, nth * size), cells)
            change = np.bincount(regions.region_of, np.abs(np.log(now / drawn))) / count
            changed = np.flatnonzero(change > _SMOKE_CHANGE)
            drawn = np.where(change[regions.region_of] > _SMOKE_CHANGE, now, drawn)
            found.append(np.array([changed, np.full_like(changed, nth)]))
        return np.hstack(found)
