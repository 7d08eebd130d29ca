"""The formats of plan files. `read_plan` tells them apart."""

import os
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import shapely

from gpuped import checks
from gpuped.errors import InputError, warn
from gpuped.scenario import values, wkt
from gpuped.scenario.files import IFC_SUFFIXES, check_file, read_text
from gpuped.scenario.formats import archives, grids
from gpuped.scenario.formats.fds_plans import read_fds_plan
from gpuped.scenario.formats.foreign import refuse_foreign
from gpuped.scenario.formats.smv import read_smv
from gpuped.scenario.keys import Declared, Key, keys_of
from gpuped.scenario.kinds import Choice, Real, Unchecked
from gpuped.scenario.plans import UNITS, Drawing, VectorPlan
from gpuped.units import LENGTH


@dataclass(frozen=True)
class PlanOptions(Declared):
    """The keys that say how a plan's file is read."""

    units = Key(Choice(UNITS), "The unit of a WKT or DXF plan, and of all places on it.")
    layers = Key(Unchecked({"type": "object"}), "The layers of a DXF plan that hold each part.")
    pixel_size = Key(Real(1e-4, 100, LENGTH), "The side of an image's pixel, in metres.")
    legend = Key(Unchecked({"type": "object"}), "What the colours or symbols of a plan mean.")


OPTIONS = keys_of(PlanOptions)
_IMAGES = (".png", ".bmp", ".tif", ".tiff", ".jpg", ".jpeg", ".gif")


def is_inline_plan(text: str) -> bool:
    """Say whether `text` is a plan itself, and not the path of one."""
    return "\n" in text or wkt.is_wkt(text) or bool(re.fullmatch(r"[#.EP]{2,}", text))


def read_plan(given: Mapping[str, object], folder: Path, cell_size: float) -> Drawing:
    """Read the `plan` of a scenario or a floor, with its OPTIONS."""

    def options(kind: str, *taken: str) -> list[object]:
        if unused := [key for key in OPTIONS if key in given and key not in taken]:
            raise InputError(f"{unused[0]} has no meaning for {kind}. Remove it.")
        return [given.get(key) for key in taken]

    plan, source = given.get("plan"), "plan"
    smallest = 0.5 if "elevation" in given else 1.5  # a floor of a building may be a landing
    if plan is None:
        raise InputError("there is no plan. Add one, as in plan: floor.dxf.")
    if not isinstance(plan, str | os.PathLike) or not plan:
        raise checks.refusal("plan", plan, "a path, a WKT text or a text map")
    if isinstance(plan, str) and is_inline_plan(plan):
        text = plan
    else:
        path = find_file(folder, os.fspath(plan))
        if path.suffix.lower() in IFC_SUFFIXES:
            raise InputError(f"{path} brings its own floors. Give it as the scenario's plan.")
        if path.suffix.lower() == ".smv":
            options("an FDS run")
            elevation = given.get("elevation")
            if elevation is not None:
                elevation = values.real("elevation", elevation, units=LENGTH)
            return read_fds_plan(read_smv(path), elevation)
        if path.suffix.lower() in archives.ARCHIVE_SUFFIXES:
            options("an archive file")
            return _read_wkt(archives.read_archive(path, archives.walkable_area), str(path), 1)
        check_file(path)
        source, suffix = str(path), path.suffix.lower()
        refuse_foreign(path)
        if suffix == ".dxf":
            from gpuped.scenario.formats.dxf import read_dxf

            units, layers = options("a DXF plan", "units", "layers")
            return _plausible(read_dxf(path, _unit(units), layers, given), source, smallest)
        if suffix in _IMAGES:
            from gpuped.scenario.formats.images import read_image

            pixel_size, legend = options("an image", "pixel_size", "legend")
            if pixel_size is None:
                raise InputError(f"{path} has no scale. Set pixel_size, in metres a pixel.")
            return read_image(
                path, OPTIONS["pixel_size"].kind.read("pixel_size", pixel_size, None), legend
            )
        if suffix == ".npy":
            return grids.read_array(path, cell_size, *options("a grid", "legend"))
        text = read_text(path)

    if not text.strip():
        raise InputError(f"{source} is empty. Give a text map or WKT polygons.")
    if wkt.is_wkt(text):
        return _plausible(
            _read_wkt(text, source, _unit(*options("WKT", "units")) or 1), source, smallest
        )
    return grids.read_grid(text, source, cell_size, *options("a grid", "legend"))


def find_file(folder: Path, name: str) -> Path:
    """Find a file, also if its path has Windows' backslashes or spells an accent in the other
    form."""
    spellings = [unicodedata.normalize(form, name.replace("\\", "/")) for form in ("NFC", "NFD")]
    paths = [folder / spelling for spelling in (name, *spellings)]
    return next((path for path in paths if os.path.exists(path)), paths[0])


def _unit(name: object) -> float | None:
    return None if name is None else UNITS[checks.one_of("units", str(name).lower(), UNITS)]


@lru_cache(maxsize=32)  # for the points of a sweep
def _read_wkt(text: str, source: str, unit: float) -> Drawing:
    geometry = wkt.parse_geometry(text, source)
    parts = list(shapely.get_parts(geometry))
    # JuPedSim saves collections of: floor, exits, start areas, waypoints and journeys.
    if len(parts) > 1 and all(part.geom_type == "GeometryCollection" for part in parts):
        floor = wkt.joined(parts[0], source)
        exits, starts = (wkt.polygons_of(part, source) for part in [*parts, shapely.Polygon()][1:3])
        if not exits or any(floor.intersection(exit).area for exit in exits):
            return Drawing(
                VectorPlan(wkt.in_metres(floor, unit)),
                exits=tuple(wkt.in_metres(exit, unit) for exit in exits),
                starts=tuple(wkt.in_metres(start, unit) for start in starts),
                unit=unit,
            )
    return Drawing(VectorPlan(wkt.in_metres(wkt.joined(geometry, source), unit)), unit=unit)


def _plausible(drawing: Drawing, source: str, smallest: float) -> Drawing:
    assert isinstance(drawing.plan, VectorPlan)
    left, bottom, right, top = drawing.plan.floor.bounds
    width, depth = right - left, top - bottom
    if max(width, depth) < smallest or min(width, depth) > 500 or max(width, depth) > 3000:
        warn(
            f"{source} is {round(width, 2):g} x {round(depth, 2):g} m, "
            f"taking its unit as {drawing.unit:g} m. "
            f"If that size is wrong, set units to one of {', '.join(UNITS)}."
        )
    return drawing
