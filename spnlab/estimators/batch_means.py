"""Long-run measures by batch means, with the warm-up and the batch size found as the run goes.

Each stream is one long path, cut into batches of equally many firings. A run stops when its batches are
nearly uncorrelated and its interval is narrow enough. The correlation is taken about the mean of all streams,
so it also shows streams that drift or that settle in different parts of the net.
"""

from collections.abc import Sequence
from copy import deepcopy

import numpy as np

from spnlab.answers.answer import Answer
from spnlab.answers.dataset import Estimation
from spnlab.budget.checkpoint import Memory
from spnlab.budget.runtime import Runtime
from spnlab.budget.stop import Stop
from spnlab.engine.core.state import fingerprint, longest_clock
from spnlab.engine.core.streams import Random
from spnlab.engine.lock_step.lanes import Lanes, new_lanes, put_to_use
from spnlab.engine.lock_step.transfer import copy_lane, fork
from spnlab.engine.native.struct import Floats
from spnlab.engine.native.vectors import LANES
from spnlab.net import Net
from spnlab.simulation import intervals, long_run
from spnlab.simulation.batches import Batches
from spnlab.simulation.checks.check import Stage, Summary
from spnlab.simulation.checks.long_run import CheckedLongRun
from spnlab.simulation.checks.monitor import Monitor
from spnlab.simulation.drivers.averages import run_averages
from spnlab.simulation.drivers.lane_averages import run_lane_averages
from spnlab.simulation.drivers.passages import Routes
from spnlab.simulation.engines import AUTO, WORTH_A_LEAP, EngineChoice
from spnlab.simulation.long_run import LongRunMeasures, Statistic
from spnlab.simulation.path import ObservedPath, routes_for
from spnlab.simulation.rounds import STREAMS, Runner, simulate

_FIRST_SIZE = 1024  # firings in a batch
_SIZE_WITHOUT_EVIDENCE = 16384  # of batches that vary too seldom to show whether the path has warmed up
_CLOCKS_IN_A_LANE = 16  # a lane is to last so many times as long as any clock
_LONG_INSTANT = 4096  # firings of one lane while no time passes
_STANDS_OUT = 3  # standard errors by which a batch of the warm-up differs from the later half
_REMEMBERED = 64  # states of a net without chance, among which a repeat is looked for

objections = long_run.objections


class _Path(ObservedPath):
    """One stream: a path, or in lock step the `lanes` that have forked from it."""

    def __init__(
        self, run: LongRunMeasures, routes: Routes, random: Random, room: int, lanes: Lanes | None
    ) -> None:
        super().__init__(run, routes, random, room)
        self.lanes = deepcopy(lanes)
        self.visited = np.zeros(_REMEMBERED, np.int64)  # recent fingerprints, for a net without chance

    @property
    def in_lock_step(self) -> bool:
        return bool(self.lanes and self.lanes.in_use)

    def fork(self) -> None:
        assert self.lanes
        put_to_use(self.lanes, self.state)
        fork(self.tables, self.state, self.lanes)

    @property
    def is_periodic(self) -> bool:
        """Whether the path is sure to repeat what it has shown."""
        return not self.state.by_chance and self.visited[0] != 0 and self.visited[0] in self.visited[1:]

    def memory(self) -> Memory:
        return [*super().memory(), self.visited, *(self.lanes.memory() if self.lanes else [])]

    def _see_time_advance(self, lanes: Lanes) -> None:
        """A lane would take LANES times as long as the event kernel to show that it is in a timeless loop."""
        copy_lane(self.tables, self.state, lanes, int(lanes.instant.argmax()), False)
        while not (self.state.instant or self.state.fault.code):
            run_averages(self.tables, self.state, self.long_run.averages.accumulator(), _LONG_INSTANT)
        if not self.state.fault.code:
            copy_lane(self.tables, self.state, lanes, 0, True)

    def advance(self, events: int) -> None:
        if self.lanes and self.lanes.in_use:
            run_lane_averages(self.tables, self.state, self.lanes, self.averages, events)
            if self.lanes.instant.max() >= _LONG_INSTANT and not self.state.fault.code:
                self._see_time_advance(self.lanes)
            self.check(events)
        else:
            super().advance(events)

    def run(self, units: int, events: int, sums: Floats) -> tuple[int, int]:
        firings = min(units, events)
        self.advance(firings)
        self.long_run.averages.drain(self.averages, sums)
        if self.long_run.passages:
            tally = self.tally
            sums += np.concatenate([tally.sums, tally.bins])
            tally.sums[:] = tally.bins[:] = 0
        if firings == units and not self.state.by_chance:
            self.visited[:] = [fingerprint(self.state), *self.visited[:-1]]
        return firings, firings


