"""Which parameters can be varied by a little, and by how much. A net is compared with one that has another value."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from enum import Enum
from typing import Any

from spnlab.decisions.trials import Trials, Variant
from spnlab.errors import Path, SpnlabError
from spnlab.lab.config.preparation import PreparedRun
from spnlab.net import Net
from spnlab.net.expression import COMPARISONS, Call, Expr, evaluate, names, walk
from spnlab.net.expression.syntax import parse

_NUDGE = 1e-7  # of a parameter's value
_SMOOTH_FIELDS = {"delay", "weight", "speed"}  # of transitions
_SMOOTH_FIELDS |= {
    "mean",
    "reward",
    "firings",
    "formula",
    "cdf",
    "at",
    "over",
    "total",
    "within",
}  # of measures
_SMOOTH_FIELDS |= {"values", "period"}  # of schedules
_COUNTS = {"phases", "points"}
_JUMPS = {*COMPARISONS, "floor", "ceil", "//", "%", "not", "and", "or"}


class Obstacle(Enum):
    """Why a parameter cannot be varied by a little."""

    SHAPES_THE_NET = "it shapes the net, so a measure jumps with it"
    AT_AN_EDGE = "it takes a rate, a time or a weight away from 0, so it can be varied to one side only"


def _written(run: PreparedRun) -> Mapping[str, Any]:
    """The parameters that a run can be given. A config leaves out the lists of a file, unless they were set."""
    model = run.config["model"]
    return {
        **model.get("params", {}),
        **(run.net.source.params if "path" in model and run.net.source else {}),
    }


def items_of(run: PreparedRun) -> dict[str, list[str]]:
    """The names of each list's items: `rates_0` is the first of `rates`, and `table_0_1` is one of a list of lists."""
    written = {**(run.net.source.params if run.net.source else {}), **_written(run)}
    return {
        name: ["_".join(map(str, path)) for path, _ in _leaves(value, (name,))]
        for name, value in written.items()
        if isinstance(value, list | tuple)
    }


def parameters_of(run: PreparedRun) -> dict[str, float]:
    """Those that are numbers, or that follow from others. A list stands for its items."""
    lists = items_of(run)
    given: dict[str, Any] = {}
    for name, value in _written(run).items():
        given |= dict.fromkeys(lists[name]) if name in lists else {name: value}
    are_numbers = {name: value for name, value in given.items() if type(value) in (int, float)}
    return {name: run.net.values[name] for name in given if name in run.net.values} | are_numbers


def _leaves(data: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    if isinstance(data, Mapping | list | tuple):
        for key, item in data.items() if isinstance(data, Mapping) else enumerate(data):
            yield from _leaves(item, (*path, key))
    else:
        yield path, data


def _fields(net: Net) -> dict[Path, Any]:
    return {
        path: leaf
        for path, leaf in _leaves(net.to_dict())
        if path[0] not in ("name", "params", "unfolded_for")
    }


def _expression(leaf: Any) -> Expr | None:
    with suppress(SpnlabError):
        return parse(leaf) if isinstance(leaf, str | int | float) else None
    return None


def _is_smooth(net: Net, path: Path, expr: Expr, changed: set[str]) -> bool:
    """Whether a field changes gradually in every marking. Its path is its section, its owner's name and its keys."""
    if len(path) < 3 or path[-1] in _COUNTS:
        return False
    key = path[4] if path[2] == "outcomes" else path[2]
    for node in walk(expr):
        if isinstance(node, Call) and names(node) & changed and not names(node) <= net.values.keys():
            is_test = node.op == "if" and names(node.args[0]) & changed
            if node.op in _JUMPS or node.op in ("min", "max") or is_test:
                return False
    return key in _SMOOTH_FIELDS


def _in_some_marking(net: Net, expr: Expr) -> float:
    with suppress(KeyError):  # a formula, or a schedule
        return evaluate(expr, net.values | {place: max(tokens, 1) for place, tokens in net.initial.items()})
    return math.nan


def scale_of(trials: Trials, name: str) -> float | Obstacle:
    """The change of a parameter that would double, at most, some number of the net; infinite if nothing uses it."""
    first = trials.prepared(Variant({}))
    value, net = parameters_of(first)[name], first.net
    nudge = _NUDGE * (abs(value) or 1)
    try:
        other = trials.prepared(Variant({name: value + nudge})).net
    except SpnlabError:
        return Obstacle.SHAPES_THE_NET
    before, after = _fields(net), _fields(other)
    if before.keys() != after.keys() or name in net.unfolded_for:
        return Obstacle.SHAPES_THE_NET
    changed, scale = {key for key in net.values if net.values[key] != other.values.get(key)}, math.inf
    for path, leaf in before.items():
        expr, moved = _expression(leaf), _expression(after[path])
        if expr is None or moved is None or (expr == moved and not names(expr) & changed):
            continue
        if not _is_smooth(net, path, expr, changed):
            return Obstacle.SHAPES_THE_NET
        old, new = _in_some_marking(net, expr), _in_some_marking(other, moved)
        scale = min(scale, abs(value) or 1)
        if path[0] != "measures" and abs(new - old) > 0 and path[-1] != "mu":
            if old == 0:
                return Obstacle.AT_AN_EDGE
            scale = min(scale, abs(old / (new - old)) * nudge)
    return float(f"{scale:.2g}")
