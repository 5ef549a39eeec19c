"""The copies of a study's net files that a report keeps, so that the study runs again from there.

The copy of the study keeps its text. A record beside it has the study's name, and for each `model.path` in that
text the place of the file's copy, since the path may lead out of the study's folder. It also has the problems that the
study takes from a suite, with their truths.
"""

import json
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any, NamedTuple

from spnlab.atomic import write_file
from spnlab.errors import SpnlabError
from spnlab.testbed.suite import KnownAnswer

STUDY_FILE, RECORD = "study.yaml", "study-files.json"
_REPORT_SUFFIXES = (".nc", ".svg")


class NetFile(NamedTuple):
    """`place` is relative to the copy of the study."""

    place: str
    content: bytes


class Record(NamedTuple):
    name: str
    places: dict[str, str]
    problems: dict[str, KnownAnswer]


def _stays_inside(place: str) -> bool:
    path = PureWindowsPath(place)  # It takes both kinds of slash.
    return bool(path.parts) and not path.anchor and ".." not in path.parts


def _problem(entry: dict[str, Any]) -> KnownAnswer:
    types = {"file": Path, "truth": float, "relative_error": float, "kinds": tuple}
    return KnownAnswer(**entry | {name: typed(entry[name]) for name, typed in types.items()})


def read_record(study_file: Path) -> Record | None:
    """The record of a study that lies in a report's folder or in an archive."""
    path = study_file.with_name(RECORD)
    if study_file.name != STUDY_FILE or not path.is_file():
        return None
    try:
        written = json.loads(path.read_bytes())
        problems = {entry["name"]: _problem(entry) for entry in written.get("problems", [])}
        record = Record(written["name"], written["places"], problems)
        if isinstance(record.name, str) and all(map(_stays_inside, record.places.values())):
            return record
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        pass
    raise SpnlabError(f"{path}: it is damaged; `spnlab reproduce` writes it")


def _free_place(path: Path, folder: Path, taken: Collection[str]) -> str:
    """The file's own place below the study's folder, or else its name; neither may be that of another file."""
    place = PurePosixPath(path.relative_to(folder).as_posix() if path.is_relative_to(folder) else path.name)
    if place.suffix.lower() in _REPORT_SUFFIXES or not _stays_inside(str(place)):
        place = PurePosixPath("net")
    while str(place).lower() in {STUDY_FILE, RECORD, *map(str.lower, taken)}:
        place = place.with_stem(f"{place.stem}_")
    return str(place)


def gather(folder: Path, written: Iterable[str], places: Mapping[str, str]) -> dict[str, NetFile]:
    """The net file of each path that is written in the study in `folder`, whose record has `places`."""
    folder = Path(os.path.abspath(folder))
    sources = {text: folder / os.path.expanduser(places.get(text, text)) for text in written}
    paths = {text: Path(os.path.abspath(source)) for text, source in sources.items()}
    files: dict[Path, NetFile] = {}
    # Files below the folder choose first, so that they keep their places.
    for text, path in sorted(paths.items(), key=lambda item: not item[1].is_relative_to(folder)):
        if path not in files:
            try:
                content = sources[text].read_bytes()
            except OSError as error:
                raise SpnlabError(f"{path}: cannot read it: {error.strerror}") from None
            files[path] = NetFile(_free_place(path, folder, [file.place for file in files.values()]), content)
    return {text: files[path] for text, path in paths.items()}


def save_net_files(
    name: str, files: Mapping[str, NetFile], problems: Collection[KnownAnswer], folder: Path
) -> None:
    for place, content in set(files.values()):
        write_file(folder / place, content)
    record: dict[str, Any] = {"name": name, "places": {text: file.place for text, file in files.items()}}
    if problems:
        record["problems"] = [asdict(problem) | {"file": problem.file.name} for problem in problems]
    write_file(folder / RECORD, json.dumps(record, indent=1) + "\n")
