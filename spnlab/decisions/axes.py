"""The values that a search may give a parameter. A share from 0 to 1 says how far along them one lies."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spnlab.decisions.parameters import Obstacle, parameters_of, scale_of
from spnlab.decisions.trials import Trials, Variant
from spnlab.errors import SpnlabError, unknown

Span = tuple[float, float] | Sequence[float]
"""A tuple has the ends of an interval. Any other sequence, such as a range, lists the values."""

MAX_VALUES = 1_000_000
_WIDE = 20  # an interval whose ends are so many times apart is searched in logarithms
_DIGITS = 12


@dataclass(frozen=True)
class RealAxis:
    low: float
    high: float
    size = math.inf

    @property
    def _in_logs(self) -> bool:
        return self.low > 0 and self.high >= _WIDE * self.low

    def at(self, share: float) -> float:
        low, high = self.low, self.high
        value = low * (high / low) ** share if self._in_logs else low + (high - low) * share
        return low if share <= 0 else high if share >= 1 else float(f"{value:.{_DIGITS}g}")

    def share(self, value: float) -> float:
        if self._in_logs:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def around(self, value: float, step: float) -> list[float]:
        """The value, and those a step away. The rounding makes a step back end where it began."""
        shares = (round(self.share(value) + sign * step, _DIGITS - 3) for sign in (-1, 1))
        return [value, *map(self.at, shares)] if step else [value]

    def finest(self, real_step: float) -> float:
        return real_step

    def snapped(self, value: float, within: float) -> float:
        share = self.share(value)
        return self.at(round(share)) if min(share, 1 - share) < within else value

    def is_bound(self, value: float) -> bool:
        return value in (self.low, self.high)


@dataclass(frozen=True)
class ListedAxis:
    values: Sequence[float]  # rising

    @property
    def size(self) -> int:
        return len(self.values)

    def at(self, share: float) -> float:
        return self.values[round(share * (self.size - 1))]

    def share(self, value: float) -> float:
        return self.values.index(value) / (self.size - 1)

    def around(self, value: float, step: float) -> list[float]:
        index, jump = self.values.index(value), max(round(step * (self.size - 1)), 1)
        return [self.values[np.clip(index + sign * jump, 0, self.size - 1)] for sign in (0, -1, 1)]

    def finest(self, real_step: float) -> float:
        return 1 / self.size

    def snapped(self, value: float, within: float) -> float:
        return value

    def is_bound(self, value: float) -> bool:
        return self.size > 1 and value in (self.values[0], self.values[-1])


Axis = RealAxis | ListedAxis


def _checked(name: str, span: Span) -> Span:
    if not isinstance(span, Sequence | np.ndarray) or not 1 <= len(span) <= MAX_VALUES:
        raise SpnlabError(f'"{name}" needs the two ends of an interval, or from 1 to {MAX_VALUES:,} values')
    if not all(isinstance(x, numbers.Real) and not isinstance(x, bool) and math.isfinite(x) for x in span):
        raise SpnlabError(
            f'the values of "{name}" must be finite numbers; sweep over others with `spnlab run -m`'
        )
    if isinstance(span, tuple) and not (len(span) == 2 and span[0] < span[1]):
        raise SpnlabError(f'the interval of "{name}" needs a lower end and then a higher one')
    return span


def _plain(number: float) -> float:
    return int(number) if number == int(number) else float(number)


def axis_of(trials: Trials, name: str, span: Span) -> Axis:
    """An interval with whole ends has only whole values if the parameter shapes the net."""
    span = _checked(name, span)
    if not isinstance(span, tuple):
        return ListedAxis(sorted(set(map(_plain, span))))
    low, high = map(_plain, span)
    if name not in (known := parameters_of(trials.prepared(Variant({}, measures=[])))):
        raise SpnlabError(unknown("parameter", name, known))
    are_whole = isinstance(low, int) and isinstance(high, int)
    if are_whole and scale_of(trials, name) is Obstacle.SHAPES_THE_NET:
        return ListedAxis(_checked(name, range(int(low), int(high) + 1)))
    return RealAxis(low, high)
