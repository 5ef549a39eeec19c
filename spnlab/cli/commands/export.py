"""`spnlab export`: write results as a table."""

from argparse import Namespace
from pathlib import Path

from spnlab.atomic import write_file
from spnlab.cli.arguments import chosen_runs, take_word
from spnlab.cli.terminal import say
from spnlab.decisions.trials import decision_in
from spnlab.errors import SpnlabError
from spnlab.lab.store.collection import join
from spnlab.lab.store.result_file import COMPARISON, result_with
from spnlab.report.results import comparison_table, derived_table, summary, swept
from spnlab.report.tables import FORMATS


def main(arguments: Namespace) -> int:
    arguments.output = take_word(arguments, "output") or arguments.output
    only = arguments.words[0] if len(arguments.words) == 1 else None
    name = arguments.format or Path(arguments.output or "").suffix[1:].lower() or "csv"
    if name not in FORMATS:
        raise SpnlabError(f"{arguments.output}: end it in .csv, .md or .tex, or give --format")
    if (comparison := result_with(COMPARISON, only)) is not None:
        table = comparison_table(comparison, rounded=name != "csv")
    elif (decision := decision_in(only)) is not None:
        table = derived_table(decision, rounded=name != "csv")
    else:
        collected = join(chosen_runs(arguments.words, arguments))
        table = (swept if name == "csv" else summary)(collected, arguments.pool, curves=True)
    if arguments.output:
        write_file(Path(arguments.output).expanduser(), FORMATS[name](table))
    else:
        say(FORMATS[name](table).rstrip("\n"))
    return 0
