"""A family of delays is one record, with all that is known of it. Making the record registers the family."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, Protocol

MAX_ARGUMENTS = 4


class Draws(Protocol):
    """The random numbers that a sampler may use: uniform on (0, 1), exponential of mean 1, and standard normal."""

    def uniform(self) -> float: ...
    def exponential(self) -> float: ...
    def normal(self) -> float: ...


class Tail(Enum):
    """How the chance of a long delay falls."""

    BOUNDED = "to 0, at a finite length"
    LIGHT = "to nothing that matters, a few standard deviations from the mean"
    EXPONENTIAL = "about as an exponential's, or as its moments show"
    HEAVY = "more slowly than any exponential's, whatever the arguments"
    POWER = "as a power, so that the moments from the order `tail_index` on are infinite"


def _none(*arguments: Any) -> None:
    return None


@dataclass(frozen=True, kw_only=True)
class Family:
    """Each function ends in the canonical `arguments`. What has a default is only a shortcut or an export: without
    it, moments are integrated, and symbolic results and GreatSPN's files are refused by name.

    `sample` and `cumulative` are compiled by Numba, so they use floats, `math` and other such functions alone. The
    others also take SymPy's expressions, with `lib` as `math` or `sympy` to suit.
    """

    name: str
    arguments: tuple[str, ...]
    example: tuple[float, ...]
    """Arguments with which the tests hold the functions below against SciPy."""
    condition: str
    """What the arguments must meet, as an expression."""
    requirement: str
    """The same in words."""
    rough_mean: str
    """An expression that is finite and near the mean, for models that only guide a simulation."""
    tail: Tail
    sample: Callable[..., float]
    """(random, age, ...) draws the whole delay, given that it is longer than `age`, which is 0 for a new clock."""
    cumulative: Callable[..., float]
    """(time, ...) gives the distribution function at a positive time. The hazard follows from it."""
    scipy: Callable[..., Any]
    """(scipy.stats, ...) gives SciPy's frozen distribution."""
    forms: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Other sets of parameters, each with the canonical arguments as expressions in them."""
    moment: Callable[..., Any] = _none
    """(lib, n, ...) gives E[X^n]."""
    transform: Callable[..., Any] = _none
    """(lib, s, ...) gives E[exp(-s X)]."""
    atom: Callable[..., Any] = _none
    """(...) gives the one value of a delay that has no spread, or else None."""
    corners: Callable[..., tuple[float, ...]] = lambda *arguments: ()
    """(...) gives the points inside its range at which the density is not smooth."""
    tail_index: Callable[..., Any] = _none
    greatspn: str = ""
    """Its density in GreatSPN's words. `{rate}` stands for an argument, and `{rate_factor}` has brackets if need be."""

    def __post_init__(self) -> None:
        if not 1 <= len(self.arguments) <= MAX_ARGUMENTS:
            raise TypeError(f"{self.name}: a family has from 1 to {MAX_ARGUMENTS} arguments")
        if (self.tail == Tail.POWER) != (self.tail_index is not _none):
            raise TypeError(f"{self.name}: a tail has a tail_index if it is a power, and only then")
        REGISTERED[self.name] = self


REGISTERED: dict[str, Family] = {}
