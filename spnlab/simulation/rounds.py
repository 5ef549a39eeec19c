"""Rounds of simulation on all cores, with budgets, progress and checkpoints.

A run has a fixed number of independent streams, and decides whether to stop only between rounds. So its result
depends on neither the number of workers nor their timing.
"""

import json
import math
import os
import time
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from spnlab.answers.dataset import Row, dataset
from spnlab.budget.runtime import Progress, Runtime
from spnlab.budget.stop import PATIENCE, Stop
from spnlab.engine.compile.tables import Compiled
from spnlab.engine.core.faults import Crowded
from spnlab.engine.core.state import FIRST_ROOM
from spnlab.engine.core.streams import Random, stream
from spnlab.engine.native.jit import compile_seconds
from spnlab.errors import ModelError, SpnlabError

STREAMS = 16
MAX_STREAMS = 4096
MAX_ROOM = 1 << 17
_ROUND = 1 << 21  # firings of one stream in one round, on a small net: about a twentieth of a second
_PLAIN_UPDATES, _PLAIN_SIGNALS = 8, 32  # what a firing of a small net has to do, at most
_FIRST_ROUND = 1 << 17  # firings of all streams together
_LEAST_SECONDS = 0.1  # for work aside, even in a turn that begins late
_WORTH_THREADS = 40_000  # firings in a round

Memory = Sequence[NDArray[Any]]
T = TypeVar("T")


class Standing(NamedTuple):
    """Where a stage stands. It is `waiting` if all that it lacks is a first sight of some event, and `hopeless` if
    no firings that it could afford would help."""

    done: bool
    precision: float = math.inf
    waiting: bool = False
    hopeless: bool = False


def judge_rows(rows: Mapping[str, Row], unseen: Sequence[str] = ()) -> Standing:
    open_rows = {label: row for label, row in rows.items() if not row.converged}
    widths = [
        (row.upper - row.lower) / 2 / abs(row.estimate) if row.estimate else math.inf
        for row in open_rows.values()
    ]
    worst = max((math.inf if math.isnan(width) else width for width in widths), default=0.0)
    return Standing(not open_rows, worst, waiting=all(label in unseen for label in open_rows))


def _longest_round(compiled: Compiled) -> int:
    """The firings of one stream in a round: fewer where a firing has much to update, or many signals to sum."""
    tables = compiled.tables
    by_updates = (
        _ROUND * _PLAIN_UPDATES * len(tables.outcomes) // max(len(tables.wakes) + len(tables.code), 1)
    )
    by_signals = _ROUND * _PLAIN_SIGNALS // (tables.n_signals + 1)
    return min(_ROUND, max(by_updates, 1), by_signals)


