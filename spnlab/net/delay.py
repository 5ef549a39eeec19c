"""Delays: the ways to write each family, and the one canonical form that solvers see."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from spnlab.errors import SpnlabError, unknown
from spnlab.net.expression import ONE, Expr, Number, call, substitute
from spnlab.net.syntax import parse

MAX_MIXTURE_DEPTH = 8


class Family(NamedTuple):
    """A family's canonical arguments, and the condition that they must meet, with its wording."""

    arguments: tuple[str, ...]
    condition: str
    requirement: str


FAMILIES = {
    "exponential": Family(("rate",), "rate >= 0", "a rate that is not negative, or a positive mean"),
    "deterministic": Family(("value",), "value >= 0", "a value that is not negative"),
    "uniform": Family(("low", "high"), "0 <= low <= high", "0 <= low <= high"),
    "erlang": Family(
        ("phases", "rate"),
        "phases >= 1 and phases == floor(phases) and rate > 0",
        "a whole number of phases from 1 on, and a positive rate",
    ),
    "gamma": Family(("shape", "rate"), "shape > 0 and rate > 0", "positive parameters"),
    "lognormal": Family(("mu", "sigma"), "sigma >= 0", "a positive mean and a spread that is not negative"),
    "weibull": Family(("shape", "scale"), "shape > 0 and scale > 0", "a positive shape and scale"),
    "normal": Family(
        ("mean", "sd"),
        "sd >= 0 and mean >= 4.753424308822899 * sd",
        "less than 1e-6 of its mass below zero (mean >= 4.76 sd); else use truncated_normal",
    ),
    "truncated_normal": Family(
        ("mean", "sd", "low", "high"), "sd > 0 and 0 <= low < high", "a positive sd and 0 <= low < high"
    ),
    "truncated_exponential": Family(("rate", "high"), "rate > 0 and high > 0", "a positive rate and high"),
    "triangular": Family(("low", "mode", "high"), "0 <= low <= mode <= high", "0 <= low <= mode <= high"),
    "pareto": Family(("shape", "scale"), "shape > 0 and scale > 0", "a positive shape and scale"),
}

# Other sets of parameters, each with the canonical arguments as formulas in them. 1e300 stands for no limit.
_FORMS: dict[str, dict[str, tuple[str, ...]]] = {
    "exponential": {"mean": ("1 / mean",)},
    "erlang": {"phases mean": ("phases", "phases / mean")},
    "gamma": {
        "shape scale": ("shape", "1 / scale"),
        "shape mean": ("shape", "shape / mean"),
        "mean cv": ("1 / cv ** 2", "1 / (mean * cv ** 2)"),
    },
    "lognormal": {
        "mean cv": ("log(mean) - log(1 + cv ** 2) / 2", "sqrt(log(1 + cv ** 2)) if cv >= 0 else cv"),
        "mean sd": (
            "log(mean) - log(1 + (sd / mean) ** 2) / 2",
            "sqrt(log(1 + (sd / mean) ** 2)) if sd >= 0 else sd",
        ),
    },
    "weibull": {"shape mean": ("shape", "mean / gamma(1 + 1 / shape)")},
    "truncated_normal": {
        "mean sd": ("mean", "sd", "0", "1e300"),
        "mean sd low": ("mean", "sd", "low", "1e300"),
        "mean sd high": ("mean", "sd", "0", "high"),
    },
    "triangular": {"low high": ("low", "(low + high) / 2", "high")},
    "pareto": {"shape mean": ("shape", "mean * (shape - 1) / shape")},
}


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
            raise SpnlabError(unknown("distribution", self.dist, [*FAMILIES, "mixture", "empirical"]))
        arguments = FAMILIES[self.dist].arguments
        forms = {" ".join(arguments): arguments, **_FORMS.get(self.dist, {})}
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
            weight = parse(item["weight"])
            total: Expr = call("+", *(part.weight for part in parts))
            if len(known := [part.weight.value for part in parts if isinstance(part.weight, Number)]) == len(
                parts
            ):
                total = Number(sum(known))
            for part in parts:
                share = weight if len(parts) == 1 else call("*", weight, call("/", part.weight, total))
                if isinstance(weight, Number) and isinstance(total, Number) and total.value:
                    share = Number(weight.value * part.weight.value / total.value)  # type: ignore[union-attr]
                flat.append(part._replace(weight=share))
        return flat
