"""Nets with known passage times, and the comparison of an estimate with theory."""

import math
import warnings

import spnlab
from spnlab import Delay, Net, SpnlabWarning, Transition
from tests.rare_nets import exponential


def queue(service=None, rate=0.5, waiting=0, servers=1, capacity=None, **measures):
    """Poisson arrivals at one station, whose service is by default exponential with mean 1."""
    guard = capacity and f"Buffer < {capacity}"
    transitions = {
        "arrive": Transition(outputs="Buffer", guard=guard, delay=exponential(rate)),
        "serve": Transition("Buffer", delay=service or exponential(1), servers=servers),
    }
    return Net({"Buffer": waiting}, transitions, measures)


def constant(value):
    return Delay("deterministic", value=value)


def polling(ports, hop=0.1):
    """The mean access time and the throughput of the default ring, by the formula for single buffers."""
    rate, walk = 1 / (2 * ports), hop * ports
    weights = [
        math.comb(ports, n) * math.prod(math.expm1(rate * (walk + j)) for j in range(n))
        for n in range(ports + 1)
    ]
    served = sum(n * weight for n, weight in enumerate(weights)) / sum(weights)
    return ports - 1 - 1 / rate + ports * walk / served, served / (walk + served)


def run(net, estimator, measures=None, precision=0.01, seed=1, workers=1, max_events=None, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SpnlabWarning)
        stop = {"precision": precision, "max_events": max_events}
        return spnlab.estimate(net, estimator, measures, stop, seed, workers, **options)


def assert_near(result, expected, spread=0.02, uncertainty=0.0):
    """Each value is within 4 standard errors, and each of those is at most `spread` of the value."""
    for label, value in expected.items():
        row = result.sel(measure=label)
        assert row.converged, (label, row.note.item())
        assert row.standard_error <= spread * abs(value), label
        error = math.hypot(row.standard_error, uncertainty)
        assert abs(row.estimate - value) <= 4 * error + 1e-9, (label, row.estimate.item(), value)
