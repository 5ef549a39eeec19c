"""Rows of a spreadsheet that sum up the rows above them: totals, counts, means and the like.

A row is left out only if it both stands out from the rows above and holds one of their statistics, or if it is the
sum of so many that chance is no explanation. A row that does only one of these is doubtful. It is kept, unless it
also closes the file and is greater than all the data: a total is then the likelier reading, and would do most harm.
"""

import math
import re
from collections.abc import Iterator
from enum import IntEnum
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np

from spnlab.formats.spreadsheet import CsvRow, last_digit, number_in

_CLOSING_ROWS = 16
"""So many rows at the end are all judged; others only if they are near a sum or have a new kind of cell."""
_RECENT_ROWS = 20
"""The rows above that show the numbering, the categories and the decimals."""
_FEW, _MANY = 3, 5
"""Fewer than `_FEW` rows set no pattern, and the sum of `_MANY` different values is no accident."""
_ODDS = 50
"""A sum of fewer units of its last digit than this is too easily hit by chance."""
_NEAR = 0.05
"""How far rounding may move a statistic beyond its own last digit, as a share of it."""

_WORD = re.compile(r"((grand )?totals?|sum|summe|gesamt|mean|average|median):?", re.IGNORECASE)
_DATE = re.compile(r"\d+([-./])\w+\1\d+")
_NUMBERED = re.compile(r"\D*(\d{1,18})")
_NUMERIC = frozenset("0123456789+-.,")


class _CellKind(IntEnum):
    BLANK = 0
    TEXT = 1
    CODE = 2  # like "job 7"
    NUMBER = 3  # or a date


class _Sign(IntEnum):
    """How strongly a row's looks, or its value, say that it is no data. Together they must reach `SURE`."""

    NONE = 0
    WEAK = 1
    STRONG = 2
    SURE = 3


class _Verdict(NamedTuple):
    looks: _Sign
    value: _Sign
    statistic: str
    is_sure: bool

    @property
    def is_suspect(self) -> bool:
        return self.value > _Sign.NONE or self.looks >= _Sign.STRONG


class _Above(NamedTuple):
    """The values that a row may sum up."""

    ordered: np.ndarray
    statistics: list[tuple[str, float]]


class Totals(NamedTuple):
    """By the index of a row, the statistic that it holds, or "" if none is known."""

    left_out: dict[int, str]
    doubtful: dict[int, str]
    likely: dict[int, str]  # those of the doubtful that must not be read as data


def _kind(cell: str) -> _CellKind:
    if not cell:
        return _CellKind.BLANK
    return (
        _CellKind.NUMBER if cell[0] in _NUMERIC else _CellKind.CODE if cell[-1].isdigit() else _CellKind.TEXT
    )


