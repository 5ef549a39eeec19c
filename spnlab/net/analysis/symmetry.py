"""Whether a declared symmetry holds (Prisgrove and Shedler, Definition 2.17), and what it maps things to.

Expressions are compared by their form, with the parameters put in and the operands of `+ * and or min max` in
any order. So a symmetry that rests on algebra beyond that is refused.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar, assert_never

from spnlab.net.declarations import Regeneration, Symmetry
from spnlab.net.expression import MIRRORED, Call, Expr, Name, Number, Value, substitute
from spnlab.net.expression.syntax import parse, unparse
from spnlab.net.measures.passage import Boundary, Passage
from spnlab.net.measures.query import (
    FiringReward,
    LongRun,
    MixedReward,
    PassageReward,
    RateReward,
    RecurrenceReward,
)
from spnlab.net.net import Net
from spnlab.net.transition import Transition

_UNORDERED = ("+", "*", "and", "or", "min", "max")
T = TypeVar("T")


def _successors(cycles: Sequence[Sequence[str]]) -> dict[str, str]:
    return {name: cycle[(index + 1) % len(cycle)] for cycle in cycles for index, name in enumerate(cycle)}


def _canonical(expr: Expr) -> Expr:
    if not isinstance(expr, Call):
        return Number(float(f"{float(expr.value):.15g}")) if isinstance(expr, Number) else expr
    op, args = expr.op, [_canonical(arg) for arg in expr.args]
    if op in (">", ">="):
        op, args = MIRRORED[op], args[::-1]
    if op in _UNORDERED:
        args = [
            part for arg in args for part in (arg.args if isinstance(arg, Call) and arg.op == op else [arg])
        ]
    return Call(op, tuple(sorted(args, key=unparse) if op in (*_UNORDERED, "==", "!=") else args))


def _shortened(text: object) -> str:
    return str(text) if len(str(text)) <= 200 else f"{str(text)[:197]}..."


class Rotation:
    """One step of a net's symmetry or, if it does not `turn`, the identity."""

    def __init__(self, net: Net, turn: bool = True) -> None:
        self.net = net
        self.places = _successors(net.symmetry.places if turn and net.symmetry else ())
        self.transitions = _successors(net.symmetry.transitions if turn and net.symmetry else ())
        self._names = {place: Name(image) for place, image in self.places.items()}
        self._forms: dict[Value | Expr | None, str] = {None: "none"}

    def place(self, name: str) -> str:
        return self.places.get(name, name)

    def transition(self, name: str) -> str:
        return self.transitions.get(name, name)

    def form(self, value: Value | Expr | None) -> str:
        """The image of an expression, as text that is the same for all ways to write it."""
        if value not in self._forms:
            assert value is not None
            self._forms[value] = unparse(_canonical(substitute(self.net.bind(value), self._names)))
        return self._forms[value]

    def _arcs(self, arcs: Mapping[str, Value]) -> str:
        return "{" + ", ".join(sorted(f"{self.place(p)}: {self.form(w)}" for p, w in arcs.items())) + "}"

    def _delay(self, transition: Transition) -> str:
        parts = transition.delay.components() if transition.delay else []
        terms = []
        for part in parts:
            family = f"{part.family}({', '.join(map(self.form, part.args))})"
            terms.append(f"{self.form(part.weight)} × {family}" if len(parts) > 1 else family)
        return " + ".join(sorted(terms)) or "none"

    def traits(self, transition: Transition) -> dict[str, str]:
        """The image of all that defines a transition."""
        outcomes = [
            f"{self._arcs(o.outputs)} of weight {self.form(o.weight)} and guard {self.form(o.guard)}"
            for o in transition.outcomes
        ]
        return {
            "inputs": self._arcs(transition.inputs),
            "inhibitors": self._arcs(transition.inhibitors),
            "outputs": self._arcs(transition.outputs),
            "outcomes": "; ".join(sorted(outcomes)) or "none",
            "delay": self._delay(transition),
            "servers": "infinite" if transition.servers == "infinite" else self.form(transition.servers),
            "memory": transition.memory,
            "cancels": transition.cancels or "newest",
            **{key: self.form(getattr(transition, key)) for key in ("guard", "speed", "priority", "weight")},
        }

    def _boundary(self, end: Boundary | None) -> Boundary | None:
        if end is None:
            return None
        before, after = (
            None if test is None else unparse(_canonical(substitute(parse(test), self._names)))
            for test in (end.before, end.after)
        )
        return Boundary(sorted({*map(self.transition, end.transitions)}), before, after)

    def passage(self, passage: Passage) -> Passage:
        return replace(
            passage,
            start=self._boundary(passage.start),
            stop=self._boundary(passage.stop),
            through=sorted({*map(self.place, passage.through)}),
            jobs=sorted({*map(self.place, passage.jobs)}),
        )

    def point(self, point: Regeneration) -> Regeneration:
        marking = {self.place(place): tokens for place, tokens in point.marking.items()}
        return Regeneration(marking, point.transition and self.transition(point.transition))


