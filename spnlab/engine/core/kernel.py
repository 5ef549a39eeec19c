"""The event kernel. A driver calls `start` once, then `advance` and `fire` in turn, and observes in between.

After each of them it must stop if `state.fault.code` is set.
"""

import math

from spnlab.engine.compile.evaluation import value, within
from spnlab.engine.compile.layout import NONE, SET_SHIFT, SET_WIDTH, Kind, Tables
from spnlab.engine.core import faults
from spnlab.engine.core.clocks import TIE, pace_of, release, set_clock, update_clock, update_clocks
from spnlab.engine.core.faults import Failure, fail
from spnlab.engine.core.firing import apply, degree, outcome_weight, priority, rate, weight
from spnlab.engine.core.heap import cancel
from spnlab.engine.core.state import HEAP_PADDING, State
from spnlab.engine.core.streams import exponential, uniform
from spnlab.engine.native.jit import inline, routine
from spnlab.engine.native.primitives import likely, trailing_zeros

_LATEST = 1e308  # a finite time: the padding of the heap, which is due at infinity, never ties


@inline
def _update_rate(net: Tables, state: State, transition: int) -> None:
    rates, node = state.rates, net.n_leaves + net.transitions[transition].slot
    total = rate(net, state.marking, transition, state.fault)
    if total != rates[node]:
        state.by_chance = 1
        state.usage.chances[transition] += total > 0
        rates[node] = total
        while node > 1:
            total += rates[node ^ 1]
            node >>= 1
            rates[node] = total


@inline
def _mark_ready(state: State, transition: int, ready: int) -> None:
    word, bit = transition >> SET_SHIFT, transition & (SET_WIDTH - 1)
    change = ready - ((state.ready[word] >> bit) & 1)
    state.ready[word] += change << bit
    state.n_ready += change


@inline
def _wake(net: Tables, state: State, index: int, stop: int) -> None:
    marking = state.marking
    while index < stop:
        wake = net.wakes[index]
        index += 1
        if not within(marking[wake.cell], wake.low, wake.span):
            continue
        kind, target = wake.kind, wake.target
        if kind == Kind.TOKENS:
            state.signals[target] = marking[wake.cell]
        elif kind == Kind.SIGNAL:
            number = value(net, marking, net.signals[target])
            state.signals[target] = number
            if number != number:
                state.undefined = 1
        elif kind == Kind.CLOCK:
            update_clock(net, state, target)
        elif kind == Kind.EXPONENTIAL:
            _update_rate(net, state, target)
        elif kind == Kind.IMMEDIATE:
            _mark_ready(state, target, degree(net, marking, target, state.fault))
        elif kind == Kind.CLOCKS:
            update_clocks(net, state, target)
        else:  # DEADLOCK
            marking[net.n_places] = state.n_ready == 0 and state.n_running == 0 and state.rates[1] == 0


@inline
def enter(net: Tables, state: State) -> None:
    """Begin a path in the marking that the state has, with new clocks."""
    state.now = 0.0
    state.serial = state.instant = state.n_ready = state.n_running = 0
    state.transition = NONE
    for node in range(2 * net.n_leaves):
        state.rates[node] = 0.0
    for word in range(net.n_words):
        state.ready[word] = 0
    for position in range(state.n_clocks + HEAP_PADDING):
        state.heap[position].due = math.inf
    state.free = NONE
    for index in range(state.n_clocks):
        clock = state.clocks[index]
        clock.position = clock.owner = NONE
        if index >= state.n_singles:
            clock.next = state.free
            state.free = index
    for transition in range(net.n_transitions):
        if net.transitions[transition].kind == Kind.CLOCKS:
            servers = state.servers[net.transitions[transition].slot]
            servers.busy = 0
            servers.first = servers.last_busy = NONE
    state.hazard = exponential(state.random)
    _wake(net, state, 0, net.n_starting_wakes)


@routine
def start(net: Tables, state: State) -> None:
    """Put the path in the initial marking, with new clocks."""
    for cell in range(net.n_cells):
        state.marking[cell] = net.initial[cell]
    enter(net, state)


