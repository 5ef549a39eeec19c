"""Systems that fail. A function with the name of a net gives its truths."""

import numpy as np
from scipy import stats

from tests.suite.chains import OneClock, fixed, lognormal, restarting, uniform


def at_least(failed, units, chance):
    """The probability that so many of some independent units have failed."""
    return stats.binom.sf(failed - 1, units, chance)


def share_down(life, repair):
    return repair / (life + repair)


def many_crews():
    return {"unavailability": at_least(3, 9, share_down(1e5, 1))}


def unbalanced():
    quick, rare = share_down(100, 1) ** 4, share_down(1e5, 10) ** 2
    return {"U": quick + rare - quick * rare}


def standby():
    def moves(state):
        up, switching = state
        return [] if switching else [(1e-4 * (up > 0), (up - 1, up == 2)), (0.25 * (up < 2), (up + 1, False))]

    delays = {"failover": fixed(0.01)}
    pair = OneClock(
        (2, False), moves, lambda s: "failover" if s[1] else None, lambda s: (s[0], False), delays
    )
    return {"down": pair.mean(lambda state: state[0] == 0 or state[1])}


def two_timers():
    """The periods are coprime, so all pairs of whole ages are equally likely. The ages share their fraction."""
    fractions, weights = uniform(0, 1)
    a, b = (
        -np.expm1(-1e-5 * (np.arange(period)[:, None] + fractions)).mean(axis=0) for period in (8760, 8761)
    )
    return {"PFD": weights @ (a * b)}


def slow_repairs():
    moves = restarting(3, lambda up: [(1e-5 * up, up - 1)], lambda up: up == 0)
    delays = {"repair": lognormal(1, 2)}
    system = OneClock(3, moves, lambda up: "repair" if 0 < up < 3 else None, lambda up: up + 1, delays)
    return {"mttf": 1 / system.mean(lambda up: up == 0) - 1}
