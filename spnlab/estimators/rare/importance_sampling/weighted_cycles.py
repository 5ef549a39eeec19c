"""The driver for importance sampling: cycles from one visit of the usual marking to the next.

Each cycle is run once under every policy of `biasing`, from the same state. The unbiased path comes last, and the
next cycle begins where it ends. So cycles begin as they do in the net, whatever clocks run on between them (the
A-cycles of Nicola, Shahabuddin, Heidelberger and Glynn, 1993), and no weight outlives its cycle.
"""

import math

from spnlab.engine.compile.layout import NONE, Tables
from spnlab.engine.core import faults
from spnlab.engine.core.clocks import TIE, is_set
from spnlab.engine.core.faults import Failure
from spnlab.engine.core.kernel import fire, start
from spnlab.engine.core.state import State
from spnlab.engine.native.jit import Code, inline, kernel, routine
from spnlab.engine.native.primitives import copy_words
from spnlab.engine.native.struct import Floats, Ints, Struct
from spnlab.estimators.rare.importance_sampling.biasing import (
    N_POLICIES,
    UNBIASED,
    Bias,
    advance_biased,
    weight_of,
)
from spnlab.simulation.drivers.averages import amount_of
from spnlab.simulation.drivers.targets import TABOO, Ending, outcome_of


class Unit(Code):
    """What is observed at a time."""

    CYCLE = 0  # one cycle of a long run
    WHOLE_RUN = 1  # a run from the initial marking to its end
    RENEWALS = 2  # the way from there to a regeneration, and a few independent cycles after it
    CYCLE_OF_RUN = 3  # one cycle of a run that never regenerates; after its end the next run begins


class Weighted(Code):
    """The columns, of which all but the first three are weighted. With RENEWALS, the first way has its own."""

    UNITS = 0
    CYCLES = 1
    FOUND_OUTSIDE = 2
    TIME = 3
    EARNED = 4  # the reward above the usual rate, or the arrivals
    LOST = 5
    FIRST_TIME = 6
    FIRST_RETURNS = 7
    FIRST_ARRIVALS = 8
    FIRST_TIME_TO_ARRIVE = 9
    SHIFT_TO_ARRIVE = 10  # the time of cycles that arrive, but for an exponential stay in the usual marking
    SHIFT_SQUARED = 11  # the square of that time, of all cycles
    BY_TIME = 12  # from here on, arrivals by their time


LONGEST_PATH = 1 << 22  # firings, after which a path is taken never to return
_EXPLORING = 64  # firings of a path; biased blindly for longer, it would only lose its weight
RENEWALS_A_UNIT = 16


class SteeringTable(Struct):
    """What a path is still worth after each firing in each marking that a model knows. See `key_of`."""

    unit: int
    n_markings: int
    usual: int  # the key of the marking in which cycles end
    usual_has_clocks: int
    usual_rate: float  # of the reward there
    time_worth: float  # of a unit of time spent elsewhere
    scale: float  # about what a cycle earns
    horizon: float
    lead_in: float  # the time before which no cycle of a long run counts
    n_times: int
    times: Floats
    codes: Ints  # by place
    keys: Ints  # rising
    doomed: Ints  # by key: the target cannot be reached
    edges_from: Ints  # by key
    edges_to: Ints
    outcomes: Ints  # by edge
    worths: Floats


class Walk(Struct):
    """Where a stream stands."""

    under_way: int  # a unit
    cycles: int  # of that unit, that have ended
    is_stuck: int
    length: int  # the firings of the unbiased paths, which follow one another
    fired: Ints  # the same by transition
    # The present path.
    firings: int
    elapsed: float
    armed: int
    time: float
    away: float  # the part of `time` outside the usual marking
    earned: float
    found: float  # the same with every sign positive
    has_left: int  # the markings that the steering knows
    # The start of its cycle.
    first_elapsed: float
    first_armed: int
    first_drawn: int
    first_state: Ints
    first_ages: Floats
    # What each cycle has found, weighted and in units of the steering's scale.
    cycle_found: float
    total: float
    squares: float
    largest: float
    last_column: int  # that is not 0
    pending: Floats  # the columns of the present unit
    bias: Bias