def asymmetry(net: Net) -> str | None:
    """The first way in which the net fails to have its declared symmetry."""
    if net.symmetry is None:
        return "the net declares no symmetry: give the cycles of its places and transitions under `symmetry`"
    if net.symmetry not in net.tested_symmetries:
        net.tested_symmetries[net.symmetry] = _asymmetry(net, net.symmetry)
    return net.tested_symmetries[net.symmetry]


def _asymmetry(net: Net, symmetry: Symmetry) -> str | None:
    cycles = [cycle for cycle in (*symmetry.places, *symmetry.transitions) if cycle]
    order = max(map(len, cycles), default=0)
    if order < 2:
        return "the symmetry moves nothing"
    if (odd := next((cycle for cycle in cycles if order % len(cycle)), None)) is not None:
        return f'the symmetry is not cyclic: "{odd[0]}" is in a cycle of {len(odd)}, and others in one of {order}'
    turned, same = Rotation(net), Rotation(net, turn=False)
    for name, transition in net.transitions.items():
        image = turned.transition(name)
        found = same.traits(net.transitions[image])
        for trait, wanted in turned.traits(transition).items():
            if found[trait] != wanted:
                return (
                    f'the net is not symmetric: "{name}" maps to "{image}", whose {trait} should then be '
                    f"{_shortened(wanted)}, not {_shortened(found[trait])}"
                )
    return None


def _job_arcs(transition: Transition, jobs: set[str]) -> Iterator[list[str]]:
    """The order of arcs decides which job goes where."""
    yield [place for place in transition.inputs if place in jobs]
    for outcome in transition.all_outcomes:
        yield [place for place in (*transition.outputs, *outcome.outputs) if place in jobs]


def _jobs_asymmetry(net: Net, passage: Passage) -> str | None:
    turned, jobs = Rotation(net), {*(passage.jobs or passage.through)}
    if not jobs:
        return None
    turned_jobs = {*map(turned.place, jobs)}
    for source, transition in net.transitions.items():
        image = turned.transition(source)
        wanted = Counter(tuple(map(turned.place, arcs)) for arcs in _job_arcs(transition, jobs))
        found = Counter(map(tuple, _job_arcs(net.transitions[image], turned_jobs)))
        if wanted != found:
            return f'it is not symmetric: "{source}" and "{image}" list the arcs of its jobs in other orders'
    return None


def measure_asymmetry(net: Net, query: LongRun) -> str | None:
    """How a measure fails to be symmetric (equation 3.1). A passage need not be, since its images are pooled."""
    turned, same = Rotation(net), Rotation(net, turn=False)
    match reward := query.reward:
        case RateReward(rate):
            if (image := turned.form(rate)) != (form := same.form(rate)):
                return f"it is not symmetric: {_shortened(form)} maps to {_shortened(image)}"
        case FiringReward(transitions):
            for counted in transitions:
                if (image := turned.transition(counted)) not in transitions:
                    return f'it is not symmetric: it counts "{counted}" but not its image "{image}"'
        case MixedReward(rate, amounts):
            for counted, amount in amounts.items():
                image = turned.transition(counted)
                if turned.form(amount) != same.form(amounts.get(image, 0)):
                    return f'it is not symmetric: "{counted}" and its image "{image}" earn different amounts'
            return measure_asymmetry(net, LongRun(RateReward(rate)))
        case PassageReward() | RecurrenceReward():
            return _jobs_asymmetry(net, reward.passage)
        case _:
            assert_never(reward)
    return None


def _orbit(net: Net, first: T, step: Callable[[T], T]) -> list[T]:
    assert net.symmetry is not None
    order = math.lcm(*(len(cycle) for cycle in (*net.symmetry.places, *net.symmetry.transitions) if cycle))
    found = [first]
    while len(found) < order and (image := step(found[-1])) != first:
        found.append(image)
    return found


def passage_images(net: Net, passage: Passage) -> list[Passage]:
    """The distinct images of a passage, from itself on, each the image of the one before."""
    return _orbit(net, Rotation(net, turn=False).passage(passage), Rotation(net).passage)


def point_images(net: Net, point: Regeneration) -> list[Regeneration]:
    """The same for a regeneration point."""
    return _orbit(net, point, Rotation(net).point)
