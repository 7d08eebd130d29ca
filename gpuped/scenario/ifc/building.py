"""A model's levels, doorways and stairs as the keys of a scenario."""

from pathlib import Path
from typing import Any

import shapely

from gpuped.errors import InputError
from gpuped.scenario.ifc.doorways import Doorway, exits_among, find_doorways
from gpuped.scenario.ifc.elements import Elements, unique
from gpuped.scenario.ifc.levels import Level, Levels
from gpuped.scenario.ifc.meshes import MILLIMETRE, Vector, opened, union
from gpuped.scenario.ifc.stairways import Rebuilt, Stairways
from gpuped.scenario.values import without_none
from gpuped.scenario.wkt import members, to_wkt

_MOST_NAMED = 10


def building_of(path: Path, limit: int) -> tuple[dict[str, Any], list[str]]:
    """And what the user should know about how it was read."""
    elements, remarks = Elements(path, limit), list[str]()
    if unread := elements.unreadable:
        remarks.append(
            f"{len(unread)} shapes could not be read, and are missing: "
            f"{', '.join(unread[:_MOST_NAMED])}."
        )
    levels = Levels(elements, remarks)
    if not levels.all:
        raise InputError(f"{path} has neither spaces nor floor slabs. Export it with its rooms.")
    doorways = find_doorways(elements, levels.all)
    exits = exits_among(doorways)
    for level in levels.all:
        own = [
            d.passage for d in doorways if d.level is level and (d in exits or not d.leads_outside)
        ]
        level.floor = union([level.floor, *own])
    for doorway in (
        d for d in doorways if d.leads_outside and d not in exits and d.level.above_ground < 0
    ):
        remarks.append(
            f"{doorway.element.name} leads outside from {doorway.level.name}, below ground level, "
            f"and is no exit. If it is one, add it under exits."
        )
    stairways = Stairways(elements, levels, remarks)
    floors = {
        level.name: _floor(level, has_spaces=bool(elements.by_kind["space"]))
        for level in (*levels.all, *stairways.landings)
    }
    stairs = {flight.name: _flight(flight) for flight in stairways.flights}
    doors = _worth_naming([d for d in doorways if d.is_door and not d.leads_outside])
    names = iter(unique((each.element.name for each in (*exits, *doors)), stairs))
    return {
        "floors": floors,
        "stairs": stairs,
        "exits": {
            next(names): {
                "floor": d.level.name,
                "area": "LINESTRING ({} {}, {} {})".format(*_line(d.ends)),
            }
            for d in exits
        },
        "doors": {next(names): {"floor": d.level.name, "line": _line(d.ends)} for d in doors},
    }, remarks


def _line(ends: Vector) -> list[float]:
    return list((ends.round(3) + 0.0).ravel().tolist())


def _floor(level: Level, *, has_spaces: bool) -> dict[str, Any]:
    roomy = (part for part in members(opened(level.floor, 0.1)) if not part.buffer(-0.25).is_empty)
    level.floor = union([union(roomy).simplify(2 * MILLIMETRE)])
    rooms = level.spaces if has_spaces or level.is_landing else {level.name: level.floor}
    kept = {name: to_wkt(room) for name, room in rooms.items() if (room & level.floor).area > 0.5}
    return without_none(
        {
            "plan": to_wkt(level.floor),
            "elevation": level.elevation,
            "landing": level.is_landing or None,
            "spaces": kept or None,
        }
    )


def _flight(flight: Rebuilt) -> dict[str, Any]:
    return without_none(
        {
            "top": {"floor": flight.upper.name, "line": _line(flight.run.top)},
            "bottom": {"floor": flight.lower.name, "line": _line(flight.run.bottom)},
            "ramp": flight.is_ramp,
            "run": flight.length,
        }
    )


def _worth_naming(doors: list[Doorway]) -> list[Doorway]:
    """Those that run from wall to wall. Of a double door's two leaves in a row, the first."""
    kept: list[Doorway] = []
    for door in doors:
        floor, middle = door.level.floor, shapely.Point(door.ends.mean(axis=0))
        has_jambs = (shapely.distance(floor.boundary, shapely.points(door.ends)) < 0.1).all()
        is_alone = all(
            d.level is not door.level or middle.distance(shapely.LineString(d.ends)) > 0.35
            for d in kept
        )
        if has_jambs and is_alone and floor.contains(middle):
            kept.append(door)
    return kept
