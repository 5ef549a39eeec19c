"""A step of a path whose rare choices are made common, and its likelihood ratios.

A path follows one of several policies, each a blend of these ways to choose among the next firings:

| way | the chance of a choice goes as | after |
|---|---|---|
| NATURAL | its true chance | |
| GUIDED | its true chance, times what the path is then worth | L'Ecuyer and Tuffin (2011) |
| TEMPERED | the root of that, for where the worth is misjudged | |
| EVEN | 1, as in balanced failure biasing | Shahabuddin (1994) |
| UNLIKELY | its true chance if that is small, else 0, as in simple failure biasing | Lewis and Böhm (1984) |

An exponential transition or a slow clock that is chosen is forced to fire before the next clock. The path keeps its
likelihood ratio under every policy, and its weight is 1 over their sum (the balance heuristic of Veach and Guibas,
1995). So the policies together are nearly as good as the best of them, and no weight is above 1.
"""

import math

import numpy as np

from spnlab.engine.compile.evaluation import value
from spnlab.engine.compile.layout import HUGE, NONE, Tables
from spnlab.engine.core.clocks import choose_component, pace_of
from spnlab.engine.core.firing import outcome_weight, priority, weight
from spnlab.engine.core.heap import cancel, schedule, wait_of
from spnlab.engine.core.kernel import advance, is_ready, select
from spnlab.engine.core.sampling import cumulative, sample
from spnlab.engine.core.state import ClockRow, State
from spnlab.engine.core.streams import uniform
from spnlab.engine.native import libm
from spnlab.engine.native.jit import Code, inline, routine
from spnlab.engine.native.struct import Floats, Ints, Struct
from spnlab.estimators.rare.importance_sampling import hazards
from spnlab.estimators.rare.importance_sampling.hazards import Hazards, chance_within
from spnlab.simulation.checks.probes.departures import lengthen
from spnlab.simulation.drivers.averages import amount_of


class Share(Code):
    """The columns of a policy: the ways to choose, and then whether it draws long delays."""

    NATURAL = 0
    GUIDED = 1
    TEMPERED = 2
    EVEN = 3
    UNLIKELY = 4
    STRETCHES = 5


_POLICIES = np.array(
    [
        [0.02, 0.98, 0.00, 0.0, 0.0, 0],
        [0.05, 0.90, 0.05, 0.0, 0.0, 1],
        [0.02, 0.00, 0.98, 0.0, 0.0, 1],
        [0.20, 0.00, 0.00, 0.4, 0.4, 1],
        [1.00, 0.00, 0.00, 0.0, 0.0, 0],
    ]
)
N_POLICIES = len(_POLICIES)
UNBIASED = N_POLICIES - 1

_SMALL = 0.1  # a choice is unlikely if its chance is below this part of the likeliest one's
_BLIND_BIAS = 0.8  # the share of unlikely choices, where nothing is known of their worth
_NEVER = 1e-300  # a smaller chance would overflow a ratio
_RECORDS = 16  # a long delay is the last of up to so many draws, each longer than the one before
_DEEPEST = 27.0  # minus the logarithm of a tail, 2e-12, past which a distribution function has too few digits


class Bias(Struct):
    """What a path needs for its choices. The driver sets the first six before a step."""

    policy: int
    explores: int  # if not, the ways that ignore the worth are natural
    is_guided: int  # `worth_after` is known
    worth: float  # that the path has gathered
    worth_rate: float  # at which it gathers more while it waits
    worth_after: Floats  # by outcome: what is expected to follow
    drawn: int  # the clocks that were set up to this `serial` have their final length
    stretchable: int  # how many clocks of this path could have been drawn long
    ratios: Floats  # by policy: how much likelier it makes the path than the net does
    plain_mixture: Ints  # by transition: its delay has several components, all constant and possible
    count: int  # of the present choices, which the next three describe
    choices: Ints
    chances: Floats
    worths: Floats
    ways: Floats  # by choice and way
    hazards: Hazards


