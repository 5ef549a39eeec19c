"""Applies the checks to a run as it goes, and says when it may stop."""

from collections.abc import Callable, Mapping, Sequence

from spnlab.answers.answer import Answer
from spnlab.answers.notes import Doubt
from spnlab.budget.checkpoint import Memory
from spnlab.net.measures.formula_bounds import simulated_apart
from spnlab.simulation.batches import Batches
from spnlab.simulation.checks import advice
from spnlab.simulation.checks.check import Check, Cost, Stage, Summary
from spnlab.simulation.checks.correlation import Correlation
from spnlab.simulation.checks.drift import Drift
from spnlab.simulation.checks.exact import Exact
from spnlab.simulation.checks.infinite_variance import InfiniteVariance
from spnlab.simulation.checks.kurtosis import Kurtosis
from spnlab.simulation.checks.locked_timers import LockedTimers
from spnlab.simulation.checks.overload import Overload
from spnlab.simulation.checks.probes.check import Probes
from spnlab.simulation.checks.probes.probing import Probing
from spnlab.simulation.checks.recurrent_classes import RecurrentClasses
from spnlab.simulation.checks.slow_clocks import SlowClocks
from spnlab.simulation.checks.timers import Timers
from spnlab.simulation.engines import EVENT, LOCK_STEP
from spnlab.simulation.rounds import Standing, standing_of

CHECKS = (
    Kurtosis,
    Correlation,
    RecurrentClasses,
    InfiniteVariance,
    Drift,
    Overload,
    SlowClocks,
    LockedTimers,
    Probes,
    Timers,
)
"""They are prepared in order of cost, and examine in this order. An estimator's own follow, and then `Exact`, which
speaks only where no other has explained a disagreement."""

_SHORTEST_CHECKED = 1 << 17  # firings of a run that a budget ends; probes would cost more than a shorter one
_EARLY_LOOK = 1 << 24  # firings after which a run is checked in any case, so that a hopeless one can end