@inline
def key_of(net: Tables, state: State, steering: SteeringTable) -> int:
    """A linear hash of the marking, which wraps around."""
    key = 0
    for place in range(net.n_places):
        key += steering.codes[place] * state.marking[place]
    return key


@inline
def _position_of(steering: SteeringTable, key: int) -> int:
    low, count = 0, steering.n_markings
    while count > 1:
        half = count >> 1
        low += half * (steering.keys[low + half] <= key)
        count -= half
    return low if steering.keys[low] == key else NONE


@routine
def _begin_path(state: State, walk: Walk, policy: int) -> None:
    bias = walk.bias
    walk.firings = walk.has_left = bias.stretchable = 0
    walk.time = walk.away = walk.earned = walk.found = 0.0
    walk.elapsed, walk.armed, bias.drawn = walk.first_elapsed, walk.first_armed, walk.first_drawn
    bias.policy = policy
    for index in range(state.n_clocks):
        bias.hazards.ages[index] = walk.first_ages[index]
    for each in range(N_POLICIES):
        bias.ratios[each] = 1.0


@routine
def _begin_cycle(state: State, walk: Walk) -> None:
    copy_words(walk.first_state, 0, state.words, 0, state.size)
    walk.first_elapsed, walk.first_armed, walk.first_drawn = walk.elapsed, walk.armed, walk.bias.drawn
    for index in range(state.n_clocks):
        walk.first_ages[index] = walk.bias.hazards.ages[index]
    _begin_path(state, walk, 0)


@routine
def _regenerates(state: State, bias: Bias) -> bool:
    """Whether every clock has only just been set."""
    for index in range(state.n_clocks):  # noqa: SIM110 (compiled code has no generators)
        if is_set(state, index) and state.clocks[index].born <= bias.drawn:
            return False
    return True


@routine
def _look_ahead(steering: SteeringTable, walk: Walk, position: int) -> None:
    bias = walk.bias
    bias.is_guided = position != NONE
    bias.explores = walk.firings < _EXPLORING and walk.found == 0
    bias.worth = walk.found + steering.time_worth * walk.away
    if position == NONE:
        walk.has_left = 1
    else:
        for edge in range(steering.edges_from[position], steering.edges_to[position]):
            bias.worth_after[steering.outcomes[edge]] = steering.worths[edge]


@routine
def _step(net: Tables, state: State, steering: SteeringTable, walk: Walk) -> int:
    """Make the path's next firing, and return OPEN; or return how the path has ended."""
    bias, key, excess = walk.bias, key_of(net, state, steering), 0.0
    if steering.unit == Unit.CYCLE:
        excess = state.signals[0] - steering.usual_rate if state.n_ready == 0 else 0.0
    else:
        outcome = outcome_of(net, state, walk.armed)
        if outcome != Ending.OPEN:
            return outcome
        walk.armed |= state.signals[TABOO] == 0
    is_away = key != steering.usual
    if not is_away and walk.firings > 0 and (steering.unit != Unit.RENEWALS or _regenerates(state, bias)):
        return Ending.RETURNED
    position = _position_of(steering, key)
    if position != NONE and steering.doomed[position]:
        return Ending.MISSED
    _look_ahead(steering, walk, position)
    bias.worth_rate = abs(excess) + steering.time_worth * is_away
    wait = advance_biased(net, state, bias, max(steering.horizon * (1 + TIE) - walk.elapsed, 0.0))
    if wait == math.inf and steering.unit == Unit.CYCLE:
        faults.fail(state.fault, Failure.DEADLOCK, NONE, 0.0)
    if wait == math.inf or state.fault.code:
        return Ending.MISSED
    if wait > 0:
        walk.elapsed += wait
        walk.time += wait
        walk.away += wait * is_away
        walk.earned += wait * excess
        walk.found += wait * abs(excess)
    if net.n_payments:
        for payment in range(net.payments_from[state.transition], net.payments_from[state.transition + 1]):
            amount = amount_of(net, state, payment)
            walk.earned += amount
            walk.found += abs(amount)
    fire(net, state)
    walk.firings += 1
    walk.fired[state.transition] += bias.policy == UNBIASED
    return Ending.OPEN


