"""The driver for independent runs on which several measures are read, each at many times or until a condition.

A reading holds for all of a meter's times up to the next firing. So it is written once, as the difference from the
reading before, in the column of the first of these times. A run then costs no more for having many times.
Its entries wait in `pending` until it ends, so that a run which a budget cuts short leaves nothing in the sums.
"""

import math
from dataclasses import dataclass

from spnlab.engine.compile.layout import Kind, Tables
from spnlab.engine.core.clocks import pace_of, work_left
from spnlab.engine.core.kernel import advance, check_signals, fire, next_wait, start
from spnlab.engine.core.sampling import chance_to_end
from spnlab.engine.core.state import State
from spnlab.engine.native.jit import Code, inline, kernel, routine
from spnlab.engine.native.primitives import likely
from spnlab.engine.native.struct import Floats, Ints, Rows, Struct
from spnlab.simulation.drivers.averages import Averages, amount_of, integrate


class MeterKind(Code):
    """In the order in which the meters stand, each with what its columns hold. The first four have times."""

    RATE = 0  # differences of a signal, with the rate at which firings earn
    LEVEL = 1  # differences of a signal
    TOTAL = 2  # differences of the intercept and of the slope of the area under it
    ARRIVAL = 3  # the runs that reached the target since the time before
    DURATION = 4  # the powers of the time to the target from 0 on, and then two about the meter's origin
    SUM = 5  # see SumColumn


class SumColumn(Code):
    """The last three count runs."""

    EARNED = 0
    ENDLESS_GAIN = 1
    ENDLESS_LOSS = 2
    LOST = 3


RUNS = 0  # the first column of all

_INSTANT = 1e-6  # of a clock's length: the span over which its hazard is taken


@dataclass
class Meter:
    kind: int
    signal: int  # what is earned
    target: int  # a signal, which that of the taboo follows
    column: int
    order: int
    first: int  # its times, which an infinite one follows
    last: int
    index_from: int  # its part of the index, in which `scale` times a time is the position
    n_index: int
    scale: float
    cursor: int = 0  # the first of its times that is still to come
    is_open: int = 0
    armed: int = 0
    level: float = 0.0  # the reading before
    intercept: float = 0.0
    lowest: float = math.inf  # of all runs' readings
    highest: float = -math.inf
    origin: float = math.nan  # the first duration of all; about it, the squares do not cancel in a variance
    largest: float = 0.0  # the largest absolute total


@dataclass
class PendingSum:
    column: int
    amount: float


class MeterTable(Struct):
    n_rates: int  # the meters before this are of the kind RATE, and those before `n_timed` have no target
    n_timed: int
    n_meters: int
    first_meter: int  # each lane has a set of meters, after the first set
    n_open: int
    n_pending: int
    under_way: int
    finished: int
    pause: int  # a run with so many firings is handed back, for a look at whether it can still end
    elapsed: float
    due: float  # the next time at which a meter must be read
    meters: Rows[Meter]
    times: Floats
    limits: Floats  # each time, and the little more by which a firing still counts as at that time
    index: Ints
    pending: Rows[PendingSum]
    sums: Floats
    lane_dues: Floats  # by meter and lane: as `due`, and infinite once the meter is closed
    lane_ends: Floats  # by lane: the time of its next firing
    lane_open: Ints  # and its `n_open`


@inline
def meter_of(table: MeterTable, number: int) -> Meter:
    return table.meters[table.first_meter + number]


@inline
def _add(table: MeterTable, column: int, amount: float) -> None:
    if table.first_meter:  # a set of runs counts whole or not at all, so its runs need not wait
        table.sums[column] += amount
    else:
        entry = table.pending[table.n_pending]
        entry.column, entry.amount = column, amount
        table.n_pending += 1


@inline
def _close(table: MeterTable, meter: Meter) -> None:
    meter.is_open = 0
    table.n_open -= 1


