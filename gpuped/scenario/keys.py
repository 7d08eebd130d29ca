"""How a scenario key is declared.

A section of a scenario is a dataclass that derives from `Declared`. Each of its keys is declared
once, with its kind of value and a description. Reading, `content`, `vary`, the JSON Schema and what
a scenario needs of a model all follow from that.

Keys are written in the order of their declaration, and that order is part of a point's `work_id`.
"""

import dataclasses
import itertools
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar

from gpuped.scenario import values
from gpuped.scenario.kinds import Frame, Kind, Schema, any_of

_order = itertools.count()


@dataclass(frozen=True)
class Key:
    """One key. As a plain class attribute, it declares a key that has no field of its own.

    Attributes:
        name: Its name in a file, where that is not the attribute's.
        is_needed: Whether a section is refused without it.
        needs: What a model must support to honour it.
        called: How a message names it, with {} for the section.
        only: The variants of the section that take it. By default, all do.
        written: Returns the plain data to write, given the section. Without this, a key that has a
            field writes that, and any other key is used up when it is read.
    """

    kind: Kind
    description: str
    _: dataclasses.KW_ONLY
    default: Any = None
    name: str = ""
    is_needed: bool = False
    needs: str = ""
    called: str = ""
    only: tuple[str, ...] = ()
    written: Callable[[Any], object] | None = None
    attribute: str = ""
    order: int = field(default_factory=lambda: next(_order))


def key(kind: Kind, description: str, *, compare: bool = True, **settings: Any) -> Any:
    """Declare a key, and the field that holds its value. `settings` are those of `Key`."""
    declared = Key(kind, description, **settings)
    default = dataclasses.MISSING if declared.is_needed else declared.default
    return field(default=default, compare=compare, metadata={"key": declared})


def included(section: "type[Declared]", *, compare: bool = True) -> Any:
    """Declare a field whose own keys stand beside those of the section. It is None without any."""
    return key(Included(section), "", compare=compare)


@dataclass(frozen=True)
class Need:
    """Something that a scenario asks of a model, and the key that asks for it."""

    name: str
    key: str


class Declared:
    """A section of a scenario."""

    SHORTHAND: ClassVar[str] = ""
    """The key whose value may stand alone for the whole section."""

    @property
    def variant(self) -> str:
        return ""

    def check(self, key: str) -> None:
        """Refuse keys that contradict each other. It is called once the section is read."""

    @cached_property
    def content(self) -> dict[str, Any]:
        """Plain data that needs no other file, and reads back as this section. Do not change it."""
        content: dict[str, Any] = {}
        for each in _declared_in(type(self), self.variant):
            if each.written:
                content[each.name] = each.written(self)
            elif each.attribute and (value := getattr(self, each.attribute)) is not None:
                if isinstance(each.kind, Included):
                    content |= value.content
                else:
                    content[each.name] = each.kind.written(value)
        return values.without_none(content)

    def written(self) -> object:
        """Return `content`, or a shorter form of it."""
        return self.content


Section = TypeVar("Section", bound=Declared)


_DECLARED: dict[tuple[type, str], list[Key]] = {}


def _declared_in(section: Any, variant: str) -> list[Key]:
    if (section, variant) in _DECLARED:
        return _DECLARED[section, variant]
    with_fields = [
        dataclasses.replace(own, name=own.name or each.name, attribute=each.name)
        for each in dataclasses.fields(section)
        if (own := each.metadata.get("key"))
    ]
    others = [
        dataclasses.replace(own, name=own.name or name)
        for name in dir(section)
        if isinstance(own := getattr(section, name), Key)
    ]
    found = sorted(with_fields + others, key=lambda each: each.order)
    found = [each for each in found if not variant or not each.only or variant in each.only]
    return _DECLARED.setdefault((section, variant), found)


_KEYS: dict[tuple[type, str], dict[str, Key]] = {}


def keys_of(section: type[Declared], variant: str = "") -> Mapping[str, Key]:
    """Return the keys that a file may give in a section, by name."""
    if (section, variant) in _KEYS:
        return _KEYS[section, variant]
    keys: dict[str, Key] = {}
    for each in _declared_in(section, variant):
        if isinstance(each.kind, Included):
            keys |= keys_of(each.kind.section, variant)
        else:
            keys[each.name] = each
    return _KEYS.setdefault((section, variant), keys)


