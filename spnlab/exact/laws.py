"""Delays with numbers for their parameters: their moments, and quadrature rules that are right far into the tails."""

import math
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from spnlab.errors import NotApplicable
from spnlab.exact.arrays import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_LOW_TAILS = 10.0 ** -np.r_[0.5:20:0.5]
_HIGH_TAILS = 10.0 ** -np.r_[0.3, 0.5:5:0.5, 5:301:3]


class Part(NamedTuple):
    """One family of a mixture, with its probability and its canonical arguments."""

    weight: Any
    family: str
    args: tuple[Any, ...]


Law = tuple[Part, ...]


def atom(part: Part) -> Any:
    """The part's one value, or None if it has a density."""
    family, args = part.family, part.args
    if family == "deterministic" or (family in ("uniform", "triangular") and args[0] == args[-1]):
        return args[0]
    if family in ("normal", "lognormal") and args[1] == 0:
        return args[0] if family == "normal" else math.exp(args[0])
    return None


def raw_moment(part: Part, n: int, functions: Any = math) -> Any:
    """E[X^n] in closed form, or None. `functions` has `exp` and `gamma`: it is `math` or `sympy`."""
    match part.family, part.args:
        case "deterministic", (value,):
            return value**n
        case "exponential", (rate,):
            return math.factorial(n) / rate**n
        case (("erlang" | "gamma"), (shape, rate)):
            return math.prod(shape + j for j in range(n)) / rate**n
        case "uniform", (low, high):
            return sum(low**j * high ** (n - j) for j in range(n + 1)) / (n + 1)
        case "triangular", (low, mode, high):
            powers = (low**i * mode**j * high ** (n - i - j) for i in range(n + 1) for j in range(n - i + 1))
            return sum(powers) / math.comb(n + 2, 2)
        case "normal", (mean, sd):
            even = range(0, n + 1, 2)
            return sum(math.comb(n, j) * math.prod(range(1, j, 2)) * sd**j * mean ** (n - j) for j in even)
        case "lognormal", (mu, sigma):
            return functions.exp(n * mu + Fraction(n * n, 2) * sigma**2)
        case "weibull", (shape, scale):
            return scale**n * functions.gamma(1 + n / shape)
        case "pareto", (shape, scale):
            return math.inf if functions is math and shape <= n else shape * scale**n / (shape - n)
    return None


@lru_cache(maxsize=256)
def _distribution(family: str, args: tuple[float, ...]) -> Any:
    from scipy import stats  # Slow to import, and most nets do without.

    match family, args:
        case "exponential", (rate,):
            return stats.expon(scale=1 / rate)
        case (("erlang" | "gamma"), (shape, rate)):
            return stats.gamma(shape, scale=1 / rate)
        case "uniform", (low, high):
            return stats.uniform(low, high - low)
        case "triangular", (low, mode, high):
            return stats.triang((mode - low) / (high - low), low, high - low)
        case "normal", (mean, sd):
            return stats.truncnorm(-mean / sd, np.inf, mean, sd)
        case "truncated_normal", (mean, sd, low, high):
            return stats.truncnorm(
                (low - mean) / sd, (high - mean) / sd if high < 1e299 else np.inf, mean, sd
            )
        case "truncated_exponential", (rate, high):
            return stats.truncexpon(rate * high, scale=1 / rate)
        case "lognormal", (mu, sigma):
            return stats.lognorm(sigma, scale=math.exp(mu))
        case "weibull", (shape, scale):
            return stats.weibull_min(shape, scale=scale)
    return stats.pareto(args[0], scale=args[1])


@lru_cache(maxsize=256)
def _landmarks(part: Part) -> Array:
    """Points between which the part's density is smooth and changes little."""
    if (value := atom(part)) is not None:
        return np.array([value])
    distribution = _distribution(part.family, part.args)
    corner = part.args[1:2] if part.family == "triangular" else ()
    with np.errstate(all="ignore"):
        tails = [distribution.ppf(_LOW_TAILS), distribution.isf(_HIGH_TAILS)]
    points = np.concatenate([*tails, distribution.support(), corner])
    points = points[np.isfinite(points) & (points >= 0)].clip(max=1e250)
    low, high = max(points[points > 0].min(), 1e-290), points.max()
    octaves = 2.0 ** np.arange(math.ceil(math.log2(low)), math.log2(high))
    return np.unique(np.concatenate([points[(points >= low) | (points == 0)], octaves]))


def landmarks(law: Law) -> Array:
    return np.unique(np.concatenate([_landmarks(part) for part in law]))


def atoms(law: Law) -> dict[float, float]:
    """The values that have a probability of their own."""
    masses: dict[float, float] = {}
    for part in law:
        if (value := atom(part)) is not None:
            masses[value] = masses.get(value, 0.0) + part.weight
    return masses


def density_rule(law: Law, cuts: Array) -> tuple[Array, Array]:
    """Nodes and weights for the part of the law that has a density, for integrands smooth between `cuts`."""
    nodes, weights = [np.zeros(0)], [np.zeros(0)]
    for part in law:
        if atom(part) is not None:
            continue
        distribution, own = _distribution(part.family, part.args), _landmarks(part)
        ends = np.union1d(own, cuts[(cuts > own[0]) & (cuts < own[-1])])
        half = np.diff(ends)[:, None] / 2
        x = ends[:-1, None] + half * (1 + _NODES)
        with np.errstate(all="ignore"):
            w = np.exp(distribution.logpdf(x) + np.log(half * _WEIGHTS))
        if ends[0] == 0:  # The density may have a pole there.
            w[0] = distribution.cdf(ends[1]) * _WEIGHTS / 2
        if not abs(w.sum() - 1) < 1e-9:
            raise NotApplicable(
                f"the {part.family} delay with the arguments {part.args} is too extreme to integrate"
            )
        nodes.append(x[w > 0])
        weights.append(part.weight * w[w > 0] / w.sum())
    return np.concatenate(nodes), np.concatenate(weights)


def rule(law: Law, cuts: Array) -> tuple[Array, Array]:
    """Nodes in rising order, and weights, for the whole law."""
    masses, (nodes, weights) = atoms(law), density_rule(law, cuts)
    nodes, weights = np.append(nodes, list(masses)), np.append(weights, list(masses.values()))
    order = np.argsort(nodes)
    return nodes[order], weights[order]


def mass_above(law: Law, x: Array, strict: int = 1) -> Array:
    """P(X > x) as far as it is due to atoms; P(X >= x) if `strict` is negative."""
    masses = atoms(law)
    values = sorted(masses)
    above = np.cumsum([0.0, *(masses[value] for value in reversed(values))])[::-1]
    return above[np.searchsorted(values, x, "right" if strict > 0 else "left")]


def density_above(law: Law, x: Array) -> Array:
    """The rest of P(X > x)."""
    with np.errstate(all="ignore"):
        parts = [p.weight * _distribution(p.family, p.args).sf(x) for p in law if atom(p) is None]
    return sum(parts, np.zeros(len(x)))


def moment(law: Law, n: int) -> float:
    total = 0.0
    for part in law:
        try:
            value = raw_moment(part, n)
        except OverflowError:
            value = math.inf
        if value is None:
            nodes, weights = rule((part._replace(weight=1.0),), np.zeros(0))
            value = weights @ nodes**n
        total += part.weight * value
    return total
