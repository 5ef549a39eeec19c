"""The four regenerative estimators: their answers, their efficiency constants, and what they refuse."""

import math
import tracemalloc
from dataclasses import replace

import pytest
import xarray as xr

import spnlab
from spnlab import (
    Delay,
    Mean,
    Net,
    NotApplicable,
    Passage,
    Probability,
    Regeneration,
    Stop,
    Symmetry,
    Throughput,
    Transition,
)
from spnlab.budget.runtime import Runtime
from spnlab.estimators import find
from tests.passage_nets import assert_near, constant, polling, queue, run
from tests.rare_nets import exponential

UNIFORM = Delay("uniform", low=0.5, high=1.5)

# Simulated by other code: the efficiency constants of blocks and cycles, then of labeled jobs and a marked job.
RINGS = [
    (2, 1, polling(2)[0], 0, 0.480, 0.681),
    (4, 1, polling(4)[0], 0, 1.016, 1.690),
    (8, 1, polling(8)[0], 0, 1.875, 3.783),
    (16, 1, polling(16)[0], 0, 3.268, 8.374),
    (4, "exponential", 0.6824, 0.0003, 2.181, 3.299),
    (8, "exponential", 1.2148, 0.0005, 3.762, 6.564),
]
NETWORKS = [
    ("feedback_queue", 2, "exponential", 6.66666667, 0, 16.2, 19.7),
    ("feedback_queue", 4, "exponential", 13.06666667, 0, 34.5, 51.5),
    ("priority_queue", 2, "exponential", 0.92222222, 0, 1.26, 1.43),
    ("priority_queue", 4, "exponential", 1.06791565, 0, 2.06, 2.55),
    ("database_scheduler", 2, "exponential", 7.46836358, 0, 23.2, 29.2),
    ("database_scheduler", 4, "exponential", 9.14271653, 0, 35.9, 49.8),
    ("feedback_queue", 2, "lognormal", 6.396, 0.005, 14.5, 18.3),
    ("feedback_queue", 4, "lognormal", 13.297, 0.010, 31.1, 50.2),
    ("priority_queue", 2, "lognormal", 0.7647, 0.0002, 0.459, 0.583),
    ("priority_queue", 4, "lognormal", 0.7672, 0.0002, 0.482, 0.835),
    ("database_scheduler", 2, "lognormal", 7.076, 0.006, 18.8, 25.0),
    ("database_scheduler", 4, "lognormal", 7.815, 0.008, 25.2, 39.5),
]


def assert_efficiency(result, label, expected):
    row = result.sel(measure=label)
    assert row.efficiency_lower < row.efficiency < row.efficiency_upper < 1.05 * row.efficiency
    assert row.efficiency == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(("ports", "transmission", "mean", "uncertainty", "pooled", "single"), RINGS)
def test_the_ring(ports, transmission, mean, uncertainty, pooled, single):
    ring = spnlab.model("token_ring", ports=ports, transmission=transmission)
    for estimator, efficiency in (("blocks", pooled), ("cycles", single)):
        result = run(ring, estimator, precision=0.007)
        assert_near(result, {"access_time": mean}, 0.004, uncertainty)
        assert_efficiency(result, "access_time", efficiency)
        if transmission == 1:
            assert_near(result, {"throughput": polling(ports)[1]}, 0.004)


@pytest.mark.parametrize(("model", "jobs", "service", "mean", "uncertainty", "labeled", "marked"), NETWORKS)
def test_the_networks(model, jobs, service, mean, uncertainty, labeled, marked):
    net = spnlab.model(model, jobs=jobs, service=service)
    for estimator, efficiency in (("labeled_jobs", labeled), ("marked_job", marked)):
        result = run(net, estimator, precision=0.007 if model == "database_scheduler" else 0.003)
        assert_near(result, {"passage_time": mean}, 0.004, uncertainty)
        assert_efficiency(result, "passage_time", efficiency)


def test_time_averages_and_the_efficiency_of_an_mm1_queue():
    """The time average of the queue has the asymptotic variance 2ρ(1 + ρ) / (1 - ρ)⁴."""
    net = queue(length=Mean("Buffer"), busy=Probability("Buffer"), flow=Throughput(["arrive", "serve"]))
    result = run(net.with_measures(served=Throughput("serve")), "cycles", precision=0.005)
    assert_near(result, {"length": 1, "busy": 0.5, "flow": 1, "served": 0.5})
    assert_efficiency(result, "length", math.sqrt(24))


