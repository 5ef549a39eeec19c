"""The compiled breadth-first search over markings, which are packed into a few bits a place."""

import numpy as np

from spnlab.engine.compile.evaluation import value
from spnlab.engine.compile.layout import NONE, Kind, Tables
from spnlab.engine.core.faults import Failure, Fault, fail
from spnlab.engine.core.firing import apply, complete, degree, outcome_weight, priority, rate, speed, weight
from spnlab.engine.native.jit import inline, kernel, routine
from spnlab.engine.native.struct import Floats, Ints, Struct
from spnlab.exact.graph.arrays import Array

VANISHING, DEAD = 1, 2

_GOLDEN_GAMMA, _MIXER = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9
"""Multipliers of SplitMix64, with which every bit of a marking moves the low bits of its hash."""


class Packing(Struct):
    """Place p has `mask[p]` at `shift[p]` in word `word[p]` of a marking's `n_words`."""

    n_words: int
    word: Ints
    shift: Ints
    mask: Ints


class Search(Struct):
    found: int  # markings
    expanded: int
    n_edges: int
    marking: Ints
    successor: Ints
    keys: Ints  # of the present marking's successors
    guesses: Ints  # for each of those, the marking in the first slot that it may have
    shares: Floats
    scratch: Floats
    cramped: int  # a place whose tokens do not fit their bits, or NONE
    fault: Fault


@routine
def _unpack(net: Tables, packing: Packing, keys: Array, index: int, marking: Ints) -> None:
    for place in range(net.n_places):
        word = keys[index * packing.n_words + packing.word[place]]
        marking[place] = (word >> packing.shift[place]) & packing.mask[place]
    complete(net, marking)


@inline
def _first_slot(search: Search, edge: int, n_words: int, slots: Array) -> int:
    mixed = np.uint64(0)
    for word in range(n_words):
        mixed = (mixed ^ np.uint64(search.keys[edge * n_words + word])) * np.uint64(_GOLDEN_GAMMA)
        mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(_MIXER)
        mixed ^= mixed >> np.uint64(29)
    return np.int64(mixed) & (len(slots) - 1)  # type: ignore[return-value]


@inline
def _leads_to(search: Search, edge: int, n_words: int, keys: Array, state: int) -> bool:
    is_same = True
    for word in range(n_words):
        is_same &= keys[state * n_words + word] == search.keys[edge * n_words + word]
    return is_same


@inline
def _slot_of(search: Search, edge: int, n_words: int, keys: Array, slots: Array) -> int:
    """The slot that holds the number of a successor, or the free one that it belongs in."""
    slot = _first_slot(search, edge, n_words, slots)
    while slots[slot] != NONE and not _leads_to(search, edge, n_words, keys, slots[slot]):
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@inline
def _number_successors(
    search: Search, count: int, n_words: int, keys: Array, slots: Array, targets: Array
) -> None:
    """The first loop has no branch, so that it waits for memory once for all of them."""
    for edge in range(count):
        search.guesses[edge] = slots[_first_slot(search, edge, n_words, slots)]
    for edge in range(count):
        target = search.guesses[edge]
        if target == NONE or not _leads_to(search, edge, n_words, keys, target):
            slot = _slot_of(search, edge, n_words, keys, slots)
            if slots[slot] == NONE:
                slots[slot] = search.found
                for word in range(n_words):
                    keys[search.found * n_words + word] = search.keys[edge * n_words + word]
                search.found += 1
            target = slots[slot]
        targets[search.n_edges + edge] = target


@inline
def _pack(packing: Packing, search: Search, edge: int, place: int) -> None:
    tokens, shift = search.successor[place], packing.shift[place]
    if tokens > packing.mask[place]:
        search.cramped = place
    word = edge * packing.n_words + packing.word[place]
    search.keys[word] = (search.keys[word] & ~(packing.mask[place] << shift)) | (tokens << shift)


@inline
def _fire(net: Tables, packing: Packing, search: Search, edge: int, outcome: int) -> None:
    """Change the key of an edge, which is still that of the marking. Only the cells that change are worked out."""
    effect = net.outcomes[outcome]
    if effect.arcs_from < effect.arcs_to:
        for cell in range(net.n_cells):
            search.successor[cell] = search.marking[cell]
    for index in range(effect.changes_from, effect.changes_to):
        search.successor[net.changes[index].cell] = search.marking[net.changes[index].cell]
    apply(net, search.successor, outcome, search.scratch, search.fault)
    for index in range(effect.changes_from, effect.changes_to):
        if net.changes[index].cell < net.n_places:
            _pack(packing, search, edge, net.changes[index].cell)
    for index in range(effect.arcs_from, effect.arcs_to):
        _pack(packing, search, edge, net.arcs[index].place)


