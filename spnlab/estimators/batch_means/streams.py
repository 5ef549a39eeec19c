"""The streams of batch means: long paths, on either engine, that are cut by firings or by time."""

import math
from collections.abc import Sequence
from copy import deepcopy

import numpy as np

from spnlab.budget.checkpoint import Memory
from spnlab.engine.compile.layout import NONE
from spnlab.engine.core.streams import Random
from spnlab.engine.lock_step.lanes import Lanes, put_to_use
from spnlab.engine.lock_step.transfer import copy_lane, fork
from spnlab.engine.native.struct import Floats
from spnlab.engine.native.vectors import LANES
from spnlab.simulation.checks.long_run import CheckedLongRun
from spnlab.simulation.drivers.averages import run_averages
from spnlab.simulation.drivers.lane_averages import Deadline, run_lane_averages
from spnlab.simulation.drivers.passages import Routes
from spnlab.simulation.drivers.pieces import Cutting, PieceColumn, run_pieces
from spnlab.simulation.long_run import LongRunMeasures
from spnlab.simulation.path import ObservedPath

_LONG_INSTANT = 4096  # firings of one lane while no time passes


class BatchedPath(ObservedPath):
    """One stream: a path, or in lock step the `lanes` that have forked from it.

    A unit of its batches is a firing or, given a `unit_time`, so much time of all its paths together.
    """

    def __init__(
        self, run: LongRunMeasures, routes: Routes, random: Random, room: int, lanes: Lanes | None
    ) -> None:
        super().__init__(run, routes, random, room)
        self.lanes, self.unit_time = deepcopy(lanes), 0.0
        self._deadline = Deadline(time_left=np.full(LANES, -1.0))
        self._time_left = self._deadline.time_left  # the event kernel has the first lane's
        self._is_leading_in = np.zeros(1, bool)
        self.length = np.zeros(2)  # of one path so far, in firings and in time

    @property
    def in_lock_step(self) -> bool:
        return bool(self.lanes and self.lanes.in_use)

    @property
    def paths(self) -> int:
        return LANES if self.in_lock_step else 1

    def fork(self) -> None:
        assert self.lanes
        put_to_use(self.lanes, self.state)
        fork(self.tables, self.state, self.lanes)

    def lead_in(self, time: float) -> None:
        """Let so much time pass before the first batch."""
        self._time_left[: self.paths], self._is_leading_in[0] = time, True

    def memory(self) -> Memory:
        own = [self._time_left, self._is_leading_in, self.length]
        return [*super().memory(), *own, *(self.lanes.memory() if self.lanes else [])]

    def _see_time_advance(self, lanes: Lanes) -> None:
        """A lane would take LANES times as long as the event kernel to show that it is in a timeless loop."""
        copy_lane(self.tables, self.state, lanes, int(lanes.instant.argmax()), False)
        while not (self.state.instant or self.state.fault.code):
            run_averages(self.tables, self.state, self.long_run.averages.accumulator(), _LONG_INSTANT)
        if not self.state.fault.code:
            copy_lane(self.tables, self.state, lanes, 0, True)

    def _advance_lanes(self, lanes: Lanes, events: int) -> int:
        made = run_lane_averages(self.tables, self.state, lanes, self.averages, self._deadline, events)
        if lanes.instant.max() >= _LONG_INSTANT and not self.state.fault.code:
            self._see_time_advance(lanes)
        self.check(made)
        return made

    def _advance_in_time(self, events: int, sums: Floats) -> int:
        averages, row = self.long_run.averages, np.zeros(len(self.long_run.bases) + len(PieceColumn))
        cutting = Cutting(
            events=events,
            time=self._time_left[0],
            until=NONE,
            began=self.state.serial,
            width=len(row),
            n_counts=len(averages.counts),
            areas=averages.areas,
            counts=averages.counts,
        )
        run_pieces(self.tables, self.state, self.averages, self.routes, self.watch, cutting, row, events)
        self.check(made := int(row[PieceColumn.FIRINGS]))
        sums[: len(self.long_run.bases)] += row[: PieceColumn.FIRINGS]
        self._time_left[0] = max(self._time_left[0] - row[0], 0) if made == events else -1
        return made

    def _add(self, events: int, sums: Floats, is_timed: bool) -> int:
        """Add what so many firings show, or fewer if the time that is left ends first. Return their number."""
        before = sums[0]
        if self.lanes and self.lanes.in_use:
            self._deadline.applies = is_timed
            events = self._advance_lanes(self.lanes, events)
        elif is_timed:
            events = self._advance_in_time(events, sums)
        else:
            self.advance(events)
        self.long_run.averages.drain(self.averages, sums)
        if self.long_run.passages:
            tally = self.tally
            sums += np.concatenate([tally.sums, tally.bins])
            tally.sums[:] = tally.bins[:] = 0
        self.length += events / self.paths, (sums[0] - before) / self.paths
        return events

    def run(self, units: int, events: int, sums: Floats) -> tuple[int, int]:
        if self._is_leading_in[0]:
            made = self._add(events, 0 * sums, is_timed=True)
            self._is_leading_in[0] = self._time_left.max() >= 0
            return 0, made
        if not self.unit_time:
            made = self._add(min(units, events), sums, is_timed=False)
            return made, made
        if self._time_left.max() < 0:
            self._time_left[: self.paths] = units * self.unit_time / self.paths
        made = self._add(events, sums, is_timed=True)
        return units if self._time_left.max() < 0 else 0, made

    def ages_in_lanes(self) -> Floats:
        """By transition, the median age of its clock. Lanes keep it as work done, from which the firings follow."""
        assert self.lanes
        lanes, ages = self.lanes, np.zeros(self.tables.n_transitions)
        times = np.where(lanes.left < math.inf, lanes.lengths - lanes.left, 0) / np.where(
            lanes.paces, lanes.paces, 1
        )
        owners = np.asarray(lanes.order)["transition"][lanes.first_clock :]
        ages[owners] = np.median(times.reshape(-1, LANES), axis=1) * self.length[0] / (self.length[1] or 1)
        return ages


class CheckedBatches(CheckedLongRun):
    has_successive_batches = True

    def __init__(self, run: LongRunMeasures, paths: Sequence[BatchedPath]) -> None:
        super().__init__(run, [path.state for path in paths])
        self.paths = paths

    def ages(self, stream: int) -> tuple[float, Floats]:
        path = self.paths[stream]
        return (path.length[0], path.ages_in_lanes()) if path.in_lock_step else super().ages(stream)
