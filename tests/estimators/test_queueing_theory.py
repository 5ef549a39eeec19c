"""Simulation against closed forms. Each test bounds the standard error too, so that a wide interval cannot pass."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import spnlab
from spnlab import Delay, Mean, Net, Probability, Stop, Throughput, Transition
from spnlab.formats import load_net
from tests.rare_nets import exponential
from tests.statistics import assert_agrees

# Each with its first two moments.
DELAYS = {
    "exponential": (Delay("exponential", mean=1), 1, 2),
    "deterministic": (Delay("deterministic", value=1), 1, 1),
    "uniform": (Delay("uniform", low=0.5, high=1.5), 1, 13 / 12),
    "erlang": (Delay("erlang", phases=3, rate=3), 1, 4 / 3),
    "gamma": (Delay("gamma", shape=0.5, scale=2), 1, 3),
    "lognormal": (Delay("lognormal", mean=1, cv=0.8), 1, 1.64),
    "weibull": (Delay("weibull", shape=2, scale=1), math.gamma(1.5), 1),
    "normal": (Delay("normal", mean=1, sd=0.2), 1, 1.04),
    "truncated normal": (
        Delay("truncated normal", mean=0.5, sd=1),
        *(stats.truncnorm(-0.5, np.inf, 0.5).moment(n) for n in (1, 2)),
    ),
    "triangular": (Delay("triangular", low=0, mode=1, high=2), 1, 7 / 6),
    "pareto": (Delay("pareto", shape=6, scale=1), 1.2, 1.5),
    "mixture": (
        Delay(
            "mixture",
            components=[
                {"weight": 3, "dist": "exponential", "mean": 0.5},
                {"weight": 1, "dist": "deterministic", "value": 2.5},
            ],
        ),
        1,
        1.9375,
    ),
    "empirical": (Delay("empirical", values=[0.2, 0.8, 2]), 1, 1.56),
}


def queue(rate, delay, guard=None, **server):
    return Net(
        {"Jobs": 0},
        {
            "arrive": Transition(outputs="Jobs", guard=guard, delay=exponential(rate)),
            "serve": Transition("Jobs", delay=delay, **server),
        },
        {"jobs": Mean("Jobs"), "idle": Probability("Jobs == 0"), "served": Throughput("serve")},
    )


def simulated(net, **options):
    return spnlab.estimate(net, "batch_means", stop=Stop(precision=0.01), seed=3, **options)


@pytest.mark.parametrize(
    "delay", [exponential(1), Delay("erlang", phases=1, rate=1)], ids=["merged", "clocks"]
)
@pytest.mark.parametrize(("servers", "capacity", "rate"), [(1, 5, 0.9), (3, 10, 2.5), (4, 4, 3)])
def test_m_m_c_k(servers, capacity, rate, delay):
    weights = np.cumprod([1, *(rate / min(n, servers) for n in range(1, capacity + 1))])
    law = weights / weights.sum()
    result = simulated(queue(rate, delay, f"Jobs < {capacity}", servers=servers))
    assert_agrees(result, jobs=law @ np.arange(capacity + 1), idle=law[0], served=rate * (1 - law[-1]))


@pytest.mark.parametrize("name", DELAYS)
def test_m_g_1_follows_pollaczek_and_khinchine(name):
    delay, mean, square = DELAYS[name]
    load = 0.6 * mean
    assert_agrees(simulated(queue(0.6, delay)), jobs=load + 0.36 * square / (2 - 2 * load), idle=1 - load)


@pytest.mark.parametrize("name", ["deterministic", "lognormal", "mixture"])
def test_m_g_infinity_is_poisson(name):
    assert_agrees(simulated(queue(2, DELAYS[name][0], servers="infinite")), jobs=2, idle=math.exp(-2))


def test_more_clocks_than_there_is_room_for_at_first():
    net = queue(300, DELAYS["uniform"][0], servers="infinite")
    assert_agrees(simulated(net, measures="jobs"), jobs=300)


@pytest.mark.parametrize("name", ["deterministic", "gamma"])
def test_processor_sharing_is_insensitive(name):
    net = queue(0.6, DELAYS[name][0], servers="infinite", speed="1 / Jobs")
    assert_agrees(simulated(net), jobs=1.5, idle=0.4)


@pytest.mark.parametrize(
    ("interruption", "rate"),
    [
        ({"guard": "Up", "memory": "age"}, 1 / 2),
        ({"speed": "Up"}, 1 / 2),
        ({"guard": "Up"}, 1 / (2 * (math.e - 1))),
    ],
    ids=["age", "speed", "repeat"],
)
def test_work_that_is_interrupted(interruption, rate):
    transitions = {
        "work": Transition(delay=Delay("deterministic", value=1), **interruption),
        "fail": Transition("Up", delay=exponential(1)),
        "repair": Transition(outputs="Up", inhibitors="Up", delay=exponential(1)),
    }
    assert_agrees(simulated(Net({"Up": 1}, transitions, {"done": Throughput("work")})), done=rate)


def test_the_atm_switch():
    assert_agrees(simulated(spnlab.model("atm", level=5)), full=7.6675814e-2, length=1.71872803)


@pytest.mark.parametrize("name", ["atm", "tandem"])
def test_shipped_models_equal_their_files(name):
    path = Path(__file__).parents[3] / "shared" / "nets" / f"{name}.yaml"
    if not path.exists():
        pytest.skip("the folder of sample nets is absent")
    assert load_net(path) == spnlab.model(name)
