"""The driver for probes: short paths that take a departure, and run until the marking is a usual one again."""

import math
from dataclasses import dataclass

from spnlab.engine.compile.layout import NONE, Tables
from spnlab.engine.core import faults
from spnlab.engine.core.clocks import is_set, pace_of, redraw, work_left
from spnlab.engine.core.faults import Failure
from spnlab.engine.core.kernel import advance, fire, next_wait, start
from spnlab.engine.core.state import State
from spnlab.engine.core.streams import uniform
from spnlab.engine.native import libm
from spnlab.engine.native.jit import Code, inline, kernel, routine
from spnlab.engine.native.primitives import copy_words
from spnlab.engine.native.struct import Floats, Ints, Rows, Struct
from spnlab.simulation.checks.probes import departures
from spnlab.simulation.checks.probes.departures import KEY_FACTOR, KEY_MODULUS, ProbeRow, Strata, Way, offer
from spnlab.simulation.drivers.averages import Feed, amount_of
from spnlab.simulation.drivers.targets import TABOO, Ending, is_late, outcome_of


class ProbeStatus(Code):
    OPEN = 0
    FALLEN = 1  # but still under way
    CLIMBED = 2
    ENDED = 3
    STUCK = 4  # it can never come back
    CROWDED = 5


TIME, ARRIVALS = 0, 1  # columns of a probe's sums; the second is for runs that end

_ALWAYS_LOOKED = 16  # firings at the start of a probe
_THINNING = 256  # after each so many firings, a probe looks around at fewer of them
_EVEN_STEPS = 4  # of a context; those beyond grow in proportion


@dataclass
class Watched:
    """A cell on which the measures depend, and how it usually stands."""

    cell: int
    mean: float
    sharpness: float  # 1 over its variance
    step: float  # a distance from the mean that makes another context
    reach: float  # one at which no marking is usual, however usual its other cells are
    height: int  # the counts at which a climb starts, upwards and downwards
    depth: int
    before: int  # its count before the present firing


@dataclass
class Gaps:
    """The times between a transition's firings."""

    last: float
    shortest: float
    longest: float
    count: int


class Itinerary(Struct):
    """What all probes of a run have in common, and how far the present ones go."""

    is_transient: int
    horizon: float
    n_watched: int
    radius: float  # a marking is usual if its summed squares of standard scores are no more
    stride: int  # the firings for each look around, on a large net
    looks: int  # how many have been taken
    n_columns: int
    n_areas: int
    n_tokens: int
    n_counts: int
    limit: int  # of a probe's firings
    goal: float  # of a climb, as is the floor below which it has fallen
    floor: float
    watched: Rows[Watched]
    areas: Rows[Feed]
    tokens: Rows[Feed]
    counts: Rows[Feed]
    ages: Ints  # by transition: whether the age of its clock is worth a climb


class Pool(Struct):
    n_probes: int
    probes: Rows[ProbeRow]
    states: Ints
    sums: Floats


@routine
def _look_around(state: State, itinerary: Itinerary, strata: Strata) -> float:
    """Set the context, and return the marking's distance from the usual."""
    distance, context = 0.0, 0
    for index in range(itinerary.n_watched):
        row = itinerary.watched[index]
        row.before = state.marking[row.cell]
        offset = row.before - row.mean
        distance += offset * offset * row.sharpness if abs(offset) < row.reach else math.inf
        steps = abs(offset) / row.step
        if steps >= 1:
            if steps > _EVEN_STEPS:
                steps = _EVEN_STEPS + 2 * libm.log(steps / _EVEN_STEPS)
            context = (context * KEY_FACTOR + index) % KEY_MODULUS
            context = (context * KEY_FACTOR + 2 * int(steps) + (offset > 0)) % KEY_MODULUS
    strata.context = context
    return distance


@inline
def _holds_clock(state: State, probe: ProbeRow) -> bool:
    return probe.clock != NONE and is_set(state, probe.clock) and state.clocks[probe.clock].born == probe.born


@inline
def _pass_time(state: State, itinerary: Itinerary, pool: Pool, at: int, wait: float) -> None:
    if wait > 0:
        pool.sums[at + TIME] += wait
        for index in range(itinerary.n_areas):
            pool.sums[at + itinerary.areas[index].column] += (
                state.signals[itinerary.areas[index].index] * wait
            )
        for index in range(itinerary.n_tokens):
            pool.sums[at + itinerary.tokens[index].column] += (
                state.marking[itinerary.tokens[index].index] * wait
            )


