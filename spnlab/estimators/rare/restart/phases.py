"""The phases of a RESTART run: their ladders of thresholds, and what each learns about the tail."""

import math
from collections.abc import Sequence

import numpy as np

from spnlab.budget.checkpoint import Memory
from spnlab.engine.compile.tables import Compiled
from spnlab.engine.native.struct import Floats, Ints
from spnlab.errors import SpnlabError
from spnlab.estimators.rare.restart.importance import IMPORTANCE
from spnlab.estimators.rare.restart.learned.guide import Guide, Question
from spnlab.estimators.rare.restart.learned.lookup import lookup_of
from spnlab.estimators.rare.restart.paths import MAX_LEVELS, RootPath, RootSum
from spnlab.estimators.rare.restart.splitting import Ladder
from spnlab.estimators.rare.restart.thresholds import NO_SPLITTING, Evidence, Plan
from spnlab.net.expression import evaluate
from spnlab.simulation import intervals
from spnlab.simulation.batches import Batches
from spnlab.simulation.checks.correlation import MOST_CORRELATION
from spnlab.simulation.rounds import Runner, Standing

MAX_PHASES = 128
_RUNGS = 4096
_LOG_STEP = 0.25
_PROBE = 256  # firings of a stream
_LONGEST_WARM_UP = 1 << 16  # in the firings of a batch
_GROWTH = 1.25  # the most by which one more step of batches lengthens a run


