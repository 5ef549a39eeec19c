"""A Markov chain that runs for the length X of a general clock, by uniformization.

With steps P at the rate q, E[X^k exp(QX)] and E[∫ t^k exp(Qt) dt over (0, X)] are series in P with positive
coefficients. They are summed until every entry, however small, has its relative accuracy. Where a stiff chain
makes them too long, they are integrated by quadrature instead.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammainc, poch

from spnlab.engine.native.jit import Code, kernel
from spnlab.exact.graph.arrays import Array, indicator, reachable
from spnlab.exact.graph.limits import NeedsSimulation, Spend, array_steps
from spnlab.exact.linear.squaring import Steps, evolved, squaring_steps
from spnlab.net.delays import distributions
from spnlab.net.delays.families import FAMILIES

_FIRST_TERMS, _GROWTH, _MAX_STEPS = 512, 8, 2**21
"""The length of the series: at first, the factor by which it grows when it is too short, and at most."""
_MAX_ENTRIES = 4e7
"""The edges of an embedded chain, which then takes some gigabytes."""
_UNDERFLOW = 1e-305
_MAX_DENSE_WORK, _QUICK_WORK = 2e11, 1e8
"""The multiplications that squaring may take in the place of a series, at most and in any case."""
POISSON_REACH = 30
"""A Poisson probability underflows where the root of its count is this far from the root of its mean."""
_QUADRATURE_NOISE = 1e-13
"""A moment that the nodes miss by less than this share is not missed."""
_STEADY, _NEGLIGIBLE, _CALM_STEPS = 1e-15, 1e-17, 3
"""The series ends when, for so many steps, each entry is steady or what is left of it is negligible in its sum."""
_OPERATIONS_PER_CALL = 5e7
"""The compiled loops return this often, so that they can be interrupted."""


class _Progress(Code):
    SUMMED = 0
    TOO_SHORT = 1
    PAUSED = 2


@kernel
def _mix_poissons(means: Array, weights: Array, mixed: Array, terms: Array) -> None:
    """Add to `mixed[n, k]` the Poisson probability of n at each mean, times that mean's `weights[k]`."""
    for node in range(len(means)):
        mean = means[node]
        low = high = int(mean)
        total = terms[low] = 1.0
        while terms[high] > _UNDERFLOW and high + 1 < len(terms):
            high += 1
            terms[high] = terms[high - 1] * (mean / high)
            total += terms[high]
        while terms[low] > _UNDERFLOW and low > 0:
            terms[low - 1] = terms[low] * (low / mean)
            low -= 1
            total += terms[low]
        for k in range(mixed.shape[1]):
            share = weights[node, k] / total
            for n in range(low, min(high + 1, len(mixed))):
                mixed[n, k] += share * terms[n]


def _mix_in_pieces(means: Array, weights: Array, mixed: Array, terms: Array, spend: Spend) -> None:
    widest = 4 * POISSON_REACH * (math.sqrt(means.max(initial=0)) + 1)
    steps_per_node = widest * (mixed.shape[1] + 2)
    count = math.ceil(_OPERATIONS_PER_CALL / steps_per_node)
    for first in range(0, len(means), count):
        piece = slice(first, first + count)
        spend(len(means[piece]) * steps_per_node)
        _mix_poissons(means[piece], weights[piece], mixed, terms)


def quadrature_steps(nodes: int, order: int) -> float:
    """The work of a quadrature rule from SciPy's distributions, and of incomplete gamma functions at its nodes."""
    return array_steps(500, 0) + 100 * (order + 3) * nodes


