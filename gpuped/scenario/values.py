"""Checks on the kinds of value in a scenario file, where every scalar arrives as text."""

import itertools
import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeGuard

import shapely
from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.errors import InputError
from gpuped.scenario import wkt
from gpuped.units import Units

MAX_SECONDS = 1e6
FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_LARGEST = 1e12


Line = tuple[float, ...]
"""x0, y0, x1 and y1."""


def is_null(value: object) -> bool:
    return value is None or (isinstance(value, str) and value in ("null", "~"))


def without_none(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def section(
    key: str, value: object, known: Collection[str] | None = None, needed: Collection[str] = ()
) -> dict[str, object]:
    """Return a mapping's entries, less those set to null."""
    if isinstance(value, str) and not value:
        value = {}
    if not isinstance(value, Mapping):
        raise checks.refusal(key or "the scenario", value, "a mapping of keys to values")
    if known is not None:
        # In {speed: 1,2}, YAML takes the 2 for a key.
        for before, name in itertools.pairwise(value):
            if value[name] == "" and re.match(r"\d", str(name)) and isinstance(value[before], str):
                raise checks.refusal(
                    f"{key}.{before}".lstrip("."), f"{value[before]},{name}", "one number"
                )
        names = (name if isinstance(name, str) else str(name) for name in value)
        checks.known_keys(f"{key}." if key else "", names, known)
    entries = {str(name): entry for name, entry in value.items() if not is_null(entry)}
    if missing := [name for name in needed if name not in entries]:
        raise InputError(f"{key} has no {missing[0]}. It needs {', '.join(needed)}.")
    return entries


def real(
    key: str,
    value: object,
    low: float = -math.inf,
    high: float = math.inf,
    units: Units | None = None,
) -> float:
    return checks.real(key, _number(value), low, high, units)


def whole(key: str, value: object, low: int, high: int) -> int:
    if isinstance(value, str) and re.fullmatch(r"\s*[1-9]\d{0,2}([.,' ]\d{3})+\s*", value):
        plain = re.sub(r"\D", "", value)
        raise checks.refusal(
            key,
            value,
            f"a whole number with no point or comma between the thousands, as in {plain}",
        )
    return checks.whole(key, _number(value), low, high)


def reals(
    key: str, value: object, length: int, wanted: str, units: Units | None = None
) -> tuple[float, ...]:
    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], str):
        value = value[0].split(";")
    if isinstance(value, str) or not isinstance(value, Sequence) or len(value) != length:
        raise checks.refusal(key, value, f"{wanted}, with decimal points and no decimal commas")
    return tuple(real(f"a number in {key}", number, -_LARGEST, _LARGEST, units) for number in value)


def is_list_of_points(value: object) -> TypeGuard[list[Any]]:
    pairs = value if isinstance(value, list) and value else [None]
    return all(isinstance(each, list | tuple) and len(each) == 2 for each in pairs)


def area(key: str, value: object, unit: float, *, may_be_line: bool = False) -> BaseGeometry:
    """Read an area, and return it in metres. A line becomes a thin strip."""
    if isinstance(value, str) and "(" in value:
        geometry = wkt.parse_geometry(value, key)
    elif is_list_of_points(value) and len(value) > 2:
        corners = ", ".join(
            "{!r} {!r}".format(*reals(key, e, 2, "[x, y]")) for e in [*value, value[0]]
        )
        geometry = wkt.parse_geometry(f"POLYGON (({corners}))", key)
    else:
        value = [*value[0], *value[-1]] if is_list_of_points(value) else value
        x0, y0, x1, y1 = reals(key, value, 4, "[x0, y0, x1, y1] or a WKT polygon")
        geometry = shapely.box(min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1))
        if x0 == x1 or y0 == y1:
            geometry = shapely.LineString([(x0, y0), (x1, y1)])
    if may_be_line and geometry.geom_type == "LineString" and geometry.length:
        geometry = geometry.buffer(0.01 / unit, cap_style="flat", join_style="mitre")
    elif geometry.geom_type == "LineString" and not isinstance(value, str):
        raise checks.refusal(key, value, "a rectangle with both width and depth")
    return wkt.in_metres(wkt.joined(geometry, key), unit)


def line(key: str, value: object, unit: float) -> Line:
    """Read a line, and return it in metres."""
    if isinstance(value, str) and "(" in value:
        value = shapely.get_coordinates(wkt.parse_geometry(value, key)).ravel().tolist()
    elif is_list_of_points(value):
        value = [number for point in value for number in point]
    return tuple(round(x * unit, 6) for x in reals(key, value, 4, "[x0, y0, x1, y1]"))


def names(key: str, value: object, wanted: str) -> tuple[str, ...]:
    """Read one name, or a list of them."""
    given = value if isinstance(value, Sequence) and not isinstance(value, str) else [value]
    if not given or not all(isinstance(name, str | int) for name in given):
        raise checks.refusal(key, value, wanted)
    return tuple(map(str, given))


def flag(key: str, value: object) -> bool:
    return checks.flag(key, FLAGS.get(value.lower(), value) if isinstance(value, str) else value)


def as_numbers(value: Any) -> Any:
    """Turn every text that spells a number into that number."""
    if isinstance(value, list):
        return [as_numbers(each) for each in value]
    if isinstance(value, dict):
        return {key: as_numbers(each) for key, each in value.items()}
    return _number(value)


def _number(value: object) -> object:
    """Return the number that a text spells. Anything else is left for the range check to refuse."""
    if isinstance(value, str):
        if re.fullmatch(r"\s*[-+]?\d{1,30}\s*", value):
            return int(value.strip())
        if re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", value):
            return float(value.strip())
    return value
