"""The graph of portals, with what each route pays at each of them."""

from dataclasses import dataclass, replace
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
    UNREACHED,
    Tables,
)
from gpuped.models.egress.portals.tolls import door_tolls, goal_tolls
from gpuped.space.grid import graphs
from gpuped.space.losses import lost_of
from gpuped.space.world import World

# A way on counts less towards a portal's capacity the longer its detour is, and not at all at this.
_LONGEST_DETOUR = 10 / CELL_SIZE * CELL_COST
_USUAL_SPEED = 1.34
_RIDE = 120 * _USUAL_SPEED / CELL_SIZE * CELL_COST  # people reckon two minutes for a lift
_IN_A_REFUGE = 20  # times the usual cost, so that ways lead round it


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
        leads_out: By route: whether it leads to exits, and not to an errand or only to a lift.
    """

    tables: Tables
    first_portal: Ints
    line: Ints
    limiter: Ints
    toll: Ints
    is_crossing: Mask
    counts_as: Ints
    leads_out: Mask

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
        edges, capacity, nearest = self.edges, own.copy(), self.to_go[self.leads_out].min(axis=0)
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
    leaving = door_tolls(world, may_give_up=bool(world.timetables or hindrance))
    access = _access(world, leaving)
    tolls = np.hstack([leaving, goal_tolls(world)])
    landings = tuple(int(cells[0]) for cells in world.goals.landings)
    key = access, tolls.tobytes(), world.scenario.preferences, fire, landings
    return site.recent("network", key, lambda: _build(world, access, tolls, hindrance))


def _access(world: World, leaving: Ints) -> Access:
    one_way = {d.name: d.side_of(d.towards) for d in world.scenario.doors if d.towards}
    barred, final, counts_as, firsts = list[int](), [], [NO_LIMITER], dict[object, int]()
    for limiter, door in enumerate(world.site.doors, start=1):
        timetable, tolls, line = (
            world.timetable_of(door),
            leaving[:, limiter - 1],
            2 * limiter,
        )
        is_steady_exit = door.kind == "exit" and not timetable
        if timetable and not timetable.available:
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
    lost = {
        n for n, lift in enumerate(world.scenario.lifts) if lift.name in lost_of(world.timetables)
    }
    goals = (
        () if g.kind == "lift" and g.owner in lost else tuple(g.cells.tolist())
        for g in world.goals.all
    )
    return Access(tuple(barred), tuple(counts_as), tuple(final), tuple(goals))


def _build(world: World, access: Access, tolls: Ints, hindrance: Hindrance | None) -> Network:
    """`tolls` is (route, door and then goal): what it costs to pass each, or to end there."""
    site, cell_cost = world.site, world.weights.copy()
    regions, limiter_of, toll_of = Regions(site, access), dict[int, int](), dict[int, Ints]()
    aims = np.zeros((len(tolls), site.grid.cells + 1), bool)
    for limiter, toll in enumerate(tolls.T, start=1):
        door = site.doors[limiter - 1] if limiter <= len(site.doors) else None
        for line in range(2 * limiter, 2 * limiter + 1 + bool(door and door.is_two_way)):
            limiter_of[line], toll_of[line] = limiter, toll
        if door and door.kind == "exit" and 2 * limiter not in access.barred:
            aims[:, door.exit_cells] = toll[:, None] == 0
    cell_cost[:-1][world.goals.cells_of("refuge")] *= _IN_A_REFUGE
    for flight, ends in zip(site.flights, site.flight_ends + 1, strict=True):
        down, up = (1, 1) if flight.is_ramp else 1 / np.array(STAIR_SHARES)
        if flight.belt:
            down = up = _USUAL_SPEED / flight.belt.speed
            # Nobody turns back on it while it runs, which is while its far end is shut.
            near, far = ends if flight.belt.direction == "down" else ends[::-1]
            limiter_of[2 * near + 1] = far
        cell_cost[flight.cells] *= max(flight.stride / CELL_SIZE * down, 0.5)
        climb = 2 * whole(flight.length / CELL_SIZE * (up - down) * CELL_COST / 2)
        toll_of[2 * ends[1]] = (toll_of[2 * ends[1]] + climb).clip(max=UNREACHED)

    places = Places(regions, cell_cost, seeds_beyond(site, regions, cell_cost, aims))
    toll = np.zeros((len(tolls), regions.portals), np.int64)
    for portal, line in enumerate(regions.line.tolist()):
        toll[:, portal] = toll_of.get(line, 0)
    network = Network(
        draw_tables(places, hindrance),
        regions.first_portal,
        regions.line,
        np.array([limiter_of.get(line, NO_LIMITER) for line in regions.line.tolist()], np.int64),
        toll,
        regions.is_crossing,
        np.array(access.counts_as),
        np.array([route.errand is None and not route.to_a_lift for route in world.routes]),
    )
    return _with_rides(network, world) if world.scenario.lifts else network


def _with_rides(network: Network, world: World) -> Network:
    """For those who cannot use stairs, a lift costs the ride and the way on from its discharge."""
    is_stop = network.line // 2 - len(world.site.doors) - 1
    toll, tables = network.toll.copy(), network.tables
    stops = np.isin(is_stop, world.goals.of_kind("lift")) & (network.limiter != NO_LIMITER)
    on_foot = replace(network, toll=np.where(stops, UNREACHED, toll)).to_go
    for portal in np.flatnonzero(stops):
        cell = world.goals.landings[world.goals.all[is_stop[portal]].owner][0]
        first, last = network.first_portal[tables.region_of[cell] + np.arange(2)]
        walks = tables.cost[tables.first_entry[cell] + np.arange(last - first)]
        onward = (on_foot[:, first:last] + walks).min(axis=1, initial=np.inf) + _RIDE
        onward = 2 * whole(onward.clip(max=UNREACHED) / 2) * network.leads_out
        toll[:, portal] = (toll[:, portal] + onward).clip(max=UNREACHED)
    return replace(network, toll=toll)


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
        np.ones(routes, bool),
    )
