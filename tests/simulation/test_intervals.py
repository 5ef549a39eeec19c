"""Intervals against their textbook formulas, on numbers that need no simulation."""

import math

import numpy as np
import pytest
from scipy import signal, stats

from spnlab import Stop
from spnlab.estimators.rare.restart.thresholds import Evidence, refined, retrials_for
from spnlab.simulation import intervals
from spnlab.simulation.checks.correlation import MOST_CORRELATION
from spnlab.simulation.periods import warm_up
from spnlab.simulation.quantiles import Histogram

UNBOUNDED = (-math.inf, math.inf)


def mean_of(batches):
    return intervals.ratio(batches, np.ones_like(batches))


def autoregressive(correlation, shape, seed=0):
    noise = np.random.default_rng(seed).normal(size=(shape[0], shape[1] + 200))
    return 100 + signal.lfilter([1], [1, -correlation], noise)[:, 200:]


@pytest.mark.parametrize("confidence", [0.8, 0.95, 0.999])
def test_the_interval_of_light_tailed_batches_is_students(confidence):
    batches = np.random.default_rng(1).uniform(9, 11, (4, 16))
    row = intervals.interval(mean_of(batches), Stop(confidence=confidence))
    expected = stats.t.interval(confidence, batches.size - 1, batches.mean(), stats.sem(batches, axis=None))
    assert (row.lower, row.upper) == pytest.approx(expected, rel=1e-12)
    assert row.standard_error == pytest.approx(stats.sem(batches, axis=None))


def test_a_variance_that_rests_on_one_batch_has_few_degrees_of_freedom():
    batches = np.random.default_rng(1).normal(1000, 1, (4, 16))
    batches[0, 0] += 100
    row = intervals.interval(mean_of(batches), Stop(0.5))
    assert (row.upper - row.estimate) / row.standard_error == pytest.approx(stats.t.ppf(0.975, 2), rel=0.1)
    assert intervals.is_uneven(row.batch_errors)


def test_it_has_converged_just_when_it_is_narrow_enough():
    value = mean_of(np.random.default_rng(1).uniform(9, 11, (4, 16)))
    reached = intervals.interval(value, Stop()).upper / value.estimate - 1
    assert intervals.interval(value, Stop(1.001 * reached)).converged
    assert not intervals.interval(value, Stop(0.999 * reached)).converged


def test_a_ratio_has_the_error_of_the_delta_method():
    random = np.random.default_rng(2)
    times = random.exponential(size=(16, 32))
    areas = 3 * times + random.normal(size=times.shape)
    ratio = areas.sum() / times.sum()
    row = intervals.interval(intervals.ratio(areas, times), Stop())
    assert row.estimate == pytest.approx(ratio)
    assert row.standard_error == pytest.approx(stats.sem(areas - ratio * times, axis=None) / times.mean())


def test_the_error_of_a_variance():
    draws = np.random.default_rng(3).normal(50, 2, (100, 400))
    row = intervals.interval(intervals.variance_of(mean_of(draws), mean_of(draws**2)), Stop())
    assert row.estimate == pytest.approx(draws.var())
    assert row.standard_error == pytest.approx(4 * math.sqrt(2 / draws.size), rel=0.05)


@pytest.mark.parametrize(("correlation", "trusted"), [(0.15, True), (0.3, False), (0.6, False)])
def test_correlated_batches_widen_the_interval(correlation, trusted):
    batches = autoregressive(correlation, (400, 250))
    row = intervals.correlated_interval(mean_of(batches), Stop(), UNBOUNDED)
    assert row.standard_error == pytest.approx(1 / (1 - correlation) / math.sqrt(batches.size), rel=0.025)
    assert (intervals.correlation(row.batch_errors) <= MOST_CORRELATION) == trusted


def test_a_negative_correlation_never_narrows_it():
    value = mean_of(autoregressive(-0.5, (16, 32)))
    assert intervals.correlated_interval(value, Stop(), UNBOUNDED) == intervals.interval(value, Stop())


@pytest.mark.parametrize("confidence", [0.9, 0.99])
def test_the_bound_on_an_event_that_was_never_seen(confidence):
    row = intervals.never_varied(0.0, 500, Stop(confidence=confidence), (0, 1))
    assert (1 - row.upper) ** 500 == pytest.approx(1 - confidence)
    assert not row.converged


def test_the_warm_up_ends_where_the_batches_stop_standing_out():
    batches = np.random.default_rng(4).uniform(9, 11, (16, 32))
    assert warm_up(batches, np.ones_like(batches)) == 1
    batches[:, :5] += 1
    assert warm_up(batches, np.ones_like(batches)) == 5


def test_a_quantile_has_the_error_of_its_share_over_the_density():
    draws, cuts = np.random.default_rng(5).exponential(size=(16, 16, 1000)), np.arange(1, 400) / 50
    counts = np.apply_along_axis(lambda batch: np.bincount(cuts.searchsorted(batch), minlength=400), 2, draws)
    histogram = Histogram(np.append(cuts, math.inf), counts.astype(float))
    row = histogram.row(intervals.interval(histogram.share(0.9), Stop(), (0, 1)), Stop())
    error = math.sqrt(0.9 * 0.1 / draws.size) / 0.1
    assert row.estimate == pytest.approx(np.quantile(draws, 0.9), abs=error / 4)
    assert (row.upper - row.lower) / 2 == pytest.approx(1.96 * error, rel=0.18)


def test_retrials_are_kellings():
    steps = np.array([1 / 4, 1 / 100, 1 / 9, 1 / 25])  # P_1 to P_4, the last of them into the event
    tails = np.log(np.cumprod(steps))
    assert retrials_for(tails[:-1], tails[-1]).tolist() == [20, 30, 15]


def test_thresholds_lie_where_the_tail_falls_by_e_squared():
    firings = 1e12 * np.exp(-np.arange(64) / 2)
    evidence = Evidence(64)
    evidence.add(np.array([firings, firings, firings * (np.arange(64) >= 24)]).T, np.ones(64))
    plan = refined(evidence, lowest=1, goal=24, most=100)
    assert plan.rungs.tolist() == [4, 8, 12, 16, 20]
    assert plan.retrials.prod() == pytest.approx(math.exp(2 * 5), rel=0.1)
