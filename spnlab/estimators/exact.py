"""Exact answers, by the numerical solver that suits the net."""

import math
from collections.abc import Sequence
from typing import Any, assert_never

import numpy as np
import xarray as xr

from spnlab.answers.answer import Answer, unanswered
from spnlab.answers.dataset import Estimation, StoppedBy, dataset
from spnlab.answers.notes import Doubt, Note, Remark
from spnlab.budget.budget import Budget
from spnlab.budget.clock import Exhausted
from spnlab.budget.runtime import Progress, Runtime
from spnlab.budget.stop import Stop
from spnlab.errors import NotApplicable, SpnlabError, unknown
from spnlab.estimators.regenerative import single_states as regeneration
from spnlab.exact.analysis import Analysis, in_turn, obstacle
from spnlab.exact.bounds import COARSE, bounded
from spnlab.exact.graph.limits import NeedsSimulation
from spnlab.exact.graph.reachability import LARGEST_GRAPH, MAX_MARKINGS
from spnlab.exact.linear.solver import METHODS, Solver
from spnlab.exact.little import UncountedPassages
from spnlab.exact.process.arithmetic import Arithmetic
from spnlab.exact.process.embedding import NotSemiMarkov
from spnlab.models import whole_number
from spnlab.net import Net, Passage
from spnlab.net.measures.formula_bounds import derived
from spnlab.net.measures.measure import labels
from spnlab.net.measures.query import At, Derived, LongRun, PassageReward, SumUntil, Until, UpTo
from spnlab.simulation.rare_events import rare_event_method

_MAX_TOLERANCE = 0.01
"""The bounds are of first order in the error."""
_SHOWN_AS_ONE = 0.999999
"""A larger probability may round to 1 in six digits."""
_MAX_LISTED_STACKS = 2000
"""The list is for reading."""


Found = dict[str, dict[str, Answer]]
"""By measure and label."""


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


def solving_budget(stop: Stop, runtime: Runtime, steps: float = math.inf) -> Budget:
    return Budget(stop, steps, lambda: runtime.progress(Progress("solving", 0, math.inf)))


def out_of_time(budget: Budget) -> str:
    return f"no exact answer was found within stop.max_seconds = {budget.max_seconds:g}"


def _condition(net: Net, measure: str, reached: float) -> tuple[Note, ...]:
    """On the event, of the probability `reached`, that an answer is conditional on."""
    match query := net.query(measure):
        case LongRun():
            return (Note(Remark.IF_IT_HAPPENS if reached else Remark.NEVER_HAPPENS, {"chance": reached}),)
        case Until():
            chance = f"{reached:.6g}" if reached < _SHOWN_AS_ONE else "just below 1"
            return (Note(Remark.IF_REACHED if reached else Remark.NEVER_REACHED, {"chance": chance}),)
        case At() | UpTo() | SumUntil() | Derived():
            return ()
        case _:
            assert_never(query)


def _unless_coarse(answer: Answer) -> Answer:
    """The answer, which has not converged if its curve has wide bounds."""
    if answer.curve and answer.relative_width > COARSE and not answer.has(Doubt.AT_STEP):
        return answer.noted(Doubt.COARSE, error=np.nanmax(answer.curve.upper - answer.curve.lower) / 2)
    return answer


def operands_of(net: Net, name: str, found: Found) -> dict[str, Answer]:
    return {
        label: each for operand in net.formulas.operands([name]) for label, each in found[operand].items()
    }


def exact_answers(analysis: Analysis, name: str) -> dict[str, Answer]:
    values, reached = analysis.answer(name), math.nan
    notes = values.notes
    if values.reached is not None:
        reached = min(analysis.arithmetic.finish(values.reached)[0], 1.0)
        notes = notes if values.reached == 1 else _condition(analysis.net, name, reached)
    return {
        label: _unless_coarse(answer._replace(notes=notes or answer.notes)).with_details(reached=reached)
        for label, answer in bounded(analysis, name, values).items()
    }


def unsolved(names: Sequence[str], why: str) -> dict[str, Answer]:
    return dict.fromkeys(names, unanswered(Doubt.FAILED, error=why))


def with_only(answer: Answer, **defaults: Any) -> Answer:
    """The answer with just these details."""
    return answer._replace(
        details={name: answer.details.get(name, default) for name, default in defaults.items()}
    )


def solve(analysis: Analysis, measures: Sequence[str], budget: Budget, **details: Any) -> Estimation:
    """The result of an analysis, with the size of the graph an account of the methods, and these details."""
    net = analysis.net
    found: Found = {}
    warnings, late = [], []
    needed = net.formulas.operands(measures)
    for name, outcome in in_turn(analysis, needed, budget, lambda name: exact_answers(analysis, name)):
        every_label = labels(name, net.measures[name])
        is_passage = isinstance(net.measures[name], Passage)
        if isinstance(outcome, Exhausted):
            late.append(name)
            why = f"{out_of_time(budget)}; raise that, or {_advice(net, name)}"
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
        name: {name: _unless_coarse(derived(net.formulas, name, operands_of(net, name, found), COARSE))}
        for name in measures
        if name not in needed
    }
    answers = {
        label: with_only(answer, reached=math.nan, **details)
        for name in measures
        for label, answer in found[name].items()
    }
    graph = max(analysis.graphs.values(), key=lambda graph: graph.size) if needed else analysis.graph()
    variables = {
        "markings": np.int64(graph.size),
        "tangible": np.int64(graph.size - graph.vanishing.sum()),
        "edges": np.int64(len(graph.source)),
        "residual": analysis.solver.residual,
        "method": np.array(analysis.method, object),
    }
    stopped_by = StoppedBy.SECONDS if late else StoppedBy.SOLVED
    return budget.estimation(answers, stopped_by, warnings=warnings, variables=variables)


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
    budget = solving_budget(stop, runtime)
    chosen = Solver(solver, tolerance, budget.spend, workers=runtime.workers)
    analysis = Analysis(net, Arithmetic(net, budget.spend), chosen, max_markings=marking_limit(max_markings))
    result = dataset(solve(analysis, measures, budget))
    if single_states:
        result["single_state"] = _single_states(net, int(result["tangible"]))
    return result
