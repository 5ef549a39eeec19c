"""The families that come from the normal distribution."""

import math
from fractions import Fraction
from typing import Any

from spnlab.net.delays.family import Draws, Family, Tail

_NO_LIMIT = "1e300"
_NARROW = 1.5  # in means of the exponential envelope: a narrower range is covered better by a uniform


def _normal_moment(lib: Any, n: int, mean: Any, sd: Any) -> Any:
    even = range(0, n + 1, 2)
    return sum(math.comb(n, j) * math.prod(range(1, j, 2)) * sd**j * mean ** (n - j) for j in even)


def _truncated_normal_scipy(stats: Any, mean: float, sd: float, low: float, high: float) -> Any:
    top = (high - mean) / sd if high < float(_NO_LIMIT) / 10 else math.inf
    return stats.truncnorm((low - mean) / sd, top, mean, sd)


def _normal_between(random: Draws, low: float, high: float) -> float:
    """By rejection from a normal, a uniform or an exponential, whichever fits the range (Robert, 1995)."""
    sign = 1.0
    if high < 0:
        sign, low, high = -1.0, -high, -low
    peak = low if low > 0 else 0.0
    rate = (peak + math.sqrt(peak * peak + 4)) / 2
    while True:
        if (high - low) * rate < _NARROW:
            x = low + (high - low) * random.uniform()
            accepted = random.exponential() > (x - peak) * (x + peak) / 2
        elif low <= 0:
            x = random.normal()
            accepted = low < x < high
        else:
            x = low + random.exponential() / rate
            accepted = x < high and random.exponential() > (x - rate) * (x - rate) / 2
        if accepted:
            return sign * x


def _cut_sample(random: Draws, age: float, mean: float, sd: float, low: float, high: float) -> float:
    low = max(low, age)
    return max(mean + sd * _normal_between(random, (low - mean) / sd, (high - mean) / sd), low)


def _lognormal_sample(random: Draws, age: float, mu: float, sigma: float) -> float:
    if sigma == 0:
        return math.exp(mu)
    low = (math.log(age) - mu) / sigma if age > 0 else -math.inf
    return math.exp(mu + sigma * _normal_between(random, low, math.inf))


def _normal(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2


def _cut_cumulative(time: float, mean: float, sd: float, low: float, high: float) -> float:
    if time <= low or time >= high:
        return 0.0 if time <= low else 1.0
    side = 1.0 if low < mean else -1.0  # the differences are taken in the thin tail, where they do not cancel
    start = _normal(side * (low - mean) / sd)
    return (_normal(side * (time - mean) / sd) - start) / (_normal(side * (high - mean) / sd) - start)


LOGNORMAL = Family(
    name="lognormal",
    arguments=("mu", "sigma"),
    condition="sigma >= 0",
    requirement="a positive mean and a spread that is not negative",
    rough_mean="exp(min(mu + sigma ** 2 / 2, 200))",
    forms={
        "mean cv": ("log(mean) - log(1 + cv ** 2) / 2", "sqrt(log(1 + cv ** 2)) if cv >= 0 else cv"),
        "mean sd": (
            "log(mean) - log(1 + (sd / mean) ** 2) / 2",
            "sqrt(log(1 + (sd / mean) ** 2)) if sd >= 0 else sd",
        ),
    },
    scipy=lambda stats, mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
    moment=lambda lib, n, mu, sigma: lib.exp(n * mu + Fraction(n * n, 2) * sigma**2),
    atom=lambda mu, sigma: math.exp(mu) if sigma == 0 else None,
    tail=Tail.HEAVY,
    sample=_lognormal_sample,
    cumulative=lambda time, mu, sigma: _normal((math.log(time) - mu) / sigma) if sigma > 0 else 0.0,
    example=(0.3, 0.8),
)

NORMAL = Family(
    name="normal",
    arguments=("mean", "sd"),
    condition="sd >= 0 and mean >= 4.753424308822899 * sd",
    requirement="less than 1e-6 of its mass below zero (mean >= 4.76 sd); else use truncated_normal",
    rough_mean="mean",
    scipy=lambda stats, mean, sd: stats.truncnorm(-mean / sd, math.inf, mean, sd),
    moment=_normal_moment,
    transform=lambda lib, s, mean, sd: lib.exp(-s * mean + (s * sd) ** 2 / 2),
    atom=lambda mean, sd: mean if sd == 0 else None,
    tail=Tail.LIGHT,
    sample=lambda random, age, mean, sd: (
        _cut_sample(random, age, mean, sd, 0.0, math.inf) if sd != 0 else mean
    ),
    cumulative=lambda time, mean, sd: _cut_cumulative(time, mean, sd, 0.0, math.inf) if sd > 0 else 0.0,
    example=(10, 1.5),
)

TRUNCATED_NORMAL = Family(
    name="truncated_normal",
    arguments=("mean", "sd", "low", "high"),
    condition="sd > 0 and 0 <= low < high",
    requirement="a positive sd and 0 <= low < high",
    rough_mean="min(max(mean, low + sd / 2), (low + high) / 2 + sd, high)",
    forms={
        "mean sd": ("mean", "sd", "0", _NO_LIMIT),
        "mean sd low": ("mean", "sd", "low", _NO_LIMIT),
        "mean sd high": ("mean", "sd", "0", "high"),
    },
    scipy=_truncated_normal_scipy,
    tail=Tail.LIGHT,
    sample=_cut_sample,
    cumulative=_cut_cumulative,
    example=(1, 2, 0.5, 4),
)
