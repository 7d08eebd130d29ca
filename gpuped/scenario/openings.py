"""The exits and the named doors of a scenario."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import shapely
from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.errors import InputError, warn
from gpuped.scenario import values
from gpuped.scenario.floors import Floors
from gpuped.scenario.plans import Drawing, VectorPlan
from gpuped.scenario.stairs import Flight
from gpuped.scenario.timetables import TIMETABLE_KEYS, Timetable, parse_timetable
from gpuped.scenario.wkt import members
from gpuped.units import FLOW, LENGTH

_SETTINGS = ("max_flow", "width", *TIMETABLE_KEYS)
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Exit:
    name: str
    area: BaseGeometry
    floor: str
    width: float | None = None


@dataclass(frozen=True)
class NamedDoor:
    name: str
    line: values.Line
    floor: str
    width: float | None
    has_timetable: bool


class Openings:
    """Reads `exits` and `doors`. The exits of a text map have settings here, but no `Exit`."""

    def __init__(
        self, given: Mapping[str, object], floors: Floors, flights: Sequence[Flight]
    ) -> None:
        self.max_flows: dict[str, float] = {}
        self.timetables: dict[str, Timetable] = {}
        self.exits = self._exits(given, floors, flights)
        self.doors = tuple(self._door(*entry, floors) for entry in floors.entries("doors", given))
        for name, floor in floors.by_name.items():
            if floor.start_area is None:
                own = [exit.area for exit in self.exits if exit.floor == name]
                own += [
                    flight.footprint
                    for flight in flights
                    if name in (flight.top.floor, flight.bottom.floor)
                ]
                floors.by_name[name] = replace(
                    floor, start_area=_own_start_area(floor.drawing, own)
                )

    def _width(self, key: str, name: str, given: Mapping[str, object]) -> float | None:
        """Notes the other settings too."""
        if "max_flow" in given:
            self.max_flows[name] = values.real(
                f"{key}.max_flow", given["max_flow"], 0.001, 1e4, FLOW
            )
        if timetable := parse_timetable(key, given):
            self.timetables[name] = timetable
        return (
            values.real(f"{key}.width", given["width"], 0.3, 50, LENGTH)
            if "width" in given
            else None
        )

    def _exits(
        self, given: Mapping[str, object], floors: Floors, flights: Sequence[Flight]
    ) -> tuple[Exit, ...]:
        """The scenario's, then those of the plans that they neither replace by name nor cover."""
        exits, widths = {}, {}
        for name, value in floors.entries("exits", given):
            key, entry = f"exits.{name}", value if isinstance(value, Mapping) else {"area": value}
            own = values.section(key, entry, ("area", "floor", *_SETTINGS))
            widths[name] = self._width(key, name, own)
            if "area" in own or not set(own) & set(_SETTINGS):
                floor = floors.one(key, own)
                area = values.area(key, own.get("area"), floors.unit(floor), may_be_line=True)
                exits[name] = Exit(name, area, floor, widths[name])
        drawn = [(n, area) for n, floor in floors.by_name.items() for area in floor.drawing.exits]
        taken = [(exit.floor, exit.area) for exit in exits.values()]
        # What a plan draws as an exit at the head or foot of a flight is the way to that flight.
        steps = [(e.floor, shapely.LineString(e.ends)) for f in flights for e in (f.top, f.bottom)]
        for number, (floor, area) in enumerate(drawn, start=1):
            name = f"exit_{number}"
            covered = shapely.union_all([each for on, each in taken if on == floor]).buffer(1e-6)
            leads_on = any(on == floor and line.distance(area) < 0.1 for on, line in steps)
            if name not in exits and not covered.covers(area) and not leads_on:
                exits[name] = Exit(name, area, floor, widths.get(name))
                if (
                    floors.by_name[floor].elevation
                    > min(floors.by_name[e.floor].elevation for e in exits.values()) + 2
                ):
                    warn(
                        f"the plan of the upper floor {floor} draws an exit, {name}, and people "
                        f"are out once they reach it. If it leads to a stair, put the flight's end "
                        f"there."
                    )
        if unknown := [name for name, width in widths.items() if width and name not in exits]:
            raise InputError(
                f"exits.{unknown[0]} needs an area. {checks.suggest(unknown[0], exits)}"
            )
        return tuple(exits.values())

    def _door(self, name: str, value: object, floors: Floors) -> NamedDoor:
        key = f"doors.{name}"
        if name in (
            *(exit.name for exit in self.exits),
            *self.timetables,
            *self.max_flows,
            *floors.flights,
        ):
            raise InputError(f"{key} has the name of an exit or a flight. Rename it.")
        entry = value if isinstance(value, Mapping) else {"line": value}
        given = values.section(key, entry, ("line", "floor", "width", *TIMETABLE_KEYS), ("line",))
        floor = floors.one(key, given)
        line = values.line(f"{key}.line", given["line"], floors.unit(floor))
        return NamedDoor(name, line, floor, self._width(key, name, given), name in self.timetables)


def _own_start_area(drawing: Drawing, ways: Sequence[BaseGeometry]) -> BaseGeometry | None:
    """The plan's start areas. In a picture, all but the margin, which may well reach an exit."""
    if drawing.starts:
        return shapely.union_all(drawing.starts)
    if drawing.frame is None or not isinstance(drawing.plan, VectorPlan):
        return None
    ways_out = shapely.union_all(ways).buffer(1e-4, join_style="mitre")
    parts = list(members(drawing.plan.floor - ways_out))
    inner = [part for part in parts if not part.intersects(drawing.frame)]
    rooms = [part for part in inner if part.distance(ways_out) < 1e-3 and part.area > 1]
    if not rooms or len(inner) == len(parts):
        return None
    _log.info("The floor at the picture's edge is taken for its margin, and nobody starts there.")
    return shapely.union_all(rooms)
