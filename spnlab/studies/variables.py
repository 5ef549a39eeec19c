"""A stored variable of a group of runs, or their performance on problems of a suite, as a quantity."""

import json
import math
from collections.abc import Collection, Iterator

import numpy as np
import xarray as xr

from spnlab.errors import SpnlabError, unknown
from spnlab.lab.config.settings import Label
from spnlab.studies.quantity import NOTHING, Cell, Key, Mark, Quantity
from spnlab.studies.runs import Outcomes
from spnlab.studies.study import Group
from spnlab.testbed.performance import PERFORMANCE, attempt, performance

_COSTS = ("events", "seconds", "cpu_seconds")
AGAINST_TRUTH = ("truth", "estimate", *(name for name in PERFORMANCE if name not in _COSTS))


def _cells(run: xr.Dataset, name: str) -> Iterator[tuple[dict[str, Label], Cell]]:
    """Each entry of a variable, with its labels."""
    variable = run.variables[name]
    prefix, dims = "" if name == "estimate" else f"{name}_", list(map(str, variable.dims))
    bounds = [run.variables.get(prefix + end, variable).values for end in ("lower", "upper")]
    labels = [run[dim].values.tolist() for dim in dims]
    # A run that was asked for no precision is meant to use its whole budget.
    settled = run.variables["converged"].values | (json.loads(run.attrs["config"])["stop"]["precision"] == 0)
    for index, value in np.ndenumerate(variable.values):
        if isinstance(value, str):
            cell = Cell.at(math.nan, str(value))
        else:
            cell = Cell(float(value), float(bounds[0][index]), float(bounds[1][index]))
        if name == "estimate" and "exposure" in run.variables:
            cell = cell._replace(length=float(run.variables["exposure"].values[index]))
        if math.isnan(cell.value) and not cell.text and set(dims) - {"measure"}:
            continue
        if not (settled[index[dims.index("measure")]] if "measure" in dims else settled.all()):
            if name in _COSTS:
                cell = cell._replace(upper=math.inf, marks=Mark.BUDGET)
            elif name != "converged":
                cell = cell._replace(marks=Mark.UNCONVERGED)
        if name == "events" or name.endswith("seconds"):
            cell = cell._replace(marks=cell.marks | Mark.ROUGH)
        yield {dim: own[n] for dim, own, n in zip(dims, labels, index, strict=True)}, cell


def _entries(run: xr.Dataset, name: str, keep_measure: bool) -> list[tuple[dict[str, Label], Cell]]:
    is_measure = name in run["measure"].values.tolist()
    if is_measure and name in run.variables:
        raise SpnlabError(f'"{name}" is both a measure and a variable: write estimate[measure={name}]')
    if not is_measure and name not in run.variables:
        return []
    entries = list(_cells(run, "estimate" if is_measure else name))
    if is_measure:
        entries = [(labels, cell) for labels, cell in entries if labels["measure"] == name]
    if is_measure or not keep_measure:
        entries = [
            ({dim: x for dim, x in labels.items() if dim != "measure"}, cell) for labels, cell in entries
        ]
    return entries


def stored(
    axes: tuple[str, ...], outcomes: Outcomes, name: str, reserved: Collection[str], keep_measure: bool
) -> Quantity:
    """The measure or variable `name` over a group's axes and its own. `reserved` are the axes of all grids."""
    runs = {key: outcome.result for key, outcome in outcomes.items() if outcome.result is not None}
    known = dict.fromkeys(str(n) for run in runs.values() for n in [*run["measure"].values, *run.variables])
    if runs and name not in known:
        raise SpnlabError(unknown("measure or variable", name, known))
    keep_measure = keep_measure or any(run.sizes["measure"] > 1 for run in runs.values())
    entries = {key: _entries(run, name, keep_measure) for key, run in runs.items()}
    dims = list(dict.fromkeys(dim for own in entries.values() for labels, _ in own for dim in labels))
    if not any(entries.values()):  # Nothing but padding: the axes still exist.
        shapes = (run.variables[name].dims for run in runs.values() if name in run.variables)
        dims = [str(dim) for dim in next(shapes, ()) if keep_measure or dim != "measure"]
    found = {
        key: {tuple(labels.get(dim, 0) for dim in dims): cell for labels, cell in own}
        for key, own in entries.items()
    }
    inner = dict.fromkeys(key for own in found.values() for key in own) if dims else [()]
    cells = {}
    for key, outcome in outcomes.items():
        lost = NOTHING._replace(text="refused" if outcome.refused else "failed", marks=Mark.FAILED)
        for rest, cell in (found[key] if key in found else dict.fromkeys(inner, lost)).items():
            cells[key + rest] = cell._replace(commands=frozenset([outcome.command]))
    names = {dim: f"{dim}_index" if dim in reserved else dim for dim in dims}
    # Padding leaves gaps, so the order of a dimension's labels is that of the runs, not that of the cells.
    order = {
        names[dim]: [label for run in runs.values() if dim in run.dims for label in run[dim].values.tolist()]
        for dim in dims
    }
    return Quantity.from_cells([*axes, *names.values()], cells, order)


def _answers_to_problems(group: Group, outcomes: Outcomes) -> Quantity:
    """Each run's estimate of the very number that its problem names, such as a quantile or a point of a curve."""
    cells = {}
    for key, problem in group.problems.items():
        one = attempt(outcomes[key], problem)
        marks = Mark.NONE if one.judged else Mark.UNCONVERGED if one.has_result else Mark.FAILED
        commands = frozenset([outcomes[key].command])
        cells[key] = Cell(one.estimate, one.lower, one.upper, "", marks, commands)
    return Quantity.from_cells(group.axes, cells)


def against_truth(group: Group, outcomes: Outcomes, name: str) -> Quantity:
    """What `compare` gives under this name, over the group's axes other than the seed."""
    if name == "estimate":
        return _answers_to_problems(group, outcomes)
    kept = [at for at, axis in enumerate(group.axes) if axis != "seed"]
    seeds: dict[Key, list[Key]] = {}
    for key in group.problems:
        seeds.setdefault(tuple(key[at] for at in kept), []).append(key)
    cells = {}
    for labels, keys in seeds.items():
        if name == "truth":
            truth, error = group.problems[keys[0]].truth, group.problems[keys[0]].relative_error
            lower, upper = sorted((truth * (1 - error), truth * (1 + error)))
            cell = Cell(truth, lower, upper)
        else:
            cell = Cell(*performance([attempt(outcomes[key], group.problems[key]) for key in keys])[name])
            if any(outcomes[key].result is None for key in keys):
                cell = cell._replace(marks=Mark.FAILED)
        cells[labels] = cell._replace(commands=frozenset(outcomes[key].command for key in keys))
    return Quantity.from_cells([group.axes[at] for at in kept], cells)
