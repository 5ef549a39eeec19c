"""How a probe's excursion moves measures over time, and the points of their curves that are held against it."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spnlab.answers.answer import Answer
from spnlab.engine.core.state import State
from spnlab.engine.native.struct import Floats
from spnlab.estimators.replications.metering import Metering, Reading
from spnlab.estimators.replications.meters import MeterKind
from spnlab.net.measures.measure import labels
from spnlab.net.measures.query import At, RateReward, UpTo
from spnlab.simulation.checks.checked_run import CheckedRun, Excess, Gauges, through
from spnlab.simulation.checks.probes.driver import ARRIVALS, TIME
from spnlab.simulation.drivers.averages import Feed
from spnlab.simulation.state_space import StateSpace

_AREAS = ARRIVALS + 1  # the first column of a probe's areas


class CurvePoint(NamedTuple):
    """The point at `position` of a label's curve, which is at most `scale` in size and lies within `bounds`.

    `gradient` is by the labels that it is computed from, and `means` has their estimates.
    """

    label: str
    position: int
    scale: float
    bounds: tuple[float, float]
    gradient: Mapping[str, float]
    means: Mapping[str, float]


def key_of(label: str, index: int) -> str:
    """A point's label among the rows that are overseen."""
    return f"{index} {label}"


class CheckedReplications(CheckedRun):
    """`points` are those of the latest summary.

    A chance needs no probes: a run counts 0 or 1, so whatever was too rare to see moves it by less than its interval.
    """

    def __init__(
        self,
        metering: Metering,
        names: Sequence[str],
        states: Sequence[State],
        state_space: StateSpace,
        assembled: Callable[[Mapping[str, Answer]], Mapping[str, Answer]],
    ) -> None:
        areas = [Feed(_AREAS + signal, signal) for signal in range(metering.n_areas)]
        gauges = Gauges(_AREAS + len(areas), areas=areas)
        state_space = (metering.last and metering.last.state_space) or state_space
        super().__init__(metering.compiled, names, states, state_space, gauges, metering.horizon)
        self.metering, self._assembled = metering, assembled
        self.points: dict[str, CurvePoint] = {}
        self.needs_moments = any(
            reading.kind in (MeterKind.SUM, MeterKind.DURATION) for reading in metering.readings
        )
        self.needs_probes = not all(self._is_chance(own[0]) for own in metering.by_name.values())

    def _is_chance(self, reading: Reading) -> bool:
        is_condition = isinstance(reading.reward, RateReward) and reading.reward.is_condition
        return reading.kind == MeterKind.ARRIVAL or (
            is_condition and isinstance(self.net.query(reading.name), At)
        )

    def measure_of(self, label: str) -> str:
        return super().measure_of(self.points[label].label)

    def scale(self, label: str, row: Answer) -> float:
        return self.points[label].scale

    def bounds(self, label: str) -> tuple[float, float]:
        return self.points[label].bounds

    def by_label(self, solved: Mapping[str, Answer]) -> Mapping[str, Answer]:
        found = dict(solved)
        for label, exact in solved.items():
            for index, point in enumerate(exact.curve.points() if exact.curve else [exact.interval]):
                if math.isfinite(point.value):
                    found[key_of(label, index)] = Answer(*point)
        return found

    def by_measure(self, rows: Mapping[str, Answer]) -> Mapping[str, Answer]:
        return self._assembled(rows)

    def _of_duration(self, name: str, label: str, detours: Floats, means: Mapping[str, float]) -> Excess:
        """An excursion makes a run of a typical length longer by its own."""
        if label == f"{name}.variance":
            return Excess(detours**2)
        power = labels(name, self.net.measures[name]).index(label) + 1
        mean = np.float64(means[label]) ** (1 / power)
        with np.errstate(over="ignore"):
            return Excess((mean + detours) ** power - mean**power)

    def _of_reward(self, reading: Reading, index: int, sums: Floats, usual: Floats) -> Excess:
        areas, lengths = sums[:, _AREAS + reading.signal], sums[:, TIME]
        if reading.kind == MeterKind.SUM:
            return Excess(areas, rough=True)
        time, query = reading.times[min(index, len(reading.times) - 1)], self.net.query(reading.name)
        span = self.last_moment if math.isfinite(self.last_moment) else reading.times[-1]
        surplus = areas - lengths * (usual[_AREAS + reading.signal] / usual[TIME] if usual[TIME] else 0)
        if not time:
            return Excess(0 * surplus)
        if reading.kind == MeterKind.TOTAL and isinstance(query, UpTo):
            # An excursion counts if it begins before that time, and for as long as it lasts until then.
            before = surplus * time / np.maximum(lengths, time)
            return Excess(before / time if query.averaged else before, rough=True, share=time / span)
        # It counts if it covers that time. One that lasts to the horizon has half of that behind it, on average.
        levels = np.divide(surplus, lengths, out=np.zeros(len(lengths)), where=lengths > 0)
        return Excess(levels, rough=True, share=np.minimum(2 * lengths, time) / span)

    def excess(self, sums: Floats, usual: Floats, rows: Mapping[str, Answer]) -> dict[str, Excess]:
        found = {}
        for key in rows:
            point, operands, horizons = self.points[key], {}, set()
            for label in point.gradient:
                name = self.net.formulas.owner[label]
                reading = self.metering.by_name[name][0]
                horizons.add((reading.kind, reading.times, reading.ending and reading.ending.target))
                if reading.kind == MeterKind.DURATION:
                    operands[label] = self._of_duration(name, label, sums[:, TIME], point.means)
                elif not self._is_chance(reading):
                    operands[label] = self._of_reward(reading, point.position, sums, usual)
            if operands:
                found[key] = through(point.gradient, operands, alike=len(horizons) == 1)
        return found
