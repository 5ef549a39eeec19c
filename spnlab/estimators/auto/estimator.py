"""Exact answers where they are affordable, and for each other measure the simulation that suits it.

Every choice rests on counts of markings, steps and firings, so it is the same on a slow or a busy machine.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from spnlab.answers.dataset import Estimation, StoppedBy
from spnlab.answers.notes import Doubt
from spnlab.budget.runtime import Runtime
from spnlab.budget.stop import PATIENCE, Stop
from spnlab.errors import SpnlabError
from spnlab.estimators.auto.choice import Assignment, for_rare_event, plain_simulator
from spnlab.estimators.auto.simulations import Cuts, Simulations
from spnlab.estimators.auto.solving import ExactAttempt
from spnlab.estimators.exact import Found, marking_limit, operands_of, solving_budget, unsolved
from spnlab.exact.bounds import COARSE
from spnlab.exact.graph.reachability import steps_per_marking
from spnlab.net import Net
from spnlab.net.measures.formula_bounds import simulated_apart
from spnlab.net.measures.measure import labels
from spnlab.net.measures.query import LongRun
from spnlab.simulation.rare_events import rare_event_method
from spnlab.simulation.rounds import UNSIMULATED

_STEPS_PER_SECOND = 2.5e8
"""The exact attempt's steps for each second of `stop.max_seconds`. They take about a quarter of it."""
_LONGEST_PILOT, _SHORTEST_PILOT = 1 << 21, 1 << 12  # firings
_PILOT_SHARE = 0.1  # of the steps, and of a budget of firings
_SPARE = 0.8  # for the chance in an interval's width, when operands are run again
_FINER = 3  # times as fine are they run each time, while a step of the formula lies within their intervals


def objections(net: Net, measure: str) -> list[str]:
    return []


class _Plan:
    """What is found so far, and who is to answer each measure."""

    def __init__(self, attempt: ExactAttempt, simulations: Simulations) -> None:
        self.net, self.stop, self.simulations = attempt.net, simulations.budget.stop, simulations
        self.found: Found = dict(attempt.found)
        self.chosen = dict.fromkeys(attempt.found, attempt.choice)
        for name, why in attempt.refused.items():
            self.chosen[name] = Assignment(
                plain_simulator(self.net, name) or "exact", f"not exact, since {why}"
            )
            if self.chosen[name].estimator == "exact":
                self.found[name] = unsolved(labels(name, self.net.measures[name]), why)
        self.failures: list[SpnlabError] = []

    def look_for_rare_events(self, firings: int) -> None:
        """Long-run measures share one pilot run. Any other has its own."""
        pilots = defaultdict(list)
        for name, choice in self.chosen.items():
            if name not in self.found and rare_event_method(self.net, name):
                pilots[choice.estimator, isinstance(self.net.query(name), LongRun) or name].append(name)
        firings = max(
            min(firings, int(_PILOT_SHARE * (self.stop.max_events or 1e18) / max(len(pilots), 1))), 1
        )
        for (estimator, _), names in pilots.items():
            try:
                seen = self.simulations.pilot(estimator, names, firings)
            except SpnlabError:
                continue  # The main run will meet that too.
            for name in names:
                if rare := for_rare_event(self.net, name, seen[name], firings, self.stop):
                    self.chosen[name] = rare._replace(reason=f"{self.chosen[name].reason}; {rare.reason}")

    def assign_formula(self, name: str) -> bool:
        """Give a formula to a plain simulation if that has all of its operands, and return whether one has."""
        estimators = {self.chosen[operand].estimator for operand in self.net.formulas.operands([name])}
        simulator = plain_simulator(self.net, name)
        if simulator and estimators == {simulator}:
            self.chosen[name] = Assignment(simulator, "the measures in the formula are simulated together")
            return True
        return False

    def simulate(self, precisions: Mapping[str, float]) -> None:
        """One run for each estimator and precision. A run that fails costs only its own measures."""
        runs = defaultdict(list)
        for name, precision in precisions.items():
            runs[self.chosen[name].estimator, precision].append(name)
        for done, ((estimator, precision), names) in enumerate(runs.items()):
            try:
                self.found |= self.simulations.run(estimator, names, 1 / (len(runs) - done), precision)
            except SpnlabError as error:
                self.failures.append(error)
                self.found |= {
                    name: unsolved(labels(name, self.net.measures[name]), str(error)) for name in names
                }

    def combine(self, name: str) -> float:
        """A formula from separate answers. Return the factor by which its interval is too wide, if more can help."""
        operands = self.net.formulas.operands([name])
        estimators = list(dict.fromkeys(self.chosen[operand].estimator for operand in operands)) or ["exact"]
        precision = self.stop.precision
        if estimators == ["exact"]:
            precision = max(precision, COARSE)
            self.chosen[name] = (
                self.chosen[operands[0]] if operands else Assignment("exact", "it is a constant")
            )
        else:
            self.chosen[name] = Assignment(
                "+".join(estimators), "the formula adds up the errors of separate answers"
            )
        answers = operands_of(self.net, name, self.found)
        answer = simulated_apart(self.net.formulas, name, answers, precision)
        self.found[name] = {name: answer}
        if answer.converged or not (self.stop.precision and all(each.converged for each in answers.values())):
            return 0.0
        if answer.has(Doubt.AT_STEP):
            return _FINER
        return answer.relative_width / precision if math.isfinite(answer.relative_width) else 0.0

    def finer_precisions(self, formulas: Sequence[str]) -> dict[str, float]:
        """What the simulated operands must reach for these formulas to converge."""
        wanted: dict[str, float] = {}
        for name in formulas:
            if (excess := self.combine(name)) > 1:
                for operand in self.net.formulas.operands([name]):
                    if self.chosen[operand].estimator != "exact":
                        reached = max(each.relative_width for each in self.found[operand].values())
                        wanted[operand] = min(wanted.get(operand, 1), _SPARE * reached / excess)
        return {operand: precision for operand, precision in wanted.items() if precision > 0}

    def carry_out(self, measures: Sequence[str]) -> None:
        formulas = self.net.formulas
        apart = [name for name in measures if name in formulas.trees and not self.assign_formula(name)]
        needed = [name for name in measures if name not in apart] + formulas.operands(apart)
        self.simulate({name: self.stop.precision for name in needed if name not in self.found})
        while finer := self.finer_precisions(apart):
            earlier, before = {name: self.found[name] for name in finer}, self.simulations.budget.events
            self.simulate(finer)
            # A budget may have ended a run before it was as good as the one before.
            cut = [name for name in finer if not all(each.converged for each in self.found[name].values())]
            self.found |= {name: earlier[name] for name in cut}
            next_cost = (self.simulations.budget.events - before) * (_FINER / _SPARE) ** 2
            if cut or not next_cost or (next_cost > PATIENCE and not self.stop.has_budget):
                break
        for name in apart:
            self.combine(name)


