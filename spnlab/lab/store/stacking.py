"""Runs side by side in one dataset, and apart again.

The attribute `runs` keeps each run's own attributes and shape, so nothing is lost.
"""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from spnlab.errors import SpnlabError
from spnlab.lab.config.settings import literal, plain
from spnlab.lab.store.result_file import FORMAT_VERSION

MAX_VALUES = 50_000_000
"""The most cells of a stacked variable: 400 MB of numbers."""

Position = tuple[int, ...]
_Index = dict[str, dict[Any, int]]
"""For each dimension, the place of each label."""
_Place = dict[str, list[int]]
"""For each dimension, where one run lies along it."""

_TEXT_KINDS = set("OUST")
_DTYPES = {"b": bool, "i": np.int64, "u": np.int64, "f": float}


def _coordinate(labels: Sequence[Any]) -> np.ndarray:
    kinds = set(map(type, labels))
    if kinds <= {int, float} or kinds == {bool}:
        return np.array(labels)
    return np.array([label if isinstance(label, str) else literal(label) for label in labels], object)


def _labels(run: xr.Dataset) -> dict[str, list[Any]]:
    known = run.variables
    return {
        str(dim): known[dim].values.tolist() if dim in known else list(range(n))
        for dim, n in run.sizes.items()
    }


def _index(runs: Sequence[xr.Dataset]) -> _Index:
    """The labels keep the order in which they first appear, which xarray's outer join would not. Times rise."""
    index: _Index = {}
    for run in runs:
        for dim, labels in _labels(run).items():
            places = index.setdefault(dim, {})
            for label in labels:
                places.setdefault(label, len(places))
    if len(runs) > 1 and any("curve" in run for run in runs):
        index["time"] = {time: place for place, time in enumerate(sorted(index["time"]))}
    return index


def _place(labels: Mapping[str, Sequence[Any]], index: _Index) -> _Place:
    return {dim: [index[dim][label] for label in own] for dim, own in labels.items()}


def _layout(run: xr.Dataset) -> dict[str, Any]:
    """The dimensions and the kind of each variable."""
    return {str(name): [variable.dims, variable.dtype.kind] for name, variable in run.variables.items()}


def _blank(sizes: Mapping[str, int], fill: object, dtype: type) -> np.ndarray:
    if math.prod(sizes.values()) > MAX_VALUES:
        raise SpnlabError(
            "these runs differ in too many ways for one dataset: choose some, as with model=atm"
        )
    return np.full(tuple(sizes.values()), fill, dtype)


def _cells(place: _Place, sizes: Mapping[str, int]) -> tuple[Any, ...]:
    """A run fills the whole of a dimension that it lacks. The ellipsis keeps a lone text from staying an array."""
    return *np.ix_(*(place.get(dim, range(size)) for dim, size in sizes.items())), ...


def _covered(places: Iterable[_Place], sizes: Mapping[str, int]) -> np.ndarray:
    covered = _blank(sizes, False, bool)
    for place in places:
        covered[_cells(place, sizes)] = True
    return covered


def _stack_variable(
    parts: Sequence[tuple[xr.Variable, _Place]], sizes: Mapping[str, int], leading: Sequence[str]
) -> xr.Variable:
    """One variable of several runs, over `leading` and its own dimensions.

    NumPy writes the parts, since a step of xarray's for each run would take seconds.
    """
    sizes = {dim: sizes[dim] for dim in [*leading, *(str(dim) for part, _ in parts for dim in part.dims)]}
    kinds = {part.dtype.kind for part, _ in parts}
    if kinds & _TEXT_KINDS:
        whole = _blank(sizes, "", object)
    elif kinds == {"b"} or (kinds == {"i"} and _covered((place for _, place in parts), sizes).all()):
        whole = _blank(sizes, 0, _DTYPES[kinds.pop()])
    else:
        whole = _blank(sizes, np.nan, float)
    for part, place in parts:
        values = part.values.astype(str).astype(object) if whole.dtype == object else part.values
        own_axes = [list(sizes).index(str(dim)) for dim in part.dims]
        absent = [axis for axis in range(len(sizes)) if axis not in own_axes]
        whole[_cells(place, sizes)] = np.expand_dims(values.transpose(np.argsort(own_axes)), absent)
    return xr.Variable(list(sizes), whole, parts[0][0].attrs)


