"""A small Markov net that behaves roughly like part of a given net. It guides a method for rare events, and never
enters the estimate, so an error here costs time only."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

from spnlab.engine.native.struct import Floats
from spnlab.net import Delay, Net, Outcome, Transition
from spnlab.net.analysis.dependence import changes, enabling, reads
from spnlab.net.delays.distributions import rough_rate
from spnlab.net.expression import ONE, Expr, Name, Number, Value, call, conjuncts, names, substitute
from spnlab.net.expression.syntax import unparse

Pilot = Callable[[Sequence[Expr]], tuple[Floats, Floats]]
"""Simulates the whole net briefly. Returns the time average of each expression, and each throughput."""


def _projected(
    net: Net, transition: Transition, kept: Collection[str], means: Mapping[str, Expr]
) -> Transition:
    def text(value: Value | Expr) -> str:
        return unparse(substitute(net.bind(value), means))

    def arcs(weights: Mapping[str, Value]) -> dict[str, Value]:
        return {place: text(weight) for place, weight in weights.items() if place in kept}

    tests = [] if transition.guard is None else conjuncts(net.bind(transition.guard))
    return Transition(
        arcs(transition.inputs),
        arcs(transition.outputs),
        arcs(transition.inhibitors),
        guard=unparse(call("and", ONE, *(test for test in tests if not names(test) & set(means)))),
        delay=transition.delay and Delay("exponential", rate=text(rough_rate(net, transition.delay))),
        weight=text(transition.weight),
        priority=text(transition.priority),
        servers=transition.servers if transition.servers in (1, "infinite") else text(transition.servers),
        speed=1 if transition.speed == 1 else text(transition.speed),
        outcomes=[
            Outcome(arcs(o.outputs), text(o.weight), None if o.guard is None else text(o.guard))
            for o in transition.outcomes
        ],
    )


def as_markov(net: Net, rates: Mapping[str, float]) -> Net:
    """The whole net with every delay exponential, some at the given `rates`. All its parts keep their order."""
    transitions = {name: _projected(net, each, net.places, {}) for name, each in net.transitions.items()}
    for name, rate in rates.items():
        transitions[name] = replace(transitions[name], delay=Delay("exponential", rate=rate))
    return Net(net.initial, transitions)


def markov_part(net: Net, kept: Sequence[str], pilot: Pilot, held: Mapping[str, int]) -> Net:
    """The net on the places `kept`, with every delay exponential.

    In expressions, a place that is left out stands at its mean, unless it is `held` at a count. A transition that
    such a place enables fires at the one rate that gives it the throughput that it has in the whole net.
    """
    inside = set(kept)
    acting = {name: t for name, t in net.transitions.items() if changes(t) & inside}
    outside = sorted({place for t in acting.values() for place in reads(net, t)} - inside)
    means: dict[str, Expr] = {}
    rates: dict[str, float] = {}
    if outside:
        driven = {}
        for name, transition in acting.items():
            tests = [part for test in enabling(net, transition) for part in conjuncts(test)]
            if len(local := [test for test in tests if names(test) <= inside]) < len(tests):
                driven[name] = net.condition(call("and", ONE, *local))
        averages, throughputs = pilot([*map(Name, outside), *driven.values()])
        means = {
            place: Number(float(held.get(place, round(mean))))
            for place, mean in zip(outside, averages, strict=False)
        }
        flows = dict(zip(net.transitions, throughputs, strict=True))
        for name, enabled in zip(driven, averages[len(outside) :], strict=True):
            if acting[name].delay is None or (flows[name] > 0 and enabled > 0):
                rates[name] = flows[name] / enabled if enabled > 0 else 100 * throughputs.sum()
    transitions = {name: _projected(net, transition, inside, means) for name, transition in acting.items()}
    for name, rate in rates.items():
        transitions[name] = replace(
            transitions[name], delay=Delay("exponential", rate=rate), servers=1, speed=1
        )
    return Net({place: net.initial[place] for place in kept}, transitions)
