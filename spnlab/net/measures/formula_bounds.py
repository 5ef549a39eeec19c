"""A formula from separate answers, bounded over their intervals."""

import math
from collections.abc import Mapping

from spnlab.answers.answer import Answer, Curve, Interval, notes_of_operands
from spnlab.answers.notes import Doubt, Remark
from spnlab.net.expression.ranges import RangeInterpreter
from spnlab.net.measures.formula import Formulas

_STRETCH = 2
"""A step counts as open unless it lies beyond a simulated interval that is so many times as wide. To be on the wrong
side costs the whole step, and a run looks many times."""


def _stretched(interval: Interval) -> Interval:
    value, lower, upper = interval
    least = 0.0 if lower >= 0 else -math.inf
    return Interval(value, max(value - _STRETCH * (value - lower), least), value + _STRETCH * (upper - value))


def _range(formulas: Formulas, name: str, box: Mapping[str, Interval]) -> tuple[Interval, RangeInterpreter]:
    known: dict[str, Interval] = {}
    ranges, unknown = RangeInterpreter(known), Interval(math.nan, math.nan, math.nan)
    return formulas.interpret(name, ranges, known, lambda label: box.get(label, unknown)), ranges


def _bounded(formulas: Formulas, name: str, box: Mapping[str, Interval]) -> Interval:
    """Without a turn in the box, a formula is least and greatest in the corners that its slopes point to."""
    value, gradient = formulas.evaluate(name, {label: own.value for label, own in box.items()})
    if math.isnan(value) or all(own.lower == own.upper for own in box.values()):
        return Interval(value, value, value)
    whole, ranges = _range(formulas, name, box)
    if ranges.has_open_step or ranges.has_turn:
        return whole

    def in_corner(sign: int) -> float:
        ends = {
            label: own.upper if sign * (gradient.get(label, 0) or 1) > 0 else own.lower
            for label, own in box.items()
        }
        return formulas.evaluate(name, ends).value

    # Where it falls to one corner and rises to the other, the slopes at the centre have told the way.
    lower, upper = in_corner(-1), in_corner(1)
    return Interval(value, lower, upper) if lower <= value <= upper else whole


def derived(formulas: Formulas, name: str, operands: Mapping[str, Answer], precision: float) -> Answer:
    """From the answers by label. Its bounds are `precision` apart at most, or else a step in them is a doubt."""
    times, points, is_at_step = formulas.times(name), [], False
    curves = {
        label: own.curve.points() for label, own in operands.items() if own.curve and len(own.curve.times) > 1
    }
    simulated = [label for label, own in operands.items() if own.standard_error != 0]
    has_steps = formulas.has_steps(name)
    for index in range(len(times) or 1):
        box = {
            label: curves[label][index] if label in curves else own.interval
            for label, own in operands.items()
        }
        wide = box | {label: _stretched(box[label]) for label in simulated}
        is_open = has_steps and _range(formulas, name, wide)[1].has_open_step
        points.append(_bounded(formulas, name, wide if is_open else box))
        is_at_step |= is_open and points[-1].lower < points[-1].upper
    answer = Answer(
        *points[-1],
        converged=not math.isnan(points[-1].value),
        standard_error=math.nan if simulated else 0.0,
        notes=notes_of_operands(operands),
        curve=Curve.through(times, points) if times else None,
    )
    if is_at_step and answer.relative_width > precision:
        return answer.noted(Doubt.AT_STEP)
    if answer.notes or math.isfinite(answer.estimate):
        return answer
    return answer.noted(Remark.INFINITE) if answer.converged else answer.noted(Doubt.NO_VALUE, where="")


def simulated_apart(
    formulas: Formulas, name: str, operands: Mapping[str, Answer], precision: float
) -> Answer:
    """The same, which has converged once its operands have, and its own bounds are as narrow."""
    answer = derived(formulas, name, operands, precision)
    is_sound = answer.converged and all(each.converged for each in operands.values())
    checks = (check for each in operands.values() for check in each.details.get("objections", "").split())
    answer = answer._replace(converged=is_sound and answer.relative_width <= precision)
    return answer.with_details(objections=" ".join(dict.fromkeys(checks)))
