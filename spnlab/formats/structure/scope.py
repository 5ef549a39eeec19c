"""What the names of a net with families stand for, and the unfolding of its expressions.

Parameters stay in an unfolded expression by name. Only those that choose members, or decide a test, are put in.
"""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field

from spnlab.errors import SpnlabError, unknown
from spnlab.formats.structure.arithmetic import FAILURES, Calculation, calculation, joined
from spnlab.formats.structure.work import Work
from spnlab.net.expression import (
    DEADLOCK,
    FUNCTIONS,
    ONE,
    ZERO,
    Call,
    Expr,
    FloatInterpreter,
    Name,
    Number,
    as_truth,
    call,
    evaluate,
    names,
    walk,
)
from spnlab.net.expression.evaluation import OPERATIONS
from spnlab.net.expression.indexed import name_of
from spnlab.net.expression.syntax import MAX_DEPTH, unparse

SECTIONS = ("places", "transitions", "measures")
_LARGEST_INDEX = 10**15
_OPERATIONS_A_STEP = 4
"""Plain arithmetic is about so much quicker than unfolding an expression."""
_AGGREGATES = ("sum", "any", "all", "len")
_ARITHMETIC = FloatInterpreter({})

Binding = Mapping[str, Expr]
"""The value of each index."""


@dataclass
class NodeFamily:
    """The name of each member, by its indices. For each index, `axes` holds marks of what it runs over."""

    members: dict[tuple[int, ...], str] = field(default_factory=dict)
    axes: list[set[Hashable]] = field(default_factory=list)


def _is(expr: Expr, op: str) -> bool:
    return isinstance(expr, Call) and expr.op == op


def _aggregate(name: str, items: list[Expr]) -> Expr:
    if name == "len":
        return Number(len(items))
    if not items:
        if name in ("min", "max"):
            raise SpnlabError(f"it takes the {name} of nothing")
        return ONE if name == "all" else ZERO
    if name in ("any", "all"):
        items = [as_truth(item) for item in items]
    op = {"sum": "+", "any": "or", "all": "and"}.get(name, name)
    return items[0] if len(items) == 1 else _computed(op, items)


def _computed(op: str, args: Sequence[Expr]) -> Expr:
    """The operation, or its result if that is a whole number. A fraction stays exact as it is written."""
    numbers = [float(arg.value) for arg in args if isinstance(arg, Number)]
    if len(numbers) == len(args) and op in OPERATIONS:
        result = _ARITHMETIC.apply(op, numbers)
        if result.is_integer() and abs(result) < _LARGEST_INDEX:
            return Number(int(result))
    return Call(op, tuple(args))


