"""CSV files, as people and spreadsheets save them."""

import csv
import io
import re
from pathlib import Path

from gpuped.errors import InputError
from gpuped.scenario.files import Text, read_text


def read_table(path: Path) -> list[dict[str, str]]:
    """Return the rows by their columns' names. A column without a name is left out.

    Cells are separated by commas, semicolons or tabs. With the last two, a comma in a number is a
    decimal comma. Lines at the top that start with # are comments.
    """
    text = _without_comments(re.sub(r"\A\s*sep=.\n", "\n", read_text(path)))
    head = next((line for line in text.splitlines() if line.strip()), "")
    separator = max(",;\t", key=head.count)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    names, rows = list[str](), []
    try:
        for cells in ([cell.strip() for cell in row] for row in reader):
            if not names and any(cells):
                names = cells
            elif any(cells[len(names) :]):
                raise csv.Error("it has more cells than there are columns")
            elif any(cells):
                values = [_cell(cell, separator, reader.line_num) for cell in cells]
                padded = zip(names, [*values, *[""] * len(names)], strict=False)
                rows.append({name: value for name, value in padded if name})
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Correct that line.") from None
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"{path} has the column {twice[0]} twice. Remove one.")
    return rows


def _without_comments(text: str) -> str:
    """Blank the comments at the top. If numbers follow, the last one is NumPy's kind of header."""
    if not (comments := re.match(r"(?:\s*#(.*)\n)+", text)):
        return text
    rest = text[comments.end() :]
    header = comments[1] if re.match(r'\s*"?[-+.\d]', rest) else ""
    return "\n" * (comments[0].count("\n") - 1) + f"{header}\n{rest}"


def _cell(text: str, separator: str, line: int) -> str:
    is_decimal = separator != "," and re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", text)
    cell = Text(text.replace(",", ".") if is_decimal else text)
    cell.line = line
    return cell
