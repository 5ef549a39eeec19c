"""When a run ends."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass

from spnlab.errors import SpnlabError

DEFAULT_BUDGET = 4_000_000_000
"""The firings that a run may use if it is given no budget."""

PATIENCE = 200_000_000
"""Without a budget, a run waits this many firings for an event that it has never seen."""


@dataclass(frozen=True)
class Stop:
    """Stop at a relative half-width of `precision` at the level `confidence`, or when a budget is spent.

    A precision of 0 uses the whole budget. `max_rounds` ends a run after that many checks of the precision:
    it replays a run that `max_seconds` ended, whose result records its `rounds`. Where measures take turns, it is
    the list that the result records as `cut_at`.
    """

    precision: float = 0.01
    confidence: float = 0.95
    max_events: int | None = None
    max_seconds: float | None = None
    max_rounds: int | Sequence[int | None] | None = None

    def __post_init__(self) -> None:
        rules = {
            "precision": (lambda x: 0 <= x < 1, "from 0 to below 1, such as 0.05 for 5%"),
            "confidence": (lambda x: 0 < x < 1, "between 0 and 1, such as 0.95"),
            "max_events": (lambda x: x >= 1 and x == int(x), "a positive whole number"),
            "max_seconds": (lambda x: x > 0, "positive"),
            "max_rounds": (lambda x: x >= 0 and x == int(x), "a whole number"),
        }
        faults = []
        if isinstance(self.max_rounds, list | tuple) and all(
            cut is None or (type(cut) is int and cut >= 0) for cut in self.max_rounds
        ):
            object.__setattr__(self, "max_rounds", list(self.max_rounds))
            del rules["max_rounds"]
        for name, (holds, wanted) in rules.items():
            value = getattr(self, name)
            if value is None and name.startswith("max_"):
                continue
            number = isinstance(value, numbers.Real) and not isinstance(value, bool)
            if not (number and math.isfinite(value) and holds(value)):
                faults.append(f"stop.{name} must be {wanted}, but is {value!r}")
            else:
                object.__setattr__(
                    self, name, (int if name in ("max_events", "max_rounds") else float)(value)
                )
        if faults:
            raise SpnlabError("\n".join(faults))

    @property
    def has_budget(self) -> bool:
        return (self.max_events, self.max_seconds, self.max_rounds) != (None, None, None)

    @property
    def event_limit(self) -> float:
        return self.max_events or (math.inf if self.has_budget else DEFAULT_BUDGET)
