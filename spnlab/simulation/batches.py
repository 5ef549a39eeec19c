"""Sums over batches of equal size from independent streams, in a fixed amount of memory."""

import sys
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from spnlab.budget.checkpoint import Memory
from spnlab.engine.compile.tables import Compiled
from spnlab.engine.core.state import State
from spnlab.engine.native.struct import Floats
from spnlab.simulation.rounds import Runner, Standing

_FEWEST, _MOST, _STEP = 16, 32, 4  # batches of a stream
_MOST_RESERVED = 0.1  # of a budget


class Source(Protocol):
    """One stream of observations, counted in units such as firings or replications."""

    state: State

    def memory(self) -> Memory: ...

    def run(self, units: int, events: int, sums: Floats) -> tuple[int, int]:
        """Add to `sums` what at most so many more units and firings show, and return how many they were."""


class Batches:
    """Each stream fills 16 to 32 batches. When it has 32, neighbours are joined and the size doubles.

    A budget leaves a `reserve` of firings, with which the streams end the units that are under way.
    """

    def __init__(self, sources: Sequence[Source], columns: int, size: int, reserve: int = 0) -> None:
        self.sources, self.reserve = sources, reserve
        self.table = np.zeros((len(sources), _MOST, columns))
        self.units = np.zeros(len(sources), np.int64)
        self._plan = np.array([size, _FEWEST])
        self._ends = np.zeros((len(sources), _MOST, 0), np.float32)
        self._observe: Callable[[int], Floats] | None = None

    def observe_ends(self, observe: Callable[[int], Floats], columns: int) -> None:
        """Keep what `observe` says of a stream whenever it ends a batch."""
        self._observe, self._ends = observe, np.zeros((len(self.sources), _MOST, columns), np.float32)

    @property
    def ended(self) -> int:
        """The batches that all streams have ended."""
        return int(self.units.min()) // self.size

    @property
    def ends(self) -> Floats:
        """What was observed at their ends, by stream, batch and column."""
        return self._ends[:, : self.ended].astype(float)

    @property
    def size(self) -> int:
        return int(self._plan[0])

    @property
    def complete(self) -> bool:
        """Whether the streams have all come equally far, which is when a run may stop without bias."""
        return bool((self.units == self._plan.prod()).all())

    @property
    def is_full(self) -> bool:
        """Whether the size is about to double."""
        return bool(self._plan[1] == _MOST)

    @property
    def sums(self) -> Floats:
        """By stream, batch and column. If a budget ended the run, the last batches may be short or empty."""
        begun = (int(self.units.max()) + self.size - 1) // self.size
        return self.table[:, : max(begun, 1)]

    def _task(self, stream: int, events: int, most_units: int = sys.maxsize) -> int:
        size, goal, used = self.size, min(int(self._plan.prod()), most_units), 0
        while used < events and (done := int(self.units[stream])) < goal:
            wanted, batch = min(size - done % size, goal - done), done // size
            units, firings = self.sources[stream].run(wanted, events - used, self.table[stream, batch])
            self.units[stream] += units
            used += firings
            if self._observe and done % size + units == size:
                self._ends[stream, batch] = self._observe(stream)
        return used

    def _end_open_units(self, events: int) -> int:
        """The unit in which a budget ends is a long one, so leaving it out would favour the short. With it, each
        stream stops at a stopping time, and its sums have no bias (Meketon and Heidelberger 1982)."""
        used = 0
        for stream, done in enumerate(self.units.tolist()):
            used += self._task(stream, events - used, done + 1)
        return used

    def _extend(self) -> None:
        if self.is_full:
            self.table[:, :_FEWEST] = self.table[:, ::2] + self.table[:, 1::2]
            self.table[:, _FEWEST:] = 0
            self._ends[:, :_FEWEST] = self._ends[:, 1::2]
            self._plan[:] = 2 * self.size, _FEWEST
        self._plan[1] += _STEP

    def leap(self) -> None:
        """Join the batches, which must be full and complete, into the first of new ones."""
        self.table[:, 0] = self.table.sum(axis=1)
        self.table[:, 1:] = 0
        self._ends[:, 0] = self._ends[:, -1]
        self._plan[:] = _MOST * self.size, _FEWEST

    def fill(
        self,
        runner: Runner,
        stage: str,
        compiled: Compiled,
        judge: Callable[[], Standing],
        memory: Memory = (),
    ) -> bool:
        """Add batches until `judge` is done with them, or a budget is spent. `memory` is what it changes."""
        last = np.array([np.inf, 1.0])  # the standing's precision, and whether it is waiting

        def judge_complete() -> Standing:
            if self.complete:
                standing = judge()
                if standing.done or standing.hopeless:
                    return standing
                last[:] = standing.precision, standing.waiting
                self._extend()
            return Standing(
                False, last[0], bool(last[1]) and (self._plan[1] > _FEWEST or not self.units.any())
            )

        memory = [
            *memory,
            self.table,
            self.units,
            self._plan,
            self._ends,
            last,
            *(a for s in self.sources for a in s.memory()),
        ]
        first, left = runner.events, runner.turn.events_left
        share = 1 - min(self.reserve / max(left, 1), _MOST_RESERVED)
        done = runner.run(stage, compiled, memory, self._task, judge_complete, share=share)
        reserve = min(
            self.reserve, runner.turn.events_left, (runner.events - first) / (1 / _MOST_RESERVED - 1)
        )
        runner.turn.count(self._end_open_units(int(reserve)), rounds=0)
        return done
