"""Erlang delays, and mixtures of them, as rows of exponential stages.

A token in a stage's place is a clock in that stage. Immediate transitions, which go before all of the net's own,
set a clock for each busy server and drop the clocks of a disabled transition.
"""

from dataclasses import replace
from itertools import count
from typing import NamedTuple

from spnlab.exact.graph.limits import NeedsSimulation
from spnlab.exact.graph.reachability import Graph
from spnlab.net import Delay, Net, Outcome, Transition
from spnlab.net.delays.distributions import Part, distribution_of
from spnlab.net.expression import Number, Value
from spnlab.net.expression.syntax import quote, unparse
from spnlab.net.transition import unused

MAX_STAGES = 200
"""A delay with more stays a general clock."""
_UNLIMITED = 1e18
_FIRE, _DROP, _SET = 3e300, 2e300, 1e300
"""The priorities of the immediate transitions."""


class Staged(NamedTuple):
    """The net with stages. `crowded` has, by transition, the condition that only some of its clocks must stop."""

    net: Net
    crowded: dict[str, str]

    def check(self, graph: Graph) -> None:
        for name, condition in self.crowded.items():
            if (states := graph.holds(condition, f'transition "{name}"')).any():
                raise NeedsSimulation(
                    f'transition "{name}" stops only some of its clocks in the marking '
                    f"{graph.describe(states.argmax())}, and stages do not tell which is the oldest"
                )


def _phases(part: Part) -> float:
    """The stages of one family of a mixture, or 0 if it has none."""
    if part.family == "exponential":
        return 1
    return part.args[0] if part.family in ("erlang", "gamma") and part.args[0].is_integer() else 0


def _busy_servers(net: Net, transition: Transition) -> str:
    """`engine.core.firing.degree`, as an expression."""

    def whole(value: Value) -> str:
        bound = net.bind(value)
        return str(round(bound.value)) if isinstance(bound, Number) else f"floor(({unparse(bound)}) + 0.5)"

    limits = [
        f"({quote(place)} // {whole(weight)} if {whole(weight)} > 0 else {_UNLIMITED})"
        for place, weight in transition.inputs.items()
    ]
    most = f"min({', '.join([*limits, str(_UNLIMITED)])})"
    if transition.servers == "infinite":
        busy = f"{most} if {most} < {_UNLIMITED} else 1"
    else:
        busy = f"min({most}, {whole(transition.servers)}) if {most} > 0 else 0"
    tests = ["1" if transition.guard is None else f"({transition.guard})"]
    tests += [f"{quote(place)} < {whole(weight)}" for place, weight in transition.inhibitors.items()]
    return f"(({busy}) if {' and '.join(tests)} else 0)"


def with_stages(net: Net) -> Staged | None:
    """None if no delay has stages. A transition keeps its name, and fires at once when a clock has passed them."""
    places, transitions, crowded = dict(net.places), dict(net.transitions), {}
    ranks = count(1)

    def place(name: str) -> str:
        places[name := unused(name, {**places, **net.params})] = 0
        return name

    def add(name: str, transition: Transition) -> None:
        transitions[unused(name, transitions)] = transition

    for name, transition in net.transitions.items():
        parts = distribution_of(net, transition)
        if not parts or not all(map(_phases, parts)) or sum(map(_phases, parts)) > MAX_STAGES:
            continue
        busy, done = _busy_servers(net, transition), place(f"{name} done")
        stages, firsts = list[str](), []
        for part in parts:
            row = [place(f"{name} stage {len(stages) + i + 1}") for i in range(int(_phases(part)))]
            for stage, onward in zip(row, [*row[1:], done], strict=True):
                step = Transition(stage, onward, delay=Delay("exponential", rate=part.args[-1]))
                guard = busy if transition.memory == "age" else None
                add(stage, replace(step, guard=guard, servers="infinite", speed=transition.speed))
            firsts.append(Outcome(row[0], part.weight))
            stages += row
        clocks = " + ".join(map(quote, stages))
        # Distinct priorities spare the graph all orders of the same firings.
        rank = 1 - next(ranks) * 1e-9
        add(f"{name} set", Transition(guard=f"{clocks} < {busy}", outcomes=firsts, priority=_SET * rank))
        if transition.memory != "age":
            every = {stage: quote(stage) for stage in stages}
            add(
                f"{name} drop",
                Transition(every, guard=f"{clocks} > 0 and {busy} == 0", priority=_DROP * rank),
            )
        inputs = {**transition.inputs, done: 1}
        transitions[name] = Transition(
            inputs, transition.outputs, priority=_FIRE, outcomes=transition.outcomes
        )
        if transition.servers != 1:
            crowded[name] = f"0 < {busy} < {clocks}"
    if len(places) == len(net.places):
        return None
    return Staged(Net(places, transitions, params=net.params, name=net.name), crowded)
