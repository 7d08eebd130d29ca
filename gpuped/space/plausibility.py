"""Warnings about scenarios that can run, but are probably not what was meant."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.errors import warn
from gpuped.scenario.people import SPEEDS
from gpuped.scenario.schema import Scenario
from gpuped.space.openings.exits import Exits

_LEAST_WIDTH = 0.3
_SPRINT = 4.0
# Twice what any crowd has reached, in persons/(m s).
_UNHEARD_OF_FLOW = 5.0


def warn_of_odd_exits(scenario: Scenario, floor: BaseGeometry, exits: Exits) -> None:
    for exit in scenario.exits:
        if exit.name not in exits.names:
            continue
        opening, key = (
            exits.openings[exits.names.index(exit.name)],
            f"{scenario.source}: exits.{exit.name}",
        )
        if line := _slanted_line(floor, exit.area):
            warn(
                f"{key} is read as a box, but two of its corners are the ends of a slanted "
                f"wall's door. For that door, write {line}, in the plan's units."
            )
        elif opening.width < min(_LEAST_WIDTH, 0.75 * scenario.cell_size):
            warn(
                f"{key} is only {opening.width:g} m wide, less than a body. Is it in other "
                "units than the plan?"
            )
        elif floor.area > 20 and exit.area.intersection(floor).area > floor.area / 2:
            warn(f"{key} covers most of the floor. Is it in other units than the plan?")
        elif opening.is_free_standing:
            warn(
                f"{key} lies in open floor, at ({opening.middle[0]:.1f}, {opening.middle[1]:.1f}) "
                "m, and people vanish there. If it is a door, move it on to its wall."
            )


def _slanted_line(floor: BaseGeometry, area: BaseGeometry) -> str:
    left, bottom, right, top = area.bounds
    if min(right - left, top - bottom) < 0.25 or area.area < 0.999 * area.envelope.area:
        return ""
    for y0, y1 in ((bottom, top), (top, bottom)):
        points = shapely.points(np.linspace((left, y0), (right, y1), 7))
        if (shapely.distance(points, floor.boundary) < 0.06).all():
            return f"LINESTRING ({left:.10g} {y0:.10g}, {right:.10g} {y1:.10g})"
    return ""


def warn_of_odd_rates(scenario: Scenario, exits: Exits, cells: Sequence[int]) -> None:
    """Warn of speeds and flows that look like values a minute.

    `cells` counts each group's cells.
    """

    def by_the_minute(key: str, value: float, unit: str) -> None:
        warn(
            f"{scenario.source}: {key} is {value:g} {unit}/s, more than people manage. If it "
            f"is a value a minute, write {value:g} {unit}/min."
        )

    for given, count in zip(scenario.groups, cells, strict=True):
        for key in SPEEDS:
            if (speed := getattr(given, key)) and speed.median > _SPRINT:
                by_the_minute(f"{given.key}.{key}", speed.median, "m")
        if (given.rate or 0) > max(_UNHEARD_OF_FLOW * count * scenario.cell_size, 15):
            by_the_minute(f"{given.key}.rate", given.rate or 0, "persons")
    places = {
        **{n: ("exits", each.width) for n, each in zip(exits.names, exits.openings, strict=True)},
        **{
            door.name: ("doors", math.dist(door.line[:2], door.line[2:])) for door in scenario.doors
        },
        **{flight.name: ("stairs", flight.width) for flight in scenario.flights},
    }
    for key, flows in (("max_flow", scenario.max_flows), ("flow", scenario.flows)):
        for name, flow in flows.items():
            section, width = places[name]
            if flow > max(_UNHEARD_OF_FLOW * width, 10):
                by_the_minute(f"{section}.{name}.{key}", flow, "persons")
