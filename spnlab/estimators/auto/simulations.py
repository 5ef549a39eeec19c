"""Simulations one after another, on one budget."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from spnlab.answers.answer import Answer
from spnlab.answers.dataset import Estimation
from spnlab.budget.budget import Budget
from spnlab.budget.runtime import Runtime
from spnlab.budget.stop import Stop
from spnlab.estimators import module_of
from spnlab.estimators.exact import Found
from spnlab.net import Net
from spnlab.net.measures.measure import labels

Cuts = list[int | None] | None
"""A simulation's attribute `cut_at`."""


@dataclass
class Simulations:
    """`replayed` has, for each simulation of a run that is replayed, where the clock cut it short."""

    net: Net
    budget: Budget
    seed: int
    runtime: Runtime
    skip_checks: Sequence[str]
    replayed: Sequence[Cuts]
    results: list[Estimation] = field(default_factory=list)
    probe_events: int = 0

    def _simulate(
        self, estimator: str, measures: Sequence[str], stop: Stop, checkpoint: Path | None, check_exact: bool
    ) -> Estimation:
        runtime, checks = replace(self.runtime, checkpoint=checkpoint), self.skip_checks
        estimate = module_of(estimator).estimate
        result = estimate(
            self.net, measures, stop, self.seed, runtime, check_exact=check_exact, skip_checks=checks
        )
        self.probe_events += result.variables["probe_events"]
        return result

    def pilot(self, estimator: str, measures: Sequence[str], firings: int) -> Mapping[str, Answer]:
        """A plain run of a fixed length, which no clock ends."""
        stop = Stop(self.budget.stop.precision, self.budget.stop.confidence, max_events=firings)
        result = self._simulate(estimator, measures, stop, None, check_exact=False)
        self.budget.count(result.events, rounds=0)
        return result.answers

    def _checkpoint(self, number: int) -> Path | None:
        path = self.runtime.checkpoint
        return path.with_name(f"{path.name}.{number}") if path and number else path

    def run(self, estimator: str, measures: Sequence[str], share: float, precision: float) -> Found:
        """A run that may use that `share` of the time and of the firings that are left."""
        stop, number = replace(self.budget.share(share).as_stop(), precision=precision), len(self.results)
        if number < len(self.replayed) and self.replayed[number] is not None:
            stop = replace(stop, max_rounds=self.replayed[number])
        self.results.append(
            result := self._simulate(estimator, measures, stop, self._checkpoint(number), True)
        )
        self.budget.count(result.events, result.rounds)
        own_labels = {name: labels(name, self.net.measures[name]) for name in measures}
        return {name: {label: result.answers[label] for label in own} for name, own in own_labels.items()}

    def close(self) -> None:
        """Remove the checkpoints that the caller does not know of."""
        for number in range(1, len(self.results)):
            if path := self._checkpoint(number):
                path.unlink(missing_ok=True)