@routine
def _pay(net: Tables, state: State, itinerary: Itinerary, pool: Pool, at: int) -> None:
    """The areas are those of the first signals, in order."""
    for payment in range(net.payments_from[state.transition], net.payments_from[state.transition + 1]):
        feed = itinerary.areas[net.payments[payment].signal]
        pool.sums[at + feed.column] += amount_of(net, state, payment)


@routine
def _climb_age(net: Tables, state: State, itinerary: Itinerary, pool: Pool, probe: ProbeRow, at: int) -> int:
    """A clock may come to the goal between two firings."""
    if not _holds_clock(state, probe):
        return ProbeStatus.FALLEN
    clock = state.clocks[probe.clock]
    if state.n_ready or clock.position == NONE:
        return ProbeStatus.OPEN
    age, pace = clock.length - work_left(net, state, probe.clock), pace_of(net, state, clock.owner)
    wait, needed = next_wait(state), max(itinerary.goal - age, 0.0) / pace
    if is_late(probe.elapsed + min(wait, needed), itinerary.horizon):
        return ProbeStatus.OPEN
    probe.best = age + wait * pace
    if needed >= wait:
        return ProbeStatus.OPEN
    _pass_time(state, itinerary, pool, at, needed)
    state.now += needed
    probe.elapsed += needed
    return ProbeStatus.CLIMBED


@inline
def _climb(net: Tables, state: State, itinerary: Itinerary, pool: Pool, probe: ProbeRow, at: int) -> int:
    if probe.kind == Way.AGE:
        return _climb_age(net, state, itinerary, pool, probe, at)
    level = state.marking[probe.element] if probe.kind == Way.HEIGHT else -state.marking[probe.element]
    probe.best = max(probe.best, level)
    if level >= itinerary.goal:
        return ProbeStatus.CLIMBED
    return ProbeStatus.FALLEN if level < itinerary.floor else ProbeStatus.OPEN


@routine
def _offer_starts(net: Tables, state: State, itinerary: Itinerary, strata: Strata, probe: ProbeRow) -> None:
    """After a firing: the climbs that start with it, and the rare delays that its new clocks could have had."""
    for index in range(itinerary.n_watched):
        row = itinerary.watched[index]
        tokens = state.marking[row.cell]
        if row.before < row.height <= tokens:
            offer(state, strata, probe, 1.0, Way.HEIGHT, row.cell, NONE, NONE, 0)
        if tokens <= row.depth < row.before:
            offer(state, strata, probe, 1.0, Way.DEPTH, row.cell, NONE, NONE, 0)
    for position in range(state.n_running):
        index = state.heap[position].clock
        clock = state.clocks[index]
        if clock.born == state.serial:
            if itinerary.ages[clock.owner]:
                offer(state, strata, probe, 1.0, Way.AGE, clock.owner, index, NONE, 0)
            if net.transitions[clock.owner].components_to - net.transitions[clock.owner].components_from > 1:
                departures.offer_long_delay(net, state, strata, probe, index)


@inline
def _status_after(code: int) -> int:
    """A value that fails far from the usual markings ends a probe, but no run that never gets there."""
    if code == Failure.CROWDED:
        return ProbeStatus.CROWDED
    return ProbeStatus.STUCK if code == Failure.TIMELESS or code == Failure.OVERFLOW else ProbeStatus.ENDED


