"""The sorts and terms of PNML's symmetric nets (ISO/IEC 15909-2)."""

import re
from itertools import count, product
from math import prod
from typing import NamedTuple

from spnlab.errors import SpnlabError, unknown
from spnlab.formats.structure.colours import (
    ColourClass,
    ColourTerm,
    Domain,
    Multiset,
    add_terms,
    as_tuple,
    cardinality,
    check_size,
    check_terms,
    described,
    every_tuple,
    hidden,
    times,
)
from spnlab.formats.text import excerpt
from spnlab.formats.xml_text import Element
from spnlab.net.expression import ONE, ZERO, Expr, Number, call

_BOOL = ColourClass("bool", ("false", "true"))
_ORDER = {"lessthan": "<", "lessthanorequal": "<=", "greaterthan": ">", "greaterthanorequal": ">="}
_NUMBER_ORDER = {"lt": "<", "leq": "<=", "gt": ">", "geq": ">="}
_ARITHMETIC = {"addition": "+", "subtraction": "+", "mult": "*", "div": "//", "mod": "%"}
_OF_NUMBERS = _NUMBER_ORDER | _ARITHMETIC
_CONDITIONS = {
    "and",
    "or",
    "not",
    "imply",
    "equality",
    "inequality",
    "booleanconstant",
    *_ORDER,
    *_NUMBER_ORDER,
}
_NUMBERS = {"numberconstant", "cardinality", *_ARITHMETIC}
_MAX_DEPTH = 60
"""Of terms and sorts, counting the declarations that they refer to. A circle of declarations passes it."""
_MAX_CLASSES = 50
"""In one product."""


class _Tokens(NamedTuple):
    domain: Domain
    terms: Multiset


def _unsupported(element: Element) -> SpnlabError:
    return SpnlabError(f"<{excerpt(element.tag)}> on line {element.line} is not supported here")


def _only_child(element: Element) -> Element:
    if len(element.children) != 1:
        raise SpnlabError(f"<{element.tag}> on line {element.line} must hold one element")
    return element.children[0]


def _integer(element: Element, key: str) -> int:
    if not re.fullmatch(r"-?[0-9]{1,15}", text := element.get(key)):
        raise SpnlabError(f'the {key} "{excerpt(text)}" of <{element.tag}> is no whole number')
    return int(text)


def _subterms(term: Element, wanted: int | None = None) -> list[Element]:
    found = [_only_child(subterm) for subterm in term.each("subterm")]
    if not found or wanted not in (None, len(found)):
        raise SpnlabError(f"<{term.tag}> on line {term.line} has the wrong number of subterms")
    return found


def _structure(label: Element) -> Element:
    if not (found := label.each("structure")):
        raise SpnlabError(f"<{label.tag}> has only text, and no <structure> to read")
    return _only_child(found[0])


def _deeper(depth: int) -> int:
    if depth >= _MAX_DEPTH:
        raise SpnlabError(f"its terms or declarations are nested more than {_MAX_DEPTH} deep")
    return depth + 1


