"""The folder of finished runs, which any number of processes may fill at once.

ID.nc is a result and ID.failed.json the record of a failure. Locks and checkpoints are in .work/.
"""

import json
import os
import re
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import xarray as xr
from filelock import FileLock, Timeout

from spnlab.atomic import WriteError, check_writable, write_file
from spnlab.errors import SpnlabError, SpnlabWarning
from spnlab.lab.provenance import now
from spnlab.lab.store.result_file import COMPARISON, ChecksumFault, read_result, save_result

_FAILED = ".failed.json"
_SILENT_WAIT_SECONDS = 2
_STORED_NAME = re.compile(r"[0-9a-f]{16}\.nc")


def _try_locking(folder: Path) -> None:
    """Raise OSError where the system cannot lock a file.

    filelock would use a marker file there, which nobody removes when a process on another host is killed.
    """
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder) as trial:
            fcntl.flock(trial, fcntl.LOCK_EX | fcntl.LOCK_NB)


@dataclass(frozen=True)
class Store:
    folder: Path

    @classmethod
    def at(cls, folder: str | os.PathLike[str] | None = None) -> "Store":
        """The store in a folder: by default that of SPNLAB_STORE, or ./spnlab-runs."""
        return cls(Path(folder or os.environ.get("SPNLAB_STORE") or "spnlab-runs").expanduser())

    def path(self, run_id: str) -> Path:
        return self.folder / f"{run_id}.nc"

    def checkpoint(self, run_id: str) -> Path:
        return self.folder / ".work" / f"{run_id}.checkpoint"

    def find(self, run_id: str) -> xr.Dataset | None:
        """The finished run, if there is a sound one."""
        if not os.path.exists(path := self.path(run_id)):
            return None
        try:
            result = read_result(path)
            if result.attrs.get("run_id") != run_id:
                raise SpnlabError(f"{path}: it holds another run")
        except SpnlabError as error:
            warnings.warn(f"{error}; the run is made again", SpnlabWarning, stacklevel=2)
            return None
        return result

    def open(self) -> None:
        """Make the folder, so that a store that cannot be written is refused before anything runs."""
        work = self.folder / ".work"
        check_writable(self.path("run"))
        try:
            work.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise WriteError(self.folder, f"{error.strerror}; choose another store") from None

    @contextmanager
    def claim(self, run_id: str) -> Iterator[None]:
        """Wait until no other process is making this run. The system frees the lock of a killed one."""
        lock = self.folder / ".work" / f"{run_id}.lock"
        with ExitStack() as held:
            # Without a lock, as on some network drives, a run may be made twice, to the same result.
            with suppress(OSError, NotImplementedError):
                _try_locking(lock.parent)
                try:
                    held.enter_context(FileLock(lock, timeout=_SILENT_WAIT_SECONDS))
                except Timeout:
                    message = f"waiting for another process, which is making the run {run_id}"
                    warnings.warn(message, SpnlabWarning, stacklevel=3)
                    held.enter_context(FileLock(lock))
            yield
        if self.path(run_id).exists():
            with suppress(OSError):
                lock.unlink()

    def can_resume(self, run_id: str) -> bool:
        """Whether the run has a sound checkpoint."""
        try:
            with zipfile.ZipFile(self.checkpoint(run_id)) as saved:
                return saved.testzip() is None
        except (OSError, zipfile.BadZipFile):
            return False

    def add(self, result: xr.Dataset) -> None:
        run_id = result.attrs["run_id"]
        save_result(result, self.path(run_id))
        for leftover in (self.checkpoint(run_id), self.folder / f"{run_id}{_FAILED}"):
            leftover.unlink(missing_ok=True)

    def record_failure(self, run_id: str, command: str, error: str, traceback: str = "") -> None:
        record = {"run_id": run_id, "command": command, "error": error, "finished": now()}
        with suppress(WriteError):  # The failure is reported anyway, and may itself be a full disk.
            write_file(
                self.folder / f"{run_id}{_FAILED}", json.dumps(record | {"traceback": traceback}, indent=1)
            )

    def failures(self) -> Iterator[dict[str, str]]:
        for path in sorted(self.folder.glob(f"*{_FAILED}")):
            try:
                record = json.loads(path.read_bytes())
                yield {key: str(record[key]) for key in ("run_id", "command", "error", "finished")}
            except (OSError, ValueError, KeyError, TypeError):
                warnings.warn(f"{path}: it is damaged", SpnlabWarning, stacklevel=2)

    def locate(self, name: str | os.PathLike[str]) -> Path:
        """The path that a user means: a file or a folder, or the start of a run's id."""
        if os.path.exists(path := Path(name).expanduser()):
            return path
        found = [file for file in self.folder.glob("*.nc") if file.name.startswith(str(name))]
        if len(found) == 1:
            return found[0]
        if found:
            raise SpnlabError(f'"{name}" begins the ids of {len(found)} runs: give more of it')
        failed = [record for record in self.failures() if record["run_id"].startswith(str(name))]
        if len(failed) == 1:
            raise SpnlabError(f"{failed[0]['command']}\nfailed: {failed[0]['error']}")
        raise SpnlabError(f"{name}: there is no such file, and no such run in {self.folder}")


def results_in(folder: Path) -> Iterator[tuple[Path, xr.Dataset | SpnlabError]]:
    """Each result in a folder and below it, or what is wrong with the file. A comparison holds no runs of its own.

    A file that a user named and wrote with another program has no checksum, and is read with a warning.
    """
    for path in sorted(folder.rglob("*.nc")):
        if not any(part.startswith(".") for part in path.relative_to(folder).parts):
            try:
                tolerated = [] if _STORED_NAME.fullmatch(path.name) else [ChecksumFault.MISSING]
                if COMPARISON not in (result := read_result(path, tolerated)).attrs:
                    yield path, result
            except SpnlabError as error:
                yield path, error