class Phases:
    """`history` holds, by phase and level, the threshold, its retrials and the fraction of time above it."""

    def __init__(
        self, runner: Runner, compiled: Compiled, question: Question, guide: Guide, redraw: bool = True
    ) -> None:
        self.runner, self.compiled, self.guide = runner, compiled, guide
        self.is_transient = question.taboo is not None
        self.lookup = lookup_of(guide, compiled.net, compiled.tables, question.horizon)
        self.ladder = Ladder(
            is_transient=self.is_transient,
            keeps_clocks=not redraw,
            horizon=question.horizon,
            top=_RUNGS - 1,
            level_of=_RUNGS,
            retrials=MAX_LEVELS + 1,
            weights=np.ones(MAX_LEVELS + 1),
        )
        self.paths = [RootPath(compiled, self.lookup, self.ladder, r, runner.room) for r in runner.randoms()]
        self.evidence = Evidence(_RUNGS)
        self.history = np.full((MAX_PHASES, 3, MAX_LEVELS), np.nan)
        self.count = np.zeros(1, np.int64)
        self.lowest = 1

    def memory(self) -> Memory:
        """All but that of the paths."""
        return [self.ladder.words, self.evidence.counts, self.history, self.count]

    def rungs_of(self, values: Sequence[float]) -> Ints:
        """The first rungs at or above these values of the importance."""
        position = np.ceil((np.asarray(values, float) - self.ladder.low) * self.ladder.scale - 1e-6)
        return np.clip(position, 0, _RUNGS - 1).astype(np.int64)

    @property
    def plan(self) -> Plan:
        rungs = np.flatnonzero(np.diff(self.ladder.level_of, prepend=0))
        return Plan(rungs, self.ladder.retrials[1 : len(rungs) + 1])

    def adopt(self, plan: Plan) -> None:
        """Start a phase. No path may be inside a tree."""
        if len(plan.rungs) > self.paths[0].most_levels:
            raise SpnlabError(
                f"restart can keep {self.paths[0].most_levels} thresholds on a net of this size"
            )
        levels = slice(1, len(plan.rungs) + 1)
        self.ladder.level_of = np.searchsorted(plan.rungs, np.arange(_RUNGS), side="right")
        self.ladder.retrials[levels] = plan.retrials
        self.ladder.weights[levels] = np.cumprod(1 / plan.retrials)
        self.count[0] = min(self.count[0] + 1, MAX_PHASES)

    def collect(self) -> None:
        """Add what the paths have seen to the evidence, and bring the present phase's record up to date."""
        visits: Floats = np.sum([path.tree.visits for path in self.paths], axis=0).reshape(-1, 3)
        for path in self.paths:
            path.tree.visits[:] = 0
        self.evidence.add(visits, 1 / self.ladder.weights[self.ladder.level_of])
        if self.count[0]:
            rungs, retrials = self.plan
            record = self.history[self.count[0] - 1]
            record[:] = np.nan
            thresholds = self.ladder.low + rungs / self.ladder.scale
            record[:, : len(rungs)] = thresholds, retrials, self.evidence.time_tail()[rungs]

    def explore(self, stage: str, events: int) -> bool:
        """Run each path for so many firings, wherever in its tree that leaves it. False if a budget ended first."""
        left = np.full(len(self.paths), events)
        for path in self.paths:
            path.clear()

        def task(stream: int, most: int) -> int:
            made = self.paths[stream].advance(min(most, int(left[stream])))
            left[stream] -= made
            return made

        memory = [left, *(array for path in self.paths for array in path.memory())]
        done = self.runner.run(stage, self.compiled, memory, task, lambda: Standing(not left.any()))
        for path in self.paths:
            path.abandon()
        return done

    def choose_grid(self, given: Sequence[float] = ()) -> None:
        """Rungs as fine as the steps of the importance, which reach past the event and the `given` thresholds."""
        ladder, net = self.ladder, self.compiled.net
        if self.guide.parts:
            ladder.low, ladder.scale = math.floor(self.lookup.values.min()), 1 / _LOG_STEP
            start = max(part.outlook.importance()[0, 0] for part in self.guide.parts)
        else:
            trees = [path.tree for path in self.paths]
            for tree in trees:
                tree.probing = 1
            self.explore("probe", _PROBE)
            for tree in trees:
                tree.probing = tree.visits[:] = 0
            start = evaluate(net.bind(self.compiled.signals[IMPORTANCE][1]), net.initial)
            start = start if math.isfinite(start) else 0.0
            least, moves = (
                min(start, *given, *(tree.least for tree in trees)),
                sum(tree.moves for tree in trees),
            )
            step = min(tree.finest for tree in trees) if moves else 1.0
            step = max(step, sum(tree.travelled for tree in trees) / max(moves, 1) / 8)
            step = 2.0 ** math.floor(math.log2(step) + 1e-9)
            while any(x / step % 1 for x in given) and step > 1 / 16:
                step /= 2
            while max(least, *given, np.nan_to_num(self.guide.goal, nan=least)) - least > step * _RUNGS / 2:
                step *= 2
            ladder.low, ladder.scale = step * (math.floor(least / step) - _RUNGS // 8), 1 / step
        if self.is_transient:
            self.lowest = int((start - ladder.low) * ladder.scale + 1e-6) + 1

    def _lead_in(self, time: float) -> None:
        def task(stream: int, most: int) -> int:
            path = self.paths[stream]
            return (
                path.advance(min(most, _PROBE + path.state.serial // 8)) if path.tree.exposure < time else 0
            )

        def judge() -> Standing:
            return Standing(all(path.tree.exposure >= time for path in self.paths))

        memory = [array for path in self.paths for array in path.memory()]
        self.runner.run("lead-in", self.compiled, memory, task, judge)
        for path in self.paths:
            path.abandon()
            path.tree.visits[:] = 0

    def warm_up(self, events: int | None, last_change: float) -> tuple[int, bool]:
        """The pilot run without splitting. Returns a batch size at which the importance has lost its memory.

        `events` fixes its length, in firings of all streams together. A long run also waits for the `last_change`.
        """
        each = None if events is None else math.ceil(events / len(self.paths))
        self.adopt(NO_SPLITTING)
        if self.is_transient:
            self.explore("pilot", each or 16 * _PROBE)
            self.collect()
            return 4, True
        if last_change:
            self._lead_in(last_change)
        for path in self.paths:
            path.clear()
        batches = Batches(self.paths, len(RootSum), _PROBE // 2)

        def settled() -> bool:
            value = intervals.ratio(batches.sums[:, 1:, RootSum.AREA], batches.sums[:, 1:, RootSum.EXPOSURE])
            return not intervals.varies(value) or intervals.correlation(value.errors) <= MOST_CORRELATION

        def judge() -> Standing:
            no_room = each is not None and _GROWTH * batches.units[0] > each
            return Standing(settled() or batches.size >= _LONGEST_WARM_UP or no_room)

        batches.fill(self.runner, "pilot", self.compiled, judge)
        if each is not None and batches.units[0] < each:
            self.explore("pilot", each - int(batches.units[0]))
        self.collect()
        for path in self.paths:
            path.keep()
        return batches.size, settled()
