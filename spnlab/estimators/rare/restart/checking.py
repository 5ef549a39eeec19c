"""Reasons not to believe a RESTART interval. Splitting fails by giving a narrow interval around a wrong value."""

from collections.abc import Mapping
from copy import deepcopy

import numpy as np

from spnlab.answers.answer import Answer
from spnlab.answers.notes import Doubt
from spnlab.budget.checkpoint import Memory
from spnlab.engine.core.state import State
from spnlab.engine.native.struct import Floats, Ints
from spnlab.errors import first_few
from spnlab.estimators.rare.restart.choices import Choice, rare_choices
from spnlab.estimators.rare.restart.learned.guide import Guide
from spnlab.estimators.rare.restart.phases import Phases
from spnlab.estimators.rare.restart.splitting import weight_at
from spnlab.net.measures.query import Query, Until
from spnlab.simulation.checks.check import Check, Cost, Stage, Summary
from spnlab.simulation.checks.checked_run import CheckedRun, Excess, Gauges
from spnlab.simulation.checks.probes.driver import ARRIVALS, TIME
from spnlab.simulation.drivers.averages import Feed
from spnlab.simulation.drivers.targets import TARGET
from spnlab.simulation.endings import state_space_of
from spnlab.simulation.state_space import StateSpace

_SMALLEST_PRECISION = 1e-3  # the shares of a learned model are no finer


def roots_of(phases: Phases) -> int:
    """The independent roots that found the event."""
    return sum(path.tree.hits for path in phases.paths)


class CheckedSplitting(CheckedRun):
    """A run with retrials takes a departure more often than the net does, by 1 over its weight there."""

    splits = True

    def __init__(self, phases: Phases, name: str, query: Query) -> None:
        net, states = phases.compiled.net, [path.state for path in phases.paths]
        if isinstance(query, Until):
            gauges, horizon, self.needs_moments = Gauges(ARRIVALS + 1), phases.ladder.horizon, False
            super().__init__(phases.compiled, [name], states, state_space_of(net, query), gauges, horizon)
        else:
            gauges = Gauges(ARRIVALS + 1, areas=[Feed(ARRIVALS, TARGET)])
            super().__init__(phases.compiled, [name], states, StateSpace(net), gauges)
        self.has_successive_batches = self.is_long_run
        self.phases, self._ladder, self._usual_weight = phases, deepcopy(phases.ladder), np.ones(1)
        self._tree = deepcopy(phases.paths[0].tree)

    def memory(self) -> list[np.ndarray]:
        return [*super().memory(), self._ladder.words, self._usual_weight]

    def take_stock(self) -> None:
        """A path may stand anywhere in its tree, so probes start where the pilot run left it."""
        self.starts[:] = [path.kept_state for path in self.phases.paths]
        self._ladder.words[:] = self.phases.ladder.words
        weights = self._ladder.weights[self._ladder.level_of]
        found = self.phases.evidence.counts[-1] * weights
        self._usual_weight[0] = found @ weights / found.sum() if found.any() else weights.min()

    @property
    def usual_weight(self) -> float:
        return float(self._usual_weight[0])

    def weights(self, state: State, states: Ints, elapsed: Floats) -> Floats:
        found = []
        for words, time in zip(states, elapsed, strict=True):
            state.words[:], self._tree.trial.elapsed = words, time if self.horizon is not None else 0
            found.append(weight_at(self.compiled.tables, state, self.phases.lookup, self._ladder, self._tree))
        return np.array(found)

    def bounds(self, label: str) -> tuple[float, float]:
        return 0, 1

    def excess(self, sums: Floats, usual: Floats, rows: Mapping[str, Answer]) -> dict[str, Excess]:
        (name,) = self.measures
        expected = rows[name].estimate * sums[:, TIME] if self.is_long_run else 0
        return {name: Excess(sums[:, ARRIVALS] - expected)}


class RareChoices(Check):
    """No splitting makes one rare firing common, and it may well be what causes the event.

    Probes follow such a firing for a short way only. A learned model shows how much of the event lies behind it.
    """

    name = "rare_choices"
    detects = "a transition or an outcome that hardly ever fired under RESTART, and may lead to the event"
    cost = Cost.AFTER_FIRINGS

    def __init__(self, stage: Stage, guide: Guide) -> None:
        super().__init__(stage)
        self.guide, self.looked_at = guide, np.zeros(1, np.int64)

    def memory(self) -> Memory:
        return [self.looked_at]

    @property
    def is_prepared(self) -> bool:
        return bool(self.looked_at[0] == self.stage.runner.events)

    def _suspects(self) -> list[Choice]:
        run, names = self.run, list(self.run.net.transitions)
        choices = [
            choice
            for choice in rare_choices(run.compiled, run.states)
            if names.index(choice.transition) in run.transitions
            # What is enabled only once a run has ended does not count.
            and (run.is_long_run or run.state_space.graph.fires([choice.transition]).any())
        ]
        allowed = max(self.stage.stop.precision, _SMALLEST_PRECISION) / 2
        return choices if choices and (not self.guide.parts or self.guide.share_of(choices) > allowed) else []

    def prepare(self, summary: Summary) -> bool:
        if self.stage.unconfirmed(summary) and not self.is_prepared:
            if self.stage.runner.aside(self._suspects) is None:
                return False
            self.looked_at[0] = self.stage.runner.events
        return True

    def examine(self, summary: Summary) -> dict[str, Answer]:
        unexplained = {
            label: answer.between(answer.lower, 1.0)
            for label, answer in self.stage.unconfirmed(summary).items()
            if not any(note.growth for note in answer.notes)
        }
        if not (unexplained and self.is_prepared and (choices := self._suspects())):
            return {}
        return self.doubted(
            unexplained, Doubt.RARE_CHOICE, 1.0, choices=first_few(list(map(str, choices)), 5)
        )
