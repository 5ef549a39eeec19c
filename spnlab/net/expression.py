"""Expression trees over places and parameters, and their values.

Truth values are the numbers 0 and 1. As in Python, `and` and `or` give the operand that decides.
They and `if` ignore a failure in an operand that they do not need.
"""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

Value = str | int | float
"""What users write where a net takes a number: the number itself, or the text of an expression."""


@dataclass(frozen=True)
class Number:
    """A constant. A literal is the exact fraction that its digits spell."""

    value: Fraction | float


@dataclass(frozen=True)
class Name:
    """A place or a parameter."""

    name: str


@dataclass(frozen=True)
class Call:
    """An operator or a function. `+ * and or min max` take any number of operands; `a - b` is `a + neg(b)`."""

    op: str
    args: tuple["Expr", ...] = ()


Expr = Number | Name | Call

DEADLOCK = Call("deadlock")
ZERO, ONE = Number(Fraction(0)), Number(Fraction(1))

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "min": lambda *operands: min(operands),
    "max": lambda *operands: max(operands),
    "abs": abs,
    "floor": math.floor,
    "ceil": math.ceil,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "gamma": math.gamma,
}
_STRICT: dict[str, Callable[..., Any]] = {
    **COMPARISONS,
    **FUNCTIONS,
    "+": lambda *operands: reduce(operator.add, operands),
    "*": lambda *operands: reduce(operator.mul, operands),
    "neg": operator.neg,
    "not": operator.not_,
    "/": operator.truediv,
    "//": lambda a, b: math.floor(a / b),
    "%": lambda a, b: a - b * math.floor(a / b),
    "**": math.pow,
}


def call(op: str, *args: Expr) -> Call:
    return Call(op, args)


def walk(expr: Expr) -> Iterator[Expr]:
    yield expr
    if isinstance(expr, Call):
        for arg in expr.args:
            yield from walk(arg)


def is_truth(expr: Expr) -> bool:
    """Whether the expression is sure to be 0 or 1."""
    if not isinstance(expr, Call):
        return isinstance(expr, Number) and expr.value in (0, 1)
    return (
        all(map(is_truth, expr.args))
        if expr.op in ("and", "or")
        else expr.op in (*COMPARISONS, "not", "deadlock")
    )


def names(expr: Expr) -> set[str]:
    return {node.name for node in walk(expr) if isinstance(node, Name)}


def evaluate(expr: Expr, values: Mapping[str, float], deadlock: bool = False) -> float:
    """The value in floating point, as the kernel computes it: NaN if it fails or overflows."""
    if isinstance(expr, Number):
        return float(expr.value)
    if isinstance(expr, Name):
        return float(values[expr.name])
    if expr.op == "deadlock":
        return float(deadlock)
    operands = (evaluate(arg, values, deadlock) for arg in expr.args)
    if expr.op == "if":
        test = next(operands)
        return test if math.isnan(test) else evaluate(expr.args[1 if test else 2], values, deadlock)
    if expr.op in ("and", "or"):
        decisive = expr.op == "or"
        for operand in operands:
            if math.isnan(operand) or bool(operand) == decisive:
                break
        return operand
    known = list(operands)
    if any(map(math.isnan, known)):
        return math.nan
    try:
        result = float(_STRICT[expr.op](*known))
    except (ArithmeticError, ValueError):
        return math.nan
    return result if math.isfinite(result) else math.nan


def substitute(expr: Expr, replacements: Mapping[str, Expr]) -> Expr:
    if isinstance(expr, Name):
        return replacements.get(expr.name, expr)
    if isinstance(expr, Call):
        return Call(expr.op, tuple(substitute(arg, replacements) for arg in expr.args))
    return expr


def fold(expr: Expr, values: Mapping[str, float]) -> Expr:
    """Put in the given values, and replace each part that is then constant by a float."""
    if isinstance(expr, Number):
        return Number(float(expr.value))
    if isinstance(expr, Name):
        return Number(float(values[expr.name])) if expr.name in values else expr
    folded = Call(expr.op, tuple(fold(arg, values) for arg in expr.args))
    if folded.args and all(isinstance(arg, Number) for arg in folded.args):
        return Number(evaluate(folded, {}))
    if folded.op == "if" and isinstance(test := folded.args[0], Number) and not math.isnan(test.value):
        return folded.args[1 if test.value else 2]
    return folded


def linear(expr: Expr) -> tuple[dict[str, float], float] | None:
    """The coefficient of each name and the constant term, if a folded expression is linear."""
    if isinstance(expr, Number):
        return {}, float(expr.value)
    if isinstance(expr, Name):
        return {expr.name: 1.0}, 0.0
    if expr.op not in ("+", "*", "neg"):
        return None
    parts = [part for arg in expr.args if (part := linear(arg)) is not None]
    if len(parts) < len(expr.args):
        return None
    if expr.op == "+":
        total: dict[str, float] = {}
        for terms, _ in parts:
            for name, coefficient in terms.items():
                total[name] = total.get(name, 0.0) + coefficient
        return {name: c for name, c in total.items() if c}, sum(constant for _, constant in parts)
    parts.sort(key=lambda part: not part[0])
    if len(parts) > 1 and parts[1][0]:
        return None
    factor = -1.0 if expr.op == "neg" else math.prod(constant for _, constant in parts[1:])
    terms, constant = parts[0]
    return {name: c * factor for name, c in terms.items() if factor}, constant * factor
