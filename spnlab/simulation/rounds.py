"""Rounds of simulation on all cores, within a budget.

A run has a fixed number of independent streams, and decides whether to stop only between rounds. So its result
depends on neither the number of workers nor their timing.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

import numpy as np

from spnlab.answers.answer import Answer
from spnlab.answers.dataset import Estimation, StoppedBy
from spnlab.budget.budget import Budget
from spnlab.budget.checkpoint import Checkpoint, Memory
from spnlab.budget.clock import Exhausted, until_late
from spnlab.budget.runtime import Progress, Runtime
from spnlab.budget.stop import PATIENCE, Stop
from spnlab.engine.compile.tables import Compiled
from spnlab.engine.core.faults import Crowded
from spnlab.engine.core.state import FIRST_ROOM
from spnlab.engine.core.streams import Random, stream
from spnlab.engine.native.struct import Ints
from spnlab.errors import ModelError, SpnlabError

STREAMS = 16
MAX_STREAMS = 4096
MAX_ROOM = 1 << 17
_ROUND = 1 << 21  # firings of one stream in one round, on a small net: about a twentieth of a second
_PLAIN_UPDATES, _PLAIN_SIGNALS = 8, 32  # what a firing of a small net has to do, at most
_FIRST_ROUND = 1 << 17  # firings of all streams together
_LEAST_SECONDS = 0.1  # for work aside, even in a turn that begins late
_WORTH_THREADS = 40_000  # firings in a round

T = TypeVar("T")
UNSIMULATED = {"exposure": 0.0, "engine": "", "objections": ""}
"""The details of an answer that needed no firings."""


class Standing(NamedTuple):
    """Where a stage stands. It is `waiting` if all that it lacks is a first sight of some event, and `hopeless` if
    no firings that it could afford would help."""

    done: bool
    precision: float = math.inf
    waiting: bool = False
    hopeless: bool = False


def standing_of(answers: Mapping[str, Answer], unseen: Collection[str] = ()) -> Standing:
    still_open = {label: answer for label, answer in answers.items() if not answer.converged}
    widths = [
        each.relative_width if each.estimate > 0 or each.estimate < 0 else math.inf
        for each in still_open.values()
    ]
    return Standing(
        not still_open, max(widths, default=0.0), waiting=all(label in unseen for label in still_open)
    )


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
        self,
        stop: Stop,
        seed: int,
        runtime: Runtime,
        streams: int,
        room: int,
        skipped_checks: Collection[str],
    ) -> None:
        self.stop, self.seed, self.runtime, self.streams, self.room = stop, seed, runtime, streams, room
        self.skipped_checks, self.checkpoint = skipped_checks, Checkpoint(runtime)
        self.budget = self.turn = Budget(stop)
        self.stopped_by = StoppedBy.PRECISION
        self.warnings: list[str] = []
        self.probe_events = self._asides = self._stage = self._drawn = self._last_round = (
            self._turn_number
        ) = 0
        self._pool = ThreadPoolExecutor(min(runtime.workers, streams))
        saved = self.checkpoint.saved
        if saved.get("room", room) > room:
            raise Crowded("the checkpoint has more room")
        if saved.get("room", room) < room:
            saved.clear()
        self.budget.go_on_from(*saved.get("seconds", (0, 0)))
        self._cuts = {int(turn): int(steps) for turn, steps in saved.get("cuts", ())}

    @property
    def events(self) -> int:
        return self.budget.events

    @property
    def spent(self) -> bool:
        """Whether a budget has ended the run, or the present turn."""
        return self._is_spent(self.turn)

    def in_turn(self, measures: Sequence[str]) -> Iterator[str]:
        """Go through measures that need a run each, giving each an equal share of the budgets that are left."""
        for self._turn_number, name in enumerate(measures):
            self.turn = self.budget.share(1 / (len(measures) - self._turn_number))
            yield name

    def randoms(self, count: int | None = None) -> list[Random]:
        """Streams that this run has not used yet, by default one for each of its `streams`."""
        self._drawn += 1
        return [stream(self.seed, self._drawn, index) for index in range(count or self.streams)]

    @property
    def _seconds_left(self) -> float:
        """The clock stands still while a resumed run goes through what its checkpoint holds."""
        return math.inf if self.checkpoint.has(self._stage + 1) else self.turn.seconds_left

    def _cut(self) -> None:
        self._cuts.setdefault(self._turn_number, self.budget.rounds + self._asides)

    def _is_cut(self) -> bool:
        """Whether the clock has ended the present turn, in this run or in the one that it replays."""
        steps, replayed, turn = self.budget.rounds + self._asides, self.stop.max_rounds, self._turn_number
        if isinstance(replayed, Sequence):
            cut = replayed[turn] if turn < len(replayed) else None
            is_replayed = cut is not None and steps >= cut
        else:
            is_replayed = replayed is not None and self.budget.rounds >= replayed
        # Each turn gets one round, so that it has something to show.
        if not is_replayed and self.turn.rounds and self._seconds_left <= 0:
            self._cut()
        if is_replayed or steps >= self._cuts.get(turn, math.inf):
            self.stopped_by = StoppedBy.ROUNDS if is_replayed else StoppedBy.SECONDS
            return True
        return False

    def _is_spent(self, budget: Budget) -> bool:
        if not budget.events_left:
            self.stopped_by = StoppedBy.EVENTS
            return True
        return self._is_cut()

    def aside(self, work: Callable[[], T]) -> T | None:
        """The result of work other than rounds, such as learning or a check; None if the time is up first."""
        if self._is_cut():
            return None
        end = self.budget.seconds + max(self._seconds_left, _LEAST_SECONDS)
        try:
            found = until_late(work, lambda: self.budget.seconds > end) if end < math.inf else work()
        except Exhausted:
            self._cut()
            return None
        if self._is_cut():
            return None
        self._asides += 1
        return found

    def _counts(self) -> Ints:
        return np.array([self.events, self.budget.rounds, self._asides])

    def _remember(self, memory: Memory) -> None:
        seconds, cuts = (
            (self.budget.seconds, self.budget.cpu_seconds),
            np.array(list(self._cuts.items()), np.int64),
        )
        self.checkpoint.keep(
            self._stage, [self._counts(), *memory], room=self.room, seconds=seconds, cuts=cuts
        )

    def _resume(self, memory: Memory, budget: Budget) -> None:
        self.checkpoint.restore(self._stage, [counts := self._counts(), *memory])
        events, rounds, self._asides = counts.tolist()
        budget.count(events - self.events, rounds - self.budget.rounds)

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
        budget, streams = self.turn.share(share), streams or self.streams
        self._resume(memory, budget)
        most = _longest_round(compiled)
        while not (standing := judge()).done:
            self.runtime.progress(Progress(stage, self.events, standing.precision))
            if standing.hopeless:
                self.stopped_by = StoppedBy.DOUBT
                break
            if standing.waiting and not self.stop.has_budget and budget.events >= PATIENCE:
                self.stopped_by = StoppedBy.PATIENCE
                break
            if self._is_spent(budget):
                break
            if self.checkpoint.is_due:
                self._remember(memory)
            # Rounds start small, so that a short budget of time is kept.
            allowed = min(math.ceil(min(budget.events_left, most * streams)), _FIRST_ROUND + self.events // 3)
            # The last few firings go round, since the streams that get them may have nothing left to do.
            parts = [
                (allowed + (index + self.budget.rounds) % streams) // streams for index in range(streams)
            ]
            spread = self.runtime.workers > 1 and streams > 1 and self._last_round >= _WORTH_THREADS
            self._last_round = sum((self._pool.map if spread else map)(task, range(streams), parts))
            budget.count(self._last_round)
        self._remember(memory)
        return standing.done

    def result(
        self, answers: Mapping[str, Answer], variables: Mapping[str, Any] = {}, **attributes: Any
    ) -> Estimation:
        stopped_by = StoppedBy.SECONDS if self._cuts else self.stopped_by
        if all(answer.converged for answer in answers.values()):
            stopped_by = StoppedBy.PRECISION
        if self._cuts:
            attributes["cut_at"] = [self._cuts.get(turn) for turn in range(self._turn_number + 1)]
        return self.budget.estimation(
            {
                label: each._replace(details={**UNSIMULATED, **each.details})
                for label, each in answers.items()
            },
            stopped_by,
            warnings=self.warnings,
            variables={"probe_events": np.int64(self.probe_events), **variables},
            attributes=attributes,
        )

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def simulate(
    method: Callable[[Runner], Estimation],
    stop: Stop,
    seed: int,
    runtime: Runtime,
    streams: int,
    check_exact: bool,
    skip_checks: Sequence[str],
) -> Estimation:
    """Give `method` a Runner. If `runner.room` clocks or passages at once prove too few, start over with more."""
    if type(streams) is not int or not 2 <= streams <= MAX_STREAMS:
        raise SpnlabError(f"streams must be a whole number from 2 to {MAX_STREAMS}, but is {streams!r}")
    room, skipped = FIRST_ROOM, [*skip_checks] if check_exact else [*skip_checks, "exact"]
    while True:
        runner = None
        try:
            runner = Runner(stop, seed, runtime, streams, room, skipped)
            return method(runner)
        except Crowded as error:
            if room >= MAX_ROOM:
                raise ModelError(f"{error}: the limit is {MAX_ROOM:,}") from None
            room *= 4
        finally:
            if runner:
                runner.close()