@routine
def check_signals(net: Tables, state: State) -> None:
    """Fail if a signal has no value. Time averages may lack one in vanishing markings, so this is on demand."""
    state.undefined = 0
    for index in range(net.n_signals):
        if state.signals[index] != state.signals[index]:
            fail(state.fault, Failure.SIGNAL, index, math.nan)


@inline
def _pick_ready(net: Tables, state: State) -> int:
    """One of the ready transitions: by priority, then at random by weight."""
    marking, fault = state.marking, state.fault
    best, total, rivals, chosen = -math.inf, 0.0, 0, NONE
    for word in range(net.n_words):
        bits = state.ready[word]
        while bits:
            transition = SET_WIDTH * word + trailing_zeros(bits)
            bits &= bits - 1
            rank = priority(net, marking, transition, fault)
            if rank > best or chosen == NONE:
                best, total, rivals, chosen = rank, 0.0, 0, transition
            if rank == best:
                total += weight(net, marking, transition, fault)
                rivals += 1
    if rivals <= 1:
        return chosen
    # Only clocks that expire together can all have weight 0, and then they are equally likely.
    state.by_chance = 1
    point = uniform(state.random) * (total if total > 0 else rivals)
    for word in range(chosen >> SET_SHIFT, net.n_words):
        bits = state.ready[word]
        while bits:
            transition = SET_WIDTH * word + trailing_zeros(bits)
            bits &= bits - 1
            if priority(net, marking, transition, fault) == best:
                share = weight(net, marking, transition, fault) if total > 0 else 1.0
                state.usage.chances[transition] += share > 0
                chosen = transition if share > 0 and point >= 0 else chosen
                point -= share
    return chosen


@inline
def _pick_immediate(net: Tables, state: State) -> int:
    if state.n_ready > 1:
        return _pick_ready(net, state)
    word = 0
    while state.ready[word] == 0:
        word += 1
    return SET_WIDTH * word + trailing_zeros(state.ready[word])


@inline
def _pick_exponential(net: Tables, state: State) -> int:
    rates, node, leaves = state.rates, 1, net.n_leaves
    if leaves == 1:
        state.hazard = exponential(state.random)
    else:
        point = uniform(state.random) * rates[1]
        state.hazard = exponential(state.random)
        while node < leaves:
            node *= 2
            # The second test keeps rounding from ever choosing a rate of zero.
            if point >= rates[node] and rates[node + 1] > 0:
                point -= rates[node]
                node += 1
    return net.leaves[node - leaves]


@routine
def _break_tie(net: Tables, state: State, limit: float) -> int:
    """Make all clocks due by `limit` due now, and return the one that fires first."""
    for position in range(state.n_running):
        entry = state.heap[position]
        if entry.due <= limit:
            entry.due = state.now
            _mark_ready(state, state.clocks[entry.clock].owner, 1)
    row = net.transitions[_pick_immediate(net, state)]
    state.n_ready = 0
    for word in range(net.n_words):
        state.ready[word] = 0
    if row.kind == Kind.CLOCK:
        return row.slot
    index = state.servers[row.slot].first
    while state.heap[state.clocks[index].position].due > limit:
        index = state.clocks[index].next
    return index


@routine
def _retire(net: Tables, state: State, transition: int, index: int) -> None:
    slot = net.transitions[transition].slot
    if state.ranks:
        state.rank, older = 0, state.servers[slot].first
        while older != index:
            state.rank += 1
            older = state.clocks[older].next
    release(state, slot, index)


@inline
def _pick_clock(net: Tables, state: State) -> int:
    heap = state.heap
    index, outcome = heap[0].clock, heap[0].outcome
    state.now = heap[0].due
    if not likely(state.n_running == 1):
        clock = state.clocks[index]
        limit = state.now + TIE * clock.length / pace_of(net, state, clock.owner)
        if heap[1].due <= limit or heap[2].due <= limit:
            index = _break_tie(net, state, limit if limit < _LATEST else _LATEST)
            outcome = state.clocks[index].outcome
    cancel(state, index)
    if index >= state.n_singles:
        _retire(net, state, state.clocks[index].owner, index)
    return outcome


