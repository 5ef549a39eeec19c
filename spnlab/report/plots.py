"""A study's plot as SVG."""

import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from spnlab.report import drawing
from spnlab.report.drawing import Points, verbatim
from spnlab.studies.assessment import Line, Plot
from spnlab.studies.notation import label_text
from spnlab.studies.quantity import Mark

_APART = 6  # points between symbols that would cover each other
_SLOTS = (0, 1, -1, 2, -2)  # where a line may stand, in such steps from its place
_MAX_COMPARED = 2000  # points of a plot; more than these merge into curves in any case
_SIZE, _SMALL_SIZE = (6.0, 3.6), (4.0, 2.45)  # inches, without the legend
_MAX_LEGEND = 12
HOLLOW = Mark.BUDGET | Mark.EXTRAPOLATED | Mark.UNCONVERGED
"""The marks of cells that are drawn with an open symbol."""


def _draw(axes: Axes, line: Line, number: int, is_categorical: bool) -> list[Any]:
    """Published values are crosses. The bound that a budget leaves gets no bar."""
    rows = []
    for x, cell in line.points if is_categorical else sorted(line.points, key=lambda point: point[0]):
        interval = [cell.value] * 3 if Mark.BUDGET in cell.marks else cell.interval
        rows.append([label_text(x) if is_categorical else x, *interval, not cell.marks & HOLLOW])
    style = drawing.line_style(number, markersize=5 if len(rows) < 20 else 3, zorder=3)
    if all(cell.text for _, cell in line.points):
        style |= {"marker": "x", "markersize": 7, "markeredgewidth": 1.6, "linestyle": "", "zorder": 4}
    return drawing.draw_line(axes, Points.of(rows), style, is_categorical)


def _set_apart(figure: Figure, axes: Axes, drawn: list[list[Any]]) -> bool:
    """Move lines sideways whose symbols would cover those of an earlier line. Returns whether any was moved."""
    figure.draw_without_rendering()
    step = _APART * figure.dpi / 72
    placed: list[Any] = []
    slots = []
    for artists in drawn:
        points = axes.transData.transform(artists[0].get_xydata())
        moved = {slot: points + np.array([slot * step, 0]) for slot in _SLOTS}
        slots.append(next((slot for slot in _SLOTS if not _hides(moved[slot], placed, step)), _SLOTS[-1]))
        placed.append(moved[slots[-1]])
    for artists, slot in zip(drawn, slots, strict=True):
        for artist in artists:
            artist.set(
                transform=offset_copy(axes.transData, figure, slot * _APART, units="points"), clip_on=not slot
            )
    return any(slots)


def _hides(points: Any, earlier: list[Any], distance: float) -> bool:
    """Whether half the points lie on those of one earlier line; a mere crossing hides neither."""
    for other in earlier:
        covered = (np.linalg.norm(points[:, None] - other, axis=-1) < 0.9 * distance).any(axis=1)
        if 2 * covered.sum() >= min(len(points), len(other)):
            return True
    return False


def _figure(plot: Plot, size: tuple[float, float]) -> Figure:
    field, log = plot.exhibit.field, plot.exhibit.field["log"].text()
    xs = list({x for line in plot.lines for x, _ in line.points})
    is_categorical = any(isinstance(x, str | bool) for x in xs)
    names = list(dict.fromkeys(line.name for line in plot.lines))
    is_crowded = len(plot.lines) > _MAX_LEGEND
    figure, (axes,) = drawing.panels(1, 1, *size)
    drawn, legend = [], {}
    for number, line in enumerate(plot.lines):
        drawn.append(_draw(axes, line, names.index(line.name) if is_crowded else number, is_categorical))
        words = [line.name if len(names) > 1 or not line.case else "", line.case]
        legend[line.name if is_crowded else ", ".join(filter(None, words))] = drawn[-1][0]
    if "y" in log:
        drawing.logarithmic_y(axes)
    if not is_categorical:
        drawing.scale_x(axes, xs, "x" in log)
    elif sum(len(str(x)) for x in xs) > 45:
        figure.autofmt_xdate()
    axes.set_xlabel(verbatim(field["xlabel"].text() or field["over"].text().replace("_", " ")))
    axes.set_ylabel(verbatim(field["ylabel"].text()))
    drawing.add_legend(figure, legend)
    are_few = not is_crowded and sum(len(line.points) for line in plot.lines) <= _MAX_COMPARED
    if are_few and _set_apart(figure, axes, drawn):
        axes.set_title("lines that coincide are set apart", loc="right", **drawing.ASIDE)
    return figure


def draw(plot: Plot, small: bool = False) -> str:
    """`small` is for the report's first screen."""
    style = drawing.STYLE | {"font.size": 9.5 if small else 11}
    # Matplotlib warns of glyphs that its own font lacks, but the reader's browser draws the text.
    with matplotlib.rc_context(style), warnings.catch_warnings(action="ignore"):
        return drawing.rendered(_figure(plot, _SMALL_SIZE if small else _SIZE), "svg").decode()
