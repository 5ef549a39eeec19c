"""How the runs of one estimator on one problem compare with its truth."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass

import xarray as xr

from spnlab.answers.answer import NO_VALUE, Interval
from spnlab.answers.propagation import normal_quantile
from spnlab.errors import SpnlabError
from spnlab.lab.sweep.outcome import RunOutcome
from spnlab.lab.verification import curve_points, intervals
from spnlab.testbed import monte_carlo
from spnlab.testbed.suite import KnownAnswer

PERFORMANCE = (
    "answered",
    "coverage",
    "wrong",
    "bias",
    "error",
    "stated_error",
    "error_ratio",
    "events",
    "cpu_seconds",
    "efficiency",
)


@dataclass(frozen=True)
class Attempt:
    """What one run said of one problem. The defaults are those of a run that gave no result.

    A run is `judged` if it stands by its interval: it converged, or it was given a fixed budget and no precision.
    `error` and `stated_error` are relative to the truth, unless that is 0 or infinite. The run
    `shows_error` if it is off by more than the truth itself may be.
    """

    id: str = ""
    refused: bool = False
    estimate: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    converged: bool = False
    judged: bool = False
    covers: bool = False
    wrong: bool = False
    shows_error: bool = False
    error: float = math.nan
    stated_error: float = math.nan
    events: float = math.nan
    cpu_seconds: float = math.nan

    @property
    def has_result(self) -> bool:
        return bool(self.id)


def answer_to(problem: KnownAnswer, run: xr.Dataset) -> Interval:
    if problem.time is None:
        return intervals(run).get(problem.label, NO_VALUE)
    return curve_points(run).get(problem.label, {}).get(problem.time, NO_VALUE)


def _stated_error(answer: Interval, problem: KnownAnswer, run: xr.Dataset, confidence: float) -> float:
    """The run's standard error, or what its interval implies if it states none or the interval is too narrow for it."""
    value, lower, upper = answer
    quantile = normal_quantile(confidence)
    if problem.time is None and "standard_error" in run:
        stated = float(run["standard_error"].sel(measure=problem.label))
        if 0 < stated * quantile <= max(value - lower, upper - value):
            return stated
    return 0.0 if lower == upper else (upper - lower) / 2 / quantile


def attempt(outcome: RunOutcome, problem: KnownAnswer) -> Attempt:
    """An answer is an estimate within its interval. It is wrong if it is off by more than twice its half-width."""
    run = outcome.result
    if run is None:
        return Attempt(refused=outcome.refused)
    stop = json.loads(run.attrs["config"])["stop"]
    try:
        answer = answer_to(problem, run)
        estimate, lower, upper = answer
        is_answer = lower <= estimate <= upper
        stated_error = _stated_error(answer, problem, run, stop["confidence"]) if is_answer else math.nan
        converged = is_answer and bool(run["converged"].sel(measure=problem.label))
        events, cpu_seconds = float(run["events"]), float(run.get("cpu_seconds", run["seconds"]))
    except (KeyError, TypeError, ValueError):
        raise SpnlabError(
            f"the estimator {run.attrs['estimator']} must return estimate, lower, upper and converged over "
            "measure, and one number each for events and seconds"
        ) from None
    truth = problem.truth
    size = abs(truth) if math.isfinite(truth) else 0.0
    slack = problem.relative_error * size
    error = 0.0 if estimate == truth else estimate - truth
    covers = lower - slack <= truth <= upper + slack
    return Attempt(
        id=run.attrs["run_id"],
        estimate=estimate,
        lower=lower,
        upper=upper,
        converged=converged,
        judged=converged or (stop["precision"] == 0 and is_answer),
        covers=covers,
        wrong=not (covers or abs(error) <= upper - lower + slack),
        shows_error=abs(error) > slack,
        error=error / (size or 1),
        stated_error=stated_error / (size or 1),
        events=events,
        cpu_seconds=cpu_seconds,
    )


def performance(attempts: Sequence[Attempt]) -> dict[str, Interval]:
    """Each summary in PERFORMANCE, over runs with different seeds. All are NaN if every run was refused."""
    if all(one.refused for one in attempts):
        return dict.fromkeys(PERFORMANCE, NO_VALUE)
    judged = [one for one in attempts if one.judged]
    finished = [one for one in attempts if one.has_result]
    error = monte_carlo.root_mean_square([one.error for one in judged])
    stated_error = monte_carlo.mean([one.stated_error for one in judged], least=0.0)
    cpu_seconds = monte_carlo.median([one.cpu_seconds for one in finished])
    known_error = error if any(one.shows_error for one in judged) else NO_VALUE
    return {
        "answered": monte_carlo.share([one.converged for one in attempts]),
        "coverage": monte_carlo.share([one.covers for one in judged]),
        "wrong": monte_carlo.share([one.wrong for one in judged]),
        "bias": monte_carlo.mean([one.error for one in judged]),
        "error": error,
        "stated_error": stated_error,
        "error_ratio": monte_carlo.product([(1, known_error), (-1, stated_error)]),
        "events": monte_carlo.median([one.events for one in finished]),
        "cpu_seconds": cpu_seconds,
        "efficiency": monte_carlo.product([(-2, known_error), (-1, cpu_seconds)]),
    }


def overall_performance(by_problem: Sequence[Sequence[Attempt]]) -> dict[str, Interval]:
    """The shares over all problems that were not refused. Each problem has an attempt for each seed.

    The measures of one run are not independent, nor are similar nets under one seed. The intervals allow for
    whichever of the two shows the larger effect.
    """
    taken = [attempts for attempts in by_problem if not all(one.refused for one in attempts)]
    placed = [(position, one) for attempts in taken for position, one in enumerate(attempts)]

    def pooled(flag: str, among: Sequence[tuple[int, Attempt]]) -> Interval:
        flags = [getattr(one, flag) for _, one in among]
        runs = [one.id or f"failed {number}" for number, (_, one) in enumerate(among)]
        seed_positions = [position for position, _ in among]
        effect = monte_carlo.design_effect(flags, runs)
        if len(set(flags)) > 1 and len(set(seed_positions)) > 1:  # Else nothing shows an effect of the seed.
            effect = max(effect, monte_carlo.design_effect(flags, seed_positions))
        return monte_carlo.share(flags, effect)

    judged = [(position, one) for position, one in placed if one.judged]
    return {
        "answered": pooled("converged", placed),
        "coverage": pooled("covers", judged),
        "wrong": pooled("wrong", judged),
    }
