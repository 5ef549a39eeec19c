"""A step of all lanes. As with the event kernel, a driver calls `advance` and `fire` in turn, and observes between.

The event kernel updates only what a firing has changed, and so branches on what has fired. Here every step judges
every transition anew, in all lanes alike, so that the processor can predict each branch.
"""

import math

from spnlab.engine.compile.layout import HUGE, NONE, Kind, Tables
from spnlab.engine.core import faults
from spnlab.engine.core.clocks import TIE
from spnlab.engine.core.faults import Failure
from spnlab.engine.core.state import State
from spnlab.engine.lock_step.draws import draw_clocks
from spnlab.engine.lock_step.evaluation import values
from spnlab.engine.lock_step.firing import apply, apply_by_chance, degree, not_negative, rate
from spnlab.engine.lock_step.functions import logarithms, uniforms
from spnlab.engine.lock_step.lanes import Lanes, fail_where
from spnlab.engine.native.jit import inline, routine
from spnlab.engine.native.primitives import trailing_zeros
from spnlab.engine.native.struct import Ints
from spnlab.engine.native.vectors import (
    ALL_LANES,
    Vector,
    any_of,
    load,
    mask_of,
    members,
    size_of,
    spread,
    store,
    where,
)

_LEAST_WEIGHT = 1e-290  # clocks that expire together and all have weight 0 are equally likely


@inline
def _pick(lanes: Lanes, first: int, stop: int, point: Vector) -> Vector:
    """The first of these positions whose share lies beyond the point."""
    chosen = spread(first)
    for position in range(first, stop - 1):
        chosen = where(load(lanes.shares, position) <= point, position + 1, chosen)
    return chosen


@inline
def _has_pace(net: Tables, lanes: Lanes, clock: int) -> bool:
    """Whether it has a speed, or can stand still."""
    return net.transitions[lanes.order[lanes.first_clock + clock].transition].kind == Kind.CLOCKS


@inline
def _update_clock(net: Tables, state: State, lanes: Lanes, clock: int) -> Vector:
    """Bring it in line with the marking, and return the time until it expires."""
    transition = lanes.order[lanes.first_clock + clock].transition
    row, enabled, left = (
        net.transitions[transition],
        degree(net, state, lanes, transition),
        load(lanes.left, clock),
    )
    if row.fixed >= 0:
        left = where(enabled > 0, where(left < row.fixed, left, row.fixed), left)
    else:
        unset = members((enabled > 0) & (left == math.inf))
        if unset:
            draw_clocks(net, state, lanes, clock, unset)
            left = load(lanes.left, clock)
    dues = where(enabled > 0, left, math.inf)
    if not row.keeps_age:
        left = dues
    store(lanes.left, clock, left)
    if row.kind == Kind.CLOCKS:
        paces = not_negative(net, state, lanes, row.speed, enabled, Failure.SPEED, transition)
        dues = where(paces > 0, where(dues / paces < HUGE, dues / paces, HUGE), math.inf)
        store(lanes.paces, clock, paces)
    store(lanes.dues, clock, dues)
    return dues


@inline
def _weigh_immediates(net: Tables, state: State, lanes: Lanes) -> Vector:
    """The total weight of those that are enabled and have the highest priority."""
    total = higher = spread(0.0)
    for position in range(lanes.first_exponential):
        transition = lanes.order[position].transition
        if lanes.order[position].is_outranked:
            higher = total
        enabled, term = degree(net, state, lanes, transition), net.transitions[transition].weight
        weights = not_negative(net, state, lanes, term, enabled, Failure.WEIGHT, transition)
        total = where(higher > 0, total, total + weights)
        store(lanes.shares, position, total)
    return total


@routine
def _break_ties(net: Tables, state: State, lanes: Lanes, tied: Vector, fraction: Vector) -> None:
    """Choose among the clocks that expire together as among immediates."""
    total = higher = spread(0.0)
    for position in range(lanes.first_clock, net.n_transitions):
        transition = lanes.order[position].transition
        if lanes.order[position].is_outranked:
            higher = total
        is_due = load(lanes.dues, position - lanes.first_clock) <= load(lanes.limit, 0)
        rivals, term = where(is_due & (higher == 0), tied, 0.0), net.transitions[transition].weight
        total = total + not_negative(net, state, lanes, term, rivals, Failure.WEIGHT, transition)
        total = total + rivals * _LEAST_WEIGHT
        store(lanes.shares, position, total)
    chosen = _pick(lanes, lanes.first_clock, net.n_transitions, fraction * total)
    store(lanes.chosen, 0, where(tied > 0, chosen, load(lanes.chosen, 0)))


@routine
def _choose_clock(net: Tables, state: State, lanes: Lanes, soonest: Vector, fraction: Vector) -> None:
    """Of several, in the lanes where one fires next, after the time `soonest`. In the others that is negative."""
    n_clocks, chosen = net.n_transitions - lanes.first_clock, load(lanes.chosen, 0)
    slack = expiring = spread(0.0)
    for clock in range(n_clocks):
        spans = load(lanes.lengths, clock)
        if _has_pace(net, lanes, clock):
            spans = spans / load(lanes.paces, clock)
        is_first = load(lanes.dues, clock) == soonest
        chosen, slack = (
            where(is_first, lanes.first_clock + clock, chosen),
            where(is_first, spans * TIE, slack),
        )
    limit = soonest + where(slack < HUGE, slack, HUGE)
    store(lanes.chosen, 0, chosen)
    store(lanes.limit, 0, limit)
    for clock in range(n_clocks):
        expiring = expiring + where(load(lanes.dues, clock) <= limit, 1.0, 0.0)
    lanes.has_ties = any_of(expiring > 1)
    if lanes.has_ties:
        _break_ties(net, state, lanes, where(expiring > 1, 1.0, 0.0), fraction)


