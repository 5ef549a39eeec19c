"""Each Monte Carlo interval holds its own truth 95 times in 100."""

import math

import numpy as np
import pytest

from spnlab.testbed import monte_carlo

TRIALS = 1500
RUNS = 40


def clustered_share(random):
    flags = np.repeat(random.random(RUNS) < 0.7, 5)
    return monte_carlo.share(flags, monte_carlo.design_effect(flags, np.repeat(range(RUNS), 5)))


def efficiency(random):
    error = monte_carlo.root_mean_square(random.normal(0, 2, RUNS))
    return monte_carlo.product([(-2, error), (-1, monte_carlo.median(random.lognormal(1, 0.5, RUNS)))])


@pytest.mark.parametrize(
    ("summary", "truth", "most"),
    [
        (lambda random: monte_carlo.share(random.random(RUNS) < 0.7), 0.7, 0.99),
        (clustered_share, 0.7, 0.99),
        (lambda random: monte_carlo.mean(random.normal(3, 1, RUNS)), 3, 0.975),
        (lambda random: monte_carlo.root_mean_square(random.normal(0, 2, RUNS)), 2, 0.985),
        (lambda random: monte_carlo.root_mean_square(random.normal(4, 3, RUNS)), 5, 0.985),
        (lambda random: monte_carlo.median(random.exponential(1, RUNS)), math.log(2), 0.985),
        (efficiency, 1 / (4 * math.e), 0.985),
    ],
    ids=["share", "clustered share", "mean", "error", "biased error", "median", "efficiency"],
)
def test_an_interval_is_neither_too_narrow_nor_far_too_wide(summary, truth, most):
    random = np.random.default_rng(0)
    intervals = [summary(random) for _ in range(TRIALS)]
    coverage = np.mean([lower <= truth <= upper for _, lower, upper in intervals])
    assert 0.95 - 4 * math.sqrt(0.95 * 0.05 / TRIALS) <= coverage <= most
