"""`compare`: estimators side by side on a suite, as one dataset."""

import json
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spnlab.answers.answer import NO_VALUE, Interval
from spnlab.budget.stop import Stop
from spnlab.errors import NotApplicable, SpnlabError, SpnlabWarning
from spnlab.lab.config.preparation import PreparedRun, whole
from spnlab.lab.config.settings import MAX_RUNS, Config, nest, plain
from spnlab.lab.provenance import environment, now
from spnlab.lab.store.folder import Store
from spnlab.lab.store.result_file import COMPARISON, FORMAT_VERSION, made_and_saved
from spnlab.lab.sweep.outcome import RunOutcome
from spnlab.lab.sweep.runner import Sweep
from spnlab.lab.verification import curve_points, intervals
from spnlab.testbed.performance import Attempt, attempt, overall_performance, performance
from spnlab.testbed.planning import ComparedEstimator, compared_estimators, for_one_measure, run_on_net
from spnlab.testbed.suite import KnownAnswer, chosen_problems, read_suite, suite_folder

File = str | os.PathLike[str]

_KEPT_OF_RUNS = (
    "id",
    "estimate",
    "lower",
    "upper",
    "converged",
    "judged",
    "covers",
    "wrong",
    "stated_error",
    "events",
    "cpu_seconds",
)
_REFUSED = RunOutcome("", refused=True)

_Outcomes = dict[tuple[str, Path, str, int], RunOutcome]
"""By the estimator's label, the net's file, the measure and the seed."""


def _carried_out(runs: Sequence[tuple[str, Path, PreparedRun]], sweep: Sweep) -> _Outcomes:
    ended = sweep.run([(run.config, run) for _, _, run in runs]) if runs else []
    return {
        (label, file, measure, run.config["seed"]): outcome
        for (label, file, run), outcome in zip(runs, ended, strict=True)
        for measure in run.config["measure"]
    }


def _outcomes(
    all_compared: Sequence[ComparedEstimator],
    problems: Sequence[KnownAnswer],
    seeds: Sequence[int],
    sweep: Sweep,
) -> tuple[_Outcomes, dict[str, str]]:
    """The outcomes of what is not refused beforehand, and by an estimator's label one reason why it refuses."""
    by_file: dict[Path, list[KnownAnswer]] = {}
    for problem in problems:
        by_file.setdefault(problem.file, []).append(problem)
    if (count := len(all_compared) * len(by_file) * len(seeds)) > MAX_RUNS:
        raise SpnlabError(f"the comparison has {count:,} runs; the limit is {MAX_RUNS:,}")
    runs, reasons = [], {}
    for compared, (file, own) in product(all_compared, by_file.items()):
        try:
            run = run_on_net(compared, file, own)
            runs += [(compared.label, file, run.with_seed(seed)) for seed in seeds]
        except NotApplicable as error:
            reasons[compared.label] = str(error)
    outcomes = _carried_out(runs, sweep)
    # A refusal at run time does not say which measure it is for, so each is tried alone.
    one_by_one = [
        (label, file, for_one_measure(run, measure))
        for label, file, run in runs
        for measure in run.config["measure"]
        if len(run.config["measure"]) > 1 and outcomes[label, file, measure, run.config["seed"]].refused
    ]
    outcomes |= _carried_out(one_by_one, sweep)
    return outcomes, reasons | {label: one.error for (label, *_), one in outcomes.items() if one.refused}


def _with_intervals(summaries: Sequence[Mapping[str, Interval]], like: xr.DataArray) -> dict[str, Any]:
    """`x`, `x_lower` and `x_upper` for each summary `x`. They are given for each cell of `like`, row by row."""
    variables = {}
    for name in summaries[0]:
        numbers = np.reshape([summary[name] for summary in summaries], (*like.shape, 3))
        for end, suffix in enumerate(("", "_lower", "_upper")):
            variables[name + suffix] = (like.dims, numbers[..., end])
    return variables


def _dataset(
    all_compared: Sequence[ComparedEstimator],
    problems: Sequence[KnownAnswer],
    seeds: Sequence[int],
    attempts: Sequence[Sequence[Sequence[Attempt]]],
) -> xr.Dataset:
    """`attempts` are by estimator, problem and seed."""

    def texts(items: Iterable[str]) -> np.ndarray:
        return np.array(list(items), object)

    result = xr.Dataset(
        {
            "truth": ("problem", [problem.truth for problem in problems]),
            "truth_relative_error": ("problem", [problem.relative_error for problem in problems]),
            "kind": ("problem", texts(" ".join(problem.kinds) for problem in problems)),
            "source": ("problem", texts(problem.source for problem in problems)),
            "confidence": ("estimator", [Stop(**one.config["stop"]).confidence for one in all_compared]),
            "judged": (
                ("estimator", "problem"),
                [[sum(one.judged for one in cell) for cell in row] for row in attempts],
            ),
        },
        coords={
            "estimator": texts(compared.label for compared in all_compared),
            "problem": texts(problem.name for problem in problems),
            "seed": list(seeds),
        },
    )
    result = result.assign(
        _with_intervals([performance(cell) for row in attempts for cell in row], result["judged"])
    )
    overall = _with_intervals(list(map(overall_performance, attempts)), result["confidence"])
    result = result.assign({f"overall_{name}": variable for name, variable in overall.items()})
    for name in _KEPT_OF_RUNS:
        values = [[[getattr(one, name) for one in cell] for cell in row] for row in attempts]
        result[f"run_{name}"] = (
            ("estimator", "problem", "seed"),
            np.array(values, object if name == "id" else None),
        )
    return result


