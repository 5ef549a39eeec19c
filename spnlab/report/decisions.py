"""The figure of a sensitivity analysis, or of a search."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spnlab.decisions.trials import is_solved, record_of
from spnlab.report import drawing
from spnlab.report.drawing import COLOURS, Points, verbatim
from spnlab.report.results import ends_of, ranked

_MOST_PANELS, _MOST_BARS = 12, 20


def _bars(axes: Axes, result: xr.Dataset, measure: str) -> None:
    own = ranked(result.sel(measure=[measure])).head(row=_MOST_BARS)
    values, lower, upper = ends_of(own, "elasticity")
    rows, colours = -np.arange(len(values)), np.where(values > 0, COLOURS[1], COLOURS[0])
    hatches = ["" if converged else "////" for converged in own["derivative_converged"].values]
    axes.barh(rows, values, 0.6, color=colours, hatch=hatches, edgecolor="white", linewidth=0)
    sides = np.nan_to_num([values - lower, upper - values], posinf=0)
    if (sides > 1e-3 * np.abs(np.nan_to_num(values)).max()).any():
        axes.errorbar(values, rows, xerr=sides, fmt="none", color="black", capsize=2, linewidth=1)
    axes.set_yticks(rows, map(verbatim, own["parameter"].values))
    axes.axvline(0, color="black", linewidth=0.8)
    axes.grid(False, axis="y")
    axes.set_xlabel(f"elasticity of {verbatim(measure)}")


def _candidates(axes: Axes, result: xr.Dataset, name: str) -> dict[str, Any]:
    """Returns the artists for the legend."""
    objective, x = record_of(result)["objective"], result["tried"].sel(parameter=name).values
    points, is_best = Points(x, *ends_of(result, "objective"), np.full(len(x), True)), np.arange(len(x)) == 0
    tied = result["tied"].values & (not is_solved(result, objective))  # else it is a matter of rounding
    kinds: dict[str, Any] = {
        "tried": (~tied & ~is_best, {}),
        "tied with the best": (tied & ~is_best, {"color": COLOURS[4]}),
        "best": (is_best, {"color": COLOURS[1], "marker": "*", "markersize": 10, "zorder": 5}),
    }
    artists = {}
    for kind, (shown, changes) in kinds.items():
        if shown.any():
            own = Points(*(column[shown] for column in points))
            artists[kind] = drawing.draw_line(axes, own, drawing.line_style(0, linestyle="", **changes))[0]
    drawing.scale_x(axes, x.tolist(), x.min() > 0 and x.max() >= 20 * x.min())
    if points.value.min() > 0 and points.value.max() > 100 * points.value.min():
        drawing.logarithmic_y(axes)
    axes.set(xlabel=verbatim(name), ylabel=verbatim(objective))
    return artists


def decision_figure(result: xr.Dataset, measures: Sequence[str] | None) -> Figure:
    """A panel of ranked elasticities for each measure, or one of the candidates along each parameter."""
    is_search = "best" in result
    names = (result["parameter"] if is_search else result["measure"]).values.tolist()
    names = (names if is_search else measures or names)[:_MOST_PANELS]
    height = 2.6 if is_search else 0.9 + 0.28 * min(result.sizes["parameter"], _MOST_BARS)
    figure, panels = drawing.panels(len(names), min(len(names), 2), 4.6 if len(names) == 1 else 3.4, height)
    legend: dict[str, Any] = {}
    for axes, name in zip(panels, names, strict=True):
        if is_search:
            legend |= _candidates(axes, result, name)
        else:
            _bars(axes, result, name)
    if legend:
        drawing.add_legend(figure, legend)
    return figure
