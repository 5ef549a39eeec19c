"""From the columns of meters to an estimate with an interval, for each label and time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spnlab.answers.dataset import Row, noted
from spnlab.budget.stop import Stop
from spnlab.engine.native.struct import Floats
from spnlab.estimators.replications import meters
from spnlab.estimators.replications.metering import MeteredRuns, Metering, Reading
from spnlab.estimators.replications.meters import MeterKind, SumColumn
from spnlab.net.expression import Number
from spnlab.net.measures.measure import labels
from spnlab.net.measures.query import RateReward, UpTo, as_mixed
from spnlab.simulation import intervals
from spnlab.simulation.endings import MANY_RUNS
from spnlab.simulation.formulas import Operand
from spnlab.simulation.intervals import ROUNDING, Linearised
from spnlab.simulation.state_space import StateSpace
from spnlab.simulation.time_averages import bounds_of

FOR_EVER = '"until" can stay false for ever, and the sum may then be infinite'


def is_sparse(value: Linearised) -> bool:
    """Whether so few runs differ from the others that their variance says little."""
    return (
        not intervals.varies(value) or intervals.effective_batches(value.errors) < intervals.FEWEST_EFFECTIVE
    )


@dataclass(frozen=True)
class Observed:
    """One label: `sums` by stream, batch and time, over `counts` of runs.

    `leaps` is, by time, about the most by which one run differs from the others. A chance is 0 or 1 in each run.
    What the `unfinished` runs may add is `shift`. `known` is the row at all times, if the runs are not needed for it.
    """

    times: tuple[float, ...]
    sums: Floats
    counts: Floats
    bounds: tuple[float, float]
    leaps: Floats
    is_chance: bool = False
    unfinished: int = 0
    shift: float = 0.0
    is_certain: Floats | None = None  # by time: no chance is involved
    known: Floats | None = None
    note: str = ""

    @cached_property
    def runs(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def _spread(self) -> tuple[Floats, Floats]:
        """By time: the estimate, and the largest of the batches' errors."""
        sums, counts = self.sums.reshape(-1, self.sums.shape[-1]), self.counts.reshape(-1, 1)
        means = np.nan_to_num(sums.sum(axis=0) / max(self.runs, 1))
        return means, np.nan_to_num(np.abs(sums - means * counts).sum(axis=0)) / max(self.runs, 1)

    @cached_property
    def varies(self) -> bool:
        means, errors = self._spread
        return bool((errors > ROUNDING * np.abs(means)).any())

    @property
    def peaks(self) -> list[int]:
        """Where it is largest, and where it is least sure."""
        return [int(np.abs(each).argmax()) for each in self._spread]

    def unseen(self, index: int, stop: Stop) -> float:
        """What runs that are too rare to have shown may add. For a chance, this is Wilson's bound."""
        return float(self.leaps[index]) * intervals.quantile(stop, math.inf) ** 2 / max(self.runs, 1)

    def _chance(self, value: Linearised, stop: Stop) -> Row:
        hits = round(value.estimate * self.runs)
        lower, upper = intervals.binomial(hits, hits + self.unfinished, self.runs + self.unfinished, stop)
        if not hits and not self.varies and not self._spread[0].any():
            return intervals.never_varied(0.0, self.runs, stop, self.bounds)._replace(upper=upper)
        return Row(
            value.estimate, lower, upper, True, math.sqrt(value.estimate * (1 - value.estimate) / self.runs)
        )

    def _amount(self, value: Linearised, index: int, stop: Stop) -> Row:
        if not self.varies:
            return intervals.never_varied(value.estimate, self.runs, stop, self.bounds)
        row = (
            intervals.interval(value, stop) if intervals.varies(value) else intervals.certain(value.estimate)
        )
        more = self.unseen(index, stop) if is_sparse(value) else 0.0
        more += self.shift + self.unfinished * float(self.leaps[index]) / self.runs
        return row._replace(
            lower=max(row.lower - more, self.bounds[0]), upper=min(row.upper + more, self.bounds[1])
        )

    def at(self, index: int, stop: Stop) -> Operand:
        """Whether the row has converged is for the whole curve to say."""
        value = intervals.ratio(self.sums[..., index], self.counts)
        if self.known is not None:
            known = float(self.known[index])
            return Operand(Linearised(known, np.zeros(self.counts.shape)), intervals.certain(known))
        if math.isnan(value.estimate):
            note = "" if self.runs else "no run ended"
            return Operand(
                Linearised(math.nan, np.zeros(self.counts.shape)),
                Row(math.nan, *self.bounds, False, note=note),
            )
        if self.is_certain is not None and self.is_certain[index] and not intervals.varies(value):
            return Operand(Linearised(value.estimate, 0 * value.errors), intervals.certain(value.estimate))
        row = self._chance(value, stop) if self.is_chance else self._amount(value, index, stop)
        if self.runs < MANY_RUNS * self.unfinished:
            row = noted(row, f"{self.unfinished} of {self.runs + self.unfinished:,} runs had not ended")
        return Operand(
            value if intervals.varies(value) else Linearised(value.estimate, 0 * value.errors), row
        )


