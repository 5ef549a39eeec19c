"""A study with the outcomes of its runs, and the folder that keeps both.

The folder has studies.json and, for each study, its file, its net files and one dataset for each group of runs.
"""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from spnlab.atomic import write_file
from spnlab.errors import SpnlabError
from spnlab.lab.config.settings import Label
from spnlab.lab.store.collection import with_pooled_seeds
from spnlab.lab.store.result_file import FORMAT_VERSION, read_result, save_result
from spnlab.lab.store.stacking import separate, stack
from spnlab.lab.sweep.outcome import RunOutcome
from spnlab.lab.sweep.runner import Sweep
from spnlab.studies.net_files import STUDY_FILE, NetFile, gather, save_net_files
from spnlab.studies.study import Study, read_study

INDEX = "studies.json"

Outcomes = dict[tuple[Label, ...], RunOutcome]


class StudyRuns(NamedTuple):
    study: Study
    outcomes: dict[str, Outcomes]
    net_files: dict[str, NetFile]

    def all_outcomes(self) -> list[RunOutcome]:
        return [outcome for group in self.outcomes.values() for outcome in group.values()]

    def failures(self) -> list[RunOutcome]:
        """The runs with an error, but for refusals that the study expects."""
        return [
            outcome
            for name, group in self.study.groups.items()
            for outcome in self.outcomes[name].values()
            if outcome.error and not (outcome.refused and group.refused)
        ]


def run_groups(studies: Sequence[Study], sweep: Sweep) -> list[StudyRuns]:
    """Every job is prepared before the first is run, so that a fault in any study shows at once."""
    jobs = [list(study.jobs()) for study in studies]
    # The net files are read now, since they may be edited while the runs are made.
    done = [StudyRuns(study, {name: {} for name in study.groups}, study.net_files()) for study in studies]
    cells = [(runs, *cell) for runs, own in zip(done, jobs, strict=True) for cell in own]
    planned = [(runs.study.groups[name].configs[labels], job) for runs, name, labels, job in cells]
    for (runs, name, labels, _), outcome in zip(cells, sweep.run(planned), strict=True):
        runs.outcomes[name][labels] = outcome
    return done


def file_names(names: Iterable[str]) -> list[str]:
    """A distinct name for each, which is safe in paths and links on any system."""
    taken: list[str] = []
    for name in names:
        safe = re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:60].lower().lstrip("-") or "_"
        while safe in taken:
            safe += "_"
        taken.append(safe)
    return taken


def _save_group(axes: Sequence[str], outcomes: Outcomes, path: Path) -> list[Any]:
    results = {labels: o.result for labels, o in outcomes.items() if o.result is not None}
    if results:
        runs = list(results.values())
        index = [
            {label: n for n, label in enumerate(dict.fromkeys(own))} for own in zip(*outcomes, strict=True)
        ]
        positions = [
            tuple(own[label] for own, label in zip(index, labels, strict=True)) for labels in results
        ]
        stacked = stack(runs, dict(zip(axes, map(list, index), strict=True)), positions) if axes else runs[0]
        save_result(with_pooled_seeds(stacked, runs) if "seed" in stacked.dims else stacked, path)
    return [
        {"labels": labels, "command": outcome.command}
        | (
            {"run_id": results[labels].attrs["run_id"]}
            if labels in results
            else {"error": outcome.error, "refused": outcome.refused}
        )
        for labels, outcome in outcomes.items()
    ]


def save_studies(studies: Sequence[StudyRuns], folder: Path) -> None:
    entries = []
    folders = file_names(runs.study.name for runs in studies)
    for (study, outcomes, net_files), own in zip(studies, folders, strict=True):
        write_file(folder / own / STUDY_FILE, study.text)
        save_net_files(study.name, net_files, study.problems().values(), folder / own)
        for path, content in study.config_files.items():
            write_file(folder / own / "conf" / path, content)
        groups = {
            name: _save_group(group.axes, outcomes[name], folder / own / f"{file}.nc")
            for (name, group), file in zip(study.groups.items(), file_names(study.groups), strict=True)
        }
        entries.append({"name": study.name, "quick": study.quick, "runs": groups})
    write_file(folder / INDEX, json.dumps({"format_version": FORMAT_VERSION, "studies": entries}) + "\n")


def _load_group(entries: Sequence[dict[str, Any]], path: Path) -> Outcomes:
    stored = separate(read_result(path)) if any("run_id" in entry for entry in entries) else []
    runs = {run.attrs["run_id"]: run for run in stored}
    return {
        tuple(entry["labels"]): RunOutcome(entry["command"], runs[entry["run_id"]])
        if "run_id" in entry
        else RunOutcome(entry["command"], error=entry["error"], refused=entry["refused"])
        for entry in entries
    }


@contextmanager
def _entries(folder: Path) -> Iterator[list[tuple[Path, dict[str, Any]]]]:
    """Each study's folder and its entry in the index, which is blamed if the entry does not fit."""
    try:
        index = json.loads((folder / INDEX).read_bytes())
        if index["format_version"] > FORMAT_VERSION:
            raise SpnlabError(f"{folder}: its format_version is newer than this spnlab reads: upgrade spnlab")
        names = file_names(entry["name"] for entry in index["studies"])
        yield [(folder / name, entry) for name, entry in zip(names, index["studies"], strict=True)]
    except OSError as error:
        raise SpnlabError(f"{folder / INDEX}: {error.strerror}; `spnlab reproduce` writes it") from None
    except (ValueError, KeyError, TypeError):
        raise SpnlabError(f"{folder / INDEX}: it is damaged, or does not match the files beside it") from None


def study_files(folder: Path) -> list[Path]:
    """The files of the studies in a report's folder or in an archive."""
    with _entries(folder) as entries:
        return [own / STUDY_FILE for own, _ in entries]


def load_studies(folder: Path) -> list[StudyRuns]:
    """The studies of a report's folder or of an archive. Nothing is run, and no net file is needed."""
    studies = []
    with _entries(folder) as entries:
        for own, entry in entries:
            study = read_study(own / STUDY_FILE, entry["quick"], entry["name"])
            outcomes = {
                name: _load_group(entry["runs"][name], own / f"{file}.nc")
                for name, file in zip(study.groups, file_names(study.groups), strict=True)
            }
            kept = [text for text, place in study.places.items() if (own / place).is_file()]
            studies.append(StudyRuns(study, outcomes, gather(own, kept, study.places)))
    return studies
