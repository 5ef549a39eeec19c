"""Single states (Shedler and Southard, Definition 4), looked for in the reachability graph.

A net can regenerate only in an instant that ends every general clock and every passage from before. A single
state is a tangible marking with no passage under way that such an instant enters or leaves. The graph does not
know which clock wins a race, so it may show too many of them, but never too few.
"""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from spnlab.errors import NotApplicable, SpnlabError, unknown
from spnlab.exact.graph.arrays import Array, closed_classes, indicator, matrix, reachable, reaching
from spnlab.exact.graph.reachability import MAX_MARKINGS, Graph, reachability_graph
from spnlab.exact.little import under_way
from spnlab.net import Net, Passage, Transition
from spnlab.net.expression import Name, call
from spnlab.net.measures.query import LongRun, PassageReward


class _Instants:
    """The firings of timed transitions that recur, each with the immediate ones that may follow it."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.immediate = graph, graph.vanishing[graph.source]
        self.recurrent = closed_classes(graph.size, graph.source, graph.target) >= 0
        self.edges = self.recurrent[graph.source] & ~self.immediate
        self.links = matrix(graph.size, graph.source[self.immediate], graph.target[self.immediate])

    def passages(self, passage: Passage) -> tuple[Array, Array]:
        """How many are under way in each marking, and which instants can end them all."""
        graph, source, target = self.graph, self.graph.source, self.graph.target
        if passage.through:
            count = graph.values(call("+", *map(Name, set(passage.through)))).astype(int)
            starts = np.maximum(count[target] - count[source], 0)
        elif passage.jobs:
            raise NotApplicable(
                'the marking does not tell which jobs are under way; give the passage by "through"'
            )
        else:
            count, starts = under_way(graph, passage, self.recurrent[source])
        if any(
            len(t.inputs.keys() & {*passage.jobs, *passage.through}) > 1
            for t in graph.net.transitions.values()
        ):
            return count, self.edges  # one job may leave as another enters
        stops, later, known = count[source] + starts - count[target], np.zeros_like(count), -1
        while later.sum() != known:
            known = later.sum()
            most = np.minimum(stops + later[target], count.max())
            np.maximum.at(later, source[self.immediate], most[self.immediate])
        return count, self.edges & (stops + later[target] >= count[source])

    def clocks(self, edges: Array) -> tuple[Array, list[str]]:
        """Which of these instants can end every general clock, and the transitions whose clocks outlive others."""
        graph, clear, survivors = self.graph, edges.copy(), []
        ties = np.array([_can_tie(transition) for transition in graph.net.transitions.values()])
        for index, (name, transition) in enumerate(graph.net.transitions.items()):
            if transition.is_general:
                degrees = graph.degrees(index)
                ended = degrees[graph.source] <= (graph.transition == index)
                ended |= (
                    reaching(self.links, degrees == 0)[graph.target] | ties[index] & ties[graph.transition]
                )
                if (edges & ~ended).any():
                    survivors.append(name)
                clear &= ended
        return clear, survivors


def _can_tie(transition: Transition) -> bool:
    parts = transition.delay.components() if transition.delay else []
    return any(part.family == "deterministic" for part in parts)


def why_none(graph: Graph, passages: Mapping[str, Passage]) -> str | None:
    """Why the net has no single state for these passages, if its graph proves that."""
    if not graph.complete or graph.deadlock.any():
        return None
    instants, head = _Instants(graph), "there is no regeneration point (no single state)"
    edges = instants.edges
    for name, passage in passages.items():
        head += f' for "{name}"'
        with suppress(NotApplicable):
            edges = edges & instants.passages(passage)[1]
        if not edges.any():
            return f"{head}: a passage is always under way"
    clear, survivors = instants.clocks(edges)
    if clear.any() or not survivors:
        return None
    clocks = " or ".join(f'"{name}"' for name in survivors[:8])
    when = "whenever no passage is under way" if passages else "at every firing"
    return f"{head}: {when}, a clock of {clocks} survives, which is not exponential"


def _as_mappings(graph: Graph, chosen: Array) -> list[dict[str, int]]:
    markings = graph.marking(np.flatnonzero(chosen)).tolist()
    return [
        {place: n for place, n in zip(graph.net.places, marking, strict=True) if n} for marking in markings
    ]


def job_stacks(net: Net, max_markings: int = MAX_MARKINGS) -> list[dict[str, int]]:
    """The tangible markings that a `net` can reach, each as the places that hold tokens.

    In a network of queues these are Shedler and Southard's job stacks. More than `max_markings` are an error.
    """
    graph = reachability_graph(net, max_markings)
    return _as_mappings(graph, ~graph.vanishing)


def single_states(net: Net, measure: str, max_markings: int = MAX_MARKINGS) -> list[dict[str, int]]:
    """Those of a `net`'s `job_stacks` at which the passage called `measure` may regenerate.

    See Definition 4 of Shedler and Southard (1982). More than `max_markings` markings are an error.
    """
    passages = {
        name: query.reward.passage
        for name in net.measures
        if isinstance(query := net.query(name), LongRun) and isinstance(query.reward, PassageReward)
    }
    if measure not in passages:
        raise SpnlabError(unknown("passage", measure, passages))
    graph = reachability_graph(net, max_markings)
    instants = _Instants(graph)
    count, edges = instants.passages(passages[measure])
    clear = instants.clocks(edges)[0]
    entered = reachable(instants.links, indicator(graph.size, graph.target[clear]))
    return _as_mappings(
        graph, (entered | indicator(graph.size, graph.source[clear])) & (count == 0) & ~graph.vanishing
    )
