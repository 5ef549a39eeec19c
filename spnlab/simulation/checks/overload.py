"""A queue that gets more than it can serve has no long run, though its server and what lies behind that have one."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

import numpy as np

from spnlab.answers.answer import Answer, certain
from spnlab.answers.notes import Doubt, Note, Remark
from spnlab.budget.checkpoint import Memory
from spnlab.engine.compile.layout import TOKEN_LIMIT
from spnlab.net.analysis.dependence import enabling, expressions_of
from spnlab.net.expression import Expr, Name, call, evaluate, names
from spnlab.net.measures.query import Earned, LongRun, as_mixed
from spnlab.simulation.checks.check import Check, Summary
from spnlab.simulation.clockwork import with_tokens
from spnlab.simulation.intervals import trend
from spnlab.simulation.periods import BATCHES_IN_A_PERIOD, time_needed
from spnlab.simulation.state_space import StateSpace
from spnlab.simulation.time_averages import rate_of

_DEVIATIONS, _FEWEST_TOKENS = 3, 100  # by which a place must have changed in all streams
_MOST_STEPS = 0.75  # the share of its batches in which a counter rises, though it may start over
_STEADY_TREND = 0.7  # the correlation with time, of the batches of a measure that grows too


class Overload(Check):
    """A place that gains tokens in all streams is overloaded if the net would act no differently with far more. The
    `stage` then knows it as growing, and probes do not wait for it to come back. Otherwise the run must go on."""

    name = "overload"
    detects = "a place that fills or drains in all streams; if it grows without bound, the measures that grow with it"

    def memory(self) -> Memory:
        return [self.stage.is_growing]

    def _moving(self) -> dict[str, float]:
        """What each place has gained in the later half of the streams, where that is no chance."""
        tokens = self.stage.ends.tokens
        half = (
            tokens.shape[1] // 2 // BATCHES_IN_A_PERIOD * BATCHES_IN_A_PERIOD
        )  # so that both ends are in one phase
        if not half:
            return {}
        gains, steps = tokens[:, -1] - tokens[:, -1 - half], np.diff(tokens, axis=1)
        is_clear = np.abs(gains.mean(axis=0)) > np.maximum(
            _DEVIATIONS * gains.std(axis=0, ddof=1), _FEWEST_TOKENS
        )
        later = (tokens[:, half:] - tokens[:, :-half]).mean(axis=0)
        is_clear &= (np.sign(later) == np.sign(later[-1])).all(axis=0)  # or else it goes up and down
        rises = steps.mean(axis=0) > np.maximum(
            _DEVIATIONS * steps.std(axis=0, ddof=1), _FEWEST_TOKENS / half
        )
        found = np.flatnonzero(is_clear | (rises.mean(axis=0) > _MOST_STEPS))
        known = {place for course in self.run.courses for place in course.markings[0]}
        moving = {self.run.places[k]: float(gains[:, k].mean() * is_clear[k]) for k in found}
        return {place: gain for place, gain in moving.items() if place not in known}

    def _still_matter(self, places: Collection[str], expressions: Sequence[Expr]) -> list[str]:
        """Those that one of the expressions reads, and whose value changes as they all grow on from where they are."""
        now = dict(zip(self.run.net.places, self.run.states[0].marking.tolist(), strict=False))
        later = [now | {place: now[place] * 10**power for place in places} for power in range(1, 8)]
        changing = (
            expr
            for expr in expressions
            if names(expr) & set(places)
            and not all(math.isclose(evaluate(expr, now), evaluate(expr, each)) for each in later)
        )
        return sorted({place for expr in changing for place in names(expr) if place in places})

    def _is_saturated(self, places: Collection[str]) -> bool:
        net, expressions = self.run.net, []
        for transition in net.transitions.values():
            expressions += [*expressions_of(net, transition), *enabling(net, transition)]
            if transition.delay and transition.inputs:  # its busy servers
                most = [] if transition.servers == "infinite" else [net.bind(transition.servers)]
                expressions.append(call("min", *most, *map(Name, transition.inputs)))
        return not self._still_matter(places, expressions)

    def _has_slow_phases(self, summary: Summary) -> bool:
        time, run = summary.exposure / self.stage.paths(summary), self.run
        has_old_clock = self.stage.ends.slow_clocks().keys() - run.in_courses
        return bool(has_old_clock) or time < time_needed(run.courses, run.batched_period)[0]

    @cached_property
    def _when_full(self) -> StateSpace:
        now = dict(zip(self.run.net.places, self.run.states[0].marking.tolist(), strict=False))
        return StateSpace(
            with_tokens(self.run.net, now | dict.fromkeys(self.stage.growing, TOKEN_LIMIT // 2))
        )

    def _rewards(self, label: str) -> dict[str, Earned]:
        net = self.run.net
        queries = {name: net.query(name) for name in net.formulas.operands([self.run.measure_of(label)])}
        return {
            name: query.reward
            for name, query in queries.items()
            if isinstance(query, LongRun) and isinstance(query.reward, Earned)
        }

    def _is_constant(self, label: str, answer: Answer) -> bool:
        """As the use of a server that always has work is. A firing that the run has not seen might end the overload."""
        unseen = [
            name
            for name, count in zip(self.run.net.transitions, self.run.firings(), strict=True)
            if not count
        ]
        rewards, formulas = self._rewards(label), self.run.net.formulas
        if not rewards or self._when_full.graph.fires(unseen).any():
            return False
        found = {
            name: self._when_full.constant(reward, as_far_as_seen=True) for name, reward in rewards.items()
        }
        values = {name: value for name, value in found.items() if value is not None}
        return math.isclose(formulas.evaluate(self.run.measure_of(label), values).value, answer.estimate)

    def _growing_with(self, label: str, answer: Answer) -> list[str]:
        """The places with which a measure changes for ever. Of a passage, only the trend of its batches shows that."""
        net, expressions = self.run.net, []
        for reward in self._rewards(label).values():
            expressions += [rate_of(net, reward), *map(net.bind, as_mixed(reward).amounts.values())]
        if places := self._still_matter(self.stage.growing, expressions):
            return places
        has_passage = len(self._rewards(label)) < len(net.formulas.operands([self.run.measure_of(label)]))
        errors = answer.batch_errors if has_passage else None
        return self.stage.growing if errors is not None and abs(trend(errors)) > _STEADY_TREND else []

    def examine(self, summary: Summary) -> dict[str, Answer]:
        moving = self._moving() if self.run.is_long_run else {}
        # What one place gains while another drains may just be its backlog.
        may_grow = moving.keys() - self.stage.growing and min(moving.values()) > 0
        if may_grow and not self._has_slow_phases(summary) and self._is_saturated(moving):
            self.stage.is_growing |= [place in moving for place in self.run.net.places]
        if others := [place for place in moving if place not in {*self.stage.growing, *self.stage.drifting}]:
            doubt = Doubt.DRAINING if moving[others[0]] < 0 else Doubt.FILLING
            return self.doubted(summary.varying, doubt, 1.0, place=others[0])
        found: dict[str, Answer] = {}
        for label, answer in summary.answers.items() if self.stage.growing else ():
            if places := self._growing_with(label, answer):
                unbounded = {label: answer.between(*self.run.bounds(label))._replace(notes=())}
                found |= self.doubted(unbounded, Doubt.OVERLOADED, math.inf, place=places[0])
            elif label in summary.unseen and self._is_constant(label, answer):
                found[label] = certain(answer.estimate)._replace(details=answer.details)
        return found

    def allows_short_paths(self, summary: Summary, growth: float) -> bool:
        return self._moving().keys() <= set(self.stage.growing)

    def warnings(self, answers: Mapping[str, Answer]) -> list[Note]:
        return [Note(Remark.GROWING, {"place": place}) for place in self.stage.growing[:1]]
