"""A scenario's fire: the slices of an FDS run, or a table of times and areas."""

import glob
import logging
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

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
from gpuped.scenario.floors import FLOOR_NAMES, Floors
from gpuped.scenario.formats import find_file
from gpuped.scenario.keys import Declared, Entry, Key, Named, Nested, key, keys_of
from gpuped.scenario.kinds import (
    TEXT,
    Area,
    Choice,
    Flag,
    Frame,
    Kind,
    Name,
    Names,
    Real,
    Schema,
    Unchecked,
    any_of,
    list_of,
)
from gpuped.scenario.wkt import to_wkt
from gpuped.units import LENGTH, TIME

LAWS = ("frantzich", "fridolf")
_SOURCES = ("fds", "table", "slices")
_MEASURES = (EXTINCTION, VISIBILITY, TEMPERATURE)
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Row(Declared):
    """A row of a fire's table. With no measure, its area is untenable from its time."""

    time: float = key(
        Real(0, values.MAX_SECONDS, TIME), "The second from which it holds.", is_needed=True
    )
    floor = Key(
        FLOOR_NAMES,
        "The floors that it holds on.",
        written=lambda row: [floor for floor, _ in row.areas if floor] or None,
    )
    area = Key(
        Area(), "Where it holds. By default, everywhere.", written=lambda row: row.written_area()
    )
    areas: tuple[tuple[str, BaseGeometry | None], ...]
    extinction: float | None = key(Real(0, 2000), "The smoke's extinction coefficient, in 1/m.")
    visibility: float | None = key(Real(0.01, 2000), "The visibility, in metres.")
    temperature: float | None = key(Real(0, 2000), "The temperature, in degrees Celsius.")

    @property
    def measures(self) -> dict[str, float]:
        return values.without_none({name: getattr(self, name) for name in _MEASURES})

    def written_area(self) -> object:
        areas = {floor: to_wkt(area) for floor, area in self.areas if area is not None}
        return areas.get("", areas or None)

    def value_of(self, quantity: str) -> float | None:
        known = self.measures
        source = next((name for name in sources_of(quantity) if name in known), None)
        if source is None:
            return None
        return float(converted(np.array([known[source]], np.float32), source, quantity)[0])

    def passes(self, limit: Limit) -> bool:
        value = self.value_of(limit.quantity)
        return value is not None and bool(limit.is_passed(np.array([value], np.float32))[0])


class _Rows(Kind):
    def written(self, value: tuple[Row, ...]) -> object:
        return [row.content for row in value]

    def schema(self) -> Schema:
        return any_of(list_of(Nested(Row).schema()), Named(Nested(Row)).schema())

    def inner(self, path: list[str]) -> Kind | None:
        return Named(Nested(Row)).inner(path)


class _Limits(Kind):
    def read(self, key: str, value: object, frame: Frame | None) -> tuple[Limit, ...]:
        return tuple(parse_limits(value))

    def written(self, value: tuple[Limit, ...]) -> object:
        limits: dict[str, dict[str, float]] = {}
        for limit in value:
            side = "below" if limit.is_lower else "above"
            limits.setdefault(limit.quantity, {})[side] = limit.value
        return limits

    def schema(self) -> Schema:
        return {"type": "object"}


class _Law(Kind):
    def read(self, key: str, value: object, frame: Frame | None) -> str | None:
        law = checks.one_of(key, str(value).lower(), ("true", "false", *LAWS))
        return {"true": LAWS[0], "false": None}.get(law, law)

    def schema(self) -> Schema:
        return {"enum": [True, False, *LAWS]}


