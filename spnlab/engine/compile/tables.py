"""A Net to its flat tables."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spnlab.engine.compile import layout
from spnlab.engine.compile.evaluation import list_values
from spnlab.engine.compile.layout import (
    ENDLESS,
    HUGE,
    INHIBITOR,
    INPUT,
    NONE,
    OUTPUT,
    SET_WIDTH,
    ArcRow,
    Change,
    ComponentRow,
    Kind,
    OutcomeRow,
    Payment,
    RangeTest,
    Tables,
    TransitionRow,
)
from spnlab.engine.compile.lowering import Lowering, Reads, between, merge, reads_of
from spnlab.engine.compile.waking import CellMoves, WakeLists, Watcher
from spnlab.net import Delay, Net, Outcome, Transition
from spnlab.net.delays.delay import Component
from spnlab.net.delays.families import FAMILY_NUMBERS
from spnlab.net.expression import ZERO, Expr, Number, Value, call, conjuncts
from spnlab.net.expression.syntax import unparse

_LISTED_SERVERS = 64  # with more, any change to an input place wakes the transition


class Amount(NamedTuple):
    """What each firing of `transition` adds to the area under a signal."""

    signal: int
    transition: str
    amount: Expr


@dataclass(frozen=True)
class Compiled:
    """A net with its tables. `signals` are expressions that the kernel keeps evaluated, each with a label for
    error messages; `frozen` lists those that no firing can change or add to."""

    net: Net
    signals: Sequence[tuple[str, Value | Expr]]
    tables: Tables
    frozen: frozenset[int]
    amounts: Sequence[Amount] = ()


class _TableBuilder:
    def __init__(self, net: Net, own_clocks: bool) -> None:
        self.net, self.own_clocks = net, own_clocks
        self.lowering = Lowering(net)
        self.term, self.constant = self.lowering.term, self.lowering.constant
        self.transitions: list[TransitionRow] = []
        self.outcomes: list[OutcomeRow] = []
        self.deltas: list[Counter[int]] = []
        self.tests: list[RangeTest] = []
        self.arcs: list[ArcRow] = []
        self.components: list[ComponentRow] = []
        self.watchers: list[Watcher] = []
        self.count: Counter[int] = Counter()

    def arcs_of(self, weights: Mapping[str, Value], sign: int) -> list[ArcRow]:
        return [
            ArcRow(self.lowering.cell_of[place], self.term(weight), sign) for place, weight in weights.items()
        ]

    def add_outcome(self, transition: Transition, outcome: Outcome) -> None:
        weight = self.net.bind(outcome.weight)
        if outcome.guard is not None:
            weight = call("if", self.net.bind(outcome.guard), weight, ZERO)
        start, deltas = len(self.arcs), Counter[int]()
        outputs = self.arcs_of(transition.outputs, OUTPUT) + self.arcs_of(outcome.outputs, OUTPUT)
        for arc in self.arcs_of(transition.inputs, INPUT) + outputs:
            if (tokens := self.constant(arc.weight)) is None:
                self.arcs.append(arc)
            else:
                deltas[arc.place] += arc.sign * round(tokens)
        self.deltas.append(deltas)
        self.outcomes.append(
            OutcomeRow(
                transition=len(self.transitions),
                chooses=bool(transition.outcomes),
                weight=self.term(weight),
                changes_from=0,
                changes_to=0,
                arcs_from=start,
                arcs_to=len(self.arcs),
            )
        )

    def component_row(self, part: Component, earlier_weights: float) -> ComponentRow:
        a, b, c, d = args = [self.term(arg) for arg in (*part.args, ZERO, ZERO, ZERO, ZERO)[:4]]
        family, varies = FAMILY_NUMBERS[part.family], any(self.constant(arg) is None for arg in args)
        valid = self.term(part.condition()) if varies else NONE
        weight = self.term(part.weight)
        cumulative = earlier_weights + (self.constant(weight) or 0.0)
        return ComponentRow(family, weight, cumulative, a, b, c, d, valid)

    def add_components(self, transition: Transition) -> list[ComponentRow]:
        added: list[ComponentRow] = []
        for part in transition.delay.components() if transition.delay else []:
            added.append(self.component_row(part, added[-1].cumulative if added else 0.0))
        self.components += added
        return added

    def add_enabling(self, transition: Transition, servers: float) -> tuple[int, bool, list[Reads]]:
        """Add the tests and arcs. Return the rest of the guard, whether a weight varies, and what they read."""
        tests, reads, varies = [], list[Reads](), False
        for arc in self.arcs_of(transition.inputs, INPUT) + self.arcs_of(transition.inhibitors, INHIBITOR):
            tokens = self.constant(arc.weight)
            if tokens is None:
                varies = True
                reads += [{arc.place: None}, self.lowering.reads[arc.weight]]
            elif arc.sign == INHIBITOR:
                tests.append(between(arc.place, -math.inf, round(tokens) - 1))
                continue
            else:
                tests.append(between(arc.place, round(tokens), math.inf))
                if servers > 1:
                    steps = None
                    if servers <= _LISTED_SERVERS:
                        steps = {round(tokens) * busy for busy in range(1, int(servers) + 1)}
                    reads.append({arc.place: steps})
            self.arcs.append(arc)
        rest = []
        for part in [] if transition.guard is None else conjuncts(self.net.bind(transition.guard)):
            if test := self.lowering.test(part):
                tests.append(test)
            elif not (isinstance(part, Number) and abs(float(part.value)) > 0):
                rest.append(part)
        self.tests += tests
        return (
            self.term(call("and", *rest)) if rest else NONE,
            varies,
            reads + [reads_of(test) for test in tests],
        )

    def with_constant_rate(self, transition: Transition) -> Transition:
        """An exponential transition whose clocks can be kept: a rate that varies, or is 0, goes into its speed."""
        if transition.delay is None or not transition.delay.is_exponential:
            return transition
        rate = transition.delay.components()[0].args[0]
        if self.constant(self.term(rate)):
            return transition
        speed = f"({transition.speed}) * ({unparse(rate)})"
        return replace(transition, delay=Delay("exponential", rate=1), speed=speed)

    def add_transition(self, transition: Transition) -> None:
        if self.own_clocks:
            transition = self.with_constant_rate(transition)
        outcomes_from = len(self.outcomes)
        for outcome in transition.all_outcomes:
            self.add_outcome(transition, outcome)
        servers = NONE if transition.servers == "infinite" else self.term(transition.servers)
        fixed = None if servers == NONE else self.constant(servers)
        most = math.inf if fixed is None else float(round(fixed))
        tests_from, arcs_from, components_from = len(self.tests), len(self.arcs), len(self.components)
        guard, varies, reads = self.add_enabling(transition, most)
        parts = self.add_components(transition)
        speed, weight = self.term(transition.speed), self.term(transition.weight)
        plain = guard == NONE and not varies and most == 1
        read = [guard, servers, speed]
        known = None  # a rate or a delay that is constant
        if transition.delay is None:
            kind = Kind.IMMEDIATE
            plain &= bool(self.constant(weight))
            read.append(weight)
        elif transition.delay.is_exponential and not self.own_clocks:
            kind = Kind.EXPONENTIAL
            rate, factor = self.constant(parts[0].a), self.constant(speed)
            if rate is not None and factor is not None and not rate * factor > HUGE:
                known = rate * factor
            read.append(parts[0].a)
        else:
            simple = most == 1 and self.constant(speed) == 1 and transition.memory != "age"
            kind = Kind.CLOCK if simple else Kind.CLOCKS
            if transition.delay.dist == "deterministic":
                known = self.constant(parts[0].a)
        reads += [self.lowering.reads[term] for term in read if term != NONE]
        self.watchers.append(Watcher(kind, len(self.transitions), merge(reads)))
        mix_varies = any(self.constant(part.weight) is None for part in parts)
        row = TransitionRow(
            kind=kind,
            plain=plain,
            tests_from=tests_from,
            tests_to=len(self.tests),
            outcomes_from=outcomes_from,
            outcomes_to=len(self.outcomes),
            chooses=bool(transition.outcomes),
            slot=self.count[kind],
            fixed=NONE if known is None else known,
            guard=guard,
            servers=servers,
            rate=parts[0].a if parts and not transition.is_general else NONE,
            speed=speed,
            weight=weight,
            priority=self.term(transition.priority),
            arcs_from=arcs_from,
            arcs_to=len(self.arcs),
            components_from=components_from,
            components_to=len(self.components),
            mix_varies=mix_varies,
            delay_varies=mix_varies or any(part.valid != NONE for part in parts),
            keeps_age=transition.memory == "age",
            cancels_oldest=transition.cancels == "oldest",
        )
        self.transitions.append(row)
        self.count[kind] += 1

    def watch_signals(self, signals: list[int]) -> None:
        n_places, lowering = len(self.net.places), self.lowering
        if any(n_places in lowering.reads[term] for term in signals):
            self.watchers.append(Watcher(Kind.DEADLOCK, 0, {n_places: None}))
        for index, term in enumerate(signals):
            copies = (lowering.terms[term].scale, lowering.terms[term].offset) == (1, 0)
            self.watchers.append(Watcher(Kind.TOKENS if copies else Kind.SIGNAL, index, lowering.reads[term]))

    def sums(self) -> tuple[list[int], list[list[Change]]]:
        """The initial marking by cell, and for each place what a token there adds to the sums."""
        shares: list[list[Change]] = [[] for _ in self.net.places]
        initial = [*self.net.initial.values(), 0]
        for pairs, cell in self.lowering.sums.items():
            initial.append(sum(coefficient * initial[place] for place, coefficient in pairs))
            for place, coefficient in pairs:
                shares[place].append(Change(cell, coefficient, ENDLESS))
        return initial, shares

    def changes(self, shares: list[list[Change]]) -> tuple[list[Change], list[CellMoves]]:
        """The table of changes, which begins with the `shares`, and the cells that each outcome moves."""
        n_places = len(self.net.places)
        changes = [change for share in shares for change in share]
        moves: list[CellMoves] = []
        for outcome, deltas in zip(self.outcomes, self.deltas, strict=True):
            for place, delta in list(deltas.items()):
                deltas.update({share.cell: share.delta * delta for share in shares[place]})
            moved: dict[int, int | None] = {cell: delta for cell, delta in deltas.items() if delta}
            outcome.changes_from = len(changes)
            changes += [Change(c, deltas[c], layout.TOKEN_LIMIT if c < n_places else ENDLESS) for c in moved]
            outcome.changes_to = len(changes)
            for arc in self.arcs[outcome.arcs_from : outcome.arcs_to]:
                moved |= dict.fromkeys([arc.place, *(share.cell for share in shares[arc.place])])
            moves.append({**moved, n_places: None})
        return changes, moves

    def finish(self, signals: list[int], amounts: Sequence[Amount]) -> tuple[Tables, frozenset[int]]:
        lowering = self.lowering
        payments: dict[str, list[Payment]] = {name: [] for name in self.net.transitions}
        for signal, transition, amount in amounts:
            payments[transition].append(Payment(signal, self.term(amount)))
        self.watch_signals(signals)
        initial, shares = self.sums()
        changes, moves = self.changes(shares)
        wakes = WakeLists(self.watchers, self.outcomes, moves)
        leaves = [row.outcomes_from for row in self.transitions if row.kind == Kind.EXPONENTIAL]
        tables = Tables(
            n_places=len(self.net.places),
            n_cells=len(initial),
            n_transitions=len(self.transitions),
            n_signals=len(signals),
            n_payments=len(amounts),
            n_leaves=1 << max(len(leaves) - 1, 0).bit_length(),
            n_words=math.ceil(len(self.transitions) / SET_WIDTH),
            n_starting_wakes=len(self.watchers),
            initial=initial,
            transitions=self.transitions,
            outcomes=self.outcomes,
            tests=self.tests,
            arcs=self.arcs,
            changes=changes,
            wakes=wakes.rows,
            components=self.components,
            terms=lowering.terms,
            code=lowering.code,
            values=lowering.n_values,
            sums_from=np.cumsum([0, *map(len, shares)]),
            signals=signals,
            payments_from=np.cumsum([0, *map(len, payments.values())]),
            payments=[payment for own in payments.values() for payment in own],
            leaves=leaves,
        )
        if lowering.n_values:
            list_values(tables, len(lowering.terms))
        return tables, frozenset(range(len(signals))) - wakes.woken_signals - {
            each.signal for each in amounts
        }


def compile_net(
    net: Net,
    signals: Sequence[tuple[str, Value | Expr]] = (),
    own_clocks: bool = False,
    amounts: Sequence[Amount] = (),
) -> Compiled:
    """Flatten a net. Transitions and their outcomes keep their order; one without outcomes has one row.

    Exponential transitions share one clock. With `own_clocks` each server has its own, as if it were general.
    """
    builder = _TableBuilder(net, own_clocks)
    for transition in net.transitions.values():
        builder.add_transition(transition)
    tables, frozen = builder.finish([builder.term(expr) for _, expr in signals], amounts)
    return Compiled(net, tuple(signals), tables, frozen, tuple(amounts))
