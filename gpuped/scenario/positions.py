"""Where the people of a group start: a list, a CSV file, or the first frame of a trajectory."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gpuped import checks
from gpuped.errors import InputError
from gpuped.scenario import values
from gpuped.scenario.files import read_text
from gpuped.scenario.formats import find_file
from gpuped.scenario.formats.archives import ARCHIVE_SUFFIXES, read_archive
from gpuped.scenario.tables import read_table

Positions = tuple[tuple[float, ...], ...]
_LONGEST_TRAJECTORY = 500_000_000


def read_positions(key: str, value: Any, folder: Path, unit: float) -> Positions:
    """Return them in metres. A trajectory has its own unit, and all else has the plan's."""
    if isinstance(value, str | os.PathLike):
        path = find_file(folder, os.fspath(value))
        if path.suffix.lower() in ARCHIVE_SUFFIXES:
            value, unit = read_archive(path, _first_frame_of_archive), 1
        elif _is_trajectory(text := read_text(path, _LONGEST_TRAJECTORY)):
            value, unit = _first_frame_of_text(text, path)
        else:
            rows = [{name.lower(): cell for name, cell in row.items()} for row in read_table(path)]
            if not rows or not {"x", "y"} <= set(rows[0]):
                raise InputError(f"{key}: {path} needs columns x and y, and a row for each person.")
            value = [[row["x"], row["y"]] for row in rows]
    if not isinstance(value, Sequence) or not value:
        raise checks.refusal(key, value, "a list of [x, y], or the path of a file")
    points = (values.reals(key, each, 2, "a list of [x, y]") for each in value)
    return tuple((round(x * unit, 6), round(y * unit, 6)) for x, y in points)


def _is_trajectory(text: str) -> bool:
    """A trajectory starts with a comment. A table may too, but its rows have separators."""
    first_row = re.search(r"^[ \t]*[^#\s][^#\n]*", text, re.M)
    return text.lstrip().startswith("#") and not (first_row and re.search("[,;]", first_row[0]))


def _first_frame(identity: Any, frame: Any, x: Any, y: Any) -> list[list[float]]:
    (rows,) = np.nonzero(frame == frame.min())
    rows = rows[np.argsort(identity[rows], kind="stable")]
    return list(np.column_stack([x[rows], y[rows]]).tolist())


def _first_frame_of_archive(file: Any) -> list[list[float]]:
    rows = file["trajectory"][...]
    return _first_frame(*(rows[name] for name in ("id", "frame", "x", "y")))


def _first_frame_of_text(text: str, path: Path) -> tuple[list[list[float]], float]:
    comments = " ".join(re.findall(r"^\s*#.*", text, re.M))
    if not (unit := re.search(r"x/(c?m)\b|in (c?m)\b", comments, re.I)):
        raise InputError(f"{path} names no unit. Add the line: # id frame x/m y/m")
    try:
        columns = np.loadtxt(text.splitlines(), usecols=range(4), ndmin=2).T
        return _first_frame(*columns), 0.01 if "cm" in unit[0].lower() else 1
    except ValueError as error:
        raise InputError(f"{path} must hold rows of id, frame, x and y ({error}).") from None