@inline
def _first_from(table: MeterTable, meter: Meter, time: float) -> int:
    """The first of a meter's times that is not before this one."""
    if time > table.limits[meter.last]:
        return meter.last + 1
    cursor = table.index[meter.index_from + int(min(time * meter.scale, meter.n_index - 1))]
    cursor += table.limits[cursor] < time  # this first step is too common for a branch
    while not likely(table.limits[cursor] >= time):
        cursor += 1
    return cursor


@inline
def _move_on(table: MeterTable, meter: Meter, level: float, cursor: int) -> None:
    meter.level, meter.cursor = level, cursor
    meter.lowest, meter.highest = min(meter.lowest, level), max(meter.highest, level)
    if cursor > meter.last:
        _close(table, meter)


@routine
def _firing_rate(net: Tables, state: State, transition: int, ahead: float) -> float:
    """At the time `ahead` from now, given that nothing fires before."""
    row = net.transitions[transition]
    if row.kind == Kind.EXPONENTIAL:
        return state.rates[net.n_leaves + row.slot]
    total = 0.0
    for position in range(state.n_running):
        index = state.heap[position].clock
        clock = state.clocks[index]
        if clock.owner == transition:
            pace, span = pace_of(net, state, transition), _INSTANT * clock.length
            age = clock.length - work_left(net, state, index) + pace * ahead
            total += pace * chance_to_end(clock, age, span) / span
    return total


@routine
def _read_rates(net: Tables, state: State, table: MeterTable) -> None:
    """Before `advance`, which takes the next clock away."""
    later = table.elapsed + next_wait(state)
    for number in range(table.n_rates):
        meter = meter_of(table, number)
        while table.limits[meter.cursor] < later:
            level, ahead = state.signals[meter.signal], max(table.times[meter.cursor] - table.elapsed, 0.0)
            if state.undefined:
                check_signals(net, state)
            for transition in range(net.n_transitions):
                for payment in range(net.payments_from[transition], net.payments_from[transition + 1]):
                    if net.payments[payment].signal == meter.signal:
                        rate = _firing_rate(net, state, transition, ahead)
                        level += rate * amount_of(net, state, payment) if rate > 0 else 0.0
            _add(table, meter.column + meter.cursor - meter.first, level - meter.level)
            cursor = meter.cursor + 1 if state.n_running else _first_from(table, meter, later)
            _move_on(table, meter, level, cursor)


@inline
def read_level(table: MeterTable, meter: Meter, level: float, area: float, later: float) -> None:
    """For all of its times before `later`, given its signal's present level and the area under it."""
    position, cursor = meter.cursor - meter.first, _first_from(table, meter, later)
    if meter.kind == MeterKind.LEVEL:
        _add(table, meter.column + position, level - meter.level)
    else:
        intercept = area - level * table.elapsed
        _add(table, meter.column + 2 * position, intercept - meter.intercept)
        _add(table, meter.column + 2 * position + 1, level - meter.level)
        meter.intercept = intercept
        meter.largest = max(meter.largest, abs(intercept + level * table.times[cursor - 1]))
    _move_on(table, meter, level, cursor)


@inline
def _add_sum(areas: Averages, table: MeterTable, meter: Meter) -> None:
    _add(table, meter.column + SumColumn.EARNED, areas.areas[meter.signal])
    meter.largest = max(meter.largest, abs(areas.areas[meter.signal]))


@inline
def give_up(state: State, areas: Averages, table: MeterTable, meter: Meter) -> None:
    """Close a meter whose target has not come by its last time, or never will."""
    if meter.kind == MeterKind.SUM:
        _add_sum(areas, table, meter)
        if state.signals[meter.signal] != 0:
            endless = SumColumn.ENDLESS_GAIN if state.signals[meter.signal] > 0 else SumColumn.ENDLESS_LOSS
            _add(table, meter.column + endless, 1.0)
    _close(table, meter)


@routine
def _read(net: Tables, state: State, areas: Averages, table: MeterTable, later: float) -> None:
    """Read the meters for all times before the next firing, which comes at `later`, or never."""
    if later == math.inf and state.undefined:
        check_signals(net, state)
    due = math.inf
    for number in range(table.n_rates, table.n_meters):
        meter = meter_of(table, number)
        if not meter.is_open:
            continue
        if number < table.n_timed:
            if table.limits[meter.cursor] < later:
                read_level(table, meter, state.signals[meter.signal], areas.areas[meter.signal], later)
            due = min(due, table.limits[meter.cursor])
        elif later == math.inf or table.limits[meter.last] < later:
            give_up(state, areas, table, meter)
        else:
            due = min(due, table.limits[meter.last])
    table.due = due


