"""A long run goes by whole periods, or waits until its slow clocks have turned.

The net is a queue with a server for each job, so its mean length is the mean rate of arrivals.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import spnlab
from spnlab import Delay, Mean, Net, Passage, Probability, Schedule, Throughput, Transition
from tests.statistics import assert_agrees

pytestmark = pytest.mark.filterwarnings("ignore::spnlab.SpnlabWarning")


def exponential(rate):
    return Delay("exponential", rate=rate)


def fixed(value):
    return Delay("deterministic", value=value)


def queue(rate, places=(), transitions=(), **schedules):
    own = {
        "arrive": Transition(outputs="Q", delay=exponential(rate)),
        "serve": Transition("Q", servers="infinite", delay=exponential(1)),
    }
    return Net({"Q": 0, **dict(places)}, own | dict(transitions), {"L": Mean("Q")}, schedules=schedules)


def days(night, day, peak=3):
    timers = {
        "dawn": Transition(outputs="Day", inhibitors="Day", delay=night),
        "dusk": Transition("Day", delay=day),
    }
    return queue(f"{peak} if Day else 1", {"Day": 0}, timers)


def run(net, estimator="batch_means", measures=None, precision=0.05, max_events=10**8, **options):
    stop = spnlab.Stop(precision, max_events=max_events)
    return spnlab.estimate(net, estimator, measures, stop, workers=1, check_exact=False, **options)


@pytest.mark.parametrize("engine", ["event", "lock_step"])
@pytest.mark.parametrize(
    "net",
    [queue("load", load=Schedule({0: 1, 1500: 3}, period=2000)), days(fixed(1500), fixed(500))],
    ids=["a schedule", "timers"],
)
def test_a_slow_period_is_batched_whole_and_its_swing_is_not_noise(net, engine):
    result = run(net, engine=engine)
    assert_agrees(result, L=1.5)  # Its error is 0.46% in theory, and would be 3.6% with the swing.
    paths = 16 * (32 if engine == "lock_step" else 1)
    assert result.engine.item() == engine
    assert result.exposure.item() == pytest.approx(3 * 2000 * paths)


def test_a_period_of_many_short_phases():
    ramp = Schedule({20 * step: 1 + step / 499 for step in range(500)}, period=10_000)
    assert_agrees(run(queue("load", load=ramp)), L=1.5)


def test_a_run_that_forks_keeps_to_whole_periods():
    result = run(days(fixed(300), fixed(300)), precision=0.0006)
    assert result.engine.item() == "lock_step"
    assert_agrees(result, 0.0004, L=2)


def test_passages_and_their_quantiles_over_whole_periods():
    net = days(fixed(3000), fixed(1000)).with_measures(t=Passage(through="Q", quantiles=[0.5]))
    assert_agrees(run(net, measures="t"), **{"t": 1, "t.quantile(0.5)": math.log(2)})


def test_what_reads_only_the_clock_is_certain():
    net = days(fixed(3000), fixed(1000)).with_measures(day=Mean("Day"), dawns=Throughput("dawn"))
    result = run(net).sel(measure=["day", "dawns"])
    assert result.converged.all() and (result.standard_error == 0).all()
    assert list(result.estimate.values) == pytest.approx([1 / 4, 1 / 4000])


@pytest.mark.parametrize("max_events", [50_000, 2_000_000])
def test_a_budget_that_ends_within_the_first_periods_bounds_nothing(max_events):
    result = run(days(fixed(10_000), fixed(10_000)), precision=0, max_events=max_events)
    assert result.upper.item() == math.inf
    assert "slow_clocks" in result.objections.item()


@pytest.mark.parametrize("engine", ["event", "lock_step"])
@pytest.mark.parametrize("delay", [Delay("uniform", low=900, high=1100), exponential(1 / 1000)], ids=str)
def test_days_of_random_length_are_waited_for(delay, engine):
    assert_agrees(run(days(delay, delay, peak=1.2), engine=engine), L=1.1)


@pytest.mark.parametrize(
    ("delay", "words"),
    [
        (Delay("uniform", low=4500, high=5500), '"dawn" is slow'),
        (exponential(1 / 8000), '"Day" changes so seldom'),
    ],
)
def test_a_slow_clock_is_named(delay, words):
    result = run(days(delay, delay, peak=1.05), max_events=300_000)
    assert not result.converged.item()
    assert words in result.note.item()


def test_a_long_life_that_hardly_matters_is_not_waited_for():
    net = days(Delay("weibull", shape=2, mean=1e9), fixed(10))
    assert_agrees(run(net, max_events=10**6), L=1)


def test_sightings_that_were_due_and_did_not_happen_are_not_discounted():
    """The day comes after three times a stream's first length, so the long-run rate promises many."""
    result = run(days(Delay("uniform", low=25_000, high=26_000), fixed(8000), peak=1.3), max_events=300_000)
    assert not result.converged.item()
    assert result.upper.item() > 1.07


@pytest.mark.parametrize("estimator", ["batch_means", "cycles", "restart", "importance_sampling"])
def test_a_schedule_that_ends_needs_no_wait(estimator):
    net = queue("load", load=Schedule({0: 2, 1e12: 0.5})).with_measures(p=Probability("Q >= 2"))
    assert_agrees(run(net, estimator, "p"), 0.03, p=1 - 1.5 * math.exp(-0.5))


