"""Every family of delays, as a net file has it and, apart from spnlab, as SciPy has it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.integrate import cumulative_trapezoid

GRID = np.concatenate([[0], np.geomspace(1e-10, 1e8, 60_001)])


@dataclass(frozen=True)
class Family:
    """A delay of mean 1. `written` gives its entry in a net file, for any other mean."""

    written: Callable
    survival: Callable
    quantile: Callable | None = None  # only where the delay can be as short as one likes
    atoms: tuple = ()

    def grid(self, end=math.inf):
        """Points for the trapezoid rule, with one on each side of every jump."""
        jumps = [atom * side for atom in self.atoms for side in (1 - 1e-12, 1 + 1e-12)]
        return np.unique(np.minimum([*GRID, *jumps], end))

    def integral(self, function, end=math.inf):
        points = self.grid(end)
        return np.trapezoid(function(points), points)

    def integrated_survival(self, times=1):
        """The function x -> E min(delay, x) or, with `times=2`, the integral of that."""
        points = self.grid()
        values = self.survival(points)
        for _ in range(times):
            values = cumulative_trapezoid(values, points, initial=0)
        return lambda x: np.interp(x, points, values)


def continuous(law, written):
    """The SciPy `law` may have any mean. `written` is given the factor by which to stretch it."""
    mean, quantile = law.mean(), lambda chance: law.ppf(chance) / law.mean()
    return Family(
        lambda wanted: written(float(wanted / mean)),
        lambda x: law.sf(x * mean),
        quantile if law.support()[0] <= 0 else None,
    )


def discrete(values, weights):
    return Family(
        lambda mean: {"dist": "empirical", "values": [mean * value for value in values], "weights": weights},
        lambda x: sum(weight * (x < value) for value, weight in zip(values, weights, strict=True)),
        atoms=tuple(values),
    )


def exponential(rate):
    return {"dist": "exponential", "rate": rate}


def fixed(value):
    return {"dist": "deterministic", "value": value}


FAMILIES = {
    "exponential": continuous(stats.expon(), lambda s: exponential(1 / s)),
    "deterministic": Family(fixed, lambda x: 1.0 * (x < 1), atoms=(1,)),
    "uniform": continuous(stats.uniform(), lambda s: {"dist": "uniform", "low": 0, "high": s}),
    "erlang": continuous(stats.gamma(4), lambda s: {"dist": "erlang", "phases": 4, "rate": 1 / s}),
    "gamma": continuous(stats.gamma(0.6), lambda s: {"dist": "gamma", "shape": 0.6, "scale": s}),
    "lognormal": continuous(
        stats.lognorm(0.8), lambda s: {"dist": "lognormal", "mu": math.log(s), "sigma": 0.8}
    ),
    "ageing weibull": continuous(stats.weibull_min(3), lambda s: {"dist": "weibull", "shape": 3, "scale": s}),
    "long weibull": continuous(
        stats.weibull_min(0.5), lambda s: {"dist": "weibull", "shape": 0.5, "scale": s}
    ),
    "pareto": continuous(stats.pareto(3.5), lambda s: {"dist": "pareto", "shape": 3.5, "scale": s}),
    "normal": continuous(stats.norm(1, 0.1), lambda s: {"dist": "normal", "mean": s, "sd": 0.1 * s}),
    "truncated normal": continuous(
        stats.truncnorm(-1, np.inf, 1, 1), lambda s: {"dist": "truncated_normal", "mean": s, "sd": s}
    ),
    "truncated exponential": continuous(
        stats.truncexpon(2), lambda s: {"dist": "truncated_exponential", "rate": 1 / s, "high": 2 * s}
    ),
    "triangular": continuous(
        stats.triang(0.25), lambda s: {"dist": "triangular", "low": 0, "mode": s / 4, "high": s}
    ),
    "mixture": Family(
        lambda mean: {
            "dist": "mixture",
            "components": [
                {"weight": 0.9, "dist": "uniform", "low": 0, "high": mean},
                {"weight": 0.1, "dist": "exponential", "mean": 5.5 * mean},
            ],
        },
        lambda x: 0.9 * stats.uniform.sf(x) + 0.1 * stats.expon.sf(x / 5.5),
    ),
    "empirical": discrete([0.25, 1, 2.5], [0.4, 0.4, 0.2]),
    # One delay in 10,000 holds a tenth of the mean.
    "two-point": discrete([0.9 / 0.9999, 1000], [0.9999, 0.0001]),
}