@inline
def _column_of(steering: SteeringTable, elapsed: float) -> int:
    """That of the first time which is not before `elapsed`."""
    low, count = 0, steering.n_times
    while count > 1:
        half = count >> 1
        low += half * (steering.times[low + half - 1] * (1 + TIE) < elapsed)
        count -= half
    return Weighted.BY_TIME + low


@routine
def _count_path(steering: SteeringTable, walk: Walk, ending: int) -> None:
    sums, weight = walk.pending, weight_of(walk.bias)
    if ending == Ending.REACHED:
        walk.earned = walk.found = 1.0
    walk.cycle_found += weight * walk.found / steering.scale
    sums[Weighted.FOUND_OUTSIDE] += walk.has_left and walk.found > 0
    sums[Weighted.LOST] += weight * (ending == Ending.MISSED)
    if steering.unit == Unit.RENEWALS and walk.cycles == 0:
        sums[Weighted.FIRST_TIME] += weight * walk.time
        sums[Weighted.FIRST_RETURNS] += weight * (ending == Ending.RETURNED)
        sums[Weighted.FIRST_ARRIVALS] += weight * walk.earned
        sums[Weighted.FIRST_TIME_TO_ARRIVE] += weight * walk.earned * walk.time
        return
    shift = walk.time if steering.usual_has_clocks else walk.away
    sums[Weighted.TIME] += weight * walk.time
    sums[Weighted.EARNED] += weight * walk.earned
    sums[Weighted.SHIFT_SQUARED] += weight * shift * shift
    if ending == Ending.REACHED:
        column = _column_of(steering, walk.elapsed)
        sums[column] += weight
        sums[Weighted.SHIFT_TO_ARRIVE] += weight * shift
        walk.last_column = max(walk.last_column, column)


@routine
def _count_cycle(walk: Walk) -> None:
    walk.total += walk.cycle_found
    walk.squares += walk.cycle_found * walk.cycle_found
    walk.largest = max(walk.largest, walk.cycle_found)
    walk.cycle_found = 0.0
    walk.cycles += 1
    walk.pending[Weighted.CYCLES] += 1


@routine
def _end_path(state: State, steering: SteeringTable, walk: Walk, ending: int) -> bool:
    """Count the path, begin the next one, and return whether that ends a unit."""
    is_warming_up = steering.unit == Unit.CYCLE and walk.cycles == 0
    if is_warming_up:
        if walk.elapsed < steering.lead_in:
            walk.firings = 0
            return False
        walk.cycles = 1
    else:
        _count_path(steering, walk, ending)
        if walk.bias.policy != UNBIASED:
            copy_words(state.words, 0, walk.first_state, 0, state.size)
            _begin_path(state, walk, walk.bias.policy + 1)
            return False
        _count_cycle(walk)
        walk.length += walk.firings
    if ending != Ending.RETURNED or (steering.unit == Unit.RENEWALS and walk.cycles > RENEWALS_A_UNIT):
        walk.under_way = 0
        return True
    _begin_cycle(state, walk)
    return steering.unit in (Unit.CYCLE, Unit.CYCLE_OF_RUN) and not is_warming_up


@kernel
def run_cycles(
    net: Tables, state: State, steering: SteeringTable, walk: Walk, units: int, events: int, sums: Floats
) -> int:
    """Add up to so many whole `units` to `sums`, and return the firings made. A path without any costs one."""
    made = 0
    while units > 0 and made < events and not state.fault.code and not walk.is_stuck:
        if not walk.under_way:
            start(net, state)
            walk.under_way, walk.cycles, walk.elapsed, walk.armed, walk.bias.drawn = 1, 0, 0.0, 0, NONE
            _begin_cycle(state, walk)
            if steering.unit == Unit.CYCLE:
                walk.bias.policy = UNBIASED
            continue
        ending = _step(net, state, steering, walk)
        made += ending == Ending.OPEN or walk.firings == 0
        walk.is_stuck = walk.firings >= LONGEST_PATH
        if ending != Ending.OPEN and not state.fault.code and _end_path(state, steering, walk, ending):
            walk.pending[Weighted.UNITS] = 1
            for column in range(max(walk.last_column, Weighted.BY_TIME) + 1):
                sums[column] += walk.pending[column]
                walk.pending[column] = 0.0
            walk.last_column = 0
            units -= 1
    return made
