"""Births, deaths, epidemics and reactions. A function with the name of a net gives its truths."""

from math import exp

from tests.suite.chains import Chain, curve, moments, sum_until


def gene():
    mean, fano = 0.6 / 0.3 * 3 / 0.02, 1 + 3 / (0.3 + 0.02)
    return {"p": mean, "p2": mean**2 + fano * mean, "fano": fano}


def extinction():
    return {"dies_out": (1 / 1.5) ** 3}


def yule():
    return curve("size", [1, 2, 4], lambda time: 2 * exp(0.5 * time))


def ehrenfest():
    return curve("left", [0.25, 0.5, 1], lambda time: 10 * (1 + exp(-2 * time))) | {"even": 184756 / 2**20}


def moran():
    """The gambler's ruin."""
    return {"fixation": (1 - 1.2**-2) / (1 - 1.2**-12)}


def coupons():
    """A sum of independent exponential times."""
    means = [10 / missing for missing in range(1, 11)]
    return moments("complete", sum(means), sum(means) ** 2 + sum(mean**2 for mean in means))


def sir():
    def moves(state):
        healthy, ill = state
        return [(0.1 * healthy * ill, (healthy - 1, ill + 1)), (ill, (healthy, ill - 1))]

    def over(state):
        return state[1] == 0

    return {
        "cases": sum_until((18, 2), moves, over, lambda state: 0.1 * state[0] * state[1]),
        "duration": sum_until((18, 2), moves, over),
    }


def dimers():
    def moves(pairs):
        single = 30 - 2 * pairs
        return [(0.02 * single * (single - 1), pairs + 1), (pairs, pairs - 1)]

    return {"pairs": Chain(0, moves).mean(float)}


def slow_start():
    return {"size": 30000}
