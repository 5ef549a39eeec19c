"""The operators of expressions, on cells. An interval is carried by its ends."""

import math
from collections.abc import Callable

from spnlab.answers.propagation import difference
from spnlab.net.expression import Call, Number, evaluate
from spnlab.net.expression.ranges import ARITHMETIC, range_of
from spnlab.studies.quantity import NOTHING, Cell, Mark


def apply(op: str, *cells: Cell) -> Cell:
    """An operator or a function of a net's expressions."""
    if op in ("+", "*", "min", "max") and len(cells) == 1:
        return cells[0]
    if op in ARITHMETIC:
        return Cell(*range_of(op, *(cell.interval for cell in cells)))
    if op == "if" and not math.isnan(cells[0].value):
        return cells[1 if cells[0].value else 2]
    return Cell.at(evaluate(Call(op, tuple(Number(cell.value) for cell in cells)), {}))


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
