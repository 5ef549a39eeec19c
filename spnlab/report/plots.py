"""A study's plot as SVG."""

import io
import math
import warnings
from collections.abc import Iterable
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import offset_copy

from spnlab.report.tables import entry_text
from spnlab.studies.assessment import Line, Plot
from spnlab.studies.notation import label_text
from spnlab.studies.quantity import Mark

# The palette of Okabe and Ito, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^v"
DASHES = ("-", "--", "-.", ":")
_APART = 6  # points between symbols that would cover each other
_SLOTS = (0, 1, -1, 2, -2)  # where a line may stand, in such steps from its place
_MAX_COMPARED = 2000  # points of a plot; more than these merge into curves in any case
_SIZE, _SMALL_SIZE = (6.0, 3.6), (4.0, 2.45)  # inches, without the legend
_MAX_LEGEND = 12
_MAX_TICKS = 10
STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "spnlab",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e5e5e5",
    "axes.axisbelow": True,
}
HOLLOW = Mark.BUDGET | Mark.EXTRAPOLATED | Mark.UNCONVERGED
"""The marks of cells that are drawn with an open symbol."""


def _draw(axes: Axes, line: Line, number: int, categorical: bool) -> list[Any]:
    """The artists of a line, beginning with the one for the legend."""
    points = line.points if categorical else sorted(line.points, key=lambda point: point[0])
    xs: list[Any] = [entry_text(label_text(x)).replace("$", r"\$") if categorical else x for x, _ in points]
    cells = [cell for _, cell in points]
    colour, published = COLOURS[number % len(COLOURS)], all(cell.text for cell in cells)
    style: Any = {
        "color": colour,
        "marker": "x" if published else MARKERS[number % len(MARKERS)],
        "markersize": 7 if published else 5 if len(xs) < 20 else 3,
        "markeredgewidth": 1.6 if published else 1.0,
        "linewidth": 1.2,
        "zorder": 3 + published,
    }
    dashes = "" if published or categorical else DASHES[number % len(DASHES)]
    artists: list[Any] = axes.plot(xs, [cell.value for cell in cells], linestyle=dashes, **style)
    barred = [
        (x, c)
        for x, c in zip(xs, cells, strict=True)
        if 0 < c.upper - c.lower < math.inf and Mark.BUDGET not in c.marks
    ]
    if barred:
        errors = [
            [max(c.value - c.lower, 0) for _, c in barred],
            [max(c.upper - c.value, 0) for _, c in barred],
        ]
        bars = axes.errorbar(
            [x for x, _ in barred], [c.value for _, c in barred], errors, fmt="none", color=colour, capsize=2
        )
        artists += bars.get_children()
    if hollow := [(x, cell.value) for x, cell in zip(xs, cells, strict=True) if cell.marks & HOLLOW]:
        artists += axes.plot(*zip(*hollow, strict=True), linestyle="", markerfacecolor="white", **style)
    return artists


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


def _legend(figure: Figure, plot: Plot, handles: list[Any]) -> None:
    several = len({line.name for line in plot.lines}) > 1
    texts = [
        ", ".join(filter(None, [line.name * (several or not line.case), line.case])) for line in plot.lines
    ]
    entries = list(
        dict(
            zip(texts if len(texts) <= _MAX_LEGEND else [n.name for n in plot.lines], handles, strict=True)
        ).items()
    )
    columns = max(
        1, min(len(entries), int(11 * figure.get_figwidth()) // (5 + max(len(text) for text, _ in entries)))
    )
    shown = [handle for _, handle in entries]
    legend = figure.legend(
        shown,
        ["x"] * len(shown),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        columnspacing=1,
        labelspacing=0.25,
        borderpad=0,
    )
    for item, (text, _) in zip(legend.get_texts(), entries, strict=True):
        item.set(text=entry_text(text), parse_math=False)
    figure.set_figheight(figure.get_figheight() + 0.2 * math.ceil(len(entries) / columns))


def logarithmic_x(axes: Axes, values: Iterable[Any]) -> None:
    """A few whole numbers get a tick each. The small ticks get no labels, which would run into each other."""
    distinct = sorted(set(values))
    axes.set_xscale("log")
    if len(distinct) <= _MAX_TICKS and all(isinstance(x, int) for x in distinct):
        axes.set_xticks([float(x) for x in distinct], [str(x) for x in distinct])
        axes.xaxis.set_minor_formatter(NullFormatter())
    elif distinct[-1] >= 10 * distinct[0]:
        axes.xaxis.set_minor_formatter(NullFormatter())


def draw(plot: Plot, small: bool = False) -> str:
    """`small` is for the report's first screen."""
    field, log = plot.exhibit.field, plot.exhibit.field["log"].text()
    xs = sorted({x for line in plot.lines for x, _ in line.points}, key=str)
    categorical = any(isinstance(x, str | bool) for x in xs)
    names = list(dict.fromkeys(line.name for line in plot.lines))
    # Matplotlib warns of glyphs that its own font lacks, but the reader's browser draws the text.
    with (
        matplotlib.rc_context(STYLE | {"font.size": 9.5 if small else 11}),
        warnings.catch_warnings(action="ignore"),
    ):
        figure = Figure(_SMALL_SIZE if small else _SIZE, layout="constrained")
        axes = figure.subplots()
        crowded = len(plot.lines) > _MAX_LEGEND
        drawn = [
            _draw(axes, line, names.index(line.name) if crowded else n, categorical)
            for n, line in enumerate(plot.lines)
        ]
        if "y" in log:
            axes.set_yscale("log")
            if (limits := axes.get_ylim())[0] > 0.01 and limits[1] < 1e4:
                axes.yaxis.set_major_locator(
                    LogLocator(subs=(1, 2, 5) if limits[1] < 300 * limits[0] else (1,))
                )
                axes.yaxis.set_major_formatter("{x:g}")
                axes.yaxis.set_minor_formatter(NullFormatter())
        if categorical:
            if sum(len(str(x)) for x in xs) > 45:
                figure.autofmt_xdate()
        elif "x" in log:
            logarithmic_x(axes, xs)
        elif all(isinstance(x, int) for x in xs):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
        axes.set_xlabel(
            entry_text(field["xlabel"].text() or field["over"].text().replace("_", " ")), parse_math=False
        )
        axes.set_ylabel(entry_text(field["ylabel"].text()), parse_math=False)
        _legend(figure, plot, [artists[0] for artists in drawn])
        few = not crowded and sum(len(line.points) for line in plot.lines) <= _MAX_COMPARED
        if few and _set_apart(figure, axes, drawn):
            axes.set_title("lines that coincide are set apart", loc="right", size="x-small", color="#59636e")
        text = io.StringIO()
        figure.savefig(
            text, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None}
        )
    return text.getvalue()
