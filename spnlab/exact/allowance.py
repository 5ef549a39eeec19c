"""An amount of work or time, shared between measures so that a hard one does not starve an easy one."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from spnlab.errors import SpnlabError
from spnlab.exact.analysis import Analysis
from spnlab.net.measures.query import LongRun

T = TypeVar("T")

_RESERVED = 0.5
"""The part of an equal share that is kept for each measure that is still to come."""


class Exhausted(BaseException):
    """A share is used up. Like Ctrl-C, it passes through libraries that catch every Exception."""


class Allowance:
    """An amount of arithmetic steps. A subclass may count something else."""

    def __init__(self, total: float) -> None:
        self.total = self.limit = total
        self.steps = 0.0

    def used(self) -> float:
        return self.steps

    def spend(self, steps: float) -> None:
        """A solver's `Spend`."""
        if self.used() + steps > self.limit:
            raise Exhausted
        self.steps += steps

    def within_limit(self, work: Callable[[], T]) -> T:
        return work()

    def attempt(
        self, work: Callable[[], T], later: int = 0, measures: int = 1
    ) -> T | SpnlabError | Exhausted:
        """The result of some work, or what ended it.

        It may use all that is left, less what is kept for `later` of so many `measures`, and at least an equal part.
        """
        if math.isfinite(self.total):
            left = self.total - self.used()
            self.limit = self.total - later * min(_RESERVED * self.total / measures, left / (later + 1))
        try:
            self.spend(0)
            return self.within_limit(work)
        except (SpnlabError, Exhausted) as failure:
            return failure.with_traceback(None)  # The frames would keep their large arrays alive.


def in_turn(
    analysis: Analysis, measures: Sequence[str], allowance: Allowance, solve: Callable[[str], T]
) -> Iterator[tuple[str, T | SpnlabError | Exhausted]]:
    """Each measure with `solve(measure)`, or with what ended that.

    The steady state comes first, since all long-run measures need it and the others reuse its graph. No work is
    tried twice or put off, so answers that are all found do not depend on the allowance.
    """
    long_run = [name for name in measures if isinstance(analysis.net.query(name), LongRun)]
    others = [name for name in measures if name not in long_run]
    if long_run:
        steady = allowance.attempt(lambda: analysis.long_run, len(others), len(measures))
        if isinstance(steady, SpnlabError | Exhausted):
            yield from ((name, steady) for name in long_run)
            long_run = []
    queue = long_run + others
    for done, name in enumerate(queue, 1):
        yield name, allowance.attempt(partial(solve, name), len(queue) - done, len(measures))
