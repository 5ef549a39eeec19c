"""The driver for runs with meters, in lock step. The meters are read by the event kernel's code, a lane at a time."""

import math

from spnlab.engine.compile.layout import Tables
from spnlab.engine.core.kernel import check_signals
from spnlab.engine.core.state import State
from spnlab.engine.lock_step.kernel import advance
from spnlab.engine.lock_step.lanes import Lanes, check_tokens, copy_marking
from spnlab.engine.lock_step.run_set import (
    RunSet,
    check_lane_signals,
    decided,
    first_of,
    hand_over,
    start_runs,
    step_runs,
)
from spnlab.engine.native.jit import inline, kernel
from spnlab.engine.native.primitives import trailing_zeros
from spnlab.engine.native.vectors import LANES, Vector, load, mask_of, members, size_of, store, where
from spnlab.estimators.replications.meters import (
    RUNS,
    MeterTable,
    count_arrival,
    give_up,
    look_for_targets,
    meter_of,
    open_meters,
    read_level,
)
from spnlab.simulation.drivers.averages import Averages


@inline
def _turn_to(run_set: RunSet, table: MeterTable, lane: int) -> None:
    """Make the table that of one lane."""
    table.first_meter = (1 + lane) * table.n_meters
    table.n_open, table.elapsed = table.lane_open[lane], run_set.elapsed[lane]


@inline
def _turn_back(run_set: RunSet, table: MeterTable, lane: int) -> None:
    table.lane_open[lane] = table.n_open
    has_ended = int(table.n_open == 0)
    run_set.active &= ~(has_ended << lane)
    table.sums[RUNS] += has_ended


@inline
def _copy_for_targets(lanes: Lanes, run_set: RunSet, areas: Averages, table: MeterTable, lane: int) -> None:
    for signal in range(areas.n_areas):
        areas.areas[signal] = lanes.areas[signal * LANES + lane]
    for number in range(table.n_timed, table.n_meters):
        meter_of(table, number).armed = run_set.armed[(number - table.n_timed) * LANES + lane] > 0


@inline
def _is_lone_target(areas: Averages, table: MeterTable) -> bool:
    """With one meter and no reward, a lane needs no meter of its own, which saves much of the cost of a short run."""
    return table.n_meters == 1 and areas.n_areas == 0


@inline
def _end_lone_runs(
    net: Tables, state: State, lanes: Lanes, run_set: RunSet, table: MeterTable, ending: int
) -> None:
    reached = ending & members(load(lanes.signals, table.meters[0].target) == 1)
    check_lane_signals(net, state, lanes, ending & ~reached)
    run_set.active &= ~ending
    table.sums[RUNS] += size_of(ending)
    table.first_meter = 1
    while reached:
        table.elapsed = run_set.elapsed[trailing_zeros(reached)]
        count_arrival(table, table.meters[0])
        reached &= reached - 1


@inline
def _start(net: Tables, lanes: Lanes, run_set: RunSet, areas: Averages, table: MeterTable) -> None:
    started = start_runs(net, lanes, run_set, table.n_meters - table.n_timed)
    if not started:
        return
    for signal in range(areas.n_areas):
        store(lanes.areas, signal, where(mask_of(started), 0.0, load(lanes.areas, signal)))
    for number in range(table.n_meters):
        meter = table.meters[number]
        due = table.limits[meter.first if number < table.n_timed else meter.last]
        store(table.lane_dues, number, where(mask_of(started), due, load(table.lane_dues, number)))
    while started and not _is_lone_target(areas, table):
        lane = trailing_zeros(started)
        started &= started - 1
        table.first_meter, table.lane_open[lane] = (1 + lane) * table.n_meters, table.n_meters
        open_meters(table)


@inline
def _end_at_targets(
    net: Tables, state: State, lanes: Lanes, run_set: RunSet, areas: Averages, table: MeterTable, lane: int
) -> None:
    """Close the lane's meters that have met their target or their taboo, and those whose time is up."""
    _turn_to(run_set, table, lane)
    _copy_for_targets(lanes, run_set, areas, table, lane)
    for signal in range(net.n_signals):
        state.signals[signal] = lanes.signals[signal * LANES + lane]
    look_for_targets(net, state, areas, table)
    later = table.lane_ends[lane]
    for number in range(table.n_timed, table.n_meters):
        meter = meter_of(table, number)
        if meter.is_open and (later == math.inf or table.limits[meter.last] < later):
            check_signals(net, state)
            give_up(state, areas, table, meter)
        if not meter.is_open:
            run_set.armed[(number - table.n_timed) * LANES + lane] = -1.0
            table.lane_dues[number * LANES + lane] = math.inf
    if state.fault.code:
        copy_marking(net, state, lanes, lane)
    _turn_back(run_set, table, lane)


@inline
def _read_levels(lanes: Lanes, run_set: RunSet, table: MeterTable, number: int, due: int) -> None:
    """Of one meter, in the set of lanes where it is `due`."""
    while due:
        lane = trailing_zeros(due)
        due &= due - 1
        _turn_to(run_set, table, lane)
        meter = meter_of(table, number)
        at = meter.signal * LANES + lane
        read_level(table, meter, lanes.signals[at], lanes.areas[at], table.lane_ends[lane])
        table.lane_dues[number * LANES + lane] = table.limits[meter.cursor]
        _turn_back(run_set, table, lane)


@inline
def _at_targets(lanes: Lanes, run_set: RunSet, table: MeterTable, later: Vector) -> int:
    found = 0
    for number in range(table.n_timed, table.n_meters):
        target = table.meters[number].target
        found |= decided(
            run_set, number - table.n_timed, load(lanes.signals, target), load(lanes.signals, target + 1)
        )
        found |= members((later > load(table.lane_dues, number)) | (later == math.inf))
    return found


@kernel
def run_lane_meters(
    net: Tables, state: State, lanes: Lanes, run_set: RunSet, areas: Averages, table: MeterTable, events: int
) -> int:
    """Go on to the set's end, for `events` firings, or until a run is under way in `state`. Return the firings."""
    made = 0
    while (
        made < events and (run_set.active or run_set.to_start) and not (run_set.leaving or state.fault.code)
    ):
        _start(net, lanes, run_set, areas, table)
        looked_at, wait = first_of(run_set.active, events - made), advance(net, state, lanes)
        later = load(run_set.elapsed, 0) + wait
        store(table.lane_ends, 0, later)
        ending = _at_targets(lanes, run_set, table, later) & looked_at
        if ending and _is_lone_target(areas, table):
            _end_lone_runs(net, state, lanes, run_set, table, ending)
            ending = 0
        while ending and not state.fault.code:
            _end_at_targets(net, state, lanes, run_set, areas, table, trailing_zeros(ending))
            ending &= ending - 1
        for number in range(table.n_timed):
            due = members(later > load(table.lane_dues, number)) & looked_at
            check_lane_signals(net, state, lanes, due)
            _read_levels(lanes, run_set, table, number, due)
        made += step_runs(net, state, lanes, run_set, wait, looked_at, areas.n_areas, table.pause)
    check_tokens(net, state, lanes)
    if run_set.leaving and not state.fault.code:
        lane = hand_over(net, state, lanes, run_set, table.pause)
        _turn_to(run_set, table, lane)
        if _is_lone_target(areas, table):
            open_meters(table)
            table.elapsed = run_set.elapsed[lane]
        _copy_for_targets(lanes, run_set, areas, table, lane)
        table.under_way, table.n_pending, table.due = 1, 0, 0.0
        look_for_targets(net, state, areas, table)
    return made
