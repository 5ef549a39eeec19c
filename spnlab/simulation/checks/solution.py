"""The exact answers to a run's measures, where they cost little."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from spnlab.answers.answer import Answer
from spnlab.net import Net
from spnlab.simulation.checks.checked_run import CheckedRun
from spnlab.simulation.rounds import Runner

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


class CheapSolution:
    """A checkpoint keeps only whether it `is_sought`, and the run that resumes solves the net again."""

    def __init__(self, run: CheckedRun) -> None:
        self.run, self.is_sought = run, np.zeros(1, bool)

    @cached_property
    def _solved(self) -> Mapping[str, Answer]:
        return self.run.by_label(_solve(self.run.net, self.run.measures))

    def seek(self, runner: Runner) -> bool:
        """False if the budget cuts that short."""
        self.is_sought[0] = self.is_sought[0] or runner.aside(lambda: self._solved) is not None
        return bool(self.is_sought[0])

    @property
    def answers(self) -> Mapping[str, Answer]:
        """By label. There are none until they have been sought."""
        return self._solved if self.is_sought[0] else {}
