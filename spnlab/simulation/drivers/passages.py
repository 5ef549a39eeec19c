"""Following passages as the kernel fires: a queue of jobs for each place that is watched.

A passage given by boundaries alone has one queue, which a start joins and a stop leaves. Each outcome lists the
moves that it can make, so a firing costs nothing for the passages that it cannot affect.
"""

from dataclasses import dataclass

from spnlab.engine.compile.layout import NONE, Tables
from spnlab.engine.core.faults import Failure, fail
from spnlab.engine.core.firing import count, degree
from spnlab.engine.core.kernel import fire, go_on
from spnlab.engine.core.state import State
from spnlab.engine.core.streams import uniform
from spnlab.engine.native.jit import Code, inline, kernel, routine
from spnlab.engine.native.struct import Ints, Rows, Struct
from spnlab.simulation.drivers.averages import Averages, integrate
from spnlab.simulation.drivers.tally import Statistics, Tally, record


class JobStatus(Code):
    IDLE = 0  # it is in no passage
    TIMED = 1
    UNTIMED = 2  # its passage was under way in the initial marking


class Pick(Code):
    """Which of the jobs in an input place a firing takes."""

    HEAD = 0
    BY_CLOCK = 1
    BY_CHANCE = 2


START, STOP = 1, 2


class MoveKind(Code):
    CROSS = 0  # of boundaries alone
    ONE_JOB = 1
    ANY_JOBS = 2


@dataclass
class JobRow:
    start: float
    fine: float
    passage: int
    next: int


@dataclass
class Queue:
    first: int = NONE
    last: int = NONE
    length: int = 0
    starts: int = 0  # this and the next are counted for boundaries alone
    idle_stops: int = 0


@dataclass
class JobArc:
    """An arc of a job place. Its weight is the `term`, unless that is NONE. `ends` says whether a job that
    enters the place thereby STARTs or STOPs."""

    queue: int
    jobs: int
    term: int
    ends: int


@dataclass
class Move:
    """What one outcome does to one passage. The four conditions are signals, or NONE.

    ONE_JOB goes from the queue `source` to `target`, either of which may be NONE. ANY_JOBS follow the arcs.
    """

    kind: int
    series: int
    ends: int  # START and STOP, if the conditions hold
    start_before: int
    start_after: int
    stop_before: int
    stop_after: int
    source: int = NONE
    target: int = NONE
    takes_from: int = 0
    gives_from: int = 0
    gives_to: int = 0
    leaving_stops: int = 0


@dataclass
class Moves:
    moves_from: int
    moves_to: int
    pick: int
    looks_ahead: int  # something must be read before the firing


class Routes(Struct):
    marked: int  # the only job whose passages are recorded, or NONE
    n_queues: int
    outcomes: Rows[Moves]
    moves: Rows[Move]
    arcs: Rows[JobArc]
    statistics: Statistics


class Watch(Struct):
    time: float
    fine: float  # what rounding has lost of `time`, so that short passages stay exact in long runs
    under_way: int
    ended: int  # the passages of all jobs, marked or not
    free: int
    rank: int
    ends: Ints  # by move, and `weights` by arc: what was read before the firing
    weights: Ints
    jobs: Rows[JobRow]
    queues: Rows[Queue]
    tally: Tally


@inline
def _push(watch: Watch, queue: int, job: int) -> None:
    row = watch.queues[queue]
    if row.length:
        watch.jobs[row.last].next = job
    else:
        row.first = job
    row.last = job
    row.length += 1


@inline
def _pull(watch: Watch, queue: int, rank: int) -> int:
    row, jobs = watch.queues[queue], watch.jobs
    row.length -= 1
    job = row.first
    if rank == 0:
        row.first = jobs[job].next
        return job
    ahead = job
    while rank > 0:
        ahead, job, rank = job, jobs[job].next, rank - 1
    jobs[ahead].next = jobs[job].next
    if row.last == job:
        row.last = ahead
    return job


@inline
def _new_job(state: State, watch: Watch) -> int:
    job = watch.free
    if job == NONE:
        fail(state.fault, Failure.CROWDED, state.transition, 1.0)
    else:
        watch.free = watch.jobs[job].next
    return job


@inline
def _discard(watch: Watch, job: int) -> None:
    row = watch.jobs[job]
    watch.under_way -= row.passage != JobStatus.IDLE
    row.passage, row.next = JobStatus.IDLE, watch.free
    watch.free = job


@inline
def _start(watch: Watch, job: int) -> None:
    row = watch.jobs[job]
    if row.passage == JobStatus.IDLE:
        row.passage, row.start, row.fine = JobStatus.TIMED, watch.time, watch.fine
        watch.under_way += 1


@inline
def _stop(routes: Routes, watch: Watch, move: Move, job: int) -> None:
    row = watch.jobs[job]
    if row.passage == JobStatus.IDLE:
        return
    if row.passage == JobStatus.TIMED:
        watch.ended += 1
        if (routes.marked == NONE) | (routes.marked == job):
            record(
                routes.statistics,
                watch.tally,
                move.series,
                (watch.time - row.start) + (watch.fine - row.fine),
            )
    row.passage = JobStatus.IDLE
    watch.under_way -= 1


