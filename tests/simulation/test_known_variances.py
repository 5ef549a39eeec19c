"""Intervals against the variances of independent exponential times, for each estimator that can observe them."""

import math

import pytest
from scipy import stats

import spnlab
from spnlab import Delay, FirstPassage, Formula, Mean, Net, Passage, Probability, Reach, Stop, Transition

pytestmark = pytest.mark.filterwarnings("ignore::spnlab.SpnlabWarning")

STREAMS = 64
"""They make 1,000 batches or more. A standard error from so many, with their correlation, is itself off by 4%."""
TOLERANCE = 0.16
CONFIDENCE = 0.8
ONE = Delay("exponential", rate=1)
LATE = math.exp(-1)


def run(net, estimator, measures=None):
    stop = Stop(0, CONFIDENCE, max_events=2_000_000)
    return spnlab.estimate(net, estimator, measures, stop, streams=STREAMS, check_exact=False)


def assert_has_the_error(value, lower, upper, truth, error, unfinished=0):
    """`unfinished` is the most that the runs under way at the end, one in each stream, may add."""
    half_width = stats.norm.isf((1 - CONFIDENCE) / 2) * error
    assert abs(value - truth) < 4 * error
    assert (1 - TOLERANCE) * half_width < (upper - lower) / 2 < (1 + TOLERANCE) * half_width + unfinished


def assert_has_the_variances(result, observations, theory):
    """`theory` gives, by label, the truth and the variance of one observation."""
    for label, (truth, variance) in theory.items():
        row, error = result.sel(measure=label), math.sqrt(variance / observations)
        assert row.standard_error.item() == pytest.approx(error, rel=TOLERANCE), label
        assert_has_the_error(row.estimate.item(), row.lower.item(), row.upper.item(), truth, error)


def one_job(**measures):
    """It works and rests by turns, so a unit of time holds half a passage."""
    transitions = {
        "begin": Transition("Resting", "Working", delay=ONE),
        "end": Transition("Working", "Resting", delay=ONE),
    }
    return Net({"Resting": 1, "Working": 0}, transitions, measures)


def one_task(**measures):
    return Net({"Working": 1, "Done": 0}, {"end": Transition("Working", "Done", delay=ONE)}, measures)


def work(**statistics):
    return Passage(through="Working", jobs=["Resting", "Working"], **statistics)


@pytest.mark.parametrize("estimator", ["batch_means", "cycles", "marked_job", "labeled_jobs"])
def test_the_statistics_of_a_passage_have_their_variances(estimator):
    result = run(one_job(work=work(moments=2, cdf=[1], quantiles=[0.5])), estimator)
    theory = {
        "work": (1, 1),
        "work.moment2": (2, 20),
        "work.variance": (1, 8),
        "work.cdf(1)": (1 - LATE, LATE * (1 - LATE)),
        "work.quantile(0.5)": (math.log(2), 1),
    }
    assert_has_the_variances(result, result.exposure.values[0] / 2, theory)


@pytest.mark.parametrize("estimator", ["batch_means", "cycles", "marked_job", "labeled_jobs"])
def test_a_formula_has_the_covariance_of_a_quantile_and_a_mean(estimator):
    """The median and the mean each have the variance 1, and their covariance is log 2."""
    formulas = {"gap": Formula("work - `work.quantile(0.5)`"), "both": Formula("work + `work.quantile(0.5)`")}
    result = run(one_job(work=work(quantiles=[0.5]), **formulas), estimator, list(formulas))
    median = math.log(2)
    theory = {"gap": (1 - median, 2 - 2 * median), "both": (1 + median, 2 + 2 * median)}
    assert_has_the_variances(result, result.exposure.values[0] / 2, theory)


@pytest.mark.parametrize("estimator", ["batch_means", "cycles"])
def test_a_time_average_has_its_asymptotic_variance(estimator):
    result = run(one_job(busy=Probability("Working"), odds=Formula("busy / (1 - busy)")), estimator)
    assert_has_the_variances(result, result.exposure.values[0], {"busy": (0.5, 0.25), "odds": (1, 4)})


@pytest.mark.parametrize("estimator", ["cycles", "marked_job", "labeled_jobs"])
def test_the_rate_of_passages_has_the_variance_of_a_renewal_process(estimator):
    result = run(one_job(work=work()), estimator)
    rate = (result[f"passage_rate{end}"].item() for end in ("", "_lower", "_upper"))
    assert_has_the_error(*rate, 0.5, math.sqrt(0.25 / result.exposure.item()))


@pytest.mark.parametrize(
    ("measure", "theory"),
    [
        (FirstPassage("Done", moments=2), {"m": (1, 1), "m.moment2": (2, 20), "m.variance": (1, 8)}),
        (Reach("Done", within=1), {"m": (1 - LATE, LATE * (1 - LATE))}),
        (Mean("Working", until="Done"), {"m": (1, 1)}),
        (Mean("3 * Working", at=1), {"m": (3 * LATE, 9 * LATE * (1 - LATE))}),
    ],
    ids=["first passage", "reach", "sum", "level"],
)
def test_replications_have_the_variance_of_one_run(measure, theory):
    result = run(one_task(m=measure), "replications")
    assert_has_the_variances(result, result.replications.values[0], theory)


def test_each_point_of_a_curve_has_its_own_variance():
    times = [0.2, 0.5, 1, 2]
    measures = {
        "done": Probability("Done", at=times),
        "spent": Mean("Working", total=times),
        "share": Mean("Working", over=times),
        "left": Formula("2 - 2 * done"),
    }
    result = run(one_task(**measures), "replications")
    for time in times:
        done = -math.expm1(-time)
        spread = 2 * done - 2 * time * (1 - done) - done**2  # of the lesser of the task's length and the time
        theory = {
            "done": (done, done * (1 - done)),
            "spent": (done, spread),
            "share": (done / time, spread / time**2),
            "left": (2 - 2 * done, 4 * done * (1 - done)),
        }
        for label, (truth, variance) in theory.items():
            point = result.sel(measure=label, time=time)
            numbers = (point[name].item() for name in ("curve", "curve_lower", "curve_upper"))
            runs = point.replications.item()
            assert_has_the_error(*numbers, truth, math.sqrt(variance / runs), 2 * STREAMS / runs)
