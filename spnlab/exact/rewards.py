"""What a net earns on its way: over time, and until a condition holds."""

import math
from typing import NamedTuple

import numpy as np

from spnlab.errors import NotApplicable
from spnlab.exact.graph.arrays import Array, closed_classes, indicator, matrix, reachable, total_by
from spnlab.exact.graph.limits import OutOfRange, Spend
from spnlab.exact.graph.reachability import Graph, observation_steps
from spnlab.exact.linear.projection import on_likely_states
from spnlab.exact.linear.solver import Solver
from spnlab.exact.linear.transient import OverTime
from spnlab.exact.process.earning import NO_CLOCK, EarningProcess
from spnlab.exact.process.embedding import Embedding
from spnlab.exact.process.refinement import by_renewal
from spnlab.exact.process.ticks import between_ticks
from spnlab.net.measures.query import MixedReward


class Earnings(NamedTuple):
    """The rate of each marking, and the amount of each edge."""

    rates: Array
    amounts: Array


def earnings_on(graph: Graph, reward: MixedReward, markings: Array, what: str, spend: Spend) -> Earnings:
    """`markings` are those in which time is spent. The others need have no rate."""
    spend(observation_steps(graph))
    rates, amounts = np.zeros(graph.size), np.zeros(len(graph.source))
    rates[markings] = graph.finite_values(reward.rate, what, markings)
    for transition, amount in reward.amounts.items():
        edges = graph.fires([transition])
        spend(observation_steps(graph))
        amounts[edges] = graph.finite_values(amount, what, graph.source[edges])
    return Earnings(rates, amounts)


def over_time(process: EarningProcess, row: int, times: Array, solver: Solver) -> tuple[Array, Array, str]:
    """The RATE or the TOTAL of earning at `times`, estimates of its errors, and the kind of process."""
    errors, kind = np.zeros(len(times)), "Markov chain"
    if not process.start.any():
        values = np.zeros(len(times))
    elif (process.timer_of == NO_CLOCK).all():
        chain = process.moves, process.exits, process.start, process.rates
        values, errors = on_likely_states(*chain, times, row, solver)
    elif (ticked := between_ticks(process, times, solver)) is not None:
        values, kind = ticked[row], "Markov chain between fixed instants"
    else:
        (values, errors), kind = by_renewal(process, row, times, solver.spend), "Markov renewal process"
        solver.used["Galerkin's method"] = None
    if not np.isfinite(values + errors).all():
        raise OutOfRange
    return values + (process.at_once if row == OverTime.TOTAL else 0), errors, kind


def averaged(process: EarningProcess, times: Array, solver: Solver) -> tuple[Array, Array, str]:
    """`over_time` for the total over the time. At time 0 that is the rate."""
    values, errors, kind = over_time(process, OverTime.TOTAL, times, solver)
    if times[0] == 0:
        (values[0],), (errors[0],), _ = over_time(process, OverTime.RATE, times[:1], solver)
    lengths = np.where(times > 0, times, 1)
    return values / lengths, errors / lengths, kind


def until_goal(
    embedding: Embedding, goal: Array, earned: Earnings, what: str
) -> tuple[float, float, float | None]:
    """The mean of what is earned before `goal`, which no edge leaves, and that of its absolute values.

    Also return the probability of reaching the goal, unless it is certain.
    """
    machine = embedding.machine
    start = indicator(machine.size, 0)
    visited = reachable(matrix(machine.size, machine.source, machine.target), start)
    closed = closed_classes(machine.size, machine.source, machine.target) >= 0
    endless = visited & closed & ~goal
    visits = embedding.solver.visits(machine, visited & ~closed, machine.unit(start))
    arrivals = start + total_by(machine.target, visits[machine.source] * machine.probability, machine.size)
    reached = float(arrivals[goal].sum()) if endless.any() else None

    def terms(visits: Array) -> Array:
        weights, values = np.concatenate(embedding.spread(visits)), np.concatenate(earned)
        counted = (weights != 0) & (values != 0)
        return weights[counted] * values[counted]

    if endless.any() and (for_ever := terms(machine.unit(endless))).size:
        if for_ever.min() < 0 < for_ever.max():
            raise NotApplicable(f"{what} has no sum: a run that never ends gains and loses for ever")
        return math.copysign(math.inf, for_ever[0]), math.inf, reached
    on_the_way = terms(visits)
    return float(on_the_way.sum()), float(np.abs(on_the_way).sum()), reached
