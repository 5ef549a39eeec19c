"""The runs of a sweep in one dataset, with the swept settings as its dimensions."""

import json
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spnlab.answers.answer import Interval
from spnlab.answers.dataset import CURVE
from spnlab.answers.pooling import pool
from spnlab.errors import SpnlabError, SpnlabWarning, unknown
from spnlab.lab.config.settings import flatten, plain
from spnlab.lab.provenance import digest
from spnlab.lab.store.folder import Store, results_in
from spnlab.lab.store.result_file import COMPARISON, load_result
from spnlab.lab.store.stacking import separate, stack

Source = str | os.PathLike[str] | xr.Dataset
"""A result, a result file, a folder of them, or the start of a run's id."""


class NoResults(SpnlabError):
    """Sources that hold no run."""


def settings_of(run: xr.Dataset) -> dict[str, Any]:
    return flatten(json.loads(run.attrs["config"]))


def _runs_behind(comparison: xr.Dataset, folders: Sequence[Path]) -> Iterator[xr.Dataset]:
    """The runs that a comparison of estimators names, each from the first of the folders that has it."""
    for run_id in filter(None, dict.fromkeys(comparison["run_id"].values.flat)):
        found = (run for folder in folders if (run := Store(folder).find(run_id)) is not None)
        if (run := next(found, None)) is None:
            raise SpnlabError(
                f"the comparison's run {run_id} is not in {folders[0]}: name the store that has its runs"
            )
        yield run


def _read(source: Source, store: Store) -> Iterator[xr.Dataset]:
    if isinstance(source, xr.Dataset):
        if not {"config", "runs", COMPARISON} & source.attrs.keys():
            raise SpnlabError("the dataset is not a result of spnlab: it has no config")
        yield from _runs_behind(source, [store.folder]) if COMPARISON in source.attrs else [source]
    elif (path := store.locate(source)).is_dir():
        for _, result in results_in(path):
            if isinstance(result, SpnlabError):
                warnings.warn(f"{result}; it is left out", SpnlabWarning, stacklevel=2)
            else:
                yield result
    else:
        result = load_result(path)
        yield from (
            _runs_behind(result, [store.folder, path.parent]) if COMPARISON in result.attrs else [result]
        )


def gather(
    sources: Iterable[Source], store: Store, where: Mapping[str, Any] | None = None
) -> list[xr.Dataset]:
    """The distinct runs of the sources, or of the store, whose settings have one of the wanted values."""
    sources = list(sources)
    if not sources and store.folder.exists():
        sources = [store.folder]
    found = (run for source in sources for result in _read(source, store) for run in separate(result))
    runs = list({run.attrs["run_id"]: run for run in found}.values())
    if not runs:
        place = ", ".join(map(str, sources or [store.folder]))
        raise NoResults(f"there are no results in {place}; `spnlab run` makes some")
    for key, value in plain(where or {}).items():
        runs = _matching(runs, key, value)
    return runs


def _matching(runs: Sequence[xr.Dataset], key: str, value: Any) -> list[xr.Dataset]:
    """The runs whose setting has that value or, if it is a list, one of its items."""
    settings = [settings_of(run) for run in runs]
    known = dict.fromkeys(name for own in settings for name in own)
    if key not in known:
        raise SpnlabError(unknown("setting", key, known))
    items = value if isinstance(value, list) else [value]
    kept = []
    for run, own in zip(runs, settings, strict=True):
        if key in own:
            held = own[key] if key == "measure" else [own[key]]
            if any(one == value or one in items for one in held):
                kept.append(run)
    if not kept:
        raise SpnlabError(f"no run has {key}={','.join(map(str, items))}")
    return kept


def _key(value: Any) -> tuple[int, Any]:
    """What is equal for equal labels, and sorts numbers before text."""
    if isinstance(value, int | float):
        return int(isinstance(value, bool)), value
    return 2, value if isinstance(value, str) else json.dumps(value, sort_keys=True)


def _sorted_labels(values: Iterable[Any]) -> dict[tuple[int, Any], Any]:
    """The distinct values in order, each under its `_key`."""
    distinct = {_key(value): value for value in values}
    return {key: distinct[key] for key in sorted(distinct)}


def _rank(key: str) -> tuple[int, bool, bool]:
    """The order of the axes: by section, and in each the name, then its fields, then the parameters."""
    sections = ["model", "estimator", "stop", "net", "measure", "seed"]
    return sections.index(key.partition(".")[0]), "." in key, key.startswith("model.params.")


def _axes(settings: Sequence[Mapping[str, Any]]) -> tuple[list[str], list[Any]]:
    """The settings that tell runs apart, and each run's cell. One that follows from others is left out."""
    axes: list[str] = []
    cells = [0] * len(settings)
    for key in sorted(dict.fromkeys(key for own in settings for key in own), key=_rank):
        numbers: dict[Any, int] = {}
        values = [_key(own.get(key, "")) for own in settings]
        finer = [numbers.setdefault(pair, len(numbers)) for pair in zip(cells, values, strict=True)]
        if len(numbers) > max(cells) + 1 or (key == "seed" and len(set(values)) > 1):
            axes, cells = [*axes, key], finer
    return axes, cells


