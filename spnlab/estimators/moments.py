"""Exact moments by the algebra of Kim et al. (2003), in numbers or as formulas."""

from collections.abc import Sequence
from typing import assert_never

import numpy as np
import xarray as xr

from spnlab.answers.dataset import dataset
from spnlab.budget.clock import Exhausted
from spnlab.budget.runtime import Runtime
from spnlab.budget.stop import Stop
from spnlab.errors import NotApplicable, SpnlabError, unknown
from spnlab.estimators import exact
from spnlab.exact.algebraic import Algebraic, Dense, Transfer
from spnlab.exact.analysis import Analysis
from spnlab.exact.tangible import algebraic_analysis, tangible_machine
from spnlab.net import Net
from spnlab.net.measures.query import At, Derived, LongRun, SumUntil, Until, UpTo

ALGORITHMS = {"sparse": Algebraic, "dense": Dense, "transfer": Transfer}
MAX_LISTED_EDGES = 10_000
"""The table is for reading, and each of its formulas is simplified."""


def objections(net: Net, measure: str) -> list[str]:
    match query := net.query(measure):
        case Until(within=None) | LongRun():
            return exact.objections(net, measure)
        case Until():
            is_markov = not any(transition.is_general for transition in net.transitions.values())
            instead = "estimator=exact" if is_markov else exact.simulators(net, measure)
            return [f'moments do not give a probability "within" a time; use {instead}']
        case At() | UpTo() | SumUntil():
            return ["moments do not give rewards over time; use estimator=exact"]
        case Derived():
            return [why for operand in net.formulas.operands([measure]) for why in objections(net, operand)]
        case _:
            assert_never(query)


def _edge_table(analysis: Analysis) -> xr.Dataset:
    """The machine's edges, as in Table 1 of the paper."""
    machine = tangible_machine(analysis, 2)
    if len(machine.source) > MAX_LISTED_EDGES:
        raise NotApplicable(
            f"estimator.table lists up to {MAX_LISTED_EDGES:,} edges, and there are {len(machine.source):,}"
        )
    edges, describe, finish = machine.edges, analysis.net.describe, analysis.arithmetic.finish
    columns = {
        f"edge_{end}": np.array([describe(getattr(edge, end)) for edge in edges], object)
        for end in ("source", "target")
    }
    for k, name in enumerate(["probability", "mean", "moment2"]):
        finished = [finish((edge.probability, *edge.moments)[k]) for edge in edges]
        columns[f"edge_{name}"] = np.array([value for value, _ in finished], float)
        columns[f"edge_{name}_formula"] = np.array([formula for _, formula in finished], object)
    labels = np.array([edge.name for edge in edges], object)
    return xr.Dataset({name: ("edge", column) for name, column in columns.items()}, coords={"edge": labels})


def estimate(
    net: Net,
    measures: Sequence[str],
    stop: Stop,
    seed: int,
    runtime: Runtime,
    *,
    symbolic: bool | Sequence[str] = False,
    algorithm: str = "sparse",
    table: bool = False,
    max_markings: int | None = None,
) -> xr.Dataset:
    """`symbolic` gives formulas, in all parameters or in those that it lists. `algorithm` is "sparse" or, for
    comparison on passages, the paper's "dense" or the older "transfer". `table` stores the machine's edges."""
    if not isinstance(table, bool):
        raise SpnlabError(f"estimator.table must be true or false, but is {table!r}")
    if not isinstance(algorithm, str) or algorithm not in ALGORITHMS:
        raise SpnlabError(unknown("algorithm", algorithm, ALGORITHMS))
    solver = ALGORITHMS[algorithm]()
    limit = None if max_markings is None else exact.marking_limit(max_markings)
    analysis = algebraic_analysis(net, solver, symbolic, limit)
    # The clock starts once SymPy is imported.
    budget = exact.solving_budget(stop, runtime)
    solver.spend = analysis.arithmetic.spend = budget.spend
    result = dataset(exact.solve(analysis, measures, budget, formula=""))
    result["operations"] = np.int64(solver.operations)
    if not table:
        return result
    edges = budget.attempt(lambda: _edge_table(analysis))
    if isinstance(edges, Exhausted):
        raise SpnlabError(f"{exact.out_of_time(budget)}; raise that, or leave estimator.table off")
    if isinstance(edges, SpnlabError):
        raise edges
    return result.merge(edges)
