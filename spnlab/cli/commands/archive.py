"""`spnlab archive`: freeze results or a report as a named version."""

from argparse import Namespace
from functools import partial
from pathlib import Path

from spnlab.cli.arguments import chosen_runs
from spnlab.cli.commands.verify import check_archive
from spnlab.cli.terminal import say
from spnlab.errors import SpnlabError
from spnlab.lab.store.archive import create_archive
from spnlab.lab.store.result_file import COMPARISON, result_with, save_result
from spnlab.studies.runs import INDEX, file_names, load_studies


def _fill(sources: list[str], arguments: Namespace, folder: Path) -> None:
    if len(sources) == 1 and (Path(sources[0]) / INDEX).is_file():
        from spnlab.report.page import write_report
        from spnlab.studies.assessment import assess

        write_report(list(map(assess, load_studies(Path(sources[0])))), folder)
    else:
        runs = chosen_runs(sources, arguments)
        for run, name in zip(runs, file_names(run.attrs["run_id"] for run in runs), strict=True):
            save_result(run, folder / f"{name}.nc")
        comparisons = [found for source in sources if (found := result_with(COMPARISON, source)) is not None]
        for comparison, name in zip(comparisons, file_names([COMPARISON] * len(comparisons)), strict=True):
            save_result(comparison, folder / f"{name}.nc")


def main(arguments: Namespace) -> int:
    if not arguments.words:
        raise SpnlabError("archive takes a name, such as v1, and then a report's folder or the runs to keep")
    name, *sources = arguments.words
    parent = Path(arguments.to).expanduser()
    if arguments.check:
        folders = [Path(word) if Path(word).exists() else parent / word for word in arguments.words]
        sound = list(map(check_archive, folders))
        return 0 if all(sound) else 1
    fill = partial(_fill, sources, arguments)
    say(f"archived as {create_archive(parent, name, fill, arguments.title, arguments.author)}")
    return 0
