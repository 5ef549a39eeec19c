"""Exact answers where they cost little, for simulations to be held against."""

import math
import warnings
from collections import ChainMap
from collections.abc import Sequence
from contextlib import suppress

from spnlab.answers.answer import Answer
from spnlab.budget.budget import Budget
from spnlab.budget.stop import Stop
from spnlab.exact.analysis import Analysis, in_turn, obstacle
from spnlab.exact.bounds import COARSE, bounded
from spnlab.exact.graph.limits import Spend
from spnlab.exact.graph.reachability import steps_per_marking
from spnlab.exact.linear.solver import Solver
from spnlab.exact.process.arithmetic import Arithmetic
from spnlab.net import Net
from spnlab.net.measures.formula_bounds import derived

CHEAP_MARKINGS, CHEAP_WORK = 20_000, 3e8
"""A step takes about a nanosecond."""

_EXPLORATION_SHARE, _ELIMINATION_SHARE = 0.1, 0.3
"""The part of the work that one graph may take, and one elimination. Past that, an iteration may still do."""


def analysis_within(net: Net, max_markings: int, max_work: float, spend: Spend) -> Analysis:
    """An analysis that begins nothing which would take most of `max_work` steps."""
    solver = Solver(spend=spend, most_operations=_ELIMINATION_SHARE * max_work, most_work=max_work)
    return Analysis(
        net,
        Arithmetic(net, spend),
        solver,
        max_markings=max_markings,
        most_exploration=_EXPLORATION_SHARE * max_work,
    )


def solve_if_cheap(
    net: Net, names: Sequence[str], max_markings: int = CHEAP_MARKINGS, max_work: float = CHEAP_WORK
) -> dict[str, Answer]:
    """What `exact` answers of the named measures within `max_markings` and `max_work` arithmetic steps.

    The keys are a result's labels, such as "time" and "time.variance". What is too dear, is refused or has no finite
    value is left out, without a word. The clock plays no part, so the same call always gives the same keys.
    Bounds that are equal still have rounding errors. With a general clock over time, bounds are estimates.
    """
    net = net.unfolded
    names = [name for name in names if not obstacle(net, name)]
    most_exploration = _EXPLORATION_SHARE * max_work
    if net.untimed or min(max_markings, most_exploration / steps_per_marking(net)) < 1:
        return {}
    budget = Budget(Stop(), max_work)
    analysis = analysis_within(net, max_markings, max_work, budget.spend)

    def solve(name: str) -> dict[str, Answer]:
        return bounded(analysis, name, analysis.answer(name))

    found: dict[str, dict[str, Answer]] = {}
    with (
        warnings.catch_warnings(action="ignore"),
        suppress(ArithmeticError),
    ):  # Python's floats overflow by raising.
        for name, numbers in in_turn(analysis, net.formulas.operands(names), budget, solve):
            if isinstance(numbers, dict):
                found[name] = numbers
    for name in filter(net.formulas.trees.__contains__, names):
        operands = [found.get(operand, {}) for operand in net.formulas.operands([name])]
        found[name] = {name: derived(net.formulas, name, dict(ChainMap(*operands)), COARSE)}
    asked = (item for name in names for item in found.get(name, {}).items())
    return {label: number for label, number in asked if math.isfinite(number.estimate)}