def coefficients(
    distribution: distributions.Distribution, rate: float, order: int, length: int, spend: Spend
) -> tuple[Array, Array]:
    """Row n holds the coefficients of P^n, for k up to `order` in the first series and then in the second.
    In the second array it holds the sums of all later ones."""
    count, reach = length + order, math.sqrt(length + order) + POISSON_REACH
    nodes, weights = distributions.rule(distribution, np.arange(1, reach + 1) ** 2 / rate)
    spend(quadrature_steps(len(nodes), order) + array_steps(20 * (order + 1), length))
    with np.errstate(over="ignore", invalid="ignore"):
        powers = np.cumprod(np.column_stack([weights, *[nodes] * (order + 1)]), axis=1)
        means = rate * nodes
        near = means < reach**2
        mixed = np.zeros((count, order + 1))
        _mix_in_pieces(means[near], powers[near], mixed, np.zeros(int((reach + POISSON_REACH) ** 2)), spend)
        has_infinite_moments = any(FAMILIES[part.family].tail_index(*part.args) for part in distribution)

        def beyond(k: int, n: int) -> float:
            """E[X^k; at least n steps]. What a heavy tail holds past the last node comes from the closed form."""
            whole = distributions.moment(distribution, k) if has_infinite_moments else 0.0
            if whole == np.inf:
                return np.inf
            missed = whole - powers[:, k].sum()
            counted = float(powers[:, k] @ gammainc(n, means))
            return counted + missed if missed > _QUADRATURE_NOISE * whole else counted

        more = _later(mixed[:, 0], beyond(0, count))
        series, rests = list(mixed[:length].T), [beyond(k, length) for k in range(order + 1)]
        for k in range(order + 1):
            series.append(poch(np.arange(1, length + 1), k) / rate ** (k + 1) * more[k : k + length])
            whole = beyond(k + 1, length) - poch(length, k + 1) / rate ** (k + 1) * beyond(0, length + k + 1)
            rests.append(max(whole, 0.0) / (k + 1))
        tails = [_later(terms, rest) for terms, rest in zip(series, rests, strict=True)]
    return np.column_stack(series), np.column_stack(tails)


def _later(terms: Array, rest: float) -> Array:
    return np.cumsum(np.append(terms[1:], rest)[::-1])[::-1]


@kernel
def _sum_series(first: Array, targets: Array, steps: Array, terms: Array, tails: Array, touched: Array, seen: Array,
                now: Array, then: Array, sums: Array, done: int, count: int,
                calm: int) -> tuple[int, int, int, int, int]:  # fmt: skip
    """Go on after `done` terms with the vector `now`, whose support is the first `count` of `touched`, and which has
    been settled for `calm` steps. Return why it stopped, the operations that it took, and those three anew."""
    columns, operations = terms.shape[1], 0
    for n in range(done, len(terms)):
        if operations > _OPERATIONS_PER_CALL:
            return _Progress.PAUSED, operations, n, count, calm
        operations += count * (2 * columns + 4)
        mass = 0.0
        for i in range(count):
            state = touched[i]
            mass += now[state]
            for column in range(columns):
                sums[state, column] += terms[n, column] * now[state]
        spent = True
        for column in range(columns):
            if mass * tails[n, column] > _UNDERFLOW:
                spent = False
        if spent:
            return _Progress.SUMMED, operations, n, count, calm
        if calm == _CALM_STEPS:
            for i in range(count):
                state = touched[i]
                if now[state] > 0:  # A tail may be infinite.
                    for column in range(columns):
                        sums[state, column] += tails[n, column] * now[state]
            return _Progress.SUMMED, operations, n, count, calm
        known = count
        for i in range(known):
            state = touched[i]
            if not now[state] > 0:
                continue
            operations += 2 * (first[state + 1] - first[state])
            for entry in range(first[state], first[state + 1]):
                target = targets[entry]
                if not seen[target]:
                    seen[target], touched[count] = True, target
                    count += 1
                then[target] += now[state] * steps[entry]
        settled = count == known
        for i in range(count):
            state = touched[i]
            old = now[state]
            new = then[state] if then[state] > _UNDERFLOW else 0.0
            now[state], then[state] = new, 0.0
            if settled and abs(new - old) > _STEADY * new:
                most = new if new < old else mass
                for column in range(columns):
                    settled &= most * tails[n, column] <= _NEGLIGIBLE * sums[state, column]
        calm = calm + 1 if settled else 0
    return _Progress.TOO_SHORT, operations, len(terms), count, calm


class Sums(NamedTuple):
    """Entry i is for the start `start[i]` and the state `state[i]`; column k is for the power t^k."""

    start: Array
    state: Array
    at_end: Array
    during: Array


