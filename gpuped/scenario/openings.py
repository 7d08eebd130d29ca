"""The exits and the named doors of a scenario."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import shapely
from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.errors import InputError, warn
from gpuped.scenario import values
from gpuped.scenario.floors import FLOOR, Floors
from gpuped.scenario.flows import MAX_FLOW, OWN_FLOW
from gpuped.scenario.keys import Declared, Entry, included, key
from gpuped.scenario.kinds import Area, Line, Point, Real
from gpuped.scenario.plans import Drawing, VectorPlan
from gpuped.scenario.stairs import Flight
from gpuped.scenario.timetables import Timetable
from gpuped.scenario.wkt import members
from gpuped.units import LENGTH

_NO_AREA = shapely.Polygon()
_WIDTH = Real(0.3, 50, LENGTH)
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Exit(Declared):
    """An exit. Two exits compare equal if they give the same geometry."""

    SHORTHAND = "area"

    name: str
    area: BaseGeometry = key(
        Area(),
        "Where people leave: a box, a line or WKT. A plan's own exit needs none.",
        default=_NO_AREA,
    )
    floor: str = FLOOR()
    width: float | None = key(
        _WIDTH, "The clear width in metres. It resizes the exit about its middle.", needs="doors"
    )
    max_flow: float | None = MAX_FLOW()
    flow: float | None = OWN_FLOW()
    timetable: Timetable | None = included(Timetable, compare=False)

    def written(self) -> object:
        content = self.content
        return content["area"] if list(content) == ["area"] else content


@dataclass(frozen=True, kw_only=True)
class NamedDoor(Declared):
    """An inner door. Two doors compare equal if they give the same geometry."""

    SHORTHAND = "line"

    name: str
    line: values.Line = key(Line(), "The door's line, from wall to wall.", is_needed=True)
    floor: str = FLOOR()
    width: float | None = key(_WIDTH, "The clear width in metres. It can only narrow the opening.")
    max_flow: float | None = MAX_FLOW()
    flow: float | None = OWN_FLOW()
    towards: tuple[float, ...] | None = key(
        Point(), "Makes it one-way: a point on the side to which people may pass.", compare=False
    )
    timetable: Timetable | None = included(Timetable, compare=False)
    has_settings: bool = False

    def side_of(self, point: Sequence[float]) -> int:
        """Return 1 for a point to the left of its line, -1 to the right, and 0 in line with it."""
        (x0, y0, x1, y1), (x, y) = self.line, point
        offset = ((x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)) / math.hypot(x1 - x0, y1 - y0)
        return (offset > 0.01) - (offset < -0.01)


def parse_exits(
    given: Mapping[str, object], floors: Floors, flights: Sequence[Flight]
) -> tuple[tuple[Exit, ...], tuple[Exit, ...]]:
    """Return the exits that have an area, and the settings of those that a text map marks.

    The scenario's exits come first. Those that the plans draw follow, unless an exit of the
    scenario replaces them by name or covers them.
    """
    exits, settings = {}, {}
    for name, value in floors.entries("exits", given):
        entry = Entry(Exit, f"exits.{name}", value)
        if "area" in entry or set(entry.given) <= {"floor"}:
            floor = floors.place(entry)
            unit, area = floors.unit(floor), entry.given.get("area")
            area = values.area(entry.key, area, unit, may_be_line=True)
            exits[name] = entry.build(name=name, area=area, floor=floor)
        else:
            settings[name] = entry.build(name=name, floor="")
    drawn = [(n, area) for n, floor in floors.by_name.items() for area in floor.drawing.exits]
    taken = [(exit.floor, exit.area) for exit in exits.values()]
    # What a plan draws as an exit at the head or foot of a flight is the way to that flight.
    steps = [(e.floor, shapely.LineString(e.ends)) for f in flights for e in (f.top, f.bottom)]
    for number, (floor, area) in enumerate(drawn, start=1):
        name = f"exit_{number}"
        covered = shapely.union_all([each for on, each in taken if on == floor]).buffer(1e-6)
        leads_on = any(on == floor and line.distance(area) < 0.1 for on, line in steps)
        if name in exits or covered.covers(area) or leads_on:
            continue
        exits[name] = replace(settings.pop(name, Exit(name=name)), area=area, floor=floor)
        lowest = min(floors.by_name[each.floor].elevation for each in exits.values())
        if floors.by_name[floor].elevation > lowest + 2:
            warn(
                f"the plan of the upper floor {floor} draws an exit, {name}, and people "
                f"are out once they reach it. If it leads to a stair, put the flight's end "
                f"there."
            )
    if unknown := [name for name, exit in settings.items() if exit.width]:
        raise InputError(f"exits.{unknown[0]} needs an area. {checks.suggest(unknown[0], exits)}")
    return tuple(exits.values()), tuple(settings.values())


def parse_doors(
    given: Mapping[str, object], floors: Floors, exits: Sequence[Exit]
) -> tuple[NamedDoor, ...]:
    doors, taken = [], {*(exit.name for exit in exits), *floors.flights}
    for name, value in floors.entries("doors", given):
        if name in taken:
            raise InputError(f"doors.{name} has the name of an exit or a flight. Rename it.")
        entry = Entry(NamedDoor, f"doors.{name}", value)
        door = entry.build(name=name, floor=floors.place(entry))
        has_settings = bool(
            door.width or door.max_flow or door.flow or door.towards or door.timetable
        )
        if door.towards and not door.side_of(door.towards):
            raise InputError(
                f"doors.{name}.towards is {list(door.towards)}, which lies in line with the door. "
                "Give a point on the side to which people may pass."
            )
        doors.append(replace(door, has_settings=has_settings))
    return tuple(doors)


def take_plans_start_areas(
    floors: Floors, exits: Sequence[Exit], flights: Sequence[Flight]
) -> None:
    """Give each floor without a `start_area` the one that its plan implies."""
    for name, floor in floors.by_name.items():
        if floor.start_area is None:
            ways = [exit.area for exit in exits if exit.floor == name]
            ways += [f.footprint for f in flights if name in (f.top.floor, f.bottom.floor)]
            floors.by_name[name] = replace(floor, start_area=_own_start_area(floor.drawing, ways))


def _own_start_area(drawing: Drawing, ways: Sequence[BaseGeometry]) -> BaseGeometry | None:
    """Return the plan's start areas.

    In a picture, all but the margin, which may well reach an exit.
    """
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
