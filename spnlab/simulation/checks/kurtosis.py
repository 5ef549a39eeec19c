"""The variance must rest on many batches."""

from spnlab.answers.answer import Answer
from spnlab.answers.notes import Doubt
from spnlab.simulation.checks.check import Check, Summary
from spnlab.simulation.intervals import is_uneven


class Kurtosis(Check):
    """A run that has missed the large values has both a low estimate and a narrow interval, and would stop early."""

    name = "kurtosis"
    detects = "a variance that rests on a few batches"
    source = "the variance of the variance (Pederson, Forster and Booth 1997)"

    def examine(self, summary: Summary) -> dict[str, Answer]:
        fewest = self.run.fewest_effective_batches
        uneven = {
            label: each for label, each in summary.answers.items() if is_uneven(each.batch_errors, fewest)
        }
        return self.doubted(uneven, Doubt.UNEVEN)

    def allows_short_paths(self, summary: Summary, growth: float) -> bool:
        return True
