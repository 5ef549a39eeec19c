"""The first choice: exact answers, within an amount of arithmetic and not of time."""

import math
from collections.abc import Sequence
from functools import partial

from spnlab.budget.budget import Budget
from spnlab.budget.clock import Exhausted
from spnlab.errors import ModelError, SpnlabError
from spnlab.estimators.auto.choice import Assignment
from spnlab.estimators.exact import Found, exact_answers, out_of_time, unsolved, with_only
from spnlab.exact.analysis import in_turn, obstacle
from spnlab.exact.cheap import analysis_within
from spnlab.net import Net, Passage
from spnlab.net.measures.measure import labels


def _objection(net: Net, name: str) -> str:
    if isinstance(measure := net.measures[name], Passage) and len(labels(name, measure)) > 1:
        return "only the mean of a passage is solved"
    return obstacle(net, name)


class ExactAttempt:
    """`found` has what is solved, by measure and label, and `refused` says of each other measure why it is not."""

    def __init__(self, net: Net, max_markings: int, budget: Budget) -> None:
        self.net, self.budget = net, budget
        self.analysis = analysis_within(net, max_markings, budget.max_steps, budget.spend)
        self.found: Found = {}
        self.refused: dict[str, str] = {}
        self.is_late = False

    @property
    def choice(self) -> Assignment:
        if not self.analysis.graphs:
            return Assignment("exact", "it needs no simulation")
        markings = max(graph.size for graph in self.analysis.graphs.values())
        return Assignment("exact", f"{markings:,} markings ({self.analysis.method})")

    def _fail(self, name: str, failure: SpnlabError | Exhausted) -> None:
        if isinstance(failure, Exhausted) and self.budget.seconds_left < 0:
            self.is_late = True
            self.found[name] = unsolved(labels(name, self.net.measures[name]), out_of_time(self.budget))
        elif isinstance(failure, Exhausted):
            self.refused[name] = f"it needs more than {self.budget.max_steps:.2g} steps (estimator.max_work)"
        elif isinstance(failure, ModelError) and not any(t.is_general for t in self.net.transitions.values()):
            raise failure  # With general delays, the graph has markings that their timing may never allow.
        else:
            self.refused[name] = str(failure).split(". ")[0].split("; ")[0]

    def solve(self, names: Sequence[str], precision: float) -> None:
        self.refused = {name: why for name in names if (why := _objection(self.net, name))}
        names = [name for name in names if name not in self.refused]
        for name, outcome in in_turn(
            self.analysis, names, self.budget, partial(exact_answers, self.analysis)
        ):
            if not isinstance(outcome, dict):
                self._fail(name, outcome)
            # A curve whose steps were too coarse for `exact` may still be finer than a simulation would be.
            elif outcome[name].converged or outcome[name].relative_width <= precision:
                self.found[name] = {
                    label: with_only(each._replace(converged=True), reached=math.nan)
                    for label, each in outcome.items()
                }
            else:
                self.refused[name] = str(outcome[name].notes[0])
