"""The kinds of value that a key can hold. Each kind reads, writes and describes its values."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.errors import InputError
from gpuped.scenario import values
from gpuped.scenario.distributions import MODIFIERS, SHAPES, Distribution, parse_distribution
from gpuped.scenario.wkt import to_wkt
from gpuped.units import Units

Schema = dict[str, Any]
NUMBER: Schema = {"type": "number"}
TEXT: Schema = {"type": "string"}
NAME: Schema = {"type": ["string", "integer"]}
_NUMBER_AS_TEXT: Schema = {"type": "string", "pattern": r"^\s*[-+]?[0-9.]"}


def list_of(item: Schema, length: int | None = None) -> Schema:
    lengths = {"minItems": length, "maxItems": length} if length else {}
    return {"type": "array", "items": item, **lengths}


def any_of(*schemas: Schema) -> Schema:
    return {"anyOf": list(schemas)}


class Frame(Protocol):
    """The floor in whose units a place is written."""

    @property
    def unit(self) -> float: ...

    def area(self, key: str, value: object) -> BaseGeometry: ...


class Kind:
    def read(self, key: str, value: object, frame: Frame | None) -> Any:
        """Check a value from a file, and return it in seconds and metres."""
        return value

    def written(self, value: Any) -> object:
        """Return plain data that reads back as `value`, or None to leave the key out."""
        return value

    def schema(self) -> Schema:
        raise NotImplementedError

    def inner(self, path: list[str]) -> "Kind | None":
        """Return the kind of the value at a dotted path below this one, if there is one."""
        return None if path else self


@dataclass(frozen=True)
class Unchecked(Kind):
    """A value that the code which uses it must check, such as a plan."""

    shape: Schema

    def schema(self) -> Schema:
        return self.shape


@dataclass(frozen=True)
class Real(Kind):
    low: float
    high: float
    units: Units | None = None

    def read(self, key: str, value: object, frame: Frame | None) -> float:
        return values.real(key, value, self.low, self.high, self.units)

    def schema(self) -> Schema:
        number = NUMBER | {"minimum": self.low, "maximum": self.high}
        return any_of(number, _NUMBER_AS_TEXT) if self.units else number


@dataclass(frozen=True)
class Whole(Real):
    def read(self, key: str, value: object, frame: Frame | None) -> int:
        return values.whole(key, value, int(self.low), int(self.high))

    def schema(self) -> Schema:
        return super().schema() | {"type": "integer"}


@dataclass(frozen=True)
class Drawn(Real):
    """A number, a distribution, or the name of a distribution."""

    named: Mapping[str, Distribution] = field(default_factory=dict)

    def read(self, key: str, value: object, frame: Frame | None) -> Any:
        if self.named and isinstance(value, str) and value[:1].isalpha():
            return self.named[checks.one_of(f"{key}, as a name,", value, self.named)]
        if self.named and isinstance(value, Mapping) and "name" in value:
            given = values.section(key, value, ("name", "plus"))
            own = self.named[checks.one_of(f"{key}.name", given["name"], self.named)]
            plus = values.real(f"{key}.plus", given.get("plus", 0), 0, self.high, self.units)
            return replace(own, low=own.low + plus, high=own.high + plus, shift=own.shift + plus)
        return parse_distribution(key, value, self.low, self.high, self.units)

    def written(self, value: Distribution) -> object:
        # A mixture comes from a named population, and that name is written in its place.
        return None if value.kind == "mixture" else value.content()

    def schema(self) -> Schema:
        number = any_of(NUMBER, _NUMBER_AS_TEXT)
        parts = {name: list_of(number) | {"description": text} for name, text in SHAPES.items()}
        parts |= dict.fromkeys(("constant", *MODIFIERS), number)
        parts |= {"name": {"enum": list(self.named)}} if self.named else {}
        drawn = {"type": "object", "properties": parts, "additionalProperties": False}
        names = [{"enum": list(self.named)}] if self.named else []
        return any_of(super().schema(), drawn, *names)

    def inner(self, path: list[str]) -> Kind | None:
        return self if len(path) < 2 else None


@dataclass(frozen=True)
class Numbers(Kind):
    """A list of so many numbers. `wanted` shows its form in messages."""

    length: int
    wanted: str
    units: Units | None = None

    def read(self, key: str, value: object, frame: Frame | None) -> tuple[float, ...]:
        return values.reals(key, value, self.length, self.wanted, self.units)

    def written(self, value: tuple[float, ...]) -> object:
        return list(value)

    def schema(self) -> Schema:
        return list_of(any_of(NUMBER, _NUMBER_AS_TEXT), self.length)


class Flag(Kind):
    def read(self, key: str, value: object, frame: Frame | None) -> bool:
        return values.flag(key, value)

    def schema(self) -> Schema:
        return {"type": "boolean"}


@dataclass(frozen=True)
class Choice(Kind):
    choices: Collection[str]

    def read(self, key: str, value: object, frame: Frame | None) -> str:
        return str(checks.one_of(key, value, self.choices))

    def schema(self) -> Schema:
        return {"enum": list(self.choices)}


class Name(Kind):
    def read(self, key: str, value: object, frame: Frame | None) -> str:
        return str(value)

    def written(self, value: str) -> object:
        return value or None

    def schema(self) -> Schema:
        return NAME


@dataclass(frozen=True)
class Names(Kind):
    """One name, or a list of them."""

    wanted: str

    def read(self, key: str, value: object, frame: Frame | None) -> tuple[str, ...]:
        return values.names(key, value, self.wanted)

    def written(self, value: tuple[str, ...]) -> object:
        return list(value) or None

    def schema(self) -> Schema:
        return any_of(NAME, list_of(NAME))


def _required(key: str, frame: Frame | None) -> Frame:
    if frame is None:
        raise InputError(f"{key} needs a floor.")
    return frame


class Line(Kind):
    def read(self, key: str, value: object, frame: Frame | None) -> values.Line:
        return values.line(key, value, _required(key, frame).unit)

    def written(self, value: values.Line) -> object:
        return list(value)

    def schema(self) -> Schema:
        return any_of(list_of(NUMBER, 4), TEXT)


class Point(Kind):
    def read(self, key: str, value: object, frame: Frame | None) -> tuple[float, ...]:
        unit = _required(key, frame).unit
        return tuple(round(x * unit, 6) for x in values.reals(key, value, 2, "[x, y]"))

    def written(self, value: tuple[float, ...]) -> object:
        return list(value)

    def schema(self) -> Schema:
        return list_of(NUMBER, 2)


class Area(Kind):
    """A box, WKT polygons, or the names of a floor's spaces."""

    def read(self, key: str, value: object, frame: Frame | None) -> BaseGeometry:
        return _required(key, frame).area(key, value)

    def written(self, value: BaseGeometry) -> object:
        return None if value.is_empty else to_wkt(value)

    def schema(self) -> Schema:
        return any_of(
            list_of(NUMBER, 4), list_of(list_of(NUMBER, 2)), NAME, list_of(NAME), {"type": "object"}
        )
