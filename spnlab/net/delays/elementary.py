"""The families that are drawn by inverting their distribution function."""

import math
from typing import Any

from spnlab.net.delays.family import Draws, Family, Tail


def _uniform_transform(lib: Any, s: Any, low: Any, high: Any) -> Any:
    if low == high:
        return lib.exp(-s * low)
    return (lib.exp(-s * low) - lib.exp(-s * high)) / (s * (high - low))


def _truncated_exponential_transform(lib: Any, s: Any, rate: Any, high: Any) -> Any:
    return rate * (1 - lib.exp(-(rate + s) * high)) / ((rate + s) * (1 - lib.exp(-rate * high)))


def _triangular_moment(lib: Any, n: int, low: Any, mode: Any, high: Any) -> Any:
    powers = (low**i * mode**j * high ** (n - i - j) for i in range(n + 1) for j in range(n - i + 1))
    return sum(powers) / math.comb(n + 2, 2)


def _triangular_transform(lib: Any, s: Any, low: Any, mode: Any, high: Any) -> Any:
    if low == high:
        return lib.exp(-s * low)
    rising, falling = _uniform_transform(lib, s, low, mode), _uniform_transform(lib, s, mode, high)
    return 2 * (rising - falling) / (s * (high - low))


def _triangular_sample(random: Draws, age: float, low: float, mode: float, high: float) -> float:
    rising, falling = (high - low) * (mode - low), (high - low) * (high - mode)
    beyond = 1.0
    if age >= mode and falling > 0:
        beyond = (high - age) * (high - age) / falling
    elif age > low and rising > 0:
        beyond = 1 - (age - low) * (age - low) / rising
    beyond *= random.uniform()
    if beyond * (high - low) <= high - mode:
        return high - math.sqrt(beyond * falling)
    return low + math.sqrt((1 - beyond) * rising)


def _triangular_cumulative(time: float, low: float, mode: float, high: float) -> float:
    if time <= low or time >= high:
        return 0.0 if time <= low or low == high else 1.0
    if time < mode:
        return (time - low) * (time - low) / ((high - low) * (mode - low))
    return 1 - (high - time) * (high - time) / ((high - low) * (high - mode))


def _weibull_sample(random: Draws, age: float, shape: float, scale: float) -> float:
    spent = math.pow(age / scale, shape) if age > 0 else 0.0
    return scale * math.pow(spent + random.exponential(), 1 / shape)


EXPONENTIAL = Family(
    name="exponential",
    arguments=("rate",),
    condition="rate >= 0",
    requirement="a rate that is not negative, or a positive mean",
    rough_mean="1 / max(rate, 1e-12)",
    forms={"mean": ("1 / mean",)},
    scipy=lambda stats, rate: stats.expon(scale=1 / rate),
    moment=lambda lib, n, rate: math.factorial(n) / rate**n,
    transform=lambda lib, s, rate: rate / (rate + s),
    tail=Tail.EXPONENTIAL,
    sample=lambda random, age, rate: age + random.exponential() / rate,
    cumulative=lambda time, rate: -math.expm1(-rate * time),
    example=(2,),
    greatspn="Erlang[{rate}, 1]",
)

# A delay without spread has no hazard, so its `cumulative` leaves the atom out.
DETERMINISTIC = Family(
    name="deterministic",
    arguments=("value",),
    condition="value >= 0",
    requirement="a value that is not negative",
    rough_mean="value",
    moment=lambda lib, n, value: value**n,
    transform=lambda lib, s, value: lib.exp(-s * value),
    atom=lambda value: value,
    scipy=lambda stats, value: stats.rv_discrete(values=([value], [1]))(),
    tail=Tail.BOUNDED,
    sample=lambda random, age, value: value,
    cumulative=lambda time, value: 0.0,
    example=(2,),
    greatspn="I[{value}]",
)

