"""Models by name. Each shipped one is a module whose `build(**params)` returns a Net."""

import inspect
from collections.abc import Callable
from importlib import import_module
from typing import Any

from spnlab.errors import SpnlabError, unknown
from spnlab.net import Net

SUMMARIES = {
    "atm": "Kelling's ATM switch, an MMPP/D/1 queue",
    "tandem": "two queues in series, the standard test of splitting",
    "redundant_database": "ten groups of redundant units that fail and are repaired",
    "machine_repairman": "Example 1 of Kim et al.",
    "token_bus": "Example 2 of Kim et al., a birth-death chain",
    "token_ring": "the token ring of Prisgrove and Shedler",
    "feedback_queue": "Example 1 of Shedler and Southard",
    "priority_queue": "Example 11 of Shedler and Southard",
    "database_scheduler": "Example 3 of Shedler and Southard",
}

_registered: dict[str, Callable[..., Net]] = {}


def register_model(name: str, build: Callable[..., Net], summary: str = "") -> None:
    """Make a function that builds a net known to `model`, the commands and studies.

    Args:
        name: One that no shipped model has.
        build: Returns a Net. Its keyword arguments are the model's parameters.
        summary: A line for the lists of models.
    """
    if name == "file" or (name in SUMMARIES and name not in _registered):
        raise SpnlabError(f'"{name}" is the name of a shipped model')
    _registered[name] = build
    SUMMARIES[name] = summary


def builder(name: str) -> Callable[..., Net]:
    if name not in SUMMARIES:
        raise SpnlabError(unknown("model", name, SUMMARIES))
    if name in _registered:
        return _registered[name]
    return import_module(f"{__name__}.{name}").build


def model(name: str, /, **params: Any) -> Net:
    """The net of the shipped or registered model of that `name`, with its `params` changed.

    Example:
        spnlab.model("atm", level=26)
    """
    build = builder(name)
    accepted = inspect.signature(build).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values())
    if not takes_any and (unknowns := [key for key in params if key not in accepted]):
        raise SpnlabError("\n".join(f"{name}: {unknown('parameter', key, accepted)}" for key in unknowns))
    return build(**params)


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """Check a parameter that decides a net's structure."""
    if isinstance(value, bool) or value not in range(low, high + 1):
        raise SpnlabError(f"{name} must be a whole number from {low} to {high:,}, but is {value!r}")
    return int(value)  # type: ignore[call-overload]
