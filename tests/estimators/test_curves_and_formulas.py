"""Simulated curves, totals, sums and formulas."""

import math
from dataclasses import replace

import numpy as np
import pytest

from spnlab import (
    Delay,
    FirstPassage,
    Formula,
    Mean,
    ModelError,
    Net,
    NotApplicable,
    Outcome,
    Passage,
    Probability,
    Reach,
    Reward,
    Stop,
    Throughput,
    Transition,
    estimators,
    model,
)
from spnlab.budget.runtime import Runtime
from tests.exact.nets import close, exponential, fixed, queue, repairable, run, solve
from tests.exact.test_over_time import VOTER
from tests.net.test_schedules import calls
from tests.statistics import assert_agrees


def simulate(net, measures=None, precision=0.01, estimator="replications", events=None):
    """With no help from exact answers."""
    return run(net, estimator, measures, Stop(precision, max_events=events), check_exact=False)


def assert_follows(result, label, truths, precision=0.01, error=0.0):
    """Each point lies within twice its interval, about four standard errors, and all intervals are narrow."""
    own = result.sel(measure=label)
    assert own.converged, own.note.item()
    curve, lower, upper = (
        own[name].dropna("time").values for name in ("curve", "curve_lower", "curve_upper")
    )
    assert (np.abs(curve - truths) <= upper - lower + error + 1e-12).all()
    assert np.maximum(upper - curve, curve - lower).max() <= precision * np.abs(curve).max()
    assert (own.estimate, own.lower, own.upper) == (curve[-1], lower[-1], upper[-1])


def test_two_of_three_units():
    result = simulate(VOTER, ["down_at", "down_over", "failed", "reliability", "bill", "repairs"], 0.05)
    assert_follows(result, "down_at", [2.8027380e-6, 1.5649315e-4, 5.8760252e-4], 0.05)
    assert_follows(result, "failed", run(VOTER, measures="failed").curve.values[0], 0.05)
    assert_agrees(result, 0.026, down_over=4.6990915e-4, bill=23270.530, repairs=50)
    failed, reliability = result.curve.sel(measure=["failed", "reliability"]).values
    assert reliability == close(1 - failed)


def test_a_fixed_repair_and_a_schedule():
    net = repairable(fixed(2), m=Probability("Up", at=[1, 3, 10]))
    assert_follows(simulate(net, precision=0.002), "m", [0.90483742, 0.83130196, 0.83333337], 0.002)
    net = calls(lines=200, m=Mean("Busy", at=[8, 9, 18, 25]))
    assert_follows(simulate(net), "m", [3.9267374, 18.120460, 28.739799, 9.3577434])


def test_three_units_that_wear_out():
    """The values come from one unit's renewal equation."""
    transitions = {
        "fail": Transition("Up", "Down", servers="infinite", delay=Delay("weibull", shape=2, scale=1000)),
        "repair": Transition("Down", "Up", servers="infinite", delay=Delay("lognormal", mean=24, cv=0.8)),
    }
    net = Net({"Up": 3, "Down": 0}, transitions, {"m": Probability("Up < 2", at=[250, 1000, 3000])})
    assert_follows(simulate(net, precision=0.1), "m", [3.3573e-4, 2.13589e-3, 2.04997e-3], 0.1)


def test_two_general_clocks_at_once():
    """A net from the tests of the Sirio library, whose values are given to a thousandth."""
    delay = Delay("uniform", low=1, high=2)
    moves = {
        f"t{k}": Transition(f"p{k}", f"p{to}", delay=delay) for k, to in ((1, 2), (2, 1), (3, 4), (4, 3))
    }
    moves["t2"] = replace(moves["t2"], inhibitors="p4")
    net = Net({"p1": 1, "p2": 0, "p3": 1, "p4": 0}, moves, {"m": Probability("p2 and p3", at=[3, 6, 12])})
    assert_follows(simulate(net, precision=0.005), "m", [0.500, 0.462, 0.439], 0.005, error=0.001)


def test_a_net_without_chance_is_read_after_the_firings_of_an_instant():
    times = [0, 0.1, 0.3, 0.35, 1]
    measures = {
        "level": Mean("Count", at=times),
        "total": Reward("Count", {"tick": "10 * Count"}, total=times),
        "reach": Reach("Count >= 3", within=times),
    }
    result = simulate(Net({"Count": 0}, {"tick": Transition(outputs="Count", delay=fixed(0.1))}, measures))
    assert result.curve.values == close(
        np.array([[0, 1, 3, 3, 10], [0, 0, 30.3, 30.45, 454.5], [0, 0, 1, 1, 1]]), abs=1e-12
    )
    assert result.converged.all() and result.curve_lower.equals(result.curve_upper)


def test_a_total_that_has_ceased_keeps_its_digits_at_late_times():
    times = {"from": 1, "to": 1e20, "points": 21, "log": True}
    net = Net(
        {"A": 1}, {"end": Transition("A", delay=exponential(1e-3))}, {"m": Mean("0.3 * A", total=times)}
    )
    assert_follows(simulate(net), "m", -300 * np.expm1(-1e-3 * np.geomspace(1, 1e20, 21)))


