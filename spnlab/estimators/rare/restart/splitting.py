"""The driver for RESTART (Kelling 1996). Section 2 states the algorithm in five steps:

1. On crossing a threshold upwards, the state is saved (`_split`).
2. On falling below it again (`_step`), the state is restored, and a retrial begins (`_next_retrial`).
3. That is repeated R_i times (`Ladder.retrials`).
4. A retrial may cross the next threshold, whose retrials then come first. So the tree is walked depth first, and
   takes one saved state a level. It can stop and resume anywhere.
5. The last retrial goes on as the trial that was split.

The estimator of section 2 is δ_A / (t_first ∏ R_i), here `Tree.total / Tree.exposure`. Section 4.2 runs it in phases,
each with its own Ladder, and takes the level probabilities P_i from `Tree.visits`. The pilot run of section 4.1 is a
Ladder with no thresholds.

Three things differ from the paper. Time in the event counts with the weight of the level that it is spent at, so the
event need not lie above the last threshold. One firing may cross several thresholds. And unless `keeps_clocks` is
set, a retrial draws its clocks anew, given their ages.

A root is one whole tree: a replication for `reach`, or in a long run an excursion above the first threshold.
"""

import math

from spnlab.engine.compile.layout import NONE, Tables
from spnlab.engine.core.clocks import redraw
from spnlab.engine.core.faults import Failure, fail
from spnlab.engine.core.kernel import advance, fire, start
from spnlab.engine.core.state import State
from spnlab.engine.native.jit import Code, inline, kernel, routine
from spnlab.engine.native.primitives import copy_words, likely
from spnlab.engine.native.struct import Floats, Ints, Struct
from spnlab.estimators.rare.restart.importance import Lookup, Trial, follow, importance, locate, look_up
from spnlab.simulation.drivers.targets import TABOO, TARGET, Ending, is_late, outcome_of


class TreeStatus(Code):
    NEW_ROOT = 0
    NEW_LADDER = 1
    RUNNING = 2


class Visit(Code):
    """The weighted sums of each rung."""

    FIRINGS = 0
    TIME = 1
    IN_EVENT = 2


VISIT_COLUMNS = len(Visit)
_STANDSTILL = 1e-9  # a relative change of the importance that is only rounding
ON_RUNG = 1e-6  # an importance this far below a rung, by rounding, is on it


class Ladder(Struct):
    """The rung of an importance x is `(x - low) * scale`, rounded down. Levels count from 1."""

    is_transient: int
    keeps_clocks: int  # a retrial starts from the saved clock readings, as in section 2
    horizon: float
    low: float
    scale: float
    top: int  # the last rung
    level_of: Ints  # by rung: how many thresholds lie at or below it
    retrials: Ints  # by level: R_i
    weights: Floats  # by level: 1 / (R_1 ... R_i)


class Tree(Struct):
    status: int
    level: int
    birth: int  # the level below which the present trial ends; 0 for the root's own path
    mass: float  # what the present root has found: weighted time in the event, or weighted arrivals
    # Sums that the caller collects and clears. A unit is a firing of the root's path, or a replication.
    units: int
    total: float
    exposure: float  # the time of the root's path, or the replications
    area: float  # under the rung of the root's path
    firings: int  # of the root's path
    hits: int  # the roots that found the event
    # How the importance moves, from which the caller chooses the grid.
    probing: int
    previous: float
    least: float
    finest: float
    travelled: float
    moves: int
    trial: Trial
    remaining: Ints  # by level, as are the next two
    parents: Ints  # the birth of the trial that was split
    saved: Ints
    visits: Floats  # by rung, in threes, each weighted: firings, time, and firings in or into the event


@inline
def _split(state: State, ladder: Ladder, tree: Tree, goal: int) -> None:
    while tree.level < goal:
        tree.level = level = tree.level + 1
        if ladder.retrials[level] > 1:
            at = (level - 1) * (state.size + tree.trial.size)
            copy_words(tree.saved, at, state.words, 0, state.size)
            copy_words(tree.saved, at + state.size, tree.trial.words, 0, tree.trial.size)
            tree.remaining[level] = ladder.retrials[level] - 1
            tree.parents[level] = tree.birth
            tree.birth = level


@routine
def _next_retrial(net: Tables, state: State, ladder: Ladder, tree: Tree) -> None:
    tree.level = level = tree.birth
    at = (level - 1) * (state.size + tree.trial.size)
    copy_words(state.words, 0, tree.saved, at, state.size)
    copy_words(tree.trial.words, 0, tree.saved, at + state.size, tree.trial.size)
    tree.remaining[level] -= 1
    if tree.remaining[level] == 0:
        tree.birth = tree.parents[level]
    if not ladder.keeps_clocks:
        redraw(net, state)


@routine
def _probe(tree: Tree, value: float) -> None:
    step = abs(value - tree.previous)
    if step > _STANDSTILL * abs(value):
        tree.finest = step if step < tree.finest else tree.finest
        tree.travelled += step
        tree.moves += 1
    tree.least = value if value < tree.least else tree.least
    tree.previous = value


