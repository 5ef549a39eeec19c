"""The Simulator's pieces and copies, against theory."""

import math
import time

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import spnlab
from spnlab import Delay, Formula, Mean, Net, Passage, Schedule, Simulator, Stop, Throughput, Transition


def queue(service=None, servers=1, rate=0.5):
    transitions = {
        "arrive": Transition(outputs="Q", delay=Delay("exponential", rate=rate)),
        "serve": Transition("Q", delay=service or Delay("deterministic", value=1), servers=servers),
    }
    measures = {"L": Mean("Q"), "X": Throughput("serve"), "T": Passage(through="Q")}
    return Net({"Q": 0}, transitions, measures | {"W": Formula("L / X"), "early": Mean("Q", at=1)})


def assert_ratio(numerators, denominators, truth, largest_error=0.02):
    answer = spnlab.ratio_interval(numerators, denominators, Stop())
    assert 0 < answer.standard_error <= largest_error * truth
    assert abs(answer.estimate - truth) <= 4 * answer.standard_error


@pytest.mark.parametrize(
    ("count", "ending"), [(200, {"events": 2000}), (200, {"time": 2000.5}), (100_000, {"until": "Q == 0"})]
)
def test_batches_and_cycles_give_pollaczek_and_khinchine(count, ending):
    simulator = Simulator(queue())
    pieces = simulator.advance(count, **ending)
    assert list(pieces.measure) == ["L", "X", "T"]
    assert_ratio(pieces.earned.sel(measure="L"), pieces.duration, 0.75)
    assert_ratio(pieces.earned.sel(measure="X"), pieces.duration, 0.5)
    assert_ratio(pieces.earned.sel(measure="T"), pieces.passages.sel(measure="T"), 1.5)
    assert simulator.time == pytest.approx(float(pieces.duration.sum()))
    for limit, variable in (("events", pieces.events), ("time", pieces.duration)):
        assert limit not in ending or (variable == ending[limit]).all()
    assert (pieces.reached == ("until" in ending)).all()


def test_over_a_cycle_the_passages_add_up_to_the_area():
    cycles = Simulator(queue(Delay("uniform", low=0, high=3), "infinite")).advance(500, until="Q == 0")
    np.testing.assert_allclose(cycles.earned.sel(measure="T"), cycles.earned.sel(measure="L"))
    assert (cycles.events == 2 * cycles.passages.sel(measure="T")).all()


def test_where_a_path_is_cut_does_not_change_it():
    """On the way it outgrows its first room for clocks and jobs, and is compiled anew for each condition."""
    net = queue(Delay("weibull", shape=2, mean=300), "infinite", rate=1)
    whole, cut = Simulator(net, seed=3), Simulator(net, seed=3)
    parts = [
        cut.advance(700, time=0.01),
        cut.advance(2, until="Q > 50 and Q % 40 == 0"),
        cut.advance(9, events=7),
    ]
    parts += [cut.advance(until="2 * Q >= 400"), cut.advance(time=1000 - cut.time)]
    once = whole.advance(time=1000)
    assert whole.marking == cut.marking and whole.marking["Q"] > 200
    for name in ("earned", "passages", "events", "duration"):
        xr.testing.assert_allclose(sum(part[name].sum("piece") for part in parts), once[name].sum("piece"))


def test_a_piece_ends_at_its_first_limit_and_a_firing_at_its_end_counts():
    tick = Transition(outputs="Count", delay=Delay("deterministic", value=0.1))
    simulator = Simulator(Net({"Count": 0}, {"tick": tick}, {"count": Mean("Count")}))
    assert list(simulator.advance(3, time=0.3).events) == [3, 3, 3]
    pieces = simulator.advance(3, events=4, time=0.55, until="Count == 11")
    assert (list(pieces.events), list(pieces.reached)) == ([2, 4, 4], [True, False, False])


def test_time_goes_on_in_a_deadlock_and_firings_do_not():
    net = Net(
        {"Up": 1}, {"fail": Transition("Up", delay=Delay("deterministic", value=2))}, {"down": Mean("1 - Up")}
    )
    assert list(Simulator(net).advance(3, time=1.5).earned.values.flat) == [0, 1, 1.5]
    assert Simulator(net).advance(until="deadlock").duration == 2
    simulator = Simulator(net)
    with pytest.raises(spnlab.ModelError, match="deadlock"):
        simulator.advance(events=2)
    assert (simulator.time, simulator.marking, simulator.advance(events=1).duration) == (0, {"Up": 1}, 2)


def test_a_schedule_is_followed_and_can_be_waited_for():
    net = Net(
        {"A": 1},
        {"t": Transition("A", "A", delay=Delay("exponential", rate="load"))},
        {"load_now": Mean("load")},
        schedules={"load": Schedule({0: 1, 3: 5}, period=4)},
    )
    simulator = Simulator(net)
    pieces = simulator.advance(2, until="load > 2")
    np.testing.assert_allclose([pieces.duration, pieces.earned[:, 0]], [[3, 4], [3, 8]])
    assert simulator.marking == {"A": 1}


