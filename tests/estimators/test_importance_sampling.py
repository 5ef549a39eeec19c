"""Importance sampling against closed forms and `exact`, which has no part in the runs themselves."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import spnlab
from spnlab import (
    Delay,
    FirstPassage,
    Mean,
    Net,
    Outcome,
    Probability,
    Reach,
    Reward,
    Stop,
    Throughput,
    Transition,
)
from spnlab.estimators.rare.importance_sampling import cycle_model as model
from spnlab.simulation.rare_events import rare_event_method
from tests.rare_nets import exponential
from tests.reliable_nets import pipeline, separate_units
from tests.statistics import assert_agrees

pytestmark = pytest.mark.filterwarnings("ignore::spnlab.SpnlabWarning")


def case(name, **params):
    folders = Path(__file__).parent / "cases", Path(__file__).parents[2] / "suite"
    path = next(path for folder in folders for path in folder.glob(f"{name}.yaml"))
    return spnlab.load_net(path).with_params(**params)


def fixed(value):
    return Delay("deterministic", value=value)


def run(net, precision=0.05, budget=30_000_000, **options):
    stop = Stop(precision, max_events=budget)
    return spnlab.estimate(net, "importance_sampling", stop=stop, check_exact=False, **options)


def assert_as_exact(net, precision=0.05):
    exact = spnlab.estimate(net, "exact")
    assert_agrees(run(net, precision), 0.6 * precision, **exact.estimate.to_series())


def units(count=3, rate=1e-5, repair=None, places=None, more=None, **measures):
    transitions = {
        "fail": Transition("Up", "Down", delay=exponential(rate), servers="infinite"),
        "repair": Transition("Down", "Up", delay=repair or exponential(1)),
    }
    measures = measures or {"down": Probability("Up == 0"), "life": FirstPassage("Up == 0")}
    return Net({"Up": count, "Down": 0, **(places or {})}, transitions | (more or {}), measures)


@pytest.mark.parametrize(
    ("net", "truths"),
    [
        (case("many_crews", lam=1e-3), {"unavailability": 8.3372763e-8}),
        (case("many_crews"), {"unavailability": 8.39937e-14, "unreliability": 2.52e-10}),
        (case("many_crews", lam=1e-7), {"unavailability": 8.3999937e-20}),
        (case("one_crew"), {"unavailability": 1.177e-13, "unreliability": 2.80e-10, "mttf": 3.57e12}),
        (case("failover"), {"U": 1.1599954e-10}),
        (case("unbalanced"), {"U": 1.9607804e-8}),
    ],
)
def test_highly_reliable_systems(net, truths):
    result = run(net, measures=list(truths))
    assert_agrees(result, 0.03, **truths)
    assert (result.effective_sample_size >= 200).all()
    assert (result.effective_sample_size <= result.cycles).all()
    assert (result.largest_share * result.effective_sample_size >= 1).all()


def test_a_mission_of_ten_years():
    net, failed = separate_units(30, 1e-5)
    net = net.with_measures(R=Reach(f"{failed} >= 4", within=87600))
    assert_agrees(run(net), 0.03, R=9.5987667e-11)


@pytest.mark.slow
def test_a_pipeline():
    assert_agrees(run(pipeline()), 0.03, down=1.53e-5)


def test_a_net_whose_model_does_not_reach_the_event(monkeypatch):
    monkeypatch.setattr(model, "_MOST_MARKINGS", 100)
    net, failed = separate_units(30, 1e-5, Delay("uniform", low=0, high=2))
    truth = stats.binom.sf(3, 30, 1e-5 / (1 + 1e-5))
    assert_agrees(run(net.with_measures(down=Probability(f"{failed} >= 4")), 0.1), 0.06, down=truth)


@pytest.mark.parametrize(
    "repair",
    [
        fixed(1),
        Delay("lognormal", mean=1, cv=2),
        Delay("weibull", mean=1, shape=0.5),
        Delay("pareto", shape=4.5, scale=1),
        Delay("empirical", values=[1, 1e4], weights=[1, 1e-7]),
    ],
)
def test_a_repair_whose_long_tail_causes_the_failure(repair):
    assert_as_exact(units(repair=repair))


@pytest.mark.parametrize(
    ("repair", "battery", "chance"),
    [(exponential(1), 30, math.exp(-30)), (Delay("weibull", scale=1, shape=2), 5, math.exp(-25))],
)
def test_a_repair_that_outlasts_a_battery(repair, battery, chance):
    more = {"drain": Transition("Down", "Dark", delay=fixed(battery))}
    net = units(1, 1e-3, repair, {"Dark": 0}, more, dark=Reach("Dark > 0", before="Down == 0"))
    assert_agrees(run(net, 0.1), 0.06, dark=chance)


def test_unlikely_outcomes_and_immediates():
    ways = [Outcome("Down"), Outcome("Missed", 1e-6)]
    more = {
        "fail": Transition("Up", delay=exponential(0.1), outcomes=ways),
        "catch": Transition("Missed", "Down"),
        "crash": Transition("Missed", "Crashed", weight=1e-7),
        "reboot": Transition("Crashed", "Up", delay=exponential(0.5)),
    }
    measures = {
        "crashed": Probability("Crashed"),
        "crashes": Throughput("crash"),
        "life": FirstPassage("Crashed"),
    }
    assert_as_exact(units(2, places={"Missed": 0, "Crashed": 0}, more=more, **measures))


def test_rewards():
    measures = {
        "short": Mean("max(Down - 1, 0)"),
        "loss": Reward("-5 * (Up == 0)", firings={"repair": "-(Up == 0)"}),
        "failures": Throughput("fail"),
    }
    assert_as_exact(units(repair=fixed(2), **measures))


def test_an_availability_has_the_digits_of_its_complement():
    result = run(units(2, 1e-3, up=Probability("Up > 0")))
    truth = 1 - 2e-6 / (1 + 2e-3 + 2e-6)
    assert abs(result.estimate.item() - truth) < 4 * result.standard_error.item() < 0.2 * (1 - truth)


def test_hidden_failures_and_a_periodic_test():
    more = {
        "fail": Transition("Up", "Hidden", delay=exponential(1e-6), servers="infinite"),
        "test": Transition({"Hidden": "Hidden"}, {"Down": "Hidden"}, delay=fixed(100)),
    }
    measures = {
        "down": Probability("Up == 0"),
        "life": FirstPassage("Up == 0"),
        "soon": Reach("Up == 0", within=250),
    }
    assert_as_exact(units(2, places={"Hidden": 0}, more=more, **measures))


def test_a_start_away_from_the_usual_marking():
    measures = {
        "life": FirstPassage("Up == 0"),
        "soon": Reach("Up == 0", within=3e5),
        "down": Probability("Up == 0"),
    }
    assert_as_exact(units(1, places={"Down": 2}, **measures))
    assert_as_exact(units(1, 0.3, places={"Down": 2}, life=FirstPassage("Up == 0")), 0.02)


def test_a_horizon_of_very_many_cycles_after_a_start_away_from_the_usual_marking():
    assert_as_exact(units(1, places={"Down": 2}, m=Reach("Up == 0", within=2e9)))


def test_a_horizon_of_very_many_periodic_tests():
    """A pair is lost if both fail within one period."""
    transitions = {
        "fail": Transition("Up", "Hidden", delay=exponential(1e-6), servers="infinite"),
        "test": Transition({"Hidden": "Hidden"}, {"Up": "Hidden"}, delay=fixed(1)),
    }
    net = Net({"Up": 2, "Hidden": 0}, transitions, {"m": Reach("Up == 0", within=1e9)})
    assert_agrees(run(net), 0.03, m=-math.expm1(-1e9 * math.expm1(-1e-6) ** 2))


def test_units_that_are_never_repaired():
    net = Net(
        {"Up": 3},
        {"fail": Transition("Up", delay=exponential(1e-6), servers="infinite")},
        {"lost": Reach("Up == 0", within=10), "life": FirstPassage("Up == 0")},
    )
    assert_agrees(run(net), 0.03, lost=(-math.expm1(-1e-5)) ** 3, life=11e6 / 6)


def test_a_counter_and_an_unrelated_timer_change_nothing():
    more = {
        "repair": Transition("Down", ["Up", "Done"], delay=exponential(1)),
        "tick": Transition(outputs="Ticks", delay=fixed(0.1)),
    }
    assert run(units(places={"Done": 0, "Ticks": 0}, more=more)).estimate.equals(run(units()).estimate)


@pytest.mark.parametrize("last", [5, 1e6, 1e11, 1e16])
def test_a_curve_from_shorter_than_a_repair_to_longer_than_the_life(last):
    net = units(m=Reach("Up == 0", within={"from": last / 1e4, "to": last, "points": 21, "log": True}))
    result, exact = run(net, budget=2_000_000), spnlab.estimate(net, "exact").curve.values[0]
    estimate, lower, upper = (result[name].values[0] for name in ("curve", "curve_lower", "curve_upper"))
    assert result.converged.item()
    assert np.all(upper - lower <= 0.1 * exact[-1])
    slack = 1e-9 * exact
    assert np.all((2 * lower - estimate - slack <= exact) & (exact <= 2 * upper - estimate + slack))


def test_the_result_does_not_depend_on_the_workers():
    one, two = (run(case("one_crew"), 0.03, workers=workers) for workers in (1, 2))
    for name in ("estimate", "upper", "events", "effective_sample_size"):
        assert one[name].equals(two[name])


def test_what_the_net_settles_costs_nothing():
    measures = {
        "never": Probability("Up > 3"),
        "far": Reach("Up > 3", within=9),
        "now": Reach("Up == 3", within=0),
    }
    result = run(units(**measures))
    assert result.estimate.values.tolist() == [0, 0, 1]
    assert result.converged.all()
    assert result.events == 0


def test_a_rare_coincidence_with_a_timer_is_doubted():
    """Half of the time down comes from maintenance that begins during a repair, which no policy makes common."""
    more = {
        "begin": Transition(outputs="Serviced", inhibitors="Serviced", delay=fixed(1e7)),
        "end": Transition("Serviced", delay=exponential(1)),
    }
    net = units(1, 1e-6, places={"Serviced": 0}, more=more, down=Probability("Down and Serviced"))
    result = run(net, budget=2_000_000)
    assert not result.converged.item()
    assert '"begin" firing at an unlikely moment' in result.note.item()


def test_a_second_mode_ends_the_run():
    result = run(case("overload"), budget=None, streams=2)
    assert (result.converged.item(), result.upper.item(), result.attrs["stopped_by"]) == (False, 1, "doubt")
    assert "second mode" in result.note.item()


@pytest.mark.parametrize(
    ("net", "measure", "estimator"),
    [
        (case("one_crew"), "mttf", "importance_sampling"),
        (case("many_crews", lam=1e-3), "unavailability", "importance_sampling"),
        (pipeline(4), "down", "importance_sampling"),
        (spnlab.model("atm"), "full", "restart"),
        (spnlab.model("tandem"), "overflow_first", "restart"),
        (spnlab.model("atm"), "length", None),
    ],
)
def test_the_choice_between_it_and_restart(net, measure, estimator):
    method = rare_event_method(net, measure)
    assert (method and method.estimator) == estimator


def test_a_plain_run_that_never_sees_the_event_names_it():
    result = spnlab.estimate(case("many_crews"), "batch_means", stop=Stop(max_events=10_000))
    assert result.note.item().endswith("use estimator=importance_sampling")


@pytest.mark.parametrize("times", [[0, 500, 1000], [0.25, 0.5, 1000]])
def test_times_before_any_arrival_do_not_hold_a_curve_back(times):
    """The units start to fail at time 0, or at time 1."""
    late = {"start": Transition("Cold", {"Up": 3}, delay=fixed(1) if times[0] else None)}
    net = units(0, 1e-6, places={"Cold": 1}, more=late, m=Reach("Down == 3", within=times))
    result = run(net, budget=2_000_000)
    assert result.converged.item()
    assert (result.curve_upper.sel(time=[time for time in times if time < 1]) == 0).all()
