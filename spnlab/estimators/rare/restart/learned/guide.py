"""An importance function that is learned from reduced exact models of the net."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from spnlab.engine.native.struct import Floats
from spnlab.errors import SpnlabError
from spnlab.estimators.rare.reduction import Pilot, markov_part
from spnlab.estimators.rare.restart.choices import Choice
from spnlab.estimators.rare.restart.learned import ageing
from spnlab.estimators.rare.restart.learned.outlook import Outlook, SplittingChain
from spnlab.estimators.rare.restart.structure import without_negations
from spnlab.exact.graph.reachability import reachability_graph
from spnlab.net import Net
from spnlab.net.analysis.dependence import influences
from spnlab.net.delays.distributions import distribution_of, has_long_tail
from spnlab.net.expression import DEADLOCK, ZERO, Expr, call, disjuncts, names, walk
from spnlab.net.invariants import invariants

_MARKINGS = (4_000, 600_000)  # a model is tried at the first size, then at the second
_MOST_PARTS = 32  # alternatives of a target that get a model each
_MOST_TRIES = 6  # sets of places, each three quarters of the one before
_LONGEST_INSTANT = 8  # immediate firings in a row that are looked through
_LARGE_JUMP = 0.8  # the quantile of a transition's changes in importance by which it is judged
_TELLING = 1.0  # a change in importance, at a firing, from which the age of its clock matters
_AGED_MARKINGS = 8_000  # so many markings leave room for the stages of one more clock


class Question(NamedTuple):
    """The fraction of time in `target` if there is no `taboo`; else the chance to reach it first, in time."""

    target: Expr
    taboo: Expr | None
    horizon: float


class ReducedModel(NamedTuple):
    chain: SplittingChain
    outlook: Outlook
    stages: Mapping[str, Floats]  # by transition whose age is part of the model
    plain: tuple[SplittingChain, Outlook]  # the same without ages


@dataclass(frozen=True)
class Guide:
    """Importance is the largest over the `parts`, as a logarithm, or `expr` if there are none.

    `goal` is the importance of the event itself, if that is known."""

    description: str
    expr: Expr = ZERO
    goal: float = math.nan
    parts: Sequence[ReducedModel] = ()
    _shares: dict[frozenset[Choice], float] = field(default_factory=dict)

    def share_of(self, choices: Collection[Choice]) -> float:
        """How much of the event the models owe to these transitions and outcomes."""
        key, models = frozenset(choices), [part.plain for part in self.parts]
        if key not in self._shares:
            rest = sum(chain.outlook(key, outlook.steps).usual[0] for chain, outlook in models)
            self._shares[key] = 1 - rest / sum(outlook.usual[0] for _, outlook in models)
        return self._shares[key]


def _solve(model: Net, question: Question, share: int) -> ReducedModel | None:
    target, taboo, horizon = question
    for limit in (_MARKINGS[0], _MARKINGS[1] // share):
        graph = reachability_graph(model, limit, partial=True, until=ZERO if taboo is None else target)
        holds = graph.values(target) > 0
        if graph.complete or holds[: graph.expanded // 4].any():
            chain = SplittingChain(graph, target, taboo, horizon)
            if holds[chain.states].any() and chain.is_useful(outlook := chain.outlook()):
                return ReducedModel(chain, outlook, {}, (chain, outlook))
        if graph.complete:
            break
    return None


def _with_ages(net: Net, part: ReducedModel, question: Question, share: int) -> ReducedModel:
    """The same part with the ages of those clocks that matter, as far as it stays small."""
    graph = part.chain.graph
    importance = np.full(graph.size, np.nan)
    importance[part.chain.states] = part.outlook.importance()[:, 0]
    for _ in range(_LONGEST_INSTANT):  # a vanishing marking counts as one that it leads to
        passing = np.isnan(importance[graph.source])
        importance[graph.source[passing]] = importance[graph.target[passing]]
    jumps = np.nan_to_num(np.abs(importance[graph.target] - importance[graph.source]))
    telling = {}
    for name in graph.net.transitions:
        distribution = (
            distribution_of(net, net.transitions[name]) if net.transitions[name].servers == 1 else None
        )
        if distribution and (own := jumps[graph.fires([name])]).size:
            telling[name] = (
                np.quantile(own, _LARGE_JUMP) + _TELLING * has_long_tail(distribution),
                distribution,
            )
    ages = {}
    for name in sorted(telling, key=lambda name: -telling[name][0]):
        if telling[name][0] < _TELLING or len(part.chain.states) * share > _AGED_MARKINGS:
            break
        ages[name] = telling[name][1]
        model, stages = ageing.with_ages(graph.net, net, ages)
        if not (aged := _solve(model, question, share)):
            break
        part = aged._replace(stages=stages, plain=part.plain)
    if any(net.transitions[name].is_general and name not in part.stages for name in graph.net.transitions):
        # A clock that wears out makes late paths far likelier than the model thinks, and they must still be split.
        ahead, usual = part.outlook.ahead, part.outlook.usual
        early = np.arange(ahead.shape[1]) // 3
        return part._replace(
            outlook=part.outlook._replace(ahead=ahead[:, early], usual=usual[early[: len(usual)]])
        )
    return part


def _part(
    net: Net, question: Question, pilot: Pilot, held: Mapping[str, int], share: int
) -> ReducedModel | None:
    """A model of all the places that bear on the question or, if that is too large, of the nearest."""
    asked = [expr for expr in question[:2] if isinstance(expr, Expr)]
    stuck = any(DEADLOCK in walk(expr) for expr in asked)
    named = set(net.places) if stuck else {place for expr in asked for place in names(expr)}
    places, count = [p for p in influences(net, named) if p in named or p not in held], len(net.places)
    tried: list[set[str]] = []
    while count >= len(named) > 0 and len(tried) < _MOST_TRIES:
        kept = set(places[:count])
        if tried:  # half of a conserved sum would be unbounded
            for place in places[:count]:
                kept |= min((set(s) for s in invariants(net)[0] if place in s), key=len, default=set())
        if kept not in tried:
            tried.append(kept)
            if part := _solve(
                markov_part(net, [p for p in net.places if p in kept], pilot, held), question, share
            ):
                return _with_ages(net, part, question, share)
        count = min(count, len(places)) * 3 // 4
    return None


def learn(net: Net, question: Question, pilot: Pilot, held: Mapping[str, int] = {}) -> Guide | None:
    """Alternatives of the target that depend on different places get a model each. `held` places are left out."""
    groups: dict[frozenset[str], list[Expr]] = {}
    if DEADLOCK not in walk(question.target):
        for option in disjuncts(without_negations(net, question.target)):
            groups.setdefault(frozenset(influences(net, names(option))), []).append(option)
    targets: list[Expr] = [call("or", *group) for group in groups.values()]
    if not 1 < len(targets) <= _MOST_PARTS:
        targets = [question.target]
    parts = []
    for target in targets:
        try:
            part = _part(net, question._replace(target=target), pilot, held, len(targets))
        except SpnlabError:  # a reduced net may reach markings that the true one does not
            part = None
        if part is None:
            return None
        parts.append(part)
    markings = sum(len(part.chain.states) for part in parts)
    models = "a Markov model" if len(parts) == 1 else f"{len(parts)} Markov models"
    return Guide(f"learned from {models} of {markings:,} markings", parts=parts)
