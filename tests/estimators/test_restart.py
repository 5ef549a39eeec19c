import numpy as np
import pytest
from scipy import stats

import spnlab
from spnlab import Delay, Net, Probability, Reach, SpnlabError, SpnlabWarning, Stop, Transition
from spnlab.estimators.rare.restart.learned import guide
from spnlab.estimators.rare.restart.structure import nearness
from spnlab.net.expression.syntax import unparse
from tests import rare_nets
from tests.rare_nets import exponential
from tests.statistics import assert_agrees

ATM = {26: 1.2819262e-6, 31: 1.0135465e-7, 35: 1.3330076e-8, 40: 1.0525058e-9}
ATM |= {44: 1.3433377e-10, 48: 1.3425058e-11, 50: 1.6364946e-12}
TANDEM = {"full": 1.46432e-10, "overflow_first": 2.99019e-13}


def restart(net, measure=None, budget=200_000_000, seed=0, **options):
    return spnlab.estimate(
        net, "restart", measures=measure, stop=Stop(0.1, max_events=budget), seed=seed, **options
    )


def agrees(result, **truths):
    assert_agrees(result, largest_error=0.07, **truths)


@pytest.mark.parametrize("level", ATM)
def test_the_seven_probabilities_of_the_paper(level):
    agrees(restart(spnlab.model("atm", level=level)), full=ATM[level])


def test_the_tandem_queue():
    agrees(restart(spnlab.model("tandem", capacity=20)), **TANDEM)


@pytest.mark.parametrize("learn", [True, False])
def test_an_event_over_many_places(learn):
    result = restart(spnlab.model("redundant_database", redundancy=5 if learn else 3), learn=learn)
    agrees(result, unavailability=1.06334e-9 if learn else 4.74076e-5)
    assert ("10 Markov models" in result.importance.item()) == learn


@pytest.mark.parametrize(
    ("net", "measure"),
    [
        (rare_nets.bursty(), "full"),
        (rare_nets.bursty(Delay("deterministic", value=1), capacity=35), "full"),
        (rare_nets.breakdown(), "full"),
        (rare_nets.breakdown(capacity=110), "soon"),
        (rare_nets.breakdown(Delay("deterministic", value=5), 23), "full"),
        (rare_nets.fed(capacity=12), "full"),
        (rare_nets.single_server(Delay("lognormal", mean=1, cv=1), capacity=60), "full"),
    ],
    ids=["bursty", "bursty-fixed", "breakdown", "breakdown-within", "fixed-repair", "fed", "lognormal"],
)
def test_events_to_which_one_place_is_a_poor_guide(net, measure):
    truth = spnlab.estimate(net, "exact", measures=measure).estimate.item()
    assert truth <= 1e-8
    agrees(restart(net, measure), **{measure: truth})


def test_a_short_horizon():
    agrees(restart(rare_nets.wear()), broken=stats.poisson.sf(15, 2))


def test_an_unbounded_queue():
    transitions = {
        "in": Transition(outputs="Q", delay=exponential(1)),
        "out": Transition("Q", delay=exponential(2)),
    }
    net = Net({"Q": 0}, transitions, {"p": Probability("Q >= 30"), "r": Reach("Q >= 30", before="Q == 0")})
    agrees(restart(net), p=2.0**-30, r=1 / (2**30 - 1))


def test_a_net_too_large_to_learn_whole_is_reduced(monkeypatch):
    monkeypatch.setattr(guide, "_MARKINGS", (100, 1000))
    net = rare_nets.fed(rates=(8, 2, 4), capacity=12)
    result = restart(net)
    assert "169 markings" in result.importance.item()
    agrees(result, full=spnlab.estimate(net, "exact").estimate.item())


def test_a_lower_limit_counts_from_the_bound_of_its_place():
    transitions = {
        "take": Transition("Free", "Used", delay=exponential(1)),
        "give": Transition("Used", "Free", delay=exponential(3)),
    }
    net = Net({"Free": 12, "Used": 3}, transitions, {"short": Probability("Free <= 1")})
    result = restart(net, learn=False)
    assert result.importance.item() == "15 - Free"
    agrees(result, short=(3.0**-14 + 3.0**-15) / sum(3.0**-k for k in range(16)))


@pytest.mark.parametrize(
    ("condition", "text", "goal"),
    [
        ("First > 6", "First", 7),
        ("not First + 2 * Second < 9", "First + 2 * Second", 9),
        ("Second == 8", "Second", 8),
        ("First >= 4 and Second >= 5", "min(First + -4, 0) + min(Second + -5, 0)", 0),
    ],
)
def test_importance_from_the_condition(condition, text, goal):
    net = spnlab.model("tandem")
    found = nearness(net, net.bind(condition))
    assert (unparse(found.expr), found.goal) == (text, goal)


def test_thresholds_and_retrials_by_hand_and_one_firing_across_several():
    batch = Transition(outputs={"Q": "min(3, 30 - Q)"}, delay=exponential(0.1))
    net = Net(
        {"Q": 0}, {"in": batch, "out": Transition("Q", delay=exponential(1))}, {"p": Probability("Q >= 21")}
    )
    places = list(range(1, 25, 1))
    result = restart(net, thresholds=places, retrials=[2, 1, 2] * 8)
    assert result.thresholds.values[0, -1].tolist() == places
    agrees(result, p=spnlab.estimate(net, "exact").estimate.item())


