"""Floor plans: text maps, drawn cell by cell, and WKT polygons, in metres."""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry, BaseMultipartGeometry

from gpuped.errors import InputError

_WKT_START = re.compile(
    r"\s*((MULTI)?(POLYGON|LINESTRING|POINT)|GEOMETRYCOLLECTION)\s*(Z|M|ZM)?\s*(\(|EMPTY\b)", re.I
)


@dataclass(frozen=True)
class TextMap:
    """Rows of `#`, `.`, `E` and `P`, the top row first. Short rows end in wall."""

    text: str

    @property
    def shape(self) -> tuple[int, int]:
        rows = self.text.split("\n")
        return len(rows), max(map(len, rows))

    def where(self, symbols: str) -> NDArray[np.bool_]:
        """The cells that hold one of `symbols`, with the bottom row first."""
        shape = self.shape
        padded = "".join(row.ljust(shape[1], "#") for row in reversed(self.text.split("\n")))
        codes = np.frombuffer(padded.encode(), np.uint8).reshape(shape)
        return np.isin(codes, list(symbols.encode()))


@dataclass(frozen=True)
class VectorPlan:
    """The walkable floor as polygons."""

    floor: BaseGeometry

    @property
    def text(self) -> str:
        return to_wkt(self.floor)


Plan = TextMap | VectorPlan


def is_inline_plan(text: str) -> bool:
    """Whether `text` is a plan itself, and not the path of one."""
    return "\n" in text or bool(_WKT_START.match(text) or re.fullmatch(r"[#.EP]{2,}", text))


def parse_plan(text: str, source: str) -> Plan:
    if not text.strip():
        raise InputError(f"{source} is empty. Give a text map or WKT polygons.")
    if _WKT_START.match(text):
        return VectorPlan(parse_polygons(text, source))
    return _parse_text_map(text, source)


def _parse_text_map(text: str, source: str) -> TextMap:
    lines = [line.rstrip() for line in textwrap.dedent(text).split("\n")]
    drawn = [number for number, line in enumerate(lines) if line]
    for number in range(drawn[0], drawn[-1] + 1):
        if not lines[number]:
            raise InputError(
                f"{source}, line {number + 1}: a blank line inside the map. "
                "Remove it, or fill it with # for a wall."
            )
        if stray := re.search(r"[^#.EPep]", lines[number]):
            raise InputError(
                f"{source}, line {number + 1}, column {stray.start() + 1}: unknown symbol "
                f"{stray.group()!r}. A plan is WKT, or a map of # (wall), . (floor), E (exit) "
                "and P (person)."
            )
    return TextMap("\n".join(lines[drawn[0] : drawn[-1] + 1]).upper())


def parse_polygons(text: str, source: str) -> BaseGeometry:
    """The union of all polygons in a WKT text."""
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            geometry = shapely.force_2d(shapely.from_wkt(text.strip()))
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        raise InputError(
            f"{source} is not valid WKT ({str(error).strip()}). Write closed rings with decimal "
            "points, as in POLYGON ((0 0, 4.5 0, 4.5 3, 0 3, 0 0))."
        ) from None
    polygons = list(_members(geometry))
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
    if not polygons:
        raise InputError(f"{source} holds no polygon. Draw the area as one.")
    return polygons[0] if len(polygons) == 1 else shapely.union_all(polygons)


def _members(geometry: BaseGeometry) -> Iterator[BaseGeometry]:
    if isinstance(geometry, BaseMultipartGeometry):
        for part in geometry.geoms:
            yield from _members(part)
    elif not geometry.is_empty:
        yield geometry


def to_wkt(geometry: BaseGeometry) -> str:
    """WKT with every digit. GEOS's own writer drops some, and differently in each version."""

    def rings(polygon: BaseGeometry) -> str:
        outlines = (shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(polygon))
        points = (", ".join(f"{x!r} {y!r}" for x, y in outline) for outline in outlines)
        return "((" + "), (".join(points) + "))"

    polygons = [rings(polygon) for polygon in _members(geometry)]
    if len(polygons) == 1:
        return f"POLYGON {polygons[0]}"
    return f"MULTIPOLYGON ({', '.join(polygons)})"
