"""Turns the objects that a program may put into a scenario into plain data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry


def plain(value: Any) -> Any:
    """Turn arrays into lists, and shapely's geometries and PedPy's areas and lines into WKT."""
    return _plain(value, {})


def _plain(value: Any, seen: dict[int, Any]) -> Any:
    """`seen` keeps YAML's aliases shared. Unfolded, they could fill the memory."""
    if isinstance(value, str):
        return value
    if id(value) in seen:
        return seen[id(value)]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if type(value).__module__.startswith("pedpy"):
        value = getattr(value, "polygon", getattr(value, "line", value))
    if isinstance(value, BaseGeometry):
        return shapely.to_wkt(value, rounding_precision=-1)
    if isinstance(value, Mapping):
        seen[id(value)] = mapping = dict[object, Any]()
        mapping.update((key, _plain(each, seen)) for key, each in value.items())
    elif isinstance(value, list | tuple):
        seen[id(value)] = items = list[Any]()
        items.extend(_plain(each, seen) for each in value)
    return seen.get(id(value), value)