def test_cycles_are_counted_at_the_declared_point():
    """A quarter of the firings of this queue empty it."""
    result = run(replace(queue(m=Mean("Buffer")), regeneration=Regeneration({}, "serve")), "cycles")
    assert result.cycles.item() == pytest.approx(result.events.item() / 4, rel=0.05)
    assert result.attrs["regeneration"] == '["{} by \\"serve\\""]'


def test_blocks_see_the_passages_of_every_port():
    ring = spnlab.model("token_ring", regeneration="alone")
    rates = [run(ring, estimator, "access_time").passage_rate.item() for estimator in ("blocks", "cycles")]
    assert rates == pytest.approx([polling(4)[1], polling(4)[1] / 4], rel=0.01)


def test_two_passages_need_no_common_point():
    net = spnlab.model("feedback_queue").with_measures(away=Passage(through="center2"), n=Mean("center2"))
    result = run(net, "cycles")
    assert list(result.measure.values) == ["passage_time", "away", "n"]
    assert_near(result, {"passage_time": 20 / 3, "away": 8 / 3, "n": 4 / 7})


@pytest.mark.parametrize(
    ("service", "point", "cause"),
    [
        (UNIFORM, {"marking": {"Buffer": 2}, "transition": "arrive"}, 'clock of "serve".*not exponential'),
        (None, {"marking": {"Buffer": 1}}, 'a passage of "t" is under way'),
        (None, {"marking": {"Buffer": 70}}, "too rare.*batch_means"),
    ],
)
def test_a_declared_point_is_checked(service, point, cause):
    with pytest.raises(NotApplicable, match=cause):
        run(queue(service, t=Passage(through="Buffer")), "cycles", regeneration=point)


def test_a_paused_clock_survives_too():
    transitions = {
        "work": Transition("On", "On", delay=UNIFORM, memory="age"),
        "stop": Transition("On", delay=exponential(1)),
        "go": Transition(outputs="On", inhibitors="On", delay=exponential(1)),
    }
    net = Net({"On": 1}, transitions, {"done": Throughput("work")})
    assert_near(run(net, "cycles"), {"done": 0.5})
    with pytest.raises(NotApplicable, match='clock of "work"'):
        run(net, "cycles", regeneration={"marking": {}})


def test_a_clock_that_read_another_marking_is_not_new():
    """`wait` is set before `clear` forgets which way the net came."""
    transitions = {
        "short": Transition("Idle", "Busy", delay=exponential(1)),
        "long": Transition("Idle", ["Busy", "Flag"], delay=exponential(1)),
        "clear": Transition("Flag"),
        "wait": Transition("Busy", "Idle", delay=constant("1 + Flag")),
    }
    net = Net({"Idle": 1, "Busy": 0, "Flag": 0}, transitions, {"busy": Mean("Busy")})
    assert_near(run(net, "cycles"), {"busy": 0.75})
    with pytest.raises(NotApplicable, match='clock of "wait"'):
        run(net, "cycles", regeneration={"marking": {"Busy": 1}})


def test_the_clocks_of_a_vanishing_initial_marking_are_new():
    transitions = {
        "enter": Transition("Door", "Inside"),
        "work": Transition("Busy", "Done", delay=UNIFORM),
        "rest": Transition(["Done", "Inside"], ["Busy", "Door"], delay=exponential(1)),
    }
    net = Net({"Door": 1, "Busy": 1, "Inside": 0, "Done": 0}, transitions, {"busy": Mean("Busy")})
    assert_near(run(net, "cycles", regeneration={"marking": {"Busy": 1, "Inside": 1}}), {"busy": 0.5})


def test_two_renewal_processes_never_regenerate():
    transitions = {name: Transition(name.upper(), name.upper(), delay=UNIFORM) for name in "ab"}
    with pytest.raises(NotApplicable, match=r'there is no regeneration point.*"a" or "b".*batch_means'):
        run(Net({"A": 1, "B": 1}, transitions, {"x": Throughput("a")}), "cycles")


@pytest.mark.parametrize("budget", [10, 3_000, 300_000])
def test_a_point_too_rare_for_the_budget_is_said_to_be(budget):
    result = run(spnlab.model("token_ring", ports=8, regeneration="full"), "cycles", max_events=budget)
    assert result.events <= budget
    assert not result.converged.any()
    assert all("too rare" in note and "batch_means" in note for note in result.note.values)


