"""What checks need to know of a run: where its paths stand, what to sum, and how that moves its estimates."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from spnlab.answers.answer import Answer
from spnlab.engine.compile.tables import Compiled
from spnlab.engine.core.state import State, set_clocks
from spnlab.engine.native.struct import Floats, Ints
from spnlab.net.analysis.dependence import changes, influences, reads
from spnlab.net.expression import DEADLOCK, names, walk
from spnlab.simulation.clockwork import FixedCourse
from spnlab.simulation.drivers.averages import Feed
from spnlab.simulation.intervals import FEWEST_EFFECTIVE
from spnlab.simulation.state_space import StateSpace

_TINY = 1e-30


@dataclass
class Gauges:
    """The columns that a probe sums, after its time: areas under signals and under cells, and counts of firings."""

    columns: int
    areas: list[Feed] = field(default_factory=list)
    tokens: list[Feed] = field(default_factory=list)
    counts: list[Feed] = field(default_factory=list)


class Excess(NamedTuple):
    """For each probe, what one path like it adds to an estimate, times the run's exposure.

    If that is `rough`, only its size is known, and not its sign. Only a `share` of such paths add anything.
    """

    amounts: Floats
    rough: bool = False
    share: Floats | float = 1.0


def through(gradient: Mapping[str, float], operands: Mapping[str, Excess], alike: bool = False) -> Excess:
    """The excess of a formula. Rough operands may cancel only if they are `alike`: rough in the same way."""
    parts = [(slope, operands[label]) for label, slope in gradient.items() if slope and label in operands]
    share = reduce(np.minimum, (each.share for _, each in parts), np.ones(1))
    # Where the shares differ, fewer paths each add more.
    amounts = [
        (slope * each.amounts * each.share / np.maximum(share, _TINY), each.rough) for slope, each in parts
    ]
    if alike:
        return Excess(
            sum((own for own, _ in amounts), np.zeros(1)), any(rough for _, rough in amounts), share
        )
    known = sum((own for own, rough in amounts if not rough), np.zeros(1))
    sizes = [np.abs(own) for own, rough in amounts if rough]
    return Excess(np.abs(known) + sum(sizes) if sizes else known, bool(sizes), share)


class CheckedRun(ABC):
    """The measures of one run. `horizon` is None for a long run."""

    needs_moments = True  # an interval holds only if the delays have a variance
    needs_probes = True
    splits = biases = False
    has_successive_batches = False  # those of a stream are parts of one path
    fewest_effective_batches = FEWEST_EFFECTIVE
    batched_period = 0.0  # the batches that count make up whole periods of this length
    periods: Mapping[int, float] = {}  # by transition, of the timers that are known to run freely

    def __init__(
        self,
        compiled: Compiled,
        measures: Sequence[str],
        states: Sequence[State],
        state_space: StateSpace,
        gauges: Gauges,
        horizon: float | None = None,
    ) -> None:
        self.compiled, self.net, self.measures, self.states = compiled, compiled.net, measures, states
        self.state_space, self.gauges, self.horizon = state_space, gauges, horizon
        self.starts = np.zeros((len(states), states[0].size), np.int64)

    @abstractmethod
    def excess(self, sums: Floats, usual: Floats, rows: Mapping[str, Answer]) -> dict[str, Excess]:
        """By label, from the sums of each probe and those of a usual stretch of the path."""

    @abstractmethod
    def bounds(self, label: str) -> tuple[float, float]:
        """The least and the most that a value can be."""

    def measure_of(self, label: str) -> str:
        return self.net.formulas.owner[label]

    def scale(self, label: str, row: Answer) -> float:
        """What the precision is relative to."""
        return abs(row.estimate)

    def by_label(self, solved: Mapping[str, Answer]) -> Mapping[str, Answer]:
        """Exact answers under the labels of the run's rows."""
        return solved

    def by_measure(self, rows: Mapping[str, Answer]) -> Mapping[str, Answer]:
        """The other way: the answers that the run's rows make up, once the checks have seen them."""
        return rows

    def memory(self) -> list[np.ndarray]:
        return [self.starts]

    def take_stock(self) -> None:
        """Keep in `memory` all that probes will read, so that a run that resumes can make them again."""
        self.starts[:] = [state.words for state in self.states]

    def ages(self, stream: int) -> tuple[float, Floats]:
        """The firings of a stream's path and, by transition, for how many of them its oldest clock has been set."""
        state, ages = self.states[stream], np.zeros(len(self.net.transitions))
        if state.n_clocks:
            clocks = set_clocks(state)
            np.maximum.at(ages, clocks["owner"], state.serial - clocks["born"])
        return state.serial, ages

    def firings(self) -> Ints:
        """By transition, in all streams. Lock step does not count them."""
        taken = np.sum([state.usage.taken for state in self.states], axis=0)
        return np.add.reduceat(taken, np.asarray(self.compiled.tables.transitions)["outcomes_from"])

    @cached_property
    def courses(self) -> list[FixedCourse]:
        """Of the clockwork that can affect the measures."""
        clockwork = self.state_space.clockwork
        return clockwork.bearing_on(self.transitions) if clockwork.courses else []

    @cached_property
    def in_courses(self) -> set[int]:
        """The numbers of its transitions, where long paths go through all their firings. Nothing is rare about them."""
        names = (
            {name for course in self.courses for name in course.transitions}
            if self.has_successive_batches
            else ()
        )
        return {index for index, name in enumerate(self.net.transitions) if name in names}

    @property
    def last_change(self) -> float:
        """The time from which that clockwork only repeats itself."""
        return max((course.settles for course in self.courses), default=0.0)

    @property
    def usual_weight(self) -> float:
        """What a path counts for where the measure is earned. Only splitting makes that less than 1."""
        return 1.0

    def weights(self, state: State, states: Ints, elapsed: Floats) -> Floats:
        """What a path counts for in each of these saved copies of `state`; NaN where that is not known."""
        return np.ones(len(states))

    @cached_property
    def _counted(self) -> set[str]:
        transitions = list(self.net.transitions)
        counted = {transitions[feed.index] for feed in self.gauges.counts}
        return counted | {each.transition for each in self.compiled.amounts}

    @cached_property
    def places(self) -> list[str]:
        """Those that can affect the measures, nearest first."""
        net, places = self.net, list(self.net.places)
        signals = [net.bind(expr) for _, expr in self.compiled.signals]
        signals += [each.amount for each in self.compiled.amounts]
        if any(DEADLOCK in walk(expr) for expr in signals):
            return places
        sources = {place for expr in signals for place in names(expr)}
        sources |= {places[feed.index] for feed in self.gauges.tokens}
        for name in self._counted:
            sources |= reads(net, net.transitions[name])
        return influences(net, sources)

    @cached_property
    def transitions(self) -> Collection[int]:
        """The numbers of those that can affect the measures."""
        places = set(self.places)
        return {
            index
            for index, (name, transition) in enumerate(self.net.transitions.items())
            if name in self._counted or not places.isdisjoint(changes(transition))
        }

    @property
    def is_long_run(self) -> bool:
        return self.horizon is None

    @property
    def last_moment(self) -> float:
        return math.inf if self.horizon is None else self.horizon
