"""Where a net does not say whose clock stops, though that can change its measures.

It matters when a transition with a general delay loses some of its busy servers and keeps others. The arcs show
which firings might do that, and the first markings show whether they do.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from spnlab.errors import ModelError
from spnlab.exact.graph.arrays import matrix, reaching
from spnlab.exact.graph.reachability import Graph, reachability_graph
from spnlab.net import Net, Transition
from spnlab.net.analysis.dependence import changes
from spnlab.net.expression import Name, Number, Value, names
from spnlab.net.invariants import bounds

# Every run of such a net waits for this search, so it is short: a few milliseconds.
_MAX_MARKINGS = 20_000
_MAX_WORK = 20_000_000  # markings times places times transitions
_MAX_TRANSITIONS = 200  # that are held against the markings; any more are judged by their arcs


def _constant(net: Net, value: Value) -> float | None:
    bound = net.bind(value)
    return float(bound.value) if isinstance(bound, Number) else None


def _leaves_it_open(net: Net, transition: Transition) -> bool:
    if transition.cancels is not None or not transition.is_general:
        return False
    servers = None if transition.servers == "infinite" else _constant(net, transition.servers)
    return servers is None or servers > 1


def _takes_some(net: Net, transition: Transition, place: str) -> bool:
    """Whether a firing can lower the tokens of a place without emptying it."""
    if place not in transition.inputs or transition.outputs.get(place) == transition.inputs[place]:
        return False
    taken = _constant(net, transition.inputs[place])
    for outcome in transition.all_outcomes:
        weights = [arcs[place] for arcs in (transition.outputs, outcome.outputs) if place in arcs]
        if not weights and net.bind(transition.inputs[place]) == Name(place):
            continue
        if taken is None or sum(_constant(net, weight) or 0 for weight in weights) < taken:
            return True
    return False


def _rivals(net: Net, name: str) -> list[str]:
    """The transitions whose firing, to judge by the arcs, may stop some of this one's clocks."""
    transition = net.transitions[name]
    limits = [*transition.inputs.values()]
    if transition.servers != "infinite":
        limits.append(transition.servers)
    read = {place for limit in limits for place in names(net.bind(limit))}
    return [
        other
        for other, rival in net.transitions.items()
        if (read and read & changes(rival))
        or (other != name and any(_takes_some(net, rival, place) for place in transition.inputs))
    ]


class _Loss(NamedTuple):
    """The transition whose firing stops some clocks, and the marking in which it was seen to, if any."""

    rival: str
    marking: str | None = None

    def __str__(self) -> str:
        if self.marking is None:
            return f'may lose some of its busy servers when "{self.rival}" fires'
        return f'loses some of its busy servers when "{self.rival}" fires in the marking {self.marking}'


class _Evidence:
    def __init__(self, net: Net) -> None:
        self.net = net

    @cached_property
    def graph(self) -> Graph | None:
        limit = min(
            _MAX_MARKINGS, 1 + _MAX_WORK // (max(len(self.net.places), 1) * len(self.net.transitions))
        )
        try:
            return reachability_graph(self.net, limit, partial=True)
        except ModelError:  # the delays may never allow the marking in which the net goes wrong
            return None

    @cached_property
    def bounds(self) -> dict[str, int | None]:
        return bounds(self.net)

    def by_arcs(self, name: str, rivals: list[str]) -> _Loss | None:
        for place, weight in self.net.transitions[name].inputs.items():
            most, taken = self.bounds[place], _constant(self.net, weight)
            if most is not None and taken is not None and most < 2 * taken:
                return None
        return _Loss(rivals[0]) if rivals else None

    def by_markings(self, name: str, rivals: list[str]) -> _Loss | None:
        if (graph := self.graph) is None:
            return self.by_arcs(name, rivals)
        transitions = list(self.net.transitions)
        number, source, target = transitions.index(name), graph.source, graph.target
        try:
            degrees = graph.degrees(number)
        except ModelError:
            return self.by_arcs(name, rivals)
        clocks = degrees[source] - (graph.transition == number)  # a clock that fires is spent
        stops = (clocks > 1) & (degrees[target] < clocks)

        # Clocks that stop one by one within an instant, until none is left, stop together.
        instant = graph.vanishing[source] & (degrees[source] > 0)
        links = matrix(graph.size, source[instant], target[instant])
        tangible = ~graph.vanishing & (np.arange(graph.size) < graph.expanded)
        some_last = stops & reaching(links, tangible & (degrees > 0))[target]
        if some_last.any():
            edge = some_last.argmax()
            return _Loss(transitions[graph.transition[edge]], graph.describe(source[edge]))
        if graph.complete:
            return None
        none_lasts = stops & reaching(links, degrees == 0)[target]
        harmless = {transitions[index] for index in np.unique(graph.transition[none_lasts])}
        return self.by_arcs(name, [rival for rival in rivals if rival not in harmless])


def unstated_cancels(net: Net) -> list[str]:
    """A warning for each transition that needs `cancels` and lacks it."""
    open_ones = [name for name, transition in net.transitions.items() if _leaves_it_open(net, transition)]
    suspects = [(name, rivals) for name in open_ones if (rivals := _rivals(net, name))]
    evidence, warnings = _Evidence(net), []
    for position, (name, rivals) in enumerate(suspects):
        judge = evidence.by_markings if position < _MAX_TRANSITIONS else evidence.by_arcs
        if loss := judge(name, rivals):
            warnings.append(
                f'transition "{name}" {loss}, and does not say whose clock stops, so the newest does. Give it '
                '"cancels: oldest" if the token that has waited longest is taken, or else "cancels: newest"'
            )
    return warnings
