"""From triangles in space to shapes in plan."""

from collections.abc import Iterable, Iterator

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from gpuped.scenario.wkt import members, segments, side_by_side

Mesh = NDArray[np.float64]
"""(triangle, corner, xyz)"""
Vector = NDArray[np.float64]
NO_MESH: Mesh = np.zeros((0, 3, 3))
MILLIMETRE = 1e-3


def union(shapes: Iterable[BaseGeometry]) -> BaseGeometry:
    """Of their polygons, to the millimetre."""
    polygons = [
        part for shape in shapes for part in members(shapely.make_valid(shape)) if part.area
    ]
    whole = shapely.union_all(polygons, grid_size=MILLIMETRE)
    return shapely.set_precision(side_by_side([part for part in members(whole) if part.area]), 0)


def closed(shape: BaseGeometry, gap: float) -> BaseGeometry:
    return shape.buffer(gap / 2, join_style="mitre").buffer(-gap / 2, join_style="mitre")


def opened(shape: BaseGeometry, width: float) -> BaseGeometry:
    """Without what is narrower than `width`."""
    return closed(shape, -width) & shape


def filled(shape: BaseGeometry) -> BaseGeometry:
    return union(shapely.Polygon(shapely.get_exterior_ring(part)) for part in members(shape))


def shadow(mesh: Mesh) -> BaseGeometry:
    flat = mesh[np.abs(normals(mesh)[:, 2]) > 0.01, :, :2]
    return (
        union(np.asarray(shapely.polygons(flat))).simplify(MILLIMETRE) if len(flat) else union([])
    )


def normals(mesh: Mesh) -> Vector:
    across = np.cross(mesh[:, 1] - mesh[:, 0], mesh[:, 2] - mesh[:, 0])
    return np.asarray(across / np.linalg.norm(across, axis=1, keepdims=True).clip(min=1e-12))


def level_tops(mesh: Mesh) -> Iterator[tuple[float, BaseGeometry]]:
    """Each level face that looks up, with its height."""
    tops = mesh[normals(mesh)[:, 2] > 0.9999]
    heights = tops[:, :, 2].mean(axis=1).round(2)
    for height in np.unique(heights):
        for part in members(shadow(tops[heights == height])):
            yield float(height), part


def section(mesh: Mesh, height: float) -> BaseGeometry:
    """Where it is cut at that height. A sheet with no thickness gets a little."""
    first, second = mesh, np.roll(mesh, 1, axis=1)
    crosses = (first[..., 2] < height) != (second[..., 2] < height)
    if not crosses.any():
        return union([])
    first, second = first[crosses], second[crosses]
    share = (height - first[:, 2:]) / (second - first)[:, 2:]
    lines = shapely.union_all(
        segments((first + share * (second - first))[:, :2].reshape(-1, 2, 2)), grid_size=MILLIMETRE
    )
    inside = union([shapely.build_area(lines)])
    loose = shapely.set_precision(lines, 0) - inside.buffer(2 * MILLIMETRE)
    return union([inside, loose.buffer(0.025, cap_style="flat")])


def rectangle(shape: BaseGeometry) -> tuple[Vector, Vector, Vector]:
    """The middle of the least one round it, and its longer and its shorter side."""
    origin = shapely.get_coordinates(shape)[0]
    local = shapely.transform(shape, lambda points: points - origin)  # for map coordinates
    corners = np.resize(shapely.get_coordinates(local.oriented_envelope), (4, 2))
    short, long = sorted(np.diff(corners[:3], axis=0), key=lambda side: float(np.hypot(*side)))
    return origin + corners.mean(axis=0), long, short


def unit(vector: Vector) -> Vector:
    return np.asarray(vector / max(np.hypot(*vector), 1e-12))


def strip(ends: Vector, way: Vector, near: float, far: float) -> BaseGeometry:
    """What a line sweeps as it moves along `way`."""
    return shapely.Polygon([*(ends + near * way), *(ends + far * way)[::-1]])
