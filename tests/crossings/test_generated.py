"""A converged result is right, on nets that nobody chose. `python -m tests.crossings N N` shows case N."""

from collections import Counter

import pytest

from tests.crossings.case import case_of
from tests.crossings.verdicts import judge, report, summary

SAMPLE = range(180, 220)  # a stretch with every estimator, and no costly case
BLOCK = 100


def faults_in(verdict):
    """An overrun depends on the machine, so it is counted but fails no test by itself."""
    return [finding for finding in verdict.findings if finding.kind != "overran"]


def comes_again(finding):
    """Among thousands of answers a few are off by chance, but hardly with one of two further seeds too."""
    return finding.kind == "crashed" or any(faults_in(judge(finding.case, repeat)) for repeat in (1, 2))


def assert_no_faults(numbers):
    counts, found, answered = Counter(), [], 0
    for number in numbers:
        verdict = judge(case_of(number))
        counts += verdict.counts
        answered += verdict.converged
        if any(map(comes_again, faults_in(verdict))):
            found += faults_in(verdict)
    print(summary(counts))
    assert not found, report(found)
    # Two in five are answered. Refusing or doubting everything must not pass.
    assert answered >= len(numbers) / 5, summary(counts)
    assert counts["overran"] <= len(numbers) / 20, summary(counts)


def test_a_sample():
    assert_no_faults(SAMPLE)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 2000, BLOCK))
def test_thousands_of_cases(first):
    assert_no_faults(range(first, first + BLOCK))


@pytest.mark.parametrize(
    "number",
    [1415, 332, 1605, 1783],
    ids=["a slow phase", "a phase under importance sampling", "an ageing life", "another ageing life"],
)
def test_a_hard_case(number):
    assert not (faults := faults_in(judge(case_of(number)))), report(faults)
