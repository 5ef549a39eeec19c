"""The rows of a suite's truths.csv, however a spreadsheet saved it."""

import csv
import math
import re
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from spnlab.errors import SpnlabError, unknown
from spnlab.formats.spreadsheet import CsvRow, find_header, is_number, number_in, rows_below
from spnlab.formats.text import excerpt, read_text, remark

MAX_ROWS = 100_000
DEFAULT_RELATIVE_ERROR = 1e-6
"""A truth that states no error of its own is taken to have seven digits."""

_REQUIRED = ("net", "measure", "value")
_OPTIONAL = ("time", "relative_error", "kind", "source")
_COLUMNS = (*_REQUIRED, *_OPTIONAL)
_NUMERIC = ("value", "time", "relative_error")
_QUOTED_CELL = re.compile(r'(?:^|[;\t,|]) *"(?P<text>(?:[^"]|"")*+)(?P<end>" *(?=[;\t,|\n]))?', re.MULTILINE)

_Cells = dict[str, str]
"""A row's text by column."""


class TruthRow(NamedTuple):
    line: int
    net: str
    measure: str
    time: float | None
    value: float
    relative_error: float
    kinds: tuple[str, ...]
    source: str


def _check_quotes(text: str) -> None:
    """A quote that is left open would take the later rows into its cell."""
    for cell in _QUOTED_CELL.finditer(text + "\n"):
        if "\n" in cell["text"] and not cell["end"]:
            line = text.count("\n", 0, cell.start()) + 1
            raise SpnlabError(f"line {line}: a quote is not closed")


def _header(text: str) -> tuple[str, CsvRow]:
    """The delimiter, and the row that names the columns."""
    try:
        return find_header(text, "net")[:2]
    except SpnlabError as error:
        raise SpnlabError(f'it needs a header such as "net,measure,value": {error}') from None


def _column_names(path: Path, header: CsvRow) -> list[str]:
    names = [title.lstrip("# ").casefold().replace(" ", "_") for title in header.cells]
    for name in _COLUMNS:
        if names.count(name) > 1:
            raise SpnlabError(f'line {header.number}: {names.count(name)} columns are called "{name}"')
        if name in _REQUIRED and name not in names:
            raise SpnlabError(f'line {header.number}: there is no column "{name}"')
    absent = [name for name in _COLUMNS if name not in names]
    for name in names:
        if name in ("at", "t") and "time" in absent:
            remark(path, f'line {header.number}: left out the unknown column "{name}" (did you mean "time"?)')
        elif name not in _COLUMNS and get_close_matches(name, absent, cutoff=0.8):
            remark(path, f"line {header.number}: left out the {unknown('column', name, absent)}")
    return names


def _cells(row: CsvRow, names: list[str], delimiter: str) -> _Cells:
    """People leave the commas of a source unquoted. A number in its place, though, is half of a split value."""
    cells, last = row.cells, len(names) - 1
    if len(cells) > len(names):
        if names[last] != "source" or is_number(cells[last]):
            raise SpnlabError(
                f"line {row.number}: it has {len(cells)} cells, and the header {len(names)}; "
                f"each column needs a title, and a cell with {delimiter!r} in it needs quotes"
            )
        cells = [*cells[:last], f"{delimiter} ".join(cells[last:])]
    # R writes NA for an empty cell.
    return {
        name: "" if cell == "NA" and name in _OPTIONAL else cell
        for name, cell in zip(names, cells, strict=False)
    }


def _warn_of_split_value(path: Path, line: int, cells: _Cells) -> None:
    """A decimal comma between commas leaves a whole number, and its decimals in a column for words."""
    for (name, cell), (following, rest) in pairwise(cells.items()):
        if (
            name == "value"
            and following not in (*_REQUIRED, *_NUMERIC)
            and re.fullmatch(r"-?\d+,\d+(e-?\d+)?", f"{cell},{rest}", re.I)
        ):
            remark(
                path,
                f'line {line}: the value is read as {cell}, and "{rest}" as its {following}',
            )


def _number(cell: str, decimal: str) -> float | None:
    text = cell.replace("\N{MINUS SIGN}", "-")
    digits = text.removeprefix("-").removesuffix("%").strip()
    size = math.inf if digits.casefold() in ("inf", "infinity", "∞") else number_in(digits, decimal)
    if size is None:
        return None
    return (-size if text.startswith("-") else size) / (100 if text.endswith("%") else 1)


def _decimal_mark(path: Path, rows: dict[int, _Cells], delimiter: str) -> str:
    """The mark with which the most numbers can be read. In a tie, semicolons hint at a decimal comma."""
    cells = [(line, row[name]) for line, row in rows.items() for name in _NUMERIC if row.get(name)]
    unread = {mark: sum(_number(cell, mark) is None for _, cell in cells) for mark in ".,"}
    if unread["."] != unread[","]:
        return min(unread, key=unread.__getitem__)
    doubtful = [(line, cell) for line, cell in cells if _number(cell, ".") != _number(cell, ",")]
    has_comma = any("," in cell for _, cell in doubtful)
    mark = "," if has_comma and delimiter != "," else "."
    if doubtful and not unread[mark] and (has_comma != (delimiter == ";")):
        line, cell = doubtful[0]
        remark(path, f'line {line}: "{cell}" is read as {_number(cell, mark):g}')
    return mark


def _truth_row(line: int, cells: _Cells, decimal: str) -> TruthRow:
    for name in _REQUIRED:
        if not cells.get(name):
            raise SpnlabError(f"line {line}: it has no {name}")
    numbers = {}
    for name in filter(cells.get, _NUMERIC):
        if (number := _number(cells[name], decimal)) is None:
            is_other_mark = any(_number(cells[name], mark) is not None for mark in ".,")
            cause = "has another decimal mark than the rest" if is_other_mark else "is no number"
            raise SpnlabError(f'line {line}: the {name} "{excerpt(cells[name])}" {cause}')
        numbers[name] = number
    relative_error = numbers.get("relative_error", DEFAULT_RELATIVE_ERROR)
    if not 0 <= relative_error < 1:
        raise SpnlabError(f"line {line}: relative_error must be from 0 to below 1, but is {relative_error:g}")
    return TruthRow(
        line=line,
        net=cells["net"],
        measure=cells["measure"],
        time=numbers.get("time"),
        value=numbers["value"],
        relative_error=relative_error,
        kinds=tuple(re.findall(r"[^\s,;]+", cells.get("kind", ""))),
        source=cells.get("source", ""),
    )


def read_truths(path: Path) -> list[TruthRow]:
    """Columns may stand in any order, and those of other names are the user's own."""
    text = read_text(path)
    try:
        _check_quotes(text)
        delimiter, header = _header(text)
        names, rows = _column_names(path, header), {}
        for row in rows_below(header, text, delimiter):
            rows[row.number] = _cells(row, names, delimiter)
            if delimiter == ",":
                _warn_of_split_value(path, row.number, rows[row.number])
            if len(rows) > MAX_ROWS:
                raise SpnlabError(f"it has more than the limit of {MAX_ROWS:,} rows")
        if not rows:
            raise SpnlabError("it has no rows below its header")
        decimal = _decimal_mark(path, rows, delimiter)
        return [_truth_row(line, cells, decimal) for line, cells in rows.items()]
    except (SpnlabError, csv.Error) as error:
        raise SpnlabError(f"{path}: {error}") from None
