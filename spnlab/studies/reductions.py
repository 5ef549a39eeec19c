"""From the cells along an axis to one cell."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import bdtr, betaincinv, stdtrit

from spnlab.answers.pooling import pool
from spnlab.studies.arithmetic import apply
from spnlab.studies.quantity import NOTHING, Cell, Mark

_TAIL = 0.025  # on each side of a 95% interval
_ENOUGH = 3  # the fewest random values whose range says anything of their scatter
_CUT_SHORT = Mark.BUDGET | Mark.UNCONVERGED


def _summarising(cell: Cell, cells: Sequence[Cell]) -> Cell:
    few = len(cells) < _ENOUGH and any(Mark.ROUGH in source.marks for source in cells)
    return cell._replace(marks=Mark.FEW if few else Mark.NONE).derived_from(cells)


def median(cells: Sequence[Cell]) -> Cell:
    values, lowers, uppers = np.array([cell.interval for cell in cells]).T
    count, middle = len(cells), float(np.median(values))
    if all(cell.lower == cell.upper or Mark.BUDGET in cell.marks for cell in cells):
        # The true median lies below the k-th smallest value with the probability of a binomial tail.
        outside = max(int(np.sum(bdtr(np.arange(count), count, 0.5) <= _TAIL)) - 1, 0)
        lower, upper = np.sort(lowers)[outside], np.sort(uppers)[count - 1 - outside]
    else:
        lower, upper = np.median(lowers), np.median(uppers)
    cell = _summarising(Cell(middle, float(lower), float(upper)), cells)
    # A few runs that were cut short do not move a median.
    for mark in _CUT_SHORT:
        if 2 * sum(mark in source.marks for source in cells) < count:
            cell = cell._replace(marks=cell.marks & ~mark)
    return cell


def mean(cells: Sequence[Cell]) -> Cell:
    together = pool([cell.interval for cell in cells], lengths=[cell.length for cell in cells])
    pooled = _summarising(Cell(*together), cells)
    if Mark.BUDGET not in pooled.marks:
        return pooled
    _, lower, upper = np.mean([cell.interval for cell in cells], axis=0)
    return pooled._replace(lower=min(pooled.lower, float(lower)), upper=max(pooled.upper, float(upper)))


def fraction(cells: Sequence[Cell]) -> Cell:
    counted = NOTHING.derived_from(cells)
    if Mark.FAILED in counted.marks or any(math.isnan(cell.value) for cell in cells):
        return counted
    hits = sum(bool(cell.value) for cell in cells)
    misses = len(cells) - hits
    lower = float(betaincinv(hits, misses + 1, _TAIL)) if hits else 0.0
    upper = float(betaincinv(hits + 1, misses, 1 - _TAIL)) if misses else 1.0
    return Cell(hits / len(cells), lower, upper, "", counted.marks & ~_CUT_SHORT, counted.commands)


def slope(cells: Sequence[Cell], abscissae: Sequence[float]) -> Cell:
    """The interval is the wider of two: from the scatter about the line, and from the cells' own."""
    with np.errstate(all="ignore"):
        values, lowers, uppers = np.log(np.maximum([cell.interval for cell in cells], 0.0)).T
        centred = np.log(abscissae) - np.mean(np.log(abscissae))
        weights = centred / (centred @ centred)
        fitted = float(weights @ values)
        half_width = float(np.linalg.norm(weights * (uppers - lowers) / 2))
        if (spare := len(cells) - 2) > 0:
            residuals = values - values.mean() - fitted * centred
            error = math.sqrt(residuals @ residuals / spare / (centred @ centred))
            half_width = max(half_width, float(stdtrit(spare, 1 - _TAIL)) * error)
    line = Cell(fitted, fitted - half_width, fitted + half_width) if math.isfinite(fitted) else NOTHING
    return line.derived_from(cells)


REDUCTIONS: dict[str, Callable[[Sequence[Cell]], Cell]] = {
    "median": median,
    "mean": mean,
    "fraction": fraction,
    "sum": lambda cells: apply("+", *cells).derived_from(cells),
    "smallest": lambda cells: apply("min", *cells).derived_from(cells),
    "largest": lambda cells: apply("max", *cells).derived_from(cells),
    "first": lambda cells: cells[0],
    "last": lambda cells: cells[-1],
}
