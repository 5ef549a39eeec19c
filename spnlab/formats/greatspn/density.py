"""The density of a general transition of GreatSPN to a Delay, if it is a mixture of known families."""

import math
from collections.abc import Mapping
from typing import Any

from spnlab.errors import SpnlabError
from spnlab.formats.greatspn.syntax import DENSITIES, TIME
from spnlab.formats.structure.colours import times
from spnlab.formats.yaml.text import as_value
from spnlab.net import Delay
from spnlab.net.expression import ONE, ZERO, Call, Expr, Number, call, fold, linear, substitute, walk
from spnlab.net.expression.syntax import parse

_MAX_TERMS = 10_000
"""Multiplying out can take exponential room."""
_MASS_TOLERANCE = 1e-6
"""Weights in files are rounded, as in 0.333333."""

# For each shape, its parts: the mass, the family, and the family's parameters, all in the arguments a and b.
_PARTS: dict[str, list[tuple[str, str, dict[str, str]]]] = {
    "I": [("1", "deterministic", {"value": "a"})],
    "R": [("b - a", "uniform", {"low": "a", "high": "b"})],
    "Uniform": [("1", "uniform", {"low": "a", "high": "b"})],
    "Triangular": [("1", "triangular", {"low": "a", "high": "b"})],
    "Erlang": [("1", "erlang", {"phases": "b", "rate": "a"})],
    "Pareto": [("1", "pareto", {"shape": "b", "scale": "a"})],
    # GreatSPN puts the mass beyond b at b, where truncated_exponential spreads it over the rest.
    "TruncatedExp": [
        ("1 - exp(-a * b)", "truncated_exponential", {"rate": "a", "high": "b"}),
        ("exp(-a * b)", "deterministic", {"value": "b"}),
    ],
    "decay": [("1 / a", "exponential", {"rate": "a"})],
    "cut decay": [("(1 - exp(-a * b)) / a", "truncated_exponential", {"rate": "a", "high": "b"})],
    "power and decay": [("gamma(b + 1) / a ** (b + 1)", "gamma", {"shape": "b + 1", "rate": "a"})],
}
_UNKNOWN = (
    "it cannot be sampled: use I, Uniform, Triangular, Erlang, TruncatedExp, Pareto or a mixture of them"
)


def _varies(expr: Expr) -> bool:
    return any(node == TIME or (isinstance(node, Call) and node.op in DENSITIES) for node in walk(expr))


def _products(expr: Expr) -> list[list[Expr]]:
    """The expression multiplied out, as a sum of products."""
    if not isinstance(expr, Call) or not _varies(expr):
        return [[expr]]
    if expr.op == "+":
        return [product for arg in expr.args for product in _products(arg)]
    if expr.op == "neg":
        return [[call("neg", ONE), *product] for product in _products(expr.args[0])]
    if expr.op == "/" and not _varies(expr.args[1]):
        return [[call("/", ONE, expr.args[1]), *product] for product in _products(expr.args[0])]
    if expr.op != "*":
        return [[expr]]
    products: list[list[Expr]] = [[]]
    for arg in expr.args:
        factors = _products(arg)
        if len(products) * len(factors) * (1 + len(products[0])) > _MAX_TERMS:
            raise SpnlabError(_UNKNOWN)
        products = [left + right for left in products for right in factors]
    return products


def _shape(factors: list[Expr], values: Mapping[str, float]) -> tuple[str, tuple[Expr, ...]]:
    """The entry of `_PARTS` that a product of functions of time is, with its arguments."""
    factors = [call("**", TIME, ONE) if factor == TIME else factor for factor in factors]
    args = {f.op: f.args for f in factors if isinstance(f, Call)}
    if len(factors) == len(args) == 1 and (op := next(iter(args))) in DENSITIES:
        return op, args[op]
    if len(factors) == len(args) and "exp" in args:
        exponent = args.pop("exp")[0]
        form = linear(fold(exponent, values))
        coefficients, constant = form or ({}, 0.0)
        if set(coefficients) == {TIME.name} and constant == 0:
            rate = call("neg", substitute(exponent, {TIME.name: ONE}))
            if not args:
                return "decay", (rate,)
            if set(args) == {"**"} and args["**"][0] == TIME:
                return "power and decay", (rate, args["**"][1])
            if set(args) == {"R"} and args["R"][0] == ZERO:
                return "cut decay", (rate, args["R"][1])
    raise SpnlabError(_UNKNOWN)


def read_density(density: Expr, values: Mapping[str, float]) -> Delay:
    if not _varies(density):
        raise SpnlabError("a general delay is a density, not a number; a fixed delay d is written I[d]")
    components: list[dict[str, Any]] = []
    masses = []
    for product in _products(density):
        shape, args = _shape([factor for factor in product if _varies(factor)], values)
        if any(map(_varies, args)):
            raise SpnlabError(_UNKNOWN)
        given = dict(zip("ab", args, strict=False))
        for mass, family, params in _PARTS[shape]:
            weight = times(*(f for f in product if not _varies(f)), substitute(parse(mass), given))
            written = {key: as_value(substitute(parse(text), given)) for key, text in params.items()}
            components.append({"weight": as_value(weight), "dist": family, **written})
            masses.append(fold(weight, values))
    fixed = [float(mass.value) for mass in masses if isinstance(mass, Number)]
    if len(fixed) < len(masses):
        if not (isinstance(density, Call) and density.op == "TruncatedExp"):
            raise SpnlabError("its mass depends on the marking, so it cannot be shown to be 1")
    elif min(fixed) < 0:
        raise SpnlabError(f"it has a negative term, so {_UNKNOWN}")
    elif not math.isclose(sum(fixed), 1, abs_tol=_MASS_TOLERANCE):
        raise SpnlabError(f"its mass is {sum(fixed):.9g}, but that of a density is 1")
    if len(components) > 1:
        return Delay("mixture", components=components)
    del components[0]["weight"]
    return Delay.from_dict(components[0])