UNIFORM = Family(
    name="uniform",
    arguments=("low", "high"),
    condition="0 <= low <= high",
    requirement="0 <= low <= high",
    rough_mean="(low + high) / 2",
    scipy=lambda stats, low, high: stats.uniform(low, high - low),
    moment=lambda lib, n, low, high: sum(low**j * high ** (n - j) for j in range(n + 1)) / (n + 1),
    transform=_uniform_transform,
    atom=lambda low, high: low if low == high else None,
    tail=Tail.BOUNDED,
    sample=lambda random, age, low, high: max(low, age) + (high - max(low, age)) * random.uniform(),
    cumulative=lambda time, low, high: min(max((time - low) / (high - low), 0.0), 1.0) if low < high else 0.0,
    example=(1, 3),
    greatspn="Uniform[{low}, {high}]",
)

WEIBULL = Family(
    name="weibull",
    arguments=("shape", "scale"),
    condition="shape > 0 and scale > 0",
    requirement="a positive shape and scale",
    rough_mean="scale * gamma(min(1 + 1 / shape, 100))",
    forms={"shape mean": ("shape", "mean / gamma(1 + 1 / shape)")},
    scipy=lambda stats, shape, scale: stats.weibull_min(shape, scale=scale),
    moment=lambda lib, n, shape, scale: scale**n * lib.gamma(1 + n / shape),
    tail=Tail.EXPONENTIAL,
    sample=_weibull_sample,
    cumulative=lambda time, shape, scale: -math.expm1(-math.pow(time / scale, shape)),
    example=(2.5, 2),
)

TRUNCATED_EXPONENTIAL = Family(
    name="truncated_exponential",
    arguments=("rate", "high"),
    condition="rate > 0 and high > 0",
    requirement="a positive rate and high",
    rough_mean="min(1 / rate, high / 2)",
    scipy=lambda stats, rate, high: stats.truncexpon(rate * high, scale=1 / rate),
    transform=_truncated_exponential_transform,
    tail=Tail.BOUNDED,
    sample=lambda random, age, rate, high: (
        age - math.log1p(random.uniform() * math.expm1(-rate * (high - age))) / rate
    ),
    cumulative=lambda time, rate, high: math.expm1(-rate * min(time, high)) / math.expm1(-rate * high),
    example=(0.5, 3),
    greatspn="{rate_factor} / (1.0 - Exp[-({rate_factor} * {high_factor})])"
    " * Exp[-({rate_factor} * x)] * R[0, {high_factor}]",
)

TRIANGULAR = Family(
    name="triangular",
    arguments=("low", "mode", "high"),
    condition="0 <= low <= mode <= high",
    requirement="0 <= low <= mode <= high",
    rough_mean="(low + mode + high) / 3",
    forms={"low high": ("low", "(low + high) / 2", "high")},
    scipy=lambda stats, low, mode, high: stats.triang((mode - low) / (high - low), low, high - low),
    moment=_triangular_moment,
    transform=_triangular_transform,
    atom=lambda low, mode, high: low if low == high else None,
    corners=lambda low, mode, high: (mode,),
    tail=Tail.BOUNDED,
    sample=_triangular_sample,
    cumulative=_triangular_cumulative,
    example=(1, 2, 5),
    greatspn="Triangular[{low}, {high}]",
)

PARETO = Family(
    name="pareto",
    arguments=("shape", "scale"),
    condition="shape > 0 and scale > 0",
    requirement="a positive shape and scale",
    rough_mean="scale * shape / max(shape - 1, 0.1)",
    forms={"shape mean": ("shape", "mean * (shape - 1) / shape")},
    scipy=lambda stats, shape, scale: stats.pareto(shape, scale=scale),
    moment=lambda lib, n, shape, scale: shape * scale**n / (shape - n),
    tail_index=lambda shape, scale: shape,
    tail=Tail.POWER,
    sample=lambda random, age, shape, scale: max(scale, age) * math.exp(random.exponential() / shape),
    cumulative=lambda time, shape, scale: 1 - math.pow(scale / time, shape) if time > scale else 0.0,
    example=(4.5, 2),
    greatspn="Pareto[{scale}, {shape}]",
)
