"""What the reachable markings show: their number, deadlocks, idle transitions and timeless traps."""

from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from spnlab.check.wording import Entry, counted, listed
from spnlab.errors import ModelError
from spnlab.exact.graph.arrays import Array, indicator, matrix, reachable
from spnlab.exact.graph.reachability import Graph, reachability_graph
from spnlab.net import Net, Transition

MAX_MARKINGS = 2_000_000
_MAX_WORK = 7_000_000_000
"""The most markings × places × transitions, to which the time of a search is in proportion."""
_ROUND_NUMBER = 1000
"""The limit on markings is shown, so it is a multiple of this."""
_LONGEST_WAY = 200
"""A longer sequence of firings explains nothing, and is left out."""
_SHOWN_STEPS = 24
_SHOWN_GROWING = 6


class Behaviour(NamedTuple):
    """`fault` says why the net cannot be used, if so.

    `tokens` (the most of each place) and `markings` are known if all was seen."""

    entries: list[Entry]
    fault: ModelError | None = None
    tokens: dict[str, int] | None = None
    stops: bool = False
    markings: int | None = None


def quick_limit(net: Net) -> int:
    """How many markings to explore: fewer in a large net, where each takes longer."""
    affordable = _MAX_WORK // max(1, len(net.places) * len(net.transitions))
    return min(MAX_MARKINGS, max(1, affordable // _ROUND_NUMBER) * _ROUND_NUMBER)


def _example(graph: Graph, markings: Array) -> str:
    """The nearest of some markings, and a shortest way there."""
    index = first = int(markings.argmax())
    if index == 0:
        return f"the initial marking {graph.describe(0)}"
    # The search was breadth-first, so the first edge into a marking lies on a shortest way.
    edges = np.searchsorted(graph.source, first)
    entering = np.zeros(graph.size, np.int64)
    entering[graph.target[:edges][::-1]] = np.arange(edges)[::-1]
    names = list(graph.net.transitions)
    way: list[str] = []
    while index and len(way) <= _LONGEST_WAY:
        way.append(names[graph.transition[entering[index]]])
        index = int(graph.source[entering[index]])
    if index:
        return graph.describe(first)
    runs = [(name, len(list(run))) for name, run in groupby(reversed(way))]
    steps = [name if times == 1 else f"{name} ({times} times)" for name, times in runs]
    return f"{graph.describe(first)}, after {listed(steps, _SHOWN_STEPS)}"


def _races(graph: Graph) -> Array:
    """The edges of general clocks that run beside another, and so may be unable to expire first."""
    general = np.array([transition.is_general for transition in graph.net.transitions.values()], bool)
    if general.sum() < 2:
        return np.zeros(len(graph.source), bool)
    edges = general[graph.transition]
    running = np.bincount(graph.source[edges], graph.weight[edges], graph.size)
    several = running > 1.5  # It counts clocks, in floating point.
    return edges & several[graph.source]


def _size(graph: Graph, limit: int, raced: bool) -> list[str]:
    if not graph.complete:
        growing = [f"{place} (to {tokens:,})" for place, tokens in graph.growing().items()]
        line = f"more than {min(limit, graph.size - 1):,}, where the search stopped"
        if growing:
            line += f"; still growing: {listed(growing, _SHOWN_GROWING)}"
        return [line]
    vanishing = int(graph.vanishing.sum())
    kinds = "" if graph.net.untimed else f" ({graph.size - vanishing:,} tangible, {vanishing:,} vanishing)"
    lines = [f"{counted(graph.size, 'marking')}{kinds}, {counted(len(graph.source), 'edge')}"]
    if raced:
        lines.append("counted as if any running clock could be the first to expire")
    return lines


def _none_found(graph: Graph) -> str:
    return "none" if graph.complete else "none so far"


def _deadlocks(graph: Graph) -> str:
    dead = int(graph.deadlock.sum())
    if dead == 0:
        return _none_found(graph)
    number = f"{dead:,}" if graph.complete else f"at least {dead:,}"
    example = _example(graph, graph.deadlock)
    return f"{number}: {example}" if dead == 1 else f"{number}, such as {example}"


def _idle_transitions(graph: Graph) -> str:
    fired = indicator(len(graph.net.transitions), graph.transition)
    idle = [name for name, fires in zip(graph.net.transitions, fired, strict=True) if not fires]
    if not idle:
        return "none"
    return listed(idle) if graph.complete else f"not so far: {listed(idle)}"


def _timeless_trap(graph: Graph, races: Array) -> tuple[str, ModelError | None]:
    """Its description, and the net's fault if the trap is reached whatever the delays."""
    if not graph.trapped.any():
        return _none_found(graph), None
    transitions = graph.net.transitions
    inside = indicator(len(transitions), graph.transition[graph.trapped[graph.source]])
    loop = listed(name for name, fires in zip(transitions, inside, strict=True) if fires)
    trap = f"immediate transitions ({loop}) fire for ever from {_example(graph, graph.trapped)}"
    sure = matrix(graph.size, graph.source[~races], graph.target[~races])
    if (reachable(sure, indicator(graph.size, 0)) & graph.trapped).any():
        return trap, ModelError(
            "time cannot advance in its timeless trap; give one of those transitions a delay"
        )
    return f"{trap}, if the delays allow that order", None


def _without_delays(net: Net) -> Net:
    """An untimed net may have some of its delays. They count only as priority 0, the lowest."""
    plain = {
        name: Transition(t.inputs, t.outputs, t.inhibitors, t.guard, priority=0, outcomes=t.outcomes)
        for name, t in net.transitions.items()
        if t.delay
    }
    return replace(net, transitions={**net.transitions, **plain}) if plain else net


def behaviour(net: Net) -> Behaviour:
    if net.untimed:
        net = _without_delays(net)
    limit = quick_limit(net)
    try:
        graph = reachability_graph(net, limit, partial=True)
    except ModelError as error:
        if sum(transition.is_general for transition in net.transitions.values()) < 2:
            return Behaviour([], error)
        return Behaviour([("warning", [f"if the delays allow it, the net goes wrong: {error}"])])
    races = _races(graph)
    entries = [
        ("reachable", _size(graph, limit, bool(races.any()))),
        ("deadlocks", [_deadlocks(graph)]),
        ("never fire", [_idle_transitions(graph)]),
    ]
    fault = None
    if not net.untimed:
        trap, fault = _timeless_trap(graph, races)
        entries.append(("timeless trap", [trap]))
    stops = bool(graph.deadlock.any())
    if not graph.complete:
        return Behaviour(entries, fault, stops=stops)
    tokens = {place: int(graph.tokens(index).max()) for index, place in enumerate(net.places)}
    return Behaviour(entries, fault, tokens, stops, graph.size)
