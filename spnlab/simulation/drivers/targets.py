"""The driver for independent runs from the initial marking, each until a target, a taboo or a horizon."""

import math

from spnlab.engine.compile.layout import Tables
from spnlab.engine.core.clocks import TIE
from spnlab.engine.core.kernel import advance, check_signals, fire, start
from spnlab.engine.core.state import State
from spnlab.engine.native.jit import Code, inline, kernel
from spnlab.engine.native.struct import Floats, Struct

TARGET, TABOO = 0, 1  # the signals


class Ending(Code):
    OPEN = 0
    REACHED = 1
    MISSED = 2
    RETURNED = 3  # to where its cycle began


class Runs(Struct):
    horizon: float
    order: int
    origin: float  # the time of the first run that reached the target
    has_origin: int
    under_way: int
    elapsed: float
    armed: int  # the taboo has been false
    finished: int
    pause: int  # a run with so many firings is handed back, for a look at whether it can still end
    # Over the runs that reached the target, the sums of their times to the powers 0 to `order`.
    powers: Floats
    # The same for the powers 1 and 2 of time less `origin`, which do not cancel in a variance.
    about_origin: Floats


@inline
def outcome_of(net: Tables, state: State, armed: int) -> int:
    """Whether a run ends in the present marking."""
    if state.signals[TARGET] == 0 and not (armed and state.signals[TABOO] != 0):
        return Ending.OPEN
    if state.signals[TARGET] == 1:
        return Ending.REACHED
    if state.undefined:
        check_signals(net, state)
    return Ending.MISSED


@inline
def is_late(elapsed: float, horizon: float) -> bool:
    """A firing at the horizon itself still counts."""
    return elapsed > horizon * (1 + TIE) or elapsed == math.inf


@inline
def count_arrival(runs: Runs, time: float) -> None:
    if not runs.has_origin:
        runs.origin, runs.has_origin = time, 1
    power, offset = 1.0, time - runs.origin
    for exponent in range(runs.order + 1):
        runs.powers[exponent] += power
        power *= time
    runs.about_origin[0] += offset
    runs.about_origin[1] += offset * offset


@kernel
def run_replications(net: Tables, state: State, runs: Runs, wanted: int, events: int) -> int:
    """Go on until `wanted` more runs have ended, for `events` firings, or until a pause. Return the firings made."""
    made, fault = 0, state.fault
    runs.finished = 0
    while runs.finished < wanted and not fault.code:
        if not runs.under_way:
            start(net, state)
            runs.under_way, runs.elapsed, runs.armed = 1, 0.0, 0
        outcome = outcome_of(net, state, runs.armed)
        while outcome == Ending.OPEN and not fault.code:
            if made == events or state.serial == runs.pause:
                return made
            runs.armed |= state.signals[TABOO] == 0
            runs.elapsed += advance(net, state)
            if is_late(runs.elapsed, runs.horizon) or fault.code:
                break
            fire(net, state)
            made += 1
            outcome = outcome_of(net, state, runs.armed)
        runs.under_way = 0
        runs.finished += 1
        if outcome == Ending.REACHED:
            count_arrival(runs, runs.elapsed)
        if state.serial == 0:
            if made < events:
                made += 1  # a run without a firing must cost something, or no budget would end it
            if made == events:
                return made
    return made
