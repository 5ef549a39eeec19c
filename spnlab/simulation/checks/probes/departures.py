"""Departures: the ways in which a path could leave its usual course, collected as it goes and forced later.

A departure is a rare choice that was on offer, or the start of a climb. Those of one kind, element and context make
a stratum. A stratum sums their rates, and keeps a few of their states, each drawn in proportion to its rate.
"""

import math
from dataclasses import dataclass

from spnlab.engine.compile.evaluation import value
from spnlab.engine.compile.layout import HUGE, NONE, Kind, Tables
from spnlab.engine.core.clocks import pace_of, release, work_left
from spnlab.engine.core.firing import priority, weight
from spnlab.engine.core.heap import cancel, schedule
from spnlab.engine.core.kernel import is_ready, next_wait, pick_outcome
from spnlab.engine.core.sampling import chance_to_end, sample
from spnlab.engine.core.state import State
from spnlab.engine.core.streams import exponential, uniform
from spnlab.engine.native import libm
from spnlab.engine.native.jit import Code, inline, routine
from spnlab.engine.native.primitives import copy_words
from spnlab.engine.native.struct import Ints, Rows, Struct


class Way(Code):
    """A kind of departure from the usual markings, and its `element`. The last three start climbs."""

    FIRING = 0  # of a transition
    OUTCOME = 1  # one of all outcomes
    LONG_DELAY = 2  # of a transition
    AGE = 3  # of a transition's clock
    HEIGHT = 4  # of a cell
    DEPTH = 5  # of a cell


RARE = 0.15
"""A choice is rare if it has less than this part of an equal share among its rivals."""

KEY_FACTOR, KEY_MODULUS = 1_000_003, 2**31 - 1  # of the hash of a stratum
PARTS = 6
_RECOUNTED = 0.03
_FEW_TOKENS = 3
_NEIGHBOURS = 8  # slots that are tried, before a stratum shares one with another


@dataclass
class ProbeRow:
    """A short path. Its `rate` is how often the net takes a path like it, for each firing of the run."""

    status: int
    kind: int
    element: int
    clock: int  # that the departure concerns, or NONE
    born: int  # of that clock: while it lasts, the probe has not come back
    component: int  # of a LONG_DELAY
    pending: int  # the departure has yet to be forced
    rate: float
    count: float  # the same for the run's own paths, which splitting makes more
    cause: int  # the caller's number for the departure that it goes back to
    recounted: float  # the summed chances of the firings of common transitions that it has offered
    name: int  # tells the probes apart that offer departures to one stratum
    firings: int
    elapsed: float  # in a run that ends, as is `armed`
    armed: int
    best: float  # the farthest that it has climbed
    goes_on: int  # back to the usual markings, after it has fallen


@dataclass
class Stratum:
    key: int  # 0 while the slot is free
    rate: float
    offering: float  # the summed rates of the probes that offered to it
    last: int  # the name of the last of them
    firing: int  # a hash of a FIRING without its context; else NONE


class Strata(Struct):
    n_strata: int
    n_kept: int  # states for each
    context: int  # a hash of how unusual the present marking is
    share: float  # the rate of the present probe, times the steps that this one stands for
    strata: Rows[Stratum]
    kept: Rows[ProbeRow]
    states: Ints
    is_common: Ints  # by transition: it fires often, in some context


@routine
def _free_slot(strata: Strata, key: int, part: int) -> int:
    """The key's slot in one part of the table, or NONE if there is no room."""
    slots = strata.n_strata // PARTS
    for step in range(_NEIGHBOURS):
        slot = part * slots + (key + step) % slots
        if strata.strata[slot].key == 0:
            strata.strata[slot].key = key
        if strata.strata[slot].key == key:
            return slot
    return NONE


@inline
def _slot_of(strata: Strata, kind: int, element: int, size: int) -> int:
    """The states of a common departure would crowd out those of a rare one. So climbs, the firings of common
    transitions and other choices each have two parts of the table, and contexts are merged before subjects are."""
    coarse = (
        (element * KEY_FACTOR + size) % KEY_MODULUS * (Way.DEPTH + 1) + kind
    ) * KEY_FACTOR % KEY_MODULUS + 1
    part = 4 if kind > Way.LONG_DELAY else 2 * (kind == Way.FIRING and strata.is_common[element] != 0)
    slot = _free_slot(strata, coarse, part) if strata.context == 0 else NONE
    if strata.context != 0:
        slot = _free_slot(strata, (strata.context * KEY_FACTOR + coarse) % KEY_MODULUS + 1, part + 1)
        if slot == NONE:
            slot = _free_slot(strata, coarse + KEY_MODULUS, part)
    slots = strata.n_strata // PARTS
    return part * slots + coarse % slots if slot == NONE else slot


