"""Formats that users have, and that gpuped does not read."""

from contextlib import suppress
from pathlib import Path

from gpuped.errors import InputError

_AS_DXF = "Export it as DXF."
_AS_IFC = "Export it as IFC, or a floor plan of it as DXF."
_AS_EITHER = "Export it as DXF, as Inkscape can, or as a PNG, and set pixel_size."
# By suffix: the name, how such a file begins, and the remedy.
_FORMATS = {
    ".dwg": ("DWG", b"AC10", _AS_DXF),
    ".pdf": ("PDF", b"%PDF", _AS_EITHER),
    ".eps": ("PostScript", b"%!PS", _AS_EITHER),
    ".svg": ("SVG", b"<svg", _AS_EITHER),
    ".dwf": ("DWF", b"(DWF V", _AS_DXF),
    ".dgn": ("MicroStation", None, _AS_DXF),
    ".skp": ("SketchUp", None, _AS_DXF),
    ".3dm": ("Rhino", None, _AS_DXF),
    ".rvt": ("Revit", None, _AS_IFC),
    ".pln": ("ArchiCAD", None, _AS_IFC),
    ".vwx": ("Vectorworks", None, _AS_IFC),
    ".ifcxml": ("ifcXML", None, "Export it as plain IFC."),
    ".fds": ("FDS input", None, "Give the .smv file that FDS writes, even with T_END=0."),
    ".shp": ("Shapefile", None, "Export its polygons as WKT, in metres."),
    ".geojson": ("GeoJSON", None, "Export its polygons as WKT, in metres."),
    ".xml": ("XML", b"<?xml", "Export its floor as WKT or DXF."),
    ".xlsx": ("spreadsheet", None, "Export it as CSV."),
    ".webp": ("WebP", None, "Export it as PNG."),
    ".heic": ("HEIC", None, "Export it as PNG."),
}


def refuse_foreign(path: Path) -> None:
    head = b""
    with suppress(OSError), path.open("rb") as file:
        head = file.read(8)
    by_content = (each for each in _FORMATS.values() if each[1] and head.startswith(each[1]))
    if known := _FORMATS.get(path.suffix.lower()) or next(by_content, None):
        raise InputError(f"{path} is a {known[0]} file, which gpuped does not read. {known[2]}")
