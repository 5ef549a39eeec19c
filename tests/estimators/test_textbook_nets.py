"""Small nets on which a run is easily sure of a wrong number, or doubts a right one."""

import json
import math
from pathlib import Path

import pytest

import spnlab
from spnlab import Delay, FirstPassage, Mean, Net, Probability, Reach, Stop, Throughput, Transition
from tests.rare_nets import exponential
from tests.statistics import assert_agrees

pytestmark = pytest.mark.filterwarnings("ignore::spnlab.SpnlabWarning")


def case(name):
    return spnlab.load_net(Path(__file__).parent / "cases" / f"{name}.yaml")


def run(net, estimator, precision, measures=None, check_exact=False, **budget):
    net = case(net) if isinstance(net, str) else net
    return spnlab.estimate(
        net, estimator, measures, Stop(precision, **budget), seed=1, check_exact=check_exact
    )


def holds(result, truth):
    return result.lower.item() <= truth <= result.upper.item()


@pytest.mark.parametrize("estimator", ["batch_means", "cycles", "restart"])
def test_a_firing_that_is_rare_in_one_marking_only(estimator):
    result = run("failover", estimator, 0.01, max_events=1_000_000)
    assert not result.converged.item()
    assert holds(result, 1.1599954e-10)
    assert '"fail"' in result.note.item()
    assert "{Up: 1, Down: 1}" in result.note.item()
    assert result.note.item().endswith("use estimator=exact")


def test_the_same_in_an_unbounded_net():
    result = run("breakdowns", "batch_means", 0.01, max_events=2_000_000)
    assert not result.converged.item()
    assert holds(result, 0.53983756)
    assert "Down: " in result.note.item()


def test_the_same_among_many_busy_places():
    """Twelve queues in series, of 1 job each on average, add a hundredth of their length."""
    net, queues = case("breakdowns"), [f"Q{k}" for k in range(12)]
    line = {
        f"serve{k}": Transition(queues[k], queues[k + 1 : k + 2], delay=exponential(1)) for k in range(12)
    }
    net = Net(
        {**net.places, **dict.fromkeys(queues, 0)},
        {**net.transitions, **line, "enter": Transition({}, "Q0", delay=exponential(0.5))},
        {"L": Mean(f"Q + ({' + '.join(queues)}) / 100")},
    )
    result = run(net, "batch_means", 0.02, max_events=3_000_000)
    assert not result.converged.item()
    assert result.upper > 1.1 * result.estimate


@pytest.mark.parametrize(
    ("name", "estimator", "measure", "truth"),
    [
        ("aloha", "cycles", "backlog", 185.86864),
        ("retry_storm", "restart", "slow", 3.0220079e-4),
        ("overload", "restart", "slow", 1),
    ],
)
def test_a_second_mode_ends_the_run_at_once(name, estimator, measure, truth):
    result = run(name, estimator, 0.1, measure, max_events=10**9)
    assert (result.converged.item(), result.stopped_by) == (False, "doubt")
    assert result.events < 10**7
    assert holds(result, truth)
    assert "a second mode" in result.note.item()
    assert result.note.item().endswith("use estimator=exact")


@pytest.mark.parametrize(("measures", "check_exact"), [(["jam"], True), (["jam", "backlog"], False)])
def test_what_is_common_only_in_a_second_mode_is_not_bounded_as_if_it_were_rare(measures, check_exact):
    net = spnlab.load_net(Path(__file__).parent / "cases" / "aloha.yaml")
    stop = spnlab.Stop(max_events=2_000_000)
    jam = spnlab.estimate(net, measures=measures, stop=stop, check_exact=check_exact).sel(measure="jam")
    assert not jam.converged
    assert jam.lower <= 0.9 <= jam.upper


def test_the_exact_answer_is_told_but_does_not_move_the_estimate():
    alone, checked = (
        run("failover", "batch_means", 0.01, check_exact=on, max_events=500_000) for on in (False, True)
    )
    assert checked.estimate == alone.estimate
    assert "the exact value is 1.16e-10" in checked.note.item()


def test_timers_that_beat():
    assert_agrees(run("two_timers", "restart", 0.05), 0.03, PFD=1.8105812e-3)


