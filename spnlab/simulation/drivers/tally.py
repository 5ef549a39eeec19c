"""Running sums of functions f(P) of passage times, and a histogram for their quantiles."""

from dataclasses import dataclass

from spnlab.engine.compile.evaluation import interpret
from spnlab.engine.compile.layout import Instruction
from spnlab.engine.compile.postfix import cell, postfix
from spnlab.engine.native.jit import inline, routine
from spnlab.engine.native.primitives import stack_floats
from spnlab.engine.native.struct import Floats, Ints, Rows, Struct
from spnlab.net.expression import Expr, Name


@dataclass
class Series:
    """The passage times of one measure. From `column` on, the sums hold their count, their powers up to `order`,
    how many were at most each of the `points`, and the values of each function."""

    only_mean: int
    column: int
    order: int
    points_from: int
    points_to: int
    functions_from: int
    functions_to: int
    cuts_from: int  # bin k holds the times above cut k - 1, up to cut k; the last cut is infinite
    cuts_to: int


class Statistics(Struct):
    series: Rows[Series]
    points: Floats
    cuts: Floats
    code_from: Ints  # by function, and one more
    code: Rows[Instruction]


class Tally(Struct):
    capacity: int  # how many times of each series to keep in `sample`, for a pilot run
    sums: Floats
    bins: Floats
    sample: Floats


def code_of(function: Expr) -> list[Instruction]:
    """The code of an expression whose only name is the passage time, which it reads from cell 0."""
    return postfix(function, lambda part: [cell(0)] if isinstance(part, Name) else [])


@routine
def _function(statistics: Statistics, function: int, time: float) -> float:
    cells = stack_floats(1)
    cells[0] = time
    return interpret(
        statistics.code, statistics.code_from[function], statistics.code_from[function + 1], cells
    )


@inline
def _bin_of(statistics: Statistics, low: int, count: int, time: float) -> int:
    while count > 1:
        half = count >> 1
        low += half * (statistics.cuts[low + half - 1] < time)
        count -= half
    return low


@routine
def _record_all(statistics: Statistics, tally: Tally, series: int, time: float) -> None:
    row, sums = statistics.series[series], tally.sums
    column, power = row.column, 1.0
    if sums[column] < tally.capacity:
        tally.sample[series * tally.capacity + int(sums[column])] = time
    while column <= row.column + row.order:
        sums[column] += power
        power *= time
        column += 1
    index = row.points_from
    while index < row.points_to:
        sums[column] += time <= statistics.points[index]
        column += 1
        index += 1
    for function in range(row.functions_from, row.functions_to):
        sums[column] += _function(statistics, function, time)
        column += 1
    if row.cuts_from < row.cuts_to:
        tally.bins[_bin_of(statistics, row.cuts_from, row.cuts_to - row.cuts_from, time)] += 1


@inline
def record(statistics: Statistics, tally: Tally, series: int, time: float) -> None:
    row = statistics.series[series]
    if row.only_mean:
        tally.sums[row.column] += 1
        tally.sums[row.column + 1] += time
    else:
        _record_all(statistics, tally, series, time)
