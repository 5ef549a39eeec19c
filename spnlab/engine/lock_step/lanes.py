"""The state of the paths in lock step. Each has a lane: one position in every vector.

They borrow a State of the event kernel for what is done lane by lane, such as drawing a delay or reporting a fault.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from spnlab.engine.compile.evaluation import STACK
from spnlab.engine.compile.layout import TOKEN_LIMIT, Kind, Tables
from spnlab.engine.core import faults
from spnlab.engine.core.faults import Failure
from spnlab.engine.core.state import State
from spnlab.engine.lock_step.functions import STREAM_WORDS
from spnlab.engine.native.jit import inline, routine
from spnlab.engine.native.primitives import likely, trailing_zeros
from spnlab.engine.native.struct import Floats, Ints, Rows, Struct
from spnlab.engine.native.vectors import LANES, Mask, Vector, any_of, load, members, store


@dataclass
class Entrant:
    """A transition, at its position in the order in which the lanes look at them."""

    transition: int
    is_outranked: int  # its priority is below that of the one before
    is_counted: int


class Lanes(Struct):
    """The arrays hold vectors. First come the immediates, then the exponentials, then the clocks."""

    in_use: int
    first_exponential: int
    first_clock: int
    has_outcomes: int
    reads_deadlock: int
    may_stall: int  # it has a way to fire for ever while no time passes
    has_ties: int  # in some lane, several clocks expire with the next firing
    streams: Ints
    delay_streams: Ints
    marking: Floats  # by cell
    signals: Floats
    areas: Floats  # by signal
    shares: Floats  # by position: the sum of the rates or weights up to there, within its kind
    left: Floats  # by clock: the work that it has left; infinite if it is not set
    lengths: Floats
    stock: Floats  # lengths that were drawn ahead
    paces: Floats  # of those of the kind CLOCKS; 0 while it stands still
    dues: Floats  # the time until it expires
    limit: Floats  # clocks that are due by then expire with the next firing
    chosen: Floats  # the position of the transition that fires next
    instant: Floats  # the firings since time last advanced
    stack: Floats
    weights: Floats  # of a firing's arcs, or of its outcomes
    scratch: Floats
    order: Rows[Entrant]
    in_stock: Ints  # by clock: the set of those lengths that are unused


def _order(net: Tables, counted: Collection[int]) -> list[Entrant]:
    """Immediates and clocks stand by falling priority, which must be constant."""
    rows = np.asarray(net.transitions)
    priorities, order = np.asarray(net.terms)["offset"][rows["priority"]], []
    for kinds in ([Kind.IMMEDIATE], [Kind.EXPONENTIAL], [Kind.CLOCK, Kind.CLOCKS]):
        own = np.flatnonzero(np.isin(rows["kind"], kinds))
        if kinds != [Kind.EXPONENTIAL]:
            own = own[np.argsort(-priorities[own], kind="stable")]
        falls = np.diff(priorities[own], prepend=-math.inf) < 0
        order += [
            Entrant(each, fall, each in counted) for each, fall in zip(own.tolist(), falls, strict=True)
        ]
    return order


def new_lanes(net: Tables, counted: Collection[int] = ()) -> Lanes:
    rows, outcomes, terms = (np.asarray(table) for table in (net.transitions, net.outcomes, net.terms))
    immediates, exponentials = (
        int((rows["kind"] == kind).sum()) for kind in (Kind.IMMEDIATE, Kind.EXPONENTIAL)
    )
    clocks = len(rows) - immediates - exponentials
    vectors = {
        "marking": net.n_cells,
        "shares": len(rows),
        "stack": min((terms["code_to"] - terms["code_from"]).max(), STACK),
        "weights": len(outcomes) + (outcomes["arcs_to"] - outcomes["arcs_from"]).max(),
        "scratch": 2,
    }
    vectors |= dict.fromkeys(["signals", "areas"], net.n_signals)
    vectors |= dict.fromkeys(["left", "stock", "paces", "dues"], clocks)
    vectors |= dict.fromkeys(["streams", "delay_streams"], STREAM_WORDS)
    vectors |= dict.fromkeys(["limit", "chosen", "instant"], 1)
    order = _order(net, counted)
    fixed = rows["fixed"][[each.transition for each in order[immediates + exponentials :]]]
    return Lanes(
        first_exponential=immediates,
        first_clock=immediates + exponentials,
        has_outcomes=rows["chooses"].any(),
        reads_deadlock=(np.asarray(net.wakes)["kind"] == Kind.DEADLOCK).any(),
        may_stall=immediates > 0 or (fixed <= 0).any(),
        lengths=fixed.repeat(LANES),
        order=order,
        in_stock=clocks,
        **{name: count * LANES for name, count in vectors.items()},
    )


def put_to_use(lanes: Lanes, state: State) -> None:
    """Give each lane a stream of its own, which follows from where that of `state` stands."""
    lanes.in_use = state.by_chance = 1
    seeds = np.random.SeedSequence(state.random.words.view(np.uint64).tolist())
    words = seeds.generate_state(2 * STREAM_WORDS * LANES, np.uint64).view(np.int64)
    lanes.streams, lanes.delay_streams = words.reshape(2, -1)


@routine
def copy_marking(net: Tables, state: State, lanes: Lanes, lane: int) -> None:
    for cell in range(net.n_cells):
        state.marking[cell] = int(lanes.marking[cell * LANES + lane])


@routine
def _report(net: Tables, state: State, lanes: Lanes, lane: int, code: int, element: int) -> None:
    if not state.fault.code:
        copy_marking(net, state, lanes, lane)
        faults.fail(state.fault, code, element, lanes.scratch[lane])


@inline
def fail_where(
    net: Tables, state: State, lanes: Lanes, is_wrong: Mask, code: int, element: int, values: Vector
) -> None:
    """Note the fault of the first such lane in `state`, with its marking."""
    if not likely(not any_of(is_wrong)):
        store(lanes.scratch, 0, values)
        _report(net, state, lanes, trailing_zeros(members(is_wrong)), code, element)


@routine
def check_tokens(net: Tables, state: State, lanes: Lanes) -> None:
    """Floats count exactly far beyond the limit, so it is enough to look now and then."""
    for place in range(net.n_places):
        tokens = load(lanes.marking, place)
        fail_where(net, state, lanes, tokens > TOKEN_LIMIT, Failure.OVERFLOW, place, tokens)