@pytest.mark.parametrize("estimator", ["batch_means", "cycles", "restart"])
def test_what_an_early_phase_has_let_in_stays(estimator):
    """Three jobs enter while the gate is open. Then each spends half of its time in A."""
    transitions = {
        "enter": Transition("Outside", "A", guard="open", delay=exponential(1)),
        "go": Transition("A", "B", servers="infinite", delay=Delay("uniform", low=0, high="2 + 4 * open")),
        "back": Transition("B", "A", servers="infinite", delay=exponential(1)),
    }
    gate = {"open": Schedule({0: 1, 20_000: 0})}
    net = Net({"Outside": 3, "A": 0, "B": 0}, transitions, {"p": Probability("A == 3")}, schedules=gate)
    assert_agrees(run(net, estimator), 0.03, p=1 / 8)


@pytest.mark.parametrize("estimator", ["restart", "importance_sampling"])
def test_methods_for_rare_events_do_not_stop_within_the_first_phase(estimator):
    net = replace(days(fixed(1e6), fixed(1e6)), measures={"p": Probability("Q >= 5")})
    result = run(net, estimator, max_events=3_000_000, precision=0.1)
    assert not result.converged.item()
    assert "is slow" in result.note.item()


def test_restart_does_not_split_at_dawn():
    """Each retrial would last all day. The net starts in the night, when the event is 100,000 times as rare."""
    net = queue("load", load=Schedule({0: 1, 500: 3}, period=1000)).with_measures(p=Probability("Q >= 14"))
    # The number of jobs is Poisson at each time, with a mean that relaxes to the load at rate 1.
    times = np.linspace(0, 500, 50_001)
    tails = stats.poisson.sf(13, 3 - 2 * np.exp(-times)) + stats.poisson.sf(13, 1 + 2 * np.exp(-times))
    assert_agrees(run(net, "restart", "p", 0.1, max_events=3 * 10**7), 0.06, p=tails.mean() / 2)


def test_a_phase_whose_rate_later_drops_to_zero_is_not_skipped():
    """The one source is switched on early, or never."""
    switch = {"switch": Transition("Off", "On", delay=exponential("early"))}
    net = queue("1 + On", {"Off": 1, "On": 0}, switch, early=Schedule({0: 1, 100: 0}))
    assert_agrees(run(net), L=2)


def test_a_schedule_that_ends_beside_two_transitions_with_the_same_effect():
    """Two sources are parallel edges of the reachability graph."""
    twin = {"also": Transition(outputs="Q", delay=exponential(1))}
    assert_agrees(run(queue("load", {}, twin, load=Schedule({0: 5, 1e9: 1}))), L=2)


def pulse(name, gap, length):
    return {
        f"begin_{name}": Transition(outputs=name, inhibitors=name, delay=fixed(gap)),
        f"end_{name}": Transition(name, delay=fixed(length)),
    }


def test_a_coincidence_of_two_timers_is_taken_over_their_joint_period():
    """The periods 17 and 73 have no common factor, so every pair of their unit steps comes once."""
    net = queue(1, {"A": 0, "B": 0}, pulse("A", 16, 1) | pulse("B", 71, 2)).with_measures(
        p=Probability("A and B")
    )
    result = run(net, measures="p")
    assert result.converged.item()
    assert result.estimate.item() == pytest.approx(1 / 17 * 2 / 73)


def test_timers_that_have_not_met_yet_may_still():
    net = queue(1, {"A": 0, "B": 0}, pulse("A", 0.9, 0.1) | pulse("B", 0.5 + 2**-20, 0.5))
    result = run(net.with_measures(p=Probability("A and not B")), measures="p", max_events=10**6)
    assert not result.converged.item() and result.upper.item() > 0


def test_an_early_phase_that_decides_the_long_run_is_lived_through():
    transitions = {
        "hire": Transition("Applicants", "Staff", guard="Open", delay=exponential("pace")),
        "close": Transition("Open", delay=Delay("uniform", low=50, high=60)),
    }
    places = {"Applicants": 4, "Staff": 0, "Open": 1}
    assert_agrees(run(queue("1 + Staff", places, transitions, pace=Schedule({0: 10, 100: 1e-5}))), L=5)


def test_a_counter_of_ticks_is_a_slow_clock():
    transitions = {
        "tick": Transition(outputs="N", delay=fixed(1)),
        "reset": Transition({"N": 20_000}),
    }
    assert_agrees(run(queue("1 if N < 10000 else 3", {"N": 0}, transitions)), 0.026, L=2)


def test_importance_sampling_waits_for_a_change_of_capacity():
    net = queue(0.5, open=Schedule({0: 1, 300: 50})).with_measures(p=Probability("Q >= 3"))
    net = replace(
        net, transitions=net.transitions | {"serve": Transition("Q", servers="open", delay=exponential(1))}
    )
    assert_agrees(run(net, "importance_sampling", "p"), 0.026, p=stats.poisson.sf(2, 0.5))
