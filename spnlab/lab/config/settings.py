"""Settings, as the command line and studies give them, and the config that they add up to."""

import json
import math
import numbers
import re
import shlex
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import fields
from typing import Any

from spnlab.budget.stop import Stop
from spnlab.errors import SpnlabError, unknown

Config = dict[str, Any]
"""Settings, whose keys are dotted as in "stop.precision", in nested form and in the types of JSON."""

Label = str | int | float | bool
"""A position along an axis of a sweep."""

SECTIONS = ("model", "estimator", "measure", "seed", "stop")
RUNTIME = ("workers", "output", "store")
"""The settings that change no result."""

MAX_RUNS = 1_000_000

_FIELDS = {
    "model": ["name", "params", "measures", "path", "net"],
    "stop": [field.name for field in fields(Stop)],
}
_BARE_TEXT = re.compile(r"(?!(true|false|null|inf|nan)$)[A-Za-z_/][\w./-]*", re.ASCII | re.IGNORECASE)


def plain(value: Any) -> Any:
    """A value in the types that JSON holds."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, float):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    raise SpnlabError(f"expected a number, text, a list or a mapping, but found a {type(value).__name__}")


def _merge(target: dict[str, Any], source: Mapping[str, Any]) -> None:
    for key, value in source.items():
        if isinstance(value, Mapping) and isinstance(target.get(key), dict):
            _merge(target[key], value)
        else:
            target[key] = deepcopy(value)


def _nested(key: str, value: Any) -> dict[str, Any]:
    # The name of a parameter may hold dots.
    section, *rest = key.split(".", 2 if key.startswith("model.params.") else -1)
    for word in reversed(rest):
        value = {word: value}
    if section not in SECTIONS:
        raise SpnlabError(unknown("setting", key, [*SECTIONS, *RUNTIME]))
    if section in ("model", "estimator") and not isinstance(value, Mapping):
        value = {"name": value}
    if section in _FIELDS:
        if not isinstance(value, Mapping):
            raise SpnlabError(f"{section} has fields, such as {section}.{_FIELDS[section][0]}")
        known = [f"{section}.{field}" for field in _FIELDS[section]]
        if strangers := [field for field in value if field not in _FIELDS[section]]:
            field = strangers[0]
            hint = f"; a parameter is set by model.params.{field}" if section == "model" else ""
            raise SpnlabError(unknown("setting", f"{section}.{field}", known) + hint)
    return {section: value}


def nest(settings: Iterable[tuple[str, Any]]) -> Config:
    """The config that the settings give, in their order."""
    config: Config = {"model": {}, "estimator": {}, "measure": None, "seed": 0, "stop": {}}
    for key, value in settings:
        _merge(config, _nested(key, plain(value)))
    return config


def flatten(config: Config) -> dict[str, Any]:
    """The settings that give a config."""
    settings: dict[str, Any] = {}
    for section, content in config.items():
        if not isinstance(content, dict):
            settings[section] = content
            continue
        for field, value in sorted(content.items(), key=lambda item: item[0] != "name"):
            if (section, field) == ("model", "params") and isinstance(value, dict):
                settings |= {f"model.params.{name}": item for name, item in value.items()}
            else:
                settings[section if field == "name" else f"{section}.{field}"] = value
    return settings


def literal(value: Any) -> str:
    """A value in Hydra's override grammar."""
    if isinstance(value, dict):
        pairs = (re.sub(r"([\\()\[\]{}:=, ])", r"\\\1", key) + f":{literal(v)}" for key, v in value.items())
        return "{" + ",".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(literal, value)) + "]"
    if isinstance(value, str):
        # Backslashes count only before a quote, the closing one included.
        escaped = re.sub(r'(\\+)("|\Z)', r"\1\1\2", value).replace('"', '\\"')
        return value if _BARE_TEXT.fullmatch(value) else f'"{escaped}"'
    return str(value) if isinstance(value, float) and not math.isfinite(value) else json.dumps(value)


def escaped(value: Any) -> Any:
    """A value whose text OmegaConf takes as it is, and never as an interpolation."""
    if isinstance(value, dict):
        return {key: escaped(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(escaped, value))
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def command(config: Config) -> str:
    """The shell command that runs a config."""
    given = {key: value for key, value in flatten(config).items() if value is not None or "." in key}
    words = [f"{key}={literal(escaped(value))}" for key, value in given.items()]
    return shlex.join(["spnlab", "run", *words])
