"""The reachability graph of a net."""

import functools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from spnlab.engine.compile.layout import NONE
from spnlab.engine.compile.tables import Compiled, compile_net
from spnlab.engine.core.faults import Fault, raise_fault
from spnlab.errors import ModelError, first_few
from spnlab.exact.graph import exploration
from spnlab.exact.graph.arrays import Array, closed_classes, indicator
from spnlab.exact.graph.exploration import Packing, Search
from spnlab.exact.graph.limits import ARRAY_CALL, TooManyMarkings
from spnlab.net import Net
from spnlab.net.expression import Expr, Number, Value

MAX_MARKINGS = 5_000_000
LARGEST_GRAPH = 10**9
"""Markings and edges are numbered in 32 bits."""
_EDGES_PER_MARKING = 30
_EDGES_IN_ANY_CASE = 10**7
"""A graph may have so many edges for each marking that is allowed, or so many in all."""
_MARKINGS_PER_CALL, _STEPS_PER_CALL = 100_000, 3e8
"""The compiled search returns this often, so that it can be interrupted."""
_WORD_BITS, PLACE_BITS = 63, 31
"""The bits of an int64 and of an int32, less the sign."""
_FEW_BITS = 4
"""Up to here a place is given one more bit at a time, and then twice as many."""
_COMMON_BITS = 8
"""When one place outgrows its bits, all are widened with it up to here: each repacking goes through all markings."""
_SPARE_MARKINGS, _SPARE_EDGES = 512, 4096
"""The least room that is added to the arrays, which spares a small net their first doublings."""
_MANY_EDGES, _AMPLE = 10**6, 64
_BLOCK = 4096
"""Markings unpacked at a time, which keeps the temporary arrays small."""
_EARLY = 8
"""A place grows if it passes the most that it held in the first eighth of the markings."""


