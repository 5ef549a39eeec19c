"""Which measures share their runs. `groups` estimates each such group."""

from collections import Counter
from collections.abc import Sequence
from typing import assert_never

from spnlab.answers.answer import Answer
from spnlab.answers.dataset import Estimation
from spnlab.budget.runtime import Runtime
from spnlab.budget.stop import Stop
from spnlab.estimators.replications.groups import estimate_group
from spnlab.estimators.replications.metering import without_rate
from spnlab.net import Net
from spnlab.net.measures.query import At, Derived, LongRun, SumUntil, Until, UpTo
from spnlab.simulation.engines import AUTO
from spnlab.simulation.formulas import of_operands
from spnlab.simulation.rounds import STREAMS, Runner, simulate

_MOST_SHARED = 20_000  # times of the measures that share their runs for no other reason than their horizon


def objections(net: Net, measure: str) -> list[str]:
    match query := net.query(measure):
        case At() if fixed := without_rate(net, query.reward):
            why = f'"{fixed[0]}" fires at once or after a fixed delay, so a path shows no rate of it at an instant'
            return [f'{why}; use exact, or ask for "over" or "total"']
        case Until() | At() | UpTo() | SumUntil():
            return []
        case Derived():
            return of_operands(objections, net, measure)
        case LongRun():
            return ["it is a long-run measure; use batch_means"]
        case _:
            assert_never(query)


def _groups(net: Net, measures: Sequence[str]) -> list[list[str]]:
    """The measures that share their runs: those that a formula ties together, and rewards with one last time."""
    groups: list[tuple[set[object], list[str]]] = []
    loads: Counter[float] = Counter()
    for name in measures:
        ties: set[object] = set(net.formulas.operands([name]))
        if isinstance(net.query(name), At | UpTo):
            times = net.times(name)
            loads[times[-1]] += len(times)
            ties.add((times[-1], loads[times[-1]] // _MOST_SHARED))
        joined = [group for group in groups if group[0] & ties]
        groups = [group for group in groups if not group[0] & ties]
        groups.append(
            (ties.union(*(own for own, _ in joined)), [*(k for _, names in joined for k in names), name])
        )
    return sorted((names for _, names in groups), key=lambda names: min(map(measures.index, names)))


def estimate(
    net: Net,
    measures: Sequence[str],
    stop: Stop,
    seed: int,
    runtime: Runtime,
    *,
    streams: int = STREAMS,
    check_exact: bool = True,
    skip_checks: Sequence[str] = (),
    engine: str = AUTO,
) -> Estimation:
    def method(runner: Runner) -> Estimation:
        groups = {names[0]: names for names in _groups(net, measures)}
        found: dict[str, Answer] = {}
        for first in runner.in_turn(list(groups)):
            found |= estimate_group(runner, net, groups[first], engine)
        return runner.result({label: found[label] for label in net.formulas.labels_of(measures)})

    return simulate(method, stop, seed, runtime, streams, check_exact, skip_checks)
