"""Works out the tables that lead from every cell to each portal of its region."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Ints, Reals
from gpuped.models.egress.core.ground import (
    CELL_SIZE,
    NO_TURN,
    OPEN_LINKS_SHIFT,
    STEPS_OUT,
    TURN_SHIFT,
    is_within,
    whole,
)
from gpuped.models.egress.portals.eikonal import FAR, Crossings, Eikonal
from gpuped.models.egress.portals.hindrance import NEVER, Hindrance
from gpuped.models.egress.portals.regions import Regions, each_slot
from gpuped.models.egress.portals.tables import CELL_COST, UNREACHED, UNTENABLE, Tables
from gpuped.models.egress.portals.turns import flow_headings

_IN_UNTENABLE = 16  # times the usual cost, so that those who are in such a place leave it
_ENTERING = UNTENABLE / CELL_COST
_MOST_TURN, _SAME_HEADING = 32, 4  # of 256
_QUEUE_LENGTH = 3 / CELL_SIZE * CELL_COST  # before a portal, whose smoke counts for those who wait
_MOST_VERSIONS, _MOST_ENTRIES = 16, 1 << 24


class Places:
    """The places of `Tables`, and what does not change with time.

    Attributes:
        cell_cost: By cell + 1, over that of plain floor.
        seeds, arrival_of: By link of a portal, the time that is left beyond it, and its arrival.
    """

    def __init__(self, regions: Regions, cell_cost: Reals, seeds: Reals) -> None:
        self.regions, self.cell_cost, self.seeds = regions, cell_cost, seeds
        self.wall, links = len(cell_cost) - 1, regions.links
        keys = links.portal * regions.regions + regions.region_of[links.far]
        arrivals, nth = np.unique(keys, return_inverse=True)
        portal, region = np.divmod(arrivals, regions.regions)
        self.arrival_of = self.wall + 1 + nth
        self.first_arrival = self.wall + 1 + np.searchsorted(portal, np.arange(regions.portals + 1))
        self.region_of = np.concatenate([regions.region_of, region, range(regions.regions)])
        self.own_rows = len(self.region_of) - regions.regions + np.arange(regions.regions)


def draw_tables(places: Places, hindrance: Hindrance | None) -> Tables:
    version = _Version(places, np.zeros(places.regions.regions, np.int64), None)
    way, cost = version.ways(None), version.costs(None)
    plain = Tables(places.region_of, version.first_entry, places.first_arrival, way, cost)
    if not hindrance:
        return plain
    most = int(np.clip(_MOST_ENTRIES // len(way), 2, _MOST_VERSIONS))
    steps = hindrance.version_steps(places.regions, most)
    starts, entries, ways, costs = np.unique(steps[steps < NEVER]), 0, [], []
    shift = np.zeros((len(starts), places.regions.regions), np.int64)
    for own_steps in steps:
        version = _Version(places, own_steps, hindrance)
        moved = (entries + version.first_entry - plain.first_entry)[places.own_rows]
        shift = np.where(starts[:, None] >= own_steps, moved, shift)
        ways.append(version.ways(plain))
        costs.append(version.costs(plain))
        entries += len(ways[-1])
    return replace(
        plain,
        way=np.concatenate(ways),
        cost=np.concatenate(costs),
        slice_steps=(size := hindrance.slice_steps),
        slice_of=np.searchsorted(starts, np.arange(0, starts[-1] + 1, size), "right") - 1,
        version_shift=shift,
        known_from=hindrance.known_from(places.regions, steps),
    )


class _Version:
    """The entries of each region as it is in its own step. A region whose step is NEVER has none.

    Its rows are the places of those regions, in the order of the regions.
    """

    def __init__(self, places: Places, steps: Ints, hindrance: Hindrance | None) -> None:
        regions, links = places.regions, places.regions.links
        self._places, self._has_region = places, steps < NEVER
        rows = np.flatnonzero(self._has_region[places.region_of])
        self._rows = rows = rows[np.argsort(places.region_of[rows], kind="stable")]
        row_of = np.full(len(places.region_of), len(rows))
        row_of[rows], row_of[places.wall] = np.arange(len(rows)), len(rows)
        cell, self._region = np.minimum(rows, places.wall), places.region_of[rows]
        self._beside, self._cost = row_of[regions.beside[cell]], places.cell_cost[cell]

        self._slowdown, surcharge, seeds = np.ones(len(rows)), None, places.seeds
        if hindrance:
            step, untenable = steps[self._region], hindrance.untenable
            is_clear = untenable[cell] > step
            self._slowdown = hindrance.slowdown(step, cell) * np.where(is_clear, 1, _IN_UNTENABLE)
            surcharge = _ENTERING * ((step >= untenable[regions.beside[cell]].T) & is_clear).T
            step = steps[regions.region_of[links.cell]]
            seeds = seeds + _ENTERING * (
                (untenable[links.far] <= step) & (untenable[links.cell] > step)
            )
        self._eikonal = Eikonal(
            self._beside, regions.slots[self._region], self._cost * self._slowdown, surcharge
        )
        self.first_entry = first = np.append(self._eikonal.first, 0)[row_of]

        has_link, has_goal = (row_of[each] < len(rows) for each in (links.cell, regions.goal_cells))
        self._goals = (first[regions.goal_cells] + regions.slot[regions.goal_portals])[has_goal]
        self._doorsteps = (first[links.cell] + regions.slot[links.portal])[has_link]
        crossings = Crossings(self._doorsteps, links.link[has_link], seeds[has_link])
        cell, portal = regions.closed_to_others()
        walls = (first[cell] + regions.slot[portal])[row_of[cell] < len(rows)]
        self._eikonal.solve(self._goals, crossings, walls)

    def ways(self, plain: Tables | None) -> NDArray[np.uint32]:
        """Return the entries' ways.

        Under a fire, a turn of the `plain` tables holds where its heading does.
        """
        heading, open_links = self._eikonal.ways(_ENTERING / 2)
        if plain:
            same = plain.way[self._entries_in(plain)].astype(np.int64)
            turn = ((same >> TURN_SHIFT) - NO_TURN) * is_within(same, heading, _SAME_HEADING)
        else:
            drains = np.union1d(self._goals, self._doorsteps)
            slots = self._places.regions.slots[self._region] * (self._rows < self._places.wall)
            flow = flow_headings(
                self._beside, self._region, slots, self._cost, drains, self._eikonal.first
            )
            # The odd offset keeps the angles of a symmetric room away from a tie in rounding.
            turn = whole((flow[: len(heading)] - heading + 128.0137) % 256 - 128)
            turn[drains] = 0
        turn = NO_TURN + turn.clip(-_MOST_TURN, _MOST_TURN)
        way = heading | open_links << OPEN_LINKS_SHIFT | turn << TURN_SHIFT
        way[self._goals] = STEPS_OUT | NO_TURN << TURN_SHIFT
        return np.append(way, 0).astype(np.uint32)

    def costs(self, plain: Tables | None) -> NDArray[np.uint32]:
        regions, times = self._places.regions, self._eikonal.times.copy()
        arrivals, mean_times = self._arrivals()
        times[arrivals] = mean_times
        costs = (2 * np.rint(times * CELL_COST / 2)).clip(max=UNREACHED)
        if plain:
            own = np.flatnonzero(self._has_region[regions.home])
            entries = self.first_entry[self._places.own_rows[regions.home[own]]] + regions.slot[own]
            costs[entries] = whole(256 * self._slowdown_in_queues(plain)[own].clip(1, 8))
        return np.append(costs, 0).astype(np.uint32)

    @property
    def _slot(self) -> Ints:
        return np.asarray(
            np.arange(self._eikonal.entries) - self._eikonal.first[self._eikonal.cell_of]
        )

    def _entries_in(self, plain: Tables) -> Ints:
        return np.asarray(plain.first_entry[self._rows[self._eikonal.cell_of]] + self._slot)

    def _slowdown_in_queues(self, plain: Tables) -> Reals:
        """Return, by portal, the mean slowdown of the cells before it."""
        regions, row = self._places.regions, self._eikonal.cell_of
        is_near = (plain.cost[self._entries_in(plain)] <= _QUEUE_LENGTH) & (
            self._rows[row] < self._places.wall
        )
        portal = (regions.first_portal[self._region[row]] + self._slot)[is_near]
        total = np.bincount(portal, self._slowdown[row[is_near]], regions.portals)
        return np.asarray(total / np.bincount(portal, minlength=regions.portals).clip(min=1))

    def _arrivals(self) -> tuple[Ints, Reals]:
        """Return the arrivals' entries, and the mean times from their links.

        None leads straight back.
        """
        places, regions, links = self._places, self._places.regions, self._places.regions.links
        beyond = regions.region_of[links.far]
        nth, slot = each_slot(regions.slots[beyond] * self._has_region[beyond])
        times = self._eikonal.times[self.first_entry[links.far[nth]] + slot]
        line_on = regions.line[regions.first_portal[beyond[nth]] + slot]
        leads_on = (times < FAR) & (line_on != regions.line[links.portal[nth]] ^ 1)
        entries = self.first_entry[places.arrival_of[nth]] + slot
        entries, each = np.unique(entries[leads_on], return_inverse=True)
        left = (times - places.seeds[nth])[leads_on]
        return entries, (np.bincount(each, left) / np.bincount(each)).clip(min=0.25)