def steps_per_marking(net: Net) -> int:
    """A bound on the work of exploring one marking: each outcome may be enabled, and then copies the marking."""
    outcomes = sum(len(transition.all_outcomes) for transition in net.transitions.values())
    return (outcomes + 1) * (50 + len(net.places) // 4) + 10 * len(net.places)


def _packing(bits: Array) -> Packing:
    words, shifts, word, shift = [], [], 0, 0
    for width in bits.tolist():
        if shift + width > _WORD_BITS:
            word, shift = word + 1, 0
        words.append(word)
        shifts.append(shift)
        shift += width
    return Packing(n_words=word + 1, word=words, shift=shifts, mask=(1 << bits) - 1)


def _column(packing: Packing, keys: Array, place: int) -> Array:
    return (keys[:, packing.word[place]] >> packing.shift[place]) & packing.mask[place]


def _packed(packing: Packing, count: int, column: Callable[[int], Any]) -> Array:
    keys = np.zeros((count, packing.n_words), np.int64)
    for place, (word, shift) in enumerate(zip(packing.word, packing.shift, strict=True)):
        keys[:, word] |= column(place) << shift
    return keys


def _search(compiled: Compiled, **start: int) -> Search:
    tables = compiled.tables
    sizes = {"marking": tables.n_cells, "successor": tables.n_cells, "guesses": len(tables.outcomes)}
    sizes["keys"] = (len(tables.outcomes) + 1) * (tables.n_places // (_WORD_BITS // PLACE_BITS) + 1)
    sizes |= {"shares": tables.n_transitions, "scratch": 3 * tables.n_cells}
    return Search(cramped=NONE, fault=Fault(), **sizes, **start)


@dataclass(frozen=True)
class Graph:
    """Markings in breadth-first order from the initial one, number 0, and edges in order of their `source`.

    An edge's `weight` is its probability if it is immediate, its rate if it is exponential, and the probability
    of its `outcome` if its delay is general. Every general clock that runs gives an edge, even one that can never
    win. Only the first `expanded` markings have their edges and flags.
    """

    net: Net
    packing: Packing
    keys: Array
    flags: Array
    expanded: int
    source: Array
    target: Array
    outcome: Array
    weight: Array

    @property
    def size(self) -> int:
        return len(self.flags)

    @property
    def complete(self) -> bool:
        return self.expanded == self.size

    @cached_property
    def vanishing(self) -> Array:
        return self.flags == exploration.VANISHING

    @property
    def deadlock(self) -> Array:
        return self.flags == exploration.DEAD

    @cached_property
    def owners(self) -> Array:
        """The number of the transition of each outcome."""
        counts = [len(transition.all_outcomes) for transition in self.net.transitions.values()]
        return np.repeat(np.arange(len(counts), dtype=np.int32), counts)

    @cached_property
    def transition(self) -> Array:
        """For each edge, the number of its transition in `net.transitions`."""
        return self.outcome if len(self.owners) == len(self.net.transitions) else self.owners[self.outcome]

    @cached_property
    def choice(self) -> Array:
        """For each edge, the number of its outcome among those of its transition."""
        return self.outcome - np.searchsorted(self.owners, self.transition)

    def with_edges(self, edges: Array) -> "Graph":
        """The same markings with only the edges of a mask."""
        source, target, outcome, weight = (
            a[edges] for a in (self.source, self.target, self.outcome, self.weight)
        )
        return replace(self, source=source, target=target, outcome=outcome, weight=weight)

    def with_copies(self, markings: slice, target: Array) -> "Graph":
        """The graph with copies of some markings at its end, and with new targets for its edges."""
        keys, flags = (np.concatenate([array, array[markings]]) for array in (self.keys, self.flags))
        return replace(self, keys=keys, flags=flags, expanded=len(flags), target=target)

    def fires(self, names: Sequence[str]) -> Array:
        """Which edges are firings of the named transitions."""
        return np.array([name in names for name in self.net.transitions], bool)[self.transition]

    def tokens(self, place: int) -> Array:
        return _column(self.packing, self.keys, place)

    def marking(self, index: Any) -> Array:
        """One marking, or a row for each of several, by place."""
        packing = self.packing
        return (self.keys[index][..., packing.word] >> packing.shift) & packing.mask

    @cached_property
    def markings(self) -> Array:
        """All markings, a row each."""
        markings = np.empty((self.size, len(self.net.places)), np.int32)
        for start in range(0, self.size, _BLOCK):
            markings[start : start + _BLOCK] = self.marking(slice(start, start + _BLOCK))
        return markings

    def describe(self, index: Any) -> str:
        return self.net.describe(self.marking(index).tolist())

    def _observe(self, expression: Value | Expr, transition: int) -> Array:
        compiled = compile_net(self.net, [("", expression)])
        search, values = _search(compiled), np.empty(self.size)
        exploration.observe(
            compiled.tables, self.packing, search, self.keys.ravel(), self.flags, transition, values
        )
        raise_fault(compiled, search.fault, search.marking.tolist())
        return values

    def values(self, expression: Value | Expr) -> Array:
        """The value of an expression in each marking: NaN where it has none."""
        if isinstance(bound := self.net.bind(expression), Number):
            return np.full(self.size, float(bound.value))
        return self._observe(expression, NONE)

    def finite_values(
        self, expression: Value | Expr, what: str, states: Array | slice = slice(None)
    ) -> Array:
        """`values` in some markings, or in all. `what` names the expression if it has none in one of them."""
        values = self.values(expression)[states]
        if np.isnan(values).any():
            state = np.arange(self.size)[states][np.isnan(values).argmax()]
            raise ModelError(f"{what} has no finite value in the marking {self.describe(state)}")
        return values

    def holds(self, condition: Value | Expr, what: str) -> Array:
        return self.finite_values(condition, what) != 0

    def degrees(self, transition: int) -> Array:
        """The busy servers of a transition in each marking: 0 where it is not enabled."""
        return self._observe(0, transition)

    @cached_property
    def trapped(self) -> Array:
        """The markings of timeless traps: sets of vanishing markings that cannot be left."""
        instant = self.vanishing[self.source]
        if not instant.any():
            return np.zeros(self.size, bool)
        label = closed_classes(self.size, self.source[instant], self.target[instant])
        return (label >= 0) & indicator(self.size, self.source[instant])

    def growing(self) -> dict[str, int]:
        """The places that reach new heights late in the search, with their most tokens, highest first."""
        early, late = {}, {}
        for place, name in enumerate(self.net.places):
            tokens = self.tokens(place)
            early[name], late[name] = int(tokens[: self.size // _EARLY + 1].max()), int(tokens.max())
        rising = [name for name in late if late[name] > max(early[name], 1)]
        return {name: late[name] for name in sorted(rising, key=lambda name: -late[name])}


def observation_steps(graph: Graph) -> float:
    """The work of `values`, `holds` or `degrees`, which compile the net and unpack every marking."""
    net = graph.net
    return 30 * ARRAY_CALL * (10 + len(net.transitions)) + graph.size * (50 + 3 * len(net.places))


def _power_of_two_from(number: int) -> int:
    return 1 << (number - 1).bit_length()


def _grown(array: Array, length: int, used: int) -> Array:
    larger = np.empty((length, *array.shape[1:]), array.dtype)
    larger[:used] = array[:used]
    return larger


def _with_room(edges: list[Array], used: int, most: int, limit: int) -> list[Array]:
    """Memory that is never written to costs nothing, so a large graph asks for far more than it may need."""
    least = 4 * (used + most) + _SPARE_EDGES
    if used >= _MANY_EDGES:
        with suppress(MemoryError):
            return [_grown(array, max(min(_AMPLE * used, limit), least), used) for array in edges]
    return [_grown(array, least, used) for array in edges]


def _too_many(graph: Graph, limit: int) -> TooManyMarkings:
    growing = [f'"{name}" (to {tokens:,} tokens)' for name, tokens in graph.growing().items()]
    cause = (
        f"Places that grow: {first_few(growing, 8)}" if growing else "No place seems to grow without bound"
    )
    size = f"{limit:,} markings" if graph.size > limit else f"{len(graph.source):,} edges"
    return TooManyMarkings(
        f'the net "{graph.net.name}" has more than {size}. {cause}. '
        f"Bound the net or, if it is bounded, raise estimator.max_markings (now {limit:,})"
    )


def reachability_graph(
    net: Net,
    max_markings: int = MAX_MARKINGS,
    *,
    partial: bool = False,
    until: Value | Expr = 0,
    report: Callable[[], None] = lambda: None,
) -> Graph:
    """The graph, less the edges out of markings where `until` holds.

    Past `max_markings` it raises TooManyMarkings or, with `partial`, returns a graph that is not `complete`.
    """
    net = net.unfolded
    compiled = compile_net(net, [("", until)])
    search = _search(compiled, found=1)
    most = len(compiled.tables.outcomes)  # the edges, and the new markings, that one marking may add
    initial = list(net.initial.values())
    bits = np.array([tokens.bit_length() or 1 for tokens in initial], np.int64)
    packing = _packing(bits)
    keys = _packed(packing, 1, initial.__getitem__)
    flags, first = np.zeros(1, np.uint8), np.zeros(2, np.int64)
    edges: list[Array] = [
        np.zeros(0, kind) for kind in (np.int32, np.int16 if most < 2**15 else np.int32, float)
    ]
    slots, indexed = np.zeros(0, np.int32), 0
    edge_limit = min(max(_EDGES_PER_MARKING * max_markings, _EDGES_IN_ANY_CASE), LARGEST_GRAPH)
    per_call = min(_MARKINGS_PER_CALL, math.ceil(_STEPS_PER_CALL / steps_per_marking(net)))
    while search.expanded < search.found <= max_markings and search.n_edges <= edge_limit:
        if (place := search.cramped) != NONE:
            needed = int(search.successor[place]).bit_length()
            needed = needed if needed <= _FEW_BITS else min(PLACE_BITS, _power_of_two_from(needed))
            bits = np.maximum(bits, min(needed, _COMMON_BITS))
            bits[place] = needed
            column, packing = functools.partial(_column, packing, keys[: search.found]), _packing(bits)
            keys = _packed(packing, search.found, column)
            search.cramped = NONE
        if search.found + most >= len(keys):
            room = _power_of_two_from(search.found + most + _SPARE_MARKINGS + 1)
            keys, flags = _grown(keys, room, search.found), _grown(flags, room, search.expanded)
            first = _grown(first, room + 1, search.expanded + 1)
            slots, indexed = np.full(2 * room, NONE, np.int32), 0
        if search.n_edges + most >= len(edges[0]):
            edges = _with_room(edges, search.n_edges, most, edge_limit)
        bounds = (search.expanded + per_call, min(max_markings, LARGEST_GRAPH), indexed)
        exploration.expand(
            compiled.tables, packing, search, *bounds, keys.ravel(), slots, flags, first, *edges
        )
        raise_fault(compiled, search.fault, search.marking.tolist())
        indexed = search.found
        report()
    flags[search.expanded :] = 0
    source = np.repeat(np.arange(search.expanded, dtype=np.int32), np.diff(first[: search.expanded + 1]))
    found = (keys[: search.found], flags[: search.found], search.expanded)
    graph = Graph(net, packing, *found, source, *(array[: search.n_edges] for array in edges))
    if not (graph.complete or partial):
        raise _too_many(graph, max_markings)
    return graph
