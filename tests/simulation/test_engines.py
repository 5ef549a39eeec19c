"""Runs in lock step: that they are right, when they are chosen, and that they fail as those of the event kernel do."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import spnlab
from spnlab import (
    Delay,
    FirstPassage,
    Mean,
    ModelError,
    Net,
    NotApplicable,
    Outcome,
    Passage,
    Reach,
    Reward,
    SpnlabError,
    Stop,
    Throughput,
    Transition,
)
from spnlab.budget.runtime import Runtime
from spnlab.estimators import find
from spnlab.lab.verification import judge, replay
from tests.rare_nets import exponential
from tests.statistics import assert_agrees

pytestmark = pytest.mark.filterwarnings("ignore::spnlab.SpnlabWarning")


def voter(repair=None, rate=0.05, **measures):
    transitions = {
        "fail": Transition("Up", "Down", delay=exponential(rate), servers="infinite"),
        "repair": Transition("Down", "Up", delay=repair or exponential(1)),
    }
    return Net({"Up": 3, "Down": 0}, transitions, measures or {"down": Mean("Down")})


def run(net, estimator, precision=0.01, budget=None, engine="lock_step", **options):
    stop = Stop(precision, max_events=budget)
    return spnlab.estimate(net, estimator, stop=stop, engine=engine, check_exact=False, **options)


def assert_as_exact(net, estimator, precision=0.01, **options):
    result, exact = run(net, estimator, precision, **options), spnlab.estimate(net, "exact")
    assert (result.engine == "lock_step").all()
    assert_agrees(result, precision, **exact.estimate.to_series())
    if "curve" in exact:
        assert not (
            abs(result.curve - exact.curve) > 1.2 * (result.curve_upper - result.curve_lower) + 1e-9
        ).any()
    return result


@pytest.mark.parametrize("repair", [exponential(1), Delay("uniform", low=0, high=2)])
def test_long_run_rewards(repair):
    measures = {
        "down": Mean("Down"),
        "repairs": Throughput("repair"),
        "cost": Reward("Up < 2", {"fail": "Up"}),
    }
    assert_as_exact(voter(repair, **measures), "batch_means")


TIMES = [0, 1, 2.5, 30]
OVER_TIME = {
    "reach": {"m": Reach("Up < 2", within=30)},
    "before": {"m": Reach("Up < 2", before="Down == 0")},
    "moments": {"m": FirstPassage("Up < 2", moments=2)},
    "curve": {"m": Reach("Up < 2", within=TIMES)},
    "rewards": {
        "a": Mean("Down", at=TIMES),
        "b": Mean("Down", over=TIMES),
        "c": Throughput("fail", total=TIMES),
    },
    "until": {"m": Reward("Down", {"repair": 2}, until="Up < 2")},
    "formula": {
        "a": Reach("Up < 2", before="Down == 0"),
        "b": FirstPassage("Up < 2"),
        "c": Mean("Down", at=3),
        "m": spnlab.Formula("a * b + c"),
    },
}


@pytest.mark.parametrize("name", OVER_TIME)
def test_measures_over_time(name):
    assert_as_exact(voter(**OVER_TIME[name]), "replications")


def test_the_event_kernel_finishes_long_runs_with_their_clocks():
    """Most runs are short. The others go on for thousands of firings, under a clock that often stands still."""
    transitions = {
        "choose": Transition("Start", outcomes=[Outcome("Done", 19), Outcome("Work", 1)]),
        "flip": Transition({"On": "On"}, {"On": "1 - On"}, delay=exponential(10)),
        "work": Transition(
            "Work", "Done", delay=Delay("uniform", low=50, high=150), memory="age", guard="On"
        ),
    }
    net = Net({"Start": 1, "Work": 0, "Done": 0, "On": 1}, transitions)
    mean = 200 / 20
    assert_agrees(run(net.with_measures(m=FirstPassage("Done")), "replications", 0.03), 0.03, m=mean)
    assert_agrees(run(net.with_measures(m=Mean("On", until="Done")), "replications", 0.03), 0.03, m=mean / 2)


@pytest.mark.parametrize("measures", [{}, {"twice": spnlab.Formula("2 * m")}])
def test_runs_that_can_no_longer_arrive_are_ended(measures):
    transitions = {
        "choose": Transition("Start", outcomes=[Outcome("Won", 3), Outcome("Lost", 1)], delay=exponential(1)),
        "spin": Transition("Lost", "Lost", delay=exponential(1)),
    }
    net = Net({"Start": 1, "Won": 0, "Lost": 0}, transitions, {"m": Reach("Won"), **measures})
    assert_agrees(run(net, "replications", 0.02).sel(measure=["m"]), 0.02, m=0.75)


def test_a_budget_that_cuts_flights_short_does_not_favour_short_runs():
    """Each stream ends within its second or third run_set."""
    net = voter(m=FirstPassage("Up < 2"))
    truth = spnlab.estimate(net, "exact").estimate.item()
    results = [run(net, "replications", 0, 16 * 128 * 55, seed=seed) for seed in range(30)]
    assert all(result.events == 16 * 128 * 55 for result in results)
    errors = [(result.estimate.item() - truth) / result.standard_error.item() for result in results]
    assert abs(np.mean(errors)) < 4 / math.sqrt(len(errors))


LONG_RUNS = {
    "batch_means": (voter(Delay("uniform", low=0, high=2)), 0.0005),
    "replications": (voter(rate=0.01, m=FirstPassage("Up < 2")), 0.004),
}


@pytest.mark.parametrize("estimator", LONG_RUNS)
def test_a_long_run_changes_to_lock_step_and_a_short_one_does_not(estimator):
    net, precision = LONG_RUNS[estimator]
    result = assert_as_exact(net, estimator, precision, engine="auto")
    assert result.events < 1.5 * run(net, estimator, precision, engine="event").events
    assert run(net, estimator, 0.05, engine="auto").engine.item() == "event"


def without_clock(result):
    return result.drop_vars(["seconds", "cpu_seconds"])


class Interrupted(Exception):
    pass


@pytest.mark.parametrize(
    ("estimator", "net"),
    [(name, net) for name, (net, _) in LONG_RUNS.items()] + [("replications", voter(**OVER_TIME["rewards"]))],
)
def test_the_result_depends_on_neither_workers_nor_interruptions(estimator, net, tmp_path):
    def go(**runtime):
        stop = Stop(0, max_events=9_000_000)
        return find(estimator).estimate(
            net, list(net.measures), stop, 0, Runtime(**runtime), check_exact=False
        )

    def interrupt(progress):
        if progress.events > 4_000_000:
            raise Interrupted

    alone, saved = go(workers=1), {"checkpoint": tmp_path / "saved", "checkpoint_seconds": 0}
    assert (alone.engine == "lock_step").all()
    with pytest.raises(Interrupted):
        go(workers=2, progress=interrupt, **saved)
    xr.testing.assert_identical(without_clock(go(workers=2, **saved)), without_clock(alone))


def slow_modes(rate):
    """A job comes a tenth more often in the second mode, and the net is in each for half of the time."""
    transitions = {
        "arrive": Transition(outputs="Jobs", delay=exponential("1 + 0.1 * Mode")),
        "serve": Transition("Jobs", delay=exponential(1), servers="infinite"),
        "switch": Transition({"Mode": "Mode"}, {"Mode": "1 - Mode"}, delay=exponential(rate)),
    }
    return Net({"Jobs": 0, "Mode": 0}, transitions, {"jobs": Mean("Jobs")})


def test_short_paths_are_not_trusted_with_a_mode_that_outlasts_them():
    forced = run(slow_modes(2e-6), "batch_means", 0.01, 30_000_000)
    assert not forced.converged.item()
    assert forced.lower.item() < 1.05 < forced.upper.item()
    assert "outlasts the short paths of lock step" in forced.note.item()
    assert run(slow_modes(2e-6), "batch_means", 0.001, 30_000_000, engine="auto").engine.item() == "event"


def test_a_large_net_stays_with_the_event_kernel():
    ring = spnlab.model("token_ring", ports=16)
    assert run(ring, "batch_means", 0, 8_000_000, "auto", measures="throughput").engine.item() == "event"


def changed(net, **changes):
    return replace(
        net, transitions=net.transitions | {"repair": replace(net.transitions["repair"], **changes)}
    )


@pytest.mark.parametrize(
    ("net", "estimator", "cause"),
    [
        (changed(voter(Delay("uniform", low=0, high=2)), servers=2), "batch_means", "several servers"),
        (changed(voter(), delay=None, priority="1 + Up"), "batch_means", "priority"),
        (voter(m=Passage(through="Down")), "batch_means", "follows passages"),
        (voter(m=Throughput("repair", at=1)), "replications", "a rate of firing"),
    ],
)
def test_what_lock_step_lacks_is_refused_by_name_and_goes_to_the_event_kernel(net, estimator, cause):
    with pytest.raises(NotApplicable, match=cause):
        run(net, estimator)
    assert run(net, estimator, 0, 8_000_000, "auto").engine.item() == "event"


def test_an_unknown_engine():
    with pytest.raises(SpnlabError, match='did you mean "lock_step"'):
        run(voter(), "batch_means", engine="lockstep")


@pytest.mark.parametrize(
    "changes",
    [
        {"delay": exponential("1 / (3 - Down)")},
        {"delay": exponential("2.5 - Down")},
        {"delay": Delay("uniform", low="Down", high=1.5)},
        {"delay": Delay("uniform", low=0, high=2), "speed": "2.5 - Down"},
        {"guard": "1 / Up > 0"},
        {"outputs": {"Up": "1 + (Down == 3) / 2"}},
        {"outcomes": [Outcome(weight="Up")]},
        {"guard": "Up"},
        {"delay": Delay("deterministic", value=0), "outputs": "Down", "guard": "Up == 0"},
    ],
    ids=str,
)
def test_a_fault_is_reported_as_the_event_kernel_reports_it(changes):
    net, messages = changed(voter(rate=1), **changes), []
    for engine in ("event", "lock_step"):
        with pytest.raises(ModelError) as raised:
            run(net, "batch_means", engine=engine)
        messages.append(str(raised.value))
    assert messages[0] == messages[1]


@pytest.mark.parametrize(
    "measure",
    [Mean("1 / Up"), Mean("1 / Up", at=50), Reach("1 / Up > 5"), Mean("Up", until="1 / Up > 5")],
    ids=str,
)
def test_a_measure_without_a_value_is_an_error(measure):
    net = voter(rate=1, m=measure)
    estimator = "replications" if find("batch_means").objections(net, "m") else "batch_means"
    with pytest.raises(ModelError, match=r'"m" has no finite value in the marking \{Down: 3\}'):
        run(net, estimator)


def test_a_run_of_the_first_release_is_replayed_by_the_event_kernel():
    stored = run(voter(), "batch_means", 0, 9_000_000, "event").drop_vars("engine")
    config = json.loads(stored.attrs["config"])
    del config["estimator"]["engine"]
    stored.attrs |= {"config": json.dumps(config), "code": "that of the first release"}
    assert judge(stored, replay(stored, Runtime())).verdict == "identical"
