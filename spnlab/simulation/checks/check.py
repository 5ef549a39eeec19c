"""The interface of a check, and what a check is shown.

A check may widen an interval, lengthen a run or withhold `converged`. It never moves an estimate.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from enum import IntEnum
from itertools import compress
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from spnlab.answers.answer import Answer
from spnlab.answers.notes import Doubt, Note
from spnlab.budget.checkpoint import Memory
from spnlab.budget.stop import DEFAULT_BUDGET
from spnlab.engine.native.vectors import LANES
from spnlab.simulation.checks.batch_ends import BatchEnds
from spnlab.simulation.checks.checked_run import CheckedRun
from spnlab.simulation.checks.solution import CheapSolution
from spnlab.simulation.rounds import Runner

_FARTHEST_GROWTH = 100  # that a run with a budget of time is taken to have room for

T = TypeVar("T")


class Summary(NamedTuple):
    """A run as it stands: its answers by label, those of them that are `unseen`, and its time or its replications.

    An answer is unseen while it has never varied. `firings` leaves out those of retrials, and is None without any.
    A run that `is_stuck` can make no more firings.
    """

    answers: dict[str, Answer]
    unseen: Collection[str]
    exposure: float
    firings: int | None = None
    in_lock_step: bool = False
    is_stuck: bool = False

    @property
    def varying(self) -> dict[str, Answer]:
        return {label: answer for label, answer in self.answers.items() if answer.varies}


class Stage:
    """The part of a run that is checked. It began after `first` firings."""

    def __init__(self, runner: Runner, run: CheckedRun) -> None:
        self.runner, self.run, self.stop, self.first = runner, run, runner.stop, runner.events
        self.solution = CheapSolution(run)
        self.has_several_classes = run.is_long_run and run.state_space.check_long_run()
        self.has_probes = run.needs_probes and "probes" not in runner.skipped_checks
        self.ends, self.is_growing = BatchEnds(run), np.zeros(len(run.net.places), bool)
        self.drifting: set[str] = set()  # the places that only fill or only drain, and still do
        self._shared: dict[Callable[[Stage], Any], Any] = {}

    def shared(self, work: Callable[["Stage"], T]) -> T:
        """What several checks need is made once."""
        if work not in self._shared:
            self._shared[work] = work(self)
        return self._shared[work]

    @property
    def growing(self) -> list[str]:
        """The places that are known to grow without bound."""
        return list(compress(self.run.net.places, self.is_growing))

    @property
    def events(self) -> int:
        return self.runner.events - self.first

    def firings(self, summary: Summary) -> int:
        return max(self.events if summary.firings is None else summary.firings, 1)

    def paths(self, summary: Summary) -> int:
        return len(self.run.states) * (LANES if summary.in_lock_step else 1)

    def unconfirmed(self, summary: Summary) -> dict[str, Answer]:
        """The answers that vary, but for those whose interval holds the exact value: they need no costly check."""
        exact = self.solution.answers
        return {
            label: answer
            for label, answer in summary.varying.items()
            if not (label in exact and answer.lower <= exact[label].estimate <= answer.upper)
        }

    @property
    def room_to_grow(self) -> float:
        """How many times as long this stage could get."""
        made, left = max(self.events, 1), self.runner.turn.events_left
        return 1 + left / made if math.isfinite(left) else max(DEFAULT_BUDGET / made, _FARTHEST_GROWTH)

    def growth_ahead(self, summary: Summary) -> float:
        """How many times as long the stage is going to be, to judge by its own intervals and its budget."""
        needed = 1.0
        for label, answer in summary.answers.items():
            if not answer.converged:
                wanted = self.stop.precision * self.run.scale(label, answer)
                ratio = (
                    (answer.upper - answer.lower) / 2 / wanted if wanted > 0 and answer.varies else math.inf
                )
                needed = max(needed, ratio * ratio)
        return min(needed, self.room_to_grow)


class Cost(IntEnum):
    """All but the first wait until the run would otherwise stop, and then the cheaper go first."""

    NONE = 0
    SOLUTION = 1  # of a Markov model of some thousands of markings
    FIRINGS = 2  # apart from those of the run
    AFTER_FIRINGS = 3  # it is worth its cost only if these leave no doubt, or it uses what they show


class Check(ABC):
    """`name` is what `estimator.skip_checks` and a result's `objections` call it. `source` is empty for our own."""

    name: ClassVar[str]
    detects: ClassVar[str]
    source: ClassVar[str] = ""
    cost: ClassVar[Cost] = Cost.NONE

    def __init__(self, stage: Stage) -> None:
        self.stage, self.run = stage, stage.run

    @abstractmethod
    def examine(self, summary: Summary) -> Mapping[str, Answer]:
        """The answers that it doubts or widens, as they are to be. Asked twice, it must say the same."""

    def prepare(self, summary: Summary) -> bool:
        """Its slow work, if it has any, done through `Runner.aside`. False if the budget cuts that short."""
        return True

    @property
    def is_prepared(self) -> bool:
        """Whether its earlier work still stands for a run that the clock has ended."""
        return True

    def memory(self) -> Memory:
        """The arrays that hold its state, for checkpoints."""
        return []

    def allows_short_paths(self, summary: Summary, growth: float) -> bool:
        """Whether the run may go on in lock step, given that it will be `growth` times as long."""
        return not self.examine(summary)

    def warnings(self, answers: Mapping[str, Answer]) -> list[Note]:
        """What it has to say of the whole run, beside these final answers."""
        return []

    def doubted(
        self, answers: Mapping[str, Answer], doubt: Doubt, growth: float | None = None, **facts: Any
    ) -> dict[str, Answer]:
        return {
            label: each.with_note(Note(doubt, facts, self.name, growth)) for label, each in answers.items()
        }
