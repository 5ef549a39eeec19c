"""The importance of each marking of a Markov net: how much more of the event lies ahead of it than is usual."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from spnlab.engine.native.struct import Floats
from spnlab.estimators.rare.chain import STEP_OVERHEAD, ReducedChain, iterates
from spnlab.estimators.rare.restart.choices import Choice
from spnlab.exact.graph.arrays import indicator, total_by
from spnlab.exact.graph.reachability import Graph
from spnlab.net.expression import Expr
from spnlab.net.expression.tree import ZERO

_WORK = 3e9  # multiplications
_MOST_STEPS = 50_000
_SETTLED = 0.1  # a change of the importance, a logarithm, that hardly moves a threshold
_STEADY = 0.01  # how far the distribution may still move in as many steps again
_MOST_IMMEDIATE_FIRINGS = 200  # in a row; what is still in a loop of them by then is dropped
_SLICES, _FEWEST_SLICES = 32, 4
_MOST_ENTRIES = 4_000_000  # of the table by state and slice
_POISSON_REACH = 6  # standard deviations of the number of steps
_LONGEST_PATH = 300  # more steps, so that a target far beyond the expected number is still seen
_NEGLIGIBLE = 1e-200  # a Poisson probability that is not worth a pass over the states
_SMALLEST = 1e-300  # keeps a logarithm finite
_FEW_STATES, _FEW_STATES_SHARE, _MANY_STATES_SHARE = (
    1000,
    0.2,
    0.5,
)  # of the steps, that slices of time may take
_USUAL_FIRINGS = 20  # an excess below what so many usual firings bring is not worth a split
_LONG_RUN_FIRINGS = 10 * _USUAL_FIRINGS
_LAZINESS = 0.1  # breaks periodicity
_MOST_LEAK = 0.02  # a graph that more runs leave says too little of them
_LEAST_CONTRAST = 3  # splitting needs a state with so many times the usual amount ahead
_MOST_DWINDLING = 4  # of the usual amount, by the middle of a run that counts as long


class Outlook(NamedTuple):
    """By state and slice of time: what lies ahead, and the usual amount. A run lasts `firings` on average."""

    ahead: Floats
    usual: Floats
    firings: float
    steps: int
    leak: float  # the chance to leave the part of the graph that was explored
    answer: float = np.nan  # the probability of the event, as far as these steps show it

    def importance(self) -> Floats:
        floor = self.usual * min(1, _USUAL_FIRINGS / self.firings)
        return np.log(np.maximum(self.ahead - self.usual, 0) + floor + _SMALLEST)


class SplittingChain(ReducedChain):
    """The states are the markings in which time passes or a run ends. Without a `taboo`, the run is a long one."""

    def __init__(self, graph: Graph, target: Expr, taboo: Expr | None, horizon: float) -> None:
        super().__init__(graph, target, ZERO if taboo is None else taboo)
        self.horizon, self.is_transient = horizon, taboo is not None
        ends = self.arrived & self.is_transient
        self._live, self._passing = ~ends[graph.source], graph.vanishing & self.is_explored & ~ends
        self.states = np.flatnonzero(~self._passing)
        self.target, self.explored = self.arrived[self.states].astype(float), self.is_explored[self.states]

    def _rates(self, without: Collection[Choice]) -> tuple[sparse.csr_array, Floats, Floats]:
        """The rates between states, the total rate out of each, and the initial distribution."""
        graph, passing = self.graph, self._passing
        used = self._live.copy()
        for name, outcome in without:
            dropped = graph.fires([name])
            if outcome is not None:
                dropped &= graph.choice == outcome
            used &= ~dropped
        totals = total_by(graph.source[used], graph.weight[used], graph.size)
        used &= ~self.lost
        edges = sparse.csr_array(
            (graph.weight[used], (graph.source[used], graph.target[used])), (graph.size,) * 2
        )
        initial = sparse.csr_array([indicator(graph.size, 0)], dtype=float)
        flow = sparse.vstack([edges[self.states], initial]).tocsr()
        within, out = edges[passing][:, passing], edges[passing][:, self.states]
        rates, pending = flow[:, self.states], flow[:, passing]
        for _ in range(_MOST_IMMEDIATE_FIRINGS):
            if not pending.nnz:
                break
            rates, pending = rates + pending @ out, pending @ within
        return rates[:-1], totals[self.states], rates[[-1]].toarray()[0]

    def _by_firings(
        self, rates: sparse.csr_array, totals: Floats, start: Floats, steps: int, settle: bool
    ) -> Outlook:
        holding = np.divide(1, totals, out=np.zeros_like(totals), where=totals > 0)
        stay = np.where(totals > 0, _LAZINESS, 1.0)
        step = (sparse.diags_array((1 - stay) * holding) @ rates + sparse.diags_array(stay)).tocsr()
        back, moving = step.T.tocsr(), (totals > 0).astype(float)
        reward = 0 if self.is_transient else self.target * holding
        first = self.target if self.is_transient else np.zeros_like(self.target)
        spread = start
        watched = self.explored & (self.target == 0)
        firings, active = 1.0, 1.0
        done, before, steady = 0, None, False
        for count, ahead in iterates(step, first, reward, steps):
            for _ in range(count):
                if not steady:
                    active = np.einsum("i,i", spread, moving)
                    spread = back @ spread
                firings += active
            done += count
            steady = np.abs(back @ spread - spread).sum() * done < _STEADY
            usual = ((start if self.is_transient else spread) * ahead).sum(keepdims=True)
            leak = spread[~self.explored].sum()
            time = spread * holding
            answer = usual[0] if self.is_transient or not time.any() else time @ self.target / time.sum()
            outlook = Outlook(ahead[:, None], usual, firings, done, leak, answer)
            now = outlook.importance()[watched]
            settled = before is not None and usual[0] > 0 and np.abs(now - before).max(initial=0) < _SETTLED
            if settle and settled:
                break
            before = now
        return outlook

    def _by_time(self, rates: sparse.csr_array, totals: Floats, start: Floats, steps: int) -> Outlook:
        """Uniformization, with a column for the time that is left in the middle of each slice."""
        fastest = totals.max()
        step = (rates / fastest + sparse.diags_array(1 - totals / fastest)).tocsr()
        slices = max(min(_SLICES, _MOST_ENTRIES // len(totals)), _FEWEST_SLICES)
        expected = fastest * self.horizon * (1 - (np.arange(slices) + 0.5) / slices)
        ahead, vector, spread = np.zeros((slices, len(totals))), self.target, start
        firings = 1.0
        for count in range(steps):
            shares = np.exp(count * np.log(expected) - expected - gammaln(count + 1))
            begun = count > expected - _POISSON_REACH * np.sqrt(expected)
            for index in np.flatnonzero((shares > _NEGLIGIBLE) & begun):
                ahead[index] += shares[index] * vector
            vector = step @ vector
            if count < expected[0]:
                firings += (spread * totals).sum() / fastest
                spread = spread @ step
        usual = (ahead * start).sum(axis=1)
        # Late in a short run the usual amount dwindles, and a path is worth splitting only above the first.
        is_long = firings > _LONG_RUN_FIRINGS and usual[slices // 2] > usual[0] / _MOST_DWINDLING
        if not is_long:
            usual, firings = usual[:1], 1
        return Outlook(ahead.T, usual, firings, steps, spread[~self.explored].sum())

    def outlook(self, without: Collection[Choice] = (), steps: int | None = None) -> Outlook:
        """As if the choices `without` did not exist; given `steps`, with just that many."""
        rates, totals, start = self._rates(without)
        most = int(min(_MOST_STEPS, _WORK / (rates.nnz + 3 * len(totals) + STEP_OVERHEAD)))
        expected = totals.max() * self.horizon if totals.any() else np.inf
        needed = expected + _POISSON_REACH * np.sqrt(expected) + min(len(totals), _LONGEST_PATH)
        share = _MANY_STATES_SHARE if len(totals) > _FEW_STATES else _FEW_STATES_SHARE
        if expected > 0 and needed <= most * share:
            return self._by_time(rates, totals, start, int(needed))
        return self._by_firings(rates, totals, start, steps or most, settle=steps is None)

    def is_useful(self, outlook: Outlook) -> bool:
        return bool(
            0 < outlook.usual[0] < outlook.ahead.max() / _LEAST_CONTRAST and outlook.leak < _MOST_LEAK
        )
