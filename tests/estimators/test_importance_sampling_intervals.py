"""The intervals of importance sampling: each source of error is in them, and weak evidence is owned up to."""

import math

import numpy as np
import pytest
from scipy import stats

import spnlab
from spnlab import Delay, FirstPassage, Net, Probability, Reach, Stop, Transition
from tests.rare_nets import exponential

pytestmark = pytest.mark.filterwarnings("ignore::spnlab.SpnlabWarning")

BEYOND_FOUR_ERRORS = stats.norm.sf(4)


def run(net, stop, **options):
    return spnlab.estimate(net, "importance_sampling", stop=stop, check_exact=False, **options)


def pair(measure, rate, start=None, repair=None):
    """Two units, of which one is a spare. They are at work from the start, or once `start` has put them there."""
    transitions = {
        "fail": Transition("Up", "Down", delay=exponential(rate)),
        "repair": Transition("Down", "Up", delay=repair or exponential(1)),
    }
    if start:
        return Net({"New": 1, "Up": 0, "Down": 0}, transitions | {"start": start}, {"m": measure})
    return Net({"Up": 2, "Down": 0}, transitions, {"m": measure})


def mean_life(rate):
    return (1 + 2 * rate) / rate**2


def test_a_narrow_interval_from_few_effective_cycles_has_not_converged():
    result = run(pair(Probability("Down == 2"), 1e-3), Stop(0.9, max_events=600))
    assert 0 < result.effective_sample_size.item() < 200
    assert "kurtosis" in result.objections.item()
    assert not result.converged.item()


LIFE = FirstPassage("Down == 2")


def mostly_lost_at_the_start(rate):
    """One start in five beats its deadline, in a race that lasts 0.9 on average and that no policy can bias."""
    transitions = {
        "start": Transition("New", {"Up": 2}, delay=Delay("uniform", low=0, high=5)),
        "give_up": Transition("New", {"Down": 2}, delay=Delay("deterministic", value=1)),
    }
    return Net({"New": 1, "Up": 0, "Down": 0}, {**pair(LIFE, rate).transitions, **transitions}, {"m": LIFE})


LIVES = {
    "the cycles": (pair(LIFE, 3e-3, Transition("New", {"Up": 2})), mean_life(3e-3)),
    "the length of the first way": (
        pair(LIFE, 3e-3, Transition("New", {"Up": 2}, delay=exponential(1e-7))),
        1e7 + mean_life(3e-3),
    ),
    "the end of the first way": (mostly_lost_at_the_start(0.1), 0.9 + 0.2 * mean_life(0.1)),
}
"""By what makes most of the error. The first way leads from the initial marking to the first cycle."""


@pytest.mark.parametrize(("net", "truth"), LIVES.values(), ids=LIVES)
def test_the_error_of_a_mean_time_matches_its_scatter_whatever_it_mostly_comes_from(net, truth):
    results = [run(net, Stop(0, max_events=60_000), seed=seed, streams=4, workers=1) for seed in range(30)]
    values, errors = np.array([(each.estimate.item(), each.standard_error.item()) for each in results]).T
    fewest, most = stats.chi2.ppf([BEYOND_FOUR_ERRORS, 1 - BEYOND_FOUR_ERRORS], len(results))
    assert fewest < np.sum(((values - truth) / errors) ** 2) < most
    assert errors.mean() < 0.1 * truth


def chance_of_loss(times, rate):
    """The pair's life is the sum of two exponential times, whose rates are the roots of a quadratic."""
    fast = (1 + 2 * rate + math.sqrt(1 + 4 * rate)) / 2
    slow = rate**2 / fast
    return (slow * np.expm1(-fast * times) - fast * np.expm1(-slow * times)) / (fast - slow)


@pytest.mark.parametrize("wait", [0, 50])
def test_a_curve_over_very_many_cycles_holds_the_truth_at_its_first_times_too(wait):
    """Only the late part is exponential: a loss takes about one repair's time, and none comes before the start."""
    times, rate = wait + np.array([0.1, 1, 3, 1e3, 1e8]), 1e-4
    start = Transition("New", {"Up": 2}, delay=Delay("deterministic", value=wait)) if wait else None
    net = pair(Reach("Down == 2", within=times.tolist()), rate, start)
    result = run(net, Stop(0.05, 1 - 2 * BEYOND_FOUR_ERRORS, max_events=2_000_000)).sel(measure="m")
    truth = chance_of_loss(times - wait, rate)
    assert (result.curve_lower <= truth).all() and (truth <= result.curve_upper).all()
    assert result.upper - result.lower < 0.1 * truth[-1]
