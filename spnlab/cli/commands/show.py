"""`spnlab show`: a result, and how it was made."""

import json
from argparse import Namespace

from spnlab.cli.arguments import named_results
from spnlab.cli.comparison import show_comparison
from spnlab.cli.decisions import show_decision
from spnlab.cli.estimates import show_left_out, show_run
from spnlab.cli.terminal import say, show_table
from spnlab.lab.store.collection import settings_of
from spnlab.lab.store.result_file import COMPARISON
from spnlab.lab.store.stacking import separate
from spnlab.report.results import entry_of, summary
from spnlab.report.tables import Table

_LONG_ATTRIBUTES = (
    "config",
    "net",
    "versions",
    "warnings",
    "left_out",
    "model",
    "estimator",
    "seed",
    "derived",
)


def main(arguments: Namespace) -> int:
    (result,) = named_results(arguments, 1)
    if COMPARISON in result.attrs:
        show_comparison(result)
        return 0
    if "runs" in result.attrs:
        show_table(summary(result, pooled=True))
        say(f"{len(separate(result)):,} runs; `spnlab list FILE` lists them")
        return 0
    (show_decision if "derived" in result.attrs else show_run)(result)
    show_left_out([json.loads(result.attrs.get("left_out", "{}"))])
    facts = settings_of(result) | json.loads(result.attrs["versions"])
    facts |= {key: str(value) for key, value in result.attrs.items() if key not in _LONG_ATTRIBUTES}
    facts["variables"] = ", ".join(map(str, result.data_vars))
    say()
    show_table(Table(["key", "value"], [[key, entry_of(value)] for key, value in facts.items()]))
    return 0
