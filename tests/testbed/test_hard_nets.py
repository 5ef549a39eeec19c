"""Nets of the shipped suite with slow schedules and ageing lives."""

import pytest

import spnlab


@pytest.mark.parametrize(("net", "seed"), [("day_night", 0), ("day_small", 1), ("wear", 0), ("upgrade", 0)])
def test_auto_answers_and_is_not_wrong(empty_folder, net, seed):
    result = spnlab.compare(problem=net, seed=seed, stop={"max_events": 10**8})
    assert (result.answered == 1).all()
    assert (result.wrong == 0).all()
