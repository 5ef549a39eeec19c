"""GreatSPN's projects (.PNPRO) to a Net."""

import re
from collections.abc import Mapping
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import Any

from spnlab.errors import Problem, SpnlabError, first_few, unknown
from spnlab.formats.draft import Draft, Unsupported, choose
from spnlab.formats.greatspn.colours import ColouredParser, GreatSpnColours, read_class
from spnlab.formats.greatspn.density import read_density
from spnlab.formats.greatspn.syntax import GreatSpnNames, GreatSpnParser, read_formula
from spnlab.formats.structure.arithmetic import joined
from spnlab.formats.structure.colours import ColourTerm, Domain, Multiset, hidden
from spnlab.formats.structure.forms import PlaceForm, TransitionForm, exponential, immediate
from spnlab.formats.text import FilePath, excerpt
from spnlab.formats.xml_text import Element
from spnlab.formats.yaml.text import as_value, plain_value
from spnlab.net import Mean, Probability, Transition
from spnlab.net.expression import ONE, Expr, Name, Value, call, names
from spnlab.net.expression.syntax import NUMBER
from spnlab.net.measures.measure import Measure
from spnlab.net.validation import parameter_values

_NOT_NETS = {"dta", "measures", "resource-list"}
_SECTIONS = {"place": "places", "transition": "transitions", "constant": "params", "template": "params"}
_SECTIONS |= {"color-class": "colour class", "color-var": "colour variable"}
_KNOWN_ATTRIBUTE = re.compile(
    "name|type|marking|domain|delay|nservers|priority|weight|guard|consttype|value|definition|last-binding|"
    "head|tail|kind|mult|multiplicity|partition|superposition-tags|"
    "(.*-)?([xyk]|magnets?)|rotation|height|width|broken|alt-name-fn|shown-as"
)
_KINDS_OF_ARC = ("INPUT", "OUTPUT", "INHIBITOR", "INPUT_OR_OUTPUT")
_SHOWN_ATTRIBUTES = 10
_SHOWN_NAMES = 8
_SHOWN_OTHER_BINDINGS = 2
_LOGICS = {"CTL", "LTL", "CTLSTAR", "CSL", "CSLTA", "FAIRNESS"}


def _transient_solver(page: Element) -> Element | None:
    """The settings of a page of measures, if they ask for a fixed time."""
    return next((e for e in page.children if "TRANSIENT" in (e.get("sol-time"), e.get("index-time"))), None)


