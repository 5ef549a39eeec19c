"""Races and joins in which a net needs tokens with an identity."""

from dataclasses import replace

import pytest

import spnlab
from spnlab import Delay, Mean, Net, Outcome, Passage, SpnlabWarning, Stop, Transition
from spnlab.check import check_net
from spnlab.check.meaning import meaning_warnings

EXPONENTIAL, UNIFORM = Delay("exponential", rate=1), Delay("uniform", low=0, high=3)
FIXED = Delay("deterministic", value=2)


def timed(inputs, outputs=(), delay=EXPONENTIAL, **settings):
    return Transition(inputs, outputs, delay=delay, **settings)


def net_of(transitions, **tokens):
    arcs = [a for t in transitions.values() for a in (t.inputs, t.outputs, *(o.outputs for o in t.outcomes))]
    return Net({place: 0 for each in arcs for place in each} | tokens, transitions)


def race(arrive=None, finish=None, timeout=None, **others):
    transitions = {
        "arrive": timed((), "Busy", **arrive or {}),
        "finish": replace(timed("Busy", servers="infinite"), **finish or {}),
        "timeout": replace(timed("Busy", delay=FIXED, servers="infinite"), **timeout or {}),
        "off": timed("Up", "Down"),
        "on": timed("Down", "Up"),
    }
    return net_of(transitions | others, Up=1)


RACES = {
    "plain": {},
    "bounded": {"arrive": {"guard": "Busy < 2"}},
    "stated": {"timeout": {"cancels": "oldest"}},
    "both general": {"finish": {"delay": UNIFORM}},
    "few servers": {"finish": {"servers": 2}, "timeout": {"servers": 3}},
    "a rate for each token": {"finish": {"servers": 1, "delay": Delay("exponential", rate="2 * Busy")}},
    "a rate for each server": {"finish": {"servers": 1, "delay": Delay("exponential", rate="min(Busy, 3)")}},
    "a mean for each token": {"finish": {"servers": 1, "delay": Delay("exponential", mean="Up / Busy")}},
    "a speed for each token": {"finish": {"servers": 1, "speed": "Busy"}},
    "fixed delays, but a job may wait": {"finish": {"delay": FIXED, "servers": 2}},
    "far from the start": {"finish": {"guard": "Busy > 100000"}},
}
NO_RACES = {
    "exponential": {"timeout": {"delay": EXPONENTIAL}},
    "one token": {"arrive": {"inhibitors": "Busy"}},
    "one server": {"finish": {"servers": 1}, "timeout": {"cancels": "oldest"}},
    "one server that hurries": {
        "finish": {"servers": 1, "delay": Delay("exponential", rate="1 + (Busy > 5)")},
        "timeout": {"cancels": "oldest"},
    },
    "immediate": {"finish": {"servers": 1, "delay": None, "guard": "Up"}, "timeout": {"cancels": "oldest"}},
    "in turns": {"finish": {"guard": "Up"}, "timeout": {"guard": "Down", "cancels": "oldest"}},
    "the oldest always wins": {
        "finish": {"delay": FIXED, "cancels": "oldest"},
        "timeout": {"cancels": "oldest"},
    },
}


@pytest.mark.parametrize("case", RACES)
def test_a_race_draws_one_warning_that_does_not_advise_cancels(case):
    (warning,) = meaning_warnings(race(**RACES[case]))
    assert 'race for the tokens of "Busy"' in warning
    assert "cancels" not in warning


@pytest.mark.parametrize("case", NO_RACES)
def test_what_is_no_race(case):
    assert meaning_warnings(race(**NO_RACES[case])) == []


def fork_and_join(tokens=None, **others):
    transitions = {
        "fork": timed((), ["A", "B"]),
        "a": timed("A", "DoneA"),
        "b": timed("B", "DoneB"),
        "join": Transition(["DoneA", "DoneB"]),
    }
    return net_of(transitions | others, **tokens or {})


