"""Changes that must not change the answer. Each gives the changed case, or None where it would not be equivalent."""

from dataclasses import replace

from tests.crossings.delays import FAMILIES
from tests.crossings.nets import can_share_a_place


def forgets_its_start(features):
    """Units whose delays all lie on a lattice may keep in step for ever, and their clocks may tie."""
    if features.structure == "station":
        return True
    return not (FAMILIES[features.work].atoms and FAMILIES[features.life].atoms)


def another_unit_of_time(case):
    return replace(case, time_unit=3600 if case.number % 2 else 1 / 3600)


def another_start(case):
    if case.features.horizon in ("long run", "passage") and forgets_its_start(case.features):
        return replace(case, starts_busy=True)


def an_unrelated_part(case):
    return replace(case, has_unrelated_part=True)


def other_measures_alongside(case):
    return replace(case, has_other_measures=True)


def timers_for_a_schedule(case):
    if case.features.modulation == "schedule":
        return replace(case, features=replace(case.features, modulation="timers"))


def one_less_the_availability(case):
    features = case.features
    takes_formulas = features.estimator not in ("restart", "importance_sampling")
    if features.reward == "probability" and features.horizon != "total" and takes_formulas:
        return replace(case, asks_complement=True)


def a_formula_with_a_step(case):
    if case.features.estimator not in ("restart", "importance_sampling"):
        return replace(case, asks_through_a_step=True)


def copies_for_servers(case):
    features = case.features
    if features.structure == "station":
        equivalent = features.servers != "infinite"
    else:
        equivalent = can_share_a_place(features) and forgets_its_start(features)
    if equivalent:
        return replace(case, has_copies=True)


VARIANTS = [
    another_unit_of_time,
    another_start,
    an_unrelated_part,
    other_measures_alongside,
    timers_for_a_schedule,
    one_less_the_availability,
    a_formula_with_a_step,
    copies_for_servers,
]


def variants_of(case):
    """By name, all that apply."""
    return {variant.__name__.replace("_", " "): changed for variant in VARIANTS if (changed := variant(case))}
