"""The part of a result that all estimators share."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr


class Row(NamedTuple):
    """One entry of the `measure` dimension. `note` tells the reader what the numbers alone do not."""

    estimate: float
    lower: float
    upper: float
    converged: bool
    standard_error: float = math.nan
    note: str = ""


def noted(row: Row, note: str, converged: bool | None = None) -> Row:
    """The row with a note before its own."""
    note = "; ".join(filter(None, [note, row.note]))
    return row._replace(note=note, converged=row.converged if converged is None else converged)


def dataset(
    rows: Mapping[str, Row],
    *,
    events: int = 0,
    seconds: float = 0.0,
    rounds: int = 0,
    stopped_by: str = "solved",
    warnings: Sequence[str] = (),
) -> xr.Dataset:
    """A result without provenance. `stopped_by` is "solved", "precision", "patience", "doubt" or a budget's key."""
    kinds = {"converged": bool, "note": object}
    columns = {
        name: ("measure", np.array([getattr(row, name) for row in rows.values()], kinds.get(name, float)))
        for name in Row._fields
    }
    scalars = {"events": np.int64(events), "seconds": float(seconds), "rounds": np.int64(rounds)}
    return xr.Dataset(
        {**columns, **scalars},
        coords={"measure": np.array(list(rows), object)},
        attrs={"stopped_by": stopped_by, "warnings": json.dumps(list(warnings))},
    )
