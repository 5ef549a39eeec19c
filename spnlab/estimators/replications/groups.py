"""A group of measures from one set of runs.

Whether to stop is judged at a few points of each curve, and at all of them once those few are narrow. The few are
also what is held against probes and exact answers, and whatever widens one of them widens the curve around it.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spnlab.answers.dataset import Row, noted
from spnlab.budget.stop import Stop
from spnlab.engine.core.state import new_state
from spnlab.engine.core.streams import stream
from spnlab.estimators.replications.checking import CheckedReplications, Checkpoint, key_of
from spnlab.estimators.replications.lock_step import are_in_use, engine_changer, first_batch_size
from spnlab.estimators.replications.metering import MeteredRuns, Metering
from spnlab.estimators.replications.meters import RUNS
from spnlab.estimators.replications.series import FOR_EVER, MeterSums, Observed, is_sparse
from spnlab.net import Net
from spnlab.net.delays.distributions import atom, distribution_of
from spnlab.net.expression import ONE
from spnlab.net.measures.measure import labels
from spnlab.net.measures.times import Curve
from spnlab.simulation import intervals
from spnlab.simulation.batches import Batches
from spnlab.simulation.checks.monitor import Monitor, Summary
from spnlab.simulation.drivers.averages import begin
from spnlab.simulation.engines import EngineChoice
from spnlab.simulation.formulas import compose, formula_row
from spnlab.simulation.rounds import Runner
from spnlab.simulation.state_space import StateSpace

_SPREAD = 4  # points of a curve, evenly spread, that are looked at besides its peaks


class GroupResult(NamedTuple):
    """What a group's runs found, by label."""

    rows: dict[str, Row]
    curves: dict[str, Curve]
    reached: dict[str, float]
    runs: int
    in_lock_step: bool


class _Point(NamedTuple):
    row: Row
    waits: bool
    gradient: Mapping[str, float]


def _side(row: Row) -> float:
    return max(row.estimate - row.lower, row.upper - row.estimate) if row.lower < row.upper else 0.0


