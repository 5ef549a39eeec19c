"""What a reader must know of an answer beside its numbers. Code tests the kind of a note, and never its words."""

from collections.abc import Mapping
from enum import Enum
from typing import Any, NamedTuple


class Doubt(Enum):
    """A reason why an answer has not converged, with its wording."""

    # Of what a run has observed.
    NOTHING_OBSERVED = "nothing was observed"
    NEVER_SEEN = "the {event} was never seen: it is impossible or too rare for this run"
    NEVER_VARIED = (
        "never seen to vary, so there is no interval: "
        "it is constant, or what changes it is too rare for this run"
    )
    NO_RUN_ENDED = "no run ended: the target is unreachable or too rare for this run"
    LONG_RUNS_CUT = "the budget cut {count} runs short, and leaving them out favours the short ones"
    ENDLESS_SUM = '"until" can stay false for ever, and the sum may then be infinite'
    INSIDE_BATCH = "the budget ended inside a batch"
    NO_VALUE = "it has no finite value{where}"
    CURVED = "the formula is far from linear within the intervals of its measures"
    AT_STEP = "a step of the formula lies so near its measures that its side cannot be told"
    COARSE = "the steps in time could not be made fine enough, and may leave an error of {error:.2g}"
    FAILED = "{error}"

    # Of the checks that all simulations share.
    CORRELATED = (
        "successive batches are still correlated, so the interval may be too narrow: "
        "the net mixes slowly, has no steady state, or has several"
    )
    UNEVEN = "a few batches hold nearly all of the variance, so the interval may be too narrow"
    SEVERAL_CLASSES = "the net can settle in several sets of markings, and a path shows only one"
    INFINITE_MOMENT = 'the delay of "{transition}" has an infinite {moment}, so no interval can be trusted'
    DRAINING = 'place "{place}" is still draining, so this is not yet the long run'
    FILLING = 'place "{place}" is still filling, so this may not be the long run'
    OVERLOADED = 'place "{place}" is overloaded: it grows without bound, so this has no long run'
    FEW_PERIODS = 'the timer "{transition}" is slow, and each stream must last a time of {time:.3g} for it'
    OLD_CLOCK = 'the clock of "{transition}" is slow, and has not turned often enough to forget the start'
    LOCKED = 'the timers stay in step until "{transition}" fires, which it has too seldom to mix their phases'
    SLOW_MODE = 'place "{place}" changes so seldom that the streams have not forgotten their start'
    TIMERS = (
        'the timers "{first}" and "{second}" take a time of {time:.3g} to go through their phases, '
        "and a stream must do that {beats} times"
    )
    RARE_SOURCE = "most of the error comes from {event}, which is rare"
    MISSED = "{missed}, and the interval is widened for what follows"
    OUTLASTS = "what follows {event} outlasts the short paths of lock step (see estimator.engine)"
    SECOND_MODE = (
        "{missed}, from where the net goes into a second mode, near {marking}, that it may never leave"
    )
    DEAD_END = "{missed}, from where the net comes to a stop in {marking}, so it has no long run"
    NOT_EXACT = "the run has missed a part of the net's behaviour"
    UNCHECKED = "the budget ended before the run could be held against what it has not seen"

    # Of the regenerative methods.
    NO_REGENERATION = (
        "no regeneration was seen: "
        "a regeneration point is too rare for this budget, if there is one; {advice}"
    )
    FEW_CYCLES = (
        "{cycles:,} cycles in {events:,} firings: "
        "the regeneration point {point} is too rare for this budget, or is left for good; {advice}"
    )
    IMAGES_APART = (
        "the symmetric images of the regeneration point are not reached from one another; use cycles"
    )
    ATYPICAL_JOB = (
        "the marked job does not make its share of the passages, so it is not typical; use labeled_jobs"
    )

    # Of RESTART.
    NO_IMPORTANCE = (
        "the budget ended before an importance function was found: raise it, or give estimator.importance"
    )
    NOT_LED_THERE = "the event was never seen: it is impossible, or the importance does not lead to it"
    NO_WHOLE_TREE = "the run ended before a whole tree of its main phases had reached the event"
    INSIDE_TREE = "the run ended inside a large tree of retrials, which the estimate leaves out"
    RARE_CHOICE = "{choices} hardly ever fired, so the estimate may leave out what follows from it"

    # Of importance sampling.
    NO_MODEL = "the budget ended before the model that guides the paths was built"
    NO_CYCLE_ENDED = "no cycle or run ended"
    NO_SHORT_WAY = "the event was never seen: it is impossible, or no few unlikely firings lead to it"
    NO_RETURN = (
        "a path made {firings:,} firings, as far as {marking}, and did not start afresh in {usual}{cause}"
    )
    RISKY_START = "the risk at the start is unlike that later on, and the interval is widened for it"
    RUNS_LOST = "some runs never reach the target, and the estimate counts their time too"
    EARLY_END = 'much rests on "{transition}" firing at an unlikely moment, and a timer cannot be forced'
    BEYOND_MODEL = "much may lie beyond the {markings:,} markings that guide the paths"


class Remark(Enum):
    """What is said of an answer without doubting it."""

    INFINITE = "it is infinite"
    NEVER_REACHED = "the target is never reached"
    NEVER_HAPPENS = "it does not happen in the long run"
    IF_REACHED = "given that the target is reached, which has probability {chance}"
    IF_IT_HAPPENS = "given that it happens in the long run, which has probability {chance:.6g}"
    OF_RUNS_THAT_REACHED = "given that the target is reached, which {reached:,} of {runs:,} runs did"
    UNTIL_MAY_NOT_COME = '"until" comes true with probability {chance:.6g}, and the other runs count for ever'
    FIXED_INSTANTS = 'firings at fixed instants have no rate, and are left out; "over" counts them'
    UNFINISHED_RUNS = "{count} of {runs:,} runs had not ended, and the interval allows for any end"
    UNSETTLED = "the pilot run did not settle, so the start may bias the estimate"
    GROWING = 'place "{place}" is overloaded, and grows without bound'
    EXACT_VALUE = "the exact value is {value:.6g}"
    OF_OPERAND = "{label}: {note}"
    ADVICE = "use {settings}"


class Note(NamedTuple):
    """`facts` fill the wording of its `kind`, and `check` names the check that it comes from, if any.

    A doubt with a `growth` has a known cause, for which the result may advise another setting. A run so many times as
    long may lift it: 1 means that it is not known when, and infinity that it never will. A run gives up if it cannot
    afford that, unless the growth `is_rough`.
    """

    kind: Doubt | Remark
    facts: Mapping[str, Any] = {}
    check: str = ""
    growth: float | None = None
    is_rough: bool = False

    def __str__(self) -> str:
        return self.kind.value.format_map(self.facts)
