"""Two small solvers that share nothing with spnlab: Markov chains, and processes with one general clock at a time.

A model is a starting state and a function `moves(state)` that yields pairs of a rate and the next state.
"""

from functools import cached_property
from math import comb

import numpy as np
from scipy import linalg, sparse, stats
from scipy.sparse.linalg import spsolve

DENSE_STATES = 400


def fixed(value):
    """A delay is a rule of quadrature: times and their weights."""
    return np.array([float(value)]), np.ones(1)


def lognormal(mean, cv, step=0.05):
    sigma = np.sqrt(np.log1p(cv**2))
    normal = np.arange(-8, 10, step)
    return mean * np.exp(sigma * normal - sigma**2 / 2), stats.norm.pdf(normal) * step


def uniform(low, high):
    nodes, weights = np.polynomial.legendre.leggauss(24)
    return low + (high - low) * (nodes + 1) / 2, weights / 2


def exponential(mean):
    nodes, weights = np.polynomial.laguerre.laggauss(40)
    return mean * nodes, weights


def explore(start, moves):
    """The states that can be reached, with the start first."""
    states, seen = [start], {start}
    for state in states:
        for rate, target in moves(state):
            if rate > 0 and target not in seen:
                seen.add(target)
                states.append(target)
    return states


def rate_matrix(states, moves):
    index = {state: i for i, state in enumerate(states)}
    entries = [(rate, index[s], index[target]) for s in states for rate, target in moves(s) if rate > 0]
    rates, rows, columns = zip(*entries, strict=True)
    return sparse.csr_array((rates, (rows, columns)), shape=(len(states),) * 2, dtype=float)


def stationary(rates):
    """By Grassmann, Taksar and Heyman's elimination, which never subtracts, and so keeps small chances exact."""
    rates = np.array(rates)
    for last in range(len(rates) - 1, 0, -1):
        rates[:last, last] /= rates[last, :last].sum()
        rates[:last, :last] += np.outer(rates[:last, last], rates[last, :last])
    weights = np.ones(len(rates))
    for i in range(1, len(rates)):
        weights[i] = weights[:i] @ rates[:i, i]
    return weights / weights.sum()


def stopped(moves, condition):
    return lambda state: () if condition(state) else moves(state)


class Process:
    """What both solvers share. Each gives `states`, and the long-run `shares` of time in them."""

    def values(self, reward):
        return np.array([reward(state) for state in self.states], dtype=float)

    def mean(self, reward):
        return self.shares @ self.values(reward)


class Chain(Process):
    def __init__(self, start, moves):
        self.states = explore(start, moves)
        self.rates = rate_matrix(self.states, moves)
        self.generator = self.rates - sparse.diags_array(self.rates.sum(axis=1))

    @cached_property
    def shares(self):
        if len(self.states) <= DENSE_STATES:
            return stationary(self.rates.toarray())
        balance = self.generator.T.tocsc()
        weights = np.append(1, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray().ravel()))
        return weights / weights.sum()

    def at(self, time, reward):
        return linalg.expm(self.generator.toarray() * time)[0] @ self.values(reward)

    def total(self, time, reward):
        """The reward summed from 0 to that time, as a further coordinate of the chain's equations."""
        extended = np.pad(self.generator.toarray(), (0, 1))
        extended[:-1, -1] = self.values(reward)
        return linalg.expm(extended * time)[0, -1]


def restarting(start, moves, condition):
    """The same moves, except that a state in which the condition holds leads to the start at rate 1."""
    return lambda state: [(1, start)] if condition(state) else moves(state)


def sum_until(start, moves, condition, reward=lambda state: 1):
    """The mean reward until the condition holds, from the cycles of a chain that then starts over."""
    chain = Chain(start, restarting(start, moves, condition))
    return chain.mean(lambda state: 0 if condition(state) else reward(state)) / chain.mean(condition)


def time_until(measure, start, moves, condition):
    """The truths of a first passage with two moments."""
    chain = Chain(start, stopped(moves, condition))
    before = np.flatnonzero(chain.values(condition) == 0)
    leaving = -chain.generator.toarray()[np.ix_(before, before)]
    means = linalg.solve(leaving, np.ones(len(before)))
    return moments(measure, means[0], 2 * linalg.solve(leaving, means)[0])


