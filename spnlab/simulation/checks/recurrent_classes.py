"""A long run needs one steady state."""

import math

from spnlab.answers.answer import Answer
from spnlab.answers.notes import Doubt
from spnlab.simulation.checks.check import Check, Summary


class RecurrentClasses(Check):
    name = "recurrent_classes"
    detects = "a small net that can settle in several sets of markings"

    def examine(self, summary: Summary) -> dict[str, Answer]:
        return (
            self.doubted(summary.varying, Doubt.SEVERAL_CLASSES, math.inf)
            if self.stage.has_several_classes
            else {}
        )
