"""Long-run measures by batch means, with the warm-up and the batch size found as the run goes.

Each stream is one long path, cut into batches of equally many firings or, if the net has a slow period, into equal
parts of that. A run stops when its batches are nearly uncorrelated and its interval is narrow enough. The correlation
is taken about the mean of all streams, so it also shows streams that drift or that settle apart.
"""

import math
from collections.abc import Sequence

from spnlab.answers.answer import Answer, unanswered
from spnlab.answers.dataset import Estimation
from spnlab.answers.notes import Doubt
from spnlab.budget.runtime import Runtime
from spnlab.budget.stop import Stop
from spnlab.engine.core.state import longest_clock
from spnlab.engine.core.streams import stream
from spnlab.engine.lock_step.lanes import new_lanes
from spnlab.engine.native.struct import Floats
from spnlab.engine.native.vectors import LANES
from spnlab.estimators.batch_means.streams import BatchedPath, CheckedBatches
from spnlab.net import Net
from spnlab.simulation import intervals, long_run
from spnlab.simulation.batches import Batches
from spnlab.simulation.checks.check import Stage, Summary
from spnlab.simulation.checks.monitor import Monitor
from spnlab.simulation.clockwork import settled
from spnlab.simulation.engines import AUTO, WORTH_A_LEAP, EngineChoice
from spnlab.simulation.long_run import LongRunMeasures, Statistic
from spnlab.simulation.path import ObservedPath, PassagesPileUp, routes_for
from spnlab.simulation.periods import (
    BATCHES_IN_A_PERIOD,
    FEWEST_PERIODS,
    FEWEST_TURNS,
    divides,
    joint_period,
    time_needed,
    warm_up,
    whole_periods,
)
from spnlab.simulation.rounds import MAX_ROOM, STREAMS, Runner, simulate

_FIRST_SIZE = 1024  # firings in a batch
_SIZE_WITHOUT_EVIDENCE = 16384  # of batches that vary too seldom to show whether the path has warmed up
_WORTH_A_JOINT_PERIOD = 4  # times as long may a run get, to cover all timers exactly

objections = long_run.objections


