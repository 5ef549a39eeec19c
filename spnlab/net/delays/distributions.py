"""Delays with numbers for their parameters: their moments, and quadrature rules that are right far into the tails."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spnlab.errors import NotApplicable
from spnlab.net.delays.delay import Delay
from spnlab.net.delays.families import FAMILIES
from spnlab.net.delays.family import Tail
from spnlab.net.expression import ONE, Expr, Number, call, substitute
from spnlab.net.expression.syntax import parse
from spnlab.net.net import Net
from spnlab.net.transition import Transition

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_LONG_TAIL = 2.1  # second moment over squared mean: just above an exponential's 2
_LOW_TAILS = 10.0 ** -np.r_[0.5:20:0.5]
_HIGH_TAILS = 10.0 ** -np.r_[0.3, 0.5:5:0.5, 5:301:3]


class Part(NamedTuple):
    """One family of a mixture, with its probability and its canonical arguments."""

    weight: Any
    family: str
    args: tuple[Any, ...]


Distribution = tuple[Part, ...]


def distribution_of(net: Net, transition: Transition) -> Distribution | None:
    """The distribution of a general delay whose parameters do not depend on the marking."""
    if transition.delay is None or not transition.is_general:
        return None
    found = []
    for part in transition.delay.components():
        bound = [net.bind(expr) for expr in (part.weight, *part.args)]
        numbers = [float(expr.value) for expr in bound if isinstance(expr, Number)]
        if len(numbers) < len(bound):
            return None
        found.append(Part(numbers[0], part.family, tuple(numbers[1:])))
    total = sum(part.weight for part in found)
    return tuple(part._replace(weight=part.weight / total) for part in found if part.weight)


def rough_rate(net: Net, delay: Delay) -> Expr:
    """The rate of an exponential with about the same mean."""
    parts = delay.components()
    if delay.is_exponential:
        return net.bind(parts[0].args[0])
    shares = []
    for part in parts:
        arguments = dict(zip(FAMILIES[part.family].arguments, part.args, strict=True))
        shares.append(call("*", part.weight, substitute(parse(FAMILIES[part.family].rough_mean), arguments)))
    mean = call("/", call("+", *shares), call("+", *(part.weight for part in parts)))
    return net.bind(call("/", ONE, call("max", mean, Number(1e-12))))


def atom(part: Part) -> Any:
    """The part's one value, or None if it has a density."""
    return FAMILIES[part.family].atom(*part.args)


@lru_cache(maxsize=256)
def _frozen(family: str, args: tuple[float, ...]) -> Any:
    from scipy import stats  # Slow to import, and most nets do without.

    return FAMILIES[family].scipy(stats, *args)


@lru_cache(maxsize=256)
def _landmarks(part: Part) -> NDArray[Any]:
    """Points between which the part's density is smooth and changes little."""
    if (value := atom(part)) is not None:
        return np.array([value])
    frozen = _frozen(part.family, part.args)
    with np.errstate(all="ignore"):
        tails = [frozen.ppf(_LOW_TAILS), frozen.isf(_HIGH_TAILS)]
    points = np.concatenate([*tails, frozen.support(), FAMILIES[part.family].corners(*part.args)])
    points = points[np.isfinite(points) & (points >= 0)].clip(max=1e250)
    low, high = max(points[points > 0].min(), 1e-290), points.max()
    octaves = 2.0 ** np.arange(math.ceil(math.log2(low)), math.log2(high))
    return np.unique(np.concatenate([points[(points >= low) | (points == 0)], octaves]))


def landmarks(distribution: Distribution) -> NDArray[Any]:
    return np.unique(np.concatenate([_landmarks(part) for part in distribution]))


def atoms(distribution: Distribution) -> dict[float, float]:
    """The values that have a probability of their own."""
    masses: dict[float, float] = {}
    for part in distribution:
        if (value := atom(part)) is not None:
            masses[value] = masses.get(value, 0.0) + part.weight
    return masses


def median(part: Part) -> float:
    value = atom(part)
    return float(_frozen(part.family, part.args).median() if value is None else value)


def corners(distribution: Distribution) -> list[float]:
    """The positive times at which the distribution is not smooth, those of its likeliest parts first."""
    found = []
    for part in sorted(distribution, key=lambda part: -part.weight):
        if (value := atom(part)) is not None:
            found.append(value)
        else:
            found += [*_frozen(part.family, part.args).support(), *FAMILIES[part.family].corners(*part.args)]
    return [float(time) for time in found if 0 < time < math.inf]


