"""The levels of a model: where there is something to stand on, and what stands in the way."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.scenario.ifc.elements import Element, Elements, Storey, unique
from gpuped.scenario.ifc.meshes import (
    closed,
    filled,
    footprint,
    level_tops,
    opened,
    section,
    shadow,
    union,
)
from gpuped.scenario.wkt import members

STEP = 0.3
"""Floors that differ by less are one."""
KNEE, HEAD = 0.403, 1.797
"""What stands between these heights blocks the way. Few elements have an edge at either."""
CRACK = 0.042
_NARROWEST_TOP = 0.5  # a top that is narrower all over is that of a wall, a sill or a rail
_BALCONY = re.compile("balcon|balkon|loggia", re.I)


@dataclass(eq=False)
class Level:
    """A storey, a part of one at another height, or a landing.

    Attributes:
        stated: See `Storey`.
        indoors: All that its outer walls enclose, those walls included.
        outdoors: Where people could stand outside them.
        left_out: Sentences about what was not taken into its floor.
    """

    name: str
    elevation: float
    floor: BaseGeometry = field(default_factory=shapely.Polygon)
    stated: float = 0
    spaces: dict[str, BaseGeometry] = field(default_factory=dict)
    zones: dict[str, BaseGeometry] = field(default_factory=dict)
    slabs: BaseGeometry = field(default_factory=shapely.Polygon)
    obstacles: BaseGeometry = field(default_factory=shapely.Polygon)
    indoors: BaseGeometry = field(default_factory=shapely.Polygon)
    outdoors: BaseGeometry = field(default_factory=shapely.Polygon)
    furniture: BaseGeometry = field(default_factory=shapely.Polygon)
    is_storey: bool = False
    is_landing: bool = False
    left_out: list[str] = field(default_factory=list)


def in_the_way(elements: Iterable[Element], height: float) -> dict[Element, BaseGeometry]:
    """Return the footprints of the elements that block the way on a floor at some height."""
    low, high = height + KNEE, height + HEAD
    return {
        each: footprint(each.mesh, low, high, is_convex=each.is_convex)
        for each in elements
        if each.top > low and each.bottom < high
    }


class Levels:
    """Finds the levels.

    Attributes:
        tops: The faces that one could stand on, each with its height.
    """

    def __init__(self, elements: Elements, stair_ends: Iterable[float], remarks: list[str]) -> None:
        self._by_kind, self._remarks = elements.by_kind, remarks
        self._solids = [*self._by_kind["solid"], *self._by_kind["transport"]]
        self.tops = [
            top
            for each in self._by_kind["solid"]
            if not each.is_convex and each.ifc_class not in ("IfcRailing", "IfcMember", "IfcPlate")
            for top in level_tops(each.mesh)
        ]
        self._wide_tops = [
            (z, top) for z, top in self.tops if not top.buffer(-_NARROWEST_TOP / 2).is_empty
        ]
        rooms = [
            each
            for each in sorted(self._by_kind["space"], key=lambda each: each.bottom)
            if not each.is_outdoors or _BALCONY.search(each.name)
        ]
        self.all = self._levels(elements.storeys, rooms, stair_ends)
        for level in self.all:
            self._find_floor(level, [each for each in rooms if self._nearest(each.bottom) is level])

    def _nearest(self, height: float) -> Level | None:
        level = min(self.all, key=lambda each: abs(each.elevation - height), default=None)
        return level if level and abs(level.elevation - height) < STEP else None

    def _levels(
        self, storeys: list[Storey], rooms: list[Element], stair_ends: Iterable[float]
    ) -> list[Level]:
        """Make a level of each storey, and of any other height at which rooms or floors are
        used."""

        def weight(storey: Storey) -> tuple[int, float]:
            own = (r for r in rooms if abs(r.bottom - storey.elevation) < STEP)
            slabs = (top.area for z, top in self._wide_tops if abs(z - storey.elevation) < 0.03)
            return -sum(1 + (room.storey == storey.name) for room in own), -round(sum(slabs))

        self.all = []
        for storey in sorted(storeys, key=weight):
            if not self._nearest(storey.elevation):
                self.all.append(
                    Level(storey.name, storey.elevation, stated=storey.stated, is_storey=True)
                )
        used = np.array([*(door.bottom for door in self._by_kind["door"]), *stair_ends])
        by_size = sorted(self._wide_tops, key=lambda top: -top[1].area)
        heights = [z for z, top in by_size if top.area > 0.5 and (np.abs(used - z) < STEP).any()]
        for height in [*(room.bottom for room in rooms), *heights]:
            if not self._nearest(height):
                home = min(storeys, key=lambda storey: abs(storey.elevation - height))
                rise = round(height - home.elevation, 2)
                self.all.append(
                    Level(f"{home.name} {rise:+g} m", round(height, 3), stated=home.stated + rise)
                )
        return sorted(self.all, key=lambda each: each.elevation)

    def _find_floor(self, level: Level, rooms: list[Element]) -> None:
        height, own = level.elevation, [top for top in self.tops if self._nearest(top[0]) is level]
        level.spaces = dict(
            zip(unique(r.name for r in rooms), (shadow(r.mesh) for r in rooms), strict=True)
        )
        for name in dict.fromkeys(zone for room in rooms for zone in room.zones):
            shapes = zip(rooms, level.spaces.values(), strict=True)
            # Closed over the walls between its rooms, so that it takes in their doorways.
            level.zones[name] = closed(union(s for room, s in shapes if name in room.zones), 0.6)
        level.slabs = opened(closed(union(top for _, top in own), 0.1), _NARROWEST_TOP)
        bare_ground = self._bare_ground(level) if level.slabs.area < 4 and not rooms else []
        if level.slabs.is_empty and not rooms and not bare_ground:
            return
        openings = [
            each
            for each in (*self._by_kind["door"], *self._by_kind["opening"])
            if each.bottom < height + HEAD < each.top + STEP and each.top - each.bottom > 0.5
        ]
        doors = [
            each
            for each in openings
            if each.ifc_class != "IfcOpeningElement" and each.bottom < height + 2 * STEP
        ]
        level.obstacles = self._obstacles(height, doors)
        support = union([level.slabs, *bare_ground, self._rooms_without_slabs(level, doors)])
        free = opened(closed(support, CRACK) - level.obstacles, 0.1)

        at_eye_height = (each for each in self._solids if each.bottom < height + HEAD < each.top)
        walls = union(
            each.hull if each.is_convex else section(each.mesh, height + HEAD)
            for each in at_eye_height
        )
        shell = union([walls, *level.spaces.values(), *(each.hull for each in openings)])
        level.indoors = opened(filled(closed(shell, 0.2)), 1.0)
        level.indoors = union([level.indoors, *self._open_sided(level, support, shell)])
        level.floor, level.outdoors = union([free & level.indoors]), union([free - level.indoors])

    def _bare_ground(self, level: Level) -> list[BaseGeometry]:
        """Return the floor of a lowest storey that has doors or stairs, but no slab."""
        starting = (*self._by_kind["door"], *self._by_kind["stair"])
        is_used = any(abs(each.bottom - level.elevation) < STEP for each in starting)
        if not is_used or not level.is_storey or any(each.floor for each in self.all):
            return []
        walls = (
            each.hull for each in self._solids if each.bottom < level.elevation + HEAD < each.top
        )
        above = (top for z, top in self._wide_tops if HEAD < z - level.elevation < 5)
        self._remarks.append(
            f"{level.name} has neither a slab nor spaces. It is taken to stand on the ground, as "
            "far "
            "as its walls and the floor above it reach."
        )
        return [filled(closed(union([*walls, *above]), 0.5))]

    def _obstacles(self, height: float, doors: list[Element]) -> BaseGeometry:
        """A door goes through its own wall, even where the model has not cut the opening."""
        blocking = in_the_way(self._solids, height)
        by_number = {each.number: each for each in blocking}
        for door in doors:
            walls = [by_number[number] for number in door.hosts if number in by_number]
            if not door.hosts:
                walls = [
                    w
                    for w in blocking
                    if w.ifc_class.startswith("IfcWall")
                    and (blocking[w] & door.hull).area > door.hull.area / 4
                ]
            for wall in walls:
                if (blocking[wall] & door.hull).area > 0.02:
                    blocking[wall] = blocking[wall] - door.hull
        # A floor that lies a little above this one leaves no room on it.
        lids = (top for z, top in self._wide_tops if STEP <= z - height <= KNEE)
        return union([*blocking.values(), *lids])

    def _rooms_without_slabs(self, level: Level, doors: list[Element]) -> BaseGeometry:
        """Return the rooms that count as floor, although the model has nothing under them.

        A room that lies open above another floor, and that no door leads to, is a void.
        """
        below = union(each.floor for each in self.all if each.elevation < level.elevation - 1)
        stairs = union(each.hull for each in self._by_kind["stair"] if len(each.mesh))
        floors, voids = [], []
        for name, room in level.spaces.items():
            if (room & level.slabs).area >= 0.3 * room.area:
                continue
            has_a_door = any(door.hull.distance(room) < 0.3 for door in doors)
            if has_a_door or level.slabs.area < 4 or (room & below).area < room.area / 2:
                floors.append(room)
            elif (room - stairs).area > 0.7 * room.area:
                voids.append(name)
        if voids:
            level.left_out.append(f"spaces with no slab under them: {', '.join(voids)}")
            self._remarks.append(
                "these spaces have no slab under them, and are taken for voids: "
                f"{', '.join(voids)}."
            )
        return union(floors)

    def _open_sided(
        self, level: Level, support: BaseGeometry, shell: BaseGeometry
    ) -> list[BaseGeometry]:
        """Return the floors whose walls do not close, as in a model of the structure alone."""
        parts = [
            p for p in members(support) if p.area > 15 and (p & level.indoors).area < 0.4 * p.area
        ]
        if not parts:
            return []
        above = union(top for z, top in self._wide_tops if HEAD < z - level.elevation < 8)
        walled = filled(shell.buffer(1.5, join_style="mitre")).buffer(-1.5, join_style="mitre")
        sheltered = filled(opened(union([closed(above, 0.3), walled]), 1.5))
        return [
            filled(part) & sheltered for part in parts if (part & sheltered).area > 0.4 * part.area
        ]