class _PnproReader:
    def __init__(self, draft: Draft, page: Element, measure_pages: list[Element]) -> None:
        self.draft = draft
        self.page = page
        self.measure_pages = measure_pages
        self.nodes: dict[str, Element] = {}
        self.values: dict[str, float] = {}
        self.single_servers: list[Element] = []
        self.colours = GreatSpnColours()
        for node in (node for group in page.each("nodes") for node in group.children):
            self.add_node(node)
        self.scope = GreatSpnNames(
            dict.fromkeys(name for name, node in self.nodes.items() if node.tag == "place"),
            {
                name: node.get("consttype", node.get("type")) == "INTEGER"
                for name, node in self.nodes.items()
                if _SECTIONS[node.tag] == "params" and not node.get("domain")
            },
        )

    def add_node(self, node: Element) -> None:
        name = node.get("name")
        if node.get("type") in ("CONTINUOUS", "CONT"):
            raise self.draft.refuse_net(
                node, f'is fluid ({node.tag} "{name}" is continuous), which is not supported'
            )
        if node.tag == "text-box" or node.get("type") in ("ACTION", "STATEPROP"):
            return
        where = (_SECTIONS[node.tag], name) if node.tag in _SECTIONS else ()
        with self.draft.reading(node, *where):
            if node.tag not in _SECTIONS:
                raise SpnlabError(unknown("kind of node", node.tag, _SECTIONS))
            if name in self.nodes:
                raise SpnlabError(f"its name is taken on line {self.nodes[name].line}")
            self.nodes[name] = node

    def each(self, *tags: str) -> list[tuple[str, Element]]:
        return [(name, node) for name, node in self.nodes.items() if node.tag in tags]

    def parser(self, text: str, real: bool = False, density: bool = False) -> GreatSpnParser:
        if self.colours.domains:
            return ColouredParser(text, self.scope, self.colours, real, density)
        return GreatSpnParser(text, self.scope, real, density)

    def value(self, node: Element, key: str, default: str, real: bool = False) -> Value:
        """That of a constant, which knows no colours."""
        return as_value(GreatSpnParser(node.get(key, default), self.scope, real).whole())

    def tokens(self, text: str, domain: Domain, needs: list[Expr]) -> Multiset:
        if domain and text == "0":
            return []
        parser = self.parser(text)
        if domain and isinstance(parser, ColouredParser):
            terms = parser.multiset(domain)
            parser.expect("")
        else:
            terms = [ColourTerm(parser.whole())]
        needs += parser.needs
        return terms

    def read_colours(self) -> None:
        draft, colours = self.draft, self.colours

        def bound(text: str) -> int:
            return draft.scope.integer(GreatSpnParser(text, self.scope).whole(), {})

        for name, node in sorted(self.each("color-class"), key=lambda item: "*" in item[1].get("definition")):
            with draft.reading(node, f'colour class "{name}"'):
                if "*" in (definition := node.get("definition")):
                    factors = (
                        colours.domain(factor.strip(), simple=True) for factor in definition.split("*")
                    )
                    colours.domains[name] = tuple(factor[0] for factor in factors)
                else:
                    colours.add_class(read_class(name, definition, bound))
        draft.raise_refusals()
        for name, node in self.each("color-var"):
            with draft.reading(node, f'colour variable "{name}"'):
                colours.variables[name] = colours.domain(node.get("domain"), simple=True)[0]
                draft.variables[hidden(name).name] = colours.variables[name]
        for name, node in self.each("place"):
            with draft.reading(node, "places", name):
                colours.places[name] = colours.domain(node.get("domain"))
        draft.raise_refusals()
        self.read_multiset_constants()

    def read_multiset_constants(self) -> None:
        constants = {name: node for name, node in self.each("constant") if node.get("domain")}
        uses = {
            name: constants.keys() & re.findall(r"\w+", node.get("value")) for name, node in constants.items()
        }
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            circle = " -> ".join(error.args[1])
            raise self.draft.refuse_net(
                self.page, f"has constants that are defined by each other: {circle}"
            ) from None
        for name in order:
            with self.draft.reading(node := constants[name], "params", name):
                domain = self.colours.domain(node.get("domain"))
                self.colours.constants[name] = domain, self.tokens(node.get("value", "0"), domain, [])
        self.draft.raise_refusals()

    def binding(self, name: str, template: Element) -> str | None:
        """The value that a template last had in the editor, or has on a page of measures."""
        stored = [(template.get("last-binding"), "its last binding")] + [
            (assignment.get("single-val"), f'the measures page "{page.get("name")}"')
            for page in self.measure_pages
            for assignment in page.each("assignments", "assignment")
            if assignment.get("varname") == name
            and assignment.get("bind-model", "SINGLE_VALUE") == "SINGLE_VALUE"
        ]
        stored = [(value, source) for value, source in stored if re.fullmatch(f"-?{NUMBER}", value)]
        if not stored:
            return None
        (value, source), *rest = stored
        others = "".join(
            f" ({where} has {other})" for other, where in rest[:_SHOWN_OTHER_BINDINGS] if other != value
        )
        self.draft.remark(
            template, f"took {name} = {value} from {source}{others}; set it with +model.params.{name}=VALUE"
        )
        return value

    def parameters(self, given: Mapping[str, Any]) -> None:
        draft = self.draft
        texts = [
            e.get(key) for e in self.page.walk() for key in e.attributes if key not in ("name", "shown-as")
        ]
        for page in self.measure_pages:
            texts += [formula.get("expr", formula.text) for formula in page.each("formulas", "formula")]
            if solver := _transient_solver(page):
                texts.append(solver.get("time-T"))
        used = set(re.findall(r"\w+", " ".join(texts)))
        for name, integer in self.scope.integer.items():
            node = self.nodes[name]
            with draft.reading(node, "params", name):
                if name in given:
                    draft.params[name] = given[name]
                elif node.tag == "constant":
                    if not node.get("value"):
                        raise SpnlabError("it has no value")
                    draft.params[name] = self.value(node, "value", "", real=not integer)
                elif name in used:
                    if (text := self.binding(name, node)) is None:
                        raise SpnlabError(f"it has no value; give one with +model.params.{name}=VALUE")
                    draft.params[name] = plain_value(text)
        if unknowns := [name for name in given if name not in self.scope.integer]:
            raise SpnlabError(f"{draft.path}: {unknown('parameter', unknowns[0], self.scope.integer)}")
        draft.raise_refusals()
        found: list[Problem] = []
        self.values = parameter_values(draft.params, found)
        for name, number in self.values.items():
            if self.scope.integer[name] and not number.is_integer():
                found.append(Problem(("params", name), f"it is declared INTEGER, but is {number:.12g}"))
        draft.refusals += [(draft.lines.get(problem.path, self.page.line), problem) for problem in found]
        draft.raise_refusals()

    def servers(self, node: Element, rate: Expr) -> str:
        """GreatSPN's solvers get `nservers` only with a rate that is a number or the name of a real."""
        given, text = node.get("nservers", "Infinite"), node.get("delay", "1")
        if given.lower() in ("single", "1"):
            return "1"
        if re.fullmatch(rf"\+?{NUMBER}", text) or self.scope.integer.get(text) is False:
            return given
        # Whoever writes `mu * #P` has counted the servers in the rate.
        if not any(name in self.scope.places for name in names(rate)):
            self.single_servers.append(node)
        return "1"

    def tell_of_single_servers(self) -> None:
        if self.single_servers:
            listed = first_few((f'"{node.get("name")}"' for node in self.single_servers), _SHOWN_NAMES)
            self.draft.remark(
                self.single_servers[0],
                f"gave one server to {listed}, as GreatSPN's solvers do where a rate is neither a number nor "
                "a REAL constant, whatever `nservers` says; for more servers, make the rate such a constant",
            )

    def unread(self, node: Element, reason: str) -> Transition:
        self.draft.refuse_timing(node, reason, "transitions", node.get("name"))
        # Priority 0 is that of timed transitions, so the reachable markings stay the same.
        return Transition(priority=0)

    def general(self, node: Element, fields: Mapping[str, Expr]) -> Transition:
        try:
            return Transition(delay=read_density(fields["density"], self.values))
        except SpnlabError as error:
            return self.unread(node, f'the delay "{excerpt(node.get("delay", "1.0"))}": {error}')

    def transition(self, node: Element) -> TransitionForm:
        guards: list[Expr] = []

        def read(text: str, real: bool = False, density: bool = False) -> Expr:
            parser = self.parser(text, real, density)
            expr = parser.whole()
            guards.extend(parser.needs)
            return expr

        if node.get("guard", "True") != "True":
            guards.append(read(node.get("guard")))
        kind, text = node.get("type"), node.get("delay", "1")
        if kind == "IMM":
            weight, priority = read(node.get("weight", "1"), real=True), read(node.get("priority", "1"))
            return TransitionForm(immediate, {"weight": weight, "priority": priority}, guards)
        if kind not in ("EXP", "GEN"):
            raise SpnlabError(unknown("type", kind, ["EXP", "IMM", "GEN"]))
        try:
            if text.startswith("FN:"):
                raise Unsupported(
                    f'the delay "{excerpt(text)}" is text for another solver (FN:), which is not supported'
                )
            delay = read(text, real=True, density=kind == "GEN")
        except Unsupported as error:
            untimed = self.unread(node, str(error))
            return TransitionForm(lambda _: untimed, {}, guards)
        if kind == "GEN":
            return TransitionForm(partial(self.general, node), {"density": delay}, guards)
        fields = {"rate": delay}
        if (servers := self.servers(node, delay)).lower() != "infinite":
            fields["servers"] = read(servers)
        return TransitionForm(exponential, fields, guards)

    def arc(self, arc: Element) -> None:
        tail, head = arc.get("tail"), arc.get("head")
        if arc.tag != "arc":
            raise SpnlabError(unknown("kind of edge", arc.tag, ["arc"]))
        if not tail or not head:
            raise SpnlabError("it has a loose end; connect it or delete it")
        for end in (tail, head):
            if end not in self.nodes:
                raise SpnlabError(unknown("place or transition", end, self.nodes))
        # Older projects say `type` and `multiplicity`, and the files of other tools mix the two.
        kind = arc.get("kind", arc.get("type", "INPUT_OR_OUTPUT"))
        ends = (self.nodes[tail].tag, self.nodes[head].tag)
        if kind not in _KINDS_OF_ARC:
            raise SpnlabError(unknown("kind of arc", kind, _KINDS_OF_ARC))
        if ends == ("place", "transition") and kind != "OUTPUT":
            transition, field, place = head, "inhibitors" if kind == "INHIBITOR" else "inputs", tail
        elif ends == ("transition", "place") and kind.endswith("OUTPUT"):
            transition, field, place = tail, "outputs", head
        else:
            raise SpnlabError(f"an {kind} arc cannot lead from a {ends[0]} to a {ends[1]}")
        needs: list[Expr] = []
        tokens = self.tokens(arc.get("mult", arc.get("multiplicity", "1")), self.colours.places[place], needs)
        self.draft.add_arc(transition, field, place, tokens, needs)

    def measure(self, text: str, at: Value | None) -> Measure:
        terms = read_formula(self.parser(text))
        counted = [t.inner.name for t in terms if t.letter == "X" and isinstance(t.inner, Name)]
        if counted:
            if len(set(counted)) < len(terms) or any(term.factor != ONE for term in terms):
                raise SpnlabError("throughputs can be added, but not weighted or mixed with other terms")
            for name in counted:
                if name not in self.draft.transitions:
                    raise SpnlabError(unknown("transition", name, self.draft.transitions))
            return self.draft.throughput(counted, at)
        if any(names(term.inner) & self.draft.variables.keys() for term in terms):
            raise SpnlabError("a measure cannot have a colour variable")
        if len(terms) == 1 and terms[0].letter == "P" and terms[0].factor == ONE:
            return Probability(self.draft.total(terms[0].inner), at=at)
        parts = [inner if factor == ONE else call("*", factor, inner) for factor, _, inner in terms]
        return Mean(self.draft.total(joined("+", parts)), at=at)

    def time(self, page: Element) -> Value | None:
        """The time at which the measures of a page are taken, unless that is the long run."""
        if (solver := _transient_solver(page)) is None:
            return None
        with self.draft.reading(solver, f'the time of the page "{page.get("name")}"'):
            if solver.get("index-time") and not solver.get("time-T"):
                self.draft.remark(
                    page, f'the page "{page.get("name")}" does not store its time; took 1, as GreatSPN does'
                )
            return self.value(solver, "time-T", "1.0", real=True)
        return None

    def measures(self, page: Element, basic_measures: bool) -> None:
        at = self.time(page)
        suffix = "" if at is None else "_at_" + "".join(str(at).split())
        for formula in page.each("formulas", "formula"):
            language, text = formula.get("language"), formula.get("expr", formula.text)
            comment = formula.get("comment")
            name = formula.get("name", comment if re.fullmatch(r"[\w.]+", comment) else "".join(text.split()))
            if language in _LOGICS:
                self.draft.remark(page, f'left out the {language} formulas of the page "{page.get("name")}"')
            elif language == "ALL" and basic_measures and at is not None:
                self.draft.add_basic_measures(at, suffix)
            elif language == "PERFORMANCE_INDEX":
                try:
                    measure = self.measure(text, at)
                except SpnlabError as error:
                    self.draft.remark(formula, f'left out the measure "{excerpt(text)}": {error}')
                    continue
                if self.draft.measures.get(name, measure) != measure:
                    name = "".join(text.split()) + suffix
                self.draft.lines["measures", name] = formula.line
                self.draft.measures[name] = measure


