"""Pooled runs do not keep the bias of their stopping rule."""

import numpy as np

from spnlab.answers.answer import Interval
from spnlab.answers.pooling import pool


def stopped_run(random):
    """The mean of skewed draws, until its own half-width is 0.25. The true mean is 1."""
    draws, counts = random.gamma(0.2, 5, 5000), np.arange(1, 5001)
    means = draws.cumsum() / counts
    widths = 1.96 * np.sqrt(np.maximum((draws**2).cumsum() / counts - means**2, 0) / counts)
    last = 30 + np.argmax(widths[30:] <= 0.25)
    return Interval(means[last], means[last] - widths[last], means[last] + widths[last]), last + 1


def test_runs_are_weighted_by_their_length():
    random = np.random.default_rng(0)
    runs, lengths = zip(*(stopped_run(random) for _ in range(2000)), strict=True)
    error = np.sqrt(5 / sum(lengths))
    assert np.mean([run.value for run in runs]) < 1 - 8 * error
    pooled = pool(runs, lengths=lengths)
    assert abs(pooled.value - 1) < 4 * error
    assert pooled.lower < 1 < pooled.upper < 1.05
