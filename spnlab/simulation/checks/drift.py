"""A place that only gains tokens, or only loses them, shows that the long run has not begun."""

import numpy as np

from spnlab.answers.answer import Answer
from spnlab.answers.notes import Doubt
from spnlab.budget.stop import PATIENCE
from spnlab.simulation.checks.check import Check, Stage, Summary
from spnlab.simulation.checks.checked_run import CheckedRun


class OneWayPlaces:
    """Watches the places that bear on a long run, and that only ever gain tokens or only lose them."""

    def __init__(self, checked: CheckedRun) -> None:
        self.checked, tables = checked, checked.compiled.tables
        changes, arcs = np.asarray(tables.changes)[tables.sums_from[-1] :], np.asarray(tables.arcs)
        varying = [
            arcs[row.arcs_from : row.arcs_to] for row in tables.outcomes if row.arcs_from < row.arcs_to
        ]
        arcs = np.concatenate([arcs[:0], *varying])
        gains = {*changes["cell"][changes["delta"] > 0].tolist(), *arcs["place"][arcs["sign"] > 0].tolist()}
        losses = {*changes["cell"][changes["delta"] < 0].tolist(), *arcs["place"][arcs["sign"] < 0].tolist()}
        one_way = {place: cell for cell, place in enumerate(checked.net.places) if cell in gains ^ losses}
        is_needed = one_way and checked.is_long_run
        self.cells = (
            {place: one_way[place] for place in checked.places if place in one_way} if is_needed else {}
        )
        # The firings and then the tokens of all streams, at the last three looks.
        first = [0, *(len(checked.states) * tables.initial[list(self.cells.values())])]
        self.history = np.array([first] * 3, np.int64)

    def note(self, firings: int) -> None:
        if self.cells and firings != self.history[-1, 0]:
            tokens = sum(state.marking[list(self.cells.values())] for state in self.checked.states)
            self.history[:] = np.vstack([self.history[1:], np.append(firings, tokens)])

    def moves(self) -> dict[str, int]:
        """What each place that is still drifting has gained of late."""
        gains = (self.history[-1] - self.history[0])[1:].tolist()
        return {place: gain for place, gain in zip(self.cells, gains, strict=True) if gain}


class Drift(Check):
    """A place that drains will come to an end. One that fills may just be a counter, and is not waited for long."""

    name = "drift"
    detects = "a place that only drains or only fills, and still does"

    def __init__(self, stage: Stage, places: OneWayPlaces) -> None:
        super().__init__(stage)
        self.places = places

    def examine(self, summary: Summary) -> dict[str, Answer]:
        history, moves = self.places.history, self.places.moves()
        firings, *tokens = history[-1].tolist()
        left = dict(zip(self.places.cells, tokens, strict=True))
        for place, gain in moves.items():
            if gain < 0:
                needed = left[place] / -gain * (firings - history[0, 0])
                return self.doubted(summary.varying, Doubt.DRAINING, 1 + needed / firings, place=place)
        if moves and firings < PATIENCE:
            return self.doubted(summary.varying, Doubt.FILLING, 1.0, place=next(iter(moves)))
        return {}
