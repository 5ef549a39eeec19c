"""Which simulation suits a measure."""

import math
from typing import NamedTuple

from spnlab.answers.answer import Answer
from spnlab.budget.stop import Stop
from spnlab.estimators import find
from spnlab.net import Net
from spnlab.net.measures.query import is_probability_of_event
from spnlab.simulation.intervals import quantile
from spnlab.simulation.rare_events import BIASING, RareEventMethod, rare_event_method

_PLAIN = ("batch_means", "replications")
_COMMON = 1e-3
"""A likelier event is never called rare, however long its run: splitting would gain little."""
_LONGEST_PLAIN = 2e8
"""Firings, or some seconds. If a plain run would need more, a rare-event method takes over."""


class Assignment(NamedTuple):
    estimator: str
    reason: str


def plain_simulator(net: Net, measure: str) -> str | None:
    return next((name for name in _PLAIN if not find(name).objections(net, measure)), None)


def _rarity(pilot: Answer, firings: int, stop: Stop, method: RareEventMethod) -> str:
    """Why an event is too rare for plain simulation, to judge by a pilot run of so many firings; or nothing."""
    if not (pilot.estimate and pilot.standard_error > 0):
        return f"a pilot run of {firings:,} firings never saw the event"
    width = quantile(stop, math.inf) * pilot.standard_error
    if method == BIASING:  # it also finds what the pilot's interval was widened for
        width = max(width, (pilot.upper - pilot.lower) / 2)
    needed = firings * (width / pilot.estimate / (stop.precision or Stop.precision)) ** 2
    if needed <= min(_LONGEST_PLAIN, stop.event_limit):
        return ""
    if needed == math.inf:
        return f"a pilot run of {firings:,} firings saw too little of the event"
    return f"by a pilot run, plain simulation would need {needed:.0e} firings"


def for_rare_event(net: Net, measure: str, pilot: Answer, firings: int, stop: Stop) -> Assignment | None:
    """The method for a measure that its pilot run shows to rest on a rare event."""
    method, query = rare_event_method(net, measure), net.query(measure)
    if not method or pilot.converged or (is_probability_of_event(query) and pilot.estimate >= _COMMON):
        return None
    why = _rarity(pilot, firings, stop, method)
    return Assignment(method.estimator, f"{why}, and {method.merit}") if why else None
