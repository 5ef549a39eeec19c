"""Reasons not to believe the interval. Importance sampling fails by giving a narrow one around a wrong value."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spnlab.answers.dataset import Row, noted
from spnlab.budget.stop import Stop
from spnlab.engine.native.struct import Floats
from spnlab.errors import first_few
from spnlab.estimators.rare.importance_sampling.cycle_model import CycleModel
from spnlab.estimators.rare.importance_sampling.paths import WeightedCycles
from spnlab.estimators.rare.importance_sampling.weighted_cycles import LONGEST_PATH, Unit, Weighted
from spnlab.simulation.batches import Batches
from spnlab.simulation.checks.checked_run import CheckedRun, Excess, Gauges
from spnlab.simulation.checks.monitor import Monitor, Summary
from spnlab.simulation.checks.structure import Doubt, beat
from spnlab.simulation.rounds import Runner, Standing
from spnlab.simulation.state_space import StateSpace

FEWEST_EFFECTIVE_CYCLES = 200
LARGEST_CYCLE_SHARE = 0.0125
_SIGHTINGS = 100  # of something rare, before a run is taken to have weighed it
_UNSEEN = 20  # a chance of so many in all cycles would have shown, even if few of them went its way


class Weights(NamedTuple):
    """Of what the cycles have found: Kish's effective number of them, and the largest one's share."""

    effective: float
    largest_share: float


def weights_of(streams: Sequence[WeightedCycles]) -> Weights:
    total, squares = (sum(getattr(stream.walk, name) for stream in streams) for name in ("total", "squares"))
    if not squares > 0:
        return Weights(0.0, math.nan)
    return Weights(total**2 / squares, max(stream.walk.largest for stream in streams) / total)


def held_to_weights(row: Row, weights: Weights) -> Row:
    if weights.effective < FEWEST_EFFECTIVE_CYCLES:
        note = (
            f"the effective sample size is {weights.effective:.0f}, and {FEWEST_EFFECTIVE_CYCLES} is needed"
        )
    elif weights.largest_share > LARGEST_CYCLE_SHARE:
        note = f"one cycle makes up {weights.largest_share:.1%} of the estimate, so the interval may be too narrow"
    else:
        return row
    return noted(row, note, converged=False)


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
    ) -> None:
        states = [stream.state for stream in streams]
        super().__init__(streams[0].compiled, [name], states, state_space, Gauges(1), horizon)
        self._bounds, self.needs_moments = bounds, streams[0].steering.unit in (Unit.CYCLE, Unit.RENEWALS)

    def bounds(self, label: str) -> tuple[float, float]:
        return self._bounds

    def excess(self, sums: Floats, usual: Floats, rows: Mapping[str, Row]) -> dict[str, Excess]:
        return {}


class BiasedOversight(Monitor):
    """In place of probes, it asks what the biased paths cannot have seen."""

    def __init__(
        self,
        runner: Runner,
        subject: CheckedSampling,
        model: CycleModel,
        streams: Sequence[WeightedCycles],
        batches: Batches,
    ) -> None:
        super().__init__(runner, subject)
        self.model, self.streams, self.batches, self.unit = (
            model,
            streams,
            batches,
            streams[0].steering.unit,
        )

    def stuck(self) -> str:
        """Why a stream has given up, if one has."""
        state = next((stream.state for stream in self.streams if stream.walk.is_stuck), None)
        if state is None:
            return ""
        reason = (
            f"a path made {LONGEST_PATH:,} firings, as far as {self.subject.net.describe(state.marking.tolist())}, "
            f"and did not start afresh in {self.model.graph.describe(self.model.usual)}"
        )
        if self.unit == Unit.RENEWALS and (clocks := self.model.usual_clocks):
            listed = first_few([f'"{name}"' for name in clocks], 5)
            return f"{reason}, where the clocks of {listed} run on"
        return f"{reason}: the net may have a second mode"

    def judge(self, summary: Summary) -> Standing:
        return Standing(False, hopeless=True) if self.stuck() else super().judge(summary)

    def _beat(self, time: float) -> Doubt | None:
        rows = dict(
            zip(
                self.subject.net.transitions, enumerate(self.subject.compiled.tables.transitions), strict=True
            )
        )
        running = [rows[name] for name in self.model.usual_clocks]
        periods = {index: row.fixed for index, row in running if row.fixed > 0}
        return beat(self.subject, periods, time / len(self.streams))

    def own_doubt(self) -> Doubt | None:
        sums, model = np.sum(self.batches.sums[..., : Weighted.LOST + 1], axis=(0, 1)), self.model
        cycles, (lucky, variance) = max(sums[Weighted.CYCLES], 1), model.luck
        if self.unit == Unit.RENEWALS and sums[Weighted.LOST] > 0:
            return Doubt("some runs never reach the target, and the estimate counts their time too", math.inf)
        if cycles < _SIGHTINGS * variance:
            reason = f'much rests on "{lucky}" firing at an unlikely moment, and a general delay is not biased to that'
            return Doubt(reason, _SIGHTINGS * variance / cycles)
        needed = _UNSEEN * model.leak / (self.stop.precision or Stop.precision)
        if cycles < needed and sums[Weighted.FOUND_OUTSIDE] < _SIGHTINGS:
            reason = f"much may lie beyond the {model.graph.expanded:,} markings that guide the paths"
            return Doubt(reason, min(needed / cycles, _SIGHTINGS / max(sums[Weighted.FOUND_OUTSIDE], 1e-300)))
        return (
            self._beat(sums[Weighted.TIME]) if self.unit == Unit.CYCLE and sums[Weighted.TIME] > 0 else None
        )
