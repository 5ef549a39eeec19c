"""Timers that run freely drift through their phases slowly, and alike in all streams."""

from itertools import combinations, product

import numpy as np

from spnlab.answers.answer import Answer
from spnlab.answers.notes import Doubt
from spnlab.engine.core.clocks import TIE
from spnlab.simulation.checks.check import Check, Cost, Stage, Summary
from spnlab.simulation.checks.probes.probing import Probing
from spnlab.simulation.periods import divides

FEWEST_BEATS = 8
"""Over so many beats, a measure's dependence on the phase shows in the batches, and so in the interval."""

_HARMONICS = 4  # timers also beat where their periods are nearly as 1 to 2, 2 to 3, and so on up to this
_MOST_TIMERS = 64  # different periods that are compared


class Timers(Check):
    """Their periods are known from the survey with which probing begins."""

    name = "timers"
    detects = "two timers whose beat is long beside a stream"
    cost = Cost.AFTER_FIRINGS

    def __init__(self, stage: Stage) -> None:
        super().__init__(stage)
        self.probing = stage.shared(Probing)

    def prepare(self, summary: Summary) -> bool:
        fixed = np.asarray(self.run.compiled.tables.transitions)["fixed"]
        general = [each.is_general for each in self.run.net.transitions.values()]
        return not self.run.is_long_run or ((fixed > 0) & general).sum() < 2 or self.probing.prepare(summary)

    def _examine(self, summary: Summary, growth: float) -> dict[str, Answer]:
        names, periods = list(self.run.net.transitions), self.run.periods or self.probing.periods
        by_period = {each.period: min(each.transitions) for each in self.run.courses if each.period}
        timers = list(
            (
                by_period
                | {period: names[k] for k, period in periods.items() if k not in self.run.in_courses}
            ).items()
        )[:_MOST_TIMERS]
        longest, pair = 0.0, {}
        for (one, first), (other, second) in combinations(timers, 2):
            for m, n in product(range(1, _HARMONICS + 1), repeat=2):
                if divides(one, self.run.batched_period) and divides(other, self.run.batched_period):
                    break
                frequency = abs(m / one - n / other)
                if frequency > 2 * TIE * m / one and 1 / frequency > longest:  # else they are locked, by ties
                    longest, pair = 1 / frequency, {"first": first, "second": second}
        time = growth * summary.exposure / self.stage.paths(summary)
        if not 0 < time < FEWEST_BEATS * longest:
            return {}
        answers, needed = self.stage.unconfirmed(summary), FEWEST_BEATS * longest / time
        return self.doubted(answers, Doubt.TIMERS, needed, time=longest, beats=FEWEST_BEATS, **pair)

    def examine(self, summary: Summary) -> dict[str, Answer]:
        return self._examine(summary, 1.0)

    def allows_short_paths(self, summary: Summary, growth: float) -> bool:
        return not self._examine(summary, growth)
