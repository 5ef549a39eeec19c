"""The marked job method (Shedler and Southard 1982, section 2): the passages of one job of a closed network,
in the cycles between entries into a single state that find that job in one position of the job stack."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from spnlab.answers.notes import Doubt
from spnlab.estimators.regenerative import labeled_jobs
from spnlab.estimators.regenerative.cycles import in_cycles
from spnlab.estimators.regenerative.groups import CycleAnswers, estimator
from spnlab.estimators.regenerative.ratio import CycleSums
from spnlab.estimators.regenerative.streams import CycleStream
from spnlab.exact.graph.arrays import closed_classes, indicator, matrix, reachable
from spnlab.net import Net
from spnlab.net.expression import Number, Value
from spnlab.simulation.drivers.routing import MAX_JOBS
from spnlab.simulation.formulas import of_operands
from spnlab.simulation.long_run import LongRunMeasures
from spnlab.simulation.rounds import Runner

_UNEQUAL_SHARE = 0.1  # by which the marked job's passages may differ from its share
_BY_CHANCE = 8  # and by so many standard deviations of a Poisson count


def _tokens(net: Net, jobs: Sequence[str], *arcs: Mapping[str, Value]) -> Iterator[int | None]:
    """The job place of each token that the arcs carry, or None for a number that varies."""
    for weights in arcs:
        for place, weight in weights.items():
            if place not in jobs:
                continue
            bound = net.bind(weight)
            if isinstance(bound, Number):
                yield from [jobs.index(place)] * min(round(bound.value), MAX_JOBS)
            else:
                yield None


def _why_atypical(net: Net, jobs: Sequence[str]) -> str | None:
    """Why one job cannot stand for all."""
    moves: list[tuple[int | None, int | None]] = []
    for name, transition in net.transitions.items():
        taken = list(_tokens(net, jobs, transition.inputs))
        for outcome in transition.all_outcomes:
            given = list(_tokens(net, jobs, transition.outputs, outcome.outputs))
            if len(taken) != len(given) or None in taken + given:
                return f'"{name}" can change the number of jobs, so the network of "jobs" is not closed'
            moves += zip(taken, given, strict=True)
    occupied = [index for index, place in enumerate(jobs) if net.initial[place]]
    if not occupied:
        return "there is no job to mark"
    source, target = np.array(moves, np.int64).reshape(-1, 2).T
    reached = reachable(matrix(len(jobs), source, target), indicator(len(jobs), occupied))
    if len({*closed_classes(len(jobs), source, target)[reached].tolist()} - {-1}) > 1:
        return "its jobs keep to separate routes, so one cannot stand for all"
    return None


def objections(net: Net, measure: str) -> list[str]:
    passage = labeled_jobs.passage_of(net, measure)
    if passage is None:
        return labeled_jobs.objections(net, measure) or of_operands(objections, net, measure)
    if not passage.jobs:
        return ['to follow one job it needs "jobs", all places that a job can be in; or use labeled_jobs']
    why = _why_atypical(net, passage.jobs)
    return [f"{why}; use labeled_jobs"] if why else []


def _not_typical(streams: Sequence[CycleStream], sums: CycleSums) -> Doubt | None:
    """The method takes all jobs to be alike, so each of N makes one passage in N."""
    run = streams[0].long_run
    own = sums.sums[..., run.bases[-1]].sum()
    jobs = sum(run.net.initial[place] for _, place, _ in run.routing.queues if place)
    everyone = sum(stream.watch.ended for stream in streams)
    allowed = _UNEQUAL_SHARE + _BY_CHANCE / math.sqrt(own + 1)
    return Doubt.ATYPICAL_JOB if abs(own * jobs - everyone) > everyone * allowed else None


def _method(runner: Runner, net: Net, names: list[str]) -> CycleAnswers:
    # The state is the job stack and the marked job's position in it (section 2), so a cycle ends only when both
    # recur. Y sums f(P) over that job's passages, and α counts them. The efficiency is e(f).
    return in_cycles(runner, LongRunMeasures(net, names), names, one_job=True, premise=_not_typical)


estimate = estimator(_method)
