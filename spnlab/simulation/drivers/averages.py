"""The driver for time averages: the area under each signal, and the firings of each transition."""

from dataclasses import dataclass

from spnlab.engine.compile.evaluation import value
from spnlab.engine.compile.layout import Tables
from spnlab.engine.core import faults
from spnlab.engine.core.faults import Failure
from spnlab.engine.core.kernel import fire, go_on, start
from spnlab.engine.core.state import State
from spnlab.engine.native.jit import inline, kernel, routine
from spnlab.engine.native.primitives import likely
from spnlab.engine.native.struct import Floats, Ints, Struct


@dataclass
class Feed:
    """A column of sums gets the area under a signal or a cell, or the firings of a transition."""

    column: int
    index: int


class Averages(Struct):
    time: float
    n_areas: int  # the first signals are the ones to integrate
    areas: Floats
    firings: Ints


@kernel
def begin(net: Tables, state: State) -> None:
    start(net, state)


@inline
def amount_of(net: Tables, state: State, payment: int) -> float:
    amount = value(net, state.marking, net.payments[payment].term)
    if amount != amount:
        faults.fail(state.fault, Failure.SIGNAL, net.payments[payment].signal, amount)
    return amount


@routine
def _pay(net: Tables, state: State, sums: Averages) -> bool:
    for payment in range(net.payments_from[state.transition], net.payments_from[state.transition + 1]):
        sums.areas[net.payments[payment].signal] += amount_of(net, state, payment)
    return state.fault.code == 0


@inline
def integrate(net: Tables, state: State, sums: Averages, wait: float) -> bool:
    """Count the firing that is about to happen, what it earns, and the time until it. Return False on a fault."""
    sums.firings[state.transition] += 1
    if likely(wait > 0):
        sums.time += wait
        index = 0
        while index < sums.n_areas:
            sums.areas[index] += state.signals[index] * wait
            index += 1
    return likely(net.n_payments == 0) or _pay(net, state, sums)


@kernel
def run_averages(net: Tables, state: State, sums: Averages, events: int) -> None:
    fault = state.fault
    while events > 0 and not fault.code:
        wait = go_on(net, state)
        if not (likely(fault.code == 0) and integrate(net, state, sums, wait)):
            break
        fire(net, state)
        events -= 1
