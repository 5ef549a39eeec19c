"""Stored runs as tables."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from spnlab.answers.answer import Interval
from spnlab.answers.dataset import CURVE
from spnlab.answers.notation import interval_text, interval_texts, number, percentage
from spnlab.decisions.trials import record_of
from spnlab.lab.config.settings import literal
from spnlab.lab.verification import curve_points, intervals
from spnlab.report.tables import Column, Entry, Table
from spnlab.testbed.performance import PERFORMANCE

SHOWN_TIMES = 25
"""A curve with more times is thinned on the terminal. These are the hours of a day."""
_THINNED_TIMES = 11
_EXACT_DIGITS, _DERIVED_DIGITS = 12, 7
_WIDEST_SHOWN = 0.995  # from here on, a percentage of two digits would need an exponent
_COLUMNS = ("estimate", "lower", "upper", "converged")
_ENDS = ("", "_lower", "_upper")


def entry_of(value: Any) -> Entry:
    return value if isinstance(value, Entry) else literal(value)


def _never_exact(result: xr.Dataset) -> set[str]:
    """The measures that have no standard error, such as a step in simulated ones. Their bounds may be equal too."""
    if "standard_error" not in result:
        return set()
    lacks_it = result["standard_error"].isnull() & result["estimate"].notnull()
    return set(result["measure"].values[lacks_it.any(set(lacks_it.dims) - {"measure"}).values])


def _readable(value: float, lower: float, upper: float, converged: bool, may_be_exact: bool) -> list[str]:
    """The three numbers, the relative half-width, and whether they have converged."""
    relative = (upper - lower) / 2 / abs(value) if value else math.nan
    width = f"{100 * relative:.2g}%" if relative < _WIDEST_SHOWN else ""
    if lower == upper:
        width = "exact" if may_be_exact else "simulated"
    return [
        *interval_texts(Interval(value, lower, upper), _EXACT_DIGITS),
        width,
        "yes" if converged else "no",
    ]


def _thinned(times: Sequence[float]) -> Sequence[float]:
    """All, or a few that are evenly spaced, with the first and the last."""
    last = len(times) - 1
    step = 1 if len(times) <= SHOWN_TIMES else math.ceil(last / (_THINNED_TIMES - 1))
    return [*times[:last:step], times[last]]


def estimates(run: xr.Dataset) -> Table:
    """A run's measures, for reading. A curve has a row for each of some of its times."""
    curves, never_exact, rows = curve_points(run), _never_exact(run), []
    chosen = run["chosen"].values if "chosen" in run else [""] * run.sizes["measure"]
    for (measure, last), converged, by in zip(
        intervals(run).items(), run["converged"].values, chosen, strict=True
    ):
        curve = curves.get(measure, {})
        points: list[tuple[Entry, Interval]] = (
            [(t, curve[t]) for t in _thinned(list(curve))] if curve else [("", last)]
        )
        rows += [
            [measure, time, *_readable(*point, converged, measure not in never_exact), by]
            for time, point in points
        ]
    shown = {"time": curves, "chosen": "chosen" in run}
    header = ["measure", "time", "estimate", "lower", "upper", "±", "converged", "chosen"]
    return Table(header, rows).without([name for name, is_shown in shown.items() if not is_shown])


def _long_form(stacked: xr.Dataset, names: Sequence[str], present: xr.DataArray) -> Table:
    dims = list(map(str, present.dims))
    labels = [stacked[dim].values.tolist() for dim in dims]
    columns = [stacked[name].broadcast_like(present).transpose(*dims).values for name in names]
    rows = [
        [own[n] for own, n in zip(labels, index, strict=True)] + [column.item(index) for column in columns]
        for index in map(tuple, np.argwhere(present.values))
    ]
    return Table([*dims, *(name.removeprefix("pooled_") for name in names)], rows)


def _with_times(table: Table, curves: xr.Dataset, present: xr.DataArray, every: bool) -> Table:
    """The table with a column of times. A curve gets a row for `every` time, or keeps that of its last."""
    at, times, rows = present.ndim, curves["time"].values.tolist(), []
    numbers = np.stack([each.transpose(*present.dims, "time").values for each in curves.values()], axis=-1)
    for row, curve in zip(table.rows, numbers[present.values], strict=True):
        held = np.flatnonzero(~np.isnan(curve).all(axis=1))
        points = [[times[n], *curve[n].tolist()] for n in (held if every else held[-1:])]
        rows += [[*row[:at], *point, *row[at + 3 :]] for point in points or [["", *row[at : at + 3]]]]
    return Table([*table.header[:at], "time", *table.header[at:]], rows)


