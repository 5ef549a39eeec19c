"""A small net is also solved exactly."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

from spnlab.answers.answer import Answer, certain
from spnlab.answers.notes import Doubt, Note, Remark
from spnlab.budget.checkpoint import Memory
from spnlab.engine.native.struct import Struct
from spnlab.net import Net
from spnlab.simulation.checks.check import Check, Cost, Stage, Summary

_ERRORS = 4.5  # standard errors that are no chance
_GROWTH = 16  # how many times as long a run may get, to mend a disagreement
_ROUNDING = 1e-9

_last_solved: list[tuple[Net, list[str], dict[str, Answer]]] = []


def _solve(net: Net, measures: Sequence[str]) -> dict[str, Answer]:
    """The last answer is kept, since a sweep over seeds asks for it again and again."""
    from spnlab.exact.cheap import solve_if_cheap

    for last_net, last_measures, solved in _last_solved:
        if last_net == net and last_measures == list(measures):
            return solved
    solved = solve_if_cheap(net, measures)
    _last_solved[:] = [(net, list(measures), solved)]
    return solved


class _Disagreement(Struct):
    has_asked: int
    first_seen_at: int  # firings


class Exact(Check):
    """It also settles a measure that never varied. An answer that it confirms is spared the costlier checks."""

    name = "exact"
    detects = "any error beyond chance, on a net that `exact` solves in a fraction of a second"
    cost = Cost.SOLUTION

    def __init__(self, stage: Stage) -> None:
        super().__init__(stage)
        self.state = _Disagreement()
        stage.exact = lambda: self._solved if self.state.has_asked else {}

    @cached_property
    def _solved(self) -> Mapping[str, Answer]:
        return self.run.by_label(_solve(self.run.net, self.run.measures))

    def memory(self) -> Memory:
        return [self.state.words]

    def prepare(self, summary: Summary) -> bool:
        self.state.has_asked = (
            self.state.has_asked or self.stage.runner.aside(lambda: self._solved) is not None
        )
        return bool(self.state.has_asked)

    def allows_short_paths(self, summary: Summary, growth: float) -> bool:
        return True

    def _against(self, answer: Answer, exact: Answer, firings: int) -> Answer:
        gap, slack = (
            abs(answer.estimate - exact.estimate),
            _ROUNDING * abs(exact.estimate) + exact.upper - exact.lower,
        )
        stretched = answer.between(min(answer.lower, exact.estimate), max(answer.upper, exact.estimate))
        if not answer.varies:
            return certain(answer.estimate)._replace(details=answer.details) if gap <= slack else stretched
        side = (
            answer.upper - answer.estimate
            if exact.estimate > answer.estimate
            else answer.estimate - answer.lower
        )
        is_explained = any(note.growth is not None for note in answer.notes)
        if gap > max(2 * side, _ERRORS * answer.standard_error) + slack:
            self.state.first_seen_at = self.state.first_seen_at or firings
            growth = math.inf if firings >= _GROWTH * self.state.first_seen_at else 1.0
            if not is_explained:
                stretched = stretched.with_note(Note(Doubt.NOT_EXACT, {}, self.name, growth))
        elif not is_explained:
            return answer
        first, *others = stretched.notes
        return stretched._replace(notes=(first, Note(Remark.EXACT_VALUE, {"value": exact.estimate}), *others))

    def examine(self, summary: Summary) -> dict[str, Answer]:
        exact, firings = self.stage.exact(), self.stage.firings(summary)
        return {
            label: self._against(answer, exact[label], firings)
            for label, answer in summary.answers.items()
            if label in exact and answer.standard_error != 0 and not math.isnan(answer.estimate)
        }