def stack(
    runs: Sequence[xr.Dataset],
    axes: Mapping[str, Sequence[Any]],
    positions: Sequence[Position],
    by_measure: bool = False,
) -> xr.Dataset:
    """The runs at their positions along new axes, padded with NaN, False or empty text where not `present`.

    With `by_measure`, runs of different measures share a position, and every variable gets that dimension.
    """
    index = _index(runs)
    names = list(dict.fromkeys(str(name) for run in runs for name in run.variables))
    outer = [f"{axis}_axis" if axis in {*names, *index} else axis.replace("/", "_") for axis in axes]
    coords = {name: _coordinate(labels) for name, labels in zip(outer, axes.values(), strict=True)}
    sizes = {dim: len(labels) for dim, labels in (coords | index).items()}
    coords |= {name: _coordinate(list(index[name])) for name in names if name in index}

    places = [
        {axis: [at] for axis, at in zip(outer, position, strict=True)} | _place(_labels(run), index)
        for run, position in zip(runs, positions, strict=True)
    ]
    leading, variables = [*outer, "measure"] if by_measure else outer, {}
    for name in (name for name in names if name not in index):
        parts = [
            (run.variables[name], at) for run, at in zip(runs, places, strict=True) if name in run.variables
        ]
        variables[name] = _stack_variable(parts, sizes, leading)
    dims = [*outer, "measure"]
    present = xr.Variable(dims, _covered(places, {dim: sizes[dim] for dim in dims}))
    record = _record(runs, positions) | {"axes": outer}
    attrs = {"format_version": FORMAT_VERSION, "runs": json.dumps(record)}
    return xr.Dataset(variables | {"present": present}, coords, attrs)


def _record(runs: Sequence[xr.Dataset], positions: Sequence[Position]) -> dict[str, Any]:
    """Each distinct attribute and shape stands once in `values`, and the runs refer to it by number."""
    values: dict[str, int] = {}

    def numbered(value: Any) -> int:
        return values.setdefault(json.dumps(plain(value)), len(values))

    entries = [
        {
            "position": position,
            "labels": numbered(_labels(run)),
            "variables": numbered(_layout(run)),
            "attrs": {key: numbered(value) for key, value in run.attrs.items()},
        }
        for run, position in zip(runs, positions, strict=True)
    ]
    return {"values": list(map(json.loads, values)), "runs": entries}


def _one_run(stacked: xr.Dataset, record: dict[str, Any], entry: dict[str, Any], index: _Index) -> xr.Dataset:
    values = record["values"]
    labels = values[entry["labels"]]
    place = dict(zip(record["axes"], entry["position"], strict=True))
    place |= {dim: np.array([index[dim][label] for label in own], int) for dim, own in labels.items()}
    variables = {}
    for name, (dims, kind) in values[entry["variables"]].items():
        dtype = _DTYPES.get(kind, object)
        if name in labels:
            variables[name] = xr.Variable(dims, np.array(labels[name], dtype))
            continue
        part = stacked.variables[name].isel(place, missing_dims="ignore")
        # Stacking repeats a value along the dimensions that only other runs gave the variable.
        if repeated := {dim: 0 for dim in part.dims if dim not in dims}:
            part = part.isel(repeated)
        variables[name] = xr.Variable(dims, part.transpose(*dims).values.astype(dtype), part.attrs)
    return xr.Dataset(variables, attrs={key: values[number] for key, number in entry["attrs"].items()})


def separate(result: xr.Dataset) -> list[xr.Dataset]:
    """The runs that were stacked into a dataset. A single run gives itself, less what was derived from others."""
    if "derived" in result.attrs:
        run = result.drop_dims(json.loads(result.attrs["derived"])["dimensions"], errors="ignore")
        return [
            run.drop_attrs(deep=False).assign_attrs({k: v for k, v in result.attrs.items() if k != "derived"})
        ]
    if "runs" not in result.attrs:
        return [result]
    try:
        record, index = json.loads(result.attrs["runs"]), _index([result])
        if list(result["estimate"].dims[: len(record["axes"])]) != record["axes"]:
            raise ValueError("other axes")
        return [_one_run(result, record, entry, index) for entry in record["runs"]]
    except (KeyError, IndexError, TypeError, ValueError):
        raise SpnlabError("the collected dataset was reshaped, and no longer matches its runs") from None
