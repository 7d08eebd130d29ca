"""The graph of portals, with what each route pays at each of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpuped.arrays import Ints, Mask, Reals
from gpuped.models.egress.core.ground import (
    CELL_SIZE,
    LINKS,
    LOST,
    NO_LIMITER,
    NO_TURN,
    OPEN_LINKS_SHIFT,
    STAIR_SHARES,
    TURN_SHIFT,
    heading_of,
    whole,
)
from gpuped.models.egress.portals.drawing import Places, draw_tables
from gpuped.models.egress.portals.hindrance import Hindrance
from gpuped.models.egress.portals.regions import Access, Regions, each_slot
from gpuped.models.egress.portals.seeds import seeds_beyond
from gpuped.models.egress.portals.tables import (
    CELL_COST,
    LAST_RESORT,
    UNREACHED,
    Tables,
)
from gpuped.space.grid import graphs
from gpuped.space.site import Site
from gpuped.space.world import World

# A way on counts less towards a portal's capacity the longer its detour is, and not at all at this.
_LONGEST_DETOUR = 10 / CELL_SIZE * CELL_COST


@dataclass(frozen=True)
class Edges:
    """From a portal to each portal that lies behind it, in the order of the first."""

    start: Ints
    end: Ints
    region: Ints
    entry: Ints
    """Where the tables have its length."""


@dataclass(frozen=True, eq=False)
class Network:
    """All that route choice needs and that does not depend on the flows of doors.

    Attributes:
        first_portal: By region.
        line, limiter: By portal. See `Access`.
        toll: (route, portal): what passing it costs. A goal that is not the route's is UNREACHED.
        is_crossing: (cell + 1, link): whether the link leaves its region.
        counts_as: See `Access`.
    """

    tables: Tables
    first_portal: Ints
    line: Ints
    limiter: Ints
    toll: Ints
    is_crossing: Mask
    counts_as: Ints

    @property
    def portals(self) -> int:
        return len(self.line)

    @cached_property
    def edges(self) -> Edges:
        tables = self.tables
        arrival = np.arange(tables.first_arrival[0], tables.first_arrival[-1])
        start = np.repeat(np.arange(self.portals), np.diff(tables.first_arrival))
        nth, slot = each_slot(np.diff(self.first_portal)[tables.region_of[arrival]])
        region = tables.region_of[arrival[nth]]
        entry = tables.first_entry[arrival[nth]] + slot
        return Edges(start[nth], self.first_portal[region] + slot, region, entry)

    @cached_property
    def to_go(self) -> Reals:
        """The cost from each portal to the outside in an empty building, as (route, portal)."""
        edges, outside = self.edges, self.portals
        goals = np.flatnonzero(np.diff(self.tables.first_arrival) == 0)
        start, end = (
            np.append(edges.start, goals),
            np.append(edges.end, np.full_like(goals, outside)),
        )
        length = np.append(self.tables.cost[edges.entry], np.ones(len(goals)))
        links, sources = np.column_stack([end, start]), np.array([outside])
        found = (
            graphs.distances(outside + 1, links, length + toll[start], sources)
            for toll in self.toll
        )
        return np.array([each[:-1] for each in found])

    @cached_property
    def sweep(self) -> dict[str, Ints]:
        """The order in which the kernel works out the cost onward from each portal.

        It goes in stages, from the goals inward. No edge joins two portals of one stage and route.
        """
        edges, stage = self.edges, np.zeros(self.toll.shape, np.int64)
        joined: list[list[int]] = [[] for _ in range(self.portals)]
        for start, end in zip(edges.start.tolist(), edges.end.tolist(), strict=True):
            joined[start].append(end)
            joined[end].append(start)
        for route, to_go in enumerate(self.to_go):
            own = [0] * self.portals
            for portal in np.argsort(to_go, kind="stable").tolist():
                own[portal] = 1 + max((own[other] for other in joined[portal]), default=0)
            stage[route] = own
        order = np.argsort(stage, axis=None, kind="stable")
        return {
            "sweep_route": order // max(self.portals, 1),
            "sweep_portal": order % max(self.portals, 1),
            "first_of_stage": np.bincount(stage.ravel(), minlength=1).cumsum(),
        }

    def capacities(self, own: Reals) -> Reals:
        """Lower each portal's `own` persons a second to what the next ones on the way out pass."""
        edges, capacity, nearest = self.edges, own.copy(), self.to_go.min(axis=0)
        onward = self.tables.cost[edges.entry] + nearest[edges.end]
        least = np.full(self.portals, np.inf)
        np.minimum.at(least, edges.start, onward)
        with np.errstate(invalid="ignore"):
            share = np.nan_to_num(1 - (onward - least[edges.start]) / _LONGEST_DETOUR).clip(min=0)
        share *= nearest[edges.end] < nearest[edges.start]
        first = np.searchsorted(edges.start[share > 0], np.arange(self.portals + 1)).tolist()
        ends, shares = edges.end[share > 0].tolist(), share[share > 0].tolist()
        for portal in np.argsort(nearest, kind="stable").tolist():
            if on := range(first[portal], first[portal + 1]):
                capacity[portal] = min(own[portal], sum(capacity[ends[n]] * shares[n] for n in on))
        return capacity


