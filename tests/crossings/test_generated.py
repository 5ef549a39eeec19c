"""A converged result is right, on nets that nobody chose. `python -m tests.crossings N N` shows case N."""

from collections import Counter

import pytest

from tests.crossings.case import case_of
from tests.crossings.known import FAULTS, is_known
from tests.crossings.verdicts import judge, report, summary

SAMPLE = range(180, 220)  # a stretch with every estimator, and no costly case
BLOCK = 100


def faults_in(verdict):
    """An overrun depends on the machine, so it is counted but fails no test by itself."""
    return [finding for finding in verdict.findings if finding.kind != "overran"]


def comes_again(finding):
    """Among thousands of answers a few are off by chance, but hardly with one of two further seeds too."""
    return finding.kind == "crashed" or any(faults_in(judge(finding.case, repeat)) for repeat in (1, 2))


def assert_no_new_faults(numbers):
    counts, new, answered = Counter(), [], 0
    for number in numbers:
        verdict = judge(case_of(number))
        counts += verdict.counts
        answered += verdict.converged
        unknown = [finding for finding in faults_in(verdict) if not is_known(finding)]
        if any(comes_again(finding) for finding in unknown):
            new += unknown
    print(summary(counts))
    assert not new, report(new)
    # Two in five are answered. Refusing or doubting everything must not pass.
    assert answered >= len(numbers) / 5, summary(counts)
    assert counts["overran"] <= len(numbers) / 20, summary(counts)


def test_a_sample():
    assert_no_new_faults(SAMPLE)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 2000, BLOCK))
def test_thousands_of_cases(first):
    assert_no_new_faults(range(first, first + BLOCK))


@pytest.mark.parametrize(
    "number",
    [
        pytest.param(number, marks=pytest.mark.xfail(reason=fault.name, raises=AssertionError, strict=True))
        for fault in FAULTS
        for number in fault.examples
    ],
)
def test_a_known_finding(number):
    for repeat in range(2):  # So the mark does not hang on the luck of one seed.
        faults = faults_in(judge(case_of(number), repeat))
        assert not faults, report(faults)
