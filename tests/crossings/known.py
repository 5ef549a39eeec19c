"""The kinds of finding that are known and not mended yet. Delete a kind when it is, and the sweep holds it too."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    name: str
    can_affect: Callable  # given the features of a case
    examples: tuple  # Each is a strict expected failure.


def has_slow_phases(features):
    return (
        features.modulation in ("schedule", "schedule that ends", "timers")
        and features.period >= 1e4
        and features.horizon in ("long run", "passage")
        and features.estimator in ("batch_means", "auto")
    )


def samples_the_first_phase(features):
    return (
        features.modulation in ("schedule", "schedule that ends", "timers")
        and features.period >= 1e3
        and features.horizon == "long run"
        and features.estimator == "importance_sampling"
    )


def ages_under_a_timer(features):
    return (
        features.preventive_timer
        and features.life != "exponential"
        and features.estimator in ("importance_sampling", "auto")
    )


FAULTS = [
    Fault("streams share the time of day, and miss a phase", has_slow_phases, (1415,)),
    Fault("importance sampling stops before a slow phase ends", samples_the_first_phase, (332,)),
    Fault("importance sampling never draws a life short", ages_under_a_timer, (1605, 1783)),
]


def is_known(finding):
    return finding.kind != "crashed" and any(fault.can_affect(finding.case.features) for fault in FAULTS)
