"""One interval from those of independent runs: for their mean, or for any weighted sum."""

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


def weighted_sum(terms: Sequence[tuple[float, Interval]], are_bounds: bool = False) -> Interval:
    """The sides of confidence intervals add as independent errors. Those that `are_bounds` add up in full."""
    value, below, above = 0.0, [], []
    for weight, (own, lower, upper) in terms:
        value += weight * own
        sides = (0.0, 0.0) if lower == upper else (abs(weight) * (own - lower), abs(weight) * (upper - own))
        below.append(sides[weight < 0])
        above.append(sides[weight >= 0])
    if are_bounds:
        return Interval(value, value - sum(below), value + sum(above))
    return Interval(value, value - math.hypot(*below), value + math.hypot(*above))


def difference(one: Interval, other: Interval, are_bounds: bool = False) -> Interval:
    """The first less the second."""
    return weighted_sum([(1, one), (-1, other)], are_bounds)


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
