"""Where each long path stood at the end of each of its batches. That shows what is slow, and what keeps growing."""

from functools import cached_property

import numpy as np

from spnlab.engine.native.struct import Floats
from spnlab.simulation.batches import Batches
from spnlab.simulation.checks.checked_run import CheckedRun
from spnlab.simulation.periods import FEWEST_TURNS


class BatchEnds:
    """Its columns are a path's firings, the ages of its `clocks`, and the tokens of the run's `places`."""

    def __init__(self, run: CheckedRun) -> None:
        self.run = run
        self._batches: Batches | None = None

    @cached_property
    def clocks(self) -> list[int]:
        general = (index for index, each in enumerate(self.run.net.transitions.values()) if each.is_general)
        return [index for index in general if index in self.run.transitions]

    def watch(self, batches: Batches) -> None:
        run, clocks = self.run, np.array(self.clocks, np.int64)
        index_of = {place: cell for cell, place in enumerate(run.net.places)}
        cells = np.array([index_of[place] for place in run.places], np.int64)

        def observe(stream: int) -> Floats:
            firings, ages = run.ages(stream)
            return np.concatenate([[firings], ages[clocks], run.states[stream].marking[cells]])

        batches.observe_ends(observe, 1 + len(clocks) + len(cells))
        self._batches = batches

    @property
    def _table(self) -> Floats:
        return np.zeros((1, 0, 1)) if self._batches is None else self._batches.ends

    @property
    def count(self) -> int:
        """The batches that all streams have ended."""
        return int(self._table.shape[1])

    @property
    def firings(self) -> Floats:
        """By stream and batch."""
        return self._table[..., 0]

    @property
    def tokens(self) -> Floats:
        """By stream, batch and place."""
        return self._table[..., 1 + len(self.clocks) :]

    def slow_clocks(self) -> dict[int, float]:
        """The transitions of which, in most streams, one clock has lasted too large a share of the path; that share."""
        if not self.count:
            return {}
        oldest = self._table[..., 1 : 1 + len(self.clocks)].max(axis=1)
        shares = np.median(oldest / np.maximum(self.firings[:, -1:], 1), axis=0).tolist()
        return {
            index: share for index, share in zip(self.clocks, shares, strict=True) if share * FEWEST_TURNS > 1
        }
