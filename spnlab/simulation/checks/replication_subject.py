"""How a probe's excursion moves the time to a target."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from spnlab.answers.dataset import Row
from spnlab.engine.compile.tables import Compiled
from spnlab.engine.core.state import State
from spnlab.engine.native.struct import Floats
from spnlab.simulation.checks.checked_run import CheckedRun, Excess, Gauges
from spnlab.simulation.checks.probes.driver import ARRIVALS, TIME
from spnlab.simulation.state_space import StateSpace


class ReplicationSubject(CheckedRun):
    """Runs that end. `order` is the highest power of their length that is asked for, and 0 for their arrival alone.

    A run arrives or does not, so whatever was too rare to see moves that share by less than its interval.
    """

    def __init__(
        self,
        compiled: Compiled,
        name: str,
        states: Sequence[State],
        state_space: StateSpace,
        horizon: float,
        order: int,
    ) -> None:
        super().__init__(compiled, [name], states, state_space, Gauges(ARRIVALS + 1), horizon)
        self.order = order
        self.needs_moments = self.needs_probes = order > 0

    def bounds(self, label: str) -> tuple[float, float]:
        return 0, math.inf if self.order else 1

    def excess(self, sums: Floats, usual: Floats, rows: Mapping[str, Row]) -> dict[str, Excess]:
        """An excursion makes a run of the mean length longer by its own."""
        mean, detours = np.float64(rows[self.measures[0]].estimate), sums[:, TIME]
        with np.errstate(over="ignore"):
            amounts = [(mean + detours) ** power - mean**power for power in range(1, self.order + 1)]
            amounts.append(detours**2)  # for the variance, if that is among the rows
        return {label: Excess(each) for label, each in zip(rows, amounts, strict=False)}
