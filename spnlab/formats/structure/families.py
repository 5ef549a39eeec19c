"""The members of a family, and the symmetries that come from turning an index."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from spnlab.errors import SpnlabError
from spnlab.formats.structure.scope import Binding, NodeFamily, Scope
from spnlab.formats.structure.work import MAX_MEMBERS, TooLarge
from spnlab.net import Symmetry
from spnlab.net.expression import Call, Expr, names
from spnlab.net.expression.indexed import name_of

_MAX_TURNS = 12
"""Each turn is tested on the whole net."""


class TurnedPart(NamedTuple):
    """The mark of an axis of which only some `values` are turned, such as a subclass of colours."""

    axis: Hashable
    values: range


def _combinations(scope: Scope, clauses: Sequence[Call]) -> tuple[int | None, int]:
    """The size of the product of the ranges, unless one depends on an index, and that of those before any `if`."""
    size, unfiltered = 1, None
    bound: set[str] = set()
    for clause in clauses:
        if clause.op == "where":
            unfiltered = unfiltered or size
        elif names(clause.args[0]) & bound:
            return None, unfiltered or size
        else:
            size *= len(scope.sequence(clause.args[0], {}) or ())
            bound.update(map(name_of, clause.args[1:]))
    return size, unfiltered or size


def _limited(scope: Scope, section: str, clauses: Sequence[Call]) -> list[Binding]:
    """The bindings of the clauses. If they are too many, that is found out as early as can be."""
    size, tried = _combinations(scope, clauses)
    exact = all(clause.op == "for" for clause in clauses)
    room = MAX_MEMBERS - len(scope.nodes[section])
    count = f"over {room:,}" if size is None else f"{size:,}" if exact else f"as many as {size:,}"
    refusal = TooLarge(f"it unfolds to {count} {section}, and the limit is {MAX_MEMBERS:,} in all")
    if exact and size is not None and size > room:
        raise refusal
    try:
        scope.work.foresee(tried)
        found = list(islice(scope.bindings(clauses, {}), max(room, 0) + 1))
    except TooLarge as error:
        if size is None:
            raise
        raise TooLarge(f"it has {size:,} combinations of indices to try: {error}") from None
    if len(found) > room:
        raise refusal
    return found


def declare(
    scope: Scope,
    section: str,
    name: str,
    indices: Sequence[Expr],
    clauses: Sequence[Call],
    labels: Sequence[Sequence[str]] | None = None,
) -> dict[str, Binding]:
    """Add members to a family, and return the binding of each. They are named by their indices, or by `labels`."""
    family = scope.families[section].setdefault(name, NodeFamily(axes=[set() for _ in indices]))
    if len(family.axes) != len(indices):
        raise SpnlabError(f'"{name}" has {len(family.axes)} indices elsewhere, and {len(indices)} here')
    ranges = {name_of(i): clause.args[0] for clause in clauses if clause.op == "for" for i in clause.args[1:]}
    for axis, index in zip(family.axes, indices if labels is None else (), strict=False):
        for used in names(index) & ranges.keys():
            axis.update((used, ranges[used]))
    nodes, added = scope.nodes[section], {}
    for binding in _limited(scope, section, clauses):
        key = tuple(scope.integer(index, binding) for index in indices)
        if labels is None:
            if (new := "_".join([name, *map(str, key)])) in nodes:
                raise SpnlabError(f'"{new}" would be made twice')
        else:
            new = "_".join([name, *(label[i] for label, i in zip(labels, key, strict=True))])
            while new in nodes or new in scope.families[section] or new in scope.params:
                new += "_"
        nodes.add(new)
        family.members[key] = new
        added[new] = binding
    return added


def _cycles(
    family: NodeFamily, positions: Sequence[int], successors: dict[int, int]
) -> list[list[str]] | None:
    """The cycles of the members when these indices turn, unless that leads to a member which is not there."""
    cycles, seen = [], set()
    for key in family.members:
        cycle = []
        while key not in seen:
            if key not in family.members:
                return None
            seen.add(key)
            cycle.append(family.members[key])
            key = tuple(successors.get(x, x) if at in positions else x for at, x in enumerate(key))
        if len(cycle) > 1:
            cycles.append(cycle)
    return cycles


Axis = tuple[str, str, int]
"""A section, a family in it, and the position of an index."""


def _turn(scope: Scope, axes: Iterable[Axis], values: Sequence[int]) -> Symmetry | None:
    successors = dict(zip(values, [*values[1:], values[0]], strict=True))
    positions = defaultdict(list)
    for section, name, position in axes:
        positions[section, name].append(position)
    found: dict[str, list[list[str]]] = {"places": [], "transitions": []}
    for (section, name), turned in positions.items():
        if (cycles := _cycles(scope.families[section][name], turned, successors)) is None:
            return None
        found[section] += cycles
    return Symmetry(**found)


def turns(scope: Scope) -> list[Symmetry]:
    """The permutations that may be symmetries, the longest first.

    Each moves to its next value every index of one kind: of one colour class, one name, one range or one set of values.
    """
    axes: dict[Hashable, list[Axis]] = defaultdict(list)
    values: dict[Hashable, set[int]] = defaultdict(set)
    for section in ("places", "transitions"):
        for name, family in scope.families[section].items():
            for position, marks in enumerate(family.axes):
                taken = frozenset(key[position] for key in family.members)
                for mark in (*marks, taken):
                    axes[mark].append((section, name, position))
                    values[mark].update(mark.values if isinstance(mark, TurnedPart) else taken)
    kinds = {(tuple(axes[mark]), tuple(sorted(values[mark]))) for mark in axes if len(values[mark]) > 1}
    longest = sorted(kinds, key=lambda kind: (-len(kind[1]), -len(kind[0]), kind))[:_MAX_TURNS]
    return [turn for kind in longest if (turn := _turn(scope, *kind))]
