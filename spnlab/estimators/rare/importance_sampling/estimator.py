"""Importance sampling for highly reliable systems, from its model to its interval.

| step | where |
|---|---|
| the part of the net that bears on the measure | relevance.py |
| a Markov model of the markings near the start: the usual marking, and what each other is worth | cycle_model.py |
| choices made by that worth and by failure biasing, with their likelihood ratios | biasing.py |
| cycles between visits of the usual marking | weighted_cycles.py |
| ratios of their weighted sums | ratios.py |
| reasons for doubt | checking.py |
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import xarray as xr

from spnlab.answers.dataset import Row, noted
from spnlab.budget.runtime import Runtime
from spnlab.budget.stop import Stop
from spnlab.engine.compile.tables import compile_net
from spnlab.estimators.rare.importance_sampling import ratios
from spnlab.estimators.rare.importance_sampling.checking import (
    BiasedOversight,
    CheckedSampling,
    Weights,
    held_to_weights,
    weights_of,
)
from spnlab.estimators.rare.importance_sampling.cycle_model import CycleModel, cycle_model_of
from spnlab.estimators.rare.importance_sampling.paths import WeightedCycles, columns_of, steering_table
from spnlab.estimators.rare.importance_sampling.relevance import relevant_part
from spnlab.estimators.rare.importance_sampling.weighted_cycles import RENEWALS_A_UNIT, Unit, Weighted
from spnlab.net import Net
from spnlab.net.measures.query import DurationReward, Earned, LongRun, Until
from spnlab.net.measures.times import Curve
from spnlab.simulation import intervals
from spnlab.simulation.batches import Batches
from spnlab.simulation.checks.monitor import Summary
from spnlab.simulation.curves import relative_width, with_curves
from spnlab.simulation.endings import horizon_of, run_signals, state_space_of
from spnlab.simulation.rare_events import obstacles_to_biasing
from spnlab.simulation.rounds import STREAMS, Runner, simulate
from spnlab.simulation.state_space import StateSpace
from spnlab.simulation.time_averages import amounts_of, bounds_of, rate_of

_FIRST_CYCLES = 32  # about, in a batch
_MANY_CYCLES = 100  # within the horizon, from which the exponential limit is worth its small error
_LIMIT_ERROR = 0.01  # the part of the precision that the model may expect that error to take
_NO_TIME = "the budget ended before the model that guides the paths was built"


class _Estimate(NamedTuple):
    row: Row
    curve: Curve | None = None
    weights: Weights = Weights(math.nan, math.nan)
    cycles: int = 0


def objections(net: Net, measure: str) -> list[str]:
    return obstacles_to_biasing(net, measure)


def _is_nearly_exponential(model: CycleModel, query: Until, stop: Stop) -> bool:
    """Whether a run starts afresh so many times within its horizon that only their number matters."""
    horizon = horizon_of(model.net, query)
    if query.before is not None or horizon == math.inf or not model.regenerates or model.doomed.any():
        return False
    shift = model.time_away.max()
    if model.usual_clocks or not model.starts_as_usual:
        shift += model.cycle_time
    allowed = _LIMIT_ERROR * (stop.precision or Stop.precision) * horizon
    return bool(horizon > _MANY_CYCLES * model.cycle_time and shift < allowed)


def _plan(net: Net, query: LongRun | Until, stop: Stop) -> tuple[CycleModel, int]:
    """The model, and the unit of observation."""
    if isinstance(query, LongRun):
        model, unit = cycle_model_of(net, query, counts_time=True), Unit.CYCLE
    elif isinstance(query.reward, DurationReward):
        model, unit = cycle_model_of(net, query, counts_time=True), Unit.RENEWALS
    else:
        model, unit = cycle_model_of(net, query, counts_time=False), Unit.WHOLE_RUN
        if _is_nearly_exponential(model, query, stop):
            unit = Unit.RENEWALS
    _ = model.luck, model.leak, model.doomed, model.cycle_time  # they take time too
    return model, unit


class _BiasedRun:
    """The estimate of one measure."""

    def __init__(
        self, runner: Runner, name: str, query: LongRun | Until, model: CycleModel, unit: int
    ) -> None:
        net = model.net
        self.runner, self.name, self.query, self.model, self.unit = runner, name, query, model, unit
        self.times, self.is_time = net.times(name), isinstance(query.reward, DurationReward)
        if isinstance(query, Until):
            compiled, state_space = (
                compile_net(net, run_signals(net, name, query)),
                state_space_of(net, query),
            )
            horizon, bounds = horizon_of(net, query), (0.0, math.inf if self.is_time else 1.0)
        else:
            assert isinstance(query.reward, Earned), "objections() has refused the others"
            signals = [(f'measure "{name}"', rate_of(net, query.reward))]
            compiled = compile_net(net, signals, amounts=amounts_of(net, query.reward, 0))
            state_space, horizon, bounds = StateSpace(net), None, bounds_of(query.reward)
        steering = steering_table(model, unit, self.times)
        self.streams = [
            WeightedCycles(compiled, steering, random, runner.room) for random in runner.randoms()
        ]
        self.batches = Batches(self.streams, columns_of(steering), self._first_size())
        self.subject = CheckedSampling(name, self.streams, state_space, horizon, bounds)

    def _first_size(self) -> int:
        if self.unit == Unit.RENEWALS:
            return _FIRST_CYCLES // RENEWALS_A_UNIT
        has_horizon = self.times and self.model.cycle_time > 0
        cycles = self.times[-1] / self.model.cycle_time if has_horizon else 1
        return math.ceil(_FIRST_CYCLES / min(max(cycles, 1), _FIRST_CYCLES))

    def _certain(self) -> Row | None:
        """The row of a measure that the net settles by itself."""
        model, state_space, query = self.model, self.subject.state_space, self.query
        if model.arrived[0]:
            return intervals.certain(0.0 if self.is_time else 1.0)
        if isinstance(query, LongRun):
            assert isinstance(query.reward, Earned), "objections() has refused the others"
            constant = None if model.scale else state_space.constant(query.reward)
            return None if constant is None else intervals.certain(constant)
        if not (model.doomed[0] or state_space.is_out_of_reach(self.subject.last_moment)):
            return None
        never = Row(math.nan, math.nan, math.nan, True, 0.0, "the target is never reached")
        return never if self.is_time else intervals.certain(0.0)

    @cached_property
    def _too_early(self) -> int:
        """How many of the times come before the net can reach the target."""
        count = bisect_left(
            self.times, True, key=lambda time: not self.subject.state_space.is_out_of_reach(time)
        )
        return max(count, int(self.times[0] == 0 and not self.model.may_arrive_at_once))

    def _limit(self) -> tuple[Row, Curve]:
        return ratios.exponential_limit(
            self.batches.sums, self.times, self.model.starts_as_usual, self.runner.stop
        )

    def _own_row(self) -> tuple[Row, Curve | None]:
        sums, stop = self.batches.sums, self.runner.stop
        if self.unit == Unit.CYCLE:
            return ratios.long_run(sums, self.model.usual_rate, self.subject.bounds(self.name), stop), None
        if self.is_time:
            return ratios.mean_time(sums, stop), None
        if self.unit == Unit.RENEWALS:
            row, curve = self._limit()
        else:
            row = ratios.chance_to_reach(sums, stop)
            if len(self.times) <= 1 or not (row.converged or self.runner.spent):
                return row, None
            curve = ratios.curve_to_reach(sums, self.times, self._too_early, row, stop)
        return row._replace(converged=row.converged and relative_width(row, curve) <= stop.precision), curve

    def _summarise(self) -> Summary:
        row, sums = self._own_row()[0], self.batches.sums
        varies = row.standard_error > 0
        if varies:
            row = held_to_weights(row, weights_of(self.streams))
        if row.converged and not self.batches.complete:
            row = noted(row, "the budget ended inside a batch", converged=False)
        exposure = sums[..., Weighted.TIME if self.unit == Unit.CYCLE else Weighted.UNITS].sum()
        return Summary({self.name: row}, [] if varies else [self.name], exposure)

    def _curve(self, row: Row) -> Curve | None:
        """It ends in the final row."""
        if not self.times:
            return None
        if self.unit == Unit.WHOLE_RUN:
            return ratios.curve_to_reach(
                self.batches.sums, self.times, self._too_early, row, self.runner.stop
            )
        curve = self._limit()[1]
        curve.estimate[-1], curve.lower[-1], curve.upper[-1] = row[:3]
        return curve

    def estimate(self) -> _Estimate:
        if row := self._certain():
            return _Estimate(row, ratios.level(self.times, row) if self.times else None)
        monitor = BiasedOversight(self.runner, self.subject, self.model, self.streams, self.batches)
        row = monitor.fill(self.batches, self.name, self._summarise)[self.name]
        if reason := monitor.stuck():
            row = Row(row.estimate, *self.subject.bounds(self.name), False, note=reason)
        cycles = int(self.batches.sums[..., Weighted.CYCLES].sum())
        return _Estimate(row, self._curve(row), weights_of(self.streams), cycles)


def _estimate_one(runner: Runner, net: Net, name: str) -> _Estimate:
    query = net.query(name)
    assert isinstance(query, LongRun | Until), "objections() has refused the others"
    plan = runner.aside(lambda: _plan(relevant_part(net, name, query), query, runner.stop))
    if plan is None:
        row = Row(math.nan, -math.inf, math.inf, False, note=_NO_TIME)
        return _Estimate(row, ratios.level(net.times(name), row) if net.times(name) else None)
    return _BiasedRun(runner, name, query, *plan).estimate()


def estimate(
    net: Net,
    measures: Sequence[str],
    stop: Stop,
    seed: int,
    runtime: Runtime,
    *,
    streams: int = STREAMS,
    check_exact: bool = True,
) -> xr.Dataset:
    def method(runner: Runner) -> xr.Dataset:
        found = {name: _estimate_one(runner, net, name) for name in runner.in_turn(measures)}
        result = runner.result({name: each.row for name, each in found.items()})
        result = with_curves(result, {name: each.curve for name, each in found.items() if each.curve})
        return result.assign(
            effective_sample_size=("measure", [each.weights.effective for each in found.values()]),
            largest_share=("measure", [each.weights.largest_share for each in found.values()]),
            cycles=("measure", [each.cycles for each in found.values()]),
        )

    return simulate(method, stop, seed, runtime, streams, check_exact)
