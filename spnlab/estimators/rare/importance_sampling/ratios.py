"""From the weighted sums of batches to a measure's row, and its curve."""

import math
from collections.abc import Sequence

import numpy as np

from spnlab.answers.answer import Answer, Curve, certain
from spnlab.answers.notes import Doubt
from spnlab.budget.stop import Stop
from spnlab.engine.native.struct import Floats
from spnlab.estimators.rare.importance_sampling.weighted_cycles import Weighted
from spnlab.simulation import intervals
from spnlab.simulation.intervals import Linearised, ratio
from spnlab.simulation.periods import warm_up


def _without_interval(estimate: float, bounds: tuple[float, float], is_unseen: bool) -> Answer:
    doubt = Doubt.NO_CYCLE_ENDED if math.isnan(estimate) else Doubt.NEVER_VARIED
    return Answer(estimate, *bounds).noted(Doubt.NO_SHORT_WAY if is_unseen else doubt)


def long_run(sums: Floats, usual_rate: float, bounds: tuple[float, float], stop: Stop) -> Answer:
    """What a cycle earns over how long it lasts. Clocks that run on make successive cycles depend on each other."""
    sums = sums[:, warm_up(sums[..., Weighted.EARNED], sums[..., Weighted.TIME]) :]
    excess = ratio(sums[..., Weighted.EARNED], sums[..., Weighted.TIME])
    if not intervals.varies(excess):
        return _without_interval(usual_rate + excess.estimate, bounds, excess.estimate == 0)
    return intervals.correlated_interval(
        Linearised(usual_rate + excess.estimate, excess.errors), stop, bounds
    )


def mean_time(sums: Floats, stop: Stop) -> Answer:
    """The time to the first regeneration and, for a run that gets there, a cycle's length over its chance to arrive."""
    first, returns = (
        ratio(sums[..., column], sums[..., Weighted.UNITS])
        for column in (Weighted.FIRST_TIME, Weighted.FIRST_RETURNS)
    )
    value = first
    if returns.estimate > 0:
        rest = ratio(sums[..., Weighted.TIME], sums[..., Weighted.EARNED])
        errors = first.errors + returns.estimate * rest.errors + rest.estimate * returns.errors
        value = Linearised(first.estimate + returns.estimate * rest.estimate, errors)
    if not intervals.varies(value):
        return _without_interval(
            value.estimate, (0, math.inf), returns.estimate > 0 and math.isnan(value.estimate)
        )
    return intervals.interval(value, stop, (0, math.inf))


def time_between_arrivals(sums: Floats, stop: Stop) -> Answer:
    """Of runs that follow one another, a cycle's length over its chance to arrive (Nicola and others 1993).

    Where arrivals are rare, no run ends, and the warm-up is its start. A run may arrive there with more than the
    usual chance, and the bounds allow for that, and for the time that it takes.
    """
    skipped = warm_up(sums[..., Weighted.EARNED], sums[..., Weighted.TIME])
    value = ratio(sums[:, skipped:, Weighted.TIME], sums[:, skipped:, Weighted.EARNED])
    if not intervals.varies(value):
        return _without_interval(value.estimate, (0, math.inf), bool(sums[..., Weighted.TIME].any()))
    answer, start = (
        intervals.correlated_interval(value, stop, (0, math.inf)),
        sums[:, :skipped].sum(axis=(0, 1)),
    )
    surplus = (start[Weighted.EARNED] * value.estimate - start[Weighted.TIME]) / len(sums)
    # Each run that a stream has made has added one more start to the sums, so the first counts for less.
    surplus /= 1 + sums[..., Weighted.EARNED].sum() / len(sums)
    if abs(surplus) > stop.precision * value.estimate > 0:
        answer = answer.noted(Doubt.RISKY_START)
    answer = answer.between(max(answer.lower - max(surplus, 0), 0), answer.upper - min(surplus, 0))
    return answer._replace(converged=answer.converged and answer.relative_width <= stop.precision)


def _chance(arrivals: Floats, runs: Floats, stop: Stop) -> Answer:
    value = ratio(arrivals, runs)
    if not intervals.varies(value):
        return _without_interval(value.estimate, (0, 1), value.estimate == 0)
    row = intervals.interval(value, stop, (0, 1))
    return row._replace(estimate=min(row.estimate, 1.0), lower=min(row.lower, 1.0))


