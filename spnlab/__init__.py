"""A laboratory for stochastic Petri nets."""

import re
from importlib import import_module
from pathlib import Path
from typing import Any

__version__ = "0.2.0"

# The names in __init__.pyi load on first use, so that `spnlab --help` does not wait for Numba and xarray.
_STUB = Path(__file__).with_suffix(".pyi").read_text("utf-8")
_HOME_OF = {
    name: module for module, name in re.findall(r"^from (\S+) import \(?\s*(\w+) as", _STUB, re.MULTILINE)
}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'spnlab' has no attribute {name!r}")
    return getattr(import_module(_HOME_OF[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
