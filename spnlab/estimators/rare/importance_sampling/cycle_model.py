"""What lies ahead of each marking until the usual one returns, by a Markov model of the markings near the start.

A path that chose each firing in proportion to its chance, times the true such value after it, would have no
variance (L'Ecuyer and Tuffin 2011). The markings that a few failures reach give most of that gain (Reijsbergen and
others 2018). The model only steers: an error in it costs time, and never enters the estimate.
"""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from spnlab.engine.native.struct import Floats
from spnlab.estimators.rare.chain import MOST_ITERATION, ReducedChain, iterated, solver
from spnlab.estimators.rare.reduction import as_markov
from spnlab.exact.graph.arrays import Array, indicator, matrix, reachable, reaching, total_by
from spnlab.exact.graph.reachability import reachability_graph, steps_per_marking
from spnlab.net import Net
from spnlab.net.delays.distributions import atom, distribution_of
from spnlab.net.expression import ZERO
from spnlab.net.measures.query import Earned, LongRun, Until, as_mixed
from spnlab.simulation.clockwork import clockwork_of
from spnlab.simulation.endings import horizon_of, run_signals
from spnlab.simulation.rare_events import is_timer, rates_in_a_race
from spnlab.simulation.time_averages import rate_of

_FEW_MARKINGS, _MOST_MARKINGS = 5_000, 250_000  # a model is tried at the first size, then at the second
_MOST_EXPLORATION = 3e9  # steps
_FIRST_STEPS = 200  # in which the usual marking is looked for
_AT_ONCE = 1e12  # a rate
_OFTEN = 0.02  # of the visits to the marking that is visited most
_LUCKY_CHANCE, _LUCKY_GAIN = 0.02, 5  # a firing that is so unlikely, and multiplies what lies ahead so much
_NEGLIGIBLE_LEAK = 1e-3  # of what a cycle earns, if all that leaves the model earned the most


