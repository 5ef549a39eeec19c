"""The operators of expressions, on cells. An interval is carried by its ends."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy.special import gamma

from spnlab.answers.propagation import difference
from spnlab.net.expression import Call, Number, evaluate
from spnlab.studies.quantity import NOTHING, Cell, Mark

_PAIRWISE: dict[str, Any] = {
    "+": np.add,
    "*": np.multiply,
    "/": np.divide,
    "//": np.floor_divide,
    "**": np.power,
    "min": np.minimum,
    "max": np.maximum,
}
_UNARY: dict[str, Any] = {
    "neg": np.negative,
    "abs": np.abs,
    "floor": np.floor,
    "ceil": np.ceil,
    "exp": np.exp,
    "log": lambda x: np.log(np.maximum(x, 0.0)),
    "sqrt": lambda x: np.sqrt(np.maximum(x, 0.0)),
    "gamma": gamma,
}
_TURNS = {"abs": 0.0, "**": 0.0, "gamma": 1.4616321449683623}
"""Where a function of its first operand stops falling and begins to rise."""


def _value(op: str, *cells: Cell) -> float:
    return evaluate(Call(op, tuple(Number(cell.value) for cell in cells)), {})


def _divisor(op: str, cells: Sequence[Cell]) -> Cell | None:
    if op in ("/", "//"):
        return cells[1]
    if op == "**" and cells[1].lower < 0:
        return cells[0]
    return None


def _by_ends(op: str, *cells: Cell) -> Cell:
    value, ends = _value(op, *cells), [[cell.lower, cell.upper] for cell in cells]
    if math.isnan(value) or np.isnan(ends).any():
        return Cell(value, math.nan, math.nan)
    if all(lower == upper for lower, upper in ends):
        return Cell.at(value)
    divisor = _divisor(op, cells)
    if divisor and divisor.lower < 0 <= divisor.upper:
        return Cell(value, -math.inf, math.inf)
    if op in _TURNS and cells[0].lower < _TURNS[op] < cells[0].upper:
        ends[0].append(_TURNS[op])
    with np.errstate(all="ignore"):
        function = _PAIRWISE.get(op) or _UNARY[op]
        corners = [value, *(function(*corner) for corner in itertools.product(*ends))]
    return Cell(value, float(np.nanmin(corners)), float(np.nanmax(corners)))


def apply(op: str, *cells: Cell) -> Cell:
    """An operator or a function of a net's expressions."""
    if op in _PAIRWISE:
        return reduce(lambda left, right: _by_ends(op, left, right), cells)
    if op in _UNARY:
        return _by_ends(op, *cells)
    if op == "if" and not math.isnan(cells[0].value):
        return cells[1 if cells[0].value else 2]
    return Cell.at(_value(op, *cells))


def _point(cell: Cell) -> Cell:
    """A value that a budget has cut stays the bound that it is."""
    if Mark.BUDGET in cell.marks:
        lower, upper = (
            end if end == 0 or math.isinf(end) else cell.value for end in (cell.lower, cell.upper)
        )
        return Cell(cell.value, lower, upper)
    return Cell.at(cell.value)._replace(marks=Mark.NONE if cell.lower == cell.upper else Mark.ROUGH)


def _covers(cell: Cell, truth: Cell) -> Cell:
    if math.isnan(truth.value):
        return NOTHING
    return Cell.at(float(cell.lower <= truth.value <= cell.upper))


CELLWISE: dict[str, tuple[int, Callable[..., Cell]]] = {
    "point": (1, _point),
    "lower": (1, lambda cell: Cell.at(cell.lower)),
    "upper": (1, lambda cell: Cell.at(cell.upper)),
    "extrapolated": (1, lambda cell: cell._replace(marks=Mark.EXTRAPOLATED)),
    "covers": (2, _covers),
    "difference": (2, lambda one, other: Cell(*difference(one.interval, other.interval))),
}
"""The functions that studies add, with the number of their arguments."""
