"""Which transitions and signals a firing can affect, so that the kernel looks at no others."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from spnlab.engine.compile.layout import ENDLESS, NONE, TOKEN_LIMIT, Kind, OutcomeRow, Wake
from spnlab.engine.compile.lowering import Reads
from spnlab.errors import SpnlabError

MAX_LINKS = 10_000_000
_STEPS_APART = 3  # a target with more steps on one cell is woken anywhere between the first and the last
_SHORTEST_GAP = 3  # counts of tokens; a shorter range is not worth a path of its own
_ALWAYS = 2 * ENDLESS

CellMoves = Mapping[int, int | None]
"""By cell, the amount by which a firing changes it, or None if that varies."""


class Watcher(NamedTuple):
    kind: int
    target: int
    reads: Reads

    def always(self) -> Wake:
        return Wake(next(iter(self.reads), 0), -ENDLESS, _ALWAYS, self.kind, self.target)

    def wakes(self, moves: CellMoves) -> list[Wake]:
        """When to wake it after a firing with these moves."""
        wakes = []
        for cell, delta in moves.items():
            steps = self.reads[cell]
            if delta is None or steps is None:
                return [self.always()]
            ranges = [(step, step) for step in sorted(steps)]
            if len(steps) > _STEPS_APART:
                ranges = [(min(steps), max(steps))]
            for first, last in ranges:
                # The counts that the cell can have after it has moved across one of these steps.
                low, span = first + min(delta, 0), last - first + abs(delta) - 1
                wakes.append(Wake(cell, low, span, self.kind, self.target))
        return wakes


def _first_gap(wakes: Sequence[Wake]) -> range | None:
    """The lowest counts of tokens, several in a row, that pass none of these tests: where a queue mostly is."""
    start = 0
    ranges = sorted((wake.low, wake.low + wake.span) for wake in wakes)
    for low, high in [*ranges, (TOKEN_LIMIT, TOKEN_LIMIT)]:
        if min(low, TOKEN_LIMIT) - start >= _SHORTEST_GAP:
            return range(start, min(low, TOKEN_LIMIT))
        start = max(start, high + 1)
    return None


class WakeLists:
    """The watchers are the transitions in their order, then the signals. Wakes keep that order, which is thus
    the order in which clocks are drawn."""

    def __init__(
        self, watchers: Sequence[Watcher], outcomes: Sequence[OutcomeRow], moves: Sequence[CellMoves]
    ) -> None:
        self.watchers = watchers
        self.rows = [watcher.always() for watcher in watchers]
        self.woken_signals: set[int] = set()
        self._readers = defaultdict(list)
        for index, watcher in enumerate(watchers):
            for cell in watcher.reads:
                self._readers[cell].append(index)
        if (links := sum(len(self._readers[cell]) for moved in moves for cell in moved)) > MAX_LINKS:
            raise SpnlabError(
                f"the net is too densely connected: its firings can affect transitions and measures in {links:,} "
                f"ways, and the limit is {MAX_LINKS:,}"
            )
        for outcome, moved in zip(outcomes, moves, strict=True):
            self._add(outcome, moved)

    def _store(self, wakes: list[Wake]) -> tuple[int, int]:
        self.rows += wakes
        return len(self.rows) - len(wakes), len(self.rows)

    def _add(self, outcome: OutcomeRow, moved: CellMoves) -> None:
        moves: dict[int, dict[int, int | None]] = defaultdict(dict)
        for cell, delta in moved.items():
            for index in self._readers[cell]:
                moves[index][cell] = delta
        found = {index: self.watchers[index].wakes(cells) for index, cells in moves.items()}
        own = found.get(outcome.transition, [])
        if (fired := self.watchers[outcome.transition]).kind in (Kind.CLOCK, Kind.CLOCKS):
            found[outcome.transition] = [fired.always()]
        wakes = [wake for index in sorted(found) for wake in found[index]]
        self.woken_signals |= {wake.target for wake in wakes if wake.kind in (Kind.SIGNAL, Kind.TOKENS)}
        outcome.wakes_from, outcome.wakes_to = self._store(wakes)
        self._add_shortcut(outcome, moved, wakes, own)

    def _add_shortcut(
        self, outcome: OutcomeRow, moved: CellMoves, wakes: list[Wake], own: list[Wake]
    ) -> None:
        """Find counts of one cell at which the firing wakes less. `own` are its tests of the fired transition."""
        fired = self.watchers[outcome.transition]
        tests = [wake for wake in wakes + own if wake.span < _ALWAYS]
        tested = Counter(wake.cell for wake in tests)
        cell = max(tested, key=tested.__getitem__) if tested else next(iter(moved))
        if (delta := moved[cell]) is None or not (gap := _first_gap([w for w in tests if w.cell == cell])):
            return
        outcome.cell, outcome.low, outcome.span = cell, gap.start - delta, len(gap) - 1
        quiet = [wake for wake in wakes if wake.cell != cell or wake.span == _ALWAYS]
        outcome.quiet_from, outcome.quiet_to = self._store(quiet)
        again = fired.kind == Kind.CLOCK and all(wake.span < _ALWAYS for wake in own)
        rest = [wake for wake in quiet if not (again and wake == fired.always())]
        alone = outcome.changes_to - outcome.changes_from == 1 and outcome.arcs_from == outcome.arcs_to
        if alone and [wake.kind for wake in rest] in ([], [Kind.TOKENS]):
            outcome.step, outcome.again = delta, again
            outcome.signal = rest[0].target if rest else NONE
