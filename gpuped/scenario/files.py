"""The one place where users' text files are read and decoded."""

import codecs
import re
import stat
import unicodedata
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from gpuped.errors import InputError, warn

MAX_PLAN_BYTES = 50_000_000
MAX_SCENARIO_BYTES = 20_000_000
MAX_NESTING = 32
_LONG_TEXT = 100_000
IFC_SUFFIXES = (".ifc", ".ifczip")

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_file(path: Path, limit: int = MAX_PLAN_BYTES) -> None:
    try:
        status = path.stat()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"cannot read {path}: {reason}. Check the path.") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"cannot read {path}: it is not a plain file. Check the path.")
    if status.st_size > limit:
        raise InputError(
            f"{path} has {status.st_size:,} bytes, and the limit is {limit:,}. Simplify it."
        )


def check_nesting(text: str, source: str) -> None:
    """Refuse deeply nested brackets, before a parser takes long over them or overflows its
    stack."""
    codes = np.frombuffer(text.encode(errors="replace"), np.uint8)
    brackets = codes[np.isin(codes, list(b"([{)]}"))]
    if np.where(np.isin(brackets, list(b"([{")), 1, -1).cumsum().max(initial=0) > MAX_NESTING:
        raise InputError(f"{source} is nested more than {MAX_NESTING} deep. Flatten it.")


def read_text(path: Path, limit: int = MAX_PLAN_BYTES) -> str:
    check_file(path, limit)
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    text = _decode(data, path)
    if "\0" in text:
        raise InputError(f"{path} is not plain text. Save it as UTF-8.")
    text = re.sub(r"\r+\n?", "\n", text).replace("\xa0", " ")
    return unicodedata.normalize("NFC", re.sub("[\ufeff\u200b\x1a]", "", text))


def _decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding != "utf-8" or 0 in data:
            raise InputError(f"{path}, line {line}: this is not text. Save it as UTF-8.") from None
        # Which code page it is can change only how names are spelt.
        warn(f"{path}, line {line}: this is not UTF-8, so it is read as Windows-1252.")
        escaped = data.decode(errors="surrogateescape")
        return re.sub("[\udc80-\udcff]", _as_windows_1252, escaped)


def _as_windows_1252(escaped_byte: re.Match[str]) -> str:
    return bytes([ord(escaped_byte[0]) - 0xDC00]).decode("cp1252", errors="replace")


class Text(str):
    """A scalar that knows its line, for messages."""

    line = 0


class _ShallowLoader(yaml.BaseLoader):
    _depth = 0

    def compose_node(self, parent: yaml.Node | None, index: Any) -> Any:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise yaml.MarkedYAMLError(
                problem=f"it is nested more than {MAX_NESTING} deep", problem_mark=self.get_mark()
            )
        node = super().compose_node(parent, index)
        self._depth -= 1
        return node


class _TextLoader(_ShallowLoader):
    """A loader that leaves every scalar as text, so that an exit called `no` stays one."""

    def construct_scalar(self, node: yaml.ScalarNode) -> str:
        text = Text(super().construct_scalar(node))
        text.line = node.start_mark.line + 1
        return text

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[object, object]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"the key {key.value} stands twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return dict(super().construct_mapping(node, deep).items())


def _read_quickly(text: str) -> object:
    """Build plain data straight from libyaml's events, which is ten times as quick.

    Raise YAMLError for anything unusual, so that the loaders above can say what it is.
    """
    root: list[Any] = []
    open_lists = [root]
    for event in yaml.parse(text, yaml.CBaseLoader):
        if isinstance(event, yaml.AliasEvent) or len(open_lists) > MAX_NESTING:
            raise yaml.YAMLError
        if isinstance(event, yaml.ScalarEvent):
            open_lists[-1].append(scalar := Text(event.value))
            scalar.line = event.start_mark.line + 1  # type: ignore[union-attr]
        elif isinstance(event, yaml.CollectionStartEvent):
            open_lists.append([])
        elif isinstance(event, yaml.SequenceEndEvent):
            items = open_lists.pop()
            open_lists[-1].append(items)
        elif isinstance(event, yaml.MappingEndEvent):
            keys, values = (items := open_lists.pop())[::2], items[1::2]
            if not all(isinstance(key, str) for key in keys) or len(set(keys)) < len(keys):
                raise yaml.YAMLError
            open_lists[-1].append(dict(zip(keys, values, strict=True)))
    if len(root) != 1:
        raise yaml.YAMLError
    return root[0]


@lru_cache(maxsize=8)  # for the points of a sweep
def parse_yaml(text: str, source: str, *, with_lines: bool = True) -> object:
    """Parse YAML into dicts, lists and strings, which must not be changed. Tags have no effect."""
    # YAML forbids tabs, which editors put in.
    text, loader = text.expandtabs(4), _TextLoader if with_lines else _ShallowLoader
    if len(text) > _LONG_TEXT and with_lines and yaml.__with_libyaml__:
        with suppress(yaml.YAMLError, ValueError):
            return _read_quickly(text)
    try:
        return yaml.load(text, Loader=loader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f", line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        raise InputError(f"{source}{place}: {error.problem}. Correct the YAML there.") from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{source}: {reason}. Correct the YAML.") from None
