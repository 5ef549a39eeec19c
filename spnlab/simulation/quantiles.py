"""Quantiles in fixed memory: a histogram on cuts that a pilot sample places, and Woodruff's interval.

That interval is the one for the distribution function at the quantile, carried back through its inverse.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit

from spnlab.answers.answer import Answer
from spnlab.budget.stop import Stop
from spnlab.engine.core.clocks import TIE
from spnlab.engine.native.struct import Floats
from spnlab.simulation import intervals

_OFFSETS = 0.15 * np.sinh(0.12 * np.arange(-40, 41))  # of the cuts from a level, in log-odds: dense near it
_BEYOND = 2 ** np.sinh(np.arange(1, 41) / 10)  # factors for cuts outside the sample


def pilot_size(levels: Sequence[float]) -> int:
    return int(np.clip(50 / min(min(level, 1 - level) for level in levels), 1 << 12, 1 << 18))


def cuts_from(sample: Floats, levels: Sequence[float]) -> Floats:
    """Cuts from 0 to infinity. A time that the sample repeats is an atom, and gets a bin to itself."""
    sample = np.sort(sample) if sample.any() else np.ones(1)
    shares = expit(logit(np.array(levels))[:, None] + _OFFSETS).ravel()
    chosen = sample[np.minimum((shares * sample.size).astype(int), sample.size - 1)]
    chosen = np.unique([float(f"{time:.11g}") for time in chosen])
    repeats = sample.searchsorted(chosen * (1 + TIE), "right") - sample.searchsorted(chosen * (1 - TIE))
    outside = [sample[sample > 0][0] / _BEYOND, sample[-1] * _BEYOND, [0, math.inf]]
    return np.unique(np.concatenate([chosen * (1 + TIE), chosen[repeats > 1] * (1 - TIE), *outside]))


class Histogram:
    """`counts` is by stream, batch and bin. Bin k holds the times above cut k - 1, up to cut k."""

    def __init__(self, cuts: Floats, counts: Floats) -> None:
        self.edges, self.counts = np.append(0.0, cuts), counts
        self.totals = counts.sum(axis=(0, 1))
        self.below = np.append(0.0, self.totals.cumsum())

    def _locate(self, level: float) -> tuple[int, float]:
        rank = max(level * self.below[-1], 1e-9)
        index = int(self.below.searchsorted(rank)) - 1
        return index, (rank - self.below[index]) / self.totals[index]

    def _unevenness(self, index: int) -> float:
        """By what part of a bin interpolation may err: an eighth of the density's relative change across it,
        and all of any bump, which may be an atom. What chance explains of a bump is in the interval already."""
        counts, widths = self.totals[index - 1 : index + 2], np.diff(self.edges[index - 1 : index + 3])
        if not (counts.all() and widths.all() and widths[-1] < math.inf):
            return 1.0
        before, own, after = np.log(counts / widths)
        bump = abs(own - (before + after) / 2) - 3 * math.sqrt((np.array([0.25, 1, 0.25]) / counts).sum())
        return float(min(abs(after - before) / 16 + max(bump, 0), 1))

    def inverse(self, level: float) -> tuple[float, float, float]:
        """The quantile by interpolation, between limits that allow for the density's change around its bin."""
        index, share = self._locate(level)
        low, high = self.edges[index : index + 2]
        if high == math.inf:
            return low, low, high
        if high - low <= 3 * TIE * high:
            return low, float(f"{(low + high) / 2:.11g}"), high
        time, slack = low + share * (high - low), self._unevenness(index) * (high - low)
        return max(time - slack, low), time, min(time + slack, high)

    def share(self, level: float) -> intervals.Linearised:
        """The estimate of the distribution function at the quantile: the level, with its errors."""
        everything = self.counts.sum(axis=-1)
        if not self.below[-1]:
            return intervals.ratio(everything, everything)
        index, share = self._locate(level)
        return intervals.ratio(
            self.counts[..., :index].sum(axis=-1) + share * self.counts[..., index], everything
        )

    def row(self, share: Answer, stop: Stop) -> Answer:
        """The row of the quantile, from the row of its `share`."""
        time = self.inverse(share.estimate)[1]
        lower = self.inverse(share.lower)[0] if share.lower > 0 else 0.0
        upper = self.inverse(share.upper)[2] if share.upper < 1 else math.inf
        error = share.standard_error * (upper - lower) / (share.upper - share.lower)
        is_narrow = bool((upper - lower) / 2 <= stop.precision * time)
        return Answer(time, lower, upper, is_narrow, error, batch_errors=share.batch_errors)
