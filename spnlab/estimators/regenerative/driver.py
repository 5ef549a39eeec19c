"""The driver for regenerative cycles, which also surveys a net for its regeneration points.

A net regenerates when a firing leaves it in one given tangible marking with no general clock and no passage
older than this instant: its future then owes nothing to its past. That includes the exit from a single state,
whose only clock has just run out. Markings are matched by a hash that each firing updates, so the test costs
the same in a net of any size.
"""

from dataclasses import dataclass

import numpy as np

from spnlab.engine.compile.layout import NONE, Tables
from spnlab.engine.core.clocks import clock_after
from spnlab.engine.core.kernel import go_on
from spnlab.engine.core.state import State
from spnlab.engine.native.jit import Code, inline, kernel, routine
from spnlab.engine.native.struct import Floats, Ints, Rows, Struct
from spnlab.simulation.drivers.averages import Averages, Feed, integrate
from spnlab.simulation.drivers.passages import JobStatus, Routes, Watch, fire_watched

CLEAR, UNDER_WAY = -1, -2  # what bars a regeneration, if it is not the clock of a transition


class Total(Code):
    """`totals` has the count of cycles, then for each column the sums of Y, Y², and Y times its base."""

    CYCLES = 0
    SUM = 1
    SQUARE = 2
    CROSS = 3


PRODUCTS = 3
SLOT_SHIFT = 32  # a hash table goes by the upper half of a key, which is mixed best
_MIX = 0x2545F4914F6CDD1D  # the multiplier of xorshift* (Vigna)


@dataclass
class Target:
    """A slot of the hash table of the point and its images. `transition` is NONE for any."""

    key: int
    image: int
    transition: int


class Point(Struct):
    declared: int  # entering it with something in the way is an error
    strict: int  # not even a passage that starts in this instant may be under way
    pattern: int  # of the jobs
    initial_key: int
    n_images: int  # 0 for any marking, in a survey
    mask: int
    n_loose: int
    n_pooled: int
    n_columns: int
    n_areas: int
    n_counts: int
    keys: Ints  # by place: the hash is the sum of key times tokens
    steps: Ints  # by outcome: its change to the hash, loose places aside
    loose: Ints  # the places with an arc of varying weight
    targets: Rows[Target]
    markings: Ints  # of the images, one after another
    reads_marking: Ints  # by transition: whether its delay does
    bases: Ints  # by column: the column that it is divided by
    areas: Rows[Feed]
    counts: Rows[Feed]


@dataclass
class Candidate:
    key: int
    votes: int
    pattern: int


class Survey(Struct):
    """Frequent regeneration points, by a majority vote (Boyer and Moore) in each slot of a hash table."""

    slots: int  # a power of two, or 0 if there is no survey
    candidates: Rows[Candidate]
    markings: Ints
    barred: Ints  # how often each obstacle was met, from UNDER_WAY on


class Cycles(Struct):
    key: int
    last_key: int  # of the tangible marking before
    cause: int  # the transition that began this instant
    began: int  # the serial at which this cycle began, or 0 before the first
    compared: int  # the serial at which markings were last compared
    finished: int
    obstacle: int  # what was found at a declared point
    totals: Floats
    visits: Ints  # by image


@inline
def _mixed(key: int) -> int:
    return np.int64(key) * _MIX  # type: ignore[return-value]


@inline
def _is_stale(state: State, point: Point, index: int) -> bool:
    clock = state.clocks[index]
    return clock.born <= state.instant or (
        clock.born != state.serial and point.reads_marking[clock.owner] != 0
    )


@inline
def _old_clock(state: State, point: Point) -> int:
    index = 0
    while index < state.n_running:
        if _is_stale(state, point, state.heap[index].clock):
            return state.clocks[state.heap[index].clock].owner
        index += 1
    for slot in range(point.n_pooled):
        servers = state.servers[slot]
        # Clocks that stand still are not in the heap: look at the oldest in service, and the oldest out of it.
        for oldest in (servers.first, clock_after(state, servers, servers.last_busy)):
            if oldest != NONE and _is_stale(state, point, oldest):
                return state.clocks[oldest].owner
    return CLEAR


@routine
def _pattern(routes: Routes, watch: Watch) -> int:
    """A hash of the positions of the marked job and of those whose passage starts now; NONE if one is older."""
    pattern, position = 0, 0
    for queue in range(routes.n_queues):
        index = watch.queues[queue].first
        for _ in range(watch.queues[queue].length):
            job = watch.jobs[index]
            position += 1
            if job.passage != JobStatus.IDLE:
                if job.passage != JobStatus.TIMED or job.start != watch.time or job.fine != watch.fine:
                    return NONE
                pattern = _mixed(pattern + position)
            if index == routes.marked:
                pattern = _mixed(pattern - position)
            index = job.next
    return pattern & ~1  # even, so that it is never NONE


