"""Fills the kernels' argument structs by name, and lays out the arrays that they point to.

The declarations in the kernel source are the only description of these structs, so host and
kernel cannot disagree about an order or a type.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpuped.errors import InputError
from gpuped.space.grid import Ints

_SCALARS = {"u8": np.uint8, "u32": np.uint32, "i32": np.int32, "u64": np.uint64, "i64": np.int64}
# On the host, a vector load or store may run on past the end of an array.
_LANES = 16
_ALIGNMENT = 128
_MAX_REGION_BYTES = 2**31

Arguments = Mapping[str, Ints | int]
Struct = NDArray[np.void]


@dataclass(frozen=True)
class _Field:
    region: str
    """Table, Hot, Cold or Record; empty for a plain value."""
    type: str
    name: str


class Declarations:
    """The plain structs of a kernel source."""

    def __init__(self, source: str) -> None:
        code = re.sub(r"//.*", "", source)
        self._bodies = dict(re.findall(r"^struct (\w+) \{\n([^{}]*)^\};", code, re.M))

    def fields(self, struct: str) -> Iterator[_Field]:
        """In order, with those of nested structs in their place."""
        for declaration in self._bodies[struct].split(";")[:-1]:
            parts = re.fullmatch(r"\s*(?:(Table|Hot|Cold|Record)<(\w+)>|(\w+)) (\w+)", declaration)
            if not parts:
                raise TypeError(f"struct {struct}: cannot read {declaration.strip()!r}")
            region, element, plain, name = parts.groups("")
            if plain in self._bodies:
                yield from self.fields(plain)
            else:
                yield _Field(region, element or plain, name)

    def dtype(self, name: str) -> np.dtype[np.generic]:
        if name in _SCALARS:
            return np.dtype(_SCALARS[name])
        members: list[tuple[str, np.dtype[np.generic]]] = [
            (field.name, np.dtype((np.uint32, 2)) if field.region else self.dtype(field.type))
            for field in self.fields(name)
        ]
        return np.dtype(members, align=True)

    def pack(self, struct: str, values: Mapping[str, object]) -> Struct:
        """A structured array of one element, which CuPy passes by value."""
        names = [field.name for field in self.fields(struct)]
        if unmatched := set(names) ^ set(values):
            raise TypeError(f"struct {struct} and its arguments differ in {sorted(unmatched)}")
        return np.array([tuple(values[name] for name in names)], self.dtype(struct))


class Layout:
    """The structs `world` and `model`, the bytes of all tables, and the size of a run's slot."""

    def __init__(self, source: str, world: Arguments, model: Arguments) -> None:
        self.declarations = Declarations(source)
        self._ends = {"Table": 0, "Hot": 0, "Cold": 0, "Record": 0}
        self.records: dict[str, tuple[int, np.dtype[np.generic]]] = {}
        self._tables: list[tuple[int, NDArray[np.generic]]] = []
        world_values, model_values = self._place("World", world), self._place("Model", model)
        self.hot_bytes = _round_up(self._ends["Hot"], _ALIGNMENT)
        self.slot_bytes = self.hot_bytes + _round_up(self._ends["Cold"], _ALIGNMENT)
        if max(self.slot_bytes, self._ends["Table"]) > _MAX_REGION_BYTES:
            raise InputError(
                f"this scenario needs more than {_MAX_REGION_BYTES / 2**30:g} GB for one run. "
                "Raise cell_size, or simulate a part of the plan."
            )
        self.record_bytes = self._ends["Record"]
        sizes = {name: getattr(self, name) for name in ("hot_bytes", "slot_bytes", "record_bytes")}
        self.world = self.declarations.pack("World", world_values | sizes)
        self.model = self.declarations.pack("Model", model_values)
        self.tables = np.zeros(self._ends["Table"], np.uint8)
        for offset, table in self._tables:
            self.tables[offset : offset + table.nbytes] = table.view(np.uint8)
        self._tables.clear()

    def _place(self, struct: str, arguments: Arguments) -> dict[str, object]:
        """The arguments, with each array replaced by its offset and length."""
        values: dict[str, object] = dict(arguments)
        for field in self.declarations.fields(struct):
            if not field.region:
                continue
            dtype, given = self.declarations.dtype(field.type), arguments[field.name]
            offset = self._ends[field.region]
            if field.region == "Table":
                table = np.ravel(given).astype(dtype, order="C")
                if not np.array_equal(table, np.ravel(given)):
                    raise OverflowError(f"the table {field.name} does not fit {field.type}")
                self._tables.append((offset, table))
            length = np.size(given) if field.region == "Table" else int(given)
            values[field.name] = (offset, length)
            if field.region == "Record":
                self.records[field.name] = (offset, dtype)
                self._ends["Record"] += _round_up(length * dtype.itemsize, 8)
            elif length:
                entries = length + _LANES if field.type in _SCALARS else length
                self._ends[field.region] += _round_up(entries * dtype.itemsize, 64)
        return values


def _round_up(value: int, multiple: int) -> int:
    return -(-value // multiple) * multiple
