"""Passage measures to the tables that `passages` follows them by."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spnlab.engine.compile.layout import INPUT, NONE, OUTPUT, Kind
from spnlab.engine.compile.lowering import Lowering
from spnlab.engine.compile.tables import Compiled
from spnlab.errors import NotApplicable
from spnlab.net import Boundary, Net, Passage
from spnlab.net.expression import DEADLOCK, Expr, Number, call, conjuncts, evaluate, names, walk
from spnlab.simulation.drivers.passages import (
    START,
    STOP,
    JobArc,
    JobRow,
    JobStatus,
    Move,
    MoveKind,
    Moves,
    Pick,
    Queue,
    Routes,
    Watch,
)
from spnlab.simulation.drivers.tally import Statistics, Tally

MAX_JOBS = 1 << 17  # in the initial marking; every stream keeps a row for each
_PICKS = {Kind.CLOCKS: Pick.BY_CLOCK, Kind.EXPONENTIAL: Pick.BY_CHANCE}


class Flow(NamedTuple):
    """An arc: so many `tokens`, or as many as the `term` says if that is not NONE."""

    place: str
    tokens: int
    term: int


class Firing(NamedTuple):
    """One outcome of a transition, with its arcs in the order in which they were declared."""

    transition: str
    takes: list[Flow]
    gives: list[Flow]

    def changes(self) -> Counter[str]:
        """What its arcs of constant weight do to each place."""
        changes = Counter[str]()
        for sign, flows in ((INPUT, self.takes), (OUTPUT, self.gives)):
            for flow in flows:
                changes[flow.place] += sign * flow.tokens
        return changes

    def varying(self) -> list[str]:
        return [flow.place for flow in self.takes + self.gives if flow.term != NONE]


def firings_of(compiled: Compiled) -> Iterator[Firing]:
    """One for each row of the table of outcomes."""
    net, places = compiled.net, list(compiled.net.places)
    rows, arcs = iter(np.asarray(compiled.tables.outcomes)), np.asarray(compiled.tables.arcs)
    empty = dict.fromkeys(places, 0.0)
    for name, transition in net.transitions.items():
        for outcome in transition.all_outcomes:
            row, flows = next(rows), {INPUT: list[Flow](), OUTPUT: list[Flow]()}
            varying = [
                (places[a["place"]], a["sign"], a["weight"]) for a in arcs[row["arcs_from"] : row["arcs_to"]]
            ]
            for sign, weights in (
                (INPUT, transition.inputs),
                (OUTPUT, transition.outputs),
                (OUTPUT, outcome.outputs),
            ):
                for place, weight in weights.items():
                    bound = net.bind(weight)
                    if varying and varying[0][:2] == (place, sign) and not isinstance(bound, Number):
                        flows[sign].append(Flow(place, 0, int(varying.pop(0)[2])))
                    else:
                        flows[sign].append(Flow(place, round(evaluate(bound, empty)), NONE))
            yield Firing(name, flows[INPUT], flows[OUTPUT])


def _crossed_places(lowering: Lowering, end: Boundary) -> set[str] | None:
    """Places of which a firing must change one to cross the boundary, if its conditions exclude each other."""
    if end.before is None or end.after is None:
        return None
    for one in conjuncts(lowering.net.bind(end.before)):
        for other in conjuncts(after := lowering.net.bind(end.after)):
            if one == call("not", after) and DEADLOCK not in walk(one):
                return names(one)
            a, b = lowering.test(one), lowering.test(other)
            if a and b and a.cell == b.cell and (a.low > b.low + b.span or b.low > a.low + a.span):
                return names(one)
    return None


class Routing:
    """Follows each of `passages`, given as (series, label, passage). Its signals come after `first_signal` others."""

    def __init__(self, net: Net, passages: Sequence[tuple[int, str, Passage]], first_signal: int) -> None:
        self.net, self.passages = net, passages
        self.signals: list[tuple[str, Expr]] = []
        self.queues: list[tuple[str, str | None, bool]] = []  # the label, the place, and if it is inside
        self._conditions: list[list[int]] = []
        self._queue_of: list[dict[str | None, int]] = []
        for _, label, passage in passages:
            ends = [passage.start or Boundary(), passage.stop or Boundary()]
            self._conditions.append([])
            for test in (test for end in ends for test in (end.before, end.after)):
                self._conditions[-1].append(NONE if test is None else first_signal + len(self.signals))
                if test is not None:
                    self.signals.append((f'a boundary of measure "{label}"', net.condition(test)))
            places: list[str | None] = [*dict.fromkeys(passage.jobs or passage.through)]
            self._queue_of.append({place: len(self.queues) + k for k, place in enumerate(places or [None])})
            self.queues += [(label, place, place in passage.through) for place in self._queue_of[-1]]
            if sum(net.initial[place] for place in places if place) > MAX_JOBS:
                raise NotApplicable(f'measure "{label}": at most {MAX_JOBS:,} jobs can be followed at once')

    def _affected(self, firings: list[Firing]) -> list[dict[int, int]]:
        """For each outcome, the passages that it can affect, and whether it may START or STOP them."""
        named, touching, changing = defaultdict(set), defaultdict(set), defaultdict(set)
        for outcome, firing in enumerate(firings):
            named[firing.transition].add(outcome)
            for place, change in firing.changes().items():
                touching[place].add(outcome)
                if change or place in firing.varying():
                    changing[place].add(outcome)
        affected: list[dict[int, int]] = [defaultdict(int) for _ in firings]
        lowering = Lowering(self.net)
        for index, (_, _, passage) in enumerate(self.passages):
            moving = set().union(*(touching[place] for place in passage.jobs or passage.through))
            for outcome in moving:
                affected[outcome][index] = 0
            for flag, end in ((START, passage.start), (STOP, passage.stop)):
                if end is None:
                    continue
                limits = [moving] if passage.jobs else []
                if end.transitions:
                    limits.append(set().union(*(named[name] for name in end.transitions)))
                if (places := _crossed_places(lowering, end)) is not None:
                    limits.append(set().union(*(changing[place] for place in places)))
                for outcome in set.intersection(*limits) if limits else range(len(firings)):
                    affected[outcome][index] |= flag
        return affected

    def _move(self, index: int, ends: int, firing: Firing, arcs: list[JobArc]) -> Move:
        (series, _, passage), queue_of = self.passages[index], self._queue_of[index]
        start_before, start_after, stop_before, stop_after = self._conditions[index]
        if not ends & START:
            start_before = start_after = NONE
        if not ends & STOP:
            stop_before = stop_after = NONE
        move = Move(MoveKind.CROSS, series, ends, start_before, start_after, stop_before, stop_after)
        if None in queue_of:
            return replace(move, source=queue_of[None])

        leaving = STOP if passage.through else 0

        def job_arc(flow: Flow) -> JobArc:
            inside = flow.place in passage.through
            return JobArc(queue_of[flow.place], flow.tokens, flow.term, START if inside else leaving)

        takes = [job_arc(flow) for flow in firing.takes if flow.place in queue_of]
        gives = [job_arc(flow) for flow in firing.gives if flow.place in queue_of]
        if len(takes) <= 1 and len(gives) <= 1 and all(arc.jobs == 1 for arc in takes + gives):
            source = takes[0].queue if takes else NONE
            target = gives[0].queue if gives else NONE
            ends |= gives[0].ends if gives else leaving
            return replace(move, kind=MoveKind.ONE_JOB, ends=ends, source=source, target=target)
        first = len(arcs)
        arcs += takes + gives
        limits = {"takes_from": first, "gives_from": first + len(takes), "gives_to": len(arcs)}
        return replace(move, kind=MoveKind.ANY_JOBS, leaving_stops=leaving, **limits)

    def routes(self, compiled: Compiled, statistics: Statistics, marked: bool = False) -> Routes:
        firings, rows = list(firings_of(compiled)), np.asarray(compiled.tables.transitions)
        kinds = dict(zip(self.net.transitions, rows["kind"].tolist(), strict=True))
        outcomes, moves, arcs = [], list[Move](), list[JobArc]()
        for firing, affected in zip(firings, self._affected(firings), strict=True):
            made = [self._move(index, ends, firing, arcs) for index, ends in affected.items()]
            pick = Pick.HEAD
            if self.net.transitions[firing.transition].servers != 1 and any(
                m.kind != MoveKind.CROSS for m in made
            ):
                pick = _PICKS.get(kinds[firing.transition], Pick.HEAD)
            reads = any((move.start_before, move.stop_before) != (NONE, NONE) for move in made)
            looks_ahead = pick != Pick.HEAD or reads or bool(made and firing.varying())
            outcomes.append(Moves(len(moves), len(moves) + len(made), pick, looks_ahead))
            moves += made
        return Routes(
            marked=0 if marked else NONE,
            n_queues=len(self.queues),
            outcomes=outcomes,
            moves=moves,
            arcs=arcs,
            statistics=statistics,
        )

    def watch(self, routes: Routes, tally: Tally, room: int) -> Watch:
        """The jobs of the initial marking, with room for so many more, and for one in each queue."""
        jobs, queues = list[JobRow](), []
        for _, place, inside in self.queues:
            first, length = len(jobs), self.net.initial[place] if place else 0
            jobs += [
                JobRow(0.0, 0.0, JobStatus.UNTIMED if inside else JobStatus.IDLE, first + k + 1)
                for k in range(length)
            ]
            queues.append(Queue(first, len(jobs) - 1, length))
        free, end = len(jobs), len(jobs) + room + len(queues)
        jobs += [
            JobRow(0.0, 0.0, JobStatus.IDLE, job if job < end else NONE) for job in range(free + 1, end + 1)
        ]
        return Watch(
            under_way=sum(job.passage != JobStatus.IDLE for job in jobs),
            free=free,
            ends=np.asarray(routes.moves)["ends"],
            weights=np.asarray(routes.arcs)["jobs"],
            jobs=jobs,
            queues=[*queues, Queue()],
            tally=tally,
        )
