"""A case is a set of features, and one of several ways to write the same question down."""

from dataclasses import dataclass

from tests.crossings.features import Features, draw


@dataclass(frozen=True)
class Case:
    number: int
    features: Features
    # What variants.py changes. None of these changes the answer.
    time_unit: float = 1  # what the net's own time scale measures in the file
    starts_busy: bool = False  # with jobs, and at the peak of its rates
    has_unrelated_part: bool = False
    has_other_measures: bool = False
    asks_complement: bool = False
    asks_through_a_step: bool = False
    has_copies: bool = False


def case_of(number):
    return Case(number, draw(number))
