"""Archives: folders that never change, with a manifest, checksums and a citation file."""

import hashlib
import json
import re
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path

import yaml

import spnlab
from spnlab.atomic import (
    ARCHIVE_FILES,
    CHECKSUMS,
    CITATION,
    MANIFEST,
    WriteError,
    partial_name,
    sync_folder,
    write_file,
)
from spnlab.errors import SpnlabError
from spnlab.lab.provenance import environment, now
from spnlab.lab.store.result_file import FORMAT_VERSION

_NAME = re.compile(r"\w[\w.+-]{0,99}")


def resembles_archive(folder: Path) -> bool:
    """Whether a folder is an archive, or one that has lost one of the files that make it so."""
    return sum((folder / name).is_file() for name in ARCHIVE_FILES) >= 2


def _checksums(folder: Path) -> dict[str, str]:
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    # File managers leave hidden files of their own.
    shown = sorted(name for name in files if name != CHECKSUMS and not files[name].name.startswith("."))
    return {name: hashlib.sha256(files[name].read_bytes()).hexdigest() for name in shown}


def _citation(name: str, title: str, authors: Sequence[str], date: str) -> str:
    # CFF wants each author once.
    names = dict.fromkeys(filter(None, (" ".join(author.split()) for author in authors)))
    fields = {
        "cff-version": "1.2.0",
        "message": "If you use these results, please cite them as below.",
        "type": "dataset",
        "title": title,
        "version": name,
        "date-released": date,
        "authors": [{"name": author} for author in names or ["anonymous"]],
        "abstract": f"Results of spnlab {spnlab.__version__}. `spnlab verify` runs each of them again.",
    }
    return yaml.safe_dump(fields, allow_unicode=True, sort_keys=False)


def create_archive(
    parent: Path, name: str, fill: Callable[[Path], None], title: str = "", authors: Sequence[str] = ()
) -> Path:
    """The folder `name` in `parent`, with the files that `fill` writes. It appears whole or not at all."""
    if not _NAME.fullmatch(name):
        raise SpnlabError(f'"{name}" cannot name an archive: use letters, digits and . _ + -, as in v1.0')
    target, created = parent / name, now()
    if target.exists():
        raise SpnlabError(f"{target} exists, and an archive is never changed: choose another name")
    partial, title = partial_name(target), title or f"spnlab results {name}"
    try:
        fill(partial)
        write_file(partial / CITATION, _citation(name, title, authors, created[:10]))
        # Keeps git from changing line ends, and with them the checksums.
        write_file(partial / ".gitattributes", "* -text\n")
        made_by = environment()
        manifest = {"format_version": FORMAT_VERSION, "name": name, "title": title, "created": created}
        manifest |= made_by | {"versions": json.loads(str(made_by["versions"])), "files": _checksums(partial)}
        write_file(partial / MANIFEST, json.dumps(manifest, indent=1) + "\n")
        write_file(
            partial / CHECKSUMS, "".join(f"{sha}  {file}\n" for file, sha in _checksums(partial).items())
        )
        for path in filter(Path.is_file, partial.rglob("*")):
            path.chmod(0o444)
        partial.rename(target)
        sync_folder(parent)
    except OSError as error:
        raise WriteError(target, error) from None
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    return target


def archive_faults(folder: Path) -> list[str]:
    """Each file of an archive that was changed, removed or added."""
    if not resembles_archive(folder):
        raise SpnlabError(f"{folder}: it is not an archive: it has no {CHECKSUMS}")
    try:
        lines = (folder / CHECKSUMS).read_text("utf-8", "replace").splitlines()
        actual = _checksums(folder)
    except OSError as error:
        return [f"{error.filename}: {error.strerror}"]
    listed = {name: sha for sha, _, name in (line.partition("  ") for line in lines)}
    faults = []
    for name in listed | actual:
        if name not in actual:
            faults.append(f"{folder / name}: missing")
        elif name not in listed:
            faults.append(f"{folder / name}: added")
        elif listed[name] != actual[name]:
            faults.append(f"{folder / name}: changed")
    return faults