@inline
def count_arrival(table: MeterTable, meter: Meter) -> None:
    """Of a run that has reached the target now. `meter` is of the first set, so that all lanes share its origin."""
    if meter.kind == MeterKind.ARRIVAL:
        cursor = meter.first if meter.first == meter.last else _first_from(table, meter, table.elapsed)
        _add(table, meter.column + cursor - meter.first, 1.0)
        return
    power = 1.0
    for exponent in range(meter.order + 1):
        _add(table, meter.column + exponent, power)
        power *= table.elapsed
    if meter.order > 1:
        meter.origin = meter.origin if meter.origin == meter.origin else table.elapsed
        _add(table, meter.column + meter.order + 1, table.elapsed - meter.origin)
        _add(table, meter.column + meter.order + 2, (table.elapsed - meter.origin) ** 2)


@inline
def look_for_targets(net: Tables, state: State, areas: Averages, table: MeterTable) -> None:
    number = table.n_timed
    while number < table.n_meters:
        meter = meter_of(table, number)
        target, taboo = state.signals[meter.target], state.signals[meter.target + 1]
        if likely(target == 0 and not (meter.armed and taboo != 0)):
            meter.armed |= taboo == 0
        elif meter.is_open:
            _close(table, meter)
            if target != 1:
                if target != target or taboo != taboo:
                    check_signals(net, state)
            elif meter.kind == MeterKind.SUM:
                _add_sum(areas, table, meter)
            else:
                count_arrival(table, table.meters[number])
        number += 1


@inline
def open_meters(table: MeterTable) -> None:
    table.n_open, table.n_pending, table.elapsed, table.due = table.n_meters, 0, 0.0, math.inf
    for number in range(table.n_meters):
        meter = meter_of(table, number)
        meter.cursor, meter.is_open, meter.armed = meter.first, 1, 0
        meter.level = meter.intercept = 0.0
        if number >= table.n_rates:
            table.due = min(table.due, table.limits[meter.first if number < table.n_timed else meter.last])


@inline
def _begin(net: Tables, state: State, areas: Averages, table: MeterTable) -> None:
    start(net, state)
    table.under_way = 1
    for signal in range(areas.n_areas):
        areas.areas[signal] = 0.0
    open_meters(table)
    look_for_targets(net, state, areas, table)


@inline
def _step(net: Tables, state: State, areas: Averages, table: MeterTable) -> bool:
    """Make the next firing, unless the run ends before it. Return whether it was made."""
    if table.n_rates and not state.n_ready:
        _read_rates(net, state, table)
    wait = advance(net, state)
    later = table.elapsed + wait
    if later > table.due or later == math.inf:
        _read(net, state, areas, table, later)
    if not table.n_open or state.fault.code or (areas.n_areas and not integrate(net, state, areas, wait)):
        return False
    table.elapsed = later
    fire(net, state)
    look_for_targets(net, state, areas, table)
    return True


@kernel
def run_meters(
    net: Tables, state: State, areas: Averages, table: MeterTable, wanted: int, events: int
) -> int:
    """Go on until `wanted` more runs have ended, for `events` firings, or until a pause. Return the firings made."""
    made, fault = 0, state.fault
    table.finished = 0
    while table.finished < wanted and made < events and not fault.code:
        if not table.under_way:
            _begin(net, state, areas, table)
        while table.n_open and not fault.code:
            if made == events or state.serial == table.pause:
                return made
            made += _step(net, state, areas, table)
        for number in range(table.n_pending):
            table.sums[table.pending[number].column] += table.pending[number].amount
        table.sums[RUNS] += 1
        table.under_way = 0
        table.finished += 1
        made += state.serial == 0  # a run without a firing must cost something, or no budget would end it
    return made
