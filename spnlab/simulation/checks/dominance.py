"""A rare event must have been found by many independent paths, none of which dominates."""

from collections.abc import Callable
from typing import NamedTuple

from spnlab.answers.answer import Answer
from spnlab.answers.notes import Doubt
from spnlab.simulation.checks.check import Check, Stage, Summary

FEWEST_PATHS = 200
LARGEST_SHARE = 0.0125


class Contributions(NamedTuple):
    """How many independent paths found the event, in effect, and the largest one's share of the estimate."""

    paths: float
    largest_share: float


class Dominance(Check):
    """`doubts` are those for too few paths, and for too large a share."""

    name = "dominance"
    detects = "an estimate of a rare event that rests on a few paths"
    source = "the effective sample size (Kish 1965); the largest share (Chatterjee and Diaconis 2018)"

    def __init__(
        self, stage: Stage, contributions: Callable[[], Contributions], doubts: tuple[Doubt, Doubt]
    ) -> None:
        super().__init__(stage)
        self.contributions, (self.too_few, self.too_large) = contributions, doubts

    def examine(self, summary: Summary) -> dict[str, Answer]:
        paths, share = self.contributions()
        if paths < FEWEST_PATHS:
            return self.doubted(summary.varying, self.too_few, count=paths, needed=FEWEST_PATHS)
        return self.doubted(summary.varying, self.too_large, share=share) if share > LARGEST_SHARE else {}
