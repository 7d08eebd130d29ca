"""Checks on the kinds of value in a scenario file, where every scalar arrives as text."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import shapely
from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.errors import InputError
from gpuped.scenario.plans import parse_polygons


def is_null(value: object) -> bool:
    return value is None or (isinstance(value, str) and value in ("null", "~"))


def without_none(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def section(
    key: str, value: object, known: Collection[str] | None = None, needed: Collection[str] = ()
) -> dict[str, object]:
    """A mapping's entries, less those set to null."""
    if isinstance(value, str) and not value:
        value = {}
    if not isinstance(value, Mapping):
        raise checks.refusal(key or "the scenario", value, "a mapping of keys to values")
    entries = {str(name): entry for name, entry in value.items()}
    if known is not None:
        checks.known_keys(f"{key}." if key else "", entries, known)
    entries = {name: entry for name, entry in entries.items() if not is_null(entry)}
    if missing := [name for name in needed if name not in entries]:
        raise InputError(f"{key} has no {missing[0]}. It needs {', '.join(needed)}.")
    return entries


def real(key: str, value: object, *bounds: float) -> float:
    return checks.real(key, _number(value), *bounds)


def whole(key: str, value: object, low: int, high: int) -> int:
    return checks.whole(key, _number(value), low, high)


def reals(key: str, value: object, length: int, wanted: str) -> tuple[float, ...]:
    if isinstance(value, str) or not isinstance(value, Sequence) or len(value) != length:
        raise checks.refusal(key, value, wanted)
    return tuple(real(f"a number in {key}", number) for number in value)


def area(key: str, value: object) -> BaseGeometry:
    if isinstance(value, str) and "(" in value:
        return parse_polygons(value, key)
    x0, y0, x1, y1 = reals(key, value, 4, "[x0, y0, x1, y1] in metres, or a WKT polygon")
    if x0 == x1 or y0 == y1:
        raise checks.refusal(key, [x0, y0, x1, y1], "a rectangle with both width and depth")
    return shapely.box(min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1))


def as_numbers(value: Any) -> Any:
    """With every text that spells a number turned into it."""
    if isinstance(value, list):
        return [as_numbers(each) for each in value]
    if isinstance(value, dict):
        return {key: as_numbers(each) for key, each in value.items()}
    return _number(value)


def _number(value: object) -> object:
    """The number that a text spells. Anything else is left for the range check to refuse."""
    if isinstance(value, str):
        if re.fullmatch(r"\s*[-+]?\d{1,30}\s*", value):
            return int(value)
        if re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", value):
            return float(value)
    return value
