"""`spnlab list`: a line for each stored run and each failure."""

import shlex
from argparse import Namespace
from os.path import exists

import xarray as xr

from spnlab.answers.notation import interval_text
from spnlab.cli.arguments import chosen_runs
from spnlab.cli.estimates import failure_text, finished_text
from spnlab.cli.terminal import say, show_table
from spnlab.lab.estimation import has_fixed_budget
from spnlab.lab.store.collection import NoResults, settings_of
from spnlab.lab.store.folder import Store
from spnlab.lab.verification import intervals
from spnlab.report.tables import Entry, Table


def _list_row(run: xr.Dataset) -> list[Entry]:
    settings, found = settings_of(run), intervals(run)
    given = shlex.split(run.attrs.get("command", ""))[2:]
    others = [word for word in given if word.partition("=")[0] not in ("model", "estimator", "seed")]
    measure, numbers = next(iter(found.items()))
    result = f"{measure} = {interval_text(numbers)}"
    if len(found) > 1:
        result += f" and {len(found) - 1} more"
    state = "done" if run["converged"].values.all() else "not converged"
    if has_fixed_budget(run):
        state = "fixed budget"
    what = [settings["model"], settings["estimator"], settings["seed"], " ".join(others)]
    return [run.attrs["run_id"], finished_text(run), *what, result, state]


def main(arguments: Namespace) -> int:
    try:
        runs = sorted(chosen_runs(arguments.words, arguments), key=lambda run: run.attrs["finished"])
        header = ["id", "finished (UTC)", "model", "estimator", "seed", "settings", "result", "state"]
        show_table(Table(header, list(map(_list_row, runs))))
    except NoResults as nothing:
        say(str(nothing))
    for folder in list(filter(exists, arguments.words)) or [arguments.store]:
        for record in Store.at(folder).failures():
            say(f"{record['run_id']} {failure_text(record['command'], record['error'])}")
    return 0
