"""The labeled jobs method (Shedler and Southard 1982, section 4).

Every job carries a label, so that its passage is followed even where jobs overtake one another. The passage times
of all jobs, in the order in which they stop, regenerate whenever one stops and leaves the network in a single state
(Definition 4 and Proposition 7). Which job is where then no longer matters, so these blocks are far shorter than
the cycles of the fully labeled process.
"""

from typing import assert_never

from spnlab.estimators.regenerative.cycles import in_cycles
from spnlab.estimators.regenerative.groups import CycleAnswers, estimator, several_passages
from spnlab.net import Net, Passage
from spnlab.net.measures.query import (
    FiringReward,
    LongRun,
    MixedReward,
    PassageReward,
    RateReward,
    RecurrenceReward,
)
from spnlab.simulation.formulas import of_operands
from spnlab.simulation.long_run import LongRunMeasures
from spnlab.simulation.rounds import Runner


def passage_of(net: Net, measure: str) -> Passage | None:
    """The measure's passage, if it is one that jobs make."""
    query = net.query(measure)
    if not isinstance(query, LongRun):
        return None
    match reward := query.reward:
        case PassageReward(passage):
            return passage
        case RateReward() | FiringReward() | MixedReward() | RecurrenceReward():
            return None
        case _:
            assert_never(reward)


def objections(net: Net, measure: str) -> list[str]:
    if measure in net.formulas.trees and net.formulas.operands([measure]):
        return of_operands(objections, net, measure) or several_passages(net, measure)
    return [] if passage_of(net, measure) else ["it is no passage time"]


def _method(runner: Runner, net: Net, names: list[str]) -> CycleAnswers:
    # Y⁰ of a block sums f(P) over the passages of all jobs, and α⁰ counts them.
    run = LongRunMeasures(net, names)
    # A point at which no passage is under way and no general clock survives is a single state. Its blocks give
    # independent pairs (Proposition 9), and E f(P) = E Y⁰ / E α⁰ (Proposition 10). The efficiency is e⁰(f).
    return in_cycles(runner, run, names)


estimate = estimator(_method)
