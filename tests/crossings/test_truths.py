"""The generator's own parts: its draws, its delays, and its truths against each other."""

from collections import Counter

import pytest

from tests.crossings.delays import FAMILIES
from tests.crossings.features import VALUES, draw
from tests.crossings.truths import RESULTS, truth_by


def test_every_value_of_every_feature_is_drawn():
    drawn = Counter(pair for number in range(1000) for pair in vars(draw(number)).items())
    assert [(name, value) for name in VALUES for value in VALUES[name] if drawn[name, value] < 5] == []


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_has_the_mean_one(name):
    assert FAMILIES[name].integral(FAMILIES[name].survival) == pytest.approx(1, rel=1e-6)


def test_results_agree_where_several_apply():
    compared = 0
    for number in range(5000):
        features = draw(number)
        if features.work == "exponential":  # Only there do results overlap.
            first, *others = [*filter(None, (truth_by(result, features) for result in RESULTS))] or [None]
            for other in others:
                compared += 1
                assert other.estimate == pytest.approx(first.estimate, rel=1e-5, abs=0), features
    assert compared >= 10
