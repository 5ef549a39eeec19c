"""The objects of a PNML net, from all its pages. Tools extend PNML freely, so whatever is not known is refused."""

from collections import Counter
from dataclasses import replace

from spnlab.errors import SpnlabError
from spnlab.formats.draft import Draft
from spnlab.formats.text import excerpt
from spnlab.formats.xml_text import Element

ARCS = {"arc", "inputArc", "outputArc", "inhibitorArc", "inhibitor"}

_ANYWHERE = {"name", "graphics", "toolspecific", "description", "comment", "label", "labels", "text"}
_ANYWHERE |= {"documentation", "note", "annotation", "orientation", "tagged"}
_ON_PAGES = {
    "token",
    "tokenclass",
    "definition",
    "stategroup",
    "finalmarkings",
    "initialmarkings",
    "declaration",
}
_LABELS = {
    "place": {"initialMarking", "capacity", "finalMarking", "type", "hlinitialMarking"},
    "transition": {"rate", "timed", "infiniteServer", "priority", "delay", "condition"},
    "referencePlace": set(),
    "referenceTransition": set(),
    **{tag: {"inscription", "hlinscription", "type", "arctype", "inhibitor", "arcpath"} for tag in ARCS},
}
# Attributes that carry timing or other meaning, each with the values at which it has no effect.
_INERT = {
    "invariant": ("<inf",),
    "urgent": ("false",),
    "externalClass": (),
    "guard": ("true",),
}
_HARMLESS_TOOLS = {"PIPE", "ProM", "nupn", "GreatSPN-tags"}


def label(node: Element, tag: str, default: str = "") -> str:
    """The text of a label, which tools put in <text>, in <value>, in an attribute, or in the label itself."""
    for child in node.each(tag):
        inner = child.each("text") + child.each("value")
        return (inner[0].text if inner else child.get("value", child.text)) or default
    return node.get(tag, default)


def _objects(page: Element) -> list[Element]:
    found = []
    for child in page.children:
        if child.tag == "page":
            found += _objects(child)
        elif child.tag == "inhibitor" and not child.get("source"):
            found += [replace(arc, tag="inhibitor") if arc.tag == "arc" else arc for arc in child.children]
        else:
            found.append(child)
    return found


def _inspect(node: Element) -> None:
    for tag, count in Counter(child.tag for child in node.children).items():
        if tag not in _LABELS[node.tag] | _ANYWHERE:
            raise SpnlabError(f"<{tag}> is not supported, and may change what the net means")
        if count > 1 and tag not in _ANYWHERE | {"arcpath"}:
            raise SpnlabError(f"<{tag}> stands twice")
    for element in (node, *node.each("toolspecific")):
        for key, inert in _INERT.items():
            if (value := element.get(key)) and value.replace(" ", "").lower() not in inert:
                raise SpnlabError(f'{key}="{excerpt(value)}" is not supported')


def _refuse_timing(draft: Draft, node: Element, where: str) -> None:
    """A delay in the manner of a tool whose timing is not read."""
    distributions = [value for e in (node, *node.each("toolspecific")) if (value := e.get("distribution"))]
    if node.tag == "transition" and node.each("delay"):
        draft.refuse_timing(node, "<delay> is not supported", where)
    elif distributions:
        draft.refuse_timing(node, f'distribution="{excerpt(distributions[0])}" is not supported', where)


def survey(draft: Draft, net: Element) -> list[Element]:
    tools: dict[str, Element] = {}
    for element in net.walk():
        if element.tag == "toolspecific" and (element.children or element.text):
            tools.setdefault(element.get("tool"), element)
    if block := tools.pop("StochasticPetriNet", None):
        draft.refuse_timing(
            block,
            'its timing is in "StochasticPetriNet" blocks, which are not supported: ProM and pm4py give the '
            "same distribution parameters different meanings, and the file does not say which wrote it. "
            "Convert the net to YAML, and write the delays there",
        )
    for tool, block in tools.items():
        if tool not in _HARMLESS_TOOLS:
            draft.remark(block, f'left out the data that is specific to the tool "{excerpt(tool)}"')
    objects = _objects(net)
    for node in objects:
        where = f'{node.tag} "{label(node, "name", node.get("id"))}"'
        _refuse_timing(draft, node, where)
        with draft.reading(node, where):
            if node.tag in _LABELS:
                _inspect(node)
            elif node.tag not in _ANYWHERE | _ON_PAGES:
                raise SpnlabError(f"<{node.tag}> is not supported, and may change what the net means")
    return objects
