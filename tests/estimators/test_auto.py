"""The estimator that chooses the others."""

import math
import warnings
from pathlib import Path

import pytest

import spnlab
from spnlab import (
    FirstPassage,
    Formula,
    Mean,
    ModelError,
    Net,
    Passage,
    Probability,
    Reach,
    Stop,
    Throughput,
    Transition,
)
from spnlab.budget.budget import Budget
from tests.exact.nets import close, exponential, fixed, queue, run, two_clocks
from tests.statistics import assert_agrees

FEW = {"max_markings": 2000}


def chosen(result):
    return dict(zip(result.measure.values, result.chosen.values, strict=True))


def test_what_is_affordable_is_what_exact_gives():
    net = queue(
        0.5, 9, fixed(1), m=Mean("Queue", at=[1, 5]), t=FirstPassage("Queue > 3", 2), f=Formula("m / t")
    )
    result, expected = run(net, "auto"), run(net)
    assert set(result.chosen.values) == {"exact"}
    assert (result.attrs["stopped_by"], result.events) == ("solved", 0)
    for name in ("estimate", "lower", "upper", "converged", "curve", "curve_upper", "reached"):
        assert result[name].equals(expected[name])


def test_each_measure_of_an_unbounded_queue_gets_its_own_method():
    net = queue(
        0.5,
        None,
        length=Mean("Queue"),
        busy=Probability("Queue > 0"),
        long=Probability("Queue >= 30"),
        soon=Reach("Queue == 2", within=1),
    )
    result = run(net, "auto", stop=Stop(0.05), **FEW)
    assert chosen(result) == {
        "length": "batch_means",
        "busy": "batch_means",
        "long": "restart",
        "soon": "exact",
    }
    assert "more than 2,000 markings" in result.reason.values[0]
    assert "never saw the event" in result.reason.values[2]
    assert_agrees(result, 0.03, length=1, busy=0.5, long=0.5**30)


def test_a_few_unlikely_failures_go_to_importance_sampling():
    net = spnlab.load_net(Path(__file__).parent / "cases" / "one_crew.yaml")
    result = run(net, "auto", stop=Stop(0.05), max_markings=2)
    assert set(chosen(result).values()) == {"importance_sampling"}
    assert_agrees(result, 0.03, unavailability=1.177e-13, unreliability=2.80e-10, mttf=3.57e12)


def test_a_passage_is_simulated_for_more_than_its_mean():
    net = queue(0.5, 50, mean=Passage(through="Queue"), spread=Passage(through="Queue", moments=2))
    result = run(net, "auto", stop=Stop(0.05))
    assert result.chosen.values.tolist() == ["exact"] + ["batch_means"] * 3
    assert_agrees(result, 0.03, **{"spread.variance": 4})


def test_a_formula_of_separate_answers_reaches_its_own_precision():
    """The difference is a tenth of its operands, so they must be ten times as precise."""
    net = queue(
        0.5, None, length=Mean("Queue"), first=FirstPassage("Queue"), f=Formula("length - 0.45 * first")
    )
    result = run(net, "auto", "f", Stop(0.1), **FEW)
    assert chosen(result) == {"f": "exact+batch_means"}
    assert result.converged.item()
    assert (
        abs(result.estimate.item() - 0.1)
        < (result.upper - result.lower).item()
        <= 0.2 * result.estimate.item()
    )


def test_a_formula_keeps_an_exact_operand_that_no_simulation_would_see():
    measures = {
        "work": Mean("Queue", total=5),
        "burst": Reach("Queue == 20", within=5),
        "f": Formula("work + 1e12 * burst"),
    }
    result = run(queue(0.5, None, **measures), "auto", stop=Stop(0.05), **FEW)
    assert result.chosen.values.tolist() == ["replications", "exact", "exact+replications"]
    work, burst, both = result.estimate.values
    assert both == close(work + 1e12 * burst)
    assert result.converged.all()


def test_a_simulation_that_fails_costs_only_its_own_measures():
    steps = {"step": Transition("A", delay=exponential(1))}
    net = Net({"A": 50}, steps, {"left": Mean("A"), "first": FirstPassage("A < 50")})
    result = run(net, "auto", max_markings=10)
    assert result.estimate.values == close([math.nan, 1])
    assert "deadlock" in result.note.values[0]
    with pytest.raises(ModelError, match="deadlock"):
        run(net, "auto", "left", max_markings=10)


def test_a_fault_of_a_markov_net_is_not_hidden_by_a_simulation():
    with pytest.raises(ModelError, match="Queue: 40"):
        run(queue(0.1, 50, m=Mean("1 / (Queue - 40)")), "auto")
    # With two fixed delays the queue never passes 1, whatever the graph has.
    assert run(two_clocks(m=Mean("1 / (3 - Queue)")), "auto").estimate.item() == pytest.approx(5 / 12, 1e-3)


def test_the_choice_does_not_depend_on_the_clock(monkeypatch):
    """When the time is up, a measure goes unanswered, and not to another method."""
    net = queue(0.5, 9, m=Mean("Queue"))
    assert chosen(run(net, "auto", stop=Stop(max_seconds=5))) == {"m": "exact"}
    monkeypatch.setattr(Budget, "seconds", 6.0)
    late = run(net, "auto", stop=Stop(max_seconds=5))
    assert chosen(late) == {"m": "exact"}
    assert (late.attrs["stopped_by"], late.converged.item()) == ("max_seconds", False)


def test_the_simulations_share_a_budget_of_firings():
    net = queue(0.9, None, m=Mean("Queue"), t=FirstPassage("Queue == 9"), x=Throughput("serve"))
    result = run(net, "auto", stop=Stop(0, max_events=400_000), max_work=0)
    assert set(result.chosen.values) == {"batch_means", "replications"}
    assert result.events == 400_000
    assert (result.standard_error > 0).all()


def test_a_run_that_the_clock_ended_is_replayed():
    net = queue(0.9, None, m=Mean("Queue"), t=FirstPassage("Queue == 9"), p=Probability("Queue > 5"))
    with warnings.catch_warnings(action="ignore"):
        result = spnlab.solve(net, stop=Stop(1e-5, max_seconds=0.4), max_work=0)
    assert result.attrs["stopped_by"] == "max_seconds"
    assert (result.standard_error > 0).all()
    assert spnlab.verify(result).verdict == "identical"
