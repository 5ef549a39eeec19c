"""A Net to the content of a net file, and to its text. Fields at their default are left out."""

import json
import numbers
import re
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

from spnlab.formats.yaml.reading import FILE_KEYS, main_field
from spnlab.formats.yaml.text import yaml_scalar
from spnlab.net.declarations import Regeneration
from spnlab.net.delays.delay import Delay
from spnlab.net.measures.measure import HORIZONS, Measure, kind_of
from spnlab.net.measures.passage import Boundary, Passage
from spnlab.net.net import Net

_LINE_WIDTH = 110


def _changed_fields(item: Any) -> dict[str, Any]:
    changed = {}
    for field in fields(item):
        default = field.default if field.default_factory is MISSING else field.default_factory()
        if field.init and (value := getattr(item, field.name)) != default:
            changed[FILE_KEYS.get(field.name, field.name)] = plain_data(value)
    return changed


def plain_data(item: Any) -> Any:
    if isinstance(item, Delay):
        return {"dist": item.dist, **plain_data(item.params)}
    if is_dataclass(item):
        data = _changed_fields(item)
        if isinstance(item, Passage):
            ends = {key: data.pop(key) for key in ("start", "stop", "through", "jobs") if key in data}
            return {"passage": ends, **data}
        if isinstance(item, Measure):
            horizon = {key: data.pop(key) for key in HORIZONS if key in data}
            return {kind_of(item): data.pop(main_field(type(item)), 0), **data, **horizon}
        if isinstance(item, Boundary) and "transitions" in data:
            return {"transition": data.pop("transitions"), **data}
        return {"marking": {}, **data} if isinstance(item, Regeneration) else data
    if isinstance(item, Mapping):
        return {key: plain_data(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [plain_data(value) for value in item]
    if isinstance(item, bool) or not isinstance(item, numbers.Real):
        return item
    if isinstance(item, numbers.Integral):
        return int(item)
    return str(item) if isinstance(item, numbers.Rational) else float(item)


def write_net(net: Net) -> dict[str, Any]:
    data = _changed_fields(net)
    return {"name": net.name, **{key: data[key] for key in ("params", "schedules") if key in data}, **data}


def _one_line(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_one_line(key)}: {_one_line(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_one_line, value))}]"
    if isinstance(value, str):
        return yaml_scalar(value)
    # Readers of YAML 1.1 take 1e-05 for text, but not 1.0e-05.
    return re.sub(r"^(-?\d+)e", r"\1.0e", json.dumps(value))


def _entry(key: str, value: object, margin: str) -> str:
    """A key and its value: on one line if they fit, else with a line for each part."""
    line = f"{margin}{_one_line(key)}: {_one_line(value)}\n"
    is_table = not margin and key in ("transitions", "measures")
    if not value or not isinstance(value, dict | list) or (len(line) <= _LINE_WIDTH and not is_table):
        return line
    if isinstance(value, list):
        parts = [f"{margin}  - {_one_line(item)}\n" for item in value]
    else:
        parts = [_entry(name, item, margin + "  ") for name, item in value.items()]
    return f"{margin}{_one_line(key)}:\n{''.join(parts)}"


def yaml_text(net: Net) -> str:
    data = write_net(net)
    for transition in data["transitions"].values():
        for key in FILE_KEYS.values():
            if key in transition and all(weight == 1 for weight in transition[key].values()):
                places = list(transition[key])
                transition[key] = places[0] if len(places) == 1 else places
    return "".join(_entry(key, value, "") for key, value in data.items())