def _added_up(differences: Floats) -> Floats:
    """Readings by time. What rounding leaves of one that has gone back to 0 is dropped."""
    readings = differences.cumsum(axis=-1)
    readings[np.abs(readings) < ROUNDING * np.abs(differences).cumsum(axis=-1)] = 0
    return readings


class MeterSums:
    """The sums of all streams so far, by stream, batch and column."""

    def __init__(
        self, metering: Metering, streams: Sequence[MeteredRuns], sums: Floats, state_space: StateSpace
    ) -> None:
        self.metering, self.net, self.streams, self.state_space = metering, metering.net, streams, state_space
        self.sums, self.counts = sums, sums[..., meters.RUNS]
        self.unfinished = [stream for stream in streams if stream.table.under_way]

    def _of(self, reading: Reading) -> Floats:
        return self.sums[..., reading.column : reading.column + reading.columns]

    def _seen(self, reading: Reading) -> tuple[float, float]:
        """The range of a meter's levels, and its largest absolute total."""
        number = next(k for k, each in enumerate(self.metering.readings) if each is reading)
        rows = np.concatenate(
            [stream.meters[number :: len(self.metering.readings)] for stream in self.streams]
        )
        return max(float(rows["highest"].max() - rows["lowest"].min()), 0.0), float(rows["largest"].max())

    def _level(self, reading: Reading) -> Observed:
        assert reading.reward
        bounds, sums = bounds_of(reading.reward), _added_up(self._of(reading))
        is_chance = isinstance(reading.reward, RateReward) and reading.reward.is_condition
        leaps = np.full(len(reading.times), 1.0 if is_chance else self._seen(reading)[0])
        return Observed(reading.times, sums, self.counts, bounds, leaps, is_chance)

    def _total(self, reading: Reading, averaged: bool, start: Reading | None) -> Observed:
        assert reading.reward
        times, (levels, largest), own = np.array(reading.times), self._seen(reading), self._of(reading)
        sums = _added_up(own[..., ::2]) + _added_up(own[..., 1::2]) * times
        amounts = [self.net.bind(amount) for amount in as_mixed(reading.reward).amounts.values()]
        jump = max(
            (abs(float(each.value)) if isinstance(each, Number) else largest for each in amounts), default=0.0
        )
        leaps = jump + times * max(levels, 0.0 if amounts else largest / (times[-1] or 1))
        lowest, highest = bounds_of(reading.reward)
        if not averaged:
            return Observed(reading.times, sums, self.counts, (lowest, math.inf), leaps)
        lengths = np.where(times > 0, times, math.nan)
        sums, leaps = sums / lengths, np.nan_to_num(leaps / lengths, nan=levels)
        if start:
            sums[..., 0] = self._of(start)[..., 0]
        return Observed(reading.times, sums, self.counts, (lowest, highest), leaps)

    def _arrival(self, reading: Reading) -> Observed:
        assert reading.state_space
        sums = self._of(reading).cumsum(axis=-1)
        series = Observed(reading.times, sums, self.counts, (0, 1), np.ones(sums.shape[-1]), is_chance=True)
        if not sums.any() and reading.state_space.is_out_of_reach(max(reading.times, default=math.inf)):
            return replace(series, known=np.zeros(sums.shape[-1]))
        return series

    def _cut_short(self, so_far: Floats, runs: float) -> float:
        """The runs that a budget cuts short are the long ones. Nothing bounds them, unless they are a few of many."""
        return math.inf if runs < MANY_RUNS * len(so_far) else float(np.abs(so_far).sum() / max(runs, 1))

    def _sum(self, reading: Reading) -> Observed:
        assert reading.reward and reading.state_space
        own, bounds = self._of(reading), (bounds_of(reading.reward)[0], math.inf)
        so_far = np.array([stream.areas.areas[reading.signal] for stream in self.unfinished])
        leaps, shift = np.array([self._seen(reading)[1]]), self._cut_short(so_far, self.counts.sum())
        series = Observed((), own[..., :1], self.counts, bounds, leaps, shift=shift)
        gains, losses, lost = (
            own[..., k].any() for k in (SumColumn.ENDLESS_GAIN, SumColumn.ENDLESS_LOSS, SumColumn.LOST)
        )
        if gains != losses and not lost:
            return replace(series, known=np.array([math.inf if gains else -math.inf]), note="it is infinite")
        if gains or lost or reading.state_space.may_earn_for_ever(reading.reward):
            return replace(series, known=np.array([math.nan]), note=FOR_EVER)
        return series

    def _durations(self, reading: Reading) -> list[Observed]:
        assert reading.state_space
        own, runs = self._of(reading), int(self.counts.sum())
        counts, elapsed = own[..., 0], np.array([stream.table.elapsed for stream in self.unfinished])
        reached = int(counts.sum())
        mean = own[..., 1].sum() / max(reached, 1)
        powers = [(own[..., power], power) for power in range(1, reading.order + 1)]
        if reading.order > 1:
            squares = own[..., 2] - 2 * mean * own[..., 1] + mean**2 * counts
            powers.append((np.where(squares > ROUNDING * own[..., 2], squares, 0), 2))
        note = (
            f"given that the target is reached, which {reached:,} of {runs:,} runs did"
            if reached < runs
            else ""
        )
        known = None
        if not reached and reading.state_space.is_out_of_reach(math.inf):
            known, note = np.array([math.nan]), "the target is never reached"
        return [
            Observed(
                (),
                sums[..., None],
                counts,
                (0, math.inf),
                np.zeros(1),
                shift=self._cut_short(elapsed**power, reached),
                known=known,
                note=note,
            )
            for sums, power in powers
        ]

    def _constant(self, reading: Reading, series: Observed, is_total: bool) -> Observed:
        """Where the net shows that a reward never changes, the runs need not wait for that."""
        if series.varies or not reading.reward or (rate := self.state_space.constant(reading.reward)) is None:
            return series
        return replace(
            series, known=rate * (np.array(reading.times) if is_total else np.ones(len(reading.times)))
        )

    def series(self, name: str, starts_surely: bool) -> dict[str, Observed]:
        """By label. A net `starts_surely` if nothing can fire at time 0."""
        (reading, *start), query = self.metering.by_name[name], self.net.query(name)
        if reading.kind == MeterKind.DURATION:
            found = self._durations(reading)
        elif reading.kind in (MeterKind.SUM, MeterKind.ARRIVAL):
            found = [self._sum(reading) if reading.kind == MeterKind.SUM else self._arrival(reading)]
        elif reading.kind == MeterKind.TOTAL and isinstance(query, UpTo):
            total = self._total(reading, query.averaged, start[0] if start else None)
            found = [self._constant(reading, total, not query.averaged)]
        else:
            found = [self._constant(reading, self._level(reading), False)]
        is_fixed = not any(stream.state.by_chance for stream in self.streams)
        is_certain = is_fixed | (starts_surely & (np.array(reading.times or [math.inf]) == 0))
        unfinished = 0 if reading.kind in (MeterKind.SUM, MeterKind.DURATION) else len(self.unfinished)
        return {
            label: replace(series, is_certain=is_certain, unfinished=unfinished)
            for label, series in zip(labels(name, self.net.measures[name]), found, strict=True)
        }
