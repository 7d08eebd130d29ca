"""Puts a model's levels, doorways and stairs together, as the keys of a scenario."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.errors import InputError
from gpuped.scenario.ifc.doorways import Doorway, find_doorways
from gpuped.scenario.ifc.elements import Element, Elements, unique
from gpuped.scenario.ifc.furniture import furnished
from gpuped.scenario.ifc.ground import Ground
from gpuped.scenario.ifc.levels import HEAD, STEP, Level, Levels, in_the_way
from gpuped.scenario.ifc.meshes import MILLIMETRE, Vector, opened, strip, union
from gpuped.scenario.ifc.stairways import Rebuilt, Stair, Stairways, stairs_of
from gpuped.scenario.stairs import clear_width, without
from gpuped.scenario.values import without_none
from gpuped.scenario.wkt import members, to_wkt

_MOST_NAMED = 10
_LEAST_ROOM = 10.0  # square metres. Less, with no door, stair or space, is a shaft or a cavity


class Building:
    """One building, read from its files.

    Attributes:
        remarks: What the user should know about how it was read.
    """

    def __init__(self, paths: Sequence[Path], limit: int, leave_out: Sequence[str]) -> None:
        self._elements, self.remarks = Elements(paths, limit, leave_out), list[str]()
        if unread := self._elements.unreadable:
            self.remarks.append(
                f"{len(unread)} shapes could not be read, and are missing: {_some(unread)}."
            )
        stairs = stairs_of(self._elements)
        heights = [z for stair in stairs for z in stair.end_heights]
        self._levels = levels = Levels(self._elements, heights, self.remarks).all
        self._doorways = find_doorways(self._elements, levels, self.remarks)
        for level in levels:
            level.floor = union(
                [level.floor, *(d.passage for d in self._doorways if d.level is level)]
            )
        outer = [doorway for doorway in self._doorways if doorway.outward is not None]
        ground = Ground(self._elements, levels, outer)
        reasons = {doorway: ground.why_no_exit(doorway) for doorway in outer}
        self._exits = [doorway for doorway in outer if not reasons[doorway]]

        def is_ground(point: BaseGeometry, height: float) -> bool:
            return height > ground.entrance.elevation - 1.5 and not ground.why_not_at(point, height)

        stairways = Stairways(stairs, levels, is_ground)
        self._flights, self._pads = stairways.flights, stairways.pads
        self._go_outdoors(outer, reasons)
        self._drop_unused_outside_stairs()
        self._name_flights()
        self._levels += dict.fromkeys(
            e[0] for f in self._flights for e in f.ends if e[0] not in levels
        )
        for level in self._levels:
            self._finish(level)
        self._drop_flights_without_floor()
        for stair in stairways.failed:
            self._note_failed(stair, stairways.loose_ends.get(stair))
        self._note_the_rest()
        self._levels = [level for level in self._levels if not level.floor.is_empty]
        if not self._levels:
            raise InputError(
                f"{paths[0]} has neither spaces nor floor slabs. Export it with its rooms."
            )

    def _go_outdoors(self, outer: list[Doorway], reasons: dict[Doorway, str]) -> None:
        """Open the outer doors that lead to a stair or to another door. Name the rest."""
        for door in outer:
            level, outside = door.level, door.beyond(0.3)
            part = next((p for p in members(level.outdoors) if p.distance(outside) < 0.2), None)
            has_a_stair = level.floor.distance(outside) < 0.05
            joins_doors = (
                part
                and sum(d.level is level and part.distance(d.beyond(0.3)) < 0.2 for d in outer) > 1
            )
            # From a cellar or an upper floor, a stair that is there is the way to the ground.
            if has_a_stair or (reasons[door] and joins_doors):
                assert door.outward is not None
                if door in self._exits and not self._leads_to_a_stair(door):
                    continue
                level.floor = union(
                    [
                        level.floor,
                        *filter(None, [part]),
                        strip(door.ends, door.outward, -0.01, 0.3) - level.obstacles,
                    ]
                )
                self._exits = [each for each in self._exits if each is not door]
                reasons[door] = "it leads to an outside stair" if has_a_stair else reasons[door]
            if reasons[door]:
                self._note_no_exit(door, reasons[door], is_in_use=has_a_stair)

    def _leads_to_a_stair(self, door: Doorway) -> bool:
        """Say whether a flight that rises by more than a few steps starts outside a door."""
        part = next(p for p in members(door.level.floor) if p.distance(door.beyond(0.3)) < 0.05)
        return any(
            flight.upper.elevation - flight.lower.elevation > 1
            and level is door.level
            and not level.indoors.contains(point := shapely.Point(line.mean(axis=0) + 0.2 * way))
            and part.distance(point) < 0.05
            for flight in self._flights
            for level, line, way in flight.ends
        )

    def _note_no_exit(self, door: Doorway, reason: str, *, is_in_use: bool) -> None:
        name, level, (x, y) = door.element.name, door.level, door.middle
        level.left_out.append(f"{name} at ({x:.1f}, {y:.1f}) m is no exit, as {reason}")
        if not is_in_use:
            mend = json.dumps(
                {f"{name} at {x:.1f} {y:.1f}".replace(".", "_"): _exit(level, door.ends)},
                ensure_ascii=False,
            )
            self.remarks.append(
                f"{name} leads outside from {level.name}, and is no exit, as {reason}. If it is "
                f"one, add exits: {mend}"
            )

    def _drop_unused_outside_stairs(self) -> None:
        """Keep a stair to the open ground only if people can get to it from inside."""
        inside = [*(d.passage for d in self._doorways if d not in self._exits)]

        def is_reached(level: Level, line: Vector, way: Vector, flight: Rebuilt) -> bool:
            point = shapely.Point(line.mean(axis=0) + 0.2 * way)
            shut = level.floor - union(
                d.passage.buffer(0.02) for d in self._exits if d.level is level
            )
            own = next((p for p in members(shut) if p.distance(point) < 0.1), point)
            if level.indoors.contains(point) or (own & level.indoors).area > 1:
                return True
            outside = level.floor - level.indoors.buffer(-0.02)
            part = next((p for p in members(outside) if p.distance(point) < 0.1), point)
            others = (e for f in self._flights if f is not flight for e in f.ends if e[0] is level)
            lines = (shapely.LineString(line) for _, line, _ in others)
            return any(part.distance(each) < 0.1 for each in (*inside, *lines))

        def is_used(flight: Rebuilt) -> bool:
            ends = [end for end in flight.ends if end[0] not in self._pads]
            return bool(ends) and all(is_reached(*end, flight) for end in ends)

        while unused := [flight for flight in self._flights if not is_used(flight)]:
            self._flights = [flight for flight in self._flights if flight not in unused]
            for flight in unused:
                if flight.stair not in (each.stair for each in self._flights):
                    self._note_unused(flight.stair)

    def _note_unused(self, stair: Stair) -> None:
        text = f"the outside stair {stair.element.name}, to which no door leads but an exit"
        if text not in (level := self._level_at(stair.element.bottom)).left_out:
            level.left_out.append(text)
        if stair.element.top - stair.element.bottom > 2:
            self.remarks.append(f"{text}, is left out.")

    def _name_flights(self) -> None:
        stairs = list(dict.fromkeys(flight.stair for flight in self._flights))
        names = unique((each.element.name for each in stairs), (each.name for each in self._levels))
        named: list[Rebuilt] = []
        for stair, name in zip(stairs, names, strict=True):
            own = [flight for flight in self._flights if flight.stair is stair]
            numbered = [name] if len(own) == 1 else [f"{name}_{n + 1}" for n in range(len(own))]
            taken = [*(each.name for each in named), *(each for each in names if each != name)]
            named += [replace(f, name=n) for f, n in zip(own, unique(numbered, taken), strict=True)]
            if own[0].length:
                self.remarks.append(
                    f"the stair {name} winds. It is taken as {len(own)} flights with landings "
                    f"between them, {min(map(_width, own)):.2f} m wide and "
                    f"{own[0].length * len(own):.1f} m long in plan."
                )
        self._flights = named
        for flight in named:
            for level, *_ in flight.ends:
                level.name = (
                    level.name or f"{flight.name}_{'ground' if level in self._pads else 'landing'}"
                )

    def _ways_of(self, level: Level) -> list[BaseGeometry]:
        lines = [door.ends for door in self._doorways if door.level is level]
        lines += [line for flight in self._flights for own, line, _ in flight.ends if own is level]
        return [shapely.LineString(line) for line in lines]

    def _finish(self, level: Level) -> None:
        """Drop the parts of a floor that nobody can use, and put its furniture on it."""
        ways = self._ways_of(level)
        anchors = shapely.GeometryCollection(
            [*ways, *(room.point_on_surface() for room in level.spaces.values())]
        )
        parts = [
            part
            for part in members(opened(level.floor, 0.1))
            if not part.buffer(-0.15 if level.is_landing else -0.25).is_empty
            and (part.distance(anchors) < 0.1 or (level.is_storey and part.area > _LEAST_ROOM))
            and (
                level.is_landing
                or part.intersects(level.indoors.buffer(-0.02))
                or any(
                    part.distance(shapely.LineString(e[1])) < 0.1
                    for f in self._flights
                    for e in f.ends
                    if e[0] is level
                )
            )
        ]
        bare = union([union(parts).simplify(2 * MILLIMETRE)])
        has_doors = any(door.level is level for door in self._doorways)
        level.is_landing |= not level.spaces and not has_doors and bare.area < _LEAST_ROOM
        pieces = in_the_way(self._elements.by_kind["furniture"], level.elevation)
        level.floor, moved = furnished(bare, pieces, list(level.spaces.values()), ways)
        level.furniture = opened(bare - level.floor, 0.02)
        if moved:
            level.left_out.append(
                f"furniture that would shut people in: {_some([e.name for e in moved])}"
            )

    def _drop_flights_without_floor(self) -> None:
        for flight in list(self._flights):
            for level, line, way in flight.ends:
                holes = [f.run.shape for f in self._flights if level in (f.lower, f.upper)]
                if clear_width(line, way, without(level.floor, holes)) < 0.52 * min(
                    _width(flight), 1
                ):
                    self._flights.remove(flight)
                    self._note_failed(flight.stair, (line, level.elevation))
                    break

    def _note_failed(self, stair: Stair, loose_end: tuple[Vector, float] | None) -> None:
        element = stair.element
        if not len(element.mesh):
            self.remarks.append(
                f"the stair {element.name} has no shape, and is left out. Add it under stairs."
            )
            return
        x, y = element.hull.centroid.coords[0]
        heights = stair.end_heights or [element.bottom, element.top]
        text = f"the stair {element.name}, at ({x:.1f}, {y:.1f}) m and "
        text += f"from {min(heights):.2f} to {max(heights):.2f} m"
        self._level_at(min(heights)).left_out.append(text)
        place = "at one of its ends"
        if loose_end:
            (x, y), height = loose_end[0].mean(axis=0), loose_end[1]
            place = f"before its end at ({x:.1f}, {y:.1f}) m, at a height of {height:.1f} m"
        self.remarks.append(f"{text}, is left out. The model has no floor to stand on {place}.")

    def _level_at(self, height: float) -> Level:
        levels = [
            each for each in self._levels if each.floor and not each.is_landing
        ] or self._levels
        return min(
            levels, key=lambda each: (each.elevation > height + STEP, abs(height - each.elevation))
        )

    def _has_doors_at(self, level: Level) -> bool:
        return any(abs(e.bottom - level.elevation) < STEP for e in self._elements.by_kind["door"])

    def _note_the_rest(self) -> None:
        for level in self._levels:
            lost = [
                name
                for name, room in level.spaces.items()
                if room.area > 2 and (room & (level.obstacles - level.floor)).area > 0.9 * room.area
            ]
            if lost:
                text = (
                    f"spaces on {level.name} that have no headroom of {HEAD:.1f} m: {_some(lost)}"
                )
                self._level_at(level.elevation).left_out.append(text)
                if level.floor:
                    self.remarks.append(f"nobody starts in the {text}.")
            elif level.floor.is_empty and level.slabs.area > _LEAST_ROOM:
                self._level_at(level.elevation).left_out.append(
                    f"{level.slabs.area:.0f} m² of slab on {level.name}, which are in the open "
                    "air or have no headroom"
                )
            elif level.is_storey and not level.floor and self._has_doors_at(level):
                self.remarks.append(
                    f"the storey {level.name} has doors, but neither a slab nor spaces, and is "
                    "left "
                    "out. If its slabs are in another file, give both as a list under plan."
                )
        by_level: dict[Level, list[Element]] = {}
        for element in (each for each in self._elements.left_out if len(each.mesh)):
            by_level.setdefault(self._level_at(element.bottom), []).append(element)
        for level, elements in by_level.items():
            level.left_out.append(f"by leave_out: {_some([each.name for each in elements])}")
        if lifts := self._elements.by_kind["transport"]:
            self.remarks.append(
                f"the lifts or escalators {_some([each.name for each in lifts])} are not read, and "
                "nobody uses them. Add them under lifts, or under stairs with an escalator."
            )

    def as_keys(self) -> dict[str, Any]:
        stairs = {flight.name: _flight(flight) for flight in self._flights}
        outer = [door for door in self._exits if door.level.floor.distance(door.passage) < 0.01]
        doors = [
            door for door in self._doorways if door not in self._exits and _is_worth_naming(door)
        ]
        pads = [pad for pad in self._pads if pad in self._levels]
        names = [
            *(each.element.name for each in (*outer, *doors)),
            *(f"{pad.name}_exit" for pad in pads),
        ]
        names = unique(names, stairs)[::-1]
        exits = {names.pop(): _exit(door.level, door.ends) for door in outer}
        inner = {
            names.pop(): {"floor": door.level.name, "line": _line(door.ends)} for door in doors
        }
        exits |= {names.pop(): _exit(pad, self._pads[pad]) for pad in pads}
        keys = {"stairs": stairs, "exits": exits, "doors": inner}
        return {"floors": {level.name: self._floor(level, keys) for level in self._levels}, **keys}

    def _floor(self, level: Level, keys: dict[str, Any]) -> dict[str, Any]:
        has_spaces = any(each.spaces for each in self._levels)
        rooms = level.spaces if has_spaces or level.is_landing else {level.name: level.floor}
        rooms = rooms | {name: zone for name, zone in level.zones.items() if name not in rooms}
        kept = {
            name: to_wkt(room) for name, room in rooms.items() if (room & level.floor).area > 0.5
        }
        doors, exits = (
            sum(e["floor"] == level.name for e in keys[kind].values())
            for kind in ("doors", "exits")
        )
        flights = sum(level in (flight.lower, flight.upper) for flight in self._flights)
        account = (
            f"{level.floor.area:.0f} m² of floor on {level.slabs.area:.0f} m² of slab, and "
            f"{level.furniture.area:.0f} m² of furniture. Doors: {doors}. Exits: {exits}. "
            f"Flights: {flights}."
        )
        if level.left_out:
            account += f" Left out: {'; '.join(level.left_out)}."
        return without_none(
            {
                "plan": to_wkt(level.floor),
                "elevation": level.elevation,
                "landing": level.is_landing or None,
                "spaces": kept or None,
                "furniture": to_wkt(union([level.furniture]))
                if level.furniture.area > 0.01
                else None,
                "account": None if level.is_landing else account,
            }
        )


def _some(names: list[str]) -> str:
    counted = [f"{name} ({n} times)" if n > 1 else name for name, n in Counter(names).items()]
    more = f" and {len(counted) - _MOST_NAMED} more" if len(counted) > _MOST_NAMED else ""
    return ", ".join(counted[:_MOST_NAMED]) + more


def _line(ends: Vector) -> list[float]:
    return list((ends.round(3) + 0.0).ravel().tolist())


def _exit(level: Level, ends: Vector) -> dict[str, Any]:
    return {"floor": level.name, "area": "LINESTRING ({} {}, {} {})".format(*_line(ends))}


def _width(flight: Rebuilt) -> float:
    return float(shapely.LineString(flight.run.top).length)


def _flight(flight: Rebuilt) -> dict[str, Any]:
    return without_none(
        {
            "top": {"floor": flight.upper.name, "line": _line(flight.run.top)},
            "bottom": {"floor": flight.lower.name, "line": _line(flight.run.bottom)},
            "ramp": flight.stair.is_ramp,
            "run": flight.length,
        }
    )


def _is_worth_naming(door: Doorway) -> bool:
    """Say whether a door runs from wall to wall, with floor on both sides."""
    floor, across = door.level.floor, (door.ends[1] - door.ends[0])[::-1] * (-1, 1) / door.width
    if not door.is_door or floor.is_empty:
        return False
    has_jambs = (shapely.distance(floor.boundary, shapely.points(door.ends)) < 0.1).all()
    return bool(
        has_jambs
        and floor.covers(
            shapely.LineString([door.middle - 0.4 * across, door.middle + 0.4 * across])
        )
    )
