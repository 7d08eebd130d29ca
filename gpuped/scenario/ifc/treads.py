"""What can be walked on in the shape of a stair or a ramp: straight runs, and platforms."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.scenario.ifc.meshes import (
    Mesh,
    Vector,
    level_tops,
    normals,
    opened,
    rectangle,
    shadow,
    unit,
)
from gpuped.scenario.wkt import members

HIGHEST_RISER = 0.3
_DEEPEST_TREAD, _NARROWEST = 0.65, 0.45


@dataclass(frozen=True, eq=False)
class Tread:
    height: float
    shape: BaseGeometry

    @property
    def is_deep(self) -> bool:
        return not self.shape.buffer(-_DEEPEST_TREAD / 2).is_empty

    def leads_to(self, other: "Tread") -> bool:
        return (
            0.05 < other.height - self.height <= HIGHEST_RISER
            and self.shape.distance(other.shape) < 0.08
        )


@dataclass(frozen=True, eq=False)
class Run:
    bottom: Vector
    top: Vector
    """Each is (end, xy)."""
    low: float
    high: float
    """These two are the heights of the floors that it would meet."""

    @property
    def way_up(self) -> Vector:
        return unit(self.top[0] - self.bottom[0])

    @property
    def shape(self) -> BaseGeometry:
        return shapely.Polygon([*self.bottom, *self.top[::-1]])


def treads_of(mesh: Mesh) -> list[Tread]:
    """Return the treads, from the lowest up. Rails and strings are too slender to count."""
    found = [
        Tread(height, part)
        for height, top in level_tops(mesh)
        for part in members(opened(top, 0.11))
        if part.area > 0.04 and np.hypot(*rectangle(part)[1]) >= _NARROWEST
    ]

    def is_covered(tread: Tread) -> bool:
        above = (other for other in found if 0 < other.height - tread.height < 0.1)
        return any((other.shape & tread.shape).area > 0.6 * tread.shape.area for other in above)

    return [tread for tread in found if not is_covered(tread)]


def straight_runs(treads: list[Tread]) -> tuple[list[Run], list[Tread]]:
    """Return the straight runs, and the treads that belong to none: landings and winders."""
    chains: list[list[Tread]] = []
    for tread in (tread for tread in treads if not tread.is_deep):
        chain = next((each for each in chains if _follows(each[-1], tread)), None)
        if chain is None:
            chains.append(chain := [])
        chain.append(tread)
    chains = [chain for chain in chains if len(chain) > 1]
    runs = []
    for chain in chains:
        (first, across, _), last = rectangle(chain[0].shape), rectangle(chain[-1].shape)[0]
        way = unit(across[::-1] * (-1, 1))
        riser = (chain[-1].height - chain[0].height) / (len(chain) - 1)
        bottom, top = _ends([tread.shape for tread in chain], way * np.sign(way @ (last - first)))
        runs.append(Run(bottom, top, chain[0].height - riser, chain[-1].height + riser / 2))
    return runs, [tread for tread in treads if all(tread not in chain for chain in chains)]


def _follows(lower: Tread, upper: Tread) -> bool:
    if not lower.leads_to(upper):
        return False
    (first, own, _), (second, other, _) = rectangle(lower.shape), rectangle(upper.shape)
    is_parallel = abs(unit(own) @ unit(other)) > math.cos(math.radians(3))
    is_alike = abs(np.hypot(*own) / np.hypot(*other) - 1) < 0.25
    return bool(
        is_parallel and is_alike and abs((second - first) @ unit(own)) < 0.3 * np.hypot(*own)
    )


def _ends(shapes: list[BaseGeometry], way: Vector) -> tuple[Vector, Vector]:
    """Return the ends of the strip along `way` that is as wide as most of the shapes."""
    origin, across = shapely.get_coordinates(shapes[0])[0], way[::-1] * (-1, 1)
    points = [shapely.get_coordinates(shape) - origin for shape in shapes]
    sides = np.median([((each @ across).min(), (each @ across).max()) for each in points], axis=0)
    line, along = origin + np.outer(sides, across), np.concatenate(points) @ way
    return line + along.min() * way, line + along.max() * way


def slopes_of(mesh: Mesh) -> Iterator[Run]:
    """Yield the sloping faces that look up, as those of a ramp do."""
    facing = normals(mesh)
    is_sloped = (facing[:, 2] > 0.6) & (facing[:, 2] <= 0.9999)
    for normal in np.unique(facing[is_sloped].round(2), axis=0):
        own = is_sloped & (facing.round(2) == normal).all(axis=1)
        exact = facing[own].mean(axis=0)
        for part in members(opened(shadow(mesh[own]), _NARROWEST)):
            middles = mesh[own].mean(axis=1)
            known = middles[shapely.distance(part, shapely.points(middles[:, :2])).argmin()]
            ends = _ends([part], unit(-exact[:2]))
            low, high = (known[2] - (end[0] - known[:2]) @ exact[:2] / exact[2] for end in ends)
            yield Run(*ends, float(low), float(high))


def edges_of(shape: BaseGeometry) -> Iterator[tuple[Vector, Vector]]:
    """Yield the edges of a tread that are long enough to step over, each with its way outward."""
    hull = shapely.geometry.polygon.orient(shape.convex_hull.simplify(0.03))  # type: ignore[arg-type]
    corners = shapely.get_coordinates(hull)
    for ends in np.stack([corners[:-1], corners[1:]], axis=1):
        if math.dist(*ends) >= _NARROWEST:
            yield ends, unit((ends[1] - ends[0])[::-1] * (1, -1))


def climb_of(treads: list[Tread]) -> list[Tread]:
    """Return the longest chain of treads in which each leads up to the next."""
    chains: list[list[Tread]] = []
    for tread in treads:
        before = [chain for chain in chains if chain[-1].leads_to(tread)]
        chains.append([*max(before, key=len, default=[]), tread])
    return max(chains, key=len, default=[])
