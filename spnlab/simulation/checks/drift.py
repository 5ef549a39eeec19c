"""A place that only gains tokens, or only loses them, shows that the long run has not begun."""

from collections.abc import Mapping

import numpy as np

from spnlab.answers.answer import Answer
from spnlab.answers.notes import Doubt, Note
from spnlab.budget.checkpoint import Memory
from spnlab.budget.stop import PATIENCE
from spnlab.simulation.checks.check import Check, Stage, Summary
from spnlab.simulation.checks.checked_run import CheckedRun


def _one_way_places(run: CheckedRun) -> dict[str, int]:
    """The cells of the places that bear on a long run, and that only ever gain tokens or only lose them."""
    tables = run.compiled.tables
    changes, arcs = np.asarray(tables.changes)[tables.sums_from[-1] :], np.asarray(tables.arcs)
    varying = [arcs[row.arcs_from : row.arcs_to] for row in tables.outcomes if row.arcs_from < row.arcs_to]
    arcs = np.concatenate([arcs[:0], *varying])
    gains = {*changes["cell"][changes["delta"] > 0].tolist(), *arcs["place"][arcs["sign"] > 0].tolist()}
    losses = {*changes["cell"][changes["delta"] < 0].tolist(), *arcs["place"][arcs["sign"] < 0].tolist()}
    one_way = {place: cell for cell, place in enumerate(run.net.places) if cell in gains ^ losses}
    return (
        {place: one_way[place] for place in run.places if place in one_way}
        if one_way and run.is_long_run
        else {}
    )


class Drift(Check):
    """A place that drains will come to an end. One that fills may just be a counter, and is not waited for long."""

    name = "drift"
    detects = "a place that only drains or only fills, and still does"

    def __init__(self, stage: Stage) -> None:
        super().__init__(stage)
        self.cells = _one_way_places(self.run)
        # The firings and then the tokens of all streams, at the last three looks.
        first = [0, *(len(self.run.states) * self.run.compiled.tables.initial[list(self.cells.values())])]
        self.history = np.array([first] * 3, np.int64)

    def memory(self) -> Memory:
        return [self.history]

    def _moves(self) -> dict[str, int]:
        """What each place that is still drifting has gained of late."""
        gains = (self.history[-1] - self.history[0])[1:].tolist()
        return {place: gain for place, gain in zip(self.cells, gains, strict=True) if gain}

    def examine(self, summary: Summary) -> dict[str, Answer]:
        history, firings = self.history, self.stage.firings(summary)
        if self.cells and firings != history[-1, 0]:
            tokens = sum(state.marking[list(self.cells.values())] for state in self.run.states)
            history[:] = np.vstack([history[1:], np.append(firings, tokens)])
        moves, left = self._moves(), dict(zip(self.cells, history[-1, 1:].tolist(), strict=True))
        self.stage.drifting = set(moves)
        for place, gain in moves.items():
            if gain < 0:
                needed = left[place] / -gain * (firings - history[0, 0])
                return self.doubted(summary.varying, Doubt.DRAINING, 1 + needed / firings, place=place)
        if (filling := [place for place in moves if place not in self.stage.growing]) and firings < PATIENCE:
            return self.doubted(summary.varying, Doubt.FILLING, 1.0, place=filling[0])
        return {}

    def warnings(self, answers: Mapping[str, Answer]) -> list[Note]:
        if self.stage.growing or any(each.has(Doubt.DRAINING, Doubt.FILLING) for each in answers.values()):
            return []
        return [Note(Doubt.FILLING, {"place": place}) for place, gain in self._moves().items() if gain > 0][
            :1
        ]
