"""What CAD shows of a drawing's entities, as lines and filled shapes in metres."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import shapely
from ezdxf import path as curves
from ezdxf import xclip
from ezdxf.lldxf.const import VTX_SPLINE_FRAME_CONTROL_POINT, DXFError
from ezdxf.lldxf.encoding import decode_dxf_unicode
from ezdxf.render.trace import TraceBuilder
from shapely.geometry.base import BaseGeometry

from gpuped.scenario.wkt import members

_CURVES = ("LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE")
_FACES = ("SOLID", "TRACE", "3DFACE")
FILLS = ("HATCH", "MPOLYGON")
READ = (*_CURVES, *_FACES, *FILLS, "MLINE")
NO_WALLS = (
    *("TEXT", "MTEXT", "ATTRIB", "ATTDEF", "POINT", "DIMENSION", "ARC_DIMENSION", "TOLERANCE"),
    *("LARGE_RADIAL_DIMENSION", "LEADER", "MULTILEADER", "MLEADER", "ACAD_TABLE", "XLINE", "RAY"),
    *("WIPEOUT", "VIEWPORT", "IMAGE", "OLE2FRAME", "LIGHT", "SHAPE"),
)
"""Any other kind that is not READ could be a wall."""
XREF = "unresolved XREF"
_MAX_NESTING = 20
_SAGITTA = 0.005  # metres by which a curve may be cut short


@dataclass(frozen=True)
class Shown:
    layer: str
    kind: str = ""
    entity: Any = None
    clips: tuple[tuple[BaseGeometry, bool], ...] = ()
    """The boundaries of the blocks that hold it, and whether each hides its inside."""
    within: tuple[str, ...] = ()
    """The layers of those blocks."""


def layer_name(text: str) -> str:
    return str(decode_dxf_unicode(text)).strip()


def shown_entities(entities: Iterable[Any], outer: Shown | None = None) -> Iterator[Shown]:
    """Yield the visible entities, with blocks opened.

    A block's layer 0 becomes that of its insert.
    """
    outer = outer or Shown("0")
    if len(outer.within) > _MAX_NESTING:
        raise DXFError("a block holds itself")
    for entity in entities:
        if entity.dxf.is_supported("invisible") and entity.dxf.invisible:
            continue
        layer = layer_name(
            entity.dxf.layer if entity.dxf.is_supported("layer") else _raw_layer(entity)
        )
        own = replace(
            outer,
            layer=outer.layer if layer == "0" else layer,
            kind=entity.dxftype(),
            entity=entity,
        )
        yield own
        if own.kind == "INSERT":
            yield from _opened(own)


def _raw_layer(entity: Any) -> str:
    """Return the layer of an entity of a kind that ezdxf does not know."""
    properties = entity.graphic_properties() if hasattr(entity, "graphic_properties") else {}
    return str(properties.get("layer", "0"))


def _opened(insert: Shown) -> Iterator[Shown]:
    block = insert.entity.block()
    if block is None or (block.block.is_xref and not len(block)):
        yield replace(insert, kind=XREF)
        return
    for copy in insert.entity.multi_insert() if insert.entity.mcount > 1 else [insert.entity]:
        inner, clip, skipped = (
            replace(insert, within=(*insert.within, insert.layer)),
            xclip.XClip(copy),
            list[Any](),
        )
        if clip.has_clipping_path and clip.is_clipping_enabled:
            path = clip.get_wcs_clipping_path()
            corners = [
                (point.x, point.y)
                for point in (path.inner_polygon() if path.is_inverted_clip else path.vertices)
            ]
            boundary = shapely.make_valid(shapely.Polygon(corners))
            inner = replace(inner, clips=(*inner.clips, (boundary, path.is_inverted_clip)))
        yield replace(inner, kind="INSERT")
        copies = copy.virtual_entities(
            skipped_entity_callback=lambda each, _, skipped=skipped: skipped.append(each)
        )
        yield from shown_entities(copies, inner)
        for each in shown_entities(skipped, inner):
            yield replace(each, kind=f"distorted {each.kind}" if each.kind in READ else each.kind)


def shapes_of(shown: Shown, unit: float, *, with_width: bool) -> Iterator[BaseGeometry]:
    """Turn an entity into polygons if it is filled, and into lines if not."""
    for shape in _shapes(shown.entity, _SAGITTA / unit, with_width):
        for boundary, hides_inside in shown.clips:
            shape = shape - boundary if hides_inside else shape & boundary
        for part in members(shapely.transform(shape, lambda points: np.round(points * unit, 6))):
            if part.length:
                yield part if part.is_valid else part.buffer(0)


def _shapes(entity: Any, sagitta: float, with_width: bool) -> Iterator[BaseGeometry]:
    kind = entity.dxftype()
    if (
        kind == "MLINE"
        or getattr(entity, "is_polygon_mesh", False)
        or getattr(entity, "is_poly_face_mesh", False)
    ):
        parts = [
            shape for part in entity.virtual_entities() for shape in _shapes(part, sagitta, False)
        ]
        yield from parts
        if kind == "MLINE" and parts:  # the space between its lines is wall too
            reach = (
                abs(entity.dxf.scale_factor)
                * np.ptp([each.offset for each in entity.style.elements])
                * 0.51
            )
            yield (
                shapely.union_all(parts)
                .buffer(reach, join_style="mitre", cap_style="square")
                .buffer(-reach, join_style="mitre")
            )
    elif kind in FILLS:
        rings = [
            _area(points) for path in curves.from_hatch(entity) for points in _flat(path, sagitta)
        ]
        yield reduce(BaseGeometry.symmetric_difference, rings, _area([]))
    elif kind in _FACES:
        corners = [(point.x, point.y) for point in entity.wcs_vertices()]
        yield face if (face := _area(corners)).area else shapely.LineString(corners * 2)
    else:
        if kind == "POLYLINE":
            entity = entity.copy()
            entity.vertices[:] = [
                v for v in entity.vertices if not v.dxf.flags & VTX_SPLINE_FRAME_CONTROL_POINT
            ]
        yield from map(shapely.LineString, _flat(curves.make_path(entity), sagitta))
        if with_width and getattr(entity, "has_width", False):
            faces = TraceBuilder.from_polyline(entity, 16).faces_wcs(entity.ocs(), 0)
            yield shapely.union_all(
                [_area([(point.x, point.y) for point in face]) for face in faces]
            )


def _flat(path: Any, sagitta: float) -> Iterator[Any]:
    for curve in path.sub_paths():
        points = np.array([(point.x, point.y) for point in curve.flattening(sagitta)])
        if len(points) > 1 and np.isfinite(points).all() and np.ptp(points, axis=0).any():
            yield points


def _area(points: Any) -> BaseGeometry:
    parts = members(shapely.make_valid(shapely.Polygon(points))) if len(points) > 2 else ()
    return shapely.union_all([shapely.Polygon(), *(part for part in parts if part.area)])
