"""A floor and its exits, from the walls and the open vents of an FDS run."""

import itertools
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Reals
from gpuped.errors import InputError, warn
from gpuped.scenario.formats.smv import Smv
from gpuped.scenario.plans import Drawing, VectorPlan
from gpuped.scenario.wkt import members, side_by_side

# Metres above the floor. A solid between the first two blocks the way. A vent must be open at both
# of the others to be a door, and not a window or a grille.
_STEP, _HEAD, _DOOR_HEIGHTS = 0.1, 1.8, (0.31, 1.49)
_BELOW = 0.3  # by so much the top of a slab may lie under the floor's elevation
_SHEET = 0.01  # half the thickness that a wall without any is given
_WIDEST_DOOR = 5.0


def read_fds_plan(run: Smv, elevation: float | None) -> Drawing:
    """Read the floor at an elevation. By default, that is the ground of the run."""
    elevation = _ground_of(run) if elevation is None else elevation
    if (floor := _floor_at(run, elevation)).is_empty:
        found = [z for z in _levels(run) if _floor_at(run, z).area > 4]
        raise InputError(
            f"{run.path} has no floor at an elevation of {elevation:g} m. It has floors at "
            f"{', '.join(f'{z:g}' for z in found[:12]) or 'no height'} m."
        )
    if run.has_geometry:
        warn(
            f"{run.path} has &GEOM solids, which are not read, so people may walk through them. "
            "Add them to the scenario as walls."
        )
    if run.changing_solids:
        warn(
            f"{run.path} has {run.changing_solids} obstructions that come or go during the run. "
            "They are taken as always there. Where one is a door, add it to the scenario as floor."
        )
    return Drawing(VectorPlan(floor), exits=tuple(_exits(run, elevation, floor)))


def _levels(run: Smv) -> list[float]:
    """Return the heights at which there may be a floor."""
    tops = (z for mesh in run.meshes for z in (mesh.bounds[2, 0], *mesh.solids[:, 2, 1]))
    return sorted({round(float(z), 3) for z in tops})


def _ground_of(run: Smv) -> float:
    """Return 0 if the run has a floor there, and otherwise its lowest floor."""
    near = [z for z in _levels(run) if z <= _levels(run)[0] + 1]
    lowest = max(near, key=lambda z: round(_floor_at(run, z).area))
    if _floor_at(run, 0).area >= 0.5 * _floor_at(run, lowest).area:
        return 0
    if abs(lowest) > _BELOW:
        warn(
            f"{run.path} has its lowest floor at {lowest:g} m, which is taken as the plan. A fire "
            f"from this run then needs fire.offset: [0, 0, {-lowest:g}]."
        )
    return lowest


def _union(boxes: Iterable[Reals]) -> BaseGeometry:
    """Return the footprint of some boxes."""
    x, y, _ = np.reshape(list(boxes), (-1, 3, 2)).transpose(1, 2, 0)
    x, y = (each + np.outer([-_SHEET, _SHEET], each[0] == each[1]) for each in (x, y))
    return shapely.union_all(shapely.box(x[0], y[0], x[1], y[1]))


def _between(boxes: Reals, low: float, high: float) -> Reals:
    return np.asarray(boxes[(boxes[:, 2, 1] > low + 1e-6) & (boxes[:, 2, 0] < high - 1e-6)])


@lru_cache(maxsize=16)
def _floor_at(run: Smv, elevation: float) -> BaseGeometry:
    """Return where there is something to stand on, and air up to the head."""
    meshes = np.array([mesh.bounds for mesh in run.meshes])
    solids = np.concatenate([mesh.solids for mesh in run.meshes])
    vents = np.concatenate([mesh.open_vents for mesh in run.meshes])

    def at_the_floor(boxes: Reals, end: int) -> Reals:
        return np.asarray(boxes[np.abs(boxes[:, 2, end] - elevation + 0.1) <= _BELOW - 0.1 + 1e-6])

    # The bottom of a mesh is solid, unless it is open or another mesh lies under it.
    holes = at_the_floor(vents[vents[:, 2, 0] == vents[:, 2, 1]], 0)
    bottoms = _union(at_the_floor(meshes, 0)) - _union([*at_the_floor(meshes, 1), *holes])
    support = bottoms | _union(at_the_floor(solids, 1))
    air = _union(_between(meshes, elevation + 1.5, elevation + 1.6))
    floor = (support & air) - _union(_between(solids, elevation + _STEP, elevation + _HEAD))
    parts = (part.simplify(0) for part in members(floor) if part.geom_type == "Polygon")
    return side_by_side([part for part in parts if not part.buffer(-0.15).is_empty])


def _exits(run: Smv, elevation: float, floor: BaseGeometry) -> list[BaseGeometry]:
    vents = np.concatenate([mesh.open_vents for mesh in run.meshes])
    low, high = (_union(_between(vents, elevation + z, elevation + z)) for z in _DOOR_HEIGHTS)
    lines = [each for each in members(floor.boundary & low & high) if each.length > 3 * _SHEET]
    joined = members(shapely.line_merge(shapely.union_all(lines))) if lines else ()
    exits: list[BaseGeometry] = []
    for line in sorted(joined, key=lambda line: line.bounds):
        for side in map(shapely.LineString, itertools.pairwise(line.simplify(0).coords)):
            exits.append(side.buffer(_SHEET, cap_style="flat"))
            if side.length > _WIDEST_DOOR:
                warn(
                    f"{run.path}: the open vent at ({side.centroid.x:g}, {side.centroid.y:g}) m is "
                    f"{side.length:g} m wide, so it may be open air. It is an exit, and the ground "
                    "before it is floor. Give each group an area, so that nobody starts outside."
                )
    return exits
