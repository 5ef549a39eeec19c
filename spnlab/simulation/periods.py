"""The batches of long paths that count: those after the warm-up and, where the net has a slow period, whole periods."""

import math

import numpy as np

from spnlab.engine.native.struct import Floats

BATCHES_IN_A_PERIOD = 8
"""At first. Batches double as a run goes on, and then span whole periods."""
FEWEST_PERIODS = 3
"""One is the warm-up. A drift shows only between two others."""

_STANDS_OUT = 3  # standard errors by which a batch of the warm-up differs from the later half


def divides(period: float, longer: float) -> bool:
    return 0 < period <= longer and math.isclose(round(longer / period) * period, longer)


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
