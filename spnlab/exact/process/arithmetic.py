"""The numbers of a net, in floating point. `symbolic` has the same in symbols."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from spnlab.errors import ModelError
from spnlab.exact.graph.arrays import Array
from spnlab.exact.graph.limits import ARRAY_CALL, Spend, array_steps, unlimited
from spnlab.exact.graph.reachability import PLACE_BITS, Graph
from spnlab.exact.process.race import Race, Racer, race
from spnlab.net import Net
from spnlab.net.delays.distributions import Distribution, Part
from spnlab.net.delays.families import FAMILIES
from spnlab.net.expression import Expr, Value, evaluate, names
from spnlab.net.expression.syntax import parse

T = TypeVar("T")


class Arithmetic:
    def __init__(self, net: Net, spend: Spend = unlimited) -> None:
        self.net, self.spend = net, spend

    def by_marking(
        self, graph: Graph, states: Array, reads: Sequence[Expr], compute: Callable[[dict[str, int], int], T]
    ) -> tuple[Array, list[T]]:
        """Call `compute(tokens, state)` once for each group of `states` that agree on the places in `reads`.

        Return each state's group, and each group's result.
        """
        named = set().union(*map(names, reads))
        places = {
            place: graph.tokens(i)[states] for i, place in enumerate(graph.net.places) if place in named
        }
        group = np.zeros(len(states), np.int64)
        for tokens in places.values():
            group = np.unique(group << PLACE_BITS | tokens, return_inverse=True)[1]
        firsts = np.unique(group, return_index=True)[1]
        self.spend(
            array_steps(20 * (len(places) + 1), len(states)) + 10 * ARRAY_CALL * len(reads) * len(firsts)
        )
        return group, [
            compute({p: int(tokens[i]) for p, tokens in places.items()}, states[i]) for i in firsts
        ]

    def plain(self, expr: Expr, tokens: Mapping[str, int]) -> float:
        return evaluate(expr, {**self.net.values, **tokens})

    def number(self, expr: Expr, tokens: Mapping[str, int]) -> Any:
        return self.plain(expr, tokens)

    def weights(self, graph: Graph) -> Array:
        return graph.weight

    def values(self, graph: Graph, expression: Value, states: Array) -> Array:
        return graph.values(expression)[states]

    def race(self, racers: Sequence[Racer], rate: Any, order: int) -> Race:
        return race(racers, rate, order, self.spend)

    def finish(self, number: Any) -> tuple[float, str]:
        """A result's value, and its formula if it has one."""
        return float(number), ""

    def distributions(self, graph: Graph, name: str, states: Array) -> tuple[Array, list[Distribution]]:
        """The distinct distributions from which a transition's clock is drawn in `states`, and each state's own."""
        delay = self.net.transitions[name].delay
        components = delay.components() if delay else []

        def drawn_from(tokens: dict[str, int], state: int) -> Distribution:
            where = f"in the marking {graph.describe(state)}"
            shares = [self.plain(component.weight, tokens) for component in components]
            if not (all(share >= 0 for share in shares) and any(shares)):
                raise ModelError(
                    f'transition "{name}": the weights of its delay are negative or all zero {where}'
                )
            drawn = [component for component, share in zip(components, shares, strict=True) if share]
            for part in drawn:
                undefined = any(math.isnan(self.plain(arg, tokens)) for arg in part.args)
                if undefined or self.plain(part.condition(), tokens) != 1:
                    wanted = FAMILIES[part.family].requirement
                    raise ModelError(
                        f'transition "{name}": its {part.family} delay fails {where}: it needs {wanted}'
                    )
            weights = [self.number(part.weight, tokens) for part in drawn]
            total = sum(weights)
            return tuple(
                Part(weight / total, part.family, tuple(self.number(arg, tokens) for arg in part.args))
                for weight, part in zip(weights, drawn, strict=True)
            )

        reads = [expr for component in components for expr in (component.weight, *component.args)]
        group, distributions = self.by_marking(graph, states, reads, drawn_from)
        distinct = {each: number for number, each in enumerate(dict.fromkeys(distributions))}
        return np.array([distinct[each] for each in distributions], int)[group], list(distinct)

    def racers(self, graph: Graph, name: str, states: Array) -> list[Racer]:
        """The transition's newly drawn clock in each of `states`."""
        transition = self.net.transitions[name]
        speed, priority, weight = map(parse, (transition.speed, transition.priority, transition.weight))

        def settings(tokens: dict[str, int], state: int) -> tuple[Any, float, Any]:
            if not self.plain(weight, tokens) >= 0 or math.isnan(self.plain(priority, tokens)):
                where = f"in the marking {graph.describe(state)}"
                raise ModelError(f'transition "{name}": its weight or priority is not valid {where}')
            return self.number(speed, tokens), self.plain(priority, tokens), self.number(weight, tokens)

        distribution_of, distributions = self.distributions(graph, name, states)
        group, rest = self.by_marking(graph, states, (speed, priority, weight), settings)
        return [
            Racer(distributions[i], *rest[j])
            for i, j in zip(distribution_of.tolist(), group.tolist(), strict=True)
        ]
