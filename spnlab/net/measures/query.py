"""What solvers see of a measure: a reward, which is what is earned, and a horizon, which is when it is counted.

Each horizon lists the rewards that it can count. Whatever tells them apart does so by a `match` that ends in
`assert_never`, so that mypy names every place that a new reward or horizon needs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import assert_never

from spnlab.net.expression import Expr, Value, as_truth, call
from spnlab.net.expression.syntax import parse, unparse
from spnlab.net.measures.passage import Boundary, Passage
from spnlab.net.measures.times import Times


@dataclass(frozen=True)
class RateReward:
    """`rate` is earned in each unit of time. If it `is_condition`, the rate is 1 where it holds and 0 elsewhere."""

    rate: Value
    is_condition: bool = False


@dataclass(frozen=True)
class FiringReward:
    """Each firing of one of `transitions` earns 1."""

    transitions: Sequence[str]


@dataclass(frozen=True)
class MixedReward:
    """`rate` is earned in each unit of time, and `amounts[T]`, read before the firing, by each firing of T."""

    rate: Value
    amounts: Mapping[str, Value]


@dataclass(frozen=True)
class PassageReward:
    """Each passage earns functions of its length when it stops. They are averaged over passages, not over time."""

    passage: Passage


@dataclass(frozen=True)
class RecurrenceReward:
    """Each firing that makes `condition` true earns the powers of the time since the last one."""

    condition: Value
    moments: int

    @property
    def passage(self) -> Passage:
        """The same as a passage that stops where the next one starts."""
        entry = Boundary(before=unparse(call("not", parse(self.condition))), after=self.condition)
        return Passage(entry, entry, moments=self.moments)


@dataclass(frozen=True)
class DurationReward:
    """A run that reaches its target earns the powers of its length. They are averaged over such runs."""

    moments: int


@dataclass(frozen=True)
class ArrivalReward:
    """A run that reaches its target earns 1."""


Earned = RateReward | FiringReward | MixedReward
"""The rewards that add up along a path, and so have every horizon."""


def as_mixed(reward: Earned) -> MixedReward:
    """The general form of a reward."""
    match reward:
        case RateReward(rate, is_condition):
            return MixedReward(unparse(as_truth(parse(rate))) if is_condition else rate, {})
        case FiringReward(transitions):
            return MixedReward(0, dict.fromkeys(transitions, 1))
        case MixedReward():
            return reward
        case _:
            assert_never(reward)


@dataclass(frozen=True)
class LongRun:
    """The horizon of an endless path."""

    reward: Earned | PassageReward | RecurrenceReward


@dataclass(frozen=True)
class Until:
    """The horizon of a run from the initial marking. It ends when `target` holds, when `before` becomes true, or
    at the time `within`, of which there may be several."""

    reward: DurationReward | ArrivalReward
    target: Value
    before: Value | None = None
    within: Times | None = None


@dataclass(frozen=True)
class At:
    """The expected rate of earning at each of `times`, after all firings of that instant."""

    reward: Earned
    times: Times


@dataclass(frozen=True)
class UpTo:
    """What is earned from 0 to each of `times`, with the firings at both ends.

    If `averaged`, it is divided by the time; at time 0 that stands for the rate.
    """

    reward: Earned
    times: Times
    averaged: bool


@dataclass(frozen=True)
class SumUntil:
    """What is earned until `target` first holds, with the firing that makes it so; for ever, if it never does."""

    reward: Earned
    target: Value


@dataclass(frozen=True)
class Derived:
    """A formula, which has no reward or horizon of its own. `Net.formulas` computes it from other measures."""

    expression: Expr


Query = LongRun | Until | At | UpTo | SumUntil | Derived


def is_time_average(query: Query) -> bool:
    return isinstance(query, LongRun) and isinstance(query.reward, Earned)


def is_probability_of_event(query: Query) -> bool:
    """The share of time in which a condition holds, or the chance to reach one."""
    if isinstance(query, LongRun):
        return isinstance(query.reward, RateReward) and query.reward.is_condition
    return isinstance(query, Until) and isinstance(query.reward, ArrivalReward)


def times_asked(query: Query) -> Times | None:
    match query:
        case At() | UpTo():
            return query.times
        case Until():
            return query.within
        case LongRun() | SumUntil() | Derived():
            return None
        case _:
            assert_never(query)