def _by_squaring(
    steps: Steps,
    starts: csr_array,
    rows: Array,
    distribution: distributions.Distribution,
    order: int,
    most_work: float,
    spend: Spend,
) -> Sums | None:
    """`run_clocks` by quadrature over the chain's distribution at the nodes, unless that takes over `most_work`."""
    if any(FAMILIES[part.family].tail_index(*part.args) for part in distribution):
        return None  # The nodes miss a part of the moments.
    starts = starts[rows]
    states = np.flatnonzero(reachable(steps.matrix, indicator(len(steps.exits), starts.indices)))
    steps, last = steps.within(states), distributions.landmarks(distribution)[-1]
    octaves = 2.0 ** np.arange(math.log2(max(steps.rate * last, 1))) / steps.rate
    rules = distributions.rule(distribution, octaves), distributions.survival_rule(distribution, octaves)
    nodes = np.concatenate([nodes for nodes, _ in rules])
    spend(quadrature_steps(len(nodes), 0))
    vectors = len(nodes) * len(rows)
    if squaring_steps(steps, last, vectors) > most_work or vectors * len(states) > _MAX_ENTRIES:
        return None
    shares, _ = evolved(steps, starts[:, states].toarray(), nodes, np.zeros(len(states)), spend)
    sums = []
    for (nodes, weights), part in zip(rules, np.split(shares, [len(rules[0][0])]), strict=True):
        powers = np.cumprod(np.column_stack([weights, *[nodes] * order]), axis=1)
        sums.append(np.tensordot(part, powers, (0, 0)))
    row, state = np.nonzero(sums[0][..., 0] + sums[1][..., 0])
    return Sums(rows[row], states[state], sums[0][row, state], sums[1][row, state])


def run_clocks(
    steps: Steps,
    starts: csr_array,
    rows: Array,
    distribution: distributions.Distribution,
    order: int,
    spend: Spend,
) -> Sums:
    """Both series from each of the given rows of `starts`."""
    size = steps.matrix.shape[0]
    arrays = (steps.matrix.indptr.astype(np.int64), steps.matrix.indices.astype(np.int32), steps.matrix.data)
    touched, seen = np.zeros(size, np.int32), np.zeros(size, bool)
    now, then = np.zeros((2, size))
    sums = np.zeros((size, 2 * order + 2))

    def sum_from(row: int, series: tuple[Array, Array]) -> tuple[Array, Array] | None:
        """The states reached and their sums, or None if the series is too short. It leaves the arrays clean."""
        span = slice(starts.indptr[row], starts.indptr[row + 1])
        support = starts.indices[span]
        touched[: len(support)], seen[support], now[support] = support, True, starts.data[span]
        status, done, count, calm = int(_Progress.PAUSED), 0, len(support), 0
        while status == _Progress.PAUSED:
            status, operations, done, count, calm = _sum_series(
                *arrays, *series, touched, seen, now, then, sums, done, count, calm
            )
            spend(operations + array_steps(10, count))
        reached = touched[:count].copy()
        result = sums[reached]
        seen[reached], now[reached], sums[reached] = False, 0.0, 0.0
        return (reached, result) if status == _Progress.SUMMED else None

    length = _FIRST_TERMS
    series = coefficients(distribution, steps.rate, order, length, spend)
    states, found, entries = [], [], 0
    for row in rows:
        while (summed := sum_from(row, series)) is None:
            is_last = length >= _MAX_STEPS
            longer = _QUICK_WORK + _GROWTH * length * len(rows) * steps.matrix.nnz
            most_work = _MAX_DENSE_WORK if is_last else min(longer, _MAX_DENSE_WORK)
            if length > _FIRST_TERMS and (
                dense := _by_squaring(steps, starts, rows, distribution, order, most_work, spend)
            ):
                return dense
            if is_last:
                raise NeedsSimulation(
                    f"the markings do not settle within {_MAX_STEPS:,} steps of uniformization"
                )
            length *= _GROWTH
            series = coefficients(distribution, steps.rate, order, length, spend)
        reached, result = summed
        states.append(reached)
        found.append(result)
        entries += len(reached)
        if entries > _MAX_ENTRIES:
            raise NeedsSimulation(f"the embedded chain has more than {_MAX_ENTRIES:,.0f} edges")
    start = np.repeat(rows, [len(reached) for reached in states])
    return Sums(start, np.concatenate(states), *np.hsplit(np.concatenate(found), 2))
