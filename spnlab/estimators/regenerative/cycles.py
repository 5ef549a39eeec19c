"""The regenerative method (Prisgrove and Shedler 1985, sections 2 and 4).

Each entry into the regeneration point starts the net afresh (Proposition 2.19; for passages, 4.1). So the cycles
between entries give independent pairs (Y, α): what a cycle earned, and its length in time or in passages. The
measure is r(f) = E Y / E α. The three other regenerative methods take these steps too, and vary them.
"""

import math
from collections.abc import Sequence
from functools import partial

from spnlab.answers.answer import NO_VALUE, unanswered
from spnlab.answers.notes import Doubt
from spnlab.estimators.regenerative.checking import FEWEST_EFFECTIVE_BATCHES, CycleCount, Premise
from spnlab.estimators.regenerative.groups import CycleAnswers, estimator, several_passages
from spnlab.estimators.regenerative.point import ADVICE, PointImages, choose, describe
from spnlab.estimators.regenerative.ratio import CycleSums
from spnlab.estimators.regenerative.streams import CycleStream
from spnlab.net import Net
from spnlab.net.measures.measure import labels
from spnlab.simulation import long_run
from spnlab.simulation.batches import Batches
from spnlab.simulation.checks.check import Stage, Summary
from spnlab.simulation.checks.long_run import CheckedLongRun
from spnlab.simulation.checks.monitor import Monitor
from spnlab.simulation.long_run import Estimated, LongRunMeasures
from spnlab.simulation.path import routes_for
from spnlab.simulation.rounds import Runner

_FIRST_CYCLES, _FIRST_FIRINGS = 4, 256  # a batch starts with at least so many of each
_LONG_CYCLE = 1000  # mean cycles: a budget keeps so much for each stream to end its last cycle
_NO_EFFICIENCY = {"efficiency": NO_VALUE, "passage_rate": NO_VALUE}


def _no_regeneration(net: Net, names: Sequence[str]) -> CycleAnswers:
    nothing = unanswered(Doubt.NO_REGENERATION, (-math.inf, math.inf), advice=ADVICE)
    nothing = nothing.with_details(**_NO_EFFICIENCY)
    return CycleAnswers({label: nothing for name in names for label in labels(name, net.measures[name])})


def in_cycles(
    runner: Runner,
    run: LongRunMeasures,
    names: Sequence[str],
    *,
    images: PointImages | None = None,
    one_job: bool = False,
    premise: Premise | None = None,
) -> CycleAnswers:
    """The point's `images` end a cycle too. With `one_job`, only the passages of a marked job count."""
    stop = runner.stop

    # 1. Choose the regeneration point: the transition e* and the marking s'0 of Proposition 2.19.
    routes = routes_for(runner, run, one_job)
    chosen = choose(runner, run, routes, images)
    if chosen is None:
        return _no_regeneration(run.net, names)

    # 2. Simulate whole cycles, and sum Y, α and their squares and products.
    streams = [CycleStream(runner, run, routes, chosen, random) for random in runner.randoms()]
    size = max(_FIRST_CYCLES, round(_FIRST_FIRINGS / chosen.length))
    reserve = round(_LONG_CYCLE * chosen.length * len(streams))
    batches = Batches(streams, streams[0].cycles.totals.size + streams[0].tally.bins.size, size, reserve)

    def estimated(sums: CycleSums, name: str) -> list[Estimated]:
        # 3. The point estimate is ΣY / Σα (2.22), and its interval comes from var(Y - rα) (2.23).
        interval = partial(sums.interval, stop=stop)
        return run.rows(name, sums.sums, sums.bins, routes.statistics, interval, stop, batches.complete)

    def summarise() -> Summary:
        sums = CycleSums(batches.sums, run.bases)
        found = {each.statistic.label: each for name in run.names for each in estimated(sums, name)}
        unseen = [label for label, each in found.items() if each.waits]
        return Summary({label: each.row for label, each in found.items()}, unseen, sums.time)

    stage = Stage(runner, CheckedLongRun(run, [stream.state for stream in streams]))
    stage.run.fewest_effective_batches = FEWEST_EFFECTIVE_BATCHES
    monitor = Monitor(stage, [CycleCount(stage, streams, batches, premise)], asked=names)
    answers = monitor.fill(batches, "cycles", summarise)

    # 4. The efficiency e¹(f) is that interval's width after a unit of time (5.1).
    sums = CycleSums(batches.sums, run.bases)
    answers = {label: each.with_details(**_NO_EFFICIENCY) for label, each in answers.items()}
    for name in run.names:
        base = run.bases[run.column_of.get(name, 0)]
        for statistic, own, _ in estimated(sums, name):
            answers[statistic.label] = answers[statistic.label].with_details(
                efficiency=sums.efficiency(statistic, own, base, stop),
                passage_rate=sums.rate(base, stop) if base else NO_VALUE,
            )
    return CycleAnswers(answers, sums.cycles, describe(run.net, chosen.point))


def _method(runner: Runner, net: Net, names: list[str]) -> CycleAnswers:
    return in_cycles(runner, LongRunMeasures(net, names), names)


def objections(net: Net, measure: str) -> list[str]:
    return long_run.objections(net, measure) or several_passages(net, measure)


estimate = estimator(_method)