def _stopped_by(attempt: ExactAttempt, results: Sequence[Estimation]) -> StoppedBy:
    ends = [result.stopped_by for result in results]
    if attempt.is_late or StoppedBy.SECONDS in ends:
        return StoppedBy.SECONDS
    return next(
        (end for end in ends if end != StoppedBy.PRECISION), StoppedBy.PRECISION if ends else StoppedBy.SOLVED
    )


def _replayed(replay: Mapping[str, Any]) -> tuple[float | None, list[Cuts]]:
    try:
        return Stop(max_seconds=replay["seconds"]).max_seconds, list(replay["rounds"])
    except (KeyError, TypeError):
        raise SpnlabError("estimator.replay must be the attribute `replay` of a result") from None


def estimate(
    net: Net,
    measures: Sequence[str],
    stop: Stop,
    seed: int,
    runtime: Runtime,
    *,
    max_markings: int = 500_000,
    max_work: float = 5e10,
    replay: dict[str, Any] | None = None,
    skip_checks: Sequence[str] = (),
) -> Estimation:
    """Exact answers may take `max_markings` and `max_work` arithmetic steps, or fewer steps on a short budget of
    time. `replay` is that attribute of an earlier result: what its budget of time came to, in counts."""
    if not 0 <= max_work < math.inf:
        raise SpnlabError(f"estimator.max_work must be a number of steps, zero or more, but is {max_work!r}")
    seconds, rounds = _replayed(replay) if replay else (stop.max_seconds, [])
    steps = (seconds or math.inf) * _STEPS_PER_SECOND
    budget = solving_budget(stop, runtime, min(max_work, steps))
    attempt = ExactAttempt(net, marking_limit(max_markings), budget)
    attempt.solve(net.formulas.operands(measures), stop.precision)

    simulations = Simulations(net, budget, seed, runtime, skip_checks, rounds)
    plan = _Plan(attempt, simulations)
    pilot = _PILOT_SHARE * steps / steps_per_marking(net)
    plan.look_for_rare_events(int(min(max(pilot, _SHORTEST_PILOT), _LONGEST_PILOT)))
    plan.carry_out(measures)
    simulations.close()

    answers, results = {}, simulations.results
    for name in measures:
        shared = {
            "chosen": plan.chosen[name].estimator,
            "reason": plan.chosen[name].reason,
            "reached": math.nan,
        }
        for label, answer in plan.found[name].items():
            answers[label] = answer._replace(
                details={**shared, **UNSIMULATED, "exposure": math.nan, **answer.details}
            )
    if plan.failures and all(math.isnan(answer.estimate) for answer in answers.values()):
        raise plan.failures[0]
    cuts = [result.attributes.get("cut_at") for result in results]
    return budget.estimation(
        answers,
        _stopped_by(attempt, results),
        warnings=list(dict.fromkeys(text for result in results for text in result.warnings)),
        variables={"probe_events": np.int64(simulations.probe_events)},
        attributes={"replay": {"seconds": seconds, "rounds": cuts}} if seconds else {},
    )
