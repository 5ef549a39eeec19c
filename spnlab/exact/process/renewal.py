"""A net with one general clock at a time, over time: the Markov renewal equation n = start + n * K.

n(t) is the rate at which periods begin in each marking, and K(u) the measure of a period's ending after a time u.
Time is cut into cells. In each, n is a polynomial and a point mass at the left end, for the paths that fixed delays
alone have timed. The convolution is exact, and its result is projected on these (a discontinuous Galerkin method).
So a cell may be far longer than a fast firing takes. The cells are halved until the answer no longer changes.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.sparse import csc_array, csr_array, hstack

from spnlab.errors import ModelError
from spnlab.exact.graph.arrays import Array, indicator, reachable
from spnlab.exact.graph.limits import Spend, array_steps
from spnlab.exact.linear.squaring import SUBNORMAL, Steps, evolved, uniformized
from spnlab.exact.linear.transient import OverTime
from spnlab.exact.linear.uniformization import quadrature_steps
from spnlab.exact.process.earning import NO_CLOCK, EarningProcess, Timer
from spnlab.exact.process.ticks import SAME_INSTANT
from spnlab.net.delays import distributions

_DEGREE = 4
_BASIS = _DEGREE + 2
"""Number 0 is the point mass, and the others are Legendre's polynomials, orthonormal on (0, 1)."""
_TERMS = 2 * _DEGREE + 2
"""Those of a convolution of two of the polynomials."""
_EARNED, _JUMP = -2, -1
"""Two columns follow those of the markings: what is earned, and the jump of its rate when a clock fires."""
_NORMS = np.sqrt(2 * np.arange(_DEGREE + 1) + 1)
_INTEGRALS = legendre.legint(np.diag(_NORMS), lbnd=-1, scl=0.5)
_POINTS, _WEIGHTS = legendre.leggauss(_DEGREE + 1)
_MAX_ENTRIES = 6e7
"""The size of the largest array."""
_NEGLIGIBLE = 1e-22
"""A kernel ends at the lag from which each entry has less than this share of its mass."""
_MAX_DIVISION = 1024
"""The cells are made to fit the corners of the delays, as far as that takes no finer a unit than this part of one."""


class TooFine(Exception):
    """A grid that takes too much memory."""


def _polynomials(x: Array) -> Array:
    return legendre.legvander(2 * x - 1, _DEGREE) * _NORMS


def _cell_of(times: Array, width: float) -> tuple[Array, Array]:
    """The cell of each time, and its place in that from 0 to 1. An instant on a border has the place 0."""
    cells = np.floor(times / width * (1 + SAME_INSTANT))
    places = times / width - cells
    return cells.astype(int), np.where(places > SAME_INSTANT * cells, places, 0.0)


@cache
def _shifts() -> Array:
    """What a delay of a part of a cell makes of each basis function, as a series in Legendre's polynomials of that
    part: by lag (0 or 1), term, source and target. One more term stands for an atom on a border."""
    points, weights = legendre.leggauss(_TERMS)
    shift = (points[:, None] + 1) / 2
    blocks = np.zeros((2, _TERMS, _BASIS, _BASIS))
    for lag, (low, length) in enumerate([(0 * shift, 1 - shift), (1 - shift, shift)]):
        x = low + length * (_POINTS + 1) / 2
        sources, targets = _polynomials(x), _polynomials(x + shift - lag)
        blocks[lag, :, 1:, 1:] = np.einsum("sx,sxa,sxb->sab", length * _WEIGHTS / 2, sources, targets)
    blocks[0, :, 0, 1:] = _polynomials(shift[:, 0])
    projection = legendre.legvander(points, _TERMS - 1) * weights[:, None] * (np.arange(_TERMS) + 0.5)
    on_border = np.array([[np.eye(_BASIS)], [np.zeros((_BASIS, _BASIS))]])
    return np.concatenate([np.einsum("st,lsab->ltab", projection, blocks), on_border], axis=1)


def _moments(nodes: Array, weights: Array, are_atoms: Array, width: float, cells: int) -> csc_array:
    """The weight of each node in each cell's terms of `_shifts`."""
    lags, shift = _cell_of(nodes, width)
    on_border = (are_atoms & (shift == 0))[:, None]
    terms = (
        np.hstack([legendre.legvander(2 * shift - 1, _TERMS - 1) * ~on_border, on_border]) * weights[:, None]
    )
    rows = lags[:, None] * (_TERMS + 1) + np.arange(_TERMS + 1)
    firsts = np.arange(len(nodes) + 1) * (_TERMS + 1)
    return csc_array((terms.ravel(), rows.ravel(), firsts), (cells * (_TERMS + 1), len(nodes)))