def test_copies_keep_the_ages_and_draw_the_rest_anew():
    life = stats.weibull_min(3, scale=1000)
    transitions = {
        "wear": Transition("Up", delay=Delay("weibull", shape=3, scale=1000)),
        "shock": Transition("Calm", delay=Delay("exponential", mean=1e9)),
        "ring": Transition("Set", delay=Delay("deterministic", value=15)),
    }
    original = Simulator(Net({"Up": 1, "Calm": 1, "Set": 1}, transitions))
    original.advance(time=10)
    ends = []
    for stream in range(200):
        copy = original.copy(stream=stream)
        assert (copy.time, copy.marking) == (10, original.marking)
        times = 10 + copy.advance(3, events=1).duration.cumsum().values
        assert times[0] == pytest.approx(15) or times[1] == pytest.approx(15)
        ends.append((times[~np.isclose(times, 15)][0], times[2]))
    lives, shocks = np.transpose(ends)
    assert stats.kstest(life.sf(lives) / life.sf(10), "uniform").pvalue > 1e-5
    assert stats.kstest(shocks / 1e9, "expon").pvalue > 1e-5


def test_a_copy_leaves_the_original_alone_and_a_stream_decides_the_future():
    def future(simulator):
        return simulator.advance(5, events=20).earned.values.tolist()

    original, twin = Simulator(queue(), seed=1), Simulator(queue(), seed=1)
    for each in (original, twin):
        each.advance(until="Q == 3")
    copies = [future(original.copy(stream)) for stream in (7, 7, 8, None)]
    assert copies[0] == copies[1] != copies[2] != copies[3] == future(original) == future(twin)
    assert (
        future(Simulator(queue(), stream=1))
        != future(Simulator(queue()))
        != future(Simulator(queue(), seed=1))
    )


def test_the_copies_of_other_seeds_and_states_have_other_futures():
    def first_arrival(simulator):
        return simulator.copy(7).advance(events=1).duration.item()

    later = Simulator(queue())
    later.advance(until="Q == 0")
    assert len({first_arrival(each) for each in (Simulator(queue()), Simulator(queue(), seed=1), later)}) == 3


def test_after_an_error_a_simulator_stands_where_it_stood_and_forgets_the_condition():
    simulator, twin = Simulator(queue()), Simulator(queue())
    for each in (simulator, twin):
        each.advance(until="Q >= 3")
        each.advance(events=1, until="1 / Q > 5")
    with pytest.raises(spnlab.ModelError, match="no finite value"):
        simulator.advance(until="2 / Q > 5")
    xr.testing.assert_identical(simulator.advance(events=1000), twin.advance(events=1000))
    with pytest.raises(spnlab.ModelError, match="no finite value"):
        simulator.advance(until="1 / (12 - Q) > 5")  # This takes millions of firings.
    assert (simulator.time, simulator.marking) == (twin.time, twin.marking)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Simulator(queue(), "W"), '"W" is a formula'),
        (lambda: Simulator(queue(), "early"), '"early" has a horizon'),
        (lambda: Simulator(queue(), "l"), 'unknown measure "l"'),
        (lambda: Simulator(queue(), seed=-1), "seed must be"),
        (lambda: Simulator(queue()).advance(3), "give events, time or until"),
        (lambda: Simulator(queue()).advance(3, events=0.5), "events must be"),
        (lambda: Simulator(queue()).advance(3, time=math.nan), "time must be"),
        (lambda: Simulator(queue()).advance(10**12, events=1), "at most"),
        (lambda: Simulator(queue()).advance(until="R == 0"), '"R"'),
        (lambda: Simulator(queue(), 5), "measures must be"),
        (lambda: Simulator(queue()).advance(time=True), "time must be"),
        (lambda: spnlab.t_interval(1, -0.1, 5, Stop()), "cannot be negative"),
        (lambda: spnlab.t_interval(1, 0.1, 5, 0.95), "must be a spnlab.Stop"),
        (lambda: spnlab.ratio_interval([1, math.nan], [1, 1], Stop()), "must be finite"),
        (lambda: spnlab.Budget(Stop()).result({"a": 1.0}), "must be an Answer"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(spnlab.SpnlabError, match=message):
        call()


def test_an_interval_for_a_plug_in_is_students():
    answer = spnlab.t_interval(10, 0.5, 4, Stop(precision=0.2, confidence=0.9))
    assert (answer.lower, answer.upper) == pytest.approx(stats.t.interval(0.9, 4, 10, 0.5))
    assert answer.converged and not spnlab.t_interval(10, 0.5, 4, Stop(precision=0.1)).converged
    assert spnlab.t_interval(10, 0, 4, Stop()).upper == math.inf
    assert not spnlab.t_interval(math.inf, 1, 4, Stop()).converged
    assert not spnlab.ratio_interval([1000] + [1e6] * 999, [1] * 1000, Stop(0.1)).converged


def test_a_budget_says_what_ended_a_plug_in():
    for stop, limit in ((Stop(max_events=250), "max_events"), (Stop(max_rounds=3), "max_rounds")):
        budget = spnlab.Budget(stop)
        while not budget.is_spent:
            budget.count(100)
        result = budget.result({"x": spnlab.t_interval(1, 1, 9, stop)})
        assert (result.events, result.rounds, result.attrs["stopped_by"]) == (300, 3, limit)


def test_the_clock_ends_a_plug_in():
    assert not spnlab.Budget(Stop(max_seconds=3600)).is_spent
    stop = Stop(max_seconds=0.01)
    budget = spnlab.Budget(stop)
    time.sleep(0.05)
    assert budget.is_spent
    assert budget.result({"x": spnlab.t_interval(1, 1, 9, stop)}).attrs["stopped_by"] == "max_seconds"
