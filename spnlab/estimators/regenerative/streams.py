"""One stream of whole cycles.

It starts in the initial marking, drops what precedes its first regeneration, and runs a set number of cycles.
So there is no warm-up to judge. Where a budget ends it, it finishes its cycle, so that short ones are not favoured.
"""

import math

from spnlab.budget.stop import PATIENCE
from spnlab.engine.core.streams import Random
from spnlab.engine.native.struct import Floats
from spnlab.errors import NotApplicable
from spnlab.estimators.regenerative.point import ADVICE, ChosenPoint, CyclePath, describe
from spnlab.simulation.drivers.passages import Routes
from spnlab.simulation.long_run import LongRunMeasures
from spnlab.simulation.rounds import Runner


class CycleStream(CyclePath):
    def __init__(
        self, runner: Runner, run: LongRunMeasures, routes: Routes, chosen: ChosenPoint, random: Random
    ) -> None:
        super().__init__(run, routes, chosen.table, random, runner.room, survey=False)
        self.chosen = chosen
        self.patience = math.inf if runner.stop.has_budget else PATIENCE // runner.streams

    @property
    def unfinished(self) -> int:
        return self.state.serial - self.cycles.began

    def run(self, units: int, events: int, sums: Floats) -> tuple[int, int]:
        begun, totals, bins = self.cycles.began, self.cycles.totals, self.tally.bins
        made = self.cycle(units, events)
        if begun:
            sums[: totals.size] += totals
            sums[totals.size :] += bins
        else:
            self.watch.ended = 0
        totals.fill(0)
        bins.fill(0)
        if self.unfinished > self.patience:
            raise NotApplicable(
                f"the regeneration point {describe(self.long_run.net, self.chosen.point)} was not entered in "
                f"{self.unfinished:,} firings: it is too rare, vanishing, or left for good; {ADVICE}"
            )
        return self.cycles.finished, made