@inline
def _update_rung(state: State, lookup: Lookup, ladder: Ladder, tree: Tree) -> None:
    value = importance(state, lookup, tree.trial)
    if not likely(tree.probing == 0):
        _probe(tree, value)
    position = (value - ladder.low) * ladder.scale + ON_RUNG
    position = position if position > 0 else 0.0
    tree.trial.rung = int(position) if position < ladder.top else ladder.top


@inline
def _close_root(tree: Tree) -> None:
    if tree.mass > 0:
        tree.total += tree.mass
        tree.hits += 1
        tree.mass = 0.0


@routine
def _begin(net: Tables, state: State, lookup: Lookup, ladder: Ladder, tree: Tree) -> None:
    trial = tree.trial
    if tree.status == TreeStatus.NEW_ROOT:
        start(net, state)
        locate(net, state, lookup, trial)
        trial.elapsed, trial.armed, trial.rung = 0.0, 0, 0
    tree.status, tree.level = TreeStatus.RUNNING, 0
    if state.n_ready == 0:
        _update_rung(state, lookup, ladder, tree)


@inline
def _step(net: Tables, state: State, lookup: Lookup, ladder: Ladder, tree: Tree) -> bool:
    """Make the trial's next firing, and return whether the trial goes on."""
    trial, weight, visit = tree.trial, ladder.weights[tree.level], VISIT_COLUMNS * tree.trial.rung
    wait = advance(net, state)
    tree.firings += tree.birth == 0
    if ladder.is_transient:
        trial.armed |= state.signals[TABOO] == 0
        trial.elapsed += wait
        if is_late(trial.elapsed, ladder.horizon):
            tree.visits[visit + Visit.FIRINGS] += weight
            return False
    elif wait == math.inf:
        fail(state.fault, Failure.DEADLOCK, NONE, 0.0)
    else:
        if state.signals[TARGET] != 0 and wait > 0:
            tree.mass += weight * wait
            tree.visits[visit + Visit.IN_EVENT] += weight
        if tree.birth == 0:
            tree.units += 1
            tree.exposure += wait
            tree.area += trial.rung * wait
    if not likely(state.fault.code == 0):
        return True
    tree.visits[visit + Visit.FIRINGS] += weight
    tree.visits[visit + Visit.TIME] += weight * wait
    fire(net, state)
    if ladder.is_transient:
        outcome = outcome_of(net, state, trial.armed)
        if outcome == Ending.REACHED:
            tree.mass += weight
            tree.visits[visit + Visit.IN_EVENT] += weight
        if outcome != Ending.OPEN:
            return False
    if lookup.n_parts:
        follow(net, state, lookup, trial)
    if likely(state.n_ready == 0):
        _update_rung(state, lookup, ladder, tree)
    return ladder.level_of[trial.rung] >= tree.birth


@kernel
def run_splitting(
    net: Tables, state: State, lookup: Lookup, ladder: Ladder, tree: Tree, units: int, events: int
) -> int:
    """Go on until a root ends with `tree.units` at `units` or more, or for `events` steps. Return the steps.

    For `reach`, the target must not hold in the initial marking.
    """
    made = 0
    while made < events and not state.fault.code:
        if not likely(tree.status == TreeStatus.RUNNING):
            _begin(net, state, lookup, ladder, tree)
        goal = ladder.level_of[tree.trial.rung]
        if goal > tree.level:
            _split(state, ladder, tree, goal)
        else:
            tree.level = goal
        made += 1
        if _step(net, state, lookup, ladder, tree):
            if tree.birth or ladder.is_transient or ladder.level_of[tree.trial.rung]:
                continue
            tree.level = 0
        elif tree.birth:
            _next_retrial(net, state, ladder, tree)
            continue
        else:
            tree.status = TreeStatus.NEW_ROOT
            tree.units += 1
            tree.exposure += 1
        _close_root(tree)
        if tree.units >= units:
            tree.status = TreeStatus.NEW_ROOT if ladder.is_transient else TreeStatus.NEW_LADDER
            break
    return made


@kernel
def weight_at(net: Tables, state: State, lookup: Lookup, ladder: Ladder, tree: Tree) -> float:
    """What a trial in this state counts for; NaN where it would just keep the weight that it came with."""
    locate(net, state, lookup, tree.trial)
    listed = lookup.n_parts == 0
    for part in range(lookup.n_parts):
        look_up(net, state, lookup, tree.trial, part)
        listed |= tree.trial.entries[part] != 0
    if state.n_ready or not listed:
        return math.nan
    _update_rung(state, lookup, ladder, tree)
    return ladder.weights[ladder.level_of[tree.trial.rung]]


@kernel
def abandon(net: Tables, state: State, ladder: Ladder, tree: Tree) -> None:
    """Drop the retrials that are still to come, and go back to the root's own path."""
    while tree.birth:
        tree.remaining[tree.birth] = 1
        _next_retrial(net, state, ladder, tree)
    _close_root(tree)
    if tree.status == TreeStatus.RUNNING:
        tree.status = TreeStatus.NEW_LADDER
