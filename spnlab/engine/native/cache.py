"""A cache of compiled code that is safe to rely on.

Numba's own cache keeps stale code for a callee in another file, and is unsafe to fill from several processes.
So each module gets a folder named by the hash of the compiled sources that it imports, and a lock on it.
"""

import ast
import hashlib
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import numba

_NATIVE = Path(__file__).parent
_PACKAGE = _NATIVE.parents[1]
_held: set[Path] = set()


def code_of(source: str) -> str:
    """What a module says, without its comments, docstrings and layout."""
    tree = ast.parse(source)
    definitions: list[ast.Module | ast.ClassDef | ast.FunctionDef] = [tree]
    for definition in definitions:
        definition.body = [statement for statement in definition.body if not _is_docstring(statement)]
        definitions += [
            inner for inner in definition.body if isinstance(inner, ast.ClassDef | ast.FunctionDef)
        ]
    return ast.dump(tree, annotate_fields=False)


def _is_docstring(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


@cache
def _digest(file: Path) -> bytes:
    return hashlib.sha256(code_of(file.read_text("utf-8")).encode()).digest()


@cache
def sources(file: Path) -> frozenset[Path]:
    """The file, and the modules that it imports which hold compiled code, layouts or constants for it."""
    found = {file, *_NATIVE.glob("*.py"), *_PACKAGE.glob("net/delays/*.py")}
    imports = re.findall(r"^from spnlab\.([\w.]+) import (\([^)]*\)|.*)", file.read_text("utf-8"), re.M)
    for module, members in imports:
        base = _PACKAGE.joinpath(*module.split("."))
        for path in [base.with_suffix(".py"), *(base / f"{name}.py" for name in re.findall(r"\w+", members))]:
            if path not in found and path.is_file() and "engine.native" in path.read_text("utf-8"):
                found |= sources(path)
    return frozenset(found)


@cache
def folder_for(file: Path, method: str) -> Path | None:
    """Where to cache the file's functions as that `method` compiles them, if any folder is writable."""
    if _PACKAGE not in file.parents:
        return None
    digest = hashlib.sha256(f"{numba.__version__} {sys.version} {method}".encode())
    for source in sorted(sources(file)):
        digest.update(_digest(source))
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for base in filter(None, [numba.config.CACHE_DIR, user, file.parent / "__pycache__"]):
        folder = Path(base, "spnlab", f"{file.stem}-{digest.hexdigest()[:16]}")
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


@contextmanager
def locked(folder: Path | None) -> Iterator[None]:
    if folder is None or folder in _held or sys.platform == "win32":
        yield
        return
    import fcntl

    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / "lock", "a") as lock:
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(lock, fcntl.LOCK_EX)
        _held.add(folder)
        try:
            yield
        finally:
            _held.remove(folder)
