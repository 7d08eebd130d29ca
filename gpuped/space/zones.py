"""Zones, places of safety and alarms, on the grid."""

import numpy as np
import shapely

from gpuped.arrays import Ints, Mask
from gpuped.scenario.schema import Scenario
from gpuped.scenario.stairs import Flight
from gpuped.scenario.zones import DEFAULT
from gpuped.space.grid import graphs
from gpuped.space.grid.raster import cells_in
from gpuped.space.openings.links import both_ways
from gpuped.space.site import Site

NO_ALARM = -1
_LEAST_LANDING = 1.2  # metres
_LARGEST_LOBBY = 10  # times the square of a flight's width


def zone_cells(scenario: Scenario, site: Site) -> dict[str, Ints]:
    return {
        zone.name: np.concatenate(
            [
                site.cells_in(floor, area, f"zones.{zone.name}.area")
                for floor, area in zone.areas.items()
            ]
        )
        for zone in scenario.zones
    }


def protected_cells(scenario: Scenario, site: Site, zones: dict[str, Ints]) -> Mask:
    flights = tuple(flight for flight in scenario.flights if flight.is_protected)
    is_protected = stair_cells(site, flights).copy()
    for zone in (zone for zone in scenario.zones if zone.is_protected):
        is_protected[zones[zone.name]] = True
    return is_protected


def stair_cells(site: Site, flights: tuple[Flight, ...]) -> Mask:
    """Mark some flights, their landings, and the floor's own landing at each of their ends."""
    return site.recent("stair cells", flights, lambda: _stair_cells(site, flights))


def _stair_cells(site: Site, flights: tuple[Flight, ...]) -> Mask:
    marked, strips = np.zeros(site.grid.cells, bool), dict[tuple[str, str], list[object]]()
    for flight in flights:
        marked[site.by_name[flight.name].cells] = True
        way = flight.way_up / np.hypot(*flight.way_up) * max(flight.width, _LEAST_LANDING)
        for end, outward in ((flight.top, way), (flight.bottom, -way)):
            if not (layer := site.by_name[end.floor]).is_storey:
                marked[layer.cells] = True
            elif flight.stairwell:
                own = strips.setdefault((flight.stairwell, end.floor), [])
                own += [*end.ends, *(end.ends + outward)]
    widths = {flight.stairwell: flight.width for flight in flights}
    for (stairwell, floor), corners in strips.items():
        layer, room = site.by_name[floor], _rooms(site)[site.by_name[floor].cells]
        inside = cells_in(layer.grid, shapely.MultiPoint(np.array(corners)).convex_hull)
        if inside.any():
            own = room == np.bincount(room[inside]).argmax()
            is_lobby = site.areas[layer.cells][own].sum() <= _LARGEST_LOBBY * widths[stairwell] ** 2
            marked[layer.cells] |= own if is_lobby else own & inside
    return marked


def _rooms(site: Site) -> Ints:
    """Number the parts into which doors and the ends of flights cut the floors."""

    def find() -> Ints:
        beside = site.grid.neighbours[:-1].copy()
        for door in (door for door in site.doors if door.is_neck):
            beside.flat[both_ways(site.grid, door.links)] = site.grid.wall
        cell, link = np.nonzero(beside != site.grid.wall)
        return graphs.parts(site.grid.cells, np.column_stack([cell, beside[cell, link]]))

    return site.shared("rooms between doors", find)


def alarm_by_cell(scenario: Scenario, site: Site, zones: dict[str, Ints]) -> Ints:
    """Return the index of each cell's alarm, or NO_ALARM.

    A zone wins over a space, and that over a floor. Among those of one kind, a plain name wins over
    a pattern, and then the alarm that is listed first.
    """
    alarms, floors = list(enumerate(scenario.alarms)), [floor.name for floor in scenario.floors]
    usual = next((nth for nth, alarm in alarms if alarm.name == DEFAULT), NO_ALARM)
    found = np.full(site.grid.cells, usual)
    storeys = {
        each.name: np.arange(len(found))[each.cells] for each in site.layers if each.is_storey
    }
    spaces = [
        (
            name,
            site.by_name[floor.name].cells.start
            + np.flatnonzero(cells_in(site.by_name[floor.name].grid, space)),
        )
        for floor in scenario.floors
        for name, space in floor.spaces.items()
        if any(alarm.reaches(name, floors) for _, alarm in alarms) and name not in floors
    ]
    for places in (list(storeys.items()), spaces, list(zones.items())):
        reached = [
            (alarm.name == name, -nth, cells)
            for nth, alarm in alarms
            for name, cells in places
            if alarm.name != DEFAULT and alarm.reaches(name, floors)
        ]
        for _, rank, cells in sorted(reached, key=lambda each: each[:2]):
            found[cells] = -rank
    return found