@routine
def pick_outcome(net: Tables, state: State, transition: int) -> int:
    row = net.transitions[transition]
    total, possible, chosen = 0.0, 0, row.outcomes_from
    for outcome in range(row.outcomes_from, row.outcomes_to):
        share = outcome_weight(net, state.marking, outcome, state.fault)
        if share > 0:
            total, possible, chosen = total + share, possible + 1, outcome
    if possible == 0:
        fail(state.fault, Failure.NO_OUTCOME, transition, 0.0)
    elif possible > 1:
        state.by_chance = 1
        point = uniform(state.random) * total
        for outcome in range(row.outcomes_from, chosen + 1):
            share = value(net, state.marking, net.outcomes[outcome].weight)
            state.usage.offered[outcome] += share > 0
            chosen = outcome if share > 0 and point >= 0 else chosen
            point -= share
    return chosen


@inline
def select(net: Tables, state: State, outcome: int, wait: float) -> None:
    """Make the transition whose first outcome is `outcome` the next to fire. The time has just moved by `wait`."""
    transition = net.outcomes[outcome].transition
    if likely(wait > 0):
        state.instant = state.serial
        if state.undefined:
            check_signals(net, state)
    elif state.serial - state.instant >= faults.TIMELESS_LIMIT:
        fail(state.fault, Failure.TIMELESS, transition, 0.0)
    state.transition = transition
    state.outcome = pick_outcome(net, state, transition) if net.outcomes[outcome].chooses else outcome


@inline
def advance(net: Tables, state: State) -> float:
    """Choose the next firing, and return the time until it: infinite in a deadlock. The marking stays."""
    wait = 0.0
    if not likely(state.n_ready == 0):
        outcome = net.transitions[_pick_immediate(net, state)].outcomes_from
    else:
        total, wait = state.rates[1], state.heap[0].due - state.now
        if state.hazard < wait * total:
            wait = state.hazard / total
            state.now += wait
            outcome = _pick_exponential(net, state)
        elif state.n_running:
            wait = wait if wait > 0 else 0.0
            state.hazard -= wait * total
            outcome = _pick_clock(net, state)
        else:
            return math.inf
    select(net, state, outcome, wait)
    return wait


@inline
def fire(net: Tables, state: State) -> None:
    """Carry out the firing that `advance` chose, and judge anew whatever it may have changed."""
    outcome = state.outcome
    state.serial += 1
    state.usage.taken[outcome] += 1
    row = net.outcomes[outcome]
    first, stop = row.wakes_from, row.wakes_to
    tokens = state.marking[row.cell]
    if likely(within(tokens, row.low, row.span)):
        if likely(row.step != 0):
            state.marking[row.cell] = tokens + row.step
            if row.signal != NONE:
                state.signals[row.signal] = tokens + row.step
            if row.again:
                set_clock(net, state, row.transition)
            return
        first, stop = row.quiet_from, row.quiet_to
    apply(net, state.marking, outcome, state.scratch, state.fault)
    _wake(net, state, first, stop)


@inline
def go_on(net: Tables, state: State) -> float:
    """`advance` for drivers of long runs, to which a deadlock is a fault."""
    wait = advance(net, state)
    if wait == math.inf:
        fail(state.fault, Failure.DEADLOCK, NONE, 0.0)
    return wait


@inline
def next_wait(state: State) -> float:
    """The time until the next firing, in a marking where no immediate is enabled."""
    wait, total = max(state.heap[0].due - state.now, 0.0), state.rates[1]
    return state.hazard / total if state.hazard < wait * total else wait


@inline
def is_ready(state: State, transition: int) -> bool:
    return (state.ready[transition >> SET_SHIFT] >> (transition & (SET_WIDTH - 1))) & 1 == 1