@dataclass(frozen=True, kw_only=True)
class Fire(Declared):
    """A fire. One from FDS is cut down to `slices` when it is read, and is written as those."""

    fds = Key(Unchecked(TEXT), "The path of an FDS run's .smv file.", only=("fds",))
    height = Key(
        Real(0, 1e4, LENGTH),
        "The metres above each floor that are judged.",
        default=2.0,
        only=("fds",),
    )
    offset = Key(
        Unchecked({"type": "array"}), "Moves the FDS run by [x, y] or [x, y, z].", only=("fds",)
    )
    rows: tuple[Row, ...] = key(
        _Rows(), "Times, areas and conditions.", name="table", default=(), only=("table",)
    )
    limits: tuple[Limit, ...] = key(
        _Limits(), "When a place is untenable, by quantity.", default=(), only=("fds", "table")
    )
    until: float | None = key(
        Real(0, values.MAX_SECONDS, TIME), "The second at which the table ends.", only=("table",)
    )
    taken: tuple[str, ...] = key(
        Names("texts"),
        "Where the slices came from. gpuped writes this.",
        default=("?",),
        only=("slices",),
    )
    slows: str | None = key(
        _Law(), "The law by which smoke slows people.", written=lambda fire: fire.slows or False
    )
    avoids: bool = key(Flag(), "Whether people avoid untenable places.", default=True)
    elsewhere: str = key(
        Choice(("unknown", "clear")),
        "What holds on floor for which the FDS run has no data.",
        default="unknown",
        only=("fds", "slices"),
    )
    slices: str | None = key(
        Name(), "What the runs need of an FDS run. gpuped writes this.", only=("slices",)
    )

    @property
    def variant(self) -> str:
        return "slices" if self.slices else "table"

    @property
    def is_clear_elsewhere(self) -> bool:
        return self.elsewhere == "clear" or not self.slices

    @cached_property
    def tables(self) -> Tables | None:
        return None if self.slices is None else _decoded(self.slices)


_decoded = lru_cache(maxsize=4)(Tables.from_text)


def parse_fire(value: object, floors: Floors, folder: Path, cell_size: float) -> Fire:
    given = Entry(Fire, "fire", value).given
    if len(sources := [each for each in _SOURCES if each in given]) != 1:
        raise InputError("fire needs exactly one of fds and table.")
    if unused := [name for name in given if name not in keys_of(Fire, sources[0])]:
        raise InputError(f"fire.{unused[0]} has no meaning beside fire.{sources[0]}. Remove it.")
    entry = Entry(Fire, "fire", given, sources[0])
    if "fds" in entry:
        slices, taken = _from_fds(entry, floors, folder, cell_size)
        return entry.build(slices=slices, taken=taken, limits=())
    if "slices" in entry:
        _decoded(entry.read("slices"))
        return entry.build()
    rows, limits = _rows(given["table"], floors), entry.read("limits")
    if any(row.measures for row in rows) and limits != _usual_limits():
        for limit in limits:
            if all(row.value_of(limit.quantity) is None for row in rows):
                raise InputError(
                    f"fire.limits has {limit.quantity}, which no row of fire.table gives. "
                    "Remove it."
                )
    return entry.build(rows=rows, limits=limits or _usual_limits(), taken=())


def _usual_limits() -> tuple[Limit, ...]:
    return tuple(parse_limits(USUAL_LIMITS))


def _rows(table: object, floors: Floors) -> tuple[Row, ...]:
    if isinstance(table, str) or not isinstance(table, Sequence | Mapping) or not table:
        raise checks.refusal(
            "fire.table", table, "a list of rows, as in [{time: 90, area: [0, 0, 5, 5]}]"
        )
    rows = []
    is_named = isinstance(table, Mapping)
    for name, row in (
        values.section("fire.table", table).items() if is_named else enumerate(table, 1)
    ):
        entry = Entry(Row, f"fire.table.{name}", row)
        on = floors.several(entry.key, entry.given)
        areas: Mapping[str, BaseGeometry | None] = dict.fromkeys(on)
        if "area" in entry:
            areas = floors.areas(entry.path("area"), entry.given["area"], on)
        rows.append(entry.build(areas=tuple(areas.items())))
    return tuple(sorted(rows, key=lambda row: row.time))


def _from_fds(
    entry: Entry[Fire], floors: Floors, folder: Path, cell_size: float
) -> tuple[str, tuple[str, ...]]:
    path, height = find_file(folder, str(entry.read("fds"))), entry.read("height")
    limits, slows = entry.read("limits"), bool(entry.read("slows"))
    offset = entry.read("offset", [0, 0])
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
