"""The state of one simulated path. `words` holds all of it, but for the structs inside it."""

from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from spnlab.engine.compile.layout import NONE, Kind, Tables
from spnlab.engine.core.faults import Fault
from spnlab.engine.core.streams import Random
from spnlab.engine.native.struct import Floats, Ints, Rows, Struct

FIRST_ROOM = 32  # clocks or passages at once, until a run proves to need more
HEAP_PADDING = 3  # so that the root and its two children can always be read


@dataclass
class ClockRow:
    """A general delay under way. Lengths are amounts of work, done at the transition's speed."""

    owner: int
    outcome: int
    position: int  # in the heap; NONE while it is not set or stands still
    born: int  # the `serial` at which it was set
    length: float
    left: float  # kept only while it stands still
    previous: int  # the clocks of one transition are linked: see Servers
    next: int
    family: int  # with the arguments a to d, what a length that is not fixed was drawn from
    a: float
    b: float
    c: float
    d: float


@dataclass
class Servers:
    """The clocks of a transition of the kind CLOCKS: `busy` are in service, and any after them keep their age.

    Each of the two groups is in order from the oldest to the newest.
    """

    busy: int
    speed: float
    first: int
    last_busy: int


@dataclass
class HeapEntry:
    due: float
    clock: int
    outcome: int  # the first of the clock's owner: having it here shortens the way to the next firing


class Usage(Struct):
    """What a stream has done and could have done, by which a run finds what it has not seen."""

    taken: Ints  # by outcome
    offered: Ints  # by outcome: how often it was one of several that were possible
    chances: Ints  # by transition: how often an exponential was enabled, or an immediate had rivals


class State(Struct):
    now: float  # from an origin that moves, so it is no measure of elapsed time
    hazard: float  # what is left of one unit exponential, which all exponential transitions use up together
    serial: int  # the firings so far
    instant: int  # the `serial` when time last advanced
    transition: int  # the firing that was chosen last, with its outcome
    outcome: int
    rank: int  # of a transition of the kind CLOCKS, which clock fired, counted from the oldest
    ranks: int  # set it to have `rank` counted
    n_ready: int
    n_running: int
    n_clocks: int
    n_singles: int  # the clocks of the kind CLOCK come first
    free: int  # the first of the unused clocks
    by_chance: int  # a random draw has affected the path, or an earlier one from this state
    undefined: int  # a signal may be NaN
    marking: Ints
    signals: Floats
    rates: Floats  # a binary tree of sums, with its root at 1
    ready: Ints  # the enabled immediates, a bit each
    heap: Rows[HeapEntry]  # the running clocks, padded with entries that are never due
    clocks: Rows[ClockRow]
    servers: Rows[Servers]
    scratch: Floats
    random: Random
    fault: Fault
    usage: Usage


def new_state(net: Tables, random: Random, room: int = FIRST_ROOM) -> State:
    """A state to `start`, with `room` clocks for the transitions of several servers."""
    rows = np.asarray(net.transitions)
    singles, pooled = (int((rows["kind"] == kind).sum()) for kind in (Kind.CLOCK, Kind.CLOCKS))
    clocks = singles + (pooled + room if pooled else 0)
    outcomes = np.asarray(net.outcomes)
    return State(
        n_clocks=clocks,
        n_singles=singles,
        marking=net.n_cells,
        signals=net.n_signals,
        rates=2 * net.n_leaves,
        ready=net.n_words,
        heap=clocks + HEAP_PADDING,
        clocks=clocks,
        servers=pooled,
        scratch=int((outcomes["arcs_to"] - outcomes["arcs_from"]).max(initial=0)),
        random=random,
        fault=Fault(),
        usage=Usage(taken=len(outcomes), offered=len(outcomes), chances=len(rows)),
    )


def room_of(state: State) -> int:
    return max(state.n_clocks - state.n_singles - len(state.servers), FIRST_ROOM)


def move_state(old: State, new: State) -> None:
    """Put a path in a state of the same net that has as much room or more."""
    added = np.arange(old.n_clocks, room := new.n_clocks)
    new.take_from(old)
    if len(added):
        np.asarray(new.heap)["due"][len(old.heap) :] = np.inf
        clocks = np.asarray(new.clocks)
        clocks["position"][added] = clocks["owner"][added] = NONE
        clocks["next"][added] = [*added[1:], old.free]
        new.n_clocks, new.free = room, added[0]


def with_room(state: State, saved: Ints, larger: State) -> Ints:
    """Rows of saved words of `state`, as words of a state that has as much room or more."""
    if larger.size == state.size:
        return saved
    old, new, rows = deepcopy(state), deepcopy(larger), []
    for words in saved:
        old.words[:] = words
        move_state(old, new)
        rows.append(new.words.copy())
    return np.array(rows)


def longest_clock(state: State) -> float:
    """The most time that a running clock has left."""
    return float(np.asarray(state.heap)["due"][: state.n_running].max(initial=state.now) - state.now)


def set_clocks(state: State) -> np.ndarray:
    """The rows of the clocks that run, or that stand still and keep their age."""
    clocks = np.asarray(state.clocks)
    is_pooled = np.arange(len(clocks)) >= state.n_singles
    return clocks[np.where(is_pooled, clocks["owner"], clocks["position"]) != NONE]


def fingerprint(state: State) -> int:
    """A hash of the marking and of what is left of each clock, to nine digits."""
    dues, clocks = np.asarray(state.heap)["due"], set_clocks(state)[["owner", "position", "left"]].tolist()
    left = [(owner, f"{work if at == NONE else dues[at] - state.now:.9g}") for owner, at, work in clocks]
    return hash((*state.marking.tolist(), *sorted(left)))
