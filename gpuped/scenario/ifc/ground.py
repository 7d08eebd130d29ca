"""Where the ground is, and so which outer doors are exits."""

import re
from collections import defaultdict

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.scenario.ifc.doorways import Doorway
from gpuped.scenario.ifc.elements import Elements
from gpuped.scenario.ifc.levels import Level
from gpuped.scenario.ifc.meshes import NO_MESH, closed, filled, normals, union

# Metres. Steps that a model lacks may lead so far down to the terrain. Where it has no terrain, the
# ground may slope by the second figure.
_ABOVE_THE_TERRAIN, _SLOPE = 1.6, 2.2
_GROUND = re.compile(r"ground|erdgesch|^eg\b|begane|rez|terra|térreo|planta baja|street", re.I)
_CELLAR = re.compile(r"cellar|basement|keller|kelder|^ug\b|sous-sol|sótano", re.I)


class Ground:
    """The ground around a building, from its terrain or else from its outer doors."""

    def __init__(self, elements: Elements, levels: list[Level], outer: list[Doorway]) -> None:
        self._levels, self._fences = levels, dict[Level, BaseGeometry]()
        terrain = np.concatenate([NO_MESH, *(each.mesh for each in elements.by_kind["terrain"])])
        self._terrain = terrain[normals(terrain)[:, 2] > 0.5]
        self._triangles = shapely.STRtree(np.asarray(shapely.polygons(self._terrain[..., :2])))
        unfenced = [door for door in outer if not self._is_fenced(door.beyond(0.6), door.level)]
        # Some models have a terrain that meets none of their doors.
        heights = ((door, self._terrain_at(door.beyond(1.5))) for door in unfenced)
        if not any(abs(door.level.elevation - z) < _ABOVE_THE_TERRAIN for door, z in heights):
            self._triangles = shapely.STRtree([])
        self.entrance = _entrance_level(unfenced or outer, levels)

    def _terrain_at(self, point: BaseGeometry) -> float:
        """Return its height, or NaN."""
        heights = [
            corners[0, 2] - (np.array(point.coords[0]) - corners[0, :2]) @ normal[:2] / normal[2]
            for corners in self._terrain[self._triangles.query(point, "intersects")]
            for normal in normals(corners[None])
        ]
        return float(max(heights, default=np.nan))

    def _is_fenced(self, point: BaseGeometry, level: Level) -> bool:
        if level not in self._fences:
            self._fences[level] = filled(closed(union([level.indoors, level.obstacles]), 0.4))
        return bool(self._fences[level].contains(point))

    def why_not_at(self, point: BaseGeometry, height: float) -> str:
        """Say why a point outside is not on open ground, or return nothing."""
        below = [each for each in self._levels if each.elevation < height - 1]
        if np.isfinite(terrain := self._terrain_at(point)):
            gap = height - terrain
            side = "above" if gap > 0 else "below"
            return (
                ""
                if abs(gap) < _ABOVE_THE_TERRAIN
                else f"it is {abs(gap):.1f} m {side} the terrain"
            )
        gap = height - self.entrance.elevation
        if gap > 1 and any(each.indoors.contains(point) for each in below):
            return "it leads on to a roof"
        if abs(gap) >= _SLOPE:
            place = f"{abs(gap):.1f} m {'above' if gap > 0 else 'below'} {self.entrance.name}"
            return f"it is {place}, which is taken for the ground floor"
        return ""

    def why_no_exit(self, door: Doorway) -> str:
        """Say why an outer door is no exit, or return nothing."""
        if door.element.is_fire_exit:
            return ""
        if self._is_fenced(door.beyond(0.6), door.level):
            return "walls or railings close in the place behind it"
        return self.why_not_at(door.beyond(1.5), door.level.elevation)


def _entrance_level(doors: list[Doorway], levels: list[Level]) -> Level:
    """Return the level at which the building is entered.

    That is one near the building's own zero, or else one of the lowest two that have outer doors.
    """
    widths = defaultdict[Level, float](float)
    for door in sorted(doors, key=lambda door: door.level.elevation):
        widths[door.level] += door.width
    nearest = min(widths or levels, key=lambda level: abs(level.stated))
    if abs(nearest.stated) < _ABOVE_THE_TERRAIN or not widths:
        return nearest
    lowest, *others = list(widths)
    if not others or others[0].elevation - lowest.elevation > 4.5 or _GROUND.search(lowest.name):
        return lowest
    is_named = _GROUND.search(others[0].name) or _CELLAR.search(lowest.name)
    return others[0] if is_named or widths[others[0]] > 1.5 * widths[lowest] else lowest
