"""Simulations one after another, on one budget of time and of firings."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import xarray as xr

from spnlab.answers.dataset import Row
from spnlab.budget.runtime import Runtime
from spnlab.budget.stop import Stop
from spnlab.estimators import find
from spnlab.estimators.exact import LabelResult
from spnlab.exact.deadline import Deadline
from spnlab.net import Net
from spnlab.net.measures.measure import labels
from spnlab.simulation.curves import curve_of, curves_in

Cuts = list[int | None] | None
"""A simulation's attribute `cut_at`."""
_MOMENT = 1e-3  # seconds, for a simulation that begins when the time is up


def findings_in(result: xr.Dataset, net: Net, measures: Sequence[str]) -> dict[str, dict[str, LabelResult]]:
    """By measure and label."""
    columns = zip(*(result[name].values.tolist() for name in Row._fields), strict=True)
    rows = dict(zip(result["measure"].values, map(Row._make, columns), strict=True))
    reached = dict(zip(rows, result["reached"].values, strict=True)) if "reached" in result else {}
    curves = curves_in(result)
    return {
        name: {
            label: LabelResult(
                rows[label],
                reached.get(label, math.nan),
                curve=curve_of(net.times(name), rows[label], curves.get(label)),
            )
            for label in labels(name, net.measures[name])
        }
        for name in measures
    }


class Simulations:
    """`rounds` has, for each simulation of a run that is replayed, where the clock cut it short."""

    def __init__(
        self,
        net: Net,
        stop: Stop,
        seed: int,
        runtime: Runtime,
        deadline: Deadline,
        rounds: Sequence[Cuts],
    ) -> None:
        self.net, self.stop, self.seed, self.runtime, self.deadline = net, stop, seed, runtime, deadline
        self.replayed = rounds
        self.results: list[xr.Dataset] = []
        self.pilot_events = 0

    @property
    def events(self) -> int:
        return self.pilot_events + sum(int(result["events"]) for result in self.results)

    @property
    def warnings(self) -> list[str]:
        return list(
            dict.fromkeys(text for each in self.results for text in json.loads(each.attrs["warnings"]))
        )

    @property
    def timed_rounds(self) -> list[Cuts]:
        """The `rounds` that replay this run."""
        return [json.loads(each.attrs.get("cut_at", "null")) for each in self.results]

    def pilot(
        self, estimator: str, measures: Sequence[str], firings: int
    ) -> dict[str, dict[str, LabelResult]]:
        """A plain run of a fixed length, which no clock ends."""
        stop = Stop(self.stop.precision, self.stop.confidence, max_events=firings)
        runtime = replace(self.runtime, checkpoint=None)
        result = find(estimator).estimate(self.net, measures, stop, self.seed, runtime, check_exact=False)
        self.pilot_events += int(result["events"])
        return findings_in(result, self.net, measures)

    def _checkpoint(self, number: int) -> Path | None:
        path = self.runtime.checkpoint
        return path.with_name(f"{path.name}.{number}") if path and number else path

    def run(
        self, estimator: str, measures: Sequence[str], share: float, precision: float
    ) -> dict[str, dict[str, LabelResult]]:
        """A run that may use that `share` of the time and of the firings that are left."""
        stop, number = replace(self.stop, precision=precision), len(self.results)
        if stop.max_seconds is not None:
            stop = replace(stop, max_seconds=max(share * (stop.max_seconds - self.deadline.used()), _MOMENT))
        if stop.max_events is not None:
            stop = replace(stop, max_events=max(int(share * (stop.max_events - self.events)), 1))
        if number < len(self.replayed) and self.replayed[number] is not None:
            stop = replace(stop, max_rounds=self.replayed[number])
        runtime = replace(self.runtime, checkpoint=self._checkpoint(number))
        self.results.append(find(estimator).estimate(self.net, measures, stop, self.seed, runtime))
        return findings_in(self.results[-1], self.net, measures)

    def close(self) -> None:
        """Remove the checkpoints that the caller does not know of."""
        for number in range(1, len(self.results)):
            if path := self._checkpoint(number):
                path.unlink(missing_ok=True)
