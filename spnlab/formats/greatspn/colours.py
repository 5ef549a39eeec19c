"""GreatSPN's colour classes, and the part of its language that speaks of colours."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from spnlab.errors import SpnlabError, unknown
from spnlab.formats.greatspn.syntax import BINDING, TOKEN, GreatSpnNames, GreatSpnParser, TypedExpr
from spnlab.formats.structure.colours import (
    ColourClass,
    ColourTerm,
    Domain,
    Multiset,
    add_terms,
    as_tuple,
    cardinality,
    check_size,
    described,
    every_tuple,
    hidden,
    within,
)
from spnlab.formats.text import excerpt
from spnlab.net.expression import COMPARISONS, ONE, ZERO, Expr, Number, call
from spnlab.net.expression.indexed import member, where

_TOKEN = re.compile(rf"\+\+|--|!in\b|{TOKEN.pattern}")
_ORDER = re.compile(r"\s*(?:(ordered|circular)\b\s*|(?:unordered|enum|agent)\b\s*)*")
_SUBCLASS = re.compile(r"(\w*)\s*\{([^{}]*)\}\s*(?:is\s+(\w+))?")


def read_class(name: str, definition: str, bound: Callable[[str], int]) -> ColourClass:
    """A class such as `circular p{1..N} is Fast + {a, b} is Slow`. `bound` gives the value of an end of a range."""
    order = _ORDER.match(definition)
    assert order is not None
    colours: list[str] = []
    subclasses = {}
    for position, text in enumerate(definition[order.end() :].split("+")):
        if not (match := _SUBCLASS.fullmatch(text.strip())):
            raise SpnlabError(
                f'cannot read "{excerpt(text)}": expected colours such as c{{1..3}} or {{a, b}}'
            )
        prefix, listed, subclass = match.groups()
        start = len(colours)
        if ".." in listed:
            low, high = map(bound, listed.split("..", 1))
            check_size(name, max(1, start + high - low + 1))
            colours += [f"{prefix}{number}" for number in range(low, high + 1)]
        else:
            colours += [colour.strip() for colour in listed.split(",") if colour.strip()]
        subclasses[subclass or f"{name}[{position}]"] = range(start, len(colours))
    check_size(name, len(colours))
    if len(set(colours)) < len(colours):
        raise SpnlabError("a colour stands twice in it")
    return ColourClass(name, colours, bool(order[1]), subclasses)


@dataclass
class GreatSpnColours:
    """What a net declares. `domains` has its classes and products, and `constants` those that are multisets."""

    domains: dict[str, Domain] = field(default_factory=dict)
    variables: dict[str, ColourClass] = field(default_factory=dict)
    places: dict[str, Domain] = field(default_factory=dict)
    constants: dict[str, tuple[Domain, Multiset]] = field(default_factory=dict)
    named: dict[str, dict[ColourClass, int | range]] = field(default_factory=dict)
    """For each name of a colour, a subclass or a class, its positions in the classes that have it."""

    def add_class(self, colour_class: ColourClass) -> None:
        self.domains[colour_class.name] = (colour_class,)
        meanings: dict[str, int | range] = {colour_class.name: range(len(colour_class.colours))}
        meanings |= {colour: position for position, colour in enumerate(colour_class.colours)}
        for name, positions in (meanings | dict(colour_class.subclasses)).items():
            self.named.setdefault(name, {})[colour_class] = positions

    def domain(self, name: str, simple: bool = False) -> Domain:
        if name and name not in self.domains:
            raise SpnlabError(unknown("colour class", name, self.domains))
        if simple and len(self.domains.get(name, ())) != 1:
            raise SpnlabError(f'expected a colour class that is no product, but found "{name}"')
        return self.domains.get(name, ())


class _Colour(NamedTuple):
    position: Expr
    of: ColourClass


class _ColourSet(NamedTuple):
    """`test` says whether a colour is in the set, and `only` is its one colour, if it is that simple."""

    test: Callable[[Expr], Expr]
    of: ColourClass | None
    only: Expr | None = None


class ColouredParser(GreatSpnParser):
    """Reads a text of a net that has colour classes. `filtered` holds the colours of the latest tuple."""

    token = _TOKEN

    def __init__(
        self,
        text: str,
        scope: GreatSpnNames,
        colours: GreatSpnColours,
        real: bool = False,
        density: bool = False,
    ) -> None:
        super().__init__(re.sub(r"\*(?=\s*<)", "", text), scope, real, density)
        self.colours = colours
        self.filtered: list[_Colour] = []
        self.index_numbers = count(1)

    def agree(self, found: ColourClass | None, wanted: ColourClass | None) -> ColourClass | None:
        if found and wanted and found != wanted:
            raise self.fail(f"a colour of {found.name} stands where one of {wanted.name} is wanted")
        return found or wanted

    def meaning(
        self, token: str, wanted: ColourClass | None
    ) -> tuple[ColourClass | None, int | range | None]:
        """What a word names, in the class that is wanted if that has it."""
        meanings = self.colours.named.get(token, {})
        owner = wanted if wanted in meanings else next(iter(meanings), None)
        return owner, meanings[owner] if owner else None

    def filtered_colour(self) -> _Colour:
        """The rest of `@`, `@[1]` or `@C[1]`: a colour of the tuple that is being filtered."""
        choices = self.filtered
        if self.tokens[-1] in self.colours.domains:
            name = self.tokens.pop()
            choices = [colour for colour in choices if colour.of.name == name]
        if not self.take("["):
            position = "0" if len(choices) == 1 else ""
        else:
            position = self.tokens.pop()
            self.expect("]")
        if not position.isdecimal() or len(position) > 9 or int(position) >= len(choices):
            raise self.fail(
                '"@" must name one colour of the tuple before its filter, as in <x, y>[@[0] != @[1]]'
            )
        return choices[int(position)]

    def colour(self, wanted: ColourClass | None = None) -> _Colour:
        token = self.tokens.pop()
        owner, position = self.meaning(token, wanted)
        if token == "@":
            expr, of = self.filtered_colour()
        elif owner and isinstance(position, int):
            expr, of = Number(position), owner
        elif token in self.colours.variables:
            expr, of = hidden(token), self.colours.variables[token]
        elif re.match(r"\w", token):
            raise self.fail(
                unknown("colour or variable", token, [*self.colours.variables, *self.colours.named])
            )
        else:
            raise self.unexpected(token)
        self.agree(of, wanted)
        depth = 0
        while self.tokens[-1] in ("++", "--"):
            depth = self.deeper(depth)
            expr = of.shifted(expr, 1 if self.tokens.pop() == "++" else -1)
            if not of.circular:
                self.needs.append(within(expr, range(len(of.colours))))
        return _Colour(expr, of)

    def colour_set(self, wanted: ColourClass | None) -> _ColourSet:
        if self.take("All"):
            return _ColourSet(lambda _: ONE, wanted)
        if self.take("Subclass"):
            self.expect("[")
            given, of = self.colour(wanted)
            self.expect("]")
            parts = of.subclasses.values()
            return _ColourSet(
                lambda x: call("or", *(call("and", within(given, p), within(x, p)) for p in parts)), of
            )
        owner, positions = self.meaning(self.tokens[-1], wanted)
        if isinstance(positions, range) and self.tokens[-1] not in self.colours.variables:
            self.tokens.pop()
            return _ColourSet(lambda x: within(x, positions), self.agree(owner, wanted))
        only, of = self.colour(wanted)
        return _ColourSet(lambda x: call("==", x, only), of, only)

    def component(self, wanted: ColourClass | None) -> ColourTerm:
        """One place of a tuple, such as `x` or `All - x`. Its sums and differences are those of sets."""
        first = self.colour_set(wanted)
        index, of, depth = hidden(f" {next(self.index_numbers)}"), first.of, 0
        test = first.test(index)
        while self.tokens[-1] in ("+", "-"):
            depth, sign, other = self.deeper(depth), self.tokens.pop(), self.colour_set(of)
            of = other.of
            found = other.test(index)
            test = call("or", test, found) if sign == "+" else call("and", test, call("not", found))
        if of is None:
            raise self.fail('it is not known which class "All" stands for')
        single = first.only if depth == 0 else None
        self.filtered.append(_Colour(single or index, of))
        if single:
            return ColourTerm(ONE, (single,))
        return ColourTerm(ONE, (index,), (of.clause(index), where(test)))

    def predicate(self, weight: Expr, depth: int) -> Expr:
        if not self.take("["):
            return weight
        test = self.enclosed(False, depth).expr
        self.expect("]")
        return call("if", test, weight, ZERO)

    def product(self, domain: Domain | None, depth: int) -> ColourTerm:
        """A term such as `2 [x != y] <x, All - y> [@[1] != a]`."""
        weight = ONE if self.tokens[-1] in ("<", "[") else self.expression(BINDING["=="], depth).expr
        weight = self.predicate(weight, depth)
        if not self.take("<"):
            raise self.fail(
                f"expected tokens of {described(domain) if domain else 'a colour'}, as in <x> or <All>"
            )
        outside, self.filtered = self.filtered, []
        parts: list[ColourTerm] = []
        while not parts or self.take(","):
            parts.append(self.component(domain[len(parts)] if domain and len(parts) < len(domain) else None))
        self.expect(">")
        if domain and len(parts) != len(domain):
            raise self.fail(f"a tuple of {len(parts)} colours stands where {described(domain)} is wanted")
        weight = self.predicate(weight, depth)
        self.filtered = outside
        return as_tuple(parts)._replace(weight=weight)

    def brackets_hold_multiset(self) -> bool:
        """Whether the next "(" begins a multiset, and not the weight of a tuple."""
        level = 0
        for position in range(len(self.tokens) - 1, 0, -1):
            level += {"(": 1, ")": -1}.get(self.tokens[position], 0)
            if level == 0:
                return self.tokens[position - 1] not in ("<", "[", "*", "/")
        return True

    def summand(self, domain: Domain | None, depth: int) -> Multiset:
        token = self.tokens[-1]
        if token == "(" and self.brackets_hold_multiset():
            self.tokens.pop()
            inner = self.multiset(domain, depth)
            self.expect(")")
            return inner
        if token in self.colours.constants:
            found, terms = self.colours.constants[self.tokens.pop()]
        elif token == "#" and (found := self.colours.places.get(self.tokens[-2], ())):
            self.tokens.pop()
            term = every_tuple(found, self.index_numbers)
            terms = [term._replace(weight=member(self.tokens.pop(), *term.colours))]
        else:
            return [self.product(domain, depth)]
        if domain and found != domain:
            raise self.fail(f"tokens of {described(found)} stand where {described(domain)} is wanted")
        return list(terms)

    def multiset(self, domain: Domain | None, depth: int = 0) -> Multiset:
        depth = self.deeper(depth)
        terms = self.summand(domain, depth)
        while self.tokens[-1] in ("+", "-"):
            subtract = self.tokens.pop() == "-"
            add_terms(terms, self.summand(domain, depth), subtract)
        return terms

    def comparison(self) -> Expr:
        """Such as `x != y++` or `x in Fast`. A comparison with a successor that does not exist is false."""
        before = len(self.needs)
        _, position = self.meaning(self.tokens[-1], None)
        # The name of a colour may be in several classes; a variable on the other side says which.
        other = self.colours.variables.get("".join(self.tokens[-3:-2])) if position is not None else None
        left = self.colour(other)
        op = self.tokens.pop()
        if op in ("in", "!in"):
            test = self.colour_set(left.of).test(left.position)
            return test if op == "in" else call("not", test)
        if op not in COMPARISONS:
            raise self.fail("a colour is no number; compare it with another, or write CN[x] for its position")
        test = call(op, left.position, self.colour(left.of).position)
        needs, self.needs = self.needs[before:], self.needs[:before]
        return call("and", *needs, test) if needs else test

    def operand(self, depth: int) -> TypedExpr:
        token = self.tokens[-1]
        if token in self.scope.integer and not (self.density and self.tokens[-2] == "["):
            return self.name(self.tokens.pop())
        if token in ("Card", "CN") and self.tokens[-2] == "[":
            del self.tokens[-2:]
            if token == "Card":
                expr = cardinality(self.multiset(None, depth))
            else:
                expr = call("+", self.colour().position, ONE)
            self.expect("]")
            return TypedExpr(expr, True)
        is_colour = (
            token == "@" or token in self.colours.variables or isinstance(self.meaning(token, None)[1], int)
        )
        is_time = self.density and token == "x"
        if is_colour and not is_time and (token == "@" or self.tokens[-2] != "["):
            return TypedExpr(self.comparison(), True)
        return super().operand(depth)
