"""The numbers of a net as SymPy expressions in its parameters.

The graph is the one at the parameters' values. So a parameter stays a number if it shapes the graph or is zero,
and `if`, `min`, `max` and `abs` take the branch that they take at those values.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, assert_never

import numpy as np
import sympy
from sympy.printing.str import StrPrinter

from spnlab.engine.core.clocks import TIE
from spnlab.errors import NotApplicable, SpnlabError, unknown
from spnlab.exact.algebra.fields import tidy
from spnlab.exact.graph.arrays import Array, total_by
from spnlab.exact.graph.reachability import Graph
from spnlab.exact.process.arithmetic import Arithmetic
from spnlab.exact.process.race import Race, Racer
from spnlab.net import Net, Transition
from spnlab.net.delays.distributions import Distribution, Part
from spnlab.net.delays.families import FAMILIES
from spnlab.net.expression import ONE, ZERO, Expr, FloatInterpreter, Interpreter, Value, call, names
from spnlab.net.expression.syntax import parse, quote
from spnlab.net.measures.query import (
    At,
    Derived,
    FiringReward,
    LongRun,
    MixedReward,
    PassageReward,
    Query,
    RateReward,
    RecurrenceReward,
    SumUntil,
    Until,
    UpTo,
)

_DIGITS, _WORKING_DIGITS = 20, 2000
"""A formula is evaluated to more digits than a float has, with far more where its terms cancel."""

_SMOOTH = {
    "+": sympy.Add,
    "*": sympy.Mul,
    "**": sympy.Pow,
    "/": lambda a, b: a / b,
    "neg": lambda a: -a,
    "exp": sympy.exp,
    "log": sympy.log,
    "sqrt": sympy.sqrt,
    "gamma": sympy.gamma,
}


class _Printer(StrPrinter):
    """Writes in the syntax of a net's expressions."""

    def _print_Symbol(self, symbol: Any) -> str:
        return quote(symbol.name)

    def _print_Exp1(self, _: Any) -> str:
        return "exp(1)"

    def _print_Pi(self, _: Any) -> str:
        return "(gamma(1/2)**2)"


def _conditions(query: Query) -> list[Value | None]:
    """The expressions that choose a measure's markings."""
    match query:
        case Until():
            return [query.target, query.before]
        case At() | UpTo() | SumUntil() | Derived():
            return []
        case LongRun(reward):
            match reward:
                case RateReward():
                    return [reward.rate] if reward.is_condition else []
                case RecurrenceReward():
                    return [reward.condition]
                case FiringReward() | MixedReward() | PassageReward():
                    return []
                case _:
                    assert_never(reward)
        case _:
            assert_never(query)


def _shaping(net: Net) -> set[str]:
    """The parameters on which the reachability graph, or a measure's set of markings, depends."""
    values: list[Any] = list(net.places.values())
    for t in net.transitions.values():
        values += [*t.inputs.values(), *t.outputs.values(), *t.inhibitors.values(), t.guard, t.priority]
        if t.servers != "infinite":
            values.append(t.servers)
        values += [value for outcome in t.outcomes for value in (outcome.guard, *outcome.outputs.values())]
    for measure in net.measures:
        values += _conditions(net.query(measure))
    found: set[str] = set()
    while values:
        if (value := values.pop()) is not None:
            new = (names(parse(value)) & net.params.keys()) - found
            found |= new
            values += [net.params[name] for name in new]
    return found


def _one_value(distribution: Distribution) -> Any:
    """The value of a delay that has no spread, or else None."""
    first, *others = distribution
    return None if others else FAMILIES[first.family].atom(*first.args)


def _transform(part: Part, s: Any) -> Any:
    """E[exp(-s X)]."""
    transform = FAMILIES[part.family].transform(sympy, s, *part.args)
    if transform is None:
        raise NotApplicable(
            f"there is no formula for this race with a {part.family} delay; leave symbolic off"
        )
    return transform


class _Formula(NamedTuple):
    """A SymPy expression, and its value at the parameters' values."""

    expression: Any
    value: float


class _FormulaInterpreter(Interpreter[_Formula]):
    """Formulas in one marking. Each branch is chosen by the values, which are computed as the kernel does."""

    def __init__(self, symbolic: "Symbolic", tokens: Mapping[str, int], deadlock: bool) -> None:
        self.symbolic, self.tokens = symbolic, tokens
        self.floats = FloatInterpreter({**symbolic.net.values, **tokens}, deadlock)

    def number(self, value: Fraction | float) -> _Formula:
        return _Formula(sympy.Rational(*Fraction(value).as_integer_ratio()), float(value))

    def name(self, name: str) -> _Formula:
        if name in self.tokens:
            return self.number(self.tokens[name])
        return _Formula(self.symbolic.parameter(name), self.floats.name(name))

    def holds(self, value: _Formula) -> bool:
        return value.value != 0

    def apply(self, op: str, operands: Sequence[_Formula]) -> _Formula:
        value = self.floats.apply(op, [operand.value for operand in operands])
        expressions = [operand.expression for operand in operands]
        if op in _SMOOTH:
            return _Formula(_SMOOTH[op](*expressions), value)
        if op in ("min", "max"):
            choose = min if op == "min" else max
            return choose(operands, key=lambda operand: operand.value)
        if op == "abs":
            return self.apply("neg", operands) if operands[0].value < 0 else operands[0]
        if op == "%":
            dividend, divisor = expressions
            return _Formula(dividend - divisor * self.apply("//", operands).expression, value)
        # What is left is a whole number that small changes of the parameters do not move.
        return _Formula(sympy.nan if math.isnan(value) else sympy.Integer(int(value)), value)


