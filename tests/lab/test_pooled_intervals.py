"""How `collect` pools seeds, on results whose numbers are set by hand."""

import math

import numpy as np
import pytest
from scipy import stats

import spnlab
from spnlab import Net, Probability, Stop, Transition
from tests.rare_nets import exponential

pytestmark = pytest.mark.filterwarnings("ignore::spnlab.SpnlabWarning")

NET = Net({"A": 1}, {"end": Transition("A", delay=exponential(1))}, {"m": Probability("A", at=[1, 2])})
POOLED = [("estimate", "lower", "upper"), ("curve", "curve_lower", "curve_upper")]


def result(seed, value, below, above, confidence=0.95, **others):
    """The row and each point of the curve have the same interval."""
    run = spnlab.estimate(NET, "replications", stop=Stop(0, confidence, max_events=1000), seed=seed)
    numbers = {"exposure": 100, "events": 1000, "converged": True} | others
    for names in POOLED:
        numbers |= dict(zip(names, (value, value - below, value + above), strict=True))
    return run.assign({name: (run[name].dims, np.full(run[name].shape, x)) for name, x in numbers.items()})


def assert_pools_to(runs, value, below, above):
    pooled = spnlab.collect(runs)
    for names in POOLED:
        for name, expected in zip(names, (value, value - below, value + above), strict=True):
            assert pooled[f"pooled_{name}"].values == pytest.approx(expected), name


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ({"exposure": 100}, {"exposure": 300}),
        ({"exposure": math.nan, "events": 1000}, {"exposure": 50, "events": 3000}),
    ],
    ids=["by exposure", "by firings where an exposure is missing"],
)
def test_a_run_weighs_as_much_as_it_was_long(short, long):
    runs = [result(0, 0.40, 0.12, 0.20, **short), result(1, 0.44, 0.16 / 3, 0.16, **long)]
    assert_pools_to(runs, 0.43, math.hypot(0.03, 0.04), math.hypot(0.05, 0.12))


@pytest.mark.parametrize("confidence", [0.8, 0.99])
def test_runs_that_disagree_get_students_interval_at_their_own_level(confidence):
    values = [0.49, 0.5, 0.51]
    runs = [result(seed, value, 1e-4, 1e-4, confidence) for seed, value in enumerate(values)]
    half_width = stats.t.isf((1 - confidence) / 2, 2) * stats.sem(values)
    assert_pools_to(runs, 0.5, half_width, half_width)


@pytest.mark.parametrize("second", [True, False])
def test_a_pool_has_converged_only_if_all_of_its_runs_have(second):
    runs = [result(0, 0.4, 0.1, 0.1), result(1, 0.5, 0.1, 0.1, converged=second)]
    assert spnlab.collect(runs).pooled_converged.item() == second
