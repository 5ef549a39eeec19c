"""The one model type."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from typing import Any

from spnlab.errors import NetError, Problem, unknown
from spnlab.net.expression import Expr, Value, evaluate, fold
from spnlab.net.measure import Measure
from spnlab.net.syntax import parse
from spnlab.net.transition import Transition
from spnlab.net.validation import parameter_values, problems


@dataclass(frozen=True)
class Symmetry:
    """A cyclic permutation, given by its cycles: each name maps to the next, and the last to the first."""

    places: Sequence[Sequence[str]] = ()
    transitions: Sequence[Sequence[str]] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "places", tuple(map(tuple, self.places)))
        object.__setattr__(self, "transitions", tuple(map(tuple, self.transitions)))


@dataclass(frozen=True)
class Regeneration:
    """The instants at which the net enters `marking` (places not named are empty) by `transition`, or by any."""

    marking: Mapping[str, Value] = field(default_factory=dict)
    transition: str | None = None


@dataclass(frozen=True)
class Net:
    """A stochastic Petri net with its parameters and measures. Making one checks it.

    `places` gives the initial tokens. An `untimed` net can be inspected but not run.
    """

    places: Mapping[str, Value]
    transitions: Mapping[str, Transition]
    measures: Mapping[str, Measure] = field(default_factory=dict)
    params: Mapping[str, Value] = field(default_factory=dict)
    name: str = "net"
    symmetry: Symmetry | None = None
    regeneration: Regeneration | None = None
    untimed: bool = False

    def __post_init__(self) -> None:
        for section in ("places", "transitions", "measures", "params"):
            if not isinstance(getattr(self, section), Mapping):
                raise NetError([Problem((section,), "expected a mapping from names")])
            object.__setattr__(self, section, dict(getattr(self, section)))
        if found := problems(self):
            raise NetError(found)

    @classmethod
    def from_dict(cls, data: object) -> "Net":
        """The net that the content of a net file describes."""
        from spnlab.net.reading import read_net

        return read_net(data)

    def to_dict(self) -> dict[str, Any]:
        """The content of a net file, in plain types that JSON and YAML can hold."""
        from spnlab.net.writing import write_net

        return write_net(self)

    def with_params(self, /, **params: Value) -> "Net":
        """A copy with other values for some of the parameters."""
        if strangers := [name for name in params if name not in self.params]:
            raise NetError(Problem(("params",), unknown("parameter", n, self.params)) for n in strangers)
        return replace(self, params={**self.params, **params})

    def with_measures(self, /, **measures: Measure | Mapping[str, Any]) -> "Net":
        """A copy with more measures, each an object or a mapping as in a net file."""
        from spnlab.net.reading import read_measures

        return replace(self, measures={**self.measures, **read_measures(measures)})

    @cached_property
    def values(self) -> dict[str, float]:
        """The value of each parameter."""
        return parameter_values(self.params, [])

    @cached_property
    def initial(self) -> dict[str, int]:
        """The initial marking."""
        return {place: round(self.constant(tokens)) for place, tokens in self.places.items()}

    def bind(self, value: Value | Expr) -> Expr:
        """An expression with the parameters put in, so that its only names are places."""
        return fold(value if isinstance(value, Expr) else parse(value), self.values)

    def constant(self, value: Value) -> float:
        """The value of an expression in the parameters."""
        return evaluate(parse(value), self.values)

    def describe(self, marking: Sequence[int]) -> str:
        """A marking in words: the places that hold tokens."""
        held = [f"{place}: {tokens}" for place, tokens in zip(self.places, marking, strict=False) if tokens]
        return "{" + ", ".join(held[:24] + ["..."] * (len(held) > 24)) + "}"

    def draw(self, path: str | PathLike[str]) -> None:
        """Write a drawing of the net to an SVG file."""
        from spnlab.net.drawing import save_drawing

        save_drawing(self, path)

    def _repr_svg_(self) -> str | None:
        from spnlab.net.drawing import notebook_svg

        return notebook_svg(self)