class Entry(Generic[Section]):
    """One section as a file gives it. Unknown and missing keys are refused when it is made.

    Attributes:
        frame: Set this before reading a line or an area.
    """

    def __init__(self, section: type[Section], key: str, value: object, variant: str = "") -> None:
        self.section, self.key, self.variant = section, key, variant
        self.frame: Frame | None = None
        self._keys = keys_of(section, variant)
        if section.SHORTHAND and not isinstance(value, Mapping):
            value = {section.SHORTHAND: value}
        needed = [name for name, each in self._keys.items() if each.is_needed]
        self.given = values.section(key, value, self._keys, needed)

    def __contains__(self, name: str) -> bool:
        return name in self.given

    def require(self, *names: str) -> None:
        values.section(self.key, self.given, needed=names)

    def path(self, name: str) -> str:
        return f"{self.key}.{name}" if self.key else name

    def read(self, name: str, default: object = None, **limits: float) -> Any:
        """Return a key's checked value. `limits` narrow its range, as in `high=width`."""
        declared = self._keys[name]
        if name not in self.given and default is None:
            return declared.default
        kind = dataclasses.replace(declared.kind, **limits) if limits else declared.kind  # type: ignore[type-var]
        return kind.read(self.path(name), self.given.get(name, default), self.frame)

    def read_shorthand(self) -> dict[str, Any]:
        """Read the key that may stand for the whole section. Messages name the section."""
        name = self.section.SHORTHAND
        return {name: self._keys[name].kind.read(self.key, self.given[name], self.frame)}

    def build(self, **known: Any) -> Section:
        """Make the section. Fields that are not `known` already are read from their keys."""
        return self._built(self.section, known)  # type: ignore[no-any-return]

    def read_included(self, section: type[Declared]) -> Any:
        """Read a section whose keys stand beside these. Return None if none of them is given."""
        is_absent = self.given.keys().isdisjoint(keys_of(section, self.variant))
        return None if is_absent else self._built(section, {})

    def _built(self, section: Any, known: dict[str, Any]) -> Any:
        for each in _declared_in(section, self.variant):
            if not each.attribute or each.attribute in known:
                continue
            if not isinstance(each.kind, Included):
                known[each.attribute] = self.read(each.name)
            else:
                known[each.attribute] = self.read_included(each.kind.section)
        built = section(**known)
        built.check(self.key)
        return built


@dataclass(frozen=True)
class Nested(Kind):
    """A section inside another."""

    section: type[Declared]
    variant: str = ""
    requires_keys: bool = True
    """False where a scenario may amend what a building model gives, with only some keys."""

    def read(self, key: str, value: object, frame: Frame | None) -> Any:
        entry = Entry(self.section, key, value, self.variant)
        entry.frame = frame
        return entry.build()

    def written(self, value: Declared) -> object:
        return value.written() or None

    def schema(self) -> Schema:
        keys = keys_of(self.section, self.variant)
        whole = {
            "type": "object",
            "properties": {name: _described(each) for name, each in keys.items()},
            "additionalProperties": False,
        }
        if self.requires_keys and (needed := [n for n, each in keys.items() if each.is_needed]):
            whole["required"] = needed
        if self.section.SHORTHAND:
            return any_of(whole, keys[self.section.SHORTHAND].kind.schema() | _NO_MAPPING)
        return whole

    def inner(self, path: list[str]) -> Kind | None:
        declared = keys_of(self.section, self.variant).get(path[0]) if path else None
        return declared.kind.inner(path[1:]) if declared else None


class Included(Nested):
    """See `included`."""


@dataclass(frozen=True)
class Named(Kind):
    """A mapping from names to values of one kind. In memory, each value holds its own name."""

    each: Kind

    def written(self, value: Collection[Any]) -> object:
        return {own.name: self.each.written(own) or {} for own in value} or None

    def schema(self) -> Schema:
        return {"type": "object", "additionalProperties": any_of(self.each.schema(), _NULL)}

    def inner(self, path: list[str]) -> Kind | None:
        # A name may hold dots itself.
        found = (self.each.inner(path[length:]) for length in range(1, len(path) + 1))
        return next(filter(None, found), None)


_NULL: Schema = {"type": "null"}
_NO_MAPPING: Schema = {"not": {"type": "object"}}


def _described(declared: Key) -> Schema:
    """Return a key's schema, with its description. Any key may be null, which removes it."""
    description = declared.description
    if units := getattr(declared.kind, "units", None):
        description += f" It may carry a unit: {', '.join(units)}."
    is_plain = isinstance(declared.default, str | int | float) and declared.default != ""
    default = {"default": declared.default} if is_plain else {}
    return {"description": description, **default, **any_of(declared.kind.schema(), _NULL)}


def needs_of(kind: Kind, content: object, path: str = "") -> Iterator[Need]:
    """Yield what the keys in `content` ask of a model."""
    if not isinstance(content, Mapping):
        return
    for name, value in content.items():
        inner_path, inner = f"{path}.{name}" if path else name, None
        if isinstance(kind, Named):
            inner = kind.each
        elif isinstance(kind, Nested):
            declared = keys_of(kind.section, kind.variant)[name]
            inner = declared.kind
            if declared.needs:
                yield Need(declared.needs, declared.called.format(path) or inner_path)
        if inner:
            yield from needs_of(inner, value, inner_path)