def _lengths(stacked: xr.Dataset, like: xr.DataArray) -> np.ndarray:
    """How long each run was: by its `exposure` if all seeds have one, and else by its firings."""
    lengths = stacked["events"]
    if "exposure" in stacked:
        is_known = (stacked["exposure"].notnull() | stacked["estimate"].isnull()).all("seed")
        lengths = stacked["exposure"].where(is_known, lengths)
    return lengths.broadcast_like(like).transpose(*like.dims).values


def _pooled(
    stacked: xr.Dataset, names: Sequence[str], present: xr.DataArray, confidence: float
) -> dict[str, Any]:
    """The variables of those names, which are a value and its bounds, pooled over the seeds that are `present`."""
    like = stacked[names[0]].transpose(..., "seed")
    numbers = np.stack([stacked[name].transpose(*like.dims).values for name in names], axis=-1)
    lengths, seeds = _lengths(stacked, like), present.transpose(*like.dims).values
    pooled = np.full((*seeds.shape[:-1], 3), np.nan)
    for cell in map(tuple, np.argwhere(seeds.any(axis=-1))):
        own = [Interval(*row) for row in numbers[cell][seeds[cell]]]
        pooled[cell] = pool(own, confidence, lengths[cell][seeds[cell]])
    return {f"pooled_{name}": (like.dims[:-1], pooled[..., n]) for n, name in enumerate(names)}


def with_pooled_seeds(stacked: xr.Dataset, runs: Sequence[xr.Dataset]) -> xr.Dataset:
    """Add `pooled_estimate`, `pooled_lower`, `pooled_upper`, `pooled_converged` and `pooled_runs`."""
    confidence = max(settings_of(run)["stop.confidence"] for run in runs)
    present, pooled = stacked["present"], {}
    if "curve" in stacked:
        pooled = _pooled(
            stacked, CURVE, stacked[list(CURVE)].to_dataarray().notnull().any("variable"), confidence
        )
    return stacked.assign(
        **pooled,
        **_pooled(stacked, ("estimate", "lower", "upper"), present, confidence),
        pooled_converged=(stacked["converged"] == present).all("seed") & present.any("seed"),
        pooled_runs=present.sum("seed"),
    )


def join(runs: Sequence[xr.Dataset]) -> xr.Dataset:
    """The runs along the settings in which they differ. Of runs that differ only in code, the newest counts."""
    runs = sorted(runs, key=lambda run: run.attrs["finished"])
    settings = [settings_of(run) | {"net": digest(run.attrs["net"])[:8]} for run in runs]
    keys, cells = _axes(settings)
    newest = list(dict(zip(cells, range(len(runs)), strict=True)).values())
    codes = {(settings[n]["estimator"], runs[n].attrs["code"]) for n in newest}
    if len(codes) > len({estimator for estimator, _ in codes}):
        warnings.warn("these runs were made by different versions of the code", SpnlabWarning, stacklevel=3)
    asked = {tuple(own["measure"]) for own in settings}
    disjoint = sum(map(len, asked)) == len(set().union(*asked))
    by_measure = "measure" in keys and disjoint
    if by_measure:
        keys.remove("measure")
    labels = {key: _sorted_labels(own.get(key, "") for own in settings) for key in keys}
    index = {key: {label: n for n, label in enumerate(labels[key])} for key in keys}
    position = {n: tuple(index[key][_key(settings[n].get(key, ""))] for key in keys) for n in newest}
    newest.sort(key=lambda n: (position[n], settings[n]["measure"]))
    axes = {key: list(labels[key].values()) for key in keys}
    stacked = stack([runs[n] for n in newest], axes, [position[n] for n in newest], by_measure)
    return with_pooled_seeds(stacked, runs) if "seed" in keys else stacked


def collect(
    *sources: Source | Iterable[Source],
    where: Mapping[str, Any] | None = None,
    store: str | os.PathLike[str] | None = None,
) -> xr.Dataset:
    """Join runs into one dataset with the swept settings as dimensions, and pool their seeds.

    Args:
        sources: A result, a file, a folder, the start of a run's id, or a list of these. By default, the whole store.
        where: Keeps the runs whose settings have the given value, or one of the listed values.
        store: The folder that keeps runs. By default $SPNLAB_STORE, or spnlab-runs.

    Returns:
        A dataset with the runs' variables and, over all seeds, `pooled_estimate`, `pooled_lower` and `pooled_upper`.
    """
    single = (str, os.PathLike, xr.Dataset)
    flat = [item for source in sources for item in ([source] if isinstance(source, single) else source)]
    if sources and not flat:
        raise SpnlabError("there are no results to collect")
    return join(gather(flat, Store.at(store), where))
