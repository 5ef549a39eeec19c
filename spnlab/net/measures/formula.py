"""Formulas: measures that are computed from other measures and the parameters."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple, TypeVar

from spnlab.errors import SpnlabError, first_few
from spnlab.net.expression import COMPARISONS, Call, FloatInterpreter, Interpreter, names, walk
from spnlab.net.measures.measure import Formula, Measure, labels, query_of
from spnlab.net.measures.query import times_asked
from spnlab.net.measures.times import listed_times

_STEPWISE = (*COMPARISONS, "not", "//", "floor", "ceil", "if", "and", "or")
"""Their derivative is 0. The last three are only applied to operands that have failed."""
_KINKED = ("min", "max", "abs", "%")

T = TypeVar("T")


class Differential(NamedTuple):
    """A value, and its derivative by each label that it depends on."""

    value: float
    gradient: dict[str, float]


def _partials(op: str, x: Sequence[float], value: float) -> Sequence[float]:
    """The derivative of `value`, which is `op` applied to `x`, by each operand."""
    if op in _STEPWISE or math.isnan(value):
        return [0.0] * len(x)
    match op:
        case "+":
            return [1.0] * len(x)
        case "neg":
            return [-1.0]
        case "*":
            return [math.prod([*x[:i], *x[i + 1 :]]) for i in range(len(x))]
        case "/":
            return [1 / x[1], -value / x[1]]
        case "%":
            return [1.0, -math.floor(x[0] / x[1])]
        case "**":
            lowered = FloatInterpreter({}).apply("**", [x[0], x[1] - 1])
            return [x[1] * lowered, value * math.log(x[0]) if x[0] > 0 else 0.0]
        case "min" | "max":
            return [float(i == x.index(value)) for i in range(len(x))]
        case "abs":
            return [math.copysign(1, x[0])]
        case "exp":
            return [value]
        case "log":
            return [1 / x[0]]
        case "sqrt":
            return [0.5 / value if value else math.inf]
        case "gamma":
            from scipy.special import digamma  # Slow to import.

            return [value * float(digamma(x[0]))]
    raise AssertionError(f"no derivative of {op}")


class _Differentiator(Interpreter[Differential]):
    def __init__(self, known: Mapping[str, Differential]) -> None:
        self.known = known

    def number(self, value: Fraction | float) -> Differential:
        return Differential(float(value), {})

    def name(self, name: str) -> Differential:
        return self.known[name]

    def holds(self, value: Differential) -> bool | None:
        return FloatInterpreter({}).holds(value.value)

    def apply(self, op: str, operands: Sequence[Differential]) -> Differential:
        values = [operand.value for operand in operands]
        value = FloatInterpreter({}).apply(op, values)
        gradient: dict[str, float] = {}
        for operand, partial in zip(operands, _partials(op, values, value), strict=True):
            for label, slope in operand.gradient.items():
                gradient[label] = gradient.get(label, 0.0) + partial * slope
        return Differential(value, gradient)


class Formulas:
    """How the measures of a net depend on each other."""

    def __init__(self, measures: Mapping[str, Measure], params: Mapping[str, float]) -> None:
        self.measures, self.params = measures, params
        self.owner = {label: name for name, measure in measures.items() for label in labels(name, measure)}
        self.trees = {name: each.tree for name, each in measures.items() if isinstance(each, Formula)}
        # By formula: what it needs, in order, with the labels.
        self._steps: dict[str, dict[str, list[str]]] = {}

    def _named(self, name: str) -> list[str]:
        """The measures that stand in a measure's own formula, if it has one."""
        used = sorted(names(self.trees[name])) if name in self.trees else []
        return [self.owner[label] for label in used if label in self.owner]

    def _in_order(self, asked: Iterable[str]) -> list[str]:
        """The measures and all that they need, each after those that it needs."""
        needs, pending = {}, list(asked)
        for name in pending:
            if name not in needs:
                needs[name] = self._named(name)
                pending += needs[name]
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            circle = first_few(reversed(error.args[1]), 8).replace(", ", " -> ")
            raise SpnlabError(f"a formula refers to itself: {circle}") from None

    def operands(self, asked: Iterable[str]) -> list[str]:
        """The measures to estimate for those asked: each formula gives way to what it is computed from."""
        needed = (each for name in asked for each in self._in_order([name]))
        return [name for name in dict.fromkeys(needed) if name not in self.trees]

    def times(self, name: str) -> tuple[float, ...]:
        """A measure's times. A formula has those of the curves in it, and other operands count as constants."""
        asked = (times_asked(query_of(self.measures[operand])) for operand in self.operands([name]))
        found = {listed_times(times, self.params) for times in asked if times is not None}
        if name in self.trees:
            found = {times for times in found if len(times) > 1}
        if len(found) > 1:
            raise SpnlabError("the curves in a formula must have the same times")
        return found.pop() if found else ()

    def has_steps(self, name: str) -> bool:
        """Whether it is a formula with a step or a kink in some measure, where a slope says nothing of its error."""
        trees = (self.trees[each] for each in self._in_order([name]) if each in self.trees)
        return any(
            names(node.args[0] if node.op == "if" else node) & self.owner.keys()
            for tree in trees
            for node in walk(tree)
            if isinstance(node, Call) and node.op in (*_STEPWISE, *_KINKED)
        )

    def without_steps(self, asked: Iterable[str]) -> list[str]:
        """The measures to simulate for those asked: each formula that `has_steps` gives way to its operands."""
        needed = (self.operands([name]) if self.has_steps(name) else [name] for name in asked)
        return list(dict.fromkeys(name for names in needed for name in names))

    def labels_of(self, asked: Iterable[str]) -> list[str]:
        return [label for name in asked for label in labels(name, self.measures[name])]

    def interpret(
        self, name: str, interpreter: Interpreter[T], known: dict[str, T], operand: Callable[[str], T]
    ) -> T:
        """A formula's value, given that of each `operand` by label. `known` is where the interpreter finds names."""
        known |= {param: interpreter.number(value) for param, value in self.params.items()}
        if name not in self._steps:
            self._steps[name] = {each: self.labels_of([each]) for each in self._in_order([name])}
        for each, own in self._steps[name].items():
            if each in self.trees:
                known[each] = interpreter.value(self.trees[each])
            else:
                for label in own:
                    known.setdefault(label, operand(label))
        return known[name]

    def evaluate(self, name: str, values: Mapping[str, float]) -> Differential:
        """A formula's value and gradient, from the `values` of the labels of its operands. NaN if it fails."""

        def operand(label: str) -> Differential:
            return Differential(float(values.get(label, math.nan)), {label: 1.0})

        known: dict[str, Differential] = {}
        return self.interpret(name, _Differentiator(known), known, operand)
