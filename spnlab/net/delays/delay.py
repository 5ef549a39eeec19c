"""Delays: as they are written, and as the flat mixture of families that solvers see."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from spnlab.errors import SpnlabError, unknown
from spnlab.net.delays.families import FAMILIES
from spnlab.net.expression import ONE, Expr, Number, call, substitute
from spnlab.net.expression.syntax import parse

MAX_MIXTURE_DEPTH = 8
DISTRIBUTIONS = (*FAMILIES, "mixture", "empirical")


class Component(NamedTuple):
    """One family of a mixture, drawn with a probability in proportion to `weight`."""

    weight: Expr
    family: str
    args: tuple[Expr, ...]

    def condition(self) -> Expr:
        """True where the arguments are valid."""
        family = FAMILIES[self.family]
        return substitute(parse(family.condition), dict(zip(family.arguments, self.args, strict=True)))


@dataclass(frozen=True, init=False)
class Delay:
    """A distribution with named parameters, such as `Delay("exponential", rate="2 * load")`.

    A `mixture` takes `components`, a list of mappings like `{"weight": 0.3, "dist": ..., ...}`;
    `empirical` takes `values` and, if they are not equally likely, `weights`.
    """

    dist: str
    params: Mapping[str, Any]

    def __init__(self, /, dist: str, **params: Any) -> None:
        listed = {key: value.tolist() if hasattr(value, "tolist") else value for key, value in params.items()}
        object.__setattr__(self, "dist", str(dist).replace(" ", "_").replace("-", "_"))
        object.__setattr__(self, "params", listed)

    @classmethod
    def from_dict(cls, data: object) -> "Delay":
        """The delay that a mapping describes, as in a net file."""
        if isinstance(data, Delay):
            return data
        if not isinstance(data, Mapping) or not isinstance(data.get("dist"), str):
            raise SpnlabError("a delay is written like {dist: exponential, rate: 2}")
        return cls(**{str(key): value for key, value in data.items()})

    @property
    def is_exponential(self) -> bool:
        return self.dist == "exponential"

    def components(self, depth: int = 0) -> list[Component]:
        """The delay as a flat mixture of canonical families."""
        if self.dist == "mixture":
            return self._mixture(depth)
        if self.dist == "empirical":
            return self._empirical()
        if self.dist not in FAMILIES:
            raise SpnlabError(unknown("distribution", self.dist, DISTRIBUTIONS))
        arguments = FAMILIES[self.dist].arguments
        forms = {" ".join(arguments): arguments, **FAMILIES[self.dist].forms}
        for keys, formulas in forms.items():
            if set(keys.split()) == set(self.params):
                given = {key: parse(value) for key, value in self.params.items()}
                return [Component(ONE, self.dist, tuple(substitute(parse(f), given) for f in formulas))]
        ways = " or ".join(f"({', '.join(keys.split())})" for keys in forms)
        raise SpnlabError(f"{self.dist} takes {ways}, not ({', '.join(self.params)})")

    def _list(self, key: str, allowed: set[str]) -> Sequence[Any]:
        if extra := sorted(set(self.params) - allowed):
            raise SpnlabError(unknown("field", extra[0], sorted(allowed)))
        items = self.params.get(key)
        if not isinstance(items, list | tuple) or not items:
            raise SpnlabError(f'{self.dist} needs "{key}", a list that is not empty')
        return items

    def _empirical(self) -> list[Component]:
        if "file" in self.params:
            raise SpnlabError('"file" is read only with a net file; give "values" instead')
        fields = {"values", "weights"}
        values = self._list("values", fields)
        weights = self._list("weights", fields) if "weights" in self.params else [1] * len(values)
        if len(weights) != len(values):
            raise SpnlabError(f"{len(values)} values have {len(weights)} weights")
        return [
            Component(parse(w), "deterministic", (parse(v),)) for v, w in zip(values, weights, strict=True)
        ]

    def _mixture(self, depth: int) -> list[Component]:
        if depth >= MAX_MIXTURE_DEPTH:
            raise SpnlabError(f"mixtures are nested more than {MAX_MIXTURE_DEPTH} deep")
        flat = []
        for item in self._list("components", {"components"}):
            if not isinstance(item, Mapping) or "weight" not in item:
                raise SpnlabError("a component is written like {weight: 0.3, dist: exponential, rate: 2}")
            rest = {key: value for key, value in item.items() if key != "weight"}
            parts = Delay.from_dict(rest["delay"] if set(rest) == {"delay"} else rest).components(depth + 1)
            shares = _shares(parse(item["weight"]), [part.weight for part in parts])
            flat += [part._replace(weight=share) for part, share in zip(parts, shares, strict=True)]
        return flat


def _shares(weight: Expr, inner: Sequence[Expr]) -> list[Expr]:
    """The `weight` of an inner mixture, divided among its components. Plain numbers stay plain."""
    numbers = [part.value for part in inner if isinstance(part, Number)]
    total = Number(sum(numbers)) if len(numbers) == len(inner) else call("+", *inner)
    if isinstance(weight, Number) and isinstance(total, Number) and total.value:
        return [Number(weight.value * number / total.value) for number in numbers]
    if len(inner) == 1:
        return [weight]
    return [call("*", weight, call("/", part, total)) for part in inner]
