"""The driver for runs until a target, a taboo or a horizon, in lock step."""

import math

from spnlab.engine.compile.layout import Tables
from spnlab.engine.core.clocks import TIE
from spnlab.engine.core.state import State
from spnlab.engine.lock_step.kernel import advance
from spnlab.engine.lock_step.lanes import Lanes, check_tokens
from spnlab.engine.lock_step.run_set import (
    RunSet,
    check_lane_signals,
    decided,
    first_of,
    hand_over,
    start_runs,
    step_runs,
)
from spnlab.engine.native.jit import kernel
from spnlab.engine.native.primitives import trailing_zeros
from spnlab.engine.native.vectors import load, members
from spnlab.simulation.drivers.targets import TABOO, TARGET, Runs, count_arrival


@kernel
def run_lane_replications(
    net: Tables, state: State, lanes: Lanes, run_set: RunSet, runs: Runs, events: int
) -> int:
    """Go on to the set's end, for `events` firings, or until a run is under way in `state`. Return the firings."""
    made = 0
    while (
        made < events and (run_set.active or run_set.to_start) and not (run_set.leaving or state.fault.code)
    ):
        start_runs(net, lanes, run_set, 1)
        looked_at, wait = first_of(run_set.active, events - made), advance(net, state, lanes)
        targets, later = load(lanes.signals, TARGET), load(run_set.elapsed, 0) + wait
        ended = decided(run_set, 0, targets, load(lanes.signals, TABOO))
        ended = looked_at & (ended | members((later > runs.horizon * (1 + TIE)) | (later == math.inf)))
        run_set.active &= ~ended
        reached = looked_at & members(targets == 1)
        check_lane_signals(net, state, lanes, ended & ~reached)
        while reached:
            count_arrival(runs, run_set.elapsed[trailing_zeros(reached)])
            reached &= reached - 1
        made += step_runs(net, state, lanes, run_set, wait, looked_at, 0, runs.pause)
    check_tokens(net, state, lanes)
    if run_set.leaving and not state.fault.code:
        lane = hand_over(net, state, lanes, run_set, runs.pause)
        runs.under_way, runs.elapsed, runs.armed = 1, run_set.elapsed[lane], int(run_set.armed[lane])
    return made
