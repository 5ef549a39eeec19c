"""Where the schedules go on when they repeat: after the last change of those that have no period."""

import numpy as np
import pytest

import spnlab
from spnlab import Net, Schedule, Stop, Throughput, Transition
from tests.rare_nets import exponential

SCHEDULES = {"lines": Schedule({0: 10, 3: 1}), "demand": Schedule({0: 1, 1: 3}, period=2)}
TIMES = np.array([3, 5, 6, 10, 21])
CALLS = np.array([50, 54, 57, 65, 86])
"""Ten lines take 1 + 3 + 1 calls each until the time 3. From then on, one line takes 3 and 1 by turns."""


def calls(measure):
    transitions = {"call": Transition("Open", "Open", delay=exponential("lines * demand"))}
    return Net({"Open": 1}, transitions, {"m": measure}, schedules=SCHEDULES)


def test_a_change_that_is_made_once_is_not_undone_by_the_period_of_another_schedule():
    result = spnlab.estimate(calls(Throughput("call", total=TIMES)), "exact")
    assert result.curve.values[0] == pytest.approx(CALLS)


def test_the_long_run_leaves_out_the_phases_before_the_loop():
    assert spnlab.estimate(calls(Throughput("call")), "exact").estimate.item() == pytest.approx(2)


@pytest.mark.filterwarnings("ignore::spnlab.SpnlabWarning")
def test_simulated_runs_loop_in_the_same_way():
    """The counts are Poisson, so their variances are their means."""
    net, stop = calls(Throughput("call", total=TIMES)), Stop(0, max_events=1_000_000)
    result = spnlab.estimate(net, "replications", stop=stop, check_exact=False).sel(measure="m")
    errors = np.sqrt(CALLS / result.replications.item())
    assert (abs(result.curve - CALLS) < 4 * errors).all()
    assert (result.curve_upper - result.curve_lower < 0.02 * CALLS).all()
