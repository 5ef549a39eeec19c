"""What can still happen from a marking, as far as the net's structure shows without a search of its markings."""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from itertools import product

from spnlab.net.analysis.dependence import changes, enabling
from spnlab.net.delays import distributions
from spnlab.net.expression import (
    DEADLOCK,
    ONE,
    Expr,
    Number,
    conjuncts,
    disjuncts,
    evaluate,
    names,
    substitute,
    walk,
)
from spnlab.net.invariants import bounds, invariants, total
from spnlab.net.net import Net
from spnlab.net.transition import Transition

_MOST_COMBINATIONS = 20_000  # of counts of tokens, that are tried for one expression


def _shortest_delay(net: Net, transition: Transition) -> float:
    distribution = distributions.distribution_of(net, transition)
    return distributions.shortest(distribution) if distribution and net.bind(transition.speed) == ONE else 0.0


class Possibilities:
    """A test that fails goes on failing until a firing changes one of its places. So each firing has a time before
    which it cannot come, and that may be infinite."""

    def __init__(self, net: Net) -> None:
        self.net = net
        self._changes = {name: changes(transition) for name, transition in net.transitions.items()}
        self._tests = {
            name: [(part, names(part)) for test in enabling(net, transition) for part in conjuncts(test)]
            for name, transition in net.transitions.items()
        }

    def _earliest(
        self, marking: Mapping[str, int], delays: Mapping[str, float]
    ) -> tuple[dict[str, float], set[str]]:
        """When each place can first change, by Dijkstra's method, and the transitions that can ever fire."""
        failing, waiting, due = {}, defaultdict(list), list[tuple[float, str]]()
        for name, tests in self._tests.items():
            failing[name] = {index for index, (test, _) in enumerate(tests) if evaluate(test, marking) == 0}
            for index in failing[name]:
                for place in tests[index][1]:
                    waiting[place].append((name, index))
            if not failing[name]:
                heapq.heappush(due, (delays.get(name, 0.0), name))
        changed: dict[str, float] = {}
        while due:
            time, fired = heapq.heappop(due)
            for place in self._changes[fired] - changed.keys():
                changed[place] = time
                for name, index in waiting[place]:
                    if index in failing[name]:
                        failing[name].remove(index)
                        if not failing[name]:
                            heapq.heappush(due, (time + delays.get(name, 0.0), name))
        return changed, {name for name, tests in failing.items() if not tests}

    @cached_property
    def _from_start(self) -> tuple[dict[str, float], set[str]]:
        delays = {name: _shortest_delay(self.net, each) for name, each in self.net.transitions.items()}
        return self._earliest(self.net.initial, delays)

    def can_fire(self, transition: str) -> bool:
        return transition in self._from_start[1]

    def earliest(self, condition: Expr, marking: Mapping[str, int] | None = None) -> float:
        """A time before which the condition cannot hold: from the start, or from a marking with clocks of any age."""
        if DEADLOCK in walk(condition):
            return 0.0
        changed = (self._from_start if marking is None else self._earliest(marking, {}))[0]

        def of_part(part: Expr) -> float:
            if evaluate(part, marking or self.net.initial) != 0:
                return 0.0
            return min((changed.get(place, math.inf) for place in names(part)), default=math.inf)

        return min(max(map(of_part, conjuncts(option))) for option in disjuncts(condition))

    def constant(self, expr: Expr) -> float | None:
        """The value of an expression, if it has one in all markings that the invariants allow."""
        if DEADLOCK in walk(expr):
            return None
        net, changed = self.net, self._from_start[0]
        expr = substitute(
            expr, {place: Number(net.initial[place]) for place in names(expr) if place not in changed}
        )
        places, sums = sorted(names(expr)), invariants(net).sums
        limits = bounds(net, sums)
        sizes = [limit + 1 for place in places if (limit := limits[place]) is not None]
        if len(sizes) < len(places) or math.prod(sizes) > _MOST_COMBINATIONS:
            return None
        binding = [(each, total(net, each)) for each in sums if not each.keys().isdisjoint(places)]
        first = evaluate(expr, net.initial)
        for counts in product(*map(range, sizes)):
            marking = dict(zip(places, counts, strict=True))
            if all(_allows(*each, marking) for each in binding) and evaluate(expr, marking) != first:
                return None
        return first


def _allows(invariant: Mapping[str, int], value: int, marking: Mapping[str, int]) -> bool:
    """The `marking` is of some places only."""
    held = sum(weight * marking.get(place, 0) for place, weight in invariant.items())
    return held == value if invariant.keys() <= marking.keys() else held <= value
