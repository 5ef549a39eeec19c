"""Before a run may call an interval converged, it is held against what the run has not seen.

Probes bound what lies behind rare firings, long delays and the far ends of places. The net itself gives a few more
doubts, and `exact` has a say where that is cheap. They may widen an interval, lengthen a run or withhold `converged`.
They never move an estimate.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from spnlab.answers.dataset import Row, noted
from spnlab.budget.stop import DEFAULT_BUDGET
from spnlab.engine.core.streams import stream
from spnlab.engine.native.vectors import LANES
from spnlab.net import Net
from spnlab.simulation import intervals
from spnlab.simulation.batches import Batches
from spnlab.simulation.checks import advice, structure
from spnlab.simulation.checks.checked_run import CheckedRun
from spnlab.simulation.checks.probes import causes as wording
from spnlab.simulation.checks.probes.bias import UnseenBias
from spnlab.simulation.checks.probes.excursions import Excursions, find_excursions
from spnlab.simulation.checks.structure import Doubt
from spnlab.simulation.rounds import Memory, Runner, Standing, judge_rows

if TYPE_CHECKING:
    from spnlab.exact.bounds import Bounded

_SHORTEST_PROBED = 1 << 17  # firings of a run that a budget ends; probes would cost more than a shorter one
_EARLY_LOOK = 1 << 24  # firings after which a run is probed in any case, so that a hopeless one can end
_CHEAPNESS = 8  # firings in lock step that count as one, when the effort for probes is set
_STALE = 16  # probes are made again once the run is so many times as long
_FARTHEST_GROWTH = 100  # that a run with a budget of time is taken to have room for
_VISITS = 100  # to a second mode, before a run can weigh it
_MARGIN = 4  # for the roughness of probes, before their verdict ends a run
_EXACT_ERRORS, _EXACT_GROWTH = (
    4.5,
    16,
)  # standard errors that are no chance, and how long a run may try to mend them
_ROUNDING, _ON_AN_ATOM = 1e-9, 1e-8
_UNCHECKED = "the budget ended before the run could be held against what it has not seen"
_PROBED_AT, _ASKED_EXACT, _DISAGREED_AT, _SUSPECTED_AT, _PROBE_EVENTS, _COST = range(6)


class Summary(NamedTuple):
    """A run's own rows, the labels of those that have never varied, and its time or its replications.

    `firings` leaves out those of retrials; it is None if there are none.
    """

    rows: dict[str, Row]
    unseen: Sequence[str]
    exposure: float
    firings: int | None = None
    in_lock_step: bool = False


class _Verdict(NamedTuple):
    row: Row
    doubt: Doubt | None = None
    may_lift: bool = False  # however roughly the doubt's growth is known
    has_second_mode: bool = False


_last_solved: "list[tuple[Net, list[str], dict[str, Bounded]]]" = []


def _solve(net: Net, measures: Sequence[str]) -> "dict[str, Bounded]":
    """The last answer is kept, since a sweep over seeds asks for it again and again."""
    from spnlab.exact.cheap import solve_if_cheap

    for last_net, last_measures, solved in _last_solved:
        if last_net == net and last_measures == list(measures):
            return solved
    solved = solve_if_cheap(net, measures)
    _last_solved[:] = [(net, list(measures), solved)]
    return solved


def _stretched_to(row: Row, value: float) -> Row:
    return row._replace(lower=min(row.lower, value), upper=max(row.upper, value))


class Monitor:
    """Watches one stage of a run. `suspicion` is an estimator's own check, which may be slow."""

    def __init__(
        self, runner: Runner, subject: CheckedRun, suspicion: Callable[[], str] | None = None
    ) -> None:
        self.runner, self.subject, self.stop = runner, subject, runner.stop
        self.suspicion = suspicion
        self.first, self.drift = runner.events, structure.Drift(subject)
        self._several = subject.state_space.check_long_run() if subject.is_long_run else ""
        # A run that resumes makes its probes again, from what these arrays and the subject's have kept.
        self._marks, self._drifting = np.zeros(6, np.int64), np.zeros(len(self.drift.cells), bool)
        self._probed: tuple[int, Excursions] | None = None

    def memory(self) -> Memory:
        return [self._marks, self._drifting, self.drift.history, *self.subject.memory()]

    def _firings(self, summary: Summary) -> int:
        return max(self.runner.events - self.first if summary.firings is None else summary.firings, 1)

    @cached_property
    def _solved(self) -> "Mapping[str, Bounded]":
        return self.subject.by_label(_solve(self.subject.net, self.subject.measures))

    @property
    def _exact(self) -> "Mapping[str, Bounded]":
        return self._solved if self._marks[_ASKED_EXACT] else {}

    def _excursions(self, firings: int) -> Excursions:
        if self._probed is None or self._probed[0] != firings:
            drifting = [place for place, moves in zip(self.drift.cells, self._drifting, strict=True) if moves]
            random = stream(self.runner.seed, 0, self.first, firings)
            self._probed = (
                firings,
                find_excursions(self.subject, firings, int(self._marks[_COST]), random, drifting),
            )
        return self._probed[1]

    def _is_confirmed(self, label: str, row: Row) -> bool:
        return label in self._exact and row.lower <= self._exact[label].value <= row.upper

    def _unconfirmed(self, rows: Mapping[str, Row]) -> list[str]:
        varying = [
            label for label, row in rows.items() if row.standard_error > 0 and self.subject.needs_probes
        ]
        return [label for label in varying if not self._is_confirmed(label, rows[label])]

    def _probe(self, summary: Summary) -> Excursions:
        firings = self._firings(summary)
        self._marks[_COST] = firings // _CHEAPNESS if summary.in_lock_step else firings
        self.subject.take_stock()
        self._drifting[:] = [place in self.drift.moves() for place in self.drift.cells]
        return self._excursions(firings)

    def _look(self, summary: Summary) -> bool:
        """The work that takes time. It is done between rounds, and returns False if the budget cuts it short."""
        firings, marks, aside = self._firings(summary), self._marks, self.runner.aside
        if self.runner.check_exact and not marks[_ASKED_EXACT]:
            if aside(lambda: self._solved) is None:
                return False
            marks[_ASKED_EXACT] = 1
        if not self._unconfirmed(summary.rows):
            return True
        if firings >= _STALE * marks[_PROBED_AT]:
            if (found := aside(lambda: self._probe(summary))) is None:
                return False
            marks[_PROBE_EVENTS] += found.events
            marks[_PROBED_AT] = firings
        if self.suspicion and marks[_SUSPECTED_AT] != self.runner.events:
            if aside(self.suspicion) is None:
                return False
            marks[_SUSPECTED_AT] = self.runner.events
        return True

    def _suspected(self) -> str:
        is_current = self._marks[_SUSPECTED_AT] == self.runner.events
        return self.suspicion() if self.suspicion and is_current else ""

    @property
    def _room_to_grow(self) -> float:
        """How many times as long this stage could get."""
        made, left = max(self.runner.events - self.first, 1), self.runner.events_left
        return 1 + left / made if math.isfinite(left) else max(DEFAULT_BUDGET / made, _FARTHEST_GROWTH)

    @cached_property
    def _lasting_doubt(self) -> Doubt | None:
        if self._several:
            return Doubt(self._several, math.inf)
        return structure.infinite_variance(self.subject) if self.subject.needs_moments else None

    def own_doubt(self) -> Doubt | None:
        """What only one estimator knows against all of its intervals."""
        return None

    def _widened(self, label: str, row: Row, omission: UnseenBias) -> _Verdict:
        lowest, highest = self.subject.bounds(label)
        if (index := omission.stray(self.stop.precision)) is not None:
            cause = omission.found.causes[index]
            # Retrials that enter such a mode would never end their tree.
            is_endless = cause.stuck or self.subject.splits
            growth = math.inf if is_endless else _VISITS / max(omission.counts[index], 1e-300)
            doubt = Doubt(wording.stray(self.subject, cause), growth)
            return _Verdict(row._replace(lower=lowest, upper=highest), doubt, has_second_mode=True)
        widening = omission.widening()
        own = max(row.estimate - row.lower, row.upper - row.estimate)
        if own <= _ON_AN_ATOM * abs(row.estimate):  # a few more passages do not move such a quantile
            return _Verdict(row)
        row = row._replace(
            lower=max(row.lower - widening.below, lowest), upper=min(row.upper + widening.above, highest)
        )
        wanted = self.stop.precision * self.subject.scale(label, row)
        if max(row.estimate - row.lower, row.upper - row.estimate) <= wanted or widening.cause is None:
            return _Verdict(row)
        if not row.converged and widening.width <= own:
            source = omission.main_source_of_error() if wanted else None
            if source is None:
                return _Verdict(row)
            reason = f"most of the error comes from {wording.rare_event(self.subject, source)}, which is rare"
            return _Verdict(row, Doubt(reason, (own / wanted) ** 2, is_in_interval=True), may_lift=True)
        reason = (
            wording.missed(self.subject, widening.cause) + ", and the interval is widened for what follows"
        )
        if (lag := omission.lag()).cause and lag.width > widening.width / 2:
            reason = wording.outlasting(self.subject, lag.cause)
        growth = omission.growth_for(wanted or own, intervals.quantile(self.stop, math.inf))
        may_lift = omission.widening(_MARGIN * self._room_to_grow).width <= _MARGIN / 2 * wanted
        if not may_lift:
            growth = max(growth, _MARGIN * self._room_to_grow)
        return _Verdict(row, Doubt(reason, growth, is_in_interval=True), may_lift)

    def _against_exact(self, label: str, verdict: _Verdict, firings: int) -> _Verdict:
        row, doubt, exact = verdict.row, verdict.doubt, self._exact[label]
        slack = _ROUNDING * abs(exact.value) + exact.upper - exact.lower
        if math.isnan(row.standard_error):  # it has never varied
            if abs(row.estimate - exact.value) <= slack:
                return _Verdict(intervals.certain(row.estimate))
            return verdict._replace(row=_stretched_to(row, exact.value))
        side = row.upper - row.estimate if exact.value > row.estimate else row.estimate - row.lower
        if abs(exact.value - row.estimate) > max(2 * side, _EXACT_ERRORS * row.standard_error) + slack:
            self._marks[_DISAGREED_AT] = self._marks[_DISAGREED_AT] or firings
            growth = math.inf if firings >= _EXACT_GROWTH * self._marks[_DISAGREED_AT] else 1.0
            doubt = doubt or Doubt("the run has missed a part of the net's behaviour", growth)
        if doubt is None:
            return verdict
        doubt = doubt._replace(reason=f"{doubt.reason} (the exact value is {exact.value:.6g})")
        return verdict._replace(row=_stretched_to(row, exact.value), doubt=doubt)

    def _lanes(self, summary: Summary) -> int:
        return LANES * len(self.subject.states) if summary.in_lock_step else 0

    def _omissions(self, summary: Summary) -> dict[str, UnseenBias]:
        found, rows = self._excursions(int(self._marks[_PROBED_AT])), summary.rows
        excess = self.subject.excess(found.sums, found.usual, rows)
        run = self._firings(summary), summary.exposure, self.subject.is_long_run, self._lanes(summary)
        return {
            label: UnseenBias(found, excess[label], rows[label], *run)
            for label in self._unconfirmed(rows)
            if label in excess
        }

    def _timers_beat(self, summary: Summary, growth: float = 1.0) -> Doubt | None:
        periods, paths = (
            self._excursions(int(self._marks[_PROBED_AT])).periods,
            self._lanes(summary) or len(self.subject.states),
        )
        return structure.beat(self.subject, periods, growth * summary.exposure / paths)

    def growth_ahead(self, summary: Summary) -> float:
        """How many times as long the stage is going to be, to judge by its own intervals and its budget."""
        needed = 1.0
        for label, row in summary.rows.items():
            if not row.converged:
                wanted = self.stop.precision * self.subject.scale(label, row)
                ratio = (
                    (row.upper - row.lower) / 2 / wanted
                    if wanted > 0 and row.standard_error > 0
                    else math.inf
                )
                needed = max(needed, ratio * ratio)
        return min(needed, self._room_to_grow)

    def allows_short_paths(self, summary: Summary) -> bool:
        """Whether paths in lock step would by the end be long enough for all that the checks know of."""
        if self.drift.doubt() or self._lasting_doubt or not self._look(summary):
            return False
        if not self._unconfirmed(summary.rows):
            return True
        growth, summary = self.growth_ahead(summary), summary._replace(in_lock_step=True)
        return not self._timers_beat(summary, growth) and all(
            each.stray(self.stop.precision) is None
            and each.lag(growth).width <= each.row.standard_error / math.sqrt(growth)
            for each in self._omissions(summary).values()
        )

    def _verdicts(self, summary: Summary) -> dict[str, _Verdict]:
        subject, rows, firings = self.subject, summary.rows, self._firings(summary)
        verdicts = {label: _Verdict(row) for label, row in rows.items()}
        if self._marks[_PROBED_AT] and (unconfirmed := self._unconfirmed(rows)):
            omissions, beat = self._omissions(summary), self._timers_beat(summary)
            for label in unconfirmed:
                verdict = verdicts[label]
                if label in omissions:
                    verdict = self._widened(label, rows[label], omissions[label])
                if not verdict.doubt and (suspected := self._suspected()):
                    verdict = _Verdict(verdict.row._replace(upper=subject.bounds(label)[1]), Doubt(suspected))
                verdicts[label] = verdict._replace(doubt=verdict.doubt or beat)
        if of_mode := next((verdict for verdict in verdicts.values() if verdict.has_second_mode), None):
            for label in summary.unseen:  # what never happens in this mode may be common in that one
                lowest, highest = subject.bounds(label)
                verdicts[label] = of_mode._replace(row=rows[label]._replace(lower=lowest, upper=highest))
        of_net = self._lasting_doubt or self.drift.doubt() or self.own_doubt()
        for label, verdict in verdicts.items():
            if of_net and verdict.row.standard_error > 0:
                verdict = _Verdict(verdict.row, of_net)
            if (
                label in self._exact
                and verdict.row.standard_error != 0
                and not math.isnan(verdict.row.estimate)
            ):
                verdict = self._against_exact(label, verdict, firings)
            verdicts[label] = verdict
        return verdicts

    def judge(self, summary: Summary) -> Standing:
        """Where the stage stands, in the light of all checks."""
        self.drift.note(self._firings(summary))
        own = judge_rows(summary.rows, summary.unseen)
        is_early = not self._marks[_PROBED_AT] and self.runner.events - self.first >= _EARLY_LOOK
        if (own.done or own.waiting or is_early) and not self._look(summary):
            return own._replace(done=False)
        rows, hopeless, awaited = {}, [], list(summary.unseen)
        for label, (row, doubt, may_lift, _) in self._verdicts(summary).items():
            rows[label] = row._replace(converged=row.converged and not doubt)
            if doubt and not may_lift and doubt.growth > self._room_to_grow and self.stop.precision:
                hopeless.append(label)
            elif doubt and doubt.reason == self._suspected():
                awaited.append(label)
        standing = judge_rows(rows, [*awaited, *hopeless])
        return standing._replace(
            hopeless=bool(hopeless) and judge_rows(rows, [*hopeless, *summary.unseen]).waiting
        )

    def rows(self, summary: Summary) -> dict[str, Row]:
        """The rows of a stage that has ended."""
        claims = any(row.converged and row.standard_error > 0 for row in summary.rows.values())
        is_worth_it = claims or self.runner.events - self.first >= _SHORTEST_PROBED
        is_checked = is_worth_it and self._look(summary)
        # Earlier probes still vouch for a run that the clock has ended.
        is_checked |= bool(self._marks[_PROBED_AT] and not self.suspicion)
        rows = {}
        for label, (row, doubt, *_) in self._verdicts(summary).items():
            if doubt or (label in summary.unseen and not row.converged):
                row = noted(row, doubt.reason if doubt else "", converged=False)
                name = self.subject.measure_of(label)
                ways = advice.ways_out(
                    self.subject, name, row, doubt, self.runner.events, name in self._exact
                )
                row = row._replace(note=advice.advised(row.note, ways))
            elif row.converged and not is_checked and self._unconfirmed({label: row}):
                row = noted(row, _UNCHECKED, converged=False)
            rows[label], self.runner.exposures[label] = row, summary.exposure
        if not self.drift.doubt() and (warning := self.drift.warning()):
            self.runner.warnings.append(warning)
        self.runner.probe_events += int(self._marks[_PROBE_EVENTS])
        return rows

    def fill(
        self,
        batches: Batches,
        stage: str,
        summarise: Callable[[], Summary],
        going_on: Callable[[Summary], None] = lambda summary: None,
        memory: Memory = (),
    ) -> dict[str, Row]:
        """Add batches until the rows have converged, nothing can make them, or a budget is spent.

        `going_on` is called before more batches are added, and `memory` is what it changes.
        """

        def judge() -> Standing:
            standing = self.judge(summary := summarise())
            if not standing.done and not standing.hopeless:
                going_on(summary)
            return standing

        self.first = self.runner.events
        batches.fill(self.runner, stage, self.subject.compiled, judge, [*self.memory(), *memory])
        if not batches.units.any():
            self.subject.state_space.check_time()
        return self.rows(summarise())
