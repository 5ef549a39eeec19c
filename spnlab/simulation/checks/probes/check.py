"""From what probes found to a wider interval, or to a doubt."""

import math

from spnlab.answers.answer import Answer
from spnlab.answers.notes import Doubt, Note
from spnlab.simulation import intervals
from spnlab.simulation.checks.check import Check, Cost, Stage, Summary
from spnlab.simulation.checks.probes import causes
from spnlab.simulation.checks.probes.bias import UnseenBias
from spnlab.simulation.checks.probes.probing import Probing

_VISITS = 100  # to a second mode, before a run can weigh it
_MARGIN = 4  # for the roughness of probes, before their verdict ends a run
_ON_AN_ATOM = 1e-8  # the relative width of such a quantile, which a few more passages do not move


class Probes(Check):
    name = "probes"
    detects = "rare firings, long delays, far ends of places and second modes that the run is too short to have seen"
    cost = Cost.FIRINGS

    def __init__(self, stage: Stage) -> None:
        super().__init__(stage)
        self.probing = stage.shared(Probing)

    def prepare(self, summary: Summary) -> bool:
        return self.probing.prepare(summary)

    @property
    def is_prepared(self) -> bool:
        return bool(self.probing.state.firings) or not self.run.needs_probes

    def _biases(self, summary: Summary) -> dict[str, UnseenBias]:
        stage, answers = self.stage, self.stage.unconfirmed(summary)
        if not answers or not (found := self.probing.found):
            return {}
        excess = self.run.excess(found.sums, found.usual, summary.answers)
        paths = stage.paths(summary) if self.run.has_successive_batches else 0
        run = stage.firings(summary), summary.exposure, self.run.is_long_run, paths, stage.ends.slow_clocks()
        return {
            label: UnseenBias(found, excess[label], answers[label], *run)
            for label in answers
            if label in excess
        }

    def _second_mode(self, bias: UnseenBias) -> Note | None:
        if (index := bias.stray(self.stage.stop.precision)) is None:
            return None
        cause = bias.found.causes[index]
        assert cause.ending is not None
        # Retrials that enter such a mode would never end their tree.
        growth = math.inf if cause.stuck or self.run.splits else _VISITS / max(bias.counts[index], 1e-300)
        facts = {
            "missed": causes.missed(self.run, cause),
            "marking": self.run.net.describe(cause.ending.tolist()),
        }
        return Note(Doubt.DEAD_END if cause.stuck else Doubt.SECOND_MODE, facts, self.name, growth)

    def _widened(self, label: str, answer: Answer, bias: UnseenBias) -> Answer:
        stage, widening, own = self.stage, bias.widening(), answer.longer_side
        if own <= _ON_AN_ATOM * abs(answer.estimate):
            return answer
        lowest, highest = self.run.bounds(label)
        answer = answer.between(
            max(answer.lower - widening.below, lowest), min(answer.upper + widening.above, highest)
        )
        wanted = stage.stop.precision * self.run.scale(label, answer)
        if answer.longer_side <= wanted or widening.cause is None:
            return answer
        if answer.converged and wanted < own and widening.width <= own:  # an operand that is precise enough
            return answer
        if not answer.converged and widening.width <= own:
            if not wanted or (source := bias.main_source_of_error()) is None:
                return answer
            facts = {"event": causes.rare_event(self.run, source)}
            return answer.with_note(
                Note(Doubt.RARE_SOURCE, facts, self.name, (own / wanted) ** 2, is_rough=True)
            )
        doubt, facts = Doubt.MISSED, {"missed": causes.missed(self.run, widening.cause)}
        in_lock_step = bias.paths > len(self.run.states)
        if in_lock_step and (lag := bias.lag()).cause and lag.width > widening.width / 2:
            doubt, facts = Doubt.OUTLASTS, {"event": causes.rare_event(self.run, lag.cause)}
        growth = bias.growth_for(wanted or own, intervals.quantile(stage.stop, math.inf))
        may_lift = bias.widening(_MARGIN * stage.room_to_grow).width <= _MARGIN / 2 * wanted
        growth = growth if may_lift else max(growth, _MARGIN * stage.room_to_grow)
        return answer.with_note(Note(doubt, facts, self.name, growth, is_rough=may_lift))

    def examine(self, summary: Summary) -> dict[str, Answer]:
        found = {}
        for label, bias in self._biases(summary).items():
            if mode := self._second_mode(bias):
                for own in (
                    label,
                    *summary.unseen,
                ):  # what never happens in this mode may be common in that one
                    found[own] = summary.answers[own].between(*self.run.bounds(own)).with_note(mode)
            else:
                found[label] = self._widened(label, summary.answers[label], bias)
        return found

    def allows_short_paths(self, summary: Summary, growth: float) -> bool:
        return all(
            bias.stray(self.stage.stop.precision) is None
            and bias.lag(growth).width <= bias.row.standard_error / math.sqrt(growth)
            for bias in self._biases(summary).values()
        )