def network_of(world: World, hindrance: Hindrance | None) -> Network:
    """Return the world's network.

    Worlds that differ only in flows, times or headcounts share one.
    """
    if world.grid.periodic:
        return world.site.shared(("network", world.routes), lambda: _corridor(world))
    site, fire = world.site, world.hazard if hindrance else None
    # People leave their assigned exit only if it is closed, or if the way to it is untenable.
    may_give_up = bool(world.timetables or hindrance)
    exit_of = np.array([site.exits.number[door.exit_cells].max(initial=-1) for door in site.doors])
    leaving = np.array(
        [
            np.where(
                np.isin(exit_of, site.exits.number[leaves[:-1]]),
                0,
                LAST_RESORT if may_give_up and not route.known else UNREACHED,
            )
            for route, leaves in zip(world.routes, world.leaves, strict=True)
        ]
    )
    access = _access(world, leaving)
    key = access, leaving.tobytes(), world.scenario.preferences, fire
    return site.recent(
        "network", key, lambda: _build(site, access, leaving, world.weights, hindrance)
    )


def _access(world: World, leaving: Ints) -> Access:
    one_way = {d.name: d.side_of(d.towards) for d in world.scenario.doors if d.towards}
    barred, final, counts_as, firsts = list[int](), [], [NO_LIMITER], dict[object, int]()
    for limiter, door in enumerate(world.site.doors, start=1):
        timetable, tolls, line = (
            world.timetables.get(door.name),
            leaving[:, limiter - 1],
            2 * limiter,
        )
        is_steady_exit = door.kind == "exit" and not timetable
        if timetable and not timetable.available and door.kind != "bottleneck":
            barred += range(line, line + 1 + door.is_two_way)
        elif door.kind == "exit" and tolls.min() == UNREACHED:
            barred.append(line)
        elif door.name in one_way:
            barred.append(line + (one_way[door.name] > 0))
        elif is_steady_exit and not tolls.any():
            final.append(line)
        is_plain = (
            is_steady_exit and door.name not in world.scenario.flows | world.scenario.max_flows
        )
        opening = (door.leaf.names, *tolls) if door.leaf and is_plain else limiter
        counts_as.append(firsts.setdefault(opening, limiter))
    return Access(tuple(barred), tuple(counts_as), tuple(final))


def _build(
    site: Site, access: Access, leaving: Ints, weights: Reals, hindrance: Hindrance | None
) -> Network:
    """`leaving` is (route, door): what it costs to leave by each exit."""
    regions, cell_cost = Regions(site, access), weights.copy()
    doors = list(enumerate(site.doors, start=1))
    limiter_of, toll_of = dict[int, int](), dict[int, Ints | int]()
    aims = np.zeros((len(leaving), site.grid.cells + 1), bool)
    for limiter, door in doors:
        limiter_of |= dict.fromkeys(range(2 * limiter, 2 * limiter + 1 + door.is_two_way), limiter)
        if door.kind == "exit" and 2 * limiter not in access.barred:
            toll_of[2 * limiter] = leaving[:, limiter - 1]
            aims[:, door.exit_cells] = leaving[:, [limiter - 1]] == 0
    for flight, (_, foot) in zip(site.flights, site.flight_ends, strict=True):
        down, up = (1, 1) if flight.is_ramp else 1 / np.array(STAIR_SHARES)
        cell_cost[flight.cells] *= max(flight.stride / CELL_SIZE * down, 0.5)
        toll_of[2 * (foot + 1)] = 2 * whole(flight.length / CELL_SIZE * (up - down) * CELL_COST / 2)

    places = Places(regions, cell_cost, seeds_beyond(site, regions, cell_cost, aims))
    toll = np.zeros((len(leaving), regions.portals), np.int64)
    for portal, line in enumerate(regions.line.tolist()):
        toll[:, portal] = toll_of.get(line, 0)
    return Network(
        draw_tables(places, hindrance),
        regions.first_portal,
        regions.line,
        np.array([limiter_of.get(line, NO_LIMITER) for line in regions.line.tolist()], np.int64),
        toll,
        regions.is_crossing,
        np.array(access.counts_as),
    )


def _corridor(world: World) -> Network:
    """A periodic corridor is one region, with a portal for each direction that nobody ever
    reaches."""
    grid, routes = world.grid, len(world.routes)
    has_way = world.by_route(lambda route: np.isfinite(world.static.distance(route, "manhattan")))
    heading = world.by_route(lambda route: heading_of(world.static.next_corner(route, 1)))
    open_links = (grid.neighbours != grid.wall) @ (1 << np.arange(LINKS))
    way = np.where(has_way, heading | open_links << OPEN_LINKS_SHIFT, LOST) | NO_TURN << TURN_SHIFT
    # The wall's entries also serve as the region's own row.
    first_entry = np.append(np.arange(grid.cells + 1), grid.wall) * routes
    nothing = np.zeros(routes, np.int64)
    tables = Tables(
        np.zeros_like(first_entry),
        first_entry,
        np.zeros(routes + 1, np.int64),
        way.T.ravel().astype(np.uint32),
        np.zeros(way.size, np.uint32),
    )
    toll, is_crossing = (
        np.where(np.eye(routes), 0, UNREACHED),
        np.zeros(grid.neighbours.shape, bool),
    )
    return Network(
        tables,
        np.array([0, routes]),
        nothing,
        nothing,
        toll,
        is_crossing,
        np.arange(len(world.site.doors) + 1),
    )
