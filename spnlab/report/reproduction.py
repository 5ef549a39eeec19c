"""From the names of studies to their verdicts and their report."""

import os
from collections.abc import Sequence
from pathlib import Path

from spnlab.atomic import check_writable
from spnlab.errors import SpnlabError
from spnlab.lab.store.folder import Store
from spnlab.lab.sweep.runner import Sweep
from spnlab.report.page import write_report
from spnlab.report.study_tables import verdict_table
from spnlab.report.tables import Entry
from spnlab.studies.assessment import Assessment, assess
from spnlab.studies.outline import read_outline
from spnlab.studies.runs import run_groups
from spnlab.studies.shipped import locate_studies, shipped
from spnlab.studies.study import read_study


def run_studies(
    names: Sequence[str], quick: bool, folder: Path, sweep: Sweep, config_folder: Path | None = None
) -> list[Assessment]:
    """Run the named studies, or the shipped default ones, for a report that is to go to `folder`."""
    check_writable(folder / "report.html")
    paths = dict.fromkeys(path for name in names or shipped() for path in locate_studies(name))
    studies = [read_study(path, quick, config_folder=config_folder) for path in paths]
    if not (studies := [study for study in studies if names or study.default]):
        raise SpnlabError("this installation has no studies of its own: give the path of one")
    for study in studies:
        read_outline(study)
    return list(map(assess, run_groups(studies, sweep)))


def reproduce(
    *studies: str | os.PathLike[str],
    quick: bool = False,
    out: str | os.PathLike[str] = "spnlab-report",
    store: str | os.PathLike[str] | None = None,
    workers: int | None = None,
) -> list[dict[str, Entry]]:
    """Run studies, judge their claims, and write their report.

    Args:
        *studies: Names of shipped studies, study files, reports or archives. By default, the four papers.
        quick: Makes fewer and shorter runs.
        out: The report's folder.
        store: The folder that keeps runs. By default $SPNLAB_STORE, or spnlab-runs.
        workers: The cores to use, which never change a result. By default, all.

    Returns:
        A row for each verdict, as in the report's verdicts.csv.
    """
    assessments = run_studies(list(map(str, studies)), quick, Path(out), Sweep(Store.at(store), workers))
    write_report(assessments, Path(out))
    header, rows = verdict_table(assessments)
    return [dict(zip(header, row, strict=True)) for row in rows]
