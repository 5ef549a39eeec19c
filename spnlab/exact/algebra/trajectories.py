"""The MR algorithm of Kim et al. (2003), section 3, and their FPT algorithm as printed: dense, in O(n³).

The two are one induction, over regular expressions and over their moments.
"""

import operator
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from spnlab.errors import NotApplicable
from spnlab.exact.algebra.elimination import Frame, framed, in_field
from spnlab.exact.algebra.fields import from_field
from spnlab.exact.algebra.machine import Machine
from spnlab.exact.algebra.rules import Moments
from spnlab.exact.graph.arrays import Array
from spnlab.exact.graph.limits import ARRAY_CALL, Spend

MAX_DENSE_STATES = 150
"""The induction then takes 3.5 million steps, each in Python."""
MAX_EDGES_WRITTEN = 100_000
"""A regular expression can grow exponentially with the states."""


@dataclass(frozen=True, repr=False)
class Trajectories:
    """An unambiguous regular expression: an edge's name, or the operator `op` (" ", " + " or "*") on `parts`."""

    op: str
    parts: tuple["Trajectories", ...] = ()
    name: str = ""
    length: int = 0

    def _with(self, op: str, other: "Trajectories") -> "Trajectories":
        if (length := self.length + other.length) > MAX_EDGES_WRITTEN:
            raise NotApplicable(f"the regular expression has more than {MAX_EDGES_WRITTEN:,} edges")
        parts = [part for side in (self, other) for part in (side.parts if side.op == op else [side])]
        return parts[0] if len(parts) == 1 else Trajectories(op, tuple(parts), length=length)

    def __mul__(self, other: "Trajectories") -> "Trajectories":
        return NONE if self is NONE or other is NONE else self._with(" ", other)

    def __add__(self, other: "Trajectories") -> "Trajectories":
        if other is NONE:
            return self
        return other if self is NONE else self._with(" + ", other)

    def star(self) -> "Trajectories":
        return NULL if self is NONE else Trajectories("*", (self,), length=self.length)

    def __repr__(self) -> str:
        if not self.parts:
            return self.name or ("η" if self.op == " " else "∅")
        looser = {"*": (" ", " + "), " ": (" + ",)}.get(self.op, ())
        words = [f"({part})" if part.op in looser else str(part) for part in self.parts]
        return words[0] + "*" if self.op == "*" else self.op.join(words)

    def weigh(self, machine: Machine) -> Moments:
        """Theorem 1: the moments of the trajectories, by applying the three rules to the expression."""
        weights = {edge.name: Moments.edge(edge.probability, *edge.moments) for edge in machine.edges}
        return self._weigh(weights, machine.moments.order)

    def _weigh(self, weights: Mapping[str, Moments], order: int) -> Moments:
        parts = [part._weigh(weights, order) for part in self.parts]
        if not parts:
            return weights[self.name] if self.name else Moments(int(self.op == " "), *[0] * order)
        return (
            parts[0].star()
            if self.op == "*"
            else reduce(operator.mul if self.op == " " else operator.add, parts)
        )


NONE, NULL = Trajectories(" + "), Trajectories(" ")


def _induct(
    frame: Machine, weights: list[Any], none: Any, star: Callable[[Any, list[Any]], Any]
) -> tuple[Any, int]:
    """r_ij from the entry of a framed machine to its goal, and how often the induction rule was applied.

    `star` gets a loop, and the ways out of it.
    """
    # Far states come first, which nests the loops as one would by hand.
    size = frame.size - len(Frame)
    inner = np.setdiff1d(frame.source, [size + Frame.ENTRY])[::-1]
    states = [*inner, *range(size, frame.size)]
    count, index = len(inner), {state: number for number, state in enumerate(states)}
    if count > MAX_DENSE_STATES:
        raise NotApplicable(
            f"the dense algorithm is limited to {MAX_DENSE_STATES} states, and there are {count:,}"
        )
    table = [[none] * len(states) for _ in range(count + 1)]
    for source, target, weight in zip(frame.source, frame.target, weights, strict=True):
        table[index[source]][index.get(target, -1)] += weight
    steps = 0
    for k in range(count):
        onward = table[k]
        closure = star(onward[k], onward[k + 1 :])
        for i, row in enumerate(table):
            head, table[i] = row[k] * closure, []
            for r_kj, r_ij in zip(onward, row, strict=True):
                table[i].append(head * r_kj + r_ij)
                steps += 1
    return table[count + Frame.ENTRY][count + Frame.GOAL], steps


def regular_expression(machine: Machine, start: Hashable, target: Any) -> Trajectories:
    """All ways from `start` to the next visit of `target`, a state or a list or set of states."""
    goal, edges = machine.find(target), machine.edges
    first, size = int(machine.find([start]).argmax()), machine.size
    index = {state: number for number, state in enumerate(machine.states)}
    # A start inside the target is left first, as for a recurrence.
    kept = [edge for edge in edges if not goal[index[edge.source]] or edge.source == start]
    sources = np.array([*(index[edge.source] for edge in kept), size + Frame.ENTRY])
    targets = np.array(
        [*(size + Frame.GOAL if goal[index[edge.target]] else index[edge.target] for edge in kept), first]
    )
    weights = [*(Trajectories("", name=edge.name, length=1) for edge in kept), NULL]
    frame = Machine(range(size + len(Frame)), sources, targets, Moments())
    return _induct(frame, weights, NONE, lambda loop, _: loop.star())[0]


def dense_passage(
    machine: Machine, inside: Array, start: Array, goal: Array, spend: Spend
) -> tuple[Moments, int]:
    """The weight of the trajectories that stay `inside` until they enter `goal`, and the steps of the induction."""

    def star(loop: Moments, exits: list[Moments]) -> Moments:
        spend(ARRAY_CALL * len(exits) ** 2)
        return loop.star(sum(way.probability for way in exits))

    frame = in_field(framed(machine, inside, start, goal))
    weights = [Moments(*terms) for terms in np.column_stack(frame.moments.terms).tolist()]
    weight, steps = _induct(frame, weights, frame.moments.map(lambda _: 0), star)
    return weight.map(from_field), steps
