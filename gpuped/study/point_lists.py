"""Reads `points`: a list of mappings, a table, or a CSV file with a column for each key."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from gpuped import checks
from gpuped.errors import InputError
from gpuped.scenario.files import parse_yaml
from gpuped.scenario.tables import read_table
from gpuped.scenario.values import as_numbers


def read_points(given: Any) -> list[dict[str, Any]]:
    if isinstance(given, str | os.PathLike):
        if not (rows := read_table(Path(os.path.expanduser(given)))):
            raise InputError(
                f"{given} has no points. It needs a row of keys, and a row for each point."
            )
        given = [{key: _value(key, text) for key, text in row.items() if text} for row in rows]
    elif hasattr(given, "iterrows"):  # a DataFrame, in which NaN is an empty cell
        given = [{k: v for k, v in row.items() if v == v} for row in given.to_dict("records")]
    rows = list(given) if isinstance(given, Iterable) else []
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        wanted = 'a CSV file with some rows, or a list of mappings as in [{"model.mu": 0.1}]'
        raise checks.refusal("points", given, wanted)
    return [{str(key): value for key, value in row.items()} for row in rows]


def _value(key: str, text: str) -> object:
    if text[0] in "[{":
        return as_numbers(parse_yaml(text, f"points, {key}", with_lines=False))
    return {"true": True, "false": False}.get(text.lower(), as_numbers(text))