def warm_up(numerators: Floats, denominators: Floats) -> int:
    """How many batches to drop from each stream: the first, and any more that stand out from the later half."""
    half = numerators.shape[1] // 2
    if half < 4 or not denominators[:, half:].sum() > 0:
        return min(half, 1)
    residuals = numerators - denominators * numerators[:, half:].sum() / denominators[:, half:].sum()
    noise = residuals[:, half:].std() * np.sqrt(len(residuals))
    return next(
        (batch for batch in range(1, half) if abs(residuals[:, batch].sum()) <= _STANDS_OUT * noise), half
    )


def _may_fork(paths: Sequence[_Path], batches: Batches, summary: Summary, monitor: Monitor) -> bool:
    """Whether the paths have warmed up, and the run has enough ahead of it for LANES times as many.

    A batch of each lane is then as long as the present ones, which have shown themselves long enough.
    """
    if not batches.is_full or not all(path.state.by_chance for path in paths):
        return False
    if (
        any(each.notes for each in summary.answers.values() if not each.converged)
        and batches.size < _SIZE_WITHOUT_EVIDENCE
    ):
        return False
    growth, lanes = monitor.stage.growth_ahead(summary), LANES * len(paths)
    longest = max(longest_clock(path.state) for path in paths)
    return (
        growth >= WORTH_A_LEAP
        and _CLOCKS_IN_A_LANE * longest <= growth * summary.exposure / lanes
        and monitor.allows_short_paths(summary)
    )


def estimate(
    net: Net,
    measures: Sequence[str],
    stop: Stop,
    seed: int,
    runtime: Runtime,
    *,
    streams: int = STREAMS,
    check_exact: bool = True,
    skip_checks: Sequence[str] = (),
    engine: str = AUTO,
) -> Estimation:
    run = LongRunMeasures(net, measures)
    choice = EngineChoice(engine, run.compiled, [f'"{name}" follows passages' for name in run.passages])
    counted = {feed.index for feed in run.averages.counts}
    lanes = new_lanes(run.compiled.tables, counted) if choice.needs_lanes else None

    def interval(statistic: Statistic) -> Answer:
        return intervals.correlated_interval(statistic.value, stop, statistic.bounds)

    def method(runner: Runner) -> Estimation:
        routes, columns = routes_for(runner, run), len(run.bases)
        paths = [_Path(run, routes, random, runner.room, lanes) for random in runner.randoms()]
        size = _FIRST_SIZE * (LANES if choice.from_the_start else 1)
        batches = Batches(paths, columns + len(routes.statistics.cuts), size)
        for path in paths if choice.from_the_start else []:
            path.fork()

        def summarise() -> Summary:
            answers, unseen, sums = {}, [], batches.sums
            periodic = batches.complete and paths[0].is_periodic
            for name in measures:
                columns_of = [run.column_of[operand] for operand in net.formulas.operands([name])]
                skip = max((warm_up(sums[..., k], sums[..., run.bases[k]]) for k in columns_of), default=0)
                kept = sums[:, skip:], sums[:, skip:, columns:]
                for statistic, answer, waits in run.rows(
                    name, *kept, routes.statistics, interval, stop, periodic
                ):
                    answers[statistic.label] = answer.with_details(warm_up=skip * batches.size)
                    if waits:
                        unseen.append(statistic.label)
            return Summary(answers, unseen, sums[..., 0].sum(), in_lock_step=paths[0].in_lock_step)

        def fork_if_it_pays(summary: Summary) -> None:
            if lanes and not summary.in_lock_step and _may_fork(paths, batches, summary, monitor):
                batches.leap()
                for path in paths:
                    path.fork()

        stage = Stage(runner, CheckedLongRun(run, [path.state for path in paths]))
        stage.run.has_successive_batches = True
        monitor = Monitor(stage)
        answers = monitor.fill(batches, "batches", summarise, fork_if_it_pays)
        return runner.result(answers, {"batch_size": batches.size})

    return simulate(method, stop, seed, runtime, streams, check_exact, skip_checks)
