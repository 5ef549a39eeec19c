"""Where the shipped studies are."""

from pathlib import Path

from spnlab.errors import SpnlabError, unknown
from spnlab.shipped import shipped_folder
from spnlab.studies.net_files import STUDY_FILE


def shipped() -> dict[str, Path]:
    """The studies' files by name."""
    return {path.stem: path for path in sorted(shipped_folder("experiments").glob("*.yaml"))}


def locate_studies(name: str) -> list[Path]:
    """The files for a shipped study's name, a file, a report or an archive, or one study's folder in these."""
    if name in shipped():
        return [shipped()[name]]
    path = Path(name).expanduser()
    if path.is_dir():
        from spnlab.studies.runs import study_files  # The list of commands must not wait for xarray.

        return [path / STUDY_FILE] if (path / STUDY_FILE).is_file() else study_files(path)
    if path.suffix or len(path.parts) > 1 or path.is_file():
        return [path]
    raise SpnlabError(unknown("study", name, shipped()))