class _Kind(NamedTuple):
    """The periods of one timer, or those without a clock."""

    timer: Timer | None
    entries: Array  # where they begin, among the markings in which any period does
    starts: Array  # the same as distributions over their own markings
    steps: Steps
    while_running: csr_array  # the columns of K, as rates by marking
    on_firing: csr_array  # and as weights by marking

    def rules(self, cuts: Array) -> Iterator[tuple[Array, Array, Array, csr_array]]:
        """Quadrature rules up to the last of `cuts`: nodes, weights, which nodes are atoms, and the columns."""
        if self.timer is None:
            nodes, weights = distributions.gauss_rule(cuts)
            yield nodes, weights, np.zeros(len(nodes), bool), self.while_running
            return
        distribution, speed = self.timer
        nodes, weights = distributions.survival_rule(distribution, cuts * speed)
        yield nodes / speed, weights / speed, np.zeros(len(nodes), bool), self.while_running
        nodes, weights = distributions.rule(distribution, cuts * speed)
        yield nodes / speed, weights, np.isin(nodes, list(distributions.atoms(distribution))), self.on_firing

    def kernel(self, width: float, cells: int, spend: Spend) -> Array:
        """K by lag, by entry and basis function, and by column and basis function."""
        # Near 0 the markings change as fast as the fastest rate.
        octaves = width / 2.0 ** np.arange(1, math.log2(max(self.steps.rate * width, 1)) + 1)
        cuts = np.union1d(width * np.arange(cells + 1), octaves)
        entries, (states, columns) = len(self.entries), self.on_firing.shape
        if self.timer:
            last = distributions.landmarks(self.timer.distribution)[-1] / self.timer.speed
            cells = int(min(cells, last / width + 1))
        if (cells + 2) * entries * columns * _BASIS**2 > _MAX_ENTRIES:
            raise TooFine
        moments = np.zeros(((cells + 1) * (_TERMS + 1), entries * columns))
        for nodes, weights, are_atoms, outputs in self.rules(cuts):
            near = (nodes < cuts[-1]) & (weights > 0)
            if near.sum() * entries * max(states, columns) > _MAX_ENTRIES:
                raise TooFine
            spend(quadrature_steps(len(nodes), 0) + 3 * _TERMS * near.sum() * entries * columns)
            shares, _ = evolved(self.steps, self.starts, nodes[near], np.zeros(states), spend)
            ends = (shares.reshape(-1, states) @ outputs).reshape(-1, entries * columns)
            moments += _moments(nodes[near], weights[near], are_atoms[near], width, cells + 1) @ ends
        moments = moments.reshape(-1, _TERMS + 1, entries, columns)
        masses = np.abs(moments[:, 0]) + np.abs(moments[:, -1])
        lags = np.flatnonzero((masses > _NEGLIGIBLE * masses.sum(axis=0)).any(axis=(1, 2))).max(initial=0) + 1
        kernel = np.zeros((lags + 1, entries, _BASIS, columns, _BASIS))
        for lag, shifts in enumerate(_shifts()):
            spend(2 * _TERMS * kernel.size)
            kernel[lag : lag + lags] += np.einsum("ltec,tab->leacb", moments[:lags], shifts, optimize=True)
        kernel[np.abs(kernel) < SUBNORMAL**0.5] = 0
        return kernel.reshape(lags + 1, entries * _BASIS, columns * _BASIS)


class Solved(NamedTuple):
    """The coefficients of what is earned in each cell, and the jump of its rate at each cell's left end."""

    width: float
    earned: Array
    jumps: Array | None
    work: float  # the steps that it took

    def at(self, row: int, times: Array) -> Array:
        """The RATE or the TOTAL of earning."""
        cells, places = _cell_of(times, self.width)
        points, polynomials = self.earned[:, 0], self.earned[:, 1:]
        if row != OverTime.RATE:
            before = np.cumsum(points + np.append(0, polynomials[:-1, 0]))
            within = legendre.legval(2 * places - 1, _INTEGRALS).T * polynomials[cells]
            return before[cells] + np.where(places > 0, within.sum(axis=1), 0)
        rates = (_polynomials(places) * polynomials[cells]).sum(axis=1) / self.width
        if self.jumps is None:
            return rates
        # Just after a jump, fast firings may follow that the cell cannot show. Just before it, all is calm.
        from_the_left = np.append(0, polynomials @ _NORMS / self.width)[cells] + self.jumps[cells]
        return np.where(places > 0, rates, from_the_left)

    def around(self, row: int, times: Array) -> Array:
        """For each time, a row of itself and of points across the cell that `at` takes its value from."""
        cells, places = _cell_of(times, self.width)
        if row != OverTime.RATE or self.jumps is not None:
            cells = cells - (places == 0)
        across = (cells[:, None] + (_POINTS + 1) / 2) * self.width
        return np.column_stack([times, np.maximum(across, 0)])


