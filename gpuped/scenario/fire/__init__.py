"""A scenario's fire: the slices of an FDS run, or a table of times and areas."""

import logging
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
import shapely

from gpuped import checks
from gpuped.errors import GpupedWarning, InputError, collecting, warn
from gpuped.scenario import values
from gpuped.scenario.fire.dose import MAIN_GASES, QUANTITIES, Dose, DoseOrFlag, missing_from
from gpuped.scenario.fire.fds import Run
from gpuped.scenario.fire.limits import USUAL_LIMITS, Limit, parse_limits
from gpuped.scenario.fire.quantities import TEMPERATURE, Sight, sources_of
from gpuped.scenario.fire.rows import Row, Rows, parse_rows
from gpuped.scenario.fire.sampling import Sampler, Wanted
from gpuped.scenario.fire.tables import Tables
from gpuped.scenario.floors import Floors
from gpuped.scenario.formats import find_file
from gpuped.scenario.keys import Declared, Entry, Key, key, keys_of
from gpuped.scenario.kinds import (
    TEXT,
    Choice,
    Flag,
    Frame,
    Kind,
    Name,
    Names,
    Real,
    Schema,
    Unchecked,
)
from gpuped.units import LENGTH, TIME

LAWS = ("frantzich", "fridolf")
_SOURCES = ("fds", "table", "slices")
_log = logging.getLogger(__name__)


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
        spelt = str(value).lower()
        spelt = str(values.FLAGS[spelt]).lower() if spelt in values.FLAGS else spelt
        law = checks.one_of(key, spelt, ("true", "false", *LAWS))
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
        Rows(), "Times, areas and conditions.", name="table", default=(), only=("table",)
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
    visibility_factor: float | None = key(
        Real(0.1, 100), "Visibility times extinction. By default 3.", only=("fds", "table")
    )
    visibility_cap = Key(
        Real(1, 1e6, LENGTH), "The FDS run's MAXIMUM_VISIBILITY. By default 30 m.", only=("fds",)
    )
    dose: Dose | None = key(DoseOrFlag(Dose), "Whether people take up toxic gases and heat.")
    alerts: bool = key(
        Flag(),
        "Whether smoke or heat ends a person's pre-movement.",
        default=False,
        written=lambda fire: fire.alerts or None,
    )
    required_margin: float | None = key(
        Real(0, values.MAX_SECONDS, TIME),
        "The seconds by which ASET must exceed RSET. By default 0.",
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

    @property
    def sight(self) -> Sight:
        return Sight(self.visibility_factor or Sight.factor)

    @cached_property
    def tables(self) -> Tables | None:
        return None if self.slices is None else _decoded(self.slices)

    @cached_property
    def _measured(self) -> list[str]:
        """The quantities that the rows give."""
        return list(dict.fromkeys(quantity for row in self.rows for quantity in row.measures))

    @property
    def missing_from_dose(self) -> list[str]:
        return missing_from(self.tables.in_the_dose if self.tables else self._measured)

    def check(self, key: str) -> None:
        if self.rows:
            self._check_rows()
        if self.tables and self.dose and not self.tables.in_the_dose:
            raise InputError("fire.slices was made without fire.dose. Give fire.fds instead.")
        if self.dose and (main := [gas for gas in MAIN_GASES if gas in self.missing_from_dose]):
            warn(f"the fire's data have no {', '.join(main)}, so the dose is only a lower bound.")

    def _check_rows(self) -> None:
        for limit in self.limits if self._measured and self.limits != USUAL_LIMITS else ():
            if set(sources_of(limit.quantity)).isdisjoint(self._measured):
                raise InputError(
                    f"fire.limits has {limit.quantity}, which no row of fire.table gives. "
                    "Remove it."
                )
        judged = {source for limit in self.limits for source in sources_of(limit.quantity)}
        if self.dose:
            if set(QUANTITIES).isdisjoint(self._measured):
                raise InputError(
                    "fire.dose needs gases or heat, and no row of fire.table has any. Add co, hcn, "
                    "co2, o2, temperature or radiation."
                )
            if not all(row.measures for row in self.rows):
                warn(
                    "a row of fire.table makes a place untenable without saying why. It adds "
                    "nothing to the dose, which is therefore only a lower bound."
                )
            judged |= set(QUANTITIES) - {TEMPERATURE}
        if unjudged := [quantity for quantity in self._measured if quantity not in judged]:
            warn(
                f"fire.table gives {', '.join(unjudged)}, which no limit judges. A place may count "
                "as clear although it is not. Add it to fire.limits."
            )


_decoded = lru_cache(maxsize=4)(Tables.from_text)


def parse_fire(value: object, floors: Floors, folder: Path, cell_size: float) -> Fire:
    given = Entry(Fire, "fire", value).given
    if len(sources := [each for each in _SOURCES if each in given]) != 1:
        raise InputError("fire needs exactly one of fds and table.")
    if unused := [name for name in given if name not in keys_of(Fire, sources[0])]:
        raise InputError(f"fire.{unused[0]} has no meaning beside fire.{sources[0]}. Remove it.")
    entry = Entry(Fire, "fire", given, sources[0])
    if "fds" in entry:
        run = Run(find_file(folder, str(entry.read("fds"))))
        slices, taken, remarks = _sampled(
            run.path.absolute(), run.state, _wanted(entry, floors, cell_size)
        )
        for remark in remarks:
            warn(remark)
        return entry.build(slices=slices, taken=taken, limits=(), visibility_factor=None)
    if "slices" in entry:
        return entry.build()
    rows = parse_rows(given["table"], floors)
    return entry.build(rows=rows, limits=entry.read("limits") or USUAL_LIMITS, taken=())


def _wanted(entry: Entry[Fire], floors: Floors, cell_size: float) -> Wanted:
    offset = entry.read("offset", [0, 0])
    axes = 3 if isinstance(offset, Sequence) and len(offset) == 3 else 2
    offset = (*values.reals("fire.offset", offset, axes, "[x, y] or [x, y, z]", LENGTH), 0.0)[:3]
    shapes = [floor.in_polygons(cell_size).shape for floor in floors.by_name.values()]
    bounds = shapely.total_bounds(shapes) + np.array([-1, -1, 1, 1]) * cell_size
    elevations = (floors.by_name[name].elevation for name in floors.storeys)
    return Wanted(
        offset=offset,
        bounds=tuple(bounds.tolist()),
        storeys=tuple((z, z + entry.read("height")) for z in elevations),
        limits=entry.read("limits"),
        slows=bool(entry.read("slows")),
        alerts=entry.read("alerts"),
        dose=(dose := entry.read("dose")) and Dose(activity=dose.activity),
        factor=entry.read("visibility_factor"),
        cap=entry.read("visibility_cap"),
    )


@lru_cache(maxsize=4)
def _sampled(path: Path, _state: object, wanted: Wanted) -> tuple[str, tuple[str, ...], list[str]]:
    """Sample a run. It is kept for the other points of a sweep, while its files stay the same."""
    with collecting() as remarks, warnings.catch_warnings(action="ignore", category=GpupedWarning):
        tables, taken = Sampler(Run(path), wanted).sample()
    _log.info("The fire is %s.", "; ".join(taken))
    return tables.as_text(), taken, remarks
