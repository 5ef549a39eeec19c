"""Which transitions and signals a firing can affect, so that the kernel looks at no others."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from spnlab.engine.layout import AGAIN, CLOCK, CLOCKS, ENDLESS, SIGNAL, TOKENS, OutcomeRow, Wake
from spnlab.engine.lowering import Reads
from spnlab.errors import SpnlabError

MAX_LINKS = 10_000_000
_STEPS_APART = 3  # a target with more steps on one cell is woken anywhere between the first and the last
_ALWAYS = 2 * ENDLESS

Moves = Mapping[int, int | None]
"""By cell, the amount by which a firing changes it, or None if that varies."""


class Watcher(NamedTuple):
    kind: int
    target: int
    reads: Reads

    def always(self) -> Wake:
        return Wake(next(iter(self.reads), 0), -ENDLESS, _ALWAYS, self.kind, self.target)

    def wakes(self, moves: Moves) -> Iterator[Wake]:
        """When to wake it after a firing with these moves."""
        known = [
            (c, d, steps) for c, d in moves.items() if d is not None and (steps := self.reads[c]) is not None
        ]
        if len(known) < len(moves):
            yield self.always()
            return
        for cell, delta, steps in known:
            ranges = (
                [(min(steps), max(steps))] if len(steps) > _STEPS_APART else [(s, s) for s in sorted(steps)]
            )
            for first, last in ranges:
                yield Wake(cell, first + min(delta, 0), last - first + abs(delta) - 1, self.kind, self.target)


class WakeLists:
    """The watchers are the transitions in their order, then the signals. Wakes keep that order, which is thus
    the order in which clocks are drawn."""

    def __init__(
        self, watchers: Sequence[Watcher], outcomes: Sequence[OutcomeRow], moves: Sequence[Moves]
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

    def _add(self, outcome: OutcomeRow, moved: Moves) -> None:
        moves: dict[int, dict[int, int | None]] = defaultdict(dict)
        for cell, delta in moved.items():
            for index in self._readers[cell]:
                moves[index][cell] = delta
        found = {index: list(self.watchers[index].wakes(cells)) for index, cells in moves.items()}
        own = found.get(outcome.transition, [])
        if (fired := self.watchers[outcome.transition]).kind in (CLOCK, CLOCKS):
            found[outcome.transition] = [fired.always()]
        wakes = [wake for index in sorted(found) for wake in found[index]]
        self.woken_signals |= {wake.target for wake in wakes if wake.kind in (SIGNAL, TOKENS)}
        outcome.wakes_from, outcome.wakes_to = self._store(wakes)
        for cell, _ in Counter(wake.cell for wake in wakes + own if wake.span < _ALWAYS).most_common(1):
            tested = sorted(
                (w.low, w.low + w.span) for w in wakes + own if w.cell == cell and w.span < _ALWAYS
            )
            # The first gap of some width between the tests is where a queue spends most of its time.
            reached = -1
            for (_, high), (low, _) in pairwise([(-1, -1), *tested, (ENDLESS, ENDLESS)]):
                reached = max(reached, high)
                if low - reached > 2:
                    outcome.cell, outcome.span = cell, low - reached - 2
                    outcome.low = reached + 1 - (moved[cell] or 0)
                    quiet = [wake for wake in wakes if wake.cell != cell or wake.span == _ALWAYS]
                    if fired.kind == CLOCK and all(w.cell == cell and w.span < _ALWAYS for w in own):
                        quiet[quiet.index(fired.always())] = replace(fired.always(), kind=AGAIN)
                    outcome.quiet_from, outcome.quiet_to = self._store(quiet)
                    break
