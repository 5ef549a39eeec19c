"""The driver for time averages over paths in lock step."""

import math

from spnlab.engine.compile.layout import NONE, Tables
from spnlab.engine.core.faults import Failure
from spnlab.engine.core.state import State
from spnlab.engine.lock_step.kernel import advance, fire
from spnlab.engine.lock_step.lanes import Lanes, check_tokens, fail_where
from spnlab.engine.lock_step.transfer import copy_lane
from spnlab.engine.native.jit import kernel
from spnlab.engine.native.vectors import ALL_LANES, LANES, spread, store
from spnlab.simulation.drivers.averages import Averages


@kernel
def run_lane_averages(net: Tables, state: State, lanes: Lanes, sums: Averages, events: int) -> None:
    """As `run_averages`, with the firings shared among the lanes. Afterwards `state` shows the first of them."""
    times = spread(0.0)
    while events > 0 and not state.fault.code:
        wait = advance(net, state, lanes)
        fail_where(net, state, lanes, wait == math.inf, Failure.DEADLOCK, NONE, wait)
        moving = ALL_LANES if events >= LANES else (1 << events) - 1
        times = times + fire(net, state, lanes, wait, moving, sums.n_areas, sums.firings)
        events -= LANES
    store(lanes.scratch, 0, times)
    for lane in range(LANES):
        sums.time += lanes.scratch[lane]
        for signal in range(sums.n_areas):
            sums.areas[signal] += lanes.areas[signal * LANES + lane]
            lanes.areas[signal * LANES + lane] = 0.0
    check_tokens(net, state, lanes)
    if not state.fault.code:
        copy_lane(net, state, lanes, 0, True)