class PnmlColours:
    """Reads declarations as they are used. `variables` collects the class of each index that stands for a variable."""

    def __init__(self, net: Element) -> None:
        self.variables: dict[str, ColourClass] = {}
        self.declared: dict[str, Element] = {}
        self.parents: dict[Element, Element] = {}
        self.sorts: dict[Element, Domain] = {}
        self.operators: dict[Element, _Tokens] = {}
        self.index_numbers = count()
        for declaration in (element for element in net.walk() if element.tag == "declaration"):
            for parent in declaration.walk():
                self.parents |= dict.fromkeys(parent.children, parent)
                if key := parent.get("id"):
                    self.declared[key] = parent

    def declaration(self, reference: Element, key: str = "declaration") -> Element:
        if (name := reference.get(key)) not in self.declared:
            raise SpnlabError(unknown("declaration", name, self.declared))
        return self.declared[name]

    def sort(self, element: Element, depth: int = 0) -> Domain:
        if element not in self.sorts:
            self.sorts[element] = self._sort(element, _deeper(depth))
            if len(self.sorts[element]) > _MAX_CLASSES:
                raise SpnlabError(f"a product has more than the limit of {_MAX_CLASSES} sorts")
        return self.sorts[element]

    def _sort(self, element: Element, depth: int) -> Domain:
        match element.tag:
            case "dot":
                return ()
            case "bool":
                return (_BOOL,)
            case "usersort":
                return self.sort(self.declaration(element), depth)
            case "namedsort" | "multisetsort":
                return self.sort(_only_child(element), depth)
            case "productsort":
                return tuple(colours for child in element.children for colours in self.sort(child, depth))
            case "finiteintrange":
                start, end = _integer(element, "start"), _integer(element, "end")
                check_size(name := f"{start}..{end}", end - start + 1)
                return (ColourClass(name, [str(number) for number in range(start, end + 1)]),)
            case "finiteenumeration" | "cyclicenumeration":
                name = self.parents.get(element, element).get("id", f"the sort on line {element.line}")
                check_size(name, len(element.children))
                labels = [constant.get("name", constant.get("id")) for constant in element.children]
                return (ColourClass(name, labels, element.tag == "cyclicenumeration"),)
        raise _unsupported(element)

    def variable(self, term: Element, depth: int) -> _Tokens:
        declared = self.declaration(term, "refvariable")
        domain = self.sort(_only_child(declared), depth)
        indices = [
            hidden(f"{declared.get('name')} {declared.get('id')} {at:02}") for at in range(len(domain))
        ]
        self.variables |= {index.name: colours for index, colours in zip(indices, domain, strict=True)}
        return _Tokens(domain, [ColourTerm(ONE, tuple(indices))])

    def operator(self, declared: Element, depth: int) -> _Tokens:
        if declared.tag == "feconstant":
            enumeration = self.parents[declared]
            position = Number(enumeration.children.index(declared))
            return _Tokens(self.sort(enumeration, depth), [ColourTerm(ONE, (position,))])
        if declared.tag == "partitionelement":
            return self.sum(declared.children, depth)
        has_parameters = declared.each("parameter", "variabledecl")
        if declared.tag == "namedoperator" and declared.each("def") and not has_parameters:
            return self.tokens(_only_child(declared.each("def")[0]), depth)
        raise _unsupported(declared)

    def sum(self, terms: list[Element], depth: int, subtract: bool = False) -> _Tokens:
        if not terms:
            raise SpnlabError("a sum has no terms")
        domain, first = self.tokens(terms[0], depth)
        total = list(first)
        for term in terms[1:]:
            add_terms(total, self.of_domain(term, domain, depth), subtract)
        return _Tokens(domain, total)

    def tuples(self, term: Element, depth: int) -> _Tokens:
        parts = [self.tokens(subterm, depth) for subterm in _subterms(term)]
        check_terms(prod(len(part.terms) for part in parts))
        terms = list(map(as_tuple, product(*(part.terms for part in parts))))
        if any(len(set(each.clauses)) < len(each.clauses) for each in terms):
            raise SpnlabError(f"the tuple on line {term.line} has one named multiset twice")
        if len(domain := sum((part.domain for part in parts), ())) > _MAX_CLASSES:
            raise SpnlabError(f"a tuple has more than the limit of {_MAX_CLASSES} colours")
        return _Tokens(domain, terms)

    def tokens(self, term: Element, depth: int) -> _Tokens:
        """A colour or a multiset. A colour stands for one token of it."""
        depth = _deeper(depth)
        match term.tag:
            case "dotconstant":
                return _Tokens((), [ColourTerm()])
            case "variable":
                return self.variable(term, depth)
            case "useroperator":
                if (declared := self.declaration(term)) not in self.operators:
                    self.operators[declared] = self.operator(declared, depth)
                return self.operators[declared]
            case "finiteintrangeconstant":
                domain = self.sort(numbers := _only_child(term), depth)
                if numbers.tag != "finiteintrange":
                    raise _unsupported(numbers)
                position = _integer(term, "value") - _integer(numbers, "start")
                if not 0 <= position < len(domain[0].colours):
                    raise SpnlabError(f"the constant on line {term.line} lies outside its range")
                return _Tokens(domain, [ColourTerm(ONE, (Number(position),))])
            case "all" | "empty":
                domain = self.sort(_only_child(term), depth)
                return _Tokens(domain, [every_tuple(domain, self.index_numbers)] if term.tag == "all" else [])
            case "add" | "subtract":
                return self.sum(_subterms(term), depth, term.tag == "subtract")
            case "numberof" | "scalarproduct":
                factor, *rest = _subterms(term)
                if not rest:
                    return self.tokens(factor, depth)
                multiple, (domain, terms) = self.number(factor, depth), self.sum(rest, depth)
                return _Tokens(domain, [t._replace(weight=times(multiple, t.weight)) for t in terms])
            case "tuple":
                return self.tuples(term, depth)
            case "successor" | "predecessor":
                domain, colours = self.colour(_subterms(term, 1)[0], depth)
                if len(domain) != 1 or not domain[0].circular:
                    raise SpnlabError(
                        f"<{term.tag}> needs a cyclic enumeration, which {described(domain)} is not"
                    )
                moved = domain[0].shifted(colours[0], 1 if term.tag == "successor" else -1)
                return _Tokens(domain, [ColourTerm(ONE, (moved,))])
        if term.tag in _CONDITIONS:
            return _Tokens((_BOOL,), [ColourTerm(ONE, (self.condition(term, depth),))])
        raise _unsupported(term)

    def of_domain(self, term: Element, domain: Domain, depth: int = 0) -> Multiset:
        found = self.tokens(term, depth)
        if found.domain != domain:
            raise SpnlabError(
                f"tokens of {described(found.domain)} stand where {described(domain)} is wanted"
            )
        return found.terms

    def colour(self, term: Element, depth: int) -> tuple[Domain, tuple[Expr, ...]]:
        domain, terms = self.tokens(term, depth)
        if len(terms) != 1 or terms[0].clauses or terms[0].weight != ONE:
            raise SpnlabError(f"<{term.tag}> on line {term.line} is a multiset, where one colour is wanted")
        return domain, terms[0].colours

    def number(self, term: Element, depth: int) -> Expr:
        depth = _deeper(depth)
        if term.tag == "numberconstant":
            return Number(_integer(term, "value"))
        if term.tag == "cardinality":
            return cardinality(self.tokens(_subterms(term, 1)[0], depth).terms)
        if term.tag not in _OF_NUMBERS:
            raise _unsupported(term)
        left, right = (self.number(subterm, depth) for subterm in _subterms(term, 2))
        return call(_OF_NUMBERS[term.tag], left, call("neg", right) if term.tag == "subtraction" else right)

    def comparison(self, term: Element, depth: int) -> Expr:
        sides = _subterms(term, 2)
        lefts: tuple[Expr, ...]
        rights: tuple[Expr, ...]
        if sides[0].tag in _NUMBERS:
            lefts, rights = ((self.number(side, depth),) for side in sides)
        else:
            (domain, lefts), (other, rights) = (self.colour(side, depth) for side in sides)
            if domain != other or (term.tag in _ORDER and len(domain) != 1):
                raise SpnlabError(f"<{term.tag}> cannot compare {described(domain)} with {described(other)}")
        if term.tag in _ORDER:
            return call(_ORDER[term.tag], lefts[0], rights[0])
        same = call("and", ONE, *(call("==", left, right) for left, right in zip(lefts, rights, strict=True)))
        return same if term.tag == "equality" else call("not", same)

    def condition(self, term: Element, depth: int) -> Expr:
        depth = _deeper(depth)
        match term.tag:
            case "booleanconstant":
                return ONE if term.get("value").lower() in ("true", "1") else ZERO
            case "and" | "or":
                return call(term.tag, *(self.condition(subterm, depth) for subterm in _subterms(term)))
            case "not":
                return call("not", self.condition(_subterms(term, 1)[0], depth))
            case "imply":
                premise, conclusion = (self.condition(subterm, depth) for subterm in _subterms(term, 2))
                return call("or", call("not", premise), conclusion)
            case "lt" | "leq" | "gt" | "geq":
                return self.number(term, depth)
        if term.tag in _CONDITIONS:
            return self.comparison(term, depth)
        domain, colours = self.colour(term, depth)
        if domain != (_BOOL,):
            raise SpnlabError(f"a colour of {described(domain)} stands where a condition is wanted")
        return colours[0]

    def domain_of(self, place: Element) -> Domain:
        labels = [label for label in place.each("type") if label.each("structure")]
        return self.sort(_structure(labels[0])) if labels else ()

    def multiset_of(self, label: Element, domain: Domain) -> Multiset:
        return self.of_domain(_structure(label), domain)

    def guard_of(self, label: Element) -> Expr:
        return self.condition(_structure(label), 0)
