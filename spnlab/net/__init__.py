"""What a model is: a net, its delays, its expressions and its measures."""

from spnlab.net.declarations import Regeneration, Symmetry
from spnlab.net.delays.delay import Delay
from spnlab.net.measures.measure import (
    FirstPassage,
    Formula,
    Mean,
    Probability,
    Reach,
    Recurrence,
    Reward,
    Throughput,
)
from spnlab.net.measures.passage import Boundary, Passage
from spnlab.net.net import Net
from spnlab.net.schedule import Schedule
from spnlab.net.transition import Outcome, Transition

__all__ = [
    "Boundary",
    "Delay",
    "FirstPassage",
    "Formula",
    "Mean",
    "Net",
    "Outcome",
    "Passage",
    "Probability",
    "Reach",
    "Recurrence",
    "Regeneration",
    "Reward",
    "Schedule",
    "Symmetry",
    "Throughput",
    "Transition",
]
