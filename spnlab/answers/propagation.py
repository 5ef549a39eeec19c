"""The interval of a function of several values, to first order."""

import math
from collections.abc import Sequence

from scipy.special import ndtri

from spnlab.answers.answer import Interval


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
