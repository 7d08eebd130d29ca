"""Cuts a building into regions at its doors, and finds the portals that are of any use."""

from dataclasses import dataclass

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.space.grid import graphs
from gpuped.space.openings.links import reversed_links
from gpuped.space.site import Site

MOST_SLOTS = 48
"""A region with more portals is halved, so that the tables grow no faster than the floor."""
_NO_LINE = -1
# Metres. A wider gap that people can also walk round holds no queue that is worth a choice.
_WIDEST_GAP = 3.0
# A cut through a region is made of portals that are at least so many metres long, and so many at
# most.
_SHORTEST_PIECE, _MOST_PIECES = 8.0, 6


@dataclass(frozen=True)
class Access:
    """How people may use the site's doors, which it names by their limiters.

    A line is one way through a door: twice its limiter, plus 1 against the direction of its links.

    Attributes:
        barred: The lines that nobody may ever cross, and the exits that nobody may ever use.
        counts_as: By limiter, the first leaf of its opening, if the leaves are one way out to all.
        final: The lines of the exits that all routes take and that never close. Nobody walks past
            one.
        other_goals: The cells of each goal that is no exit. Their limiters follow the doors'.
    """

    barred: tuple[int, ...]
    counts_as: tuple[int, ...]
    final: tuple[int, ...]
    other_goals: tuple[tuple[int, ...], ...] = ()


@dataclass(frozen=True)
class PortalLinks:
    """The links that cross portals."""

    cell: Ints
    link: Ints
    far: Ints
    portal: Ints


def each_slot(slots: Ints) -> tuple[Ints, Ints]:
    """Return every pair of an index into `slots` and a number below its value."""
    nth = np.repeat(np.arange(len(slots)), slots)
    return nth, np.arange(len(nth)) - (slots.cumsum() - slots)[nth]


