"""Which places a transition depends on, and which it changes."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from spnlab.net.expression import ONE, Expr, Name, Value, call, names
from spnlab.net.net import Net
from spnlab.net.transition import Transition, unused


def expressions_of(net: Net, transition: Transition) -> list[Expr]:
    values: list[Value | Expr | None] = [
        transition.guard,
        transition.weight,
        transition.priority,
        transition.speed,
    ]
    values += [] if transition.servers == "infinite" else [transition.servers]
    for arcs in (transition.inputs, transition.outputs, transition.inhibitors):
        values += arcs.values()
    for outcome in transition.outcomes:
        values += [outcome.guard, outcome.weight, *outcome.outputs.values()]
    for part in transition.delay.components() if transition.delay else []:
        values += [part.weight, *part.args]
    return [net.bind(value) for value in values if value is not None]


def _in_expressions(net: Net, transition: Transition) -> set[str]:
    return {name for expr in expressions_of(net, transition) for name in names(expr)}


def reads(net: Net, transition: Transition) -> set[str]:
    """The places on which a transition's enabling, timing or effect depends."""
    return {*transition.inputs, *transition.inhibitors, *_in_expressions(net, transition)}


def weighed_places(net: Net) -> set[str]:
    """The places whose count of tokens matters to some transition, and not just whether they have one."""
    found = set()
    for transition in net.transitions.values():
        found |= _in_expressions(net, transition)
        found |= {place for place, weight in transition.inhibitors.items() if net.bind(weight) != ONE}
        found |= {
            place
            for place, weight in transition.inputs.items()
            if transition.servers != 1 or net.bind(weight) != ONE
        }
    return found


def enabling(net: Net, transition: Transition) -> list[Expr]:
    """The conditions under which a transition is enabled."""
    tests: list[Expr] = [call(">=", Name(place), net.bind(w)) for place, w in transition.inputs.items()]
    tests += [call("<", Name(place), net.bind(w)) for place, w in transition.inhibitors.items()]
    return tests + ([] if transition.guard is None else [net.bind(transition.guard)])


def changes(transition: Transition) -> set[str]:
    kept = {p for p, weight in transition.inputs.items() if transition.outputs.get(p) == weight}
    chosen = {place for outcome in transition.outcomes for place in outcome.outputs}
    return ({*transition.inputs, *transition.outputs} - kept) | chosen


def influences(net: Net, sources: set[str]) -> list[str]:
    """The places that can affect the given ones, nearest first, starting with those."""
    upstream: dict[str, set[str]] = {place: set() for place in net.places}
    for transition in net.transitions.values():
        read = reads(net, transition)
        for place in changes(transition):
            upstream[place] |= read
    position = {place: index for index, place in enumerate(net.places)}
    found = sorted(sources, key=position.__getitem__)
    seen = set(found)
    for place in found:
        found += sorted(upstream[place] - seen, key=position.__getitem__)
        seen |= upstream[place]
    return found


def part_of(
    net: Net, transitions: Collection[str], places: Collection[str], measures: Sequence[str] = ()
) -> Net:
    """A net of these alone. The places must hold all that the transitions read."""

    def inside(arcs: Mapping[str, Value]) -> dict[str, Value]:
        return {place: weight for place, weight in arcs.items() if place in places}

    kept = {
        name: replace(
            each,
            outputs=inside(each.outputs),
            outcomes=[replace(outcome, outputs=inside(outcome.outputs)) for outcome in each.outcomes],
        )
        for name, each in net.transitions.items()
        if name in transitions
    }
    tokens = inside(net.initial) or {unused("none", net.values): 0}
    return Net(tokens, kept, {name: net.measures[name] for name in measures}, net.values, net.name)