class Scope:
    """`params` and `lists` are the parameters. `used` collects the values of those that shape the net."""

    def __init__(self, params: Mapping[str, Expr], lists: Mapping[str, Expr] | None = None) -> None:
        self.params = params
        self.lists = lists or {}
        self.nodes: dict[str, set[str]] = {section: set() for section in SECTIONS}
        self.families: dict[str, dict[str, NodeFamily]] = {section: {} for section in SECTIONS}
        self.section = "places"
        """The section whose names stand in expressions. In a formula, it is the measures."""
        self.by_position = True
        """Whether `P(0)` is the first colour of a coloured place. Users name colours, as in `P_red`."""
        self.used: dict[str, float] = {}
        self.work = Work()
        self._pending: list[str] = []
        # By identity, since hashing a tree takes as long as its value. Each entry keeps its tree alive.
        self._calculations: dict[int, tuple[Expr, Calculation, int]] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_calculations": {}}

    def for_measures(self, places: Iterable[str], transitions: Iterable[str]) -> "Scope":
        """A copy in which more measures can be declared, which may replace those that there are."""
        scope = Scope(self.params, self.lists)
        scope.nodes |= {"places": set(places), "transitions": set(transitions)}
        scope.families = {**self.families, "measures": deepcopy(self.families["measures"])}
        scope.used, scope.by_position = dict(self.used), False
        return scope

    def value(self, param: str) -> float:
        if param not in self.used:
            tree = self.params[param]
            if param in self._pending or len(self._pending) > MAX_DEPTH // 2:
                raise SpnlabError(f"parameters are defined by each other: {' -> '.join(self._pending)}")
            self._pending.append(param)
            try:
                number = self.number(tree, {})
                self.used[param] = int(number) if number.is_integer() else number
            finally:
                self._pending.pop()
        return float(self.used[param])

    def _known(self, expr: Expr) -> float | None:
        """The value of an unfolded expression, unless it depends on more than the parameters."""
        if isinstance(expr, Number):
            return float(expr.value)
        if any(
            node == DEADLOCK or (isinstance(node, Name) and node.name not in self.params)
            for node in walk(expr)
        ):
            return None
        return evaluate(expr, {name: self.value(name) for name in names(expr)})

    def _check_function(self, expr: Expr) -> None:
        name = expr.op if isinstance(expr, Call) else ""
        if name in FUNCTIONS and (name in self.lists or name in self.families[self.section]):
            raise SpnlabError(f'"{name}" is also a function; write its indices in square brackets')

    def number(self, expr: Expr, binding: Binding) -> float:
        if id(expr) not in self._calculations:
            nodes = list(walk(expr))
            for node in nodes:
                self._check_function(node)
            self._calculations[id(expr)] = expr, calculation(expr, self.value), len(nodes)
        _, calculate, size = self._calculations[id(expr)]
        self.work.spend(size // _OPERATIONS_A_STEP)
        with suppress(*FAILURES):
            if math.isfinite(quick := calculate(binding)):
                return float(quick)
        unfolded = self.expand(expr, binding)
        if (number := self._known(unfolded)) is None:
            undefined = min((name for name in names(unfolded) if name not in self.params), default="deadlock")
            if undefined in self.nodes["places"] or undefined in self.families["places"]:
                raise SpnlabError(f'indices cannot depend on the marking, as of "{undefined}"; use a guard')
            raise SpnlabError(unknown("index or parameter", undefined, [*binding, *self.params]))
        if math.isnan(number):
            raise SpnlabError(f'"{unparse(unfolded)}" has no finite value')
        return number

    def integer(self, expr: Expr, binding: Binding) -> int:
        number = self.number(expr, binding)
        if not number.is_integer() or abs(number) > _LARGEST_INDEX:
            raise SpnlabError(
                f"an index must be a whole number up to {_LARGEST_INDEX:.0e}, but is {number:.12g}"
            )
        return int(number)

    def family(self, section: str, name: str) -> NodeFamily | None:
        """The family of that name, unless the name is also that of one node."""
        return None if name in self.nodes[section] else self.families[section].get(name)

    def member(self, section: str, expr: Call, binding: Binding) -> str:
        """The name that `Wait(i + 1)` stands for."""
        name, indices = name_of(expr), tuple(self.integer(index, binding) for index in expr.args[1:])
        family = self.families[section].get(name)
        if family and self.by_position and indices in family.members:
            return family.members[indices]
        if (joined := "_".join([name, *map(str, indices)])) in self.nodes[section]:
            return joined
        kind = section[:-1]
        if family is None:
            raise SpnlabError(
                unknown(f"indexed {kind} or function", name, [*self.families[section], *FUNCTIONS])
            )
        reason = f"there is no {kind} {name}({', '.join(map(str, indices))})"
        if family.members:
            reason += f"; they run from {family.members[min(family.members)]} to {family.members[max(family.members)]}"
        raise SpnlabError(reason)

    def _item(self, expr: Call, binding: Binding) -> Expr:
        name = name_of(expr)
        item = binding.get(name) or self.lists[name]
        for index in (self.integer(arg, binding) for arg in expr.args[1:]):
            if not isinstance(item, Call) or item.op != "list":
                raise SpnlabError(f'"{name}" has too many indices')
            if not 0 <= index < len(item.args):
                raise SpnlabError(f'the list "{name}" has no item {index}; its {len(item.args)} count from 0')
            item = item.args[index]
        return item

    def sequence(self, expr: Expr, binding: Binding) -> Sequence[Expr | int] | None:
        """The unfolded items of a range, a list, a generator or a family."""
        if isinstance(expr, Name):
            expr = binding.get(expr.name) or self.lists.get(expr.name) or expr
            if isinstance(expr, Name) and (family := self.family(self.section, expr.name)):
                return None if expr.name in self.params else list(map(Name, family.members.values()))
        if not isinstance(expr, Call):
            return None
        if expr.op == "member" and (name_of(expr) in binding or name_of(expr) in self.lists):
            return self.sequence(self._item(expr, binding), {})
        if expr.op == "member" and name_of(expr) == "range":
            try:
                return range(*(self.integer(arg, binding) for arg in expr.args[1:]))
            except (TypeError, ValueError):
                raise SpnlabError("range takes a stop, or a start, a stop and a step other than 0") from None
        if expr.op == "each":
            return [self.expand(expr.args[0], inner) for inner in self.bindings(expr.args[1:], binding)]
        if expr.op == "list":
            return [item if _is(item, "list") else self.expand(item, binding) for item in expr.args]
        return None

    def items(self, expr: Expr, binding: Binding) -> list[Expr] | None:
        if (sequence := self.sequence(expr, binding)) is None:
            return None
        self.work.spend(len(sequence))
        return [Number(item) if isinstance(item, int) else item for item in sequence]

    def bindings(self, clauses: Sequence[Expr], outer: Binding) -> Iterator[Binding]:
        """Every combination of indices that the clauses allow."""
        if not clauses:
            yield outer
            return
        clause, rest = clauses[0], clauses[1:]
        assert isinstance(clause, Call)
        if clause.op == "where":
            if self.number(clause.args[0], outer):
                yield from self.bindings(rest, outer)
            return
        if (sequence := self.sequence(clause.args[0], outer)) is None:
            self.number(clause.args[0], outer)
            raise SpnlabError('an index runs over a range or a list, as in "i in range(N)"')
        indices = [name_of(index) for index in clause.args[1:]]
        for item in self.work.paced(sequence):
            values = [Number(item) if isinstance(item, int) else item]
            if len(indices) > 1:
                values = self.items(values[0], outer) or []
                if len(values) != len(indices):
                    raise SpnlabError(f"{', '.join(indices)} must run over lists of {len(indices)} items")
            yield from self.bindings(rest, {**outer, **dict(zip(indices, values, strict=True))})

    def _logical(self, expr: Call, binding: Binding) -> Expr:
        """An operand that is not needed is not unfolded, so `i > 0 and Wait(i - 1)` is sound for i = 0."""
        if expr.op == "if":
            test = self.expand(expr.args[0], binding)
            if (holds := self._known(test)) is None or math.isnan(holds):
                return call("if", test, *(self.expand(arg, binding) for arg in expr.args[1:]))
            return self.expand(expr.args[1 if holds else 2], binding)
        kept = []
        for arg in expr.args[:-1]:
            operand = self.expand(arg, binding)
            if (holds := self._known(operand)) is None or math.isnan(holds):
                kept.append(operand)
            elif bool(holds) == (expr.op == "or"):
                kept.append(Number(holds))
                break
        else:
            kept.append(self.expand(expr.args[-1], binding))
        return joined(expr.op, kept)

    def _scalar(self, name: str, expr: Expr) -> Expr:
        if _is(expr, "list"):
            raise SpnlabError(f'"{name}" is a list; take one item, as in {name}(0)')
        return expr

    def _aggregated(self, name: str, sequence: Expr, binding: Binding) -> Expr | None:
        if (items := self.items(sequence, binding)) is None:
            return None
        if name != "len" and any(_is(item, "list") for item in items):
            raise SpnlabError(f"{name} takes numbers, not lists")
        return _aggregate(name, items)

    def _expand_member(self, expr: Call, binding: Binding) -> Expr:
        name = name_of(expr)
        if name in binding or name in self.lists:
            return self._scalar(name, self._item(expr, binding))
        if name not in (*_AGGREGATES, "range") or name in self.families[self.section]:
            return Name(self.member(self.section, expr, binding))
        if name == "range":
            raise SpnlabError('a range is no number; it stands as in "sum(i for i in range(N))"')
        if len(expr.args) != 2 or (result := self._aggregated(name, expr.args[1], binding)) is None:
            raise SpnlabError(
                f'{name} takes a list, or a generator as in "{name}(Wait(i) for i in range(N))"'
            )
        return result

    def expand(self, expr: Expr, binding: Binding) -> Expr:
        """The plain expression for one combination of indices. A family's own name stands for its sum."""
        if isinstance(expr, Number):
            return expr
        if isinstance(expr, Name):
            if named := binding.get(expr.name) or self.lists.get(expr.name):
                return self._scalar(expr.name, named)
            return self._aggregated("sum", expr, binding) or expr
        self.work.spend(1)
        op = expr.op
        if op == "member":
            return self._expand_member(expr, binding)
        if op == "label":
            return Name(f"{name_of(self.expand(expr.args[0], binding))}.{name_of(expr.args[1])}")
        if op in ("each", "list"):
            raise SpnlabError(
                "several values stand where one is wanted; take their sum, min, max, any or all"
            )
        if op in ("if", "and", "or"):
            return self._logical(expr, binding)
        self._check_function(expr)
        if (
            op in ("min", "max")
            and len(expr.args) == 1
            and (best := self._aggregated(op, expr.args[0], binding))
        ):
            return best
        return _computed(op, [self.expand(arg, binding) for arg in expr.args])

    def references(self, section: str, expr: Expr, binding: Binding) -> Iterator[tuple[str, Binding]]:
        """The nodes that `Wait`, `Wait(i)` or `Wait(i) for i in ...` stands for, each with its indices."""
        if isinstance(expr, Name):
            family = self.family(section, expr.name)
            members = list(family.members.values()) if family else [expr.name]
            self.work.spend(len(members))
            yield from ((name, binding) for name in members)
        elif isinstance(expr, Call) and expr.op == "member":
            self.work.spend(1)
            yield self.member(section, expr, binding), binding
        elif isinstance(expr, Call) and expr.op == "each":
            for inner in self.bindings(expr.args[1:], binding):
                yield from self.references(section, expr.args[0], inner)
        elif isinstance(expr, Call) and expr.op == "if":
            chosen = expr.args[1 if self.number(expr.args[0], binding) else 2]
            yield from self.references(section, chosen, binding)
        else:
            raise SpnlabError(f"expected the name of a {section[:-1]}, with or without indices")
