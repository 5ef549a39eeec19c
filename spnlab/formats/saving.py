"""A Net to a file, in the format that the file's name asks for."""

import json
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from spnlab.atomic import write_file
from spnlab.errors import SpnlabError
from spnlab.formats.drawing.rendering import SUFFIXES, drawing
from spnlab.formats.greatspn.writing import pnpro_text
from spnlab.formats.loading import load_even_untimed
from spnlab.formats.text import FilePath
from spnlab.formats.yaml.text import yaml_scalar
from spnlab.net import Net

_LINE_WIDTH = 110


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
    data = net.to_dict()
    for transition in data["transitions"].values():
        for key in ("in", "out", "inhibit"):
            if key in transition and all(weight == 1 for weight in transition[key].values()):
                places = list(transition[key])
                transition[key] = places[0] if len(places) == 1 else places
    return "".join(_entry(key, value, "") for key, value in data.items())


_Writers = Mapping[str, Callable[[Net], str | bytes]]
_DRAWINGS: _Writers = {suffix: partial(drawing, suffix=suffix) for suffix in SUFFIXES}
_WRITERS: _Writers = {".yaml": yaml_text, ".yml": yaml_text, ".pnpro": pnpro_text, **_DRAWINGS}


def _save(net: Net, path: FilePath, writers: _Writers, what: str) -> None:
    target = Path(path).expanduser()
    try:
        if (writer := writers.get(target.suffix.lower())) is None:
            raise SpnlabError(f"{what} must end in one of {', '.join(writers)}")
        content = writer(net)
    except SpnlabError as error:
        raise SpnlabError(f"{path}: {error}") from None
    write_file(target, content)


def save_net(net: Net, path: FilePath) -> None:
    """Write YAML (.yaml, .yml), a GreatSPN project if that loses nothing (.pnpro), or a drawing (.svg, .pdf, .png)."""
    _save(net, path, _WRITERS, "the name")


def save_drawing(net: Net, path: FilePath) -> None:
    _save(net, path, _DRAWINGS, "the name of a drawing")


def convert(
    source: FilePath,
    target: FilePath | None = None,
    net: str | None = None,
    params: Mapping[str, Any] | None = None,
) -> str:
    """Convert a net file, and return what to show: the YAML itself if there is no `target`."""
    loaded = load_even_untimed(source, net, params)
    if target is None:
        return yaml_text(loaded)
    if Path(target).exists() and Path(target).samefile(Path(source).expanduser()):
        raise SpnlabError(f"{target}: it is the file that is being converted; choose another name")
    save_net(loaded, target)
    return f"wrote {target}\n"
