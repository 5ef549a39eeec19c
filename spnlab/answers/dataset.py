"""The result's schema: from the answers of a run to its dataset."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np
import xarray as xr

from spnlab.answers.answer import Answer, Curve, Interval

CURVE = ("curve", "curve_lower", "curve_upper")


class StoppedBy(StrEnum):
    """What ended a run. A budget goes by its setting."""

    SOLVED = "solved"
    PRECISION = "precision"
    PATIENCE = "patience"
    DOUBT = "doubt"
    EVENTS = "max_events"
    SECONDS = "max_seconds"
    ROUNDS = "max_rounds"


@dataclass(frozen=True)
class Estimation:
    """All that a run found, and what it cost. `variables` and `attributes` are its estimator's own."""

    answers: Mapping[str, Answer]
    stopped_by: StoppedBy
    seconds: float
    cpu_seconds: float
    events: int = 0
    rounds: int = 0
    warnings: Sequence[str] = ()
    variables: Mapping[str, Any] = field(default_factory=dict)
    attributes: Mapping[str, Any] = field(default_factory=dict)


def _columns(answer: Answer) -> dict[str, Any]:
    """An interval `x` among the details gives `x`, `x_lower` and `x_upper`."""
    columns: dict[str, Any] = dict(
        zip(("estimate", "lower", "upper"), map(float, answer.interval), strict=True)
    )
    columns |= {"converged": bool(answer.converged), "standard_error": float(answer.standard_error)}
    columns["note"] = "; ".join(map(str, answer.notes))
    for name, value in answer.details.items():
        is_interval = isinstance(value, Interval)
        columns |= zip(
            (name, f"{name}_lower", f"{name}_upper"), value if is_interval else [value], strict=False
        )
    return columns


def _over_measure(answers: Sequence[Answer]) -> dict[str, Any]:
    """An answer that lacks a detail has NaN or empty text there."""
    rows, variables = list(map(_columns, answers)), {}
    for name, example in {name: value for row in rows for name, value in row.items()}.items():
        is_text = isinstance(example, str)
        values = [str(row.get(name, "")) if is_text else row.get(name, math.nan) for row in rows]
        variables[name] = ("measure", np.array(values, object if is_text else None))
    return variables


def _over_time(curves: Sequence[Curve | None]) -> dict[str, Any]:
    """Only if some measure has several times. Where a measure lacks a time, it has NaN."""
    if all(len(curve.times) == 1 for curve in curves if curve):
        return {}
    times = np.unique(np.concatenate([curve.times for curve in curves if curve]))
    table = np.full((len(CURVE), len(curves), len(times)), np.nan)
    for row, curve in enumerate(curves):
        if curve:
            table[:, row, np.searchsorted(times, curve.times)] = curve.estimate, curve.lower, curve.upper
    return {name: (("measure", "time"), own) for name, own in zip(CURVE, table, strict=True)} | {
        "time": times
    }


def dataset(found: Estimation) -> xr.Dataset:
    """A result without provenance. Notes get their words here, and attributes become JSON."""
    answers = list(found.answers.values())
    costs = {"events": np.int64(found.events), "seconds": found.seconds, "rounds": np.int64(found.rounds)}
    variables = _over_measure(answers) | costs | {"cpu_seconds": found.cpu_seconds, **found.variables}
    attributes = {"warnings": list(found.warnings), **found.attributes}
    return xr.Dataset(
        variables | _over_time([answer.curve for answer in answers]),
        {"measure": np.array(list(found.answers), object)},
        {"stopped_by": found.stopped_by.value}
        | {name: json.dumps(value) for name, value in attributes.items()},
    )


def curves_in(result: xr.Dataset) -> dict[str, Curve]:
    """The curves of one run, by label, at the times at which they have any number."""
    if "curve" not in result:
        return {}
    table, curves = np.array([result[name].values for name in CURVE]), {}
    for row, label in enumerate(result["measure"].values):
        if (present := ~np.isnan(table[:, row]).all(axis=0)).any():
            curves[label] = Curve(result["time"].values[present].tolist(), *table[:, row, present])
    return curves
