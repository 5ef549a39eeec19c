"""P-invariants, by Farkas' elimination on sparse rows, and the bounds on tokens that follow from them."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import count, islice, product
from typing import NamedTuple

from spnlab.net.expression import ONE, Expr, Name, Value, linear
from spnlab.net.net import Net

# A net can have exponentially many invariants, so the search is bounded: by work, since time would vary.
_MAX_PAIRS = 2000
"""The most pairs of rows that are joined to clear one column."""
_MAX_WORK = 5_000_000
"""In units of one comparison of two rows."""
_WORK_PER_ENTRY = 4
_WORK_PER_COLUMN = 10

_SAMPLED_ROWS = 4
"""The length of a column's rows only breaks ties, so a few of them stand for all."""
_ROUNDING = 1e-9
"""How far from a whole number floating point may leave an arc's weight."""


class Invariants(NamedTuple):
    """Weighted sums of tokens that no firing changes. If they are not `complete`, the search was cut short:
    each of them holds, but there may be others, and smaller ones."""

    sums: list[dict[str, int]]
    complete: bool


class _FarkasRow(NamedTuple):
    """A weighted sum of places, and what each column of the incidence matrix adds to it."""

    weights: dict[int, int]
    changes: dict[int, int]


def _terms(net: Net, weight: Value) -> dict[Expr, int]:
    """An arc's weight as a whole combination of parts: 1, the tokens of places, or an opaque expression."""
    expr = net.bind(weight)
    if form := linear(expr):
        coefficients, constant = form
        terms: dict[Expr, float] = {Name(place): factor for place, factor in coefficients.items()}
        terms[ONE] = constant
        if all(
            math.isfinite(factor) and abs(factor - round(factor)) < _ROUNDING for factor in terms.values()
        ):
            return {part: round(factor) for part, factor in terms.items()}
    return {expr: 1}


def _incidence(net: Net) -> dict[str, dict[int, int]]:
    """Each place's changes, with one column for each part of the weights of each way to fire."""
    columns: dict[tuple[str, int, Expr], int] = {}
    changes: dict[str, dict[int, int]] = {place: defaultdict(int) for place in net.places}
    for name, transition in net.transitions.items():
        for way, outcome in enumerate(transition.all_outcomes):
            for sign, arcs in ((-1, transition.inputs), (1, transition.outputs), (1, outcome.outputs)):
                for place, weight in arcs.items():
                    for part, factor in _terms(net, weight).items():
                        column = columns.setdefault((name, way, part), len(columns))
                        changes[place][column] += sign * factor
    return {place: {column: x for column, x in row.items() if x} for place, row in changes.items()}


def _cancel(rising: _FarkasRow, falling: _FarkasRow, column: int) -> _FarkasRow:
    """The smallest positive combination of two rows that is zero in `column`."""
    rising_factor, falling_factor = -falling.changes[column], rising.changes[column]

    def combined(first: dict[int, int], second: dict[int, int]) -> dict[int, int]:
        sums = {
            key: rising_factor * first.get(key, 0) + falling_factor * second.get(key, 0)
            for key in first | second
        }
        return {key: value for key, value in sums.items() if value}

    weights = combined(rising.weights, falling.weights)
    changes = combined(rising.changes, falling.changes)
    common = math.gcd(*weights.values())
    return _FarkasRow(
        {place: weight // common for place, weight in weights.items()},
        {key: change // common for key, change in changes.items()},
    )


class _FarkasTable:
    def __init__(self) -> None:
        self.rows: dict[int, _FarkasRow] = {}
        self.keys = count()
        self.signs: dict[int, tuple[set[int], set[int]]] = defaultdict(lambda: (set(), set()))
        self.by_first_place: dict[int, set[int]] = defaultdict(set)
        self.touched: set[int] = set()
        self.work = 0

    def rows_of_sign(self, column: int, change: int) -> set[int]:
        rising, falling = self.signs[column]
        return falling if change < 0 else rising

    def add(self, row: _FarkasRow) -> None:
        key = next(self.keys)
        self.rows[key] = row
        self.by_first_place[min(row.weights)].add(key)
        for column, change in row.changes.items():
            self.rows_of_sign(column, change).add(key)
        self.touched.update(row.changes)

    def remove(self, key: int) -> None:
        row = self.rows.pop(key)
        self.by_first_place[min(row.weights)].remove(key)
        for column, change in row.changes.items():
            self.rows_of_sign(column, change).remove(key)
        self.touched.update(row.changes)

    def cost(self, column: int) -> tuple[int, int]:
        """How much the table grows if this column goes next, and how long the rows are that it joins."""
        rising, falling = self.signs[column]
        length = sum(len(self.rows[key].weights) for key in islice(rising | falling, _SAMPLED_ROWS))
        return len(rising) * len(falling) - len(rising) - len(falling), length

    def is_minimal(self, first: int, second: int) -> bool:
        """Whether no third row lies within the places of these two."""
        places = self.rows[first].weights.keys() | self.rows[second].weights.keys()
        self.work += _WORK_PER_ENTRY * len(places)
        for place in places:
            for key in self.by_first_place[place]:
                self.work += 1
                if key != first and key != second and self.rows[key].weights.keys() <= places:
                    return False
        return True

    def eliminate(self, column: int) -> bool:
        """Leave only rows that are zero in `column`, and say whether all pairs were tried."""
        rising, falling = map(sorted, self.signs[column])
        pairs: Iterable[tuple[int, int]] = islice(product(rising, falling), _MAX_PAIRS)
        joined = [
            _cancel(self.rows[a], self.rows[b], column)
            for a, b in pairs
            if self.work < _MAX_WORK and self.is_minimal(a, b)
        ]
        for key in rising + falling:
            self.remove(key)
        for row in joined:
            self.work += _WORK_PER_ENTRY * len(row.changes)
            self.add(row)
        return len(rising) * len(falling) <= _MAX_PAIRS


def invariants(net: Net) -> Invariants:
    """The minimal P-invariants that hold whatever the guards, the outcomes and the values of arc weights."""
    table = _FarkasTable()
    for index, changes in enumerate(_incidence(net).values()):
        table.add(_FarkasRow({index: 1}, changes))
    queue: list[tuple[tuple[int, int], int]] = []
    complete = True
    while (table.touched or queue) and table.work < _MAX_WORK:
        for column in table.touched:
            heapq.heappush(queue, (table.cost(column), column))
        table.work += _WORK_PER_COLUMN * len(table.touched)
        table.touched.clear()
        cost, column = heapq.heappop(queue)
        if any(table.signs[column]) and cost == table.cost(column):
            complete &= table.eliminate(column)
    places = list(net.places)
    found = sorted(sorted(row.weights.items()) for row in table.rows.values() if not row.changes)
    sums = [{places[index]: weight for index, weight in row} for row in found]
    return Invariants(sums, complete and table.work < _MAX_WORK)


def total(net: Net, invariant: Mapping[str, int]) -> int:
    """The value that an invariant keeps."""
    return sum(weight * net.initial[place] for place, weight in invariant.items())


def bounds(net: Net, sums: Iterable[Mapping[str, int]] | None = None) -> dict[str, int | None]:
    """The most tokens that the invariants allow in each place; None where they say nothing."""
    limits: dict[str, list[int]] = {place: [] for place in net.places}
    for invariant in invariants(net).sums if sums is None else sums:
        value = total(net, invariant)
        for place, weight in invariant.items():
            limits[place].append(value // weight)
    return {place: min(found, default=None) for place, found in limits.items()}
