"""One interval from those of independent runs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtri, stdtrit

_DISAGREEMENT = 0.01


class Interval(NamedTuple):
    value: float
    lower: float
    upper: float


def normal_quantile(confidence: float) -> float:
    """How many standard errors a half-width is."""
    return float(ndtri((1 + confidence) / 2))


def pool(runs: Sequence[Interval], confidence: float = 0.95) -> Interval:
    """The plain mean, since weights taken from the runs' own variances would favour the low estimates.

    The half-widths add as independent errors. If a run has none, or the runs scatter more than theirs
    allow, Student's interval from the scatter is used where it is wider.
    """
    values, lowers, uppers = np.array(runs, float).T
    count, mean = len(runs), float(values.mean())
    if np.all(values == values[0]):  # Exact results, or an event that no run saw: nothing averages out.
        return Interval(float(values[0]), float(lowers.min()), float(uppers.max()))
    if not math.isfinite(mean):
        return Interval(math.nan, math.nan, math.nan)
    widths = (uppers - lowers) / 2
    below, above = (math.hypot(*side) / count for side in (values - lowers, uppers - values))
    scatter = math.hypot(*(values - mean)) / math.sqrt(count * (count - 1))
    student = float(stdtrit(count - 1, (1 + confidence) / 2)) * scatter
    if np.all(np.isfinite(widths) & (widths > 0)):
        error = math.hypot(*widths) / count / normal_quantile(confidence)
        if chdtrc(count - 1, (count - 1) * (scatter / error) ** 2) >= _DISAGREEMENT:
            return Interval(mean, mean - below, mean + above)
        return Interval(mean, mean - max(below, student), mean + max(above, student))
    return Interval(mean, mean - student, mean + student)
