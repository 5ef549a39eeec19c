"""Colours as indices. A colour is its position in its class, and a multiset is a sum of terms with clauses."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

from spnlab.errors import SpnlabError
from spnlab.formats.structure.arithmetic import joined
from spnlab.formats.structure.work import MAX_MEMBERS
from spnlab.net.expression import ONE, ZERO, Call, Expr, Name, Number, call
from spnlab.net.expression.indexed import each, for_clause, member


@dataclass(frozen=True)
class ColourClass:
    """`subclasses` gives the positions of the colours of each. In a `circular` class the first follows the last."""

    name: str
    colours: Sequence[str] = field(compare=False)
    circular: bool = field(default=False, compare=False)
    subclasses: Mapping[str, range] = field(default_factory=dict, compare=False)

    def clause(self, index: Name) -> Call:
        """The clause by which an index runs over the class."""
        return for_clause(index.name, member("range", Number(len(self.colours))))

    def shifted(self, colour: Expr, step: int) -> Expr:
        """The successor or the predecessor. Unless the class is circular, it may lie outside."""
        moved = call("+", colour, Number(step))
        return call("%", moved, Number(len(self.colours))) if self.circular else moved


Domain = tuple[ColourClass, ...]
"""The classes of a place's tokens. Plain tokens have none."""


class ColourTerm(NamedTuple):
    """`weight` tokens of one tuple of `colours`, for each combination of indices that the `clauses` allow."""

    weight: Expr = ONE
    colours: tuple[Expr, ...] = ()
    clauses: tuple[Call, ...] = ()


Multiset = list[ColourTerm]


def hidden(name: str) -> Name:
    """The name of an index, which no place or parameter can have."""
    return Name(f"\0?{name}")


def check_size(name: str, size: int) -> None:
    if not 0 < size <= MAX_MEMBERS:
        raise SpnlabError(
            f'the class "{name}" has {max(size, 0):,} colours; it needs from 1 to {MAX_MEMBERS:,}'
        )


def check_terms(count: int) -> None:
    """Constants and tuples of sums can multiply the terms of a multiset."""
    if count > MAX_MEMBERS:
        raise SpnlabError(f"a multiset has more than the limit of {MAX_MEMBERS:,} terms")


def described(domain: Domain) -> str:
    return " * ".join(colour_class.name for colour_class in domain) or "plain tokens"


def within(colour: Expr, positions: range) -> Expr:
    return call("and", call(">=", colour, Number(positions.start)), call("<", colour, Number(positions.stop)))


def times(*factors: Expr) -> Expr:
    return joined("*", [factor for factor in factors if factor != ONE] or [ONE])


def every_tuple(domain: Domain, numbers: Iterator[int]) -> ColourTerm:
    """One token of each tuple of colours. Its indices are named by `numbers` that no others have."""
    indices = tuple(hidden(f" {next(numbers)}") for _ in domain)
    return ColourTerm(ONE, indices, tuple(map(ColourClass.clause, domain, indices)))


def as_tuple(parts: Sequence[ColourTerm]) -> ColourTerm:
    """The terms side by side, as in <x, All>."""
    weight = reduce(times, [part.weight for part in parts])
    return ColourTerm(weight, sum((p.colours for p in parts), ()), sum((p.clauses for p in parts), ()))


def add_terms(total: Multiset, other: Multiset, subtract: bool) -> None:
    total += [term._replace(weight=call("neg", term.weight)) for term in other] if subtract else other
    check_terms(len(total))


def cardinality(multiset: Multiset) -> Expr:
    sums = [member("sum", each(t.weight, *t.clauses)) if t.clauses else t.weight for t in multiset] or [ZERO]
    return joined("+", sums)
