"""The exact answer to each kind of measure."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar, assert_never

import numpy as np
from scipy.sparse import csgraph

from spnlab.answers.answer import Curve
from spnlab.answers.notes import Note, Remark
from spnlab.budget.budget import Budget
from spnlab.budget.clock import Exhausted
from spnlab.errors import SpnlabError
from spnlab.exact.graph.arrays import Array, indicator, matrix, reachable, total_by
from spnlab.exact.graph.limits import NeedsSimulation, TooManyMarkings, array_steps
from spnlab.exact.graph.reachability import (
    MAX_MARKINGS,
    Graph,
    observation_steps,
    reachability_graph,
    steps_per_marking,
)
from spnlab.exact.linear.solver import Solver
from spnlab.exact.linear.transient import OverTime
from spnlab.exact.little import needs_labels, under_way
from spnlab.exact.paths import long_run, passage
from spnlab.exact.process.arithmetic import Arithmetic
from spnlab.exact.process.earning import earning_process
from spnlab.exact.process.embedding import Embedding
from spnlab.exact.process.stages import Staged, with_stages
from spnlab.exact.rewards import averaged, earnings_on, over_time, until_goal
from spnlab.net import Net, Passage
from spnlab.net.expression import Expr, Value, call, evaluate
from spnlab.net.measures.query import (
    ArrivalReward,
    At,
    Derived,
    DurationReward,
    FiringReward,
    LongRun,
    MixedReward,
    PassageReward,
    RateReward,
    RecurrenceReward,
    SumUntil,
    Until,
    UpTo,
    as_mixed,
)
from spnlab.net.measures.times import listed_times

T = TypeVar("T")

_UNDERFLOW = 1e-280
"""A smaller share of time is what underflow has left of a transient marking's."""


class MeasureValues(NamedTuple):
    """A value, or the moments from the mean on, given an event of the probability `reached`.

    `size` is what a relative error refers to, if that is not the value itself. A measure with times has a `curve`.
    """

    values: list[Any]
    reached: Any = None
    size: Any = None
    curve: Curve | None = None
    notes: tuple[Note, ...] = ()


class SteadyState(NamedTuple):
    graph: Graph
    time: Array  # the share of time in each marking
    flow: Array  # the firings of each edge in a unit of time
    carried: Array  # the edges that a general clock survives


def _cut(graph: Graph, ends: Array, start: Array) -> Graph:
    """The graph with only the edges that a path from `start` can take before it comes to one of `ends`."""
    edges = ~ends[graph.source]
    if edges.all() and start[0] and start.sum() == 1:
        return graph
    edges &= reachable(matrix(graph.size, graph.source[edges], graph.target[edges]), start)[graph.source]
    return graph.with_edges(edges)


def _doubled(graph: Graph, stays: Array) -> Graph:
    """The graph followed by a copy, whose edges lead back to the original unless `stays` holds in their target."""
    onward = np.where(stays[graph.target], graph.target + graph.size, graph.target)
    return replace(
        graph.with_copies(slice(None), np.concatenate([graph.target, onward])),
        source=np.concatenate([graph.source, graph.source + graph.size]),
        outcome=np.tile(graph.outcome, 2),
        weight=np.tile(graph.weight, 2),
    )


def obstacle(net: Net, measure: str) -> str:
    """Why there is no exact answer, if that is known without the graph."""
    for name in net.formulas.operands([measure]):
        if isinstance(each := net.measures[name], Passage) and needs_labels(net, each):
            return "markings do not tell labelled jobs apart"
    return ""


def _curve(times: Array, values: Array, errors: Array, is_share: bool) -> MeasureValues:
    bounds = np.array([values, values - errors, values + errors])
    curve = Curve(times.tolist(), *(bounds.clip(0, 1) if is_share else bounds))
    return MeasureValues([curve.estimate[-1]], curve=curve)


