"""Each way to give a passage, and each function of its time, against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest

import spnlab
from spnlab import (
    Boundary,
    Delay,
    Mean,
    ModelError,
    Net,
    NotApplicable,
    Passage,
    Recurrence,
    Throughput,
    Transition,
)
from spnlab.net.analysis.symmetry import passage_images
from spnlab.simulation.long_run import LongRunMeasures
from spnlab.simulation.quantiles import Histogram, cuts_from, pilot_size
from tests.passage_nets import assert_near, constant, polling, queue, run
from tests.rare_nets import exponential

BOTH = pytest.mark.parametrize("estimator", ["batch_means", "cycles"])
STAY = Passage(through="Buffer")


@BOTH
@pytest.mark.parametrize(
    "passage", [STAY, Passage("arrive", "serve"), Passage("arrive", "serve", jobs="Buffer")], ids=repr
)
@pytest.mark.parametrize("waiting", [0, 40])
def test_every_function_of_the_stay_in_an_mm1_queue(estimator, passage, waiting):
    functions = {"laplace": "exp(-P)", "late": "max(P - 1, 0, -P) if P < 1e9 and not P < 0 else 7"}
    stay = replace(passage, moments=2, cdf=[1, "2 * 2"], quantiles=[0.5, 0.99], functions=functions)
    expected = {
        "t": 2,
        "t.moment2": 8,
        "t.variance": 4,
        "t.cdf(1)": 1 - math.exp(-0.5),
        "t.cdf(2 * 2)": 1 - math.exp(-2),
        "t.quantile(0.5)": 2 * math.log(2),
        "t.quantile(0.99)": 2 * math.log(100),
        "t.laplace": 1 / 3,
        "t.late": 2 * math.exp(-0.5),
    }
    result = run(queue(waiting=waiting, t=stay), estimator, precision=0.03)
    assert list(result.measure.values) == list(expected)
    assert_near(result, expected)


@BOTH
def test_an_atom_is_found_exactly(estimator):
    stay = replace(STAY, cdf=[0.3], quantiles=[0.25])
    result = run(queue(constant(0.3), rate=1, t=stay), estimator)
    assert_near(result, {"t": 0.3 + 0.09 / 1.4, "t.cdf(0.3)": 0.7})
    atom = result.sel(measure="t.quantile(0.25)")
    assert atom.converged
    assert atom.lower <= 0.3 == atom.estimate <= atom.upper < atom.lower + 1e-8


@BOTH
def test_conditions_before_and_after_give_a_busy_period(estimator):
    start, stop = Boundary(before="Buffer == 0", after="Buffer > 0"), Boundary(after="Buffer == 0")
    assert_near(run(queue(constant(1), t=Passage(start, stop)), estimator), {"t": 2})


def test_the_four_sets_of_example_4_21_give_the_access_time():
    start = Boundary(before="Packet1 == 0 and Sending1 == 0", after="Packet1 == 1 and Sending1 == 0")
    stop = Boundary(before="Sending1 == 0 and Token4 == 1", after="Sending1 == 1 and Token4 == 0")
    ring = spnlab.model("token_ring").with_measures(t=Passage(start, stop))
    assert_near(run(ring, "blocks", "t"), {"t": polling(4)[0]})
    routing = LongRunMeasures(ring, ["t"], images=passage_images)
    routes = routing.routing.routes(routing.compiled, routing.statistics([[]]))
    assert max(routes.outcomes.moves_to - routes.outcomes.moves_from) == 1


@BOTH
def test_recurrence_times(estimator):
    """The queue empties after an idle time and a busy period, of variances 4 and 12."""
    result = run(queue(t=Recurrence("Buffer == 0", moments=2)), estimator, precision=0.02)
    assert_near(result, {"t": 4, "t.variance": 16})


@BOTH
@pytest.mark.parametrize(
    ("service", "second"),
    [(exponential(1), 2), (Delay("uniform", low=0, high=2), 4 / 3)],
    ids=["markov", "general"],
)
def test_jobs_overtake_at_infinite_servers(estimator, service, second):
    net = queue(service, rate=3, servers="infinite", t=replace(STAY, moments=2))
    assert_near(run(net, estimator), {"t": 1, "t.moment2": second})


def test_more_passages_at_once_than_the_first_room():
    net = queue(Delay("uniform", low=0, high=2), rate=300, servers="infinite", t=replace(STAY, moments=2))
    assert_near(run(net, "batch_means", precision=0.02), {"t": 1, "t.moment2": 4 / 3})


@BOTH
def test_littles_law_with_batches_of_jobs_and_weights_that_vary(estimator):
    transitions = {
        "arrive": Transition(outputs={"First": "min(3, 6 - First)"}, delay=exponential(0.4)),
        "pass": Transition({"First": 2}, {"Second": "2 if Second < 3 else 1"}, delay=constant(0.7)),
        "leave": Transition("Second", delay=exponential(2)),
    }
    measures = {"t": Passage(through="Second"), "held": Mean("Second"), "flow": Throughput("leave")}
    result = run(Net({"First": 0, "Second": 0}, transitions, measures), estimator)
    time, held, flow = result.estimate.values
    assert time == pytest.approx(held / flow, rel=1e-3)


def test_short_passages_stay_exact_beside_long_delays():
    transitions = {
        "fail": Transition("Up", "Down", delay=exponential(1e-12)),
        "mend": Transition("Down", "Up", delay=Delay("uniform", low=1e-6, high=3e-6)),
    }
    net = Net({"Up": 1, "Down": 0}, transitions, {"t": Passage("fail", "mend", cdf=[1.5e-6])})
    assert_near(run(net, "batch_means"), {"t": 2e-6, "t.cdf(1.5e-06)": 0.25})


@BOTH
def test_a_net_without_chance_is_exact(estimator):
    transitions = {
        "on": Transition("A", "B", delay=constant(0.1)),
        "off": Transition("B", "A", delay=constant(0.3)),
    }
    measures = {"t": Passage(through="B", moments=2, quantiles=[0.5]), "b": Mean("B")}
    result = run(Net({"A": 1, "B": 0}, transitions, measures), estimator)
    assert result.converged.all()
    assert result.estimate.values == pytest.approx([0.3, 0.09, 0, 0.3, 0.75])


@BOTH
@pytest.mark.parametrize("capacity", [2, 8])
def test_starts_that_never_stop_are_refused(estimator, capacity):
    net = queue(t=Passage("arrive", "serve"))
    lossy = Transition(outputs={"Buffer": f"Buffer < {capacity}"}, delay=exponential(0.5))
    with pytest.raises(NotApplicable, match='measure "t": its starts and stops cannot be paired'):
        run(replace(net, transitions={**net.transitions, "arrive": lossy}), estimator)


def test_passages_that_pile_up_are_refused_unless_the_overload_is_seen():
    with pytest.raises(ModelError, match='measure "t": passages pile up'):
        run(queue(rate=50, t=STAY), "batch_means", streams=2, skip_checks=["overload"])


@BOTH
def test_a_function_without_a_value_is_named(estimator):
    with pytest.raises(ModelError, match=r'"t\.bad" has no finite value'):
        run(queue(t=replace(STAY, functions={"bad": "log(P - 1)"})), estimator)


@BOTH
def test_a_passage_that_never_happens_does_not_converge(estimator):
    never = Passage(Boundary("arrive", after="Buffer > 900"), "serve", moments=2, quantiles=[0.5])
    result = run(queue(t=never), estimator, max_events=300_000)
    assert not result.converged.any()
    assert np.isnan(result.estimate).all()


@BOTH
def test_what_cannot_vary_is_settled_by_the_graph(estimator):
    transitions = {
        "go": Transition("A", "Through", delay=exponential(1)),
        "on": Transition("Through", "A"),
        "dead": Transition({"A": 2}, delay=exponential(1)),
    }
    result = run(
        Net({"A": 1, "Through": 0}, transitions, {"m": Mean("Through"), "x": Throughput("dead")}), estimator
    )
    assert result.converged.all()
    assert result.events < 1e6
    assert (result.upper == 0).all()


@BOTH
def test_a_timeless_loop_is_refused(estimator):
    net = Net({"A": 1, "B": 0}, {"go": Transition("A", "B"), "back": Transition("B", "A")}, {"m": Mean("A")})
    with pytest.raises(ModelError, match="time cannot advance"):
        run(net, estimator)


@pytest.mark.parametrize("level", [0.001, 0.5, 0.999])
def test_a_histogram_brackets_the_quantile_of_its_sample(level):
    """Even where a biased pilot placed the cuts, and an atom that it missed holds the quantile."""
    cuts = cuts_from(np.random.default_rng(0).exponential(1.1, pilot_size([level])), [level])
    times = -np.log1p(-np.arange(1_000_000) / 1_000_000)
    for sample in (times, np.append(times, np.full(3000, np.quantile(times, level)))):
        counts = np.bincount(cuts.searchsorted(sample), minlength=len(cuts))
        low, _, high = Histogram(cuts, counts[None, None] * 1.0).inverse(level)
        assert low <= np.quantile(sample, level) * 1.001 and np.quantile(sample, level) <= high * 1.001
        assert high < 1.3 * low
