"""Reasons not to believe a RESTART interval. Splitting fails by giving a narrow interval around a wrong value."""

from typing import NamedTuple

import numpy as np

from spnlab.engine.layout import EXPONENTIAL
from spnlab.estimators.restart.phases import Phases
from spnlab.estimators.restart.structure import changes, influences
from spnlab.estimators.result import Row
from spnlab.estimators.stopping import Stop
from spnlab.net.expression import DEADLOCK, names, walk

FEWEST_ROOTS = 200
LARGEST_SHARE = 0.025
_FEWEST_FIRINGS = 30


class Roots(NamedTuple):
    """The independent roots that found the event, and the most that one of them found."""

    number: int
    largest: float


def roots_of(phases: Phases) -> Roots:
    trees = [path.tree for path in phases.paths]
    return Roots(sum(tree.hits for tree in trees), max(tree.largest for tree in trees))


def _missed_shortcuts(phases: Phases, stop: Stop) -> list[str]:
    """Transitions that hardly fired, but may well cause the event. No splitting makes one rare firing common."""
    net, tables, guide = phases.compiled.net, phases.compiled.tables, phases.guide
    fired = np.sum([path.tree.firings for path in phases.paths], axis=0)
    idle = [(index, name) for index, name in enumerate(net.transitions) if fired[index] < _FEWEST_FIRINGS]
    if guide.parts:
        suspects = [name for _, name in idle if net.transitions[name].delay]
        matters = suspects and guide.share_of(suspects) > max(stop.precision, 1e-3) / 2
        return suspects if matters else []
    target = net.bind(phases.compiled.signals[0][1])
    places = set(net.places if DEADLOCK in walk(target) else influences(net, names(target)))
    rates = np.max([path.state.rates[tables.n_leaves :] for path in phases.paths], axis=0)
    return [
        name
        for index, name in idle
        if (row := tables.transitions[index]).kind == EXPONENTIAL
        and rates[row.slot] > 0
        and changes(net.transitions[name]) & places
    ]


def checked(row: Row, phases: Phases, total: float, stop: Stop, final: bool) -> Row:
    """The row, not converged if there is a reason for doubt. `total` is what all roots found."""
    if (final or row.converged) and (missed := _missed_shortcuts(phases, stop)):
        listed = ", ".join(f'"{name}"' for name in missed[:5])
        note = f"{listed} hardly ever fired, so the estimate may leave out what follows from it; try exact"
        return row._replace(upper=1.0, converged=False, note=note)
    roots = roots_of(phases)
    if roots.number < FEWEST_ROOTS:
        note = f"only {roots.number} independent root paths reached the event; {FEWEST_ROOTS} are needed"
    elif roots.largest > LARGEST_SHARE * total:
        note = f"one root path makes up {roots.largest / total:.0%} of the estimate"
        note += ", so the interval may be too narrow; a better importance would help"
    else:
        return row
    return row._replace(converged=False, note=note)
