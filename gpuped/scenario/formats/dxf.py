"""CAD drawings: which layers mean what, and their entities as lines."""

import fnmatch
import io
import logging
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import shapely
from ezdxf import filemanagement, units
from ezdxf.enums import InsertUnits
from ezdxf.lldxf.const import DXFError
from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.errors import InputError, warn
from gpuped.scenario import values
from gpuped.scenario.files import read_text
from gpuped.scenario.formats import linework
from gpuped.scenario.formats.door_symbols import without_symbols
from gpuped.scenario.formats.dxf_entities import (
    FILLS,
    NO_WALLS,
    READ,
    XREF,
    Shown,
    layer_name,
    shapes_of,
    shown_entities,
)
from gpuped.scenario.mends import enclosing
from gpuped.scenario.plans import UNITS, Drawing, VectorPlan
from gpuped.scenario.wkt import members

ROLES = ("walkablearea", "obstacles", "walls", "doors", "exits", "distributions")
_MAX_ENTITIES = 500_000
_SURVEY_UNITS = {21: 1, 22: 1 / 12, 23: 3, 24: 5280}  # in US survey feet
# A fill on a layer of walls that has room for a circle of this radius marks a room.
_THICKEST_WALL = 0.75


def read_dxf(path: Path, unit: float | None, layers: object, keys: Mapping[str, object]) -> Drawing:
    logging.getLogger("ezdxf").setLevel(logging.ERROR)
    try:
        document = _open(path)
        unit = unit or _unit_of(document)
        by_layer: dict[str, list[Shown]] = {}
        for count, shown in enumerate(shown_entities(document.modelspace())):
            if count > _MAX_ENTITIES:
                raise InputError(f"{path} has more than {_MAX_ENTITIES:,} entities. Export fewer.")
            if shown.kind != "INSERT":
                by_layer.setdefault(shown.layer, []).append(shown)
        drawn = [name for name, own in by_layer.items() if any(s.kind not in NO_WALLS for s in own)]
        used = {
            role: [shown for name in names for shown in by_layer[name]]
            for role, names in _layers_by_role(path, drawn, layers).items()
        }
        _check_what_is_unread(path, document, used, by_layer)
        lines, fills = _shapes_by_role(path, used, unit)
    except (InputError, Warning, MemoryError):
        raise
    except Exception as error:  # ezdxf meets a damaged file with nearly anything
        reason = " ".join(str(error).split()) or type(error).__name__
        raise InputError(f"{path} is no readable DXF file ({reason}). Export it again.") from None

    source, solids = str(path), fills["walls"] + fills["obstacles"]
    walls, wall_doors = without_symbols(lines["walls"], lines["walls"], needs_leaf=True)
    walls += [ring for solid in fills["walls"] for ring in shapely.get_rings(solid)]
    doors, swung = without_symbols(
        lines["doors"], [*walls, *lines["walkablearea"]], needs_leaf=False
    )
    added_walls, outline = enclosing(keys, unit)
    floor, doors_out = linework.floor_of(
        lines["walkablearea"],
        walls,
        doors + swung + wall_doors,
        lines["obstacles"],
        solids,
        source,
        added_walls=added_walls,
        outline=outline,
    )
    return Drawing(
        VectorPlan(floor),
        exits=tuple(linework.areas_of(lines["exits"], source, keep_lines=True) or doors_out),
        starts=tuple(linework.areas_of(lines["distributions"], source, keep_lines=False)),
        unit=unit,
    )


def _open(path: Path) -> Any:
    data = path.read_bytes()
    if data.startswith(b"AutoCAD Binary DXF"):
        if not data.rstrip(b"\0").endswith(b"EOF"):
            raise DXFError("it is cut short")
        return filemanagement.readfile(path)
    try:
        return filemanagement.readfile(path)
    except (DXFError, OSError, ValueError):
        # As a text editor saved it.
        return filemanagement.read(io.StringIO(read_text(path).strip("\n") + "\n"))


def _unit_of(document: Any) -> float:
    if document.units in _SURVEY_UNITS:
        return _SURVEY_UNITS[document.units] * UNITS["us_ft"]
    factor = units.conversion_factor(document.units, InsertUnits.Meters) if document.units else 1
    return float(f"{factor:.9g}")


def _tally(entities: Iterable[Shown]) -> str:
    counts = Counter((shown.kind, shown.layer) for shown in entities)
    return ", ".join(f"{count} {kind} on layer {layer}" for (kind, layer), count in counts.items())


def _check_what_is_unread(
    path: Path, document: Any, used: dict[str, list[Shown]], by_layer: dict[str, list[Shown]]
) -> None:
    counted = [shown for own in used.values() for shown in own]
    if unread := [s for s in counted if s.kind not in READ and s.kind not in NO_WALLS]:
        raise InputError(
            f"{path} has {_tally(unread)}, which gpuped cannot read, and which could be "
            "walls. Bind or explode them into lines, or move them to another layer."
        )
    if outside := [shown for own in by_layer.values() for shown in own if shown.kind == XREF]:
        warn(f"{path} has {_tally(outside)}. Any walls in them are missing: bind them first.")
    hidden = {
        layer_name(layer.dxf.name).casefold()
        for layer in document.layers
        if layer.is_frozen() or layer.is_off()
    }
    names = {name for shown in counted for name in (shown.layer, *shown.within)}
    if frozen := sorted(name for name in names if name.casefold() in hidden):
        warn(
            f"{path}: these layers are frozen or off in the drawing, but are used: "
            f"{', '.join(frozen)}."
        )


def _shapes_by_role(
    path: Path, used: dict[str, list[Shown]], unit: float
) -> tuple[dict[str, list[BaseGeometry]], dict[str, list[BaseGeometry]]]:
    """Sort the drawing's lines and solid shapes by the role of their layer."""
    lines, fills = (defaultdict[str, list[BaseGeometry]](list) for _ in range(2))
    left_out = []
    for role, entities in used.items():
        is_solid = role in ("walls", "obstacles")
        # Elsewhere a fill only colours an area, and serves as its outline if none is drawn.
        for shown in sorted(entities, key=lambda shown: shown.kind in FILLS):
            shapes = list(shapes_of(shown, unit, with_width=is_solid)) if shown.kind in READ else []
            if shown.kind not in READ or (
                shown.kind in FILLS and _only_colours(role, shapes, lines[role])
            ):
                left_out.append(shown)
                continue
            for shape in shapes:
                if is_solid and shape.area:
                    fills[role] += members(shape)
                else:
                    lines[role] += shapely.get_rings(shapely.get_parts(shape)).tolist() or [shape]
    if left_out:
        warn(f"{path}: left out as labels or colouring: {_tally(left_out)}.")
    return lines, fills


def _only_colours(role: str, shapes: list[BaseGeometry], outlines: list[BaseGeometry]) -> bool:
    fill = shapely.union_all(shapes)
    if role == "walls":
        return not fill.buffer(-_THICKEST_WALL).is_empty
    if role in ("obstacles", "doors"):
        return role == "doors"
    return any(line.convex_hull.intersection(fill).area > 0.5 * fill.area for line in outlines)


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
