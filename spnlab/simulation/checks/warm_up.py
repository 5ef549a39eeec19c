"""How much of the start of a long path to drop, and whether that is enough."""

import numpy as np

from spnlab.answers.answer import Answer
from spnlab.answers.notes import Doubt
from spnlab.engine.native.struct import Floats
from spnlab.simulation.batches import Batches
from spnlab.simulation.checks.check import Check, Stage, Summary

_STANDS_OUT = 3  # standard errors by which a batch of the warm-up differs from the later half


def warm_up(numerators: Floats, denominators: Floats) -> int:
    """How many batches to drop from each stream: the first, and any more that stand out from the later half."""
    half = numerators.shape[1] // 2
    if half < 4 or not denominators[:, half:].sum() > 0:
        return min(half, 1)
    residuals = numerators - denominators * numerators[:, half:].sum() / denominators[:, half:].sum()
    noise = residuals[:, half:].std() * np.sqrt(len(residuals))
    return next(
        (batch for batch in range(1, half) if abs(residuals[:, batch].sum()) <= _STANDS_OUT * noise), half
    )


class WarmUp(Check):
    name = "warm_up"
    detects = "a start that still shows halfway through the run"
    source = "the rule by which MSER rejects a truncation past the half (Hoad, Robinson and Davies 2010)"

    def __init__(self, stage: Stage, batches: Batches) -> None:
        super().__init__(stage)
        self.batches = batches

    def examine(self, summary: Summary) -> dict[str, Answer]:
        half = self.batches.sums.shape[1] // 2 * self.batches.size
        warming = {
            label: answer for label, answer in summary.varying.items() if answer.details["warm_up"] >= half
        }
        return self.doubted(warming, Doubt.WARMING_UP) if self.batches.complete else {}