class CycleModel(ReducedChain):
    """The model of one measure. `ahead` is, by marking, what a path there is still worth.

    A path is worth its arrival at the target or, in a long run, how far its reward strays from the usual rate. Where
    the answer is a ratio to time, a time away from the usual marking is worth as much as it moves that ratio.
    """

    def __init__(self, net: Net, query: LongRun | Until, markings: int, counts_time: bool) -> None:
        self.net, self.is_long_run = net, isinstance(query, LongRun)
        target, taboo = (
            (ZERO, ZERO) if isinstance(query, LongRun) else (e for _, e in run_signals(net, "", query))
        )
        horizon = horizon_of(net, query) if isinstance(query, Until) else math.inf
        rates = rates_in_a_race(net, horizon)
        for course in clockwork_of(net).courses if self.is_long_run else ():
            if not course.period:  # The usual marking is one after its last change.
                rates |= {name: _AT_ONCE for name in course.transitions if net.transitions[name].delay}
        super().__init__(
            reachability_graph(as_markov(net, rates), markings, partial=True, until=target),
            target,
            taboo,
        )
        self.unexplored = ~self.is_explored & ~self.arrived
        self._find_steps(math.inf if counts_time else horizon)
        self.usual = self._usual_marking()
        self._goes_on = self._target != self.usual
        self._goes_on[: len(self.lost)] &= ~self.lost
        self._moves = self._matrix(self._chance * self._goes_on)
        self._solve = solver(self._moves)

        self.usual_rate, self._gains = 0.0, self.arrived.astype(float)
        if isinstance(query, LongRun):
            assert isinstance(query.reward, Earned), "objections() has refused the others"
            self._count_reward(query.reward)
        self.finds = self._solve(self._gains)
        self.scale = float(self.finds[self.usual] or self.finds[0])
        self.time_worth = 0.0
        if counts_time and self.cycle_time > 0:
            self.time_worth = self.finds[self.usual] / self.cycle_time
        self.ahead = self.finds + self.time_worth * self.time_away if self.time_worth else self.finds

    def _find_steps(self, horizon: float) -> None:
        """The chain of firings. A run meets its horizon at a steady rate, and the unexplored leads straight back."""
        graph = self.graph
        ending = 1 / max(horizon, 1e-300)
        totals = total_by(graph.source, graph.weight, graph.size) + ending * ~graph.vanishing
        self._holding = np.divide(~graph.vanishing, totals, out=np.zeros(graph.size), where=totals > 0)
        self._holding[self.arrived] = 0
        parent = np.zeros(graph.size, np.int32)
        parent[graph.target[::-1]] = graph.source[::-1]
        rim = np.flatnonzero(self.unexplored)
        self._holding[rim] = self._holding[parent[rim]]
        self._source, self._target = np.append(graph.source, rim), np.append(graph.target, parent[rim])
        self._chance = np.append(graph.weight / totals[graph.source], np.ones(len(rim)))

    def _matrix(self, chances: Floats) -> sparse.csr_array:
        used = chances > 0
        return sparse.csr_array(
            (chances[used], (self._source[used], self._target[used])), (self.graph.size,) * 2
        )

    def _usual_marking(self) -> int:
        """Of the markings that a path visits often, the one in which it spends the most time."""
        forward, spread = self._matrix(self._chance).T.tocsr(), indicator(self.graph.size, 0).astype(float)
        steps = min(_FIRST_STEPS, math.ceil(MOST_ITERATION / (forward.nnz + 1)))
        visits = np.zeros(self.graph.size)
        for step in range(steps):
            if not self.is_long_run or step >= steps // 2:
                visits += spread
            spread = forward @ spread
        visits *= (self._holding > 0) & ~self.unexplored
        return int((visits * self._holding * (visits >= _OFTEN * visits.max())).argmax())

    def _count_reward(self, reward: Earned) -> None:
        graph, edges = self.graph, len(self.graph.source)
        rates = np.nan_to_num(graph.values(rate_of(self.net, reward)))
        self.usual_rate = float(rates[self.usual])
        self._gains = np.abs(rates - self.usual_rate) * self._holding
        for name, amount in as_mixed(reward).amounts.items():
            chances = total_by(graph.source, self._chance[:edges] * graph.fires([name]), graph.size)
            self._gains += chances * np.abs(np.nan_to_num(graph.values(self.net.bind(amount))))

    @cached_property
    def time_away(self) -> Floats:
        """By marking, the mean time spent outside the usual one before the cycle ends."""
        return self._solve(self._holding * (np.arange(self.graph.size) != self.usual))

    @property
    def cycle_time(self) -> float:
        return float(self._holding[self.usual] + self.time_away[self.usual])

    @property
    def worths(self) -> Floats:
        """By edge of the graph, what lies ahead after it."""
        return (self.ahead[self._target] * self._goes_on)[: len(self.graph.source)]

    @cached_property
    def doomed(self) -> Array:
        graph = self.graph
        if self.is_long_run:
            return np.zeros(graph.size, bool)
        return ~reaching(matrix(graph.size, graph.source, graph.target), self.arrived | self.unexplored)

    @cached_property
    def leak(self) -> float:
        """What the paths that leave the model would add if each earned the most, over what it shows; else 0."""
        if not self.unexplored.any() or not self.scale:
            return 0.0
        leaving = self._solve(self.unexplored.astype(float))[[0, self.usual]].max()
        return float(min(leaving, 1) * self.finds.max() / self.scale)

    @cached_property
    def luck(self) -> tuple[str, float]:
        """No policy makes a timer end early. The one on whose unlikely firing the most depends, and the variance of
        a cycle's finding, over its squared mean, that such firings leave."""
        graph, edges = self.graph, len(self.graph.source)
        general = [name for name in self.net.transitions if is_timer(self.net, name)]
        before = self.finds[graph.source]
        gain = np.divide(self.finds[graph.target], before, out=np.zeros(edges), where=before > 0)
        gain *= self._goes_on[:edges]
        is_lucky = graph.fires(general) & (self._chance[:edges] < _LUCKY_CHANCE) & (gain > _LUCKY_GAIN)
        if not is_lucky.any() or not self.scale:
            return "", 0.0
        factors = np.ones(len(self._chance))
        factors[:edges][is_lucky] = gain[is_lucky]
        start = self.usual if self.finds[self.usual] else 0
        with np.errstate(over="ignore", invalid="ignore"):
            squares = iterated(self._matrix(self._chance * self._goes_on * factors), self._gains)
        nearest = graph.transition[np.flatnonzero(is_lucky)[0]]
        return list(self.net.transitions)[nearest], float(
            np.nan_to_num(squares[start] / self.scale, nan=math.inf)
        )

    @cached_property
    def usual_clocks(self) -> list[str]:
        """The general delays that run in the usual marking."""
        names = list(self.net.transitions)
        enabled = np.unique(self.graph.transition[self.graph.source == self.usual])
        return [names[index] for index in enabled if self.net.transitions[names[index]].is_general]

    @property
    def usual_clock_count(self) -> int:
        """Each busy server has one."""
        names = list(self.net.transitions)
        return sum(int(self.graph.degrees(names.index(name))[self.usual]) for name in self.usual_clocks)

    @property
    def starts_as_usual(self) -> bool:
        """Whether the usual marking is the first in which time passes."""
        return self.usual == 0 or not (self.time_away[0] or self.finds[0])

    @property
    def may_arrive_at_once(self) -> bool:
        """Whether immediate firings, or delays of length 0, may lead to the target at time 0."""
        graph, transitions = self.graph, self.net.transitions.values()
        if any(atom(part) == 0 for each in transitions for part in distribution_of(self.net, each) or ()):
            return True
        instant = graph.vanishing[graph.source]
        at_once = reachable(
            matrix(graph.size, graph.source[instant], graph.target[instant]), indicator(graph.size, 0)
        )
        return bool((at_once & (self.arrived | self.unexplored)).any())

    @property
    def regenerates(self) -> bool:
        """Whether the usual marking has no general clock, or one that its firing sets anew there or stops."""
        graph = self.graph
        firings = graph.fires(self.usual_clocks)
        after = graph.target[firings & (graph.source == self.usual)]
        runs_on = np.isin(after[after != self.usual], graph.source[firings])
        return self.usual_clock_count <= 1 and not runs_on.any()


def cycle_model_of(net: Net, query: LongRun | Until, counts_time: bool) -> CycleModel:
    """The small model if what it leaves out cannot matter, else the large one."""
    most = max(min(_MOST_MARKINGS, int(_MOST_EXPLORATION / steps_per_marking(net))), 1)
    small = CycleModel(net, query, min(_FEW_MARKINGS, most), counts_time)
    if small.graph.complete or most <= _FEW_MARKINGS or (small.scale and small.leak < _NEGLIGIBLE_LEAK):
        return small
    return CycleModel(net, query, most, counts_time)
