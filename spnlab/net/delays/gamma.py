"""The gamma family, and the Erlang family within it."""

import math
from typing import Any

from spnlab.net.delays.family import Draws, Family, Tail

_SMALLEST_TERM = 1e-16  # of a series, relative to its sum
_GAMMA_REACH = 40  # standard deviations, past which nothing is left of a gamma distribution


def _gamma_moment(lib: Any, n: int, shape: Any, rate: Any) -> Any:
    return math.prod(shape + j for j in range(n)) / rate**n


def _gamma_transform(lib: Any, s: Any, shape: Any, rate: Any) -> Any:
    return (rate / (rate + s)) ** shape


def _gamma_scipy(stats: Any, shape: float, rate: float) -> Any:
    return stats.gamma(shape, scale=1 / rate)


def _gamma(random: Draws, shape: float) -> float:
    """Marsaglia and Tsang (2000)."""
    d = (shape if shape >= 1 else shape + 1) - 1 / 3
    while True:
        x = random.normal()
        root = 1 + x / math.sqrt(9 * d)
        cube = root * root * root
        if root > 0 and -random.exponential() < x * x / 2 + d - d * cube + d * math.log(cube):
            return d * cube if shape >= 1 else d * cube * math.exp(-random.exponential() / shape)


def _gamma_above(random: Draws, shape: float, age: float) -> float:
    while age == 0 or (shape >= 1 and age < shape + math.sqrt(shape)):
        x = _gamma(random, shape)
        if x >= age:
            return x
    if shape < 1 and age < 1:
        # The envelope is x^(shape - 1) below 1 and exp(-x) above.
        base = math.pow(age, shape)
        below = (1 - base) / shape
        while True:
            if random.uniform() * (below + 1 / math.e) < below:
                x = math.pow(base + random.uniform() * (1 - base), 1 / shape)
                cost = x
            else:
                x = 1 + random.exponential()
                cost = (1 - shape) * math.log(x)
            if random.exponential() > cost:
                return x
    # In the tail, the tangent of the log density at the age is an envelope.
    slope = (shape - 1) / age if shape > 1 else 0.0
    while True:
        x = age + random.exponential() / (1 - slope)
        if random.exponential() > slope * (x - age) - (shape - 1) * math.log(x / age):
            return x


def _gamma_sample(random: Draws, age: float, shape: float, rate: float) -> float:
    return _gamma_above(random, shape, age * rate) / rate


def _gamma_cumulative(time: float, shape: float, rate: float) -> float:
    """The power series of the incomplete gamma function."""
    x = rate * time
    if x > shape + _GAMMA_REACH * (1 + math.sqrt(shape)):
        return 1.0
    term = total = 1.0
    index = shape
    while term > _SMALLEST_TERM * total:
        index += 1
        term *= x / index
        total += term
    return math.exp(math.log(total) + shape * math.log(x) - x - math.lgamma(shape + 1))


ERLANG = Family(
    name="erlang",
    arguments=("phases", "rate"),
    condition="phases >= 1 and phases == floor(phases) and rate > 0",
    requirement="a whole number of phases from 1 on, and a positive rate",
    rough_mean="phases / rate",
    forms={"phases mean": ("phases", "phases / mean")},
    scipy=_gamma_scipy,
    moment=_gamma_moment,
    transform=_gamma_transform,
    tail=Tail.EXPONENTIAL,
    sample=_gamma_sample,
    cumulative=_gamma_cumulative,
    example=(3, 2),
    greatspn="Erlang[{rate}, {phases}]",
)

GAMMA = Family(
    name="gamma",
    arguments=("shape", "rate"),
    condition="shape > 0 and rate > 0",
    requirement="positive parameters",
    rough_mean="shape / rate",
    forms={
        "shape scale": ("shape", "1 / scale"),
        "shape mean": ("shape", "shape / mean"),
        "mean cv": ("1 / cv ** 2", "1 / (mean * cv ** 2)"),
    },
    scipy=_gamma_scipy,
    moment=_gamma_moment,
    transform=_gamma_transform,
    tail=Tail.EXPONENTIAL,
    sample=_gamma_sample,
    cumulative=_gamma_cumulative,
    example=(0.6, 2),
)