class _Label:
    """One label of the result, from the `series` of those that it is computed from."""

    def __init__(self, net: Net, label: str, series: Mapping[str, Observed], stop: Stop) -> None:
        self.net, self.label, self.series, self.stop = net, label, series, stop
        self.is_formula, self.times = label in net.formulas.trees, net.times(net.formulas.owner[label])
        self.bounds = (-math.inf, math.inf) if self.is_formula else series[label].bounds
        last = max(len(self.times) - 1, 0)
        peaks = [index for each in series.values() if len(each.times) > 1 for index in each.peaks]
        if self.is_formula:  # A ratio is least sure at its start, where the operands are surest.
            peaks.append(min(1, last))
        self.checked = sorted({*peaks, *(last * step // _SPREAD for step in range(1, _SPREAD + 1))})
        self.points: dict[int, _Point] = {}
        self._add(self.checked)
        if self.converged or self._is_flat:
            self.complete()

    @property
    def _is_flat(self) -> bool:
        return self.waits and not any(point.row.standard_error > 0 for point in self.points.values())

    def _index(self, label: str, index: int) -> int:
        return index if len(self.series[label].times) > 1 else 0

    def _of_formula(self, index: int) -> _Point:
        stop = self.stop
        operands = {label: each.at(self._index(label, index), stop) for label, each in self.series.items()}
        found = compose(self.net, self.label, operands, stop)
        varies = intervals.varies(found.value)
        varies_elsewhere = any(point.row.standard_error > 0 for point in self.points.values())
        if is_sparse(found.value) and (varies or (varies_elsewhere and not found.settled)):
            more = sum(
                abs(slope) * self.series[k].unseen(self._index(k, index), stop)
                for k, slope in found.gradient.items()
            )
            found = found._replace(below=found.below + more, above=found.above + more, settled=True)

        def interval(value: intervals.Linearised) -> Row:
            """No single run can move a chance by much, so few of them are no reason for doubt."""
            row = intervals.interval(value, stop)
            return row._replace(note="") if all(self.series[k].is_chance for k in found.gradient) else row

        row, waits = formula_row(found, interval, stop)
        is_known = all(each.row.standard_error == 0 and not _side(each.row) for each in operands.values())
        return _Point(row._replace(standard_error=0.0) if is_known else row, waits, found.gradient)

    def _point(self, index: int) -> _Point:
        if self.is_formula:
            return self._of_formula(index)
        row = self.series[self.label].at(index, self.stop).row
        return _Point(row, math.isnan(row.standard_error), {self.label: 1.0})

    def _add(self, indices: Sequence[int]) -> None:
        """The latest come first, since they are the likeliest to have varied."""
        for index in reversed(indices):
            if index not in self.points:
                self.points[index] = self._point(index)
        valued = [index for index, point in self.points.items() if not math.isnan(point.row.estimate)]
        self.scale = max((abs(self.points[index].row.estimate) for index in valued), default=0.0)
        widest = max(valued or self.points, key=lambda index: (_side(self.points[index].row), index))
        row = self.points[widest].row
        self.checked = sorted({*self.checked, widest})
        is_narrow = _side(row) <= self.stop.precision * self.scale if _side(row) else row.standard_error == 0
        self.converged = is_narrow and intervals.UNEVEN not in row.note
        self.waits = self.points[widest].waits and not self.converged
        self.note = "" if self.converged and valued else row.note

    def complete(self) -> None:
        self._add(range(max(len(self.times), 1)))
        if self._is_flat:  # An exact answer can vouch for a curve that never varied only at all of its times.
            self.checked = sorted(self.points)

    def overseen(self) -> dict[str, tuple[Row, Checkpoint]]:
        """A point that has an interval but no variance gets a standard error, so that it is checked too."""
        means = {
            label: float(each.sums[..., -1].sum()) / max(each.runs, 1) for label, each in self.series.items()
        }
        found = {}
        for index in self.checked:
            row, _, gradient = self.points[index]
            if row.standard_error == 0 and 0 < _side(row) < math.inf:
                row = row._replace(standard_error=_side(row) / intervals.quantile(self.stop, math.inf))
            is_done = self.converged or (row.standard_error == 0 and not _side(row))
            checkpoint = Checkpoint(self.label, index, self.scale, self.bounds, gradient, means)
            found[key_of(self.label, index)] = row._replace(converged=is_done, note=self.note), checkpoint
        return found

    def _widened(self, judged: Mapping[int, Row], is_narrow: bool) -> Curve:
        """Between the points that were judged, each is widened as the more widened of its two neighbours."""
        estimate, lower, upper = np.array([self.points[index].row[:3] for index in sorted(self.points)]).T
        seen, every = np.array(sorted(judged)), np.arange(len(estimate))
        lowest, highest = np.array([judged[index][1:3] for index in seen]).T
        after = np.searchsorted(seen, every)
        before = np.where(seen[after] == every, after, (after - 1).clip(0))
        limit = self.stop.precision * self.scale if is_narrow else math.inf
        with np.errstate(invalid="ignore"):
            for sign, ends, own in ((-1, lower, lowest), (1, upper, highest)):
                more = np.nan_to_num(sign * (own - ends[seen]), posinf=math.inf).clip(0)
                side = np.minimum(sign * (ends - estimate) + np.maximum(more[before], more[after]), limit)
                is_open = (sign * (ends - estimate) < side) & (lower < upper)
                ends[is_open] = (estimate + sign * side)[is_open]
                ends[seen] = own
        return Curve(self.times, estimate, lower.clip(*self.bounds), upper.clip(*self.bounds))

    def final(self, judged: Mapping[int, Row]) -> tuple[Row, Curve]:
        """The row at the last time and the curve, given what the diagnostics made of the points that they saw."""
        self.complete()
        doubted = [row for row in judged.values() if not row.converged]
        curve = self._widened(judged, is_narrow=not doubted)
        has_value, last = not np.isnan(curve.estimate).all(), max(judged)
        note = max((row.note for row in doubted), key=len, default="" if has_value else self.note)
        error = self.points[last].row.standard_error if _side(judged[last]) else judged[last].standard_error
        row = Row(curve.estimate[-1], curve.lower[-1], curve.upper[-1], not doubted, error, note)
        for label, each in self.series.items():
            if each.note:
                row = noted(row, f"{label}: {each.note}" if self.is_formula else each.note)
        if FOR_EVER in row.note or (self.is_formula and not has_value):
            row = row._replace(converged=False)
        return row, curve


def _starts_surely(metering: Metering) -> bool:
    net, state = metering.net, new_state(metering.compiled.tables, stream(0))
    begin(metering.compiled.tables, state)
    parts = [
        part for transition in net.transitions.values() for part in distribution_of(net, transition) or ()
    ]
    return not state.n_ready and all(atom(part) != 0 for part in parts)


def estimate_group(runner: Runner, net: Net, names: Sequence[str], engine: str) -> GroupResult:
    """The named measures, none of the long run, and formulas of such."""
    operands = net.formulas.operands(names)
    metering, state_space = Metering(net, operands), StateSpace(net, target=ONE)
    choice, starts_surely = (
        EngineChoice(engine, metering.compiled, metering.lacking_in_lanes()),
        _starts_surely(metering),
    )
    streams = [MeteredRuns(metering, random, runner.room, choice.needs_lanes) for random in runner.randoms()]
    batches = Batches(streams, metering.columns, first_batch_size(choice))
    subject = CheckedReplications(metering, names, [each.state for each in streams], state_space)
    latest: dict[str, _Label] = {}
    looked_at, lane_runs = -1, [each.lane_runs for each in streams]

    def look() -> None:
        columns = MeterSums(metering, streams, batches.sums, state_space)
        found = {name: columns.series(name, starts_surely) for name in operands}
        for name in names:
            series = {
                label: each for own in net.formulas.operands([name]) for label, each in found[own].items()
            }
            for label in labels(name, net.measures[name]):
                latest[label] = _Label(
                    net, label, {label: series[label]} if name in found else series, runner.stop
                )

    def summarise() -> Summary:
        nonlocal looked_at
        if looked_at != runner.events:
            looked_at = runner.events
            look()
        points = {key: point for each in latest.values() for key, point in each.overseen().items()}
        subject.checkpoints = {key: checkpoint for key, (_, checkpoint) in points.items()}
        unseen = [key for key, (_, checkpoint) in points.items() if latest[checkpoint.label].waits]
        rows = {key: row for key, (row, _) in points.items()}
        return Summary(rows, unseen, batches.sums[..., RUNS].sum(), in_lock_step=are_in_use(lane_runs))

    judged: dict[str, dict[int, Row]] = {}
    monitor = Monitor(runner, subject)
    going_on = engine_changer(choice, lane_runs, batches, monitor)
    for key, row in monitor.fill(batches, names[0], summarise, going_on).items():
        judged.setdefault(subject.checkpoints[key].label, {})[subject.checkpoints[key].position] = row
    finals, runs = (
        {label: each.final(judged[label]) for label, each in latest.items()},
        int(batches.sums[..., RUNS].sum()),
    )
    runner.exposures |= dict.fromkeys(finals, runs)
    durations = [
        label
        for name in names
        if name in operands and metering.by_name[name][0].order
        for label in labels(name, net.measures[name])
    ]
    return GroupResult(
        {label: row for label, (row, _) in finals.items()},
        {label: curve for label, (_, curve) in finals.items() if curve.times},
        {label: latest[label].series[label].runs / runs for label in durations if runs},
        runs,
        are_in_use(lane_runs),
    )
