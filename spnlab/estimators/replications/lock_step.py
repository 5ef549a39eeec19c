"""Independent runs in lock step, and when the streams of a stage change to that."""

from collections.abc import Callable, Sequence

from spnlab.budget.checkpoint import Memory
from spnlab.engine.compile.layout import Tables
from spnlab.engine.core.state import State
from spnlab.engine.lock_step.lanes import new_lanes, put_to_use
from spnlab.engine.lock_step.run_set import new_run_set
from spnlab.engine.native.vectors import LANES
from spnlab.simulation.batches import Batches
from spnlab.simulation.checks.check import Stage, Summary
from spnlab.simulation.engines import WORTH_A_LEAP, EngineChoice

_FIRST_RUNS = 4  # in a batch
_FEWEST_RUNS, _MOST_RUNS = (
    4 * LANES,
    128 * LANES,
)  # in a set of runs: at its end lanes stand idle, and a budget may waste it
_WORTH_COMPILING = 1 << 22  # firings


class LockStepRuns:
    """Those of one stream, one after another."""

    def __init__(self, tables: Tables, state: State, taboos: int) -> None:
        self.state, self.lanes, self.run_set = state, new_lanes(tables), new_run_set(tables, taboos)

    @property
    def in_use(self) -> bool:
        return bool(self.lanes.in_use)

    def memory(self) -> Memory:
        return [self.lanes.words, self.run_set.words]

    def begin_one(self, runs: int) -> None:
        """Of at most so many runs, unless one is under way."""
        run_set = self.run_set
        if not run_set.runs:
            run_set.runs = run_set.to_start = min(runs, _MOST_RUNS)
            run_set.waited = 0

    def finished(self, is_waiting: bool) -> int:
        """The runs of a set of runs that has just ended, or 0. It `is_waiting` while the event kernel has one."""
        run_set = self.run_set
        if is_waiting or run_set.active or run_set.to_start:
            return 0
        runs, run_set.runs = run_set.runs, 0
        return runs


def are_in_use(streams: Sequence[LockStepRuns | None]) -> bool:
    return any(each and each.in_use for each in streams)


def first_batch_size(choice: EngineChoice) -> int:
    return _FEWEST_RUNS if choice.from_the_start else _FIRST_RUNS


def engine_changer(
    choice: EngineChoice, streams: Sequence[LockStepRuns | None], batches: Batches, stage: Stage
) -> Callable[[Summary], None]:
    """What a stage calls whenever it goes on. A stream has no lanes if its runs stay with the event kernel."""
    lane_runs = [each for each in streams if each]

    def change() -> None:
        for each in lane_runs:
            put_to_use(each.lanes, each.state)

    def change_if_it_pays(summary: Summary) -> None:
        if not lane_runs or summary.in_lock_step or not any(each.state.by_chance for each in lane_runs):
            return
        growth = stage.growth_ahead(summary)
        if (growth - 1) * stage.events < _WORTH_COMPILING:
            return
        if batches.size < _FEWEST_RUNS and batches.is_full and growth >= WORTH_A_LEAP:
            batches.leap()
        if batches.size >= _FEWEST_RUNS:
            change()

    if choice.from_the_start:
        change()
    return change_if_it_pays