@inline
def advance(net: Tables, state: State, lanes: Lanes) -> Vector:
    """Work out the signals, choose each lane's next firing, and return the time until it: infinite in a deadlock."""
    soonest, rates = spread(math.inf), spread(0.0)
    for clock in range(net.n_transitions - lanes.first_clock):
        dues = _update_clock(net, state, lanes, clock)
        soonest = where(dues < soonest, dues, soonest)
    weights = _weigh_immediates(net, state, lanes)
    for position in range(lanes.first_exponential, lanes.first_clock):
        rates = rates + rate(net, state, lanes, lanes.order[position].transition)
        store(lanes.shares, position, rates)
    if lanes.reads_deadlock:
        store(lanes.marking, net.n_places, where((weights + rates == 0) & (soonest == math.inf), 1.0, 0.0))
    for signal in range(net.n_signals):
        store(lanes.signals, signal, values(net, lanes, net.signals[signal]))

    wait = (0 - logarithms(uniforms(lanes.streams))) / rates
    fraction = uniforms(lanes.streams)
    chosen = _pick(lanes, lanes.first_exponential, lanes.first_clock, fraction * rates)
    if lanes.first_exponential:
        chosen = where(weights > 0, _pick(lanes, 0, lanes.first_exponential, fraction * weights), chosen)
        wait, soonest = where(weights > 0, 0.0, wait), where(weights > 0, math.inf, soonest)
    store(lanes.chosen, 0, where(soonest < wait, lanes.first_clock, chosen))
    if net.n_transitions > lanes.first_clock + 1:
        _choose_clock(net, state, lanes, where(soonest < wait, soonest, -1.0), fraction)
    return where(soonest < wait, soonest, wait)


@inline
def _count_instants(net: Tables, state: State, lanes: Lanes, wait: Vector, chosen: Vector) -> None:
    instant = where((wait > 0) | (chosen == NONE), 0.0, load(lanes.instant, 0) + 1)
    store(lanes.instant, 0, instant)
    if any_of(instant >= faults.TIMELESS_LIMIT):
        position = int(lanes.chosen[trailing_zeros(members(instant >= faults.TIMELESS_LIMIT))])
        transition = lanes.order[position].transition
        fail_where(net, state, lanes, instant >= faults.TIMELESS_LIMIT, Failure.TIMELESS, transition, instant)


@inline
def _integrate(net: Tables, state: State, lanes: Lanes, wait: Vector, n_areas: int) -> None:
    for signal in range(net.n_signals):
        levels = load(lanes.signals, signal)
        if net.terms[net.signals[signal]].code_to and any_of(levels != levels):
            levels = where(wait > 0, levels, 0.0)
            fail_where(net, state, lanes, levels != levels, Failure.SIGNAL, signal, levels)
        if signal < n_areas:
            store(lanes.areas, signal, load(lanes.areas, signal) + levels * wait)


@inline
def _run_clocks(net: Tables, lanes: Lanes, wait: Vector, chosen: Vector) -> None:
    for clock in range(net.n_transitions - lanes.first_clock):
        if _has_pace(net, lanes, clock):
            left = load(lanes.left, clock) - wait * load(lanes.paces, clock)
            left = where(left > 0, left, 0.0)
        else:
            left = load(lanes.left, clock) - wait
        if lanes.has_ties:
            left = where((load(lanes.dues, clock) <= load(lanes.limit, 0)) & (chosen != NONE), 0.0, left)
        store(lanes.left, clock, where(chosen == lanes.first_clock + clock, math.inf, left))


@routine
def _pay(net: Tables, state: State, lanes: Lanes, transition: int, fires: Vector) -> None:
    for index in range(net.payments_from[transition], net.payments_from[transition + 1]):
        signal = net.payments[index].signal
        amounts = where(fires > 0, values(net, lanes, net.payments[index].term), 0.0)
        fail_where(net, state, lanes, amounts != amounts, Failure.SIGNAL, signal, amounts)
        store(lanes.areas, signal, load(lanes.areas, signal) + amounts)


@inline
def fire(
    net: Tables, state: State, lanes: Lanes, wait: Vector, moving: int, n_areas: int, firings: Ints
) -> Vector:
    """Let the time pass and make the firing in the set of `moving` lanes, and return the time that each has taken.

    It adds to the areas under the first signals, and to the `firings` of the transitions that are counted.
    """
    chosen = load(lanes.chosen, 0)
    if moving != ALL_LANES:
        wait, chosen = where(mask_of(moving), wait, 0.0), where(mask_of(moving), chosen, NONE)
    _integrate(net, state, lanes, wait, n_areas)
    _run_clocks(net, lanes, wait, chosen)
    if lanes.may_stall:
        _count_instants(net, state, lanes, wait, chosen)
    fraction = uniforms(lanes.streams) if lanes.has_outcomes else wait
    for position in range(net.n_transitions):
        transition = lanes.order[position].transition
        row, fires = net.transitions[transition], where(chosen == position, 1.0, 0.0)
        if lanes.order[position].is_counted:
            firings[transition] += size_of(members(load(lanes.chosen, 0) == position) & moving)
        if net.payments_from[transition] < net.payments_from[transition + 1]:
            _pay(net, state, lanes, transition, fires)
        if row.chooses:
            apply_by_chance(net, state, lanes, transition, fires, fraction)
        else:
            apply(net, state, lanes, row.outcomes_from, fires)
    return wait
