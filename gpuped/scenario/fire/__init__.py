"""A scenario's fire: the slices of an FDS run, or a table of times and areas."""

import glob
import logging
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.errors import GpupedWarning, InputError, collecting, warn
from gpuped.scenario import values
from gpuped.scenario.fire.fds import Run
from gpuped.scenario.fire.limits import (
    EXTINCTION,
    TEMPERATURE,
    USUAL_LIMITS,
    VISIBILITY,
    Limit,
    converted,
    parse_limits,
    sources_of,
)
from gpuped.scenario.fire.sampling import Sampler
from gpuped.scenario.fire.tables import Tables
from gpuped.scenario.floors import Floors
from gpuped.scenario.formats import find_file
from gpuped.scenario.wkt import to_wkt
from gpuped.units import LENGTH, TIME

LAWS = ("frantzich", "fridolf")
_SHARED = ("slows", "avoids")
_KEYS = {
    "fds": ("limits", "height", "offset", "elsewhere", *_SHARED),
    "table": ("limits", "until", *_SHARED),
    "slices": ("taken", "elsewhere", *_SHARED),
}
_MEASURES = (EXTINCTION, VISIBILITY, TEMPERATURE)
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Zone:
    """A row of a table. With no measure, the area is untenable from that time."""

    time: float
    areas: tuple[tuple[str, BaseGeometry | None], ...]
    measures: tuple[tuple[str, float], ...]

    def value_of(self, quantity: str) -> float | None:
        known = dict(self.measures)
        source = next((name for name in sources_of(quantity) if name in known), None)
        if source is None:
            return None
        return float(converted(np.array([known[source]], np.float32), source, quantity)[0])

    def passes(self, limit: Limit) -> bool:
        value = self.value_of(limit.quantity)
        return value is not None and bool(limit.is_passed(np.array([value], np.float32))[0])

    def content(self) -> dict[str, Any]:
        areas = {floor: to_wkt(area) for floor, area in self.areas if area is not None}
        floors = [floor for floor, _ in self.areas if floor]
        place = {"floor": floors or None, "area": areas.get("", areas or None)}
        return {"time": self.time, **values.without_none(place), **dict(self.measures)}


@dataclass(frozen=True, kw_only=True)
class Fire:
    slows: str | None
    avoids: bool
    slices: str | None = None
    """`Tables` as text."""
    taken: tuple[str, ...] = ()
    """In words, where those came from."""
    is_clear_elsewhere: bool = True
    zones: tuple[Zone, ...] = ()
    limits: tuple[Limit, ...] = ()
    until: float | None = None

    @cached_property
    def tables(self) -> Tables | None:
        return None if self.slices is None else _decoded(self.slices)

    def content(self) -> dict[str, Any]:
        shared = {"slows": self.slows or False, "avoids": self.avoids}
        if self.slices:
            elsewhere = "clear" if self.is_clear_elsewhere else "unknown"
            return {
                "taken": list(self.taken),
                **shared,
                "elsewhere": elsewhere,
                "slices": self.slices,
            }
        limits: dict[str, dict[str, float]] = {}
        for limit in self.limits:
            limits.setdefault(limit.quantity, {})["below" if limit.is_lower else "above"] = (
                limit.value
            )
        table = [zone.content() for zone in self.zones]
        return values.without_none(
            {"table": table, "limits": limits, "until": self.until, **shared}
        )


_decoded = lru_cache(maxsize=4)(Tables.from_text)


def parse_fire(value: object, floors: Floors, folder: Path, cell_size: float) -> Fire:
    given = values.section(
        "fire", value, dict.fromkeys(key for kind in _KEYS for key in (kind, *_KEYS[kind]))
    )
    if len(kinds := [kind for kind in _KEYS if kind in given]) != 1:
        raise InputError("fire needs exactly one of fds and table.")
    if unused := [key for key in given if key not in (*kinds, *_KEYS[kinds[0]])]:
        raise InputError(f"fire.{unused[0]} has no meaning beside fire.{kinds[0]}. Remove it.")
    law = checks.one_of(
        "fire.slows", str(given.get("slows", False)).lower(), ("true", "false", *LAWS)
    )
    slows, avoids = (
        {"true": LAWS[0], "false": None}.get(law, law),
        values.flag("fire.avoids", given.get("avoids", True)),
    )
    limits = tuple(parse_limits(given["limits"])) if "limits" in given else ()
    if "table" in given:
        until = (
            values.real("fire.until", given["until"], 0, values.MAX_SECONDS, TIME)
            if "until" in given
            else None
        )
        zones = _zones(given["table"], floors)
        for limit in (
            limit
            for limit in limits
            if all(zone.value_of(limit.quantity) is None for zone in zones)
        ):
            if any(zone.measures for zone in zones) and limits != _usual_limits():
                raise InputError(
                    f"fire.limits has {limit.quantity}, which no row of fire.table gives. Remove "
                    f"it."
                )
        return Fire(
            slows=slows, avoids=avoids, zones=zones, limits=limits or _usual_limits(), until=until
        )
    if "fds" in given:
        slices, taken = _from_fds(given, floors, folder, cell_size, limits, bool(slows))
    else:
        slices, taken = (
            str(given["slices"]),
            values.names("fire.taken", given.get("taken", "?"), "texts"),
        )
        _decoded(slices)
    elsewhere = checks.one_of(
        "fire.elsewhere", given.get("elsewhere", "unknown"), ("unknown", "clear")
    )
    return Fire(
        slows=slows,
        avoids=avoids,
        slices=slices,
        taken=taken,
        is_clear_elsewhere=elsewhere == "clear",
    )


