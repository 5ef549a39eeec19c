"""General clocks that are unlikely to end soon, such as lives that age, are forced by their hazard.

A clock's length is drawn when it is set, but all that a path knows of it is its age. So before each firing it may be
drawn anew, given that age, and given whether it ends first: a choice with a known chance, which can be biased like any
other (Nicola, Heidelberger and Shahabuddin 1992). Which clocks are treated so must not depend on their own lengths.
"""

import math

from spnlab.engine.compile.layout import HUGE, NONE, Tables
from spnlab.engine.core.clocks import is_set, pace_of
from spnlab.engine.core.heap import cancel, schedule, wait_of
from spnlab.engine.core.sampling import DETERMINISTIC, chance_to_end, cumulative, sample
from spnlab.engine.core.state import ClockRow, State
from spnlab.engine.core.streams import uniform
from spnlab.engine.native.jit import inline, routine
from spnlab.engine.native.struct import Floats, Ints, Struct

_UNLIKELY = 0.05  # the chance to end ahead of a typical next firing, below which a clock is slow
_OLDEST = 1 - 1e-6  # the distribution function at an age, past which it has too few digits for a hazard
_HALVINGS = 32  # of a span, to find a time in it


class Hazards(Struct):
    n_slow: int
    slow: Ints  # the clocks that are forced at this firing
    ages: Floats  # by clock. Its length less what is left would lose the age of a long one


@routine
def age_clocks(net: Tables, state: State, hazards: Hazards, wait: float) -> None:
    for position in range(state.n_running):
        index = state.heap[position].clock
        hazards.ages[index] += wait * pace_of(net, state, state.clocks[index].owner)


@routine
def note_new_clocks(state: State, hazards: Hazards, since: int) -> None:
    for index in range(state.n_clocks):
        if is_set(state, index) and state.clocks[index].born > since:
            hazards.ages[index] = 0.0


@inline
def _cumulative(clock: ClockRow, age: float) -> float:
    return cumulative(clock.family, clock.a, clock.b, clock.c, clock.d, age)


@inline
def _has_hazard(net: Tables, state: State, hazards: Hazards, index: int) -> bool:
    clock = state.clocks[index]
    if net.transitions[clock.owner].fixed >= 0 or clock.family == DETERMINISTIC:
        return False
    return _cumulative(clock, hazards.ages[index]) < _OLDEST


@routine
def chance_within(net: Tables, state: State, hazards: Hazards, index: int, span: float) -> float:
    clock = state.clocks[index]
    return chance_to_end(clock, hazards.ages[index], span * pace_of(net, state, clock.owner))


@routine
def _fresh_wait(net: Tables, state: State, hazards: Hazards, index: int) -> float:
    """A draw of the time that a clock has left, given its age."""
    clock, age = state.clocks[index], hazards.ages[index]
    length = sample(state.random, clock.family, clock.a, clock.b, clock.c, clock.d, age)
    return min(max(length - age, 0.0), HUGE) / pace_of(net, state, clock.owner)


@routine
def find_slow_clocks(net: Tables, state: State, hazards: Hazards, time_left: float) -> float:
    """List them, and return the time until the first of the other clocks is due."""
    typical, soonest = min(time_left, 1 / state.rates[1]) if state.rates[1] > 0 else time_left, NONE
    for position in range(state.n_running):
        index = state.heap[position].clock
        is_random = _has_hazard(net, state, hazards, index)
        wait = _fresh_wait(net, state, hazards, index) if is_random else wait_of(state, index)
        if wait < typical:
            typical, soonest = wait, index
    due, hazards.n_slow = math.inf, 0
    for position in range(state.n_running):
        index = state.heap[position].clock
        may_be_slow = index != soonest and _has_hazard(net, state, hazards, index)
        if may_be_slow and chance_within(net, state, hazards, index, typical) < _UNLIKELY:
            hazards.slow[hazards.n_slow] = index
            hazards.n_slow += 1
        else:
            due = min(due, wait_of(state, index))
    return due


@routine
def _set_wait(net: Tables, state: State, hazards: Hazards, index: int, wait: float) -> None:
    clock = state.clocks[index]
    clock.length = hazards.ages[index] + wait * pace_of(net, state, clock.owner)
    cancel(state, index)
    schedule(state, index, min(wait, HUGE))


@routine
def outlast(net: Tables, state: State, hazards: Hazards, index: int, span: float) -> None:
    """Let a clock end after the span. A length that does so already is as good as a new one."""
    if wait_of(state, index) <= span and chance_within(net, state, hazards, index, span) > 0:
        clock = state.clocks[index]
        pace = pace_of(net, state, clock.owner)
        length = sample(
            state.random, clock.family, clock.a, clock.b, clock.c, clock.d, hazards.ages[index] + span * pace
        )
        _set_wait(net, state, hazards, index, max((length - hazards.ages[index]) / pace, span))


@routine
def end_within(net: Tables, state: State, hazards: Hazards, index: int, span: float) -> float:
    """Let a clock end within the span, by inverting its distribution function. Return the time until then."""
    clock, age = state.clocks[index], hazards.ages[index]
    low, high, pace = 0.0, span, pace_of(net, state, clock.owner)
    before = _cumulative(clock, age)
    wanted = before + uniform(state.random) * (_cumulative(clock, age + span * pace) - before)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if _cumulative(clock, age + middle * pace) < wanted:
            low = middle
        else:
            high = middle
    _set_wait(net, state, hazards, index, high)
    return high
