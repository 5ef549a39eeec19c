"""What the four regenerative estimators share: their options, and their result."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from spnlab.answers.answer import Answer
from spnlab.answers.dataset import Estimation
from spnlab.budget.runtime import Runtime
from spnlab.budget.stop import Stop
from spnlab.net import Net
from spnlab.simulation.clockwork import settled
from spnlab.simulation.long_run import split_rewards
from spnlab.simulation.rounds import STREAMS, Runner, simulate


class CycleAnswers(NamedTuple):
    """What one run found for a group of measures."""

    answers: dict[str, Answer]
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


def estimator(method: Callable[[Runner, Net, list[str]], CycleAnswers]) -> Callable[..., Estimation]:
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
        skip_checks: Sequence[str] = (),
    ) -> Estimation:
        if regeneration is not None:
            net = Net.from_dict({**net.to_dict(), "regeneration": regeneration})
        net = settled(net)
        groups, in_order = _groups(net, measures), net.formulas.labels_of(measures)

        def all_groups(runner: Runner) -> Estimation:
            parts = [method(runner, net, groups[name]) for name in runner.in_turn(list(groups))]
            found = {label: answer for part in parts for label, answer in part.answers.items()}
            cycles, points = np.int64(sum(part.cycles for part in parts)), [part.point for part in parts]
            return runner.result(
                {label: found[label] for label in in_order}, {"cycles": cycles}, regeneration=points
            )

        return simulate(all_groups, stop, seed, runtime, streams, check_exact, skip_checks)

    return estimate