@routine
def _own_tokens(net: Tables, state: State, transition: int) -> int:
    """A hash of the first few tokens in the places that enable a transition: a last unit's failure is apart."""
    row, found = net.transitions[transition], 0
    for index in range(row.tests_from, row.tests_to):
        found = (found * KEY_FACTOR + min(state.marking[net.tests[index].cell], _FEW_TOKENS)) % KEY_MODULUS
    return found


@routine
def offer(
    state: State,
    strata: Strata,
    probe: ProbeRow,
    chance: float,
    kind: int,
    element: int,
    clock: int,
    component: int,
    size: int,
) -> None:
    """Add a departure from the present state. `size` sets it apart from others of its element."""
    rate = strata.share * chance
    if not rate > 0:
        return
    if kind == Way.FIRING and strata.is_common[element] and probe.kind != NONE:
        # Each departure counts the rest of this excursion again, and a large net has many that change nothing.
        probe.recounted += rate / probe.rate
        rate /= 1 + probe.recounted / _RECOUNTED
    slot = _slot_of(strata, kind, element, size)
    stratum = strata.strata[slot]
    stratum.rate += rate
    stratum.firing = element * KEY_MODULUS + size if kind == Way.FIRING else NONE
    if stratum.last != probe.name:
        stratum.offering += probe.rate
        stratum.last = probe.name
    replaced = min(int(strata.n_kept * rate / stratum.rate + uniform(state.random)), strata.n_kept)
    if replaced == 0:
        return
    first = int(uniform(state.random) * strata.n_kept)
    for step in range(replaced):
        index = slot * strata.n_kept + (first + step) % strata.n_kept
        copy_words(strata.states, index * state.size, state.words, 0, state.size)
        kept = strata.kept[index]
        kept.kind, kept.element, kept.clock, kept.component = kind, element, clock, component
        kept.born = NONE if clock == NONE else state.clocks[clock].born
        kept.rate, kept.count, kept.cause = probe.rate, probe.count, probe.cause
        kept.elapsed, kept.armed, kept.recounted = probe.elapsed, probe.armed, probe.recounted


@routine
def _offer_immediates(net: Tables, state: State, strata: Strata, probe: ProbeRow) -> None:
    best, total, rivals = -math.inf, 0.0, 0
    for transition in range(net.n_transitions):
        if is_ready(state, transition):
            rank = priority(net, state.marking, transition, state.fault)
            if rank > best:
                best, total, rivals = rank, 0.0, 0
            if rank == best:
                total += weight(net, state.marking, transition, state.fault)
                rivals += 1
    for transition in range(net.n_transitions):
        if is_ready(state, transition) and priority(net, state.marking, transition, state.fault) == best:
            chance = weight(net, state.marking, transition, state.fault) / total
            if chance * rivals < RARE:
                offer(state, strata, probe, chance, Way.FIRING, transition, NONE, NONE, 0)


@routine
def offer_firings(
    net: Tables, state: State, strata: Strata, probe: ProbeRow, is_long_run: int, left: float
) -> None:
    """Before `advance`: the transitions that have a small chance to fire ahead of the next firing.

    The end of a run, after the time `left`, is one more rival.
    """
    if state.n_ready:
        if state.n_ready > 1:
            _offer_immediates(net, state, strata, probe)
        return
    wait, rivals = min(next_wait(state), left), state.n_running + (left < math.inf)
    if not 0 < wait < math.inf:
        return
    # Whether a firing is rare depends on the pace of all its rivals, and not on how soon one happens to be due.
    pace = state.rates[1] + 1 / left
    for position in range(state.n_running):
        clock = state.clocks[state.heap[position].clock]
        pace += pace_of(net, state, clock.owner) / clock.length
    for leaf in range(net.n_leaves):
        rivals += state.rates[net.n_leaves + leaf] > 0
    rare = RARE * pace * wait / rivals
    for leaf in range(net.n_leaves):
        chance = state.rates[net.n_leaves + leaf] * wait
        if 0 < chance < rare:
            owner = net.outcomes[net.leaves[leaf]].transition
            offer(state, strata, probe, chance, Way.FIRING, owner, NONE, NONE, _own_tokens(net, state, owner))
    for position in range(state.n_running):
        index = state.heap[position].clock
        clock = state.clocks[index]
        span, chance = wait * pace_of(net, state, clock.owner), 0.0
        if is_long_run and 2 * clock.born < state.serial:
            # It has outlasted half of the run, so its age is still that of the start, and not typical.
            chance = span / clock.length
        elif net.transitions[clock.owner].fixed < 0:
            chance = chance_to_end(clock, clock.length - work_left(net, state, index), span)
        if chance < min(rare, RARE):
            offer(
                state,
                strata,
                probe,
                chance,
                Way.FIRING,
                clock.owner,
                index,
                NONE,
                _own_tokens(net, state, clock.owner),
            )


