"""A figure of results: a panel for each measure, over time or over a swept setting."""

import io
import math
import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from spnlab.atomic import check_writable, write_file
from spnlab.decisions.trials import decision_in
from spnlab.errors import SpnlabError, SpnlabWarning, first_few, unknown
from spnlab.lab.store.collection import Source, collect, settings_of
from spnlab.lab.store.result_file import COMPARISON, result_with
from spnlab.lab.store.stacking import separate
from spnlab.report.comparison import comparison_figure
from spnlab.report.decisions import decision_figure
from spnlab.report.plots import COLOURS, DASHES, MARKERS, STYLE, logarithmic_x
from spnlab.report.results import swept
from spnlab.report.tables import Entry, Table, entry_text

SCALES = ("auto", "none", "x", "y", "xy")
MAX_PANELS, MAX_LINES = 12, 28

_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
"""The formats, with what makes the same figure the same file."""
_PAPER: Any = {"font.size": 9, "pdf.fonttype": 42, "savefig.dpi": 300, "axes.formatter.limits": (-3, 5)}
_PAPER["axes.formatter.use_mathtext"] = True
_PANEL, _LONE_PANEL = (3.4, 2.4), (4.6, 3.0)  # inches: a column of a journal, and the text of a book
_FEW = 15  # points, which get symbols and bars; more get a line and a band
_WIDE_SPAN = 1000  # the ratio of values from which their axis is logarithmic


class _Series(NamedTuple):
    x: list[Any]
    value: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    converged: np.ndarray


_Panel = dict[tuple[Entry, ...], _Series]
"""The lines of one measure, by the values of the other settings."""


def _short(setting: str) -> str:
    return setting.removeprefix("model.params.")


def _is_number(label: Any) -> bool:
    return isinstance(label, int | float) and not isinstance(label, bool)


def _abscissa(stacked: xr.Dataset, settings: Sequence[str], wanted: str | None) -> str:
    """Time if there is a curve, or else the swept number with the most values."""
    known = ["time"] * ("curve" in stacked) + list(settings)
    if not known:
        raise SpnlabError(
            "there is nothing to draw: no measure has several times, and no setting was swept. "
            "Give a measure times, such as `at: {to: 100, points: 101}`, or sweep with -m"
        )
    if wanted is None:
        ranks = {name: (stacked[name].dtype.kind in "if", stacked.sizes[name]) for name in settings}
        return "time" if "curve" in stacked else max(ranks, key=ranks.__getitem__)
    if matching := [name for name in known if wanted in (name, _short(name))]:
        return matching[0]
    raise SpnlabError(unknown("axis", wanted, known))


def _panels(table: Table, x: str, others: Sequence[str]) -> dict[str, _Panel]:
    found: dict[str, dict[tuple[Entry, ...], list[Any]]] = {}
    for row in table.rows:
        cells = dict(zip(table.header, row, strict=True))
        if cells[x] != "":
            line = found.setdefault(str(cells["measure"]), {}).setdefault(tuple(cells[k] for k in others), [])
            line.append([cells[key] for key in (x, "estimate", "lower", "upper", "converged")])

    def series(points: list[Any]) -> _Series:
        xs, *columns = zip(*points, strict=True)
        return _Series(list(xs), *map(np.array, columns))

    return {name: {key: series(line) for key, line in lines.items()} for name, lines in found.items()}


def _chosen(panels: dict[str, _Panel], measures: Sequence[str] | None, x: str) -> dict[str, _Panel]:
    if measures:
        return {name: panels[name] for name in measures}
    if x == "time":
        panels = {name: panel for name, panel in panels.items() if any(len(s.x) > 1 for s in panel.values())}
    return panels


