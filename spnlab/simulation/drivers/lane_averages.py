"""The driver for time averages over paths in lock step."""

import math

from spnlab.engine.compile.layout import NONE, Tables
from spnlab.engine.core.clocks import TIE
from spnlab.engine.core.faults import Failure
from spnlab.engine.core.state import State
from spnlab.engine.lock_step.kernel import advance, fire
from spnlab.engine.lock_step.lanes import Lanes, check_tokens, fail_where
from spnlab.engine.lock_step.run_set import first_of
from spnlab.engine.lock_step.transfer import copy_lane
from spnlab.engine.native.jit import inline, kernel
from spnlab.engine.native.struct import Floats, Struct
from spnlab.engine.native.vectors import (
    ALL_LANES,
    LANES,
    Vector,
    load,
    mask_of,
    members,
    size_of,
    spread,
    store,
    where,
)
from spnlab.simulation.drivers.averages import Averages


class Deadline(Struct):
    applies: int
    time_left: Floats  # by lane; negative once it is up


@inline
def _within(lanes: Lanes, time_left: Floats, wait: Vector, moving: int) -> Vector:
    """Where a firing would come too late, there is none, and the lane only waits out its time."""
    left = load(time_left, 0)
    is_late = wait > left * (1 + TIE)
    store(lanes.chosen, 0, where(is_late, NONE, load(lanes.chosen, 0)))
    after = where(is_late, -1.0, where(left > wait, left - wait, 0.0))
    store(time_left, 0, where(mask_of(moving), after, left))
    return where(is_late, left, wait)


@kernel
def run_lane_averages(
    net: Tables, state: State, lanes: Lanes, sums: Averages, deadline: Deadline, events: int
) -> int:
    """As `run_averages`, with the firings shared among the lanes. Afterwards `state` shows the first of them.

    Each lane stops at the `deadline`, if that applies. Return the firings made.
    """
    times, made, active, is_timed = spread(0.0), 0, ALL_LANES, deadline.applies
    while made < events and not state.fault.code:
        if is_timed:
            active = members(load(deadline.time_left, 0) >= 0)
            if not active:
                break
        wait, moving = advance(net, state, lanes), first_of(active, events - made)
        if is_timed:
            wait = _within(lanes, deadline.time_left, wait, moving)
        else:
            fail_where(net, state, lanes, wait == math.inf, Failure.DEADLOCK, NONE, wait)
        times = times + fire(net, state, lanes, wait, moving, sums.n_areas, sums.firings)
        made += size_of(moving)
    store(lanes.scratch, 0, times)
    for lane in range(LANES):
        sums.time += lanes.scratch[lane]
        for signal in range(sums.n_areas):
            sums.areas[signal] += lanes.areas[signal * LANES + lane]
            lanes.areas[signal * LANES + lane] = 0.0
    check_tokens(net, state, lanes)
    if not state.fault.code:
        copy_lane(net, state, lanes, 0, True)
    return made
