"""An answer as numbers with bounds on their error."""

import math
import sys
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from spnlab.exact.analysis import Analysis, Answer
from spnlab.net import Net
from spnlab.net.measures.measure import labels
from spnlab.net.measures.times import Curve

_SOLUTIONS = 4
"""An answer is at most a ratio of products of two solutions, all of whose terms are positive."""
_VARIANCE_TERMS = 3
"""The second moment and the squared mean, which is no larger, have one and two relative errors."""
_ROUNDING, _NOTICEABLE = 16 * sys.float_info.epsilon, 1e-9
"""In floats, a small variance beside a large mean is lost to cancellation. The bounds show it from this share on."""


class Bounded(NamedTuple):
    """The truth lies from `lower` to `upper`, but for rounding errors. With a `curve`, at its last time."""

    value: float
    lower: float
    upper: float
    formula: str = ""
    curve: Curve | None = None


def _variance(
    analysis: Analysis, answer: Answer, second_moment: float, margin: float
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


def _at_last_time(curve: Curve) -> Bounded:
    return Bounded(float(curve.estimate[-1]), float(curve.lower[-1]), float(curve.upper[-1]), curve=curve)


def derived(net: Net, name: str, operands: Mapping[str, Bounded]) -> Bounded:
    """A formula, with bounds of first order in those of its operands."""
    times, rows = net.times(name), []
    for index in range(len(times) or 1):
        values, margins = {}, {}
        for label, (value, lower, upper, _, curve) in operands.items():
            if curve and len(curve.times) > 1:
                value, lower, upper = curve.estimate[index], curve.lower[index], curve.upper[index]
            values[label], margins[label] = value, max(value - lower, upper - value) if lower < upper else 0.0
        value, gradient = net.formulas.evaluate(name, values)
        margin = sum(abs(slope) * margins[label] for label, slope in gradient.items() if margins.get(label))
        rows.append((value, value - margin, value + margin))
    return _at_last_time(Curve(times, *np.array(rows).T)) if times else Bounded(*rows[0])


def bounded(analysis: Analysis, name: str, answer: Answer) -> dict[str, Bounded]:
    """The numbers of the measure `name`, by label. A passage has only its mean."""
    if answer.curve:
        return {name: _at_last_time(answer.curve)}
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
        found[label] = Bounded(value, lower, value + margin, formula)
    return found
