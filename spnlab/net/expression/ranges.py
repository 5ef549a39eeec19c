"""Interval arithmetic (Moore 1966): the range of an expression whose names each lie in an interval."""

import itertools
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np
from scipy.special import gamma

from spnlab.answers.answer import Interval
from spnlab.net.expression.evaluation import Interpreter, evaluate
from spnlab.net.expression.tree import COMPARISONS, Call, Number

_FUNCTIONS: dict[str, Any] = {
    "+": np.add,
    "*": np.multiply,
    "/": np.divide,
    "//": lambda a, b: np.floor(np.divide(a, b)),
    "**": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "neg": np.negative,
    "abs": np.abs,
    "floor": np.floor,
    "ceil": np.ceil,
    "exp": np.exp,
    "log": lambda x: np.log(np.maximum(x, 0.0)),
    "sqrt": lambda x: np.sqrt(np.maximum(x, 0.0)),
    "gamma": gamma,
}
ARITHMETIC = tuple(_FUNCTIONS)
_TURNS = {"abs": 0.0, "**": 0.0, "gamma": 1.4616321449683623}
"""Where a function of its first operand stops falling and begins to rise."""


def _has_pole(op: str, operands: Sequence[Interval]) -> bool:
    first, last = operands[0], operands[-1]
    if op == "gamma":
        return first.lower <= 0 and np.ceil(first.lower) <= first.upper
    divisor = last if op in ("/", "//") else first if op == "**" and last.lower < 0 else None
    return divisor is not None and divisor.lower < 0 <= divisor.upper


def _turns(op: str, operands: Sequence[Interval]) -> bool:
    """Whether it has a kink, or falls and rises, within the intervals."""
    if op in ("min", "max"):
        return any(a.lower < b.upper and b.lower < a.upper for a, b in itertools.combinations(operands, 2))
    return op in _TURNS and operands[0].lower < _TURNS[op] < operands[0].upper


def _value(op: str, operands: Sequence[Interval]) -> float:
    return evaluate(Call(op, tuple(Number(each.value) for each in operands)), {})


def _by_ends(op: str, *operands: Interval) -> Interval:
    value, ends = _value(op, operands), [[each.lower, each.upper] for each in operands]
    if math.isnan(value) or np.isnan(ends).any():
        return Interval(value, math.nan, math.nan)
    if all(lower == upper for lower, upper in ends):
        return Interval(value, value, value)
    if _has_pole(op, operands):
        return Interval(value, -math.inf, math.inf)
    if op in _TURNS and _turns(op, operands):
        ends[0].append(_TURNS[op])
    with np.errstate(all="ignore"):
        corners = [value, *(_FUNCTIONS[op](*map(float, corner)) for corner in itertools.product(*ends))]
    return Interval(value, float(np.nanmin(corners)), float(np.nanmax(corners)))


def range_of(op: str, *operands: Interval) -> Interval:
    """Of an operator or a function in ARITHMETIC."""
    if len(operands) == 1 and op not in ("+", "*", "min", "max"):
        return _by_ends(op, *operands)
    return reduce(lambda left, right: _by_ends(op, left, right), operands)


class RangeInterpreter(Interpreter[Interval]):
    """A range is too wide where a name stands twice, as in `x - x`. So it also tells where it is needed: at a step
    whose side the intervals leave open, and at a kink, a turning point or a pole within them."""

    def __init__(self, known: Mapping[str, Interval]) -> None:
        self.known, self.has_open_step, self.has_turn = known, False, False

    def number(self, value: Fraction | float) -> Interval:
        return Interval(float(value), float(value), float(value))

    def name(self, name: str) -> Interval:
        return self.known[name]

    def holds(self, value: Interval) -> bool | None:
        if value.lower > 0 or value.upper < 0:
            return True
        return False if value.lower == value.upper == 0 else None

    def _step(self, value: float, sides: Sequence[Interval]) -> Interval:
        """A side that has no value leaves it unbounded."""
        self.has_open_step = True
        if np.isnan(sides).any():
            return Interval(value, -math.inf, math.inf)
        return Interval(value, min(side.lower for side in sides), max(side.upper for side in sides))

    def apply(self, op: str, operands: Sequence[Interval]) -> Interval:
        value, zero = _value(op, operands), self.number(0)
        if math.isnan(value) or all(each.lower == each.upper for each in operands):
            return self.number(value)
        if op in ("if", "or", "and"):
            return self._step(value, {"if": operands[1:], "or": operands, "and": [zero, operands[-1]]}[op])
        if op in COMPARISONS or op == "not":
            left, right = (*operands, zero)[:2]
            is_told = left.upper < right.lower or right.upper < left.lower
            return self.number(value) if is_told else self._step(value, [zero, self.number(1)])
        if op == "%":
            times = self.apply("//", operands)
            if times.lower < times.upper:
                return self._step(value, [zero, operands[1]])
            return range_of("+", operands[0], range_of("neg", range_of("*", times, operands[1])))
        found = range_of(op, *operands)
        self.has_open_step |= op in ("floor", "ceil", "//") and found.lower < found.upper
        self.has_turn |= _turns(op, operands) or _has_pole(op, operands)
        return found
