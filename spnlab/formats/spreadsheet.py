"""CSV files as people and spreadsheets save them: any delimiter, titles above the header, either decimal mark."""

import csv
import io
import math
import re
from typing import NamedTuple

from spnlab.errors import SpnlabError, unknown
from spnlab.formats.text import excerpt

_DELIMITERS = ";\t,|"
HEADER_ROWS = 200
"""How far into a file its header is looked for."""


def _number_pattern(decimal: str, groups: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{groups} '’\xa0\u202f]\d{{3}})+|\d*"
    return re.compile(rf"\+?({whole})(?:[{decimal}](\d*))?([eE][-+]?\d+)?", re.ASCII)


NUMBER_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
"""By decimal mark. The other mark may group thousands."""


class CsvRow(NamedTuple):
    number: int
    cells: list[str]


def number_in(text: str, decimal: str) -> float | None:
    """The number, zero or more, that a cell holds if it is read with this decimal mark."""
    parts = NUMBER_PATTERNS[decimal].fullmatch(text)
    if not parts or not (parts[1] or parts[2]):
        return None
    digits = re.sub(r"\D", "", parts[1])
    value = float(f"{digits}.{parts[2] or 0}{parts[3] or ''}")
    return value if math.isfinite(value) else None


def last_digit(text: str, decimal: str) -> float:
    """What the last digit of a number is worth: 0.01 for 12.50."""
    parts = NUMBER_PATTERNS[decimal].fullmatch(text)
    assert parts
    return float(f"1{parts[3] or ''}") * 10.0 ** -len(parts[2] or "")


def is_number(text: str) -> bool:
    return any(number_in(text.lstrip("-"), decimal) is not None for decimal in NUMBER_PATTERNS)


def csv_rows(text: str, delimiter: str, most: float = math.inf) -> list[CsvRow]:
    """The rows that are not blank, without blank cells at their ends."""
    reader, lines = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), list[CsvRow]()
    for row in reader:
        cells = [" ".join(cell.split()) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            lines.append(CsvRow(reader.line_num, cells))
        if len(lines) >= most:
            break
    return lines


def find_header(text: str, column: str) -> tuple[str, CsvRow, int]:
    """The delimiter, the header and the column's place in it. The header is the widest row that names the column."""
    wanted, found, others = " ".join(column.split()), [], list[list[str]]()
    for delimiter in _DELIMITERS:
        for line in csv_rows(text, delimiter, HEADER_ROWS):
            titles = [line.cells[0].lstrip("# "), *line.cells[1:]]
            exact = [place for place, title in enumerate(titles) if wanted in (title, line.cells[place])]
            if places := exact or [
                place for place, title in enumerate(titles) if title.casefold() == wanted.casefold()
            ]:
                found.append((delimiter, line, places))
            if not any(map(is_number, line.cells)):
                others.append(line.cells)
    if not found:
        widest = max(others, key=len) if others else []
        raise SpnlabError(unknown("column", column, map(excerpt, widest)) if text.strip() else "it is empty")
    delimiter, line, places = max(found, key=lambda header: len(header[1].cells))
    if len(places) > 1:
        raise SpnlabError(f'line {line.number}: {len(places)} columns are called "{column}"')
    return delimiter, line, places[0]


def is_comment(row: CsvRow) -> bool:
    return row.cells[0][:2] in ("#", "# ")


def rows_below(header: CsvRow, text: str, delimiter: str, most: float = math.inf) -> list[CsvRow]:
    """The rows of data: not the comments, nor the header where it is repeated."""
    rows = csv_rows(text, delimiter, most)
    rows = [row for row in rows if row.number > header.number and row.cells != header.cells]
    return [row for row in rows if not is_comment(row)]


def check_width(row: CsvRow, header: CsvRow) -> None:
    if len(row.cells) > len(header.cells):
        raise SpnlabError(
            f"line {row.number}: it has {len(row.cells)} cells, and the header {len(header.cells)}; "
            "a number with a comma needs quotes, or semicolons between the cells"
        )
