"""Importance sampling forces general clocks by their hazard. The units are independent, so the truths are products."""

import math

import pytest

import spnlab
from spnlab import Delay, FirstPassage, Net, Probability, Reach, Throughput, Transition
from tests.statistics import assert_agrees

LIFE, REPAIR = 1e5, 8
DOWN = REPAIR / (LIFE + REPAIR)


def units(count, life, repair, measure, **more):
    transitions = {
        "fail": Transition("Up", "Down", delay=life, servers="infinite", **more),
        "repair": Transition("Down", "Up", delay=repair, servers="infinite"),
    }
    return Net({"Up": count, "Down": 0}, transitions, {"m": measure})


def run(net, precision=0.03, estimator="importance_sampling"):
    stop = spnlab.Stop(precision, max_events=30_000_000)
    return spnlab.estimate(net, estimator, stop=stop, workers=1, skip_checks=["exact"])


@pytest.mark.parametrize(
    "life",
    [
        Delay("weibull", shape=3, mean=LIFE),
        Delay("weibull", shape=0.6, mean=LIFE),
        Delay("erlang", phases=2, mean=LIFE),
    ],
    ids=str,
)
def test_the_mean_time_to_a_double_failure(life):
    """Double failures come at the rate of failures, times the chance that the other unit is down."""
    net = units(2, life, Delay("exponential", mean=REPAIR), FirstPassage("Up == 0"))
    assert_agrees(run(net), 0.016, m=(LIFE + REPAIR) / (2 * DOWN))


def test_a_life_ends_early_while_repairs_race():
    """A repair that is unlikely to end first is forced too, and must not hide the life."""
    life, repair = Delay("weibull", shape=1, mean=LIFE), Delay("uniform", low=4, high=12)
    assert_agrees(run(units(3, life, repair, Probability("Up == 0")), 0.02), 0.011, m=DOWN**3)


def test_a_life_keeps_its_age_at_another_speed():
    net = units(
        2,
        Delay("weibull", shape=2, mean=3 * LIFE),
        Delay("deterministic", value=8),
        Probability("Up == 0"),
        speed=3,
    )
    assert_agrees(run(net), 0.016, m=DOWN**2)


def test_auto_finds_a_mission_that_is_short_beside_the_lives():
    life = Delay("weibull", shape=4, scale=1000)
    net = units(2, life, Delay("deterministic", value=100), Reach("Up == 0", within=30))
    result = run(net, estimator="auto")
    assert result.chosen.item() == "importance_sampling"
    assert_agrees(result, 0.016, m=math.expm1(-(0.03**4)) ** 2)


@pytest.mark.parametrize(("shape", "scale"), [(8, 100), (0.5, 1e17)])
def test_a_life_that_a_replacement_cuts_short(shape, scale):
    """In the second case the life's length has no digits left for its age."""
    transitions = {
        "fail": Transition("Up", "Shop", delay=Delay("weibull", shape=shape, scale=scale)),
        "swap": Transition("Up", "Shop", delay=Delay("deterministic", value=10)),
        "fit": Transition("Shop", "Up", delay=Delay("uniform", low=1, high=3)),
    }
    net = Net({"Up": 1, "Shop": 0}, transitions, {"m": Throughput("fail")})
    assert_agrees(run(net), 0.016, m=(10 / scale) ** shape / 12)


@pytest.mark.filterwarnings("ignore::spnlab.SpnlabWarning")
def test_the_bounds_of_a_mean_time_allow_for_a_risky_start():
    """One installation in ten is dead on arrival, which the cycles after the warm-up cannot show."""
    life = Delay("weibull", shape=2, mean=1e9)
    net = units(0, life, Delay("exponential", mean=REPAIR), FirstPassage("Down == 2"))
    install = {
        "works": Transition("New", {"Up": 2}, weight=9),
        "dead": Transition("New", {"Down": 2}),
    }
    net = Net({"New": 1, "Up": 0, "Down": 0}, {**net.transitions, **install}, net.measures)
    stop = spnlab.Stop(0.03, max_events=500_000)
    result = spnlab.estimate(net, "importance_sampling", stop=stop, workers=1, skip_checks=["exact"])
    truth = 0.9 * 1e9**2 / (2 * REPAIR)
    slack = 2 * result.standard_error.item()  # beyond the 2 that the interval has
    assert 0.8 * truth < result.lower.item() - slack <= truth <= result.upper.item() + slack < 1.3 * truth


def replaced_in_step(measure):
    transitions, life = {}, Delay("weibull", shape=3, scale=1e4)
    for unit in "AB":
        transitions |= {
            f"fail{unit}": Transition(unit, f"Down{unit}", delay=life),
            f"repair{unit}": Transition(f"Down{unit}", unit, delay=Delay("uniform", low=2, high=6)),
            f"swap{unit}": Transition(unit, f"Shop{unit}", delay=Delay("deterministic", value=100)),
            f"fit{unit}": Transition(f"Shop{unit}", unit),
        }
    places = {name: int(name in "AB") for name in ("A", "B", "DownA", "DownB", "ShopA", "ShopB")}
    return Net(places, transitions, {"m": measure})


@pytest.mark.filterwarnings("ignore::spnlab.SpnlabWarning")
def test_replacements_that_stay_in_step_leave_a_joint_failure_in_doubt():
    """Both parts are old at once, which makes it 1.8 times as likely as in the long run."""
    result = run(replaced_in_step(Probability("DownA and DownB")), precision=0.1)
    assert not result.converged.item() and "locked_timers" in result.objections.item()


@pytest.mark.parametrize(
    ("measure", "truth"), [(Throughput(["failA", "failB"]), 2e-8), (Probability("DownA + DownB > 0"), 8e-8)]
)
def test_they_do_not_matter_to_single_failures(measure, truth):
    assert_agrees(run(replaced_in_step(measure)), 0.016, m=truth)