def test_the_rate_of_a_general_delay_is_its_density():
    times, delay = np.array([0, 0.5, 1, 2]), Delay("weibull", shape=2, scale=2)
    end = Transition("A", servers="infinite", delay=delay, speed=2)
    net = Net({"A": 3}, {"end": end}, {"m": Throughput("end", at=times)})
    assert_follows(simulate(net), "m", 6 * times * np.exp(-(times**2)), error=1e-5)
    with pytest.raises(NotApplicable, match="shows no rate"):
        simulate(repairable(fixed(2), m=Throughput("repair", at=5)))


def test_a_point_that_no_run_has_moved_still_has_an_interval():
    result = simulate(repairable(exponential(1), 1, m=Mean("7 * Down", at=[0, 1e-9, 5]))).sel(measure="m")
    assert result.curve.values[:2].tolist() == [0, 0]
    assert result.curve_upper[0] == 0
    assert 7e-9 < result.curve_upper[1] < 0.01


def with_disaster(restore, **measures):
    """It comes once in 1e9 runs of length 10, and doubles their cost."""
    net = repairable(exponential(1), 1)
    more = {"strike": Transition("Calm", "Ruin", delay=exponential(1e-10))}
    if restore:
        more["restore"] = Transition("Ruin", "Calm", delay=exponential(restore))
    return Net(net.places | {"Calm": 1, "Ruin": 0}, net.transitions | more, measures)


@pytest.mark.parametrize(
    ("restore", "measure"),
    [
        (0, Mean("Up + 1e9 * Ruin", total=10)),
        (0, Mean("Up + 1e9 * Ruin", at=[1, 10])),
        (1000, Mean("Up + 1e13 * Ruin", at=10)),
        (1000, Reward("Up", {"strike": 5e9}, over=[5, 10])),
        (1000, Reward("Up", {"strike": 1e10}, until="Down")),
    ],
)
@pytest.mark.parametrize("asked", ["m", "f"])
def test_a_costly_firing_that_no_run_has_seen_is_a_doubt(restore, measure, asked):
    net = with_disaster(restore, m=measure, f=Formula("3 - m / 100"))
    result = simulate(net, asked, 0.001 if asked == "f" else 0.02, events=2e6)
    assert not result.converged.item()
    assert "strike" in result.note.item()


def test_a_harmless_firing_that_no_run_has_seen_is_none():
    net = with_disaster(0, m=Mean("Up + Ruin", total=10))
    assert_agrees(simulate(net), m=5.25)


@pytest.mark.parametrize("estimator", ["batch_means", "cycles"])
@pytest.mark.parametrize("asked", ["m", "f"])
def test_the_same_in_the_long_run(estimator, asked):
    net = with_disaster(1000, m=Reward("Up", {"strike": 5e9}), f=Formula("1 / m"))
    result = simulate(net, asked, 0.02, estimator, 2e6)
    assert not result.converged.item()
    assert "strike" in result.note.item()


def test_a_delay_without_a_variance_is_a_doubt_only_without_a_horizon():
    end = {"end": Transition("A", delay=Delay("pareto", shape=1.5, scale=1))}
    result = simulate(
        Net({"A": 1}, end, {"sum": Reward(2, until="not A"), "total": Mean("A", total=4)}), events=2e6
    )
    assert "infinite second moment" in result.note.values[0]
    assert_agrees(result, total=2)


def test_unfinished_runs_widen_the_interval():
    """Half of the runs are quiet, and end at once. The others are cut short."""
    transitions = {
        "choose": Transition("Start", outcomes=[Outcome(), Outcome("Busy")]),
        "spin": Transition("Busy", "Busy", delay=exponential(1e6)),
    }
    net = Net({"Start": 1, "Busy": 0}, transitions, {"m": Probability("Busy", at=[1, 1e3])})
    result = simulate(net, events=1e5)
    assert not result.converged.item()
    assert "had not ended" in result.note.item()
    assert result.lower.item() < 0.5 < result.upper.item()


def test_a_sum_until_what_may_never_happen():
    transitions = {
        "go": Transition(
            "A", outcomes=[Outcome("Goal"), Outcome("Dead"), Outcome("Loop")], delay=exponential(2)
        ),
        "spin": Transition("Loop", "Loop", delay=exponential(1)),
    }
    measures = {name: Mean(name, until="Goal") for name in ("A", "Dead", "Loop")}
    result = simulate(Net({"A": 1, "Goal": 0, "Dead": 0, "Loop": 0}, transitions, measures), precision=0.05)
    assert_agrees(result, 0.03, A=0.5)
    assert result.estimate.values[1:] == close([math.inf, math.nan])
    assert result.converged.values[1:].tolist() == [True, False]
    assert "for ever" in result.note.values[2]


