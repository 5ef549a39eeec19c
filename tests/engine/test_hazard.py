"""The distribution functions of compiled code, against SciPy's."""

import numpy as np
import pytest

from spnlab import Delay, Net, Transition
from spnlab.engine.core.sampling import cumulative
from spnlab.net.delays.distributions import density_above, distribution_of
from spnlab.net.delays.families import FAMILY_NUMBERS

DELAYS = [
    Delay("uniform", low=0.5, high=3),
    Delay("erlang", phases=3, mean=2),
    Delay("gamma", shape=0.4, mean=2),
    Delay("lognormal", mean=1, cv=2),
    Delay("weibull", shape=2.5, scale=2),
    Delay("normal", mean=5, sd=1),
    Delay("truncated_normal", mean=1, sd=1, low=2, high=4),
    Delay("truncated_exponential", rate=1, high=3),
    Delay("triangular", low=0.2, mode=1, high=4),
    Delay("pareto", shape=2, scale=0.5),
]


@pytest.mark.parametrize("delay", DELAYS, ids=lambda delay: delay.components()[0].family)
def test_the_distribution_function(delay):
    net = Net({"A": 1}, {"t": Transition("A", delay=delay)})
    distribution, times = distribution_of(net, net.transitions["t"]), np.geomspace(0.01, 100, 25)
    (part,) = distribution
    arguments = [*part.args, 0.0, 0.0, 0.0][:4]
    found = [cumulative(FAMILY_NUMBERS[part.family], *arguments, time) for time in times]
    assert found == pytest.approx(1 - density_above(distribution, times), abs=1e-12)
