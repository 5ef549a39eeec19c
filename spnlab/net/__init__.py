"""What a model is: a net, its delays, its expressions and its measures."""

from spnlab.net.delay import Delay
from spnlab.net.measure import (
    Boundary,
    FirstPassage,
    Mean,
    Passage,
    Probability,
    Reach,
    Recurrence,
    Throughput,
)
from spnlab.net.net import Net, Regeneration, Symmetry
from spnlab.net.transition import Outcome, Transition

__all__ = [
    "Boundary",
    "Delay",
    "FirstPassage",
    "Mean",
    "Net",
    "Outcome",
    "Passage",
    "Probability",
    "Reach",
    "Recurrence",
    "Regeneration",
    "Symmetry",
    "Throughput",
    "Transition",
]
