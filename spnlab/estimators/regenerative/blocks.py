"""Simulation of a symmetric net in blocks (Prisgrove and Shedler 1985, sections 3 and 4).

A permutation φ that maps the net onto itself also maps a regeneration point onto N - 1 others. The path from one
of them to the next is a block, about N times shorter than a cycle. Blocks differ only by a turn of φ, so for a
measure that φ leaves alone they give independent pairs (Y, α) all the same: Proposition 3.9 for time averages, and
4.13 for passages.
"""

import math
from collections.abc import Sequence

import numpy as np

from spnlab.answers.notes import Doubt, Note
from spnlab.errors import NotApplicable
from spnlab.estimators.regenerative import cycles
from spnlab.estimators.regenerative.cycles import in_cycles
from spnlab.estimators.regenerative.groups import CycleAnswers, estimator
from spnlab.estimators.regenerative.ratio import CycleSums
from spnlab.estimators.regenerative.streams import CycleStream
from spnlab.net import Net
from spnlab.net.analysis.symmetry import asymmetry, measure_asymmetry, passage_images, point_images
from spnlab.net.measures.query import LongRun
from spnlab.simulation.long_run import LongRunMeasures
from spnlab.simulation.rounds import Runner

_BLOCKS_AN_IMAGE = 20_000  # after so many, an image that was never reached counts as unreachable


def objections(net: Net, measure: str) -> list[str]:
    """The net must be symmetric (Definition 2.17), and a time average must have f(s) = f(φ(s)) (3.1)."""
    reasons, fault = cycles.objections(net, measure), asymmetry(net)
    for query in map(net.query, net.formulas.operands([measure])):
        if not fault and isinstance(query, LongRun):
            fault = measure_asymmetry(net, query)
    if fault:
        reasons.append(f"{fault}; use cycles")
    return reasons


def _images_apart(streams: Sequence[CycleStream], sums: CycleSums) -> Doubt | None:
    """The images of a passage have one distribution only if a path leads from each image of the point to the next."""
    order = streams[0].chosen.table.n_images
    if len(streams[0].long_run.routing.passages) <= 1:
        return None
    for stream in streams:
        turns = np.diff(stream.cycles.visits.nonzero()[0])  # between the images that it has reached
        if math.gcd(order, *turns) == 1:
            return None
    if sums.cycles > _BLOCKS_AN_IMAGE * order:
        raise NotApplicable(f"the net is symmetric, but its marking is not: {Note(Doubt.IMAGES_APART)}")
    return Doubt.IMAGES_APART


def _method(runner: Runner, net: Net, names: list[str]) -> CycleAnswers:
    # Y and α of a block hold the passages of every image of the measure, such as the access times of all ports.
    run = LongRunMeasures(net, names, images=passage_images)
    # A block ends at any image of the point (4.12). Then r(f) = E Y / E α (Propositions 3.15 and 4.17), with the
    # estimate 4.18 and the interval 4.19. The efficiency is e(f) of 5.2, at most that of cycles (Proposition 5.3).
    return in_cycles(runner, run, names, images=point_images, premise=_images_apart)


estimate = estimator(_method)
