"""Which method suits a rare event of a net. Every choice and all advice between the two is made here."""

import math
from typing import NamedTuple, assert_never

from spnlab.net import Net
from spnlab.net.analysis.dependence import changes
from spnlab.net.delays.distributions import atom, chance_by, distribution_of, moment, rough_rate
from spnlab.net.expression import Value, evaluate
from spnlab.net.measures.query import (
    At,
    Derived,
    DurationReward,
    Earned,
    LongRun,
    SumUntil,
    Until,
    UpTo,
    is_probability_of_event,
)

_LARGEST_STEP = 1e4
"""RESTART needs many small steps to an event. Where rates or weights lie further apart, a step is too large."""
_LARGE_STEP = 100
"""From here on, biasing beats it where the tokens are a fixed set of units, so that the steps are few."""
_LEAST_SPREAD = 0.05
"""A delay with a smaller coefficient of variation has next to no hazard at most ages, so it cannot be forced."""


class RareEventMethod(NamedTuple):
    estimator: str
    merit: str


SPLITTING = RareEventMethod("restart", "splitting can make it common")
BIASING = RareEventMethod("importance_sampling", "a few unlikely firings lead to it")


def _at_start(net: Net, value: Value) -> float:
    return evaluate(net.bind(value), net.initial)


def is_timer(net: Net, name: str) -> bool:
    """Whether it has a general delay that takes fixed values, or has hardly any spread."""
    transition = net.transitions[name]
    if not (parts := distribution_of(net, transition)):
        return bool(
            transition.delay and any(each.family == "deterministic" for each in transition.delay.components())
        )
    if all(atom(part) is not None for part in parts):
        return True
    return moment(parts, 2) < (1 + _LEAST_SPREAD**2) * moment(parts, 1) ** 2


def rates_in_a_race(net: Net, horizon: float) -> dict[str, float]:
    """The mean hazard of each general delay that the horizon or a fixed delay cuts short, as a replacement does a life.

    For a life that ages, that is far below 1 over its mean.
    """
    rates, limits = {}, dict[str, float]()
    delays = {name: parts for name, each in net.transitions.items() if (parts := distribution_of(net, each))}
    for name, parts in delays.items():
        if len(parts) == 1 and atom(parts[0]):
            for place in changes(net.transitions[name]) & net.transitions[name].inputs.keys():
                limits[place] = min(limits.get(place, math.inf), atom(parts[0]))
    for name, parts in delays.items():
        own = net.transitions[name]
        limit = min(
            horizon, *(limits.get(place, math.inf) for place in own.inputs if own.memory != "age"), math.inf
        )
        if 0 < limit < math.inf and 0 < (chance := chance_by(parts, limit)) < 0.5:
            rates[name] = chance / limit
    return rates


def _rates(net: Net, horizon: float) -> dict[str, float]:
    delays = {name: each.delay for name, each in net.transitions.items() if each.delay}
    rates = {name: evaluate(rough_rate(net, delay), net.initial) for name, delay in delays.items()}
    return {name: rate for name, rate in rates.items() if rate > 0} | rates_in_a_race(net, horizon)


def _largest_step(net: Net, horizon: float) -> float:
    """How much less likely a choice can be than its rival or the horizon, to judge by the initial marking.

    Neither method can make a timer end early, so a slow one is no such choice.
    """
    rates, transitions = _rates(net, horizon), net.transitions
    slow = [rate for name, rate in rates.items() if not is_timer(net, name)]
    steps = [max(*rates.values(), 1 / horizon if horizon else 0) / min(slow)] if slow else []
    rivals = [[each.weight for each in transitions.values() if not each.delay]]
    rivals += [[outcome.weight for outcome in each.outcomes] for each in transitions.values()]
    for weights in rivals:
        if shares := [share for weight in weights if (share := _at_start(net, weight)) > 0]:
            steps.append(max(shares) / min(shares))
    return max(steps, default=1)


def _has_arrivals(net: Net) -> bool:
    """Whether some transition gives tokens and takes none, as to a queue."""
    return any(changes(each) and changes(each).isdisjoint(each.inputs) for each in net.transitions.values())


def _unsuited_kind(net: Net, measure: str) -> str:
    match query := net.query(measure):
        case LongRun() if isinstance(query.reward, Earned):
            return ""
        case Until(reward=DurationReward(moments)) if moments > 1 or query.before is not None:
            return "of a first passage it estimates the mean only, with no `moments` or `before`"
        case Until():
            return ""
        case LongRun() | At() | UpTo() | SumUntil() | Derived():
            return "it estimates long-run probabilities and rewards, `first_passage` and `reach` only"
        case _:
            assert_never(query)


def obstacles_to_biasing(net: Net, measure: str) -> list[str]:
    return [why] if (why := _unsuited_kind(net, measure)) else []


def rare_event_method(net: Net, measure: str) -> RareEventMethod | None:
    """The one to try if the measure turns out to rest on a rare event. None, if neither is likely to work."""
    step = _largest_step(net, max(net.times(measure), default=math.inf))
    if step > (_LARGEST_STEP if _has_arrivals(net) else _LARGE_STEP) and not obstacles_to_biasing(
        net, measure
    ):
        return BIASING
    can_split = is_probability_of_event(net.query(measure)) and len(net.times(measure)) <= 1
    return SPLITTING if can_split and step <= _LARGEST_STEP else None
