"""The driver that writes down each firing of one path."""

from spnlab.engine.compile.layout import Tables
from spnlab.engine.core.kernel import advance, fire
from spnlab.engine.core.state import State
from spnlab.engine.native.jit import kernel
from spnlab.engine.native.struct import Floats, Ints, Struct
from spnlab.simulation.drivers.targets import is_late


class Log(Struct):
    """By firing: its time, its transition, and the tokens of each place after it."""

    horizon: float
    elapsed: float
    is_over: int  # the next firing would come after the horizon, or never
    times: Floats
    transitions: Ints
    markings: Ints


@kernel
def run_trace(net: Tables, state: State, log: Log, events: int) -> int:
    """Fill the log from its first row with at most so many firings, and return how many they were."""
    made = 0
    while made < events and not state.fault.code:
        log.elapsed += advance(net, state)
        if state.fault.code:
            break
        if is_late(log.elapsed, log.horizon):
            log.is_over = 1
            break
        fire(net, state)
        log.times[made], log.transitions[made] = log.elapsed, state.transition
        for place in range(net.n_places):
            log.markings[made * net.n_places + place] = state.marking[place]
        made += 1
    return made
