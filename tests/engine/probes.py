"""Ways to run the kernel one firing at a time, and to draw many delays at once."""

from spnlab.engine.compile.tables import compile_net
from spnlab.engine.core import kernel as events
from spnlab.engine.core import sampling, streams
from spnlab.engine.core.clocks import redraw
from spnlab.engine.core.faults import raise_fault
from spnlab.engine.core.state import new_state
from spnlab.engine.native.jit import kernel
from spnlab.simulation.drivers.averages import begin

advance, fire = events.advance, events.fire


@kernel
def fill(random, out, family, a, b, c, d, age):
    for index in range(len(out)):
        out[index] = sampling.sample(random, family, a, b, c, d, age)


@kernel
def step(net, state, anew):
    if anew:
        redraw(net, state)
    wait = advance(net, state)
    if wait < float("inf") and not state.fault.code:
        fire(net, state)
    return wait


def trace(net, seed, firings, signals=(), redraw_at=None):
    """The wait, transition, marking and signals of each firing, up to a deadlock."""
    compiled = compile_net(net, [("signal", signal) for signal in signals])
    state = new_state(compiled.tables, streams.stream(seed), room=256)
    begin(compiled.tables, state)
    for count in range(firings):
        wait = step(compiled.tables, state, count == redraw_at)
        raise_fault(compiled, state.fault, state.marking)
        if wait == float("inf"):
            return
        marking = dict(zip(net.places, state.marking.tolist(), strict=False))
        yield wait, list(net.transitions)[state.transition], marking, state.signals.tolist()
