"""The importance of a path's state, which is a signal or is looked up, and its rung on a grid of equal steps."""

import math
from dataclasses import dataclass

from spnlab.engine.compile.layout import NONE, Kind, Tables
from spnlab.engine.core.clocks import is_set, work_left
from spnlab.engine.core.state import State
from spnlab.engine.native.jit import inline, routine
from spnlab.engine.native.struct import Floats, Ints, Rows, Struct

IMPORTANCE = 2  # the signal after TARGET and TABOO
SCRAMBLE = 20  # keys that differ by a multiple of one code must not fall into neighbouring slots


@dataclass
class KeyShift:
    """How an outcome changes the key of a part. If the change `varies`, the key is computed anew."""

    part: int
    delta: int
    varies: int


@dataclass
class Age:
    """The stage of a clock's age counts in the key of a part, as if it were so many tokens."""

    transition: int
    code: int
    starts_from: int
    starts_to: int


class Lookup(Struct):
    """Importance by marking and by slice of time, as the largest over several parts of the net.

    A part's key is a linear hash of the marking. A marking that is not listed keeps the importance before it.
    """

    n_parts: int  # 0 if the importance is the signal
    n_slices: int
    slices_per_time: float
    mask: int
    codes: Ints  # by part: what a token in each place adds to the key, then the key of the empty marking
    shifts_from: Ints  # by outcome, and one more
    shifts: Rows[KeyShift]
    ages_from: Ints  # by part, and one more
    ages: Rows[Age]
    starts: Floats  # the age at which each stage begins
    keys: Ints  # open addressing; NONE where empty
    entries: Ints  # by slot, where its slices start in `values`
    values: Floats


class Trial(Struct):
    """What a trial carries besides its State."""

    rung: int
    elapsed: float
    armed: int
    keys: Ints
    entries: Ints


@routine
def _key(net: Tables, state: State, lookup: Lookup, part: int) -> int:
    first = part * (net.n_places + 1)
    key = lookup.codes[first + net.n_places]
    for place in range(net.n_places):
        key += lookup.codes[first + place] * state.marking[place]
    return key


@routine
def _aged(net: Tables, state: State, lookup: Lookup, part: int) -> int:
    key = 0
    for index in range(lookup.ages_from[part], lookup.ages_from[part + 1]):
        row = lookup.ages[index]
        slot = net.transitions[row.transition].slot
        clock = slot if net.transitions[row.transition].kind == Kind.CLOCK else state.servers[slot].first
        if clock != NONE and is_set(state, clock):
            age = state.clocks[clock].length - work_left(net, state, clock)
            stage = row.starts_from + 1
            while stage < row.starts_to and lookup.starts[stage] <= age:
                stage += 1
                key += row.code
    return key


@inline
def _find(lookup: Lookup, trial: Trial, part: int, key: int) -> None:
    slot = (key ^ (key >> SCRAMBLE)) & lookup.mask
    while lookup.keys[slot] != NONE:
        if lookup.keys[slot] == key:
            trial.entries[part] = lookup.entries[slot]
            return
        slot = (slot + 1) & lookup.mask


@routine
def locate(net: Tables, state: State, lookup: Lookup, trial: Trial) -> None:
    for part in range(lookup.n_parts):
        trial.entries[part] = 0
        trial.keys[part] = _key(net, state, lookup, part)
        _find(lookup, trial, part, trial.keys[part])


@inline
def look_up(net: Tables, state: State, lookup: Lookup, trial: Trial, part: int) -> None:
    """Find a part's entry, from its key and the ages of its clocks."""
    key = trial.keys[part]
    if lookup.ages_from[part] < lookup.ages_from[part + 1]:
        key += _aged(net, state, lookup, part)
    _find(lookup, trial, part, key)


@inline
def follow(net: Tables, state: State, lookup: Lookup, trial: Trial) -> None:
    """Keep the keys up to date after a firing."""
    index = lookup.shifts_from[state.outcome]
    while index < lookup.shifts_from[state.outcome + 1]:
        shift = lookup.shifts[index]
        key = _key(net, state, lookup, shift.part) if shift.varies else trial.keys[shift.part] + shift.delta
        trial.keys[shift.part] = key
        look_up(net, state, lookup, trial, shift.part)
        index += 1


@inline
def importance(state: State, lookup: Lookup, trial: Trial) -> float:
    if lookup.n_parts == 0:
        return state.signals[IMPORTANCE]
    if lookup.n_parts == 1 and lookup.n_slices == 1:
        return lookup.values[trial.entries[0]]
    moment = 0
    if lookup.n_slices > 1:
        moment = int(trial.elapsed * lookup.slices_per_time)
        moment = moment if moment < lookup.n_slices else lookup.n_slices - 1
    best, part = -math.inf, 0
    while part < lookup.n_parts:
        value = lookup.values[trial.entries[part] + moment]
        best = value if value > best else best
        part += 1
    return best
