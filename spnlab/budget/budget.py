"""What a run may spend, and has spent: firings, arithmetic steps and time."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import xarray as xr

from spnlab.answers.answer import Answer
from spnlab.answers.dataset import Estimation, StoppedBy, dataset
from spnlab.answers.notes import Note
from spnlab.budget.clock import Exhausted, T, clocks, until_late
from spnlab.budget.stop import Stop
from spnlab.errors import SpnlabError

_SHOW_SECONDS = 0.2  # between two reports of a solver's progress
_MOMENT = 1e-3  # seconds, for a run that begins when the time is up
_RESERVED = 0.5
"""The part of an equal share that is kept for each measure that is still to come."""


class Budget:
    """Holds what a run has spent against the limits of its stopping rule.

    Its clock starts now, and leaves out compilation.
    An estimator calls `count` after each round of its work, and ends once `is_spent`. To end exactly at
    `max_events`, it keeps a round within `events_left`. A run that the clock has ended can be verified: it is replayed
    for as many rounds.

    Args:
        stop: The rule, whose `max_events`, `max_seconds` and `max_rounds` are the limits.
        steps: A limit on the arithmetic steps of exact solvers.
        show: Is called now and then while a solver works.
    """

    def __init__(self, stop: Stop, steps: float = math.inf, show: Callable[[], None] = lambda: None) -> None:
        if not isinstance(stop, Stop):
            raise SpnlabError(f"stop must be a spnlab.Stop, but is {stop!r}")
        self.stop, self._show, self._shown_at = stop, show, 0.0
        self.max_events, self.max_steps, self.max_seconds = (
            stop.event_limit,
            steps,
            stop.max_seconds or math.inf,
        )
        self.events, self.rounds, self.steps = 0, 0, 0.0
        self._wall_zero, self._cpu_zero = clocks()
        self._kept_steps = self._kept_seconds = 0.0
        self._whole: Budget | None = None

    @property
    def seconds(self) -> float:
        """Wall time so far."""
        return clocks()[0] - self._wall_zero

    @property
    def cpu_seconds(self) -> float:
        """CPU time so far, of all threads."""
        return clocks()[1] - self._cpu_zero

    @property
    def events_left(self) -> float:
        """Firings, which may be infinite."""
        return max(self.max_events - self.events, 0)

    @property
    def seconds_left(self) -> float:
        """Wall time, which may be infinite, or negative once it is up."""
        return self.max_seconds - self.seconds

    @property
    def spent_limit(self) -> StoppedBy | None:
        if not self.events_left:
            return StoppedBy.EVENTS
        rounds = self.stop.max_rounds
        if isinstance(rounds, Sequence):  # by turn, and this budget is for one
            rounds = next(iter(rounds), None)
        if rounds is not None and self.rounds >= rounds:
            return StoppedBy.ROUNDS
        return StoppedBy.SECONDS if self.seconds_left <= 0 else None

    @property
    def is_spent(self) -> bool:
        """Whether one of the limits is reached."""
        return self.spent_limit is not None

    def count(self, events: int, rounds: int = 1) -> None:
        """Book the firings of a round. With `rounds=0` they are part of a round that is counted later."""
        if not (events >= 0 and rounds >= 0):
            raise SpnlabError(f"a count cannot be negative, but is {min(events, rounds)!r}")
        self.events, self.rounds = self.events + int(events), self.rounds + rounds
        if self._whole:
            self._whole.count(events, rounds)

    def go_on_from(self, seconds: float, cpu_seconds: float) -> None:
        """Book the time that a run took before its checkpoint."""
        self._wall_zero, self._cpu_zero = self._wall_zero - seconds, self._cpu_zero - cpu_seconds

    def share(self, fraction: float) -> "Budget":
        """That part of the firings and the time that are left. What it counts, this budget counts too."""
        part = Budget(self.stop)
        part.max_events, part.max_seconds = fraction * self.events_left, fraction * self.seconds_left
        part._whole = self
        return part

    def as_stop(self) -> Stop:
        """The stopping rule of another run that is to keep to this budget."""
        events = self.stop.max_events and max(int(self.events_left), 1)
        return replace(
            self.stop,
            max_events=events,
            max_seconds=self.stop.max_seconds and max(self.seconds_left, _MOMENT),
        )

    def _is_late(self) -> bool:
        return self.seconds_left < self._kept_seconds

    def spend(self, steps: float) -> None:
        """What an exact solver calls as it works."""
        if self._is_late() or self.steps + steps > self.max_steps - self._kept_steps:
            raise Exhausted
        self.steps += steps
        if self.seconds > self._shown_at + _SHOW_SECONDS:
            self._shown_at = self.seconds
            self._show()

    def attempt(
        self, work: Callable[[], T], later: int = 0, measures: int = 1
    ) -> T | SpnlabError | Exhausted:
        """The result of some work, or what ended it.

        It may use all that is left, less what is kept for `later` of so many `measures`, and at least an equal part.
        Where steps are limited, they alone are shared, so that the outcome does not depend on the machine.
        """

        def kept(total: float, left: float) -> float:
            return later * min(_RESERVED * total / measures, left / (later + 1))

        if self.max_steps < math.inf:
            self._kept_steps = kept(self.max_steps, self.max_steps - self.steps)
        elif self.max_seconds < math.inf:
            self._kept_seconds = kept(self.max_seconds, self.seconds_left)
        try:
            self.spend(0)
            return until_late(work, self._is_late) if self.max_seconds < math.inf else work()
        except (SpnlabError, Exhausted) as failure:
            return failure.with_traceback(None)  # The frames would keep their large arrays alive.

    def estimation(self, answers: Mapping[str, Answer], stopped_by: StoppedBy, **more: Any) -> Estimation:
        """The answers, with what they have cost."""
        return Estimation(
            answers, stopped_by, self.seconds, self.cpu_seconds, self.events, self.rounds, **more
        )

    def result(self, answers: Mapping[str, Answer]) -> xr.Dataset:
        """The dataset that an estimator returns, from its `answers` by measure and what has been counted."""
        if not isinstance(answers, Mapping):
            raise SpnlabError("the answers must be a mapping from the names of measures")
        for name, answer in answers.items():
            if not isinstance(answer, Answer):
                raise SpnlabError(f'the answer for "{name}" must be an Answer, such as t_interval makes')
            if not all(isinstance(note, Note) for note in answer.notes):
                raise SpnlabError(f'to give "{name}" a note, use Answer.doubted')
        has_converged = all(answer.converged for answer in answers.values())
        stopped_by = StoppedBy.PRECISION if has_converged else self.spent_limit or StoppedBy.DOUBT
        return dataset(self.estimation(answers, stopped_by))