def compare_configs(configs: Sequence[Config], problems: Sequence[KnownAnswer], sweep: Sweep) -> xr.Dataset:
    """The comparison of the estimators that the configs name, each with all the seeds that they have."""
    seeds = list(dict.fromkeys(whole("seed", config["seed"], 0, 2**63 - 1) for config in configs))
    all_compared = compared_estimators(configs)
    outcomes, refusals = _outcomes(all_compared, problems, seeds, sweep)
    attempts = [
        [
            [
                attempt(
                    outcomes.get((compared.label, problem.file, problem.measure, seed), _REFUSED), problem
                )
                for seed in seeds
            ]
            for problem in problems
        ]
        for compared in all_compared
    ]
    failures = {one.command: one.error for one in outcomes.values() if one.error and not one.refused}
    record = {
        "estimators": {
            one.label: {key: one.config[key] for key in ("estimator", "stop")} for one in all_compared
        },
        "failures": list(failures.items()),
        "refusals": refusals,
    }
    return _dataset(all_compared, problems, seeds, attempts).assign_attrs(
        {"format_version": FORMAT_VERSION, COMPARISON: json.dumps(record), **environment(), "finished": now()}
    )


def failures_of(comparison: xr.Dataset) -> list[RunOutcome]:
    """The runs that ended in an error other than a refusal."""
    record = json.loads(comparison.attrs[COMPARISON])
    return [RunOutcome(command, error=error) for command, error in record["failures"]]


def refusal_of(comparison: xr.Dataset, label: str) -> str:
    """One of the reasons that an estimator gave for refusing."""
    return json.loads(comparison.attrs[COMPARISON]).get("refusals", {}).get(label, "").partition("\n")[0]


def misquoted_answers(comparison: xr.Dataset, runs: Iterable[xr.Dataset]) -> list[str]:
    """Where `run_estimate`, `run_lower` and `run_upper` are not what the run gives for that measure at any time."""
    given = {run.attrs["run_id"]: (intervals(run), curve_points(run)) for run in runs}
    cells = comparison[["run_id", "run_estimate", "run_lower", "run_upper"]].to_dataframe(
        ["estimator", "problem", "seed"]
    )
    faults = []
    for (_, problem, _), run_id, *quoted in cells[cells["run_id"] != ""].itertuples():
        last, curves = given[run_id]
        label = problem.partition("/")[2].partition("@")[0]
        answers = [NO_VALUE, last.get(label, NO_VALUE), *curves.get(label, {}).values()]
        if not any(np.array_equal(quoted, answer, equal_nan=True) for answer in answers):
            faults.append(f"run {run_id}: the comparison has another answer to {problem}")
    return faults


def _listed(given: Any) -> list[Any]:
    if isinstance(given, range) and len(given) > MAX_RUNS:
        raise SpnlabError(f"the comparison has {len(given):,} seeds; the limit is {MAX_RUNS:,} runs")
    given = plain(given)
    return given if isinstance(given, list) else [] if given is None else [given]


def compare(
    suite: File | None = None,
    estimator: str | Sequence[str] = "auto",
    seed: int | Sequence[int] = 0,
    problem: str | Sequence[str] | None = None,
    kind: str | Sequence[str] | None = None,
    stop: Stop | Mapping[str, Any] | None = None,
    workers: int | None = None,
    store: File | None = None,
    output: File | None = None,
    **options: Any,
) -> xr.Dataset:
    """Run estimators on nets whose answers are known, and measure how right, how honest and how fast they are.

    Args:
        suite: A folder of net files with a truths.csv. By default, the suite that comes with spnlab.
        estimator: One name or several, of shipped or registered estimators.
        seed: The seeds, such as `range(100)`. Each gives one run of each estimator on each net.
        problem: Keep only these nets, or these problems, which are named NET/MEASURE.
        kind: Keep only the problems that have all of these tags.
        stop: When each run ends. With a precision of 0 all runs are judged, and otherwise those that converged.
        workers: The cores of each run. By default, all.
        store: Where the runs are kept, so that none is made twice. By default $SPNLAB_STORE, or spnlab-runs.
        output: A file to write the result to.
        **options: Options of the estimators. Each goes to those that have it.

    Returns:
        A dataset over `estimator` and `problem`, which is NaN where an estimator refuses. It has `truth`; the
        shares `answered`, `coverage` and `wrong`; the relative `bias`, `error` and `stated_error`; and `events`,
        `cpu_seconds` and `efficiency`. The 95% Monte Carlo interval of each `x` is `x_lower` and `x_upper`.

    Example:
        spnlab.compare(estimator=["batch_means", "cycles"], seed=range(20), problem="mm1/L").coverage
    """
    names, seeds = _listed(estimator), _listed(seed)
    if not (names and seeds):
        raise SpnlabError("compare needs at least one estimator and one seed")
    shared = {"stop": asdict(stop) if isinstance(stop, Stop) else stop or {}}
    own = [nest({**shared, "estimator": {**options, "name": name}}.items()) for name in names]
    configs = [config | {"seed": one} for config in own for one in seeds]
    problems = chosen_problems(read_suite(suite_folder(suite)), _listed(problem), _listed(kind))
    result = made_and_saved(
        lambda: compare_configs(configs, problems, Sweep(Store.at(store), workers)), output
    )
    if failed := failures_of(result):
        message = (
            f"{len(failed):,} of the runs failed, and count as not answered. The first: {failed[0].error}"
        )
        warnings.warn(message, SpnlabWarning, stacklevel=2)
    return result
