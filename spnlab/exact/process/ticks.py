"""A net whose general clocks all fire at fixed instants, as schedules and periodic tests do.

Between two such ticks it is a Markov chain.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.sparse import csgraph, csr_array

from spnlab.exact.graph.arrays import Array
from spnlab.exact.graph.limits import NeedsSimulation, array_steps
from spnlab.exact.linear.solver import Solver
from spnlab.exact.linear.squaring import DENSE_SPEEDUP, SUBNORMAL, Steps, evolved, uniformized
from spnlab.exact.linear.transient import OverTime, course
from spnlab.exact.process.earning import EarningProcess, Timer
from spnlab.net.delays.distributions import atoms

SAME_INSTANT = 1e-12
"""Times that differ by less than this share are one instant, so that three ticks of 0.1 end at 0.3."""
MAX_TICKS = 1_000_000
MAX_ROUNDS = 10**9
"""Of stretches that come round. Past so many, a time no longer tells where in the round it lies."""
_FEW_ROUNDS = 64
"""So few are gone through one by one."""
_MAX_KEPT = 2e7
"""The entries of the full matrices that are kept for stretches that recur."""


def _length(timer: Timer) -> float:
    """How long the timer runs, or NaN unless that is one positive time."""
    values = list(atoms(timer.distribution))
    is_fixed = len(timer.distribution) == len(values) == 1 and values[0] > 0
    return values[0] / timer.speed if is_fixed else math.nan


@dataclass
class _Stretch:
    """The markings that the net can be in between two ticks, with their part of the process."""

    states: Array
    steps: Steps
    rates: Array
    fires: csr_array
    length: float
    visits: int = 0
    last_tick: int = 0
    whole: tuple[Array, Array] | None = None  # `evolved` from each marking over the whole stretch

    @classmethod
    def of(cls, process: EarningProcess, states: Array, length: float) -> "_Stretch":
        steps = uniformized(process.moves[states][:, states], process.exits[states])
        return cls(states, steps, process.rates[states], process.fires[states].T.tocsr(), length)

    def cross(self, shares: Array, may_keep: bool, solver: Solver) -> tuple[Array, float]:
        """The distribution at its end, and what is earned on the way."""
        self.visits += 1
        # The full matrix costs about as much as one crossing for each of its rows, and less if they are few.
        if self.whole is None and may_keep and self.visits > len(self.states) / 100 + 1:
            ends, totals = evolved(
                self.steps, np.eye(len(shares)), np.array([self.length]), self.rates, solver.spend
            )
            self.whole = ends[0], totals[0]
        if self.whole is None:
            values, end = course(self.steps, shares, self.rates, np.array([self.length]), solver)
            return end, values[OverTime.TOTAL, 0]
        solver.spend(len(shares) ** 2)
        return shares @ self.whole[0], float(shares @ self.whole[1])


@dataclass
class _Round:
    """Stretches that follow each other for ever. `moves` and `earned` are by marking at the start of the first."""

    first: _Stretch
    length: Fraction
    moves: Array
    earned: Array
    can_end: bool

    @classmethod
    def of(
        cls, stretches: list[_Stretch], process: EarningProcess, lengths: Array, solver: Solver
    ) -> "_Round | None":
        """None unless every marking of each stretch keeps to the round."""
        moves, earned, can_end = np.eye(len(stretches[0].states)), np.zeros(len(stretches[0].states)), False
        for stretch, following in zip(stretches, [*stretches[1:], stretches[0]], strict=True):
            fires = stretch.fires[following.states]
            if (
                stretch.whole is None
                or fires.nnz < stretch.fires.nnz
                or (lengths[stretch.states] != stretch.length).any()
            ):
                return None
            solver.spend(len(moves) * stretch.whole[0].size / DENSE_SPEEDUP)
            ends = moves @ stretch.whole[0]
            earned += moves @ stretch.whole[1] + ends @ process.amounts[stretch.states]
            moves = (fires @ ends.T).T
            can_end |= bool(stretch.steps.exits.any() or (fires.sum(axis=0) < 1 - SAME_INSTANT).any())
        return cls(
            stretches[0],
            sum((Fraction(each.length) for each in stretches), Fraction(0)),
            moves,
            earned,
            can_end,
        )

    def repeat(self, shares: Array, count: int, solver: Solver) -> tuple[Array, float]:
        """The distribution after so many rounds, and what is earned in them, by squaring."""
        # Rounding grows with the count, unless each row can be held to its sum of 1.
        if count > (most := MAX_TICKS if self.can_end else MAX_ROUNDS):
            raise NeedsSimulation(f"its clocks go round more than {most:,} times up to the last time")
        moves, earned, total = self.moves, self.earned, 0.0
        while count:
            solver.spend(array_steps(6, moves.size) + len(moves) * moves.size / DENSE_SPEEDUP)
            moves = moves if self.can_end else moves / moves.sum(axis=1, keepdims=True)
            count, is_odd = divmod(count, 2)
            if is_odd:
                shares, total = shares @ moves, total + shares @ earned
            moves, earned = moves @ moves, earned + moves @ earned
            moves[moves < SUBNORMAL] = 0
        return shares, total


def between_ticks(process: EarningProcess, times: Array, solver: Solver) -> Array | None:
    """The rows RATE and TOTAL, or None if the instants at which the clocks fire depend on the path."""
    lengths = np.array([*map(_length, process.timers), math.inf])[process.timer_of]  # NO_CLOCK is the last.
    if process.restarts.nnz:
        return None
    _, part = csgraph.connected_components(process.moves, directed=False)
    may_keep = (np.bincount(part).astype(float) ** 2).sum() <= _MAX_KEPT
    stretches: dict[tuple[bytes, float], _Stretch] = {}
    values, shares = np.zeros((2, len(times))), process.start
    now, total, done = Fraction(0), 0.0, 0
    crossed: list[_Stretch] = []
    known: _Round | None = None
    for tick in range(MAX_TICKS):
        solver.spend(array_steps(15, len(shares) / 5))
        support = np.flatnonzero(shares)
        if not support.size:
            values[OverTime.TOTAL, done:] = total
            return values
        length, parts = lengths[support[0]], np.unique(part[support])
        if not (lengths[support] == length).all():
            return None
        if (key := (parts.tobytes(), length)) not in stretches:
            stretches[key] = _Stretch.of(process, np.flatnonzero(np.isin(part, parts)), length)
        stretch = stretches[key]
        shares = shares[stretch.states]
        # A look for a round is dear, so there is one only as often as the ticks double.
        if known is None and stretch.whole and tick & (tick - 1) == 0:
            since = crossed[stretch.last_tick :]
            if times[-1] > float(now) + _FEW_ROUNDS * sum(each.length for each in since):
                known = _Round.of(since, process, lengths, solver)
        if (
            known
            and known.first is stretch
            and (count := (Fraction(times[done]) - now) // known.length - 1) > _FEW_ROUNDS
        ):
            shares, earned = known.repeat(shares, count, solver)
            total, now = total + earned, now + count * known.length
        stretch.last_tick = tick
        crossed.append(stretch)
        asked = slice(done, int(np.searchsorted(times, (float(now) + length) * (1 - SAME_INSTANT))))
        if asked.stop == done:
            shares, earned = stretch.cross(shares, may_keep, solver)
        else:  # One pass gives the values, and the end of the stretch if that is needed.
            ages = np.append(np.maximum(times[asked] - float(now), 0), [length] * (asked.stop < len(times)))
            found, shares = course(stretch.steps, shares, stretch.rates, ages, solver)
            values[:, asked], earned = found[:, : asked.stop - done], found[OverTime.TOTAL, -1]
            values[OverTime.TOTAL, asked] += total
            if (done := asked.stop) == len(times):
                return values
        total += earned + shares @ process.amounts[stretch.states]
        shares, now = stretch.fires @ shares, now + Fraction(length)
    raise NeedsSimulation(f"its clocks tick more than {MAX_TICKS:,} times up to the last time")
