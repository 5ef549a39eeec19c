"""Passages: the times between the firings that start them and those that stop them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from spnlab.errors import SpnlabError
from spnlab.net.expression import Value

Names = str | Sequence[str]
"""One name or several. It is stored as a tuple."""


def store_names(instance: object, *fields: str) -> None:
    for name in fields:
        value = getattr(instance, name)
        object.__setattr__(instance, name, (value,) if isinstance(value, str) else tuple(value))


@dataclass(frozen=True, init=False)
class Boundary:
    """The firings that start or stop a passage: of one of `transitions` (any, if none is named), from a
    marking where `before` holds (A1 or B1 in the papers) to one where `after` holds (A2 or B2).

    `transition`, the key in a net file, is another name for the argument `transitions`.
    """

    transitions: Names = ()
    before: Value | None = None
    after: Value | None = None

    def __init__(
        self,
        transitions: Names = (),
        before: Value | None = None,
        after: Value | None = None,
        *,
        transition: Names = (),
    ) -> None:
        if transition and transitions:
            raise SpnlabError('a boundary takes "transition" or "transitions", but not both')
        for name, value in (("transitions", transition or transitions), ("before", before), ("after", after)):
            object.__setattr__(self, name, value)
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

    def among(self, transitions: Iterable[str]) -> "Passage":
        """The same with "any firing" spelt out, so that transitions which are added to the net do not count."""
        names = tuple(transitions)
        start, stop = (
            end and replace(end, transitions=end.transitions or names) for end in (self.start, self.stop)
        )
        return replace(self, start=start, stop=stop)
