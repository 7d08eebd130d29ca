"""Straight flights and ramps between floors, and stairwells that are made of them."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.errors import InputError
from gpuped.scenario import values
from gpuped.scenario.floors import FLOOR_NAMES, Floor, Floors
from gpuped.scenario.flows import MAX_FLOW, OWN_FLOW, PERSONS_A_SECOND
from gpuped.scenario.keys import Declared, Entry, Included, Key, Nested, included, key
from gpuped.scenario.kinds import Choice, Flag, Line, Name, Real
from gpuped.scenario.plans import Drawing, VectorPlan
from gpuped.scenario.timetables import Timetable
from gpuped.scenario.wkt import members, segments, side_by_side
from gpuped.units import LENGTH, SPEED, TIME

Points = NDArray[np.float64]
RISER, TREAD = 0.18, 0.28
_HIGHEST_STOREY = 200  # metres
_STEEPEST_RAMP, _STEEPEST_FLIGHT = 0.25, 3.0
_LEAST_WIDTH, _ROOM_TO_STAND = 0.4, 0.35
MOST_GAP = 0.1
"""Between a flight's end and its floor."""


@dataclass(frozen=True, kw_only=True)
class FlightEnd(Declared):
    floor: str = key(Name(), "The floor that this end meets.", is_needed=True)
    line: values.Line = key(Line(), "The edge at which it meets that floor.", is_needed=True)
    elevation: float

    @property
    def ends(self) -> Points:
        return np.reshape(self.line, (2, 2))

    @property
    def length(self) -> float:
        return math.dist(*self.ends)


@dataclass(frozen=True, kw_only=True)
class Escalator(Declared):
    direction: str = key(
        Choice(("up", "down")),
        "The way that it runs. Up is from its bottom to its top.",
        is_needed=True,
    )
    speed: float = key(Real(0.1, 3, SPEED), "Its metres a second, along the slope.", default=0.5)
    walking: float = key(Real(0, 1), "The share who walk on it.", default=0.0)
    stops: float | None = key(
        Real(0, values.MAX_SECONDS, TIME), "When it stops, and becomes a stair."
    )


@dataclass(frozen=True, kw_only=True)
class Flight(Declared):
    """A straight flight or a ramp. The lines of its two ends run the same way."""

    name: str
    top: FlightEnd = key(Nested(FlightEnd, requires_keys=False), "Its upper end.", is_needed=True)
    bottom: FlightEnd = key(
        Nested(FlightEnd, requires_keys=False), "Its lower end.", is_needed=True
    )
    width: float = key(
        Real(_LEAST_WIDTH, 200, LENGTH),
        "Its clear width in metres, if that is less than its lines.",
    )
    is_ramp: bool = key(
        Flag(), "Whether it is a ramp. By default, one that rises less than 1 in 4 is.", name="ramp"
    )
    winding_run: float | None = key(
        Real(0.1, 200, LENGTH), "Its length in plan, if it winds within its footprint.", name="run"
    )
    max_flow: float | None = MAX_FLOW()
    flow: float | None = OWN_FLOW()
    stairwell: str = key(Name(), "The name of the stairwell that it is a part of.", default="")
    timetable: Timetable | None = included(Timetable, compare=False)
    is_protected: bool = key(
        Flag(),
        "Whether it is a place of safety.",
        name="protected",
        default=False,
        compare=False,
        written=lambda flight: flight.is_protected or None,
    )
    escalator: Escalator | None = key(
        Nested(Escalator), "Makes it an escalator, or a moving walk.", needs="escalators"
    )

    @property
    def belt(self) -> Escalator | None:
        """Its escalator, if that ever runs."""
        return self.escalator if self.escalator and self.escalator.stops != 0 else None

    @cached_property
    def way_up(self) -> Points:
        """The vector in plan from the middle of its bottom to the middle of its top."""
        return np.asarray(self.top.ends.mean(axis=0) - self.bottom.ends.mean(axis=0))

    @property
    def run(self) -> float:
        return self.winding_run or math.hypot(*self.way_up)

    @property
    def rise(self) -> float:
        return self.top.elevation - self.bottom.elevation

    @property
    def footprint(self) -> BaseGeometry:
        return shapely.Polygon([*self.bottom.ends, *self.top.ends[::-1]])


