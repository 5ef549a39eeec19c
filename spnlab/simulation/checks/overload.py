"""A queue that gets more than it can serve has no long run, though its server and what lies behind that have one."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from spnlab.answers.answer import Answer, certain
from spnlab.answers.notes import Doubt, Note, Remark
from spnlab.budget.checkpoint import Memory
from spnlab.engine.compile.layout import TOKEN_LIMIT
from spnlab.engine.compile.tables import compile_net
from spnlab.engine.core.state import new_state, room_of
from spnlab.engine.core.streams import stream
from spnlab.engine.native.struct import Floats
from spnlab.net import Net
from spnlab.net.measures.query import Earned, LongRun
from spnlab.simulation.checks.check import Check, Stage, Summary
from spnlab.simulation.checks.slow_clocks import SlowClocks
from spnlab.simulation.drivers.averages import Averages, begin, run_averages
from spnlab.simulation.intervals import trend
from spnlab.simulation.periods import BATCHES_IN_A_PERIOD
from spnlab.simulation.state_space import StateSpace

_DEVIATIONS, _FEWEST_TOKENS = 3, 100  # that a place must have gained in the later half of a stream
_LONGER = 4  # the trial with a full place is so many times as long as that half
_LEAST_SLACK = 0.1  # of the gain, by which that of the trial may differ
_STEADY_TREND = 0.7  # the correlation with time, of the batches of a measure that grows too


class Overload(Check):
    """A place that gains tokens in all streams is filled to a billion. If it still gains as fast, no limit and no
    faster service lie ahead. The `stage` then knows it as growing, and probes do not wait for it to come back."""

    name = "overload"
    detects = "a place that grows without bound, and the measures that grow with it"
    source = "the saturation rule (Baccelli and Foss 1995)"

    def __init__(self, stage: Stage) -> None:
        super().__init__(stage)
        self.tried_at = np.zeros(1, np.int64)

    def memory(self) -> Memory:
        return [self.tried_at, self.stage.is_growing]

    def _saturated(self, places: list[str]) -> Net:
        net = self.run.net
        now = dict(zip(net.places, self.run.states[0].marking.tolist(), strict=False))
        return replace(
            net, places=now | dict.fromkeys(places, TOKEN_LIMIT // 2), regeneration=None, symmetry=None
        )

    def _gains_when_full(self, places: list[str], firings: int) -> Floats:
        net = self._saturated(places)
        tables, cells = compile_net(net).tables, list(map(list(net.places).index, places))
        random = stream(self.stage.runner.seed, 0, self.stage.first, firings, 0)
        state = new_state(tables, random, room_of(self.run.states[0]))
        begin(tables, state)
        run_averages(tables, state, Averages(areas=0, firings=len(net.transitions)), firings)
        return (
            np.zeros(len(cells))
            if state.fault.code
            else state.marking[cells].astype(float) - TOKEN_LIMIT // 2
        )

    def _look(self, summary: Summary) -> None:
        ends = self.stage.ends
        half = (
            ends.count // 2 // BATCHES_IN_A_PERIOD * BATCHES_IN_A_PERIOD
        )  # so that both ends are in one phase
        if not half or self.stage.growing or self.stage.events < _LONGER * self.tried_at[0]:
            return
        gains = ends.tokens[:, -1] - ends.tokens[:, -1 - half]
        mean, spread = gains.mean(axis=0), gains.std(axis=0, ddof=1)
        is_clear = np.abs(mean) > np.maximum(_DEVIATIONS * spread, _FEWEST_TOKENS)
        # What one place gains while another drains may just be its backlog, and a slow phase may yet end.
        if not is_clear.any() or (mean[is_clear] < 0).any() or SlowClocks(self.stage).doubts(summary):
            return
        self.tried_at[0], places = self.stage.events, [self.run.places[k] for k in np.flatnonzero(is_clear)]
        firings = int(_LONGER * (ends.firings[:, -1] - ends.firings[:, -1 - half]).mean())
        surplus = self._gains_when_full(places, firings) / _LONGER - mean[is_clear]
        if (np.abs(surplus) <= np.maximum(_LEAST_SLACK * mean, _DEVIATIONS / 2 * spread)[is_clear]).all():
            self.stage.is_growing[:] = [place in places for place in self.run.net.places]

    @cached_property
    def _when_full(self) -> StateSpace:
        return StateSpace(self._saturated(self.stage.growing))

    def _is_constant(self, label: str, answer: Answer) -> bool:
        """As the use of a server that always has work is."""
        query = self.run.net.query(self.run.measure_of(label))
        if not (isinstance(query, LongRun) and isinstance(query.reward, Earned)):
            return False
        value = self._when_full.constant(query.reward, as_far_as_seen=True)
        return value is not None and math.isclose(value, answer.estimate)

    def examine(self, summary: Summary) -> dict[str, Answer]:
        if self.run.is_long_run:
            self._look(summary)
        found = {}
        for label, answer in summary.answers.items() if self.stage.growing else ():
            if label in summary.unseen and self._is_constant(label, answer):
                found[label] = certain(answer.estimate)._replace(details=answer.details)
            elif answer.batch_errors is not None and abs(trend(answer.batch_errors)) > _STEADY_TREND:
                unbounded = {label: answer.between(*self.run.bounds(label))._replace(notes=())}
                found |= self.doubted(unbounded, Doubt.OVERLOADED, math.inf, place=self.stage.growing[0])
        return found

    def warnings(self, answers: Mapping[str, Answer]) -> list[Note]:
        return [Note(Remark.GROWING, {"place": place}) for place in self.stage.growing[:1]]
