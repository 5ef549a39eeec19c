"""The value of a study's expressions, given its runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial

from spnlab.errors import SpnlabError, unknown
from spnlab.formats.yaml.text import plain_value
from spnlab.lab.config.settings import Label
from spnlab.net.expression import Call, Expr, Interpreter
from spnlab.studies.arithmetic import CELLWISE, apply
from spnlab.studies.language import operands, words
from spnlab.studies.quantity import Cell, Key, Quantity, combine, paired_lines, union
from spnlab.studies.reductions import REDUCTIONS, slope
from spnlab.studies.runs import StudyRuns
from spnlab.studies.study import label_of
from spnlab.studies.variables import AGAINST_TRUTH, against_truth, stored


def number_of(label: Label) -> float:
    return math.nan if isinstance(label, str) else float(label)


def _either(first: Quantity, second: Quantity) -> Quantity:
    axes, keys = union([first, second])
    found = {key: first.lookup(axes, key) or second.lookup(axes, key) for key in keys}
    return Quantity.from_cells(axes, {key: cell for key, cell in found.items() if cell})


def _reaching_the_end(lines: dict[Key, dict[Label, Cell]]) -> dict[Key, dict[Label, Cell]]:
    """The lines that go on as far as any other of the same run: what its last phase lacks, it does not have."""
    ends = {}
    farthest: dict[frozenset[str], float] = {}
    for key, line in lines.items():
        label, cell = list(line.items())[-1]
        run, end = cell.commands, number_of(label)
        ends[key] = run, end
        farthest[run] = max(end, farthest.get(run, end))
    return {key: lines[key] for key, (run, end) in ends.items() if not (run and end < farthest[run])}


def _reduced(op: str, quantity: Quantity, axis: str) -> Quantity:
    _, lines = quantity.along(axis)
    if op == "last":
        lines = _reaching_the_end(lines)
    return quantity.without(axis, {key: REDUCTIONS[op](list(line.values())) for key, line in lines.items()})


def _slope(axis: str, quantity: Quantity, abscissa: Quantity | None = None) -> Quantity:
    others, lines = paired_lines(quantity, abscissa, axis)
    slopes = {
        key: slope([cell for _, cell in points], [number_of(x) for x, _ in points])
        for key, points in lines.items()
    }
    return Quantity.from_cells(others, slopes)


def grid_labels(runs: StudyRuns) -> dict[str, Quantity]:
    """For each axis of a grid, and for the times of curves, its labels as numbers."""
    labels: dict[str, dict[Key, Cell]] = {}
    for name, group in runs.study.groups.items():
        for at, axis in enumerate(group.axes):
            cells = labels.setdefault(axis, {})
            for key in runs.outcomes[name]:
                cells[key[at],] = Cell.at(number_of(key[at]))
    results = [outcome.result for outcome in runs.all_outcomes() if outcome.result is not None]
    times = {float(time) for run in results if "curve" in run for time in run["time"].values}
    labels.setdefault("time", {(time,): Cell.at(time) for time in sorted(times)})
    return {axis: Quantity.from_cells([axis], cells) for axis, cells in labels.items()}


@dataclass(frozen=True)
class StudyInterpreter(Interpreter[Quantity]):
    """Expressions over the runs of a study, and the `quantities` that it has defined so far.

    `keep_measure` keeps that axis even where runs have one measure, since an enclosing expression names it.
    """

    runs: StudyRuns
    quantities: dict[str, Quantity]
    keep_measure: bool = False
    variables: dict[tuple[str, str, bool], Quantity] = field(default_factory=dict)

    def number(self, value: Fraction | float) -> Quantity:
        return Quantity.of(Cell.at(float(value)))

    def name(self, name: str) -> Quantity:
        if name not in self.quantities:
            raise SpnlabError(unknown("quantity", name, self.quantities))
        return self.quantities[name]

    def holds(self, value: Quantity) -> None:
        """Each cell decides for itself."""

    def apply(self, op: str, operands: Sequence[Quantity]) -> Quantity:
        if op == "either":
            return _either(*operands)
        function = CELLWISE[op][1] if op in CELLWISE else partial(apply, op)
        return combine(function, *operands) if operands else Quantity.of(function())

    def value(self, expr: Expr) -> Quantity:
        # Some arguments of these are the names of groups, axes or labels, and have no value.
        if isinstance(expr, Call) and expr.op == ".":
            return self._stored(*words(expr))
        if isinstance(expr, Call) and expr.op in ("[]", "[()]", "slope", *REDUCTIONS):
            return self._along_axis(expr)
        return super().value(expr)

    def _stored(self, group: str, name: str) -> Quantity:
        key, groups = (group, name, self.keep_measure), self.runs.study.groups
        if key not in self.variables:
            reserved = {axis for other in groups.values() for axis in other.axes}
            outcomes = self.runs.outcomes[group]
            self.variables[key] = (
                against_truth(groups[group], outcomes, name)
                if groups[group].problems and name in AGAINST_TRUTH
                else stored(groups[group].axes, outcomes, name, reserved, self.keep_measure)
            )
        return self.variables[key]

    def _select(self, quantity: Quantity, axis: str, texts: Sequence[str]) -> Quantity:
        present = quantity.labels(axis)
        wanted = [text if text in present else label_of(plain_value(text)) for text in texts]
        for label in wanted:
            if present and label not in present and not self.runs.study.quick:
                raise SpnlabError(unknown(f"label of {axis}", label, map(str, present)))
        return quantity.select(axis, wanted)

    def _along_axis(self, expr: Call) -> Quantity:
        axis, *labels = words(expr)
        inner = replace(self, keep_measure=True) if axis == "measure" else self
        quantity, *others = map(inner.value, operands(expr))
        if axis not in quantity.axes and quantity.void:
            return quantity
        if expr.op == "slope":
            return _slope(axis, quantity, *others)
        if expr.op in REDUCTIONS:
            return _reduced(expr.op, quantity, axis)
        selected = self._select(quantity, axis, labels)
        return selected if expr.op == "[()]" else _reduced("first", selected, axis)