def _cell(row: CsvRow, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


@np.errstate(over="ignore", invalid="ignore")
def _above(values: np.ndarray) -> _Above:
    ordered, count, total = np.sort(values), len(values), float(values.sum())
    found = [("sum", total), ("mean", total / count), ("count", count)]
    found += [("median", float(ordered[count // 2] / 2 + ordered[(count - 1) // 2] / 2))]
    found += [("minimum", float(ordered[0])), ("maximum", float(ordered[-1]))]
    squares = float(np.square(values - total / count).sum())
    for variance in (squares / count, squares / max(count - 1, 1)):
        found += [("standard deviation", math.sqrt(variance)), ("variance", variance)]
    return _Above(ordered, [(name, value) for name, value in found if math.isfinite(value)])


def _goes_on(cells: list[str], cell: str) -> bool:
    """Whether a cell continues the dates of a column, or its rising numbers."""
    if _DATE.match(cell):
        return bool(_DATE.match(cells[-1]))
    found = [_NUMBERED.fullmatch(each) for each in (*cells[-_MANY:], cell)]
    if len(cells) < 2 or not all(found) or _kind(cell) != _kind(cells[-1]):
        return False
    *steps, last = (b - a for a, b in pairwise(int(each[1]) for each in found if each))
    return min(*steps, last) > 0 and (last <= 2 * max(steps) if len(steps) >= _FEW else {last} == set(steps))


class _Data:
    """The rows that have been kept so far, against which the next are judged."""

    def __init__(self, rows: list[CsvRow], column: int, values: list[float], decimal: str) -> None:
        self.rows, self.column, self.values, self.decimal = rows, column, np.array(values), decimal
        self.others = [other for other in range(max(len(row.cells) for row in rows)) if other != column]
        self.kinds: dict[int, set[_CellKind]] = {other: set() for other in self.others}
        self.kept: list[int] = []
        self.group: list[int] = []  # those since the last subtotal

    def has_new_kind(self, row: CsvRow) -> bool:
        return any(_kind(_cell(row, other)) not in kinds for other, kinds in self.kinds.items())

    def learn_kinds(self, row: CsvRow) -> None:
        for other, kinds in self.kinds.items():
            kinds.add(_kind(_cell(row, other)))

    def label(self, row: CsvRow, other: int, above: list[str]) -> _Sign:
        """How far a cell breaks the pattern of its column."""
        cell, kinds = _cell(row, other), self.kinds[other]
        kind, is_settled = _kind(cell), len(above) >= _FEW
        if _WORD.fullmatch(cell) and cell not in above:
            return _Sign.STRONG if _CellKind.TEXT in kinds else _Sign.SURE
        if kind in kinds:
            is_new_category = (
                kind != _CellKind.NUMBER and cell not in above and len(above) >= _FEW * len(set(above))
            )
            return _Sign.WEAK if is_new_category else _Sign.NONE
        if kind == _CellKind.BLANK:
            is_strong = is_settled and (_CellKind.TEXT not in kinds or sum(map(bool, row.cells)) == 1)
        else:
            filled = kinds - {_CellKind.BLANK}
            is_strong = filled == {_CellKind.NUMBER} or (is_settled and filled == {_CellKind.CODE})
        return _Sign.STRONG if is_strong else _Sign.WEAK

    def sums_another_column(self, row: CsvRow) -> bool:
        for other in self.others:
            if total := number_in(_cell(row, other), self.decimal):
                parts = (number_in(_cell(self.rows[index], other), self.decimal) or 0 for index in self.group)
                if abs(sum(parts) - total) <= last_digit(row.cells[other], self.decimal) / 2:
                    return True
        return False

    def value(
        self, index: int, start: int, above: _Above, digit: float, is_labelled: bool
    ) -> tuple[_Sign, str]:
        """Which statistic of the data above `start` a row holds, if any, and how unlikely that is by chance.

        The data end in `digit`.
        """
        value, count = float(self.values[index]), len(above.ordered)
        own_digit = last_digit(self.rows[index].cells[self.column], self.decimal)
        is_fine = value >= _ODDS * own_digit
        for name, statistic in above.statistics:
            # A spreadsheet rounds what it shows, and computes with what it does not.
            may_be_off = (is_labelled and name != "count") or (is_fine and name == "mean")
            hidden = digit * math.sqrt(count) if name == "sum" else digit * may_be_off
            error = abs(value - statistic) - 1e-12 * statistic
            if error > min(own_digit / 2, statistic / 2) + min(hidden, _NEAR * statistic):
                continue
            if name == "sum" and index > start and abs(value - statistic - self.values[start]) < error:
                continue  # It fits better with the row at `start`, which is then a small value of the data.
            equal = np.searchsorted(above.ordered, value, "right") - np.searchsorted(above.ordered, value)
            if equal >= min(_FEW, count) and not is_labelled:
                return _Sign.NONE, ""
            is_loose = error > own_digit / 2 and count < _MANY and not is_fine
            if equal or is_loose or (own_digit > digit and name not in ("sum", "count")):
                return _Sign.WEAK, name
            is_exact = error <= own_digit / 2 and is_fine
            is_far = name == "sum" and value > 1.5 * above.ordered[-1] and (is_exact or count >= 2 * _MANY)
            return _Sign.SURE if is_far and len(np.unique(above.ordered)) >= _MANY else _Sign.STRONG, name
        return _Sign.NONE, ""

    def verdicts(self, start: int) -> Iterator[_Verdict]:
        """For the rows from `start` on, each as a statistic of the data above `start`."""
        recent = [self.rows[index] for index in self.kept[-_RECENT_ROWS:]]
        cells = {other: [_cell(row, other) for row in recent] for other in self.others}
        digit = min(last_digit(row.cells[self.column], self.decimal) for row in recent)
        after_gap = self.rows[start].number > self.rows[start - 1].number + 1
        after_gap &= recent[-1].number - recent[0].number < len(recent)
        spans = [self.group] if self.group else []
        if len(self.rows) - start <= _CLOSING_ROWS and len(self.group) < len(self.kept):
            spans.append(self.kept)
        aboves = [_above(self.values[span]) for span in spans]
        for index in range(start, min(start + _CLOSING_ROWS, len(self.rows))):
            row = self.rows[index]
            looks = max((self.label(row, other, cells[other]) for other in self.others), default=_Sign.NONE)
            goes_on = any(_goes_on(cells[other], _cell(row, other)) for other in self.others)
            if goes_on and not any(map(_WORD.fullmatch, row.cells)):
                looks = min(looks, _Sign.WEAK)
            found = [self.value(index, start, above, digit, looks >= _Sign.STRONG) for above in aboves]
            value, name = max(found, default=(_Sign.NONE, ""))
            if goes_on and looks < _Sign.STRONG:
                is_odd = looks + value >= _Sign.SURE
                yield _Verdict(looks, value if is_odd else _Sign.NONE, name, is_sure=False)
                continue
            is_finer = last_digit(row.cells[self.column], self.decimal) < digit
            if after_gap or is_finer or (name == "sum" and self.sums_another_column(row)):
                looks = max(looks, _Sign.WEAK)
            is_settled = looks >= _Sign.STRONG or after_gap or len(recent) >= _FEW
            yield _Verdict(looks, value, name, is_settled and looks + value >= _Sign.SURE)

    def judge(self, start: int, totals: Totals) -> int:
        """How many rows from `start` on sum up the data. They go into `totals`, as does a row in doubt."""
        block = list(takewhile(lambda verdict: verdict.is_suspect, self.verdicts(start)))
        if not block:
            return 0
        first, closes = block[0], start + len(block) == len(self.rows)
        if closes:
            # A sum further down that leaves this row out shows where the data end.
            is_sure = first.is_sure or any(
                each.is_sure and (each.statistic == "sum" or first.looks >= _Sign.STRONG) for each in block
            )
        else:
            block = [first, *takewhile(lambda verdict: verdict.looks >= _Sign.STRONG, block[1:])]
            # Among the data, a label beside their maximum may well be an accident.
            has_sum = len(self.group) > 1 and any(each.statistic == "sum" for each in block)
            has_sum &= bool(first.looks) or len(self.group) >= 2 * _MANY
            is_labelled = first.looks >= _Sign.STRONG
            is_sure = (first.is_sure and (has_sum or first.looks + first.value > _Sign.SURE)) or (
                is_labelled and (has_sum or (first.is_sure and bool(totals.left_out)))
            )
        if is_sure:
            if any(each.statistic == "sum" for each in block):
                for index in self.group:
                    totals.doubtful.pop(index, None)
            totals.left_out.update(enumerate((each.statistic for each in block), start))
            return len(block)
        is_sum = first.statistic == "sum" and first.value >= _Sign.STRONG and len(self.group) >= _FEW
        if closes or is_sum or (first.looks and first.value and len(self.group) > 1):
            totals.doubtful.update(enumerate((each.statistic for each in block), start))
        if closes and len(self.kept) >= _FEW:
            largest = self.values[self.kept].max()
            for index, each in enumerate(block, start):
                if max(each.looks, each.value) >= _Sign.STRONG and self.values[index] > largest:
                    totals.likely[index] = each.statistic
        return 0


def find_totals(rows: list[CsvRow], column: int, values: list[float], decimal: str) -> Totals:
    """The totals and subtotals among rows that hold these values in `column`."""
    data, totals = _Data(rows, column, values, decimal), Totals({}, {}, {})
    index, running, closing = 0, 0.0, len(rows) - _CLOSING_ROWS
    while index < len(rows):
        is_new = bool(data.others) and data.has_new_kind(rows[index])
        is_near_sum = abs(values[index] - running) < _NEAR * running
        if index and (is_new or is_near_sum or index >= closing) and (count := data.judge(index, totals)):
            index, running, data.group = index + count, 0.0, []
            continue
        if is_new:
            data.learn_kinds(rows[index])
        data.kept.append(index)
        data.group.append(index)
        index, running = index + 1, running + values[index]
    for index in totals.left_out:
        totals.doubtful.pop(index, None)
        totals.likely.pop(index, None)
    return totals
