"""What holds for every simulation: determinism, budgets, checkpoints and errors."""

import json
import tracemalloc

import pytest

import spnlab
from spnlab import Delay, Mean, ModelError, Net, Outcome, SpnlabError, Stop, Transition
from spnlab.budget.runtime import Runtime
from spnlab.estimators import find
from tests.rare_nets import breakdown, exponential

RUNS = {
    "batch_means": ("batch_means", spnlab.model("atm", level=5), ["full", "length"], 0.03),
    "replications": ("replications", spnlab.model("tandem", capacity=3), ["overflow_first"], 0.02),
    "restart": ("restart", spnlab.model("tandem", capacity=10), ["full", "overflow_first"], 0.1),
    "restart with ages": ("restart", breakdown(Delay("uniform", low=0, high=8), 12), ["full"], 0.1),
}
every_run = pytest.mark.parametrize("name", RUNS)


def run(name, seed=0, stop=None, **runtime):
    estimator, net, measures, precision = RUNS[name]
    result = find(estimator).estimate(net, measures, stop or Stop(precision), seed, Runtime(**runtime))
    return result.drop_vars(["seconds", "cpu_seconds"])


@every_run
def test_the_result_depends_on_the_seed_and_not_on_the_workers(name):
    alone = run(name, workers=1)
    assert alone.converged.all()
    assert alone.identical(run(name, workers=2))
    assert (alone.estimate != run(name, seed=1).estimate).all()


@every_run
def test_an_interrupted_run_resumes_to_the_same_result(name, tmp_path):
    whole, seen = run(name), []

    def interrupt_now_and_then(progress):
        seen.append(progress.events)
        if len(seen) in (3, 9, 20, 35):
            raise KeyboardInterrupt

    for _ in range(5):
        try:
            resumed = run(
                name, progress=interrupt_now_and_then, checkpoint=tmp_path / "c", checkpoint_seconds=0
            )
            break
        except KeyboardInterrupt:
            continue
    assert len(seen) > 5
    assert resumed.identical(whole)


@every_run
@pytest.mark.parametrize("budget", [1, 1000, 300_007])
def test_a_budget_of_firings_is_kept(name, budget):
    result = run(name, stop=Stop(0, max_events=budget))
    assert (result.events, result.stopped_by) == (budget, "max_events")
    assert not result.converged.any()


@every_run
def test_a_run_that_time_ended_replays_from_its_rounds(name):
    timed = run(name, stop=Stop(0, max_seconds=0.2))
    assert timed.stopped_by == "max_seconds"
    assert timed.equals(run(name, stop=Stop(0, max_rounds=json.loads(timed.cut_at))))
    if name == "replications":
        assert timed.equals(run(name, stop=Stop(0, max_rounds=int(timed.rounds))))


def test_memory_is_flat_in_the_length_of_a_run():
    peaks = []
    for events in (10**6, 10**6, 3 * 10**7):
        tracemalloc.start()
        run("batch_means", stop=Stop(0, max_events=events))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


FILL = Transition(outputs="A", guard="A < 4", delay=exponential(1))


@pytest.mark.parametrize(
    ("transition", "message"),
    [
        (Transition("A", delay=exponential("2.5 - A")), r'"t": its rate is -0.5 in the marking \{A: 3\}'),
        (Transition("A", delay=exponential("1 / (3 - A)")), "its rate has no finite value"),
        (Transition("A", guard="1 / (A - 2) > 0", delay=exponential(1)), "its guard has no finite value"),
        (Transition({"A": "A / 2"}, delay=exponential(1)), "the weight of an arc is 0.5"),
        (Transition("A", speed="1 - A", delay=Delay("deterministic", value=1)), "its speed is -1"),
        (Transition("A", delay=Delay("uniform", low="A", high=1.5)), "its uniform delay fails"),
        (Transition("A", delay=exponential(1), outcomes=[Outcome(guard="A < 2")]), "none of its outcomes"),
        (Transition("A", "A"), "time cannot advance"),
        (Transition("A", "A", delay=Delay("deterministic", value=0)), "time cannot advance"),
        (Transition(outputs={"A": 10**8}, delay=exponential(1)), 'place "A" overflows'),
        (Transition(outputs={"A": "A"}, delay=exponential(1)), 'place "A" overflows'),
        (Transition({"A": 9}, delay=exponential(1)), r"deadlock in the marking \{A: 4\}"),
        (Transition("A", delay=exponential(1)), r'measure "m" has no finite value in the marking \{A: 4\}'),
    ],
)
def test_a_net_that_goes_wrong_gets_a_message(transition, message):
    measure = Mean("1 / (4 - A)" if "measure" in message else "A")
    with pytest.raises(ModelError, match=message):
        spnlab.estimate(Net({"A": 0}, {"fill": FILL, "t": transition}, {"m": measure}), "batch_means")


def test_a_measure_may_lack_a_value_where_no_time_passes():
    transitions = {"empty": Transition("A", delay=exponential(1)), "refill": Transition({}, {"A": 2}, "A")}
    result = spnlab.estimate(Net({"A": 0}, transitions, {"m": Mean("1 / A")}), "batch_means")
    assert result.estimate.item() == pytest.approx(0.75, abs=4 * result.standard_error.item())


@pytest.mark.parametrize(
    "bad", [{"precision": 5}, {"confidence": 95}, {"max_events": 0.5}, {"max_seconds": "1"}]
)
def test_a_bad_stopping_rule_is_named(bad):
    with pytest.raises(SpnlabError, match=f"stop.{next(iter(bad))} must be"):
        Stop(**bad)


def test_a_net_too_dense_to_flatten_is_refused():
    transitions = {f"t{k}": Transition("A", delay=exponential(1)) for k in range(3200)}
    with pytest.raises(SpnlabError, match="too densely connected"):
        spnlab.estimate(Net({"A": 1}, transitions, {"m": Mean("A")}), "batch_means")