@routine
def _share_out(net: Tables, search: Search) -> int:
    """Give each transition its probability, its rate or, for a running general clock, 1. Return the flags."""
    marking, shares, fault = search.marking, search.shares, search.fault
    best, total = -np.inf, 0.0
    for transition in range(net.n_transitions):
        shares[transition] = 0.0
        if net.transitions[transition].kind == Kind.IMMEDIATE and degree(net, marking, transition, fault):
            rank = priority(net, marking, transition, fault)
            if rank > best:
                best, total = rank, 0.0
                for earlier in range(transition):
                    shares[earlier] = 0.0
            if rank == best:
                shares[transition] = weight(net, marking, transition, fault)
                total += shares[transition]
    if total > 0:
        for transition in range(net.n_transitions):
            shares[transition] /= total
        return VANISHING
    for transition in range(net.n_transitions):
        kind = net.transitions[transition].kind
        if kind == Kind.EXPONENTIAL:
            shares[transition] = rate(net, marking, transition, fault)
        elif kind != Kind.IMMEDIATE and degree(net, marking, transition, fault):
            shares[transition] = 1.0 if speed(net, marking, transition, fault) > 0 else 0.0
        total += shares[transition]
    return 0 if total > 0 else DEAD


@routine
def _total_weight(net: Tables, search: Search, transition: int) -> float:
    row, total = net.transitions[transition], 0.0
    for outcome in range(row.outcomes_from, row.outcomes_to):
        total += outcome_weight(net, search.marking, outcome, search.fault)
    if total == 0:
        fail(search.fault, Failure.NO_OUTCOME, transition, 0.0)
    return total


@kernel
def expand(net: Tables, packing: Packing, search: Search, until: int, limit: int, indexed: int, keys: Array,
           slots: Array, flags: Array, first: Array, targets: Array, outcomes: Array,
           weights: Array) -> None:  # fmt: skip
    """Expand markings up to number `until`, while there is room. None is expanded in which signal 0 holds.

    The markings from number `indexed` on are entered in `slots` first.
    """
    marking, fault, n_words = search.marking, search.fault, packing.n_words
    for state in range(indexed, search.found):
        for word in range(n_words):
            search.keys[word] = keys[state * n_words + word]
        slots[_slot_of(search, 0, n_words, keys, slots)] = state
    most = net.transitions[net.n_transitions - 1].outcomes_to if net.n_transitions else 0
    while search.expanded < search.found <= limit and search.expanded < until:
        state, count = search.expanded, 0
        if search.found + most > len(flags) or search.n_edges + most > len(targets):
            return
        _unpack(net, packing, keys, state, marking)
        flags[state] = _share_out(net, search)
        marking[net.n_places] = flags[state] == DEAD
        is_end = abs(value(net, marking, net.signals[0])) > 0
        for transition in range(net.n_transitions):
            if is_end or search.shares[transition] == 0:
                continue
            row = net.transitions[transition]
            total = _total_weight(net, search, transition) if row.chooses else 1.0
            for outcome in range(row.outcomes_from, row.outcomes_to):
                share = outcome_weight(net, marking, outcome, fault) / total if row.chooses else 1.0
                if not share > 0:
                    continue
                for word in range(n_words):
                    search.keys[count * n_words + word] = keys[state * n_words + word]
                _fire(net, packing, search, count, outcome)
                if fault.code or search.cramped != NONE:
                    return
                outcomes[search.n_edges + count] = outcome
                weights[search.n_edges + count] = search.shares[transition] * share
                count += 1
        if fault.code:
            return
        _number_successors(search, count, n_words, keys, slots, targets)
        search.expanded += 1
        search.n_edges = first[state + 1] = search.n_edges + count


@kernel
def observe(net: Tables, packing: Packing, search: Search, keys: Array, flags: Array, transition: int,
            values: Array) -> None:  # fmt: skip
    """For each marking the busy servers of `transition` or, if that is NONE, the value of signal 0."""
    marking = search.marking
    for state in range(len(values)):
        _unpack(net, packing, keys, state, marking)
        marking[net.n_places] = flags[state] == DEAD
        if transition == NONE:
            values[state] = value(net, marking, net.signals[0])
        else:
            values[state] = degree(net, marking, transition, search.fault)
            if search.fault.code:
                return
