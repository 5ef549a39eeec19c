"""RESTART (Kelling 1996), from its pilot run to its interval.

| section | step | where |
|---|---|---|
| 3 | an importance function from the rare condition | structure.py |
| 4.1 | a pilot run without splitting, and thresholds from it | phases.py, thresholds.py |
| 2 | retrials at each threshold, counted with the weight 1 / (R_1 ... R_i) | splitting.py |
| 4.2 | phases that refine the thresholds, pooled into one estimate | this file |

Pilot phases climb until their thresholds carry enough roots to the event. The main phases follow, each twice as
long as the one before, and are pooled by time. A phase's thresholds depend on earlier phases only.
The importance functions in learned/, and the checks in checking.py, are not from the paper.
"""

import math
from collections.abc import Sequence
from typing import Any, assert_never

import numpy as np

from spnlab.answers.answer import Answer, Curve, certain, unanswered
from spnlab.answers.dataset import Estimation, StoppedBy
from spnlab.answers.notes import Doubt, Note, Remark
from spnlab.budget.runtime import Runtime
from spnlab.budget.stop import PATIENCE, Stop
from spnlab.engine.compile.tables import compile_net
from spnlab.engine.core.faults import raise_fault
from spnlab.errors import SpnlabError
from spnlab.estimators.rare.restart import thresholds as planning
from spnlab.estimators.rare.restart.checking import CheckedSplitting, RareChoices, roots_of
from spnlab.estimators.rare.restart.guidance import choose_guide
from spnlab.estimators.rare.restart.learned.guide import Question
from spnlab.estimators.rare.restart.options import RestartOptions, checked_options
from spnlab.estimators.rare.restart.paths import RootSum
from spnlab.estimators.rare.restart.phases import Phases
from spnlab.net import Net
from spnlab.net.expression import DEADLOCK, ZERO, Expr, evaluate, walk
from spnlab.net.measures.query import (
    ArrivalReward,
    DurationReward,
    FiringReward,
    LongRun,
    MixedReward,
    PassageReward,
    RateReward,
    RecurrenceReward,
    Until,
)
from spnlab.simulation import intervals
from spnlab.simulation.batches import Batches
from spnlab.simulation.checks import advice
from spnlab.simulation.checks.check import Stage, Summary
from spnlab.simulation.checks.monitor import Monitor
from spnlab.simulation.clockwork import settled
from spnlab.simulation.drivers.averages import begin
from spnlab.simulation.endings import horizon_of, run_signals
from spnlab.simulation.rounds import STREAMS, Runner, simulate

_FIRST_CLIMB = 4096  # firings of a stream in the first pilot phase with splitting
_PILOT_ROOTS = 50  # that must reach the event in the last pilot phase
_LARGE_TREE = 0.0125  # of all that the finished trees have found
_CLIMB_GROWTH = 1.3  # from one pilot phase to the next


def _signals(net: Net, name: str) -> list[tuple[str, Expr]] | None:
    """The signals TARGET and TABOO of a measure that is the probability of an event."""
    query = net.query(name)
    if not isinstance(query, LongRun | Until) or len(net.times(name)) > 1:
        return None
    match reward := query.reward:
        case RateReward():
            return (
                [(f'measure "{name}"', net.condition(reward.rate)), ("", ZERO)]
                if reward.is_condition
                else None
            )
        case ArrivalReward():
            assert isinstance(query, Until)
            return run_signals(net, name, query)
        case FiringReward() | MixedReward() | PassageReward() | RecurrenceReward() | DurationReward():
            return None
        case _:
            assert_never(reward)


def objections(net: Net, measure: str) -> list[str]:
    return (
        []
        if _signals(net, measure)
        else ["it estimates the measures `probability` and `reach` only, and no curves or totals"]
    )


