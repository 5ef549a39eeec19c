"""Timers that start together stay in step until a rare firing shifts one, as replacements do until a part fails."""

from itertools import permutations

from spnlab.answers.answer import Answer
from spnlab.answers.notes import Doubt
from spnlab.net.analysis.dependence import changes, part_of
from spnlab.net.expression import Expr, evaluate, linear
from spnlab.simulation.checks.check import Check, Cost, Stage, Summary
from spnlab.simulation.clockwork import Clockwork, FixedCourse, has_fixed_delay
from spnlab.simulation.periods import FEWEST_TURNS


class LockedTimers(Check):
    """Without its rare firings, the net then has two separate pieces of clockwork. In the long run they are in every
    phase against each other. That matters to a coincidence, though not to a sum over the parts."""

    name = "locked_timers"
    detects = "two timers that only a rare firing can put out of step, under a measure of their coincidence"
    cost = Cost.AFTER_FIRINGS

    def __init__(self, stage: Stage) -> None:
        super().__init__(stage)
        net = self.run.net
        timers = sum(has_fixed_delay(each) for each in net.transitions.values())
        signals = self.run.compiled.signals if timers > 1 and self.run.has_successive_batches else ()
        self.conditions = [expr for _, each in signals if not linear(expr := net.bind(each))]
        self._found: dict[tuple[str, ...], str | None] = {}

    def _is_enough_alone(self, condition: Expr, course: FixedCourse, rare: str) -> bool:
        """Whether the course never changes the condition, and the rare firing does so without any other."""
        net, transition = self.run.net, self.run.net.transitions[rare]
        usual = evaluate(condition, net.initial)
        after = dict(net.initial)
        for sign, arcs in ((-1, transition.inputs), (1, transition.outputs)):
            for place, weight in arcs.items():
                after[place] += sign * round(evaluate(net.bind(weight), net.initial))
        is_steady = all(evaluate(condition, net.initial | marking) == usual for marking in course.markings)
        return is_steady and evaluate(condition, after) != usual

    def _shifter(self, common: tuple[str, ...]) -> str | None:
        """A rare transition that would shift one piece of clockwork against another, where that matters."""
        net = self.run.net
        courses = [each for each in Clockwork(part_of(net, common, net.places)).courses if each.period]
        rare = {name: net.transitions[name] for name in self._names if name not in common}
        for course, other in permutations(courses, 2):
            for name, transition in rare.items() if course.transitions.isdisjoint(other.transitions) else ():
                taken = changes(transition) & transition.inputs.keys()
                shifts = (
                    transition.delay and not has_fixed_delay(transition) and taken & course.markings[0].keys()
                )
                if shifts and not all(self._is_enough_alone(each, course, name) for each in self.conditions):
                    return name
        return None

    @property
    def _names(self) -> list[str]:
        return [name for index, name in enumerate(self.run.net.transitions) if index in self.run.transitions]

    def examine(self, summary: Summary) -> dict[str, Answer]:
        if not self.conditions or summary.in_lock_step:
            return {}
        needed, firings = FEWEST_TURNS * len(self.run.states), self.run.firings().tolist()
        counts = dict(zip(self.run.net.transitions, firings, strict=True))
        common = tuple(name for name in self._names if counts[name] >= needed)
        if common not in self._found:
            self._found[common] = self._shifter(common) if common else None
        if (name := self._found[common]) is None:
            return {}
        growth = needed / max(counts[name], 1)
        return self.doubted(self.stage.unconfirmed(summary), Doubt.LOCKED, growth, transition=name)
