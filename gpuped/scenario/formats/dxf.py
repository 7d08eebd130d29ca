"""CAD drawings: which layers mean what, and their entities as lines."""

import fnmatch
import io
import logging
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from ezdxf import filemanagement, units
from ezdxf import path as curves
from ezdxf.enums import InsertUnits
from ezdxf.lldxf.const import DXFError
from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.errors import InputError
from gpuped.scenario import values
from gpuped.scenario.files import read_text
from gpuped.scenario.formats import linework
from gpuped.scenario.plans import Drawing, VectorPlan

ROLES = ("walkablearea", "obstacles", "walls", "doors", "exits", "distributions")
_LINES = ("LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID")
_MAX_ENTITIES = 500_000
_MAX_NESTING = 20
_SAGITTA = 0.005  # metres by which a curve may be cut short


def read_dxf(path: Path, unit: float | None, layers: object) -> Drawing:
    logging.getLogger("ezdxf").setLevel(logging.ERROR)
    try:
        document = _open(path)
        if unit is None:
            unit = (
                units.conversion_factor(document.units, InsertUnits.Meters)
                if document.units
                else 1.0
            )
            unit = float(f"{unit:.9g}")
        by_layer: dict[str, list[Any]] = {}
        for count, (layer, entity) in enumerate(_entities(document.modelspace(), "0", 0)):
            if count > _MAX_ENTITIES:
                raise InputError(f"{path} has more than {_MAX_ENTITIES:,} entities. Export fewer.")
            if entity.dxftype() in _LINES:
                by_layer.setdefault(layer, []).append(entity)
        lines = {
            role: [line for name in names for e in by_layer[name] for line in _lines(e, unit)]
            for role, names in _layers_by_role(path, list(by_layer), layers).items()
        }
    except InputError:
        raise
    except (DXFError, OSError, ValueError, TypeError, IndexError, StopIteration) as error:
        reason = " ".join(str(error).split())
        raise InputError(f"{path} is no readable DXF file ({reason}). Export it again.") from None

    source = str(path)
    floor, doors_out = linework.floor_of(
        lines["walkablearea"], lines["walls"], lines["doors"], lines["obstacles"], source
    )
    return Drawing(
        VectorPlan(floor),
        exits=tuple(linework.areas_of(lines["exits"], source, keep_lines=True) or doors_out),
        starts=tuple(linework.areas_of(lines["distributions"], source, keep_lines=False)),
        unit=unit,
    )


def _open(path: Path) -> Any:
    try:
        return filemanagement.readfile(path)
    except (DXFError, OSError, ValueError):
        # As a text editor saved it.
        return filemanagement.read(io.StringIO(read_text(path).strip("\n") + "\n"))


def _entities(entities: Iterable[Any], inherited: str, depth: int) -> Iterator[tuple[str, Any]]:
    """With blocks opened. What a block has on layer 0 takes the layer of its insert."""
    if depth > _MAX_NESTING:
        raise DXFError("a block holds itself")
    for entity in entities:
        layer = entity.dxf.get("layer", "0").strip() if entity.dxf.is_supported("layer") else "0"
        layer = inherited if layer == "0" else layer
        yield layer, entity
        if entity.dxftype() == "INSERT":
            for insert in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield layer, insert
                yield from _entities(insert.virtual_entities(), layer, depth + 1)


def _layers_by_role(path: Path, present: list[str], layers: object) -> dict[str, list[str]]:
    given = values.section("layers", layers or {}, ROLES)
    found: dict[str, list[str]] = {}
    for role, patterns in given.items():
        found[role] = []
        for pattern in map(str, patterns if isinstance(patterns, list | tuple) else [patterns]):
            folded = pattern.casefold()
            names = [
                n
                for n in present
                if n.casefold() == folded or fnmatch.fnmatchcase(n.casefold(), folded)
            ]
            if not names:
                raise InputError(
                    f"layers.{role}: {path} has no lines on a layer {pattern}. "
                    f"{checks.suggest(pattern, present)}"
                )
            found[role] += names
    unnamed = [name for name in present if all(name not in names for names in found.values())]
    for role in ROLES:
        plain = (re.sub(r"^jps|[-_ ]", "", name.casefold()).rstrip("s") for name in unnamed)
        found.setdefault(
            role, [n for n, p in zip(unnamed, plain, strict=True) if p == role.rstrip("s")]
        )
    if not found["walkablearea"] and not found["walls"]:
        raise InputError(
            f"{path} has no layer walkablearea or walls. Name yours, as in layers: "
            f"{{walls: Room_*, doors: Doors}}. It has lines on: {', '.join(present) or 'none'}."
        )
    return found


def _lines(entity: Any, unit: float) -> Iterator[BaseGeometry]:
    if getattr(entity, "is_polygon_mesh", False) or getattr(entity, "is_poly_face_mesh", False):
        return
    for curve in curves.make_path(entity).sub_paths():
        points = np.array([(point.x, point.y) for point in curve.flattening(_SAGITTA / unit)])
        if len(points) > 1 and np.isfinite(points).all() and np.ptp(points, axis=0).any():
            yield shapely.LineString(np.round(points * unit, 6))
