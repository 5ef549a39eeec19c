"""Small files in other tools' formats, with one element a line."""

from xml.sax.saxutils import quoteattr

from spnlab.net.expression import evaluate


def tag(element, /, *children, **attributes):
    written = "".join(
        f" {key.replace('_', '-')}={quoteattr(str(value))}" for key, value in attributes.items()
    )
    return f"<{element}{written}>{''.join(children)}</{element}>"


def gspn(*nodes, arcs=(), name="net", **transition):
    """A page with a transition t from A to B. The first of `nodes` is on line 5."""
    own = [tag("place", name="A", marking=3), tag("place", name="B")]
    own.append(tag("transition", name="t", **{"type": "EXP", **transition}))
    arcs = arcs or [
        tag("arc", tail="A", head="t", kind="INPUT"),
        tag("arc", tail="t", head="B", kind="OUTPUT"),
    ]
    return "\n".join(
        [f'<gspn name="{name}"><nodes>', *own, *nodes, "</nodes><edges>", *arcs, "</edges></gspn>"]
    )


def project(*pages, version=121):
    return tag("project", *pages, name="project", version=version)


def measures_page(*formulas, assignments=(), solver="<greatspn/>"):
    parts = tag("assignments", *assignments), solver, tag("formulas", *formulas)
    return tag("measures", *parts, gspn_name="net", name="Measures")


def labelled(element, inner="value", /, *extra, **labels):
    """A PNML object; `id`, `source` and `target` are attributes, and the rest labels."""
    attributes = {key: labels.pop(key) for key in ("id", "source", "target") if key in labels}
    return tag(
        element, *(tag(key, tag(inner, str(value))) for key, value in labels.items()), *extra, **attributes
    )


def pnml(*objects, **attributes):
    return tag("pnml", tag("net", "\n".join(["", *objects]), **{"id": "net", **attributes}))


def pipe(*objects, a=None, b=None, t=None, arc=None):
    """PIPE's dialect: a timed transition t from A to B. The first of `objects` is on line 7."""
    return pnml(
        labelled("place", id="A", **{"initialMarking": "Default,3", **(a or {})}),
        labelled("place", id="B", **(b or {})),
        labelled("transition", id="t", **({"rate": 2, "timed": "true"} if t is None else t)),
        labelled("arc", source="A", target="t", **(arc or {})),
        labelled("arc", source="t", target="B"),
        *objects,
    )


def at(net, value, **marking):
    """The value of an expression of the net, in its initial marking with some places changed."""
    return evaluate(net.bind(value), {**net.initial, **marking})
