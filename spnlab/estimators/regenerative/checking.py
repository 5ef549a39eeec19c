"""What the regenerative methods need of a run."""

from collections.abc import Callable, Sequence

from spnlab.answers.answer import Answer
from spnlab.answers.notes import Doubt
from spnlab.estimators.regenerative.point import ADVICE, describe
from spnlab.estimators.regenerative.ratio import CycleSums
from spnlab.estimators.regenerative.streams import CycleStream
from spnlab.simulation.batches import Batches
from spnlab.simulation.checks.check import Check, Stage, Summary

FEWEST_EFFECTIVE_BATCHES = 60
"""Cycles are skewed: a run that has missed the long ones has both a low estimate and a narrow interval. So their
variance must rest on more batches than others' before a run may stop."""

_FEWEST_CYCLES = 1000
_MOST_UNFINISHED = 0.1  # of the firings, outside whole cycles

Premise = Callable[[Sequence[CycleStream], CycleSums], Doubt | None]
"""Tests on the run what a method assumes, and returns why that may not hold."""


class CycleCount(Check):
    """The interval 2.23 is a limit for many cycles, and so is the test of a method's `premise`."""

    name = "cycles"
    detects = "too few cycles; symmetric images that are not reached; a marked job that is not typical"
    source = "the premises of Prisgrove and Shedler 1985, and of Shedler and Southard 1982"

    def __init__(
        self, stage: Stage, streams: Sequence[CycleStream], batches: Batches, premise: Premise | None
    ) -> None:
        super().__init__(stage)
        self.streams, self.batches, self.premise = streams, batches, premise

    def examine(self, summary: Summary) -> dict[str, Answer]:
        if self.batches.complete and not self.premise:
            return {}
        sums = CycleSums(self.batches.sums, self.streams[0].long_run.bases)
        events = sum(stream.state.serial for stream in self.streams)
        if (
            sums.cycles < _FEWEST_CYCLES
            or sum(each.unfinished for each in self.streams) > _MOST_UNFINISHED * events
        ):
            point = describe(self.run.net, self.streams[0].chosen.point)
            facts = {"cycles": sums.cycles, "events": events, "point": point, "advice": ADVICE}
            return self.doubted(summary.answers, Doubt.FEW_CYCLES, None, **facts)
        doubt = self.premise(self.streams, sums) if self.premise else None
        return self.doubted(summary.answers, doubt) if doubt else {}