class Monitor:
    """`own` are an estimator's own checks.

    Of the measures that are `asked` for, a formula with steps is no part of the run. It is bounded over the answers
    to its operands, as the checks leave them.
    """

    def __init__(self, stage: Stage, own: Sequence[Check] = (), asked: Sequence[str] = ()) -> None:
        self.asked, self.stepped = asked, [name for name in asked if name not in stage.run.measures]
        self.stage, self.runner, self.run = stage, stage.runner, stage.run
        self.probing = stage.shared(Probing)
        checks = [*(check(stage) for check in CHECKS), *own, Exact(stage)]
        self.checks = [check for check in checks if check.name not in stage.runner.skipped_checks]

    def _examined(self, summary: Summary, costly: bool) -> Summary:
        for check in self.checks:
            if (check.cost > Cost.NONE) == costly:
                summary = summary._replace(answers={**summary.answers, **check.examine(summary)})
        return summary

    def _prepare(self, summary: Summary) -> bool:
        return all(check.prepare(summary) for check in sorted(self.checks, key=lambda check: check.cost))

    def allows_short_paths(self, summary: Summary) -> bool:
        """Whether paths in lock step would by the end be long enough for all that the checks know of."""
        growth, ahead = self.stage.growth_ahead(summary), summary._replace(in_lock_step=True)

        def allowed(costly: bool) -> bool:
            checks = (check for check in self.checks if (check.cost > Cost.NONE) == costly)
            return all(check.allows_short_paths(ahead, growth) for check in checks)

        return allowed(costly=False) and self._prepare(summary) and allowed(costly=True)

    def _with_formulas(self, answers: Mapping[str, Answer]) -> dict[str, Answer]:
        """The answers by label, and those to the formulas with steps. These have the details of their first operand."""
        formulas, found = self.run.net.formulas, dict(answers)
        for name in self.stepped:
            operands = {label: answers[label] for label in formulas.labels_of(formulas.operands([name]))}
            answer = simulated_apart(formulas, name, operands, self.stage.stop.precision)
            found[name] = answer._replace(details={**next(iter(operands.values())).details, **answer.details})
        return found

    def _spared(self, summary: Summary) -> Summary:
        """An operand that was not asked for needs no more precision, once the formulas with steps have enough."""
        if not self.stepped:
            return summary
        answers = {
            label: each._replace(converged=True)
            if each.varies and not each.notes and self.run.measure_of(label) not in self.asked
            else each
            for label, each in summary.answers.items()
        }
        formulas = self._with_formulas(self.run.by_measure(answers))
        return (
            summary._replace(answers=answers)
            if all(formulas[name].converged for name in self.stepped)
            else summary
        )

    def _is_hopeless(self, answer: Answer) -> bool:
        growths = (note.growth or 0 for note in answer.notes if not note.is_rough)
        return bool(self.stage.stop.precision) and max(growths, default=0) > self.stage.room_to_grow

    def _standing(self, summary: Summary) -> Standing:
        """Whether the run may stop, from a summary that the cheap checks have seen.

        The costly checks are prepared only when it otherwise would, or once early on. The run is hopeless if some
        answer is, and all others are done or have never varied.
        """
        if summary.is_stuck:
            return Standing(False, hopeless=True)
        so_far = standing_of(summary.answers, summary.unseen)
        is_time_for_a_look = not self.probing.state.firings and self.stage.events >= _EARLY_LOOK
        would_give_up = so_far.waiting or any(map(self._is_hopeless, summary.answers.values()))
        if (so_far.done or would_give_up or is_time_for_a_look) and not self._prepare(summary):
            return so_far._replace(done=False)
        answers = self._examined(summary, costly=True).answers
        hopeless = [label for label, answer in answers.items() if self._is_hopeless(answer)]
        awaited = [label for label, answer in answers.items() if answer.has(Doubt.RARE_CHOICE)]
        standing = standing_of(answers, [*summary.unseen, *awaited, *hopeless])
        if standing.done and self.stepped:  # No run can tell the side of a step that lies on the very value.
            answers = self._with_formulas(self.run.by_measure(answers))
            return standing_of(answers, [label for label, each in answers.items() if each.has(Doubt.AT_STEP)])
        return standing._replace(
            hopeless=bool(hopeless) and standing_of(answers, [*hopeless, *summary.unseen]).waiting
        )

    def _final_answers(self, summary: Summary) -> dict[str, Answer]:
        """The answers after all checks, with advice. One that a budget kept from being checked has not converged."""
        stage, found = self.stage, {}
        any_converged = any(answer.converged for answer in summary.varying.values())
        is_checked = (any_converged or stage.events >= _SHORTEST_CHECKED) and self._prepare(summary)
        is_checked = is_checked or all(check.is_prepared for check in self.checks)
        summary = self._examined(summary, costly=True)
        for label, answer in summary.answers.items():
            doubt = max(
                (note for note in answer.notes if note.growth),
                key=lambda note: note.growth or 0,
                default=None,
            )
            is_open = doubt or (label in summary.unseen and not answer.converged)
            if is_open and not answer.has(Doubt.OVERLOADED):  # No setting helps with that.
                name = self.run.measure_of(label)
                answer = advice.advised(
                    self.run, name, answer, doubt, self.runner.events, name in stage.solution.answers
                )
            elif answer.converged and not is_checked and label in stage.unconfirmed(summary):
                answer = answer.noted(Doubt.UNCHECKED)
            found[label] = answer.with_details(
                exposure=float(summary.exposure),
                engine=LOCK_STEP if summary.in_lock_step else EVENT,
                objections=" ".join(dict.fromkeys(note.check for note in answer.notes if note.check)),
            )
        self.runner.warnings += [str(note) for check in self.checks for note in check.warnings(found)]
        self.runner.probe_events += self.probing.state.events
        return found

    def fill(
        self,
        batches: Batches,
        title: str,
        summarise: Callable[[], Summary],
        going_on: Callable[[Summary], None] = lambda summary: None,
        memory: Memory = (),
    ) -> dict[str, Answer]:
        """Add batches until the answers have converged, nothing can make them, or a budget is spent.

        `going_on` is called before more batches are added, and `memory` is what it changes.
        """

        def judge() -> Standing:
            standing = self._standing(summary := self._examined(self._spared(summarise()), costly=False))
            if not standing.done and not standing.hopeless:
                going_on(summary)
            return standing

        if self.run.has_successive_batches:
            self.stage.ends.watch(batches)
        of_checks = [array for check in self.checks for array in check.memory()]
        memory = [*self.probing.memory(), *of_checks, *memory]
        batches.fill(self.runner, title, self.run.compiled, judge, memory)
        if not batches.units.any():
            self.run.state_space.check_time()
        answers = self._final_answers(self._examined(self._spared(summarise()), costly=False))
        return self._with_formulas(self.run.by_measure(answers))
