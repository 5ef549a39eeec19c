"""A confidence interval needs a finite variance."""

import math

from spnlab.answers.answer import Answer
from spnlab.answers.notes import Doubt
from spnlab.net.delays import distributions
from spnlab.simulation.checks.check import Check, Stage, Summary
from spnlab.simulation.checks.checked_run import CheckedRun


def _infinite_moment(checked: CheckedRun) -> dict[str, str]:
    """Of the delays that bear on the measures, and that nothing can cut short."""
    net, takers = checked.net, dict.fromkeys(checked.net.places, 0)
    for transition in net.transitions.values():
        for place, weight in transition.inputs.items():
            takers[place] += transition.outputs.get(place) != weight
    for index, (name, transition) in enumerate(net.transitions.items()):
        if not transition.is_general or index not in checked.transitions:
            continue
        has_rival = any(
            takers[place] > (transition.outputs.get(place) != weight)
            for place, weight in transition.inputs.items()
        )
        can_be_cut = has_rival or transition.guard is not None or transition.inhibitors
        if can_be_cut and transition.memory != "age":
            continue
        distribution = distributions.distribution_of(net, transition) or ()
        for power, moment in ((1, "mean"), (2, "second moment")):
            if distributions.is_infinite(distribution, power):
                return {"transition": name, "moment": moment}
    return {}


class InfiniteVariance(Check):
    name = "infinite_variance"
    detects = "a delay without a second moment, for which no central limit theorem holds"

    def __init__(self, stage: Stage) -> None:
        super().__init__(stage)
        self.found = _infinite_moment(self.run) if self.run.needs_moments else {}

    def examine(self, summary: Summary) -> dict[str, Answer]:
        if not self.found:
            return {}
        return self.doubted(summary.varying, Doubt.INFINITE_MOMENT, math.inf, **self.found)
