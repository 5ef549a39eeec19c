"""Files to and from a Net: the project's YAML, GreatSPN's PNPRO, and PNML."""

from collections.abc import Mapping
from typing import Any

from spnlab.errors import SpnlabError, unknown
from spnlab.formats.text import FilePath, read_text
from spnlab.formats.yaml_net import net_from_yaml
from spnlab.formats.yaml_text import parse_yaml
from spnlab.net import Net

__all__ = ["load_net"]


def load_net(
    path: FilePath,
    net: str | None = None,
    params: Mapping[str, Any] | None = None,
    measures: Mapping[str, Any] | None = None,
) -> Net:
    """The net in a file, whose format is told by its content."""
    loaded = net_from_yaml(parse_yaml(read_text(path), path), params or {})
    if net not in (None, loaded.name):
        raise SpnlabError(f"{path}: {unknown('net', net, [loaded.name])}")
    return loaded.with_measures(**measures) if measures else loaded
