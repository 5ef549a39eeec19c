"""Graphviz lays a net out, and renders it as SVG, PDF or PNG."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from spnlab.errors import SpnlabError
from spnlab.formats.drawing.graph import POINTS_PER_INCH, NetGraph, parts
from spnlab.formats.drawing.labels import xml_text
from spnlab.net.net import Net

SUFFIXES = (".svg", ".pdf", ".png")

# Graphviz cannot be interrupted, so the size of the net must bound its time.
MAX_LAYERED_NODES = 400
MAX_TANGLE = 13_000
"""The most for layers of arcs × (arcs - nodes): each arc beyond those of a tree may cross all the others."""
MAX_PARTS = 3000
"""Nodes and arcs up to which a net is drawn at all."""
MAX_NOTEBOOK_NODES = 400
"""More cannot be taken in at a glance."""

_PNG_DPI = 144
_MAX_PNG_PIXELS = 6000
"""The longest side of a PNG. Its memory grows with the area."""
_MAX_PDF_INCHES = 199
"""Readers of PDF show pages of up to 200 inches."""
_STDERR = 2

_FONT = "Helvetica"
# `nslimit` bounds the steps that straighten the arcs, as a multiple of the nodes.
_LAYERS = {"layout": "dot", "rankdir": "LR", "nodesep": 0.15, "ranksep": 0.4, "nslimit": 5}
_SPRING_INCHES = 1.8
_SPRINGS = {"layout": "neato", "mode": "sgd", "overlap": "vpsc", "sep": "+20", "outputorder": "edgesfirst"}


@contextmanager
def _quiet() -> Iterator[None]:
    """Graphviz and its font library write remarks on themselves to standard error, past Python."""
    with open(os.devnull, "wb") as nowhere:
        kept = os.dup(_STDERR)
        os.dup2(nowhere.fileno(), _STDERR)
        try:
            yield
        finally:
            os.dup2(kept, _STDERR)
            os.close(kept)


def _for_graphviz(graph: NetGraph) -> Any:
    import pygraphviz  # It loads some forty libraries, which only a drawing needs.

    tangle = len(graph.arcs) * (len(graph.arcs) - len(graph.nodes))
    layered = len(graph.nodes) <= MAX_LAYERED_NODES and tangle <= MAX_TANGLE
    method = _LAYERS if layered else _SPRINGS
    result = pygraphviz.AGraph(name="net", directed=True, strict=False, pad=0.2, **method)
    result.node_attr.update(fontname=_FONT, margin=0)
    result.edge_attr.update(fontname=_FONT, arrowsize=0.7, len=_SPRING_INCHES)
    # The layers begin at the first nodes, and an arc that closes a circle runs backwards.
    for node in dict.fromkeys([*graph.starts(), *graph.nodes]):
        result.add_node(node, **graph.nodes[node])
    for arc in graph.arcs:
        result.add_edge(arc.tail, arc.head, **arc.attributes)
    return result


def _render(graph: NetGraph, kind: str, **settings: object) -> bytes:
    drawn = _for_graphviz(graph)
    drawn.graph_attr.update(settings)
    try:
        with _quiet():
            return bytes(drawn.draw(format=kind, prog=drawn.graph_attr["layout"]))
    except ValueError as error:
        raise SpnlabError(f"Graphviz cannot draw the net: {error}") from None


def _with_names(svg: str, graph: NetGraph) -> str:
    """Titles, which show under the pointer, with whole names in place of the ids."""
    names = {node: name for ids in (graph.place_ids, graph.transition_ids) for name, node in ids.items()}
    names["net"] = graph.net.name

    def title(match: re.Match[str]) -> str:
        return f"<title>{xml_text(names[match[1]])}</title>" if match[1] in names else ""

    return re.sub("<title>(.*?)</title>", title, svg)


def drawing(net: Net, suffix: str) -> bytes:
    """The content of a file with one of the `SUFFIXES`."""
    if (size := parts(net)) > MAX_PARTS:
        raise SpnlabError(
            f"the net has {size:,} nodes and arcs, and the limit for a drawing is {MAX_PARTS:,}"
        )
    graph = NetGraph(net)
    if suffix == ".png":
        return _render(graph, "png", dpi=_PNG_DPI, size=_MAX_PNG_PIXELS / _PNG_DPI)
    if suffix == ".pdf":
        return _render(graph, "pdf", size=_MAX_PDF_INCHES)
    svg = _render(graph, "svg").decode()
    # What comes before names a DTD on the web, and cannot stand inside a page.
    return _with_names(svg[svg.index("<svg") :], graph).encode()


def positions(net: Net) -> dict[tuple[str, str], tuple[float, float]] | None:
    """For each ("place", name) and ("transition", name), its inches from the top left, unless there are too many."""
    if parts(net) > MAX_PARTS:
        return None
    graph = NetGraph(net)
    # With no text, the positions do not depend on the machine's fonts.
    graph.nodes = {node: {"label": "", "width": 0.5, "height": 0.5} for node in graph.nodes}
    graph.arcs = [arc._replace(attributes={}) for arc in graph.arcs]
    drawn = _for_graphviz(graph)
    with _quiet():
        drawn.layout(drawn.graph_attr["layout"])
    points = {str(node): [float(x) for x in node.attr["pos"].split(",")] for node in drawn.nodes()}
    top = max((y for _, y in points.values()), default=0)
    return {
        (kind, name): (points[node][0] / POINTS_PER_INCH, (top - points[node][1]) / POINTS_PER_INCH)
        for kind, ids in (("place", graph.place_ids), ("transition", graph.transition_ids))
        for name, node in ids.items()
    }


def notebook_svg(net: Net) -> str | None:
    """The drawing, unless the net is too large."""
    if len(net.places) + len(net.transitions) > MAX_NOTEBOOK_NODES or parts(net) > MAX_PARTS:
        return None
    return drawing(net, ".svg").decode()