def chance_to_reach(sums: Floats, stop: Stop) -> Answer:
    return _chance(sums[..., Weighted.EARNED], sums[..., Weighted.UNITS], stop)


def curve_to_reach(sums: Floats, times: Sequence[float], too_early: int, last: Answer, stop: Stop) -> Curve:
    """The chance never falls, so a time with too few arrivals for an interval takes the bounds of its neighbours.

    The first so many times are `too_early` for any arrival.
    """
    arrivals = np.cumsum(sums[..., Weighted.BY_TIME :], axis=-1)
    rows = [_chance(arrivals[..., index], sums[..., Weighted.UNITS], stop) for index in range(len(times) - 1)]
    rows[:too_early] = [certain(0.0)] * len(rows[:too_early])
    estimate, lower, upper = np.array([row.interval for row in [*rows, last]]).T
    is_sparse = np.array([*(bool(row.notes) or intervals.is_uneven(row.batch_errors) for row in rows), False])
    below = np.maximum.accumulate(np.where(is_sparse, 0, lower))
    above = np.minimum.accumulate(np.where(is_sparse, 1, upper)[::-1])[::-1]
    return Curve(times, estimate, np.where(is_sparse, below, lower), np.where(is_sparse, above, upper))


def exponential_limit(sums: Floats, times: Sequence[float], starts_as_usual: bool, stop: Stop) -> Answer:
    """The chance to reach by each time, as 1 - exp(-time / mean time) (Keilson 1966).

    Without clocks there, the time spent in the usual marking before the arrival is exactly exponential. All other
    time shifts the curve by about the length of the last cycle and of one in progress, and the bounds allow for
    both. A run that starts elsewhere is shifted by its first way too, and may arrive on it.
    """
    value = ratio(sums[..., Weighted.TIME], sums[..., Weighted.EARNED])
    if not intervals.varies(value):
        has_run = bool(sums[..., Weighted.UNITS].any())
        row = _without_interval(0.0 if has_run else math.nan, (0, 1), has_run)
        return level(times, row)
    mean = intervals.interval(value, stop, (0, math.inf))
    totals, spans = sums.sum(axis=(0, 1)), np.array(times)
    shift = (
        totals[Weighted.SHIFT_TO_ARRIVE] / totals[Weighted.EARNED]
        + totals[Weighted.SHIFT_SQUARED] / totals[Weighted.TIME]
    )
    first, in_time = certain(0.0), np.zeros(len(times))
    with np.errstate(divide="ignore", invalid="ignore"):
        if not starts_as_usual:
            shift += totals[Weighted.FIRST_TIME] / totals[Weighted.UNITS]
        if not starts_as_usual and totals[Weighted.FIRST_ARRIVALS] > 0:
            first = _chance(sums[..., Weighted.FIRST_ARRIVALS], sums[..., Weighted.UNITS], stop)
            delay = totals[Weighted.FIRST_TIME_TO_ARRIVE] / totals[Weighted.FIRST_ARRIVALS]
            in_time = np.nan_to_num(1 - delay / spans).clip(0)  # at least, by Markov's inequality
        exponents = spans / mean.estimate, (spans - shift).clip(0) / mean.upper, (spans + shift) / mean.lower
    early = first.estimate * in_time, first.lower * in_time, np.full(len(times), first.upper)
    curve = Curve(times, *(a - (1 - a) * np.expm1(-x) for a, x in zip(early, exponents, strict=True)))
    estimate, lower, upper = curve.points()[-1]
    slope = exponents[0][-1] * math.exp(-exponents[0][-1]) / mean.estimate
    error = max(math.hypot(slope * mean.standard_error, first.standard_error), math.ulp(estimate))
    return Answer(estimate, lower, upper, True, error, curve=curve, batch_errors=mean.batch_errors)


def level(times: Sequence[float], answer: Answer) -> Answer:
    """The same answer at all times."""
    return answer._replace(curve=Curve.through(times, [answer.interval] * len(times))) if times else answer
