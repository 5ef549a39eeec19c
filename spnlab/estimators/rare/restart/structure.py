"""What the structure of a net says about a rare condition: how near it is, and which places bear on it."""

import math
from typing import NamedTuple

from spnlab.net import Net
from spnlab.net.analysis.dependence import enabling
from spnlab.net.expression import ONE, OPPOSITE, ZERO, Call, Expr, Name, Number, call, evaluate, linear
from spnlab.net.invariants import bounds

_OPPOSITE = {**OPPOSITE, "and": "or", "or": "and"}


class Nearness(NamedTuple):
    """An importance function, and the value at which it meets the condition."""

    expr: Expr
    goal: float


def _minus(left: Expr, right: Expr) -> Expr:
    return call("+", left, call("neg", right))


def without_negations(net: Net, expr: Expr, negated: bool = False) -> Expr:
    """The condition as `and` and `or` of comparisons."""
    if not isinstance(expr, Call) or expr.op not in (*_OPPOSITE, "not", "deadlock"):
        return without_negations(net, call("!=", expr, ZERO), negated)
    if expr.op == "not":
        return without_negations(net, expr.args[0], not negated)
    if expr.op == "deadlock":
        busy = call("or", *(call("and", ONE, *enabling(net, t)) for t in net.transitions.values()))
        return without_negations(net, busy, not negated)
    op = _OPPOSITE[expr.op] if negated else expr.op
    if op in ("and", "or"):
        return Call(op, tuple(without_negations(net, arg, negated) for arg in expr.args))
    left, right = expr.args
    if op == "!=" and isinstance(left, Call) and left.op in (*_OPPOSITE, "not", "deadlock") and right == ZERO:
        return without_negations(net, left)
    return Call(op, expr.args)


def _shortfall(net: Net, expr: Expr) -> Expr:
    """Negative where a condition without negations fails, by how much."""
    assert isinstance(expr, Call)
    if expr.op in ("and", "or"):
        parts = [net.bind(_shortfall(net, arg)) for arg in expr.args]
        parts = [part for part in parts if not isinstance(part, Number)] or [ZERO]
        # Each part counts by the share of its own way that it has come.
        ways = [-evaluate(part, net.initial) for part in parts]
        longest = max((way for way in ways if way > 0), default=1.0)
        parts = [
            call("*", Number(longest / way), part) if 0 < way < longest else part
            for part, way in zip(parts, ways, strict=True)
        ]
        if len(parts) == 1:
            return parts[0]
        return call("max", *parts) if expr.op == "or" else call("+", *(call("min", p, ZERO) for p in parts))
    excess = _minus(*expr.args) if expr.op in (">", ">=", "==") else _minus(*reversed(expr.args))
    if expr.op in ("==", "!="):
        return call("neg", call("abs", excess)) if expr.op == "==" else _minus(expr, ONE)
    form = linear(net.bind(excess))
    whole = form is not None and all(x % 1 == 0 for x in (form[1], *form[0].values()))
    return _minus(excess, ONE) if whole and expr.op in ("<", ">") else excess


def nearness(net: Net, condition: Expr) -> Nearness:
    """For an upper limit on a count of tokens, that count; for a lower limit, the tokens missing from its bound
    (Kelling, section 3). Otherwise the shortfall, summed over `and` and at its best over `or`."""
    shortfall = net.bind(_shortfall(net, plain := without_negations(net, condition)))
    if isinstance(plain, Call) and plain.op == "==" and not linear(shortfall):
        above = evaluate(_minus(*plain.args), net.initial) > 0
        one_sided = net.bind(_shortfall(net, Call("<=" if above else ">=", plain.args)))
        shortfall = one_sided if linear(one_sided) else shortfall
    form = linear(shortfall)
    if not form or not form[0]:
        return Nearness(shortfall, 0.0)
    coefficients, constant = form
    known = bounds(net) if min(coefficients.values()) < 0 else {}
    room = sum(-c * (known[place] or net.initial[place]) for place, c in coefficients.items() if c < 0)
    terms: list[Expr] = [Number(room)] if room else []
    for place, c in coefficients.items():
        term = Name(place) if abs(c) == 1 else call("*", Number(abs(c)), Name(place))
        terms.append(term if c > 0 else call("neg", term))
    return Nearness(terms[0] if len(terms) == 1 else call("+", *terms), room - constant)


def goal_of(net: Net, importance: Expr, condition: Expr) -> float:
    """Where a user's importance function meets the condition: NaN unless it is the condition's own count."""
    own = nearness(net, condition)
    given, derived = linear(importance), linear(own.expr)
    return own.goal + given[1] - derived[1] if given and derived and given[0] == derived[0] else math.nan
