"""`spnlab report`: write a report again from its stored datasets."""

from argparse import Namespace
from pathlib import Path

from spnlab.cli.verdicts import conclude
from spnlab.errors import SpnlabError
from spnlab.studies.assessment import assess
from spnlab.studies.runs import load_studies


def main(arguments: Namespace) -> int:
    if len(arguments.words) > 1:
        raise SpnlabError("report takes one folder")
    source = Path(arguments.words[0] if arguments.words else "spnlab-report")
    return conclude(list(map(assess, load_studies(source))), Path(arguments.out or "spnlab-report"))
