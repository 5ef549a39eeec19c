"""The observed delays in a column of a CSV file, as people and spreadsheets save one."""

import csv
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from spnlab.errors import SpnlabError, first_few
from spnlab.formats.spreadsheet import (
    HEADER_ROWS,
    NUMBER_PATTERNS,
    CsvRow,
    check_width,
    csv_rows,
    find_header,
    is_comment,
    is_number,
    number_in,
    rows_below,
)
from spnlab.formats.text import FilePath, excerpt, read_text, remark

if TYPE_CHECKING:
    from spnlab.formats.totals import Totals

MAX_VALUES = 1_000_000
_MAX_ROWS = MAX_VALUES + 2 * HEADER_ROWS


def _named_column(path: FilePath, text: str, column: str) -> tuple[str, CsvRow, list[CsvRow], int]:
    """The delimiter, the header, the rows that have a cell in the column, and its place."""
    delimiter, header, place = find_header(text, column)
    rows, blanks = list[CsvRow](), list[CsvRow]()
    for row in rows_below(header, text, delimiter, _MAX_ROWS):
        (rows if place < len(row.cells) and row.cells[place] else blanks).append(row)
    if len(rows) + len(blanks) > MAX_VALUES + HEADER_ROWS:
        raise SpnlabError(f"it has more than {MAX_VALUES:,} values")
    if blanks:
        first = blanks[0].number
        remark(path, f'left out the lines with no "{column}": {len(blanks):,}, from line {first} on')
    return delimiter, header, rows, place


def _only_column(text: str) -> list[CsvRow]:
    """The rows of a file with one column, from the first number on."""
    rows: list[CsvRow] = []
    for row in csv_rows(text, ";", _MAX_ROWS):
        cell = row.cells[0]
        if len(row.cells) > 1 or (not rows and re.search(r"[,\t|]", cell) and not is_number(cell)):
            raise SpnlabError(f'line {row.number}: it has several columns; name one with "column"')
        if not is_comment(row) and (rows or re.match(r"[-+.,]?\d", cell)):
            rows.append(row)
    return rows


def _numbers(cells: dict[int, str], delimiter: str, decimal: str | None) -> tuple[list[float], str]:
    """All cells are read with one decimal mark, which is returned too."""
    readings = {
        mark: [number_in(cell, mark) for cell in cells.values()] for mark in decimal or NUMBER_PATTERNS
    }
    whole = [[x for x in values if x is not None] for values in readings.values() if None not in values]
    if not whole:
        nearest = min(readings.values(), key=lambda values: values.count(None))
        line, cell = list(cells.items())[nearest.index(None)]
        cause = "has another decimal mark than the rest" if is_number(cell) else "is no number"
        cause = "is negative" if cell.startswith("-") and is_number(cell) else cause
        raise SpnlabError(f'line {line}: "{excerpt(cell)}" {cause}')
    for (line, cell), with_point, with_comma in zip(cells.items(), whole[0], whole[-1], strict=True):
        if cell.startswith(",") and not (delimiter or decimal):
            raise SpnlabError(
                f'line {line}: "{excerpt(cell)}" may be a total in a second column. If so, start the line with '
                f'"# "; if it is {with_comma:g}, add decimal: "," to the delay'
            )
        # 1.234 has a decimal point, unless semicolons hint at a language in which it has none.
        if with_point != with_comma and ("," in cell or delimiter == ";"):
            raise SpnlabError(
                f'line {line}: "{cell}" may be {with_point:g} or {with_comma:g}; '
                'add decimal: "." or decimal: "," to the delay'
            )
    return whole[0], next(mark for mark, values in readings.items() if None not in values)


def _lines(rows: list[CsvRow], indices: Iterable[int]) -> str:
    numbers = [rows[index].number for index in indices]
    return f"line{'s' * (len(numbers) > 1)} {first_few(numbers, 20)}"


def _doubt(statistics: Iterable[str]) -> str:
    names = " or ".join(dict.fromkeys(name or "total" for name in statistics))
    return (
        f'may be the {names} of the rows above. If so, start the line with "# "; '
        "if not, move it to the top, or number the rows in another column"
    )


def _tell(path: FilePath, rows: list[CsvRow], totals: "Totals") -> None:
    if totals.likely:
        raise SpnlabError(f"{_lines(rows, totals.likely)}: it {_doubt(totals.likely.values())}")
    if totals.left_out:
        since = "they sum" if len(totals.left_out) > 1 else "it sums"
        remark(path, f"{_lines(rows, totals.left_out)}: left out, since {since} up the rows above")
    if totals.doubtful:
        remark(path, f"{_lines(rows, totals.doubtful)}: read as data, but {_doubt(totals.doubtful.values())}")


def _samples(path: FilePath, text: str, column: str | None, decimal: str | None) -> list[float]:
    from spnlab.formats.totals import find_totals  # It loads NumPy, which the command's help does not need.

    if column is None:
        delimiter, header, rows, place = "", CsvRow(0, [""]), _only_column(text), 0
    else:
        delimiter, header, rows, place = _named_column(path, text, column)
    if not rows:
        raise SpnlabError("it has no values")
    cells = {row.number: row.cells[place] for row in rows}
    values, mark = _numbers(cells, delimiter if len(header.cells) > 1 else "", decimal)
    totals = find_totals(rows, place, values, mark)
    for index, row in enumerate(rows) if delimiter == "," else ():
        if index not in totals.left_out:
            check_width(row, header)
    if len(values) - len(totals.left_out) > MAX_VALUES:
        raise SpnlabError(f"it has more than {MAX_VALUES:,} values")
    _tell(path, rows, totals)
    return [value for index, value in enumerate(values) if index not in totals.left_out]


def read_samples(path: FilePath, column: str | None = None, decimal: str | None = None) -> list[float]:
    """The numbers in the column of that name, or in the only one. `decimal` is found out if it is not given."""
    if decimal not in (None, *NUMBER_PATTERNS):
        raise SpnlabError('decimal must be "." or ","')
    text = read_text(path)
    try:
        return _samples(path, text, column, decimal)
    except (SpnlabError, csv.Error) as error:
        raise SpnlabError(f"{path}: {error}") from None
