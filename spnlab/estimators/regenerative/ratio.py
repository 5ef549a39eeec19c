"""The ratio estimator of the regenerative method, and its efficiency constant.

Cycles give independent pairs (Y, α), and r = E Y / E α has the variance var(Y - rα) / (n E²α): equations 2.23
and 4.19 of Prisgrove and Shedler. That variance comes from sums over single cycles. Those sums are kept by
batch, which shows how well the variance is itself known.
"""

import math

import numpy as np

from spnlab.answers.answer import Answer, Interval
from spnlab.budget.stop import Stop
from spnlab.engine.native.struct import Floats
from spnlab.estimators.regenerative.driver import PRODUCTS, Total
from spnlab.simulation import intervals
from spnlab.simulation.long_run import Statistic

_CANCELLED = 1e-9  # a sum of squares below this share of its terms is mostly rounding
_LARGEST_EXPONENT = 700  # exp overflows just above


class CycleSums:
    """The batches that hold a cycle, as one stream. `bases` gives the column of α for each column of Y."""

    def __init__(self, table: Floats, bases: list[int]) -> None:
        table, end = table[table[..., Total.CYCLES] > 0][None], 1 + PRODUCTS * len(bases)
        self.bases, self.bins = bases, table[..., end:]
        self.sums, self.squares, self.products = (table[..., 1 + k : end : PRODUCTS] for k in range(PRODUCTS))
        self.cycles, self.time = int(table[..., Total.CYCLES].sum()), float(self.sums[..., 0].sum())

    def _variances(self, statistic: Statistic) -> tuple[Floats, Floats]:
        """Each batch's part in the variance of the estimate, and in the error that using r's estimate adds to it.

        A variance or a quantile is no plain ratio, so its pairs are whole batches.
        """
        (estimate, errors), column = statistic.value, statistic.column
        if column is not None:
            base = self.bases[column]
            with np.errstate(over="ignore", invalid="ignore"):
                mixed = self.products[..., column] - estimate * self.squares[..., base]
                squares = self.squares[..., column] - estimate * (self.products[..., column] + mixed)
                if _CANCELLED * self.squares[..., column].sum() < squares.sum() < math.inf:
                    scale = self.sums[..., base].sum() ** -2
                    return scale * np.maximum(squares, 0), -2 * scale * mixed.sum() * errors
        return errors**2, 0 * errors

    def interval(self, statistic: Statistic, stop: Stop) -> Answer:
        errors = (
            statistic.value.errors if statistic.column is None else np.sqrt(self._variances(statistic)[0])
        )
        return intervals.interval(statistic.value._replace(errors=errors), stop, statistic.bounds)

    def _about(self, value: float, relative_errors: Floats, stop: Stop) -> Interval:
        count = relative_errors.size
        if count < 2 or not 0 < value < math.inf:
            return Interval(value, math.nan, math.nan)
        error = math.sqrt((relative_errors**2).sum() * count / (count - 1))
        factor = math.exp(min(error * intervals.quantile(stop, count - 1), _LARGEST_EXPONENT))
        return Interval(value, value / factor, value * factor)

    def efficiency(self, statistic: Statistic, row: Answer, base: int, stop: Stop) -> Interval:
        """The constant e(f) of section 5: the standard error after a time t is e(f) / sqrt(t)."""
        if not row.standard_error > 0:
            return Interval(row.standard_error, row.standard_error, row.standard_error)
        variances, shifts = self._variances(statistic)
        counts = self.sums[..., base]
        errors = (
            (variances + shifts) / variances.sum() / 2
            + self.sums[..., 0] / self.time / 2
            - counts / counts.sum()
        )
        return self._about(row.standard_error * math.sqrt(self.time), errors, stop)

    def rate(self, column: int, stop: Stop) -> Interval:
        """The sum of a column in a unit of time."""
        rate, errors = intervals.ratio(self.sums[..., column], self.sums[..., 0])
        return self._about(rate, errors / (rate or 1), stop)
