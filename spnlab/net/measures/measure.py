"""The kinds of measure that users write, and the reward and horizon that each stands for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Never, NoReturn, assert_never

from spnlab.errors import SpnlabError
from spnlab.net.expression import Expr, Value
from spnlab.net.expression.syntax import NUMBER, parse, quote
from spnlab.net.measures.passage import Names, Passage, store_names
from spnlab.net.measures.query import (
    ArrivalReward,
    At,
    Derived,
    DurationReward,
    Earned,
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
from spnlab.net.measures.times import Times, store_times

HORIZONS = ("at", "over", "total", "until")
_DOTTED = re.compile(rf"`(?:[^`]|``)++`|{NUMBER}|(?P<label>[^\W\d]\w*(?:\.\w+)+)|\w+")


@dataclass(frozen=True, kw_only=True)
class Horizons:
    """When a reward is counted: `at` an instant, on average `over` or in `total` up to a time, in total `until` a
    condition first holds or, if none of these is given, in the long run."""

    at: Times | None = None
    over: Times | None = None
    total: Times | None = None
    until: Value | None = None

    def __post_init__(self) -> None:
        store_times(self, "at", "over", "total")


@dataclass(frozen=True)
class Probability(Horizons):
    """The fraction of time in which `condition` holds."""

    condition: Value


@dataclass(frozen=True)
class Mean(Horizons):
    """The time average of `expression`."""

    expression: Value


@dataclass(frozen=True)
class Throughput(Horizons):
    """The number of firings of `transitions` in a unit of time."""

    transitions: Names

    def __post_init__(self) -> None:
        super().__post_init__()
        store_names(self, "transitions")


@dataclass(frozen=True)
class Reward(Horizons):
    """`rate` is earned in each unit of time, and `firings[T]`, read before the firing, by each firing of T."""

    rate: Value = 0
    firings: Mapping[str, Value] = field(default_factory=dict)


@dataclass(frozen=True)
class FirstPassage:
    """The time from the initial marking until `target` first holds, given that it ever does."""

    target: Value
    moments: int = 1


@dataclass(frozen=True)
class Recurrence:
    """The long-run time between two successive firings that make `condition` true."""

    condition: Value
    moments: int = 1


@dataclass(frozen=True)
class Reach:
    """The probability that `target` holds no later than `before` becomes true and than the time `within`.

    If `before` holds in the initial marking, it counts only once it has been false: a return.
    """

    target: Value
    before: Value | None = None
    within: Times | None = None

    def __post_init__(self) -> None:
        store_times(self, "within")


@dataclass(frozen=True)
class Formula:
    """An expression in the parameters and the labels of other measures, such as `sqrt(life.variance) / life`."""

    expression: Value

    @property
    def tree(self) -> Expr:
        if not isinstance(self.expression, str):
            return parse(self.expression)
        return parse(_DOTTED.sub(lambda word: quote(word[0]) if word["label"] else word[0], self.expression))


Measure = Probability | Mean | Throughput | Reward | FirstPassage | Recurrence | Reach | Passage | Formula

KINDS: dict[str, type] = {
    "probability": Probability,
    "mean": Mean,
    "throughput": Throughput,
    "reward": Reward,
    "first_passage": FirstPassage,
    "recurrence": Recurrence,
    "reach": Reach,
    "passage": Passage,
    "formula": Formula,
}


def _refuse(measure: Never) -> NoReturn:
    """`assert_never` for an object that a user gave."""
    raise SpnlabError(
        f"expected a measure, such as Probability or Mean, but found a {type(measure).__name__}"
    )


def _counted(reward: Earned, when: Horizons) -> Query:
    given = [f'"{key}"' for key in HORIZONS if getattr(when, key) is not None]
    if len(given) > 1:
        raise SpnlabError(f"a measure has one horizon, but this has {' and '.join(given)}")
    if when.at is not None:
        return At(reward, when.at)
    if when.over is not None:
        return UpTo(reward, when.over, averaged=True)
    if when.total is not None:
        return UpTo(reward, when.total, averaged=False)
    if when.until is not None:
        return SumUntil(reward, when.until)
    return LongRun(reward)


def query_of(measure: Measure) -> Query:
    """The measure as a reward and a horizon. No solver looks at a measure in any other way."""
    match measure:
        case Probability(condition):
            return _counted(RateReward(condition, is_condition=True), measure)
        case Mean(expression):
            return _counted(RateReward(expression), measure)
        case Throughput(transitions):
            return _counted(FiringReward(transitions), measure)
        case Reward(rate, firings):
            return _counted(MixedReward(rate, firings) if firings else RateReward(rate), measure)
        case Formula():
            return Derived(measure.tree)
        case Passage():
            return LongRun(PassageReward(measure))
        case Recurrence(condition, moments):
            return LongRun(RecurrenceReward(condition, moments))
        case FirstPassage(target, moments):
            return Until(DurationReward(moments), target)
        case Reach(target, before, within):
            return Until(ArrivalReward(), target, before, within)
        case _:
            _refuse(measure)


def kind_of(measure: Measure) -> str:
    """The measure's key in a net file."""
    return next(key for key, kind in KINDS.items() if isinstance(measure, kind))


def _higher_moments(moments: int) -> list[str]:
    if moments == 1:
        return []
    return [*(f"moment{order}" for order in range(2, moments + 1)), "variance"]


def labels(name: str, measure: Measure) -> list[str]:
    """The entries of a result's `measure` dimension that one measure gives, in order."""
    query = query_of(measure)
    if isinstance(query, Derived):
        return [name]
    match reward := query.reward:
        case RateReward() | FiringReward() | MixedReward() | ArrivalReward():
            suffixes = []
        case RecurrenceReward() | DurationReward():
            suffixes = _higher_moments(reward.moments)
        case PassageReward(passage):
            suffixes = _higher_moments(passage.moments)
            suffixes += [f"cdf({x})" for x in passage.cdf]
            suffixes += [f"quantile({q})" for q in passage.quantiles]
            suffixes += passage.functions
        case _:
            assert_never(reward)
    return [name, *(f"{name}.{suffix}" for suffix in suffixes)]
