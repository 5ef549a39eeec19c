"""The figure of a comparison of estimators."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from spnlab.errors import SpnlabError
from spnlab.report.drawing import add_legend, line_style, verbatim
from spnlab.report.results import ends_of

_MOST_ROWS = 600
_ROWS_PER_COLUMN = 60
_MARGIN = 4  # on each side of the times, so that the axis always has a power of ten
_FEWEST_SECONDS = 1e-3  # where a faster run stands on the logarithmic axis


def _coverage_by_problem(axes: Axes, comparison: xr.Dataset, rows: int) -> None:
    count, problems = comparison.sizes["estimator"], comparison["problem"].values
    for number in range(count):
        value, lower, upper = ends_of(comparison.isel(estimator=number), "coverage")
        style = line_style(number, linestyle="", clip_on=False)
        heights = np.arange(len(problems)) + 0.7 * ((number + 0.5) / count - 0.5)
        axes.hlines(heights, lower, upper, color=style["color"], linewidth=0.9)
        axes.plot(value, heights, **style)
    for level in set(comparison["confidence"].values):
        axes.axvline(level, color="black", linewidth=0.8, linestyle="--")
    axes.set_yticks(range(len(problems)), map(verbatim, problems), size="small")
    axes.set_ylim(rows - 0.5, -0.5)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set_xlabel("coverage")


def _answered_against_time(axes: Axes, comparison: xr.Dataset) -> None:
    """A data profile (Moré and Wild 2009). A refusal and a wrong answer both count as no answer."""
    is_right = comparison["run_judged"] & ~comparison["run_wrong"]
    seconds = comparison["run_cpu_seconds"].clip(min=_FEWEST_SECONDS)
    first, last = float(seconds.min()) / _MARGIN, float(seconds.max()) * _MARGIN
    for number in range(comparison.sizes["estimator"]):
        own = seconds.isel(estimator=number).values
        times = np.sort(own[is_right.isel(estimator=number).values])
        shares = np.arange(len(times) + 1) / own.size
        style = line_style(number, marker="", clip_on=False)
        axes.step([first, *times, last], [*shares, shares[-1]], where="post", **style)
    axes.set(xscale="log", xlim=(first, last), ylim=(0, 1), xlabel="CPU seconds")
    axes.set_ylabel("problems answered, and not wrong")
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def comparison_figure(comparison: xr.Dataset) -> Figure:
    """Above, the share of the problems that is answered within a time. Below, the coverage of each problem."""
    if not comparison["run_cpu_seconds"].count():
        raise SpnlabError("there is nothing to draw: no run of this comparison gave a result")
    judged = comparison.isel(problem=(comparison["judged"] > 0).any("estimator").values)
    if (count := judged.sizes["problem"]) > _MOST_ROWS:
        raise SpnlabError(f"a figure holds {_MOST_ROWS} problems, and these are {count:,}: compare fewer")
    columns = max(1, min(3, math.ceil(count / _ROWS_PER_COLUMN)))
    rows = max(1, math.ceil(count / columns))
    heights = [2.8, 0.7 + rows * (0.1 + 0.05 * comparison.sizes["estimator"])]
    figure = Figure((2.4 + 3.6 * columns, sum(heights) + 0.3), layout="constrained")
    grid = figure.add_gridspec(2, 1, height_ratios=heights)
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    _answered_against_time(above.subplots(), comparison)
    for column, axes in enumerate(below.subplots(1, columns, sharex=True, squeeze=False)[0]):
        _coverage_by_problem(axes, judged.isel(problem=slice(column * rows, (column + 1) * rows)), rows)
    labels = enumerate(comparison["estimator"].values)
    add_legend(figure, {label: Line2D([], [], **line_style(n)) for n, label in labels}, side="upper")
    return figure