@routine
def offer_outcomes(net: Tables, state: State, strata: Strata, probe: ProbeRow) -> None:
    """After `advance`: the rare outcomes of the chosen firing."""
    row, total, rivals = net.transitions[state.transition], 0.0, 0
    for outcome in range(row.outcomes_from, row.outcomes_to):
        share = value(net, state.marking, net.outcomes[outcome].weight)
        total += share
        rivals += share > 0
    for outcome in range(row.outcomes_from, row.outcomes_to):
        chance = value(net, state.marking, net.outcomes[outcome].weight) / total
        if chance * rivals < RARE:
            offer(state, strata, probe, chance, Way.OUTCOME, outcome, NONE, NONE, 0)


@routine
def _length_from(net: Tables, state: State, component: int) -> float:
    part, marking = net.components[component], state.marking
    a, b = value(net, marking, part.a), value(net, marking, part.b)
    c, d = value(net, marking, part.c), value(net, marking, part.d)
    if part.valid != NONE and (value(net, marking, part.valid) != 1 or a != a):
        return 0.0
    length = sample(state.random, part.family, a, b, c, d, 0.0)
    return length if length < HUGE else HUGE


@routine
def offer_long_delay(net: Tables, state: State, strata: Strata, probe: ProbeRow, index: int) -> None:
    """For a clock that was just set: a rare component of its mixture. One, taken at random, stands for all."""
    owner = state.clocks[index].owner
    row = net.transitions[owner]
    components = row.components_to - row.components_from
    component = row.components_from + int(uniform(state.random) * components)
    total = net.components[row.components_to - 1].cumulative
    if row.mix_varies:
        total = 0.0
        for each in range(row.components_from, row.components_to):
            total += value(net, state.marking, net.components[each].weight)
    chance = value(net, state.marking, net.components[component].weight) / total
    length = _length_from(net, state, component) if 0 < 2 * chance < RARE else 0.0
    if length > 0:
        octaves = int(libm.log(length))
        offer(state, strata, probe, chance * components, Way.LONG_DELAY, owner, index, component, octaves)


@routine
def lengthen(net: Tables, state: State, index: int, component: int) -> None:
    """Force a LONG_DELAY: draw a clock that was just set again, from that component of its mixture."""
    clock, part, marking = state.clocks[index], net.components[component], state.marking
    clock.family = part.family
    clock.a, clock.b = value(net, marking, part.a), value(net, marking, part.b)
    clock.c, clock.d = value(net, marking, part.c), value(net, marking, part.d)
    clock.length = _length_from(net, state, component)
    cancel(state, index)
    schedule(state, index, clock.length / pace_of(net, state, clock.owner))


@routine
def force(net: Tables, state: State, probe: ProbeRow, left: float) -> float:
    """In place of `advance`: choose the probe's FIRING or OUTCOME, and return the time until it."""
    if probe.kind == Way.OUTCOME:
        state.outcome = probe.element
        return 0.0
    row, wait = net.transitions[probe.element], 0.0
    if row.kind == Kind.EXPONENTIAL:
        wait = min(next_wait(state), left) * uniform(state.random)
    elif probe.clock != NONE:
        wait = next_wait(state)  # an earlier time may lie below the shortest delay
        if wait > left:
            wait = left * uniform(state.random)
        cancel(state, probe.clock)
        if probe.clock >= state.n_singles:
            release(state, row.slot, probe.clock)
    state.now += wait
    state.hazard = exponential(state.random)
    state.transition = probe.element
    state.outcome = pick_outcome(net, state, probe.element) if row.chooses else row.outcomes_from
    return wait
