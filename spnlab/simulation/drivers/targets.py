"""How compiled code sees that a run has met its target, its taboo or its horizon."""

import math

from spnlab.engine.compile.layout import Tables
from spnlab.engine.core.clocks import TIE
from spnlab.engine.core.kernel import check_signals
from spnlab.engine.core.state import State
from spnlab.engine.native.jit import Code, inline

TARGET, TABOO = 0, 1  # the signals


class Ending(Code):
    OPEN = 0
    REACHED = 1
    MISSED = 2
    RETURNED = 3  # to where its cycle began


@inline
def outcome_of(net: Tables, state: State, armed: int) -> int:
    """Whether a run ends in the present marking."""
    if state.signals[TARGET] == 0 and not (armed and state.signals[TABOO] != 0):
        return Ending.OPEN
    if state.signals[TARGET] == 1:
        return Ending.REACHED
    if state.undefined:
        check_signals(net, state)
    return Ending.MISSED


@inline
def is_late(elapsed: float, horizon: float) -> bool:
    """A firing at the horizon itself still counts."""
    return elapsed > horizon * (1 + TIE) or elapsed == math.inf
