"""Schedules: values that change at given times, and the one timeline on which all of a net's do."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from spnlab.errors import SpnlabError
from spnlab.net.expression import Value
from spnlab.net.measures.times import LATEST, constant_of, time_of

MAX_PHASES = 10_000
"""The changes of all schedules together, until they repeat."""
_SIMPLE = 10**6
"""A time that rounding alone keeps from a fraction with no larger a denominator is that fraction."""


@dataclass(frozen=True)
class Schedule:
    """From each time in `values` on, the schedule has that value. With a `period`, it starts over after that."""

    values: Mapping[Any, Value]
    period: Value | None = None

    def __post_init__(self) -> None:
        if isinstance(self.values, Mapping):  # Times are stored as text, as a file's keys are.
            object.__setattr__(self, "values", {str(time): value for time, value in self.values.items()})


class Changes(NamedTuple):
    """A schedule's times in rising order, with its values."""

    times: list[Fraction]
    values: list[Value]
    period: Fraction | None

    def value_at(self, time: Fraction) -> Value:
        # Before its first time, a periodic schedule still has its last value.
        return self.values[bisect_right(self.times, time % self.period if self.period else time) - 1]


class Timeline(NamedTuple):
    """The times at which phases begin. After `end` the phase `loop` begins again; without one, the last stays."""

    begins: list[Fraction]
    end: Fraction | None
    loop: int


def _instant(value: Value, params: Mapping[str, float], what: str) -> Fraction:
    try:
        time = time_of(value, params)
    except SpnlabError as error:
        raise SpnlabError(f"{what}: {error}") from None
    if time > LATEST:
        raise SpnlabError(f"{what} may be at most {LATEST:g}")
    simple = Fraction(time).limit_denominator(_SIMPLE)
    return simple if math.isclose(simple, time, rel_tol=1e-15) else Fraction(repr(time))


def changes_of(schedule: Schedule, params: Mapping[str, float]) -> Changes:
    if not isinstance(schedule, Schedule) or not isinstance(schedule.values, Mapping) or not schedule.values:
        raise SpnlabError("a schedule is written like {period: 24, values: {0: 2, 8: 20}}")
    if len(schedule.values) > MAX_PHASES:
        raise SpnlabError(f"a schedule may have up to {MAX_PHASES:,} values")
    values = {_instant(time, params, "a time"): value for time, value in schedule.values.items()}
    if len(values) < len(schedule.values):
        raise SpnlabError("two of its times are the same")
    for value in values.values():
        constant_of(value, params)
    times = sorted(values)
    period = None if schedule.period is None else _instant(schedule.period, params, "the period")
    if period is None and times[0] > 0:
        raise SpnlabError("it needs a value at time 0")
    if period is not None and times[-1] >= period:
        raise SpnlabError(f"its times must be less than its period, but it has {float(times[-1]):.12g}")
    return Changes(times, [values[time] for time in times], period)


def timeline(schedules: list[Changes]) -> Timeline:
    """Once the schedules without a period have made their last change, the others repeat in their common period."""
    settled = max((each.times[-1] for each in schedules if not each.period), default=Fraction(0))
    begins = {Fraction(0), *(time for each in schedules if not each.period for time in each.times)}
    periodic = [(each.times, each.period) for each in schedules if each.period and len(each.times) > 1]
    too_many = SpnlabError(f"the schedules change more than {MAX_PHASES:,} times before they all repeat")
    end = None
    if periodic:
        multiple = math.lcm(*(period.numerator for _, period in periodic))
        end = settled + Fraction(multiple, math.gcd(*(period.denominator for _, period in periodic)))
        for times, period in periodic:
            if end // period * len(times) > MAX_PHASES:
                raise too_many
            repeated = (turn * period + time for turn in range(math.ceil(end / period)) for time in times)
            begins.update(time for time in repeated if time < end)
    if len(begins) > MAX_PHASES:
        raise too_many
    in_order = sorted(begins)
    return Timeline(in_order, end, in_order.index(settled))
