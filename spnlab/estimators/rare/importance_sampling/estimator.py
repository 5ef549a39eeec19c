"""Importance sampling for highly reliable systems, from its model to its interval.

| step | where |
|---|---|
| the part of the net that bears on the measure | relevance.py |
| a Markov model of the markings near the start: the usual marking, and what each other is worth | cycle_model.py |
| choices made by that worth and by failure biasing, with their likelihood ratios | biasing.py |
| general clocks that are forced to end early | hazards.py |
| cycles between visits of the usual marking | weighted_cycles.py |
| ratios of their weighted sums | ratios.py |
| reasons for doubt | checking.py |
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property

from spnlab.answers.answer import Answer, Curve, certain, unanswered
from spnlab.answers.dataset import Estimation
from spnlab.answers.notes import Doubt, Note, Remark
from spnlab.budget.runtime import Runtime
from spnlab.budget.stop import Stop
from spnlab.engine.compile.tables import compile_net
from spnlab.estimators.rare.importance_sampling import ratios
from spnlab.estimators.rare.importance_sampling.checking import (
    CheckedSampling,
    GuidingModel,
    no_return,
    weights_of,
)
from spnlab.estimators.rare.importance_sampling.cycle_model import CycleModel, cycle_model_of
from spnlab.estimators.rare.importance_sampling.paths import WeightedCycles, columns_of, steering_table
from spnlab.estimators.rare.importance_sampling.relevance import relevant_part
from spnlab.estimators.rare.importance_sampling.weighted_cycles import RENEWALS_A_UNIT, Unit, Weighted
from spnlab.net import Net
from spnlab.net.measures.query import DurationReward, Earned, LongRun, Until
from spnlab.simulation.batches import Batches
from spnlab.simulation.checks.check import Stage, Summary
from spnlab.simulation.checks.monitor import Monitor
from spnlab.simulation.clockwork import settled
from spnlab.simulation.endings import horizon_of, run_signals, state_space_of
from spnlab.simulation.rare_events import obstacles_to_biasing
from spnlab.simulation.rounds import STREAMS, Runner, simulate
from spnlab.simulation.state_space import StateSpace
from spnlab.simulation.time_averages import amounts_of, bounds_of, rate_of

_FIRST_CYCLES = 32  # about, in a batch
_MANY_CYCLES = 100  # within the horizon, from which the exponential limit is worth its small error
_LIMIT_ERROR = 0.01  # the part of the precision that the model may expect that error to take
_NO_CYCLES = {"effective_sample_size": math.nan, "largest_share": math.nan, "cycles": 0}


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
        model = cycle_model_of(net, query, counts_time=True)
        unit = Unit.RENEWALS if model.usual_clock_count <= 1 else Unit.CYCLE_OF_RUN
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
        self.checked = CheckedSampling(name, self.streams, state_space, horizon, bounds, model.usual_clocks)
        steering.lead_in = self.checked.last_change if unit == Unit.CYCLE else 0.0

    def _first_size(self) -> int:
        if self.unit == Unit.RENEWALS:
            return _FIRST_CYCLES // RENEWALS_A_UNIT
        has_horizon = self.times and self.model.cycle_time > 0
        cycles = self.times[-1] / self.model.cycle_time if has_horizon else 1
        return math.ceil(_FIRST_CYCLES / min(max(cycles, 1), _FIRST_CYCLES))

    def _certain(self) -> Answer | None:
        """The row of a measure that the net settles by itself."""
        model, state_space, query = self.model, self.checked.state_space, self.query
        if model.arrived[0]:
            return certain(0.0 if self.is_time else 1.0)
        if isinstance(query, LongRun):
            assert isinstance(query.reward, Earned), "objections() has refused the others"
            constant = None if model.scale else state_space.constant(query.reward)
            return None if constant is None else certain(constant)
        if not (model.doomed[0] or state_space.is_out_of_reach(self.checked.last_moment)):
            return None
        return certain(math.nan).noted(Remark.NEVER_REACHED) if self.is_time else certain(0.0)

    @cached_property
    def _too_early(self) -> int:
        """How many of the times come before the net can reach the target."""
        count = bisect_left(
            self.times, True, key=lambda time: not self.checked.state_space.is_out_of_reach(time)
        )
        return max(count, int(self.times[0] == 0 and not self.model.may_arrive_at_once))

    def _limit(self) -> Answer:
        return ratios.exponential_limit(
            self.batches.sums, self.times, self.model.starts_as_usual, self.runner.stop
        )

    def _own_answer(self) -> Answer:
        sums, stop = self.batches.sums, self.runner.stop
        if self.unit == Unit.CYCLE:
            return ratios.long_run(sums, self.model.usual_rate, self.checked.bounds(self.name), stop)
        if self.unit == Unit.CYCLE_OF_RUN:
            return ratios.time_between_arrivals(sums, stop)
        if self.is_time:
            return ratios.mean_time(sums, stop)
        if self.unit == Unit.RENEWALS:
            answer = self._limit()
        else:
            answer = ratios.chance_to_reach(sums, stop)
            if len(self.times) <= 1 or not (answer.converged or self.runner.spent):
                return answer
            answer = self._with_curve(answer)
        return answer._replace(converged=answer.converged and answer.relative_width <= stop.precision)

    def _summarise(self) -> Summary:
        answer, sums = self._own_answer(), self.batches.sums
        if answer.varies and self.unit != Unit.WHOLE_RUN and sums[..., Weighted.LOST].any():
            answer = answer.with_note(Note(Doubt.RUNS_LOST, growth=math.inf))
        if answer.converged and not self.batches.complete:
            answer = answer.noted(Doubt.INSIDE_BATCH)
        exposure = sums[..., Weighted.TIME if self.checked.has_successive_batches else Weighted.UNITS].sum()
        is_stuck = any(stream.walk.is_stuck for stream in self.streams)
        return Summary({self.name: answer}, [] if answer.varies else [self.name], exposure, is_stuck=is_stuck)

    def _with_curve(self, answer: Answer) -> Answer:
        """It ends in the answer's own interval."""
        if self.times and self.unit == Unit.WHOLE_RUN:
            sums, stop = self.batches.sums, self.runner.stop
            return answer._replace(
                curve=ratios.curve_to_reach(sums, self.times, self._too_early, answer, stop)
            )
        if self.times and (curve := self._limit().curve):
            return answer._replace(curve=Curve.through(self.times, [*curve.points()[:-1], answer.interval]))
        return answer

    def estimate(self) -> Answer:
        if answer := self._certain():
            return ratios.level(self.times, answer).with_details(**_NO_CYCLES)
        stage = Stage(self.runner, self.checked)
        monitor = Monitor(stage, [GuidingModel(stage, self.model, self.batches)])
        answer = monitor.fill(self.batches, self.name, self._summarise)[self.name]
        if note := no_return(self.model, self.streams):
            answer = Answer(
                answer.estimate, *self.checked.bounds(self.name), details=answer.details
            ).with_note(note)
        cycles = int(self.batches.sums[..., Weighted.CYCLES].sum())
        return self._with_curve(answer).with_details(**weights_of(self.streams), cycles=cycles)


def _estimate_one(runner: Runner, net: Net, name: str) -> Answer:
    query = net.query(name)
    assert isinstance(query, LongRun | Until), "objections() has refused the others"
    part = relevant_part(net, name, query)
    plan = runner.aside(
        lambda: _plan(settled(part) if isinstance(query, LongRun) else part, query, runner.stop)
    )
    if plan is None:
        nothing = unanswered(Doubt.NO_MODEL, (-math.inf, math.inf)).with_details(**_NO_CYCLES)
        return ratios.level(net.times(name), nothing)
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
    skip_checks: Sequence[str] = (),
) -> Estimation:
    def method(runner: Runner) -> Estimation:
        return runner.result({name: _estimate_one(runner, net, name) for name in runner.in_turn(measures)})

    return simulate(method, stop, seed, runtime, streams, check_exact, skip_checks)
