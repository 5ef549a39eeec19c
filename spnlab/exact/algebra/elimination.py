"""The FPT algorithm of Kim et al. (2003), section 4.1, on sparse machines.

Each round removes a set of states that are not neighbours, cheapest first, by applying the three rules to whole
arrays of edges. A loop's star takes the sum of the probabilities that leave it, so nothing is subtracted.
"""

from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from spnlab.exact.algebra.fields import from_field, to_field
from spnlab.exact.algebra.machine import Machine
from spnlab.exact.algebra.rules import Moments
from spnlab.exact.graph.arrays import Array, onward, total_by
from spnlab.exact.graph.limits import OutOfRange, Spend, array_steps


class Frame(IntEnum):
    """The states that `framed` adds, counted from the size of the machine."""

    ENTRY = 0
    GOAL = 1
    ELSEWHERE = 2


_CHEAP_SHARE = 0.2
"""A round takes its states from the cheapest fifth, or from those at most twice as dear as the cheapest."""
_GOLDEN_RATIO = 0.6180339887498949
"""Its multiples break ties evenly along a chain."""
_STATES_PER_EDGE = 8
"""A round spends as much on so many states as on one edge."""


class Round(NamedTuple):
    """How to get back the visits to removed states: each `target` gets `gain` for a visit to `source`."""

    source: Array
    target: Array
    gain: Array
    operations: int


def _take(moments: Moments, index: Array) -> Moments:
    return moments.map(lambda term: term[index])


def joined(first: Machine, *others: Machine) -> Machine:
    """The states of the first machine, with the edges of all."""
    if not others:
        return first
    columns = ((machine.source, machine.target, *machine.moments.terms) for machine in (first, *others))
    source, target, *terms = map(np.concatenate, zip(*columns, strict=True))
    return Machine(first.states, source, target, Moments(*terms))


def merged(machine: Machine) -> Machine:
    """One edge for each pair of states, their union, in order of source."""
    key = machine.source.astype(np.int64) * machine.size + machine.target
    order = np.argsort(key, kind="stable")
    first = np.flatnonzero(np.diff(key[order], prepend=-1))
    union = machine.moments.map(lambda term: np.add.reduceat(term[order], first))
    return Machine(machine.states, machine.source[order[first]], machine.target[order[first]], union)


def _cheap_independent_states(machine: Machine, pending: Array) -> Array:
    proper = machine.source != machine.target
    source, target = machine.source[proper], machine.target[proper]
    fill = np.bincount(source, minlength=machine.size) * np.bincount(target, minlength=machine.size)
    chosen = pending & (fill <= max(2 * fill[pending].min(), np.quantile(fill[pending], _CHEAP_SHARE)))
    rank = fill + np.cumsum(chosen) * _GOLDEN_RATIO % 1
    clash = chosen[source] & chosen[target]
    source, target = source[clash], target[clash]
    chosen[np.where(rank[source] > rank[target], source, target)] = False
    return chosen


def _bypass(machine: Machine, chosen: Array, spend: Spend) -> tuple[Machine, Round]:
    """The induction rule: r_ij becomes r_ik (r_kk)* r_kj + r_ij for each chosen k."""
    source, target, moments = machine.source, machine.target, machine.moments
    leaves, enters = chosen[source], chosen[target]
    loops, into, out = (
        np.flatnonzero(edges) for edges in (leaves & enters, enters & ~leaves, leaves & ~enters)
    )
    number, count = np.cumsum(chosen) - 1, int(chosen.sum())
    leaving = total_by(number[source[out]], machine.probability[out], count)
    if (leaving == 0).any():
        raise OutOfRange
    closure = moments.map(lambda term: total_by(number[source[loops]], term[loops], count)).star(leaving)
    through = number[target[into]]
    heads = _take(moments, into) * _take(closure, through)
    left, right = onward(through, number[source[out]], count)
    spend(array_steps(20, len(left)))
    bypasses = _take(heads, left) * _take(moments, out[right])
    added = Machine(machine.states, source[into[left]], target[out[right]], bypasses)
    done = Round(source[into], target[into], heads.probability, len(left))
    return joined(machine.select(~leaves & ~enters), added), done


def eliminate(
    machine: Machine, states: Array, spend: Spend, effort: float = np.inf
) -> tuple[Machine, Array, list[Round]]:
    """Remove `states`, none of which may be a trap. Also return those left when `effort` ran out, and the rounds."""
    pending, rounds, finished = states.copy(), [], []
    with np.errstate(all="ignore"):
        while pending.any():
            effort = effort - len(machine.source) - machine.size / _STATES_PER_EDGE
            if effort <= 0:
                break
            spend(array_steps(100, len(machine.source) + machine.size / _STATES_PER_EDGE))
            concerned = pending[machine.source] | pending[machine.target]
            finished.append(machine.select(~concerned))
            machine = merged(machine.select(concerned))
            chosen = _cheap_independent_states(machine, pending)
            machine, done = _bypass(machine, chosen, spend)
            rounds.append(done)
            pending &= ~chosen
        return merged(joined(machine, *finished)), pending, rounds


def framed(machine: Machine, inside: Array, start: Array, goal: Array) -> Machine:
    """The part `inside`, with three more states: one that leads to `start`, one for `goal`, one for other exits."""
    size = machine.size
    part = machine.select(inside[machine.source])
    merge = np.where(
        inside, np.arange(size), np.where(goal, size + Frame.GOAL, size + Frame.ELSEWHERE)
    ).astype(np.int32)
    first = np.flatnonzero(start != 0)
    weight = Moments.edge(start[first], *[0] * machine.moments.order)
    entries = Machine(
        range(size + len(Frame)), np.full(len(first), size + Frame.ENTRY, np.int32), merge[first], weight
    )
    return joined(Machine(entries.states, part.source, merge[part.target], part.moments), entries)


def in_field(machine: Machine) -> Machine:
    return replace(machine, moments=Moments(*to_field(machine.moments.terms)))


def within_frame(inside: Array) -> Array:
    """The mask `inside`, over the states of the framed machine."""
    return np.append(inside, [False] * len(Frame))


def weight_of_goal(frame: Machine) -> Moments:
    """The weight of the trajectories to the goal, once only the frame is left."""
    arriving = frame.target == frame.size - len(Frame) + Frame.GOAL
    return frame.moments.map(lambda term: from_field(sum(term[arriving].tolist())))
