"""Quick values of indices and their tests, of which an unfolding may need millions."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from spnlab.net.expression import Expr, Name, Number, call
from spnlab.net.expression.evaluation import OPERATIONS

Calculation = Callable[[Mapping[str, Any]], float]
"""It takes the Number of each index, and raises one of `FAILURES` on anything but plain arithmetic that succeeds."""

FAILURES = (ArithmeticError, AttributeError, KeyError, ValueError)


def joined(op: str, operands: Sequence[Expr]) -> Expr:
    """The sum, product or conjunction of the operands. A single one stands for itself."""
    return operands[0] if len(operands) == 1 else call(op, *operands)


def calculation(expr: Expr, parameter: Callable[[str], float]) -> Calculation:
    if isinstance(expr, Number):
        number = float(expr.value)
        return lambda _: number
    if isinstance(expr, Name):
        name = expr.name
        return lambda indices: float(indices[name].value) if name in indices else parameter(name)
    op, parts = expr.op, [calculation(arg, parameter) for arg in expr.args]
    if op not in ("and", "or"):
        return lambda indices: OPERATIONS[op](*[part(indices) for part in parts])

    def deciding(indices: Mapping[str, Any]) -> float:
        for part in parts[:-1]:
            if bool(value := part(indices)) == (op == "or"):
                return value
        return parts[-1](indices)

    return deciding
