"""Nets without a long run for some measures, and nets whose only chance is the order of ties."""

import math

import pytest

import spnlab
from spnlab import Delay, FirstPassage, Mean, Net, Passage, Probability, Schedule, Throughput, Transition
from tests.statistics import assert_agrees

pytestmark = pytest.mark.filterwarnings("ignore::spnlab.SpnlabWarning")


def exponential(rate):
    return Delay("exponential", rate=rate)


def fixed(value):
    return Delay("deterministic", value=value)


def run(net, estimator="batch_means", precision=0.01, max_events=None, **options):
    stop = spnlab.Stop(precision, max_events=max_events)
    return spnlab.estimate(net, estimator, stop=stop, workers=1, check_exact=False, **options)


def line(rate, guard=None, schedules=None):
    """The first station serves 1 job in a unit of time, and the second has load 1/2 if that is always busy."""
    transitions = {
        "arrive": Transition(outputs="Q", guard=guard, delay=exponential(rate)),
        "serve": Transition("Q", "Next", delay=exponential(1)),
        "leave": Transition("Next", delay=exponential(2)),
    }
    measures = {
        "length": Mean("Q"),
        "stay": Passage(through="Q"),
        "busy": Probability("Q > 0"),
        "served": Throughput("serve"),
        "later": Passage(through="Next"),
    }
    return Net({"Q": 0, "Next": 0}, transitions, measures, schedules=schedules or {})


@pytest.mark.parametrize(("rate", "precision", "streams"), [(1.3, 0.01, 16), (3, 0.004, 2)])
def test_an_overloaded_queue_is_named_early_and_the_rest_is_answered(rate, precision, streams):
    """In the second case its jobs pile up past all room before the rest is precise."""
    result = run(line(rate), precision=precision, streams=streams)
    assert_agrees(result, served=1, later=1)
    assert result.converged.sel(measure="busy") and result.estimate.sel(measure="busy") == 1
    for name in ("length", "stay"):
        assert not result.converged.sel(measure=name) and result.upper.sel(measure=name) == math.inf
        assert 'place "Q" is overloaded' in result.note.sel(measure=name).item()
    assert result.attrs["stopped_by"] != "max_events"
    assert "grows without bound" in result.attrs["warnings"]


@pytest.mark.parametrize(
    "net",
    [line(2, guard="Q < 50000"), line("load", schedules={"load": Schedule({0: 2, 5000: 0}, period=20_000)})],
    ids=["a large room", "a rush hour"],
)
def test_a_queue_that_only_fills_for_long_is_not_overloaded(net):
    result = run(net, max_events=3_000_000, measures=["length"])
    assert "overloaded" not in result.note.item() + result.attrs["warnings"]


def bakery(**measures):
    """An order comes just as the one before is done."""
    transitions = {
        "arrive": Transition(outputs="Q", guard="Q < 3", delay=fixed(5)),
        "bake": Transition("Q", "Done", delay=fixed(5)),
    }
    return Net({"Q": 0, "Done": 0}, transitions, measures)


@pytest.mark.parametrize(
    ("estimator", "measure", "truth"),
    [
        ("replications", Mean("Done", at=30), 5),
        ("replications", Throughput("bake", total=1000), 199),
        ("replications", FirstPassage("Done == 7"), 40),
        ("batch_means", Mean("Q"), 1),
        ("batch_means", Passage(through="Q"), 5),
    ],
)
def test_ties_whose_order_changes_nothing_leave_a_path_certain(estimator, measure, truth):
    result = run(bakery(m=measure), estimator, max_events=10**6)
    assert result.converged.item() and result.standard_error.item() == 0
    assert result.estimate.item() == pytest.approx(truth)


def test_a_tie_with_a_rare_other_ending_is_not_certain():
    transitions = {
        "usual": Transition("Start", "Good", delay=fixed(1)),
        "rare": Transition("Start", "Bad", delay=fixed(1), weight=1e-9),
    }
    net = Net({"Start": 1, "Good": 0, "Bad": 0}, transitions, {"cost": Mean("Good + 1e12 * Bad", at=2)})
    result = run(net, "replications", max_events=10**5)
    assert not result.converged.item() and result.upper.item() > 1001


def test_a_queue_that_a_finite_backlog_feeds_is_not_overloaded():
    transitions = {
        "release": Transition("Backlog", "Q", delay=exponential(2)),
        "serve": Transition("Q", delay=exponential(1)),
        "arrive": Transition(outputs="Q", delay=exponential(0.5)),
    }
    net = Net({"Backlog": 100_000, "Q": 0}, transitions, {"length": Mean("Q")})
    result = run(net, max_events=1_000_000)
    assert not result.converged.item()
    assert "overloaded" not in result.note.item() + result.attrs["warnings"]


def test_a_server_that_speeds_up_far_out_is_waited_for():
    net = line(2)
    faster = Transition("Q", "Next", delay=exponential("1.1 if Q > 30000 else 1"))
    net = Net(net.places, net.transitions | {"serve": faster}, {"served": Throughput("serve")})
    assert_agrees(run(net), served=1.1)


def test_a_small_cost_of_a_growing_queue_has_no_long_run():
    result = run(line(2).with_measures(profit=spnlab.Reward("-1e-9 * Q", {"serve": 100})), measures="profit")
    assert not result.converged.item() and result.lower.item() == -math.inf
