"""When a run is probed, and what the latest probes found."""

from itertools import compress

from spnlab.budget.checkpoint import Memory
from spnlab.engine.core.streams import stream
from spnlab.engine.native.struct import Ints, Struct
from spnlab.simulation.checks.check import Stage, Summary
from spnlab.simulation.checks.probes.excursions import Excursions, find_excursions

_CHEAPNESS = 8  # firings in lock step that count as one, when the effort for probes is set
_STALE = 16  # probes are made again once the run is so many times as long


class _Probed(Struct):
    firings: int  # of the run at that time, or 0 before the first probes
    cost: int
    events: int  # of all probes so far
    is_drifting: Ints  # by place


class Probing:
    """A run that resumes makes its probes again from its `memory`. If they are skipped, it makes only their survey."""

    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        self.state = _Probed(is_drifting=len(stage.run.net.places))
        self._found: tuple[int, Excursions] | None = None

    def memory(self) -> Memory:
        return [self.state.words, *self.stage.run.memory()]

    def _excursions(self, firings: int) -> Excursions:
        if self._found is None or self._found[0] != firings:
            stage, drifting = self.stage, list(compress(self.stage.run.net.places, self.state.is_drifting))
            random = stream(stage.runner.seed, 0, stage.first, firings)
            self._found = (
                firings,
                find_excursions(stage.run, firings, self.state.cost, random, drifting, stage.has_probes),
            )
        return self._found[1]

    @property
    def found(self) -> Excursions | None:
        return self._excursions(self.state.firings) if self.state.firings else None

    @property
    def periods(self) -> dict[int, float]:
        return self.found.periods if self.found else {}

    def prepare(self, summary: Summary) -> bool:
        stage, state, firings = self.stage, self.state, self.stage.firings(summary)
        if not (stage.run.needs_probes and stage.unconfirmed(summary)) or firings < _STALE * state.firings:
            return True

        def probe() -> Excursions:
            state.cost = firings // _CHEAPNESS if summary.in_lock_step else firings
            drifting = {*stage.drifting, *stage.growing}
            state.is_drifting[:] = [place in drifting for place in stage.run.net.places]
            stage.run.take_stock()
            return self._excursions(firings)

        if (found := stage.runner.aside(probe)) is not None:
            state.firings, state.events = firings, state.events + found.events
        return found is not None
