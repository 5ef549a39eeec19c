"""The streams of weighted cycles, and the tables that steer them."""

import math
from collections.abc import Sequence

import numpy as np

from spnlab.budget.checkpoint import Memory
from spnlab.engine.compile.layout import NONE
from spnlab.engine.compile.tables import Compiled
from spnlab.engine.core.faults import raise_fault
from spnlab.engine.core.state import new_state
from spnlab.engine.core.streams import Random
from spnlab.engine.native.struct import Floats
from spnlab.estimators.rare.importance_sampling.biasing import N_POLICIES, Bias, Share
from spnlab.estimators.rare.importance_sampling.cycle_model import CycleModel
from spnlab.estimators.rare.importance_sampling.hazards import Hazards
from spnlab.estimators.rare.importance_sampling.weighted_cycles import (
    SteeringTable,
    Unit,
    Walk,
    Weighted,
    run_cycles,
)


def steering_table(model: CycleModel, unit: int, times: Sequence[float]) -> SteeringTable:
    graph = model.graph
    codes = np.random.default_rng(0).integers(1 << 62, size=len(graph.net.places))
    keys = np.zeros(graph.size, np.int64)
    for place, code in enumerate(codes):
        keys += code * graph.tokens(place)
    known = np.argsort(keys[: max(graph.expanded, 1)])
    times = times if unit == Unit.WHOLE_RUN and times else [math.inf]
    return SteeringTable(
        unit=unit,
        n_markings=len(known),
        usual=keys[model.usual],
        usual_has_clocks=bool(model.usual_clocks),
        usual_rate=model.usual_rate,
        time_worth=model.time_worth,
        scale=model.scale or 1.0,
        horizon=times[-1],
        n_times=len(times),
        times=times,
        codes=codes,
        keys=keys[known],
        doomed=model.doomed[known],
        edges_from=np.searchsorted(graph.source, known),
        edges_to=np.searchsorted(graph.source, known, "right"),
        outcomes=graph.outcome,
        worths=model.worths,
    )


def columns_of(steering: SteeringTable) -> int:
    return Weighted.BY_TIME + steering.n_times


def _plain_mixtures(compiled: Compiled) -> list[bool]:
    parts, plain = np.asarray(compiled.tables.components), []
    for row in compiled.tables.transitions:
        own = parts[row.components_from : row.components_to]
        is_constant = len(own) > 1 and not row.mix_varies and (own["valid"] == NONE).all()
        plain.append(bool(is_constant and (np.diff(own["cumulative"], prepend=0) > 0).all()))
    return plain


class WeightedCycles:
    """One stream, as a source of batches."""

    def __init__(self, compiled: Compiled, steering: SteeringTable, random: Random, room: int) -> None:
        self.compiled, self.steering = compiled, steering
        self.state = new_state(compiled.tables, random, room)
        clocks = self.state.n_clocks
        choices = max(len(compiled.tables.outcomes), clocks) + 1
        bias = Bias(
            worth_after=choices,
            ratios=N_POLICIES,
            plain_mixture=_plain_mixtures(compiled),
            choices=choices,
            chances=choices,
            worths=choices,
            ways=choices * Share.STRETCHES,
            hazards=Hazards(slow=clocks, ages=clocks),
        )
        self.walk = Walk(
            first_state=self.state.size,
            first_ages=clocks,
            fired=compiled.tables.n_transitions,
            pending=columns_of(steering),
            bias=bias,
        )

    def memory(self) -> Memory:
        return [*self.state.memory(), *self.walk.memory()]

    def run(self, units: int, events: int, sums: Floats) -> tuple[int, int]:
        """A stream that is stuck gives up its units, so that the run can be judged."""
        before = sums[Weighted.UNITS]
        made = run_cycles(self.compiled.tables, self.state, self.steering, self.walk, units, events, sums)
        raise_fault(self.compiled, self.state.fault, self.state.marking)
        return units if self.walk.is_stuck else int(sums[Weighted.UNITS] - before), made
