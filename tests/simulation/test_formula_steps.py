"""A formula is bounded over the intervals of its measures, steps and kinks included."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spnlab
from spnlab import Delay, Formula, Mean, Net, Transition
from spnlab.answers.answer import Answer
from spnlab.net.measures.formula_bounds import derived
from spnlab.report.results import estimates

pytestmark = pytest.mark.filterwarnings("ignore::spnlab.SpnlabWarning")


def queue(formula, **horizon):
    """It has a server for each job, so L is 2 in the long run, and 2 (1 - exp(-t)) at the time t."""
    transitions = {
        "arrive": Transition(outputs="Q", delay=Delay("exponential", rate=2)),
        "serve": Transition("Q", servers="infinite", delay=Delay("exponential", rate=1)),
    }
    measures = {"L": Mean("Q", **horizon), "M": Mean("Q * Q", **horizon), "f": Formula(formula)}
    return Net({"Q": 0}, transitions, measures)


def run(net, estimator, max_events=10**8):
    stop, cheaply = (
        spnlab.Stop(0.05, max_events=max_events),
        {"max_markings": 10} if estimator == "auto" else {},
    )
    return spnlab.estimate(net, estimator, "f", stop, workers=1, **cheaply)


@pytest.mark.parametrize("estimator", ["batch_means", "cycles", "auto"])
@pytest.mark.parametrize(("limit", "truth"), [(1.995, 1001), (2.005, 1)])
def test_a_run_goes_on_until_it_can_tell_the_side_of_a_step(estimator, limit, truth):
    result = run(queue(f"1 + 1000 * (L > {limit})"), estimator)
    assert list(result.measure.values) == ["f"]
    assert result.converged.item() and result.estimate.item() == truth
    assert math.isnan(result.standard_error.item())
    assert "simulated" in estimates(result).rows[0]


@pytest.mark.parametrize("estimator", ["batch_means", "cycles", "auto"])
def test_a_step_on_the_very_value_is_never_told(estimator):
    result = run(queue("1 if L < 2 else 1000"), estimator, max_events=2_000_000)
    assert not result.converged.item()
    assert (result.lower.item(), result.upper.item()) == (1, 1000)
    assert "step" in result.note.item()


def test_a_step_in_a_curve():
    result = run(queue("floor(L)", at=[0.5, 0.71, 3]), "replications")
    assert result.converged.item()
    assert list(result.curve.values[0]) == [0, 1, 1]


def test_a_kink_at_the_very_value():
    result = run(queue("10 + max(L - 2, 0) + abs(M - 6)"), "batch_means")
    assert result.converged.item()
    assert 10 <= result.lower.item() < result.upper.item() < 10.5


FORMULAS = [
    "L > M",
    "not L",
    "L == 1",
    "M if L > 1 else -M",
    "(L > 1) and M",
    "(L > 1) or M",
    "L // M",
    "L % M",
    "ceil(L) * M",
    "min(L, M) - max(L, 1)",
    "abs(L - M)",
    "(L - 1) ** 2",
    "L / (M - 1)",
    "exp(L) - 1 / M",
    "gamma(L) * M",
]
INTERVALS = st.tuples(st.floats(0.25, 3), st.floats(0, 0.2), st.floats(0, 0.2))


@pytest.mark.parametrize("formula", FORMULAS)
@given(first=INTERVALS, second=INTERVALS)
def test_the_bounds_hold_every_value_in_the_box(formula, first, second):
    formulas = queue(formula).formulas
    box = {name: Answer(x, x - down, x + up) for name, (x, down, up) in {"L": first, "M": second}.items()}
    found = derived(formulas, "f", box, 0.01)
    for length in np.linspace(box["L"].lower, box["L"].upper, 5):
        for square in np.linspace(box["M"].lower, box["M"].upper, 5):
            value = formulas.evaluate("f", {"L": length, "M": square}).value
            slack = 1e-9 * (1 + abs(value))
            assert not (value < found.lower - slack or value > found.upper + slack)


def test_a_step_is_not_told_by_a_measure_that_is_in_doubt():
    """L stays near 2 until the stock runs out, long after this budget. In the long run it is 0."""
    net = queue("1 + 1000 * (L > 1)")
    arrive = Transition("Stock", "Q", delay=Delay("exponential", rate=2))
    net = Net({"Q": 0, "Stock": 10**6}, {**net.transitions, "arrive": arrive}, net.measures)
    result = spnlab.estimate(
        net, "batch_means", "f", spnlab.Stop(0.05, max_events=300_000), workers=1, skip_checks=["probes"]
    )
    assert not result.converged.item()


def test_a_step_far_from_a_small_operand_needs_no_precise_operand():
    net = queue("10 + 1000 * (L > 0.01)").with_measures(L=spnlab.Probability("Q >= 10"))
    result = run(net, "batch_means", max_events=3_000_000)
    assert result.converged.item() and result.estimate.item() == 10
