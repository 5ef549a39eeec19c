"""Reasons not to believe the interval. Importance sampling fails by giving a narrow one around a wrong value."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from spnlab.answers.answer import Answer
from spnlab.answers.notes import Doubt, Note
from spnlab.budget.stop import Stop
from spnlab.engine.native.struct import Floats, Ints
from spnlab.errors import first_few
from spnlab.estimators.rare.importance_sampling.cycle_model import CycleModel
from spnlab.estimators.rare.importance_sampling.paths import WeightedCycles
from spnlab.estimators.rare.importance_sampling.weighted_cycles import LONGEST_PATH, Unit, Weighted
from spnlab.simulation.batches import Batches
from spnlab.simulation.checks.check import Check, Stage, Summary
from spnlab.simulation.checks.checked_run import CheckedRun, Excess, Gauges
from spnlab.simulation.state_space import StateSpace

_SIGHTINGS = 100  # of something rare, before a run is taken to have weighed it
_UNSEEN = 20  # a chance of so many in all cycles would have shown, even if few of them went its way


def weights_of(streams: Sequence[WeightedCycles]) -> dict[str, float]:
    """Of what the cycles have found: Kish's effective number of them, and the largest one's share."""
    total, squares = (sum(getattr(stream.walk, name) for stream in streams) for name in ("total", "squares"))
    if not squares > 0:
        return {"effective_sample_size": 0.0, "largest_share": math.nan}
    largest = max(stream.walk.largest for stream in streams)
    return {"effective_sample_size": total**2 / squares, "largest_share": largest / total}


class CheckedSampling(CheckedRun):
    """Probes look for rare firings and long delays, which these paths take by design."""

    needs_probes = False
    biases = True

    def __init__(
        self,
        name: str,
        streams: Sequence[WeightedCycles],
        state_space: StateSpace,
        horizon: float | None,
        bounds: tuple[float, float],
        usual_clocks: Collection[str],
    ) -> None:
        states = [stream.state for stream in streams]
        super().__init__(streams[0].compiled, [name], states, state_space, Gauges(1), horizon)
        self.streams, self._bounds, unit = streams, bounds, streams[0].steering.unit
        self.needs_moments = unit != Unit.WHOLE_RUN
        if unit in (Unit.CYCLE, Unit.CYCLE_OF_RUN):
            rows = enumerate(zip(self.net.transitions, self.compiled.tables.transitions, strict=True))
            self.periods = {
                index: row.fixed for index, (own, row) in rows if own in usual_clocks and row.fixed > 0
            }
            self.has_successive_batches = True

    def ages(self, stream: int) -> tuple[float, Floats]:
        return self.streams[stream].walk.length, super().ages(stream)[1]

    def firings(self) -> Ints:
        return np.sum([stream.walk.fired for stream in self.streams], axis=0)

    def bounds(self, label: str) -> tuple[float, float]:
        return self._bounds

    def excess(self, sums: Floats, usual: Floats, rows: Mapping[str, Answer]) -> dict[str, Excess]:
        return {}


def no_return(model: CycleModel, streams: Sequence[WeightedCycles]) -> Note | None:
    """Why a stream has given up, if one has."""
    if not (stuck := [stream for stream in streams if stream.walk.is_stuck]):
        return None
    cause = ": the net may have a second mode"
    if stuck[0].steering.unit == Unit.RENEWALS and model.usual_clocks:
        listed = first_few([f'"{name}"' for name in model.usual_clocks], 5)
        cause = f", where the clocks of {listed} run on"
    marking, usual = model.net.describe(stuck[0].state.marking.tolist()), model.graph.describe(model.usual)
    return Note(
        Doubt.NO_RETURN, {"firings": LONGEST_PATH, "marking": marking, "usual": usual, "cause": cause}
    )


class GuidingModel(Check):
    """In place of probes, it asks the model that guides the paths what they cannot have seen."""

    name = "guiding_model"
    detects = (
        "under importance sampling, a timer that must end at an unlikely moment, or much beyond the model"
    )

    def __init__(self, stage: Stage, model: CycleModel, batches: Batches) -> None:
        super().__init__(stage)
        self.model, self.batches = model, batches

    def examine(self, summary: Summary) -> dict[str, Answer]:
        sums, model = np.sum(self.batches.sums[..., : Weighted.TIME], axis=(0, 1)), self.model
        cycles, (lucky, variance) = max(sums[Weighted.CYCLES], 1), model.luck
        if cycles < _SIGHTINGS * variance:
            return self.doubted(
                summary.varying, Doubt.EARLY_END, _SIGHTINGS * variance / cycles, transition=lucky
            )
        needed = _UNSEEN * model.leak / (self.stage.stop.precision or Stop.precision)
        if cycles < needed and sums[Weighted.FOUND_OUTSIDE] < _SIGHTINGS:
            growth = min(needed / cycles, _SIGHTINGS / max(sums[Weighted.FOUND_OUTSIDE], 1e-300))
            return self.doubted(summary.varying, Doubt.BEYOND_MODEL, growth, markings=model.graph.expanded)
        return {}
