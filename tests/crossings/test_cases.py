"""Small nets on which two features meet, each with its right value."""

import math
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import spnlab
from spnlab.cli import main

CASES = Path(__file__).parent / "cases"

pytestmark = pytest.mark.filterwarnings("ignore::spnlab.SpnlabWarning")


def net(name, **params):
    content = spnlab.load_net(CASES / f"{name}.yaml").to_dict()
    return spnlab.Net.from_dict(content | {"params": content.get("params", {}) | params})


def budget(precision=0.01, max_events=10**7):
    return {"stop": spnlab.Stop(precision, max_events=max_events), "workers": 1}


def holds(result, truth, key=None):
    """Whether the truth is within four standard errors, by the half of the interval that faces it."""
    keys = (key, f"{key}_lower", f"{key}_upper") if key else ("estimate", "lower", "upper")
    estimate, lower, upper = (result[each].item() for each in keys)
    half_width = upper - estimate if truth > estimate else estimate - lower
    return abs(estimate - truth) <= 4 / 1.96 * half_width + 1e-6 * abs(truth)


def assert_is(result, truth, within):
    assert result.converged.item()
    assert holds(result, truth)
    assert result.upper.item() - result.lower.item() <= 2 * within * truth


def assert_is_right_or_warns(name, measure, truth):
    with warnings.catch_warnings(record=True, action="always", category=spnlab.SpnlabWarning) as caught:
        result = spnlab.solve(net(name), measure, **budget(0.05)).sel(measure=measure)
    # A run that merely spends its budget warns too, but of something else.
    warned = [each for each in caught if each.category is spnlab.SpnlabWarning]
    assert holds(result, truth) or any("max_events" not in str(each.message) for each in warned)


@pytest.mark.parametrize(
    ("name", "params", "precision", "seed", "truth"),
    [("limit", {}, 0.05, 0, 1_000_030), ("staffing", {"agents": 13}, 0.01, 5, 1013)],
    ids=["limit", "staffing"],
)
def test_a_cost_with_a_limit_holds_the_true_side(name, params, precision, seed, truth):
    """Both nets lie so near their limit that an interval over both sides is right too. So any seed must do."""
    for other in range(3):
        result = spnlab.solve(net(name, **params), "cost", seed=seed + other, **budget(precision, 10**6))
        assert result.lower.item() <= truth <= result.upper.item()


def test_the_cheapest_repair_keeps_its_limit():
    result = spnlab.optimize(net("repair_limit"), {"mttr": (2, 20)}, minimize="cost", **budget(0.05, 10**6))
    # The unavailability grows as the cube of mttr, so 5% in it are under 2% in mttr.
    assert 0.95 * 10.010 <= result.best.item() <= 10.0101
    assert result.estimate.item() == pytest.approx(99.90, rel=0.06)


def test_the_best_use_of_a_budget():
    ranges = {"a": (0.2, 3), "b": (0.2, 3)}
    result = spnlab.optimize(net("budget"), ranges, maximize="allowed", estimator="exact", **budget())
    assert result.estimate.item() == pytest.approx(1 / 3, rel=0.01)
    assert result.best.sel(parameter=["a", "b"]).values == pytest.approx([1, 0.5], rel=0.2)


def test_only_the_critical_path_has_a_derivative():
    result = spnlab.sensitivity(net("critical_path"), **budget())
    assert holds(result.sel(parameter="a"), 1, "derivative")
    assert holds(result.sel(parameter="b"), 0, "derivative")


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs a command on a case, and gives its result."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SPNLAB_STORE", str(tmp_path / "runs"))

    def run(name, case, *settings):
        assert main([name, str(CASES / f"{case}.yaml"), *settings, "workers=1", "output=result.nc"]) == 0
        return spnlab.load_result("result.nc")

    return run


def test_the_items_of_a_list_have_elasticities(command):
    result = command("sensitivity", "list_sensitivity")
    items = sorted(name for name in result.parameter.values if name.startswith("lam"))
    assert list(result.elasticity.sel(measure="down", parameter=items).values) == pytest.approx(
        [0.990099, 0.980392], rel=1e-5
    )


def test_an_item_of_a_list_can_be_searched(command):
    result = command(
        "optimize", "list_sensitivity", "minimize=down", "model.params.lam_0=interval(0.001,0.01)"
    )
    assert result.best.item() == pytest.approx(0.001)


def test_a_timeout_that_races_a_service():
    assert_is_right_or_warns("timeout_race", "timeouts", 5 * math.exp(-2))


def test_a_request_that_waits_for_two_calls():
    assert_is_right_or_warns("fanout", "t", 1.5)


@pytest.mark.parametrize("name", ["somme", "total_count", "total_time", "unlabelled"])
def test_a_row_of_totals_is_no_delay(name, tmp_path):
    (tmp_path / "unlabelled.csv").write_bytes((CASES / "totals" / f"{name}.csv").read_bytes())
    (tmp_path / "net.yaml").write_bytes((CASES / "totals" / "unlabelled.yaml").read_bytes())
    assert_is(spnlab.solve(tmp_path / "net.yaml", **budget()), 20, within=0.01)


def test_the_variance_after_a_long_wait():
    result = spnlab.estimate(net("late_variance"), "replications", check_exact=False, **budget(0.04, 10**6))
    assert_is(result.sel(measure="t.variance"), 1, within=0.05)


def test_the_interval_of_a_few_hits():
    """Of 3 hits in 2,048 it is [0.00030, 0.00427]."""
    failure = spnlab.Transition("Up", delay=spnlab.Delay("exponential", rate=1))
    unit = spnlab.Net({"Up": 1}, {"fail": failure}, {"failed": spnlab.Reach("Up == 0", within=3 / 2048)})
    for seed in range(5):
        result = spnlab.estimate(unit, "replications", seed=seed, check_exact=False, **budget(0, 2048))
        runs = int(result.replications.item())
        if hits := round(result.estimate.item() * runs):
            interval = stats.binomtest(hits, runs).proportion_ci(method="exact")
            assert [result.lower.item(), result.upper.item()] == pytest.approx(list(interval), rel=0.01)


def test_timers_that_tie():
    assert_is(spnlab.solve(net("tied_timers"), **budget(0.01, 10**6)), 5, within=0.01)


def test_an_overloaded_server_has_a_throughput():
    # With two streams, the jobs of each pile up sooner.
    result = spnlab.estimate(net("overloaded"), "batch_means", streams=2, **budget(0.01, 10**6))
    assert holds(result.sel(measure="served"), 1 / 30)
    assert result.estimate.sel(measure="served").item() == pytest.approx(1 / 30, rel=0.01)


def test_an_overloaded_queue_is_said_to_grow():
    result = spnlab.solve(net("overloaded"), "length", **budget(0.01, 300_000))
    assert not result.converged.item() or result.estimate.item() == math.inf
    assert "grow" in result.note.item()


@pytest.mark.slow
def test_cycles_have_no_bias_on_a_small_budget():
    queue, fixed = net("mm1"), budget(0, 50_000)
    runs = [
        spnlab.estimate(queue, "cycles", "L", seed=seed, check_exact=False, **fixed) for seed in range(300)
    ]
    lengths = np.array([run.estimate.item() for run in runs])
    assert stats.sem(lengths) < 0.02
    assert abs(lengths.mean() - 4) <= 4 * stats.sem(lengths)
    assert np.mean([run.lower.item() <= 4 <= run.upper.item() for run in runs]) >= 0.95 - 4 * math.sqrt(
        0.95 * 0.05 / len(runs)
    )
