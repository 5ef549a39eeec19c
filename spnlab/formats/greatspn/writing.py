"""A Net as a GreatSPN project, if that loses nothing."""

import math
import re
import unicodedata
import warnings
from itertools import chain, count, product
from typing import assert_never
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from spnlab.errors import SpnlabError, SpnlabWarning, first_few
from spnlab.formats.drawing.rendering import positions
from spnlab.formats.greatspn.expressions import GreatSpnWriter
from spnlab.formats.greatspn.syntax import DENSITIES, KEYWORDS
from spnlab.formats.yaml.fields import Field
from spnlab.net import Net, Transition
from spnlab.net.expression import ONE, Expr, Name, Number, Value, call, names
from spnlab.net.expression.syntax import parse
from spnlab.net.measures.measure import kind_of
from spnlab.net.measures.query import (
    At,
    Derived,
    FiringReward,
    LongRun,
    MixedReward,
    PassageReward,
    RateReward,
    RecurrenceReward,
    SumUntil,
    Until,
    UpTo,
)

# In the units of GreatSPN's editor, where a place is 2 wide. The margin holds the row of constants.
_UNITS_PER_INCH = 6
_MARGIN = 5
_CONSTANT_WIDTH = 7
_PROJECT_VERSION = "121"
_SHOWN = 30
_ARC_KINDS = {"inputs": "INPUT", "outputs": "OUTPUT", "inhibitors": "INHIBITOR"}


def _grid(net: Net) -> dict[tuple[str, str], tuple[float, float]]:
    """Positions an inch apart, for a net that is too large to lay out."""
    nodes = [*product(["place"], net.places), *product(["transition"], net.transitions)]
    side = math.isqrt(len(nodes))
    return {node: divmod(index, side) for index, node in enumerate(nodes)}


def _new_names(net: Net) -> dict[tuple[str, str], str]:
    """By section and name, another for each that is no ASCII identifier, is a keyword, or names something else."""
    nodes = [
        (section, name) for section in ("places", "params", "transitions") for name in getattr(net, section)
    ]
    has_densities = any(transition.is_general for transition in net.transitions.values())
    reserved = {*KEYWORDS, "x", *DENSITIES} if has_densities else KEYWORDS
    kept: dict[str, str] = {}
    for section, name in nodes:
        if re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) and name not in reserved:
            kept.setdefault(name, section)
    taken, renamed = {*reserved, *kept}, {}
    for section, name in nodes:
        if kept.get(name) != section:
            unaccented = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
            stem = re.sub(r"\W+", "_", unaccented).strip("_")
            if not stem[:1].isalpha():
                stem = section[0].upper() + stem
            numbered = (f"{stem}_{number}" for number in count(2))
            renamed[section, name] = next(new for new in chain([stem], numbered) if new not in taken)
            taken.add(renamed[section, name])
    return renamed


