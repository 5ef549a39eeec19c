"""What a run must own up to if its budget is small beside the net's memory, or beside the length of a replication."""

import math

import pytest

import spnlab
from spnlab import Delay, FirstPassage, Mean, Net, Outcome, Probability, Stop, Transition
from tests.rare_nets import exponential

pytestmark = pytest.mark.filterwarnings("ignore::spnlab.SpnlabWarning")


def run(net, estimator, events, precision=0, confidence=0.95, **options):
    stop = Stop(precision, confidence, max_events=events)
    return spnlab.estimate(net, estimator, stop=stop, check_exact=False, **options)


def in_bursts(length):
    """Shocks come in bursts, with lulls between them. Both last `length` on average, which no marking shows."""
    gaps = Delay("empirical", values=[1, length], weights=[length, 1])
    transitions = {
        "shock": Transition(outputs="Hit", delay=gaps),
        "recover": Transition("Hit", delay=exponential(20), servers="infinite"),
        "leave": Transition("Here", "Away", delay=exponential(1)),
        "return": Transition("Away", "Here", delay=exponential(20)),
    }
    return Net({"Hit": 0, "Here": 1, "Away": 0}, transitions, {"m": Probability("Hit > 0 and Here")})


@pytest.mark.parametrize("estimator", ["batch_means", "importance_sampling"])
def test_batches_that_are_shorter_than_the_nets_memory_are_doubted(estimator):
    result = run(in_bursts(5000), estimator, 1_000_000, 0.01)
    assert "correlated" in result.note.item()
    assert not result.converged.item()


def test_a_path_that_is_still_warming_up_is_doubted():
    transitions = {
        "wear": Transition("Fresh", delay=exponential(1e-5), servers="infinite"),
        "tick": Transition(delay=exponential(1)),
    }
    result = run(Net({"Fresh": 1000}, transitions, {"m": Mean("Fresh")}), "batch_means", 1_000_000, 0.5)
    assert "correlated" in result.note.item()
    assert not result.converged.item()


def test_streams_that_settle_in_different_modes_count_as_one_observation_each():
    """A fair coin decides a whole path, so more batches of the same streams tell nothing new."""
    transitions = {
        "toss": Transition("Start", outcomes=[Outcome("Heads"), Outcome("Tails")]),
        "start": Transition("Off", "On", delay=exponential(1)),
        "stop": Transition("On", "Off", delay=exponential(1)),
    }
    net = Net({"Start": 1, "Heads": 0, "Tails": 0, "On": 0, "Off": 1}, transitions, {"m": Mean("Heads + On")})
    result, error = run(net, "batch_means", 2_000_000, streams=64), 0.5 / math.sqrt(64)
    assert abs(result.estimate.item() - 1) < 4 * error
    assert result.standard_error.item() == pytest.approx(error, rel=0.16)


SLOW = 0.1


def quick_or_slow(measure):
    """Most runs fire twice, and the others some 900 times."""
    transitions = {
        "choose": Transition("Start", outcomes=[Outcome("Quick", 1 - SLOW), Outcome("Slow", SLOW)]),
        "spin": Transition("Slow", "Slow", delay=exponential(1000)),
        "hurry": Transition("Quick", "Done", delay=Delay("deterministic", value=0.5)),
        "finish": Transition("Slow", "Done", delay=Delay("deterministic", value=0.9), memory="age"),
    }
    return Net({"Start": 1, "Quick": 0, "Slow": 0, "Done": 0}, transitions, {"m": measure})


def cut_short(measure):
    """The budget stops nearly every stream in a slow run, so that a large part of those goes uncounted."""
    return run(quick_or_slow(measure), "replications", 360_000, confidence=1 - 1e-7, streams=256)


@pytest.mark.parametrize(
    ("measure", "truth"),
    [
        pytest.param(Mean("5 * Slow", total=0.8), 4 * SLOW, id="total"),
        pytest.param(Mean("5 * Slow", over=0.8), 5 * SLOW, id="average"),
        pytest.param(Mean("5 * Slow", at=0.8), 5 * SLOW, id="level"),
        pytest.param(Probability("Slow", at=0.8), SLOW, id="chance"),
    ],
)
def test_the_interval_allows_for_the_runs_that_the_budget_cut_short(measure, truth):
    result = cut_short(measure)
    assert result.lower.item() < truth < result.upper.item() < result.lower.item() + 2 * truth


@pytest.mark.parametrize(
    ("measure", "truth"),
    [
        pytest.param(Mean("Slow", until="Done"), 0.9 * SLOW, id="sum"),
        pytest.param(FirstPassage("Done"), 0.5 + 0.4 * SLOW, id="first passage"),
    ],
)
def test_without_a_horizon_nothing_bounds_many_runs_that_were_cut_short(measure, truth):
    result = cut_short(measure)
    assert result.lower.item() < truth < result.upper.item()
    assert not result.converged.item()
