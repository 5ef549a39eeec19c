"""The choice of an importance function: the user's, one learned from reduced exact models, or the structure's."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from spnlab.engine.importance import Lookup, Shift
from spnlab.engine.layout import NONE, Tables
from spnlab.engine.struct import Ints
from spnlab.errors import SpnlabError
from spnlab.estimators.restart.chain import Chain, Outlook
from spnlab.estimators.restart.reduction import Pilot, markov_part
from spnlab.estimators.restart.structure import alternatives, influences, without_negations
from spnlab.exact.graph import reachability_graph
from spnlab.net import Net
from spnlab.net.expression import DEADLOCK, ZERO, Expr, call, names, walk
from spnlab.net.invariants import invariants

_MARKINGS = (4_000, 300_000)  # a model is tried at the first size, then at the second
_MOST_PARTS = 32


class Question(NamedTuple):
    """The fraction of time in `target` if there is no `taboo`; else the chance to reach it first, in time."""

    target: Expr
    taboo: Expr | None
    horizon: float


class Part(NamedTuple):
    chain: Chain
    outlook: Outlook


@dataclass(frozen=True)
class Guide:
    """Importance is the largest over the `parts`, as a logarithm, or `expr` if there are none.

    `goal` is the importance of the event itself, if that is known."""

    description: str
    expr: Expr = ZERO
    goal: float = math.nan
    parts: Sequence[Part] = ()
    _shares: dict[frozenset[str], float] = field(default_factory=dict)

    def share_of(self, transitions: Collection[str]) -> float:
        """How much of the event the models owe to these transitions."""
        key = frozenset(transitions)
        if key not in self._shares:
            whole = sum(part.outlook.usual[0] for part in self.parts)
            rest = sum(
                (
                    chain.outlook(key, outlook.steps) if key & set(chain.graph.net.transitions) else outlook
                ).usual[0]
                for chain, outlook in self.parts
            )
            self._shares[key] = 1 - rest / whole
        return self._shares[key]


def _solve(model: Net, question: Question, share: int) -> Part | None:
    target, taboo, horizon = question
    for limit in (_MARKINGS[0], _MARKINGS[1] // share):
        graph = reachability_graph(model, limit, partial=True, until=ZERO if taboo is None else target)
        holds = graph.values(target) > 0
        if graph.complete or holds[: graph.expanded // 4].any():
            chain = Chain(graph, holds, None if taboo is None else graph.values(taboo) > 0, horizon)
            if holds.any() and chain.is_useful(outlook := chain.outlook()):
                return Part(chain, outlook)
        if graph.complete:
            break
    return None


def _part(net: Net, question: Question, pilot: Pilot, share: int) -> Part | None:
    """A model of all the places that bear on the question or, if that is too large, of the nearest."""
    asked = [expr for expr in question[:2] if isinstance(expr, Expr)]
    stuck = any(DEADLOCK in walk(expr) for expr in asked)
    named = set(net.places) if stuck else {place for expr in asked for place in names(expr)}
    places, count = influences(net, named), len(net.places)
    tried: list[set[str]] = []
    while count >= len(named) > 0 and len(tried) < 6:
        kept = set(places[:count])
        if tried:  # half of a conserved sum would be unbounded
            for place in places[:count]:
                kept |= min((set(s) for s in invariants(net)[0] if place in s), key=len, default=set())
        if kept not in tried:
            tried.append(kept)
            if part := _solve(markov_part(net, [p for p in net.places if p in kept], pilot), question, share):
                return part
        count = min(count, len(places)) * 3 // 4
    return None


def learn(net: Net, question: Question, pilot: Pilot) -> Guide | None:
    """Alternatives of the target that depend on different places get a model each."""
    groups: dict[frozenset[str], list[Expr]] = {}
    if DEADLOCK not in walk(question.target):
        for option in alternatives(without_negations(net, question.target)):
            groups.setdefault(frozenset(influences(net, names(option))), []).append(option)
    targets = [call("or", *group) for group in groups.values()]
    if not 1 < len(targets) <= _MOST_PARTS:
        targets = [question.target]
    parts = []
    for target in targets:
        try:
            part = _part(net, question._replace(target=target), pilot, len(targets))
        except SpnlabError:  # a reduced net may reach markings that the true one does not
            part = None
        if part is None:
            return None
        parts.append(part)
    markings = sum(len(part.chain.states) for part in parts)
    models = "a Markov model" if len(parts) == 1 else f"{len(parts)} Markov models"
    return Guide(f"learned from {models} of {markings:,} markings", parts=parts)


def _slots(keys: Ints, size: int) -> Ints:
    """Where linear probing puts each key."""
    slots, taken, waiting = keys & (size - 1), np.zeros(size, bool), np.arange(len(keys))
    while len(waiting):
        wanted, first = np.unique(slots[waiting], return_index=True)
        placed = first[~taken[wanted]]
        taken[wanted] = True
        waiting = np.delete(waiting, placed)
        slots[waiting] = (slots[waiting] + 1) & (size - 1)
    return slots


def lookup_of(guide: Guide, net: Net, tables: Tables, horizon: float) -> Lookup:
    n_places, index_of = len(net.places), {place: index for index, place in enumerate(net.places)}
    codes = np.random.default_rng(0).integers(1 << 40, size=(len(guide.parts), n_places + 1))
    slices = max((part.outlook.ahead.shape[1] for part in guide.parts), default=1)
    keys, values = [np.zeros(0, np.int64)], [np.zeros((0, slices))]
    for code, (chain, outlook) in zip(codes, guide.parts, strict=True):
        own = [index_of[place] for place in chain.graph.net.places]
        code[np.setdiff1d(np.arange(n_places), own)] = 0
        keys.append(chain.graph.marking(chain.states[chain.explored]) @ code[own] + code[-1])
        importance = outlook.importance()[chain.explored]
        values.append(importance[:, np.arange(slices) * importance.shape[1] // slices])
    listed, table = np.concatenate(keys), np.concatenate(values)
    size = 4 << len(listed).bit_length()
    slots, stored, entries = _slots(listed, size), np.full(size, NONE), np.zeros(size, np.int64)
    stored[slots], entries[slots] = listed, slices * np.arange(1, len(listed) + 1)

    shifts, shifts_from = [], [0]
    for outcome in tables.outcomes:
        moves = [c for c in tables.changes[outcome.changes_from : outcome.changes_to] if c.cell < n_places]
        for part, code in enumerate(codes):
            delta = sum(int(code[move.cell]) * int(move.delta) for move in moves)
            varies = any(code[arc.place] for arc in tables.arcs[outcome.arcs_from : outcome.arcs_to])
            if delta or varies:
                shifts.append(Shift(part, delta % (1 << 62) - (1 << 62) * (delta < 0), varies))
        shifts_from.append(len(shifts))
    return Lookup(
        n_parts=len(guide.parts),
        n_slices=slices,
        slices_per_time=slices / horizon if horizon else 0,
        mask=size - 1,
        codes=codes.ravel(),
        shifts_from=shifts_from,
        shifts=shifts,
        keys=stored,
        entries=entries,
        values=np.concatenate([np.full(slices, table.min(initial=0)), table.ravel()]),
    )
