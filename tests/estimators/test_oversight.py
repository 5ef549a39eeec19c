"""Nets on which a short run gives a narrow interval around a wrong value, unless it looks at the net."""

import pytest

import spnlab
from spnlab import (
    Delay,
    FirstPassage,
    Mean,
    ModelError,
    Net,
    Outcome,
    Probability,
    SpnlabWarning,
    Stop,
    Transition,
)
from tests.rare_nets import exponential, single_server
from tests.statistics import assert_agrees

LONG_RUN = ["batch_means", "cycles", "restart"]


def machine(repair=None, places=None, **more):
    transitions = {
        "fail": Transition("Up", "Down", delay=exponential(1)),
        "repair": Transition("Down", "Up", delay=repair or exponential(1)),
    }
    return Net({"Up": 1, "Down": 0, **(places or {})}, transitions | more, {"down": Probability("Down")})


def run(net, estimator, precision=0.05, budget=2_000_000):
    options = {} if estimator == "exact" else {"check_exact": False}
    return spnlab.estimate(net, estimator, stop=Stop(precision, max_events=budget), **options)


def assert_doubts(net, estimator, reason, **stop):
    with pytest.warns(SpnlabWarning, match=reason):
        assert not run(net, estimator, **stop).converged.any()


def with_outage(rate):
    start = Transition("Up", "Out", delay=exponential(rate))
    return machine(places={"Out": 0}, outage=start, restore=Transition("Out", "Up", delay=exponential(rate)))


@pytest.mark.parametrize("estimator", ["batch_means", "cycles"])
def test_a_transition_that_never_came(estimator):
    assert_doubts(with_outage(1e-9), estimator, '"outage" hardly ever fired')


def test_a_run_that_ends_before_its_probes_has_not_converged():
    """The interval is narrow, but around 1/2, and the outages make the truth 1/3."""
    net, stop = with_outage(1e-9), Stop(0.2, max_rounds=1)
    assert spnlab.estimate(net, "batch_means", stop=stop, skip_checks=["exact", "probes"]).converged.item()
    with pytest.warns(SpnlabWarning, match="ended before the run could be held against"):
        assert not spnlab.estimate(net, "batch_means", stop=stop, skip_checks=["exact"]).converged.item()


@pytest.mark.parametrize("as_outcome", [True, False])
def test_a_run_waits_for_a_rare_detour(as_outcome):
    ways = {"Done": 1, "Away": 1e-3}
    transitions = {
        "work": Transition("Busy", "Fork", delay=exponential(1)),
        "back": Transition("Away", "Done", delay=exponential(1e-3)),
        "again": Transition("Done", "Busy", delay=exponential(1)),
    }
    if as_outcome:
        transitions["fork"] = Transition("Fork", outcomes=[Outcome(place, w) for place, w in ways.items()])
    else:
        transitions |= {f"to {place}": Transition("Fork", place, weight=w) for place, w in ways.items()}
    net = Net({"Busy": 1, "Fork": 0, "Away": 0, "Done": 0}, transitions, {"time": FirstPassage("Done")})
    assert_agrees(run(net, "replications", 0.1, 10**7), largest_error=0.06, time=1 + 1 / 1.001)


@pytest.mark.parametrize("estimator", LONG_RUN)
def test_a_part_of_a_delay_that_was_never_drawn(estimator):
    repair = Delay("empirical", values=[0.5, 1.5, 1e10], weights=[1, 1, 1e-9])
    assert_doubts(machine(repair), estimator, 'delays? of "repair"')


def test_a_delay_without_a_variance():
    assert_doubts(machine(Delay("pareto", shape=1.5, mean=1)), "cycles", "infinite second moment")


def test_a_timeout_makes_such_a_delay_harmless():
    timeout = Transition("Down", "Up", delay=Delay("deterministic", value=4))
    net = machine(Delay("pareto", shape=0.5, scale=1), timeout=timeout)
    assert_agrees(run(net, "batch_means", 0.01), down=3 / 4)


def test_a_pause_does_not_cut_short_a_delay_that_keeps_its_age():
    repair = Transition("Down", "Up", guard="Day", memory="age", delay=Delay("pareto", shape=1.5, mean=1))
    transitions = {
        "fail": Transition("Up", "Down", delay=exponential(1)),
        "repair": repair,
        "dusk": Transition("Day", "Night", delay=exponential(1)),
        "dawn": Transition("Night", "Day", delay=exponential(1)),
    }
    net = Net({"Up": 1, "Down": 0, "Day": 1, "Night": 0}, transitions, {"down": Probability("Down")})
    assert_doubts(net, "batch_means", '"repair" has an infinite second moment')


@pytest.mark.parametrize("estimator", LONG_RUN)
def test_a_net_that_settles_in_one_of_two_ways(estimator):
    choose = Transition("Start", outcomes=[Outcome(weight=999), Outcome("Slow")])
    net = machine(exponential("0.01 if Slow else 1"), {"Start": 1, "Slow": 0}, choose=choose)
    assert_doubts(net, estimator, "several sets of markings")


def test_a_run_outlasts_a_place_that_drains():
    wear = Transition("Life", delay=exponential(1))
    net = machine(exponential("1 if Life else 0.25"), {"Life": 30_000}, wear=wear)
    assert_agrees(run(net, "batch_means", 0.01, 10**8), down=0.8)


@pytest.mark.parametrize("estimator", LONG_RUN)
def test_a_deadlock_too_rare_to_meet(estimator):
    arrive = Transition(outputs="Q", guard="Q < 40", delay=exponential(0.5))
    serve = Transition("Q", guard="Q < 40", delay=exponential(1))
    with pytest.raises(ModelError, match=r"deadlock in the marking \{Q: 40\}"):
        run(Net({"Q": 0}, {"arrive": arrive, "serve": serve}, {"busy": Probability("Q")}), estimator)


@pytest.mark.parametrize("estimator", [*LONG_RUN, "replications"])
def test_a_loop_of_immediates_within_a_small_budget(estimator):
    measures = {"p": Probability("A"), "time": FirstPassage("A > 1")}
    net = Net({"A": 1, "B": 0}, {"there": Transition("A", "B"), "back": Transition("B", "A")}, measures)
    with pytest.raises(ModelError, match="time cannot advance"):
        run(net, estimator, budget=100_000_000 if estimator == "cycles" else 100_000)


def test_restart_and_a_rare_outcome():
    net = single_server(exponential(1), capacity=35)
    outcomes = [Outcome("Queue"), Outcome({"Queue": "capacity - Queue"}, 1e-8)]
    arrive = Transition(guard="Queue < capacity", delay=exponential(0.5), outcomes=outcomes)
    net = Net(net.places, {**net.transitions, "arrive": arrive}, net.measures, net.params)
    assert_doubts(net, "restart", 'outcome 2 of "arrive"', precision=0.1, budget=10**7)


def test_restart_and_an_overload_that_sustains_itself():
    net = single_server(exponential("1 / (1 + Queue ** 2 / 400)"), 0.3, 60)
    net = Net(net.places, net.transitions, {"high": Probability("Queue >= 12")}, net.params)
    assert_doubts(net, "restart", "a second mode", precision=0.1, budget=5_000_000)


def test_and_and_or_give_an_operand():
    net = Net(
        {"A": 0, "B": 3}, {"idle": Transition(delay=exponential(1))}, {"m": Mean("(A or 9) + (B and 20)")}
    )
    assert run(net, "batch_means").estimate.item() == run(net, "exact").estimate.item() == 29
