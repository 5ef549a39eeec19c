"""One answer: a value, its bounds, and all else that a method has to say of it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spnlab.answers.notes import Doubt, Note, Remark


class Interval(NamedTuple):
    """The bare numbers of an answer, which arithmetic works on."""

    value: float
    lower: float
    upper: float


NO_VALUE = Interval(math.nan, math.nan, math.nan)


class Curve(NamedTuple):
    """A measure's estimate and bounds at each of its times, which rise."""

    times: Sequence[float]
    estimate: NDArray[Any]
    lower: NDArray[Any]
    upper: NDArray[Any]

    @classmethod
    def through(cls, times: Sequence[float], points: Sequence[Interval]) -> "Curve":
        return cls(times, *np.array(points, float).T)

    def points(self) -> list[Interval]:
        return list(map(Interval, self.estimate.tolist(), self.lower.tolist(), self.upper.tolist()))


class Answer(NamedTuple):
    """What an estimator found for one entry of a result's dimension `measure`.

    Attributes:
        estimate: The value. Of a curve, that at its last time.
        lower: The lower end of the confidence interval, or of the bounds of an exact answer.
        upper: Its upper end.
        converged: Whether the interval is as narrow as was asked, and nothing speaks against it.
        standard_error: 0 for an exact answer, and NaN where there is none.
        notes: The doubts and remarks that the result words in `note`. `doubted` adds one.
        curve: The values at all times, of a measure that has any.
        details: Further variables of the result over `measure`, by name.
        batch_errors: Each batch's part in the error, by stream and batch, for the checks to look at.
    """

    estimate: float
    lower: float
    upper: float
    converged: bool = True
    standard_error: float = math.nan
    notes: tuple[Note, ...] = ()
    curve: Curve | None = None
    details: Mapping[str, Any] = {}
    batch_errors: NDArray[Any] | None = None

    @property
    def interval(self) -> Interval:
        return Interval(self.estimate, self.lower, self.upper)

    @property
    def longer_side(self) -> float:
        return max(self.estimate - self.lower, self.upper - self.estimate) if self.lower < self.upper else 0.0

    @property
    def varies(self) -> bool:
        return self.standard_error > 0

    @property
    def relative_width(self) -> float:
        """The half-width over the estimate or, of a curve, the largest half-width over the largest absolute value."""
        estimate, lower, upper = np.array(self.curve.points() if self.curve else [self.interval]).T
        known = np.isfinite(estimate)
        width, size = (upper - lower)[known].max(initial=0) / 2, np.abs(estimate[known]).max(initial=0)
        return float(width / size) if size else math.inf if width else 0.0

    def has(self, *kinds: Doubt | Remark) -> bool:
        return any(note.kind in kinds for note in self.notes)

    def with_note(self, note: Note) -> "Answer":
        """The note comes before the others. With a doubt, the answer has not converged."""
        converged = self.converged and not isinstance(note.kind, Doubt)
        return self._replace(notes=(note, *self.notes), converged=converged)

    def noted(self, kind: Doubt | Remark, **facts: Any) -> "Answer":
        return self.with_note(Note(kind, facts))

    def doubted(self, reason: str) -> "Answer":
        """The same answer, not converged, with the reason in its `note`."""
        return self.noted(Doubt.FAILED, error=reason)

    def with_details(self, **details: Any) -> "Answer":
        """The same answer with further variables for the result, each a number or a text."""
        return self._replace(details={**self.details, **details})

    def between(self, lower: float, upper: float) -> "Answer":
        """The same estimate with other bounds."""
        return self._replace(lower=lower, upper=upper)


def certain(estimate: float) -> Answer:
    return Answer(estimate, estimate, estimate, True, 0.0)


def unanswered(doubt: Doubt, bounds: tuple[float, float] = (math.nan, math.nan), **facts: Any) -> Answer:
    return Answer(math.nan, *bounds).noted(doubt, **facts)


def notes_of_operands(operands: Mapping[str, Answer]) -> tuple[Note, ...]:
    """For a formula, from the answers that it is computed from."""
    notes = ((label, note) for label, answer in operands.items() for note in answer.notes)
    return tuple(Note(Remark.OF_OPERAND, {"label": label, "note": note}) for label, note in notes)