def _assigned(subnet: Element) -> dict[str, Any]:
    """The numbers that a page of unfolding gives to the templates of its net."""
    values = {e.get("varname"): e.get("value") for e in subnet.each("assignments")}
    return {name: plain_value(text) for name, text in values.items() if re.fullmatch(f"-?{NUMBER}", text)}


def read_pnpro(
    path: FilePath, root: Element, wanted: str | None, params: Mapping[str, Any], basic_measures: bool
) -> Draft:
    pages = [e for e in root.children if e.tag not in _NOT_NETS]
    name, page = choose(path, [(e.get("name", "net"), e) for e in pages], wanted)
    draft = Draft(path, name, page)
    if page.tag == "unfolding" and len(subnets := page.each("subnet")) == 1:
        _, page = choose(path, [(e.get("name"), e) for e in pages], subnets[0].get("netname"))
        params = {**_assigned(subnets[0]), **params}
    if page.tag != "gspn":
        raise draft.refuse_net(
            page,
            f"is a composition of other nets (<{page.tag}>), which is not supported; "
            "make it a page of its own in GreatSPN first",
        )
    measure_pages = [e for e in root.each("measures") if e.get("gspn-name") == name]
    reader = _PnproReader(draft, page, measure_pages)
    reader.parameters(params)
    reader.read_colours()
    for key, node in reader.each("place", "transition"):
        with draft.reading(node, _SECTIONS[node.tag], key):
            if node.tag == "place":
                if node.get("type", "DISCRETE") != "DISCRETE":
                    raise SpnlabError(unknown("type", node.get("type"), ["DISCRETE"]))
                domain = reader.colours.places[key]
                draft.places[key] = PlaceForm(reader.tokens(node.get("marking", "0"), domain, []), domain)
            else:
                draft.transitions[key] = reader.transition(node)
    for arc in (arc for group in page.each("edges") for arc in group.children):
        with draft.reading(arc, f'arc from "{arc.get("tail")}" to "{arc.get("head")}"'):
            reader.arc(arc)
    draft.unfold()
    # A measure may name one colour of a place, as in `#Eat_p1`.
    reader.scope = reader.scope._replace(places=dict.fromkeys([*draft.places, *draft.plain_places]))
    reader.tell_of_single_servers()
    unknowns = {
        key: element
        for element in [*reader.nodes.values(), *page.each("edges", "arc")]
        for key in element.attributes
        if not _KNOWN_ATTRIBUTE.fullmatch(key)
    }
    for key, element in list(unknowns.items())[:_SHOWN_ATTRIBUTES]:
        draft.remark(
            element, f'left out the attribute "{excerpt(key)}" of <{element.tag}>, which is not known'
        )
    long_run = [page for page in measure_pages if _transient_solver(page) is None]
    # Where two pages name a measure alike, that of the long run keeps the name.
    for measure_page in sorted(measure_pages, key=lambda page: _transient_solver(page) is not None):
        reader.measures(measure_page, basic_measures)
    asks_for_all = any(f.get("language") == "ALL" for e in long_run for f in e.each("formulas", "formula"))
    if basic_measures and (asks_for_all or not draft.measures):
        draft.add_basic_measures()
    return draft
