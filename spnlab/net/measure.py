"""Measures: the questions asked of a net."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from spnlab.net.expression import Value

Names = str | Sequence[str]
"""One name or several. It is stored as a tuple."""


def store_names(instance: object, *fields: str) -> None:
    for name in fields:
        value = getattr(instance, name)
        object.__setattr__(instance, name, (value,) if isinstance(value, str) else tuple(value))


@dataclass(frozen=True)
class Probability:
    """The long-run fraction of time in which `condition` holds."""

    condition: Value


@dataclass(frozen=True)
class Mean:
    """The long-run time average of `expression`."""

    expression: Value


@dataclass(frozen=True)
class Throughput:
    """The long-run number of firings of `transitions` in a unit of time."""

    transitions: Names

    def __post_init__(self) -> None:
        store_names(self, "transitions")


@dataclass(frozen=True)
class FirstPassage:
    """The time from the initial marking until `target` first holds, given that it ever does."""

    target: Value
    moments: int = 1


@dataclass(frozen=True)
class Recurrence:
    """The long-run time between two successive firings that make `condition` true."""

    condition: Value
    moments: int = 1


@dataclass(frozen=True)
class Reach:
    """The probability that `target` holds no later than `before` becomes true and than the time `within`.

    If `before` holds in the initial marking, it counts only once it has been false: a return.
    """

    target: Value
    before: Value | None = None
    within: Value | None = None


@dataclass(frozen=True)
class Boundary:
    """The firings that start or stop a passage: of one of `transitions` (any, if none is named), from a
    marking where `before` holds (A1 or B1 in the papers) to one where `after` holds (A2 or B2)."""

    transitions: Names = ()
    before: Value | None = None
    after: Value | None = None

    def __post_init__(self) -> None:
        store_names(self, "transitions")


@dataclass(frozen=True)
class Passage:
    """The long-run distribution of a passage time P.

    With `start` and `stop` alone, a stop ends the oldest passage under way. With `jobs`, the tokens of those
    places carry labels, and a firing starts or stops the passage of the jobs that it moves. With `through`,
    a passage is a job's stay in those places, and `jobs` is needed only to follow one job around the net.
    `functions` maps names to expressions in `P`.
    """

    start: Boundary | None = None
    stop: Boundary | None = None
    through: Names = ()
    jobs: Names = ()
    moments: int = 1
    cdf: Sequence[Value] = ()
    quantiles: Sequence[float] = ()
    functions: Mapping[str, Value] = field(default_factory=dict)

    def __post_init__(self) -> None:
        store_names(self, "through", "jobs")
        object.__setattr__(self, "cdf", tuple(self.cdf))
        object.__setattr__(self, "quantiles", tuple(self.quantiles))
        for end in ("start", "stop"):
            if isinstance(value := getattr(self, end), str | list | tuple):
                object.__setattr__(self, end, Boundary(value))


Measure = Probability | Mean | Throughput | FirstPassage | Recurrence | Reach | Passage
TimeAverage = Probability | Mean | Throughput

KINDS: dict[str, type] = {
    "probability": Probability,
    "mean": Mean,
    "throughput": Throughput,
    "first_passage": FirstPassage,
    "recurrence": Recurrence,
    "reach": Reach,
    "passage": Passage,
}


def kind_of(measure: Measure) -> str:
    """The measure's key in a net file."""
    return next(key for key, kind in KINDS.items() if isinstance(measure, kind))


def labels(name: str, measure: Measure) -> list[str]:
    """The entries of a result's `measure` dimension that one measure gives, in order."""
    order = getattr(measure, "moments", 1)
    suffixes = [f"moment{k}" for k in range(2, order + 1)] + ["variance"] * (order > 1)
    if isinstance(measure, Passage):
        suffixes += [f"cdf({x})" for x in measure.cdf]
        suffixes += [f"quantile({q})" for q in measure.quantiles]
        suffixes += measure.functions
    return [name, *(f"{name}.{suffix}" for suffix in suffixes)]
