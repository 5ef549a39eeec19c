"""Measures from independent runs that start in the initial marking.

One first passage or one chance to reach has a driver of its own, here. Curves, rewards and formulas are in
simulation/transient/.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import assert_never

import numpy as np
import xarray as xr

from spnlab.answers.dataset import Row, noted
from spnlab.budget.runtime import Runtime
from spnlab.budget.stop import Stop
from spnlab.engine.compile.tables import Compiled, compile_net
from spnlab.engine.core.faults import raise_fault
from spnlab.engine.core.state import new_state
from spnlab.engine.core.streams import Random
from spnlab.engine.native.struct import Floats
from spnlab.estimators.replications.groups import GroupResult, estimate_group
from spnlab.estimators.replications.lane_replications import run_lane_replications
from spnlab.estimators.replications.lock_step import (
    LockStepRuns,
    are_in_use,
    engine_changer,
    first_batch_size,
)
from spnlab.estimators.replications.metering import without_rate
from spnlab.net import Net
from spnlab.net.expression import evaluate
from spnlab.net.measures.measure import labels
from spnlab.net.measures.query import (
    ArrivalReward,
    At,
    Derived,
    DurationReward,
    LongRun,
    SumUntil,
    Until,
    UpTo,
)
from spnlab.net.measures.times import Curve
from spnlab.simulation import intervals
from spnlab.simulation.batches import Batches
from spnlab.simulation.checks.monitor import Monitor, Summary
from spnlab.simulation.checks.replication_subject import ReplicationSubject
from spnlab.simulation.curves import with_curves
from spnlab.simulation.drivers.targets import Runs, run_replications
from spnlab.simulation.endings import (
    EARLIEST_PAUSE,
    FIRST_PAUSE,
    MANY_RUNS,
    horizon_of,
    run_signals,
    state_space_of,
)
from spnlab.simulation.engines import AUTO, EngineChoice, engine_variable
from spnlab.simulation.formulas import of_operands
from spnlab.simulation.rounds import STREAMS, Memory, Runner, simulate
from spnlab.simulation.state_space import StateSpace

_RUNS, _OFFSETS, _SQUARES, _REACHED = range(4)  # the columns; the sums of higher powers follow
_TINY_PART = 1e-3
_MOST_SHARED = 20_000  # times of the measures that share their runs for no other reason than their horizon
_ENOUGH_RUNS = 10  # for each one that is unfinished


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


def _order(query: Until) -> int:
    """The highest power of a run's length that is asked for: 0 if only its arrival counts."""
    match reward := query.reward:
        case ArrivalReward():
            return 0
        case DurationReward():
            return reward.moments
        case _:
            assert_never(reward)


