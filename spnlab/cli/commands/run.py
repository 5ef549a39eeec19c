"""`spnlab run`: estimate measures of a net, or sweep over a grid of settings."""

import re
from argparse import Namespace
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from spnlab.atomic import check_writable
from spnlab.cli.arguments import chosen_sweep, config_location
from spnlab.cli.estimates import SHOWN, finished_text, show_failures, show_left_out, show_run, show_runs
from spnlab.cli.inspection import complete_shell, show_configs, show_hydras_view
from spnlab.cli.terminal import say, watching
from spnlab.errors import SpnlabError, unknown
from spnlab.lab.config.application import open_application
from spnlab.lab.config.preparation import PreparedRun, prepare_all
from spnlab.lab.config.request import Request, read_request
from spnlab.lab.config.resolution import SETTING_IN_OUTPUT, ResolvedRun
from spnlab.lab.config.settings import flatten
from spnlab.lab.store.collection import join, settings_of
from spnlab.lab.store.folder import Store
from spnlab.lab.store.result_file import check_replaceable, save_result
from spnlab.lab.sweep.launchers import run_as_jobs
from spnlab.lab.sweep.outcome import RunOutcome

Outputs = Sequence[str | None]
"""The setting `output` of each run."""

LeftOut = Sequence[Mapping[str, str]]


def _output_path(pattern: str, settings: dict[str, object]) -> Path:
    def value(found: re.Match[str]) -> str:
        if (key := found[1].removesuffix(".name")) not in settings:
            raise SpnlabError(f"output: {unknown('setting', key, settings)}")
        return re.sub(r"[^\w.+-]+", "_", str(settings[key])).strip("_.")

    return Path(SETTING_IN_OUTPUT.sub(value, pattern)).expanduser()


def _is_one_file(outputs: Outputs) -> bool:
    """Whether the runs go to one collected dataset, and not each to a file of its own."""
    return len(set(outputs)) == 1 and not SETTING_IN_OUTPUT.search(outputs[0] or "")


def _check_outputs(outputs: Outputs, prepared: Sequence[PreparedRun | SpnlabError]) -> None:
    paths = {
        run.id: _output_path(output, flatten(run.config))
        for output, run in zip(outputs, prepared, strict=True)
        if output and isinstance(run, PreparedRun)
    }
    if not _is_one_file(outputs) and len(set(paths.values())) < len(paths):
        raise SpnlabError(
            f"output={outputs[0]} gives several runs the same file: name each swept setting in it"
        )
    for path in set(paths.values()):
        check_writable(path)
        check_replaceable(path)


def _finish_one(outcome: RunOutcome, output: str | None, left_out: LeftOut, store: Store) -> int:
    if (result := outcome.result) is not None:
        show_run(result)
        show_left_out(left_out)
        path, finished = store.path(result.attrs["run_id"]), finished_text(result)
        if outcome.resumed:
            say("resumed from a checkpoint")
        if outcome.found:
            say(f"found in {path} (made {finished} UTC; --force runs it again)")
        elif not outcome.error:
            say(f"stored as {path}")
        if output:
            save_result(result, _output_path(output, settings_of(result)))
    if outcome.error:
        raise SpnlabError(outcome.error)
    return 0


def _finish_sweep(outcomes: Sequence[RunOutcome], outputs: Outputs, left_out: LeftOut, store: Store) -> int:
    ended = [
        (one.result, output) for one, output in zip(outcomes, outputs, strict=True) if one.result is not None
    ]
    if ended:
        results, outputs = zip(*ended, strict=True)
        collected = join(results)
        show_runs(collected, results)
        show_left_out(left_out)
        if not _is_one_file(outputs):
            for result, output in ended:
                if output:
                    save_result(result, _output_path(output, settings_of(result)))
        elif outputs[0]:
            save_result(collected, outputs[0])
    failed = [outcome for outcome in outcomes if outcome.error]
    found, resumed = sum(one.found for one in outcomes), sum(one.resumed for one in outcomes)
    counts = f"{len(outcomes) - found - len(failed):,} made, {found:,} found there, {len(failed):,} failed"
    if resumed:
        counts += f"; {resumed:,} resumed from a checkpoint"
    runs = "1 run" if len(outcomes) == 1 else f"{len(outcomes):,} runs"
    say(f"{runs} in {store.folder}: {counts}")
    show_failures(failed)
    return 2 if failed else 0


def _finish(
    request: Request, outcomes: Sequence[RunOutcome], outputs: Outputs, left_out: LeftOut, store: Store
) -> int:
    if request.multirun:
        return _finish_sweep(outcomes, outputs, left_out, store)
    return _finish_one(outcomes[0], outputs[0], left_out, store)


def _prepare(resolved: Sequence[ResolvedRun]) -> tuple[list[PreparedRun | SpnlabError], list[PreparedRun]]:
    """Each run or the reason why it cannot be made, and the sound runs alone, of which there must be one."""
    prepared = list(prepare_all(run.config for run in resolved))
    sound = [run for run in prepared if isinstance(run, PreparedRun)]
    if not sound:
        raise SpnlabError("\n".join(list(dict.fromkeys(map(str, prepared)))[:SHOWN]))
    return prepared, sound


def _run_grid(arguments: Namespace, request: Request) -> int:
    sweep, resolved = chosen_sweep(arguments, request), request.runs()
    (prepared, sound), outputs = _prepare(resolved), [run.output for run in resolved]
    _check_outputs(outputs, prepared)
    planned = list(zip((run.config for run in resolved), prepared, strict=True))
    with watching() as watch:
        outcomes = replace(sweep, watch=watch).run(planned)
    return _finish(request, outcomes, outputs, [run.left_out for run in sound], sweep.store)


def _run_as_jobs(arguments: Namespace, request: Request) -> int:
    sweep = chosen_sweep(arguments, request)
    with watching() as watch:
        ended, best = run_as_jobs(request, replace(sweep, watch=watch))
    outcomes, outputs = [run.outcome for run in ended], [run.output for run in ended]
    status = _finish(request, outcomes, outputs, [run.left_out for run in ended], sweep.store)
    if best:
        say(f"{best}:\n{best.read_text('utf-8').rstrip()}")
    return status


def main(arguments: Namespace) -> int:
    if arguments.shell_completion:
        complete_shell(arguments)
        return 0
    if (arguments.resolve or arguments.package) and not arguments.cfg:
        raise SpnlabError("--resolve and --package go with --cfg")
    with open_application(config_location(arguments), arguments.words) as application:
        request = read_request(application, arguments.words, arguments.multirun)
        if not (arguments.cfg or arguments.info or arguments.hydra_help):
            return _run_as_jobs(arguments, request) if request.needs_jobs else _run_grid(arguments, request)
        if arguments.cfg == "job" and not arguments.package and request.is_complete:
            show_configs(_prepare(request.runs())[1])
        else:
            show_hydras_view(arguments, request)
    return 0
