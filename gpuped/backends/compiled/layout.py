"""Fills the kernels' argument structs by name, and lays out the arrays that they point to.

The declarations in the kernel source are the only description of these structs, so host and
kernel cannot disagree about an order or a type.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from gpuped.errors import InputError

_SCALARS: dict[str, type[np.integer]] = {
    "u8": np.uint8,
    "u32": np.uint32,
    "i32": np.int32,
    "u64": np.uint64,
    "i64": np.int64,
}
_LIMITS = {name: (np.iinfo(kind).min, np.iinfo(kind).max) for name, kind in _SCALARS.items()}
# On the host, a vector load or store may run on past the end of an array.
_LANES = 16
ALIGNMENT = 128
COUNTER_BYTES = 256
"""At the start of a run's hot region. The kernels are given this constant."""
_MAX_REGION_BYTES = 2**31

Arguments = Mapping[str, NDArray[np.integer] | int]
Struct = NDArray[np.void]


@dataclass(frozen=True)
class _Field:
    region: str
    """Table, Hot, Counter, Cold or Record; empty for a plain value."""
    type: str
    name: str


class Declarations:
    """The plain structs of a kernel source."""

    def __init__(self, source: str) -> None:
        code = re.sub(r"//.*", "", source)
        # A struct's fields come before its functions.
        struct = r"^struct (\w+)(?: : \w+)? \{\n([^{}]*?)^(?:\};|    DEVICE|    template|private:)"
        self._bodies = dict(re.findall(struct, code, re.M))
        self.fields = cache(lambda struct: tuple(self._read_fields(struct)))
        self.dtype, self._names = cache(self._dtype), cache(self._read_names)
        self.setup_bytes = _round_up(
            self.dtype("World").itemsize + self.dtype("Model").itemsize, ALIGNMENT
        )

    def _read_fields(self, struct: str) -> Iterator[_Field]:
        """Yield a struct's fields in order, with those of nested structs in their place."""
        for declaration in self._bodies[struct].split(";")[:-1]:
            parts = re.fullmatch(
                r"\s*(?:(Table|Hot|Counter|Cold|Record)<(\w+)>|(\w+)) (\w+)", declaration
            )
            if not parts:
                raise TypeError(f"struct {struct}: cannot read {declaration.strip()!r}")
            region, element, plain, name = parts.groups("")
            if plain in self._bodies:
                yield from self._read_fields(plain)
            else:
                yield _Field(region, element or plain, name)

    def _dtype(self, name: str) -> np.dtype[np.generic]:
        if name in _SCALARS:
            return np.dtype(_SCALARS[name])
        members: list[tuple[str, np.dtype[np.generic]]] = [
            (field.name, np.dtype((np.uint32, 2)) if field.region else self._dtype(field.type))
            for field in self.fields(name)
        ]
        if len(dict(members)) < len(members):  # a struct nested twice; only its size is asked for
            members = [("", dtype) for _, dtype in members]
        return np.dtype(members, align=True)

    def _read_names(self, struct: str) -> list[str]:
        names = [field.name for field in self.fields(struct)]
        if twice := [name for name, count in Counter(names).items() if count > 1]:
            raise TypeError(f"struct {struct} has {twice} twice")
        return names

    def pack(self, struct: str, values: Mapping[str, object]) -> Struct:
        """Return a structured array of one element, which CuPy passes by value."""
        names = self._names(struct)
        if unmatched := set(names) ^ set(values):
            raise TypeError(f"struct {struct} and its arguments differ in {sorted(unmatched)}")
        return np.array([tuple(values[name] for name in names)], self.dtype(struct))


class Layout:
    """One point's tables, led by its `struct Setup`, and the sizes of a run's own regions."""

    def __init__(self, declarations: Declarations, world: Arguments, model: Arguments) -> None:
        self._declarations = declarations
        self.offsets: dict[str, int] = {}
        self.records: dict[str, np.dtype[np.generic]] = {}
        self._tables: list[tuple[int, np.dtype[np.generic], NDArray[np.integer]]] = []
        self._ends = {"Table": declarations.setup_bytes, "Hot": COUNTER_BYTES}
        self._ends |= dict.fromkeys(("Counter", "Cold", "Record"), 0)
        world_values, model_values = self._place("World", world), self._place("Model", model)
        self.table_bytes, self.hot_bytes, self.cold_bytes = (
            _round_up(self._ends[region], ALIGNMENT) for region in ("Table", "Hot", "Cold")
        )
        self.record_bytes = self._ends["Record"]
        if self._ends["Counter"] > COUNTER_BYTES:
            raise OverflowError("the kernel's counters do not fit COUNTER_BYTES")
        if max(self.hot_bytes + self.cold_bytes, self.table_bytes) > _MAX_REGION_BYTES:
            raise InputError(
                f"this scenario needs more than {_MAX_REGION_BYTES / 2**30:g} GB for one run. "
                "Raise cell_size, or simulate a part of the plan."
            )
        world_values |= {"hot_bytes": self.hot_bytes, "cold_bytes": self.cold_bytes}
        structs = declarations.pack("World", world_values), declarations.pack("Model", model_values)
        self._setup = np.concatenate([struct.view(np.uint8) for struct in structs])

    def write_tables(self, memory: NDArray[np.uint8]) -> None:
        """Write the tables into `memory`, which must hold `table_bytes` of zeros."""
        memory[: len(self._setup)] = self._setup
        for offset, dtype, table in self._tables:
            entries = memory[offset : offset + table.size * dtype.itemsize].view(dtype)
            entries.reshape(table.shape)[...] = table

    def _place(self, struct: str, arguments: Arguments) -> dict[str, object]:
        """Return the arguments, with each array replaced by its offset and length."""
        values: dict[str, object] = dict(arguments)
        for field in self._declarations.fields(struct):
            if not field.region:
                continue
            dtype, given = self._declarations.dtype(field.type), arguments.get(field.name)
            if given is None:
                raise TypeError(f"struct {struct} has {field.name}, and its arguments lack it")
            offset = self._ends[field.region]
            self.offsets.setdefault(field.name, offset)  # a model may reuse a name of the World
            length = given.size if isinstance(given, np.ndarray) else int(given)
            values[field.name] = (offset, length)
            if isinstance(given, np.ndarray) and length:
                if not _fits(given, field.type):
                    raise OverflowError(f"the table {field.name} does not fit {field.type}")
                self._tables.append((offset, dtype, given))
            if field.region == "Record":
                self.records[field.name] = dtype
            if field.region in ("Record", "Counter"):
                self._ends[field.region] += _round_up(length * dtype.itemsize, 8)
            elif length:
                self._ends[field.region] += _round_up((length + _LANES) * dtype.itemsize, 64)
        return values


_fitting: WeakValueDictionary[tuple[int, str], NDArray[np.integer]] = WeakValueDictionary()


def _fits(table: NDArray[np.integer], kind: str) -> bool:
    """Check a table's range. The points of a sweep share most tables, so each is checked once."""
    least, most = _LIMITS[kind]
    if (id(table), kind) not in _fitting and least <= table.min() and table.max() <= most:
        _fitting[id(table), kind] = table
    return (id(table), kind) in _fitting


def _round_up(value: int, multiple: int) -> int:
    return -(-value // multiple) * multiple
