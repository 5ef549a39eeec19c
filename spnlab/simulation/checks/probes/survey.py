"""A short run on from where a run's paths stand, which shows the markings that are usual."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from spnlab.engine.compile.layout import ENDLESS, NONE, Kind
from spnlab.engine.core.clocks import TIE
from spnlab.engine.core.state import State
from spnlab.engine.native.struct import Floats, Ints
from spnlab.net.delays.distributions import distribution_of, has_long_tail
from spnlab.net.delays.families import FAMILIES, FAMILY_NUMBERS
from spnlab.net.delays.family import Tail
from spnlab.simulation.checks.checked_run import CheckedRun
from spnlab.simulation.checks.probes.driver import Itinerary, Pool, Timing, Watched, run_survey

_USUAL_SHARE = 0.75  # of the time is spent in markings that count as usual
_LONGEST_STAY = (
    0.99  # the quantile at which stays are capped, so that one long stay does not decide what is usual
)
_SMALLEST_VARIANCE = 1e-6
_CONTEXT_DEVIATIONS, _SMALLEST_STEP = 3, 0.75  # a count so far from its mean makes another context
_FEW_CELLS, _UNUSUAL_SHARE, _MARGIN = 8, 0.25, 0.5
_FEW_FIRINGS = 32  # of a general transition in the survey: its clock may hardly ever win
_NODES_PER_LOOK = 24  # a look at so many cells and transitions costs about as much as a few firings
_SAME_GAP = 100 * TIE
_NODES_PER_CLOCK = 8  # its hazard takes as long
_UNBOUNDED = [
    FAMILY_NUMBERS[name] for name, family in FAMILIES.items() if family.tail not in (Tail.BOUNDED, Tail.LIGHT)
]


class Overview(NamedTuple):
    """`periods` has the timers that fire at even gaps, and `seldom` the general transitions that hardly fire."""

    itinerary: Itinerary
    periods: dict[int, float]
    seldom: set[int]
    is_common: np.ndarray  # by transition
    events: int


def field_of(state: State, name: str, states: Ints) -> np.ndarray:
    """An array of `state`, as each of several saved copies of its words has it."""
    array = np.asarray(getattr(state, name))
    first = (array.ctypes.data - state.words.ctypes.data) // state.words.itemsize
    words = states[:, first : first + array.nbytes // state.words.itemsize]
    return np.ascontiguousarray(words).view(array.dtype)


def _cells(checked: CheckedRun, drifting: Collection[str]) -> list[int]:
    """The places that bear on the measures, and the sums of them that expressions use."""
    tables, index_of = checked.compiled.tables, {place: k for k, place in enumerate(checked.net.places)}
    cells = [index_of[place] for place in checked.places if place not in drifting]
    changed, others = np.asarray(tables.changes)["cell"], set(range(tables.n_places)).difference(cells)
    sums = set(range(tables.n_places + 1, tables.n_cells))
    for place in others:
        sums -= set(changed[tables.sums_from[place] : tables.sums_from[place + 1]].tolist())
    return cells + sorted(sums)


def _usual(cells: list[int], markings: Ints, stays: Floats) -> tuple[list[Watched], float]:
    """How each cell usually stands, and the distance within which a marking is usual."""
    stays = np.where(np.isfinite(stays), stays, 0)
    stays = np.minimum(stays, np.quantile(stays[stays > 0], _LONGEST_STAY)) if stays.any() else stays + 1
    shares, counts = stays / stays.sum(), markings[:, cells]
    means = shares @ counts
    squares = (counts - means) ** 2
    variances = np.maximum(shares @ squares, _SMALLEST_VARIANCE)
    distances = squares @ (1 / variances)
    order = np.argsort(distances)
    radius = distances[order][np.searchsorted(np.cumsum(shares[order]), _USUAL_SHARE)]
    steps = np.maximum(_CONTEXT_DEVIATIONS * np.sqrt(variances), _SMALLEST_STEP)
    # In a large net some place is always far out. That makes a context only if it is rare for the net as a whole.
    level = 1 - _UNUSUAL_SHARE / max(len(cells), 1)
    far = np.quantile(np.sqrt(squares), level, axis=0, weights=shares, method="inverted_cdf")
    steps = np.maximum(steps, far + _MARGIN) if len(cells) > _FEW_CELLS else steps
    # A short survey may not have seen how far a slow queue goes, so an exponential tail is allowed for.
    reaches = np.maximum(far + _MARGIN, -math.log(1 - level) * np.sqrt(variances))
    ranked = np.sort(counts[stays > 0], axis=0)
    heights = ranked[int(_USUAL_SHARE * len(ranked))] + 1
    depths = np.where(ranked[0] == 0, -ENDLESS, ranked[int((1 - _USUAL_SHARE) * len(ranked))] - 1)
    columns = zip(cells, means, 1 / variances, steps, reaches, heights, depths, [0] * len(cells), strict=True)
    return [Watched(*row) for row in columns], float(radius) * (1 + TIE) + TIE


def _periods(checked: CheckedRun, state: State, gaps: np.ndarray) -> dict[int, float]:
    """`gaps` are by stream and transition. A timer too slow to show gaps counts if it runs in every stream."""
    rows, clocks = np.asarray(checked.compiled.tables.transitions), field_of(state, "clocks", checked.starts)
    periods = {}
    for index in sorted(checked.transitions):
        if rows["kind"][index] not in (Kind.CLOCK, Kind.CLOCKS) or not rows["fixed"][index] > 0:
            continue
        seen = gaps[:, index][gaps[:, index]["count"] > 1]
        if len(seen) > 1:
            shortest, longest = seen["shortest"].min(), seen["longest"].max()
            if 0 < longest - _SAME_GAP * longest <= shortest:
                periods[index] = float(shortest + longest) / 2
        elif ((clocks["owner"] == index) & (clocks["position"] != NONE)).any(axis=1).all():
            periods[index] = float(rows["fixed"][index])
    return periods


def _itinerary(
    checked: CheckedRun, watched: list[Watched], radius: float, ages: Ints, clocks: float = 0
) -> Itinerary:
    gauges = checked.gauges
    return Itinerary(
        is_transient=not checked.is_long_run,
        horizon=checked.last_moment,
        n_watched=len(watched),
        radius=radius,
        stride=1 + int(len(watched) + len(ages) + _NODES_PER_CLOCK * clocks) // _NODES_PER_LOOK,
        n_columns=gauges.columns,
        n_areas=len(gauges.areas),
        n_tokens=len(gauges.tokens),
        n_counts=len(gauges.counts),
        watched=watched,
        areas=gauges.areas,
        tokens=gauges.tokens,
        counts=gauges.counts,
        ages=ages,
    )


def survey(
    checked: CheckedRun,
    state: State,
    starts: Ints,
    pool: Pool,
    frames: int,
    spacing: int,
    drifting: Collection[str],
) -> Overview:
    """Fill the pool with about so many `frames`: states of the paths from `starts` on, `spacing` firings apart."""
    tables = checked.compiled.tables
    ages = np.zeros(tables.n_transitions, np.int64)
    bare, gaps, events = _itinerary(checked, [], 0.0, ages), [], 0
    for start in starts[:frames]:
        timing = Timing(is_over=not checked.is_long_run, gaps=tables.n_transitions)
        state.words[:], before = start, pool.n_probes
        run_survey(tables, state, bare, timing, pool, math.ceil(frames / len(starts)), spacing)
        events += (pool.n_probes - before) * spacing
        gaps.append(np.asarray(timing.gaps))
        if state.fault.code:
            break
    states = pool.states.reshape(-1, state.size)[: pool.n_probes]
    stays = np.asarray(pool.probes)["best"][: pool.n_probes]
    if not len(states):
        return Overview(bare, {}, set(), ages > 0, events)
    watched, radius = _usual(_cells(checked, drifting), field_of(state, "marking", states), stays)

    rows, families = np.asarray(tables.transitions), np.asarray(tables.components)["family"]
    transitions = list(checked.net.transitions.values())
    firings, seldom = np.array(gaps)["count"].sum(axis=0), set()
    for index in checked.transitions:
        row = rows[index]
        if row["kind"] in (Kind.CLOCK, Kind.CLOCKS) and row["rate"] == NONE:
            if firings[index] < min(_FEW_FIRINGS, firings.mean() / 8):
                seldom.add(index)
            is_unbounded = np.isin(families[row["components_from"] : row["components_to"]], _UNBOUNDED).any()
            # A light tail matters only to an event that is itself rare.
            distribution = distribution_of(checked.net, transitions[index])
            is_long = checked.splits or not distribution or has_long_tail(distribution)
            ages[index] = index in seldom or (is_unbounded and is_long)
    clocks = np.isfinite(field_of(state, "heap", states)["due"]).sum(axis=1).mean()
    periods = _periods(checked, checked.states[0], np.array(gaps)) if checked.is_long_run else {}
    return Overview(
        _itinerary(checked, watched, radius, ages, clocks),
        periods,
        seldom,
        firings >= _FEW_FIRINGS // 4,
        events,
    )
