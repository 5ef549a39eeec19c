"""`spnlab diff`: two results side by side."""

import math
from argparse import Namespace
from os.path import exists

import xarray as xr

from spnlab.answers.notation import interval_text
from spnlab.answers.propagation import difference
from spnlab.cli.arguments import named_results
from spnlab.cli.terminal import say, show_table
from spnlab.decisions.trials import is_solved
from spnlab.errors import SpnlabError
from spnlab.lab.store.result_file import COMPARISON
from spnlab.lab.store.stacking import separate
from spnlab.lab.verification import CHANCE, Gap, changes, gaps, intervals, p_value
from spnlab.report.results import entry_of
from spnlab.report.tables import Table


def _judgement(measure: str, apart: dict[str, Gap]) -> str:
    if (gap := apart.get(measure)) is None:
        return "only in one"
    if math.isnan(gap.distance):
        return "cannot tell: an interval is missing"
    if gap.distance == 0:
        return "equal"
    differ = p_value(gap.distance) < CHANCE / len(apart)
    return f"{'differ by more than' if differ else 'agree within'} chance (p = {p_value(gap.distance):.2g})"


def _two_runs(arguments: Namespace) -> tuple[list[xr.Dataset], list[str]]:
    """With their titles. They are two results, or the two runs of one sweep."""
    is_one_file = len(arguments.words) == 1 and exists(arguments.words[0])
    results = named_results(arguments, 1 if is_one_file else 2)
    if any(COMPARISON in result.attrs for result in results):
        raise SpnlabError(
            "diff compares two single runs, not a comparison of estimators: give two of its run_id"
        )
    runs = [run for result in results for run in separate(result)]
    if len(runs) > 2:
        raise SpnlabError("diff compares two single runs, but a file holds several")
    if len(runs) < 2:
        raise SpnlabError("diff takes 2 results, or a sweep of two runs: files, or ids from `spnlab list`")
    return runs, arguments.words if len(results) == 2 else ["first", "second"]


def main(arguments: Namespace) -> int:
    (first, second), titles = _two_runs(arguments)
    if changed := changes(first, second):
        show_table(Table(["changed", *titles], [list(map(entry_of, row)) for row in changed]))
    else:
        say("config, net and code are the same")
    say()
    apart, found, rows = gaps(first, second), [intervals(first), intervals(second)], []
    for measure in found[0] | found[1]:
        gap, name = apart.get(measure), measure
        shown = [*(own.get(measure) for own in found), None]
        if gap:
            are_bounds = is_solved(first, measure) and is_solved(second, measure)
            shown = [gap.one, gap.other, difference(gap.other, gap.one, are_bounds)]
        if gap and gap.time is not None:
            name = f"{measure} at {gap.time:g}"
        rows.append(
            [name, *(interval_text(own, 12) if own else "" for own in shown), _judgement(measure, apart)]
        )
    show_table(Table(["measure", *titles, "difference", "estimates"], rows))
    say("the difference is the second less the first")
    if any(gap.time is not None for gap in apart.values()):
        say("curves are compared at all times that they share, and shown where they are farthest apart")
    return 0
