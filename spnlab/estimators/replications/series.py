"""From the columns of meters to an estimate with an interval, for each label and time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spnlab.answers.answer import Answer, certain, unanswered
from spnlab.answers.notes import Doubt, Note, Remark
from spnlab.budget.stop import Stop
from spnlab.engine.core.clocks import TIE
from spnlab.engine.native.struct import Floats
from spnlab.estimators.replications import meters
from spnlab.estimators.replications.metering import MeteredRuns, Metering, Reading
from spnlab.estimators.replications.meters import MeterKind, SumColumn
from spnlab.net.expression import Number
from spnlab.net.expression.evaluation import evaluate
from spnlab.net.measures.measure import labels
from spnlab.net.measures.query import RateReward, UpTo, as_mixed
from spnlab.simulation import intervals
from spnlab.simulation.endings import MANY_RUNS
from spnlab.simulation.formulas import Operand
from spnlab.simulation.intervals import ROUNDING, Linearised
from spnlab.simulation.state_space import StateSpace
from spnlab.simulation.time_averages import bounds_of

_ENOUGH_RUNS = 10  # for each one that is unfinished, to bound a duration
_TINY_PART = 1e-3  # of a stream's firings: leaving out so short a run can hardly move a chance


def is_sparse(value: Linearised) -> bool:
    """Whether so few runs differ from the others that their variance says little."""
    return not intervals.varies(value) or intervals.is_uneven(value.errors)


@dataclass(frozen=True)
class Observed:
    """One label: `sums` by stream, batch and time, over `counts` of runs.

    `leaps` is, by time, about the most by which one run differs from the others. A chance is 0 or 1 in each run.
    What the `unfinished` runs may add is `shift`, or `rise` if they cannot lower it. `known` is the value at all
    times, if the runs are not needed for it.
    """

    times: tuple[float, ...]
    sums: Floats
    counts: Floats
    bounds: tuple[float, float]
    leaps: Floats
    is_chance: bool = False
    unfinished: int = 0
    shift: float = 0.0
    rise: float = 0.0
    is_certain: Floats | None = None  # by time: no chance is involved
    known: Floats | None = None
    notes: tuple[Note, ...] = ()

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

    def _chance(self, value: Linearised, stop: Stop) -> Answer:
        hits = round(value.estimate * self.runs)
        lower, upper = intervals.binomial(hits, hits + self.unfinished, self.runs + self.unfinished, stop)
        if not hits and not self.varies and not self._spread[0].any():
            return intervals.never_varied(0.0, self.runs, stop, self.bounds)._replace(upper=upper)
        error = math.sqrt(value.estimate * (1 - value.estimate) / self.runs)
        # A few hits can move a small chance by much of itself, but a few misses hardly move a large one.
        errors = value.errors if value.estimate < 0.5 and intervals.varies(value) else None
        return Answer(value.estimate, lower, upper, True, error, batch_errors=errors)

    def _amount(self, value: Linearised, index: int, stop: Stop) -> Answer:
        if not self.varies:
            return intervals.never_varied(value.estimate, self.runs, stop, self.bounds)
        row = intervals.interval(value, stop) if intervals.varies(value) else certain(value.estimate)
        more = self.unseen(index, stop) if is_sparse(value) else 0.0
        more += self.shift + self.unfinished * float(self.leaps[index]) / self.runs
        return row._replace(
            lower=max(row.lower - more, self.bounds[0]),
            upper=min(row.upper + more + self.rise, self.bounds[1]),
        )

    def at(self, index: int, stop: Stop) -> Operand:
        """Whether the row has converged is for the whole curve to say."""
        value = intervals.ratio(self.sums[..., index], self.counts)
        if self.known is not None:
            known = float(self.known[index])
            return Operand(Linearised(known, np.zeros(self.counts.shape)), certain(known))
        if math.isnan(value.estimate):
            answer = (
                Answer(math.nan, *self.bounds, False)
                if self.runs
                else unanswered(Doubt.NO_RUN_ENDED, self.bounds)
            )
            return Operand(Linearised(math.nan, np.zeros(self.counts.shape)), answer)
        if self.is_certain is not None and self.is_certain[index] and not intervals.varies(value):
            return Operand(Linearised(value.estimate, 0 * value.errors), certain(value.estimate))
        row = self._chance(value, stop) if self.is_chance else self._amount(value, index, stop)
        if self.runs < MANY_RUNS * self.unfinished:
            row = row.noted(Remark.UNFINISHED_RUNS, count=self.unfinished, runs=self.runs + self.unfinished)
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
        self,
        metering: Metering,
        streams: Sequence[MeteredRuns],
        sums: Floats,
        state_space: StateSpace,
        events: int,
    ) -> None:
        self.metering, self.net, self.streams, self.state_space = metering, metering.net, streams, state_space
        self.sums, self.counts = sums, sums[..., meters.RUNS]
        self.unfinished = [stream for stream in streams if stream.table.under_way]
        self.overlong = sum(
            each.state.serial >= _TINY_PART * events / len(streams) for each in self.unfinished
        )

    def _of(self, reading: Reading) -> Floats:
        return self.sums[..., reading.column : reading.column + reading.columns]

    def _seen(self, reading: Reading) -> tuple[float, float]:
        """The range of a meter's levels, and its largest absolute total."""
        number, count = self.metering.readings.index(reading), len(self.metering.readings)
        rows = np.concatenate([stream.meters[number::count] for stream in self.streams])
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
            return replace(
                series, known=np.array([math.inf if gains else -math.inf]), notes=(Note(Remark.INFINITE),)
            )
        if gains or lost or reading.state_space.may_earn_for_ever(reading.reward):
            return replace(series, known=np.array([math.nan]), notes=(Note(Doubt.ENDLESS_SUM),))
        return series

    def _squares_about_mean(self, reading: Reading) -> Floats:
        """By stream and batch. Each stream has summed its squares about an origin of its own."""
        own, number = self._of(reading), self.metering.readings.index(reading)
        counts, offsets, squares = own[..., 0], own[..., reading.order + 1], own[..., reading.order + 2]
        mean = intervals.ratio(own[..., 1], counts)
        if not intervals.varies(mean):  # then all that is left is rounding
            return 0 * counts
        shifts = np.nan_to_num([[stream.meters["origin"][number] - mean.estimate] for stream in self.streams])
        return squares + 2 * shifts * offsets + shifts**2 * counts

    def _durations(self, reading: Reading) -> list[Observed]:
        """The runs that a budget cuts short are the long ones. If they are a few of many, the time that they have
        taken is what the others lack. Otherwise nothing bounds them."""
        assert reading.state_space
        own, runs = self._of(reading), int(self.counts.sum())
        elapsed, reached = np.array([each.table.elapsed for each in self.unfinished]), int(own[..., 0].sum())
        plain = Observed((), own[..., :1], own[..., 0], (0, math.inf), np.zeros(1))
        if not reached and reading.state_space.is_out_of_reach(math.inf):
            plain = replace(plain, known=np.array([math.nan]), notes=(Note(Remark.NEVER_REACHED),))
        elif reached < runs:
            plain = replace(
                plain, notes=(Note(Remark.OF_RUNS_THAT_REACHED, {"reached": reached, "runs": runs}),)
            )
        powers = [(own[..., power], power) for power in range(1, reading.order + 1)]
        found = []
        for sums, power in [*powers, (self._squares_about_mean(reading), 2)] if reading.order > 1 else powers:
            with np.errstate(over="ignore"):
                rise = float((elapsed**power).sum() / max(reached, 1))
            series, value = (
                replace(plain, sums=sums[..., None], rise=rise),
                intervals.ratio(sums, own[..., 0]),
            )
            is_unbounded = (
                reached < _ENOUGH_RUNS * len(elapsed) or rise > 2 * math.hypot(*value.errors.flat) > 0
            )
            if reached and is_unbounded:
                cut = Note(Doubt.LONG_RUNS_CUT, {"count": len(elapsed)})
                series = replace(series, rise=math.inf, notes=(*series.notes, cut))
            found.append(series)
        return found

    def _constant(self, reading: Reading, series: Observed, is_total: bool) -> Observed:
        """Where the net shows that a reward never changes, the runs need not wait for that."""
        if series.varies or not reading.reward or (rate := self.state_space.constant(reading.reward)) is None:
            return series
        return replace(
            series, known=rate * (np.array(reading.times) if is_total else np.ones(len(reading.times)))
        )

    def _is_sure(self, reading: Reading, series: Observed) -> bool:
        """Whether chance plays no part in a reading, although it does elsewhere in the net, or in the order of ties."""
        space, until, ending = self.state_space, max(reading.times, default=math.inf), reading.ending
        if ending is None:
            assert reading.reward
            return space.is_sure(reading.reward, until)
        target = self.net.condition(ending.target)
        if reading.reward is None and evaluate(target, self.net.initial) == 1:
            return True
        if reading.kind == MeterKind.DURATION and series.runs:
            until = float(series.sums.sum()) / series.runs * (1 + TIE)
        earns_surely = reading.reward is None or (
            not as_mixed(reading.reward).amounts and space.is_sure(reading.reward, until)
        )
        return ending.before is None and earns_surely and space.is_sure_to_come(target, until)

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
        is_fixed = is_fixed or (not found[0].varies and self._is_sure(reading, found[0]))
        is_certain = is_fixed | (starts_surely & (np.array(reading.times or [math.inf]) == 0))
        unfinished = {MeterKind.SUM: 0, MeterKind.DURATION: 0, MeterKind.ARRIVAL: self.overlong}.get(
            reading.kind, len(self.unfinished)
        )
        return {
            label: replace(series, is_certain=is_certain, unfinished=unfinished)
            for label, series in zip(labels(name, self.net.measures[name]), found, strict=True)
        }
