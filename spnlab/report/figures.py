"""A figure of results: a panel for each measure, over time or over a swept setting."""

import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spnlab.atomic import check_writable, write_file
from spnlab.decisions.trials import decision_in
from spnlab.errors import SpnlabError, SpnlabWarning, first_few, unknown
from spnlab.lab.store.collection import Source, collect, settings_of
from spnlab.lab.store.result_file import COMPARISON, result_with
from spnlab.lab.store.stacking import separate
from spnlab.report import drawing
from spnlab.report.comparison import comparison_figure
from spnlab.report.decisions import decision_figure
from spnlab.report.drawing import Points, verbatim
from spnlab.report.results import swept
from spnlab.report.tables import Entry, Table, entry_text

SCALES = ("auto", "none", "x", "y", "xy")
MAX_PANELS, MAX_LINES = 12, 28

_PAPER: Any = {"font.size": 9, "pdf.fonttype": 42, "savefig.dpi": 300, "axes.formatter.limits": (-3, 5)}
_PAPER["axes.formatter.use_mathtext"] = True
_PANEL, _LONE_PANEL = (3.4, 2.4), (4.6, 3.0)  # inches: a column of a journal, and the text of a book
_FEW = 15  # points, which get symbols and bars; more get a line and a band
_WIDE_SPAN = 1000  # the ratio of values from which their axis is logarithmic


_Panel = dict[tuple[Entry, ...], Points]
"""The lines of one measure, by the values of the other settings."""


def _short(setting: str) -> str:
    return setting.removeprefix("model.params.")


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
    return {name: {key: Points.of(line) for key, line in lines.items()} for name, lines in found.items()}


def _rises_by_factors(labels: Iterable[float]) -> bool:
    """Whether numbers, such as 1, 10, 100, are spaced more evenly on a logarithmic axis."""
    x = np.unique(list(labels))
    if len(x) < 3 or x[0] <= 0 or x[-1] < 20 * x[0]:
        return False
    gaps, factors = np.diff(x), np.diff(np.log(x))
    return bool(factors.max() / factors.sum() < gaps.max() / gaps.sum())


def _fill(axes: Axes, panel: _Panel, numbers: dict[Any, int], x: str, log: str) -> dict[Any, Any]:
    labels = [label for line in panel.values() for label in line.x]
    is_categorical = any(isinstance(label, str | bool) for label in labels)
    artists = {}
    for key, line in panel.items():
        style = drawing.line_style(numbers[key])
        if is_categorical or len(line.x) <= _FEW:
            artists[key] = drawing.draw_line(axes, line, style, is_categorical)[0]
        else:
            artists[key] = drawing.draw_band(axes, line, style)[0]
    if not is_categorical:
        drawing.scale_x(axes, labels, log in ("x", "xy") or (log == "auto" and _rises_by_factors(labels)))
    values = np.concatenate([line.value[line.converged | (line.value != 0)] for line in panel.values()])
    values = values[np.isfinite(values)]
    # A curve over even steps of time that just starts near 0 keeps its linear axis.
    is_wide = len(values) and values.min() > 0 and values.max() > _WIDE_SPAN * values.min()
    is_free = x != "time" or axes.get_xscale() == "log"
    if log in ("y", "xy") or (log == "auto" and is_wide and is_free):
        drawing.logarithmic_y(axes)
        for artist in artists.values():  # A line to 0 would drop out of the panel.
            artist.set_ydata(np.where(artist.get_ydata() > 0, artist.get_ydata(), np.nan))
    axes.set_xlabel(verbatim(_short(x)))
    return artists


def _caption(stacked: xr.Dataset, lines: Sequence[Points]) -> str:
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
    figure, all_axes = drawing.panels(len(panels), columns, *(_PANEL if columns > 1 else _LONE_PANEL))
    legend = {}
    for axes, (name, panel) in zip(all_axes, panels.items(), strict=True):
        for key, artist in _fill(axes, panel, numbers, x, log).items():
            settings = zip(map(_short, others), map(entry_text, key), strict=True)
            legend[", ".join(map(" = ".join, settings))] = artist
        axes.set_ylabel(verbatim(name))
    if len(numbers) > 1:
        drawing.add_legend(figure, legend)
    if caption:
        figure.suptitle(caption, x=0.99, ha="right", **drawing.ASIDE)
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
    if asked:
        panels = {name: panels[name] for name in asked}
    elif x == "time":
        panels = {name: panel for name, panel in panels.items() if any(len(s.x) > 1 for s in panel.values())}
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
    if file and file.suffix[1:].lower() not in drawing.UNDATED:
        raise SpnlabError(f"{file}: end it in .svg, .pdf or .png")
    if file:
        check_writable(file)
    if log not in SCALES:
        raise SpnlabError(unknown("scale", log, SCALES))
    with matplotlib.rc_context(drawing.STYLE | _PAPER):
        figure = _of_result(result, [measures] if isinstance(measures, str) else measures, x, log)
        if file:
            write_file(file, drawing.rendered(figure, file.suffix[1:].lower()))
    return figure
