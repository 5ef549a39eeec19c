"""An iterative solver for chains too large to eliminate, with a proven bound on each entry's relative error.

Krylov steps, preconditioned by symmetric Gauss-Seidel, refine the solution in units of itself, so that
small entries converge like large ones.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, bicgstab, gcrotmk

from spnlab.engine.jit import kernel
from spnlab.exact.arrays import Array, indicator

_ROUNDING = 2.0**-52
_NEGLIGIBLE = 1e-270
"""Entries below this share of the largest are close to underflow, and get no relative accuracy."""
_MAX_ANCHORS = 3
_MAX_ROUNDS = 60
_STEPS_PER_ROUND = 400


class Solution(NamedTuple):
    values: Array
    error: float


@kernel
def _sweep(first: Array, sources: Array, weights: Array, anchored: Array, b: Array, x: Array) -> None:
    size = len(x)
    for step in range(2 * size):
        state = step if step < size else 2 * size - 1 - step
        inflow = b[state]
        for entry in range(np.uint32(first[state]), np.uint32(first[state + 1])):
            inflow += weights[entry] * x[np.uint32(sources[entry])]
        x[state] = 0.0 if anchored[state] else inflow


class Iteration:
    """Solves x = b + x P, where row i of P sums to 1 - exits[i] and has no diagonal entry."""

    def __init__(self, moves: csr_array, exits: Array, tolerance: float, report: Callable[[], None]) -> None:
        self.inflow = moves.T.tocsr()
        self.arrays = (self.inflow.indptr.astype(np.int32), self.inflow.indices.astype(np.int32, copy=False))
        self.exits, self.tolerance, self.report = exits, tolerance, report
        self.excursions: dict[tuple[int, ...], Solution] = {}

    def sweep(self, anchored: Array, b: Array, x: Array, times: int = 1) -> Array:
        self.report()
        for _ in range(times):
            _sweep(*self.arrays, self.inflow.data, anchored, b, x)
        return x

    def residual(self, anchored: Array, b: Array, x: Array) -> Array:
        return np.where(anchored, 0.0, b + self.inflow @ x - x)

    def refine(self, anchored: Array, b: Array, x: Array, goal: float, unit: Array | None = None) -> Array:
        """Improve x until each residual is at most `goal` times `unit`, by default x itself, or progress ends."""
        zero, best, failures = np.zeros(len(x)), np.inf, 0
        for round_ in range(_MAX_ROUNDS):
            size = x + _NEGLIGIBLE * x.max()
            residual = self.residual(anchored, b, x)
            excess = np.abs(residual) / (goal * (size if unit is None else unit))
            distance = np.log(np.maximum(excess, 1)).sum()
            failures += distance > 0.9 * best
            best = min(best, distance)
            if not distance > 0 or failures > (2 if excess.max() > 100 else 0):
                break
            # The first guess may be far too small in places, and would then be a poor unit.
            scale = size if round_ or unit is not None else np.full(len(x), x.max())
            correction = self.sweep(anchored, residual, zero.copy()) / scale

            def step(u: Array, scale: Array = scale) -> Array:
                return u - self.sweep(anchored, zero, u * scale) / scale

            operator = LinearOperator((len(x), len(x)), step, dtype=float)
            norm = np.abs(correction).max()
            reduction = float(np.clip(0.03 / excess.max(), 1e-10 if round_ else 1e-7, 1e-2))
            if failures % 2:
                change, _ = gcrotmk(operator, correction / norm, rtol=reduction, m=20, k=10, maxiter=40)
            else:
                change, _ = bicgstab(operator, correction / norm, rtol=reduction, maxiter=_STEPS_PER_ROUND)
            if np.isfinite(change).all():
                x = self.sweep(anchored, b, np.abs(x + change * norm * scale), 2)
        return x

    def bound(self, anchored: Array, b: Array, x: Array) -> float:
        """If |residual| <= ε x and z (I - P) >= x / 2, the error is at most 2 ε z, since (I - P)⁻¹ >= 0."""
        size = x + _NEGLIGIBLE * x.max()
        backward = (np.abs(self.residual(anchored, b, x)) / size).max() + 4 * _ROUNDING
        if not backward < self.tolerance:
            return np.inf
        z = self.refine(anchored, size, self.sweep(anchored, size, size.copy(), 2), 0.4, unit=size)
        if not (self.residual(anchored, size, z) <= size / 2).all():
            return np.inf
        return float(2 * backward * (z / size).max())

    def leaving(self, anchored: Array, x: Array) -> float:
        return float(x @ self.exits + (self.inflow @ x)[anchored].sum())

    def frequent_state(self, anchored: Array, under_way: Array) -> int | None:
        """A state that the paths still under way visit far more often than they end, if there is one."""
        zero, state = np.zeros(len(under_way)), None
        for doubling in range(1, 11):
            top = under_way.max()
            if not top > 30 * self.leaving(anchored, under_way) or top < 1e-12:
                return None
            # Until the crowd comes to rest, its peak may be only passing through.
            if state is not None and under_way[state] > 0.7 * top:
                break
            state = int(under_way.argmax())
            under_way = self.sweep(anchored, zero, under_way, 2**doubling)
        return state

    def solve(self, b: Array, anchors: tuple[int, ...] = ()) -> Solution:
        """The solution for the chain that also stops at `anchors`."""
        anchored = indicator(len(b), list(anchors))
        b = np.where(anchored, 0.0, b)
        if not b.any():
            return Solution(b, 0.0)
        early = self.sweep(anchored, b, np.zeros(len(b)), 2)
        x = self.sweep(anchored, b, early.copy(), 2)
        if len(anchors) < _MAX_ANCHORS and (state := self.frequent_state(anchored, x - early)) is not None:
            return self.solve_around(b, anchors, state)
        x = self.refine(anchored, b, x, 32 * _ROUNDING)
        error = self.bound(anchored, b, x)
        if error > self.tolerance and not anchors[1:]:
            return self.solve_around(b, anchors, int(x.argmax()))
        return Solution(x, error)

    def solve_around(self, b: Array, anchors: tuple[int, ...], state: int) -> Solution:
        """Cut the path at its visits to a frequent state. Each piece is short, and so well conditioned."""
        more = (*anchors, state)
        unit = indicator(len(b), state).astype(float)
        if more not in self.excursions:
            self.excursions[more] = self.solve(self.inflow @ unit, more)
        excursion = self.excursions[more]
        if excursion.error > self.tolerance:
            return excursion
        approach = self.solve(b, more)
        cycle = excursion.values + unit
        arrivals = b[state] + (self.inflow @ approach.values)[state]
        visits = arrivals / np.float64(self.leaving(indicator(len(b), list(anchors)), cycle))
        return Solution(approach.values + visits * cycle, approach.error + 2 * excursion.error)
