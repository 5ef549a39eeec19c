"""`sensitivity` and `optimize`, for a net at hand."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import xarray as xr

from spnlab.budget.stop import Stop
from spnlab.decisions.axes import Span
from spnlab.decisions.derivatives import find_derivatives
from spnlab.decisions.search import find_optimum
from spnlab.decisions.trials import Trials, record_of
from spnlab.errors import SpnlabError, SpnlabWarning
from spnlab.lab.config.settings import nest
from spnlab.lab.estimation import cautions, net_of
from spnlab.lab.store.folder import Store
from spnlab.lab.store.result_file import made_and_saved
from spnlab.lab.sweep.runner import Sweep
from spnlab.net import Net

File = str | os.PathLike[str]


def _trials(net: Net | File, settings: Mapping[str, Any], workers: int | None, store: File | None) -> Trials:
    stop = settings["stop"]
    config = nest({**settings, "stop": asdict(stop) if isinstance(stop, Stop) else stop or {}}.items())
    return Trials.of_net(
        net_of(net), config, None if store is None else Sweep(Store.at(store), workers), workers
    )


def _warned_of(result: xr.Dataset) -> xr.Dataset:
    record = record_of(result)
    left_out = [f'"{name}" is left out: {why}' for name, why in record.get("left_out", {}).items()]
    for caution in [*cautions(result), *left_out, *record["warnings"]]:
        warnings.warn(caution, SpnlabWarning, stacklevel=3)
    return result


def sensitivity(
    net: Net | File,
    estimator: str = "auto",
    measures: str | Sequence[str] | None = None,
    wrt: str | Sequence[str] | None = None,
    stop: Stop | Mapping[str, Any] | None = None,
    seed: int = 0,
    workers: int | None = None,
    store: File | None = None,
    output: File | None = None,
    **options: Any,
) -> xr.Dataset:
    """How much each measure changes with each parameter.

    Args:
        net: A net, or the path of a net file.
        estimator: The method for each run.
        measures: Their names. By default, all.
        wrt: The parameters. By default, all that do not shape the net.
        stop: When to end: a `Stop`, or a mapping of its fields. By default, at a precision of 1%.
        seed: Decides the random numbers.
        workers: The cores to use, which never change a result. By default, all.
        store: A folder in which to keep the runs, so that none is made twice.
        output: A file to write the result to.
        **options: The estimator's own.

    Returns:
        The dataset of `estimate`, with `derivative` and `elasticity` over `measure` and `parameter`, each with a
        `_lower` and an `_upper`.
    """
    settings = {"estimator": {**options, "name": estimator}, "measure": measures, "seed": seed, "stop": stop}
    trials, names = _trials(net, settings, workers, store), [wrt] if isinstance(wrt, str) else wrt
    return _warned_of(made_and_saved(lambda: find_derivatives(trials, names), output))


def optimize(
    net: Net | File,
    over: Mapping[str, Span],
    minimize: str | None = None,
    maximize: str | None = None,
    estimator: str = "auto",
    measures: str | Sequence[str] | None = None,
    stop: Stop | Mapping[str, Any] | None = None,
    seed: int = 0,
    workers: int | None = None,
    store: File | None = None,
    output: File | None = None,
    **options: Any,
) -> xr.Dataset:
    """The values of some parameters at which one measure is least, or greatest.

    Args:
        net: A net, or the path of a net file.
        over: For each parameter the ends of an interval as a tuple, or its values as a list or a range.
        minimize: The measure to make least.
        maximize: The one to make greatest, in its place.
        estimator: The method for each run.
        measures: Further measures to give for the winner.
        stop: When to end: a `Stop`, or a mapping of its fields. By default, at a precision of 1%.
        seed: Decides the random numbers.
        workers: The cores to use, which never change a result. By default, all.
        store: A folder in which to keep the runs, so that none is made twice.
        output: A file to write the result to.
        **options: The estimator's own.

    Returns:
        The run of the winner, with `best` and `on_bound` over `parameter`. Over `candidate` it has what was `tried`,
        its `objective`, and whether it is `tied` with the winner.
    """
    if not isinstance(over, Mapping):
        raise SpnlabError('`over` maps each parameter to its range, as in {"interval": (20, 2000)}')
    settings = {"estimator": {**options, "name": estimator}, "measure": measures, "seed": seed, "stop": stop}
    trials = _trials(net, settings, workers, store)
    return _warned_of(made_and_saved(lambda: find_optimum(trials, over, minimize, maximize), output))
