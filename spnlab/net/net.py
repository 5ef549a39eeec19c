"""The one model type."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module
from os import PathLike
from types import ModuleType
from typing import Any, Protocol

from spnlab.errors import NetError, Problem, first_few, unknown
from spnlab.net.declarations import Regeneration, Symmetry
from spnlab.net.expression import Expr, Value, as_truth, evaluate, fold
from spnlab.net.expression.syntax import parse
from spnlab.net.measures.formula import Formulas
from spnlab.net.measures.measure import Measure, query_of
from spnlab.net.measures.query import Query
from spnlab.net.schedule import Schedule
from spnlab.net.transition import Transition
from spnlab.net.unfolding import unfolded_parts
from spnlab.net.validation import parameter_values, problems


def _formats(module: str) -> ModuleType:
    """A module of `spnlab.formats`, which builds on this package. A few methods of a Net are shortcuts to it."""
    return import_module(f"spnlab.formats.{module}")


class NetSource(Protocol):
    """What a net with indices or colours was unfolded from."""

    @property
    def params(self) -> Mapping[str, Any]:
        """The parameters as they were written, with their lists whole."""

    def with_params(self, params: Mapping[str, Any]) -> "Net": ...


@dataclass(frozen=True)
class Net:
    """A stochastic Petri net with its parameters and measures. Making one checks it.

    `places` gives the initial tokens. An `untimed` net can be inspected but not run. A net that had indices or
    colours keeps its `source`, and in `unfolded_for` the values of the parameters that gave it its shape.
    """

    places: Mapping[str, Value]
    transitions: Mapping[str, Transition]
    measures: Mapping[str, Measure] = field(default_factory=dict)
    params: Mapping[str, Value] = field(default_factory=dict)
    name: str = "net"
    symmetry: Symmetry | None = None
    regeneration: Regeneration | None = None
    untimed: bool = False
    schedules: Mapping[str, Schedule] = field(default_factory=dict)
    unfolded_for: Mapping[str, float] = field(default_factory=dict, compare=False)
    source: NetSource | None = field(default=None, init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        for section in ("places", "transitions", "measures", "params", "schedules", "unfolded_for"):
            if not isinstance(getattr(self, section), Mapping):
                raise NetError([Problem((section,), "expected a mapping from names")])
            object.__setattr__(self, section, dict(getattr(self, section)))
        if found := problems(self):
            raise NetError(found)

    @classmethod
    def from_dict(cls, data: object) -> "Net":
        """The net that the content of a net file describes."""
        return _formats("structure.source").net_from_data(data)

    def to_dict(self) -> dict[str, Any]:
        """The content of a net file, in plain types that JSON and YAML can hold."""
        return _formats("yaml.writing").write_net(self)

    def with_params(self, /, **params: Value | Sequence[Any]) -> "Net":
        """A copy with other values for some of the parameters. A net that had indices or colours is unfolded anew."""
        if self.source:
            return self.source.with_params(params)
        if strangers := [name for name in params if name not in self.params]:
            raise NetError(Problem(("params",), unknown("parameter", n, self.params)) for n in strangers)
        return replace(self, params={**self.params, **params})  # type: ignore[dict-item]

    def with_measures(self, /, **measures: Measure | Mapping[str, Any]) -> "Net":
        """A copy with more measures, each an object or a mapping as in a net file."""
        return _formats("structure.source").with_measures(self, measures)

    @cached_property
    def values(self) -> dict[str, float]:
        """The value of each parameter."""
        return parameter_values(self.params, [])

    @cached_property
    def initial(self) -> dict[str, int]:
        """The initial marking."""
        return {place: round(self.constant(tokens)) for place, tokens in self.places.items()}

    @property
    def unfolded(self) -> "Net":
        """The net as solvers see it. Its schedules become one more place and one more transition, after its own."""
        return self._without_schedules if self.schedules else self

    @cached_property
    def _without_schedules(self) -> "Net":
        return replace(self, **unfolded_parts(self, self.values))

    @cached_property
    def tested_symmetries(self) -> dict[Symmetry, str | None]:
        """Where `symmetry.asymmetry` keeps its findings, since it is asked again for each measure."""
        return {}

    def bind(self, value: Value | Expr) -> Expr:
        """An expression with the parameters put in, so that its only names are places."""
        return fold(value if isinstance(value, Expr) else parse(value), self.values)

    def condition(self, value: Value | Expr) -> Expr:
        """`bind` for a condition: the expression is 0 or 1."""
        return as_truth(self.bind(value))

    def query(self, measure: str) -> Query:
        """The reward and the horizon of the measure of that name."""
        return query_of(self.measures[measure])

    @cached_property
    def formulas(self) -> Formulas:
        return Formulas(self.measures, self.values)

    def times(self, measure: str) -> tuple[float, ...]:
        """The times of the measure of that name, in rising order. Most measures have none."""
        return self.formulas.times(measure)

    def constant(self, value: Value) -> float:
        """The value of an expression in the parameters."""
        return evaluate(parse(value), self.values)

    def describe(self, marking: Sequence[int]) -> str:
        """A marking in words: the places that hold tokens."""
        held = [f"{place}: {tokens}" for place, tokens in zip(self.places, marking, strict=False) if tokens]
        return "{" + first_few(held, 24) + "}"

    def draw(self, path: str | PathLike[str]) -> None:
        """Write a drawing of the net as SVG, PDF or PNG, by the suffix of `path`."""
        _formats("saving").save_drawing(self, path)

    def _repr_svg_(self) -> str | None:
        return _formats("drawing.rendering").notebook_svg(self)