class Runner:
    """Runs the stages of one estimate, such as a pilot and a main run, and counts what they cost.

    A step is a round, or some work `aside`. Where the clock cuts a turn short, the count of steps is recorded, so
    that a replay or a resumed run can stop at the same point without a clock.
    """

    def __init__(
        self, stop: Stop, seed: int, runtime: Runtime, streams: int, room: int, check_exact: bool = True
    ) -> None:
        self.check_exact = check_exact
        self.stop, self.seed, self.runtime, self.streams, self.room = stop, seed, runtime, streams, room
        self.events = self.rounds = self.probe_events = self._asides = 0
        self.stopped_by = "precision"
        self.warnings: list[str] = []
        self.exposures: dict[str, float] = {}  # by label: the simulated time, or the replications
        self._started = self._clocks()
        self._saved_at = time.perf_counter()
        self._stage = self._drawn = self._last_round = 0
        self._limit, self._deadline = stop.event_limit, stop.max_seconds or math.inf
        self._turn = self._rounds_before_turn = 0
        self._record: dict[str, Any] = {}
        self._pool = ThreadPoolExecutor(min(runtime.workers, streams))
        if runtime.checkpoint:
            with (
                suppress(OSError, ValueError, EOFError, zipfile.BadZipFile),
                np.load(runtime.checkpoint) as saved,
            ):
                self._record = dict(saved)  # without a sound checkpoint, the run starts over
        if self._record.get("room", room) != room:
            if self._record["room"] > room:
                raise Crowded("the checkpoint has more room")
            self._record = {}
        self._earlier = self._record.get("seconds", np.zeros(2))
        self._cuts = {int(turn): int(steps) for turn, steps in self._record.get("cuts", ())}

    @staticmethod
    def _clocks() -> NDArray[np.float64]:
        return np.array([time.perf_counter(), time.process_time()]) - compile_seconds()

    @property
    def seconds(self) -> NDArray[np.float64]:
        """Wall and CPU time, less compilation."""
        return self._earlier + self._clocks() - self._started

    @property
    def spent(self) -> bool:
        """Whether a budget has ended the run, or the present turn."""
        return self._is_spent(self._limit)

    @property
    def events_left(self) -> float:
        return max(self._limit - self.events, 0)

    def in_turn(self, measures: Sequence[str]) -> Iterator[str]:
        """Go through measures that need a run each, giving each an equal share of the budgets that are left."""
        for turn, name in enumerate(measures):
            self._turn, self._rounds_before_turn, sharing = turn, self.rounds, len(measures) - turn
            self._limit = self.events + (self.stop.event_limit - self.events) / sharing
            if self.stop.max_seconds is not None:
                now = float(self.seconds[0])
                self._deadline = now + (self.stop.max_seconds - now) / sharing
            yield name

    def randoms(self, count: int | None = None) -> list[Random]:
        """Streams that this run has not used yet, by default one for each of its `streams`."""
        self._drawn += 1
        return [stream(self.seed, self._drawn, index) for index in range(count or self.streams)]

    @property
    def _seconds_left(self) -> float:
        """The clock stands still while a resumed run goes through what its checkpoint holds."""
        is_catching_up = f"{self._stage + 1}" in self._record
        return math.inf if is_catching_up else self._deadline - float(self.seconds[0])

    def _cut(self) -> None:
        self._cuts.setdefault(self._turn, self.rounds + self._asides)

    def _is_cut(self) -> bool:
        """Whether the clock has ended the present turn, in this run or in the one that it replays."""
        steps, replayed = self.rounds + self._asides, self.stop.max_rounds
        if isinstance(replayed, Sequence):
            cut = replayed[self._turn] if self._turn < len(replayed) else None
            is_replayed = cut is not None and steps >= cut
        else:
            is_replayed = replayed is not None and self.rounds >= replayed
        # Each turn gets one round, so that it has something to show.
        if not is_replayed and self.rounds > self._rounds_before_turn and self._seconds_left <= 0:
            self._cut()
        if is_replayed or steps >= self._cuts.get(self._turn, math.inf):
            self.stopped_by = "max_rounds" if is_replayed else "max_seconds"
            return True
        return False

    def _is_spent(self, limit: float) -> bool:
        if self.events >= limit:
            self.stopped_by = "max_events"
            return True
        return self._is_cut()

    def aside(self, work: Callable[[], T]) -> T | None:
        """The result of work other than rounds, such as learning or a check; None if the time is up first."""
        if self._is_cut():
            return None
        if (seconds := self._seconds_left) < math.inf:
            from spnlab.exact.allowance import Exhausted
            from spnlab.exact.deadline import Deadline

            try:
                found = Deadline(max(seconds, _LEAST_SECONDS), lambda: None).within_limit(work)
            except Exhausted:
                self._cut()
                return None
        else:
            found = work()
        if self._is_cut():
            return None
        self._asides += 1
        return found

    def _remember(self, memory: Memory) -> None:
        if path := self.runtime.checkpoint:
            self._record |= {f"{self._stage}.{index}": array.copy() for index, array in enumerate(memory)}
            self._record[f"{self._stage}"] = np.array([self.events, self.rounds, self._asides])
            if time.perf_counter() - self._saved_at >= self.runtime.checkpoint_seconds:
                cuts = np.array(list(self._cuts.items()), np.int64)
                self._record |= {"room": self.room, "seconds": self.seconds, "cuts": cuts}
                beside = path.with_name(f"{path.name}.{os.getpid()}.part")
                try:
                    with open(beside, "wb") as file:
                        np.savez(file, **self._record)
                    os.replace(beside, path)
                except OSError:  # a full disk costs the checkpoint, not the run
                    beside.unlink(missing_ok=True)
                self._saved_at = time.perf_counter()

    def _resume(self, memory: Memory) -> None:
        if (counts := self._record.get(f"{self._stage}")) is not None:
            self.events, self.rounds, self._asides = counts.tolist()
            for index, array in enumerate(memory):
                array[...] = self._record[f"{self._stage}.{index}"]

    def run(
        self,
        stage: str,
        compiled: Compiled,
        memory: Memory,
        task: Callable[[int, int], int],
        judge: Callable[[], Standing],
        *,
        streams: int | None = None,
        share: float = 1.0,
    ) -> bool:
        """Run rounds until `judge` is done or a budget is spent, and return whether it was done.

        In a round, `task(stream, events)` advances each stream by at most so many firings and returns how many
        it made. `memory` lists every array that they or `judge` change: a checkpoint holds just these. So
        `judge`, asked twice in a row, must answer the same. The stage may use `share` of the firings left.
        """
        self._stage += 1
        first, streams = self.events, streams or self.streams
        limit = first + (self._limit - first) * share
        self._resume(memory)
        most = _longest_round(compiled)
        made = self._last_round
        while not (standing := judge()).done:
            self.runtime.progress(Progress(stage, self.events, standing.precision))
            if standing.hopeless:
                self.stopped_by = "doubt"
                break
            if standing.waiting and not self.stop.has_budget and self.events - first >= PATIENCE:
                self.stopped_by = "patience"
                break
            if self._is_spent(limit):
                break
            if time.perf_counter() - self._saved_at >= self.runtime.checkpoint_seconds:
                self._remember(memory)
            # Rounds start small, so that a short budget of time is kept.
            allowed = min(
                math.ceil(min(limit - self.events, most * streams)), _FIRST_ROUND + self.events // 3
            )
            # The last few firings go round, since the streams that get them may have nothing left to do.
            budgets = [(allowed + (index + self.rounds) % streams) // streams for index in range(streams)]
            spread = self.runtime.workers > 1 and streams > 1 and made >= _WORTH_THREADS
            made = sum((self._pool.map if spread else map)(task, range(streams), budgets))
            self.events += made
            self.rounds += 1
            self._last_round = made
        self._remember(memory)
        return standing.done

    def result(self, rows: Mapping[str, Row]) -> xr.Dataset:
        wall, cpu = self.seconds
        stopped_by = "max_seconds" if self._cuts else self.stopped_by
        if all(row.converged for row in rows.values()):
            stopped_by = "precision"
        result = dataset(
            rows,
            events=self.events,
            seconds=wall,
            rounds=self.rounds,
            stopped_by=stopped_by,
            warnings=self.warnings,
        )
        if self._cuts:
            result.attrs["cut_at"] = json.dumps([self._cuts.get(turn) for turn in range(self._turn + 1)])
        exposure = np.array([self.exposures.get(label, 0) for label in rows], float)
        return result.assign(
            exposure=("measure", exposure), cpu_seconds=cpu, probe_events=np.int64(self.probe_events)
        )

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def simulate(
    method: Callable[[Runner], xr.Dataset],
    stop: Stop,
    seed: int,
    runtime: Runtime,
    streams: int = STREAMS,
    check_exact: bool = True,
) -> xr.Dataset:
    """Give `method` a Runner. If `runner.room` clocks or passages at once prove too few, start over with more."""
    if type(streams) is not int or not 2 <= streams <= MAX_STREAMS:
        raise SpnlabError(f"streams must be a whole number from 2 to {MAX_STREAMS}, but is {streams!r}")
    room = FIRST_ROOM
    while True:
        runner = None
        try:
            runner = Runner(stop, seed, runtime, streams, room, check_exact)
            return method(runner)
        except Crowded as error:
            if room >= MAX_ROOM:
                raise ModelError(f"{error}: the limit is {MAX_ROOM:,}") from None
            room *= 4
        finally:
            if runner:
                runner.close()
