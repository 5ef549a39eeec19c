"""All streams start together, so each must see every slow clock turn often."""

import math

import numpy as np

from spnlab.answers.answer import Answer
from spnlab.answers.notes import Doubt, Note
from spnlab.simulation.checks.check import Check, Cost, Stage, Summary
from spnlab.simulation.periods import FEWEST_TURNS, time_needed

_OFTEN_APART = 0.15  # the chance that two streams differ in a place, below which probes find it a departure
_UNSEEN = 0.25  # firings in each stream, below which probes find what follows them


class SlowClocks(Check):
    """A clock is slow if it belongs to clockwork with a long period, if it has lasted for much of a path, or if it
    moves the tokens of a place so seldom that streams stay apart there."""

    name = "slow_clocks"
    detects = "a schedule, a long timer or a slow mode that has not turned often in each stream"
    cost = Cost.AFTER_FIRINGS

    def __init__(self, stage: Stage) -> None:
        super().__init__(stage)
        self.names = list(self.run.net.transitions)

    def _period(self, time: float) -> list[Note]:
        """`time` is that of one path."""
        needed, timer = time_needed(self.run.courses, self.run.batched_period)
        # A long run counts its time from the last change on. Any other must leave that far behind.
        if self.run.last_change and not (time and self.run.is_long_run):
            needed += self.run.last_change * (1 if self.run.is_long_run else FEWEST_TURNS)
            timer = min(max(self.run.courses, key=lambda course: course.settles).transitions)
        if time >= needed:
            return []
        facts = {"transition": timer, "time": needed}
        return [Note(Doubt.FEW_PERIODS, facts, self.name, needed / time if time else 1.0)]

    def _is_left_to_probes(self, transition: int, share: float, summary: Summary) -> bool:
        """They force a clock that is as old as the run, and so can show that it hardly matters."""
        if summary.in_lock_step or not self.stage.has_probes or share <= 1 / 2:
            return False
        return bool(self.run.firings()[transition] < _UNSEEN * len(self.run.states))

    def _age(self, summary: Summary) -> list[Note]:
        return [
            Note(Doubt.OLD_CLOCK, {"transition": self.names[index]}, self.name, FEWEST_TURNS * share)
            for index, share in self.stage.ends.slow_clocks().items()
            if index not in self.run.in_courses and not self._is_left_to_probes(index, share, summary)
        ]

    def _mode(self) -> list[Note]:
        """In a slow place, a stream differs from its own last batch less than half as often as from another stream."""
        if self.stage.ends.count < 2:
            return []
        tokens = self.stage.ends.tokens
        from_others = (tokens != np.roll(tokens, 1, axis=0)).mean(axis=(0, 1))
        from_before = (tokens[:, 1:] != tokens[:, :-1]).mean(axis=(0, 1))
        slow = np.flatnonzero((from_others > _OFTEN_APART) & (from_before < from_others / 2))
        of_clockwork = {place for course in self.run.courses for place in course.markings[0]}
        places = (place for k in slow if (place := self.run.places[k]) not in of_clockwork)
        return [Note(Doubt.SLOW_MODE, {"place": place}, self.name, 1.0) for place in places]

    def doubts(self, summary: Summary, growth: float = 1.0) -> list[Note]:
        if not self.run.has_successive_batches:
            return []
        time = growth * summary.exposure / self.stage.paths(summary)
        return [*self._period(time), *self._age(summary), *self._mode()]

    def examine(self, summary: Summary) -> dict[str, Answer]:
        if (note := max(self.doubts(summary), key=lambda note: note.growth or 0, default=None)) is None:
            return {}
        # Nothing bounds the part of a period that the run has yet to come to.
        is_unbounded = (note.growth or 0) > (1 if self.run.batched_period else FEWEST_TURNS / 2)
        unseen = {label: summary.answers[label] for label in summary.unseen}
        found = {}
        for label, answer in (unseen | self.stage.unconfirmed(summary)).items():
            if is_unbounded and not math.isnan(answer.estimate):
                answer = answer.between(*self.run.bounds(label))
            found[label] = answer.with_note(note)
        return found

    def allows_short_paths(self, summary: Summary, growth: float) -> bool:
        return not self.doubts(summary, growth)
