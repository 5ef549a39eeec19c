"""Small nets with known answers."""

from dataclasses import replace
from pathlib import Path

import pytest

from spnlab import Delay, FirstPassage, Net, Reach, Stop, Throughput, Transition, estimators, load_net
from spnlab.budget.runtime import Runtime


def exponential(rate):
    return Delay("exponential", rate=rate)


def fixed(value):
    return Delay("deterministic", value=value)


def philosophers(count):
    """Each takes one fork, then the other, and so all may starve."""
    places, transitions, delay = {}, {}, exponential(1)
    for i in range(count):
        left, right = f"fork{i}", f"fork{(i + 1) % count}"
        places |= {left: 1, f"thinking{i}": 1, f"waiting{i}": 0, f"eating{i}": 0}
        transitions[f"take{i}"] = Transition([f"thinking{i}", left], f"waiting{i}", delay=delay)
        transitions[f"eat{i}"] = Transition([f"waiting{i}", right], f"eating{i}", delay=delay)
        transitions[f"rest{i}"] = Transition(f"eating{i}", [f"thinking{i}", left, right], delay=delay)
    return Net(places, transitions, {"time": FirstPassage("deadlock"), "soon": Reach("deadlock", within=1)})


def kanban(cards):
    """Ciardo and Tilgner (1996)."""
    steps = {
        "enter": ("K1", "M1", 1),
        "fork": (["O1", "K2", "K3"], ["K1", "M2", "M3"], 0.4),
        "join": (["O2", "O3", "K4"], ["K2", "K3", "M4"], 0.5),
        "leave": ("O4", "K4", 0.9),
    }
    places = {}
    for cell, rate in enumerate([1.2, 1.4, 1.3, 1.1], start=1):
        places |= {f"K{cell}": cards, f"M{cell}": 0, f"B{cell}": 0, f"O{cell}": 0}
        steps[f"redo{cell}"] = f"M{cell}", f"B{cell}", 0.3 * rate
        steps[f"pass{cell}"] = f"M{cell}", f"O{cell}", 0.7 * rate
        steps[f"back{cell}"] = f"B{cell}", f"M{cell}", 0.3
    transitions = {name: Transition(*arcs, delay=exponential(rate)) for name, (*arcs, rate) in steps.items()}
    return Net(places, transitions, {"throughput": Throughput("enter")})


def cluster(size):
    return load_net(Path(__file__).with_name("data") / "cluster.yaml", params={"N": size})


def queue(load, capacity, service=None, start=0, params=None, **measures):
    guard = None if capacity is None else f"Queue < {capacity}"
    return Net(
        {"Queue": start},
        {
            "arrive": Transition(outputs="Queue", guard=guard, delay=exponential(load)),
            "serve": Transition("Queue", delay=service or exponential(1)),
        },
        measures,
        params or {},
    )


def grid(places, capacity, up=1, down=2, **measures):
    """Independent finite queues, which make a closely knit graph."""
    transitions = {}
    for place in places:
        guard = f"{place} < {capacity}"
        transitions[f"up{place}"] = Transition(outputs=place, guard=guard, delay=exponential(up))
        transitions[f"down{place}"] = Transition(place, delay=exponential(down))
    return Net(dict.fromkeys(places, 0), transitions, measures)


def two_clocks(**measures):
    """A queue that no exact method takes."""
    net = queue(1, 3, fixed(1), **measures)
    arrive = replace(net.transitions["arrive"], delay=fixed(2))
    return replace(net, transitions=net.transitions | {"arrive": arrive})


def run(net, estimator="exact", measures=None, stop=None, **options):
    chosen = estimators.select(net, estimator, measures)
    return estimators.find(estimator).estimate(net, chosen, stop or Stop(), 0, Runtime(workers=1), **options)


def solve(net, estimator="exact", measures=None, **options):
    """The estimates by label."""
    result = run(net, estimator, measures, **options)
    return dict(zip(result.measure.values, result.estimate.values.tolist(), strict=True))


def timeout(delay, failure_rate=1, **params):
    """A task that starts over whenever it fails."""
    transitions = {
        "finish": Transition("Working", "Done", delay=delay),
        "fail": Transition("Working", "Failed", delay=exponential(failure_rate)),
        "retry": Transition("Failed", "Working"),
    }
    return Net({"Working": 1, "Failed": 0, "Done": 0}, transitions, {"done": FirstPassage("Done", 2)}, params)


def close(expected, rel=1e-10, abs=0):
    """Relative closeness, however small the value."""
    return pytest.approx(expected, rel=rel, abs=abs, nan_ok=True)


def repairable(repair, failure=0.1, units=1, crews=1, **measures):
    """Units that fail at random."""
    transitions = {
        "fail": Transition("Up", "Down", servers="infinite", delay=exponential(failure)),
        "repair": Transition("Down", "Up", servers=crews, delay=repair),
    }
    return Net({"Up": units, "Down": 0}, transitions, measures)


def curve(net, measure="m", **options):
    """A measure's values over time, and the half-widths of their bounds."""
    result = run(net, measures=measure, **options).sel(measure=measure)
    return result.curve.values, (result.curve_upper - result.curve_lower).values / 2
