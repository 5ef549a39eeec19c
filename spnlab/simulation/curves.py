"""The part of a result that holds values over time."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from spnlab.answers.dataset import Row
from spnlab.net.measures.times import Curve

CURVE = ("curve", "curve_lower", "curve_upper")


def with_curves(result: xr.Dataset, curves: Mapping[str, Curve]) -> xr.Dataset:
    """The result with `curve`, `curve_lower` and `curve_upper`, if any measure has several times.

    `curves` has an entry for each label with times, be it only one. All else is NaN.
    """
    if all(len(curve.times) == 1 for curve in curves.values()):
        return result
    times = np.unique(np.concatenate([curve.times for curve in curves.values()]))
    table = np.full((3, result.sizes["measure"], len(times)), np.nan)
    for row, label in enumerate(result["measure"].values):
        if curve := curves.get(label):
            table[:, row, np.searchsorted(times, curve.times)] = curve.estimate, curve.lower, curve.upper
    columns = zip(CURVE, table, strict=True)
    return result.assign({name: (("measure", "time"), rows) for name, rows in columns}).assign_coords(
        time=times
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


def curve_of(times: Sequence[float], row: Row, stored: Curve | None) -> Curve | None:
    """A measure's curve over all of its `times`, from its row and what `curves_in` found of it."""
    if not times:
        return None
    table = np.full((3, len(times)), np.nan)
    if stored:
        table[:, np.searchsorted(times, stored.times)] = stored[1:]
    table[:, -1] = row[:3]
    return Curve(times, *table)


def relative_width(row: Row, curve: Curve | None = None) -> float:
    """The half-width over the estimate or, of a curve, the largest half-width over the largest absolute value."""
    estimate, lower, upper = np.array(curve[1:] if curve else row[:3]).reshape(3, -1)
    known = np.isfinite(estimate)
    width, size = (upper - lower)[known].max(initial=0) / 2, np.abs(estimate[known]).max(initial=0)
    return float(width / size) if size else math.inf if width else 0.0
