"""Polygons as text."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, cast

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry, BaseMultipartGeometry

from gpuped.errors import InputError
from gpuped.scenario.files import check_nesting

_SRID = r"\s*(SRID=\d+;)?\s*"
_FARTHEST = 1e12
_START = re.compile(
    _SRID + r"((MULTI)?(POLYGON|LINESTRING|POINT)|GEOMETRYCOLLECTION)\s*(Z|M|ZM)?\s*(\(|EMPTY\b)",
    re.I,
)


def is_wkt(text: str) -> bool:
    return bool(_START.match(text))


def parse_geometry(text: str, source: str) -> BaseGeometry:
    check_nesting(text, source)
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            geometry = shapely.force_2d(shapely.from_wkt(re.sub(f"^{_SRID}", "", text, flags=re.I)))
    except (shapely.errors.ShapelyError, NotImplementedError, UnicodeError) as error:
        place, remedy = source, "Write closed rings, as in POLYGON ((0 0, 4.5 0, 4.5 3, 0 0))."
        if comma := re.search(r"[(,]\s*(-?\d+,\d+)\s", text):
            line = text.count("\n", 0, comma.start(1)) + 1
            column = comma.start(1) - text.rfind("\n", 0, comma.start(1))
            place = f"{source}, line {line}, column {column},"
            remedy = f"If {comma[1]} has a decimal comma, write a point."
        raise InputError(f"{place} is not valid WKT ({str(error).strip()}). {remedy}") from None
    if not (np.abs(shapely.get_coordinates(geometry)) < _FARTHEST).all():
        raise InputError(
            f"{source} has a coordinate that is no number below {_FARTHEST:g}. Mend it."
        )
    return geometry


def polygons_of(geometry: BaseGeometry, source: str) -> list[BaseGeometry]:
    polygons = list(members(geometry))
    for polygon in polygons:
        if polygon.geom_type != "Polygon":
            raise InputError(
                f"{source} holds a {polygon.geom_type}, which has no area. "
                "Draw floor as polygons, and walls as their holes."
            )
        if not polygon.is_valid:
            raise InputError(
                f"{source} holds an invalid polygon: {shapely.is_valid_reason(polygon)}. "
                "Redraw it at that point."
            )
    return polygons


def joined(geometry: BaseGeometry, source: str) -> BaseGeometry:
    """Return the union of all its polygons."""
    if not (polygons := polygons_of(geometry, source)):
        raise InputError(f"{source} holds no polygon. Draw the area as one.")
    # A union would start each ring anew, and the text would not read back as itself.
    whole = polygons[0] if len(polygons) == 1 else side_by_side(polygons)
    return whole if whole.is_valid else shapely.union_all(polygons)


def side_by_side(polygons: Sequence[BaseGeometry]) -> BaseGeometry:
    """Collect polygons that do not overlap into one shape."""
    if not polygons:
        return shapely.MultiPolygon()
    return cast(BaseGeometry, shapely.multipolygons(np.array(polygons)))


def segments(ends: NDArray[Any]) -> NDArray[np.object_]:
    """Return a line for each of (line, end, xy)."""
    return np.asarray(shapely.linestrings(ends))


def members(geometry: BaseGeometry) -> Iterator[BaseGeometry]:
    if isinstance(geometry, BaseMultipartGeometry):
        for part in geometry.geoms:
            yield from members(part)
    elif not geometry.is_empty:
        yield geometry


def in_metres(geometry: BaseGeometry, unit: float) -> BaseGeometry:
    """Scale a shape to metres. It is rounded to micrometres, so that 52590 mm equals 52.59 m."""
    if unit == 1:
        return geometry
    scaled = shapely.transform(geometry, lambda points: np.round(points * unit, 6))
    return scaled if scaled.is_valid else scaled.buffer(0)


@lru_cache(maxsize=256)
def to_wkt(geometry: BaseGeometry) -> str:
    """Write WKT with every digit. GEOS's own writer drops some, and differently in each version."""

    def rings(polygon: BaseGeometry) -> str:
        outlines = (shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(polygon))
        points = (", ".join(f"{x!r} {y!r}" for x, y in outline) for outline in outlines)
        return "((" + "), (".join(points) + "))"

    polygons = [rings(polygon) for polygon in members(geometry)]
    if len(polygons) == 1:
        return f"POLYGON {polygons[0]}"
    return f"MULTIPOLYGON ({', '.join(polygons)})"
