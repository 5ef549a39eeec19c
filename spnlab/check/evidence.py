"""What the first markings of a net and its invariants show, for the warnings that precede every run."""

import math
from collections import defaultdict
from collections.abc import Collection
from functools import cached_property
from itertools import product

import numpy as np

from spnlab.errors import ModelError
from spnlab.exact.graph.arrays import Array
from spnlab.exact.graph.reachability import Graph, reachability_graph
from spnlab.net import Net, Transition
from spnlab.net.expression import Name, Number, Value, call, evaluate, names
from spnlab.net.invariants import Invariants, invariants, total

# Every run of such a net waits for this search, so it is short: a few milliseconds.
_MAX_MARKINGS = 20_000
_MAX_WORK = 20_000_000  # markings times transitions times the more of places and transitions
_LEAST_MARKINGS = 100  # fewer are not worth compiling the net
_MAX_COMPILED = 5_000  # transitions, since the net is compiled for each guard that is looked at
_DEPTH_FACTOR = 4
"""What two jobs can do shows within twice the firings that one needs. The search must go twice as far again."""


def constant(net: Net, value: Value) -> float | None:
    bound = net.bind(value)
    return float(bound.value) if isinstance(bound, Number) else None


def has_several_servers(net: Net, transition: Transition) -> bool:
    servers = None if transition.servers == "infinite" else constant(net, transition.servers)
    return transition.delay is not None and (servers is None or servers > 1)


def has_rate_per_token(net: Net, transition: Transition) -> bool:
    """Whether it is exponential and twice as fast with two tokens as with one, as at the rate `mu * min(Busy, 3)`.

    That is another way to write several servers. Other places are tried both empty and with a token.
    """
    if transition.delay is None or transition.is_general:
        return False
    rate = net.bind(call("*", transition.delay.components()[0].args[0], net.bind(transition.speed)))
    for place, others in product(names(rate) & transition.inputs.keys(), (0, 1)):
        one, two = (evaluate(rate, dict.fromkeys(names(rate), others) | {place: n}) for n in (1, 2))
        if one > 0 and math.isclose(two, 2 * one):
            return True
    return False


def serves_side_by_side(net: Net, transition: Transition) -> bool:
    return has_several_servers(net, transition) or has_rate_per_token(net, transition)


def has_fixed_delay(net: Net, transition: Transition) -> bool:
    delay = transition.delay
    return (
        delay is not None
        and delay.dist == "deterministic"
        and constant(net, delay.params["value"]) is not None
    )


def _takes_some(net: Net, transition: Transition, place: str) -> bool:
    """Whether a firing can lower the tokens of an input place without emptying it."""
    if transition.outputs.get(place) == transition.inputs[place]:
        return False
    taken = constant(net, transition.inputs[place])
    for outcome in transition.all_outcomes:
        weights = [arcs[place] for arcs in (transition.outputs, outcome.outputs) if place in arcs]
        if not weights and net.bind(transition.inputs[place]) == Name(place):
            continue
        if taken is None or sum(constant(net, weight) or 0 for weight in weights) < taken:
            return True
    return False


class NetEvidence:
    """Nothing is computed until it is asked for, so a net with no suspect arcs pays nothing."""

    def __init__(self, net: Net) -> None:
        self.net = net
        self._degrees: dict[str, Array | None] = {}

    @cached_property
    def takers(self) -> dict[str, list[str]]:
        """By place, the transitions that can take some of its tokens and leave others."""
        takers: dict[str, list[str]] = {place: [] for place in self.net.places}
        for name, transition in self.net.transitions.items():
            for place in transition.inputs:
                if _takes_some(self.net, transition, place):
                    takers[place].append(name)
        return takers

    @cached_property
    def graph(self) -> Graph | None:
        transitions = len(self.net.transitions)
        limit = min(_MAX_MARKINGS, _MAX_WORK // (max(len(self.net.places), transitions) * transitions))
        try:
            return reachability_graph(self.net, limit, partial=True) if limit >= _LEAST_MARKINGS else None
        except ModelError:  # the delays may never allow the marking in which the net goes wrong
            return None

    def degrees(self, name: str) -> Array | None:
        """The busy servers of a transition in each marking of the graph, if they can be had."""
        graph, transition = self.graph, self.net.transitions[name]
        if graph is None:
            return None
        servers = math.inf if transition.servers == "infinite" else constant(self.net, transition.servers)
        weights = [constant(self.net, weight) or 0 for weight in transition.inputs.values()]
        if servers and min(weights, default=0) and transition.guard is None and not transition.inhibitors:
            tokens = np.array([graph.tokens(self._numbers[place]) for place in transition.inputs])
            return np.minimum((tokens.T // weights).min(axis=1), servers)
        if name not in self._degrees and len(self._degrees) * len(self.net.transitions) < _MAX_COMPILED:
            try:
                self._degrees[name] = graph.degrees(list(self.net.transitions).index(name))
            except ModelError:
                self._degrees[name] = None
        return self._degrees.get(name)

    @cached_property
    def _depths(self) -> list[int]:
        """The fewest firings that lead to each marking."""
        assert self.graph is not None
        _, first_edges = np.unique(self.graph.target, return_index=True)
        depths = [0]
        for parent in self.graph.source[first_edges[self.graph.target[first_edges] > 0]].tolist():
            depths.append(depths[parent] + 1)
        return depths

    def went_far_beyond(self, markings: Array) -> bool:
        """Whether what has not been seen by now, though the markings of this mask have, is taken never to occur."""
        assert self.graph is not None
        if self.graph.complete or not markings.any():
            return self.graph.complete
        return self._depths[-1] > _DEPTH_FACTOR * (self._depths[markings.argmax()] + 1)

    @cached_property
    def _found(self) -> Invariants:
        return invariants(self.net)

    @cached_property
    def _has_one_job(self) -> bool:
        """A long row of forks and joins has too many invariants to find. One token and no source then decide."""
        has_source = any(
            each.inputs.items() <= each.outputs.items() for each in self.net.transitions.values()
        )
        return not (self._found.complete or has_source) and sum(self.net.initial.values()) == 1

    @cached_property
    def _invariants(self) -> dict[str, list[tuple[dict[str, int], int]]]:
        """By place, the weights and the value of each invariant that it is in."""
        by_place = defaultdict(list)
        for weights in self._found.sums:
            value = total(self.net, weights)
            for place in weights:
                by_place[place].append((weights, value))
        return by_place

    def invariants_allow(self, places: Collection[str], tokens: float) -> bool:
        """Whether no invariant keeps these places from holding so many tokens between them."""
        return not self._has_one_job and not any(
            value < tokens * min(weights.get(place, 0) for place in places)
            for weights, value in self._invariants[min(places)]
        )

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {place: number for number, place in enumerate(self.net.places)}

    def can_hold(self, places: Collection[str], tokens: float) -> bool:
        """Whether these places can hold so many tokens between them."""
        if self.graph is not None:
            held = np.sum([self.graph.tokens(self._numbers[place]) for place in places], axis=0)
            if (seen := bool(held.max() >= tokens)) or self.went_far_beyond(held >= tokens / 2):
                return seen
        return self.invariants_allow(places, tokens)

    def two_for_each_arc(self, name: str) -> list[tuple[list[str], float]]:
        """The tokens that a transition needs to serve two jobs at once, as far as its weights are constant."""
        weights = {place: constant(self.net, w) for place, w in self.net.transitions[name].inputs.items()}
        return [([place], 2 * weight) for place, weight in weights.items() if weight]