@inline
def _step(
    net: Tables, state: State, itinerary: Itinerary, pool: Pool, strata: Strata, probe: ProbeRow, at: int
) -> int:
    """Make a probe's next firing, and return its status. Its sums begin `at`. One of no kind only offers."""
    status, is_forced = probe.status, probe.pending and probe.kind <= Way.OUTCOME
    if probe.pending and probe.kind == Way.LONG_DELAY:
        departures.lengthen(net, state, probe.clock, probe.component)
    elif probe.pending and not is_forced:
        redraw(net, state)
    probe.pending = 0
    if probe.kind >= Way.AGE and status == ProbeStatus.OPEN:
        status = _climb(net, state, itinerary, pool, probe, at)
        if status == ProbeStatus.CLIMBED:
            return ProbeStatus.CLIMBED
        if status == ProbeStatus.FALLEN and not probe.goes_on:
            return ProbeStatus.ENDED

    left = max(itinerary.horizon - probe.elapsed, 0.0)
    stride = 1 if probe.firings < _ALWAYS_LOOKED else itinerary.stride * (1 + probe.firings // _THINNING)
    looks = stride == 1 or uniform(state.random) * stride < 1
    if looks:
        strata.share = probe.rate * stride
        itinerary.looks += 1
        is_usual = _look_around(state, itinerary, strata) <= itinerary.radius and state.n_ready == 0
        if not is_forced:
            may_return = status == ProbeStatus.FALLEN or NONE < probe.kind <= Way.LONG_DELAY
            if is_usual and may_return and not _holds_clock(state, probe):
                return ProbeStatus.ENDED
            departures.offer_firings(net, state, strata, probe, not itinerary.is_transient, left)

    if is_forced:
        wait = departures.force(net, state, probe, left)
        probe.clock = NONE
    else:
        wait = advance(net, state)
    probe.elapsed += wait
    if is_late(probe.elapsed, itinerary.horizon):
        if left < math.inf:
            _pass_time(state, itinerary, pool, at, left)
        return ProbeStatus.ENDED if itinerary.is_transient else ProbeStatus.STUCK
    if state.fault.code:
        return _status_after(state.fault.code)
    if itinerary.is_transient:
        probe.armed |= state.signals[TABOO] == 0
    _pass_time(state, itinerary, pool, at, wait)
    if looks and net.transitions[state.transition].chooses and not (is_forced and probe.kind == Way.OUTCOME):
        departures.offer_outcomes(net, state, strata, probe)
    for index in range(itinerary.n_counts):
        pool.sums[at + itinerary.counts[index].column] += itinerary.counts[index].index == state.transition
    if net.n_payments:
        _pay(net, state, itinerary, pool, at)

    fire(net, state)
    if state.fault.code:
        return _status_after(state.fault.code)
    ending = outcome_of(net, state, probe.armed) if itinerary.is_transient else Ending.OPEN
    if ending != Ending.OPEN:
        pool.sums[at + ARRIVALS] += ending == Ending.REACHED
        return ProbeStatus.ENDED
    if looks:
        _offer_starts(net, state, itinerary, strata, probe)
    return status


@kernel
def run_probes(
    net: Tables, state: State, itinerary: Itinerary, pool: Pool, strata: Strata, events: int
) -> int:
    """Take each probe that is under way up to the course's limit, with at most `events` firings in all."""
    made = 0
    for index in range(pool.n_probes):
        probe = pool.probes[index]
        if probe.status > ProbeStatus.FALLEN or probe.firings >= itinerary.limit or made == events:
            continue
        copy_words(state.words, 0, pool.states, index * state.size, state.size)
        while probe.status <= ProbeStatus.FALLEN and probe.firings < itinerary.limit and made < events:
            probe.status = _step(net, state, itinerary, pool, strata, probe, index * itinerary.n_columns)
            probe.firings += 1
            made += 1
        state.fault.code = 0
        copy_words(pool.states, index * state.size, state.words, 0, state.size)
    return made


class Timing(Struct):
    """The clock of a survey's path, and by transition the gaps between its firings."""

    time: float
    elapsed: float
    armed: int
    is_over: int  # a run that ends has done so
    gaps: Rows[Gaps]


@inline
def _note_gap(timing: Timing, transition: int) -> None:
    gaps = timing.gaps[transition]
    if gaps.count:
        gap = timing.time - gaps.last
        gaps.shortest = gap if gaps.count == 1 else min(gaps.shortest, gap)
        gaps.longest = max(gaps.longest, gap)
    gaps.last = timing.time
    gaps.count += 1


@kernel
def run_survey(
    net: Tables, state: State, itinerary: Itinerary, timing: Timing, pool: Pool, frames: int, spacing: int
) -> None:
    """Add states of the path to the pool, about `spacing` firings apart. `best` gets the time spent in each."""
    while frames and not state.fault.code:
        if timing.is_over:
            start(net, state)
            timing.elapsed, timing.armed, timing.is_over = 0.0, 0, 0
        if uniform(state.random) * spacing < 1:
            probe = pool.probes[pool.n_probes]
            copy_words(pool.states, pool.n_probes * state.size, state.words, 0, state.size)
            probe.elapsed, probe.armed = timing.elapsed, timing.armed
            probe.best = 0.0 if state.n_ready else next_wait(state)
            pool.n_probes += 1
            frames -= 1
        if itinerary.is_transient:
            timing.armed |= state.signals[TABOO] == 0
        wait = advance(net, state)
        timing.elapsed += wait
        if is_late(timing.elapsed, itinerary.horizon):
            if not itinerary.is_transient:
                faults.fail(state.fault, Failure.DEADLOCK, NONE, math.nan)
            timing.is_over = 1
        elif not state.fault.code:
            timing.time += wait
            _note_gap(timing, state.transition)
            fire(net, state)
            timing.is_over = itinerary.is_transient and outcome_of(net, state, timing.armed) != Ending.OPEN
