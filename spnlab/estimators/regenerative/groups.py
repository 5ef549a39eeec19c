"""What the four regenerative estimators share: their options, and the dataset that they return."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from spnlab.answers.dataset import Row
from spnlab.budget.runtime import Runtime
from spnlab.budget.stop import Stop
from spnlab.estimators.regenerative.ratio import Estimate
from spnlab.net import Net
from spnlab.net.measures.measure import labels
from spnlab.simulation.long_run import split_rewards
from spnlab.simulation.rounds import STREAMS, Runner, simulate


class Findings(NamedTuple):
    """What one run found for a group of measures. The lists have an entry for each row."""

    rows: dict[str, Row]
    efficiency: list[Estimate]
    passage_rate: list[Estimate]
    cycles: int = 0
    point: str = ""


def several_passages(net: Net, measure: str) -> list[str]:
    """The objection to a formula that no one run can follow."""
    if len(split_rewards(net, [measure])[1]) > 1:
        return [
            "two passages need not share a regeneration point, so a formula may have only one; use batch_means"
        ]
    return []


def _groups(net: Net, measures: Sequence[str]) -> dict[str, list[str]]:
    """Two passages need not share a regeneration point, so each has its own run. Time averages join the first."""
    passage_in = {name: next(iter(split_rewards(net, [name])[1]), None) for name in measures}
    first = next(filter(None, passage_in.values()), measures[0])
    groups: dict[str, list[str]] = {first: []}
    for name in sorted(measures, key=lambda name: passage_in[name] is None):
        groups.setdefault(passage_in[name] or first, []).append(name)
    return groups


def _dataset(runner: Runner, parts: Sequence[Findings]) -> xr.Dataset:
    result = runner.result({label: row for part in parts for label, row in part.rows.items()})
    for key in ("efficiency", "passage_rate"):
        value, lower, upper = np.array([estimate for part in parts for estimate in getattr(part, key)]).T
        columns = {key: value, f"{key}_lower": lower, f"{key}_upper": upper}
        result = result.assign({name: ("measure", column) for name, column in columns.items()})
    result = result.assign(cycles=np.int64(sum(part.cycles for part in parts)))
    return result.assign_attrs(regeneration=json.dumps([part.point for part in parts]))


def estimator(method: Callable[[Runner, Net, list[str]], Findings]) -> Callable[..., xr.Dataset]:
    """The function `estimate` that runs a method on each group of measures. Its option `regeneration` is a point
    as in a net file, or {} to have one chosen although the net declares one."""

    def estimate(
        net: Net,
        measures: Sequence[str],
        stop: Stop,
        seed: int,
        runtime: Runtime,
        *,
        regeneration: Mapping[str, Any] | None = None,
        streams: int = STREAMS,
        check_exact: bool = True,
    ) -> xr.Dataset:
        if regeneration is not None:
            net = Net.from_dict({**net.to_dict(), "regeneration": regeneration})
        groups = _groups(net, measures)
        in_order = [label for name in measures for label in labels(name, net.measures[name])]

        def all_groups(runner: Runner) -> xr.Dataset:
            parts = [method(runner, net, groups[name]) for name in runner.in_turn(list(groups))]
            return _dataset(runner, parts).sel(measure=in_order)

        return simulate(all_groups, stop, seed, runtime, streams, check_exact)

    return estimate