@dataclass(frozen=True)
class Stairwell(Declared):
    """Two flights and a half landing to each storey."""

    line = Key(
        Line(),
        "The edge where both flights meet each floor. The way down starts at its first end.",
        is_needed=True,
    )
    side = Key(Choice(("left", "right")), "The side of the line that it is on, from its first end.")
    floors = Key(FLOOR_NAMES, "The floors that it serves.", default="all")
    run = Key(Real(0, 100, LENGTH), "A flight's length in plan, in metres.")
    landing = Key(Real(0.8, 50, LENGTH), "The depth of a half landing, in metres.")
    gap = Key(Real(0, 100, LENGTH), "The metres between the two flights.", default=0.1)
    width = Key(Real(_LEAST_WIDTH, 100, LENGTH), "A flight's clear width, in metres.")
    max_flow = Key(PERSONS_A_SECOND, "The most persons a second who may pass each flight.")
    flow = Key(
        PERSONS_A_SECOND, "The persons a second that each flight passes, in place of the law."
    )
    _timetable = Key(Included(Timetable), "")
    protected = Key(Flag(), "Whether it is a place of safety, with its landings.", default=False)


def parse_stairs(given: Mapping[str, object], floors: Floors) -> tuple[Flight, ...]:
    """Read all flights. This adds the stairwells' landings to `floors`, and cuts the wells out."""
    sections = {key: values.section(key, given.get(key, {})) for key in ("stairs", "stairwells")}
    if any(sections.values()) and not floors.is_building:
        raise InputError(
            "stairs join floors, and this scenario has one plan. Write floors instead."
        )
    flights = [_flight(name, value, floors) for name, value in sections["stairs"].items()]
    for name, value in sections["stairwells"].items():
        flights += _stairwell(name, value, floors)
    for flight in flights:
        if flight.name in floors.flights or flight.name in floors.by_name:
            raise InputError(
                f"stairs.{flight.name} has the name of a floor or another flight. Rename it."
            )
        floors.flights[flight.name] = flight.top.floor
        if flight.stairwell:
            ends = [floors.by_name[end.floor] for end in (flight.top, flight.bottom)]
            parts = floors.stairwells.setdefault(flight.stairwell, [])
            parts += [flight.name, *(f.name for f in ends if f.is_landing and f.name not in parts)]
    return tuple(flights)


def without(shape: BaseGeometry, holes: list[BaseGeometry]) -> BaseGeometry:
    """Subtract holes from a shape, and drop pieces narrower than 0.3 m."""
    if not (holes := [hole for hole in holes if shape.intersection(hole).area > 1e-6]):
        return shape
    # Grown by a hair, or a slanted hole that shares a wall with the floor would leave a crack.
    parts = members(shape - shapely.union_all(holes).buffer(1e-4, join_style="mitre"))
    return side_by_side([part for part in parts if not part.buffer(-0.15).is_empty])


def clear_width(ends: Points, outward: Points, floor: BaseGeometry, count: int = 40) -> float:
    """Return how much of a flight's end has floor before it, with room to step off."""
    points = ends[0] + np.arange(0.5, count)[:, None] / count * (ends[1] - ends[0])
    probes = segments(points[:, None] + np.outer([MOST_GAP + 0.01, _ROOM_TO_STAND], outward))
    return float(shapely.covers(floor, probes).mean()) * math.dist(*ends)


def _flight(name: str, value: object, floors: Floors) -> Flight:
    key = f"stairs.{name}"
    entry = Entry(Flight, key, value)
    top, bottom = (_end(f"{key}.{end}", entry.given[end], floors) for end in ("top", "bottom"))
    first, second = (np.subtract(*end.ends) / end.length for end in (top, bottom))
    if (angle := math.degrees(math.acos(min(abs(first @ second), 1)))) > 5:
        raise InputError(
            f"{key}: its two lines are {angle:.0f} degrees from parallel. Draw a stair that turns "
            f"as two flights and a landing."
        )
    if first @ second < 0:
        top = replace(top, line=(*top.line[2:], *top.line[:2]))
    widest = round(min(top.length, bottom.length), 3)
    width = entry.read("width", widest, high=widest)
    drawn = Flight(name=name, top=top, bottom=bottom, width=width, is_ramp=False)
    if drawn.rise < 0 or (top.floor == bottom.floor and "escalator" not in entry):
        raise InputError(
            f"{key}: its top is on {top.floor} at {top.elevation:g} m, and its bottom on "
            f"{bottom.floor} at {bottom.elevation:g} m. The top must be on a higher floor."
        )
    run = drawn.footprint.area / widest
    winding = entry.read("run")
    if run < 0.1 or (run := winding or run) < drawn.rise / _STEEPEST_FLIGHT:
        raise InputError(
            f"{key} rises {drawn.rise:g} m over {run:.2f} m in plan, which is no stair. Check its "
            f"lines, and that the elevations are in metres and not in millimetres."
        )
    is_ramp = entry.read("ramp", drawn.rise < _STEEPEST_RAMP * run)
    return replace(
        drawn,
        is_ramp=is_ramp,
        winding_run=winding,
        escalator=entry.read("escalator"),
        stairwell=entry.read("stairwell"),
        **_settings(entry),
    )


