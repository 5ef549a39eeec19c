"""What a net's structure, or the reachability graph of a small one, settles that a simulation may not show."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from spnlab.engine.core.faults import deadlock_message
from spnlab.engine.native.struct import Ints
from spnlab.errors import ModelError
from spnlab.net import Net
from spnlab.net.analysis.possibilities import Possibilities
from spnlab.net.delays.distributions import distribution_of
from spnlab.net.expression import DEADLOCK, ZERO, Expr, names, walk
from spnlab.net.measures.query import Earned, as_mixed
from spnlab.simulation.clockwork import Clockwork, clockwork_of
from spnlab.simulation.drivers.targets import is_late
from spnlab.simulation.time_averages import rate_of

if TYPE_CHECKING:
    from spnlab.exact.graph.reachability import Graph

_CELLS = 2_000_000  # markings times places, of the largest graph that is built


class StateSpace:
    """Its graph is built on first use. For runs that seek a `target`, it ends where `until` holds."""

    def __init__(self, net: Net, until: Expr | None = None, target: Expr = ZERO) -> None:
        self.net, self.until, self.target = net, until, target
        self._doomed: dict[bytes, bool] = {}
        self._out_of_reach: dict[float, bool] = {}
        self._known_fates: dict[str, tuple[set[bytes], bool]] = {}
        self._constants: dict[str, float | None] = {}

    @cached_property
    def graph(self) -> "Graph":
        from spnlab.exact.graph.reachability import reachability_graph

        return reachability_graph(self.net, self._limit(_CELLS), partial=True, until=self.until or 0)

    @cached_property
    def _possibilities(self) -> Possibilities:
        return Possibilities(self.net)

    @cached_property
    def clockwork(self) -> Clockwork:
        return clockwork_of(self.net)

    def is_sure(self, reward: Earned, until: float = math.inf) -> bool:
        """Whether all paths earn alike up to a time. An amount may depend on the order of firings that tie."""
        rate, amounts = rate_of(self.net, reward), as_mixed(reward).amounts
        if DEADLOCK in walk(rate) or any(names(self.net.bind(each)) for each in amounts.values()):
            return False
        return self.clockwork.is_sure(names(rate), amounts, until)

    def is_sure_to_come(self, condition: Expr, until: float) -> bool:
        """Whether a condition first holds at the same time on all paths. Within an instant its places go through the
        same counts in any order of firings, if all of these change them alike."""
        places, transitions = sorted(names(condition)), self.net.transitions
        effects = {
            repr([(each.inputs.get(p), each.outputs.get(p), each.outcomes) for p in places])
            for each in (transitions[name] for place in places for name in self.clockwork.changers[place])
        }
        return (
            DEADLOCK not in walk(condition)
            and len(effects) <= 1
            and self.clockwork.is_sure(places, (), until)
        )

    def _limit(self, cells: int) -> int:
        return cells // (len(self.net.places) + 10) + 1

    def check_long_run(self) -> bool:
        """Fail if a net without a long run shows that within a short search. Return whether it has several."""
        from spnlab.exact.graph.arrays import closed_classes
        from spnlab.exact.graph.reachability import reachability_graph

        if sum(transition.is_general for transition in self.net.transitions.values()) > 1:
            return False  # of two general clocks one may never win, so the graph may hold more than the net can reach
        graph = reachability_graph(self.net, self._limit(_CELLS // 10), partial=True)
        if graph.trapped.any():
            self.check_time()
        if graph.deadlock[: graph.expanded].any():
            raise ModelError(deadlock_message(f"in the marking {graph.describe(graph.deadlock.argmax())}"))
        return (
            graph.complete
            and len(set(closed_classes(graph.size, graph.source, graph.target).tolist()) - {-1}) > 1
        )

    def check_time(self) -> None:
        """Fail if the net can reach a timeless trap. Of two general clocks, one may never win, so then no."""
        if (
            sum(transition.is_general for transition in self.net.transitions.values()) < 2
            and self.graph.trapped.any()
        ):
            raise ModelError(
                "time cannot advance: immediate transitions fire for ever from the marking "
                + self.graph.describe(self.graph.trapped.argmax())
            )

    def _can_fire(self, transitions: Sequence[str]) -> bool:
        if self.graph.complete:
            return bool(self.graph.fires(transitions).any())
        return any(map(self._possibilities.can_fire, transitions))

    def _constant(self, reward: Earned, as_far_as_seen: bool) -> float | None:
        graph, rate = self.graph, rate_of(self.net, reward)
        if (paid := list(as_mixed(reward).amounts)) and self._can_fire(paid):
            return None
        if not (graph.complete or as_far_as_seen):
            return self._possibilities.constant(rate)
        values = np.unique(graph.values(rate)[: graph.expanded][~graph.vanishing[: graph.expanded]])
        return float(values[0]) if len(values) == 1 and np.isfinite(values[0]) else None

    def constant(self, reward: Earned, as_far_as_seen: bool = False) -> float | None:
        """The time average of a reward, if it is the same in every tangible marking and no firing earns."""
        if (key := repr((reward, as_far_as_seen))) not in self._constants:
            self._constants[key] = self._constant(reward, as_far_as_seen)
        return self._constants[key]

    @cached_property
    def _dead_ends(self) -> set[bytes]:
        """The markings of the graph from which neither the target nor an unexplored marking can be reached."""
        from spnlab.exact.graph.arrays import matrix, reaching

        graph = self.graph
        goal = (graph.values(self.target) != 0) | (np.arange(graph.size) >= graph.expanded)
        hopeful = reaching(matrix(graph.size, graph.source, graph.target), goal)
        return {marking.tobytes() for marking in graph.marking(~hopeful)}

    def is_doomed(self, cells: Ints) -> bool:
        """Whether a run in this marking is sure never to reach the target."""
        marking = cells[: len(self.net.places)]
        if (key := marking.tobytes()) in self._dead_ends:
            return True
        if self.graph.complete:
            return False
        if (found := self._doomed.get(key)) is None:
            tokens = dict(zip(self.net.places, marking.tolist(), strict=True))
            found = self._possibilities.earliest(self.target, tokens) == math.inf
            if len(self._doomed) < self._limit(_CELLS):
                self._doomed[key] = found
        return found

    def _fates(self, reward: Earned) -> tuple[set[bytes], bool]:
        """The dead ends from which nothing more is earned, and whether a run in some other earns for ever."""
        from spnlab.exact.graph.arrays import closed_classes, indicator, matrix, reaching

        if (key := repr(reward)) not in self._known_fates:
            graph = self.graph
            links = matrix(graph.size, graph.source, graph.target)
            doomed = ~reaching(
                links, (graph.values(self.target) != 0) | (np.arange(graph.size) >= graph.expanded)
            )
            earns = (graph.values(rate_of(self.net, reward)) != 0) & ~graph.vanishing
            for name, amount in as_mixed(reward).amounts.items():
                earns |= indicator(graph.size, graph.source[graph.fires([name])]) & (
                    graph.values(amount) != 0
                )
            idle = {marking.tobytes() for marking in graph.marking(doomed & ~reaching(links, earns))}
            is_closed = closed_classes(graph.size, graph.source, graph.target) >= 0
            self._known_fates[key] = idle, bool((doomed & is_closed & earns).any())
        return self._known_fates[key]

    def earns_no_more(self, reward: Earned, cells: Ints) -> bool:
        return cells[: len(self.net.places)].tobytes() in self._fates(reward)[0]

    def may_earn_for_ever(self, reward: Earned) -> bool:
        """Whether the graph shows a run that misses the target and never stops earning."""
        return self._fates(reward)[1]

    def is_out_of_reach(self, horizon: float) -> bool:
        """Whether no run from the initial marking can reach the target in time."""
        if horizon not in self._out_of_reach:
            self._out_of_reach[horizon] = (
                self.is_doomed(np.array(list(self.net.initial.values()), np.int64))
                or is_late(self._possibilities.earliest(self.target), horizon)
                or self._possibilities.constant(self.target) == 0
            )
        return self._out_of_reach[horizon]

    def suits_exact(self) -> bool:
        """Whether the graph is small, and runs one general clock at a time."""
        graph, clocks = self.graph, 0
        if not graph.complete:
            return False
        for index, transition in enumerate(self.net.transitions.values()):
            if transition.is_general:
                if (
                    not distribution_of(self.net, transition)
                    or transition.memory == "age"
                    or transition.speed != 1
                ):
                    return False
                clocks = clocks + graph.degrees(index) * ~graph.vanishing
        return bool(np.max(clocks) <= 1)
