"""Enabling and firing in every lane, as `core.firing` does them in one marking.

A term is worked out in all lanes, but is a fault only in those where it is `needed`. In the others it counts as 0.
"""

import math

from spnlab.engine.compile.layout import ENDLESS, HUGE, INHIBITOR, NONE, TOKEN_LIMIT, Kind, Tables
from spnlab.engine.core.faults import Failure
from spnlab.engine.core.firing import COUNT_ROUNDING
from spnlab.engine.core.state import State
from spnlab.engine.lock_step.evaluation import values, within
from spnlab.engine.lock_step.lanes import Lanes, fail_where
from spnlab.engine.native.jit import inline, routine
from spnlab.engine.native.primitives import after
from spnlab.engine.native.vectors import Vector, floor, load, magnitude, spread, store, where


@inline
def not_negative(
    net: Tables, state: State, lanes: Lanes, term: int, needed: Vector, code: int, transition: int
) -> Vector:
    numbers = where(needed > 0, values(net, lanes, term), 0.0)
    fail_where(net, state, lanes, (numbers < 0) | (numbers != numbers), code, transition, numbers)
    return numbers


@routine
def _varying_count(
    net: Tables, state: State, lanes: Lanes, term: int, needed: Vector, code: int, transition: int
) -> Vector:
    numbers = where(needed > 0, values(net, lanes, term), 0.0)
    whole = floor(numbers + 0.5)
    is_wrong = (whole < 0) | (magnitude(numbers - whole) > COUNT_ROUNDING) | (numbers != numbers)
    fail_where(net, state, lanes, is_wrong, code, transition, numbers)
    return where(is_wrong, 0.0, where(whole > TOKEN_LIMIT, TOKEN_LIMIT + 1.0, whole))


@inline
def _is_constant(net: Tables, term: int) -> bool:
    return net.terms[term].code_to == 0 and net.terms[term].scale == 0


@inline
def _degree_past_tests(net: Tables, state: State, lanes: Lanes, transition: int, passed: Vector) -> Vector:
    row, most = net.transitions[transition], passed * ENDLESS
    if row.guard != NONE:
        holds = values(net, lanes, row.guard)
        fail_where(net, state, lanes, (passed > 0) & (holds != holds), Failure.GUARD, transition, holds)
        most = where(holds != 0, most, 0.0)
    for index in range(row.arcs_from, row.arcs_to):
        arc = net.arcs[index]
        times = load(lanes.marking, arc.place)
        if arc.sign == INHIBITOR or not (_is_constant(net, arc.weight) and net.terms[arc.weight].offset == 1):
            weights = _varying_count(net, state, lanes, arc.weight, most, Failure.ARC, transition)
            if arc.sign == INHIBITOR:
                times = where(times >= weights, 0.0, math.inf)
            else:
                times = where(weights > 0, floor(times / weights), math.inf)
        most = where(times < most, times, most)
    if row.servers == NONE:
        return where(most == ENDLESS, 1.0, most)
    if _is_constant(net, row.servers) or row.kind == Kind.IMMEDIATE:
        servers = spread(
            1.0 if row.kind == Kind.IMMEDIATE else math.floor(net.terms[row.servers].offset + 0.5)
        )
    else:
        servers = _varying_count(net, state, lanes, row.servers, most, Failure.SERVERS, transition)
    return where(servers < most, servers, most)


@inline
def degree(net: Tables, state: State, lanes: Lanes, transition: int) -> Vector:
    """How many of the transition's servers are busy. An immediate's weight is left to the caller."""
    row, passed = net.transitions[transition], spread(1.0)
    index = row.tests_from
    while index < row.tests_to:
        test = net.tests[index]
        index = after(index)
        if test.low + test.span == ENDLESS:
            passed = where(load(lanes.marking, test.cell) >= test.low, passed, 0.0)
        else:
            passed = where(within(load(lanes.marking, test.cell), test.low, test.span), passed, 0.0)
    return passed if row.plain else _degree_past_tests(net, state, lanes, transition, passed)


@inline
def rate(net: Tables, state: State, lanes: Lanes, transition: int) -> Vector:
    row, busy = net.transitions[transition], degree(net, state, lanes, transition)
    if row.fixed >= 0:
        return busy * row.fixed
    each = not_negative(net, state, lanes, row.rate, busy, Failure.RATE, transition)
    if not (_is_constant(net, row.speed) and net.terms[row.speed].offset == 1):
        each = each * not_negative(net, state, lanes, row.speed, busy, Failure.SPEED, transition)
    fail_where(net, state, lanes, each >= HUGE, Failure.RATE, transition, spread(math.nan))
    return busy * each


@inline
def _change(net: Tables, lanes: Lanes, first: int, stop: int, times: Vector) -> None:
    while first < stop:
        change = net.changes[first]
        first = after(first)
        store(lanes.marking, change.cell, load(lanes.marking, change.cell) + times * change.delta)


@routine
def _apply_varying(net: Tables, state: State, lanes: Lanes, outcome: int, fires: Vector) -> None:
    """All weights are read before the marking changes. They are kept after those of the transition's outcomes."""
    row = net.outcomes[outcome]
    at = net.transitions[row.transition].outcomes_to - row.arcs_from
    for index in range(row.arcs_from, row.arcs_to):
        weights = _varying_count(
            net, state, lanes, net.arcs[index].weight, fires, Failure.ARC, row.transition
        )
        store(lanes.weights, at + index, weights)
    for index in range(row.arcs_from, row.arcs_to):
        arc = net.arcs[index]
        tokens = load(lanes.weights, at + index) * arc.sign
        store(lanes.marking, arc.place, load(lanes.marking, arc.place) + tokens)
        _change(net, lanes, net.sums_from[arc.place], net.sums_from[arc.place + 1], tokens)


@inline
def apply(net: Tables, state: State, lanes: Lanes, outcome: int, fires: Vector) -> None:
    """Change the marking of the lanes in which `fires` is 1."""
    row = net.outcomes[outcome]
    if row.arcs_from < row.arcs_to:
        _apply_varying(net, state, lanes, outcome, fires)
    _change(net, lanes, row.changes_from, row.changes_to, fires)


@routine
def apply_by_chance(
    net: Tables, state: State, lanes: Lanes, transition: int, fires: Vector, fraction: Vector
) -> None:
    """Apply the outcome that a uniform `fraction` of their weights falls in."""
    row, total = net.transitions[transition], spread(0.0)
    for outcome in range(row.outcomes_from, row.outcomes_to):
        term = net.outcomes[outcome].weight
        total = total + not_negative(net, state, lanes, term, fires, Failure.OUTCOME, transition)
        store(lanes.weights, outcome, total)
    fail_where(net, state, lanes, (fires > 0) & (total == 0), Failure.NO_OUTCOME, transition, total)
    point = fraction * total
    for outcome in range(row.outcomes_from, row.outcomes_to):
        taken = where(point < load(lanes.weights, outcome), fires, 0.0)
        apply(net, state, lanes, outcome, taken)
        fires = fires - taken
