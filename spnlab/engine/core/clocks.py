"""The clocks of general delays: setting, stopping, keeping and redrawing them."""

from spnlab.engine.compile.evaluation import value
from spnlab.engine.compile.layout import HUGE, NONE, Kind, Tables
from spnlab.engine.core.faults import Failure, fail
from spnlab.engine.core.firing import degree, not_negative, speed
from spnlab.engine.core.heap import cancel, schedule, wait_of
from spnlab.engine.core.sampling import DETERMINISTIC, sample
from spnlab.engine.core.state import Servers, State
from spnlab.engine.core.streams import exponential, uniform
from spnlab.engine.native.jit import inline, routine
from spnlab.engine.native.struct import Ints

TIE = 1e-9
"""Clocks expire together if they are due within this fraction of the length of the first."""

_MIXTURE_TRIES = 100  # to draw a mixture anew past a clock's age, before its present component is kept


@routine
def choose_component(net: Tables, state: State, transition: int) -> int:
    row = net.transitions[transition]
    low, high = row.components_from, row.components_to - 1
    if not row.mix_varies:
        point = uniform(state.random) * net.components[high].cumulative
        while low < high:
            middle = (low + high) >> 1
            if point < net.components[middle].cumulative:
                high = middle
            else:
                low = middle + 1
        return low
    total = 0.0
    for index in range(low, high + 1):
        total += not_negative(
            net, state.marking, net.components[index].weight, state.fault, Failure.MIXTURE, transition
        )
    if total == 0:
        fail(state.fault, Failure.MIXTURE, transition, total)
    point, chosen = uniform(state.random) * total, low
    for index in range(low, high + 1):
        share = value(net, state.marking, net.components[index].weight)
        if point >= 0 and share > 0:
            chosen = index
            point -= share
    return chosen


@routine
def draw(net: Tables, state: State, transition: int, index: int) -> float:
    row, clock, marking = net.transitions[transition], state.clocks[index], state.marking
    mixed = row.components_to - row.components_from > 1
    part = net.components[choose_component(net, state, transition) if mixed else row.components_from]
    state.by_chance |= mixed or part.family != DETERMINISTIC
    state.usage.chances[transition] += row.rate != NONE
    clock.family = part.family
    clock.a, clock.b = value(net, marking, part.a), value(net, marking, part.b)
    clock.c, clock.d = value(net, marking, part.c), value(net, marking, part.d)
    if part.valid != NONE and (value(net, marking, part.valid) != 1 or clock.a != clock.a):
        fail(state.fault, Failure.DELAY, transition, 1.0 * part.family)
        return 1.0
    length = sample(state.random, part.family, clock.a, clock.b, clock.c, clock.d, 0.0)
    return length if length < HUGE else HUGE


@inline
def _set(net: Tables, state: State, transition: int, index: int) -> float:
    length = net.transitions[transition].fixed
    if length < 0:
        length = draw(net, state, transition, index)
    clock = state.clocks[index]
    clock.owner = transition
    clock.outcome = net.transitions[transition].outcomes_from
    clock.born = state.serial
    clock.length = length
    return length


@inline
def set_clock(net: Tables, state: State, transition: int) -> None:
    index = net.transitions[transition].slot
    schedule(state, index, _set(net, state, transition, index))


@inline
def update_clock(net: Tables, state: State, transition: int) -> None:
    """Bring a transition of the kind CLOCK in line with the marking."""
    index = net.transitions[transition].slot
    running = state.clocks[index].position != NONE
    if degree(net, state.marking, transition, state.fault):
        if not running:
            set_clock(net, state, transition)
    elif running:
        cancel(state, index)


@routine
def _pause(state: State, index: int, pace: float) -> None:
    if state.clocks[index].position != NONE:
        state.clocks[index].left = wait_of(state, index) * pace
        cancel(state, index)


@routine
def _resume(state: State, index: int, pace: float) -> None:
    if pace > 0:
        wait = state.clocks[index].left / pace
        schedule(state, index, wait if wait < HUGE else HUGE)


@inline
def _unlink(state: State, servers: Servers, index: int) -> None:
    clock = state.clocks[index]
    if clock.previous == NONE:
        servers.first = clock.next
    else:
        state.clocks[clock.previous].next = clock.next
    if clock.next != NONE:
        state.clocks[clock.next].previous = clock.previous
    if servers.last_busy == index:
        servers.last_busy = clock.previous


@inline
def clock_after(state: State, servers: Servers, previous: int) -> int:
    """The clock that follows `previous`, or the first if that is NONE."""
    return servers.first if previous == NONE else state.clocks[previous].next


@inline
def _link(state: State, servers: Servers, previous: int, index: int) -> None:
    following = clock_after(state, servers, previous)
    state.clocks[index].previous, state.clocks[index].next = previous, following
    if previous == NONE:
        servers.first = index
    else:
        state.clocks[previous].next = index
    if following != NONE:
        state.clocks[following].previous = index


@routine
def release(state: State, slot: int, index: int) -> None:
    """Take a clock of a transition of the kind CLOCKS out of service, for good."""
    servers, clock = state.servers[slot], state.clocks[index]
    _unlink(state, servers, index)
    servers.busy -= 1
    clock.owner = NONE
    clock.next = state.free
    state.free = index


@routine
def _set_aside(state: State, slot: int, index: int) -> None:
    """Move a busy clock to its place by age among those that stand still."""
    servers, clocks = state.servers[slot], state.clocks
    _unlink(state, servers, index)
    servers.busy -= 1
    previous = servers.last_busy
    following = clock_after(state, servers, previous)
    while following != NONE and clocks[following].born <= clocks[index].born:
        previous, following = following, clocks[following].next
    _link(state, servers, previous, index)