def test_a_point_that_is_left_for_good_gives_no_answer():
    transitions = {
        "turn": Transition("A", "A", delay=exponential(1)),
        "leave": Transition("A", "B", delay=exponential(0.02)),
        "rest": Transition("B", "B", delay=exponential(1)),
    }
    net = Net({"A": 1, "B": 0}, transitions, {"x": Throughput("turn")})
    result = run(net, "cycles", precision=0.2, max_events=1e6, regeneration={"marking": {"A": 1}})
    assert not result.converged.any()
    assert "left for good" in result.note.item()


@pytest.mark.parametrize("estimator", ["labeled_jobs", "marked_job"])
def test_the_second_passage_of_example_11_has_no_single_state(estimator):
    with pytest.raises(NotApplicable, match=r"no single state.*always under way.*batch_means"):
        run(spnlab.model("priority_queue", passage=2), estimator)


def test_batch_means_measures_that_passage():
    net = spnlab.model("priority_queue", passage=2)
    little = net.with_measures(held=Mean("center1 + center2_class1"), flow=Throughput("serve_center1"))
    held, flow = run(little, "exact", ["held", "flow"]).estimate.values
    assert_near(run(net, "batch_means"), {"passage_time": held / flow})


def pair(tokens):
    """Two separate loops, each the image of the other."""
    transitions = {
        f"{name}{k}": Transition(f"{source}{k}", f"{target}{k}", delay=exponential(1))
        for k in (0, 1)
        for name, source, target in (("go", "A", "B"), ("back", "B", "A"))
    }
    symmetry = Symmetry([["A0", "A1"], ["B0", "B1"]], [["go0", "go1"], ["back0", "back1"]])
    places = {"A0": tokens[0], "A1": tokens[1], "B0": 0, "B1": 0}
    return Net(places, transitions, {"t": Passage(through="B0")}, symmetry=symmetry)


def test_blocks_need_a_symmetric_marking_too():
    assert_near(run(pair([2, 2]), "blocks"), {"t": 1.5})
    with pytest.raises(NotApplicable, match="its marking is not"):
        run(pair([1, 2]), "blocks")


@pytest.mark.parametrize(
    ("net", "cause"),
    [
        (queue(t=Passage(through="Buffer")), 'needs "jobs"'),
        (queue(t=Passage(through="Buffer", jobs="Buffer")), '"arrive" can change the number of jobs'),
        (
            pair([1, 2]).with_measures(t=Passage(through=["B0", "B1"], jobs=["A0", "A1", "B0", "B1"])),
            "separate",
        ),
        (queue(t=Mean("Buffer")), "no passage time"),
    ],
)
def test_a_marked_job_must_stand_for_all(net, cause):
    with pytest.raises(NotApplicable, match=cause):
        run(net, "marked_job")


def with_quantile():
    net = spnlab.model("feedback_queue", jobs=3, service="lognormal")
    return net.with_measures(passage_time=replace(net.measures["passage_time"], quantiles=[0.9]))


@pytest.mark.parametrize("estimator", ["marked_job", "batch_means"])
def test_neither_workers_nor_interruptions_change_the_result(estimator, tmp_path):
    def estimate(**runtime):
        result = find(estimator).estimate(
            with_quantile(), ["passage_time"], Stop(0.01), 3, Runtime(**runtime)
        )
        return result.drop_vars(["seconds", "cpu_seconds"])

    def interrupt(progress):
        seen.append(progress)
        if len(seen) % 3 == 0:
            raise KeyboardInterrupt

    seen, resumed = [], None
    while resumed is None:
        try:
            resumed = estimate(
                workers=1, progress=interrupt, checkpoint=tmp_path / "run", checkpoint_seconds=0
            )
        except KeyboardInterrupt:
            assert len(seen) < 300
    assert len(seen) > 6
    xr.testing.assert_identical(resumed, estimate(workers=2))


@pytest.mark.parametrize("estimator", ["labeled_jobs", "batch_means"])
def test_memory_does_not_grow_with_the_run(estimator):
    """Kernels allocate nothing, so all memory is traced."""

    def peak(events):
        tracemalloc.start()
        run(with_quantile(), estimator, precision=0, max_events=events)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1e5)
    assert peak(1e7) < 1.2 * peak(1e6)
