"""A comparison of estimators on the terminal."""

import numpy as np
import xarray as xr
from scipy.special import bdtr

from spnlab.answers.answer import Interval
from spnlab.answers.notation import interval_text, number, percentage
from spnlab.cli.estimates import SHOWN, show_failures
from spnlab.cli.terminal import say, show_table
from spnlab.errors import first_few
from spnlab.report.results import comparison_table
from spnlab.report.tables import Table
from spnlab.testbed.comparison import failures_of, refusal_of

_FALSE_ALARMS = 0.025
"""The most that the chance may be that an honest estimator is said to cover too seldom on some single problem."""


def _show_overall(comparison: xr.Dataset) -> None:
    names, rows = ["answered", "coverage", "wrong"], []
    for label in comparison["estimator"].values:
        own = comparison.sel(estimator=label)
        shares = [
            percentage(*(float(own[f"overall_{name}{end}"]) for end in ("", "_lower", "_upper")))
            for name in names
        ]
        rows.append([label, f"{int(own['answered'].count())} of {own.sizes['problem']}", *shares])
    show_table(Table(["estimator", "problems taken", *names], rows))


def _wrong_answers(own: xr.Dataset) -> list[str]:
    """For each problem that one estimator got wrong, the first run that did."""
    lines = []
    for name in own["problem"].values[own["wrong"].values > 0]:
        runs = own.sel(problem=name)
        wrong = runs.isel(seed=(runs["run_judged"] & runs["run_wrong"]).values)
        first = wrong.isel(seed=0)
        estimate, lower, upper = (float(first[f"run_{end}"]) for end in ("estimate", "lower", "upper"))
        answer = interval_text(Interval(estimate, lower, upper))
        lines.append(
            f"{own['estimator'].item()} is wrong on {name} in {wrong.sizes['seed']} of {int(runs['judged'])}: "
            f"seed {int(first['seed'])} gave {answer} for {number(float(runs['truth']))} (run {first['run_id'].item()})"
        )
    return lines


def _low_coverage(own: xr.Dataset) -> list[str]:
    """Where one estimator covers too seldom. Single problems are tested with Bonferroni's correction."""
    level, judged = float(own["confidence"]), own["judged"].values
    hits = (own["run_judged"] & own["run_covers"]).sum("seed").values
    is_low = bdtr(hits, judged, level) < _FALSE_ALARMS / max(int(np.count_nonzero(judged)), 1)
    places = ["over all problems"] if own["overall_coverage_upper"] < level else []
    places += [f"on {first_few(own['problem'].values[is_low], SHOWN)}"] if is_low.any() else []
    name = own["estimator"].item()
    return [f"{name} covers less than {100 * level:g}%, by more than chance, {place}" for place in places]


def show_comparison(comparison: xr.Dataset) -> None:
    show_table(comparison_table(comparison, rounded=True))
    say()
    _show_overall(comparison)
    seeds = comparison.sizes["seed"]
    say(f"{seeds:,} seed{'s' * (seeds > 1)}; in brackets, 95% Monte Carlo intervals")
    for label in comparison["estimator"].values:
        own = comparison.sel(estimator=label)
        if not own["answered"].count():
            say(f"{label} refuses all of these problems, for example: {refusal_of(comparison, label)}")
        for line in _wrong_answers(own) + _low_coverage(own):
            say(line)
    show_failures(failures_of(comparison))
