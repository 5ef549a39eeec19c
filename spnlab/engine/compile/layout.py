"""The flat, read-only form of a net that compiled code works from.

A marking is a vector of cells: the places, then the flag `deadlock`, then sums. A sum is a linear combination
of places that some expression uses; firings keep it up to date, so that testing it costs no more than testing a
place. A field named `..._from` and its `..._to` delimit rows of another table.
"""

from dataclasses import dataclass

from spnlab.engine.native.jit import Code
from spnlab.engine.native.struct import Floats, Ints, Rows, Struct


class Kind(Code):
    """What a firing can wake: a transition of one of the first four kinds, or an observed value."""

    EXPONENTIAL = 0
    CLOCK = 1  # a general delay with one server, unit speed and no memory
    CLOCKS = 2  # any other general delay
    IMMEDIATE = 3
    DEADLOCK = 4
    SIGNAL = 5
    TOKENS = 6  # a signal that just copies a cell


INPUT, INHIBITOR, OUTPUT = -1, 0, 1  # the sign of an arc
NONE = -1
ENDLESS = 1 << 61  # more than any count; the difference of two such bounds still fits 64 bits
TOKEN_LIMIT = 2**31 - 1
HUGE = 1e300  # the largest rate and the longest delay: sums of many of them stay finite
SET_SHIFT = 5  # a set of transitions has 2**5 of them to a word
SET_WIDTH = 1 << SET_SHIFT


@dataclass
class TermRow:
    """An expression: `offset + scale * marking[cell]` if it has no code. If its code reads that cell alone,
    its values for the first `listed` counts of tokens are looked up."""

    cell: int = 0
    scale: float = 0.0
    offset: float = 0.0
    code_from: int = 0
    code_to: int = 0
    listed: int = 0
    values_from: int = 0


@dataclass
class Instruction:
    op: int
    cell: int = 0
    low: int = 0
    span: int = 0
    number: float = 0.0


@dataclass
class RangeTest:
    """Holds if `low <= marking[cell] <= low + span`."""

    cell: int
    low: int
    span: int


@dataclass
class Wake:
    """After a firing, look again at the transition or signal `target` if the test on `cell` holds."""

    cell: int
    low: int
    span: int
    kind: int
    target: int


@dataclass
class ArcRow:
    """`weight` is a term. `sign` is INPUT, OUTPUT or INHIBITOR."""

    place: int
    weight: int
    sign: int


@dataclass
class Change:
    cell: int
    delta: int
    limit: int


@dataclass
class ComponentRow:
    """One family of a delay, with terms for its weight and arguments. `cumulative` sums constant weights."""

    family: int  # see FAMILY_NUMBERS
    weight: int
    cumulative: float
    a: int
    b: int
    c: int
    d: int
    valid: int  # a term that tests the arguments, or NONE if they are constant


@dataclass
class OutcomeRow:
    """All that a firing does, the transition's own arcs included. Arcs of constant weight are in the changes."""

    transition: int
    chooses: int  # as in its transition
    weight: int  # a term, 0 where the outcome's guard fails
    changes_from: int
    changes_to: int
    arcs_from: int
    arcs_to: int
    wakes_from: int = 0
    wakes_to: int = 0
    cell: int = 0  # where this test holds before the firing, the shorter list of quiet wakes is enough
    low: int = ENDLESS
    span: int = 0
    quiet_from: int = 0
    quiet_to: int = 0
    # Often all that is then left to do is to change that cell by `step`, copy it to a signal, and set the fired
    # clock `again`. Otherwise `step` is 0.
    step: int = 0
    signal: int = NONE
    again: int = 0


@dataclass
class TransitionRow:
    kind: int
    plain: int  # the tests alone decide enabling, and there is one server
    tests_from: int
    tests_to: int
    outcomes_from: int
    outcomes_to: int
    chooses: int  # whether an outcome has to be chosen
    slot: int  # the leaf of an exponential in the tree of rates, or the clock of a CLOCK
    fixed: float  # a rate at its speed, or a deterministic delay, if that is constant; else NONE
    guard: int  # a term, or NONE; the following five are terms too
    servers: int  # NONE if infinite
    rate: int  # NONE unless the delay is exponential
    speed: int
    weight: int
    priority: int
    arcs_from: int  # the inputs, and the inhibitors of varying weight
    arcs_to: int
    components_from: int
    components_to: int
    mix_varies: int
    delay_varies: int  # its weights or its arguments read the marking
    keeps_age: int
    cancels_oldest: int


@dataclass
class Payment:
    """A firing adds the value of `term`, read before it, to the area under `signal`."""

    signal: int
    term: int


class Tables(Struct):
    n_places: int  # also the cell of the flag `deadlock`
    n_cells: int
    n_transitions: int
    n_signals: int
    n_payments: int
    n_leaves: int  # a power of two, for the exponential transitions
    n_words: int  # of a set of transitions
    n_starting_wakes: int  # the first wakes look at everything, to start a run
    initial: Ints  # the initial marking, by cell
    transitions: Rows[TransitionRow]
    outcomes: Rows[OutcomeRow]
    tests: Rows[RangeTest]
    arcs: Rows[ArcRow]
    changes: Rows[Change]
    wakes: Rows[Wake]
    components: Rows[ComponentRow]
    terms: Rows[TermRow]
    code: Rows[Instruction]
    values: Floats
    sums_from: Ints  # by place, and one more: the changes that a token there makes to the sums
    signals: Ints  # the term of each observed expression
    payments_from: Ints  # by transition, and one more
    payments: Rows[Payment]
    leaves: Ints  # the first outcome of the transition at each leaf
