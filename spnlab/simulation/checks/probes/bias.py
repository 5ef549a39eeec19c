"""How far an estimate may be off for the excursions that its run has not seen."""

import math
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from spnlab.answers.answer import Answer
from spnlab.engine.native.struct import Floats
from spnlab.simulation.checks.checked_run import Excess
from spnlab.simulation.checks.probes.departures import Way
from spnlab.simulation.checks.probes.driver import TIME
from spnlab.simulation.checks.probes.excursions import Excursions
from spnlab.simulation.checks.probes.prober import Cause

_BETTER_LOOK = 3.0
"""A probe that stands for more than a few of the run's own excursions says little: the run has had the better look."""

_SHOWN_IN_ERROR = 6.0
"""A run that has seen n excursions, each moving it by d, has a squared standard error of at least n d². Where that
leaves room for more than a few, they are in the interval already."""

_ONE_BATCH = 1 / 16  # of a path: an excursion that is no longer is over within the warm-up
_SAFETY = 2  # probes give a rough estimate, and an interval needs a bound
_CHANCE_ERRORS = 4  # standard errors by which the mean over a stray probe may differ by chance
_ROUGH_TOLERANCE = 0.2  # the same as a share, where its effect is only roughly known


class Widening(NamedTuple):
    below: float
    above: float
    cause: Cause | None

    @property
    def width(self) -> float:
        return max(self.below, self.above)


class UnseenBias:
    """For one row. The run has made so many `firings`, over an `exposure` in time or in replications.

    So many `paths`, which all began alike, share that time. In them the clocks of some transitions are `slow`.
    """

    def __init__(
        self,
        found: Excursions,
        excess: Excess,
        row: Answer,
        firings: int,
        exposure: float,
        is_long_run: bool,
        paths: int,
        slow: Collection[int],
    ) -> None:
        self.paths = paths
        # Their rate is that of the long run. A run in which all such clocks began new has not seen so many.
        self.is_overdue = np.array(
            [each.kind == Way.FIRING and each.element in slow for each in found.causes], bool
        )
        self.found, self.row, self.rough, self.is_long_run = found, row, excess.rough, is_long_run
        self.counts = found.counts * firings * excess.share
        self.amounts = np.nan_to_num(excess.amounts / exposure) * np.ones(len(self.counts))
        self.lengths = found.sums[:, TIME] / exposure if is_long_run else np.zeros(len(self.counts))
        self.weights = found.rates / np.maximum(found.counts, np.finfo(float).tiny)

    def _total(self, parts: Floats) -> float:
        return float(np.bincount(self.found.views, parts).max(initial=0))

    def _unseen(self, growth: float) -> Floats:
        """For each probe, the share of its excursions that is neither in the estimate nor in the interval."""
        shifts = self.amounts * self.weights / growth
        with np.errstate(divide="ignore", over="ignore"):
            room = (self.row.standard_error / shifts) ** 2 / growth
        discount = np.exp(-self.counts * growth / _BETTER_LOOK - room / _SHOWN_IN_ERROR)
        return np.where(self.is_overdue & (growth == 1), 1.0, discount)

    def _too_long(self, growth: float) -> Floats:
        """The same share for short paths, which all start outside an excursion, and end before it does."""
        return (self.lengths * self.paths / growth - _ONE_BATCH).clip(0, 1)

    def widening(self, growth: float = 1.0) -> Widening:
        """What is left out of this run, or of one `growth` times as long."""
        return self._widening(np.maximum(self._unseen(growth), self._too_long(growth)))

    def lag(self, growth: float = 1.0) -> Widening:
        """The part of that which is due to short paths."""
        return self._widening(self._too_long(growth))

    def _widening(self, shares: Floats) -> Widening:
        unseen = shares * self.counts * self.weights
        parts = unseen * self.amounts / (1 + self._total(unseen * self.lengths))
        below, above = self._total(np.maximum(-parts, 0)), self._total(np.maximum(parts, 0))
        below, above = _SAFETY * below, _SAFETY * above
        if self.rough:
            below = above = max(below, above)
        return Widening(below, above, self._commonest(parts) if parts.any() else None)

    def growth_for(self, half_width: float, quantile: float) -> float:
        """Roughly how many times as long a run must be for that half-width, once it sees what it now leaves out."""
        squares = self._unseen(1) * self.counts * (self.amounts * self.weights) ** 2
        for growth in 4.0 ** np.arange(1, 20):
            variance = (
                self.row.standard_error**2 + self._total(squares * (1 - self._unseen(growth)))
            ) / growth
            if quantile * math.sqrt(variance) + self.widening(growth).width <= half_width:
                return float(growth)
        return math.inf

    def main_source_of_error(self) -> Cause | None:
        """The departure whose few excursions make most of the variance, if there is one."""
        squares = self.counts * (self.amounts * self.weights) ** 2
        if not self._total(squares) > self.row.standard_error**2 / 2:
            return None
        return self._commonest(squares)

    def _commonest(self, parts: Floats) -> Cause:
        """The cause that has the largest sum of these parts."""
        totals: dict[int, float] = defaultdict(float)
        for cause, part in zip(self.found.causes, np.abs(parts).tolist(), strict=True):
            totals[id(cause)] += part
        return max(self.found.causes, key=lambda cause: totals[id(cause)])

    def stray(self, precision: float) -> int | None:
        """The rarest probe that never came back, of those in whose markings the measure is another."""
        tolerance = abs(self.row.estimate) * max(precision / 2, _ROUGH_TOLERANCE if self.rough else 0)
        telling = []
        for index, cause in enumerate(self.found.causes):
            if cause.ending is None:
                continue
            length = self.lengths[index]
            by_chance = _CHANCE_ERRORS * self.row.standard_error * math.sqrt(length)
            if cause.stuck or abs(self.amounts[index]) > max(
                tolerance * length, by_chance * self.is_long_run
            ):
                telling.append(index)
        return min(telling, key=lambda index: self.counts[index], default=None)
