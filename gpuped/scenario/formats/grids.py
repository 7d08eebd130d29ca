"""Plans with a symbol or a number for each cell: text, CSV and .npy."""

import csv
import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray

from gpuped.errors import InputError
from gpuped.scenario.formats import legends
from gpuped.scenario.formats.legends import EXIT, FLOOR, INFLOW, PERSON, START, WALL
from gpuped.scenario.formats.outlines import patches_of, polygons_of_mask
from gpuped.scenario.plans import MAX_BOX_CELLS, Drawing, TextMap, VectorPlan, check_cells
from gpuped.scenario.values import as_numbers
from gpuped.scenario.wkt import side_by_side

# The numbers are FloorFieldModel's. 1 has no default: it is a wall to some, and a person to others.
_DEFAULTS: dict[object, int] = {
    **{"#": WALL, "W": WALL, ".": FLOOR, "_": FLOOR, "E": EXIT, "P": PERSON},
    **{2: WALL, 0: FLOOR, 3: EXIT, 4: INFLOW},
}
_SYMBOLS = np.frombuffer(b"#.EP..", np.uint8)


def _reader(legend: object) -> Callable[[object], int | None]:
    """Return a function that gives a symbol's meaning.

    Case matters only where the legend has both.
    """
    given = {as_numbers(symbol): meaning for symbol, meaning in legends.entries(legend)}

    def meaning_of(symbol: object) -> int | None:
        symbol = as_numbers(symbol)
        spellings = (symbol, symbol.swapcase()) if isinstance(symbol, str) else (symbol,)
        known = (table[each] for table in (given, _DEFAULTS) for each in spellings if each in table)
        return next(known, None)

    return meaning_of


def _unknown(place: str, symbol: object) -> InputError:
    comma = " Numbers need a decimal point." if re.fullmatch(r"\d+,\d+", str(symbol)) else ""
    return InputError(
        f"{place}: unknown symbol {symbol!r}.{comma} A plan is WKT, or a grid of # or 2 (wall), "
        f". or 0 (floor), E or 3 (exit) and P (person). Name others as in legend: {{X: wall}}."
    )


def read_array(path: Path, cell_size: float, legend: object) -> Drawing:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (OSError, ValueError, EOFError, SyntaxError) as error:
        raise InputError(
            f"{path} is no plain NumPy array ({error}). Save it with np.save."
        ) from None
    if getattr(array, "ndim", 0) != 2 or not array.size or array.dtype.kind not in "biufU":
        raise InputError(f"{path} must hold one array of numbers, with rows and columns.")
    check_cells(array.size, MAX_BOX_CELLS, f"{path} has")
    symbols, which = np.unique(array, return_inverse=True)
    meanings = list(map(_reader(legend), symbols.tolist()))
    if None in meanings:
        row, column = np.argwhere(which.reshape(array.shape) == meanings.index(None))[0]
        raise _unknown(f"{path}, row {row + 1}, column {column + 1}", array[row, column].item())
    return _drawing(np.array(meanings, np.uint8)[which].reshape(array.shape), cell_size)


def read_grid(text: str, source: str, cell_size: float, legend: object) -> Drawing:
    meaning_of, text = _reader(legend), re.sub(r"\r+\n?", "\n", text)
    lines = text.split("\n")
    check_cells(len(lines) * max(map(len, lines)) / 2, MAX_BOX_CELLS, f"{source} has at least")
    try:
        rows = _split(text, meaning_of)
    except csv.Error as error:
        raise InputError(f"{source} is no grid ({error}). Give a symbol for each cell.") from None
    keeps_empty = meaning_of("") is not None
    drawn = [number for number, row in enumerate(rows) if row and (any(row) or keeps_empty)]
    if not drawn:
        raise InputError(f"{source} has no cells. Give a text map or WKT polygons.")
    meanings = np.full((len(drawn), max(len(rows[number]) for number in drawn)), WALL, np.uint8)
    known = {symbol: meaning_of(symbol) for symbol in set().union(*rows)}
    for nth, number in enumerate(drawn):
        row = [known[symbol] for symbol in rows[number]]
        if None in row:
            column = row.index(None)
            raise _unknown(
                f"{source}, line {number + 1}, column {column + 1}", rows[number][column]
            )
        meanings[nth, : len(row)] = np.array(row)
    return _drawing(meanings, cell_size)


def _split(text: str, meaning_of: Callable[[object], int | None]) -> Sequence[Sequence[str]]:
    """Split each line into symbols, whether they stand side by side or have a separator."""
    if meaning_of(" ") is not None and "," not in text:
        return [line if line.strip() else "" for line in text.split("\n")]
    # Blanking a spreadsheet's "sep=;" keeps the line numbers.
    lines = [line.rstrip() for line in textwrap.dedent(re.sub(r"^sep=.\n", "\n", text)).split("\n")]
    for delimiter in ";\t,|":
        if meaning_of(delimiter) is None and any(delimiter in line for line in lines):
            rows = [
                [
                    field.strip()
                    for field in next(
                        csv.reader([line], delimiter=delimiter, skipinitialspace=True), []
                    )
                ]
                for line in lines
            ]
            for row in rows:
                while row and not row[-1] and meaning_of("") is None:
                    row.pop()
            return rows
    words = [line.split() for line in lines]
    is_spaced = any(len(row) > 1 for row in words) and all(
        len(word) == 1 or meaning_of(word) is not None for word in set().union(*words)
    )
    return words if is_spaced else lines


def _drawing(meanings: NDArray[np.uint8], cell_size: float) -> Drawing:
    text = "\n".join(row.tobytes().decode() for row in _SYMBOLS[meanings])
    starts, inflow = (
        polygons_of_mask(meanings[::-1] == each, cell_size) for each in (START, INFLOW)
    )
    return Drawing(
        TextMap(text), starts=tuple(starts), inflow=shapely.union_all(inflow) if inflow else None
    )


def as_polygons(drawing: Drawing, cell_size: float) -> Drawing:
    """Turn a text map into polygons, so that stairs and true widths can be cut into it."""
    if not isinstance(plan := drawing.plan, TextMap):
        return drawing
    floor, people = (
        side_by_side(polygons_of_mask(plan.where(each), cell_size)) for each in (".EP", "P")
    )
    exits = patches_of(plan.where("E"), cell_size)
    return replace(drawing, plan=VectorPlan(floor), exits=exits, people=people or None)
