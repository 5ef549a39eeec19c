"""PNML to a Net: ISO place/transition and symmetric nets, which have no timing, and the dialect of PIPE and Storm."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spnlab.errors import SpnlabError, unknown
from spnlab.formats.draft import Draft, choose
from spnlab.formats.pnml.colours import PnmlColours
from spnlab.formats.pnml.survey import ARCS, label, survey
from spnlab.formats.structure.colours import ColourClass, ColourTerm, Domain, Multiset, cardinality, hidden
from spnlab.formats.structure.forms import PlaceForm, TransitionForm, exponential, immediate
from spnlab.formats.text import FilePath, excerpt
from spnlab.formats.xml_text import Element
from spnlab.formats.yaml.text import as_value
from spnlab.net.expression import ONE, ZERO, Expr, Name, Number, call, fold, names, substitute
from spnlab.net.expression.indexed import member
from spnlab.net.expression.syntax import parse, quote

_NORMAL = {"normal", "timed", "regular"}
_INHIBITING = {"inhibitor", "inhibition", "tapninhibitor"}
_MAX_COLOUR_LIST = 10_000
"""Longer text is not split into colours, which takes quadratic time."""
_MAX_REFERENCES = 100
"""A longer chain of references is taken for a circle."""
_REFERENCE = re.compile(r"(#|\bcap)\(([^(),]*+)(?:,([^(),]*+))?\)")


def _unique_names(nodes: Mapping[str, Element]) -> dict[str, str]:
    """For each id, the name that the tool shows; the id stands in for a name that is missing or shared."""
    shown = {key: " ".join(label(node, "name", key).split()) for key, node in nodes.items()}
    counts = Counter(shown.values())
    chosen = {}
    for key, name in shown.items():
        if counts[name] > 1:
            name = key
            while counts[name] and shown[key] != name:
                name += "_"
            counts[name] += 1
        chosen[key] = name
    return chosen


def _flag(node: Element, tag: str) -> bool:
    if (text := label(node, tag, "false").lower()) not in ("true", "false", "1", "0"):
        raise SpnlabError(f'<{tag}> must be true or false, but is "{excerpt(text)}"')
    return text in ("true", "1")


def _kinds(arc: Element) -> set[str]:
    return {label(arc, tag, "normal") for tag in ("type", "arctype")} | {arc.get("type", "normal")}


def _inhibits(arc: Element) -> bool:
    if arc.each("inhibitor") and label(arc, "inhibitor", "true") != "false":
        return True
    return arc.tag.startswith("inhibitor") or any(kind.lower() in _INHIBITING for kind in _kinds(arc))


def _is_interval(inscription: str) -> bool:
    return inscription.startswith(("[", "(")) and "," in inscription and "#" not in inscription


def _whole(weight: Expr) -> Expr:
    is_whole = isinstance(weight, Number | Name) or weight.op in ("floor", "ceil", "neg", "member")
    return weight if is_whole else call("floor", weight)


class _PnmlReader:
    def __init__(self, draft: Draft, page: Element, objects: list[Element]) -> None:
        self.draft = draft
        self.nodes: dict[str, Element] = {}
        for node in objects:
            if node.tag in ("place", "transition", "referencePlace", "referenceTransition"):
                with draft.reading(node):
                    if not (key := node.get("id")):
                        raise SpnlabError(f"a {node.tag} has no id")
                    if key in self.nodes:
                        raise SpnlabError(f'the id "{key}" is taken on line {self.nodes[key].line}')
                    self.nodes[key] = node
        self.places, self.transitions = (
            _unique_names({key: node for key, node in self.nodes.items() if node.tag == tag})
            for tag in ("place", "transition")
        )
        self.ids = {name: key for key, name in self.places.items()}
        self.timed = any(label(self.nodes[key], tag) for key in self.transitions for tag in ("rate", "timed"))
        self.ranked = any(label(self.nodes[key], "priority") for key in self.transitions)
        self.definitions: dict[str, Element] = {}
        for node in objects:
            if node.tag == "definition":
                self.definitions |= dict.fromkeys([node.get("name"), node.get("id")], node)
        self.declared_tokens = {node.get("id") for node in objects if node.tag == "token"}
        self.symmetric = PnmlColours(page)
        self.token_class = self.find_token_class(objects)
        self.token_domain: Domain = (self.token_class,) if len(self.token_class.colours) > 1 else ()

    def listed_counts(self, text: str) -> dict[str, str] | None:
        """The counts in PIPE's list of colours, in which each is followed by its number."""
        if len(text) >= _MAX_COLOUR_LIST:
            return None
        items = [item.strip() for item in re.split(r",(?![^()]*\))", text)]
        if len(items) % 2 == 1 or (items[0].isdigit() and items[0] not in self.declared_tokens):
            return None
        return dict(zip(items[::2], items[1::2], strict=True))

    def find_token_class(self, objects: list[Element]) -> ColourClass:
        """The colours of PIPE's tokens that the net uses. With only one, it is not coloured."""
        used: dict[str, None] = {}
        for node in objects:
            text = label(node, "initialMarking") or label(node, "inscription")
            if text and not (node.tag in ARCS and _inhibits(node)) and not _is_interval(text):
                counts = self.listed_counts(text) or {}
                used |= {
                    colour: None for colour, count in counts.items() if not re.fullmatch(r"0*(\.0*)?", count)
                }
        return ColourClass("token", list(used))

    def expression(self, text: str) -> Expr:
        coloured: dict[str, Expr] = {}

        def translate(match: re.Match[str]) -> str:
            place, colour = match[2].strip(), (match[3] or "").strip()
            if (key := place if place in self.places else self.ids.get(place)) is None:
                raise SpnlabError(unknown("place", place, self.places))
            if match[1] == "cap":
                return str(self.capacity(self.nodes[key]))
            colours = self.token_class.colours
            if colour and colours and colour not in colours:
                if colour not in (*self.declared_tokens, "Default"):
                    raise SpnlabError(unknown("token", colour, colours))
                return "0"
            if not colour or not self.token_domain:
                return quote(self.places[key])
            stand_in = hidden(match[0]).name
            coloured[stand_in] = member(self.places[key], Number(colours.index(colour)))
            return quote(stand_in)

        return substitute(parse(_REFERENCE.sub(translate, text.replace("@", ","))), coloured)

    def coloured(self, colour: str, count: Expr) -> ColourTerm:
        if not self.token_domain:
            return ColourTerm(count)
        if colour not in self.token_class.colours:
            raise SpnlabError(
                f"it does not say of which colour its tokens are: {', '.join(self.token_class.colours)}"
            )
        return ColourTerm(count, (Number(self.token_class.colours.index(colour)),))

    def count(self, text: str) -> Multiset:
        """A number of tokens, written alone or by colour."""
        listed = self.listed_counts(text) or {"Default": text}
        counts = {colour: self.expression(count) for colour, count in listed.items()}
        terms = [self.coloured(colour, count) for colour, count in counts.items() if count != ZERO]
        return terms if terms or self.token_domain else [ColourTerm(ZERO)]

    def capacity(self, place: Element) -> int:
        text = label(place, "capacity", "0")
        if not (match := re.fullmatch(r"(?:Default,\s*)?([0-9]{1,10})(?:\.0*)?", text)):
            raise SpnlabError(f'the capacity "{excerpt(text)}" is no whole number')
        return int(match[1])

    def defined(self, node: Element, key: str) -> Expr | None:
        """The parameter that a node refers to. One that depends on the marking is put in as it stands."""
        for block in node.each("toolspecific"):
            if name := block.get(key):
                if (definition := self.definitions.get(name)) is None:
                    raise SpnlabError(unknown(key, name, self.definitions))
                name = definition.get("name", name)
                return (
                    Name(name) if name in self.draft.params else self.expression(definition.get("expression"))
                )
        return None

    def parameters(self, given: Mapping[str, Any]) -> None:
        for node in dict.fromkeys(self.definitions.values()):
            name = node.get("name", node.get("id"))
            with self.draft.reading(node, "params", name):
                value = self.expression(node.get("expression"))
                if name not in self.ids and not any(used in self.ids for used in names(value)):
                    self.draft.params[name] = as_value(value)
        self.draft.override(given)

    def place(self, node: Element) -> PlaceForm:
        domain = self.symmetric.domain_of(node)
        if marking := node.each("hlinitialMarking"):
            return PlaceForm(self.symmetric.multiset_of(marking[0], domain), domain)
        if defined := self.defined(node, "markingDefinition"):
            tokens = [self.coloured("Default", defined)]
        else:
            tokens = self.count(label(node, "initialMarking", "0"))
        total = fold(cardinality(tokens), {})
        if domain:
            if total != ZERO:
                raise SpnlabError("it has colours, so it needs <hlinitialMarking>")
            return PlaceForm([], domain)
        capacity = self.capacity(node)
        if isinstance(total, Number) and 0 < capacity < total.value:
            raise SpnlabError(f"it starts with more tokens than its capacity of {capacity}")
        return PlaceForm(tokens, self.token_domain)

    def transition(self, node: Element) -> TransitionForm:
        rate = self.defined(node, "rateDefinition")
        timed = _flag(node, "timed")
        if timed and rate is None and not label(node, "rate"):
            raise SpnlabError("it is timed, but has no rate")
        rate = rate or self.expression(label(node, "rate", "1"))
        guards = [self.symmetric.guard_of(condition) for condition in node.each("condition")]
        if timed:
            fields = {"rate": rate} if _flag(node, "infiniteServer") else {"rate": rate, "servers": ONE}
            return TransitionForm(exponential, fields, guards)
        priority = self.expression(label(node, "priority", "0")) if self.ranked else ONE
        return TransitionForm(immediate, {"weight": rate, "priority": priority}, guards)

    def end(self, key: str) -> str:
        """The place or transition at the end of an arc, which may be given through references on other pages."""
        for _ in range(_MAX_REFERENCES):
            if key not in self.nodes:
                raise SpnlabError(unknown("place or transition", key, self.nodes))
            if not self.nodes[key].tag.startswith("reference"):
                return key
            key = self.nodes[key].get("ref")
        raise SpnlabError(f'the reference "{key}" leads back to itself')

    def inscription(self, arc: Element, domain: Domain) -> Multiset:
        if inscriptions := arc.each("hlinscription"):
            return self.symmetric.multiset_of(inscriptions[0], domain)
        if domain != self.token_domain:
            raise SpnlabError("its place has colours, so it needs <hlinscription>")
        text = label(arc, "inscription", "1")
        if _is_interval(text):
            if text.replace(" ", "") != "[0,inf)":
                raise SpnlabError(f'the age interval "{excerpt(text)}" is not supported')
            text = "1"
        text = arc.get("weight", text)
        from_pipe = self.timed and "inhibition" not in _kinds(arc) and not arc.each("inscription", "text")
        if from_pipe and _inhibits(arc):
            if not re.fullmatch(r"(\w+,)?[01](,\w+,[01])*", text):
                self.draft.remark(
                    arc, f'ignored the weight "{excerpt(text)}" of an inhibitor arc, as PIPE does'
                )
            return [self.coloured(colour, ONE) for colour in self.token_class.colours] or [ColourTerm()]
        return [term._replace(weight=_whole(term.weight)) for term in self.count(text)]

    def arc(self, arc: Element) -> None:
        source, target = self.end(arc.get("source")), self.end(arc.get("target"))
        for kind in _kinds(arc):
            if kind.lower() not in _NORMAL | _INHIBITING:
                raise SpnlabError(
                    f'the arc type "{excerpt(kind)}" is not supported, only normal and inhibitor'
                )
        inhibits = _inhibits(arc)
        if source in self.places and target in self.transitions:
            transition, kind, place = target, "inhibitors" if inhibits else "inputs", source
        elif source in self.transitions and target in self.places and not inhibits:
            transition, kind, place = source, "outputs", target
        else:
            ends = self.nodes[source].tag, self.nodes[target].tag
            raise SpnlabError(
                f"{'an inhibitor' if inhibits else 'an'} arc cannot lead from a {ends[0]} to a {ends[1]}"
            )
        if form := self.draft.places.get(self.places[place]):
            tokens = self.inscription(arc, form.domain)
            self.draft.add_arc(self.transitions[transition], kind, self.places[place], tokens)

    def guards(self, form: TransitionForm) -> list[Expr]:
        """What capacities, and PIPE's rules for input arcs, ask of a marking beyond the arcs themselves."""
        tokens: dict[str, dict[str, Multiset]] = defaultdict(dict)
        for arc in form.arcs:
            tokens[arc.kind].setdefault(arc.place, []).extend(arc.tokens)
        inputs = {place: cardinality(terms) for place, terms in tokens["inputs"].items()}
        tests: list[Expr] = []
        for place, terms in tokens["inputs"].items():
            if self.timed and not any(isinstance(t.weight, Number) and t.weight.value >= 1 for t in terms):
                tests.append(call(">=", Name(place), ONE))
        for place, terms in tokens["outputs"].items():
            weight = cardinality(terms)
            if (capacity := self.capacity(self.nodes[self.ids[place]])) and inputs.get(place) != weight:
                taken = [call("neg", inputs[place])] if place in inputs else []
                tests.append(call("<=", call("+", Name(place), *taken, weight), parse(capacity)))
        return tests


