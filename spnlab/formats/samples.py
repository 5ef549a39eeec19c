"""The observed delays in a column of a CSV file, as people and spreadsheets save one."""

import csv
import re

from spnlab.errors import SpnlabError
from spnlab.formats.spreadsheet import (
    HEADER_ROWS,
    NUMBER_PATTERNS,
    CsvRow,
    check_width,
    csv_rows,
    find_header,
    is_number,
    number_in,
    rows_below,
)
from spnlab.formats.text import FilePath, excerpt, read_text, remark

MAX_VALUES = 1_000_000
_SUMMARY = re.compile(r"(grand )?totals?|sum|summe|gesamt|mean|average|median", re.IGNORECASE)


def _ends_in_summary(lines: list[CsvRow]) -> bool:
    """Whether the last line has a word like "Total" that no other has."""
    words = {cell for cell in lines[-1].cells if _SUMMARY.fullmatch(cell.rstrip(":"))}
    return bool(words) and all(words.isdisjoint(line.cells) for line in lines[:-1])


def _named_column(path: FilePath, text: str, column: str) -> tuple[str, dict[int, str]]:
    """The delimiter, and the column's cells by line."""
    delimiter, header, place = find_header(text, column)
    lines = rows_below(header, text, delimiter, MAX_VALUES + 2 * HEADER_ROWS)
    while lines and _ends_in_summary(lines):
        remark(path, f"line {lines[-1].number}: left out, since it sums up the others")
        lines.pop()
    cells, blanks = {}, []
    for number, row in lines:
        if delimiter == ",":
            check_width(CsvRow(number, row), header)
        if place < len(row) and row[place]:
            cells[number] = row[place]
        else:
            blanks.append(number)
    if blanks:
        remark(path, f'left out the lines with no "{column}": {len(blanks):,}, from line {blanks[0]} on')
    return delimiter if len(header.cells) > 1 else "", cells


def _only_column(text: str) -> dict[int, str]:
    """The cells of a file with one column, from the first number on."""
    cells: dict[int, str] = {}
    for number, row in csv_rows(text, ";", MAX_VALUES + HEADER_ROWS):
        if len(row) > 1 or (not cells and re.search(r"[,\t|]", row[0]) and not is_number(row[0])):
            raise SpnlabError(f'line {number}: it has several columns; name one with "column"')
        if cells or re.match(r"[-+.,]?\d", row[0]):
            cells[number] = row[0]
    return cells


def _numbers(cells: dict[int, str], delimiter: str, decimal: str | None) -> list[float]:
    """All cells are read with one decimal mark."""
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
        # 1.234 has a decimal point, unless semicolons hint at a language in which it has none.
        if with_point != with_comma and ("," in cell or delimiter == ";"):
            raise SpnlabError(
                f'line {line}: "{cell}" may be {with_point:g} or {with_comma:g}; '
                'add decimal: "." or decimal: "," to the delay'
            )
    return whole[0]


def read_samples(path: FilePath, column: str | None = None, decimal: str | None = None) -> list[float]:
    """The numbers in the column of that name, or in the only one. `decimal` is found out if it is not given."""
    if decimal not in (None, *NUMBER_PATTERNS):
        raise SpnlabError('decimal must be "." or ","')
    text = read_text(path)
    try:
        delimiter, cells = ("", _only_column(text)) if column is None else _named_column(path, text, column)
        if not 0 < len(cells) <= MAX_VALUES:
            raise SpnlabError(f"it has more than {MAX_VALUES:,} values" if cells else "it has no values")
        return _numbers(cells, delimiter, decimal)
    except (SpnlabError, csv.Error) as error:
        raise SpnlabError(f"{path}: {error}") from None
