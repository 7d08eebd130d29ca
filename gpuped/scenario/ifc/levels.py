"""The walkable floor of each storey, before its doors and stairs."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.scenario.ifc.elements import Element, Elements, Storey, unique
from gpuped.scenario.ifc.meshes import closed, filled, level_tops, opened, section, shadow, union
from gpuped.scenario.wkt import members

STEP = 0.3
"""Floors that differ by less are one."""
_KNEE = 0.403  # walls are cut here, where few have an edge
_CRACK = 0.042
_BALCONY = re.compile("balcon|balkon|loggia", re.I)


@dataclass(eq=False)
class Level:
    name: str
    elevation: float
    floor: BaseGeometry
    above_ground: float = 0
    spaces: dict[str, BaseGeometry] = field(default_factory=dict)
    indoors: BaseGeometry = field(default_factory=shapely.Polygon)
    is_landing: bool = False


def bottom_of(element: Element) -> float:
    return float(element.mesh[..., 2].min(initial=np.inf))


def hull_of(element: Element) -> BaseGeometry:
    return shapely.MultiPoint(element.mesh[..., :2].reshape(-1, 2)).convex_hull


class Levels:
    def __init__(self, elements: Elements, remarks: list[str]) -> None:
        self._elements, self._remarks = elements, remarks
        self.slab_tops = [top for slab in elements.by_kind["slab"] for top in level_tops(slab.mesh)]
        levels = (self._level(*each) for each in self._storeys_with_spaces())
        self.all = sorted(
            (each for each in levels if each.floor.area > 1), key=lambda each: each.elevation
        )

    def _storeys_with_spaces(self) -> Iterator[tuple[Storey, list[Element]]]:
        """Rooms that lie well above or below their storey make a level of their own."""
        storeys = {storey: list[Element]() for storey in self._elements.storeys}
        for space in sorted(self._elements.by_kind["space"], key=bottom_of):
            if not len(space.mesh) or (space.is_outdoors and not _BALCONY.search(space.name)):
                continue
            height = bottom_of(space)
            near = [storey for storey in storeys if abs(storey.elevation - height) < STEP]
            named = [storey for storey in (near or storeys) if storey.name == space.storey]
            home = min(named or near or storeys, key=lambda storey: abs(storey.elevation - height))
            if not near:
                rise = round(height - home.elevation, 2)
                home = Storey(
                    f"{home.name} {rise:+g} m", round(height, 3), home.above_ground + rise
                )
            storeys.setdefault(home, []).append(space)
        taken = [storey.elevation for storey, spaces in storeys.items() if spaces]
        for storey, spaces in storeys.items():
            if spaces or all(abs(storey.elevation - other) >= STEP for other in taken):
                taken.append(storey.elevation)
                yield storey, spaces

    def _level(self, storey: Storey, spaces: list[Element]) -> Level:
        by_kind, height = self._elements.by_kind, storey.elevation
        rooms = dict(
            zip(
                unique(space.name for space in spaces),
                (shadow(space.mesh) for space in spaces),
                strict=True,
            )
        )
        walls = union(section(wall.mesh, height + _KNEE) for wall in by_kind["wall"])
        slabs = closed(union(top for z, top in self.slab_tops if abs(z - height) < STEP), 0.1)
        doorways = [
            hull_of(each)
            for each in by_kind["door"] + by_kind["gap"]
            if abs(bottom_of(each) - height) < 2 * STEP
        ]
        floor = closed(union(rooms.values()), _CRACK)
        indoors = opened(filled(closed(union([floor, walls, *doorways]), 0.2)), 1.0)
        if (floor & slabs).area > 0.5 * floor.area:
            self._note_what_hangs(rooms, slabs)
            floor &= slabs
        # Corridors and stairwells may have a slab and no space.
        others = opened(
            (slabs & indoors if indoors.area > 1 else slabs) - union([walls, floor, *doorways]), 0.5
        )
        ways_in = union(
            [*doorways, *(hull_of(each) for each in by_kind["stair"] if len(each.mesh))]
        )
        unnamed = [part for part in members(others) if not rooms or part.distance(ways_in) < 0.1]
        if not rooms and (by_kind["space"] and not doorways):  # a roof, or a foundation
            unnamed = []
        floor = opened(closed(union([floor, *unnamed]), _CRACK) - walls, 0.1)
        return Level(storey.name, height, union([floor]), storey.above_ground, rooms, indoors)

    def _note_what_hangs(self, rooms: dict[str, BaseGeometry], slabs: BaseGeometry) -> None:
        stairs = union(hull_of(each) for each in self._elements.by_kind["stair"] if len(each.mesh))
        if names := [
            name for name, room in rooms.items() if (room - slabs - stairs).area > 0.7 * room.area
        ]:
            self._remarks.append(
                f"these spaces have no slab under them, and are taken for voids: "
                f"{', '.join(names)}."
            )
