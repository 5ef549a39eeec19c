"""How a run from the initial marking ends: at its target, at its taboo, or at its horizon."""

import math

from spnlab.net import Net
from spnlab.net.expression import ZERO, Expr, call, evaluate
from spnlab.net.measures.query import Until
from spnlab.net.measures.times import listed_times
from spnlab.simulation.state_space import StateSpace

FIRST_PAUSE, EARLIEST_PAUSE = 1 << 14, 16
"""The firings of a run at which it is asked whether it can still arrive."""
MANY_RUNS = 100
"""For each one that is unfinished."""


def run_signals(net: Net, name: str, query: Until) -> list[tuple[str, Expr]]:
    """The signals TARGET and TABOO."""
    taboo = ZERO if query.before is None else net.condition(query.before)
    return [(f'measure "{name}"', net.condition(query.target)), (f'"before" of measure "{name}"', taboo)]


def state_space_of(net: Net, query: Until) -> StateSpace:
    """Its graph ends in the markings in which a run is sure to have ended."""
    target, taboo = (expr for _, expr in run_signals(net, "", query))
    return StateSpace(net, target if evaluate(taboo, net.initial) else call("or", target, taboo), target)


def horizon_of(net: Net, query: Until) -> float:
    return math.inf if query.within is None else listed_times(query.within, net.values)[-1]
