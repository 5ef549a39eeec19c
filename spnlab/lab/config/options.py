"""The options of an estimator and the parameters of a model, as their functions' signatures give them."""

import inspect
import typing
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from types import NoneType, UnionType
from typing import Any

from spnlab import estimators, models
from spnlab.errors import SpnlabError, unknown
from spnlab.lab.config.settings import literal, plain

_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text", NoneType: "null"}
_ESTIMATOR_ARGUMENTS = 5  # net, measures, stop, seed, runtime


def defaults(function: Callable[..., Any], skip: int = 0) -> dict[str, Any]:
    """The defaults that JSON can hold, of the arguments after the first `skip`."""
    found = {}
    for parameter in list(inspect.signature(function).parameters.values())[skip:]:
        if parameter.default is not parameter.empty:
            with suppress(SpnlabError):
                found[parameter.name] = plain(parameter.default)
    return found


def group_defaults(group: str, name: str) -> dict[str, Any]:
    """What the file of a model or an estimator holds, as its function's signature has it."""
    if group == "estimator":
        return {"name": name, **defaults(estimators.find(name).estimate, _ESTIMATOR_ARGUMENTS)}
    if name == "file":
        return {"name": name, "path": None, "net": None, "params": {}, "measures": {}}
    return {"name": name, "params": defaults(models.builder(name))}


def registered(group: str) -> list[str]:
    """The names of the models or of the estimators, with those of plugins."""
    return [*models.SUMMARIES, "file"] if group == "model" else list(estimators.SUMMARIES)


def _fit(value: Any, kind: Any) -> Any:
    """The value as that type (1e6 is a whole number too), or a TypeError that says what is wanted."""
    origin, members = typing.get_origin(kind) or kind, typing.get_args(kind)
    if origin in (typing.Union, UnionType):
        wanted = []
        for member in members:
            try:
                return _fit(value, member)
            except TypeError as error:
                wanted.append(str(error))
        raise TypeError(" or ".join(wanted))
    if origin is typing.Literal and value not in members:
        raise TypeError(" or ".join(map(literal, members)))
    if origin in (list, tuple, Sequence):
        if not isinstance(value, list):
            raise TypeError("a list")
        try:
            return [_fit(item, members[0]) for item in value] if members and origin is not tuple else value
        except TypeError as error:
            raise TypeError(f"a list, each item {error}") from None
    if origin in (dict, Mapping) and not isinstance(value, dict):
        raise TypeError("a mapping")
    if origin is int and isinstance(value, float) and value.is_integer():
        return int(value)
    if origin in _WORDS and type(value) is not origin and (origin, type(value)) != (float, int):
        raise TypeError(_WORDS[origin])
    return value


def _types(function: Callable[..., Any]) -> dict[str, Any]:
    hints = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.annotation is not parameter.empty:
            hints[name] = parameter.annotation
        elif type(parameter.default) in (bool, str, int, float):
            hints[name] = float if type(parameter.default) is int else type(parameter.default)
    with suppress(NameError, TypeError):
        hints |= typing.get_type_hints(function)
    return hints


def _options(estimate: Callable[..., Any]) -> list[inspect.Parameter]:
    return list(inspect.signature(estimate).parameters.values())[_ESTIMATOR_ARGUMENTS:]


def takes_option(estimate: Callable[..., Any], option: str) -> bool:
    return any(option == one.name or one.kind is one.VAR_KEYWORD for one in _options(estimate))


def checked_options(name: str, estimate: Callable[..., Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """All options of the estimator `name`: those given, checked, and the defaults of the others."""
    known = [one.name for one in _options(estimate) if one.kind is not one.VAR_KEYWORD]
    options, types, faults = defaults(estimate, _ESTIMATOR_ARGUMENTS), _types(estimate), []
    for key, value in given.items():
        if not takes_option(estimate, key):
            faults.append(f"{name}: {unknown('option', key, known)}" + ("" if known else " (it has none)"))
            continue
        try:
            options[key] = _fit(plain(value), types.get(key))
        except TypeError as wanted:
            faults.append(f"estimator.{key} must be {wanted}, but is {literal(plain(value))}")
    if faults:
        raise SpnlabError("\n".join(faults))
    return options
