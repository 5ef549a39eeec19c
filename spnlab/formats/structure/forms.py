"""The places and transitions of another tool's file, which may be coloured, and the plain ones that they stand for."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from spnlab.errors import SpnlabError
from spnlab.formats.structure.arithmetic import joined
from spnlab.formats.structure.colours import ColourClass, Domain, Multiset, hidden
from spnlab.formats.structure.families import TurnedPart, declare
from spnlab.formats.structure.scope import Binding, NodeFamily, Scope
from spnlab.formats.yaml.text import as_value
from spnlab.net import Delay, Transition
from spnlab.net.expression import ONE, ZERO, Call, Expr, Name, Number, Value, call, conjuncts, names, walk
from spnlab.net.expression.indexed import member, where


class PlaceForm(NamedTuple):
    tokens: Multiset
    domain: Domain = ()


class ArcForm(NamedTuple):
    """`kind` is a field of a Transition: "inputs", "outputs" or "inhibitors"."""

    kind: str
    place: str
    tokens: Multiset


@dataclass
class TransitionForm:
    """`make` gives the timing, from the `fields` as they are for one binding. The `guards` must all hold."""

    make: Callable[[Mapping[str, Expr]], Transition]
    fields: Mapping[str, Expr]
    guards: list[Expr] = field(default_factory=list)
    arcs: list[ArcForm] = field(default_factory=list)


def immediate(fields: Mapping[str, Expr]) -> Transition:
    return Transition(weight=as_value(fields["weight"]), priority=as_value(fields["priority"]))


def exponential(fields: Mapping[str, Expr]) -> Transition:
    servers = as_value(fields["servers"]) if "servers" in fields else "infinite"
    return Transition(delay=Delay("exponential", rate=as_value(fields["rate"])), servers=servers)


def _trees(multiset: Multiset) -> Iterator[Expr]:
    for term in multiset:
        yield from (term.weight, *term.colours, *term.clauses)


def _names_in(form: TransitionForm) -> set[str]:
    trees = [*form.fields.values(), *form.guards, *(tree for arc in form.arcs for tree in _trees(arc.tokens))]
    return {name for tree in trees for name in names(tree)}


def _axis(colours: ColourClass) -> set[Hashable]:
    return {colours, *(TurnedPart(colours, part) for part in colours.subclasses.values())}


def _may_be_negative(weight: Expr) -> bool:
    if isinstance(weight, Number):
        return weight.value < 0
    return any(isinstance(node, Call) and node.op == "neg" for node in walk(weight))


class Colouring:
    """Unfolds forms. `variables` gives the class of each; a net that is not `coloured` stays as it is written."""

    def __init__(
        self,
        scope: Scope,
        places: Mapping[str, PlaceForm],
        transitions: Mapping[str, TransitionForm],
        variables: Mapping[str, ColourClass],
    ) -> None:
        self.scope = scope
        self.places = places
        self.transitions = transitions
        self.variables = variables
        self.coloured = bool(variables) or any(form.domain for form in places.values())
        self.cut_short = False
        """Whether a difference of multisets was negative, and was taken as 0."""
        self.indices: dict[tuple[str, str], dict[str, ColourClass]] = {}
        """By section and name, the class of each index of a node."""
        for name, place in places.items():
            self._add("places", name, {hidden(str(at)).name: of for at, of in enumerate(place.domain)})
        for name, form in transitions.items():
            used = sorted(_names_in(form) & variables.keys())
            self._add("transitions", name, {variable: variables[variable] for variable in used})

    def _add(self, section: str, name: str, indices: dict[str, ColourClass]) -> None:
        """Keep the name of a node, so that no member of a family gets it."""
        self.indices[section, name] = indices
        if indices:
            self.scope.families[section][name] = NodeFamily(axes=list(map(_axis, indices.values())))
        else:
            self.scope.nodes[section].add(name)

    def expand(self, expr: Expr, binding: Binding) -> Expr:
        return self.scope.expand(expr, binding) if self.coloured else expr

    def members(self, section: str, name: str) -> dict[str, Binding]:
        """The plain nodes, with the bindings that the guards allow as far as that does not depend on the marking."""
        if not (indices := self.indices[section, name]):
            return {name: {}}
        guards = self.transitions[name].guards if section == "transitions" else []
        tests = [
            test for guard in guards for test in conjuncts(guard) if not names(test) & self.places.keys()
        ]
        clauses, unbound = [], set(indices)
        for index, colours in indices.items():
            clauses.append(colours.clause(Name(index)))
            unbound.remove(index)
            # Each test follows its last variable, so that few combinations are tried.
            clauses += [where(test) for test in tests if not names(test) & unbound]
            tests = [test for test in tests if names(test) & unbound]
        labels = [colours.colours for colours in indices.values()]
        return declare(self.scope, section, name, list(map(Name, indices)), clauses, labels)

    def counts(self, place: str, multiset: Multiset, binding: Binding) -> dict[str, Expr]:
        """The tokens of each plain place. In a coloured arc, a weight of 0 is no arc."""
        weights = defaultdict(list)
        for term in multiset:
            reference = member(place, *term.colours)
            for inner in self.scope.bindings(term.clauses, binding):
                name = self.scope.member("places", reference, inner) if term.colours else place
                weights[name].append(self.expand(term.weight, inner))
        counts = {name: joined("+", parts) for name, parts in weights.items()}
        if not self.places[place].domain:
            return counts
        for name, parts in weights.items():
            if len(parts) > 1 or isinstance(counts[name], Number):
                count = self.expand(counts[name], {})
                if isinstance(count, Number):
                    self.cut_short |= count.value < 0
                    count = count if count.value > 0 else ZERO
                elif any(map(_may_be_negative, parts)):
                    count = call("max", count, ZERO)
                counts[name] = count
        return {name: count for name, count in counts.items() if count != ZERO}

    def tokens(self, name: str, members: Mapping[str, Binding]) -> dict[str, Value]:
        multiset = self.places[name].tokens
        if any(names(tree) & self.variables.keys() for tree in _trees(multiset)):
            raise SpnlabError("an initial marking cannot have a colour variable")
        counts = self.counts(name, multiset, {})
        return {place: as_value(counts[place]) if place in counts else 0 for place in members}

    def transition(self, name: str, binding: Binding) -> Transition:
        """Parallel arcs add up; of parallel inhibitors the lightest counts."""
        form = self.transitions[name]
        arcs: dict[tuple[str, str], list[Expr]] = defaultdict(list)
        for kind, written, tokens in form.arcs:
            for place, weight in self.counts(written, tokens, binding).items():
                if kind == "inhibitors" and self.places[written].domain and not isinstance(weight, Number):
                    # A colour of which the arc has no tokens does not inhibit.
                    weight = call("if", call(">", weight, ZERO), weight, call("+", Name(place), ONE))
                arcs[kind, place].append(weight)
        parts: dict[str, Any] = defaultdict(dict)
        for (kind, place), weights in arcs.items():
            parts[kind][place] = as_value(joined("min" if kind == "inhibitors" else "+", weights))
        if form.guards:
            guard = self.expand(joined("and", form.guards), binding)
            if not (self.coloured and isinstance(guard, Number) and guard.value):
                parts["guard"] = as_value(guard)
        return replace(form.make({key: self.expand(x, binding) for key, x in form.fields.items()}), **parts)


def never_firing(places: Mapping[str, Value], transitions: Mapping[str, Transition]) -> set[str]:
    """The transitions with a false guard, or an input place that no firing can fill, whatever the parameters."""
    missing = {
        name: {place for place, weight in t.inputs.items() if not isinstance(weight, str) and weight > 0}
        for name, t in transitions.items()
        if t.guard != 0
    }
    takers = defaultdict(list)
    for name, needed in missing.items():
        for place in needed:
            takers[place].append(name)
    filled = [place for place, tokens in places.items() if tokens != 0]
    filled += [place for name, needed in missing.items() if not needed for place in transitions[name].outputs]
    while filled:
        place = filled.pop()
        for name in takers.pop(place, ()):
            missing[name].remove(place)
            if not missing[name]:
                filled += transitions[name].outputs
    return {name for name in transitions if name not in missing or missing[name]}
