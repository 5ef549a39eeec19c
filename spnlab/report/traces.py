"""A net's path as a dataset, a table or a file."""

import json
import math
import numbers
import os
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from spnlab.atomic import check_writable, write_file
from spnlab.errors import NotApplicable, SpnlabError, SpnlabWarning
from spnlab.lab.config.preparation import whole
from spnlab.lab.config.settings import plain
from spnlab.lab.estimation import net_of
from spnlab.lab.store.result_file import save_result
from spnlab.net import Net
from spnlab.net.transition import unused
from spnlab.report.tables import FORMATS, Table
from spnlab.simulation.tracing import sample_path

DEFAULT_EVENTS, MAX_EVENTS, MAX_CELLS = 20, 1_000_000, 20_000_000
"""A cell is the tokens of one place after one firing."""


def _changes(path: xr.Dataset) -> list[str]:
    """For each firing, the places and schedules that it changed."""
    words: list[list[str]] = [[] for _ in range(path.sizes["event"])]
    places, change = path["place"].values, path["change"].values
    for event, place in zip(*np.nonzero(change), strict=True):
        words[event].append(f"{places[place]} {change[event, place]:+d}")
    if "scheduled" in path:
        names, values = path["schedule"].values, path["scheduled"].values
        steps = np.diff(values, axis=0, prepend=path["initially_scheduled"].values[None])
        for event, schedule in zip(*np.nonzero(steps), strict=True):
            words[event].append(f"{names[schedule]} = {values[event, schedule]:g}")
    return [", ".join(own) for own in words]


def firings_table(path: xr.Dataset) -> Table:
    columns = [(name, path[name].values.tolist()) for name in ("event", "time", "transition")]
    return Table.of(*columns, ("change", _changes(path)))


def _with_markings(path: xr.Dataset) -> Table:
    columns = dict(firings_table(path).columns)
    for place, tokens in zip(path["place"].values, path["marking"].values.T.tolist(), strict=True):
        columns[unused(place, columns)] = tokens
    return Table.of(*columns.items())


def _file_format(file: Path) -> str:
    if (name := file.suffix[1:].lower()) not in (*FORMATS, "nc"):
        raise SpnlabError(f"{file}: end it in .csv, .md, .tex or .nc")
    check_writable(file)
    return name


def trace(
    net: Net | str | os.PathLike[str],
    events: int | None = None,
    until: float | None = None,
    seed: int = 0,
    output: str | os.PathLike[str] | None = None,
) -> xr.Dataset:
    """One path of a net, firing by firing. If the net goes wrong on the way, the path ends there with a SpnlabWarning.

    Args:
        net: A net, or the path of a net file.
        events: The most firings.
        until: The latest time.
        seed: Decides the random numbers.
        output: A file for a figure or a table of the path.

    Returns:
        A dataset with `time` and `transition` over `event`, and `marking` and `change` over `event` and `place`.
    """
    net = net_of(net)
    if net.untimed:
        raise NotApplicable(f'the net "{net.name}" has no delays: it can be checked, but not run')
    is_time = isinstance(until, numbers.Real) and not isinstance(until, bool) and 0 <= float(until) < math.inf
    if until is not None and not is_time:
        raise SpnlabError(f"until must be a finite time of zero or more, but is {until!r}")
    most = min(MAX_EVENTS, MAX_CELLS // max(len(net.places), 1))
    default = DEFAULT_EVENTS if until is None else most
    limit = default if events is None else whole("events", plain(events), 1, most)
    file = None if output is None else Path(output).expanduser()
    form = _file_format(file) if file else ""
    horizon = math.inf if until is None else float(until)
    path = sample_path(net, limit, horizon, whole("seed", plain(seed), 0, 2**63 - 1))
    path.attrs["net"] = json.dumps(net.to_dict())
    if file and form == "nc":
        save_result(path, file)
    elif file:
        write_file(file, FORMATS[form](_with_markings(path)))
    if path.attrs["fault"]:
        warnings.warn(f"the path ends in a fault: {path.attrs['fault']}", SpnlabWarning, stacklevel=2)
    elif events is None and until is not None and path.attrs["ended_by"] == "events":
        message = f"the path ends at time {path['time'].values[-1]:g}, at the limit of {most:,} firings"
        warnings.warn(message, SpnlabWarning, stacklevel=2)
    return path
