"""A small net is also solved exactly."""

import math

import numpy as np

from spnlab.answers.answer import Answer, certain
from spnlab.answers.notes import Doubt, Note, Remark
from spnlab.budget.checkpoint import Memory
from spnlab.simulation.checks.check import Check, Cost, Stage, Summary

_ERRORS = 4.5  # standard errors that are no chance
_GROWTH = 16  # how many times as long a run may get, to mend a disagreement
_ROUNDING = 1e-9


class Exact(Check):
    """It also settles a measure that never varied. An answer that it confirms is spared the costlier checks."""

    name = "exact"
    detects = "any error beyond chance, on a net that `exact` solves in a fraction of a second"
    cost = Cost.SOLUTION

    def __init__(self, stage: Stage) -> None:
        super().__init__(stage)
        self.first_seen_at = np.zeros(1, np.int64)  # the firings at the first disagreement

    def memory(self) -> Memory:
        return [self.stage.solution.is_sought, self.first_seen_at]

    def prepare(self, summary: Summary) -> bool:
        return self.stage.solution.seek(self.stage.runner)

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
            self.first_seen_at[0] = self.first_seen_at[0] or firings
            growth = math.inf if firings >= _GROWTH * self.first_seen_at[0] else 1.0
            if not is_explained:
                stretched = stretched.with_note(Note(Doubt.NOT_EXACT, {}, self.name, growth))
        elif not is_explained:
            return answer
        first, *others = stretched.notes
        return stretched._replace(notes=(first, Note(Remark.EXACT_VALUE, {"value": exact.estimate}), *others))

    def examine(self, summary: Summary) -> dict[str, Answer]:
        exact, firings = self.stage.solution.answers, self.stage.firings(summary)
        return {
            label: self._against(answer, exact[label], firings)
            for label, answer in summary.answers.items()
            if label in exact and answer.standard_error != 0 and not math.isnan(answer.estimate)
        }
