"""Exact answers: the reachability graph, the semi-Markov machine, the moment algebra and numerical solvers."""

from spnlab.exact.algebra import Moments
from spnlab.exact.graph import TooManyMarkings, reachability_graph
from spnlab.exact.machine import Edge, Machine
from spnlab.exact.paths import first_passage, recurrence, steady_state
from spnlab.exact.tangible import distribution, state_machine
from spnlab.exact.trajectories import regular_expression

__all__ = [
    "Edge",
    "Machine",
    "Moments",
    "TooManyMarkings",
    "distribution",
    "first_passage",
    "reachability_graph",
    "recurrence",
    "regular_expression",
    "state_machine",
    "steady_state",
]
