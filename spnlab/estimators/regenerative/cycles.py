"""The regenerative method (Prisgrove and Shedler 1985, sections 2 and 4).

Each entry into the regeneration point starts the net afresh (Proposition 2.19; for passages, 4.1). So the cycles
between entries give independent pairs (Y, α): what a cycle earned, and its length in time or in passages. The
measure is r(f) = E Y / E α. The three other regenerative methods take these steps too, and vary them.
"""

import math
from collections.abc import Callable, Sequence

from spnlab.answers.dataset import Row
from spnlab.estimators.regenerative.groups import Findings, estimator, several_passages
from spnlab.estimators.regenerative.point import ADVICE, PointImages, choose, describe
from spnlab.estimators.regenerative.ratio import CycleSums, Estimate
from spnlab.estimators.regenerative.streams import CycleStream
from spnlab.net import Net
from spnlab.net.measures.measure import labels
from spnlab.simulation import long_run
from spnlab.simulation.batches import Batches
from spnlab.simulation.checks.long_run import CheckedLongRun
from spnlab.simulation.checks.monitor import Monitor, Summary
from spnlab.simulation.long_run import LongRunMeasures
from spnlab.simulation.path import routes_for
from spnlab.simulation.rounds import Runner

_FIRST_CYCLES, _FIRST_FIRINGS = 4, 256  # a batch starts with at least so many of each
_FEWEST_CYCLES = 1000
_MOST_UNFINISHED = 0.1  # of the firings, outside whole cycles

Premise = Callable[[Sequence[CycleStream], CycleSums], str]
"""Tests on the run what a method assumes, and returns why that may not hold."""


def _too_few_cycles(streams: Sequence[CycleStream], sums: CycleSums) -> str:
    """The interval 2.23 is a limit for many cycles."""
    events = sum(stream.state.serial for stream in streams)
    unfinished = sum(stream.unfinished for stream in streams)
    if sums.cycles >= _FEWEST_CYCLES and unfinished <= _MOST_UNFINISHED * events:
        return ""
    point = describe(streams[0].long_run.net, streams[0].chosen.point)
    return (
        f"{sums.cycles:,} cycles in {events:,} firings: "
        f"the regeneration point {point} is too rare for this budget, or is left for good; {ADVICE}"
    )


def _no_regeneration(net: Net, names: Sequence[str]) -> Findings:
    note = f"no regeneration was seen: a regeneration point is too rare for this budget, if there is one; {ADVICE}"
    nothing = Row(math.nan, -math.inf, math.inf, False, note=note)
    rows = {label: nothing for name in names for label in labels(name, net.measures[name])}
    return Findings(rows, [Estimate()] * len(rows), [Estimate()] * len(rows))


def in_cycles(
    runner: Runner,
    run: LongRunMeasures,
    names: Sequence[str],
    *,
    images: PointImages | None = None,
    one_job: bool = False,
    premise: Premise | None = None,
) -> Findings:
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
    batches = Batches(streams, streams[0].cycles.totals.size + streams[0].tally.bins.size, size)

    def summarise(final: bool) -> tuple[Findings, Summary]:
        sums, unseen = CycleSums(batches.sums, run.bases), []
        found = Findings({}, [], [], sums.cycles, describe(run.net, chosen.point))
        doubt = "" if batches.complete else _too_few_cycles(streams, sums)
        if premise and not doubt:
            doubt = _too_few_cycles(streams, sums) or premise(streams, sums)
        periodic = batches.complete and not any(stream.state.by_chance for stream in streams)
        for name in names:
            base = run.bases[run.column_of.get(name, 0)]
            # 3. The point estimate is ΣY / Σα (2.22), and its interval comes from var(Y - rα) (2.23).
            for statistic, row, waits in run.rows(
                name,
                sums.sums,
                sums.bins,
                routes.statistics,
                lambda each: sums.interval(each, stop, doubt),
                stop,
                periodic,
            ):
                found.rows[statistic.label] = row._replace(note=doubt, converged=False) if doubt else row
                if waits:
                    unseen.append(statistic.label)
                if final:  # 4. The efficiency e¹(f) is that interval's width after a unit of time (5.1).
                    found.efficiency.append(sums.efficiency(statistic, row, base, stop))
                    found.passage_rate.append(sums.rate(base, stop) if base else Estimate())
        return found, Summary(found.rows, unseen, sums.time)

    monitor = Monitor(runner, CheckedLongRun(run, [stream.state for stream in streams]))
    rows = monitor.fill(batches, "cycles", lambda: summarise(final=False)[1])
    return summarise(final=True)[0]._replace(rows=rows)


def _method(runner: Runner, net: Net, names: list[str]) -> Findings:
    return in_cycles(runner, LongRunMeasures(net, names), names)


def objections(net: Net, measure: str) -> list[str]:
    return long_run.objections(net, measure) or several_passages(net, measure)


estimate = estimator(_method)