@inline
def weight_of(bias: Bias) -> float:
    total = 0.0
    for policy in range(N_POLICIES):
        total += bias.ratios[policy]
    return 1 / total


@inline
def _offer(bias: Bias, choice: int, chance: float, worth: float) -> None:
    if chance > _NEVER:
        bias.choices[bias.count], bias.chances[bias.count], bias.worths[bias.count] = choice, chance, worth
        bias.count += 1


@routine
def _weigh_ways(bias: Bias) -> None:
    """Give each choice its chance under each way."""
    total = likeliest = guided = tempered = unlikely = 0.0
    for index in range(bias.count):
        chance = bias.chances[index]
        total += chance
        likeliest = max(likeliest, chance)
        guided += chance * bias.worths[index]
        tempered += libm.sqrt(chance * bias.worths[index])
    for index in range(bias.count):
        if bias.chances[index] < _SMALL * likeliest:
            unlikely += bias.chances[index]
    for index in range(bias.count):
        chance, ways, at = bias.chances[index], bias.ways, index * Share.STRETCHES
        natural = ways[at + Share.NATURAL] = ways[at + Share.EVEN] = ways[at + Share.UNLIKELY] = (
            chance / total
        )
        if bias.explores:
            ways[at + Share.EVEN] = 1 / bias.count
            if unlikely > 0:
                ways[at + Share.UNLIKELY] = chance / unlikely if chance < _SMALL * likeliest else 0.0
        if bias.is_guided and 0 < guided < math.inf:
            ways[at + Share.GUIDED] = ways[at + Share.TEMPERED] = chance * bias.worths[index] / guided
            if bias.explores:
                ways[at + Share.TEMPERED] = libm.sqrt(chance * bias.worths[index]) / tempered
        else:
            ways[at + Share.GUIDED] = natural + _BLIND_BIAS * (ways[at + Share.UNLIKELY] - natural)
            ways[at + Share.TEMPERED] = natural + _BLIND_BIAS * (ways[at + Share.EVEN] - natural)


@inline
def _chance_under(bias: Bias, policy: int, index: int) -> float:
    chance = 0.0
    for way in range(Share.STRETCHES):
        chance += _POLICIES[policy, way] * bias.ways[index * Share.STRETCHES + way]
    return chance


@routine
def _choose(state: State, bias: Bias) -> int:
    """One of the choices on offer, by the path's policy."""
    if bias.count <= 1:
        return bias.choices[0] if bias.count else NONE
    state.by_chance = 1
    _weigh_ways(bias)
    index, point = 0, uniform(state.random) - _chance_under(bias, bias.policy, 0)
    while point >= 0 and index < bias.count - 1:
        index += 1
        point -= _chance_under(bias, bias.policy, index)
    for policy in range(UNBIASED):
        bias.ratios[policy] *= (
            _chance_under(bias, policy, index) / bias.ways[index * Share.STRETCHES + Share.NATURAL]
        )
    return bias.choices[index]


@routine
def _worth_of(net: Tables, state: State, bias: Bias, transition: int) -> float:
    """What the path is worth if this transition fires now."""
    row, worth = net.transitions[transition], bias.worth
    if net.n_payments:
        for payment in range(net.payments_from[transition], net.payments_from[transition + 1]):
            worth += abs(amount_of(net, state, payment))
    if not row.chooses:
        return worth + bias.worth_after[row.outcomes_from]
    total = after = 0.0
    for outcome in range(row.outcomes_from, row.outcomes_to):
        share = outcome_weight(net, state.marking, outcome, state.fault)
        total += share
        after += share * bias.worth_after[outcome]
    return worth + after / total if total > 0 else worth