@dataclass
class Analysis:
    """Answers the measures of one net, sharing the work. Ask for long-run measures first: they need the whole
    graph, which the others then reuse. Alone, those explore only up to their targets."""

    net: Net
    arithmetic: Arithmetic
    solver: Solver
    semi_markov: bool = False
    max_markings: int = MAX_MARKINGS
    most_exploration: float = math.inf  # the steps that one graph may take
    graphs: dict[tuple[bool, Expr | None], Graph] = field(default_factory=dict)
    kinds: dict[str, None] = field(default_factory=dict)
    too_large: dict[tuple[bool, Expr | None], str] = field(default_factory=dict)  # graphs that were given up

    @property
    def method(self) -> str:
        """The kinds of process met so far, and the solvers used."""
        return f"{' and '.join(self.kinds)}: {', '.join(self.solver.used) or 'by its graph alone'}"

    @cached_property
    def stages(self) -> Staged | None:
        return None if self.semi_markov else with_stages(self.net)

    def graph(self, until: Expr | None = None, staged: bool = False) -> Graph:
        key = (staged, None if (staged, None) in self.graphs else until)
        if key in self.too_large:
            raise TooManyMarkings(self.too_large[key])
        if key not in self.graphs:
            stages = self.stages if staged else None
            try:
                graph = self._explore(stages.net if stages else self.net, until)
            except TooManyMarkings as refusal:
                self.too_large[key] = str(refusal)
                raise
            if stages:
                stages.check(graph)
            self.graphs[key] = graph
        return self.graphs[key]

    def _explore(self, net: Net, until: Expr | None) -> Graph:
        spend = self.solver.spend
        limit = max(int(min(self.max_markings, self.most_exploration / steps_per_marking(net))), 1)
        try:
            graph = reachability_graph(net, limit, until=until or 0, report=lambda: spend(0))
        except TooManyMarkings:
            spend(limit * steps_per_marking(net))
            raise
        spend(graph.size * steps_per_marking(net) + observation_steps(graph))
        return graph

    def _either(self, solve: Callable[[bool], T], stages_first: bool = False) -> T:
        """`solve(staged)`, with Erlang delays as general clocks or as stages: the second way if the first fails."""
        refusals = {}
        for staged in (stages_first, not stages_first):
            if staged and not self.stages:
                continue
            try:
                answer = solve(staged)
            except NeedsSimulation as refusal:
                if isinstance(refusal, TooManyMarkings) and not staged:
                    raise
                refusals[staged] = refusal.with_traceback(None)
                continue
            if staged:
                self.solver.used["Erlang delays as stages"] = None
            return answer
        raise refusals.get(True) or refusals[False]

    def embed(self, graph: Graph, start: Array, order: int) -> Embedding:
        embedding = Embedding(graph, start, order, self.arithmetic, self.solver, self.semi_markov)
        self.kinds[embedding.kind] = None
        return embedding

    @cached_property
    def long_run(self) -> SteadyState:
        return self._either(self._steady_state)

    def _steady_state(self, staged: bool) -> SteadyState:
        graph = self.graph(staged=staged)
        start = indicator(graph.size, 0)
        embedding = self.embed(graph, start, 1)
        sojourn = embedding.take_sojourn()
        rates = long_run(embedding.machine, start, sojourn, self.solver)
        return SteadyState(graph, *embedding.spread(rates), embedding.carried)

    def answer(self, name: str) -> MeasureValues:
        """For a measure that is no formula, and has no `obstacle`."""
        what = f'measure "{name}"'
        match query := self.net.query(name):
            case LongRun():
                return self._in_the_long_run(query, what)
            case Until():
                return self._either(partial(self._until, query, what), query.within is not None)
            case At() | UpTo():
                return self._either(partial(self._over_time, query, what), stages_first=True)
            case SumUntil():
                return self._either(partial(self._sum_until, query, what))
            case Derived():
                raise AssertionError("a formula is computed from the answers to other measures")
            case _:
                assert_never(query)

    def _in_the_long_run(self, query: LongRun, what: str) -> MeasureValues:
        graph, time, flow, _ = self.long_run
        self.solver.spend(observation_steps(graph) + array_steps(10, len(flow)))
        match reward := query.reward:
            case RateReward():
                return self._average(reward, what)
            case FiringReward(transitions):
                return MeasureValues([flow[graph.fires(transitions)].sum()])
            case MixedReward():
                return self._mixed(reward, what)
            case RecurrenceReward():
                return self._recurrence(reward, what)
            case PassageReward():
                count, starts = under_way(graph, reward.passage.among(self.net.transitions), flow != 0)
                return self._ratio(time * count.astype(time.dtype), flow * starts.astype(flow.dtype))[0]
            case _:
                assert_never(reward)

    def _until(self, query: Until, what: str, staged: bool) -> MeasureValues:
        graph, start, goal = self._runs(query, what, staged)
        match reward := query.reward:
            case DurationReward(order):
                return self._passage(graph, start, goal, order)
            case ArrivalReward():
                if query.within is None:
                    return MeasureValues([self._passage(graph, start, goal, 0).reached])
                times = np.array(listed_times(query.within, self.net.values))
                arrivals = goal[graph.target].astype(float)
                process = earning_process(
                    graph, int(start.argmax()), np.zeros(graph.size), arrivals, self.arithmetic
                )
                values, errors, kind = over_time(process, OverTime.TOTAL, times, self.solver)
                self.kinds[kind] = None
                return _curve(times, values + goal[start], errors, is_share=True)
            case _:
                assert_never(reward)

    def _over_time(self, query: At | UpTo, what: str, staged: bool) -> MeasureValues:
        graph, times = self.graph(staged=staged), np.array(listed_times(query.times, self.net.values))
        earned = earnings_on(graph, as_mixed(query.reward), ~graph.vanishing, what, self.solver.spend)
        process = earning_process(graph, 0, *earned, self.arithmetic)
        is_total = isinstance(query, UpTo) and not query.averaged
        if isinstance(query, UpTo) and query.averaged:
            values, errors, kind = averaged(process, times, self.solver)
        else:
            values, errors, kind = over_time(
                process, OverTime.TOTAL if is_total else OverTime.RATE, times, self.solver
            )
        self.kinds[kind] = None
        is_condition = isinstance(query.reward, RateReward) and query.reward.is_condition
        answer = _curve(times, values, errors, is_share=is_condition and not is_total)
        if isinstance(query, At) and process.earns_at_fixed_instants():
            return answer._replace(notes=(Note(Remark.FIXED_INSTANTS),))
        return answer

    def _sum_until(self, query: SumUntil, what: str, staged: bool) -> MeasureValues:
        graph, start, goal = self._runs(Until(ArrivalReward(), query.target), what, staged)
        timed = (start | indicator(graph.size, graph.target)) & ~goal & ~graph.vanishing
        earned = earnings_on(graph, as_mixed(query.reward), timed, what, self.solver.spend)
        total, size, reached = until_goal(self.embed(graph, start, 1), goal, earned, what)
        if reached is None:
            return MeasureValues([total], size=size)
        return MeasureValues(
            [total], size=size, notes=(Note(Remark.UNTIL_MAY_NOT_COME, {"chance": reached}),)
        )

    def _mixed(self, reward: MixedReward, what: str) -> MeasureValues:
        graph, time, flow, _ = self.long_run
        parts = [self._weighted(reward.rate, time, what)]
        for transition, amount in reward.amounts.items():
            edges = graph.fires([transition])
            self.solver.spend(observation_steps(graph))
            parts.append(self._weighted(amount, total_by(graph.source[edges], flow[edges], graph.size), what))
        return MeasureValues([sum(part.values[0] for part in parts)], size=sum(part.size for part in parts))

    def _weighted(self, expression: Value, weights: Array, what: str) -> MeasureValues:
        """The sum of an expression over the markings of the long run."""
        graph, states = self.long_run.graph, np.flatnonzero(weights != 0)
        plain = graph.finite_values(expression, what, states)
        values = self.arithmetic.values(graph, expression, states)
        return MeasureValues([(weights[states] * values).sum()], size=(weights[states] * np.abs(plain)).sum())

    def _average(self, reward: RateReward, what: str) -> MeasureValues:
        graph, time = self.long_run[:2]
        if not reward.is_condition:
            return self._weighted(reward.rate, time, what)
        states = np.flatnonzero(time != 0)
        return MeasureValues(
            [time[states[graph.finite_values(reward.rate, what, states) != 0]].sum() / time.sum()]
        )

    def _passage(self, graph: Graph, start: Array, goal: Array, order: int) -> MeasureValues:
        embedding = self.embed(graph, start != 0, order)
        machine = embedding.machine
        weight, certain = passage(
            machine, machine.unit(start) if start.dtype == bool else start, goal, self.solver
        )
        uneven = [period.clock.name for period in embedding.periods if not period.even]
        if uneven and order > certain and weight.probability != 0:
            raise NeedsSimulation(
                f'the clock of "{uneven[0]}" changes its speed or pauses, so only the mean time to a target '
                "that is always reached is solved"
            )
        if certain:
            return MeasureValues(list(weight.terms[1:]), 1)
        if weight.probability == 0:
            return MeasureValues([np.nan] * order, 0)
        return MeasureValues([weight.moment(n) for n in range(1, order + 1)], weight.probability)

    def _runs(self, query: Until, what: str, staged: bool) -> tuple[Graph, Array, Array]:
        """The graph of the runs up to their ends, with the masks of their start and of their goal."""
        until = self.net.bind(query.target)
        if query.before is not None:
            before = self.net.bind(query.before)
            if not evaluate(before, self.net.initial):
                until = call("or", until, before)
        graph = self.graph(until, staged)
        self.solver.spend(2 * observation_steps(graph) + array_steps(10, len(graph.source)))
        goal, start = graph.holds(query.target, what), indicator(graph.size, 0)
        failed = graph.holds(query.before or 0, what)
        if failed[0]:
            graph, start = _doubled(graph, failed), indicator(2 * graph.size, graph.size)
            goal, failed = np.tile(goal, 2), np.append(failed, np.zeros_like(failed))
        return _cut(graph, goal | failed, start), start, goal

    def _ratio(self, held: Array, events: Array) -> tuple[MeasureValues, Array]:
        """The ratio of a sum over markings to one over edges, in each closed class in which the second is not 0.

        Return its mean over those classes, and the distribution of the edges that count.
        """
        graph, time, flow, _ = self.long_run
        taken = flow != 0
        count, label = csgraph.connected_components(
            matrix(graph.size, graph.source[taken], graph.target[taken])
        )
        share, rate = total_by(label, time, count), total_by(label[graph.source], events, count)
        active = rate != 0
        if not active.any():
            return MeasureValues([np.nan], 0), events
        reached = share[active].sum()
        scale = np.zeros_like(share)
        scale[active] = share[active] / rate[active] / reached
        mean = (scale * total_by(label, held, count)).sum()
        idle = share[~active].sum()
        certain = idle == 0 or (share.dtype != object and idle < _UNDERFLOW)
        return MeasureValues([mean], 1 if certain else reached), events * scale[label[graph.source]]

    def _recurrence(self, reward: RecurrenceReward, what: str) -> MeasureValues:
        graph, time, flow, carried = self.long_run
        holds = graph.holds(reward.condition, what)
        entering = holds[graph.target] & ~holds[graph.source]
        answer, edges = self._ratio(time, np.where(entering, flow, 0))
        if reward.moments == 1 or answer.reached == 0:
            return answer._replace(values=answer.values * reward.moments)
        if (aged := carried & (edges != 0)).any():
            raise NeedsSimulation(
                f"{what}: a general clock has an age on entering {graph.describe(graph.target[aged.argmax()])}, "
                "so only the mean is solved. Ask for moments: 1"
            )
        # One more marking, a copy of the first, ends the passages.
        start, goal = total_by(graph.target, edges, graph.size + 1), indicator(graph.size + 1, graph.size)
        graph = graph.with_copies(slice(1), np.where(entering, graph.size, graph.target))
        moments = self._passage(_cut(graph, goal, start != 0), start, goal, reward.moments)
        return moments._replace(reached=answer.reached)


def in_turn(
    analysis: Analysis, measures: Sequence[str], budget: Budget, solve: Callable[[str], T]
) -> Iterator[tuple[str, T | SpnlabError | Exhausted]]:
    """Each measure with `solve(measure)`, or with what ended that.

    The steady state comes first, since all long-run measures need it and the others reuse its graph. No work is
    tried twice or put off, so answers that are all found do not depend on the budget.
    """
    long_run = [name for name in measures if isinstance(analysis.net.query(name), LongRun)]
    others = [name for name in measures if name not in long_run]
    if long_run:
        steady = budget.attempt(lambda: analysis.long_run, len(others), len(measures))
        if isinstance(steady, SpnlabError | Exhausted):
            yield from ((name, steady) for name in long_run)
            long_run = []
    queue = long_run + others
    for done, name in enumerate(queue, 1):
        yield name, budget.attempt(partial(solve, name), len(queue) - done, len(measures))