class _Replications:
    def __init__(
        self,
        compiled: Compiled,
        query: Until,
        state_space: StateSpace,
        random: Random,
        room: int,
        needs_lanes: bool,
    ) -> None:
        self.compiled, self.state_space = compiled, state_space
        self.state = new_state(compiled.tables, random, room)
        order, horizon = _order(query), horizon_of(compiled.net, query)
        self.runs = Runs(horizon=horizon, order=order, pause=FIRST_PAUSE, powers=order + 1, about_origin=2)
        self.lane_runs = LockStepRuns(compiled.tables, self.state, taboos=1) if needs_lanes else None

    def memory(self) -> Memory:
        return [*self.state.memory(), self.runs.words, *(self.lane_runs.memory() if self.lane_runs else [])]

    def _end_if_doomed(self) -> None:
        """A run that has lost may fire for ever. Asking takes time, so it is done earlier only while it pays."""
        runs = self.runs
        if self.state_space.is_doomed(self.state.marking):
            runs.under_way, runs.finished = 0, runs.finished + 1
            runs.pause = max(runs.pause // 2, EARLIEST_PAUSE)
        else:
            runs.pause *= 2

    def run(self, units: int, events: int, sums: Floats) -> tuple[int, int]:
        tables, state, runs = self.compiled.tables, self.state, self.runs
        lane_runs = self.lane_runs if self.lane_runs and self.lane_runs.in_use else None
        if lane_runs and not runs.under_way:
            lane_runs.begin_one(units)
            made = run_lane_replications(tables, state, lane_runs.lanes, lane_runs.run_set, runs, events)
        else:
            made = run_replications(tables, state, runs, 1 if lane_runs else units, events)
        raise_fault(self.compiled, state.fault, state.marking)
        if runs.under_way and state.serial == runs.pause:
            self._end_if_doomed()
        if finished := lane_runs.finished(bool(runs.under_way)) if lane_runs else runs.finished:
            sums += [finished, *runs.about_origin, *runs.powers]
            runs.powers[:] = runs.about_origin[:] = 0
        return finished, made


def _values(sums: Floats, origins: Floats, order: int) -> list[intervals.Linearised]:
    """One for each of the measure's labels."""
    reached = sums[..., _REACHED]
    if order == 0:
        return [intervals.ratio(reached, sums[..., _RUNS])]
    values = [intervals.ratio(sums[..., _REACHED + k], reached) for k in range(1, order + 1)]
    if order > 1:
        shift = origins[:, None] - values[0].estimate
        offsets, squares = sums[..., _OFFSETS], sums[..., _SQUARES]
        values.append(intervals.ratio(squares + 2 * shift * offsets + shift**2 * reached, reached))
    return values


def _chance(row: Row, reached: int, runs: int, unfinished: int, stop: Stop) -> Row:
    """A run that the budget has cut short might have ended either way."""
    if not unfinished and (row.standard_error > 0 or not reached):
        return row
    lower, upper = intervals.binomial(reached, reached + unfinished, runs + unfinished, stop)
    is_narrow = max(row.estimate - lower, upper - row.estimate) <= stop.precision * row.estimate
    if reached == runs and not unfinished:
        return Row(1.0, lower, 1.0, is_narrow, note="" if is_narrow else row.note)
    row = row._replace(lower=min(lower, row.lower), upper=upper, converged=row.converged and is_narrow)
    if runs < MANY_RUNS * unfinished:
        return noted(
            row,
            f"{unfinished} of {runs + unfinished:,} runs had not ended, and the interval allows for any end",
        )
    return row


def _duration(row: Row, power: int, reached: int, unfinished: Floats, stop: Stop) -> Row:
    """The runs that the budget has cut short are the long ones. If they are a few of many, the time that they have
    taken is what the others lack. Otherwise nothing bounds them."""
    with np.errstate(over="ignore"):
        shift = (unfinished**power).sum() / max(reached, 1)
    if reached < _ENOUGH_RUNS * len(unfinished) or shift > row.upper - row.estimate:
        note = f"the budget cut {len(unfinished)} runs short, and leaving them out favours the short ones"
        return noted(row._replace(upper=math.inf), note, converged=False)
    is_narrow = row.upper + shift - row.estimate <= stop.precision * row.estimate
    return row._replace(upper=row.upper + shift, converged=bool(row.converged and is_narrow))


def _estimate_one(runner: Runner, net: Net, name: str, engine: str) -> GroupResult:
    measure, query, stop = net.measures[name], net.query(name), runner.stop
    assert isinstance(query, Until), "objections() has refused the others"
    order, horizon, state_space = _order(query), horizon_of(net, query), state_space_of(net, query)
    compiled = compile_net(net, run_signals(net, name, query))
    choice = EngineChoice(engine, compiled)
    sources = [
        _Replications(compiled, query, state_space, random, runner.room, choice.needs_lanes)
        for random in runner.randoms()
    ]
    batches = Batches(sources, _REACHED + 1 + order, first_batch_size(choice))
    subject = ReplicationSubject(
        compiled, name, [source.state for source in sources], state_space, horizon, order
    )
    bounds, powers = subject.bounds(name), [*range(1, order + 1), 2]  # the last is for the variance

    first, lane_runs = runner.events, [source.lane_runs for source in sources]

    def summarise() -> Summary:
        rows, unseen, sums = {}, [], batches.sums
        runs, reached = int(sums[..., _RUNS].sum()), int(sums[..., _REACHED].sum())
        if not reached and state_space.is_out_of_reach(horizon):
            never = Row(math.nan, math.nan, math.nan, True, 0.0, "the target is never reached")
            return Summary(
                dict.fromkeys(labels(name, measure), never if order else intervals.certain(0.0)), [], runs
            )
        values = _values(sums, np.array([source.runs.origin for source in sources]), order)
        unfinished = np.array([source.runs.elapsed for source in sources if source.runs.under_way])
        # Leaving out a run that is a tiny part of its stream can hardly move a share.
        tiny = _TINY_PART * (runner.events - first) / len(sources)
        overlong = sum(1 for source in sources if source.runs.under_way and source.state.serial >= tiny)
        # No chance is involved if the target holds at the start, or if the net draws no random numbers.
        fixed = runs > 0 and (
            not any(source.state.by_chance for source in sources)
            or evaluate(net.condition(query.target), net.initial) == 1
        )
        for label, value, power in zip(labels(name, measure), values, powers, strict=False):
            if intervals.varies(values[0]) and intervals.varies(value):
                row = intervals.interval(value, stop, bounds)
            elif fixed and batches.complete and not math.isnan(value.estimate):
                rows[label] = intervals.certain(value.estimate)
                continue
            else:
                row = intervals.never_varied(value.estimate, max(runs, 1), stop, bounds)
                unseen += [label] if order or not reached or len(unfinished) else []
            if not runs:
                row = noted(row, "no run ended: the target is unreachable or too rare for this run")
            elif not order:
                row = _chance(row, reached, runs, overlong, stop)
            elif len(unfinished):
                row = _duration(row, power, reached, unfinished, stop)
            if order and reached < runs:
                row = noted(row, f"given that the target is reached, which {reached:,} of {runs:,} runs did")
            rows[label] = row
        return Summary(rows, unseen, reached, in_lock_step=are_in_use(lane_runs))

    monitor = Monitor(runner, subject)
    rows = monitor.fill(batches, name, summarise, engine_changer(choice, lane_runs, batches, monitor))
    runs, reached = batches.sums[..., _RUNS].sum(), batches.sums[..., _REACHED].sum()
    curves = {name: Curve(times, *np.array([rows[name][:3]]).T)} if (times := net.times(name)) else {}
    shares = dict.fromkeys(rows, reached / runs) if runs and order else {}
    return GroupResult(rows, curves, shares, int(runs), are_in_use(lane_runs))


def _estimate(runner: Runner, net: Net, names: Sequence[str], engine: str) -> GroupResult:
    if len(names) == 1 and isinstance(net.query(names[0]), Until) and len(net.times(names[0])) <= 1:
        return _estimate_one(runner, net, names[0], engine)
    return estimate_group(runner, net, names, engine)


def estimate(
    net: Net,
    measures: Sequence[str],
    stop: Stop,
    seed: int,
    runtime: Runtime,
    *,
    streams: int = STREAMS,
    check_exact: bool = True,
    engine: str = AUTO,
) -> xr.Dataset:
    def method(runner: Runner) -> xr.Dataset:
        groups = {names[0]: names for names in _groups(net, measures)}
        found = [_estimate(runner, net, groups[first], engine) for first in runner.in_turn(list(groups))]
        group_of = {label: group for group in found for label in group.rows}
        parts = [(label, group_of[label]) for name in measures for label in labels(name, net.measures[name])]
        result = runner.result({label: group.rows[label] for label, group in parts}).assign(
            reached=("measure", [group.reached.get(label, math.nan) for label, group in parts]),
            replications=("measure", [group.runs for _, group in parts]),
            engine=engine_variable([group.in_lock_step for _, group in parts]),
        )
        return with_curves(result, {label: curve for group in found for label, curve in group.curves.items()})

    return simulate(method, stop, seed, runtime, streams, check_exact)