class RenewalEquation:
    def __init__(self, process: EarningProcess, spend: Spend) -> None:
        self.process, self._spend, self.work = process, spend, 0.0
        size, rates = len(process.start), process.rates
        begins = (process.start > 0) | indicator(
            size, np.append(process.restarts.indices, process.fires.indices)
        )
        self.entries = np.flatnonzero(begins)
        running = csr_array(np.column_stack([rates, np.zeros(size)]))
        firing = csr_array(np.column_stack([process.amounts, process.fires @ rates - rates]))
        while_running = hstack([process.restarts[:, self.entries], running], format="csr")
        on_firing = hstack([process.fires[:, self.entries], firing], format="csr")
        self.kinds = []
        for number in np.unique(process.timer_of[begins]):
            spend(array_steps(100, process.moves.nnz))
            own = begins & (process.timer_of == number)
            states = np.flatnonzero(reachable(process.moves, own))
            self.kinds.append(
                _Kind(
                    None if number == NO_CLOCK else process.timers[number],
                    np.flatnonzero(own[begins]),
                    states == np.flatnonzero(own)[:, None],
                    uniformized(process.moves[states][:, states], process.exits[states]),
                    while_running[states],
                    on_firing[states],
                )
            )
        self.timers = [kind.timer for kind in self.kinds if kind.timer]

    def spend(self, steps: float) -> None:
        self.work += steps
        self._spend(steps)

    @cached_property
    def shortest_delay(self) -> float:
        medians = [distributions.median(part) / speed for parts, speed in self.timers for part in parts]
        return min(filter(None, medians), default=math.inf)

    @cached_property
    def unit(self) -> float:
        """A time of which the corners of the delays are multiples, so that the solution is smooth within a cell."""
        corners = [corner / speed for parts, speed in self.timers for corner in distributions.corners(parts)]
        division = 1
        for corner in corners:
            ratio = Fraction(corner / corners[0]).limit_denominator(_MAX_DIVISION)
            finer = math.lcm(division, ratio.denominator)
            if finer <= _MAX_DIVISION and math.isclose(ratio * corners[0], corner, rel_tol=SAME_INSTANT):
                division = finer
        return corners[0] / division if corners else 1.0

    def solve(self, width: float, cells: int) -> Solved:
        process, size = self.process, len(self.entries) * _BASIS
        self.work = 0.0
        if size**2 > _MAX_ENTRIES:
            raise TooFine
        kernels = [kind.kernel(width, cells, self.spend) for kind in self.kinds]
        per_cell = sum(kernel.size for kernel in kernels) + size**2 + array_steps(10 * len(kernels), 0)
        rows = [(kind.entries[:, None] * _BASIS + np.arange(_BASIS)).ravel() for kind in self.kinds]
        same_cell = np.zeros((size, size + 2 * _BASIS))
        for own, kernel in zip(rows, kernels, strict=True):
            same_cell[own] = kernel[0]
        try:
            self.spend(size**3 / 4)
            repeated = np.linalg.inv(np.eye(size) - same_cell[:, :size])
        except np.linalg.LinAlgError:
            raise ModelError("time cannot advance: delays of length 0 follow each other for ever") from None
        # The latest cell comes first in a history, so that it lines up with the lags of a kernel.
        histories = [np.zeros((cells, len(own))) for own in rows]
        outputs = np.zeros((cells, 2, _BASIS))
        for cell in range(cells):
            self.spend(per_cell / 2)
            arriving, newest = np.zeros(size + 2 * _BASIS), cells - cell
            if cell == 0:
                arriving[:size:_BASIS] = process.start[self.entries]
                arriving[_JUMP * _BASIS] = process.start @ process.rates
            for history, kernel in zip(histories, kernels, strict=True):
                past = history[newest : newest + len(kernel) - 1]
                arriving += past.ravel() @ kernel[1 : len(past) + 1].reshape(-1, len(arriving))
            beginning = arriving[:size] @ repeated
            for history, own in zip(histories, rows, strict=True):
                history[newest - 1] = beginning[own]
            outputs[cell] = (arriving[size:] + beginning @ same_cell[:, size:]).reshape(2, _BASIS)
        # The rate of a general clock's own firings has other jumps too, where its density has.
        jumps = None if process.amounts.any() else outputs[:, _JUMP, 0]
        return Solved(width, outputs[:, _EARNED], jumps, self.work)
