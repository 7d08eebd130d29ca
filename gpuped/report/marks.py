"""What is marked and named on the plan of each storey, in the report and in the preview page."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.report.figures.panels import storey_of
from gpuped.scenario.schema import Scenario
from gpuped.space.site import Site

COLOURS = {
    "zone": "#cc79a7",
    "place of safety": "#009e73",
    "space": "#999999",
    "stair": "#661100",
    "refuge": "#0072b2",
    "lift": "#e69f00",
    "door": "#332288",
    "exit": "#009e73",
}
"""By kind, in the order in which they are drawn."""


@dataclass(frozen=True)
class Mark:
    kind: str
    name: str
    shape: BaseGeometry
    width: float | None = None
    is_named: bool = True
    """False for a door that gpuped has found itself."""


def marks_by_storey(scenario: Scenario, site: Site | None) -> dict[str, list[Mark]]:
    """Without a site, they show only what the user drew."""
    storeys = storey_of(scenario)
    marks: dict[str, list[Mark]] = {storey: [] for storey in storeys.values()}
    for layer, mark in _marks(scenario, site):
        marks[storeys[layer]].append(mark)
    return {
        name: sorted(own, key=lambda m: list(COLOURS).index(m.kind)) for name, own in marks.items()
    }


def _marks(scenario: Scenario, site: Site | None) -> Iterator[tuple[str, Mark]]:
    for floor in scenario.floors:
        yield from ((floor.name, Mark("space", *each)) for each in floor.spaces.items())
    for zone in scenario.zones:
        kind = "place of safety" if zone.is_protected else "zone"
        yield from ((floor, Mark(kind, zone.name, area)) for floor, area in zone.areas.items())
    for flight in scenario.flights:
        yield (
            flight.name,
            Mark(
                "stair",
                flight.stairwell
                or flight.name + (f" (escalator, {flight.belt.direction})" if flight.belt else ""),
                flight.footprint,
                flight.width,
            ),
        )
    yield from aids(scenario)
    if not site:
        yield from ((e.floor, Mark("exit", e.name, e.area)) for e in scenario.exits)
        for named in scenario.doors:
            yield (
                named.floor,
                Mark("door", named.name, shapely.LineString(np.reshape(named.line, (2, 2)))),
            )
        return
    names = {*site.exits.names, *(door.name for door in scenario.doors)}
    for door in (door for door in site.doors if door.kind in ("exit", "door")):
        line = shapely.LineString(door.ends)
        yield door.floor, Mark(door.kind, door.name, line, door.width, door.name in names)


def aids(scenario: Scenario) -> Iterator[tuple[str, Mark]]:
    """Yield the lifts and the refuges, each with its floor."""
    for lift in scenario.lifts:
        door = shapely.LineString(np.reshape(lift.line, (2, 2)))
        yield from (
            (floor, Mark("lift", lift.name, door)) for floor in (*lift.floors, lift.discharge)
        )
    yield from ((each.floor, Mark("refuge", each.name, each.area)) for each in scenario.refuges)
