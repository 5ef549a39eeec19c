"""The batches of long paths that count: those after the warm-up and, where the net has a slow period, whole periods."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import combinations

import numpy as np

from spnlab.engine.native.struct import Floats
from spnlab.simulation.clockwork import FixedCourse

BATCHES_IN_A_PERIOD = 8
"""At first. Batches double as a run goes on, and then span whole periods."""
FEWEST_PERIODS = 3
"""One is the warm-up. A drift shows only between two others."""
FEWEST_TURNS = 16
"""Of a slow clock, in each stream. It then turns about once in a batch, and what a path's ends cut off is no more than
the batches show of it."""

_MOST_TURNS = 100_000  # of one period, in a joint one
_MOST_COURSES = 64  # that are held against each other
_STANDS_OUT = 3  # standard errors by which a batch of the warm-up differs from the later half


def divides(period: float, longer: float) -> bool:
    return 0 < period <= longer and math.isclose(round(longer / period) * period, longer)


def joint_period(periods: Iterable[float]) -> float:
    """After which all repeat together: infinite if they never do, and 0 without any."""
    joint = 0.0
    for period in filter(None, periods):
        ratio = Fraction(joint / period).limit_denominator(_MOST_TURNS)
        if not math.isclose(ratio, joint / period, rel_tol=1e-11):
            return math.inf
        joint = joint * ratio.denominator or period
    return joint


def time_needed(courses: Sequence[FixedCourse], batched: float) -> tuple[float, str]:
    """For a path whose batches make up periods of the length `batched`, and a timer that needs so long.

    Each course must turn often. Of two, the shortest phases must also meet often, unless both repeat sooner.
    """
    periodic = sorted((each for each in courses if each.period), key=lambda each: -each.period)[
        :_MOST_COURSES
    ]
    needs = [
        (
            (FEWEST_PERIODS if divides(each.period, batched) else FEWEST_TURNS) * each.period,
            min(each.transitions),
        )
        for each in periodic
    ]
    for one, other in combinations(periodic, 2):
        joint = joint_period([one.period, other.period])
        if not divides(joint, batched):
            meeting = one.period * other.period / (one.shortest_phase + other.shortest_phase)
            needs.append((FEWEST_TURNS * min(meeting, joint), min(one.transitions)))
    time, timer = max(needs, default=(0.0, ""))
    return time * (1 - 1e-6), timer  # The sum of a path's times is rounded.


def warm_up(numerators: Floats, denominators: Floats) -> int:
    """How many batches to drop from each stream: the first, and any more that stand out from the later half."""
    half = numerators.shape[1] // 2
    if half < 4 or not denominators[:, half:].sum() > 0:
        return min(half, 1)
    residuals = numerators - denominators * numerators[:, half:].sum() / denominators[:, half:].sum()
    noise = residuals[:, half:].std() * np.sqrt(len(residuals))
    return next(
        (batch for batch in range(1, half) if abs(residuals[:, batch].sum()) <= _STANDS_OUT * noise), half
    )


def whole_periods(sums: Floats, phases: int) -> Floats:
    """From sums by stream and batch, of which so many make a period: the last periods, without the first.

    Each batch is set against the others of its phase, as in a stratified sample. That leaves the totals as they are,
    and takes out of the variance what the time of day explains.
    """
    streams, periods = len(sums), sums.shape[1] // phases - 1
    by_phase = sums[:, -periods * phases :].reshape(streams * periods, phases, -1)
    residuals = (by_phase - by_phase.mean(axis=0)) / math.sqrt(1 - 1 / len(by_phase))
    return (by_phase.mean(axis=(0, 1)) + residuals).reshape(streams, periods * phases, -1)