class Regions:
    """The regions, and their portals, which are numbered by region.

    Attributes:
        region_of: By cell. The wall has a region of its own.
        beside: (cell + 1, link), with the wall wherever a link leaves its region.
        slots, first_portal: By region, the number of its portals, and the first of them.
        home, line: By portal, its region, and its line. See `Access`.
        goal_cells, goal_portals: The cells at which people leave, and the portal of each.
    """

    def __init__(self, site: Site, access: Access) -> None:
        self._site, self._grid, self._access = site, site.grid, access
        self._line_of = np.full(self._grid.neighbours.shape, _NO_LINE)
        self._piece_of = np.zeros_like(self._line_of)
        self._goal_line = np.full(self._grid.cells, _NO_LINE)
        self._lines = 2 * (len(access.counts_as) + len(access.other_goals))
        for limiter, cells in enumerate(access.other_goals, start=len(access.counts_as)):
            self._goal_line[list(cells)] = 2 * limiter
        for limiter, door in enumerate(site.doors, start=1):
            line = 2 * access.counts_as[limiter]
            self._goal_line[door.exit_cells] = _NO_LINE if line in access.barred else line
            if door.is_neck:
                self._draw(door.links, line)
        self._find_regions()
        for door in site.doors:
            if door.is_neck and door.kind == "bottleneck" and door.width > _WIDEST_GAP:
                sides = door.links // 8, self._grid.neighbours.flat[door.links]
                if len(np.unique(self.region_of[np.concatenate(sides)])) == 1:
                    self._line_of.flat[door.limited_links(self._grid)] = _NO_LINE
        while True:
            self._find_regions()
            self._find_portals()
            if self.slots.max() <= MOST_SLOTS:
                break
            for region in np.flatnonzero(self.slots > MOST_SLOTS).tolist():
                self._halve(region)
        self.is_crossing: Mask = self._line_of != _NO_LINE
        del self._line_of, self._piece_of

    @property
    def portals(self) -> int:
        return len(self.home)

    @property
    def slot(self) -> Ints:
        """Each portal's place among those of its region."""
        return np.asarray(np.arange(self.portals) - self.first_portal[self.home])

    def closed_to_others(self) -> tuple[Ints, Ints]:
        """Return the exit cells, each with a portal, that nobody crosses on the way to that portal.

        Otherwise a crowd could walk over a narrow piece of an exit to a wide one.
        """
        number = self._site.exits.number
        exit_of = np.full(self.portals, -1)
        exit_of[self.goal_portals] = number[self.goal_cells]
        nth, slot = each_slot(self.slots[self.region_of[self.goal_cells]])
        cell, own = self.goal_cells[nth], self.goal_portals[nth]
        other = self.first_portal[self.home[own]] + slot
        is_closed = np.isin(self.line[own], self._access.final) | (exit_of[other] == number[cell])
        is_closed &= (other != own) & (number[cell] >= 0)
        return cell[is_closed], other[is_closed]

    def _draw(self, links: Ints, line: Ints | int, piece: Ints | int = 0) -> None:
        back = reversed_links(self._grid, links)
        self._line_of.flat[links], self._line_of.flat[back] = line, np.add(line, 1)
        self._piece_of.flat[links] = self._piece_of.flat[back] = piece

    def _find_regions(self) -> None:
        wall = self._grid.wall
        self.beside = np.where(self._line_of == _NO_LINE, self._grid.neighbours, wall)
        cell, link = np.nonzero(self.beside != wall)
        self.region_of = graphs.parts(wall + 1, np.column_stack([cell, self.beside[cell, link]]))
        self.regions = int(self.region_of.max()) + 1

    def _find_portals(self) -> None:
        is_open = (self._line_of != _NO_LINE) & ~np.isin(self._line_of, self._access.barred)
        (cell, link), goals = np.nonzero(is_open), np.flatnonzero(self._goal_line != _NO_LINE)
        far, outside = self._grid.neighbours[cell, link], np.full(len(goals), self.regions)
        ways, way_of = np.unique(
            [
                self.region_of[np.append(cell, goals)],
                np.append(self._line_of[cell, link], self._goal_line[goals]),
                np.append(self._piece_of[cell, link], np.zeros_like(goals)),
                np.append(self.region_of[far], outside),
            ],
            axis=1,
            return_inverse=True,
        )
        # A door is one portal even if several regions lie behind it, or crowds would use a part of
        # it.
        is_useful, portal_of = (
            self._leads_out(ways[0], ways[1], ways[3]),
            np.full(ways.shape[1], -1),
        )
        (self.home, self.line, _), portal = np.unique(
            ways[:3, is_useful], axis=1, return_inverse=True
        )
        portal_of[is_useful] = portal.ravel()
        portal, self.goal_portals = np.split(portal_of[way_of.ravel()], [len(cell)])
        self.goal_cells, kept = goals, portal >= 0
        self.links = PortalLinks(cell[kept], link[kept], far[kept], portal[kept])
        self.first_portal = np.searchsorted(self.home, np.arange(self.regions + 1))
        self.slots = np.diff(self.first_portal)

    def _leads_out(self, home: Ints, line: Ints, beyond: Ints) -> Mask:
        """Say for each way whether a goal lies beyond it, for someone who does not turn back."""
        is_useful = beyond == self.regions
        own, back = home * self._lines + line, beyond * self._lines + (line ^ 1)
        while True:
            known = own[is_useful]  # they are sorted
            backs = np.searchsorted(known, back, "right") - np.searchsorted(known, back)
            ways_on = np.bincount(home[is_useful], minlength=self.regions + 1)[beyond]
            if not (more := ~is_useful & (ways_on > backs)).any():
                return np.asarray(is_useful)
            is_useful |= more

    def _halve(self, region: int) -> None:
        """Cut a region straight across, with about half of its portals on each side."""
        centres, cell_of = self._grid.centres, np.zeros(self.portals, np.int64)
        cell_of[self.links.portal], cell_of[self.goal_portals] = self.links.cell, self.goal_cells
        places = centres[cell_of[self.home == region]]
        axis = int(np.ptp(places, axis=0).argmax())
        limit = min(np.median(places[:, axis]), places[:, axis].max() - 1e-3)
        is_past = np.append(centres[:, axis] > limit, False)
        cells = np.flatnonzero((self.region_of == region) & ~is_past)
        row, link = np.nonzero(is_past[self.beside[cells]])
        cell, far = cells[row], self.beside[cells[row], link]

        # Each stretch from wall to wall is a door of its own.
        _, nodes = np.unique([cell, far], return_inverse=True)
        pairs = nodes.reshape(2, -1).T
        stretch = graphs.parts(pairs.max() + 1, pairs)[pairs[:, 0]]
        along = centres[cell, 1 - axis] - centres[cell, 1 - axis].min()
        piece = along // max(_SHORTEST_PIECE, along.max() / _MOST_PIECES + 1e-3)
        self._draw(cell * 8 + link, self._lines + 2 * stretch, piece.astype(np.int64))
        self._lines += 2 * (int(stretch.max()) + 1)