def _draw(axes: Axes, line: _Series, number: int, is_categorical: bool) -> Any:
    """Returns the artist for the legend."""
    x: Any = [entry_text(label).replace("$", r"\$") for label in line.x] if is_categorical else line.x
    x, colour = np.array(x), COLOURS[number % len(COLOURS)]
    dashes = "" if is_categorical else DASHES[number % len(DASHES)]
    has_interval = np.isfinite(line.upper - line.lower) & (line.upper > line.lower)
    if len(x) > _FEW and not is_categorical:
        hatch = None if line.converged.all() else "////"
        lower, upper = (np.where(np.isfinite(end), end, np.nan) for end in (line.lower, line.upper))
        if has_interval.any():
            axes.fill_between(x, lower, upper, color=colour, alpha=0.25, linewidth=0, hatch=hatch)
        return axes.plot(x, line.value, linestyle=dashes, color=colour, linewidth=1.2)[0]
    style: Any = {"color": colour, "marker": MARKERS[number % len(MARKERS)], "markersize": 3.5}
    (artist,) = axes.plot(x, line.value, linestyle=dashes, linewidth=1, **style)
    if has_interval.any():
        sides = np.array([line.value - line.lower, line.upper - line.value])[:, has_interval].clip(0)
        axes.errorbar(x[has_interval], line.value[has_interval], sides, fmt="none", color=colour, capsize=2)
    hollow = ~line.converged
    axes.plot(x[hollow], line.value[hollow], linestyle="", markerfacecolor="white", zorder=3, **style)
    return artist


def _rises_by_factors(labels: Iterable[float]) -> bool:
    """Whether numbers, such as 1, 10, 100, are spaced more evenly on a logarithmic axis."""
    x = np.unique(list(labels))
    if len(x) < 3 or x[0] <= 0 or x[-1] < 20 * x[0]:
        return False
    gaps, factors = np.diff(x), np.diff(np.log(x))
    return bool(factors.max() / factors.sum() < gaps.max() / gaps.sum())


def _fill(axes: Axes, panel: _Panel, numbers: dict[Any, int], x: str, log: str) -> dict[Any, Any]:
    labels = [label for line in panel.values() for label in line.x]
    is_categorical = not all(map(_is_number, labels))
    artists = {key: _draw(axes, line, numbers[key], is_categorical) for key, line in panel.items()}
    if not is_categorical:
        if log in ("x", "xy") or (log == "auto" and _rises_by_factors(labels)):
            logarithmic_x(axes, labels)
        else:
            are_whole = all(isinstance(label, int) for label in labels)
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=are_whole, steps=[1, 2, 5, 10]))
    values = np.concatenate([line.value[line.converged | (line.value != 0)] for line in panel.values()])
    values = values[np.isfinite(values)]
    # A curve over even steps of time that just starts near 0 keeps its linear axis.
    is_wide = len(values) and values.min() > 0 and values.max() > _WIDE_SPAN * values.min()
    is_free = x != "time" or axes.get_xscale() == "log"
    if log in ("y", "xy") or (log == "auto" and is_wide and is_free):
        axes.set_yscale("log")
        for artist in artists.values():  # A line to 0 would drop out of the panel.
            artist.set_ydata(np.where(artist.get_ydata() > 0, artist.get_ydata(), np.nan))
    axes.set_xlabel(entry_text(_short(x)), parse_math=False)
    return artists


def _caption(stacked: xr.Dataset, lines: Sequence[_Series]) -> str:
    """What the bars and the open symbols mean."""
    runs, words = separate(stacked), []
    if any(run["events"] > 0 for run in runs) and any((line.upper > line.lower).any() for line in lines):
        levels = sorted({settings_of(run)["stop.confidence"] for run in runs})
        words.append(f"{', '.join(f'{100 * level:g}%' for level in levels)} intervals, point by point")
    if not all(line.converged.all() for line in lines):
        words.append("open or hatched: not converged")
    return "; ".join(words)


