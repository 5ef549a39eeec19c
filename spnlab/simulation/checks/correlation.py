"""Successive batches of one path must be nearly independent."""

from spnlab.answers.answer import Answer
from spnlab.answers.notes import Doubt
from spnlab.simulation.checks.check import Check, Summary
from spnlab.simulation.intervals import correlation

MOST_CORRELATION = 0.2


class Correlation(Check):
    """It is taken about the mean of all streams, so it also shows streams that drift or that settle apart."""

    name = "correlation"
    detects = "batches that are shorter than the memory of the net"
    source = "Law and Carson 1979, with a limit of our own"

    def examine(self, summary: Summary) -> dict[str, Answer]:
        correlated = {
            label: answer
            for label, answer in summary.answers.items()
            if answer.batch_errors is not None and correlation(answer.batch_errors) > MOST_CORRELATION
        }
        return self.doubted(correlated, Doubt.CORRELATED) if self.run.has_successive_batches else {}
