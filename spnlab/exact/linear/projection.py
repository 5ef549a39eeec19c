"""A large Markov chain over time, solved on the states that it is likely to visit (Munsky and Khammash, 2006).

A path that leaves them is ended. The chance of that, times the most that a path can earn, bounds the error.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from spnlab.errors import NotApplicable
from spnlab.exact.graph.arrays import Array, dot, indicator
from spnlab.exact.graph.limits import array_steps
from spnlab.exact.linear.iteration import Iteration
from spnlab.exact.linear.krylov import typical_shares, with_exit
from spnlab.exact.linear.moves import InnerMoves
from spnlab.exact.linear.solver import Solver
from spnlab.exact.linear.transient import OverTime, earnings

_LARGE, _LARGEST_SHARE = 8000, 0.6
"""The fewest states of a chain in which a part is sought, and the most of them that it may have."""
_SWEEPS = 48
"""Of Gauss-Seidel, for a rough distribution."""
_MANY_STEPS = 500
"""Fewer steps of uniformization cost less than the search for a part."""
_NEGLIGIBLE = 1e-10
"""The share of a value that the bound may be."""
_SAFETY = 1.01  # for the error of the bound itself
_MARGINS = 1e-2, 1e-7
"""How far within that the rough distribution must promise to stay: at the first try, and at the second."""


class _Chain(NamedTuple):
    moves: csr_array
    exits: Array
    start: Array
    earning: Array


def _rough_distribution(chain: _Chain, horizon: float, solver: Solver) -> Array:
    moves = InnerMoves(*with_exit(chain.moves, chain.exits + 1 / horizon))
    iteration = Iteration(moves.halves(), moves.exits, solver.tolerance, solver.spend)
    times = (
        iteration.sweep(np.zeros(moves.size, bool), chain.start, np.zeros(moves.size), _SWEEPS)
        / moves.leaving
    )
    shares: Array = times / times.sum()
    return shares


def _parts(chain: _Chain, horizon: float, solver: Solver) -> Iterator[tuple[_Chain, float]]:
    """Those that look large enough, each with a bound on the chance to leave it by the horizon."""
    solver.spend(array_steps(20, chain.moves.nnz))
    shares, sizes = _rough_distribution(chain, horizon, solver), np.abs(chain.earning)
    # What enters a state leaves it again, so the flow out of the rarest states stands for the flow into them.
    flows = shares * (chain.moves @ np.ones(len(shares)) + chain.exits + 1 / horizon)
    rarest_first = np.argsort(flows, kind="stable")
    allowed = _NEGLIGIBLE * dot(shares, sizes) / (math.e * horizon * sizes.max())
    for margin in _MARGINS:
        dropped = rarest_first[np.cumsum(flows[rarest_first]) < margin * allowed]
        kept = ~indicator(len(shares), dropped) | (chain.start > 0)
        if kept.mean() > _LARGEST_SHARE:
            return
        rows = chain.moves[np.flatnonzero(kept)]
        leaks = rows @ (~kept).astype(float)
        part = _Chain(rows[:, kept], chain.exits[kept] + leaks, chain.start[kept], chain.earning[kept])
        try:  # The distribution after an exponential time weighs each instant up to its mean by 1 / e or more.
            typical = typical_shares(part.moves, part.exits, part.start, horizon, solver)
        except NotApplicable:
            return
        leak = _SAFETY * math.e * horizon * dot(typical, leaks)
        if leak * sizes.max() <= _NEGLIGIBLE * dot(typical, sizes[kept]):
            yield part, leak


def on_likely_states(
    moves: csr_array, exits: Array, start: Array, earning: Array, times: Array, row: int, solver: Solver
) -> tuple[Array, Array]:
    """One row of `earnings` and of its errors. The whole chain is solved for the times that no part serves."""
    chain, (values, errors) = _Chain(moves, exits, start, earning), np.zeros((2, len(times)))
    fastest, left = (moves @ np.ones(len(exits)) + exits).max(), len(times)
    reach = np.abs(earning).max() * (times if row == OverTime.TOTAL else np.ones(len(times)))
    while left and len(exits) >= _LARGE and fastest * times[left - 1] > _MANY_STEPS:
        for part, leak in _parts(chain, times[left - 1], solver):
            found, inexact = (each[row] for each in earnings(*part, times[:left], solver))
            bounds = leak * reach[:left]
            # Early times at which next to nothing has been earned need a part of their own.
            blurred = np.flatnonzero((bounds > _NEGLIGIBLE * np.abs(found)) & (times[:left] > 0))
            if (first := int(blurred.max(initial=-1)) + 1) < left:
                values[first:left], errors[first:left] = (
                    found[first:],
                    (inexact + bounds * (times[:left] > 0))[first:],
                )
                solver.used["on the likely markings"], left = None, first
                break
        else:
            break
    if left:
        values[:left], errors[:left] = (each[row] for each in earnings(*chain, times[:left], solver))
    return values, errors
