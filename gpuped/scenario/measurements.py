"""The lines and areas at which a run is measured."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from shapely.geometry.base import BaseGeometry

from gpuped.errors import InputError
from gpuped.scenario import values
from gpuped.scenario.floors import FLOOR, Floors
from gpuped.scenario.keys import Declared, Entry, Named, Nested, key
from gpuped.scenario.kinds import Area, Line

# A word's bits say which lines a link crosses, and in which areas a cell lies.
MAX_MEASUREMENTS = 32


@dataclass(frozen=True, kw_only=True)
class _Measurement(Declared):
    name: str
    floor: str = FLOOR()

    def written(self) -> object:
        return self.content if self.floor else self.content[self.SHORTHAND]


@dataclass(frozen=True, kw_only=True)
class MeasuredLine(_Measurement):
    SHORTHAND = "line"

    line: values.Line = key(Line(), "The line whose crossings are counted.", is_needed=True)


@dataclass(frozen=True, kw_only=True)
class MeasuredArea(_Measurement):
    SHORTHAND = "area"

    area: BaseGeometry = key(Area(), "Where density and speed are measured.", is_needed=True)


@dataclass(frozen=True, kw_only=True)
class Measured(Declared):
    lines: tuple[MeasuredLine, ...] = key(Named(Nested(MeasuredLine)), "Lines by name.")
    areas: tuple[MeasuredArea, ...] = key(Named(Nested(MeasuredArea)), "Areas by name.")


def parse_measurements(value: object, floors: Floors) -> Measured:
    given = Entry(Measured, "measurements", value).given

    def read(section: type[_Measurement], plural: str) -> Iterator[Any]:
        entries = values.section(f"measurements.{plural}", given.get(plural, {}))
        if len(entries) > MAX_MEASUREMENTS:
            raise InputError(
                f"measurements holds at most {MAX_MEASUREMENTS} lines and as many areas. "
                "Share them between two jobs: with one seed, both have the same runs."
            )
        for name, own in entries.items():
            entry = Entry(section, f"measurements.{plural}.{name}", own)
            floor = floors.place(entry, or_flight=True)
            yield entry.build(name=name, floor=floor, **entry.read_shorthand())

    return Measured(
        lines=tuple(read(MeasuredLine, "lines")), areas=tuple(read(MeasuredArea, "areas"))
    )
