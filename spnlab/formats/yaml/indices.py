"""The content of a net file with indices to that of a plain one. What is malformed is left for the reader to name."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from spnlab.errors import NetError, Path, Problem, SpnlabError, unknown
from spnlab.formats.structure.families import declare
from spnlab.formats.structure.scope import SECTIONS, Binding, Scope
from spnlab.formats.yaml.text import as_value, parse_yaml
from spnlab.net.expression import Call, Expr, Name, Number, call, names
from spnlab.net.expression.indexed import has_indices, name_of, parse_clauses, parse_indexed, where
from spnlab.net.expression.syntax import parse, unparse

_GENERATOR = re.compile(r"\bfor\s+\w[\w\s,]{0,200}\sin\b")
_MEMBER = re.compile(r"(?:[^\W\d]\w*|`.+`)[(\[].*[)\]]")
_WORDS = ("dist", "memory", "cancels")
"""The keys whose values are no expressions."""
_MAX_CLAUSES = 50

Unfold = Callable[[Any, Binding], Any]


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple)


def _has_generator(data: object) -> bool:
    if isinstance(data, Mapping):
        return any(map(_has_generator, [*data, *data.values()]))
    if isinstance(data, list | tuple):
        return any(map(_has_generator, data))
    return isinstance(data, str) and _GENERATOR.search(data) is not None


def _repeats(data: Mapping[str, Any]) -> bool:
    sections = [section for key in SECTIONS if isinstance(section := data.get(key), Mapping)]
    entries = (entry for section in sections for entry in section.values())
    return any(isinstance(entry, Mapping) and ("for" in entry or "if" in entry) for entry in entries)


def _body(entry: Any) -> Any:
    """An entry without the keys that say how often it stands."""
    if not isinstance(entry, Mapping):
        return entry
    return {key: value for key, value in entry.items() if key not in ("for", "if")}


def uses_indices(data: Mapping[str, Any]) -> bool:
    return _repeats(data) or any(map(_is_list, (data.get("params") or {}).values())) or _has_generator(data)


def _items(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The numbers of a parameter, with their names: `rates_0` is the first of the list `rates`."""
    if _is_list(value):
        for index, item in enumerate(value):
            yield from _items(f"{name}_{index}", item)
    else:
        yield name, value


def _with_items(name: str, value: Any, replacements: Mapping[str, Any]) -> Any:
    if _is_list(value):
        return [_with_items(f"{name}_{index}", item, replacements) for index, item in enumerate(value)]
    return replacements.get(name, value)


