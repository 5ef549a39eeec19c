import math

import numpy as np
import pytest
from scipy import stats

from spnlab import Delay, Net, NetError, Transition
from spnlab.net.expression import evaluate


def net_with(delay):
    return Net({"A": 1}, {"t": Transition("A", "A", delay=delay)})


def canonical(delay):
    return [(evaluate(c.weight, {}), c.family, [evaluate(x, {}) for x in c.args]) for c in delay.components()]


LAWS = {
    "exponential": lambda rate: stats.expon(scale=1 / rate),
    "erlang": lambda phases, rate: stats.gamma(phases, scale=1 / rate),
    "gamma": lambda shape, rate: stats.gamma(shape, scale=1 / rate),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "pareto": lambda shape, scale: stats.pareto(shape, scale=scale),
    "triangular": lambda low, mode, high: stats.triang((mode - low) / (high - low), low, high - low),
}


@pytest.mark.parametrize(
    ("delay", "sd"),
    [
        (Delay("exponential", mean=3), 3),
        (Delay("erlang", phases=4, mean=3), 1.5),
        (Delay("gamma", shape=9, scale=1 / 3), 1),
        (Delay("gamma", shape=9, mean=3), 1),
        (Delay("gamma", mean=3, cv=2), 6),
        (Delay("lognormal", mean=3, cv=0.5), 1.5),
        (Delay("lognormal", mean=3, sd=2), 2),
        (Delay("weibull", shape=2, mean=3), 3 * math.sqrt(4 / math.pi - 1)),
        (Delay("pareto", shape=3, mean=3), math.sqrt(3)),
        (Delay("triangular", low=0, high=6), math.sqrt(1.5)),
    ],
)
def test_every_form_has_the_moments_that_it_names(delay, sd):
    [(_, family, args)] = canonical(delay)
    law = LAWS[family](*args)
    assert (law.mean(), law.std()) == pytest.approx((3, sd))


def test_nested_mixtures_share_out_their_weight():
    inner = {"weight": 3, "dist": "empirical", "values": [1, 2], "weights": [1, 2]}
    delay = Delay("mixture", components=[inner, {"weight": 1, "dist": "exponential", "mean": 4}])
    assert canonical(delay) == [
        (1, "deterministic", [1]),
        (2, "deterministic", [2]),
        (1, "exponential", [0.25]),
    ]


def test_a_long_sample_is_taken_from_an_array():
    values = np.linspace(0, 1, 100_000)
    assert net_with(Delay("empirical", values=values)).transitions["t"].delay.params["values"][-1] == 1


@pytest.mark.parametrize(
    ("delay", "said"),
    [
        (Delay("exponentail", rate=1), 'did you mean "exponential"'),
        (Delay("exponential", rate=1, mean=1), "takes (rate) or (mean)"),
        (Delay("exponential", rate=-1), "rate = -1"),
        (Delay("exponential", mean=0), "positive mean"),
        (Delay("uniform", low=2, high=1), "low <= high"),
        (Delay("erlang", phases=1.5, rate=1), "whole number of phases"),
        (Delay("normal", mean=4, sd=1), "truncated_normal"),
        (Delay("lognormal", mean=1, cv=-1), "not negative"),
        (Delay("pareto", shape=1, mean=2), "positive"),
        (Delay("empirical", values=[]), "not empty"),
        (Delay("empirical", values=[1, -1]), "value = -1"),
        (Delay("empirical", values=[1, math.nan]), "finite"),
        (Delay("empirical", values=[1, 2], weights=[1]), "2 values have 1 weights"),
        (Delay("empirical", values=[1, 2], weights=[0, 0]), "nor all zero"),
        (Delay("mixture", components=[{"dist": "exponential", "rate": 1}]), "weight"),
    ],
)
def test_bad_delays_are_refused(delay, said):
    with pytest.raises(NetError) as error:
        net_with(delay)
    assert said in str(error.value)
    assert error.value.problems[0].path == ("transitions", "t", "delay")
