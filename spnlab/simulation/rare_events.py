"""Which method suits a rare event of a net. Every choice and all advice between the two is made here."""

from collections.abc import Callable
from typing import NamedTuple, assert_never

from spnlab.net import Net
from spnlab.net.analysis.dependence import changes, enabling
from spnlab.net.delays.distributions import atom, distribution_of, rough_rate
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
_LIFE = 1000
"""A delay is a life if it is so many times as long as the net's shortest."""


class RareEventMethod(NamedTuple):
    estimator: str
    merit: str


SPLITTING = RareEventMethod("restart", "splitting can make it common")
BIASING = RareEventMethod("importance_sampling", "a few unlikely firings lead to it")


def _at_start(net: Net, value: Value) -> float:
    return evaluate(net.bind(value), net.initial)


def _rates(net: Net) -> dict[str, float]:
    delays = {name: each.delay for name, each in net.transitions.items() if each.delay}
    rates = {name: evaluate(rough_rate(net, delay), net.initial) for name, delay in delays.items()}
    return {name: rate for name, rate in rates.items() if rate > 0}


def _is_timer(net: Net, name: str) -> bool:
    parts = distribution_of(net, net.transitions[name]) or ()
    return len(parts) == 1 and atom(parts[0]) is not None


def _largest_step(net: Net, may_be_slow: Callable[[str], bool]) -> float:
    """How much less likely a choice can be than its rival, to judge by the initial marking."""
    rates, transitions = _rates(net), net.transitions
    slow = [rate for name, rate in rates.items() if may_be_slow(name)]
    steps = [max(rates.values()) / min(slow)] if slow else []
    rivals = [[each.weight for each in transitions.values() if not each.delay]]
    rivals += [[outcome.weight for outcome in each.outcomes] for each in transitions.values()]
    for weights in rivals:
        if shares := [share for weight in weights if (share := _at_start(net, weight)) > 0]:
            steps.append(max(shares) / min(shares))
    return max(steps, default=1)


def _has_arrivals(net: Net) -> bool:
    """Whether some transition gives tokens and takes none, as to a queue."""
    return any(changes(each) and changes(each).isdisjoint(each.inputs) for each in net.transitions.values())


def _ageing_lives(net: Net) -> list[str]:
    """The long, random, general delays that run from the start and take a unit away."""
    rates, lives = _rates(net), []
    for name, rate in rates.items():
        transition = net.transitions[name]
        if not transition.is_general or rate * _LIFE > max(rates.values()):
            continue
        takes = not changes(transition).isdisjoint(transition.inputs)
        if (
            takes
            and not _is_timer(net, name)
            and all(evaluate(test, net.initial) for test in enabling(net, transition))
        ):
            lives.append(name)
    return lives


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
    if why := _unsuited_kind(net, measure):
        return [why]
    return [
        f'the life "{name}" is not exponential, and only exponential ones can be made to end early'
        for name in _ageing_lives(net)
    ]


def rare_event_method(net: Net, measure: str) -> RareEventMethod | None:
    """The one to try if the measure turns out to rest on a rare event. None, if neither is likely to work."""
    # Biasing cannot make a general delay end early, so a slow one is no reason to choose it.
    forced_step = _largest_step(net, lambda name: not net.transitions[name].is_general)
    has_large_steps = forced_step > (_LARGEST_STEP if _has_arrivals(net) else _LARGE_STEP)
    if has_large_steps and not obstacles_to_biasing(net, measure):
        return BIASING
    step = _largest_step(net, lambda name: not _is_timer(net, name))
    can_split = is_probability_of_event(net.query(measure)) and len(net.times(measure)) <= 1
    return SPLITTING if can_split and step <= _LARGEST_STEP else None
