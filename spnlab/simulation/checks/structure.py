"""Doubts that follow from the net itself: a delay without a variance, a place that drifts, and timers that beat."""

import math
from collections.abc import Mapping
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from spnlab.budget.stop import PATIENCE
from spnlab.engine.core.clocks import TIE
from spnlab.net.delays import distributions
from spnlab.simulation.checks.checked_run import CheckedRun

FEWEST_BEATS = 8
"""Over so many beats, a measure's dependence on the phase shows in the batches, and so in the interval."""

_HARMONICS = 4  # timers also beat where their periods are nearly as 1 to 2, 2 to 3, and so on up to this
_MOST_TIMERS = 64  # different periods that are compared


class Doubt(NamedTuple):
    """A reason not to believe an interval. A run that is `growth` times as long may lift it.

    It `is_in_interval` if the interval has been widened for it.
    """

    reason: str
    growth: float = 1.0
    is_in_interval: bool = False


def infinite_variance(subject: CheckedRun) -> Doubt | None:
    """Of the delays that bear on the measures, and that nothing can cut short."""
    net, takers = subject.net, dict.fromkeys(subject.net.places, 0)
    for transition in net.transitions.values():
        for place, weight in transition.inputs.items():
            takers[place] += transition.outputs.get(place) != weight
    for index, (name, transition) in enumerate(net.transitions.items()):
        if not transition.is_general or index not in subject.transitions:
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
                return Doubt(
                    f'the delay of "{name}" has an infinite {moment}, so no interval can be trusted', math.inf
                )
    return None


def beat(subject: CheckedRun, periods: Mapping[int, float], time: float) -> Doubt | None:
    """Free-running timers drift through their phases slowly, and alike in all streams, each of which lasts `time`."""
    names = list(subject.net.transitions)
    timers = list({period: names[index] for index, period in periods.items()}.items())[:_MOST_TIMERS]
    longest, pair = 0.0, ("", "")
    for (one, first), (other, second) in combinations(timers, 2):
        for m, n in product(range(1, _HARMONICS + 1), repeat=2):
            frequency = abs(m / one - n / other)
            if frequency > 2 * TIE * m / one and 1 / frequency > longest:  # else they are locked, by ties
                longest, pair = 1 / frequency, (first, second)
    if time >= FEWEST_BEATS * longest:
        return None
    return Doubt(
        f'the timers "{pair[0]}" and "{pair[1]}" take a time of {longest:.3g} to go through their phases, '
        f"and a stream must do that {FEWEST_BEATS} times",
        FEWEST_BEATS * longest / time,
    )


class Drift:
    """Watches the places that bear on a long run, and that only ever gain tokens or only lose them."""

    def __init__(self, subject: CheckedRun) -> None:
        self.subject, tables = subject, subject.compiled.tables
        changes, arcs = np.asarray(tables.changes)[tables.sums_from[-1] :], np.asarray(tables.arcs)
        varying = [
            arcs[row.arcs_from : row.arcs_to] for row in tables.outcomes if row.arcs_from < row.arcs_to
        ]
        arcs = np.concatenate([arcs[:0], *varying])
        gains = {*changes["cell"][changes["delta"] > 0].tolist(), *arcs["place"][arcs["sign"] > 0].tolist()}
        losses = {*changes["cell"][changes["delta"] < 0].tolist(), *arcs["place"][arcs["sign"] < 0].tolist()}
        one_way = {place: cell for cell, place in enumerate(subject.net.places) if cell in gains ^ losses}
        is_needed = one_way and subject.is_long_run
        self.cells = (
            {place: one_way[place] for place in subject.places if place in one_way} if is_needed else {}
        )
        # The firings and then the tokens of all streams, at the last three looks.
        first = [0, *(len(subject.states) * tables.initial[list(self.cells.values())])]
        self.history = np.array([first] * 3, np.int64)

    def note(self, firings: int) -> None:
        if self.cells and firings != self.history[-1, 0]:
            tokens = sum(state.marking[list(self.cells.values())] for state in self.subject.states)
            self.history[:] = np.vstack([self.history[1:], np.append(firings, tokens)])

    def moves(self) -> dict[str, int]:
        """What each place that is still drifting has gained of late."""
        gains = (self.history[-1] - self.history[0])[1:].tolist()
        return {place: gain for place, gain in zip(self.cells, gains, strict=True) if gain}

    def doubt(self) -> Doubt | None:
        """A place that drains will come to an end. One that fills may just be a counter, and is not waited for long."""
        firings, *tokens = self.history[-1].tolist()
        left = dict(zip(self.cells, tokens, strict=True))
        for place, gain in self.moves().items():
            if gain < 0:
                needed = left[place] / -gain * (firings - self.history[0, 0])
                return Doubt(
                    f'place "{place}" is still draining, so this is not yet the long run',
                    1 + needed / firings,
                )
        return Doubt(self.warning()) if self.moves() and firings < PATIENCE else None

    def warning(self) -> str:
        filling = [place for place, gain in self.moves().items() if gain > 0]
        return f'place "{filling[0]}" is still filling, so this may not be the long run' if filling else ""