def _settings(entry: Entry[Any]) -> dict[str, Any]:
    """Read the keys that flights and stairwells have in common."""
    return {
        **{name: entry.read(name) for name in ("max_flow", "flow")},
        "timetable": entry.read_included(Timetable),
        "is_protected": entry.read("protected"),
    }


def _end(key: str, value: object, floors: Floors) -> FlightEnd:
    entry = Entry(FlightEnd, key, value)
    floor = floors.place(entry)
    end = entry.build(floor=floor, elevation=floors.by_name[floor].elevation)
    checks.real(f"the length of {key}.line, in metres,", round(end.length, 3), _LEAST_WIDTH, 200)
    return end


def _stairwell(name: str, value: object, floors: Floors) -> Iterator[Flight]:
    key = f"stairwells.{name}"
    entry = Entry(Stairwell, key, value)
    names = floors.several(key, {"floor": entry.given.get("floors", "all")})
    served = sorted(
        (floors.by_name[n] for n in names if n in floors.by_name), key=lambda f: f.elevation
    )
    rises = np.diff([floor.elevation for floor in served]) / 2
    if not len(rises) or not rises.all():
        raise InputError(
            f"{key} needs two floors or more, at unlike elevations. Name them in {key}.floors."
        )
    if 2 * rises.max() > _HIGHEST_STOREY:
        raise InputError(
            f"{key} would rise {2 * rises.max():g} m from one floor to the next. An elevation is "
            "in "
            "metres, whatever the plan's units. Write millimetres as in 3500 mm."
        )
    edge = _end(key, {"floor": served[0].name, "line": entry.given["line"]}, floors)

    half = round((edge.length - entry.read("gap")) / 2, 3)
    if half < _LEAST_WIDTH:
        raise InputError(
            f"{key}.line is {edge.length:g} m long, too short for two flights side by side. "
            f"Lengthen it."
        )
    width, depth = entry.read("width", half, high=half), entry.read("landing", max(half, 0.8))
    usual_run = math.ceil(rises.max() / RISER - 1e-6) * TREAD
    run = entry.read("run", usual_run, low=rises.max() / _STEEPEST_FLIGHT)
    along = (edge.ends[1] - edge.ends[0]) / edge.length
    inward = _inward(entry, edge, along[::-1] * (-1, 1), served[-1].shape)

    def line(start: float, stop: float, deep: float) -> values.Line:
        points = edge.ends[0] + np.outer([start, stop], along) + deep * inward
        return tuple(points.round(6).ravel().tolist())

    def box(near: float, far: float) -> BaseGeometry:
        return shapely.Polygon(
            np.reshape([line(0, edge.length, near), line(edge.length, 0, far)], (4, 2))
        )

    for floor in served:
        floors.by_name[floor.name] = floor.with_shape(without(floor.shape, [box(0, run + depth)]))
    down, on = (0, half), (edge.length - half, edge.length)
    for lower, upper in itertools.pairwise(served):
        stem, middle = f"{name}_{upper.name}", round((lower.elevation + upper.elevation) / 2, 6)
        landing = Floor(
            name=f"{stem}_landing",
            drawing=Drawing(VectorPlan(box(run, run + depth))),
            elevation=middle,
            is_landing=True,
        )
        floors.add(landing)

        def end(floor: Floor, span: tuple[float, float]) -> FlightEnd:
            deep = run * (floor.name not in names)
            return FlightEnd(floor=floor.name, line=line(*span, deep), elevation=floor.elevation)

        flight = partial(Flight, width=width, is_ramp=False, stairwell=name, **_settings(entry))
        yield flight(name=f"{stem}_lower", top=end(landing, on), bottom=end(lower, on))
        yield flight(name=f"{stem}_upper", top=end(upper, down), bottom=end(landing, down))


def _inward(entry: Entry[Stairwell], edge: FlightEnd, left: Points, floor: BaseGeometry) -> Points:
    sides = {"left": left, "right": -left}
    if "side" in entry:
        return sides[entry.read("side")]
    key, middle = entry.key, edge.ends.mean(axis=0)
    empty = [way for way in sides.values() if not shapely.contains_xy(floor, *(middle + 0.3 * way))]
    if len(empty) != 1:
        raise InputError(
            f"{key}.line has floor on {'neither side' if empty else 'both sides'}, at "
            f"({middle[0]:g}, {middle[1]:g}) m. Move it to the floor's edge, or set {key}.side to "
            f"left or right, as seen from its first end."
        )
    return empty[0]
