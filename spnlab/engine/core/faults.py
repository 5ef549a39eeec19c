"""How compiled code reports a failure: it notes the first one, and its caller stops and raises."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from spnlab.engine.compile.layout import TOKEN_LIMIT
from spnlab.engine.native.jit import Code, inline
from spnlab.engine.native.struct import Ints, Struct
from spnlab.errors import ModelError
from spnlab.net.delays.families import FAMILIES

if TYPE_CHECKING:
    from spnlab.engine.compile.tables import Compiled


class Failure(Code):
    NONE = 0
    GUARD = 1
    ARC = 2
    SERVERS = 3
    RATE = 4
    SPEED = 5
    WEIGHT = 6
    PRIORITY = 7
    OUTCOME = 8
    NO_OUTCOME = 9
    DELAY = 10
    MIXTURE = 11
    OVERFLOW = 12
    SIGNAL = 13
    TIMELESS = 14
    DEADLOCK = 15
    CROWDED = 16


TIMELESS_LIMIT = 10_000_000
"""So many firings at one instant count as a loop."""

_NOT_NEGATIVE, _COUNT = "zero or more", "a whole number that is not negative"
_QUANTITIES = {
    Failure.GUARD: ("its guard", ""),
    Failure.ARC: ("the weight of an arc", _COUNT),
    Failure.SERVERS: ("its number of servers", _COUNT),
    Failure.RATE: ("its rate", _NOT_NEGATIVE),
    Failure.SPEED: ("its speed", _NOT_NEGATIVE),
    Failure.WEIGHT: ("its weight", _NOT_NEGATIVE),
    Failure.PRIORITY: ("its priority", ""),
    Failure.OUTCOME: ("the guard or weight of an outcome", _NOT_NEGATIVE),
    Failure.MIXTURE: ("a weight of its delay", "zero or more, and one of them positive"),
}


class Fault(Struct):
    code: int
    element: int  # a transition; for OVERFLOW a place, for SIGNAL a signal
    value: float


class Crowded(ModelError):
    """More clocks or passages at once than there is room for. A run starts again with more room."""


@inline
def fail(fault: Fault, code: int, element: int, value: float) -> None:
    if fault.code == 0:
        fault.code = code
        fault.element = element
        fault.value = value


def deadlock_message(where: str) -> str:
    return (
        f"deadlock {where}: nothing can fire, so a simulation has no long run to observe. "
        "Measure `first_passage: deadlock`, or use the estimator exact"
    )


def raise_fault(compiled: "Compiled", fault: Fault, marking: Sequence[int] | Ints) -> None:
    """Raise the ModelError that describes the fault, if there is one."""
    code, net = fault.code, compiled.net
    if not code:
        return
    where = f"in the marking {net.describe(list(marking))}"
    if code == Failure.OVERFLOW:
        place = list(net.places)[fault.element]
        raise ModelError(f'place "{place}" overflows: it would hold more than {TOKEN_LIMIT:,} tokens')
    if code == Failure.SIGNAL:
        raise ModelError(f"{compiled.signals[fault.element][0]} has no finite value {where}")
    if code == Failure.DEADLOCK:
        raise ModelError(deadlock_message(where))
    who = f'transition "{list(net.transitions)[fault.element]}"'
    if code == Failure.CROWDED:
        raise Crowded(f"{who} has too many clocks or passages at once {where}")
    if code == Failure.TIMELESS:
        raise ModelError(
            f"time cannot advance: a loop of immediate transitions or zero delays, with {who} in it, "
            f"fired {TIMELESS_LIMIT:,} times at one instant, last {where}"
        )
    if code == Failure.NO_OUTCOME:
        raise ModelError(f"{who} fires {where}, where none of its outcomes is possible")
    if code == Failure.DELAY:
        name = list(FAMILIES)[int(fault.value)]
        raise ModelError(f"{who}: its {name} delay fails {where}: it needs {FAMILIES[name].requirement}")
    quantity, wanted = _QUANTITIES[Failure(code)]
    if math.isnan(fault.value):
        raise ModelError(f"{who}: {quantity} has no finite value {where} (a division by zero?)")
    raise ModelError(f"{who}: {quantity} is {fault.value:g} {where}, but must be {wanted}")
