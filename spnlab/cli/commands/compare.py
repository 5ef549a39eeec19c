"""`spnlab compare`: estimators on nets whose answers are known."""

from argparse import Namespace
from dataclasses import replace

from spnlab.cli.arguments import chosen_sweep, config_location, paths_among, take_names
from spnlab.cli.comparison import show_comparison
from spnlab.cli.terminal import say, watching
from spnlab.errors import SpnlabError
from spnlab.lab.config.application import open_application
from spnlab.lab.config.request import read_request
from spnlab.lab.config.settings import escaped, literal
from spnlab.lab.store.result_file import made_and_saved
from spnlab.testbed.comparison import compare_configs, failures_of
from spnlab.testbed.suite import chosen_problems, read_suite, suite_folder


def _suite_and_settings(arguments: Namespace) -> tuple[str | None, list[str]]:
    folders = paths_among(arguments.words)
    if len(folders) > 1:
        raise SpnlabError("compare takes one suite, and then settings such as estimator=auto,cycles")
    settings = [word for word in arguments.words if word not in folders]
    keys = {word.lstrip("+").partition("=")[0] for word in settings}
    if not (keys & {"estimator", "experiment"} or arguments.config_name):
        settings.insert(0, "estimator=auto")
    if arguments.output and "output" not in keys:
        settings.append(f"output={literal(escaped(arguments.output))}")
    return next(iter(folders), None), settings


def main(arguments: Namespace) -> int:
    names, kinds = take_names(arguments, "problem"), take_names(arguments, "kind")
    suite, settings = _suite_and_settings(arguments)
    problems = chosen_problems(read_suite(suite_folder(suite)), names, kinds)
    with open_application(config_location(arguments), settings) as application:
        request = read_request(application, settings, multirun=True)
        sweep, runs = chosen_sweep(arguments, request), request.runs()
    configs, output = [run.config for run in runs], runs[0].output
    with watching() as watch:
        result = made_and_saved(
            lambda: compare_configs(configs, problems, replace(sweep, watch=watch)), output
        )
    show_comparison(result)
    finished = set(result["run_id"].values.flat) - {""}
    say(f"{len(finished):,} run{'s' * (len(finished) != 1)} in {sweep.store.folder}")
    if output:
        say(f"written to {output}, which `spnlab plot` draws")
    return 2 if failures_of(result) and not finished else 0