def test_a_heavy_tail_lengthens_the_run():
    assert_agrees(run("lognormal_queue", "batch_means", 0.1), 0.05, L=8.8666667)


def test_a_rough_model_does_not_veto_a_right_answer():
    assert_agrees(run("bursty", "restart", 0.1, "tail", check_exact=True), 0.052, tail=9.7839594e-14)


def test_measures_share_the_time_and_replay():
    result = run("starved", "replications", 0.01, max_seconds=2)
    assert_agrees(result, easy=1 - math.exp(-1))
    assert json.loads(result.cut_at)[1] is None
    assert spnlab.verify(result).verdict == "identical"


def test_time_ends_the_learning_of_an_importance():
    result = run("weibull_arrivals", "restart", 0.1, max_seconds=0.3)
    assert (result.converged.item(), result.stopped_by, result.events) == (False, "max_seconds", 0)
    assert "before an importance function was found" in result.note.item()


@pytest.mark.parametrize("bounded", [True, False])
def test_a_run_that_has_lost_for_good_is_ended(bounded):
    net = case("missed_for_ever")
    if not bounded:
        idle = Transition("Lost", {"Lost": 2}, delay=exponential(1))
        net = Net(net.places, {**net.transitions, "idle": idle}, net.measures)
    assert_agrees(run(net, "replications", 0.05), 0.026, p=1 / 3)


def test_runs_that_may_never_end_count_in_the_interval():
    """A walk that drifts away comes back with the chance 1/2."""
    steps = {
        "up": Transition("A", {"A": 2}, delay=exponential(2)),
        "down": Transition("A", delay=exponential(1)),
    }
    result = run(Net({"A": 1}, steps, {"back": Reach("A == 0")}), "replications", 0.01, max_events=10**6)
    assert not result.converged.item()
    assert holds(result, 0.5)
    assert "16 of" in result.note.item()


OPEN_NET = Net(
    {"Q": 0, "Up": 2, "Down": 0, "Spare": 0, "Late": 0},
    {
        "arrive": Transition(outputs="Q", delay=exponential(0.5)),
        "serve": Transition("Q", delay=exponential(1)),
        "fail": Transition("Up", "Down", delay=exponential(1)),
        "repair": Transition("Down", "Up", delay=exponential(1)),
        "swap": Transition("Spare", "Q", delay=exponential(1)),
        "expire": Transition({}, "Late", "Late", delay=Delay("uniform", low=5, high=6)),
    },
    {
        "units": Mean("Up + Down"),
        "too_many": Probability("Down > 2"),
        "swaps": Throughput("swap"),
        "early": Reach("Late > 0", within=4),
        "surely": Reach("Q > 0"),
        "first": FirstPassage("Q > 0"),
        "soon": Reach("Q > 0", within=1),
    },
)


@pytest.mark.parametrize(
    ("estimator", "measure", "value"),
    [
        ("batch_means", "units", 2),
        ("batch_means", "too_many", 0),
        ("batch_means", "swaps", 0),
        ("replications", "early", 0),
        ("replications", "surely", 1),
    ],
)
def test_what_the_net_makes_constant_costs_no_budget(estimator, measure, value):
    result = run(OPEN_NET, estimator, 0.01, measure)
    assert (result.estimate.item(), result.converged.item()) == (value, True)
    assert result.events < 500_000


def test_a_transition_that_cannot_fire_in_time_is_not_waited_for():
    result = run(OPEN_NET, "replications", 0.02, "soon")
    assert_agrees(result, 0.011, soon=1 - math.exp(-0.5))
    assert result.events < 500_000


@pytest.mark.parametrize(
    ("rate", "advice"), [(0.3, "use estimator=restart"), (1e-6, "use estimator=importance_sampling")]
)
def test_splitting_is_recommended_only_for_small_steps(rate, advice):
    transitions = {
        "arrive": Transition(outputs="Q", delay=Delay("uniform", low=0, high=2 / rate)),
        "serve": Transition("Q", delay=Delay("uniform", low=0, high=2)),
    }
    result = run(
        Net({"Q": 0}, transitions, {"high": Probability("Q > 20")}), "batch_means", 0.1, max_events=10**5
    )
    assert result.note.item().endswith(advice)
