"""The transitions and outcomes that a run has hardly ever taken, although they had many chances."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spnlab.engine.compile.layout import Kind
from spnlab.engine.compile.tables import Compiled
from spnlab.engine.core.state import State

_FEWEST_FIRINGS, _MANY_CHANCES = 30, 200


class Choice(NamedTuple):
    """A transition, or one of its outcomes, counted from 0."""

    transition: str
    outcome: int | None = None

    def __str__(self) -> str:
        if self.outcome is None:
            return f'"{self.transition}"'
        return f'outcome {self.outcome + 1} of "{self.transition}"'


def rare_choices(compiled: Compiled, states: Sequence[State]) -> list[Choice]:
    tables, names, rows = (
        compiled.tables,
        list(compiled.net.transitions),
        np.asarray(compiled.tables.transitions),
    )
    taken, offered, chances = (
        np.sum([getattr(state.usage, counts) for state in states], axis=0)
        for counts in ("taken", "offered", "chances")
    )

    def is_waiting(index: int) -> bool:
        """An exponential that stays enabled has had one long chance."""
        if rows["kind"][index] != Kind.EXPONENTIAL:
            return False
        return 2 * sum(state.rates[tables.n_leaves + rows["slot"][index]] > 0 for state in states) >= len(
            states
        )

    seldom = np.flatnonzero(np.add.reduceat(taken, rows["outcomes_from"]) < _FEWEST_FIRINGS).tolist()
    found = [Choice(names[index]) for index in seldom if chances[index] >= _MANY_CHANCES or is_waiting(index)]
    for index in np.flatnonzero((taken < _FEWEST_FIRINGS) & (offered >= _MANY_CHANCES)).tolist():
        owner = tables.outcomes[index].transition
        found.append(Choice(names[owner], int(index - rows["outcomes_from"][owner])))
    return found