def swept(stacked: xr.Dataset, pooled: bool = False, curves: bool = False) -> Table:
    """A row for each run and measure of a collected dataset or, if `pooled`, for all its seeds together.

    With `curves`, a measure has a row for each of its times.
    """
    if pooled and "pooled_runs" in stacked:
        prefix, present = "pooled_", stacked["pooled_runs"] > 0
        names = [f"pooled_{name}" for name in [*_COLUMNS, "runs"]]
    else:
        prefix, present = "", stacked["present"]
        axes = {*json.loads(stacked.attrs["runs"])["axes"], "measure"}
        others = [str(name) for name, variable in stacked.data_vars.items() if set(variable.dims) <= axes]
        names = [
            name
            for name in dict.fromkeys([*_COLUMNS, *others])
            if not name.startswith(("pooled_", "present"))
        ]
    table = _long_form(stacked, names, present)
    if "curve" not in stacked:
        return table
    return _with_times(table, stacked[[prefix + name for name in CURVE]], present, curves)


def summary(stacked: xr.Dataset, pooled: bool, curves: bool = False) -> Table:
    """The same rows for reading: the estimates alone, to the digits that matter."""
    header, rows = swept(stacked, pooled, curves)
    at = list(header).index("estimate")
    counted = ["seeds"] if header[-1] == "runs" else []
    never_exact, measure, shown = _never_exact(stacked), list(header).index("measure"), []
    for row in rows:
        numbers: Any = [*row[at : at + len(_COLUMNS)], row[measure] not in never_exact]
        shown.append([*row[:at], *_readable(*numbers), *(row[-1:] if counted else [])])
    return Table([*header[: at + 3], "±", "converged", *counted], shown)


def ends_of(result: xr.Dataset, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A variable, and the lower and the upper ends of its intervals."""
    return result[name].values, result[f"{name}_lower"].values, result[f"{name}_upper"].values


def ranked(sensitivity: xr.Dataset) -> xr.Dataset:
    """Along `row`, each measure with its parameters, by the size of their elasticity."""
    sizes = abs(sensitivity["elasticity"]).transpose("measure", "parameter").values
    measures = xr.Variable("row", np.indices(sizes.shape)[0].ravel())
    parameters = xr.Variable("row", np.argsort(-sizes, kind="stable").ravel())
    return sensitivity.isel(measure=measures, parameter=parameters)


def derived_table(result: xr.Dataset, rounded: bool) -> Table:
    """The ranked derivatives, or the candidates of a search. `rounded`, a value and its interval are one text."""
    is_search = "best" in result
    result = result if is_search else ranked(result)

    def numbers(name: str, title: str) -> list[Column]:
        if not rounded:
            return [(title + end, result[name + end].values.tolist()) for end in _ENDS]
        found = map(Interval, *(own.tolist() for own in ends_of(result, name)))
        return [(title, [interval_text(each, _DERIVED_DIGITS) for each in found])]

    def flags(name: str, title: str) -> Column:
        return title, [
            ("yes" if each else "no") if rounded else each for each in result[name].values.tolist()
        ]

    if is_search:
        tried = zip(result["parameter"].values, result["tried"].values.T.tolist(), strict=True)
        return Table.of(*tried, *numbers("objective", record_of(result)["objective"]), flags("tied", "tied"))
    return Table.of(
        *((name, result[name].values.tolist()) for name in ("measure", "parameter", "value")),
        *numbers("elasticity", "elasticity"),
        *numbers("derivative", "derivative"),
        flags("derivative_converged", "converged"),
    )


def _rough(value: float) -> str:
    return "" if math.isnan(value) else number(value, 2)


def _absolute(value: float, lower: float = math.nan, upper: float = math.nan) -> str:
    return interval_text(Interval(value, lower, upper), 2) if math.isfinite(upper - lower) else _rough(value)


def comparison_table(comparison: xr.Dataset, rounded: bool) -> Table:
    """A row for each problem and each estimator that takes it: with all numbers, or `rounded` for reading."""
    names = [name + end for name in PERFORMANCE for end in _ENDS]
    taken = comparison["answered"].notnull().transpose("problem", "estimator")
    full = _long_form(comparison, ["truth", "judged", *names], taken)
    if not rounded:
        return full
    rows: list[list[Entry]] = []
    for problem, estimator, truth, _, *numbers in full.rows:
        own = dict(zip(PERFORMANCE, np.reshape(numbers, (-1, 3)).tolist(), strict=True))
        is_relative = 0 < abs(float(truth)) < math.inf
        error_text = percentage if is_relative else _absolute
        shown = {
            "answered": percentage(own["answered"][0]),
            "coverage": percentage(*own["coverage"]),
            "wrong": percentage(own["wrong"][0]),
            "bias": error_text(*own["bias"]),
            "error": error_text(own["error"][0]),
            "stated error": error_text(own["stated_error"][0]),
            "error ratio": _rough(own["error_ratio"][0]),
            "CPU s": _rough(own["cpu_seconds"][0]),
            "efficiency": _rough(own["efficiency"][0]),
        }
        rows.append([problem, estimator, number(float(truth)), *shown.values()])
    return Table(["problem", "estimator", "truth", *(shown if rows else [])], rows)
