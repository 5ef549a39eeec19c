"""A run goes on until its interval can be trusted, however little precision is asked of it."""

import math
from pathlib import Path

import pytest

import spnlab
from spnlab import Delay, Net, Outcome, Probability, Reach, Stop, Transition
from spnlab.answers.notes import Remark
from spnlab.estimators.checks import ALL_CHECKS
from spnlab.testbed.suite import suite_folder
from tests.rare_nets import exponential


def test_a_probability_rests_on_more_than_a_handful_of_hits():
    toss = Transition("Start", delay=exponential(1), outcomes=[Outcome("Hit"), Outcome("Miss", 1999)])
    net = Net({"Start": 1, "Hit": 0, "Miss": 0}, {"toss": toss}, {"hit": Reach("Hit", before="Miss")})
    for seed in range(4):
        result = spnlab.estimate(net, "replications", stop=Stop(0.99), seed=seed)
        assert result.converged.item()
        # Six hits would give this precision. Twenty batches must count in effect, which takes about as many hits.
        assert (result.estimate * result.replications).item() > 15


def test_batches_grow_until_they_are_longer_than_the_nets_memory():
    rate = 1 / 50_000  # A firing takes one unit of time, so the first batches see hardly any switch.
    transitions = {
        "tick": Transition("Clock", "Clock", delay=Delay("deterministic", value=1)),
        "on": Transition("Off", "On", delay=exponential(rate)),
        "off": Transition("On", "Off", delay=exponential(rate)),
    }
    net = Net({"Clock": 1, "Off": 1, "On": 0}, transitions, {"on": Probability("On")})
    result = spnlab.estimate(net, "batch_means", stop=Stop(0.3))
    assert result.converged.item()
    # The average of a telegraph signal over a time t has the variance 1 / (4 rate t).
    assert result.standard_error.item() == pytest.approx(
        1 / math.sqrt(4 * rate * int(result.events)), rel=0.3
    )


def test_cycles_wait_for_three_times_as_many_hits():
    outcomes = [Outcome("Rare"), Outcome("Home", 4999)]
    transitions = {
        "leave": Transition("Home", delay=exponential(1), outcomes=outcomes),
        "back": Transition("Rare", "Home", delay=Delay("deterministic", value=1)),
    }
    net = Net({"Home": 1, "Rare": 0}, transitions, {"rare": Probability("Rare")})
    for seed in range(4):
        result = spnlab.estimate(net, "cycles", stop=Stop(0.99), seed=seed)
        assert result.converged.item()
        assert (result.estimate / result.standard_error).item() ** 2 > 45  # the number of hits


def test_a_warm_up_is_dropped_after_its_batches_were_joined():
    length = 20_000
    transitions = {
        "burn": Transition("Fuel", delay=exponential(2)),
        "on": Transition("Off", "On", inhibitors="Fuel", delay=exponential(1)),
        "off": Transition("On", "Off", delay=exponential(1)),
    }
    net = Net({"Fuel": length, "Off": 1, "On": 0}, transitions, {"on": Probability("On")})
    result = spnlab.estimate(net, "batch_means", stop=Stop(0, max_events=4_000_000), streams=16)
    assert length <= result.warm_up.item() < 3 * length
    assert abs(result.estimate.item() - 0.5) < 4 * result.standard_error.item() < 0.002


def test_a_result_names_the_checks_that_objected_and_each_can_be_skipped():
    net = spnlab.load_net(suite_folder(None) / "pareto_repairs.yaml")
    options = {"stop": Stop(0.5, max_events=300_000), "skip_checks": ["exact", "kurtosis"]}
    for estimator, own in (("batch_means", {}), ("auto", {"max_markings": 1})):
        with pytest.warns(spnlab.SpnlabWarning, match="infinite second moment"):
            result = spnlab.estimate(net, estimator, **options, **own)
        assert "infinite_variance" in result.objections.item().split()
        assert result.engine.item() == "event" and result.exposure > 0 and result.probe_events > 0
    bare = spnlab.estimate(net, **options | {"skip_checks": list(ALL_CHECKS)})
    assert (bare.converged.item(), bare.objections.item(), bare.probe_events) == (True, "", 0)
    with pytest.raises(spnlab.SpnlabError, match='did you mean "probes"'):
        spnlab.estimate(net, skip_checks=["probe"])


def test_timers_are_found_without_probes():
    net = spnlab.load_net(suite_folder(None) / "two_timers.yaml")
    with pytest.warns(spnlab.SpnlabWarning, match="go through their phases"):
        result = spnlab.estimate(net, stop=Stop(0.9, max_events=140_000), skip_checks=["probes"], streams=256)
    assert "timers" in result.objections.item() and "probes" not in result.objections.item()


def test_the_manual_has_every_check():
    page = (Path(__file__).parents[2] / "docs" / "checks.md").read_text("utf-8")
    assert [
        name for name, check in ALL_CHECKS.items() if f"| `{name}` |" not in page or not check.detects
    ] == []


def switch(rate):
    transitions = {
        "on": Transition("Off", "On", delay=exponential(rate)),
        "off": Transition("On", "Off", delay=exponential(3)),
    }
    return Net({"Off": 1, "On": 0}, transitions, {"on": Probability("On")})


def test_each_net_is_held_against_its_own_exact_value_and_its_exposure_is_its_time():
    for rate in (1, 6):
        result = spnlab.estimate(switch(rate), "batch_means", stop=Stop(0.01, max_events=10**6))
        assert (result.converged.item(), result.note.item()) == (True, "")
        assert result.exposure.item() == pytest.approx(
            result.events.item() * (1 / rate + 1 / 3) / 2, rel=0.01
        )


def test_a_remark_does_not_make_an_answer_converge():
    assert not spnlab.t_interval(1, 1, 9, Stop()).noted(Remark.UNSETTLED).converged


def test_a_formula_of_separate_answers_has_their_objections():
    net = spnlab.load_net(suite_folder(None) / "pareto_repairs.yaml")
    net = net.with_measures(now={"mean": "1", "at": 1}, both={"formula": f"now * {next(iter(net.measures))}"})
    with pytest.warns(spnlab.SpnlabWarning, match="infinite second moment"):
        result = spnlab.solve(
            net, "both", stop=Stop(0.5, max_events=300_000), skip_checks=["exact"], max_markings=1
        )
    assert "infinite_variance" in result.objections.item().split()