@pytest.mark.parametrize(("estimator", "total"), [("batch_means", None), ("replications", 50)])
def test_an_amount_without_a_value_names_the_marking_before_the_firing(estimator, total):
    net = queue(
        1,
        3,
        m=Reward(0, {"serve": "1 / Queue"}, total=total),
        bad=Reward(0, {"serve": "1 / (Queue - 2)"}, total=total),
    )
    assert_agrees(simulate(net, "m", estimator=estimator), m=solve(net, measures="m")["m"])
    with pytest.raises(ModelError, match=r'"bad".*Queue: 2'):
        simulate(net, "bad", estimator=estimator)


@pytest.mark.parametrize("estimator", ["batch_means", "cycles"])
def test_rewards_and_formulas_in_the_long_run(estimator):
    result = simulate(VOTER, ["cost", "outage_length"], 0.02, estimator)
    assert_agrees(result, 0.011, cost=2.6608617, outage_length=10.1)


@pytest.mark.parametrize(
    ("estimator", "total"), [("batch_means", None), ("cycles", None), ("replications", 30)]
)
def test_a_formula_takes_account_of_the_covariance_and_stops_on_its_own_precision(estimator, total):
    measures = {
        "a": Mean("Queue", total=total),
        "b": Mean("Queue + (Queue > 0) / 10", total=total),
        "ratio": Formula("a / b"),
        "gap": Formula(f"a - {20 if total else 0.9}"),
    }
    net = queue(0.5, 30, **measures)
    truth, together = solve(net), simulate(net, ["a", "ratio"], estimator=estimator)
    assert_agrees(together, 0.0005, ratio=truth["ratio"])
    alone = simulate(net, "gap", 0.02, estimator)
    assert_agrees(alone, 0.011, gap=truth["gap"])
    assert alone.events > 2 * together.events


def test_formulas_of_passages():
    measures = {
        "stay": Passage(through="Queue", moments=2, quantiles=[0.5]),
        "cv": Formula("sqrt(stay.variance) / stay"),
        "skew": Formula("`stay.quantile(0.5)` / stay"),
        "life": FirstPassage("Queue", moments=2),
        "cost": Reward(3, until="Queue"),
        "spread": Formula("life.variance / cost"),
    }
    net = queue(0.5, None, **measures)
    for estimator in ("batch_means", "labeled_jobs"):
        assert_agrees(simulate(net, ["cv", "skew"], estimator=estimator), cv=1, skew=math.log(2))
    assert_agrees(simulate(net, ["spread", "life"]), spread=4 / 6, life=2)


def test_a_formula_in_blocks_needs_symmetric_operands():
    ring = model("token_ring").with_measures(f=Formula("2 * access_time + throughput"))
    assert_agrees(simulate(ring, "f", estimator="blocks"), f=solve(ring, measures="f")["f"])


@pytest.mark.parametrize(("estimator", "total"), [("batch_means", None), ("replications", 30)])
def test_a_formula_claims_nothing_that_an_unseen_event_could_change(estimator, total):
    measures = {
        "length": Mean("Queue", total=total),
        "capped": Mean("min(Queue, 40)", total=total),
        "long": Probability("Queue > 40", total=total),
        "excess": Formula("length - capped"),
        "cost": Formula("length + 1e15 * long"),
        "pole": Formula("1 / long"),
        "is_short": Formula("length < 1000"),
    }
    result = simulate(queue(0.5, None, **measures), list(measures)[3:], 0.05, estimator, 1e6)
    assert result.converged.values.tolist() == [False, False, False, True]
    assert result.upper.values[0] > 0 and result.upper.values[1] > 1e9
    assert result.estimate.values[2:] == close([math.nan, 1])


def test_a_formula_at_a_kink_is_widened():
    """Its estimate is too high, whichever way chance goes."""
    net = repairable(exponential(1), 1, a=Mean("Up"), b=Mean("Down"), f=Formula("max(a - b, 0) + 0.1"))
    for seed in range(4):
        result = estimators.find("batch_means").estimate(
            net, ["f"], Stop(0, max_events=5e4), seed, Runtime(1), check_exact=False
        )
        assert not result.upper.item() - result.lower.item() < 1e-4
        assert result.lower.item() <= 0.101


def test_curves_do_not_depend_on_the_workers_or_on_a_checkpoint(tmp_path):
    def curves(runtime):
        net = VOTER.with_measures(bill=replace(VOTER.measures["bill"], total=[100, 8760]))
        estimate = estimators.find("replications").estimate
        return estimate(net, ["bill", "reliability"], Stop(0.01), 3, runtime)[
            ["curve", "curve_upper", "events"]
        ]

    def interrupt(progress):
        if progress.events > 150_000:
            raise KeyboardInterrupt

    whole, path = curves(Runtime(1)), tmp_path / "checkpoint"
    with pytest.raises(KeyboardInterrupt):
        curves(Runtime(2, interrupt, path, 0))
    assert path.exists()
    assert curves(Runtime(2, checkpoint=path)).equals(whole)