def _usual_limits() -> tuple[Limit, ...]:
    return tuple(parse_limits(USUAL_LIMITS))


def _zones(table: object, floors: Floors) -> tuple[Zone, ...]:
    if isinstance(table, str) or not isinstance(table, Sequence | Mapping) or not table:
        raise checks.refusal(
            "fire.table", table, "a list of rows, as in [{time: 90, area: [0, 0, 5, 5]}]"
        )
    zones = []
    for name, row in (
        values.section("fire.table", table).items()
        if isinstance(table, Mapping)
        else enumerate(table, start=1)
    ):
        key = f"fire.table.{name}"
        given = values.section(key, row, ("time", "area", "floor", *_MEASURES), needed=("time",))
        on = floors.several(key, given)
        areas = (
            floors.areas(f"{key}.area", given["area"], on) if "area" in given else dict.fromkeys(on)
        )
        time = values.real(f"{key}.time", given["time"], 0, values.MAX_SECONDS, TIME)
        measures = (
            (n, values.real(f"{key}.{n}", given[n], 0.01 * (n == VISIBILITY), 2000))
            for n in _MEASURES
            if n in given
        )
        zones.append(Zone(time, tuple(areas.items()), tuple(measures)))
    return tuple(sorted(zones, key=lambda zone: zone.time))


def _from_fds(
    given: Mapping[str, object],
    floors: Floors,
    folder: Path,
    cell_size: float,
    limits: tuple[Limit, ...],
    slows: bool,
) -> tuple[str, tuple[str, ...]]:
    path = find_file(folder, str(given["fds"]))
    height = values.real("fire.height", given.get("height", 2), 0, 1e4, LENGTH)
    offset = given.get("offset", [0, 0])
    axes = 3 if isinstance(offset, Sequence) and len(offset) == 3 else 2
    offset = (*values.reals("fire.offset", offset, axes, "[x, y] or [x, y, z]", LENGTH), 0.0)[:3]
    shapes = [floor.in_polygons(cell_size).shape for floor in floors.by_name.values()]
    bounds = tuple((shapely.total_bounds(shapes) + np.array([-1, -1, 1, 1]) * cell_size).tolist())
    heads = tuple(
        (floor.elevation, floor.elevation + height)
        for floor in floors.by_name.values()
        if not floor.is_landing
    )
    files = (
        each.stat()
        for each in sorted(path.parent.glob(f"{glob.escape(path.stem)}*"))
        if each.suffix in (".smv", ".sf") and each.is_file()
    )
    state = tuple((each.st_size, each.st_mtime_ns) for each in files)
    slices, taken, remarks = _sampled(path.absolute(), state, offset, bounds, heads, limits, slows)
    for remark in remarks:
        warn(remark)
    return slices, taken


@lru_cache(maxsize=4)
def _sampled(
    path: Path,
    _state: object,
    offset: tuple[float, ...],
    bounds: tuple[float, ...],
    heads: tuple[tuple[float, float], ...],
    limits: tuple[Limit, ...],
    slows: bool,
) -> tuple[str, tuple[str, ...], list[str]]:
    """Kept for the other points of a sweep, while the files' `_state` stays the same."""
    with collecting() as remarks, warnings.catch_warnings(action="ignore", category=GpupedWarning):
        sampler = Sampler(Run(path), offset, bounds)
        limits = (
            limits
            or tuple(each for each in _usual_limits() if sampler.has(each.quantity))
            or _usual_limits()
        )
        tables = sampler.tables(dict(heads), limits, slows)
    taken = (
        f"{path.name}: {', '.join(sampler.used)}",
        f"untenable at {' or '.join(map(str, limits))}",
    )
    _log.info("The fire is %s; %s.", *taken)
    return tables.as_text(), taken, remarks
