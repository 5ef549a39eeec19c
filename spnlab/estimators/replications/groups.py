"""A group of measures from one set of runs.

Whether to stop is judged at a few points of each curve, and at all of them once those few are narrow. The few are
also what is held against probes and exact answers, and whatever widens one of them widens the curve around it.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spnlab.answers.answer import Answer, Curve
from spnlab.answers.notes import Note, Remark
from spnlab.budget.stop import Stop
from spnlab.engine.core.state import new_state
from spnlab.engine.core.streams import stream
from spnlab.estimators.replications.checking import CheckedReplications, CurvePoint, key_of
from spnlab.estimators.replications.lock_step import are_in_use, engine_changer, first_batch_size
from spnlab.estimators.replications.metering import MeteredRuns, Metering
from spnlab.estimators.replications.meters import RUNS
from spnlab.estimators.replications.series import MeterSums, Observed, is_sparse
from spnlab.net import Net
from spnlab.net.delays.distributions import atom, distribution_of
from spnlab.net.expression import ONE
from spnlab.net.measures.measure import labels
from spnlab.simulation import intervals
from spnlab.simulation.batches import Batches
from spnlab.simulation.checks.check import Stage, Summary
from spnlab.simulation.checks.monitor import Monitor
from spnlab.simulation.drivers.averages import begin
from spnlab.simulation.engines import EngineChoice
from spnlab.simulation.formulas import compose, formula_row
from spnlab.simulation.rounds import Runner
from spnlab.simulation.state_space import StateSpace

_SPREAD = 4  # points of a curve, evenly spread, that are looked at besides its peaks


class _Point(NamedTuple):
    row: Answer
    waits: bool
    gradient: Mapping[str, float]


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

        def interval(value: intervals.Linearised) -> Answer:
            """No single run can move a chance by much, so few of them are no reason for doubt."""
            row = intervals.interval(value, stop)
            return (
                row._replace(batch_errors=None)
                if all(self.series[k].is_chance for k in found.gradient)
                else row
            )

        row, waits = formula_row(found, interval, stop)
        is_known = all(
            each.row.standard_error == 0 and not each.row.longer_side for each in operands.values()
        )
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
        widest = max(valued or self.points, key=lambda index: (self.points[index].row.longer_side, index))
        row = self.points[widest].row
        self.checked = sorted({*self.checked, widest})
        is_narrow = (
            row.longer_side <= self.stop.precision * self.scale
            if row.longer_side
            else row.standard_error == 0
        )
        self.converged = is_narrow
        self.waits = self.points[widest].waits and not self.converged
        self.notes, self.batch_errors = () if self.converged and valued else row.notes, row.batch_errors

    def complete(self) -> None:
        self._add(range(max(len(self.times), 1)))
        if self._is_flat:  # An exact answer can vouch for a curve that never varied only at all of its times.
            self.checked = sorted(self.points)

    def to_check(self) -> dict[str, tuple[Answer, CurvePoint]]:
        """A point that has an interval but no variance gets a standard error, so that it is checked too."""
        means = {
            label: float(each.sums[..., -1].sum()) / max(each.runs, 1) for label, each in self.series.items()
        }
        found = {}
        for index in self.checked:
            row, _, gradient = self.points[index]
            if row.standard_error == 0 and 0 < row.longer_side < math.inf:
                row = row._replace(standard_error=row.longer_side / intervals.quantile(self.stop, math.inf))
            if row.standard_error == 0 and not row.longer_side:
                row = row._replace(converged=True)
            else:  # The curve is judged as a whole, by its widest point.
                row = row._replace(converged=self.converged, notes=self.notes, batch_errors=self.batch_errors)
            point = CurvePoint(self.label, index, self.scale, self.bounds, gradient, means)
            found[key_of(self.label, index)] = row, point
        return found

    def _widened(self, judged: Mapping[int, Answer], is_narrow: bool) -> Curve:
        """Between the points that were judged, each is widened as the more widened of its two neighbours."""
        estimate, lower, upper = np.array(
            [self.points[index].row.interval for index in sorted(self.points)]
        ).T
        seen, every = np.array(sorted(judged)), np.arange(len(estimate))
        lowest, highest = np.array([(judged[index].lower, judged[index].upper) for index in seen]).T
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

    def final(self, judged: Mapping[int, Answer]) -> Answer:
        """Given what the checks made of the points that they saw. The doubts are those of the most doubted point."""
        self.complete()
        doubted = [each for each in judged.values() if not each.converged]
        curve, last = self._widened(judged, is_narrow=not doubted), max(judged)
        has_value = not np.isnan(curve.estimate).all()
        worst = max(doubted, key=lambda each: len(each.notes), default=judged[last])
        answer = Answer(
            *curve.points()[-1],
            converged=not doubted and (has_value or not self.is_formula),
            standard_error=(
                self.points[last].row if judged[last].longer_side else judged[last]
            ).standard_error,
            notes=worst.notes if doubted else () if has_value else self.notes,
            curve=curve if self.times else None,
            details=worst.details,
        )
        for label, series in self.series.items():
            for note in series.notes:
                worded = Note(Remark.OF_OPERAND, {"label": label, "note": note}) if self.is_formula else note
                answer = answer.with_note(note)._replace(notes=(worded, *answer.notes))
        return answer


def _starts_surely(metering: Metering) -> bool:
    net, state = metering.net, new_state(metering.compiled.tables, stream(0))
    begin(metering.compiled.tables, state)
    parts = [
        part for transition in net.transitions.values() for part in distribution_of(net, transition) or ()
    ]
    return not state.n_ready and all(atom(part) != 0 for part in parts)


def estimate_group(runner: Runner, net: Net, asked: Sequence[str], engine: str) -> dict[str, Answer]:
    """The named measures, none of the long run, and formulas of such."""
    names, operands = net.formulas.without_steps(asked), net.formulas.operands(asked)
    metering, state_space = Metering(net, operands), StateSpace(net, target=ONE)
    choice, starts_surely = (
        EngineChoice(engine, metering.compiled, metering.lacking_in_lanes()),
        _starts_surely(metering),
    )
    streams = [MeteredRuns(metering, random, runner.room, choice.needs_lanes) for random in runner.randoms()]
    batches = Batches(streams, metering.columns, first_batch_size(choice))
    latest: dict[str, _Label] = {}
    looked_at, lane_runs = -1, [each.lane_runs for each in streams]

    def look() -> None:
        columns = MeterSums(metering, streams, batches.sums, state_space, stage.events)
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
        points = {key: point for each in latest.values() for key, point in each.to_check().items()}
        checked.points = {key: point for key, (_, point) in points.items()}
        unseen = [key for key, (_, point) in points.items() if latest[point.label].waits]
        rows = {key: row for key, (row, _) in points.items()}
        return Summary(rows, unseen, batches.sums[..., RUNS].sum(), in_lock_step=are_in_use(lane_runs))

    def assembled(rows: Mapping[str, Answer]) -> dict[str, Answer]:
        judged: dict[str, dict[int, Answer]] = {}
        for key, row in rows.items():
            judged.setdefault(checked.points[key].label, {})[checked.points[key].position] = row
        runs, answers = int(batches.sums[..., RUNS].sum()), {}
        for label, each in latest.items():
            is_duration = not each.is_formula and metering.by_name[net.formulas.owner[label]][0].order
            reached = each.series[label].runs / runs if is_duration and runs else math.nan
            answers[label] = each.final(judged[label]).with_details(reached=reached, replications=runs)
        return answers

    checked = CheckedReplications(metering, names, [each.state for each in streams], state_space, assembled)
    stage = Stage(runner, checked)
    going_on = engine_changer(choice, lane_runs, batches, stage)
    return Monitor(stage, asked=asked).fill(batches, asked[0], summarise, going_on)