class _BatchMeans:
    """One run, of measures that share their paths."""

    def __init__(self, runner: Runner, net: Net, measures: Sequence[str], engine: str) -> None:
        self.runner, self.run = runner, (run := LongRunMeasures(net, measures))
        choice = EngineChoice(engine, run.compiled, [f'"{name}" follows passages' for name in run.passages])
        counted = {feed.index for feed in run.averages.counts}
        lanes = new_lanes(run.compiled.tables, counted) if choice.needs_lanes else None
        self.routes = routes_for(runner, run)
        self.paths = [
            BatchedPath(run, self.routes, random, runner.room, lanes) for random in runner.randoms()
        ]
        self.stage = Stage(runner, checked := CheckedBatches(run, self.paths))
        self.monitor = Monitor(self.stage, asked=measures)
        self.joint_period = joint_period(course.period for course in checked.courses)
        self.period = checked.batched_period = self._slow_period()
        for path in self.paths:
            path.unit_time = self.period / BATCHES_IN_A_PERIOD
            if choice.from_the_start:
                path.fork()
            if checked.last_change:
                path.lead_in(checked.last_change)
        size = (1 if self.period else _FIRST_SIZE) * self.paths[0].paths
        self.batches = Batches(self.paths, len(run.bases) + len(self.routes.statistics.cuts), size)

    def _slow_period(self) -> float:
        """That of the net's clockwork, joint or longest, unless a trial path shows that the first batches span it."""
        courses = self.stage.run.courses
        period = max((course.period for course in courses), default=0.0)
        if FEWEST_PERIODS * self.joint_period <= _WORTH_A_JOINT_PERIOD * time_needed(courses, period)[0]:
            period = self.joint_period
        if period:
            trial = ObservedPath(self.run, self.routes, stream(self.runner.seed, 0), self.runner.room)
            trial.advance(FEWEST_TURNS * _FIRST_SIZE)
            if trial.averages.time < self.stage.run.last_change + FEWEST_TURNS * period:
                return period
        return 0.0

    def _kept(self, name: str) -> Floats:
        """The sums of the batches that count for a measure."""
        run, batches, sums = self.run, self.batches, self.batches.sums
        if self.period and batches.ended:
            sums = sums[:, : batches.ended]
            phases = BATCHES_IN_A_PERIOD * self.paths[0].paths // batches.size
            if 1 < phases <= batches.ended // 2:
                return whole_periods(sums, phases)
        columns = [run.column_of[operand] for operand in run.net.formulas.operands([name])]
        return sums[:, max((warm_up(sums[..., k], sums[..., run.bases[k]]) for k in columns), default=0) :]

    def _interval(self, statistic: Statistic) -> Answer:
        return intervals.correlated_interval(statistic.value, self.runner.stop, statistic.bounds)

    def _has_seen_all(self) -> bool:
        """Whether the batches span all that the clockwork does."""
        time = self.batches.sums[0, :, 0].sum() / self.paths[0].paths
        is_whole = divides(self.joint_period, self.period)
        return self.batches.complete and (is_whole or time >= FEWEST_TURNS * self.joint_period)

    def _summarise(self) -> Summary:
        run, sums, answers, unseen = self.run, self.batches.sums, {}, []
        has_seen_all = self._has_seen_all()
        for name in run.names:
            kept = self._kept(name)
            dropped = (sums.shape[1] - kept.shape[1]) * self.batch_size
            of_histograms, statistics = kept[..., len(run.bases) :], self.routes.statistics
            for statistic, answer, waits in run.rows(
                name, kept, of_histograms, statistics, self._interval, self.runner.stop, has_seen_all
            ):
                answers[statistic.label] = answer.with_details(warm_up=dropped)
                if waits:
                    unseen.append(statistic.label)
        return Summary(answers, unseen, sums[..., 0].sum(), in_lock_step=self.paths[0].in_lock_step)

    @property
    def batch_size(self) -> int:
        """In firings of one stream; on average, where batches go by time."""
        if not self.period:
            return self.batches.size
        return round(self.stage.events / len(self.paths) / self.batches.sums.shape[1])

    def _may_fork(self, summary: Summary) -> bool:
        """Whether the paths have warmed up, and the run has enough ahead of it for LANES times as many.

        A batch of each lane is then as long as the present ones, which have shown themselves long enough.
        """
        if not self.batches.is_full or not all(path.state.by_chance for path in self.paths):
            return False
        if summary.unseen and not self._has_seen_all():
            return False
        is_in_doubt = any(each.notes for each in summary.answers.values() if not each.converged)
        if is_in_doubt and self.batch_size < _SIZE_WITHOUT_EVIDENCE:
            return False
        growth, lanes = self.stage.growth_ahead(summary), LANES * len(self.paths)
        longest = 0.0 if self.period else max(longest_clock(path.state) for path in self.paths)
        return (
            growth >= WORTH_A_LEAP
            and FEWEST_TURNS * longest <= growth * summary.exposure / lanes
            and self.monitor.allows_short_paths(summary)
        )

    def _fork_if_it_pays(self, summary: Summary) -> None:
        if self.paths[0].lanes and not summary.in_lock_step and self._may_fork(summary):
            self.batches.leap()
            for path in self.paths:
                path.fork()

    def answers(self) -> dict[str, Answer]:
        return self.monitor.fill(self.batches, "batches", self._summarise, self._fork_if_it_pays)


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
    net = settled(net)

    def method(runner: Runner) -> Estimation:
        """A passage that piles up past all room is given up, and the run begins again for the other measures."""
        rest, lost = list(measures), dict[str, str]()
        while True:
            run = _BatchMeans(runner, net, rest, engine)
            try:
                answers = run.answers()
                break
            except PassagesPileUp as error:
                piling = [name for name in rest if error.measure in net.formulas.operands([name])]
                rest = [name for name in rest if name not in piling]
                if runner.room < MAX_ROOM or not rest:
                    raise
                lost |= dict.fromkeys(net.formulas.labels_of(piling), str(error))
        for label, why in lost.items():
            places = run.stage.growing
            doubt = Doubt.OVERLOADED if places else Doubt.FAILED
            answers[label] = unanswered(doubt, (-math.inf, math.inf), place=", ".join(places[:1]), error=why)
        in_order = {label: answers[label] for label in net.formulas.labels_of(measures)}
        return runner.result(in_order, {"batch_size": run.batch_size})

    return simulate(method, stop, seed, runtime, streams, check_exact, skip_checks)
