"""An answer as numbers with bounds on their error."""

import math
import sys

from spnlab.answers.answer import Answer, Curve, Interval
from spnlab.answers.notes import Note, Remark
from spnlab.exact.analysis import Analysis, MeasureValues
from spnlab.net.measures.measure import labels

COARSE = 1e-4
"""An exact answer whose error may pass this share of its largest value has not converged."""
_SOLUTIONS = 4
"""An answer is at most a ratio of products of two solutions, all of whose terms are positive."""
_VARIANCE_TERMS = 3
"""The second moment and the squared mean, which is no larger, have one and two relative errors."""
_ROUNDING, _NOTICEABLE = 16 * sys.float_info.epsilon, 1e-9
"""In floats, a small variance beside a large mean is lost to cancellation. The bounds show it from this share on."""


def _variance(
    analysis: Analysis, answer: MeasureValues, second_moment: float, margin: float
) -> tuple[float, str, float]:
    """The variance, its formula and its margin, given the second moment and the margin of that."""
    mean, second = answer.values[:2]
    variance, formula = analysis.arithmetic.finish(
        second if second_moment == math.inf else second - mean * mean
    )
    margin *= _VARIANCE_TERMS
    rounding = _ROUNDING * second_moment
    if not formula and rounding > _NOTICEABLE * variance:
        margin += rounding
    return 0.0 if variance < 0 else variance, formula, margin


def _exact(interval: Interval, curve: Curve | None = None) -> Answer:
    """The truth lies in the interval, but for rounding errors."""
    return Answer(*interval, True, 0.0, (Note(Remark.INFINITE),) if math.isinf(interval.value) else (), curve)


def bounded(analysis: Analysis, name: str, answer: MeasureValues) -> dict[str, Answer]:
    """The numbers of the measure `name`, by label. A passage has only its mean."""
    if answer.curve:
        return {name: _exact(answer.curve.points()[-1], answer.curve)}
    error, numbers = _SOLUTIONS * analysis.solver.error, []
    for value, formula in map(analysis.arithmetic.finish, answer.values):
        size = value if answer.size is None else answer.size
        numbers.append((value, formula, error * abs(size) if error else 0.0))
    has_moments = len(numbers) > 1
    if has_moments:
        second_moment, _, margin = numbers[1]
        numbers.append(_variance(analysis, answer, second_moment, margin))
    found = {}
    for label, (value, formula, margin) in zip(
        labels(name, analysis.net.measures[name]), numbers, strict=False
    ):
        if not math.isfinite(value):
            margin = 0.0
        lower = max(value - margin, 0.0) if has_moments and value >= 0 else value - margin
        found[label] = _exact(Interval(value, lower, value + margin)).with_details(formula=formula)
    return found
