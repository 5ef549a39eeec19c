"""Summaries of repeated runs, each with the 95% interval of its own Monte Carlo error.

See Morris, White and Crowther, "Using simulation studies to evaluate statistical methods", Statistics in
Medicine 38 (2019), table 6. Where their normal intervals could leave a summary's range, these do not.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr, chdtri

from spnlab.answers.answer import NO_VALUE, Interval
from spnlab.answers.propagation import weighted_sum
from spnlab.budget.stop import Stop
from spnlab.simulation.intervals import binomial, quantile

_LEVEL = Stop(confidence=0.95)
_TAIL = (1 - _LEVEL.confidence) / 2


def share(flags: ArrayLike, design_effect: float = 1.0) -> Interval:
    """The share that is true, with Clopper and Pearson's interval.

    Flags that are correlated count for fewer, by their `design_effect` (Korn and Graubard 1998).
    """
    flags = np.asarray(flags, bool)
    if not flags.size:
        return NO_VALUE
    hits, trials = flags.sum() / design_effect, flags.size / design_effect
    return Interval(float(flags.mean()), *binomial(hits, hits, trials, _LEVEL))


def design_effect(flags: ArrayLike, clusters: Sequence[object]) -> float:
    """How many times the variance of a share exceeds the binomial one, if flags of one cluster go together."""
    flags = np.asarray(flags, float)
    names, cluster_of = np.unique(np.array(clusters), return_inverse=True)
    if len(names) < 2:
        return max(flags.size, 1)
    if not flags.var():  # Nothing shows how alike the flags of a cluster are, so each cluster counts once.
        return flags.size / len(names)
    residuals = np.bincount(cluster_of, flags - flags.mean())
    variance = (residuals**2).sum() * len(names) / (len(names) - 1)
    return max(1.0, float(variance / (flags.size * flags.var())))


def mean(values: ArrayLike, least: float = -math.inf) -> Interval:
    """With Student's interval, which ends at the `least` value that is possible."""
    values = np.asarray(values, float)
    if not values.size:
        return NO_VALUE
    if values.size == 1 or not np.isfinite(values).all():
        return Interval(sum(values.tolist()) / values.size, least, math.inf)
    centre = float(values.mean())
    half_width = quantile(_LEVEL, values.size - 1) * float(values.std(ddof=1)) / math.sqrt(values.size)
    return Interval(centre, max(centre - half_width, least), centre + half_width)


def root_mean_square(errors: ArrayLike) -> Interval:
    """The mean square is taken as a multiple of a chi-square variable with its variance (Satterthwaite 1946)."""
    errors = np.asarray(errors, float)
    if not errors.size:
        return NO_VALUE
    root = math.hypot(*errors) / math.sqrt(errors.size)
    if errors.size == 1 or not math.isfinite(root):
        return Interval(root, 0.0, math.inf)
    if errors.min() == errors.max():
        return Interval(root, root, root)
    scaled = errors / root
    spread = scaled.var(ddof=1)
    # Few runs seldom show the tails of the squares, so these vary at least as much as those of normal errors.
    variance = max((scaled**2).var(ddof=1), 2 * spread**2 + 4 * scaled.mean() ** 2 * spread)
    degrees = max(2 * errors.size / variance, 1)
    lower, upper = (root * math.sqrt(degrees / chdtri(degrees, tail)) for tail in (_TAIL, 1 - _TAIL))
    return Interval(root, lower, upper)


def median(values: ArrayLike) -> Interval:
    """Of values that are zero or more. The interval is between two of them, and needs six."""
    values = np.sort(np.asarray(values, float))
    if not values.size:
        return NO_VALUE
    outside = int((bdtr(np.arange(values.size), values.size, 0.5) <= _TAIL).sum())
    lower, upper = (values[outside - 1], values[-outside]) if outside else (0.0, math.inf)
    return Interval(float(np.median(values)), float(lower), float(upper))


def product(factors: Sequence[tuple[float, Interval]]) -> Interval:
    """Of independent summaries that are zero or more, each to a power: their errors add in the logarithm."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        logarithms = [(power, Interval(*np.log(factor))) for power, factor in factors]
        value, lower, upper = np.exp(weighted_sum(logarithms)).tolist()
    if math.isnan(value):
        return NO_VALUE
    return Interval(value, 0.0 if math.isnan(lower) else lower, math.inf if math.isnan(upper) else upper)
