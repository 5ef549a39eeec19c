"""What a result records of the code and the machine that made it. It holds no user, host or folder."""

import hashlib
import inspect
import json
import platform
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import spnlab
from spnlab import estimators

_PACKAGE = Path(spnlab.__file__).parent
# A run's config and net hold all that these decide.
_PRESENTATION = ("cli", "conf", "decisions", "report", "studies", "testbed")
_NUMERICAL = ("numpy", "scipy", "numba", "llvmlite", "sympy")


def digest(*parts: str | bytes) -> str:
    """A short hash of the parts."""
    total = hashlib.sha256()
    for part in parts:
        total.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return total.hexdigest()[:16]


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


@cache
def versions() -> dict[str, str]:
    found = {"spnlab": spnlab.__version__, "python": platform.python_version()}
    for name in (*_NUMERICAL, "xarray", "netCDF4", "hydra-core"):
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


@cache
def _package_hash() -> str:
    paths = sorted(path.relative_to(_PACKAGE) for path in _PACKAGE.rglob("*.py"))
    sources = [
        (_PACKAGE / path).read_bytes() for path in paths if Path(path.parts[0]).stem not in _PRESENTATION
    ]
    libraries = [versions().get(name, "") for name in _NUMERICAL]
    return digest(*(source.replace(b"\r\n", b"\n") for source in sources), *libraries)


@cache
def _source_hash(function: Any) -> str:
    """The hash of the file that holds a function or, for one typed at a prompt, of what can be had."""
    function = getattr(function, "func", function)
    with suppress(OSError, TypeError):
        return digest(Path(inspect.getfile(function)).read_bytes())
    with suppress(OSError, TypeError):
        return digest(inspect.getsource(function))
    return digest(getattr(getattr(function, "__code__", None), "co_code", b""))


def code_hash(estimator: str) -> str:
    """A hash of all code that decides a result: spnlab, its numerical libraries, and a user's estimator."""
    function = inspect.unwrap(estimators.find(estimator).estimate)
    if getattr(function, "__module__", "").startswith("spnlab."):
        return _package_hash()
    return digest(_package_hash(), _source_hash(function))


@cache
def _checkout(folder: Path) -> tuple[str, int] | None:
    """The commit of the git checkout around a folder, and whether a tracked file differs from it."""
    arguments = ["git", "--no-optional-locks", "status", "--porcelain=v2", "--branch", "--untracked-files=no"]
    try:
        done = subprocess.run(arguments, cwd=folder, capture_output=True, timeout=10, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    lines = done.stdout.decode(errors="replace").splitlines()
    commit = next((line.split()[2] for line in lines if line.startswith("# branch.oid ")), "")
    return (commit, int(any(line[:1] != "#" for line in lines))) if commit.isalnum() else None


@cache
def _own_commit() -> tuple[str, int] | None:
    if (_PACKAGE.parent / ".git").exists():
        return _checkout(_PACKAGE.parent)
    with suppress(metadata.PackageNotFoundError, KeyError):
        origin = json.loads(metadata.distribution("spnlab").read_text("direct_url.json") or "{}")
        return origin["vcs_info"]["commit_id"], 0
    return None


@cache
def _platform() -> str:
    processor = ""
    with suppress(OSError, StopIteration), open("/proc/cpuinfo") as lines:
        processor = next(line.partition(":")[2] for line in lines if line.startswith("model name"))
    return " ".join([platform.system(), platform.machine(), *platform.libc_ver(), *processor.split()])


def environment() -> dict[str, str | int]:
    """The attributes that describe the installation, and the checkout that the user works in."""
    found: dict[str, str | int] = {"versions": json.dumps(versions()), "platform": _platform()}
    for prefix, state in (("git", _own_commit()), ("project", _checkout(Path.cwd()))):
        if state:
            found |= {f"{prefix}_commit": state[0], f"{prefix}_dirty": state[1]}
    return found