def gauss_rule(ends: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Nodes and weights for an integral over time, whose integrand is smooth between the rising `ends`."""
    half = np.diff(ends)[:, None] / 2
    return (ends[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()


def density_rule(distribution: Distribution, cuts: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Nodes and weights for the part of the distribution that has a density, for integrands smooth between `cuts`."""
    nodes, weights = [np.zeros(0)], [np.zeros(0)]
    for part in distribution:
        if atom(part) is not None:
            continue
        frozen, own = _frozen(part.family, part.args), _landmarks(part)
        ends = np.union1d(own, cuts[(cuts > own[0]) & (cuts < own[-1])])
        half = np.diff(ends)[:, None] / 2
        x = ends[:-1, None] + half * (1 + _NODES)
        with np.errstate(all="ignore"):
            w = np.exp(frozen.logpdf(x) + np.log(half * _WEIGHTS))
        if ends[0] == 0:  # The density may have a pole there.
            w[0] = frozen.cdf(ends[1]) * _WEIGHTS / 2
        if not abs(w.sum() - 1) < 1e-9:
            raise NotApplicable(
                f"the {part.family} delay with the arguments {part.args} is too extreme to integrate"
            )
        nodes.append(x[w > 0])
        weights.append(part.weight * w[w > 0] / w.sum())
    return np.concatenate(nodes), np.concatenate(weights)


def rule(distribution: Distribution, cuts: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Nodes in rising order, and weights, for the whole distribution."""
    masses, (nodes, weights) = atoms(distribution), density_rule(distribution, cuts)
    nodes, weights = np.append(nodes, list(masses)), np.append(weights, list(masses.values()))
    order = np.argsort(nodes)
    return nodes[order], weights[order]


def mass_above(distribution: Distribution, x: NDArray[Any], strict: int = 1) -> NDArray[Any]:
    """P(X > x) as far as it is due to atoms; P(X >= x) if `strict` is negative."""
    masses = atoms(distribution)
    values = sorted(masses)
    above = np.cumsum([0.0, *(masses[value] for value in reversed(values))])[::-1]
    return above[np.searchsorted(values, x, "right" if strict > 0 else "left")]


def density_above(distribution: Distribution, x: NDArray[Any]) -> NDArray[Any]:
    """The rest of P(X > x)."""
    with np.errstate(all="ignore"):
        parts = [p.weight * _frozen(p.family, p.args).sf(x) for p in distribution if atom(p) is None]
    return sum(parts, np.zeros(len(x)))


def chance_by(distribution: Distribution, time: float) -> float:
    """P(X <= time) as far as it is due to densities. A tiny one keeps its digits."""
    return sum(part.weight * FAMILIES[part.family].cumulative(time, *part.args) for part in distribution)


def survival_rule(distribution: Distribution, cuts: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Nodes and weights for an integral over the time from 0 until the delay ends."""
    own = landmarks(distribution)
    nodes, weights = gauss_rule(np.union1d([0, *own], cuts[cuts < own[-1]]))
    return nodes, weights * (mass_above(distribution, nodes) + density_above(distribution, nodes))


def shortest(distribution: Distribution) -> float:
    return min(
        float(_frozen(part.family, part.args).support()[0] if atom(part) is None else atom(part))
        for part in distribution
    )


def is_infinite(distribution: Distribution, n: int) -> bool:
    """Whether the moment of order n is."""
    indices = (FAMILIES[part.family].tail_index(*part.args) for part in distribution)
    return any(index is not None and index <= n for index in indices)


def moment(distribution: Distribution, n: int) -> float:
    if is_infinite(distribution, n):
        return math.inf
    total = 0.0
    for part in distribution:
        family = FAMILIES[part.family]
        try:
            value = family.moment(math, n, *part.args)
        except OverflowError:
            value = math.inf
        if value is None:
            nodes, weights = rule((part._replace(weight=1.0),), np.zeros(0))
            value = weights @ nodes**n
        total += part.weight * value
    return total


def has_long_tail(distribution: Distribution) -> bool:
    """Whether an old clock is likely to run much longer than a new one."""
    if any(FAMILIES[part.family].tail in (Tail.HEAVY, Tail.POWER) for part in distribution):
        return True
    return moment(distribution, 2) > _LONG_TAIL * moment(distribution, 1) ** 2
