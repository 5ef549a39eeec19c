"""Confidence intervals from batches, and the checks that they must pass before a run may stop on them."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, stdtrit

from spnlab.answers.dataset import Row
from spnlab.budget.stop import Stop
from spnlab.engine.native.struct import Floats

FEWEST_EFFECTIVE = 20
"""A variance is trusted once at least so many batches, in effect, make it up."""

MOST_CORRELATION = 0.2
ROUNDING = 1e-12
CORRELATED = (
    "successive batches are still correlated, so the interval may be too narrow: "
    "the net mixes slowly, has no steady state, or has several"
)
UNEVEN = "a few batches hold nearly all of the variance, so the interval may be too narrow"


class Linearised(NamedTuple):
    """An estimate, and each batch's part in its error (by the delta method). The parts add up to 0."""

    estimate: float
    errors: Floats


def ratio(numerators: Floats, denominators: Floats) -> Linearised:
    total = denominators.sum()
    if not total > 0:
        return Linearised(math.nan, np.zeros_like(numerators))
    estimate = numerators.sum() / total
    return Linearised(float(estimate), (numerators - estimate * denominators) / total)


def variance_of(mean: Linearised, square: Linearised) -> Linearised:
    """The variance of a statistic, from its first two moments about any one point."""
    return Linearised(square.estimate - mean.estimate**2, square.errors - 2 * mean.estimate * mean.errors)


def quantile(stop: Stop, degrees: float) -> float:
    """Of Student's t, for a two-sided interval."""
    return float(stdtrit(degrees, (1 + stop.confidence) / 2)) if degrees >= 1 else math.inf


def varies(value: Linearised) -> bool:
    """Whether the batches differ by more than rounding."""
    return bool(np.abs(value.errors).sum() > ROUNDING * abs(value.estimate))


def effective_batches(errors: Floats) -> float:
    """A third of the batches if they are normal, and 1 if one of them makes all of the variance."""
    squares = (errors / np.abs(errors).max()) ** 2
    return float(squares.sum() ** 2 / (squares**2).sum())


def interval(
    value: Linearised,
    stop: Stop,
    bounds: tuple[float, float] = (-math.inf, math.inf),
    inflation: float = 1.0,
    doubt: str = "",
) -> Row:
    """The row of an estimate that `varies`. A `doubt` becomes its note, and keeps it from having converged."""
    count, scale = value.errors.size, np.abs(value.errors).max()
    error = scale * math.sqrt(inflation * ((value.errors / scale) ** 2).sum() * count / max(count - 1, 1))
    effective = effective_batches(value.errors)
    # Satterthwaite's degrees of freedom, from the batches' own kurtosis.
    half_width = error * quantile(stop, min(count - 1, 2 / max(1 / effective - 1 / count, 1e-9)))
    doubt = doubt or (UNEVEN if effective < FEWEST_EFFECTIVE else "")
    converged = not doubt and half_width <= stop.precision * abs(value.estimate)
    lower, upper = max(value.estimate - half_width, bounds[0]), min(value.estimate + half_width, bounds[1])
    return Row(value.estimate, lower, upper, bool(converged), error, doubt)


def correlation(errors: Floats) -> float:
    """Between successive batches of a stream, from errors by stream and batch; 0 if it is negative."""
    errors = errors / np.abs(errors).max()
    pairs = errors[:, 1:] * errors[:, :-1]
    return float(min(max(pairs.mean() / (errors**2).mean(), 0), 0.99)) if pairs.size else 0.0


def correlated_interval(value: Linearised, stop: Stop, bounds: tuple[float, float]) -> Row:
    """The interval from batches of long paths, widened for what correlation is left between them."""
    left = correlation(value.errors)
    inflation = min((1 + left) / (1 - left), value.errors.shape[1])
    return interval(value, stop, bounds, inflation, CORRELATED if left > MOST_CORRELATION else "")


def binomial(fewest: float, most: float, trials: float, stop: Stop) -> tuple[float, float]:
    """Clopper and Pearson's interval for a chance, where the count of successes is known to lie in a range."""
    tail = (1 - stop.confidence) / 2
    lower = betaincinv(fewest, trials - fewest + 1, tail) if fewest else 0.0
    upper = betaincinv(most + 1, trials - most, 1 - tail) if most < trials else 1.0
    return float(lower), float(upper)


def certain(estimate: float) -> Row:
    return Row(estimate, estimate, estimate, True, 0.0)


def never_varied(estimate: float, trials: int, stop: Stop, bounds: tuple[float, float]) -> Row:
    """The row of a statistic that was the same in all of `trials` independent observations.

    For a probability, the bound is the largest chance that would stay unseen so long at the level of confidence.
    """
    if math.isnan(estimate):
        return Row(estimate, *bounds, False, note="nothing was observed")
    if bounds == (0, 1) and min(estimate, 1 - estimate) < ROUNDING:
        chance = -math.expm1(math.log(1 - stop.confidence) / trials)
        event, limits = ("event", (0.0, chance)) if estimate < 0.5 else ("opposite", (1 - chance, 1.0))
        note = f"the {event} was never seen: it is impossible or too rare for this run"
        return Row(round(estimate), *limits, False, note=note)
    note = "never seen to vary, so there is no interval: it is constant, or what changes it is too rare for this run"
    return Row(estimate, *bounds, False, note=note)
