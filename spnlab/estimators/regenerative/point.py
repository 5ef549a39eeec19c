"""A path that is cut into cycles, and the choice of the point that cuts it."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from spnlab.budget.checkpoint import Memory
from spnlab.engine.compile.layout import NONE
from spnlab.engine.core.streams import Random
from spnlab.errors import NotApplicable
from spnlab.estimators.regenerative.driver import CLEAR, UNDER_WAY, Point, run_cycles
from spnlab.estimators.regenerative.point_table import new_cycles, new_survey, point_table
from spnlab.estimators.regenerative.single_states import why_none
from spnlab.net import Net, Regeneration
from spnlab.simulation.drivers.passages import Routes
from spnlab.simulation.long_run import LongRunMeasures
from spnlab.simulation.path import PILOT_FIRINGS, PILOT_SHARE, PILOT_STEP, ObservedPath
from spnlab.simulation.rounds import Runner, Standing

ADVICE = "use batch_means, which needs no regeneration"
_ENOUGH_VISITS = 64  # of the commonest candidate, to end the pilot run
_FEWEST_VISITS = 8  # with fewer in a whole pilot run, a point is too rare to use
_SHORTEST_PILOT = 1 << 14  # firings
_BEFORE_PROOF = 1 << 18  # firings without a point, after which the graph is asked whether there is one

PointImages = Callable[[Net, Regeneration], Sequence[Regeneration]]


class ChosenPoint(NamedTuple):
    point: Regeneration
    table: Point
    length: float  # of a cycle in firings, roughly


def describe(net: Net, point: Regeneration) -> str:
    marking = net.describe([int(point.marking.get(place, 0)) for place in net.places])
    return marking + (f' by "{point.transition}"' if point.transition else "")


def _in_words(run: LongRunMeasures, obstacle: int) -> str:
    if obstacle >= 0:
        return f'the clock of "{list(run.net.transitions)[obstacle]}", which is not exponential, survives from before'
    return f'a passage of "{next(iter(run.passages))}" is under way'


class CyclePath(ObservedPath):
    def __init__(
        self, run: LongRunMeasures, routes: Routes, point: Point, random: Random, room: int, survey: bool
    ) -> None:
        super().__init__(run, routes, random, room)
        self.point, self.cycles, self.survey = point, new_cycles(run.net, point), new_survey(run.net, survey)

    def memory(self) -> Memory:
        return [*super().memory(), self.cycles.words, self.survey.words]

    def cycle(self, wanted: int, events: int) -> int:
        """Go on for at most so many cycles and firings, and return the firings."""
        structs = self.averages, self.routes, self.watch, self.point, self.cycles, self.survey
        made = run_cycles(self.tables, self.state, *structs, wanted, events)
        self.check(made)
        if self.cycles.obstacle != CLEAR:
            net = self.long_run.net
            raise NotApplicable(
                f"the declared regeneration point is none: on entering {net.describe(self.state.marking.tolist())} "
                f'by "{list(net.transitions)[self.state.transition]}", '
                f"{_in_words(self.long_run, self.cycles.obstacle)}. "
                f"Declare another, or none to have one chosen, or {ADVICE}"
            )
        return made


def _table(run: LongRunMeasures, points: Sequence[Regeneration]) -> Point:
    table = point_table(run.compiled, points, run.bases, run.averages.areas, run.averages.counts)
    table.strict = run.is_pooled and len(run.routing.queues) > 1  # the images of a pattern are not known
    table.declared = run.net.regeneration is not None
    return table


def _why_unseen(pilot: CyclePath, declared: Regeneration | None) -> str:
    run, barred, firings = pilot.long_run, pilot.survey.barred, f"{pilot.state.serial:,} firings"
    if declared:
        point = describe(run.net, declared)
        return f"the regeneration point {point} did not recur in {firings}: it is too rare, vanishing or unreachable"
    cause = f" (mostly, {_in_words(run, int(barred.argmax()) + UNDER_WAY)})" if barred.any() else ""
    return (
        f"no regeneration point (single state) recurred in {firings}{cause}: if there is one, it is too rare"
    )


def _declared(net: Net) -> Regeneration | None:
    if net.regeneration is None:
        return None
    marking = {place: round(net.constant(tokens)) for place, tokens in net.regeneration.marking.items()}
    return Regeneration(
        {place: tokens for place, tokens in marking.items() if tokens}, net.regeneration.transition
    )


def choose(
    runner: Runner, run: LongRunMeasures, routes: Routes, images: PointImages | None
) -> ChosenPoint | None:
    """The declared point or else the commonest of a pilot run, with its commonest pattern of jobs. It is None if
    the budget allowed too short a look. Each of the point's `images` ends a cycle too."""
    declared = _declared(run.net)
    table = _table(run, [declared] if declared else [])
    pilot = CyclePath(run, routes, table, runner.randoms(1)[0], runner.room, survey=True)
    candidates = np.asarray(pilot.survey.candidates)
    votes, limit = candidates["votes"], runner.stop.event_limit
    longest = max(PILOT_FIRINGS, limit / 256 if limit < math.inf else 0)
    proofs: list[str | None] = []

    def refuse_if_impossible() -> None:
        if not proofs:
            proofs.append(why_none(run.state_space.graph, run.passages))
        if proofs[0]:
            raise NotApplicable(f"{proofs[0]}; {ADVICE}")

    def judge() -> Standing:
        made, best = pilot.state.serial, votes.max()
        if best < _FEWEST_VISITS and made >= _BEFORE_PROOF:
            refuse_if_impossible()
        return Standing(made >= longest or (made >= _SHORTEST_PILOT and best >= _ENOUGH_VISITS))

    def task(stream: int, events: int) -> int:
        return pilot.cycle(NONE, min(events, PILOT_STEP + pilot.state.serial // 2))

    whole = runner.run("pilot", run.compiled, pilot.memory(), task, judge, streams=1, share=PILOT_SHARE)
    slot = int(votes.argmax())
    if votes[slot] < _FEWEST_VISITS:
        refuse_if_impossible()
        if whole:
            raise NotApplicable(f"{_why_unseen(pilot, declared)}; {ADVICE}")
        if not votes[slot]:
            return None
    marking = np.reshape(pilot.survey.markings, (len(votes), -1))[slot].tolist()
    held = {place: tokens for place, tokens in zip(run.net.places, marking, strict=True) if tokens}
    point = declared or Regeneration(held)
    table = _table(run, images(run.net, point) if images else [point])
    table.pattern = candidates["pattern"][slot]
    return ChosenPoint(point, table, pilot.state.serial / votes[slot] / table.n_images)
