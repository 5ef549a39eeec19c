"""`spnlab reproduce`: run studies and report their verdicts."""

import re
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from spnlab.cli.arguments import chosen_sweep, config_location
from spnlab.cli.terminal import say, watching
from spnlab.cli.verdicts import conclude
from spnlab.lab.config.application import open_application
from spnlab.lab.config.request import read_request
from spnlab.report.reproduction import run_studies


def main(arguments: Namespace) -> int:
    settings = [word for word in arguments.words if re.match(r"\+*(hydra[./][^=]*|workers|store)=", word)]
    names = [word for word in arguments.words if word not in settings]
    with open_application(config_location(arguments), settings) as application:
        sweep = chosen_sweep(arguments, read_request(application, settings, multirun=False))
    folder = Path(arguments.out or "spnlab-report")
    named_folder = arguments.config_dir or arguments.config_path
    config_folder = Path(named_folder).expanduser() if named_folder else None
    with watching() as watch:
        studies = run_studies(names, arguments.quick, folder, replace(sweep, watch=watch), config_folder)
    if resumed := sum(outcome.resumed for study in studies for outcome in study.runs.all_outcomes()):
        say(f"{resumed:,} of the runs resumed from a checkpoint")
    return conclude(studies, folder)
