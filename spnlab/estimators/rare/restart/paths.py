"""One stream of RESTART: a root path with its tree of retrials."""

import math
from enum import IntEnum

import numpy as np

from spnlab.budget.checkpoint import Memory
from spnlab.engine.compile.tables import Compiled
from spnlab.engine.core.faults import raise_fault
from spnlab.engine.core.state import new_state
from spnlab.engine.core.streams import Random
from spnlab.engine.native.struct import Floats
from spnlab.estimators.rare.restart.importance import Lookup, Trial
from spnlab.estimators.rare.restart.splitting import Ladder, Tree, TreeStatus, abandon, run_splitting


class RootSum(IntEnum):
    """The columns of a batch."""

    EXPOSURE = 0
    TOTAL = 1
    AREA = 2
    FIRINGS = 3


MAX_LEVELS = 160
_TREE_WORDS = 1 << 22  # bounds the saved states of a stream, by allowing a large net fewer levels
_UNENDING = 1 << 62


class RootPath:
    def __init__(self, compiled: Compiled, lookup: Lookup, ladder: Ladder, random: Random, room: int) -> None:
        self.compiled, self.lookup, self.ladder = compiled, lookup, ladder
        self.state = new_state(compiled.tables, random, room)
        trial = Trial(keys=lookup.n_parts, entries=lookup.n_parts)
        frame = self.state.size + trial.size
        self.most_levels = max(min(MAX_LEVELS, _TREE_WORDS // frame), 4)
        self.tree = Tree(
            trial=trial,
            previous=math.nan,
            least=math.inf,
            finest=math.inf,
            remaining=self.most_levels + 1,
            parents=self.most_levels + 1,
            saved=self.most_levels * frame,
            visits=3 * (ladder.top + 1),
        )
        self.counted = np.zeros(1, np.int64)  # the units of the present batch that are reported already
        self.keep()

    def memory(self) -> Memory:
        return [*self.state.memory(), *self.tree.memory(), self.counted]

    def advance(self, events: int, units: int = _UNENDING) -> int:
        made = run_splitting(
            self.compiled.tables, self.state, self.lookup, self.ladder, self.tree, units, events
        )
        raise_fault(self.compiled, self.state.fault, self.state.marking)
        return made

    def run(self, units: int, events: int, sums: Floats) -> tuple[int, int]:
        """A batch ends with a root, so it may take more than its units."""
        tree, before = self.tree, int(self.counted[0])
        made = self.advance(events, before + units)
        sums += tree.exposure, tree.total, tree.area, tree.firings
        tree.exposure = tree.total = tree.area = tree.firings = 0
        if tree.units >= before + units and tree.status != TreeStatus.RUNNING:
            tree.units = self.counted[0] = 0
            return units, made
        self.counted[0] = min(tree.units, before + units - 1)
        return int(self.counted[0]) - before, made

    def abandon(self) -> None:
        abandon(self.compiled.tables, self.state, self.ladder, self.tree)

    def clear(self) -> None:
        tree = self.tree
        tree.units = tree.exposure = tree.total = tree.area = tree.firings = 0
        tree.hits = self.counted[0] = 0

    def keep(self) -> None:
        """Remember the state of a long run that has warmed up."""
        self.kept_state, self._kept_trial = self.state.words.copy(), self.tree.trial.words.copy()

    def rewind(self) -> None:
        """Go back to that state, or to the initial marking: pilot phases end inside large trees too often."""
        self.clear()
        self.state.words[:], self.tree.trial.words[:] = self.kept_state, self._kept_trial
        self.tree.status = TreeStatus.NEW_ROOT if self.ladder.is_transient else TreeStatus.NEW_LADDER
