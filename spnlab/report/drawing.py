"""What all figures share: their style, their panels, a line with its intervals, axes, legend and file."""

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from spnlab.report.tables import Entry, entry_text

# The palette of Okabe and Ito, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_CYCLES = {"color": COLOURS, "marker": "osD^v", "linestyle": ("-", "--", "-.", ":")}
_MAX_TICKS = 10
STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "spnlab",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e5e5e5",
    "axes.axisbelow": True,
    "legend.frameon": False,
    "legend.columnspacing": 1,
    "legend.labelspacing": 0.25,
    "legend.borderpad": 0,
}
ASIDE: Any = {"size": "x-small", "color": "#59636e"}
"""The style of a remark on how to read a figure."""
UNDATED: dict[str, Any] = {
    "svg": dict.fromkeys(["Date", "Creator", "Format", "Type"]),
    "pdf": {"CreationDate": None},
    "png": {},
}
"""The formats, with what makes the same figure the same file."""


class Points(NamedTuple):
    """Arrays over the points of a line. One that has not `converged` gets an open symbol."""

    x: Any
    value: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    converged: np.ndarray

    @classmethod
    def of(cls, rows: Sequence[Sequence[Any]]) -> "Points":
        x, *columns = zip(*rows, strict=True)
        return cls(x, *map(np.array, columns))

    @property
    def has_interval(self) -> np.ndarray:
        return np.isfinite(self.lower) & np.isfinite(self.upper) & (self.upper > self.lower)


def verbatim(name: Entry) -> str:
    """Matplotlib would read what stands between dollar signs as a formula."""
    return entry_text(name).replace("$", r"\$")


def line_style(number: int, **changes: Any) -> dict[str, Any]:
    """Lines differ in colour, symbol and dashes, so that they can be told apart in grey too."""
    style = {key: own[number % len(own)] for key, own in _CYCLES.items()}
    return style | {"markersize": 3.5, "linewidth": 1.2} | changes


def panels(count: int, columns: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    """The size is that of one panel, in inches."""
    rows = math.ceil(count / columns)
    figure = Figure((width * columns, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, position + 1) for position in range(count)]


def draw_line(axes: Axes, points: Points, style: dict[str, Any], is_categorical: bool = False) -> list[Any]:
    """Symbols with bars, which are not joined over categories. Returns the artists, the legend's first."""
    x, value, lower, upper, converged = points
    x, unjoined = np.array(list(map(verbatim, x)) if is_categorical else x), style | {"linestyle": ""}
    artists: list[Any] = axes.plot(x, value, **(unjoined if is_categorical else style))
    if (barred := points.has_interval).any():
        sides = np.array([value - lower, upper - value])[:, barred].clip(0)
        bars = axes.errorbar(x[barred], value[barred], sides, fmt="none", color=style["color"], capsize=2)
        artists += bars.get_children()
    if not converged.all():  # An empty line that is not clipped would take room in the layout.
        hollow: Any = unjoined | {"markerfacecolor": "white", "zorder": style.get("zorder", 3)}
        artists += axes.plot(x[~converged], value[~converged], **hollow)
    return artists


def draw_band(axes: Axes, points: Points, style: dict[str, Any]) -> list[Any]:
    """A line without symbols in the band of its intervals, which is hatched if a point has not converged."""
    if points.has_interval.any():
        hatch = None if points.converged.all() else "////"
        lower, upper = (np.where(np.isfinite(end), end, np.nan) for end in (points.lower, points.upper))
        axes.fill_between(points.x, lower, upper, color=style["color"], alpha=0.25, linewidth=0, hatch=hatch)
    bare: Any = style | {"marker": ""}
    return axes.plot(points.x, points.value, **bare)


def scale_x(axes: Axes, labels: Sequence[Any], is_logarithmic: bool) -> None:
    """On a logarithmic axis a few whole numbers get a tick each, and small ticks no labels, which would collide."""
    distinct = sorted(set(labels))
    are_whole = all(isinstance(x, int) for x in distinct)
    if not is_logarithmic:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=are_whole, min_n_ticks=1, steps=[1, 2, 5, 10]))
        return
    axes.set_xscale("log")
    if are_few := are_whole and len(distinct) <= _MAX_TICKS:
        axes.set_xticks([float(x) for x in distinct], [str(x) for x in distinct])
    if are_few or distinct[-1] >= 10 * distinct[0]:
        axes.xaxis.set_minor_formatter(NullFormatter())


def logarithmic_y(axes: Axes) -> None:
    """Numbers near 1 are written without powers of ten, if they span two of the ticks 1, 2, 5, 10."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    if low > 0.01 and 5 * low < high < 1e4:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())


def add_legend(figure: Figure, artists: Mapping[str, Any], side: str = "lower") -> None:
    """In as many columns as fit. The figure grows by its height."""
    columns = max(1, min(len(artists), int(11 * figure.get_figwidth()) // (5 + max(map(len, artists)))))
    place: Any = f"outside {side} center"
    # The texts come afterwards, since Matplotlib would leave out those that begin with an underscore.
    legend = figure.legend(artists.values(), ["x"] * len(artists), loc=place, ncols=columns)
    for item, text in zip(legend.get_texts(), artists, strict=True):
        item.set_text(verbatim(text))
    figure.set_figheight(figure.get_figheight() + 0.2 * math.ceil(len(artists) / columns))


def rendered(figure: Figure, form: str) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=form, metadata=UNDATED[form])
    return content.getvalue()