@inline
def _cross(state: State, routes: Routes, watch: Watch, move: Move, ends: int) -> None:
    queue = watch.queues[move.source]
    if ends & STOP:
        if queue.length:
            job = _pull(watch, move.source, 0)
            _stop(routes, watch, move, job)
            _discard(watch, job)
        else:
            queue.idle_stops += 1
    if ends & START:
        job = _new_job(state, watch)
        if job != NONE:
            queue.starts += 1
            _start(watch, job)
            _push(watch, move.source, job)


@inline
def _carry_one(state: State, routes: Routes, watch: Watch, move: Move, ends: int) -> None:
    if move.source == NONE:
        job = _new_job(state, watch)
        if job == NONE:
            return
    else:
        job = _pull(watch, move.source, watch.rank)
        if ends & STOP:
            _stop(routes, watch, move, job)
    if move.target == NONE:
        _discard(watch, job)
        return
    if ends & START:
        _start(watch, job)
    _push(watch, move.target, job)


@routine
def _carry(state: State, routes: Routes, watch: Watch, move: Move, ends: int) -> None:
    """The k-th job taken becomes the k-th token given. The last queue holds the jobs in between."""
    hand, index = routes.n_queues, move.takes_from
    while index < move.gives_from:
        left = weight = watch.weights[index]
        while left > 0:
            job = _pull(watch, routes.arcs[index].queue, watch.rank * weight)
            if ends & STOP:
                _stop(routes, watch, move, job)
            _push(watch, hand, job)
            left -= 1
        index += 1
    while index < move.gives_to:
        arc, left = routes.arcs[index], watch.weights[index]
        while left > 0:
            job = _pull(watch, hand, 0) if watch.queues[hand].length else _new_job(state, watch)
            if job == NONE:
                return
            if arc.ends & STOP:
                _stop(routes, watch, move, job)
            elif (ends | arc.ends) & START:
                _start(watch, job)
            _push(watch, arc.queue, job)
            left -= 1
        index += 1
    while watch.queues[hand].length:
        job = _pull(watch, hand, 0)
        if move.leaving_stops:
            _stop(routes, watch, move, job)
        _discard(watch, job)


@inline
def _allowed(state: State, ends: int, start: int, stop: int) -> int:
    if start != NONE and state.signals[start] != 1:
        ends &= STOP
    if stop != NONE and state.signals[stop] != 1:
        ends &= START
    return ends


@routine
def _look_ahead(net: Tables, state: State, routes: Routes, watch: Watch) -> None:
    row, marking, transition = routes.outcomes[state.outcome], state.marking, state.transition
    if row.pick == Pick.BY_CLOCK:
        watch.rank = state.rank
    elif row.pick == Pick.BY_CHANCE:
        watch.rank = int(uniform(state.random) * degree(net, marking, transition, state.fault))
    for index in range(row.moves_from, row.moves_to):
        move = routes.moves[index]
        watch.ends[index] = _allowed(state, move.ends, move.start_before, move.stop_before)
        for arc in range(move.takes_from, move.gives_to):
            term = routes.arcs[arc].term
            if term != NONE:
                watch.weights[arc] = count(net, marking, term, state.fault, Failure.ARC, transition)


@inline
def _make_moves(state: State, routes: Routes, watch: Watch, index: int, stop: int) -> None:
    while index < stop:
        move = routes.moves[index]
        ends = _allowed(state, watch.ends[index], move.start_after, move.stop_after)
        if move.kind == MoveKind.ONE_JOB:
            _carry_one(state, routes, watch, move, ends)
        elif move.kind == MoveKind.CROSS:
            _cross(state, routes, watch, move, ends)
        else:
            _carry(state, routes, watch, move, ends)
        index += 1
    watch.rank = 0


@inline
def let_pass(watch: Watch, wait: float) -> None:
    time = watch.time + wait
    rounded = time - watch.time
    watch.fine += (watch.time - (time - rounded)) + (wait - rounded)  # Knuth's two-sum
    watch.time = time


@inline
def fire_watched(net: Tables, state: State, routes: Routes, watch: Watch, wait: float) -> None:
    """`fire`, after the time `wait`, and follow the passages."""
    let_pass(watch, wait)
    row = routes.outcomes[state.outcome]
    if row.looks_ahead:
        _look_ahead(net, state, routes, watch)
    fire(net, state)
    if row.moves_from < row.moves_to and not state.fault.code:
        _make_moves(state, routes, watch, row.moves_from, row.moves_to)


@kernel
def run_passages(
    net: Tables, state: State, sums: Averages, routes: Routes, watch: Watch, events: int
) -> None:
    fault = state.fault
    while events > 0 and not fault.code:
        wait = go_on(net, state)
        if fault.code or not integrate(net, state, sums, wait):
            break
        fire_watched(net, state, routes, watch, wait)
        events -= 1
