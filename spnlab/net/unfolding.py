"""Schedules as plain parts of a net: a place whose tokens count the phase, and a timer that moves it on.

One timer serves all schedules, so that those which change at one instant change together. It fires before any other
clock of that instant.
"""

from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from itertools import pairwise
from typing import Any

from spnlab.net.delays.delay import DISTRIBUTIONS, Delay
from spnlab.net.expression import Expr, Name, Number, Value, call, names, substitute
from spnlab.net.expression.syntax import parse, quote, unparse
from spnlab.net.measures.measure import Formula, Measure
from spnlab.net.measures.passage import Passage
from spnlab.net.schedule import changes_of, timeline
from spnlab.net.transition import Transition, unused
from spnlab.net.validation import NetParts

_NO_EXPRESSIONS = {"transitions", "through", "jobs", "memory", "cancels", "functions"}
"""The fields of transitions and measures that hold names or words, or do not read the marking."""
_FIRST = 1e199
"""The timer's priority: about the largest number that is compiled as a constant, which lock step needs."""


def _by_phase(place: str, values: Sequence[Value], first: int = 0) -> Expr:
    """An expression for `values[place - first]`, as a binary search."""
    if all(value == values[0] for value in values):
        return parse(values[0])
    half = len(values) // 2
    early, late = _by_phase(place, values[:half], first), _by_phase(place, values[half:], first + half)
    return call("if", call("<", Name(place), Number(first + half)), early, late)


def _rewritten(item: Any, trees: Mapping[str, Expr], key: str = "") -> Any:
    """A part of a net, with `trees` in the place of those names in all of its expressions."""
    if isinstance(item, str):
        if (key, item) == ("servers", "infinite") or (key == "dist" and Delay(item).dist in DISTRIBUTIONS):
            return item
        tree = parse(item)
        return unparse(substitute(tree, trees)) if names(tree) & trees.keys() else item
    if isinstance(item, Delay):
        return Delay(item.dist, **_rewritten(item.params, trees))
    if isinstance(item, Mapping):
        return {key: _rewritten(value, trees, key) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_rewritten(each, trees) for each in item]
    if is_dataclass(item) and not isinstance(item, Formula | type):
        keys = [field.name for field in fields(item) if field.name not in _NO_EXPRESSIONS]
        return replace(item, **{key: _rewritten(getattr(item, key), trees, key) for key in keys})
    return item


def _measure(measure: Measure, trees: Mapping[str, Expr], net: NetParts) -> Measure:
    rewritten = _rewritten(measure, trees)
    # A change of phase is no firing, but for a passage that asks about a schedule.
    return (
        measure.among(net.transitions) if isinstance(measure, Passage) and rewritten == measure else rewritten
    )


def unfolded_parts(net: NetParts, params: Mapping[str, float]) -> dict[str, Any]:
    """The fields that make a net with schedules a plain one. What is added comes last."""
    schedules = {name: changes_of(schedule, params) for name, schedule in net.schedules.items()}
    begins, end, loop = timeline(list(schedules.values()))
    place = unused("schedule phase", {*net.places, *params})
    trees = {
        name: _by_phase(place, [each.value_at(time) for time in begins]) for name, each in schedules.items()
    }
    places = dict(net.places)
    transitions = {name: _rewritten(transition, trees) for name, transition in net.transitions.items()}
    if len(begins) > 1:
        phase, last = quote(place), len(begins) - 1
        lengths = [float(later - time) for time, later in pairwise([*begins, end] if end else begins)]
        places[place] = 0
        transitions[unused("schedule change", transitions)] = Transition(
            inputs={place: phase},
            outputs={place: f"{phase} + 1 if {phase} < {last} else {loop}"},
            guard=None if end else f"{phase} < {last}",
            delay=Delay("deterministic", value=unparse(_by_phase(place, lengths))),
            priority=_FIRST,
        )
    measures = {name: _measure(measure, trees, net) for name, measure in net.measures.items()}
    return {"places": places, "transitions": transitions, "measures": measures, "schedules": {}}