MANY = {"a": timed("A", "DoneA", servers="infinite")}
CLOSED = {"fork": timed("Idle", ["A", "B"]), "join": Transition(["DoneA", "DoneB"], "Idle")}
ROUTES = {"a": timed("A", outcomes=[Outcome("DoneA"), Outcome("Redo")]), "redo": timed("Redo", "A")}
SEIZED = {"a": Transition(["A", "Free"], "InA"), "end": timed("InA", ["Free", "DoneA"], servers="infinite")}
POOLED = {"b": timed("B", "DoneA"), "join": Transition({"DoneA": 2})}
MIXED = {
    "infinite servers": MANY,
    "two branches into one place": POOLED,
    "like pieces": {**MANY, **POOLED, "fork": timed((), {"A": 2})},
    "two servers": {"a": timed("A", "DoneA", UNIFORM, servers=2)},
    "two transitions": {"other": timed("A", "DoneA")},
    "a pool of servers": {**SEIZED, "tokens": {"Free": 2}},
    "rework": ROUTES,
    "closed": {**MANY, **CLOSED, "tokens": {"Idle": 2}},
    "under way at the start": {**MANY, **CLOSED, "tokens": {"A": 3, "B": 3}},
    "nested": {
        "a": timed("A", ["C", "D"]),
        "c": timed("C", "E"),
        "inner": timed(["D", "E"], "DoneA", servers=2),
    },
}
NOT_MIXED = {
    "first come, first served": {},
    "fixed delays": {"a": timed("A", "DoneA", FIXED, servers="infinite")},
    "a pool of one": {**SEIZED, "tokens": {"Free": 1}},
    "like pieces in turn": {**POOLED, "fork": timed((), {"A": 2})},
    "like pieces of one job": {
        **MANY,
        "fork": timed("Idle", {"A": 4}),
        "join": Transition({"DoneA": 4}, "Idle"),
        "tokens": {"Idle": 1},
    },
    "batches of whole jobs": {**MANY, **POOLED, "fork": timed((), "A")},
    "one job": {**MANY, **CLOSED, "tokens": {"Idle": 1}},
    "one job, by a guard": {**MANY, "fork": timed((), ["A", "B"], guard="A + B + DoneA + DoneB == 0")},
    "one job, and a queue": {
        **MANY,
        "arrive": timed((), "Wait"),
        "fork": Transition("Wait", ["A", "B"], guard="A + B + DoneA + DoneB == 0"),
    },
    "independent sources": {**MANY, "fork": timed((), "A"), "source": timed((), "B")},
    "alternatives": {**MANY, "fork": timed((), outcomes=[Outcome("A"), Outcome("B")])},
    "a piece that only waits": {**MANY, "fork": timed((), ["A", "DoneB"])},
    "a server that is cleaned": {**MANY, **CLOSED, "tokens": {"A": 5, "DoneB": 2}},
    "routes within one server": {
        "a": Transition(["A", "Free"], outcomes=[Outcome("Fast"), Outcome("Slow")]),
        "fast": timed("Fast", ["Free", "DoneA"]),
        "slow": timed("Slow", ["Free", "DoneA"]),
        "tokens": {"Free": 1},
    },
    "kanban": {
        **ROUTES,
        "arrive": timed((), "Wait"),
        "fork": Transition(["Wait", "CardA", "CardB"], ["A", "B"]),
        "join": Transition(["DoneA", "DoneB"], ["CardA", "CardB"]),
        "tokens": {"CardA": 3, "CardB": 3},
    },
}


@pytest.mark.parametrize("case", MIXED)
def test_a_join_that_mixes_jobs(case):
    (warning,) = meaning_warnings(fork_and_join(**MIXED[case]))
    assert warning.startswith('transition "join" can join pieces of different jobs')


@pytest.mark.parametrize("case", NOT_MIXED)
def test_a_join_that_does_not(case):
    assert meaning_warnings(fork_and_join(**NOT_MIXED[case])) == []


def test_a_piece_that_only_waits_matters_to_a_passage():
    net = fork_and_join(**NOT_MIXED["a piece that only waits"]).with_measures(t=Passage(through="DoneB"))
    assert len(meaning_warnings(net)) == 1


@pytest.mark.parametrize(
    ("net", "words"),
    [
        (race(**RACES["bounded"]), "not that of its own job"),
        (fork_and_join(**MIXED["closed"]), "pieces of different jobs"),
    ],
)
def test_solve_and_check_warn(net, words):
    net = net.with_measures(tokens=Mean(next(iter(net.places))))
    with pytest.warns(SpnlabWarning, match=words):
        spnlab.solve(net, stop=Stop(0.1), workers=1)
    assert words in " ".join(check_net(net)[0].split())


def test_many_races_are_told_in_a_few_lines():
    transitions = {}
    for i in range(300):
        transitions[f"arrive{i}"] = timed((), f"Busy{i}")
        transitions[f"finish{i}"] = timed(f"Busy{i}", servers=2)
        transitions[f"timeout{i}"] = timed(f"Busy{i}", delay=FIXED, servers=2)
    *told, rest = meaning_warnings(net_of(transitions))
    assert len(told) == 3
    assert "285 more" in rest
