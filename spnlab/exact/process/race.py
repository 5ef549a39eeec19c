"""Who wins a race of newly drawn clocks, and when: equation (1) of Kim et al. (2003).

The time is taken given the winner. The paper's equation (2) is right for exponential races only.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammainc

from spnlab.engine.core.clocks import TIE
from spnlab.errors import NotApplicable
from spnlab.exact.graph.arrays import Array
from spnlab.exact.graph.limits import ARRAY_CALL, Spend
from spnlab.exact.linear.uniformization import quadrature_steps
from spnlab.net.delays import distributions

_EXPONENTIAL_CUTS = np.r_[0.5, 1, 2, 4:800:4]
"""Values of x between which exp(-x) changes little, up to where it underflows."""
_FAR_TAIL, _FAR_SHARE = 1e-250, 1e-12
"""A moment is taken as infinite if the nodes of so small a weight add more than this share of it."""
_SMALLEST_FLOAT = 5e-324


class Racer(NamedTuple):
    """A general clock. `priority` and `weight` settle ties."""

    distribution: distributions.Distribution
    speed: Any
    priority: float
    weight: Any


class Race(NamedTuple):
    """`wins[i][n]` is E[T^n; racer i wins]. An exponential rival has its rate times `interrupted[n]`."""

    wins: Sequence[Sequence[Any]]
    interrupted: Sequence[Any]


def _tie_share(racer: Racer, rivals: Sequence[tuple[Racer, float, float]], spend: Spend) -> float:
    """The chance to fire first, given each rival's chances of expiring at the same instant and of expiring later."""
    chances = {(racer.weight, 1): 1.0}
    for rival, together, later in rivals:
        spend(ARRAY_CALL * len(chances))
        after: dict[tuple[float, int], float] = defaultdict(float)
        behind = later + together if rival.priority < racer.priority else later
        for (weight, count), chance in chances.items():
            after[weight, count] += chance * behind
            if together and rival.priority == racer.priority:
                after[weight + rival.weight, count + 1] += chance * together
        chances = after
    return sum(p * (racer.weight / weight if weight else 1 / count) for (weight, count), p in chances.items())


def _finishes(racers: Sequence[Racer], index: int, cuts: Array, spend: Spend) -> tuple[Array, Array]:
    """A quadrature rule for the time at which one racer beats the others."""
    racer = racers[index]
    rivals = [rival for other, rival in enumerate(racers) if other != index]
    nodes, weights = distributions.density_rule(racer.distribution, cuts * racer.speed)
    nodes = nodes / racer.speed
    for rival in rivals:
        spend(quadrature_steps(len(nodes), 0))
        weights = weights * (
            distributions.mass_above(rival.distribution, nodes * rival.speed)
            + distributions.density_above(rival.distribution, nodes * rival.speed)
        )
    masses, shares = distributions.atoms(racer.distribution), []
    values = np.array(list(masses))
    chances = []
    for rival in rivals:
        readings = values * (rival.speed / racer.speed)
        before, later = (
            distributions.mass_above(rival.distribution, readings * (1 + sign * TIE), sign)
            for sign in (-1, 1)
        )
        chances.append((before - later, later + distributions.density_above(rival.distribution, readings)))
    for i, mass in enumerate(masses.values()):
        ties = [(rival, same[i], later[i]) for rival, (same, later) in zip(rivals, chances, strict=True)]
        shares.append(mass * _tie_share(racer, ties, spend))
    nodes, weights = np.append(nodes, values / racer.speed), np.append(weights, shares)
    return nodes[weights > 0], weights[weights > 0]


def race(racers: Sequence[Racer], rate: float, order: int, spend: Spend) -> Race:
    """The race of general clocks against exponential ones whose rates sum to `rate`."""
    orders = range(order + 1)
    if len(racers) == 1 and not rate:
        distribution, speed = racers[0][:2]
        return Race(
            [[1.0, *(distributions.moment(distribution, n) / speed**n for n in orders[1:])]],
            [0.0] * len(orders),
        )
    cuts = np.concatenate([distributions.landmarks(racer.distribution) / racer.speed for racer in racers])
    if rate:
        cuts = np.concatenate([cuts, _EXPONENTIAL_CUTS / rate])
    wins, interrupted = [], np.zeros(len(orders))
    for index in range(len(racers)):
        nodes, weights = _finishes(racers, index, cuts, spend)
        spend(quadrature_steps(len(nodes), order))
        terms = [weights * np.exp(-rate * nodes)]
        with np.errstate(over="ignore"):
            for _ in range(order):
                terms.append(terms[-1] * nodes)
        highest = terms[-1].sum()
        is_finite = highest < np.inf and terms[-1][weights < _FAR_TAIL].sum() <= _FAR_SHARE * highest
        if not rate and not is_finite:
            raise NotApplicable(f"moment {order} of a race of heavy-tailed delays is infinite, or nearly so")
        won = [float(term.sum()) for term in terms]
        if len(nodes):  # A win that is possible stays apart from one that is not.
            won[0] = max(won[0], _SMALLEST_FLOAT)
        wins.append(won)
        if rate:
            interrupted += [
                weights @ gammainc(n + 1, rate * nodes) * math.factorial(n) / rate ** (n + 1) for n in orders
            ]
    return Race(wins, interrupted.tolist())