@routine
def _choose_immediate(net: Tables, state: State, bias: Bias) -> None:
    best, bias.count = -math.inf, 0
    for transition in range(net.n_transitions):
        if is_ready(state, transition):
            rank = priority(net, state.marking, transition, state.fault)
            if rank > best:
                best, bias.count = rank, 0
            if rank == best:
                chance = weight(net, state.marking, transition, state.fault)
                _offer(bias, transition, chance, _worth_of(net, state, bias, transition))
    if bias.count:
        select(net, state, net.transitions[_choose(state, bias)].outcomes_from, 0.0)
    else:
        advance(net, state)


@routine
def _slow_worth(net: Tables, state: State, bias: Bias, span: float) -> float:
    """What the slow clocks may add to a path's worth by ending within the span."""
    worth = 0.0
    for number in range(bias.hazards.n_slow):
        index = bias.hazards.slow[number]
        chance = chance_within(net, state, bias.hazards, index, span)
        worth += chance * _worth_of(net, state, bias, state.clocks[index].owner)
    return worth


@routine
def _choose_slow_clocks(net: Tables, state: State, bias: Bias, span: float, worth: float) -> None:
    """The first in their list that ends within the span, or none. Those after it may then end before that one."""
    slow, undecided = bias.hazards, 0
    while undecided < slow.n_slow:
        none_yet, bias.count = 1.0, 0
        for number in range(undecided, slow.n_slow):
            chance = chance_within(net, state, slow, slow.slow[number], span)
            own = _worth_of(net, state, bias, state.clocks[slow.slow[number]].owner)
            _offer(bias, number, none_yet * chance, bias.worth_rate * span / 2 + own)
            none_yet *= 1 - chance
        _offer(bias, slow.n_slow, none_yet, bias.worth_rate * span + worth)
        first = _choose(state, bias)
        for number in range(undecided, first):
            hazards.outlast(net, state, slow, slow.slow[number], span)
        if first < slow.n_slow:
            span = hazards.end_within(net, state, slow, slow.slow[first], span)
            worth = _worth_of(net, state, bias, state.clocks[slow.slow[first]].owner)
        undecided = first + 1


@routine
def _choose_timed(net: Tables, state: State, bias: Bias, time_left: float) -> float:
    """First among the exponentials and the clock that is due. A slow clock may then come before the winner."""
    due = hazards.find_slow_clocks(net, state, bias.hazards, time_left)
    span, total = min(due, time_left), state.rates[1]
    some = -math.expm1(-total * span) if total > 0 else 0.0  # the chance that an exponential fires by then
    bias.count = 0
    if some > 0:
        wait = min(span / 2, 1 / total)
        waiting = bias.worth_rate * wait + _slow_worth(net, state, bias, wait)
        for leaf in range(net.n_leaves):
            rate = state.rates[net.n_leaves + leaf]
            if rate > 0:
                worth = _worth_of(net, state, bias, net.outcomes[net.leaves[leaf]].transition)
                _offer(bias, net.leaves[leaf], some * rate / total, waiting + worth)
    worth = waiting = 0.0
    if span < math.inf:
        waiting = _slow_worth(net, state, bias, span)
        for position in range(state.n_running if due <= time_left else 0):
            if wait_of(state, state.heap[position].clock) == due:
                worth = _worth_of(net, state, bias, state.clocks[state.heap[position].clock].owner)
                waiting += bias.worth_rate * due
                break
    _offer(bias, NONE, libm.exp(-total * span) if total > 0 else 1.0, waiting + worth)
    outcome, wait = _choose(state, bias), span
    if outcome != NONE:
        wait = min(-math.log1p(-uniform(state.random) * some) / total, span)
        worth = _worth_of(net, state, bias, net.outcomes[outcome].transition)
    _choose_slow_clocks(net, state, bias, wait, worth)
    due = max(state.heap[0].due - state.now, 0.0)
    if outcome != NONE and wait <= due:
        hazards.age_clocks(net, state, bias.hazards, wait)
        state.by_chance = 1
        state.now += wait
        select(net, state, outcome, wait)
        return wait
    if state.n_running == 0 or due > time_left:
        return math.inf
    hazards.age_clocks(net, state, bias.hazards, due)
    state.hazard = math.inf  # so that no exponential fires first
    return advance(net, state)


