"""Results in netCDF4 files.

A file ends in a checksum of all that comes before, which netCDF readers ignore. Without it a damaged
number would be read as a true one. A netCDF library drops it when it opens the file for writing, so a file that has
none is as suspect as one with a wrong one.

Files are read from memory, where HDF5 needs no lock: some network file systems have none.
"""

import hashlib
import json
import numbers
import os
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Collection
from enum import Enum
from pathlib import Path

import netCDF4
import xarray as xr

from spnlab.atomic import check_writable, replacing
from spnlab.errors import SpnlabError, SpnlabWarning

FORMAT_VERSION = 1
REQUIRED = ("measure", "estimate", "lower", "upper", "converged", "events", "seconds")
COMPARISON = "comparison"
"""The attribute of a comparison of estimators, which is no run itself but names its runs in `run_id`."""

_CHECKSUM_MARK = b"spnlab-sha256:"
_CHECKSUM_LENGTH = len(_CHECKSUM_MARK) + 64
_TRIAL = """
import sys, netCDF4
for variable in netCDF4.Dataset("result", memory=sys.stdin.buffer.read()).variables.values():
    variable[...]
"""
_TRIAL_SECONDS = 8
_NETCDF = threading.Lock()  # The netCDF library is not thread-safe.


class ChecksumFault(Enum):
    WRONG = "it is damaged or was edited: its checksum is wrong"
    MISSING = "it is damaged, or was edited or written by another program: it has no checksum"


def _checksum(content: bytes) -> bytes:
    return _CHECKSUM_MARK + hashlib.sha256(content).hexdigest().encode()


def _checksum_fault(content: bytes) -> ChecksumFault | None:
    body, tail = content[:-_CHECKSUM_LENGTH], content[-_CHECKSUM_LENGTH:]
    if not tail.startswith(_CHECKSUM_MARK):
        return ChecksumFault.MISSING
    return None if tail == _checksum(body) else ChecksumFault.WRONG


def _survives_reading(content: bytes) -> bool:
    """Some damage makes HDF5 loop for ever, so a suspect file is first read by another process."""
    try:
        subprocess.run(
            [sys.executable, "-P", "-c", _TRIAL],
            input=content,
            capture_output=True,
            check=True,
            timeout=_TRIAL_SECONDS,
        )
    except (OSError, subprocess.SubprocessError):
        return False
    return True


def check_replaceable(path: Path) -> None:
    """Refuse to put a result in the place of a file of another kind, such as the net itself."""
    if path.suffix.lower() not in (".nc", ".nc4") and path.is_file():
        with path.open("rb") as stream:
            if stream.read(4) not in (b"", b"\x89HDF"):
                raise SpnlabError(
                    f"{path} exists and is no result, so it is not replaced; choose a name ending in .nc"
                )


def _file_image(result: xr.Dataset) -> bytes:
    """The file, made in memory. It is the second choice: it is larger, and sorts the variables by name."""
    file = netCDF4.Dataset("result", "w", format="NETCDF4", memory=0)
    result.dump_to_store(xr.backends.NetCDF4DataStore(file))
    return bytes(file.close())


def _dataset_in(content: bytes) -> xr.Dataset:
    try:
        with _NETCDF:
            file = xr.backends.NetCDF4DataStore(netCDF4.Dataset("result", memory=content))
            return xr.load_dataset(file, decode_times=False, decode_timedelta=False)
    except Exception:  # What netCDF raises depends on where the damage is.
        raise SpnlabError("it is damaged, or not a netCDF file") from None


def save_result(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write the dataset `result` to `path` as netCDF, with a checksum.

    The file appears whole or not at all, and replaces no file of another kind.
    """
    # An encoding kept from another file would cut longer text short.
    result, path = result.drop_encoding(), Path(path).expanduser()
    check_replaceable(path)
    with replacing(path) as partial:
        partial.touch()
        with _NETCDF:
            try:
                result.to_netcdf(partial, format="NETCDF4", engine="netcdf4")
            except (RuntimeError, OSError):
                # HDF5 could not lock the file or not write it. If the latter, Python will name the cause.
                partial.write_bytes(_file_image(result))
        checksum = _checksum(partial.read_bytes())
        with partial.open("ab") as stream:
            stream.write(checksum)


def made_and_saved(make: Callable[[], xr.Dataset], output: str | os.PathLike[str] | None) -> xr.Dataset:
    """The result, which is also written to `output`. A file that cannot be written is refused before any run."""
    if output is not None:
        check_writable(Path(output).expanduser())
        check_replaceable(Path(output).expanduser())
    result = make()
    if output is not None:
        save_result(result, output)
    return result


def _check_schema(result: xr.Dataset) -> None:
    version = result.attrs.get("format_version")
    if not isinstance(version, numbers.Integral) or int(version) < 1:
        raise SpnlabError("it is not a result of spnlab: it has no valid format_version")
    if int(version) > FORMAT_VERSION:
        raise SpnlabError(
            f"its format_version {version} is newer than {FORMAT_VERSION}, the last that this spnlab reads: "
            "upgrade spnlab"
        )
    variables, texts, others = list(REQUIRED), ["config", "net", "versions"], ["run_id", "code", "finished"]
    if "runs" in result.attrs:
        texts, others = ["runs"], []
    elif COMPARISON in result.attrs:
        variables, texts, others = ["truth", "coverage", "run_id"], [COMPARISON], []
    missing = [key for key in variables if key not in result.variables]
    if missing := missing + [key for key in texts + others if key not in result.attrs]:
        raise SpnlabError(f"it is damaged: it lacks {', '.join(missing)}")
    for key in texts:
        try:
            json.loads(result.attrs[key]).keys()
        except (ValueError, TypeError, AttributeError):
            raise SpnlabError(f"it is damaged: its {key} cannot be read") from None


def read_result(path: Path, tolerated: Collection[ChecksumFault] = ()) -> xr.Dataset:
    """The result in a file. One that fails its checksum is refused, or read with a warning."""
    try:
        if path.exists() and not path.is_file():
            raise SpnlabError("it is not a file")
        content = path.read_bytes()
        fault = _checksum_fault(content)
        if fault and not (fault in tolerated and _survives_reading(content)):
            raise SpnlabError(fault.value)
        result = _dataset_in(content)
        _check_schema(result)
    except (OSError, SpnlabError) as error:
        raise SpnlabError(f"{path}: {getattr(error, 'strerror', None) or error}") from None
    if fault:
        warnings.warn(f"{path}: {fault.value}", SpnlabWarning, stacklevel=3)
    return result.drop_encoding()


def load_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read the dataset that this or an earlier release wrote to `path`. The file is closed again.

    Raises:
        SpnlabError: If the file is damaged, holds no result, or is of a newer format.
    """
    return read_result(Path(path).expanduser(), tolerated=list(ChecksumFault))


def result_with(attribute: str, source: object) -> xr.Dataset | None:
    """The source, or the result in the file that it names, if that has the attribute."""
    if isinstance(source, str | os.PathLike) and os.path.isfile(source):
        with warnings.catch_warnings(action="ignore"):  # whoever reads it next warns of a wrong checksum
            if attribute not in load_result(source).attrs:
                return None
        source = load_result(source)
    return source if isinstance(source, xr.Dataset) and attribute in source.attrs else None