class _PnproProject:
    def __init__(self, net: Net) -> None:
        self.net = net
        self.renamed = _new_names(net)
        self.writer = GreatSpnWriter(
            net.places,
            [name for name, value in net.values.items() if value >= 0],
            {name: new for (section, name), new in self.renamed.items() if section != "transitions"},
        )
        self.losses = Field.of(None)
        """Notes what a project cannot hold, under its keys in a net file."""
        self.fixed: dict[str, None] = {}
        priorities = [net.bind(t.priority) for t in net.transitions.values() if t.delay is None]
        lowest = min(
            (float(priority.value) for priority in priorities if isinstance(priority, Number)), default=1
        )
        # GreatSPN keeps priority 0 for timed transitions, and only the order of priorities matters.
        self.priority_shift = max(0, round(1 - lowest))

    def name(self, section: str, name: str) -> str:
        return self.renamed.get((section, name), name)

    def integer(self, value: Value) -> str:
        return self.writer.number(parse(value), integer=True)

    def literal(self, value: Value, what: str, integer: bool = True, shift: int = 0) -> str:
        """For a field from which GreatSPN hands nothing but a number to its solvers."""
        number = self.net.bind(value)
        if not isinstance(number, Number):
            raise SpnlabError(f"in GreatSPN, {what} cannot depend on the marking")
        if names(parse(value)):
            self.fixed[what] = None
        return self.writer.number(Number(number.value + shift), integer)

    def exponential(self, transition: Transition, rate: Expr) -> dict[str, str]:
        """The solvers give one server to any rate but a number or the name of a real."""
        if not names(rate):
            rate = self.net.bind(rate)
        is_real = (
            isinstance(rate, Name) and rate.name in self.net.params and rate.name not in self.writer.integers
        )
        servers = None if transition.servers == "infinite" else parse(transition.servers)
        if (is_real or isinstance(rate, Number)) and transition.inputs and not (servers and names(servers)):
            written = "Infinite" if servers is None else self.literal(transition.servers, "the servers")
            return {"type": "EXP", "delay": self.writer.number(rate), "nservers": written}
        if transition.servers != 1:
            rate = call("*", rate, self.busy_servers(transition, servers))
        return {"type": "EXP", "delay": self.writer.number(rate), "nservers": "1"}

    def busy_servers(self, transition: Transition, servers: Expr | None) -> Expr:
        limits = [servers] if servers else []
        for place, weight in transition.inputs.items():
            if not isinstance(number := self.net.bind(weight), Number):
                raise SpnlabError("with such a rate and such an arc, GreatSPN has one server only")
            if number.value:
                limits.append(Name(place) if weight == 1 else call("//", Name(place), parse(weight)))
        return call("min", *limits) if limits else ONE

    def timing(self, name: str, transition: Transition) -> dict[str, str]:
        delay = transition.delay
        lost = ["speed", "outcomes"]
        if transition.is_general:
            lost += ["memory", "servers", "priority", "weight"]
        if changed := [key for key in lost if getattr(transition, key) != getattr(Transition(), key)]:
            raise SpnlabError(f"GreatSPN has no {' and no '.join(changed)} for such a transition")
        if delay is None:
            priority = self.literal(
                transition.priority, f'the priority of "{name}"', shift=self.priority_shift
            )
            weight = self.writer.number(parse(transition.weight))
            return {"type": "IMM", "priority": priority, "weight": weight}
        if transition.is_general:
            return {"type": "GEN", "delay": self.writer.density(delay)}
        return self.exponential(transition, delay.components()[0].args[0])

    def formula(self, name: str) -> str:
        query = self.net.query(name)
        lacking = f"GreatSPN has no {kind_of(self.net.measures[name])} measure"
        match query:
            case LongRun(reward):
                pass
            case Until() | Derived():
                raise SpnlabError(lacking)
            case At() | UpTo() | SumUntil():
                raise SpnlabError("only long-run measures are written")
            case _:
                assert_never(query)
        match reward:
            case RateReward(rate, is_condition):
                if is_condition:
                    return f"P{{{self.writer.condition(parse(rate))}}}"
                return f"E{{{self.integer(rate)}}}"
            case FiringReward(transitions):
                return " + ".join(f"X{{{self.name('transitions', counted)}}}" for counted in transitions)
            case MixedReward() | PassageReward() | RecurrenceReward():
                raise SpnlabError(lacking)
            case _:
                assert_never(reward)

    def add_measures(self, root: Element) -> None:
        page = SubElement(
            root, "measures", {"gspn-name": self.net.name, "name": f"Measures of {self.net.name}"}
        )
        SubElement(page, "assignments")
        SubElement(page, "greatspn")
        formulas = SubElement(page, "formulas")
        for name in self.net.measures:
            with self.losses["measures"][name].blamed():
                text = self.formula(name)
                SubElement(
                    formulas, "formula", language="PERFORMANCE_INDEX", expr=text, name=name, comment=name
                )

    def add_nodes(self, nodes: Element, edges: Element) -> dict[str, Element]:
        """Add all but the timing, and return the node of each transition."""
        points = positions(self.net) or _grid(self.net)

        def add(kind: str, name: str) -> Element:
            x, y = (f"{_MARGIN + _UNITS_PER_INCH * inches:.1f}" for inches in points[kind, name])
            return SubElement(nodes, kind, name=self.name(f"{kind}s", name), x=x, y=y)

        for name, tokens in self.net.places.items():
            with self.losses["places"][name].blamed():
                is_name = isinstance(parse(tokens), Name)
                marking = self.integer(tokens) if is_name else self.literal(tokens, f'the tokens of "{name}"')
                add("place", name).set("marking", marking)
        added = {name: add("transition", name) for name in self.net.transitions}
        for name, transition in self.net.transitions.items():
            with self.losses["transitions"][name].blamed():
                if transition.guard is not None:
                    added[name].set("guard", self.writer.condition(parse(transition.guard)))
                self.add_arcs(edges, added[name].attrib["name"], transition)
        return added

    def add_arcs(self, edges: Element, name: str, transition: Transition) -> None:
        for field, kind in _ARC_KINDS.items():
            for place, weight in getattr(transition, field).items():
                ends = (name, self.name("places", place))
                tail, head = ends if field == "outputs" else reversed(ends)
                SubElement(edges, "arc", tail=tail, head=head, kind=kind, mult=self.integer(weight))

    def add_timing(self, nodes: dict[str, Element]) -> None:
        # The form of a rate depends on which parameters are integers, and the first round may find more of them.
        for _ in range(2):
            for name, node in nodes.items():
                with self.losses["transitions"][name].blamed():
                    node.attrib.update(self.timing(name, self.net.transitions[name]))

    def add_constants(self, nodes: Element) -> None:
        """Comes last, when it is known which parameters must be integers."""
        for index, (name, value) in enumerate(self.net.params.items()):
            with self.losses["params"][name].blamed():
                integer = name in self.writer.integers
                SubElement(
                    nodes,
                    "constant",
                    name=self.name("params", name),
                    consttype="INTEGER" if integer else "REAL",
                    value=self.literal(value, f'the parameter "{name}"', integer),
                    x=str(2 + _CONSTANT_WIDTH * index),
                    y="1",
                )

    def tell_of_changes(self) -> None:
        renamed = [f'"{name}" to {new}' for (_, name), new in self.renamed.items()]
        changes = {
            "left out what GreatSPN has no use for": ["the symmetry"] if self.net.symmetry else [],
            "renamed what GreatSPN cannot name so": renamed,
            "wrote a number that no longer follows the parameters, as GreatSPN needs, for": list(self.fixed),
        }
        for change, parts in changes.items():
            if parts:
                warnings.warn(f"{change}: {first_few(parts, _SHOWN)}", SpnlabWarning, stacklevel=2)


def pnpro_text(net: Net) -> str:
    project = _PnproProject(net)
    if net.untimed:
        project.losses.fault("the net has no delays, and GreatSPN would give every transition rate 1")
    for key in ("regeneration", "schedules"):
        if getattr(net, key):
            project.losses[key].fault("GreatSPN has none")
    root = Element("project", name=net.name, version=_PROJECT_VERSION)
    page = SubElement(root, "gspn", name=net.name)
    nodes = SubElement(page, "nodes")
    transitions = project.add_nodes(nodes, SubElement(page, "edges"))
    if net.measures:
        project.add_measures(root)
    project.add_timing(transitions)
    project.add_constants(nodes)
    if losses := [str(loss) for loss in dict.fromkeys(project.losses.faults)]:
        raise SpnlabError("\n".join(["PNPRO cannot hold all of this net:", *losses[:_SHOWN]]))
    project.tell_of_changes()
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'
