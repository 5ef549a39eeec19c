"""One simulated path whose passages are followed, and the pilot run that their quantiles need."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spnlab.budget.checkpoint import Memory
from spnlab.engine.core import faults
from spnlab.engine.core.faults import Failure
from spnlab.engine.core.state import move_state, new_state
from spnlab.engine.core.streams import Random
from spnlab.errors import NotApplicable
from spnlab.simulation import quantiles
from spnlab.simulation.drivers.averages import begin, run_averages
from spnlab.simulation.drivers.passages import Routes, run_passages
from spnlab.simulation.drivers.tally import Tally
from spnlab.simulation.long_run import LongRunMeasures
from spnlab.simulation.rounds import Runner, Standing

PILOT_FIRINGS = 1 << 24
PILOT_STEP = 1 << 12
PILOT_SHARE = 0.25  # of a budget of firings
_SIGHTINGS = 128
_LONGEST_BUSY_SPELL = 1000  # passages


class PassagesPileUp(faults.Crowded):
    def __init__(self, measure: str) -> None:
        super().__init__(
            f'measure "{measure}": passages pile up, because they start more often than they stop'
        )
        self.measure = measure


class ObservedPath:
    """A path from the initial marking. It keeps the first `capacity` times of each passage."""

    def __init__(
        self, run: LongRunMeasures, routes: Routes, random: Random, room: int, capacity: int = 0
    ) -> None:
        self.long_run, self.routes, self.tables = run, routes, run.compiled.tables
        self.state = new_state(self.tables, random, room)
        self.state.ranks = any(place for _, place, _ in run.routing.queues)
        self.averages = run.averages.accumulator()
        self.tally = Tally(
            capacity=capacity,
            sums=len(run.bases),
            bins=len(routes.statistics.cuts),
            sample=capacity * len(run.passages),
        )
        self.watch = run.routing.watch(routes, self.tally, room)
        self._queues = np.asarray(self.watch.queues)
        self._has_boundaries = any(place is None for _, place, _ in run.routing.queues)
        # These can only end a run with an error, so they are no part of its memory.
        self._sightings: dict[int, NDArray[Any]] = {}
        self._unchecked = 0
        begin(self.tables, self.state)

    def memory(self) -> Memory:
        return [*self.state.memory(), *self.watch.memory(), self.averages.words]

    def go_on_from(self, other: "ObservedPath") -> None:
        """Take the place of a path with the same measures, and with as much room or less."""
        move_state(other.state, self.state)
        self.watch.take_from(other.watch)
        self.state.random.words[:], self.state.fault.code = other.state.random.words, other.state.fault.code
        self.tally.words[:], self.averages.words[:] = other.tally.words, other.averages.words
        if len(self.watch.jobs) > len(other.watch.jobs):  # The added jobs are already linked, as free ones.
            self.watch.jobs[-1].next, self.watch.free = other.watch.free, len(other.watch.jobs)

    def _label(self, queue: np.intp) -> str:
        return f'measure "{self.long_run.routing.queues[queue][0]}"'

    def _check_pairing(self) -> None:
        """Where every stop has its start, the marking decides how many passages are under way."""
        now, key = self._queues, hash(self.state.marking.tobytes())
        then = self._sightings.get(key)
        if then is None or (now["idle_stops"] != then["idle_stops"]).any():
            if then is not None or len(self._sightings) < _SIGHTINGS:
                self._sightings[key] = now.copy()
            return
        leaks = (now["length"] > then["length"]) & (now["starts"] - then["starts"] > _LONGEST_BUSY_SPELL)
        if leaks.any():
            raise NotApplicable(
                f"{self._label(leaks.argmax())}: its starts and stops cannot be paired: some passages never stop, "
                f"so ever more are under way in {self.long_run.net.describe(self.state.marking.tolist())}. "
                "Start only those that will stop, or follow the jobs with `through` or `jobs`"
            )

    def _raise_fault(self) -> None:
        fault = self.state.fault
        if fault.code == Failure.CROWDED and fault.value:
            raise PassagesPileUp(self.long_run.routing.queues[self._queues["length"][:-1].argmax()][0])
        if fault.code == Failure.DEADLOCK:
            self.long_run.state_space.check_time()
        faults.raise_fault(self.long_run.compiled, fault, self.state.marking.tolist())

    def check(self, firings: int) -> None:
        """Raise whatever has gone wrong in the last so many firings."""
        if self.state.fault.code:
            self._raise_fault()
        self._unchecked += firings
        if self._has_boundaries and self._unchecked >= _LONGEST_BUSY_SPELL:
            self._unchecked = 0
            self._check_pairing()

    def advance(self, events: int) -> None:
        if self.long_run.passages:
            run_passages(self.tables, self.state, self.averages, self.routes, self.watch, events)
        else:
            run_averages(self.tables, self.state, self.averages, events)
        self.check(events)


def routes_for(runner: Runner, run: LongRunMeasures, marked: bool = False) -> Routes:
    """The tables that follow the passages. If quantiles are asked for, a pilot run places their histograms."""
    cuts = [np.empty(0)] * len(run.passages)
    wanted = {k: passage.quantiles for k, passage in enumerate(run.passages.values()) if passage.quantiles}
    if wanted:
        size = max(map(quantiles.pilot_size, wanted.values()))
        routes = run.routing.routes(run.compiled, run.statistics(cuts))
        pilot = ObservedPath(run, routes, runner.randoms(1)[0], runner.room, size)
        columns = np.asarray(routes.statistics.series)["column"]

        def judge() -> Standing:
            return Standing(
                pilot.tally.sums[columns[list(wanted)]].min() >= size or pilot.state.serial >= PILOT_FIRINGS
            )

        def task(stream: int, events: int) -> int:
            pilot.advance(made := min(events, PILOT_STEP + pilot.state.serial // 2))
            return made

        runner.run("quantile pilot", run.compiled, pilot.memory(), task, judge, streams=1, share=PILOT_SHARE)
        for series, levels in wanted.items():
            sample = pilot.tally.sample[series * size :][: min(int(pilot.tally.sums[columns[series]]), size)]
            cuts[series] = quantiles.cuts_from(sample[sample.size // 8 :], levels)
    return run.routing.routes(run.compiled, run.statistics(cuts), marked)
