"""RESTART as the paper has it: retrials that keep their clocks, after a pilot run of a fixed length."""

import math

import pytest

import spnlab
from spnlab import Delay, Net, Probability, Reach, SpnlabError, Stop, Transition
from spnlab.engine.compile.tables import compile_net
from spnlab.engine.core.state import new_state
from spnlab.engine.core.streams import stream
from spnlab.estimators.rare.restart.importance import Trial
from spnlab.estimators.rare.restart.learned.guide import Guide
from spnlab.estimators.rare.restart.learned.lookup import lookup_of
from spnlab.estimators.rare.restart.splitting import Ladder, Tree, run_splitting
from spnlab.net.expression import ZERO
from tests.rare_nets import exponential
from tests.statistics import assert_agrees

RETRIALS = 40


def shares_that_win(redraw, rate):
    """One threshold, above which two exponentials race. For each root, the share of its retrials that `win` won."""
    transitions = {
        "open": Transition("Start", "Race", delay=exponential(1)),
        "win": Transition("Race", "Won", delay=exponential(rate)),
        "lose": Transition("Race", delay=exponential(1)),
    }
    net = Net({"Start": 1, "Race": 0, "Won": 0}, transitions)
    signals = [("target", "Won > 0"), ("taboo", 0), ("importance", "Race")]
    tables = compile_net(net, signals, own_clocks=not redraw).tables
    lookup = lookup_of(Guide("", ZERO, 1), net, tables, math.inf)
    ladder = Ladder(
        is_transient=True,
        keeps_clocks=not redraw,
        horizon=math.inf,
        scale=1,
        top=1,
        level_of=[0, 1],
        retrials=[0, RETRIALS],
        weights=[1, 1 / RETRIALS],
    )
    state, trial = new_state(tables, stream(0)), Trial(keys=0, entries=0)
    tree = Tree(trial=trial, remaining=2, parents=2, saved=state.size + trial.size, visits=6)
    shares = []
    for _ in range(50):
        tree.units = tree.total = 0
        run_splitting(tables, state, lookup, ladder, tree, 1, 10_000)
        shares.append(round(tree.total, 9))
    return shares


@pytest.mark.parametrize("rate", [1, "Race"])
def test_retrials_that_keep_their_clocks_all_end_alike(rate):
    assert set(shares_that_win(False, rate)) == {0, 1}
    assert all(0 < share < 1 for share in shares_that_win(True, rate))


def queue(service):
    transitions = {
        "arrive": Transition(outputs="Queue", guard="Queue < 9", delay=exponential("2 / (2 + Queue % 2)")),
        "serve": service,
    }
    measures = {"full": Probability("Queue == 9"), "flood": Reach("Queue == 9", before="Queue == 0")}
    return Net({"Queue": 0}, transitions, measures)


@pytest.mark.parametrize(
    "service",
    [
        Transition("Queue", delay=exponential(1), servers=2),
        Transition("Queue", delay=Delay("uniform", low=0.3, high=1)),
    ],
    ids=["exponential", "uniform"],
)
def test_keeping_the_clocks_is_unbiased(service):
    net = queue(service)
    exact = spnlab.estimate(net, "exact")
    result = spnlab.estimate(net, "restart", stop=Stop(0.05), learn=False, redraw=False)
    truths = dict(zip(exact.measure.values, exact.estimate.values, strict=True))
    assert_agrees(result, largest_error=0.03, **truths)


@pytest.mark.parametrize("measure", ["full", "flood"])
@pytest.mark.parametrize("events", [40_000, 400_000])
def test_the_pilot_run_has_the_length_asked_for(monkeypatch, measure, events):
    from spnlab.estimators.rare.restart.phases import Phases

    warm_up, lengths = Phases.warm_up, []

    def measured(phases, *arguments):
        before = phases.runner.events
        found = warm_up(phases, *arguments)
        lengths.append(phases.runner.events - before)
        return found

    monkeypatch.setattr(Phases, "warm_up", measured)
    net = queue(Transition("Queue", delay=exponential(2)))
    spnlab.estimate(net, "restart", measure, Stop(0.2), learn=False, pilot_events=events)
    assert lengths == [events]


def test_a_pilot_run_of_no_firings_is_refused():
    with pytest.raises(SpnlabError, match="pilot_events must be"):
        spnlab.estimate(spnlab.model("atm"), "restart", pilot_events=0)