def _figure(panels: dict[str, _Panel], x: str, others: Sequence[str], log: str, caption: str) -> Figure:
    numbers = {key: n for n, key in enumerate(dict.fromkeys(key for own in panels.values() for key in own))}
    if len(numbers) > MAX_LINES:
        raise SpnlabError(
            f"these runs make {len(numbers):,} lines, and a plot takes {MAX_LINES}: "
            f"choose some values of {first_few(others, 4)}"
        )
    columns = 1 if len(panels) == 1 else 2 if len(panels) <= 6 else 3
    rows, (width, height) = math.ceil(len(panels) / columns), _PANEL if columns > 1 else _LONE_PANEL
    figure = Figure((width * columns, height * rows), layout="constrained")
    artists: dict[Any, Any] = {}
    for position, (name, panel) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, position)
        artists |= _fill(axes, panel, numbers, x, log)
        axes.set_ylabel(entry_text(name), parse_math=False)
    if len(numbers) > 1:
        texts = [
            ", ".join(
                f"{_short(name)} = {entry_text(value)}" for name, value in zip(others, key, strict=True)
            )
            for key in artists
        ]
        across = max(1, min(len(texts), int(14 * figure.get_figwidth()) // (8 + max(map(len, texts)))))
        shown = list(artists.values())
        legend = figure.legend(
            shown, ["x"] * len(shown), loc="outside lower center", ncols=across, frameon=False
        )
        for item, text in zip(legend.get_texts(), texts, strict=True):
            item.set(text=text, parse_math=False)
        figure.set_figheight(figure.get_figheight() + 0.2 * math.ceil(len(texts) / across))
    if caption:
        figure.suptitle(caption, x=0.99, ha="right", size="x-small", color="#59636e")
    return figure


def _of_runs(stacked: xr.Dataset, asked: Sequence[str] | None, x: str | None, log: str) -> Figure:
    known = stacked["measure"].values.tolist()
    settings = [str(dim) for dim in stacked["estimate"].dims if dim not in ("measure", "seed")]
    has_curve = "curve" in stacked and (stacked["curve"].sel(measure=asked or known).count("time") > 1).any()
    x = _abscissa(stacked if has_curve else stacked.drop_vars("curve", errors="ignore"), settings, x)
    others = [name for name in settings if name != x]
    panels = _panels(swept(stacked, pooled=True, curves=x == "time"), x, others)
    if lacking := [name for name in asked or () if name not in panels]:
        raise SpnlabError(f'"{lacking[0]}" has no values over {x}')
    panels = _chosen(panels, asked, x)
    if len(panels) > MAX_PANELS:
        message = (
            f"only the first {MAX_PANELS} of {len(panels):,} measures are drawn; name those that you want"
        )
        warnings.warn(message, SpnlabWarning, stacklevel=3)
        panels = dict(list(panels.items())[:MAX_PANELS])
    caption = _caption(stacked, [line for panel in panels.values() for line in panel.values()])
    return _figure(panels, x, others, log, caption)


def _of_result(
    result: Source | Iterable[Source], asked: Sequence[str] | None, x: str | None, log: str
) -> Figure:
    if (comparison := result_with(COMPARISON, result)) is not None:
        if asked or x or log != "auto":
            raise SpnlabError("the figure of a comparison of estimators has no choice of measures or axes")
        return comparison_figure(comparison)
    decision = decision_in(result)
    stacked = collect(result) if decision is None else decision
    known = stacked["measure"].values.tolist()
    if strangers := [name for name in asked or () if name not in known]:
        raise SpnlabError(unknown("measure", strangers[0], known))
    return _of_runs(stacked, asked, x, log) if decision is None else decision_figure(decision, asked)


def plot(
    result: Source | Iterable[Source],
    output: str | os.PathLike[str] | None = None,
    measures: str | Sequence[str] | None = None,
    x: str | None = None,
    log: str = "auto",
) -> Figure:
    """Draw the curves or the sweep of results with their intervals, and return the figure.

    Args:
        result: What `collect` takes; seeds are pooled. The result of `sensitivity`, `optimize` or `compare` gets a
            figure of its own kind.
        output: A file to save it in: .svg, .pdf or .png.
        measures: Those to draw. By default, all.
        x: "time" or a swept setting. The other settings each get a line.
        log: The logarithmic axes: "x", "y", "xy" or "none".
    """
    file = None if output is None else Path(output).expanduser()
    if file and file.suffix[1:].lower() not in _UNDATED:
        raise SpnlabError(f"{file}: end it in .svg, .pdf or .png")
    if file:
        check_writable(file)
    if log not in SCALES:
        raise SpnlabError(unknown("scale", log, SCALES))
    with matplotlib.rc_context(STYLE | _PAPER):
        figure = _of_result(result, [measures] if isinstance(measures, str) else measures, x, log)
        if file:
            content, form = io.BytesIO(), file.suffix[1:].lower()
            figure.savefig(content, format=form, metadata=_UNDATED[form])
            write_file(file, content.getvalue())
    return figure
