"""Thresholds and retrials from estimated level probabilities (Kelling 1996, sections 2, 4.1 and 4.2).

Plans count a level's probability in firings rather than in time, since firings are what a level costs.
"""

import math
from typing import NamedTuple

import numpy as np

from spnlab.engine.native.struct import Floats, Ints

SPACING = 2.0
"""The best thresholds are each reached with probability exp(-2) from the one before."""

MAX_RETRIALS = 10**9
_ENOUGH = 20  # firings seen above a rung, for its probability to count as known
_FITTED = 4 * SPACING  # the stretch of the known tail, in logarithms, that a line is fitted to
_GUESSED = 2 * SPACING  # how far the line is trusted in one phase


class Plan(NamedTuple):
    rungs: Ints
    retrials: Ints


NO_SPLITTING = Plan(np.zeros(0, np.int64), np.zeros(0, np.int64))


def _from_top(amounts: Floats) -> Floats:
    return np.cumsum(amounts[::-1])[::-1]


class Evidence:
    """What all phases so far say of the tail. A phase counts at each rung by how many trials it ran there."""

    def __init__(self, n_rungs: int) -> None:
        self.counts = np.zeros((5, n_rungs))

    def add(self, visits: Floats, copies: Floats) -> None:
        """`visits` has the weighted firings, time and firings in the event by rung; `copies` is 1 over the weight."""
        firings, time, events = visits.T
        higher = [np.append(_from_top(amounts)[1:], 0) for amounts in (firings, time)]
        self.counts += copies * np.array([firings, higher[0], time, higher[1], events])

    def _tail(self, here: Floats, higher: Floats) -> Floats:
        onward = np.divide(higher, here + higher, out=np.zeros_like(here), where=higher > 0)
        return np.append(1.0, np.cumprod(onward)[:-1])

    def time_tail(self) -> Floats:
        """The fraction of time at or above each rung."""
        return self._tail(self.counts[2], self.counts[3])

    def known(self) -> tuple[Floats, Ints]:
        """The logarithm of the share of firings at or above each rung, and the visited rungs where it is known."""
        here, higher = self.counts[:2]
        frontier = int(np.argmax(higher < _ENOUGH))
        with np.errstate(divide="ignore"):
            return np.log(self._tail(here, higher)), np.flatnonzero(here[: frontier + 1] > 0)

    def event(self) -> float | None:
        """The logarithm of the share of firings in the event, once that has been seen often enough."""
        here, higher, *_, events = self.counts
        if events.sum() < _ENOUGH:
            return None
        shares = np.divide(events, here + higher, out=np.zeros_like(here), where=events > 0)
        return math.log((self._tail(here, higher) * shares).sum())

    def predicted(self) -> tuple[Floats, Ints]:
        """The same as `known`, with the tail continued by regression, and the rungs that a threshold may take."""
        tail, rungs = self.known()
        if not len(rungs):
            return np.zeros_like(tail), rungs
        last = rungs[-1]
        fitted = rungs[max(min(int(np.argmax(tail[rungs] <= tail[last] + _FITTED)), len(rungs) - 2), 0) :]
        slope = np.polyfit(fitted, tail[fitted], 1)[0] if len(fitted) > 1 else 0.0
        here, higher = self.counts[:2, last]
        # However gentle the line, the next rung is no likelier than the few sightings of it allow.
        beyond = np.minimum(
            slope * np.arange(1, len(tail) - last), math.log((higher + 1) / (here + higher + 1))
        )
        tail[last + 1 :] = tail[last] + beyond
        return tail, np.append(rungs, np.arange(last + 1, len(tail))[np.diff(beyond, prepend=0) < 0])


def retrials_for(levels: Floats, event: float) -> Ints:
    """R_i = (P_i P_i+1)^(-1/2), from the logarithms of the levels' tails. Rounding errors do not add up."""
    tails = np.minimum.accumulate(np.append(levels, event))
    retrials, product = [], 0.0
    for wanted in (tails[0] - tails[:-1] - tails[1:]) / 2:
        retrials.append(max(round(math.exp(min(wanted - product, math.log(MAX_RETRIALS)))), 1))
        product += math.log(retrials[-1])
    return np.array(retrials, np.int64)


def _nearest(tail: Floats, candidates: Ints, wanted: Floats) -> Ints:
    if not len(candidates):
        return candidates
    return np.unique(candidates[np.abs(tail[candidates] - wanted[:, None]).argmin(axis=1)])


def refined(evidence: Evidence, lowest: int, goal: int | None, most: int, fixed: Ints | None = None) -> Plan:
    """The best plan for the evidence, with at most `most` thresholds from the rung `lowest` on, or at `fixed`."""
    tail, candidates = evidence.predicted()
    if not len(candidates):
        return NO_SPLITTING
    event = evidence.event()
    if event is None:
        last = evidence.known()[1][-1]
        event = min(tail[last] - _GUESSED, tail[min(last + 1, len(tail) - 1)])
        event = event if goal is None or goal <= last else max(event, tail[goal])
    if fixed is not None:
        return Plan(fixed, retrials_for(np.maximum(tail[fixed], event), event))
    count = min(round(-event / SPACING) - 1, most)
    candidates = candidates[
        (candidates >= lowest) & (tail[candidates] > event + 0.5) & (tail[candidates] < 0)
    ]
    rungs = _nearest(tail, candidates, event * np.arange(1, count + 1) / (count + 1))
    retrials = retrials_for(tail[rungs], event)
    return Plan(rungs[retrials > 1], retrials[retrials > 1])


def from_pilot(evidence: Evidence, lowest: int, goal: int, count: int | None) -> Plan:
    """Section 4.1: the best thresholds where the pilot run knows the tail, and the rest of `count` at equal
    distances up to the event, with the retrials that best thresholds would have."""
    tail, known = evidence.known()
    known = known[(known >= lowest) & (known < goal) & (tail[known] < 0)]
    if count is None:
        count = max(round(-evidence.predicted()[0][goal] / SPACING) - 1, 0)
    sure = min(count, int(-tail[known].min(initial=0) / SPACING))
    placed = _nearest(tail, known, -SPACING * np.arange(1, sure + 1))
    start = placed.max(initial=lowest - 1)
    guessed = np.unique(np.linspace(start, goal, count - len(placed) + 2).round().astype(np.int64))[1:-1]
    levels = np.append(tail[placed], tail[placed].min(initial=0) - SPACING * np.arange(1, len(guessed) + 1))
    return Plan(np.append(placed, guessed), retrials_for(levels, levels.min(initial=0) - SPACING))
