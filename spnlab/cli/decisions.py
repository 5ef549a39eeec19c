"""What `sensitivity` and `optimize` share: their words, and their results on the terminal."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace

import xarray as xr

from spnlab.answers.notation import number
from spnlab.cli.arguments import chosen_sweep, config_location, with_net_file
from spnlab.cli.estimates import SHOWN, show_run
from spnlab.cli.terminal import say, show_table, tell, watching
from spnlab.decisions.trials import Trials, is_solved, record_of
from spnlab.errors import SpnlabError
from spnlab.lab.config.application import open_application
from spnlab.lab.config.request import read_request
from spnlab.lab.store.result_file import made_and_saved
from spnlab.report.results import derived_table
from spnlab.report.tables import Table


def _show_search(result: xr.Dataset, objective: str, goal: str) -> None:
    values = zip(result["parameter"].values, result["best"].values.tolist(), strict=True)
    best = ", ".join(f"{name} = {number(value)}" for name, value in values)
    say(f"{objective} is {'least' if goal == 'minimize' else 'greatest'} at {best}")
    header, rows = derived_table(result, rounded=True).without(["tied"])
    tied = [row for row, is_tied in zip(rows[1:], result["tied"].values[1:], strict=True) if is_tied]
    # Along a real axis, exact values that differ by rounding are no other candidates.
    is_apart = (abs(result["tried"] - result["best"]) > 1e-3 * abs(result["best"])).any("parameter").values
    if is_solved(result, objective):
        tied = [row for row, own in zip(rows, result["tied"].values & is_apart, strict=True) if own]
    if tied:
        say(f"{len(tied)} of the other {len(rows) - 1} candidates cannot be told from it:")
        show_table(Table(header, tied[:SHOWN]))
    elif not is_solved(result, objective):
        say(f"the other {len(rows) - 1} candidates are worse, by more than chance")


def show_decision(result: xr.Dataset) -> None:
    record = record_of(result)
    show_run(result)
    say()
    if "best" in result:
        _show_search(result, record["objective"], record["kind"])
    else:
        show_table(derived_table(result, rounded=True))
    for name, why in record.get("left_out", {}).items():
        say(f'left out "{name}": {why}')
    for warning in record["warnings"]:
        tell(f"warning: {warning}")


def decide(arguments: Namespace, words: Sequence[str], method: Callable[[Trials], xr.Dataset]) -> int:
    """`words` are the settings of the first run."""
    words = with_net_file(words, arguments, is_required=False)
    with open_application(config_location(arguments), words) as application:
        request = read_request(application, words, multirun=False)
        sweep, (first, *others) = chosen_sweep(arguments, request), request.runs()
    if others:
        raise SpnlabError(f"{arguments.command} starts from one run, but these settings make a sweep")
    with watching() as watch:
        trials = Trials.of_settings(first.config, replace(sweep, watch=watch))
        result = made_and_saved(lambda: method(trials), first.output)
    show_decision(result)
    say(f"{len(trials.made):,} runs in {sweep.store.folder}")
    if first.output:
        say(f"written to {first.output}, which `spnlab plot` draws")
    return 0