def test_refinement_finds_the_spacing_of_the_paper_from_too_few_thresholds():
    result = restart(spnlab.model("atm", level=40), thresholds=5).isel(measure=0)
    agrees(result.expand_dims("measure"), full=ATM[40])
    assert result.thresholds.count("level").values[[0, 1, -1]].tolist() == [0, 5, pytest.approx(10, abs=1)]
    assert np.nanmedian(np.log(result.level_probability[-1])) == pytest.approx(-2, abs=0.3)
    assert np.nanmedian(result.retrials[-1]) == pytest.approx(7.4, abs=1.5)


def test_without_refinement_the_first_thresholds_stay():
    result = restart(spnlab.model("atm", level=31), thresholds=8, refine=False)
    agrees(result, full=ATM[31])
    assert result.thresholds.count("level").values.tolist() == [[0, 8]]


def test_an_importance_of_the_users_own():
    result = restart(spnlab.model("tandem", capacity=12), "overflow_first", importance="Second + 0.4 * First")
    agrees(result, overflow_first=1.86015e-8)


def test_a_poor_importance_is_not_trusted():
    with pytest.warns(SpnlabWarning, match="few batches|tree"):
        result = restart(rare_nets.wear(stages=40, within=5), budget=3_000_000, learn=False)
    assert not result.converged.item()


@pytest.mark.parametrize("learn", [True, False])
def test_a_rare_shortcut_to_the_event_is_not_overlooked(learn):
    net = rare_nets.single_server(exponential(1), capacity=32)
    flood = Transition(outputs={"Queue": "capacity - Queue"}, delay=exponential(2e-9))
    net = Net(net.places, {**net.transitions, "flood": flood}, net.measures, net.params)
    with pytest.warns(SpnlabWarning, match='"flood" hardly ever fired'):
        result = restart(net, budget=20_000_000, learn=learn, check_exact=False)
    assert result.upper.item() > spnlab.estimate(net, "exact").estimate.item()


def test_a_budget_ends_a_tree_that_explodes():
    with pytest.warns(SpnlabWarning):
        result = restart(spnlab.model("atm"), budget=2_000_000, thresholds=list(range(2, 50)), retrials=50)
    assert (result.events, result.converged.item()) == (2_000_000, False)


def test_an_impossible_event_costs_no_budget():
    result = restart(spnlab.model("atm", capacity=5, level=6))
    assert (result.upper.item(), result.converged.item()) == (0, True)
    assert result.events < 1e6


def test_an_event_that_may_be_impossible_is_reported_as_never_seen():
    transitions = {
        "in": Transition(outputs={"Q": 2}, delay=exponential(1)),
        "out": Transition({"Q": 2}, delay=exponential(2)),
    }
    with pytest.warns(SpnlabWarning, match="never seen"):
        assert (
            restart(Net({"Q": 0}, transitions, {"odd": Probability("Q == 7")}), budget=1_000_000).upper.item()
            > 0
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"thresholds": [8, 4]}, "rising list"),
        ({"thresholds": 0}, "their number"),
        ({"retrials": 3}, "needs a list of thresholds"),
        ({"importance": "Bufer"}, 'did you mean "Buffer"'),
        ({"importance": "1 / Buffer"}, "the importance has no finite value"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(SpnlabError, match=message):
        restart(spnlab.model("atm"), **options)


@pytest.mark.parametrize(
    ("net", "measure", "truth", "seeds"),
    [
        (spnlab.model("tandem", capacity=8), "overflow_first", 5.60236e-6, 40),
        pytest.param(spnlab.model("atm"), "full", ATM[50], 300, marks=pytest.mark.slow),
        *(
            pytest.param(spnlab.model("tandem", capacity=20), *x, 300, marks=pytest.mark.slow)
            for x in TANDEM.items()
        ),
    ],
)
def test_coverage_and_bias(net, measure, truth, seeds):
    results = [restart(net, measure, seed=seed) for seed in range(seeds)]
    covered = sum(result.lower.item() <= truth <= result.upper.item() for result in results)
    ratios = np.array([result.estimate.item() for result in results]) / truth
    assert covered >= (0.92 * seeds if seeds >= 300 else stats.binom.ppf(1e-4, seeds, 0.95))
    assert abs(ratios.mean() - 1) <= 4 * stats.sem(ratios) <= 0.3 / seeds**0.5


def test_units_that_wear_out_within_a_time():
    fail = Transition("Up", delay=Delay("weibull", shape=3, scale=100), servers="infinite")
    net = Net({"Up": 3}, {"fail": fail}, {"lost": Reach("deadlock", within=30)})
    ratios = [restart(net, seed=seed).estimate.item() / (-np.expm1(-0.027)) ** 3 for seed in range(10)]
    assert np.mean(ratios) == pytest.approx(1, abs=4 * 0.051 / 10**0.5)
