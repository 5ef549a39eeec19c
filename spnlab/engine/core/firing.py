"""Enabling and firing on a bare marking: the semantics that the kernel and the exact solvers share."""

import math

import numpy as np

from spnlab.engine.compile.evaluation import value, within
from spnlab.engine.compile.layout import ENDLESS, HUGE, INHIBITOR, NONE, TOKEN_LIMIT, Kind, Tables
from spnlab.engine.core.faults import Failure, Fault, fail
from spnlab.engine.native.jit import inline, routine
from spnlab.engine.native.primitives import likely
from spnlab.engine.native.struct import Floats, Ints

COUNT_ROUNDING = 1e-9  # how far from a whole number a count may be, as 0.1 * 30 is


@inline
def not_negative(net: Tables, marking: Ints, term: int, fault: Fault, code: int, transition: int) -> float:
    number = value(net, marking, term)
    if number >= 0:
        return number
    fail(fault, code, transition, number)
    return 0.0


@inline
def count(net: Tables, marking: Ints, term: int, fault: Fault, code: int, transition: int) -> int:
    """The value of a term that must be a whole number. One past the limit of tokens stands for all larger."""
    number = value(net, marking, term)
    whole = np.floor(number + 0.5)
    if whole >= 0 and abs(number - whole) <= COUNT_ROUNDING:
        return int(whole) if whole <= TOKEN_LIMIT else TOKEN_LIMIT + 1
    fail(fault, code, transition, number)
    return 0


@routine
def _degree_past_tests(net: Tables, marking: Ints, transition: int, fault: Fault) -> int:
    row = net.transitions[transition]
    if row.guard != NONE:
        holds = value(net, marking, row.guard)
        if holds != holds:
            fail(fault, Failure.GUARD, transition, holds)
        if not abs(holds) > 0:
            return 0
    most = ENDLESS
    for index in range(row.arcs_from, row.arcs_to):
        arc = net.arcs[index]
        tokens, weight = marking[arc.place], count(net, marking, arc.weight, fault, Failure.ARC, transition)
        if arc.sign == INHIBITOR:
            most = 0 if tokens >= weight else most
        elif weight > 0:
            times = tokens if weight == 1 else tokens // weight
            most = times if times < most else most
        if most == 0:
            return 0
    if row.kind == Kind.IMMEDIATE:
        return int(not_negative(net, marking, row.weight, fault, Failure.WEIGHT, transition) > 0)
    if row.servers == NONE:
        return 1 if most == ENDLESS else most
    servers = count(net, marking, row.servers, fault, Failure.SERVERS, transition)
    return servers if servers < most else most


@inline
def degree(net: Tables, marking: Ints, transition: int, fault: Fault) -> int:
    """How many of the transition's servers are busy: 0 if it is not enabled."""
    row = net.transitions[transition]
    index = row.tests_from
    while index < row.tests_to:
        test = net.tests[index]
        if not within(marking[test.cell], test.low, test.span):
            return 0
        index += 1
    return 1 if row.plain else _degree_past_tests(net, marking, transition, fault)


@inline
def speed(net: Tables, marking: Ints, transition: int, fault: Fault) -> float:
    return not_negative(net, marking, net.transitions[transition].speed, fault, Failure.SPEED, transition)


@inline
def _varying_rate(net: Tables, marking: Ints, transition: int, fault: Fault) -> float:
    each = not_negative(net, marking, net.transitions[transition].rate, fault, Failure.RATE, transition)
    each *= speed(net, marking, transition, fault)
    if each < HUGE:
        return each
    fail(fault, Failure.RATE, transition, math.nan)
    return 0.0


@inline
def rate(net: Tables, marking: Ints, transition: int, fault: Fault) -> float:
    """The rate of an exponential transition, with its speed and all its busy servers."""
    busy = degree(net, marking, transition, fault)
    fixed = net.transitions[transition].fixed
    if fixed >= 0:
        return busy * fixed
    return busy * _varying_rate(net, marking, transition, fault) if busy else 0.0


@inline
def priority(net: Tables, marking: Ints, transition: int, fault: Fault) -> float:
    number = value(net, marking, net.transitions[transition].priority)
    if number != number:
        fail(fault, Failure.PRIORITY, transition, number)
    return number


@inline
def weight(net: Tables, marking: Ints, transition: int, fault: Fault) -> float:
    return not_negative(net, marking, net.transitions[transition].weight, fault, Failure.WEIGHT, transition)


@inline
def outcome_weight(net: Tables, marking: Ints, outcome: int, fault: Fault) -> float:
    row = net.outcomes[outcome]
    return not_negative(net, marking, row.weight, fault, Failure.OUTCOME, row.transition)


@inline
def _add(net: Tables, marking: Ints, place: int, tokens: int) -> None:
    marking[place] += tokens
    for index in range(net.sums_from[place], net.sums_from[place + 1]):
        marking[net.changes[index].cell] += net.changes[index].delta * tokens


@routine
def _apply_varying(net: Tables, marking: Ints, outcome: int, scratch: Floats, fault: Fault) -> None:
    row = net.outcomes[outcome]
    for index in range(row.arcs_from, row.arcs_to):
        arc = net.arcs[index]
        scratch[index - row.arcs_from] = count(net, marking, arc.weight, fault, Failure.ARC, row.transition)
    if fault.code:
        return
    for index in range(row.arcs_from, row.arcs_to):
        arc = net.arcs[index]
        _add(net, marking, arc.place, arc.sign * int(scratch[index - row.arcs_from]))
    for index in range(row.changes_from, row.changes_to):
        marking[net.changes[index].cell] += net.changes[index].delta
    for index in range(row.arcs_from, row.arcs_to):
        if marking[net.arcs[index].place] > TOKEN_LIMIT:
            fail(fault, Failure.OVERFLOW, net.arcs[index].place, 0.0)
    for index in range(row.changes_from, row.changes_to):
        if marking[net.changes[index].cell] > net.changes[index].limit:
            fail(fault, Failure.OVERFLOW, net.changes[index].cell, 0.0)


@inline
def apply(net: Tables, marking: Ints, outcome: int, scratch: Floats, fault: Fault) -> None:
    """Change the marking, atomically. `scratch` has room for three numbers a place."""
    row = net.outcomes[outcome]
    if row.arcs_from < row.arcs_to:
        _apply_varying(net, marking, outcome, scratch, fault)
        return
    index = row.changes_from
    while index < row.changes_to:
        change = net.changes[index]
        tokens = marking[change.cell] + change.delta
        marking[change.cell] = tokens
        if not likely(tokens <= change.limit):
            fail(fault, Failure.OVERFLOW, change.cell, 0.0)
        index += 1


@routine
def complete(net: Tables, marking: Ints) -> None:
    """Fill in the sums of a marking of which only the places are set, and clear the flag `deadlock`."""
    for cell in range(net.n_places, net.n_cells):
        marking[cell] = 0
    if net.n_cells > net.n_places + 1:
        for place in range(net.n_places):
            tokens = marking[place]
            marking[place] = 0
            _add(net, marking, place, tokens)