def set_params(written: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters with other values for some of them, or for single items of their lists."""
    params = dict(written)
    for name in filter(written.__contains__, given):
        value = given[name]
        if _is_list(written[name]) and isinstance(value, str):
            value = parse_yaml(value, f"the parameter {name}").data
        params[name] = value.tolist() if getattr(value, "ndim", 0) else value
    items = {name: value for name, value in given.items() if name not in written}
    known = {**params, **{item: 0 for name, value in params.items() for item, _ in _items(name, value)}}
    if unknowns := [name for name in items if name not in known]:
        raise NetError(Problem(("params",), unknown("parameter", name, known)) for name in unknowns)
    return {name: _with_items(name, value, items) for name, value in params.items()}


@contextmanager
def _under(*keys: Any) -> Iterator[None]:
    """Put keys before the path of a fault."""
    try:
        yield
    except NetError as error:
        raise NetError(Problem((*keys, *path), message) for path, message in error.problems) from None
    except SpnlabError as error:
        raise NetError([Problem(keys, str(error))]) from None


def _tree(value: object) -> Expr:
    return parse_indexed(value) if isinstance(value, str) else parse(value)


def scope_of(params: Mapping[str, Any]) -> Scope:
    def listed(name: str, value: Any) -> Expr:
        if _is_list(value):
            return call("list", *(listed(f"{name}_{index}", item) for index, item in enumerate(value)))
        return Name(name)

    trees: dict[str, Expr] = {}
    for name, written in params.items():
        with _under("params", name):
            for item, value in _items(name, written):
                if item in trees:
                    raise SpnlabError(f'"{item}" names both a parameter and an item of a list')
                trees[item] = _tree(value)
    return Scope(trees, {name: listed(name, value) for name, value in params.items() if _is_list(value)})


def _clauses(entry: Any) -> list[Call]:
    if not isinstance(entry, Mapping):
        return []
    clauses = []
    if "for" in entry:
        with _under("for"):
            for text in entry["for"] if _is_list(entry["for"]) else [entry["for"]]:
                if not isinstance(text, str):
                    raise SpnlabError('expected clauses such as "i in range(N)"')
                clauses += parse_clauses(text)
            if len(clauses) > _MAX_CLAUSES:
                raise SpnlabError(f"it has more than the limit of {_MAX_CLAUSES} clauses")
    if "if" in entry:
        with _under("if"):
            clauses.append(where(_tree(entry["if"])))
    return clauses


class Unfolder:
    """`origins` holds, for each unfolded node, the key that it was written under and its indices."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.origins: dict[Path, tuple[str, Binding]] = {}
        self.faults: list[Problem] = []

    def expression(self, text: str, binding: Binding) -> Any:
        scope, tree = self.scope, parse_indexed(text)
        pools = (binding, scope.lists, scope.families[scope.section])
        if not has_indices(tree) and not any(name in pool for name in names(tree) for pool in pools):
            return text
        is_family = isinstance(tree, Name) and tree.name in scope.families[scope.section]
        if not is_family and (items := scope.items(tree, binding)) is not None:
            return [as_value(scope.expand(item, {})) for item in items]
        return as_value(scope.expand(tree, binding))

    def value(self, data: Any, binding: Binding) -> Any:
        if isinstance(data, str):
            return self.expression(data, binding)
        if _is_list(data):
            return [self.value(item, binding) for item in data]
        return self.fields(data, binding, {})

    def fields(self, data: Any, binding: Binding, special: Mapping[str, Unfold]) -> Any:
        """Unfold each value of a mapping as an expression, or in the way that `special` gives for its key."""
        if not isinstance(data, Mapping):
            return data
        unfolded = {}
        for key, value in data.items():
            with _under(key):
                unfolded[key] = value if key in _WORDS else special.get(key, self.value)(value, binding)
        return unfolded

    def references(self, section: str, data: Any, binding: Binding) -> Iterator[tuple[Any, Binding]]:
        if _is_list(data):
            for item in data:
                yield from self.references(section, item, binding)
        elif not isinstance(data, str) or data in self.scope.nodes[section]:
            yield data, binding
        elif "(" in data or "[" in data:
            yield from self.scope.references(section, parse_indexed(data), binding)
        else:
            yield from self.scope.references(section, Name(data), binding)

    def names(self, section: str, data: Any, binding: Binding) -> Any:
        if not isinstance(data, str | list | tuple):
            return data
        return [name for name, _ in self.references(section, data, binding)]

    def amounts(self, section: str, data: Any, binding: Binding, join: str = "+") -> Any:
        """Numbers by node. Those that fall on one node are joined."""
        if isinstance(data, str | list | tuple):
            listed = self.names(section, data, binding)
            is_plain = all(isinstance(name, str) for name in listed)
            return list(dict.fromkeys(listed)) if join == "min" and is_plain else listed
        if not isinstance(data, Mapping):
            return data
        unfolded: dict[Any, Any] = {}
        for key, written in data.items():
            with _under(key):
                for name, inner in self.references(section, key, binding):
                    amount = self.value(written, inner)
                    if name in unfolded:
                        amount = as_value(call(join, parse(unfolded[name]), parse(amount)))
                    unfolded[name] = amount
        return unfolded

    def arcs(self, data: Any, binding: Binding, join: str = "+") -> Any:
        for name in data if isinstance(data, Mapping | list | tuple) else [data]:
            if isinstance(name, str) and self.scope.family("places", name):
                raise SpnlabError(
                    f'"{name}" needs its indices; for all of them, write "{name}(k) for k in ..."'
                )
        return self.amounts("places", data, binding, join)

    def place(self, data: Any, binding: Binding) -> Any:
        if not isinstance(data, Mapping):
            return self.value(data, binding)
        for key in data:
            if key != "tokens":
                raise NetError([Problem((key,), unknown("field", key, ["for", "if", "tokens"]))])
        return self.fields(data, binding, {}).get("tokens", 0)

    def transition(self, data: Any, binding: Binding) -> Any:
        arcs: dict[str, Unfold] = {
            "in": self.arcs,
            "out": self.arcs,
            "inhibit": partial(self.arcs, join="min"),
        }
        return self.fields(data, binding, {**arcs, "outcomes": self.outcomes})

    def outcomes(self, data: Any, binding: Binding) -> Any:
        if not _is_list(data):
            return data
        unfolded = []
        for index, entry in enumerate(data):
            with _under(index):
                for inner in self.scope.bindings(_clauses(entry), binding):
                    unfolded.append(self.transition(_body(entry), inner))
        if data and not unfolded:
            raise SpnlabError("none of them is left")
        return unfolded

    def boundary(self, data: Any, binding: Binding) -> Any:
        transitions = partial(self.names, "transitions")
        if not isinstance(data, Mapping):
            return transitions(data, binding)
        unfolded = self.fields(data, binding, {"transition": transitions})
        if data.get("transition") and not unfolded["transition"]:
            raise SpnlabError("it names no transition")
        return unfolded

    def passage(self, data: Any, binding: Binding) -> Any:
        places: Unfold = partial(self.names, "places")
        special = {"start": self.boundary, "stop": self.boundary, "through": places, "jobs": places}
        return self.fields(data, binding, special)

    def formula(self, data: Any, binding: Binding) -> Any:
        self.scope.section = "measures"
        try:
            return self.value(data, binding)
        finally:
            self.scope.section = "places"

    def measure(self, data: Any, binding: Binding) -> Any:
        special: dict[str, Unfold] = {
            "throughput": partial(self.names, "transitions"),
            "firings": partial(self.amounts, "transitions"),
            "passage": self.passage,
            "functions": lambda functions, inner: self.value(functions, {**inner, "P": Name("P")}),
            "formula": self.formula,
        }
        unfolded = self.fields(data, binding, special)
        if isinstance(data, Mapping) and data.get("throughput") and unfolded["throughput"] == []:
            del unfolded["throughput"]
            unfolded["reward"] = 0
        return unfolded

    def members(self, section: str, key: Any, entry: Any, repeats: bool) -> Mapping[Any, Binding]:
        """Declare what one entry stands for. Only in a net that `repeats` something is `Wait(0)` no plain name."""
        clauses = _clauses(entry)
        indices = [index for clause in clauses if clause.op == "for" for index in clause.args[1:]]
        may_be_member = indices or (repeats and section != "measures")
        if may_be_member and isinstance(key, str) and _MEMBER.fullmatch(key):
            if not isinstance(tree := parse_indexed(key), Call) or tree.op != "member":
                raise SpnlabError("expected a name with indices, such as Wait(i), that is no function's name")
            return declare(self.scope, section, name_of(tree), tree.args[1:], clauses)
        if indices:
            return declare(self.scope, section, str(key), indices, clauses)
        if key in self.scope.nodes[section]:
            raise SpnlabError(f'"{key}" would be made twice')
        present: dict[Any, Binding] = {key: {}} if list(self.scope.bindings(clauses, {})) else {}
        self.scope.nodes[section].update(present)
        return present

    @contextmanager
    def noting(self, *keys: Any) -> Iterator[None]:
        try:
            with _under(*keys):
                yield
        except NetError as error:
            self.faults += error.problems

    def sections(self, data: Mapping[str, Any]) -> dict[str, Any]:
        """All nodes are declared before any is built, so that a net which is too large is refused at once."""
        repeats, declared = _repeats(data), []
        sections = [section for section in SECTIONS if isinstance(data.get(section), Mapping)]
        for section in sections:
            for key, entry in data[section].items():
                with self.noting(section, key):
                    declared.append((section, key, _body(entry), self.members(section, key, entry, repeats)))
        self.raise_faults()
        unfolded: dict[str, Any] = {section: {} for section in sections}
        ways = {"places": self.place, "transitions": self.transition, "measures": self.measure}
        for section, key, body, members in declared:
            with self.noting(section, key):
                for name in self.scope.work.paced(list(members)):
                    self.origins[section, name] = key, members[name]
                    try:
                        unfolded[section][name] = ways[section](body, members[name])
                    except NetError as error:
                        raise NetError(self.indexed(p, members[name]) for p in error.problems) from None
        return unfolded

    def raise_faults(self) -> None:
        if self.faults:
            raise NetError(self.faults)

    def net(self, data: Mapping[str, Any]) -> dict[str, Any]:
        unfolded = {**data, **self.sections(data), "params": {}}
        for name, written in (data.get("params") or {}).items():
            with self.noting("params", name):
                unfolded["params"] |= {item: self.value(value, {}) for item, value in _items(name, written)}
        cycles: dict[str, Unfold] = {key: partial(self.cycles, key) for key in ("places", "transitions")}
        point: dict[str, Unfold] = {"marking": self.arcs, "transition": self.one_transition}
        for key, special in (("symmetry", cycles), ("regeneration", point), ("schedules", {})):
            if key in data:
                with self.noting(key):
                    unfolded[key] = self.fields(data[key], {}, special)
        self.raise_faults()
        return unfolded

    def cycles(self, section: str, data: Any, binding: Binding) -> Any:
        return [self.names(section, cycle, binding) for cycle in data] if _is_list(data) else data

    def one_transition(self, data: Any, binding: Binding) -> Any:
        found = [name for name, _ in self.references("transitions", data, binding)]
        if len(found) != 1:
            raise SpnlabError(f"expected one transition, but it names {len(found):,}")
        return found[0]

    def measures(self, data: Mapping[str, Any]) -> dict[str, Any]:
        unfolded: dict[str, Any] = self.sections({"measures": data})["measures"]
        self.raise_faults()
        return unfolded

    def indexed(self, problem: Problem, binding: Binding) -> Problem:
        shown = [f"{index} = {unparse(x)}" for index, x in binding.items() if isinstance(x, Number | Name)]
        return problem._replace(message=f"{problem.message} (for {', '.join(shown)})") if shown else problem

    def traced(self, error: NetError) -> NetError:
        """The faults of the plain net under the keys that were written, each for the first indices that have it."""
        first: dict[tuple[Any, ...], Any] = {}
        found = []
        for problem in error.problems:
            if (origin := self.origins.get(problem.path[:2])) is None:
                found.append(problem)
                continue
            section, name, *rest = problem.path
            if first.setdefault((section, origin[0], *rest[:1]), name) == name:
                found.append(self.indexed(Problem((section, origin[0], *rest), problem.message), origin[1]))
        return NetError(found)
