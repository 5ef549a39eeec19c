"""Reasons not to believe a RESTART interval. Splitting fails by giving a narrow interval around a wrong value."""

from collections.abc import Mapping
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from spnlab.answers.dataset import Row
from spnlab.engine.core.state import State
from spnlab.engine.native.struct import Floats, Ints
from spnlab.errors import first_few
from spnlab.estimators.rare.restart.choices import rare_choices
from spnlab.estimators.rare.restart.phases import Phases
from spnlab.estimators.rare.restart.splitting import weight_at
from spnlab.net.measures.query import Query, Until
from spnlab.simulation.checks.checked_run import CheckedRun, Excess, Gauges
from spnlab.simulation.checks.probes.driver import ARRIVALS, TIME
from spnlab.simulation.drivers.averages import Feed
from spnlab.simulation.drivers.targets import TARGET
from spnlab.simulation.endings import state_space_of
from spnlab.simulation.state_space import StateSpace

FEWEST_ROOTS = 200
LARGEST_SHARE = 0.0125
_SMALLEST_PRECISION = 1e-3  # the shares of a learned model are no finer


class Roots(NamedTuple):
    """The independent roots that found the event, and the most that one of them found."""

    number: int
    largest: float


def roots_of(phases: Phases) -> Roots:
    trees = [path.tree for path in phases.paths]
    return Roots(sum(tree.hits for tree in trees), max(tree.largest for tree in trees))


def checked(phases: Phases, row: Row, total: float) -> Row:
    """The row, not converged if it rests on too few roots. `total` is what all of them found."""
    roots, note = roots_of(phases), ""
    if sum(path.tree.mass for path in phases.paths) > LARGEST_SHARE * total:
        note = "the run ended inside a large tree of retrials, which the estimate leaves out"
        return row._replace(upper=1.0, converged=False, note=note)
    if roots.number < FEWEST_ROOTS:
        note = f"only {roots.number} independent root paths reached the event; {FEWEST_ROOTS} are needed"
    elif roots.largest > LARGEST_SHARE * total:
        note = f"one root path makes up {roots.largest / total:.1%} of the estimate"
        note += ", so the interval may be too narrow; a better importance would help"
    return row._replace(converged=False, note=note) if note else row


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

    def excess(self, sums: Floats, usual: Floats, rows: Mapping[str, Row]) -> dict[str, Excess]:
        (name,) = self.measures
        expected = rows[name].estimate * sums[:, TIME] if self.is_long_run else 0
        return {name: Excess(sums[:, ARRIVALS] - expected)}

    def shortcut(self) -> str:
        """No splitting makes one rare firing common, and it may well be what causes the event.

        Probes follow such a firing for a short way only. A learned model shows how much of the event lies behind it.
        """
        guide, names = self.phases.guide, list(self.net.transitions)
        choices = [
            choice
            for choice in rare_choices(self.compiled, self.states)
            if names.index(choice.transition) in self.transitions
            # What is enabled only once a run has ended does not count.
            and (self.is_long_run or self.state_space.graph.fires([choice.transition]).any())
        ]
        allowed = max(self.phases.runner.stop.precision, _SMALLEST_PRECISION) / 2
        if choices and (not guide.parts or guide.share_of(choices) > allowed):
            listed = first_few([str(choice) for choice in choices], 5)
            return f"{listed} hardly ever fired, so the estimate may leave out what follows from it"
        return ""