def read_pnml(
    path: FilePath, root: Element, wanted: str | None, params: Mapping[str, Any], basic_measures: bool
) -> Draft:
    nets = [(label(net, "name", net.get("id", Path(path).stem)), net) for net in root.each("net")]
    net_name, page = choose(path, nets, wanted)
    draft = Draft(path, net_name, page)
    objects = survey(draft, page)
    reader = _PnmlReader(draft, page, objects)
    reader.parameters(params)
    for key, name in reader.places.items():
        with draft.reading(reader.nodes[key], "places", name):
            draft.places[name] = reader.place(reader.nodes[key])
    for key, name in reader.transitions.items():
        with draft.reading(reader.nodes[key], "transitions", name):
            draft.transitions[name] = reader.transition(reader.nodes[key])
    for arc in (element for element in objects if element.tag in ARCS):
        with draft.reading(arc, f'arc from "{arc.get("source")}" to "{arc.get("target")}"'):
            reader.arc(arc)
    draft.raise_refusals()
    for form in draft.transitions.values():
        form.guards += reader.guards(form)
    draft.variables |= reader.symmetric.variables
    draft.unfold()
    if basic_measures and reader.timed and not draft.unread_timing:
        draft.add_basic_measures()
    draft.untimed = not reader.timed
    return draft
