"""A file to a Net. The format is told by the content, never by the file's name."""

import re
import warnings
from collections.abc import Mapping
from functools import partial
from itertools import chain
from typing import Any

from spnlab.errors import SpnlabError, SpnlabWarning, unknown
from spnlab.formats.draft import ChoiceNeeded, UnreadTiming
from spnlab.formats.greatspn.reading import read_pnpro
from spnlab.formats.pnml.reading import read_pnml
from spnlab.formats.structure.source import unfolded_from
from spnlab.formats.text import FilePath, excerpt, read_text
from spnlab.formats.xml_text import Element, is_xml, parse_xml
from spnlab.formats.yaml.files import net_from_yaml
from spnlab.formats.yaml.text import parse_yaml
from spnlab.net import Net

_XML_READERS = {"project": read_pnpro, "pnml": read_pnml}
_MERCURY = "it is a model of Mercury, which is not supported; write the net in YAML"
_MERCURY_SCRIPT = re.compile(r"^[ \t]*(?:SPN|RBD|markov)[ \t]+\w+\s*\{", re.MULTILINE)
_SHOWN_NETS = 40
"""Each net that is listed must be read, which takes time."""


def _refuse_other_tools(path: FilePath, root: Element) -> None:
    if root.tag == "pnml" or (root.tag == "project" and (root.each("gspn") or not root.children)):
        return
    heads = " ".join(word for e in (root, *root.children) for word in (e.tag, *chain(*e.attributes.items())))
    if root.tag == "tpn-editor":
        why = "it is a file of ORIS (.xpn), which is not supported; write the net in YAML"
    elif root.tag == "Snoopy":
        why = "it is a file of Snoopy, which is not supported; export it as PNML, or write the net in YAML"
    elif re.search("modcs|mercury", heads, re.IGNORECASE):
        why = _MERCURY
    elif root.get("netclass") == "SCPN":
        why = "it is a coloured net of TimeNET (SCPN), which is not supported"
    elif kind := root.get("netclass"):
        why = f"it is a TimeNET file ({excerpt(kind)}), which is not supported; export it as PNML"
    elif root.tag == "project":
        why = (
            "it holds no net of GreatSPN (<gspn>); the projects of other tools, such as Mercury, are not read"
        )
    else:
        why = f"it is XML with the root <{excerpt(root.tag)}>, but neither a GreatSPN <project> nor <pnml>"
    raise SpnlabError(f"{path}: {why}")


def _net_in_xml(
    path: FilePath, root: Element, wanted: str | None, basic_measures: bool, params: Mapping[str, Any]
) -> Net:
    draft = _XML_READERS[root.tag](path, root, wanted, params, basic_measures)
    net, again = draft.build(), partial(_without_remarks, path, root, wanted, basic_measures)
    return unfolded_from(net, draft.scope, again, draft.params) if draft.colouring.coloured else net


def _without_remarks(*arguments: Any) -> Net:
    """`_net_in_xml` for other parameters, or for an overview. What was assumed is told when a net is loaded."""
    with warnings.catch_warnings(action="ignore", category=SpnlabWarning):
        return _net_in_xml(*arguments)


def _overview(path: FilePath, root: Element, choice: ChoiceNeeded) -> ChoiceNeeded:
    """The request to choose, with a line for each net: its size, or why it is refused."""
    lines = [str(choice)]
    for name in choice.names[:_SHOWN_NETS]:
        try:
            net = _without_remarks(path, root, name, False, {})
            lines.append(f'  "{name}": {len(net.places):,} places, {len(net.transitions):,} transitions')
        except SpnlabError as error:
            lines.append(f'  "{name}": {str(error).splitlines()[0].removeprefix(f"{path}: ")}')
    if len(choice.names) > _SHOWN_NETS:
        lines.append("  ...")
    return ChoiceNeeded("\n".join(lines), choice.names)


def load_net(
    path: FilePath,
    net: str | None = None,
    params: Mapping[str, Any] | None = None,
    measures: Mapping[str, Any] | None = None,
) -> Net:
    """The net in a YAML, PNPRO or PNML file. Whatever was assumed or left out is told in a SpnlabWarning.

    Args:
        path: The file.
        net: The name of one net, in a file of several.
        params: New values of parameters.
        measures: Further measures, by name. Another tool's net that is given none gets `mean.PLACE` and
            `throughput.TRANSITION`.
    """
    text = read_text(path)
    wanted = None if net is None else str(net)
    if is_xml(text):
        root = parse_xml(text, path)
        _refuse_other_tools(path, root)
        try:
            loaded = _net_in_xml(path, root, wanted, not measures, params or {})
        except ChoiceNeeded as choice:
            raise _overview(path, root, choice) from None
    elif re.match(r"\|0\|\n", text):
        raise SpnlabError(
            f"{path}: it is in GreatSPN's old .net format; import it there and save the project"
        )
    elif _MERCURY_SCRIPT.search(text):
        raise SpnlabError(f"{path}: {_MERCURY}")
    else:
        loaded = net_from_yaml(parse_yaml(text, path), params or {})
        if wanted not in (None, loaded.name):
            raise SpnlabError(f"{path}: {unknown('net', wanted, [loaded.name])}")
    if measures:
        return loaded.with_measures(**{str(key): value for key, value in measures.items()})
    return loaded


def load_even_untimed(path: FilePath, net: str | None = None, params: Mapping[str, Any] | None = None) -> Net:
    """As `load_net`, but a net with delays that cannot be read comes without them, and is untimed."""
    try:
        return load_net(path, net, params)
    except UnreadTiming as refusal:
        warnings.warn(f"{refusal}\nSo the net is read as untimed.", SpnlabWarning, stacklevel=2)
        return refusal.net