def reach_within(start, moves, condition, time):
    return Chain(start, stopped(moves, condition)).at(time, condition)


def reach_before(start, moves, goal, failure):
    chain = Chain(start, restarting(start, moves, lambda state: goal(state) or failure(state)))
    return chain.mean(goal) / (chain.mean(goal) + chain.mean(failure))


class OneClock(Process):
    """A Markov regenerative process, observed whenever a general clock is set or none runs.

    `clock(state)` is a key of `delays`, or None. The clock runs on while moves keep to states of that key, and leads
    to `fire(state)` when it expires.
    """

    def __init__(self, start, moves, clock, fire, delays):
        def firings(state):
            return [] if clock(state) is None else [(1, fire(state))]

        self.states = explore(start, lambda state: [*moves(state), *firings(state)])
        self.rates = rate_matrix(self.states, moves).toarray()
        self.firings = rate_matrix(self.states, firings).toarray()
        self.delays = delays
        self.members = {key: np.flatnonzero([clock(s) == key for s in self.states]) for key in delays}
        self.exits = self.rates.copy()
        for members in self.members.values():
            self.exits[np.ix_(members, members)] = 0

    def _generator(self, members):
        return (self.rates - np.diag(self.rates.sum(axis=1)))[np.ix_(members, members)]

    def _without_clock(self, discount):
        """The mean time in each state, to be overwritten where a clock runs; and room for where clocks end."""
        leaving = self.rates.sum(axis=1) + discount
        stays = np.diag(1 / np.where(leaving == 0, 1, leaving))
        return stays, np.zeros_like(stays)

    @cached_property
    def shares(self):
        stays, ends = self._without_clock(0)
        for key, members in self.members.items():
            size, block = len(members), np.ix_(members, members)
            # Van Loan's block matrix: its exponential holds exp(Qt) and the integral of that.
            both = np.block([[self._generator(members), np.eye(size)], [np.zeros((size, 2 * size))]])
            mean = sum(weight * linalg.expm(both * t) for t, weight in zip(*self.delays[key], strict=True))
            ends[block], stays[block] = mean[:size, :size], mean[:size, size:]
        times = stationary(ends @ self.firings + stays @ self.exits) @ stays
        return times / times.sum()

    @cached_property
    def _evolutions(self):
        return {
            key: np.array([linalg.expm(self._generator(members) * time) for time in self.delays[key][0]])
            for key, members in self.members.items()
        }

    def transform(self, discount, reward):
        """The Laplace transform of the expected reward at a time."""
        stays, ends = self._without_clock(discount)
        for key, members in self.members.items():
            times, weights = self.delays[key]
            unit, block = np.eye(len(members)), np.ix_(members, members)
            factors, evolutions = weights * np.exp(-discount * times), self._evolutions[key]
            ends[block] = np.tensordot(factors.real, evolutions, 1) + 1j * np.tensordot(
                factors.imag, evolutions, 1
            )
            stays[block] = linalg.solve(discount * unit - self._generator(members), unit - ends[block])
        kernel = ends @ self.firings + stays @ self.exits
        return linalg.solve(np.eye(len(kernel)) - kernel, stays @ self.values(reward))[0]


def invert(transform, time, terms=20, averaged=11, damping=21):
    """Abate and Whitt's Euler inversion of a Laplace transform: about eight digits of a smooth function."""
    steps = np.arange(terms + averaged + 1)
    series = np.array([(-1) ** k * transform((damping / 2 + np.pi * 1j * k) / time).real for k in steps])
    sums = np.cumsum(series) - series[0] / 2
    weights = [comb(averaged, k) / 2**averaged for k in range(averaged + 1)]
    return np.exp(damping / 2) / time * (sums[terms:] @ weights)


def curve(measure, times, value):
    """The truths of a curve. Its last point goes by the measure's name alone."""
    return {(measure, time): value(time) for time in times[:-1]} | {measure: value(times[-1])}


def moments(measure, mean, second):
    return {measure: mean, f"{measure}.moment2": second, f"{measure}.variance": second - mean**2}
