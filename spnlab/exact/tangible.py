"""A net's tangible markings, from Python: its semi-Markov machine, and its distribution in the long run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spnlab.errors import NotApplicable, SpnlabError
from spnlab.exact.algebra.elimination import eliminate, in_field
from spnlab.exact.algebra.fields import from_field, tidy
from spnlab.exact.algebra.machine import Machine
from spnlab.exact.analysis import Analysis
from spnlab.exact.graph.arrays import Array, indicator, matrix, reachable, total_by
from spnlab.exact.graph.reachability import MAX_MARKINGS
from spnlab.exact.linear.solver import Solver
from spnlab.exact.process.arithmetic import Arithmetic
from spnlab.net import Net

MAX_SYMBOLIC_MARKINGS = 2000
"""Formulas are computed in Python, and grow with the graph."""


def algebraic_analysis(
    net: Net, solver: Solver, symbolic: bool | str | Sequence[str], max_markings: int | None
) -> Analysis:
    """An analysis by the moment algebra. `symbolic` may name the parameters that become symbols."""
    if symbolic is False:
        return Analysis(net, Arithmetic(net), solver, True, max_markings or MAX_MARKINGS)
    if isinstance(symbolic, str):
        symbolic = [symbolic]
    chosen = None if symbolic is True else symbolic
    if chosen is not None and not (
        isinstance(chosen, Sequence) and all(isinstance(name, str) for name in chosen)
    ):
        raise SpnlabError(f"symbolic must be true, false or a list of parameters, but is {symbolic!r}")
    from spnlab.exact.process.symbolic import Symbolic

    return Analysis(net, Symbolic(net, chosen), solver, True, max_markings or MAX_SYMBOLIC_MARKINGS)


def _require_delays(net: Net) -> None:
    if net.untimed:
        raise NotApplicable(f'the net "{net.name}" has no delays: it can be checked, but not solved')


def tangible_machine(analysis: Analysis, order: int) -> Machine:
    graph = analysis.graph()
    start = indicator(graph.size, 0)
    machine = analysis.embed(graph, start, order).machine
    visited = reachable(matrix(graph.size, machine.source, machine.target), start)
    machine, _, _ = eliminate(
        in_field(machine.select(visited[machine.source])), visited & graph.vanishing, analysis.solver.spend
    )
    moments = machine.moments
    if machine.probability.dtype == object:
        moments = moments.map(lambda term: np.array([tidy(from_field(x)) for x in term], object))
    kept = visited & ~graph.vanishing
    number = np.cumsum(kept) - 1
    return Machine(
        list(map(tuple, graph.marking(kept).tolist())),
        number[machine.source],
        number[machine.target],
        moments,
    )


def state_machine(
    net: Net,
    moments: int = 2,
    *,
    symbolic: bool | str | Sequence[str] = False,
    max_markings: int | None = None,
) -> Machine:
    """The semi-Markov machine of a net. Its states are the tangible markings, as tuples of tokens by place.

    Args:
        net: The net.
        moments: How many moments of its time each edge has.
        symbolic: Gives formulas, in all parameters or in those listed.
        max_markings: The most that are explored.
    """
    _require_delays(net)
    return tangible_machine(algebraic_analysis(net.unfolded, Solver(), symbolic, max_markings), moments)


class Distribution(NamedTuple):
    """Row i of `markings`, whose columns are `places`, has the long-run share of time `probability[i]`."""

    places: tuple[str, ...]
    markings: Array
    probability: Array


def distribution(net: Net, *, max_markings: int = MAX_MARKINGS) -> Distribution:
    """The long-run distribution of a `net` over its tangible markings.

    Raises:
        TooManyMarkings: If it has more than `max_markings`.
    """
    _require_delays(net)
    graph, time = Analysis(
        net.unfolded, Arithmetic(net.unfolded), Solver(), max_markings=max_markings
    ).long_run[:2]
    markings, shares = graph.markings[~graph.vanishing], time[~graph.vanishing]
    if len(graph.net.places) > len(net.places):  # The places of schedules and stages follow the net's own.
        markings, group = np.unique(markings[:, : len(net.places)], axis=0, return_inverse=True)
        shares = total_by(group.ravel(), shares, len(markings))
    return Distribution(tuple(net.places), markings, shares)