class _Run:
    """The estimate of one measure."""

    def __init__(self, runner: Runner, net: Net, name: str, options: RestartOptions) -> None:
        self.runner, self.name, self.options = runner, name, options
        net = settled(net) if isinstance(net.query(name), LongRun) else net
        query, signals = net.query(name), _signals(net, name)
        assert signals and isinstance(query, LongRun | Until), "objections() has refused the others"
        (_, target), (_, taboo) = signals
        match query:
            case Until():
                question = Question(target, taboo, horizon_of(net, query))
            case LongRun():
                question = Question(target, None, math.inf)
            case _:
                assert_never(query)
        net, guide = choose_guide(runner, net, question, options)
        compiled = compile_net(net, [*signals, ("the importance", guide.expr)], own_clocks=not options.redraw)
        self.phases = Phases(runner, compiled, question, guide, options.redraw)
        self.checked = CheckedSplitting(self.phases, name, query)
        self.stage = Stage(runner, self.checked)
        self.ended_early = runner.spent
        self.pilot_phases = 0

    def _plan(self) -> planning.Plan:
        """The next phase's thresholds: as given, from the pilot run (section 4.1), or refined (section 4.2)."""
        phases, options = self.phases, self.options
        goal = None if math.isnan(phases.guide.goal) else int(phases.rungs_of([phases.guide.goal])[0])
        fixed = phases.rungs_of(options.places) if options.places else None
        if fixed is not None and len(set(fixed)) < len(fixed):
            raise SpnlabError("two of the thresholds lie closer together than the importance moves")
        if fixed is not None and options.retrials:
            return planning.Plan(fixed, np.array(options.retrials))
        if (
            fixed is None
            and goal is not None
            and phases.count[0] == 1
            and (options.count or not options.refine)
        ):
            return planning.from_pilot(phases.evidence, phases.lowest, goal, options.count)
        most = options.count if options.count and not options.refine else phases.paths[0].most_levels
        return planning.refined(phases.evidence, phases.lowest, goal, most, fixed)

    def _climb(self) -> bool:
        """Run pilot phases until one shows that its thresholds work, and return whether one did."""
        phases, runner, events, first = self.phases, self.runner, float(_FIRST_CLIMB), self.runner.events
        while phases.evidence.event() is None or roots_of(phases) < _PILOT_ROOTS:
            if (
                not runner.stop.has_budget
                and runner.events - first >= PATIENCE
                and not phases.evidence.counts[-1].any()
            ):
                runner.stopped_by = StoppedBy.PATIENCE
                return False
            phases.adopt(self._plan())
            done = phases.explore(f"{self.name}: pilot", int(events))
            phases.collect()
            events *= _CLIMB_GROWTH
            if not done:
                return False
        return True

    def _row(self, batches: Batches, has_settled: bool) -> Answer:
        value, stop = (
            intervals.ratio(batches.sums[..., RootSum.TOTAL], batches.sums[..., RootSum.EXPOSURE]),
            self.runner.stop,
        )
        if not intervals.varies(value):
            return self._without_interval(value.estimate)
        if self.phases.is_transient:
            row = intervals.interval(value, stop, (0, 1))
        else:
            row = intervals.correlated_interval(value, stop, (0, 1))
        row = row._replace(converged=row.converged and batches.complete)
        if self.phases.is_transient and not batches.complete:  # the roots that are under way may all miss
            roots = batches.sums[..., RootSum.EXPOSURE].sum()
            row = row._replace(lower=row.lower * roots / (roots + self.runner.streams))
        if (
            sum(path.tree.mass for path in self.phases.paths)
            > _LARGE_TREE * batches.sums[..., RootSum.TOTAL].sum()
        ):
            return row._replace(upper=1.0).noted(Doubt.INSIDE_TREE)
        return row if has_settled else row.noted(Remark.UNSETTLED)

    def _without_interval(self, estimate: float) -> Answer:
        if estimate > 0:
            return intervals.never_varied(estimate, self.runner.streams, self.runner.stop, (0, 1))
        if self.phases.evidence.counts[-1].any():
            return unanswered(Doubt.NO_WHOLE_TREE, (0, 1))
        unseen = intervals.never_varied(0.0, self.runner.streams, self.runner.stop, (0, 1))
        return unseen._replace(notes=(Note(Doubt.NOT_LED_THERE),))

    def _unfinished(self, row: Answer) -> Answer:
        return advice.advised(self.checked, self.name, row, None, self.runner.events, is_solved=False)

    def _is_impossible(self) -> bool:
        """If a model has been learned, it has a way to the event, and the net's own graph is not worth building."""
        state_space, query = self.checked.state_space, self.checked.net.query(self.name)
        if self.phases.guide.parts or self.ended_early:
            return False
        if isinstance(query, LongRun) and isinstance(query.reward, RateReward):
            return state_space.constant(query.reward) == 0
        return state_space.is_out_of_reach(self.phases.ladder.horizon)

    def estimate(self) -> Answer:
        phases, options, net = self.phases, self.options, self.phases.compiled.net
        target = net.bind(phases.compiled.signals[0][1])
        if phases.is_transient or 0 in phases.compiled.frozen:
            state = phases.paths[0].state
            begin(phases.compiled.tables, state)
            raise_fault(phases.compiled, state.fault, state.marking)
            start = state.signals[0] if DEADLOCK in walk(target) else evaluate(target, net.initial)
            if start == 1 or (start == 0 and 0 in phases.compiled.frozen):
                return certain(start)
        if self._is_impossible():
            return certain(0.0)
        if self.ended_early:
            return self._unfinished(unanswered(Doubt.NO_IMPORTANCE, (0, 1)))
        phases.choose_grid(options.places)
        size, has_settled = phases.warm_up(options.pilot_events, self.checked.last_change)
        planned = options.retrials or not (options.refine or options.places or math.isnan(phases.guide.goal))
        ready = not self.runner.spent and (planned or self._climb())
        self.pilot_phases = int(phases.count[0])
        if not ready:
            return self._unfinished(self._without_interval(0.0))
        phases.adopt(self._plan())
        for path in phases.paths:
            path.rewind()
        batches = Batches(phases.paths, len(RootSum), size)

        def summarise() -> Summary:
            row, sums = self._row(batches, has_settled), batches.sums.sum(axis=(0, 1))
            unseen = [] if row.estimate and row.upper < 1 else [self.name]
            return Summary({self.name: row}, unseen, sums[RootSum.EXPOSURE], int(sums[RootSum.FIRINGS]))

        def refine(summary: Summary) -> None:
            if options.refine and batches.is_full:
                phases.collect()
                phases.adopt(self._plan())

        self.stage.first = self.runner.events
        monitor = Monitor(self.stage, [RareChoices(self.stage, phases.guide)])
        rows = monitor.fill(batches, self.name, summarise, refine, phases.memory())
        phases.collect()
        return rows[self.name]


