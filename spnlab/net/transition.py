"""Transitions and their outcomes."""

from collections import Counter
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from spnlab.net.delays.delay import Delay
from spnlab.net.expression import Value

Arcs = Mapping[str, Value] | Any
"""Weights by place. A bare name or a list of names is accepted too, means weight 1, and is stored as a mapping."""


def unused(name: str, taken: Container[str]) -> str:
    """A name for a place or a transition that is added to a user's net."""
    while name in taken:
        name += "'"
    return name


def _store_arcs(instance: object, *fields: str) -> None:
    for name in fields:
        arcs: Any = getattr(instance, name)
        weights = arcs if isinstance(arcs, Mapping) else Counter([arcs] if isinstance(arcs, str) else arcs)
        object.__setattr__(instance, name, dict(weights))


@dataclass(frozen=True)
class Outcome:
    """One way for a firing to end. It is chosen by `weight` among those whose `guard` holds before the
    firing, and adds its `outputs` to the transition's own."""

    outputs: Arcs = field(default_factory=dict)
    weight: Value = 1
    guard: Value | None = None

    def __post_init__(self) -> None:
        _store_arcs(self, "outputs")


@dataclass(frozen=True)
class Transition:
    """A transition; without a `delay` it is immediate.

    `priority` and `weight` choose among enabled immediates, and among clocks that expire together.
    `servers` is a number, an expression or "infinite". With `memory="age"` a disabled transition keeps its clock.
    `cancels` says whose clock stops when it loses a server: "oldest", or "newest", as it is if not stated.
    """

    inputs: Arcs = field(default_factory=dict)
    outputs: Arcs = field(default_factory=dict)
    inhibitors: Arcs = field(default_factory=dict)
    guard: Value | None = None
    delay: Delay | None = None
    weight: Value = 1
    priority: Value = 1
    servers: Value = 1
    speed: Value = 1
    memory: str = "enabling"
    outcomes: Sequence[Outcome] = ()
    cancels: str | None = None

    def __post_init__(self) -> None:
        _store_arcs(self, "inputs", "outputs", "inhibitors")
        object.__setattr__(self, "outcomes", tuple(self.outcomes))

    @property
    def all_outcomes(self) -> Sequence[Outcome]:
        """The ways in which a firing can end. A transition that lists none has one, which adds nothing."""
        return self.outcomes or (Outcome(),)

    @property
    def is_general(self) -> bool:
        """Whether it runs a clock that is not exponential."""
        return self.delay is not None and not self.delay.is_exponential
