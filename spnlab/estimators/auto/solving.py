"""The first choice: exact answers, within an amount of arithmetic and not of time."""

from collections.abc import Sequence

from spnlab.errors import ModelError, SpnlabError
from spnlab.estimators.auto.choice import Assignment
from spnlab.estimators.exact import LabelResult, findings, out_of_time, unsolved
from spnlab.exact.allowance import Allowance, Exhausted, in_turn
from spnlab.exact.analysis import obstacle
from spnlab.exact.cheap import analysis_within
from spnlab.exact.deadline import Deadline
from spnlab.net import Net, Passage
from spnlab.net.measures.measure import labels
from spnlab.simulation.curves import relative_width


class _Work(Allowance):
    """Steps decide what is solved. The clock only ends the whole run."""

    def __init__(self, steps: float, deadline: Deadline) -> None:
        super().__init__(steps)
        self.deadline = deadline

    def spend(self, steps: float) -> None:
        self.deadline.spend(steps)
        super().spend(steps)


def _objection(net: Net, name: str) -> str:
    if isinstance(measure := net.measures[name], Passage) and len(labels(name, measure)) > 1:
        return "only the mean of a passage is solved"
    return obstacle(net, name)


def _is_precise(finding: LabelResult, precision: float) -> bool:
    """A curve whose steps were too coarse for `exact` may still be finer than a simulation would be."""
    return finding.row.converged or relative_width(finding.row, finding.curve) <= precision


class ExactAttempt:
    """`found` has what is solved, by measure and label, and `refused` says of each other measure why it is not."""

    def __init__(self, net: Net, max_markings: int, max_work: float, deadline: Deadline) -> None:
        self.net, self.deadline, self.work = net, deadline, _Work(max_work, deadline)
        self.analysis = analysis_within(net, max_markings, max_work, self.work.spend)
        self.found: dict[str, dict[str, LabelResult]] = {}
        self.refused: dict[str, str] = {}
        self.is_late = False

    @property
    def choice(self) -> Assignment:
        if not self.analysis.graphs:
            return Assignment("exact", "it needs no simulation")
        markings = max(graph.size for graph in self.analysis.graphs.values())
        return Assignment("exact", f"{markings:,} markings ({self.analysis.method})")

    def _fail(self, name: str, failure: SpnlabError | Exhausted) -> None:
        if isinstance(failure, Exhausted) and self.deadline.used() > self.deadline.total:
            self.is_late = True
            self.found[name] = unsolved(labels(name, self.net.measures[name]), out_of_time(self.deadline))
        elif isinstance(failure, Exhausted):
            self.refused[name] = f"it needs more than {self.work.total:.2g} steps (estimator.max_work)"
        elif isinstance(failure, ModelError) and not any(t.is_general for t in self.net.transitions.values()):
            raise failure  # With general delays, the graph has markings that their timing may never allow.
        else:
            self.refused[name] = str(failure).split(". ")[0].split("; ")[0]

    def solve(self, names: Sequence[str], precision: float) -> None:
        self.refused = {name: why for name in names if (why := _objection(self.net, name))}
        names = [name for name in names if name not in self.refused]
        for name, outcome in in_turn(
            self.analysis, names, self.work, lambda name: findings(self.analysis, name)
        ):
            if not isinstance(outcome, dict):
                self._fail(name, outcome)
            elif _is_precise(outcome[name], precision):
                self.found[name] = {
                    label: each._replace(row=each.row._replace(converged=True))
                    for label, each in outcome.items()
                }
            else:
                self.refused[name] = outcome[name].row.note