def _by_phase(runs: Sequence[_Run]) -> dict[str, Any]:
    history = np.array([run.phases.history for run in runs])
    n_phases = max(max(int(run.phases.count[0]) for run in runs), 1)
    n_levels = max(int(np.isfinite(history[:, :, 0]).sum(axis=-1).max()), 1)
    thresholds, retrials, tail = np.moveaxis(history[:, :n_phases, :, :n_levels], 2, 0)
    below = np.concatenate([np.ones_like(tail[..., :1]), tail[..., :-1]], axis=-1)
    with np.errstate(invalid="ignore"):
        arrays = {"thresholds": thresholds, "retrials": retrials, "level_probability": tail / below}
    arrays["level_tail"] = np.where(tail > 0, tail, np.nan)
    variables: dict[str, Any] = {
        name: (("measure", "phase", "level"), array) for name, array in arrays.items()
    }
    return variables | {"phase": np.arange(n_phases), "level": np.arange(1, n_levels + 1)}


def estimate(
    net: Net,
    measures: Sequence[str],
    stop: Stop,
    seed: int,
    runtime: Runtime,
    *,
    importance: str | None = None,
    learn: bool = True,
    refine: bool = True,
    thresholds: int | list[float] | None = None,
    retrials: int | list[int] | None = None,
    streams: int = STREAMS,
    redraw: bool = True,
    pilot_events: int | None = None,
    check_exact: bool = True,
    skip_checks: Sequence[str] = (),
) -> Estimation:
    """`importance` is an expression that grows towards the event. Without it one is learned from a reduced exact
    model; with `learn` or `refine` off, or with `thresholds`, it is derived from the condition, as in the paper.
    `thresholds` is their initial number, or their fixed places in units of the importance. As in the paper,
    `redraw=False` lets a retrial keep all clock readings, and `pilot_events` fixes the length of the pilot run."""
    options = checked_options(importance, learn, refine, thresholds, retrials, redraw, pilot_events)

    def method(runner: Runner) -> Estimation:
        runs, answers = [], {}
        for name in runner.in_turn(measures):
            runs.append(run := _Run(runner, net, name, options))
            answer, times = run.estimate(), net.times(name)
            answers[name] = answer._replace(
                curve=Curve.through(times, [answer.interval]) if times else None
            ).with_details(
                importance=run.phases.guide.description,
                pilot_phases=run.pilot_phases,
                roots=roots_of(run.phases),
            )
        return runner.result(answers, _by_phase(runs))

    return simulate(method, stop, seed, runtime, streams, check_exact, skip_checks)
