"""The driver of the Simulator: it cuts a path into pieces, by firings, by time or by a condition."""

import math

from spnlab.engine.compile.evaluation import value
from spnlab.engine.compile.layout import NONE, Tables
from spnlab.engine.core.clocks import TIE
from spnlab.engine.core.kernel import check_signals, fire, go_on
from spnlab.engine.core.state import State
from spnlab.engine.native.jit import Code, inline, kernel, routine
from spnlab.engine.native.primitives import likely
from spnlab.engine.native.struct import Floats, Rows, Struct
from spnlab.simulation.drivers.averages import Averages, Feed, integrate
from spnlab.simulation.drivers.passages import Routes, Watch, fire_watched, let_pass


class PieceColumn(Code):
    """Of a piece's row. The columns of the measures' sums come first, and these count back from the end."""

    FIRINGS = -2
    REACHED = -1


class Cutting(Struct):
    """A piece ends after `events` firings, after `time`, or when the signal `until` becomes true."""

    events: int
    time: float
    until: int  # or NONE
    began: int  # the serial at which the present piece did
    finished: int
    width: int  # of a row
    n_counts: int
    areas: Rows[Feed]
    counts: Rows[Feed]


@kernel
def take_over(net: Tables, state: State) -> None:
    """Bring all that follows from the places in line with them, in a state that was compiled for other signals."""
    marking = state.marking
    for cell in range(net.n_places + 1, net.n_cells):
        marking[cell] = 0
    for place in range(net.n_places):
        for index in range(net.sums_from[place], net.sums_from[place + 1]):
            marking[net.changes[index].cell] += net.changes[index].delta * marking[place]
    marking[net.n_places] = state.n_ready == 0 and state.n_running == 0 and state.rates[1] == 0
    for signal in range(net.n_signals):
        state.signals[signal] = value(net, marking, net.signals[signal])
    state.undefined = 1


@inline
def _is_quiet_for(state: State, span: float) -> bool:
    return (
        state.hazard > span * state.rates[1] and state.heap[0].due - state.now > span and state.n_ready == 0
    )


@routine
def _wait_until(net: Tables, state: State, sums: Averages, watch: Watch, time: float) -> None:
    """Let the time of a piece run out, in which nothing fires."""
    wait = time - sums.time
    if wait > 0:
        if state.undefined:
            check_signals(net, state)
        for signal in range(sums.n_areas):
            sums.areas[signal] += state.signals[signal] * wait
        sums.time, state.instant = time, state.serial
        state.now += wait
        state.hazard -= wait * state.rates[1]
        let_pass(watch, wait)


@routine
def _close(state: State, sums: Averages, watch: Watch, cutting: Cutting, rows: Floats, reached: bool) -> None:
    first, end = cutting.finished * cutting.width, (cutting.finished + 1) * cutting.width
    for column in range(cutting.width + PieceColumn.FIRINGS):
        rows[first + column], watch.tally.sums[column] = watch.tally.sums[column], 0.0
    rows[first], sums.time = sums.time, 0.0
    for signal in range(sums.n_areas):
        rows[first + cutting.areas[signal].column], sums.areas[signal] = sums.areas[signal], 0.0
    for index in range(cutting.n_counts):
        rows[first + cutting.counts[index].column] += sums.firings[cutting.counts[index].index]
    for index in range(cutting.n_counts):
        sums.firings[cutting.counts[index].index] = 0
    rows[end + PieceColumn.FIRINGS], rows[end + PieceColumn.REACHED] = state.serial - cutting.began, reached
    cutting.began = state.serial
    cutting.finished += 1


@kernel
def run_pieces(
    net: Tables,
    state: State,
    sums: Averages,
    routes: Routes,
    watch: Watch,
    cutting: Cutting,
    rows: Floats,
    events: int,
) -> None:
    """Go on until the `rows` are full, or for so many firings."""
    fault, until, follows, pause = state.fault, cutting.until, routes.n_queues > 0, state.serial + events
    is_timed, latest = (
        cutting.time < math.inf,
        cutting.time * (1 + TIE),
    )  # a firing at the very end still counts
    while cutting.finished * cutting.width < len(rows) and state.serial < pause and not fault.code:
        last, is_late, reached = cutting.began + cutting.events, False, False
        left, held = min(last, pause) - state.serial, until == NONE or state.signals[until] == 1
        while left > 0 and not fault.code:
            if is_timed and _is_quiet_for(state, latest - sums.time):
                is_late = True
                break
            wait = go_on(net, state)
            if not (likely(fault.code == 0) and integrate(net, state, sums, wait)):
                break
            if follows:
                fire_watched(net, state, routes, watch, wait)
            else:
                fire(net, state)
            left -= 1
            if until != NONE:
                holds = state.signals[until] == 1
                if holds > held:
                    reached = True
                    break
                held = holds
        if is_late:
            _wait_until(net, state, sums, watch, cutting.time)
        if is_late or reached or state.serial == last:
            _close(state, sums, watch, cutting, rows, reached)