@routine
def _sort_in(state: State, slot: int) -> None:
    """Move the last busy clock, which has just resumed, to its place by age among the busy ones."""
    servers, clocks = state.servers[slot], state.clocks
    index = servers.last_busy
    previous = clocks[index].previous
    while previous != NONE and clocks[previous].born > clocks[index].born:
        previous = clocks[previous].previous
    if previous != clocks[index].previous:
        _unlink(state, servers, index)
        _link(state, servers, previous, index)


@routine
def update_clocks(net: Tables, state: State, transition: int) -> None:
    """The same for the kind CLOCKS. The newest clocks leave service first, or the oldest; the oldest return first."""
    row = net.transitions[transition]
    servers, clocks = state.servers[row.slot], state.clocks
    wanted = degree(net, state.marking, transition, state.fault)
    while servers.busy > wanted:
        index = servers.first if row.cancels_oldest else servers.last_busy
        _pause(state, index, servers.speed)
        if not row.keeps_age:
            release(state, row.slot, index)
        elif row.cancels_oldest:
            _set_aside(state, row.slot, index)
        else:
            servers.last_busy = clocks[index].previous
            servers.busy -= 1
    if wanted == 0:
        return
    pace = speed(net, state.marking, transition, state.fault)
    if pace != servers.speed:
        index = servers.first
        for _ in range(servers.busy):
            _pause(state, index, servers.speed)
            _resume(state, index, pace)
            index = clocks[index].next
        servers.speed = pace
    while servers.busy < wanted:
        previous = servers.last_busy
        index = clock_after(state, servers, previous)
        if index == NONE:
            index = state.free
            if index == NONE:
                fail(state.fault, Failure.CROWDED, transition, 0.0)
                return
            state.free = clocks[index].next
            _link(state, servers, previous, index)
            clocks[index].left = _set(net, state, transition, index)
        _resume(state, index, pace)
        servers.last_busy = index
        servers.busy += 1
        if row.cancels_oldest and row.keeps_age:
            _sort_in(state, row.slot)


@inline
def pace_of(net: Tables, state: State, transition: int) -> float:
    row = net.transitions[transition]
    return 1.0 if row.kind == Kind.CLOCK else state.servers[row.slot].speed


@inline
def is_set(state: State, index: int) -> bool:
    clock = state.clocks[index]
    return clock.position != NONE if index < state.n_singles else clock.owner != NONE


@inline
def work_left(net: Tables, state: State, index: int) -> float:
    clock = state.clocks[index]
    return clock.left if clock.position == NONE else wait_of(state, index) * pace_of(net, state, clock.owner)


@inline
def only_clock(net: Tables, state: State, transition: int) -> int:
    """Of a transition with one server; NONE if it is not set."""
    row = net.transitions[transition]
    index = row.slot if row.kind == Kind.CLOCK else state.servers[row.slot].first
    return index if index != NONE and is_set(state, index) else NONE


@routine
def replace_clock(net: Tables, state: State, transition: int, length: float, left: float) -> None:
    """Of a transition with one server. If that is disabled, it has a clock only if it keeps its age."""
    row, index = net.transitions[transition], only_clock(net, state, transition)
    if index == NONE:
        if not row.keeps_age:
            return
        index = state.free
        state.free = state.clocks[index].next
        _link(state, state.servers[row.slot], NONE, index)
        state.clocks[index].owner, state.clocks[index].outcome = transition, row.outcomes_from
    state.clocks[index].length, state.clocks[index].left = length, left
    if state.clocks[index].position != NONE:
        cancel(state, index)
        _resume(state, index, pace_of(net, state, transition))


@routine
def _length_given_age(net: Tables, state: State, index: int, age: float, marking: Ints) -> float:
    clock = state.clocks[index]
    row = net.transitions[clock.owner]
    known = row.components_to - row.components_from > 1 and not row.mix_varies
    for _ in range(_MIXTURE_TRIES if known else 0):
        part = net.components[choose_component(net, state, clock.owner)]
        if part.valid != NONE:
            break
        a, b = value(net, marking, part.a), value(net, marking, part.b)
        c, d = value(net, marking, part.c), value(net, marking, part.d)
        length = sample(state.random, part.family, a, b, c, d, 0.0)
        if length > age * (1 + TIE):
            clock.family, clock.a, clock.b, clock.c, clock.d = part.family, a, b, c, d
            return length
    # The component in use is itself a draw given the age, so keeping it leaves the distribution right.
    return sample(state.random, clock.family, clock.a, clock.b, clock.c, clock.d, age)


@routine
def redraw(net: Tables, state: State) -> None:
    """Draw the future of every clock anew, given its age, so that a copy of a path goes its own way."""
    state.hazard = exponential(state.random)
    for index in range(state.n_clocks):
        clock = state.clocks[index]
        if not is_set(state, index) or net.transitions[clock.owner].fixed >= 0:
            continue
        row = net.transitions[clock.owner]
        pace = pace_of(net, state, clock.owner)
        running = clock.position != NONE
        left = work_left(net, state, index)
        if left == 0 or (clock.family == DETERMINISTIC and row.components_to - row.components_from == 1):
            continue
        age = clock.length - left if clock.length > left else 0.0
        length = _length_given_age(net, state, index, age, state.marking)
        length = length if length < HUGE else HUGE
        clock.length = age if length < age else length
        clock.left = clock.length - age
        if running:
            cancel(state, index)
            _resume(state, index, pace)