@inline
def _image_at(state: State, point: Point, cycles: Cycles, key: int) -> int:
    slot = (key >> SLOT_SHIFT) & point.mask
    while point.targets[slot].image != NONE:
        target = point.targets[slot]
        if target.key == key and target.transition in (NONE, state.transition, cycles.cause):
            return target.image
        slot = (slot + 1) & point.mask
    return NONE


@inline
def _is_at(net: Tables, state: State, point: Point, image: int) -> bool:
    difference = 0
    for place in range(net.n_places):
        difference |= state.marking[place] ^ point.markings[image * net.n_places + place]
    return difference == 0


@routine
def _vote(net: Tables, state: State, survey: Survey, key: int, pattern: int) -> None:
    key = _mixed(key + pattern)
    slot = (key >> SLOT_SHIFT) & (survey.slots - 1)
    candidate = survey.candidates[slot]
    if candidate.votes == 0:
        candidate.key, candidate.pattern = key, pattern
        for place in range(net.n_places):
            survey.markings[slot * net.n_places + place] = state.marking[place]
    candidate.votes += 1 if candidate.key == key else -1


@inline
def _close(state: State, sums: Averages, watch: Watch, point: Point, cycles: Cycles) -> None:
    """End a cycle. What came before the first one is dropped."""
    values, totals = watch.tally.sums, cycles.totals
    values[0], sums.time = sums.time, 0.0
    index = 0
    while index < point.n_areas:
        values[point.areas[index].column], sums.areas[index] = sums.areas[index], 0.0
        index += 1
    if point.n_counts:
        for index in range(point.n_counts):
            values[point.counts[index].column] += sums.firings[point.counts[index].index]
        for index in range(point.n_counts):
            sums.firings[point.counts[index].index] = 0
    counts, column = cycles.began != 0, point.n_columns
    while column > 0:  # backwards, since a base comes before its columns
        column -= 1
        value = values[column]
        if counts and value != 0:
            totals[Total.SUM + PRODUCTS * column] += value
            totals[Total.SQUARE + PRODUCTS * column] += value * value
            totals[Total.CROSS + PRODUCTS * column] += value * values[point.bases[column]]
        values[column] = 0.0
    totals[Total.CYCLES] += counts
    cycles.finished += counts
    cycles.began = state.serial


@inline
def _is_confirmed(net: Tables, state: State, point: Point, cycles: Cycles, image: int) -> bool:
    """Comparing the markings may cost one place a firing. Between such times, the 64-bit hash decides."""
    if point.n_images and state.serial - cycles.compared >= net.n_places:
        cycles.compared = state.serial
        return _is_at(net, state, point, image)
    return True


@inline
def _inspect(state: State, routes: Routes, watch: Watch, point: Point) -> tuple[int, int]:
    """On entering the point: what bars a regeneration, or CLEAR, and the pattern of the jobs."""
    obstacle, pattern = _old_clock(state, point), 0
    if obstacle == CLEAR and (watch.under_way or routes.marked != NONE):
        pattern = NONE if point.strict else _pattern(routes, watch)
        obstacle = UNDER_WAY if pattern == NONE else CLEAR
    return obstacle, pattern


@kernel
def run_cycles(
    net: Tables,
    state: State,
    sums: Averages,
    routes: Routes,
    watch: Watch,
    point: Point,
    cycles: Cycles,
    survey: Survey,
    wanted: int,
    events: int,
) -> int:
    """Go on for `events` firings, until `wanted` more cycles have ended, until the first one begins, or until a
    declared point meets an obstacle. Return the firings made."""
    made, fault = 0, state.fault
    cycles.finished = 0
    while made < events and not fault.code:
        wait = go_on(net, state)
        if fault.code or not integrate(net, state, sums, wait):
            break
        fire_watched(net, state, routes, watch, wait)
        made += 1
        cycles.cause = state.transition if wait > 0 else cycles.cause
        key = cycles.key = cycles.key + point.steps[state.outcome]
        if state.n_ready:
            continue
        index = 0
        while index < point.n_loose:
            key += point.keys[point.loose[index]] * state.marking[point.loose[index]]
            index += 1
        image = _image_at(state, point, cycles, key) if point.n_images else 0
        ends = False
        if image != NONE and _is_confirmed(net, state, point, cycles, image):
            obstacle, pattern = _inspect(state, routes, watch, point)
            if obstacle != CLEAR:
                if survey.slots:
                    survey.barred[obstacle - UNDER_WAY] += 1
                # A firing that leaves the marking as it was does not enter it, and the first instant has no past.
                if point.declared and key != cycles.last_key and watch.time > 0:
                    cycles.obstacle = obstacle
                    ends = True
            elif survey.slots:
                _vote(net, state, survey, key, pattern)
            elif pattern == point.pattern:
                ends = cycles.began == 0
                cycles.visits[image] += 1
                _close(state, sums, watch, point, cycles)
        cycles.last_key = key
        if ends or (image != NONE and cycles.finished == wanted):
            break
    return made
