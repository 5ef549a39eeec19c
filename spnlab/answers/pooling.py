"""One interval from those of independent runs."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, stdtrit

from spnlab.answers.answer import Interval
from spnlab.answers.propagation import normal_quantile

_DISAGREEMENT = 0.01


def pool(runs: Sequence[Interval], confidence: float = 0.95, lengths: Sequence[float] = ()) -> Interval:
    """The mean, weighted by the runs' `lengths` where all are known.

    A run that has missed the large values stops early, so a plain mean keeps a bias, and weights taken from the
    variances would add to it. Weighted by length, the runs are as one long run (Wald's identity).

    The half-widths add as independent errors. If a run has none, or the runs scatter more than theirs
    allow, Student's interval from the scatter is used where it is wider.
    """
    values, lowers, uppers = np.array(runs, float).T
    count = len(runs)
    if np.all(values == values[0]):  # Exact results, or an event that no run saw: nothing averages out.
        return Interval(float(values[0]), float(lowers.min()), float(uppers.max()))
    if not np.isfinite(values).all():
        return Interval(math.nan, math.nan, math.nan)
    weights = np.array(
        lengths if len(lengths) and all(length > 0 for length in lengths) else [1] * count, float
    )
    weights /= weights.sum()
    mean, widths = float(weights @ values), (uppers - lowers) / 2
    scatter = math.hypot(*(weights * (values - mean))) * math.sqrt(count / (count - 1))
    student = float(stdtrit(count - 1, (1 + confidence) / 2)) * scatter
    if not np.all(np.isfinite(widths) & (widths > 0)):
        return Interval(mean, mean - student, mean + student)
    below, above = (math.hypot(*(weights * side)) for side in (values - lowers, uppers - values))
    error = math.hypot(*(weights * widths)) / normal_quantile(confidence)
    if chdtrc(count - 1, (count - 1) * (scatter / error) ** 2) < _DISAGREEMENT:
        below, above = max(below, student), max(above, student)
    return Interval(mean, mean - below, mean + above)
