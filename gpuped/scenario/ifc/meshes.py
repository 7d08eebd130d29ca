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
    """Return the union of their polygons, to the millimetre."""
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(np.array([*shapes], object))))
    whole = shapely.union_all(parts[shapely.area(parts) > 0], grid_size=MILLIMETRE)
    return shapely.set_precision(side_by_side([part for part in members(whole) if part.area]), 0)


def closed(shape: BaseGeometry, gap: float) -> BaseGeometry:
    return shape.buffer(gap / 2, join_style="mitre").buffer(-gap / 2, join_style="mitre")


def opened(shape: BaseGeometry, width: float) -> BaseGeometry:
    """Remove the parts that are narrower than `width`."""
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
    """Yield each face that looks up and is level or nearly so, with its height."""
    tops = mesh[(normals(mesh)[:, 2] > 0.995) & (np.ptp(mesh[..., 2], axis=1) < 0.2)]
    heights = tops[:, :, 2].mean(axis=1).round(2)
    for height in np.unique(heights):
        for part in members(shadow(tops[heights == height])):
            yield float(height), part


def section(mesh: Mesh, height: float) -> BaseGeometry:
    """Cut a mesh at a height. A sheet with no thickness is given a little."""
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


def footprint(mesh: Mesh, low: float, high: float, *, is_convex: bool = False) -> BaseGeometry:
    """Return where a mesh has anything between two heights."""
    heights = mesh[..., 2]
    near = mesh[(heights.max(axis=1) > low) & (heights.min(axis=1) < high)]
    if not is_convex:
        upright = np.abs(normals(near)[:, 2]) <= 0.01
        # Upright faces that begin above `low` are seen in a higher cut, unless they have a lid.
        cuts = [
            low,
            *(z for z in ((low + high) / 2, high) if (near[..., 2].min(axis=1) > low).any()),
        ]
        sections, near = [section(mesh, z) for z in cuts], near[~upright]
    # Each edge is cut to the band. The hull of a triangle's three cut edges is its own cut.
    first, second = near, np.roll(near, 1, axis=1)
    rise = second[..., 2] - first[..., 2]
    shares = (np.array([low, high])[:, None, None] - first[..., 2]) / np.where(rise, rise, 1e-12)
    points = (first + shares.clip(0, 1)[..., None] * (second - first)).transpose(1, 0, 2, 3)
    points = points.reshape(len(near), 6, 3)
    is_within = (points[..., 2] > low - 1e-6) & (points[..., 2] < high + 1e-6)
    if is_convex:
        hull = shapely.MultiPoint(np.unique(points[is_within][:, :2].round(3), axis=0)).convex_hull
        return hull if hull.area > 1e-4 else hull.buffer(0.01, cap_style="flat")
    _, triangle = np.unique(np.nonzero(is_within)[0], return_inverse=True)
    hulls = (
        shapely.convex_hull(shapely.multipoints(points[is_within][:, :2], indices=triangle))
        if len(triangle)
        else []
    )
    return union([*sections, *np.asarray(hulls)])


def rectangle(shape: BaseGeometry) -> tuple[Vector, Vector, Vector]:
    """Return the middle of the least rectangle round a shape, its longer side and its shorter."""
    origin = shapely.get_coordinates(shape)[0]
    local = shapely.transform(shape, lambda points: points - origin)  # for map coordinates
    corners = np.resize(shapely.get_coordinates(local.oriented_envelope), (4, 2))
    short, long = sorted(np.diff(corners[:3], axis=0), key=lambda side: float(np.hypot(*side)))
    return origin + corners.mean(axis=0), long, short


def unit(vector: Vector) -> Vector:
    return np.asarray(vector / max(np.hypot(*vector), 1e-12))


def strip(ends: Vector, way: Vector, near: float, far: float) -> BaseGeometry:
    """Return what a line sweeps as it moves along `way`."""
    return shapely.Polygon([*(ends + near * way), *(ends + far * way)[::-1]])