class Symbolic(Arithmetic):
    """`symbols` names the parameters that become symbols; by default, all that can."""

    def __init__(self, net: Net, symbols: Sequence[str] | None = None) -> None:
        super().__init__(net)
        shaping = _shaping(net)
        for name in symbols or ():
            if name not in net.params:
                raise SpnlabError(unknown("parameter", name, net.params))
            if name in shaping or not net.values[name]:
                raise SpnlabError(
                    f'the parameter "{name}" is zero or shapes the graph, so it cannot be a symbol'
                )
        if symbols is None:
            given = [name for name, value in net.params.items() if not names(parse(value))]
            symbols = [name for name in given if name not in shaping and net.values[name]]
        self.known = {name: sympy.Symbol(name) for name in symbols}
        self.point = {symbol: sympy.Rational(repr(net.values[name])) for name, symbol in self.known.items()}

    def parameter(self, name: str) -> Any:
        if name not in self.known:
            self.known[name] = self.number(parse(self.net.params[name]), {})
        return self.known[name]

    def number(self, expr: Expr, tokens: Mapping[str, int], deadlock: bool = False) -> Any:
        return _FormulaInterpreter(self, tokens, deadlock).value(expr).expression

    def _evaluate(self, graph: Graph, expr: Expr, states: Array, deadlock: bool = False) -> Array:
        group, values = self.by_marking(
            graph, states, [expr], lambda tokens, _: self.number(expr, tokens, deadlock)
        )
        return np.array(values, object)[group]

    def _share(self, transition: Transition, index: int) -> Expr:
        """The weight of an outcome's edge, for one server and before immediates are weighed against each other."""
        weights = [
            call("if", ONE if outcome.guard is None else parse(outcome.guard), parse(outcome.weight), ZERO)
            for outcome in transition.all_outcomes
        ]
        factors: list[Expr] = [call("/", weights[index], call("+", *weights))]
        if transition.delay is None:
            factors.append(parse(transition.weight))
        elif transition.delay.is_exponential:
            factors += [transition.delay.components()[0].args[0], parse(transition.speed)]
        return call("*", *factors)

    def weights(self, graph: Graph) -> Array:
        weights, transitions = np.zeros(len(graph.source), object), list(self.net.transitions.values())
        for outcome in np.unique(graph.outcome):
            edges, number = np.flatnonzero(graph.outcome == outcome), graph.owners[outcome]
            share = self._share(transitions[number], int(graph.choice[edges[0]]))
            states = graph.source[edges]
            servers = graph.degrees(int(number))[states].astype(int)
            weights[edges] = self._evaluate(graph, share, states) * servers
        instant = graph.vanishing[graph.source]
        weights[instant] /= total_by(graph.source, weights, graph.size)[graph.source[instant]]
        return weights

    def values(self, graph: Graph, expression: Value, states: Array) -> Array:
        values, dead, expr = np.zeros(len(states), object), graph.deadlock[states], parse(expression)
        values[dead] = self._evaluate(graph, expr, states[dead], deadlock=True)
        values[~dead] = self._evaluate(graph, expr, states[~dead])
        return values

    def _moment(self, part: Part, n: int) -> Any:
        family = FAMILIES[part.family]
        if (index := family.tail_index(*part.args)) is not None and self.finish(index)[0] <= n:
            raise NotApplicable(f"moment {n} of its {part.family} delay is infinite")
        if (moment := family.moment(sympy, n, *part.args)) is None:
            s = sympy.Dummy()
            moment = (-1) ** n * _transform(part, s).diff(s, n).subs(s, 0)
        return moment

    def _first(self, racers: Sequence[Racer]) -> dict[int, Any]:
        """The racers that can win, with their chances. They end together, and several must all be deterministic."""
        if len(racers) == 1:
            return {0: sympy.Integer(1)}
        values = [_one_value(racer.distribution) for racer in racers]
        if any(value is None for value in values):
            raise NotApplicable(
                "there is no formula for a race of several random general delays; leave symbolic off"
            )
        times = [self.finish(value / racer.speed)[0] for value, racer in zip(values, racers, strict=True)]
        first = [i for i, time in enumerate(times) if time <= min(times) * (1 + TIE)]
        first = [i for i in first if racers[i].priority == max(racers[j].priority for j in first)]
        total = sum(racers[i].weight for i in first)
        return {i: racers[i].weight / total if total != 0 else sympy.Rational(1, len(first)) for i in first}

    def race(self, racers: Sequence[Racer], rate: Any, order: int) -> Race:
        chances, s, orders = self._first(racers), sympy.Dummy(), range(order + 1)
        distribution, speed = racers[next(iter(chances))][:2]
        if rate == 0:
            ends = [
                sum(part.weight * self._moment(part, n) for part in distribution) / speed**n for n in orders
            ]
            interrupted = [0] * len(orders)
        else:
            transform: Any = sum(part.weight * _transform(part, s / speed) for part in distribution)
            ends, interrupted = (
                [(-1) ** n * function.diff(s, n).subs(s, rate) for n in orders]
                for function in (transform, (1 - transform) / s)
            )
        return Race([[chances.get(i, 0) * term for term in ends] for i in range(len(racers))], interrupted)

    def finish(self, number: Any) -> tuple[float, str]:
        if isinstance(number, float) and math.isnan(number):
            return number, ""
        formula = tidy(sympy.Add(number))
        value = formula.xreplace(self.point).evalf(_DIGITS, maxn=_WORKING_DIGITS)
        if not value.is_real:
            raise NotApplicable("the formula has a singularity at the parameters' values; leave symbolic off")
        return float(value), _Printer().doprint(formula)
