"""The times at which a measure is asked for."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from spnlab.errors import SpnlabError, unknown
from spnlab.net.expression import DEADLOCK, Value, evaluate, names, walk
from spnlab.net.expression.syntax import parse

Times = Value | Sequence[Value] | Mapping[str, Any]
"""One time, a list, or a grid: `to` and `points`, optionally with `from` and `log`."""

MAX_TIMES, LATEST = 10_000, 1e30
"""How many times a measure may have, and how late they may be."""
_GRID_KEYS = ("from", "to", "points", "log")


def store_times(instance: object, *fields: str) -> None:
    """Store lists, ranges and arrays as tuples, so that equal times are equal."""
    for name in fields:
        value: Any = getattr(instance, name)
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, list | range):
            object.__setattr__(instance, name, tuple(value[: MAX_TIMES + 1]))


def rounded(time: float) -> float:
    """The time without the error that sums leave in its last digits, so that 0.1 + 0.2 is 0.3."""
    return float(f"{time:.14g}")


def constant_of(value: object, params: Mapping[str, float]) -> float:
    """The value of an expression that may name parameters only."""
    tree = parse(value)
    if strangers := sorted(names(tree) - params.keys()):
        raise SpnlabError(unknown("parameter", strangers[0], params))
    if DEADLOCK in walk(tree) or math.isnan(number := evaluate(tree, params)):
        raise SpnlabError(f'"{value}" has no finite value')
    return number


def time_of(value: object, params: Mapping[str, float]) -> float:
    time = constant_of(value, params)
    if time < 0:
        raise SpnlabError(f"must be zero or more, but is {time:.12g}")
    return time


def _grid(grid: Mapping[str, Any], params: Mapping[str, float]) -> list[float]:
    if strangers := [key for key in grid if key not in _GRID_KEYS]:
        raise SpnlabError(unknown("field", strangers[0], _GRID_KEYS))
    if "to" not in grid or "points" not in grid:
        raise SpnlabError("a grid of times is written like {to: 100, points: 101}")
    first, last = time_of(grid.get("from", 0), params), time_of(grid["to"], params)
    points, log = constant_of(grid["points"], params), grid.get("log", False)
    if not (2 <= points <= MAX_TIMES and points.is_integer()):
        raise SpnlabError(f'"points" must be a whole number from 2 to {MAX_TIMES:,}, but is {points:.12g}')
    if first >= last:
        raise SpnlabError(f'"to" must be later than {first:.12g}, where the times begin')
    if not isinstance(log, bool):
        raise SpnlabError('"log" must be true or false')
    if log and first == 0:
        raise SpnlabError('with "log", the times need a "from" above 0')
    import numpy as np

    spaced = np.geomspace(first, last, int(points)) if log else np.linspace(first, last, int(points))
    return [first, *map(rounded, spaced[1:-1]), last]


def listed_times(times: Times, params: Mapping[str, float]) -> tuple[float, ...]:
    """The distinct times in rising order."""
    if isinstance(times, Mapping):
        found = _grid(times, params)
    elif isinstance(times, list | tuple):
        if not 1 <= len(times) <= MAX_TIMES:
            raise SpnlabError(f"a list must have from 1 to {MAX_TIMES:,} times")
        found = [time_of(time, params) for time in times]
    else:
        found = [time_of(times, params)]
    if max(found) > LATEST:
        raise SpnlabError(f"a time may be at most {LATEST:g}, but is {max(found):.12g}")
    return tuple(sorted(set(found)))
