"""Exact answers, by the numerical solver that suits the net."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, assert_never

import numpy as np
import xarray as xr

from spnlab.answers.dataset import Row, dataset
from spnlab.budget.runtime import Progress, Runtime
from spnlab.budget.stop import Stop
from spnlab.errors import NotApplicable, SpnlabError, unknown
from spnlab.estimators.regenerative import single_states as regeneration
from spnlab.exact.allowance import Exhausted, in_turn
from spnlab.exact.analysis import Analysis, obstacle
from spnlab.exact.bounds import Bounded, bounded, derived
from spnlab.exact.deadline import Deadline
from spnlab.exact.graph.limits import NeedsSimulation
from spnlab.exact.graph.reachability import LARGEST_GRAPH, MAX_MARKINGS
from spnlab.exact.linear.solver import METHODS, Solver
from spnlab.exact.little import UncountedPassages
from spnlab.exact.process.arithmetic import Arithmetic
from spnlab.exact.process.embedding import NotSemiMarkov
from spnlab.models import whole_number
from spnlab.net import Net, Passage
from spnlab.net.measures.measure import labels
from spnlab.net.measures.query import At, Derived, LongRun, PassageReward, SumUntil, Until, UpTo
from spnlab.net.measures.times import Curve
from spnlab.simulation.curves import relative_width, with_curves
from spnlab.simulation.rare_events import rare_event_method

_MAX_TOLERANCE = 0.01
"""The bounds are of first order in the error."""
_SHOWN_AS_ONE = 0.999999
"""A larger probability may round to 1 in six digits."""
COARSE = 1e-4
"""A curve whose error may pass this share of its largest value has not converged."""
_MAX_LISTED_STACKS = 2000
"""The list is for reading."""


class LabelResult(NamedTuple):
    """A row, the probability of the event that it is conditional on, its formula and its curve."""

    row: Row
    reached: float = math.nan
    formula: str = ""
    curve: Curve | None = None


def simulators(net: Net, measure: str) -> str:
    """Words for the estimators that simulate a measure on any net."""
    query = net.query(measure)
    if isinstance(query, Derived):
        operands = net.formulas.operands([measure])
        return simulators(net, operands[0]) if operands else "estimator=batch_means"
    plain = "estimator=batch_means" if isinstance(query, LongRun) else "estimator=replications"
    method = rare_event_method(net, measure)
    return f"{plain} or, if the event is rare, estimator={method.estimator}" if method else plain


def _advice(net: Net, measure: str) -> str:
    return f'simulate "{measure}" with {simulators(net, measure)}'


def advised(error: SpnlabError, net: Net, measure: str) -> SpnlabError:
    """The error, with the estimators that can take over, if any can."""
    if isinstance(error, NotSemiMarkov):
        return type(error)(f"{error}; use estimator=exact, or {_advice(net, measure)}")
    if isinstance(error, NeedsSimulation):
        return type(error)(f"{error}; {_advice(net, measure)}")
    return error


def objections(net: Net, measure: str) -> list[str]:
    why = obstacle(net, measure)
    return [f"{why}; use {simulators(net, measure)}"] if why else []


def deadline_for(stop: Stop, runtime: Runtime) -> Deadline:
    return Deadline(stop.max_seconds, lambda: runtime.progress(Progress("solving", 0, math.inf)))


def out_of_time(deadline: Deadline) -> str:
    return f"no exact answer was found within stop.max_seconds = {deadline.total:g}"


def _condition(net: Net, measure: str, reached: float) -> str:
    """Words for the event, of the probability `reached`, that an answer is conditional on."""
    match query := net.query(measure):
        case LongRun():
            if not reached:
                return "it does not happen in the long run"
            return f"given that it happens in the long run, which has probability {reached:.6g}"
        case Until():
            if not reached:
                return "the target is never reached"
            chance = f"{reached:.6g}" if reached < _SHOWN_AS_ONE else "just below 1"
            return f"given that the target is reached, which has probability {chance}"
        case At() | UpTo() | SumUntil() | Derived():
            return ""
        case _:
            assert_never(query)


def _finding(number: Bounded, note: str, reached: float = math.nan) -> LabelResult:
    value, lower, upper, formula, curve = number
    row = Row(value, lower, upper, True, 0.0, note or ("it is infinite" if math.isinf(value) else ""))
    return LabelResult(row, reached, formula, curve)


def _unless_coarse(finding: LabelResult) -> LabelResult:
    """The finding, which has not converged if its curve has wide bounds."""
    row, curve = finding.row, finding.curve
    if not (curve and relative_width(row, curve) > COARSE):
        return finding
    error = np.nanmax(curve.upper - curve.lower) / 2
    why = f"the steps in time could not be made fine enough, and may leave an error of {error:.2g}"
    note = "; ".join(filter(None, [row.note, why]))
    return finding._replace(row=row._replace(converged=False, note=note))


def formula_finding(net: Net, name: str, found: Mapping[str, Mapping[str, LabelResult]]) -> LabelResult:
    """A formula, from the findings of its operands by measure and label. Their errors add up."""
    operands = {
        label: each for operand in net.formulas.operands([name]) for label, each in found[operand].items()
    }
    numbers = {label: Bounded(*each.row[:3], curve=each.curve) for label, each in operands.items()}
    notes = [f"{label}: {each.row.note}" for label, each in operands.items() if each.row.note]
    finding = _finding(derived(net, name, numbers), "; ".join(notes))
    if math.isnan(finding.row.estimate):
        row = finding.row._replace(converged=False, note=finding.row.note or "it has no finite value")
        return finding._replace(row=row)
    return finding


def findings(analysis: Analysis, name: str) -> dict[str, LabelResult]:
    answer, reached, condition = analysis.answer(name), math.nan, ""
    if answer.reached is not None:
        reached = min(analysis.arithmetic.finish(answer.reached)[0], 1.0)
        if answer.reached != 1:
            condition = _condition(analysis.net, name, reached)
    numbers = bounded(analysis, name, answer)
    return {
        label: _unless_coarse(_finding(number, condition or answer.note, reached))
        for label, number in numbers.items()
    }


def unsolved(names: Sequence[str], why: str) -> dict[str, LabelResult]:
    return dict.fromkeys(names, LabelResult(Row(math.nan, math.nan, math.nan, False, note=why)))


def solve(analysis: Analysis, measures: Sequence[str], deadline: Deadline) -> xr.Dataset:
    """The result of an analysis, with the size of the graph and an account of the methods."""
    net = analysis.net
    found: dict[str, dict[str, LabelResult]] = {}
    warnings, late = [], []
    needed = net.formulas.operands(measures)
    for name, outcome in in_turn(analysis, needed, deadline, lambda name: findings(analysis, name)):
        every_label = labels(name, net.measures[name])
        is_passage = isinstance(net.measures[name], Passage)
        if isinstance(outcome, Exhausted):
            late.append(name)
            why = f"{out_of_time(deadline)}; raise that, or {_advice(net, name)}"
            found[name] = unsolved([name] if is_passage else every_label, why)
            if len(late) == len(needed):
                raise SpnlabError(why)
        elif isinstance(outcome, UncountedPassages) and len(needed) > 1:
            # Only the graph shows whether Little's law applies, and the other answers are worth keeping.
            found[name] = unsolved([name], f"{outcome}; use {simulators(net, name)}")
        elif isinstance(outcome, SpnlabError):
            raise advised(outcome, net, name)
        else:
            found[name] = outcome
        if is_passage and len(every_label) > 1:
            warnings.append(f'of the passage "{name}" only the mean is solved; simulate it for the rest')
    found |= {
        name: {name: _unless_coarse(formula_finding(net, name, found))}
        for name in measures
        if name not in needed
    }
    entries = {label: entry for name in measures for label, entry in found[name].items()}
    rows = {label: entry.row for label, entry in entries.items()}
    stopped_by = "max_seconds" if late else "solved"
    result = dataset(rows, seconds=deadline.used(), stopped_by=stopped_by, warnings=warnings)
    result = with_curves(result, {label: entry.curve for label, entry in entries.items() if entry.curve})
    graph = max(analysis.graphs.values(), key=lambda graph: graph.size) if needed else analysis.graph()
    return result.assign(
        reached=("measure", np.array([entry.reached for entry in entries.values()])),
        formula=("measure", np.array([entry.formula for entry in entries.values()], object)),
        markings=np.int64(graph.size),
        tangible=np.int64(graph.size - graph.vanishing.sum()),
        edges=np.int64(len(graph.source)),
        residual=analysis.solver.residual,
        cpu_seconds=deadline.cpu_used(),
        method=np.array(analysis.method, object),
    )


def marking_limit(max_markings: object) -> int:
    whole = (
        int(max_markings) if isinstance(max_markings, float) and max_markings.is_integer() else max_markings
    )
    if not isinstance(whole, int):
        raise SpnlabError(f"estimator.max_markings must be a whole number, but is {max_markings!r}")
    return whole_number("estimator.max_markings", whole, 1, LARGEST_GRAPH)


def _single_states(net: Net, tangible: int) -> xr.DataArray:
    """By passage and job stack: 1 at a single state, else 0. A passage need not be solved, or solvable, for that."""
    passages = [
        name
        for name in net.measures
        if isinstance(query := net.query(name), LongRun) and isinstance(query.reward, PassageReward)
    ]
    if not passages:
        raise NotApplicable("estimator.single_states needs a passage among the net's measures")
    if tangible > _MAX_LISTED_STACKS:
        raise NotApplicable(
            f"estimator.single_states lists up to {_MAX_LISTED_STACKS:,} job stacks, and there are {tangible:,}"
        )
    stacks = regeneration.job_stacks(net)
    names = [
        " + ".join(f"{tokens} {place}" for place, tokens in stack.items()) or "empty" for stack in stacks
    ]
    found = [regeneration.single_states(net, name) for name in passages]
    coords = {"passage": np.array(passages, object), "job_stack": np.array(names, object)}
    return xr.DataArray([[int(stack in own) for stack in stacks] for own in found], coords, list(coords))


def estimate(
    net: Net,
    measures: Sequence[str],
    stop: Stop,
    seed: int,
    runtime: Runtime,
    *,
    max_markings: int = MAX_MARKINGS,
    solver: str = "auto",
    tolerance: float = 1e-7,
    single_states: bool = False,
) -> xr.Dataset:
    """`solver` is "auto", "elimination" or "iteration". An iteration whose relative error cannot be bounded by
    `tolerance` is an error; it aims at full precision in any case. `single_states` lists the job stacks, and marks
    the single states of each passage."""
    if solver not in METHODS:
        raise SpnlabError(unknown("solver", solver, METHODS))
    if not (isinstance(tolerance, float) and 0 < tolerance <= _MAX_TOLERANCE):
        raise SpnlabError(
            f"estimator.tolerance must be above 0 and at most {_MAX_TOLERANCE}, but is {tolerance!r}"
        )
    deadline = deadline_for(stop, runtime)
    chosen = Solver(solver, tolerance, deadline.spend, workers=runtime.workers)
    analysis = Analysis(
        net, Arithmetic(net, deadline.spend), chosen, max_markings=marking_limit(max_markings)
    )
    result = solve(analysis, measures, deadline).drop_vars("formula")
    if single_states:
        result["single_state"] = _single_states(net, int(result["tangible"]))
    return result
