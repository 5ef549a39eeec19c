"""A set of runs from the initial marking: a lane whose run has ended starts the next, until none is left.

Short runs end first, so a set of runs counts only once all of its runs have ended. The event kernel finishes those that
would keep the others waiting.
"""

import math

from spnlab.engine.compile.layout import Tables
from spnlab.engine.core.faults import Failure
from spnlab.engine.core.state import State
from spnlab.engine.lock_step.kernel import fire
from spnlab.engine.lock_step.lanes import Lanes, fail_where
from spnlab.engine.lock_step.transfer import copy_lane
from spnlab.engine.native.jit import inline, routine
from spnlab.engine.native.primitives import likely, trailing_zeros
from spnlab.engine.native.struct import Floats, Ints, Struct
from spnlab.engine.native.vectors import (
    ALL_LANES,
    LANES,
    Vector,
    load,
    mask_of,
    members,
    size_of,
    store,
    where,
)

_FEW_LANES = 4  # so few paths go faster one after another
_LONGEST_WAIT = 256  # steps for those few, after which it is worth the trouble to hand them over


class RunSet(Struct):
    runs: int
    to_start: int
    active: int  # the set of lanes that have a run
    leaving: int  # of those, the ones to hand over to the event kernel
    waited: int  # steps since only a few were left
    elapsed: Floats
    serials: Floats  # the firings of each lane's run
    armed: (
        Floats  # a vector for each taboo: 1 once it has been false, 0 before, and -1 once it does not matter
    )
    firings: Ints  # by transition


def new_run_set(net: Tables, taboos: int) -> RunSet:
    return RunSet(elapsed=LANES, serials=LANES, armed=taboos * LANES, firings=net.n_transitions)


@inline
def first_of(lanes: int, most: int) -> int:
    """The set with at most so many of its members."""
    while not likely(size_of(lanes) <= most):
        lanes &= lanes - 1
    return lanes


@inline
def _reset(array: Floats, row: int, lanes: int, number: float) -> None:
    store(array, row, where(mask_of(lanes), number, load(array, row)))


@inline
def start_runs(net: Tables, lanes: Lanes, run_set: RunSet, taboos: int) -> int:
    """In idle lanes, and return the set of those. Their next step sets their clocks."""
    started = first_of(ALL_LANES & ~run_set.active, run_set.to_start) if run_set.to_start else 0
    if started:
        run_set.active |= started
        run_set.to_start -= size_of(started)
        for cell in range(net.n_cells):
            _reset(lanes.marking, cell, started, net.initial[cell])
        for clock in range(net.n_transitions - lanes.first_clock):
            _reset(lanes.left, clock, started, math.inf)
        for taboo in range(taboos):
            _reset(run_set.armed, taboo, started, 0.0)
        _reset(lanes.instant, 0, started, 0.0)
        _reset(run_set.elapsed, 0, started, 0.0)
        _reset(run_set.serials, 0, started, 0.0)
    return started


@inline
def decided(run_set: RunSet, taboo: int, targets: Vector, taboos: Vector) -> int:
    """The lanes that have met the target or the taboo. In the others the taboo is armed, if it is false."""
    armed = load(run_set.armed, taboo)
    store(run_set.armed, taboo, where((armed == 0) & (taboos == 0), 1.0, armed))
    return members(((armed >= 0) & (targets != 0)) | ((armed > 0) & (taboos != 0)))


@inline
def check_lane_signals(net: Tables, state: State, lanes: Lanes, wanted: int) -> None:
    """Fail if a signal has no value in one of those lanes."""
    for signal in range(net.n_signals):
        if net.terms[net.signals[signal]].code_to:
            values = load(lanes.signals, signal)
            fail_where(
                net, state, lanes, (values != values) & mask_of(wanted), Failure.SIGNAL, signal, values
            )


@inline
def step_runs(
    net: Tables,
    state: State,
    lanes: Lanes,
    run_set: RunSet,
    wait: Vector,
    looked_at: int,
    n_areas: int,
    pause: int,
) -> int:
    """Fire in the lanes that were `looked_at` and are still active. Return what that costs of a budget of firings."""
    moving, serials = looked_at & run_set.active, load(run_set.serials, 0)
    store(
        run_set.elapsed,
        0,
        load(run_set.elapsed, 0) + fire(net, state, lanes, wait, moving, n_areas, run_set.firings),
    )
    serials = where(mask_of(moving), serials + 1, serials)
    store(run_set.serials, 0, serials)
    if pause > 0:
        run_set.leaving = members(serials >= pause) & run_set.active
    if not run_set.to_start and size_of(run_set.active) <= _FEW_LANES:
        run_set.waited += 1
        if run_set.waited >= _LONGEST_WAIT:
            run_set.leaving = run_set.active
    # A run without a firing must cost something, or no budget would end it.
    return size_of(moving | (looked_at & members(serials == 0)))


@routine
def hand_over(net: Tables, state: State, lanes: Lanes, run_set: RunSet, pause: int) -> int:
    """Move one of the leaving runs to `state`, and return the lane that it had."""
    lane = trailing_zeros(run_set.leaving)
    run_set.leaving &= ~(1 << lane)
    run_set.active &= ~(1 << lane)
    copy_lane(net, state, lanes, lane, False)
    serial = int(run_set.serials[lane])
    state.serial = state.instant = pause if 0 < pause < serial else serial
    return lane
