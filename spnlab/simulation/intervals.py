"""Confidence intervals from batches."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, stdtrit

from spnlab.answers.answer import Answer, unanswered
from spnlab.answers.notes import Doubt
from spnlab.budget.stop import Stop
from spnlab.engine.native.struct import Floats
from spnlab.errors import SpnlabError

FEWEST_EFFECTIVE = 20
"""A variance is trusted once at least so many batches, in effect, make it up."""

ROUNDING = 1e-12
"""A relative difference that says nothing."""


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


def is_uneven(errors: Floats | None, fewest: int = FEWEST_EFFECTIVE) -> bool:
    return errors is not None and effective_batches(errors) < fewest


def t_interval(estimate: float, standard_error: float, degrees: float, stop: Stop) -> Answer:
    """Student's confidence interval, for an estimator of your own.

    Args:
        estimate: The value.
        standard_error: Its standard error. With 0 or NaN nothing has varied yet, and the interval is unbounded.
        degrees: The degrees of freedom of that error: for independent observations, their number less one.
        stop: Gives the level of confidence, and the precision from which the answer has converged.

    Returns:
        The answer, for `Budget.result`.
    """
    if not isinstance(stop, Stop):
        raise SpnlabError(f"stop must be a spnlab.Stop, but is {stop!r}")
    estimate, standard_error = float(estimate), float(standard_error)
    if standard_error < 0:
        raise SpnlabError(f"a standard error cannot be negative, but is {standard_error!r}")
    if math.isinf(estimate) or (math.isnan(estimate) and standard_error > 0):
        return unanswered(Doubt.NO_VALUE, where="")
    if not standard_error > 0:
        return never_varied(estimate, 1, stop, (-math.inf, math.inf))
    half_width = standard_error * quantile(stop, degrees)
    is_narrow = half_width <= stop.precision * abs(estimate)
    return Answer(estimate, estimate - half_width, estimate + half_width, is_narrow, standard_error)


def interval(
    value: Linearised, stop: Stop, bounds: tuple[float, float] = (-math.inf, math.inf), inflation: float = 1.0
) -> Answer:
    """For an estimate that `varies`. The degrees of freedom are Satterthwaite's, from the batches' own kurtosis."""
    count, scale = value.errors.size, np.abs(value.errors).max()
    error = scale * math.sqrt(inflation * ((value.errors / scale) ** 2).sum() * count / max(count - 1, 1))
    degrees = min(count - 1, 2 / max(1 / effective_batches(value.errors) - 1 / count, 1e-9))
    answer = t_interval(value.estimate, error, degrees, stop)._replace(batch_errors=value.errors)
    return answer.between(max(answer.lower, bounds[0]), min(answer.upper, bounds[1]))


def ratio_interval(numerators: ArrayLike, denominators: ArrayLike, stop: Stop) -> Answer:
    """The ratio of two sums over independent pieces, such as cycles, with its interval by the delta method.

    Args:
        numerators: What each piece earned.
        denominators: Each piece's duration, or its number of passages.
        stop: Gives the level of confidence and the precision.

    Returns:
        The answer, for `Budget.result`. It has not converged while a few pieces hold nearly all of the variance,
        so it needs some 100 pieces at least.
    """
    if np.shape(numerators) != np.shape(denominators) or np.ndim(numerators) != 1:
        shapes = f"{np.shape(numerators)} and {np.shape(denominators)}"
        raise SpnlabError(
            f"the numerators and the denominators need one number a piece, but have the shapes {shapes}"
        )
    sums = np.array([numerators, denominators], float)
    if not np.isfinite(sums).all():
        raise SpnlabError("the numerators and the denominators must be finite numbers")
    value = ratio(*sums)
    if not varies(value):
        return never_varied(value.estimate, 1, stop, (-math.inf, math.inf))
    return interval(value, stop).noted(Doubt.UNEVEN) if is_uneven(value.errors) else interval(value, stop)


def correlation(errors: Floats) -> float:
    """Between successive batches of a stream, from errors by stream and batch; 0 if it is negative."""
    errors = errors / np.abs(errors).max()
    pairs = errors[:, 1:] * errors[:, :-1]
    return float(min(max(pairs.mean() / (errors**2).mean(), 0), 0.99)) if pairs.size else 0.0


def trend(errors: Floats) -> float:
    """The correlation of errors by stream and batch with the number of the batch."""
    numbers = np.broadcast_to(np.arange(errors.shape[1]) - (errors.shape[1] - 1) / 2, errors.shape)
    errors = errors / np.abs(errors).max()
    return float((numbers * errors).sum() / math.sqrt((numbers**2).sum() * (errors**2).sum() or 1))


def correlated_interval(value: Linearised, stop: Stop, bounds: tuple[float, float]) -> Answer:
    """From batches of long paths, widened for the correlation that is left, as in Skart (Tafazzoli and Wilson 2011)."""
    left = correlation(value.errors)
    inflation = min((1 + left) / (1 - left), value.errors.shape[1])
    return interval(value, stop, bounds, inflation)


def binomial(fewest: float, most: float, trials: float, stop: Stop) -> tuple[float, float]:
    """Clopper and Pearson's interval for a chance, where the count of successes is known to lie in a range."""
    tail = (1 - stop.confidence) / 2
    lower = betaincinv(fewest, trials - fewest + 1, tail) if fewest else 0.0
    upper = betaincinv(most + 1, trials - most, 1 - tail) if most < trials else 1.0
    return float(lower), float(upper)


def never_varied(estimate: float, trials: int, stop: Stop, bounds: tuple[float, float]) -> Answer:
    """For a statistic that was the same in all of `trials` independent observations.

    For a probability, the bound is the largest chance that would stay unseen so long at the level of confidence.
    """
    if math.isnan(estimate):
        return unanswered(Doubt.NOTHING_OBSERVED, bounds)
    if bounds == (0, 1) and min(estimate, 1 - estimate) < ROUNDING:
        chance = -math.expm1(math.log(1 - stop.confidence) / trials)
        event, limits = ("event", (0.0, chance)) if estimate < 0.5 else ("opposite", (1 - chance, 1.0))
        return Answer(round(estimate), *limits).noted(Doubt.NEVER_SEEN, event=event)
    return Answer(estimate, *bounds).noted(Doubt.NEVER_VARIED)
