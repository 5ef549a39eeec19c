"""A Net to a file, in the format that the file's name asks for."""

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
from spnlab.formats.yaml.writing import yaml_text
from spnlab.net import Net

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
    """Write a `net` to `path`, in the format of its suffix.

    That is YAML (.yaml, .yml), a drawing (.svg, .pdf, .png), or a GreatSPN project (.pnpro). The last is refused if
    it would lose anything.
    """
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