@routine
def _choose_outcome(net: Tables, state: State, bias: Bias, waited: float) -> None:
    row, bias.count = net.transitions[state.transition], 0
    for outcome in range(row.outcomes_from, row.outcomes_to):
        chance = outcome_weight(net, state.marking, outcome, state.fault)
        _offer(bias, outcome, chance, bias.worth + bias.worth_rate * waited + bias.worth_after[outcome])
    if bias.count:
        state.outcome = _choose(state, bias)


@routine
def _depth(clock: ClockRow) -> float:
    """Minus the logarithm of the chance of a longer delay. It is 0 for a delay that has one value."""
    below = cumulative(clock.family, clock.a, clock.b, clock.c, clock.d, clock.length)
    return -math.log1p(-below) if below < 1 else math.inf


@routine
def _record_ratio(depth: float) -> float:
    """How much likelier the last of 1 to _RECORDS rising draws makes a length than a single draw does.

    Depths of rising draws are a Poisson process, so the one after `earlier` others has the ratio
    depth^earlier / earlier!. The draws end at the first that passes _DEEPEST.
    """
    ratio, term = 0.0, 1.0
    for earlier in range(_RECORDS):
        ratio += term if depth < _DEEPEST else term * (_RECORDS - earlier)
        term *= min(depth, _DEEPEST) / (earlier + 1)
    return ratio / _RECORDS


@routine
def _stretch(net: Tables, state: State, bias: Bias, index: int) -> None:
    """Perhaps draw a new clock from far in its tail, or from a rare component. The path's n-th has the chance
    1 / (n + 1), so that many clocks do not wear its weight down."""
    clock = state.clocks[index]
    row = net.transitions[clock.owner]
    bias.stretchable += 1
    chance, ratio = 1 / (bias.stretchable + 1), 1.0
    is_long = uniform(state.random) < chance * _POLICIES[bias.policy, Share.STRETCHES]
    if bias.plain_mixture[clock.owner]:
        components = row.components_to - row.components_from
        component = row.components_from + int(uniform(state.random) * components)
        if not is_long:
            component = choose_component(net, state, clock.owner)
        lengthen(net, state, index, component)
        share = value(net, state.marking, net.components[component].weight)
        ratio = net.components[row.components_to - 1].cumulative / (components * share)
    depth = _depth(clock)
    if depth > 0:
        if is_long:
            for _ in range(int(uniform(state.random) * _RECORDS)):
                if depth < _DEEPEST:
                    longer = sample(
                        state.random, clock.family, clock.a, clock.b, clock.c, clock.d, clock.length
                    )
                    clock.length = min(longer, HUGE)
                    depth = _depth(clock)
            cancel(state, index)
            schedule(state, index, clock.length / pace_of(net, state, clock.owner))
        ratio *= _record_ratio(depth)
    for policy in range(UNBIASED):
        bias.ratios[policy] *= 1 + chance * _POLICIES[policy, Share.STRETCHES] * (ratio - 1)


@routine
def advance_biased(net: Tables, state: State, bias: Bias, time_left: float) -> float:
    """In place of `advance`. The time until the chosen firing is infinite if there is none in the `time_left`."""
    wait = 0.0
    if state.n_ready:
        _choose_immediate(net, state, bias)
    else:
        for index in range(state.n_clocks if state.n_running else 0):
            clock = state.clocks[index]
            if clock.position != NONE and clock.born > bias.drawn and net.transitions[clock.owner].fixed < 0:
                _stretch(net, state, bias, index)
        hazards.note_new_clocks(state, bias.hazards, bias.drawn)
        bias.drawn = state.serial
        wait = _choose_timed(net, state, bias, time_left)
    if wait < math.inf and net.transitions[state.transition].chooses:
        _choose_outcome(net, state, bias, wait)
    return wait
