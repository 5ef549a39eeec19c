"""What a Markov chain earns over time, by the method that takes the least work."""

import math
from contextlib import suppress
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammainc

from spnlab.errors import NotApplicable
from spnlab.exact.graph.arrays import Array, dot
from spnlab.exact.graph.limits import NeedsSimulation, array_steps
from spnlab.exact.linear.krylov import SPAN, by_resolvent
from spnlab.exact.linear.solver import Solver
from spnlab.exact.linear.squaring import SUBNORMAL, Steps, evolved, squaring_steps, uniformized
from spnlab.exact.linear.uniformization import POISSON_REACH


class OverTime(IntEnum):
    """The rows of an array of values over time."""

    RATE = 0
    TOTAL = 1


_QUICK_WORK, _FEW_STEPS = 3e8, 10_000
"""The resolvent is tried only where the other methods take more work than this, and more steps."""
_BLURRED = 1e-8
"""The relative error from which a value is solved again."""
_SHORT_SERIES = 100
"""So few steps are taken one by one. Squaring would lose what is more than 40 of them away."""
_TRUNCATION, _UNDERFLOW = 1e-16, 1e-305
"""The steps end when the rest is below this share of the sum, or cannot be held."""


class Course(NamedTuple):
    """`values` has the rows RATE and TOTAL, and a column for each time. `end` is the distribution at the last."""

    values: Array
    end: Array


def _poisson(mean: float) -> tuple[int, Array]:
    """The first count whose probability does not underflow, and the probabilities from there on."""
    mode, root = int(mean), math.sqrt(mean)
    first, last = int(max(root - POISSON_REACH, 0) ** 2), int((root + POISSON_REACH) ** 2)
    falling = np.cumprod(np.arange(mode, first, -1) / mean) if mode else np.zeros(0)
    terms = np.concatenate([falling[::-1], [1.0], np.cumprod(mean / np.arange(mode + 1, last))])
    return first, terms / terms.sum()


def _by_steps(steps: Steps, start: Array, earning: Array, times: Array, solver: Solver) -> Course:
    """Uniformization: the earnings of each step, weighted by the Poisson number of steps in each time."""
    mean, backward = steps.rate * times[-1], steps.matrix.T.tocsr()
    first, weights = _poisson(mean)
    sizes = np.abs(earning)
    now, end, earned, seen = start, np.zeros(len(start)), [], 0.0
    for n in range(first + len(weights)):
        solver.spend(array_steps(4, 0) + 3 * len(start) + steps.matrix.nnz)
        earned.append(dot(now, earning))
        if n >= first:
            end += weights[n - first] * now
            seen += weights[n - first] * dot(now, sizes)
        if n > mean:
            rest = gammainc(n + 1, mean) * now.sum()
            if rest <= _UNDERFLOW or (rest < _TRUNCATION and rest * sizes.max() < _TRUNCATION * seen):
                break
        now = backward @ now
        now[now < SUBNORMAL] = 0
    earned += [0.0] * (first + len(weights) - len(earned))
    sequences = np.array([earned, np.cumsum([0, *earned[:-1]]) / steps.rate])
    values = np.empty((2, len(times)))
    for column, time in enumerate(times):
        first, weights = _poisson(steps.rate * time)
        solver.spend(array_steps(10, len(weights)))
        values[:, column] = np.einsum("ij,j", sequences[:, first : first + len(weights)], weights)
    solver.used["uniformization"] = None
    return Course(values, end)


def _by_squaring(steps: Steps, start: Array, earning: Array, times: Array, solver: Solver) -> Course:
    shares, totals = evolved(steps, start[None], times, earning, solver.spend)
    solver.used["uniformization with squaring"] = None
    return Course(np.array([shares[:, 0] @ earning, totals[:, 0]]), shares[-1, 0])


def _work(steps: Steps, times: Array) -> tuple[float, float]:
    """That of uniformization, and that of squaring."""
    per_step = array_steps(4, 0) + 3 * len(steps.exits) + steps.matrix.nnz
    return steps.rate * times[-1] * per_step, squaring_steps(steps, times[-1], len(times))


def course(steps: Steps, start: Array, earning: Array, times: Array, solver: Solver) -> Course:
    """From the distribution `start`, where each state earns at the rate `earning`. The times rise."""
    stepping, squaring = _work(steps, times)
    mean = steps.rate * times[-1]
    if min(stepping, squaring) > solver.most_work:
        raise NeedsSimulation(f"uniformization needs some {mean:.2g} steps over {len(start):,} markings")
    method = _by_squaring if squaring < stepping and mean > _SHORT_SERIES else _by_steps
    return method(steps, start, earning, times, solver)


def earnings(
    moves: csr_array, exits: Array, start: Array, earning: Array, times: Array, solver: Solver
) -> tuple[Array, Array]:
    """The rows RATE and TOTAL, and their errors, for a chain with the rates `moves` and `exits`."""
    steps = uniformized(moves, exits)
    values, errors = np.zeros((2, 2, len(times)))
    left = len(times)  # The times before this one are still to be solved.
    while (
        left and steps.rate * times[left - 1] > _FEW_STEPS and min(_work(steps, times[:left])) > _QUICK_WORK
    ):
        span, found = slice(int(np.searchsorted(times, times[left - 1] / SPAN)), left), None
        with suppress(NotApplicable, np.linalg.LinAlgError):
            found = by_resolvent(moves, exits, start, earning, times[span], solver)
        if found is None:
            break
        values[:, span], errors[:, span] = found
        # Early times at which next to nothing has been earned get their digits from a shorter span.
        blurred = np.flatnonzero(
            (errors[OverTime.TOTAL, span] > _BLURRED * np.abs(values[OverTime.TOTAL, span]))[:-1]
        )
        left = span.start + int(blurred.max(initial=-1)) + 1
    if left:
        values[:, :left] = course(steps, start, earning, times[:left], solver).values
    return values, errors
